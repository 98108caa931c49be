//! The one trait that every algorithm implements.

use crate::{
    CaState, RateSample, Snapshot, Socket,
    catalog::Info,
    observe::{Readings, Variable},
};

/// The room that Linux keeps in each socket for its algorithm (`icsk_ca_priv`).
pub const STATE_BYTES: usize = 104;

/// Which optional hooks an algorithm has. The others are not registered with the kernel, where
/// even an empty one would cost time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hooks {
    /// Set: `cong_control` runs on every ACK and owns the window and the pacing rate.
    /// Clear: `cong_avoid` grows the window, and TCP does the rest (PRR, restart after idle).
    pub cong_control: bool,
    pub pkts_acked: bool,
    pub set_state: bool,
    pub cwnd_event: bool,
    pub min_tso_segs: bool,
    /// Whether the send buffer should hold three windows rather than TCP's two.
    pub sndbuf_expand: bool,
}

impl Hooks {
    /// `cong_avoid` and no optional hook.
    pub const NONE: Self = Self {
        cong_control: false,
        pkts_acked: false,
        set_state: false,
        cwnd_event: false,
        min_tso_segs: false,
        sndbuf_expand: false,
    };
}

/// Something that happened between ACKs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// Data is about to be sent with nothing in flight (`CA_EVENT_TX_START`).
    TxStart,
    /// The retransmission timer fired, and `ssthresh` has just been called (`CA_EVENT_LOSS`).
    Timeout,
}

impl Event {
    /// The event that Linux numbers `raw`, if any algorithm cares for it.
    #[inline(always)]
    pub fn from_raw(raw: u32) -> Option<Self> {
        match raw {
            0 => Some(Self::TxStart),
            3 => Some(Self::Timeout),
            _ => None,
        }
    }
}

/// A congestion control, with the hooks of Linux's `tcp_congestion_ops` and their meaning.
///
/// The implementing type is the per-connection state. It takes at most [`STATE_BYTES`], and its
/// `Default` is all zero bytes, which is what the kernel hands over. Any hook may run on that
/// value before [`Self::init`].
///
/// The kernel's verifier adds three rules: no path may panic, no loop may be unbounded, and arrays
/// in the state take constant indices only.
pub trait CongestionControl: Copy + Default {
    const INFO: &'static Info;
    const HOOKS: Hooks;
    /// The algorithm's own variables, which [`Self::observe`] reports.
    const VARIABLES: &'static [Variable] = &[];
    /// The names of the algorithm's own phases, of which [`Self::observe`] reports one.
    const PHASES: &'static [&'static str] = &[];

    /// The connection is established, or has switched to this algorithm.
    #[inline(always)]
    fn init(&mut self, _sk: &mut impl Socket) {}

    /// TCP is about to enter CWR, Recovery or Loss. Returns the new slow-start threshold.
    fn ssthresh(&mut self, sk: &mut impl Socket) -> u32;

    /// The last reduction was needless. Returns the window to go back to.
    #[inline(always)]
    fn undo_cwnd(&mut self, sk: &mut impl Socket) -> u32 {
        sk.cwnd().max(sk.prior_cwnd())
    }

    /// `acked` packets were acknowledged while the window may grow.
    #[inline(always)]
    fn cong_avoid(&mut self, _sk: &mut impl Socket, _acked: u32) {}

    /// An ACK has been processed in full, loss marking included.
    #[inline(always)]
    fn cong_control(&mut self, _sk: &mut impl Socket, _rs: &impl RateSample) {}

    /// An ACK removed `acked` packets, perhaps none, from the retransmission queue. `rtt_us` is
    /// negative if unknown. Runs before loss marking.
    #[inline(always)]
    fn pkts_acked(&mut self, _sk: &mut impl Socket, _acked: u32, _rtt_us: i32) {}

    /// Loss recovery is about to move to `new`.
    #[inline(always)]
    fn set_state(&mut self, _sk: &mut impl Socket, _new: CaState) {}

    #[inline(always)]
    fn cwnd_event(&mut self, _sk: &mut impl Socket, _event: Event) {}

    /// The fewest packets in a burst. The default is Linux's `tcp_min_tso_segs`.
    #[inline(always)]
    fn min_tso_segs(&self, _sk: &impl Socket) -> u32 {
        2
    }

    /// What the algorithm is doing and believes, for whoever watches.
    #[inline(always)]
    fn snapshot(&self, sk: &impl Socket) -> Snapshot {
        Snapshot::of_window(sk)
    }

    /// Reports [`Self::VARIABLES`] and the phase. In the kernel it runs only while someone watches.
    #[inline(always)]
    fn observe(&self, _sk: &impl Socket, _readings: &mut Readings) {}
}

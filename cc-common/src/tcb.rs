//! A connection as plain data, for running an algorithm outside the kernel.
//!
//! [`Tcb`] and [`Rate`] are `repr(C)` and hold no pointer, so separately built code can share
//! them. A field means what the method of its name means in [`Socket`] or [`RateSample`].

use crate::{CaState, INFINITE_SSTHRESH, RateSample, SentWith, Socket, Spill, catalog::MAX_PARAMS};

/// The initial window in packets (RFC 6928).
pub const INITIAL_CWND: u32 = 10;
/// The tick rate of Debian's and most other distributions' kernels.
pub const HZ: u32 = 250;
/// The default `sk_pacing_shift`: a burst holds about a millisecond of data.
const PACING_SHIFT: u32 = 10;
/// `sk_gso_max_size` of a usual device: 64 KiB less the room for headers.
const GSO_MAX_BYTES: u32 = 65_536 - 321;

/// The transmission control block: all that an algorithm can read or set. Its host has Linux's
/// default settings.
#[derive(Clone, Debug, PartialEq, Eq)]
#[repr(C)]
#[non_exhaustive]
pub struct Tcb {
    /// [`Socket::now_us`].
    pub now_us: u64,
    /// [`Socket::delivered_us`].
    pub delivered_us: u64,
    /// [`Socket::pacing_backlog_ns`].
    pub pacing_backlog_ns: u64,
    /// [`Socket::pacing_rate`].
    pub pacing_rate: u64,
    /// [`Socket::assigned_rate`], or 0 if there is none.
    pub assigned_rate: u64,
    /// [`Socket::jiffies`], at [`HZ`].
    pub jiffies: u32,
    /// [`Socket::last_send_jiffies`].
    pub last_send_jiffies: u32,
    /// [`Socket::mss`].
    pub mss: u32,
    /// [`Socket::srtt_us_x8`].
    pub srtt_us_x8: u32,
    /// [`Socket::min_rtt_us`].
    pub min_rtt_us: u32,
    /// [`Socket::delivered`].
    pub delivered: u32,
    /// [`Socket::lost`].
    pub lost: u32,
    /// [`Socket::in_flight`].
    pub in_flight: u32,
    /// [`Socket::snd_una`].
    pub snd_una: u32,
    /// [`Socket::snd_nxt`].
    pub snd_nxt: u32,
    /// [`Socket::max_packets_out`].
    pub max_packets_out: u32,
    /// [`Socket::cwnd`].
    pub cwnd: u32,
    /// [`Socket::cwnd_count`].
    pub cwnd_count: u32,
    /// [`Socket::prior_cwnd`].
    pub prior_cwnd: u32,
    /// [`Socket::ssthresh`].
    pub ssthresh: u32,
    /// [`Socket::ca_state`].
    pub ca_state: CaState,
    /// [`Socket::is_app_limited`].
    pub is_app_limited: bool,
    /// [`Socket::is_cwnd_limited`].
    pub is_cwnd_limited: bool,
    /// [`Socket::is_paced`].
    pub is_paced: bool,
    random_state: u64,
    params: [u32; MAX_PARAMS],
    spill: Spill,
}

impl Tcb {
    /// A connection before its handshake. `seed` decides what [`Socket::random`] gives.
    pub fn new(params: [u32; MAX_PARAMS], mss: u32, seed: u64) -> Self {
        Self {
            now_us: 0,
            delivered_us: 0,
            pacing_backlog_ns: 0,
            pacing_rate: u64::MAX,
            assigned_rate: 0,
            jiffies: 0,
            last_send_jiffies: 0,
            mss,
            srtt_us_x8: 0,
            min_rtt_us: u32::MAX,
            delivered: 0,
            lost: 0,
            in_flight: 0,
            snd_una: 0,
            snd_nxt: 0,
            max_packets_out: 0,
            cwnd: INITIAL_CWND,
            cwnd_count: 0,
            prior_cwnd: 0,
            ssthresh: INFINITE_SSTHRESH,
            ca_state: CaState::Open,
            is_app_limited: false,
            is_cwnd_limited: false,
            is_paced: false,
            random_state: seed,
            params,
            spill: [0; _],
        }
    }
}

/// Implements methods that take only `&self`, each as one expression.
macro_rules! getters {
    ($this:ident: $($name:ident -> $type:ty = $value:expr;)*) => {
        $(#[inline] fn $name(&$this) -> $type { $value })*
    };
}

impl Socket for Tcb {
    getters! { self:
        jiffies -> u32 = self.jiffies;
        hz -> u32 = HZ;
        now_us -> u64 = self.now_us;
        delivered_us -> u64 = self.delivered_us;
        last_send_jiffies -> u32 = self.last_send_jiffies;
        mss -> u32 = self.mss;
        srtt_us_x8 -> u32 = self.srtt_us_x8;
        min_rtt_us -> u32 = self.min_rtt_us;
        delivered -> u32 = self.delivered;
        lost -> u32 = self.lost;
        in_flight -> u32 = self.in_flight;
        snd_una -> u32 = self.snd_una;
        snd_nxt -> u32 = self.snd_nxt;
        ca_state -> CaState = self.ca_state;
        is_app_limited -> bool = self.is_app_limited;
        is_cwnd_limited -> bool = self.is_cwnd_limited;
        max_packets_out -> u32 = self.max_packets_out;
        cwnd -> u32 = self.cwnd;
        cwnd_clamp -> u32 = u32::MAX;
        cwnd_count -> u32 = self.cwnd_count;
        prior_cwnd -> u32 = self.prior_cwnd;
        ssthresh -> u32 = self.ssthresh;
        pacing_rate -> u64 = self.pacing_rate;
        max_pacing_rate -> u64 = u64::MAX;
        is_paced -> bool = self.is_paced;
        pacing_backlog_ns -> u64 = self.pacing_backlog_ns;
        pacing_shift -> u32 = PACING_SHIFT;
        gso_max_bytes -> u32 = GSO_MAX_BYTES;
        assigned_rate -> Option<u64> = (self.assigned_rate > 0).then_some(self.assigned_rate);
    }

    #[inline]
    fn param(&self, index: usize) -> u32 {
        self.params[index]
    }

    /// Wang Yi's wyrand, with the constants of wyhash 4.2.
    #[inline]
    fn random(&mut self) -> u32 {
        self.random_state = self.random_state.wrapping_add(0x2d35_8dcc_aa6c_78a5);
        let other = self.random_state ^ 0x8bb8_4b93_962e_acc9;
        let product = u128::from(self.random_state) * u128::from(other);
        (product ^ (product >> 64)) as u32
    }

    #[inline]
    fn set_cwnd(&mut self, packets: u32) {
        self.cwnd = packets;
    }

    #[inline]
    fn set_cwnd_count(&mut self, acks: u32) {
        self.cwnd_count = acks;
    }

    #[inline]
    fn set_ssthresh(&mut self, packets: u32) {
        self.ssthresh = packets;
    }

    #[inline]
    fn set_pacing_rate(&mut self, bytes_per_s: u64) {
        self.pacing_rate = bytes_per_s;
    }

    #[inline]
    fn enable_pacing(&mut self) {
        self.is_paced = true;
    }

    #[inline]
    fn spill(&mut self) -> Option<&mut Spill> {
        Some(&mut self.spill)
    }
}

/// What a stock kernel measures with one ACK (`struct rate_sample`).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C)]
#[non_exhaustive]
pub struct Rate {
    /// [`RateSample::interval_us`].
    pub interval_us: i64,
    /// [`RateSample::rtt_us`].
    pub rtt_us: i64,
    /// [`RateSample::delivered`].
    pub delivered: i32,
    /// [`RateSample::prior_delivered`].
    pub prior_delivered: u32,
    /// [`RateSample::losses`].
    pub losses: u32,
    /// [`RateSample::acked_sacked`].
    pub acked_sacked: u32,
    /// [`RateSample::prior_in_flight`].
    pub prior_in_flight: u32,
    /// [`RateSample::is_app_limited`].
    pub is_app_limited: bool,
    /// [`RateSample::is_ack_delayed`].
    pub is_ack_delayed: bool,
    /// [`RateSample::acks_tlp_retransmit`].
    pub acks_tlp_retransmit: bool,
}

/// A [`Rate`], and the counts that only a kernel with Google's patches adds to it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct AckSample<'a> {
    /// What every kernel measures.
    pub rate: Rate,
    /// [`RateSample::sent_with`].
    pub sent_with: Option<SentWith>,
    /// Each [`RateSample::lost_packet`], in order.
    pub lost_packets: &'a [SentWith],
}

impl RateSample for AckSample<'_> {
    getters! { self:
        delivered -> i32 = self.rate.delivered;
        interval_us -> i64 = self.rate.interval_us;
        prior_delivered -> u32 = self.rate.prior_delivered;
        rtt_us -> i64 = self.rate.rtt_us;
        losses -> u32 = self.rate.losses;
        acked_sacked -> u32 = self.rate.acked_sacked;
        prior_in_flight -> u32 = self.rate.prior_in_flight;
        is_app_limited -> bool = self.rate.is_app_limited;
        is_ack_delayed -> bool = self.rate.is_ack_delayed;
        acks_tlp_retransmit -> bool = self.rate.acks_tlp_retransmit;
        sent_with -> Option<SentWith> = self.sent_with;
    }

    #[inline]
    fn lost_packet(&self, nth: u32) -> Option<SentWith> {
        self.lost_packets.get(nth as usize).copied()
    }
}

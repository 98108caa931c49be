//! What a connection shows an algorithm, and what the algorithm may set.
//!
//! Every field is a method, so that in the kernel an algorithm pays only for what it reads.
//! Windows and counters are in packets, and counters wrap. Linux's name for a field is given
//! where ours differs.

/// The slow-start threshold of a connection that has met no congestion.
pub const INFINITE_SSTHRESH: u32 = 0x7fff_ffff;

/// Per-connection room for state that is seldom needed and does not fit
/// [`STATE_BYTES`](crate::STATE_BYTES).
pub type Spill = [u32; 72];

/// The state of loss recovery, numbered as Linux's `tcp_ca_state`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[repr(u8)]
pub enum CaState {
    #[default]
    Open = 0,
    /// Duplicate or selective ACKs have arrived, but nothing is marked lost.
    Disorder = 1,
    /// The window is being cut for ECN, a local drop or a loss that a tail probe repaired.
    Cwr = 2,
    /// Fast recovery.
    Recovery = 3,
    /// Recovery after a retransmission timeout.
    Loss = 4,
}

impl CaState {
    /// The state that Linux numbers `raw`.
    #[inline(always)]
    pub fn from_raw(raw: u8) -> Self {
        match raw {
            0 => Self::Open,
            1 => Self::Disorder,
            2 => Self::Cwr,
            3 => Self::Recovery,
            _ => Self::Loss,
        }
    }
}

/// The sending side of a TCP connection, and the host that it runs on.
pub trait Socket {
    /// The algorithm's parameter at `index` of [`Info::params`](crate::catalog::Info::params),
    /// scaled and within its bounds. `index` is a constant at every call.
    fn param(&self, index: usize) -> u32;
    /// 32 fresh random bits.
    fn random(&mut self) -> u32;
    /// The coarse clock (`tcp_jiffies32`).
    fn jiffies(&self) -> u32;
    /// Jiffies per second, from 24 to 10,000.
    fn hz(&self) -> u32;
    /// When the current packet arrived or left (`tcp_mstamp`).
    fn now_us(&self) -> u64;
    /// When [`Self::delivered`] last grew, or sending last resumed (`delivered_mstamp`).
    fn delivered_us(&self) -> u64;
    /// When data was last sent (`lsndtime`).
    fn last_send_jiffies(&self) -> u32;

    /// Payload bytes in a full packet (`mss_cache`), below 64 KiB.
    fn mss(&self) -> u32;
    /// The smoothed RTT in eighths of a microsecond (`srtt_us`), or 0 before the first sample.
    fn srtt_us_x8(&self) -> u32;
    /// The lowest recent RTT (`tcp_min_rtt`), or `u32::MAX` before the first sample.
    fn min_rtt_us(&self) -> u32;
    /// Packets acknowledged so far, selectively or not.
    fn delivered(&self) -> u32;
    /// Packets marked lost so far. An undo does not lower it.
    fn lost(&self) -> u32;
    /// Packets believed to be in the network (`tcp_packets_in_flight`).
    fn in_flight(&self) -> u32;
    /// The first unacknowledged sequence number. Only its order with [`Self::snd_nxt`] matters.
    fn snd_una(&self) -> u32;
    /// The next sequence number to send.
    fn snd_nxt(&self) -> u32;
    /// The state of loss recovery. During `set_state` it is still the old one.
    fn ca_state(&self) -> CaState;
    /// Whether the application has lately run out of data (`app_limited != 0`).
    fn is_app_limited(&self) -> bool;
    /// Whether the last window was used in full (the `is_cwnd_limited` bit).
    fn is_cwnd_limited(&self) -> bool;
    /// The most packets that were outstanding during the last window.
    fn max_packets_out(&self) -> u32;

    /// The congestion window (`snd_cwnd`).
    fn cwnd(&self) -> u32;
    fn set_cwnd(&mut self, packets: u32);
    /// The largest window allowed (`snd_cwnd_clamp`).
    fn cwnd_clamp(&self) -> u32;
    /// ACKs saved up towards the next increase of the window (`snd_cwnd_cnt`).
    fn cwnd_count(&self) -> u32;
    fn set_cwnd_count(&mut self, acks: u32);
    /// The window before the last reduction.
    fn prior_cwnd(&self) -> u32;
    /// The slow-start threshold (`snd_ssthresh`).
    fn ssthresh(&self) -> u32;
    fn set_ssthresh(&mut self, packets: u32);

    /// Payload bytes per second (`sk_pacing_rate`).
    fn pacing_rate(&self) -> u64;
    fn set_pacing_rate(&mut self, bytes_per_s: u64);
    /// The application's cap on the pacing rate, or `u64::MAX`.
    fn max_pacing_rate(&self) -> u64;
    /// Whether anything enforces the pacing rate (`sk_pacing_status != 0`).
    fn is_paced(&self) -> bool;
    /// Has TCP enforce the pacing rate, unless a queue discipline does already.
    fn enable_pacing(&mut self);
    /// How far ahead the next departure is booked: `tcp_wstamp_ns - tcp_clock_cache`, or 0.
    fn pacing_backlog_ns(&self) -> u64;
    /// A burst holds `pacing_rate >> pacing_shift` bytes. Linux's default is 10.
    fn pacing_shift(&self) -> u32;
    /// The most bytes that the device takes in one burst (`sk_gso_max_size`).
    fn gso_max_bytes(&self) -> u32;
    /// Short paths get larger bursts: the extra halves with each `2^tso_rtt_log` microseconds of
    /// RTT (`net.ipv4.tcp_tso_rtt_log`).
    #[inline(always)]
    fn tso_rtt_log(&self) -> u32 {
        9
    }

    /// The connection's [`Spill`], created on first use, or `None` if memory is short. It keeps
    /// what is written to it, and may start with another algorithm's leftovers.
    fn spill(&mut self) -> Option<&mut Spill>;
    /// The rate assigned from outside, in payload bytes per second: whoever assigns it has taken
    /// off the headers' share. `None` if there is none or it has lapsed.
    fn assigned_rate(&self) -> Option<u64>;
}

/// What one ACK measured (`struct rate_sample`).
///
/// It describes the most recently sent of the packets that the ACK covers.
pub trait RateSample {
    /// Packets delivered since that packet was sent. Negative if unknown.
    fn delivered(&self) -> i32;
    /// The time that those deliveries took. Not positive if unknown.
    fn interval_us(&self) -> i64;
    /// [`Socket::delivered`] when that packet was sent.
    fn prior_delivered(&self) -> u32;
    /// The RTT. Negative if unknown.
    fn rtt_us(&self) -> i64;
    /// Packets that this ACK marked lost. Those that a timer marked are not included.
    fn losses(&self) -> u32;
    /// Packets that this ACK newly acknowledged, selectively or not.
    fn acked_sacked(&self) -> u32;
    /// Packets in flight just before this ACK.
    fn prior_in_flight(&self) -> u32;
    /// Whether the application was short of data when that packet was sent.
    fn is_app_limited(&self) -> bool;
    /// Whether the receiver probably delayed this ACK.
    fn is_ack_delayed(&self) -> bool;
    /// Whether this ACK covers a tail loss probe that was a retransmission:
    /// `tlp_high_seq != 0 && tlp_retrans && !before(snd_una, tlp_high_seq)`.
    fn acks_tlp_retransmit(&self) -> bool;

    /// The connection's counts when that packet was sent. Stock kernels do not keep them, and
    /// BBRv2 and BBRv3 then estimate them.
    #[inline(always)]
    fn sent_with(&self) -> Option<SentWith> {
        None
    }
    /// The same for the `nth` packet, from 0, marked lost since the previous sample (by an ACK or
    /// a timer), in the order of marking. `None` past the last one, or if they are not kept.
    #[inline(always)]
    fn lost_packet(&self, _nth: u32) -> Option<SentWith> {
        None
    }
}

/// The connection's counts at the moment that a packet was sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SentWith {
    /// [`Socket::in_flight`], that packet included.
    pub in_flight: u32,
    /// [`Socket::lost`].
    pub lost: u32,
    /// [`Socket::is_app_limited`].
    pub is_app_limited: bool,
}

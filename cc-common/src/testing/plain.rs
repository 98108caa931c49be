//! A socket and a rate sample that are plain data, for tests to fill in.
//!
//! Unlike a `Tcb`, the socket can have any host's settings. The fields serve this crate's tests.

use cc_common::{
    CaState, INFINITE_SSTHRESH, RateSample, Socket, Spill,
    catalog::{Info, MAX_PARAMS},
};

/// Declares a struct with its defaults, and a macro for the getters of the same names.
macro_rules! plain {
    ($(#[$doc:meta])* $name:ident, $getters:ident { $($field:ident: $type:ty = $default:expr,)* }
        and { $($extra:ident: $extra_type:ty = $extra_default:expr,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq)]
        pub struct $name {
            $(#[doc(hidden)] pub $field: $type,)*
            $(#[doc(hidden)] pub $extra: $extra_type,)*
        }

        impl Default for $name {
            fn default() -> Self {
                Self { $($field: $default,)* $($extra: $extra_default,)* }
            }
        }

        macro_rules! $getters {
            () => { $(fn $field(&self) -> $type { self.$field })* };
        }
    };
}

plain!(
/// The socket of the property tests. Read it through [`Socket`].
PlainSocket, socket_getters {
    jiffies: u32 = 0,
    hz: u32 = 1000,
    now_us: u64 = 0,
    delivered_us: u64 = 0,
    last_send_jiffies: u32 = 0,
    mss: u32 = 1448,
    srtt_us_x8: u32 = 0,
    min_rtt_us: u32 = u32::MAX,
    delivered: u32 = 1,
    lost: u32 = 0,
    in_flight: u32 = 0,
    snd_una: u32 = 0,
    snd_nxt: u32 = 0,
    ca_state: CaState = CaState::Open,
    is_app_limited: bool = false,
    is_cwnd_limited: bool = true,
    max_packets_out: u32 = 0,
    cwnd: u32 = 10,
    cwnd_clamp: u32 = u32::MAX,
    cwnd_count: u32 = 0,
    prior_cwnd: u32 = 0,
    ssthresh: u32 = INFINITE_SSTHRESH,
    pacing_rate: u64 = u64::MAX,
    max_pacing_rate: u64 = u64::MAX,
    is_paced: bool = false,
    pacing_backlog_ns: u64 = 0,
    pacing_shift: u32 = 10,
    gso_max_bytes: u32 = 65_536,
    assigned_rate: Option<u64> = None,
} and {
    params: [u32; MAX_PARAMS] = [0; _],
    param_count: usize = 0,
    random: u32 = 0,
    spill: Option<Spill> = Some([u32::MAX; _]),
});

plain!(PlainSample, sample_getters {
    delivered: i32 = -1,
    interval_us: i64 = -1,
    prior_delivered: u32 = 0,
    rtt_us: i64 = -1,
    losses: u32 = 0,
    acked_sacked: u32 = 0,
    prior_in_flight: u32 = 0,
    is_app_limited: bool = false,
    is_ack_delayed: bool = false,
    acks_tlp_retransmit: bool = false,
} and {});

impl PlainSocket {
    /// A socket with the default parameters of `info`.
    #[doc(hidden)]
    pub fn of(info: &Info) -> Self {
        Self {
            params: core::array::from_fn(|at| info.params.get(at).map_or(0, |it| it.default)),
            param_count: info.params.len(),
            ..Self::default()
        }
    }
}

impl Socket for PlainSocket {
    socket_getters!();

    fn param(&self, index: usize) -> u32 {
        assert!(
            index < self.param_count,
            "`INFO.params` has no index {index}"
        );
        self.params[index]
    }

    fn random(&mut self) -> u32 {
        self.random
    }

    fn set_cwnd(&mut self, packets: u32) {
        self.cwnd = packets;
    }

    fn set_cwnd_count(&mut self, acks: u32) {
        self.cwnd_count = acks;
    }

    fn set_ssthresh(&mut self, packets: u32) {
        self.ssthresh = packets;
    }

    fn set_pacing_rate(&mut self, bytes_per_s: u64) {
        self.pacing_rate = bytes_per_s;
    }

    fn enable_pacing(&mut self) {
        self.is_paced = true;
    }

    fn spill(&mut self) -> Option<&mut Spill> {
        self.spill.as_mut()
    }
}

impl RateSample for PlainSample {
    sample_getters!();
}

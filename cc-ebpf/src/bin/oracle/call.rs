//! One call of a hook, as the oracle records it. The tests include this file too.

macro_rules! columns {
    ($($(#[$doc:meta])* $column:ident,)*) => {
        /// The socket before the call, the hook's arguments, and then what the call did.
        #[derive(Clone, Copy, Debug)]
        pub enum Column {
            $($(#[$doc])* $column,)*
        }

        pub const COLUMNS: &[Column] = &[$(Column::$column),*];
    };
}

columns! {
    Hook,
    Port,
    Jiffies,
    Hz,
    NowUs,
    DeliveredUs,
    LastSendJiffies,
    Mss,
    SrttUsX8,
    MinRttUs,
    Delivered,
    Lost,
    InFlight,
    SndUna,
    SndNxt,
    CaState,
    AppLimited,
    CwndLimited,
    MaxPacketsOut,
    Cwnd,
    CwndClamp,
    CwndCount,
    PriorCwnd,
    Ssthresh,
    PacingRate,
    MaxPacingRate,
    Paced,
    PacingBacklogNs,
    PacingShift,
    GsoMaxBytes,
    /// The packets acknowledged, the new state or the event.
    Argument,
    RttUs,
    RateDelivered,
    RateIntervalUs,
    RatePriorDelivered,
    RateLosses,
    RatePriorInFlight,
    RateAppLimited,
    RateAckDelayed,
    Returned,
    NewCwnd,
    NewCwndCount,
    NewSsthresh,
    NewPacingRate,
    /// BBR's place in its gain cycle, which shows the random choice that it made.
    CycleStep,
    /// The coarse clock after the call. If it has ticked, the kernel may have read either value.
    JiffiesAfter,
}

/// The values of [`Column::Hook`].
pub mod hook {
    pub const INIT: i64 = 0;
    pub const SSTHRESH: i64 = 1;
    pub const UNDO_CWND: i64 = 2;
    pub const CONG_AVOID: i64 = 3;
    pub const CONG_CONTROL: i64 = 4;
    pub const PKTS_ACKED: i64 = 5;
    pub const SET_STATE: i64 = 6;
    pub const CWND_EVENT: i64 = 7;
    pub const TX_START: i64 = 8;
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(transparent)]
pub struct Call(pub [i64; COLUMNS.len()]);

impl core::ops::Index<Column> for Call {
    type Output = i64;

    #[inline(always)]
    fn index(&self, column: Column) -> &i64 {
        &self.0[column as usize]
    }
}

impl core::ops::IndexMut<Column> for Call {
    #[inline(always)]
    fn index_mut(&mut self, column: Column) -> &mut i64 {
        &mut self.0[column as usize]
    }
}

macro_rules! kfuncs {
    ($($kfunc:ident = $name:literal,)*) => {
        /// The kernel's functions that the oracle calls.
        pub enum Kfunc {
            $($kfunc,)*
        }

        /// Their names for the loader, each after the module that may hold it.
        pub const KFUNC_NAMES: &[&str] = &[$($name),*];
    };
}

kfuncs! {
    BbrInit = "tcp_bbr:bbr_init",
    BbrMain = "tcp_bbr:bbr_main",
    BbrSsthresh = "tcp_bbr:bbr_ssthresh",
    BbrUndo = "tcp_bbr:bbr_undo_cwnd",
    BbrSetState = "tcp_bbr:bbr_set_state",
    BbrEvent = "tcp_bbr:bbr_cwnd_event",
    BbrTxStart = "tcp_bbr:bbr_cwnd_event_tx_start",
    BbrTsoSegs = "tcp_bbr:bbr_tso_segs",
    BbrMinTsoSegs = "tcp_bbr:bbr_min_tso_segs",
    BbrSndbufExpand = "tcp_bbr:bbr_sndbuf_expand",
    CubicInit = "tcp_cubic:cubictcp_init",
    CubicAvoid = "tcp_cubic:cubictcp_cong_avoid",
    CubicSsthresh = "tcp_cubic:cubictcp_recalc_ssthresh",
    CubicSetState = "tcp_cubic:cubictcp_state",
    CubicEvent = "tcp_cubic:cubictcp_cwnd_event",
    CubicTxStart = "tcp_cubic:cubictcp_cwnd_event_tx_start",
    CubicAcked = "tcp_cubic:cubictcp_acked",
    RenoAvoid = "tcp_reno_cong_avoid",
    RenoSsthresh = "tcp_reno_ssthresh",
    RenoUndo = "tcp_reno_undo_cwnd",
}

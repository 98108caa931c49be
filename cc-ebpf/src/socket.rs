//! Linux's socket and rate sample, as the algorithms see them.

use aya_ebpf::helpers::generated::{bpf_get_prandom_u32, bpf_jiffies64};
use cc_common::{
    CaState, CongestionControl, RateSample, Socket, Spill,
    record::{Address, FlowKey, STORAGE_FAILURES},
};

use crate::{
    access::{self, Pointer},
    constant, get, maps, set,
};

const AF_INET6: u16 = 10;
/// Values of `sk_pacing_status`: no pacing, and pacing by TCP's own timer.
const PACING_NONE: u32 = 0;
const PACING_NEEDED: u32 = 1;

/// A `struct tcp_sock` that the kernel has locked for us.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct TcpSocket(pub Pointer);

impl TcpSocket {
    /// The algorithm's state, in place in the socket.
    #[inline(always)]
    pub(crate) fn state<A: CongestionControl>(self) -> *mut A {
        let offset = constant!(StateOffset) as usize;
        self.0.0.wrapping_byte_add(offset).cast()
    }

    /// When the current packet arrived or left, on the monotonic clock.
    #[inline(always)]
    pub(crate) fn now_ns(self) -> u64 {
        get!(self.0, NowNs, u64)
    }

    #[inline(always)]
    pub fn key(self) -> FlowKey {
        let sk = self.0;
        macro_rules! v6 {
            ($field:ident) => {
                [
                    get!(sk, $field, u32),
                    get!(sk, $field + 4, u32),
                    get!(sk, $field + 8, u32),
                    get!(sk, $field + 12, u32),
                ]
            };
        }
        let mapped = |v4: u32| -> Address { [0, 0, 0xffff_u32.to_be(), v4] };
        let (local, remote) = if get!(sk, Family, u16) == AF_INET6 {
            (v6!(LocalV6), v6!(RemoteV6))
        } else {
            let (local, remote) = (get!(sk, LocalV4, u32), get!(sk, RemoteV4, u32));
            (mapped(local), mapped(remote))
        };
        FlowKey {
            local,
            remote,
            netns: get!(sk, Net, follow).map_or(0, |net| get!(net, NetInode, u32)),
            local_port: u16::from_be(get!(sk, LocalPort, u16)),
            remote_port: u16::from_be(get!(sk, RemotePort, u16)),
        }
    }
}

/// Methods that return a field as it is: `method -> type = Field: width`.
macro_rules! getters {
    ($from:tt; $($method:ident -> $type:ty = $field:ident: $width:ident;)*) => {$(
        #[inline(always)]
        fn $method(&self) -> $type {
            get!(self.$from, $field, $width) as $type
        }
    )*};
}

/// Methods that tell whether a field is not zero.
macro_rules! flags {
    ($from:tt; $($method:ident = $field:ident: $width:ident;)*) => {$(
        #[inline(always)]
        fn $method(&self) -> bool {
            get!(self.$from, $field, $width) != 0
        }
    )*};
}

macro_rules! setters {
    ($($method:ident($type:ty) = $field:ident: $store:ident;)*) => {$(
        #[inline(always)]
        fn $method(&mut self, value: $type) {
            set!(self.0, $field, $store, value);
        }
    )*};
}

impl Socket for TcpSocket {
    getters! { 0;
        now_us -> u64 = NowUs: u64;
        delivered_us -> u64 = DeliveredUs: u64;
        last_send_jiffies -> u32 = LastSendJiffies: u32;
        mss -> u32 = Mss: u32;
        srtt_us_x8 -> u32 = Srtt: u32;
        min_rtt_us -> u32 = MinRtt: u32;
        delivered -> u32 = Delivered: u32;
        lost -> u32 = Lost: u32;
        snd_una -> u32 = SndUna: u32;
        snd_nxt -> u32 = SndNxt: u32;
        max_packets_out -> u32 = MaxPacketsOut: u32;
        cwnd -> u32 = Cwnd: u32;
        cwnd_clamp -> u32 = CwndClamp: u32;
        cwnd_count -> u32 = CwndCount: u32;
        prior_cwnd -> u32 = PriorCwnd: u32;
        ssthresh -> u32 = Ssthresh: u32;
        pacing_rate -> u64 = PacingRate: u64;
        max_pacing_rate -> u64 = MaxPacingRate: u64;
        pacing_shift -> u32 = PacingShift: u8;
        gso_max_bytes -> u32 = GsoMaxSize: u32;
    }

    flags! { 0;
        is_app_limited = AppLimited: u32;
        is_cwnd_limited = CwndLimited: bits;
        is_paced = PacingStatus: u32;
    }

    setters! {
        set_cwnd(u32) = Cwnd: set_u32;
        set_cwnd_count(u32) = CwndCount: set_u32;
        set_ssthresh(u32) = Ssthresh: set_u32;
        set_pacing_rate(u64) = PacingRate: set_u64;
    }

    #[inline(always)]
    fn param(&self, index: usize) -> u32 {
        access::param(index)
    }

    #[inline(always)]
    fn random(&mut self) -> u32 {
        // SAFETY: the helper takes no arguments.
        unsafe { bpf_get_prandom_u32() }
    }

    #[inline(always)]
    fn jiffies(&self) -> u32 {
        // SAFETY: the helper takes no arguments.
        unsafe { bpf_jiffies64() as u32 }
    }

    #[inline(always)]
    fn hz(&self) -> u32 {
        constant!(Hz)
    }

    #[inline(always)]
    fn in_flight(&self) -> u32 {
        get!(self.0, PacketsOut, u32)
            .wrapping_sub(get!(self.0, SackedOut, u32))
            .wrapping_sub(get!(self.0, LostOut, u32))
            .wrapping_add(get!(self.0, RetransOut, u32))
    }

    #[inline(always)]
    fn ca_state(&self) -> CaState {
        CaState::from_raw(get!(self.0, CaState, bits))
    }

    #[inline(always)]
    fn enable_pacing(&mut self) {
        if get!(self.0, PacingStatus, u32) == PACING_NONE {
            set!(self.0, PacingStatus, set_u32, PACING_NEEDED);
        }
    }

    #[inline(always)]
    fn pacing_backlog_ns(&self) -> u64 {
        get!(self.0, NextDepartureNs, u64).saturating_sub(self.now_ns())
    }

    #[inline(always)]
    fn tso_rtt_log(&self) -> u32 {
        get!(self.0, Net, follow).map_or(0, |net| get!(net, TsoRttLog, u8).into())
    }

    #[inline(always)]
    fn spill(&mut self) -> Option<&mut Spill> {
        let Some(mut spill) = maps::SPILLS.get_or_create(self.0) else {
            maps::count(STORAGE_FAILURES);
            return None;
        };
        // SAFETY: the storage belongs to this socket, whose lock we hold.
        Some(unsafe { spill.as_mut() })
    }

    #[inline(always)]
    fn assigned_rate(&self) -> Option<u64> {
        // SAFETY: an update replaces the entry, and the old one is freed only after we return.
        let rate = unsafe { maps::RATES.get(self.key()) }?;
        (self.now_ns() < rate.until_ns).then_some(rate.bytes_per_s)
    }
}

/// A `struct rate_sample`, and the socket that it is of.
#[derive(Clone, Copy)]
pub struct Rate {
    pub sample: Pointer,
    pub socket: TcpSocket,
}

impl RateSample for Rate {
    getters! { sample;
        delivered -> i32 = RateDelivered: u32;
        interval_us -> i64 = RateInterval: u64;
        prior_delivered -> u32 = RatePriorDelivered: u32;
        rtt_us -> i64 = RateRtt: u64;
        losses -> u32 = RateLosses: u32;
        acked_sacked -> u32 = RateAckedSacked: u32;
        prior_in_flight -> u32 = RatePriorInFlight: u32;
    }

    flags! { sample;
        is_app_limited = RateAppLimited: u8;
        is_ack_delayed = RateAckDelayed: u8;
    }

    #[inline(always)]
    fn acks_tlp_retransmit(&self) -> bool {
        let probe_end = get!(self.socket.0, TlpHighSeq, u32);
        probe_end != 0
            && get!(self.socket.0, TlpRetrans, bits) != 0
            && self.socket.snd_una().wrapping_sub(probe_end) as i32 >= 0
    }
}

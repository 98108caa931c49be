//! `cc_common`
#![cfg_attr(rustfmt, rustfmt::skip)]

use cc_common::catalog::Info;
use cc_common::{
    CaState, CongestionControl, Event, GAIN_UNIT, Hooks, INFINITE_SSTHRESH, Phase, RateSample,
    STATE_BYTES, SentWith, Snapshot, Socket, Spill, each_algorithm,
};
use std::fmt::Debug;
use std::hash::Hash;

const _: usize = STATE_BYTES;
const _: u32 = GAIN_UNIT;
const _: u32 = INFINITE_SSTHRESH;

fn congestion_control_implies<T: CongestionControl>() {
    fn is<T: Copy + Default>() {}
    is::<T>()
}

#[derive(Clone, Copy, Default)]
struct FullCongestionControl;
impl CongestionControl for FullCongestionControl {
    const INFO: &'static Info = panic!();
    const HOOKS: Hooks = panic!();
    fn init(&mut self, _: &mut impl Socket) { unreachable!() }
    fn ssthresh(&mut self, _: &mut impl Socket) -> u32 { unreachable!() }
    fn undo_cwnd(&mut self, _: &mut impl Socket) -> u32 { unreachable!() }
    fn cong_avoid(&mut self, _: &mut impl Socket, _: u32) { unreachable!() }
    fn cong_control(&mut self, _: &mut impl Socket, _: &impl RateSample) { unreachable!() }
    fn pkts_acked(&mut self, _: &mut impl Socket, _: u32, _: i32) { unreachable!() }
    fn set_state(&mut self, _: &mut impl Socket, _: CaState) { unreachable!() }
    fn cwnd_event(&mut self, _: &mut impl Socket, _: Event) { unreachable!() }
    fn min_tso_segs(&self, _: &impl Socket) -> u32 { unreachable!() }
    fn snapshot(&self, _: &impl Socket) -> Snapshot { unreachable!() }
}

#[derive(Clone, Copy, Default)]
struct LeastCongestionControl;
impl CongestionControl for LeastCongestionControl {
    const INFO: &'static Info = panic!();
    const HOOKS: Hooks = panic!();
    fn ssthresh(&mut self, _: &mut impl Socket) -> u32 { unreachable!() }
}

fieldless_enum!(Event { TxStart, Timeout });
implements!(Event: Clone + Copy + Debug + PartialEq + Eq + Shareable + Unwinds);
const _: fn(u32) -> Option<Event> = Event::from_raw;

exhaustive_struct!(Hooks {
    cong_control: bool,
    pkts_acked: bool,
    set_state: bool,
    cwnd_event: bool,
    min_tso_segs: bool,
    sndbuf_expand: bool,
});
implements!(Hooks: Clone + Copy + Debug + PartialEq + Eq + Shareable + Unwinds);
const _: Hooks = Hooks::NONE;

fieldless_enum!(Phase {
    Startup = 0, Drain = 1, Down = 2, Cruise = 3, Refill = 4, Up = 5, ProbeRtt = 6, Policed = 7,
    SlowStart = 8, Avoidance = 9, Recovery = 10, Assigned = 11,
});
implements!(Phase: Clone + Copy + Debug + Default + PartialEq + Eq + Hash + Shareable + Unwinds);
const _: &[Phase] = Phase::ALL;
const _: fn(u8) -> Option<Phase> = Phase::from_raw;
const _: fn(Phase) -> &'static str = Phase::name;

exhaustive_struct!(Snapshot {
    phase: Phase,
    bandwidth: u64,
    min_rtt_us: u32,
    pacing_gain: u32,
    cwnd_gain: u32,
    inflight_hi: u32,
    inflight_lo: u32,
});
implements!(Snapshot: Clone + Copy + Debug + Default + PartialEq + Eq + Shareable + Unwinds);

fieldless_enum!(CaState { Open = 0, Disorder = 1, Cwr = 2, Recovery = 3, Loss = 4 });
implements!(CaState:
    Clone + Copy + Debug + Default + PartialEq + Eq + PartialOrd + Ord + Shareable + Unwinds
);
const _: fn(u8) -> CaState = CaState::from_raw;

const _: Option<&dyn RateSample> = None;

struct FullRateSample;
impl RateSample for FullRateSample {
    fn delivered(&self) -> i32 { unreachable!() }
    fn interval_us(&self) -> i64 { unreachable!() }
    fn prior_delivered(&self) -> u32 { unreachable!() }
    fn rtt_us(&self) -> i64 { unreachable!() }
    fn losses(&self) -> u32 { unreachable!() }
    fn acked_sacked(&self) -> u32 { unreachable!() }
    fn prior_in_flight(&self) -> u32 { unreachable!() }
    fn is_app_limited(&self) -> bool { unreachable!() }
    fn is_ack_delayed(&self) -> bool { unreachable!() }
    fn acks_tlp_retransmit(&self) -> bool { unreachable!() }
    fn sent_with(&self) -> Option<SentWith> { unreachable!() }
    fn lost_packet(&self, _: u32) -> Option<SentWith> { unreachable!() }
}

struct LeastRateSample;
impl RateSample for LeastRateSample {
    fn delivered(&self) -> i32 { unreachable!() }
    fn interval_us(&self) -> i64 { unreachable!() }
    fn prior_delivered(&self) -> u32 { unreachable!() }
    fn rtt_us(&self) -> i64 { unreachable!() }
    fn losses(&self) -> u32 { unreachable!() }
    fn acked_sacked(&self) -> u32 { unreachable!() }
    fn prior_in_flight(&self) -> u32 { unreachable!() }
    fn is_app_limited(&self) -> bool { unreachable!() }
    fn is_ack_delayed(&self) -> bool { unreachable!() }
    fn acks_tlp_retransmit(&self) -> bool { unreachable!() }
}

exhaustive_struct!(SentWith { in_flight: u32, lost: u32, is_app_limited: bool });
implements!(SentWith: Clone + Copy + Debug + Default + PartialEq + Eq + Shareable + Unwinds);

const _: Option<&dyn Socket> = None;

struct FullSocket;
impl Socket for FullSocket {
    fn param(&self, _: usize) -> u32 { unreachable!() }
    fn random(&mut self) -> u32 { unreachable!() }
    fn jiffies(&self) -> u32 { unreachable!() }
    fn hz(&self) -> u32 { unreachable!() }
    fn now_us(&self) -> u64 { unreachable!() }
    fn delivered_us(&self) -> u64 { unreachable!() }
    fn last_send_jiffies(&self) -> u32 { unreachable!() }
    fn mss(&self) -> u32 { unreachable!() }
    fn srtt_us_x8(&self) -> u32 { unreachable!() }
    fn min_rtt_us(&self) -> u32 { unreachable!() }
    fn delivered(&self) -> u32 { unreachable!() }
    fn lost(&self) -> u32 { unreachable!() }
    fn in_flight(&self) -> u32 { unreachable!() }
    fn snd_una(&self) -> u32 { unreachable!() }
    fn snd_nxt(&self) -> u32 { unreachable!() }
    fn ca_state(&self) -> CaState { unreachable!() }
    fn is_app_limited(&self) -> bool { unreachable!() }
    fn is_cwnd_limited(&self) -> bool { unreachable!() }
    fn max_packets_out(&self) -> u32 { unreachable!() }
    fn cwnd(&self) -> u32 { unreachable!() }
    fn set_cwnd(&mut self, _: u32) { unreachable!() }
    fn cwnd_clamp(&self) -> u32 { unreachable!() }
    fn cwnd_count(&self) -> u32 { unreachable!() }
    fn set_cwnd_count(&mut self, _: u32) { unreachable!() }
    fn prior_cwnd(&self) -> u32 { unreachable!() }
    fn ssthresh(&self) -> u32 { unreachable!() }
    fn set_ssthresh(&mut self, _: u32) { unreachable!() }
    fn pacing_rate(&self) -> u64 { unreachable!() }
    fn set_pacing_rate(&mut self, _: u64) { unreachable!() }
    fn max_pacing_rate(&self) -> u64 { unreachable!() }
    fn is_paced(&self) -> bool { unreachable!() }
    fn enable_pacing(&mut self) { unreachable!() }
    fn pacing_backlog_ns(&self) -> u64 { unreachable!() }
    fn pacing_shift(&self) -> u32 { unreachable!() }
    fn gso_max_bytes(&self) -> u32 { unreachable!() }
    fn spill(&mut self) -> Option<&mut Spill> { unreachable!() }
    fn assigned_rate(&self) -> Option<u64> { unreachable!() }
}

fn same_spill(it: *mut Spill) -> *mut [u32; 72] { it }

//! The kernel's own BBR, CUBIC and Reno, called from BPF so that tests can watch them.
//!
//! `bbr`, `cubic` and `reno` record every call's inputs and outputs. `bare` is BBR with nothing
//! added, so that BPF's run-time statistics time it exactly as they time ours.
#![no_std]
#![no_main]

#[allow(dead_code, reason = "the tests use the rest")]
mod call;

use aya_ebpf::{
    bindings::BPF_RB_NO_WAKEUP,
    macros::map,
    maps::{Array, RingBuf},
};
use call::{COLUMNS, Call, Column, Kfunc, hook};
use cc_common::{RateSample, Socket, algorithms::bbr1::Bbr1, record::placeholder::KFUNCS};
use cc_ebpf::{
    access::Arguments,
    constant, get, hooks, program,
    socket::{Rate, TcpSocket},
};

/// Where Linux's `struct bbr` keeps `cycle_idx`: three bits of the word at this offset.
const CYCLE_WORD: usize = 76;
const CYCLE_SHIFT: u32 = 23;

/// Holds some 180,000 calls, so that it can be read after a run.
#[map]
static CALLS: RingBuf = RingBuf::with_byte_size(1 << 26, 0);
/// Set if that was not enough.
#[map]
static OVERFLOW: Array<u32> = Array::with_max_entries(1, 0);

/// Calls a [`Kfunc`] with the hook's arguments at the given places. Counting the last two from the
/// end suits both signatures of `cong_control`, since a function ignores further arguments.
macro_rules! kernel {
    ($arguments:ident, $kfunc:ident($($at:tt),*)) => {{
        type Function = extern "C" fn($(kernel!(@word $at)),*) -> u32;
        let number = KFUNCS as usize + Kfunc::$kfunc as usize;
        // SAFETY: the loader turns the number into the function, and the verifier checks the call.
        let function = unsafe { core::mem::transmute::<usize, Function>(number) };
        function($(kernel!(@argument $arguments, $at)),*)
    }};
    (@word $at:tt) => { u64 };
    (@argument $arguments:ident, next_to_last) => { $arguments.next_to_last() };
    (@argument $arguments:ident, last) => { $arguments.last().0 as u64 };
    (@argument $arguments:ident, $at:literal) => { $arguments.number::<$at>() };
}

/// Makes the call, and yields its result if it has one (`-> u32`) and otherwise 0.
macro_rules! result {
    ($arguments:ident, $kfunc:ident $places:tt -> u32) => {
        kernel!($arguments, $kfunc $places)
    };
    ($arguments:ident, $kfunc:ident $places:tt) => {{
        kernel!($arguments, $kfunc $places);
        0
    }};
}

macro_rules! plain {
    ($prefix:ident: $($member:ident = $kfunc:ident $places:tt $(-> $type:ident)?;)*) => {$(
        program!($prefix, $member, |a: Arguments| result!(a, $kfunc $places $(-> $type)?));
    )*};
}

macro_rules! recorded {
    ($prefix:ident: $($member:ident, $hook:ident = $kfunc:ident $places:tt $(-> $type:ident)?;)*) => {$(
        program!($prefix, $member, |a: Arguments| {
            record(a, hook::$hook, || result!(a, $kfunc $places $(-> $type)?))
        });
    )*};
}

plain! { bare:
    init = BbrInit(0);
    cong_control = BbrMain(0, 1, next_to_last, last);
    ssthresh = BbrSsthresh(0) -> u32;
    undo_cwnd = BbrUndo(0) -> u32;
    set_state = BbrSetState(0, 1);
    cwnd_event = BbrEvent(0, 1);
    cwnd_event_tx_start = BbrTxStart(0);
    min_tso_segs = BbrMinTsoSegs(0) -> u32;
    tso_segs = BbrTsoSegs(0, 1) -> u32;
    sndbuf_expand = BbrSndbufExpand(0) -> u32;
}

recorded! { bbr:
    init, INIT = BbrInit(0);
    cong_control, CONG_CONTROL = BbrMain(0, 1, next_to_last, last);
    ssthresh, SSTHRESH = BbrSsthresh(0) -> u32;
    undo_cwnd, UNDO_CWND = BbrUndo(0) -> u32;
    set_state, SET_STATE = BbrSetState(0, 1);
    cwnd_event, CWND_EVENT = BbrEvent(0, 1);
    cwnd_event_tx_start, TX_START = BbrTxStart(0);
}
plain! { bbr:
    min_tso_segs = BbrMinTsoSegs(0) -> u32;
    tso_segs = BbrTsoSegs(0, 1) -> u32;
    sndbuf_expand = BbrSndbufExpand(0) -> u32;
}

recorded! { cubic:
    init, INIT = CubicInit(0);
    cong_avoid, CONG_AVOID = CubicAvoid(0, 1, 2);
    pkts_acked, PKTS_ACKED = CubicAcked(0, 1);
    ssthresh, SSTHRESH = CubicSsthresh(0) -> u32;
    undo_cwnd, UNDO_CWND = RenoUndo(0) -> u32;
    set_state, SET_STATE = CubicSetState(0, 1);
    cwnd_event, CWND_EVENT = CubicEvent(0, 1);
    cwnd_event_tx_start, TX_START = CubicTxStart(0);
}

program!(reno, init, |a| record(a, hook::INIT, || 0));
recorded! { reno:
    cong_avoid, CONG_AVOID = RenoAvoid(0, 1, 2);
    ssthresh, SSTHRESH = RenoSsthresh(0) -> u32;
    undo_cwnd, UNDO_CWND = RenoUndo(0) -> u32;
}

// Only Linux 7.4 has `tso_segs`. In the place of another hook with two arguments, whose result is
// ignored, its program meets the verifier of every kernel.
program!(tso, set_state, hooks::tso_segs::<Bbr1>);
plain! { tso:
    cong_avoid = RenoAvoid(0, 1, 2);
    ssthresh = RenoSsthresh(0) -> u32;
    undo_cwnd = RenoUndo(0) -> u32;
}

/// Runs `step`, and records what went in and what came out.
#[inline(always)]
fn record(arguments: Arguments, hook: i64, step: impl Fn() -> u32) -> u32 {
    let Some(mut entry) = CALLS.reserve::<Call>(0) else {
        if let Some(overflow) = OVERFLOW.get_ptr_mut(0) {
            // SAFETY: the pointer is to a map's value.
            unsafe { overflow.write(1) };
        }
        return step();
    };
    let call = entry.write(Call([0; COLUMNS.len()]));
    let sk = TcpSocket(arguments.pointer::<0>());
    call[Column::Hook] = hook;
    note_arguments(call, arguments, hook);
    note_socket(call, sk);
    let returned = step();
    call[Column::Returned] = returned.into();
    note_outputs(call, sk);
    entry.submit(BPF_RB_NO_WAKEUP.into());
    returned
}

macro_rules! note {
    ($call:ident; $($column:ident = $value:expr;)*) => {
        $($call[Column::$column] = $value as i64;)*
    };
}

#[inline(always)]
fn note_arguments(call: &mut Call, arguments: Arguments, hook: i64) {
    match hook {
        hook::CONG_AVOID => call[Column::Argument] = (arguments.number::<2>() as u32).into(),
        hook::SET_STATE | hook::CWND_EVENT => {
            call[Column::Argument] = (arguments.number::<1>() as u8).into();
        }
        hook::PKTS_ACKED => {
            let ack = arguments.pointer::<1>();
            note! { call;
                Argument = get!(ack, AckPackets, u32);
                RttUs = get!(ack, AckRtt, u32) as i32;
            }
        }
        hook::CONG_CONTROL => {
            let rs = Rate {
                sample: arguments.last(),
                socket: TcpSocket(arguments.pointer::<0>()),
            };
            note! { call;
                Argument = rs.acked_sacked();
                RttUs = rs.rtt_us();
                RateDelivered = rs.delivered();
                RateIntervalUs = rs.interval_us();
                RatePriorDelivered = rs.prior_delivered();
                RateLosses = rs.losses();
                RatePriorInFlight = rs.prior_in_flight();
                RateAppLimited = rs.is_app_limited();
                RateAckDelayed = rs.is_ack_delayed();
            }
        }
        _ => {}
    }
}

/// The clock comes last, as close as can be to the kernel's own reading of it.
#[inline(always)]
fn note_socket(call: &mut Call, sk: TcpSocket) {
    note! { call;
        Port = get!(sk.0, LocalPort, u16);
        Hz = sk.hz();
        NowUs = sk.now_us();
        DeliveredUs = sk.delivered_us();
        LastSendJiffies = sk.last_send_jiffies();
        Mss = sk.mss();
        SrttUsX8 = sk.srtt_us_x8();
        MinRttUs = sk.min_rtt_us();
        Delivered = sk.delivered();
        Lost = sk.lost();
        InFlight = sk.in_flight();
        SndUna = sk.snd_una();
        SndNxt = sk.snd_nxt();
        CaState = sk.ca_state();
        AppLimited = sk.is_app_limited();
        CwndLimited = sk.is_cwnd_limited();
        MaxPacketsOut = sk.max_packets_out();
        Cwnd = sk.cwnd();
        CwndClamp = sk.cwnd_clamp();
        CwndCount = sk.cwnd_count();
        PriorCwnd = sk.prior_cwnd();
        Ssthresh = sk.ssthresh();
        PacingRate = sk.pacing_rate();
        MaxPacingRate = sk.max_pacing_rate();
        Paced = sk.is_paced();
        PacingBacklogNs = sk.pacing_backlog_ns();
        PacingShift = sk.pacing_shift();
        GsoMaxBytes = sk.gso_max_bytes();
        Jiffies = sk.jiffies();
    }
}

#[inline(always)]
fn note_outputs(call: &mut Call, sk: TcpSocket) {
    let offset = constant!(StateOffset) as usize + CYCLE_WORD;
    // SAFETY: the word lies within the socket's private area, as the verifier checks.
    let word = unsafe {
        sk.0.0
            .wrapping_byte_add(offset)
            .cast::<u32>()
            .read_volatile()
    };
    note! { call;
        NewCwnd = sk.cwnd();
        NewCwndCount = sk.cwnd_count();
        NewSsthresh = sk.ssthresh();
        NewPacingRate = sk.pacing_rate();
        JiffiesAfter = sk.jiffies();
        CycleStep = (word >> CYCLE_SHIFT) & 7;
    }
}

//! The members of `tcp_congestion_ops`, for any algorithm. Those that return nothing return 0.

use cc_common::{CaState, CongestionControl, Event, tso_autosize};

use crate::{
    access::Arguments,
    get, maps, sample,
    socket::{Rate, TcpSocket},
};

/// Runs `step` on the state and the socket, which is every hook's first argument.
#[inline(always)]
fn with<A: CongestionControl, T>(
    arguments: Arguments,
    step: impl FnOnce(&mut A, &mut TcpSocket) -> T,
) -> T {
    let mut sk = socket(arguments);
    // SAFETY: the socket is locked and runs `A`. Its state is zeros, which is `A::default()`, or
    // was written by `A`: a listener, whose children inherit it, runs no hook that writes.
    step(unsafe { &mut *sk.state::<A>() }, &mut sk)
}

#[inline(always)]
fn socket(arguments: Arguments) -> TcpSocket {
    TcpSocket(arguments.pointer::<0>())
}

#[inline(always)]
pub fn init<A: CongestionControl>(arguments: Arguments) -> u32 {
    with(arguments, |state: &mut A, sk| state.init(sk));
    sample::on_init(socket(arguments));
    0
}

/// Storage would otherwise outlive a switch to another algorithm.
#[inline(always)]
pub fn release(arguments: Arguments) -> u32 {
    maps::SPILLS.delete(arguments.pointer::<0>());
    maps::SAMPLED_NS.delete(arguments.pointer::<0>());
    0
}

#[inline(always)]
pub fn ssthresh<A: CongestionControl>(arguments: Arguments) -> u32 {
    with(arguments, |state: &mut A, sk| state.ssthresh(sk))
}

#[inline(always)]
pub fn undo_cwnd<A: CongestionControl>(arguments: Arguments) -> u32 {
    with(arguments, |state: &mut A, sk| state.undo_cwnd(sk))
}

#[inline(always)]
pub fn cong_avoid<A: CongestionControl>(arguments: Arguments) -> u32 {
    let acked = arguments.number::<2>() as u32;
    with(arguments, |state: &mut A, sk| state.cong_avoid(sk, acked));
    0
}

#[inline(always)]
pub fn cong_control<A: CongestionControl>(arguments: Arguments) -> u32 {
    if A::HOOKS.cong_control {
        let rate = Rate {
            sample: arguments.last(),
            socket: socket(arguments),
        };
        with(arguments, |state: &mut A, sk| state.cong_control(sk, &rate));
        sample::on_ack::<A>(rate.socket);
    }
    0
}

/// Also samples the algorithms that use `cong_avoid`, which does not run during recovery.
#[inline(always)]
pub fn pkts_acked<A: CongestionControl>(arguments: Arguments) -> u32 {
    let ack = arguments.pointer::<1>();
    let (acked, rtt_us) = (get!(ack, AckPackets, u32), get!(ack, AckRtt, u32) as i32);
    with(arguments, |state: &mut A, sk| {
        state.pkts_acked(sk, acked, rtt_us);
    });
    if !A::HOOKS.cong_control {
        sample::on_ack::<A>(socket(arguments));
    }
    0
}

#[inline(always)]
pub fn set_state<A: CongestionControl>(arguments: Arguments) -> u32 {
    let new = CaState::from_raw(arguments.number::<1>() as u8);
    with(arguments, |state: &mut A, sk| state.set_state(sk, new));
    0
}

#[inline(always)]
pub fn cwnd_event<A: CongestionControl>(arguments: Arguments) -> u32 {
    if let Some(event) = Event::from_raw(arguments.number::<1>() as u32) {
        with(arguments, |state: &mut A, sk| state.cwnd_event(sk, event));
    }
    0
}

/// From Linux 7.1 on, `cwnd_event` no longer hears of this event.
#[inline(always)]
pub fn cwnd_event_tx_start<A: CongestionControl>(arguments: Arguments) -> u32 {
    with(arguments, |state: &mut A, sk| {
        state.cwnd_event(sk, Event::TxStart);
    });
    0
}

/// Replaces `min_tso_segs` in Linux 7.4, and returns the whole burst rather than its floor.
#[inline(always)]
pub fn tso_segs<A: CongestionControl>(arguments: Arguments) -> u32 {
    let mss = arguments.number::<1>() as u32;
    with(arguments, |state: &mut A, sk| {
        tso_autosize(sk, mss, state.min_tso_segs(sk))
    })
}

#[inline(always)]
pub fn min_tso_segs<A: CongestionControl>(arguments: Arguments) -> u32 {
    with(arguments, |state: &mut A, sk| state.min_tso_segs(sk))
}

/// The windows that the send buffer holds; see [`cc_common::Hooks::sndbuf_expand`].
#[inline(always)]
pub fn sndbuf_expand(_: Arguments) -> u32 {
    3
}

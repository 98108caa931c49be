//! Makes a shared library of the crate `algorithm`, for the simulator and the fluid model.
#![allow(
    unsafe_code,
    reason = "this is the boundary to the program that loads it"
)]

mod abi;
mod describe;
mod zeros;

use std::{
    cell::RefCell,
    panic::{self, AssertUnwindSafe},
    ptr::NonNull,
    sync::LazyLock,
};

use abi::{Exports, PANICKED, State, Text, View};
use algorithm::Exported;
use cc_common::{
    CaState, CongestionControl, Event,
    observe::Readings,
    tcb::{AckSample, Rate, Tcb},
};

const _: () = {
    const fn is_shareable<T: Send + Sync>() {}
    is_shareable::<Exported>();
};

thread_local! {
    static PANIC: RefCell<String> = const { RefCell::new(String::new()) };
}

fn text(text: &str) -> Text {
    Text {
        start: text.as_ptr(),
        bytes: text.len(),
    }
}

extern "C" fn describe() -> Text {
    static JSON: LazyLock<String> = LazyLock::new(describe::json::<Exported>);
    // This library has a copy of `std` to itself, so the program's own hook stays.
    panic::set_hook(Box::new(|info| {
        let message = info.payload_as_str().unwrap_or("no message");
        PANIC.set(match info.location() {
            Some(place) => format!("{}:{}: {message}", place.file(), place.line()),
            None => message.to_owned(),
        });
    }));
    text(&JSON)
}

extern "C" fn last_panic() -> Text {
    PANIC.with_borrow(|message| text(message))
}

extern "C" fn zeros() -> Text {
    static SHOWN: LazyLock<Option<String>> =
        LazyLock::new(|| panic::catch_unwind(zeros::unlike_default).unwrap_or_default());
    text(SHOWN.as_deref().unwrap_or_default())
}

extern "C" fn create() -> State {
    let state = panic::catch_unwind(|| Box::into_raw(Box::<Exported>::default()));
    state.unwrap_or_default().cast()
}

unsafe extern "C" fn free(state: State) {
    // SAFETY: `create` made it.
    drop(unsafe { Box::from_raw(state.cast::<Exported>()) });
}

/// What a hook returns, as a number.
trait Returned {
    fn number(self) -> u64;
}

impl Returned for () {
    fn number(self) -> u64 {
        0
    }
}

impl Returned for u32 {
    fn number(self) -> u64 {
        self.into()
    }
}

/// Defines the exports, with a function for each hook that lets no panic out.
macro_rules! exports {
    ($($hook:ident($state:ident: $borrow:ident $(, $name:ident: $type:ty)*) $body:block)*) => {
        $(unsafe extern "C" fn $hook(state: State $(, $name: $type)*) -> u64 {
            // SAFETY: the caller passes a live state, and borrows it as the hook does.
            let $state = unsafe { NonNull::new_unchecked(state).cast::<Exported>().$borrow() };
            panic::catch_unwind(AssertUnwindSafe(|| $body.number())).unwrap_or(PANICKED)
        })*

        #[unsafe(no_mangle)]
        static CCLAB_EXPORTS: Exports =
            Exports { describe, panic: last_panic, zeros, create, free, $($hook),* };
    };
}

exports! {
    init(it: as_mut, tcb: &mut Tcb) { it.init(tcb) }
    ssthresh(it: as_mut, tcb: &mut Tcb) { it.ssthresh(tcb) }
    undo_cwnd(it: as_mut, tcb: &mut Tcb) { it.undo_cwnd(tcb) }
    cong_avoid(it: as_mut, tcb: &mut Tcb, acked: u32) { it.cong_avoid(tcb, acked) }
    cong_control(it: as_mut, tcb: &mut Tcb, rate: &Rate) {
        let mut sample = AckSample::default();
        sample.rate = *rate;
        it.cong_control(tcb, &sample)
    }
    pkts_acked(it: as_mut, tcb: &mut Tcb, acked: u32, rtt_us: i32) {
        it.pkts_acked(tcb, acked, rtt_us)
    }
    set_state(it: as_mut, tcb: &mut Tcb, new: u8) {
        it.set_state(tcb, CaState::from_raw(new))
    }
    cwnd_event(it: as_mut, tcb: &mut Tcb, raw: u32) {
        if let Some(event) = Event::from_raw(raw) {
            it.cwnd_event(tcb, event);
        }
    }
    min_tso_segs(it: as_ref, tcb: &Tcb) { it.min_tso_segs(tcb) }
    snapshot(it: as_ref, tcb: &Tcb, view: &mut View) {
        let snapshot = it.snapshot(tcb);
        *view = View {
            bandwidth: snapshot.bandwidth,
            phase: snapshot.phase as u8,
            min_rtt_us: snapshot.min_rtt_us,
            pacing_gain: snapshot.pacing_gain,
            cwnd_gain: snapshot.cwnd_gain,
            inflight_hi: snapshot.inflight_hi,
            inflight_lo: snapshot.inflight_lo,
        };
    }
    observe(it: as_ref, tcb: &Tcb, readings: &mut Readings) { it.observe(tcb, readings) }
}

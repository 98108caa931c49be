//! What a crate's shared library exports. This file is compiled into both sides, along with the
//! same `cc-common`, so the two agree whichever compilers built them.

use core::ffi::c_void;

use cc_common::{
    observe::Readings,
    tcb::{Rate, Tcb},
};

/// One connection's algorithm, which only the library can read.
pub(crate) type State = *mut c_void;

/// What a hook returns if it panicked. No other result has more than 32 bits.
pub(crate) const PANICKED: u64 = u64::MAX;

/// UTF-8 that belongs to the library.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Text {
    pub(crate) start: *const u8,
    pub(crate) bytes: usize,
}

/// A `cc_common::Snapshot`, with a layout that is fixed.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(crate) struct View {
    pub(crate) bandwidth: u64,
    pub(crate) phase: u8,
    pub(crate) min_rtt_us: u32,
    pub(crate) pacing_gain: u32,
    pub(crate) cwnd_gain: u32,
    pub(crate) inflight_hi: u32,
    pub(crate) inflight_lo: u32,
}

/// The static `CCLAB_EXPORTS`. Each hook takes a state that `create` made and that is not freed.
#[repr(C)]
pub(crate) struct Exports {
    /// JSON that lives for good. It is called before any other.
    pub(crate) describe: extern "C" fn() -> Text,
    /// The last panic of this thread, until the thread's next.
    pub(crate) panic: extern "C" fn() -> Text,
    /// What the kernel's first state looks like if that is not the `Default`, and otherwise empty.
    pub(crate) zeros: extern "C" fn() -> Text,
    /// Null if it panicked.
    pub(crate) create: extern "C" fn() -> State,
    pub(crate) free: unsafe extern "C" fn(State),
    pub(crate) init: unsafe extern "C" fn(State, &mut Tcb) -> u64,
    pub(crate) ssthresh: unsafe extern "C" fn(State, &mut Tcb) -> u64,
    pub(crate) undo_cwnd: unsafe extern "C" fn(State, &mut Tcb) -> u64,
    pub(crate) cong_avoid: unsafe extern "C" fn(State, &mut Tcb, u32) -> u64,
    pub(crate) cong_control: unsafe extern "C" fn(State, &mut Tcb, &Rate) -> u64,
    pub(crate) pkts_acked: unsafe extern "C" fn(State, &mut Tcb, u32, i32) -> u64,
    pub(crate) set_state: unsafe extern "C" fn(State, &mut Tcb, u8) -> u64,
    /// Takes Linux's number for the event.
    pub(crate) cwnd_event: unsafe extern "C" fn(State, &mut Tcb, u32) -> u64,
    pub(crate) min_tso_segs: unsafe extern "C" fn(State, &Tcb) -> u64,
    pub(crate) snapshot: unsafe extern "C" fn(State, &Tcb, &mut View) -> u64,
    pub(crate) observe: unsafe extern "C" fn(State, &Tcb, &mut Readings) -> u64,
}

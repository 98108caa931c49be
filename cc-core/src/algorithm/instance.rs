//! One connection's algorithm, behind an interface that does not depend on its type.

use cc_common::{
    CaState, CongestionControl, Event, Snapshot,
    observe::Readings,
    tcb::{AckSample, Tcb},
};

/// The hooks of [`CongestionControl`] as a trait object: one call for each, with plain data.
///
/// An engine calls an optional hook only if [`Algorithm::hooks`](super::Algorithm::hooks) has it.
pub trait Instance: Send + Sync {
    /// [`CongestionControl::init`].
    fn init(&mut self, tcb: &mut Tcb);
    /// [`CongestionControl::ssthresh`].
    fn ssthresh(&mut self, tcb: &mut Tcb) -> u32;
    /// [`CongestionControl::undo_cwnd`].
    fn undo_cwnd(&mut self, tcb: &mut Tcb) -> u32;
    /// [`CongestionControl::cong_avoid`].
    fn cong_avoid(&mut self, tcb: &mut Tcb, acked: u32);
    /// [`CongestionControl::cong_control`].
    fn cong_control(&mut self, tcb: &mut Tcb, sample: &AckSample<'_>);
    /// [`CongestionControl::pkts_acked`].
    fn pkts_acked(&mut self, tcb: &mut Tcb, acked: u32, rtt_us: i32);
    /// [`CongestionControl::set_state`].
    fn set_state(&mut self, tcb: &mut Tcb, new: CaState);
    /// [`CongestionControl::cwnd_event`].
    fn cwnd_event(&mut self, tcb: &mut Tcb, event: Event);
    /// [`CongestionControl::min_tso_segs`].
    fn min_tso_segs(&self, tcb: &Tcb) -> u32;
    /// [`CongestionControl::snapshot`].
    fn snapshot(&self, tcb: &Tcb) -> Snapshot;
    /// [`CongestionControl::observe`].
    fn observe(&self, _tcb: &Tcb, _readings: &mut Readings) {}
}

/// The state of `A` before `init`.
pub(super) fn of<A: CongestionControl + Send + Sync + 'static>() -> Box<dyn Instance> {
    Box::new(Typed(A::default()))
}

/// A wrapper, since a blanket impl would make every call of a hook on `A` ambiguous.
struct Typed<A>(A);

impl<A: CongestionControl + Send + Sync> Instance for Typed<A> {
    fn init(&mut self, tcb: &mut Tcb) {
        self.0.init(tcb);
    }

    fn ssthresh(&mut self, tcb: &mut Tcb) -> u32 {
        self.0.ssthresh(tcb)
    }

    fn undo_cwnd(&mut self, tcb: &mut Tcb) -> u32 {
        self.0.undo_cwnd(tcb)
    }

    fn cong_avoid(&mut self, tcb: &mut Tcb, acked: u32) {
        self.0.cong_avoid(tcb, acked);
    }

    fn cong_control(&mut self, tcb: &mut Tcb, sample: &AckSample<'_>) {
        self.0.cong_control(tcb, sample);
    }

    fn pkts_acked(&mut self, tcb: &mut Tcb, acked: u32, rtt_us: i32) {
        self.0.pkts_acked(tcb, acked, rtt_us);
    }

    fn set_state(&mut self, tcb: &mut Tcb, new: CaState) {
        self.0.set_state(tcb, new);
    }

    fn cwnd_event(&mut self, tcb: &mut Tcb, event: Event) {
        self.0.cwnd_event(tcb, event);
    }

    fn min_tso_segs(&self, tcb: &Tcb) -> u32 {
        self.0.min_tso_segs(tcb)
    }

    fn snapshot(&self, tcb: &Tcb) -> Snapshot {
        self.0.snapshot(tcb)
    }

    fn observe(&self, tcb: &Tcb, readings: &mut Readings) {
        self.0.observe(tcb, readings);
    }
}

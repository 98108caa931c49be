//! How a long computation tells its caller how far it has come.

/// Hears how much of a computation is done. Any `FnMut(f64) + Send` is one.
///
/// It is called up to about a thousand times a run, from any thread, and changes no result.
pub trait Progress: Send {
    /// `share` of the current stage is done. It is from 0 to 1, and never falls within a stage.
    fn report(&mut self, share: f64);

    /// A stage begins, such as `simulating`.
    fn begin(&mut self, _stage: &str) {}

    /// Where within its stage the work is, such as `run 2 of 5`.
    fn locate(&mut self, _place: &str) {}

    /// The stage should end in `left_s`, which is a better guess than its pace so far would give.
    fn forecast(&mut self, _left_s: f64) {}
}

impl<F: FnMut(f64) + Send> Progress for F {
    fn report(&mut self, share: f64) {
        self(share);
    }
}

/// For a caller that shows no progress.
#[derive(Clone, Copy, Debug, Default)]
pub struct Silent;

impl Progress for Silent {
    fn report(&mut self, _share: f64) {}
}

//! The kernel starts a state as zero bytes, and the simulator as its `Default`. Where those differ,
//! as for an `Option<bool>`, the two would run different algorithms.

use std::{fmt::Debug, marker::PhantomData};

use algorithm::Exported;

/// An inherent method wins over a trait's, so a state that is `Debug` gets the first `unlike`.
struct Check<T>(PhantomData<T>);

impl<T: Debug + Default> Check<T> {
    /// Compared as text, since padding makes bytes unfit for it.
    fn unlike(&self) -> Option<String> {
        // SAFETY: `CongestionControl` requires that zero bytes be a valid state.
        let zeros = format!("{:?}", unsafe { std::mem::zeroed::<T>() });
        (zeros != format!("{:?}", T::default())).then_some(zeros)
    }
}

#[allow(dead_code, reason = "only a state that is not `Debug` uses it")]
trait Unchecked {
    fn unlike(&self) -> Option<String> {
        None
    }
}

impl<T> Unchecked for Check<T> {}

/// How zero bytes print, if not as the `Default` does.
pub(crate) fn unlike_default() -> Option<String> {
    Check::<Exported>(PhantomData).unlike()
}

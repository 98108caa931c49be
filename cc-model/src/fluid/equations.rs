//! Which algorithms the published equations may stand for.

use cc_core::{Remedy, Result, algorithm::Algorithm, fail};

/// Refuses an algorithm that is not built in. Its name says nothing of what its code does, so no
/// equation may be chosen by it.
pub(crate) fn require_built_in(algorithm: &Algorithm) -> Result<()> {
    if !algorithm.is_built_in() {
        fail!(
            Unsupported,
            "`{}` is not a built-in algorithm, and only those have equations", algorithm.name();
            "the linux model and the simulator run its code";
            Remedy::model("linux"), Remedy::engine("sim")
        );
    }
    Ok(())
}

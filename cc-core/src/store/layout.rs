//! The names within a result's folder.

use std::path::Path;

/// The file that holds a result's figures.
pub const SUMMARY: &str = "summary.json";
/// The subfolder of a run's result that holds its prediction.
pub const PREDICTED: &str = "predicted";
pub(super) const SCENARIO: &str = "scenario.toml";
/// A summary or a resolved scenario lists every flow; this is ample for the most there can be.
pub(super) const DOCUMENT_LIMIT_BYTES: u64 = 256_000_000;

/// The folder of a result that is given as its folder or as its `summary.json`.
pub fn folder_of(path: &Path) -> &Path {
    match path.parent() {
        Some(parent) if path.ends_with(SUMMARY) && parent == Path::new("") => Path::new("."),
        Some(parent) if path.ends_with(SUMMARY) => parent,
        _ => path,
    }
}

//! The crate or the artifact that an algorithm comes from.

use std::{
    fmt,
    panic::AssertUnwindSafe,
    path::{Path, PathBuf},
    sync::Arc,
};

use crate::Result;

/// A crate, or an artifact that was built from one.
pub trait Package: fmt::Debug + Send + Sync {
    /// Its folder or file, which a scenario that is written names it by.
    fn path(&self) -> &Path;

    /// The BPF object, whose programs are called `user__HOOK`. The first call may build it.
    fn object(&self) -> Result<Arc<[u8]>>;
}

/// What a file's `crate` key led to.
#[derive(Clone)]
pub(super) enum Provenance {
    /// Without the assertion, no type that holds an algorithm would be unwind safe.
    Loaded(Arc<AssertUnwindSafe<Arc<dyn Package>>>),
    /// The file was only read. Nothing is known of the parameters, so their settings stay text.
    Unbuilt {
        path: PathBuf,
        settings: Vec<(String, String)>,
    },
}

impl Provenance {
    pub(super) fn path(&self) -> &Path {
        match self {
            Self::Loaded(package) => package.path(),
            Self::Unbuilt { path, .. } => path,
        }
    }

    /// What tells it from another that was not built either.
    pub(super) fn unbuilt(&self) -> Option<(&Path, &[(String, String)])> {
        match self {
            Self::Loaded(_) => None,
            Self::Unbuilt { path, settings } => Some((path, settings)),
        }
    }
}

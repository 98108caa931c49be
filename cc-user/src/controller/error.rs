//! Why the controller could not do what it was asked.

use std::io;

use cc_core::{Kind, Remedy};

use super::privileges::is_privileged;

/// The result of anything in the controller.
pub type Result<T> = std::result::Result<T, Error>;

/// A failure, with its cause and the way out. It converts into [`cc_core::Error`], which keeps it
/// as its cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The process lacks the privileges.
    #[error("cannot {0}: this needs root; run it with sudo")]
    NeedsRoot(String),
    /// The kernel does not describe its own types.
    #[error("cannot read {path}: {cause}; use a kernel built with CONFIG_DEBUG_INFO_BTF=y")]
    NoBtf { path: String, cause: io::Error },
    /// The kernel lacks something that the programs use.
    #[error("this kernel {0}; use Linux 6.1 or later with CONFIG_BPF_JIT=y")]
    Unsupported(String),
    /// The kernel has changed in a way that this version of cclab cannot follow.
    #[error("this kernel {0}; use a newer cclab")]
    TooNew(String),
    /// The kernel's lockdown keeps BPF programs from reading its memory.
    #[error(
        "this kernel is locked down for confidentiality, which lets algorithms load but not list \
         their sockets; boot it with lockdown=integrity"
    )]
    LockedDown,
    /// The verifier would not take a program. `log` is all that it said.
    #[error("the kernel refused the program {program}: {cause}; see the verifier's log")]
    Refused {
        program: String,
        cause: String,
        log: String,
    },
    /// The verifier would not take a program because of this line of a crate.
    #[error("{place}: the kernel refuses this: {rule}; the verifier's log has more")]
    BreaksRule { place: String, rule: String },
    /// The BPF object is damaged, or was built from other sources.
    #[error("the BPF object is unusable: {0}; rebuild it")]
    BadObject(String),
    /// The algorithm is not a built-in one, and was not compiled for the kernel.
    #[error("`{0}` has no programs for the kernel")]
    NoPrograms(String),
    /// The algorithm's package could not give its BPF object.
    #[error("{0}")]
    Package(Box<cc_core::Error>),
    /// The kernel cannot know the algorithm by its name.
    #[error("the kernel cannot have `{name}`, since {reason}; give the algorithm another name")]
    BadName { name: String, reason: &'static str },
    /// Something else on the host is in the way.
    #[error("{0}")]
    Conflict(String),
    /// A system call failed.
    #[error("cannot {action}: {cause}")]
    System { action: String, cause: io::Error },
}

impl Error {
    /// Whether the thing asked for does not exist, as when it has just been freed.
    pub fn is_gone(&self) -> bool {
        matches!(self, Self::System { cause, .. } if cause.kind() == io::ErrorKind::NotFound)
    }

    /// The caller's choice that the way out speaks of.
    pub fn remedy(&self) -> Option<Remedy> {
        match self {
            Self::Refused { .. } | Self::BreaksRule { .. } => Some(Remedy::option("verbose")),
            Self::BadObject(_) => Some(Remedy::RebuildObject),
            _ => None,
        }
    }
}

impl From<Error> for cc_core::Error {
    fn from(error: Error) -> Self {
        let kind = match error {
            Error::Package(error) => return *error,
            Error::BadName { .. } => Kind::Invalid,
            Error::NeedsRoot(_)
            | Error::NoBtf { .. }
            | Error::Unsupported(_)
            | Error::TooNew(_)
            | Error::LockedDown => Kind::Unavailable,
            Error::NoPrograms(_) => Kind::Unsupported,
            Error::BreaksRule { .. } => Kind::Invalid,
            _ => Kind::System,
        };
        let text = error.to_string();
        // The system's own words are no way out, whatever their punctuation.
        let has_hint = !matches!(error, Error::System { .. });
        let converted = match text.rsplit_once("; ").filter(|_| has_hint) {
            Some((message, hint)) => Self::new(kind, message).with_hint(hint),
            None => Self::new(kind, text),
        };
        let remedies = error.remedy().into_iter();
        remedies
            .fold(converted, Self::with_remedy)
            .with_cause(error)
    }
}

/// Refuses `action` to a process without the privileges.
pub(super) fn require_root(action: impl std::fmt::Display) -> Result<()> {
    let refusal = || Error::NeedsRoot(action.to_string());
    is_privileged().then_some(()).ok_or_else(refusal)
}

/// Names what a failed call was for.
pub(super) trait Doing<T> {
    fn doing(self, action: impl std::fmt::Display) -> Result<T>;
}

impl<T, E: Into<io::Error>> Doing<T> for std::result::Result<T, E> {
    fn doing(self, action: impl std::fmt::Display) -> Result<T> {
        self.map_err(|cause| {
            let (action, cause): (_, io::Error) = (action.to_string(), cause.into());
            if cause.kind() == io::ErrorKind::PermissionDenied && !is_privileged() {
                Error::NeedsRoot(action)
            } else {
                Error::System { action, cause }
            }
        })
    }
}

/// The system's own error behind one of aya's.
pub(super) fn root_cause(error: impl std::error::Error + 'static) -> io::Error {
    let first: &(dyn std::error::Error + 'static) = &error;
    std::iter::successors(Some(first), |error| error.source())
        .find_map(|cause| cause.downcast_ref::<io::Error>()?.raw_os_error())
        .map_or_else(
            || io::Error::other(error.to_string()),
            io::Error::from_raw_os_error,
        )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_conversion_keeps_the_words_and_parts_them() {
        let error = Error::BadObject("it lacks reno".to_owned());
        let text = error.to_string();
        let converted = cc_core::Error::from(error);
        assert_eq!(converted.to_string(), text);
        assert_eq!(converted.hint(), Some("rebuild it"));
        assert_eq!(converted.remedies(), [Remedy::RebuildObject]);
        assert!(matches!(converted.cause(), Some(Error::BadObject(_))));

        let converted = cc_core::Error::from(Error::NeedsRoot("load".to_owned()));
        assert_eq!(converted.kind(), Kind::Unavailable);
        assert_eq!(converted.message(), "cannot load: this needs root");
    }
}

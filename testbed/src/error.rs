//! What can go wrong with a real network.

use std::io;

use cc_core::{Kind, Remedy, released::BadInput};

/// Why a network could not be built or a run could not finish. It converts into
/// [`cc_core::Error`], which keeps it as its cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A real network cannot run this experiment.
    #[error("a real network cannot run this scenario")]
    Refused(#[from] cc_core::Error),
    /// What the released functions give in place of [`Self::Refused`].
    #[doc(hidden)]
    #[error("a real network cannot run this scenario")]
    Scenario(#[from] BadInput),
    /// The process lacks the privileges.
    #[error("{NEEDS_ROOT}; {ROOT_HINT}")]
    NeedsRoot,
    /// A program that the run depends on is not installed.
    #[error("`{program}` is not installed: install the package `{package}`")]
    Missing {
        program: &'static str,
        package: &'static str,
    },
    /// A system call failed.
    #[error("cannot {action}")]
    System { action: String, source: io::Error },
    /// A program that the run depends on failed, or did not do what it was asked to.
    #[error("{0}")]
    Program(String),
    /// An [`Observer`](crate::Observer) failed.
    #[error(transparent)]
    Observer(Box<dyn std::error::Error + Send + Sync>),
}

const NEEDS_ROOT: &str = "real networks need root (CAP_SYS_ADMIN and CAP_NET_ADMIN)";
const ROOT_HINT: &str = "use sudo or a privileged container, or simulate the network";

impl From<Error> for cc_core::Error {
    fn from(error: Error) -> Self {
        let converted = match &error {
            Error::Refused(why) => return why.clone().at(&error),
            Error::Scenario(why) => Self::new(Kind::Unsupported, why).at(&error),
            Error::NeedsRoot => Self::new(Kind::Unavailable, NEEDS_ROOT)
                .with_hint(ROOT_HINT)
                .with_remedy(Remedy::engine("sim")),
            Error::Missing { program, package } => {
                cc_core::error!(
                    Unavailable,
                    "`{program}` is not installed";
                    "install the package `{package}`"
                )
            }
            Error::System { source, .. } => cc_core::error!(System, "{error}: {source}"),
            Error::Program(_) | Error::Observer(_) => Self::new(Kind::System, &error),
        };
        converted.with_cause(error)
    }
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Names what a failed system call was for.
pub(crate) trait Doing<T> {
    fn doing(self, action: impl std::fmt::Display) -> Result<T>;
}

impl<T, E: Into<io::Error>> Doing<T> for Result<T, E> {
    fn doing(self, action: impl std::fmt::Display) -> Result<T> {
        self.map_err(|source| Error::System {
            action: action.to_string(),
            source: source.into(),
        })
    }
}

//! The one error type: what kind of failure, where, why, and the way out.

use std::{fmt, io};

/// The result of anything that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What a caller can do about a failure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Kind {
    /// The input is wrong, whatever runs it.
    Invalid,
    /// The input is sound, but this engine, model or analysis does not cover it.
    Unsupported,
    /// The input is past a limit of size, time or memory.
    TooLarge,
    /// The machine lacks a privilege, a program or a kernel feature.
    Unavailable,
    /// A system call, a file or another program failed.
    System,
    /// The caller asked for the work to stop.
    Interrupted,
}

impl Kind {
    /// Whether the cause lies in what was asked for, rather than in the machine.
    pub fn is_input(self) -> bool {
        matches!(self, Self::Invalid | Self::Unsupported | Self::TooLarge)
    }
}

/// A choice of the caller's that gets past a failure. Libraries name it this way, and each front
/// end words it as its own flag or argument.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Remedy {
    /// Use the engine of this name.
    Engine(String),
    /// Use the fluid model of this name.
    Model(String),
    /// Use the analysis of this name.
    Analysis(String),
    /// Give the option of this name, in snake case, and this value if there is one to suggest.
    Option(String, Option<String>),
    /// Import the file as a measurement first.
    Import,
    /// Build the crate into an artifact.
    Build,
    /// Install the compiler and the linker for BPF.
    InstallTools,
    /// Load an algorithm for the whole host.
    Load,
    /// Look at what is loaded.
    Status,
    /// Build the BPF object again.
    RebuildObject,
}

impl Remedy {
    /// [`Self::Engine`].
    pub fn engine(name: &str) -> Self {
        Self::Engine(name.to_owned())
    }

    /// [`Self::Model`].
    pub fn model(name: &str) -> Self {
        Self::Model(name.to_owned())
    }

    /// [`Self::Analysis`].
    pub fn analysis(name: &str) -> Self {
        Self::Analysis(name.to_owned())
    }

    /// [`Self::Option`] without a value.
    pub fn option(name: &str) -> Self {
        Self::Option(name.to_owned(), None)
    }
}

/// The words for it within a library's sentence, which a front end may replace with its own.
impl fmt::Display for Remedy {
    fn fmt(&self, to: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Engine(name) => write!(to, "the {name} engine"),
            Self::Model(name) => write!(to, "the {name} model"),
            Self::Analysis(name) => write!(to, "the {name} analysis"),
            Self::Option(name, _) => write!(to, "the option `{name}`"),
            Self::Import => to.write_str("an import"),
            Self::Build => to.write_str("a build of the crate"),
            Self::InstallTools => to.write_str("an installation of the tools"),
            Self::Load => to.write_str("a load"),
            Self::Status => to.write_str("the status"),
            Self::RebuildObject => to.write_str("a new build of the BPF object"),
        }
    }
}

/// A failure. It is shown as `place: message; hint`.
///
/// ```
/// use cc_core::{Kind, experiment::Experiment};
///
/// let error = Experiment::parse("[[link]]\nrate = '10'").unwrap_err();
/// assert_eq!(error.kind(), Kind::Invalid);
/// assert_eq!(error.place(), Some("line 2, key `rate`"));
/// assert_eq!(error.message(), "`10` has no unit");
/// assert_eq!(error.hint(), Some("write a rate such as \"10Mbit\""));
/// ```
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Error(Box<Parts>);

#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
struct Parts {
    kind: Kind,
    place: Option<String>,
    message: String,
    hint: Option<String>,
    remedies: Vec<Remedy>,
    #[serde(skip)]
    source: Option<std::sync::Arc<dyn std::error::Error + Send + Sync>>,
}

impl PartialEq for Parts {
    fn eq(&self, other: &Self) -> bool {
        (self.kind, &self.place, &self.message, &self.hint)
            == (other.kind, &other.place, &other.message, &other.hint)
    }
}

impl Error {
    /// `message` names the cause, in lower case and without a full stop.
    pub fn new(kind: Kind, message: impl fmt::Display) -> Self {
        Self(Box::new(Parts {
            kind,
            place: None,
            message: message.to_string(),
            hint: None,
            remedies: Vec::new(),
            source: None,
        }))
    }

    /// An error of [`Kind::Invalid`].
    pub fn invalid(message: impl fmt::Display) -> Self {
        Self::new(Kind::Invalid, message)
    }

    /// The same error, within `place`: a file, a line, a flow. Outer places come first.
    #[must_use]
    pub fn at(mut self, place: impl fmt::Display) -> Self {
        self.0.place = Some(match self.0.place.take() {
            Some(inner) => format!("{place}: {inner}"),
            None => place.to_string(),
        });
        self
    }

    /// The same error with its way out, in words that name no flag or command.
    #[must_use]
    pub fn with_hint(mut self, hint: impl fmt::Display) -> Self {
        self.0.hint = Some(hint.to_string());
        self
    }

    /// The same error, with a choice that its hint speaks of.
    #[must_use]
    pub fn with_remedy(mut self, remedy: Remedy) -> Self {
        self.0.remedies.push(remedy);
        self
    }

    /// The same error as another kind.
    #[must_use]
    pub fn with_kind(mut self, kind: Kind) -> Self {
        self.0.kind = kind;
        self
    }

    /// The same error, holding the typed failure that its message already tells of.
    #[must_use]
    pub fn with_cause(mut self, cause: impl std::error::Error + Send + Sync + 'static) -> Self {
        self.0.source = Some(std::sync::Arc::new(cause));
        self
    }

    /// What kind of failure it is.
    pub fn kind(&self) -> Kind {
        self.0.kind
    }

    /// Where in the input it arose.
    pub fn place(&self) -> Option<&str> {
        self.0.place.as_deref()
    }

    /// The cause.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The way out.
    pub fn hint(&self) -> Option<&str> {
        self.0.hint.as_deref()
    }

    /// The choices that the hint speaks of.
    pub fn remedies(&self) -> &[Remedy] {
        &self.0.remedies
    }

    /// The typed failure behind it, such as an [`io::Error`], if it is a `T`.
    pub fn cause<T: std::error::Error + 'static>(&self) -> Option<&T> {
        self.0.source.as_deref()?.downcast_ref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, to: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(place) = self.place() {
            write!(to, "{place}: ")?;
        }
        to.write_str(self.message())?;
        self.hint().map_or(Ok(()), |hint| write!(to, "; {hint}"))
    }
}

// The message includes the cause, so a chain that also listed it would say it twice.
impl std::error::Error for Error {}

impl From<io::Error> for Error {
    fn from(cause: io::Error) -> Self {
        Self::new(Kind::System, &cause).with_cause(cause)
    }
}

/// Names what a failed system call was for.
pub trait Doing<T> {
    /// On failure, an error of [`Kind::System`] that reads "cannot `action`: cause".
    fn doing(self, action: impl fmt::Display) -> Result<T>;
}

impl<T, E: Into<io::Error>> Doing<T> for Result<T, E> {
    fn doing(self, action: impl fmt::Display) -> Result<T> {
        self.map_err(|cause| {
            let cause: io::Error = cause.into();
            Error::new(Kind::System, format_args!("cannot {action}: {cause}")).with_cause(cause)
        })
    }
}

/// Makes an [`Error`] from a [`Kind`], a message, and optionally a hint and its [`Remedy`]s. The
/// message and the hint are format strings.
///
/// ```
/// use cc_core::{Remedy, error};
///
/// let links = 3;
/// let remedy = Remedy::model("linux");
/// let error = error!(Unsupported, "there are {links} links"; "use the {} model", "linux"; remedy);
/// assert_eq!(error.to_string(), "there are 3 links; use the linux model");
/// ```
#[macro_export]
macro_rules! error {
    ($kind:ident, $($message:expr),+ $(; $($hint:expr),+ $(; $($remedy:expr),+)?)? $(,)?) => {
        $crate::Error::new($crate::Kind::$kind, format_args!($($message),+))
            $(.with_hint(format_args!($($hint),+)) $($(.with_remedy($remedy))+)?)?
    };
}

/// Returns early with an [`error!`].
#[macro_export]
macro_rules! fail {
    ($($error:tt)*) => {
        return Err($crate::error!($($error)*).into())
    };
}

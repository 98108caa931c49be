//! The error that [`Error`] replaces.

use std::fmt;

use crate::Error;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BadInput(pub String);

impl BadInput {
    pub fn new(message: impl Into<String>) -> Self {
        Self(message.into())
    }

    #[must_use]
    pub fn at(self, place: impl fmt::Display) -> Self {
        Self(format!("{place}: {}", self.0))
    }
}

impl fmt::Display for BadInput {
    fn fmt(&self, to: &mut fmt::Formatter<'_>) -> fmt::Result {
        to.write_str(&self.0)
    }
}

impl std::error::Error for BadInput {}

impl From<Error> for BadInput {
    fn from(error: Error) -> Self {
        Self(error.to_string())
    }
}

impl From<BadInput> for Error {
    fn from(error: BadInput) -> Self {
        Self::invalid(error)
    }
}

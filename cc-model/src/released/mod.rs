//! What release 0.1 made public and has since moved or been replaced, at its old paths. Each item
//! is a re-export or a thin call. Nothing else in this crate uses it, and it does not grow.
#![allow(missing_docs, reason = "the items that replace these have the docs")]

pub(crate) mod engines;
mod methods;
pub(crate) mod moved;
pub(crate) mod outcome;

/// Returns early with a [`BadInput`](crate::BadInput) made from a format string.
#[doc(hidden)]
#[macro_export]
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err($crate::BadInput(format!($($message)*)).into())
    };
}

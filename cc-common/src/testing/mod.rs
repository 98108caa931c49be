//! Tests for any algorithm, behind the feature `testing`.
//!
//! [`export!`](crate::export) runs the property tests, which [`Properties`] describes. For an
//! algorithm's own tests there are a bare [`socket`] and a [`Connection`] that feeds it ACKs.

mod connection;
mod declarations;
mod failure;
mod plain;
mod properties;
mod rng;
mod subject;
mod trial;

#[doc(hidden)]
pub use self::plain::PlainSample;
pub use self::{
    connection::{Connection, socket},
    failure::Failure,
    plain::PlainSocket,
    properties::{Properties, assert_properties},
};

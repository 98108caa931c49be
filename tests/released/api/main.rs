//! A program written against cclab 0.1.0, commit b7eda25. It must compile and pass for ever, so
//! no file in this folder is ever edited: if a change breaks it, the change breaks users too.
//!
//! `items` names every public item. `behaviour` and `traits` run what needs no root, and use
//! the exported macros.
#![cfg_attr(rustfmt, rustfmt::skip)]
#![allow(unused, reason = "most items are only there to be type-checked")]
#![allow(deprecated, reason = "a deprecated item must still work")]
#![allow(
    warnings, future_incompatible, missing_docs, unreachable_pub, unused_qualifications,
    clippy::all, clippy::nursery, clippy::pedantic, clippy::restriction,
    reason = "a later lint must not force an edit"
)]

#[macro_use]
mod pin;

mod behaviour;
mod items;
mod traits;

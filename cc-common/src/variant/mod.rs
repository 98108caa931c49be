//! Variants of BBR, which state only the rule that differs.
//!
//! A variant's parameters extend those of its base, and may have other defaults. One that differs
//! only in defaults needs no code: a scenario can set them.
//!
//! A variant that leaves its base's parameters out does not compile:
//!
//! ```compile_fail,E0080
//! # use cc_common::{algorithms::reno::Reno, kit::*, variant::bbr3};
//! #[derive(Clone, Copy, Debug, Default)]
//! pub struct Rules;
//!
//! impl bbr3::Variant for Rules {
//!     const INFO: &'static Info = Reno::INFO;
//! }
//!
//! export!(bbr3::Bbr<Rules>);
//! # fn main() {}
//! ```

pub mod bbr1;
pub mod bbr3;

//! Variants of BBRv3. Its state fills the socket's room, so a [`Variant`] keeps none of its own.
//!
//! This one takes a loss without a queue for noise, and hardly slows down:
//!
//! ```
//! use cc_common::{kit::*, variant::bbr3};
//!
//! params! {
//!     extends bbr3::PARAMS;
//!     NOISE_BETA = Param::fixed("noise_beta", 0.95, 0.5..=1.0), "beta when there is no queue";
//! }
//!
//! #[derive(Clone, Copy, Debug, Default)]
//! pub struct Wireless;
//!
//! impl bbr3::Variant for Wireless {
//!     const INFO: &'static Info = &Info {
//!         name: "wireless",
//!         about: "BBRv3 that backs off less from a loss without a queue",
//!         conduct: Conduct::Harmful,
//!         params: PARAMS.as_slice(),
//!     };
//!
//!     fn beta(sk: &impl Socket, model: &bbr3::Model) -> Option<Fixed> {
//!         let no_queue = clock::srtt_us(sk)? < Fixed::ratio(9, 8).of(model.min_rtt_us()?);
//!         no_queue.then(|| Fixed::param(sk, NOISE_BETA))
//!     }
//! }
//!
//! export!(bbr3::Bbr<Wireless>);
//! # fn main() {
//! #     cc_common::testing::Properties::default().seeds(0..6).check::<Exported>().unwrap();
//! # }
//! ```

pub use crate::bbr::v2::{Bbr, Model, Version as Variant};
use crate::{algorithms::bbr3, catalog::Params};

/// The parameters of BBRv3, with which a variant's must begin.
pub const PARAMS: Params = bbr3::PARAMS;

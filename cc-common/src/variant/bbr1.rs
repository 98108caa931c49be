//! Variants of BBRv1, whose [`Variant`] may keep 8 bytes of state.
//!
//! This one drains for as long as it takes, and at a gentler gain:
//!
//! ```
//! use cc_common::{kit::*, variant::bbr1};
//!
//! params! {
//!     extends bbr1::PARAMS.with_default("down_gain", 0.9);
//!     LIMIT = Param::count("limit", 20, 1..=100), "most RTTs spent draining";
//! }
//!
//! #[derive(Clone, Copy, Debug, Default)]
//! pub struct Patient;
//!
//! impl bbr1::Variant for Patient {
//!     const INFO: &'static Info = &Info {
//!         name: "patient",
//!         about: "BBRv1 that drains its whole queue after each probe",
//!         conduct: Conduct::Fair,
//!         params: PARAMS.as_slice(),
//!     };
//!
//!     fn update_cycle(
//!         &mut self,
//!         sk: &mut impl Socket,
//!         rs: &impl RateSample,
//!         cycle: &mut bbr1::Cycle,
//!         model: &bbr1::Model,
//!     ) {
//!         let over = if cycle.index() == bbr1::Cycle::DOWN {
//!             model.is_drained(sk, rs.prior_in_flight())
//!                 || cycle.has_lasted(sk, model, sk.param(LIMIT))
//!         } else {
//!             cycle.is_phase_over(sk, rs, model)
//!         };
//!         if over {
//!             cycle.advance(sk);
//!         }
//!     }
//! }
//!
//! export!(bbr1::Bbr<Patient>);
//! # fn main() {
//! #     cc_common::testing::Properties::default().seeds(0..6).check::<Exported>().unwrap();
//! # }
//! ```

pub use crate::bbr::v1::{Bbr, Cycle, CyclePhase, Model, Variant};
use crate::{bbr::v1, catalog::Params};

/// The parameters of BBRv1, with which a variant's must begin.
pub const PARAMS: Params = v1::params::PARAMS;

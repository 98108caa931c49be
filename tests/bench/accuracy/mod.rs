//! How far the simulator and the fluid model are from real Linux.
//!
//! `ACCURACY_SET` names a set: `grid`, or `random-SEED` for a fresh draw. `accuracy-measure`
//! measures it and stores it in `tests/data/accuracy`. `accuracy` judges the engines in
//! `ACCURACY_ON` against it, or against every stored set; `ACCURACY_WORST` lists the worst cases.

mod draw;
mod errors;
mod judge;
mod measure;
mod set;

pub const ALL: &[crate::Bench] = &[("accuracy", judge::run), ("accuracy-measure", measure::run)];

//! Runs the experiments of five papers, and judges each paper's claims by the results.
//!
//! ```no_run
//! use std::path::Path;
//!
//! use cclab::{
//!     lab::papers::{self, Options, Paper},
//!     progress::Silent,
//! };
//!
//! let folder = Path::new("zhang");
//! let found = papers::reproduce(Paper::Zhang, &Options::default(), folder, &mut Silent)?;
//! for claim in &found.claims {
//!     for judgement in &claim.verdicts {
//!         println!("{}, {}: {}", claim.id, judgement.source, judgement.verdict);
//!     }
//! }
//! # Ok::<(), cclab::Error>(())
//! ```
//!
//! Each paper has a folder here. Its `mod.rs` makes the runs on a `Bench`, which keeps them for a
//! later call, and draws the figures. Its `claims.rs` states what the paper says as conditions on
//! those runs.

mod bench;
mod claim;
mod findings;
mod mozo;
mod options;
mod paper;
mod part;
mod quantity;
mod report;
mod reproduce;
mod reproduction;
mod scherrer;
mod shelf;
mod shyamkumar;
mod source;
mod vardoyan;
mod verdict;
mod zhang;

pub use options::Options;
pub use paper::Paper;
pub use reproduce::reproduce;
pub use reproduction::Reproduction;
pub use verdict::{Evidence, JudgedClaim, Judgement, Verdict};

//! Runs a grid of scenarios on several engines into a folder, which a later call resumes.
//!
//! ```no_run
//! use std::{path::Path, sync::Arc};
//!
//! use cclab::{
//!     lab::{Fluid, Simulator, sweep::{Campaign, Options}},
//!     progress::Silent,
//! };
//!
//! let options = Options::on(vec![Arc::new(Simulator::default()), Arc::new(Fluid::default())]);
//! let campaign = Campaign::load(Path::new("grid.toml"), options, Path::new("out"), &mut Silent)?;
//! println!("{}", campaign.run(&mut Silent)?);
//! for point in campaign.points() {
//!     println!("{:?} {:?}", point.values, point.summary().map(|summary| summary.jain));
//! }
//! # Ok::<(), cclab::Error>(())
//! ```

mod campaign;
mod forecast;
mod grid;
mod job;
mod merge;
mod options;
mod plots;
mod progress;
mod publish;
mod scheduler;
mod tally;

pub use campaign::Campaign;
pub(super) use campaign::this_build;
pub use cc_model::sweep::{Point, Shard, Sweep};
pub use forecast::Forecast;
pub use merge::merge;
pub use options::Options;
pub use tally::Tally;

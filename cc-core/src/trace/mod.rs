//! The time series that every engine and importer writes. What a source does not know is `None`.

mod histogram;
mod observation;
mod recorder;
mod rows;

pub use histogram::Histogram;
pub use observation::{Observation, OwnSeries, series_name};
pub use recorder::{FlowBin, LinkBin, Recorder, Timeline};
pub use rows::{FlowRow, FlowTrace, LinkRow, LinkTrace, StateRow, Trace, Variable};

//! `cc_model::sweep`
#![cfg_attr(rustfmt, rustfmt::skip)]

use cc_model::BadInput;
use cc_model::scenario::Scenario;
use cc_model::summary::Summary;
use cc_model::sweep::{
    Axis, Folder, MAX_RUNS, Numbers, Plan, Point, Record, Run, Shard, Sweep, write_tables,
};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fmt::{Debug, Display};
use std::num::NonZeroUsize;
use std::path::Path;
use std::str::FromStr;

const _: usize = MAX_RUNS;
const _: fn(&Folder, &Path) -> std::io::Result<()> = write_tables;

exhaustive_struct!(Axis { key: String, labels: Vec<String> });
implements!(Axis:
    Clone + Debug + PartialEq + Eq + Serialize + DeserializeOwned + Shareable + Unwinds
);
const _: fn(&Axis) -> Option<Numbers> = Axis::numbers;

exhaustive_struct!(Numbers {
    values: Vec<f64>, suffix: &'static str, unit: String, unit_size: f64,
});
implements!(Numbers: Clone + Debug + PartialEq + Shareable + Unwinds);

implements!(Folder: Debug + Shareable + Unwinds);
const _: fn(&Path, Plan, NonZeroUsize) -> Result<Folder, BadInput> = Folder::new;
const _: fn(&Folder, &str) -> std::io::Result<()> = Folder::create;
const _: fn(&Path) -> Result<Folder, BadInput> = Folder::open;
const _: fn(&Folder) -> &Path = Folder::path;
const _: fn(&Folder) -> &Plan = Folder::plan;
const _: fn(&Folder) -> NonZeroUsize = Folder::shards;
const _: fn(&Folder) -> std::io::Result<String> = Folder::source;
const _: fn(&Folder, &Run) -> Option<Record> = Folder::get;
const _: fn(&Folder, &Run, &Record) -> std::io::Result<()> = Folder::put;
const _: fn(&Folder, &Run) -> std::io::Result<()> = Folder::discard;
fn folder_records(it: &Folder) -> impl Iterator<Item = (&Run, Record)> { Folder::records(it) }
fn folder_points(it: &Folder) -> impl Iterator<Item = Point> { Folder::points(it) }

exhaustive_struct!(Point {
    values: Vec<(String, String)>, engine: String, repeat: u32, record: Record,
});
implements!(Point: Clone + Debug + PartialEq + Shareable + Unwinds);
const _: for<'s> fn(&'s Point, &str) -> Option<&'s str> = Point::value;
const _: fn(&Point) -> Option<&Summary> = Point::summary;

fields!(Record { build: String, summary: Option<Summary>, error: Option<String> });
implements!(Record: Clone + Debug + PartialEq + Serialize + DeserializeOwned + Shareable + Unwinds);
const _: fn(&str, Result<Summary, String>) -> Record = Record::new;
const _: fn(&Record) -> bool = Record::is_valid;
const _: fn(&Record) -> u8 = Record::rank;

exhaustive_struct!(Plan {
    title: Option<String>, axes: Vec<Axis>, engines: Vec<String>, rivals: Vec<String>,
    runs: Vec<Run>,
});
implements!(Plan:
    Clone + Debug + PartialEq + Eq + Serialize + DeserializeOwned + Shareable + Unwinds
);
const _: fn(&Plan) -> usize = Plan::cells;
const _: fn(&Plan, usize) -> Vec<usize> = Plan::place;
const _: fn(&Plan, &Run) -> String = Plan::describe;

exhaustive_struct!(Run { id: String, engine: usize, cell: usize, repeat: u32 });
implements!(Run:
    Clone + Debug + PartialEq + Eq + Serialize + DeserializeOwned + Shareable + Unwinds
);

implements!(Shard:
    Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Display + FromStr<Err = BadInput>
    + Shareable + Unwinds
);
const _: fn(usize, usize) -> Shard = Shard::of_run;
const _: fn(Shard) -> usize = Shard::count;
const _: fn(Shard, usize) -> bool = Shard::has;

implements!(Sweep: Clone + Debug + Shareable + Unwinds);
const _: fn(&str, &Path) -> Result<Sweep, BadInput> = Sweep::parse_at;
const _: fn(&Sweep) -> &str = Sweep::source;
const _: fn(&Sweep) -> &Path = Sweep::folder;
const _: fn(&Sweep) -> &[Axis] = Sweep::axes;
const _: fn(&Sweep) -> usize = Sweep::cells;
const _: fn(&Sweep, usize) -> Result<Scenario, BadInput> = Sweep::scenario;

mod figures {
    use cc_model::summary::Summary;
    use cc_model::sweep::figures::{Disagreement, Estimate, Means, Metric, OperatingPoint};
    use cc_model::sweep::{Folder, Plan};
    use std::fmt::Debug;

    fields!(Metric { column: String, title: String, unit: (&'static str, f64) });
    implements!(Metric: Clone + Debug + Shareable + Unwinds);
    const _: fn(&Plan) -> Vec<Metric> = Metric::all;
    const _: fn(&Metric) -> String = Metric::label;
    const _: fn(&Metric, &Summary) -> Option<f64> = Metric::of;

    exhaustive_struct!(Estimate { mean: f64, ci95: Option<f64> });
    implements!(Estimate: Clone + Copy + Debug + PartialEq + Shareable + Unwinds);

    exhaustive_struct!(OperatingPoint {
        engine: usize,
        cca: String,
        throughput_bps: f64,
        rtt_s: f64,
    });
    implements!(OperatingPoint: Clone + Debug + PartialEq + Shareable + Unwinds);

    exhaustive_struct!(Disagreement {
        cells: usize,
        mean_absolute: f64,
        bias: f64,
        largest: f64,
        largest_in_cell: usize,
    });
    implements!(Disagreement: Clone + Copy + Debug + PartialEq + Shareable + Unwinds);

    fields!(Means { metrics: Vec<Metric>, operating_points: Vec<OperatingPoint> });
    implements!(Means: Clone + Debug + Shareable + Unwinds);
    const _: fn(&Folder) -> Means = Means::of;
    const _: fn(&Means, usize, usize, usize) -> Option<Estimate> = Means::get;
    fn means_disagreement(
        it: &Means,
        engine: usize,
        reference: usize,
        metric: usize,
        cells: impl Iterator<Item = usize>,
    ) -> Option<Disagreement> {
        Means::disagreement(it, engine, reference, metric, cells)
    }
}

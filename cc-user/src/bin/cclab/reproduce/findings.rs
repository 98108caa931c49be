//! The points of an experiment, to be asked for means.

use cc_core::{metrics, summary::Summary};
use cc_model::sweep::Point;

/// One figure of a summary.
pub type Metric = fn(&Summary) -> Option<f64>;

pub const JAIN: Metric = |summary| summary.jain;
pub const LOSS: Metric = |summary| summary.links.first()?.loss;
pub const OCCUPANCY: Metric = |summary| summary.links.first()?.queue_occupancy;
pub const UTILIZATION: Metric = |summary| summary.links.first()?.utilization;

/// Something that yields results: its name in a sweep, and in a table.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Source {
    pub engine: &'static str,
    pub label: &'static str,
}

pub const PAPER_MODEL: Source = Source {
    engine: "fluid:paper",
    label: "paper model",
};
pub const LINUX_MODEL: Source = Source {
    engine: "fluid",
    label: "linux model",
};
pub const SIMULATOR: Source = Source {
    engine: "sim",
    label: "simulator",
};
pub const SOCKETS: Source = Source {
    engine: "netns",
    label: "sockets",
};

/// Axes, each with the values that count.
pub type Filter<'a> = [(&'a str, &'a [&'a str])];

pub struct Findings {
    pub sources: Vec<Source>,
    pub points: Vec<Point>,
}

impl Findings {
    /// The values that an axis took, in order.
    pub fn values(&self, key: &str) -> Vec<&str> {
        let mut values = Vec::new();
        for value in self.points.iter().filter_map(|point| point.value(key)) {
            if !values.contains(&value) {
                values.push(value);
            }
        }
        values
    }

    /// Whether any point passes `filter`; the quick form of an experiment leaves most out.
    pub fn covers(&self, filter: &Filter) -> bool {
        self.points.iter().any(|point| passes(point, filter))
    }

    /// The mean over the valid points that pass `filter`.
    pub fn mean(&self, source: Source, filter: &Filter, metric: Metric) -> Option<f64> {
        let chosen = self
            .points
            .iter()
            .filter(|point| point.engine == source.engine && passes(point, filter));
        let valid = chosen
            .filter_map(Point::summary)
            .filter(|summary| summary.valid);
        metrics::mean_and_ci95(&valid.filter_map(metric).collect::<Vec<_>>()).map(|(mean, _)| mean)
    }
}

fn passes(point: &Point, filter: &Filter) -> bool {
    filter.iter().all(|(key, values)| {
        point
            .value(key)
            .is_some_and(|value| values.contains(&value))
    })
}

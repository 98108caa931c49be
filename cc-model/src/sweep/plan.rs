//! The list of a sweep's runs, and its division among machines.

use std::fmt;

use cc_core::{Result, fail};
use serde::{Deserialize, Serialize};

use super::{Axis, axis};

/// All that is needed to gather a sweep's points, without its scenario or its traces.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Plan {
    pub title: Option<String>,
    pub axes: Vec<Axis>,
    pub engines: Vec<String>,
    /// The algorithms that meet another one in some scenario.
    pub rivals: Vec<String>,
    /// By engine, then cell, then repeat, so that shards get equal shares of each engine.
    pub runs: Vec<Run>,
}

/// One scenario, on one engine, with one seed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Run {
    /// A hash, in hexadecimal, of all that decides the result.
    pub id: String,
    pub engine: usize,
    pub cell: usize,
    /// Counted from 1.
    pub repeat: u32,
}

impl Plan {
    pub fn cells(&self) -> usize {
        axis::cells(&self.axes)
    }

    /// Which value of each axis a cell has.
    pub fn place(&self, cell: usize) -> Vec<usize> {
        axis::place(&self.axes, cell)
    }

    /// A run for people: `sim, link.buffer = 1bdp, repeat 2`.
    pub fn describe(&self, run: &Run) -> String {
        let mut parts = vec![self.engines[run.engine].clone()];
        parts.extend((!self.axes.is_empty()).then(|| axis::describe(&self.axes, run.cell)));
        parts.extend((run.repeat > 1).then(|| format!("repeat {}", run.repeat)));
        parts.join(", ")
    }

    /// Whether every index is in range and every id is a safe name for a file.
    pub(super) fn is_sound(&self) -> bool {
        let cells = self.cells();
        let sound = |run: &Run| {
            run.engine < self.engines.len()
                && run.cell < cells
                && run.id.bytes().all(|byte| byte.is_ascii_hexdigit())
        };
        (1..=self.runs.len()).contains(&cells) && self.runs.iter().all(sound)
    }
}

/// Part `index`, counted from 1, of `count`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Shard {
    index: usize,
    count: usize,
}

impl Shard {
    /// The one of `count` shards that makes run number `run`.
    pub fn of_run(run: usize, count: usize) -> Self {
        Self {
            index: run % count + 1,
            count,
        }
    }

    pub fn count(self) -> usize {
        self.count
    }

    pub fn has(self, run: usize) -> bool {
        Self::of_run(run, self.count) == self
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, to: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(to, "{}/{}", self.index, self.count)
    }
}

impl Shard {
    /// Reads `I/N`, such as `3/8`.
    pub fn parse(text: &str) -> Result<Self> {
        let numbers: Vec<_> = text.split('/').map(|part| part.trim().parse()).collect();
        match numbers[..] {
            [Ok(index), Ok(count)] if (1..=count).contains(&index) => Ok(Self { index, count }),
            _ => fail!(Invalid, "write I/N with I from 1 to N, such as 3/8"),
        }
    }
}

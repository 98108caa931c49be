//! Linearizes a reduced model at its equilibrium, and checks the outcome by integrating it.

use std::collections::HashMap;

use cc_core::{
    Result,
    experiment::Experiment,
    fail,
    units::{show_number, show_time},
};
use nalgebra::{DMatrix, Schur};
use serde::Serialize;

use super::{
    equilibrium::{Regime, Rest},
    model::{Group, Model, merged},
    trajectory::{Point, State},
};
use crate::analyze::{Axis, Basin, Explanation, network::Network, numeric::slope};

/// The eigenvalues take the cube of this, and the slowest mode lasts four seconds for each flow.
const MAX_RTTS: usize = 400;
const MAX_FLOWS: usize = 10_000;
/// Eigenvalues that differ by less than this, per second, count as one. The differences that make
/// the Jacobian are good to about a hundredth of it.
const RESOLUTION: f64 = 1e-7;
/// A trajectory has settled when it stays this close.
const SETTLED: f64 = 0.01;
/// Its decay is measured between these distances, where the model is nearly linear.
const TAIL: (f64, f64) = (1e-3, 1e-4);
/// Unless the scenario says otherwise, the first flow has the link, and the others join with this
/// part of their share.
const NEWCOMER: f64 = 0.1;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Eigenvalue {
    /// Per second.
    pub re: f64,
    pub im: f64,
    pub multiplicity: usize,
}

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Stability {
    pub model: &'static str,
    /// Whether every disturbance dies out, those along a line of equilibria aside.
    pub stable: bool,
    /// The slowest first.
    pub eigenvalues: Vec<Eigenvalue>,
    /// Of the slowest mode that decays.
    pub time_constant_s: f64,
    /// The time in which that mode falls to 1%.
    pub convergence_s: f64,
    /// The time constant that the end of the integrated trajectory shows.
    pub integrated_time_constant_s: Option<f64>,
    /// When that trajectory came within 1% for good.
    pub settling_s: Option<f64>,
    pub equilibrium: Point,
    #[serde(flatten)]
    pub explanation: Explanation,
    pub trajectory: Vec<Point>,
    /// Trajectories from the edges of the map.
    #[serde(skip)]
    pub portrait: Vec<Vec<Point>>,
    pub map: Option<Basin>,
}

pub(in crate::analyze) fn stability(experiment: &Experiment, map: bool) -> Result<Stability> {
    let network = Network::from_the_start(experiment)?;
    let model = Model::of(&network)?;
    let rest = Rest::of(&model, &network)?;
    if let Some(why) = rest.why_none(experiment) {
        fail!(Unsupported, "{why} So there is nothing to be stable"; "give the flows one `rtt`");
    }
    let mut flows = rest.flows.clone();
    flows.sort_by(|a, b| a.rtt_s.total_cmp(&b.rtt_s));
    let groups = merged(flows);
    if groups.len() > MAX_RTTS || rest.flows.len() > MAX_FLOWS {
        fail!(
            Unsupported,
            "this analysis takes up to {MAX_FLOWS} flows with {MAX_RTTS} different RTTs"
        );
    }
    let eigenvalues = eigenvalues(&model, &rest, &groups)?;
    let decaying = eigenvalues.iter().find(|value| value.re < 0.0);
    let time_constant_s = decaying.map_or(1.0, |value| -1.0 / value.re);
    let study = Study {
        resting: groups
            .iter()
            .map(|group| (group.rtt_s.to_bits(), group.estimate))
            .collect(),
        shortest_rtt_s: groups[0].rtt_s,
        // Enough to come from a thousand times the equilibrium to the end of the tail.
        horizon_s: 25.0 * time_constant_s,
        model,
        rest,
    };
    let trajectory = study.run(study.initial(&network), 1.0, TAIL.1);
    let mut answer = Stability {
        model: model.name(),
        stable: eigenvalues.iter().all(|value| value.re <= 0.0),
        eigenvalues,
        time_constant_s,
        convergence_s: -time_constant_s * SETTLED.ln(),
        integrated_time_constant_s: tail_time_constant_s(&trajectory),
        settling_s: settling_s(&trajectory),
        equilibrium: study.point(&study.scaled(1.0, 1.0, study.rest.queue_s)),
        explanation: Explanation::default(),
        trajectory,
        portrait: Vec::new(),
        map: None,
    };
    if map {
        (answer.portrait, answer.map) = (study.portrait(), Some(study.map()));
    }
    answer.explanation = Explanation {
        meaning: meaning(&answer, &study),
        assumptions: model.assumptions(),
    };
    Ok(answer)
}

/// Flows that are alike can only move together or against each other. The second kind of motion
/// leaves the load alone, so each group gives that eigenvalue by itself, and the matrix needs only
/// one row for each group.
fn eigenvalues(model: &Model, rest: &Rest, groups: &[Group]) -> Result<Vec<Eigenvalue>> {
    // The paper takes the side of the kink on which there is a queue and the windows bind.
    let queue_s = rest.queue_s + 1e-12 * groups[0].rtt_s;
    let load = model.load(groups, queue_s);
    let with_queue = rest.regime == Regime::Deep;
    let size = groups.len() + usize::from(with_queue);
    let mut jacobian = DMatrix::zeros(size, size);
    let mut values = Vec::new();
    let load_by_queue = slope(
        |queue_s| model.load(groups, queue_s),
        queue_s,
        groups[0].rtt_s,
    );
    for (row, &group) in groups.iter().enumerate() {
        let own = |estimate| model.drift(Group { estimate, ..group }, load, queue_s);
        let by_own = slope(own, group.estimate, group.estimate);
        let by_load = slope(|load| model.drift(group, load, queue_s), load, 1.0);
        for (column, other) in groups.iter().enumerate() {
            let load_by_other = other.count * model.gains(other.rtt_s, queue_s).cruising;
            jacobian[(row, column)] =
                by_load * load_by_other + if row == column { by_own } else { 0.0 };
            if with_queue {
                jacobian[(size - 1, column)] = load_by_other;
            }
        }
        if with_queue {
            let by_queue = slope(
                |queue_s| model.drift(group, load, queue_s),
                queue_s,
                group.rtt_s,
            );
            jacobian[(row, size - 1)] = by_queue + by_load * load_by_queue;
            jacobian[(size - 1, size - 1)] = load_by_queue;
        }
        values.push(Eigenvalue {
            re: by_own,
            im: 0.0,
            multiplicity: group.count as usize - 1,
        });
    }
    let Some(schur) = Schur::try_new(jacobian, 1e-13, 1000 * size) else {
        fail!(Unsupported, "the eigenvalues did not converge"; "try fewer different RTTs");
    };
    let together = schur.complex_eigenvalues();
    values.extend(together.iter().map(|value| Eigenvalue {
        re: value.re,
        im: value.im,
        multiplicity: 1,
    }));
    values.retain(|value| value.multiplicity > 0);
    for part in values
        .iter_mut()
        .flat_map(|value| [&mut value.re, &mut value.im])
    {
        *part = if part.abs() < RESOLUTION { 0.0 } else { *part };
    }
    values.sort_by(|a, b| b.re.total_cmp(&a.re));
    values.dedup_by(|next, kept| {
        let same = (next.re - kept.re).hypot(next.im - kept.im) < RESOLUTION;
        kept.multiplicity += if same { next.multiplicity } else { 0 };
        same
    });
    Ok(values)
}

struct Study {
    model: Model,
    rest: Rest,
    /// The estimate at the equilibrium, by the bits of the RTT.
    resting: HashMap<u64, f64>,
    shortest_rtt_s: f64,
    horizon_s: f64,
}

impl Study {
    fn initial(&self, network: &Network<'_>) -> State {
        let flows = network
            .experiment
            .flows
            .iter()
            .zip(&self.rest.flows)
            .enumerate();
        let flows = flows.map(|(at, (flow, &resting))| {
            let incumbent = at == 0 && network.count() > 1.0;
            let default = if incumbent {
                1.0
            } else {
                NEWCOMER * resting.estimate
            };
            let given = flow
                .initial
                .bandwidth_bps
                .map(|bps| bps / network.capacity_bps);
            Group {
                estimate: given.unwrap_or(default),
                ..resting
            }
        });
        let queue_s = network.link.initial_queue_pkt.unwrap_or(0.0) / network.capacity_pps();
        State {
            time_s: 0.0,
            groups: merged(flows),
            queue_s: queue_s.min(self.model.buffer_s),
        }
    }

    /// The equilibrium's estimates, the first flow's times `first` and the others' times `others`.
    fn scaled(&self, first: f64, others: f64, queue_s: f64) -> State {
        let flows = self.rest.flows.iter().enumerate().map(|(at, &flow)| Group {
            estimate: flow.estimate * if at == 0 { first } else { others },
            ..flow
        });
        State {
            time_s: 0.0,
            groups: merged(flows),
            queue_s,
        }
    }

    fn point(&self, state: &State) -> Point {
        let total_estimate = state.total_estimate();
        let off =
            |group: &Group| (group.estimate / self.resting[&group.rtt_s.to_bits()] - 1.0).abs();
        let estimates = match self.rest.split_is_free(&self.model) {
            true => (total_estimate - 1.0).abs(),
            false => state.groups.iter().map(off).fold(0.0, f64::max),
        };
        let excess_s = state.queue_s - self.rest.queue_s;
        let excess_s = if self.rest.queue_is_free(&self.model) {
            excess_s.max(0.0)
        } else {
            excess_s
        };
        Point {
            time_s: state.time_s,
            queue_delay_s: state.queue_s,
            total_estimate,
            first_estimate: state.groups[0].estimate,
            distance: estimates.max(excess_s.abs() / self.shortest_rtt_s),
        }
    }

    /// Runs until the state is within `goal`. Points are spaced by a fiftieth of the time gone by.
    fn run(&self, mut state: State, coarseness: f64, goal: f64) -> Vec<Point> {
        let mut points = vec![self.point(&state)];
        while let Some(last) = points
            .last()
            .filter(|last| last.distance > goal && last.time_s < self.horizon_s)
        {
            let due_s = 1.02 * last.time_s + self.shortest_rtt_s.min(1.0) / 10.0;
            while state.time_s < due_s {
                state.advance(&self.model, self.shortest_rtt_s, coarseness);
            }
            points.push(self.point(&state));
        }
        points
    }

    fn longest_queue_s(&self) -> f64 {
        (2.0 * self.rest.queue_s)
            .max(self.shortest_rtt_s / 2.0)
            .min(self.model.buffer_s)
    }

    fn portrait(&self) -> Vec<Vec<Point>> {
        let starts = [0.4, 0.7, 1.3, 1.6].into_iter().flat_map(|scale| {
            [0.0, 0.5, 1.0].map(|share| self.scaled(scale, scale, share * self.longest_queue_s()))
        });
        starts.map(|state| self.run(state, 2.0, TAIL.0)).collect()
    }

    fn map(&self) -> Basin {
        let x = Axis::linear("first flow's estimate over its equilibrium", 0.0, 2.0);
        let y = Axis::linear("queueing delay (ms)", 0.0, 1e3 * self.longest_queue_s());
        Basin::map(x, y, |first, queue_ms| {
            settling_s(&self.run(self.scaled(first, 1.0, queue_ms / 1e3), 8.0, SETTLED / 3.0))
        })
    }
}

fn settling_s(trajectory: &[Point]) -> Option<f64> {
    let last_outside = trajectory
        .iter()
        .rposition(|point| point.distance > SETTLED);
    trajectory
        .get(last_outside.map_or(0, |at| at + 1))
        .map(|point| point.time_s)
}

fn tail_time_constant_s(trajectory: &[Point]) -> Option<f64> {
    let from = trajectory.iter().rfind(|point| point.distance > TAIL.0)?;
    let to = trajectory
        .last()
        .filter(|to| to.distance > 0.0 && to.distance <= TAIL.1)?;
    Some((to.time_s - from.time_s) / (from.distance / to.distance).ln())
}

fn meaning(answer: &Stability, study: &Study) -> Vec<String> {
    let verdict = match answer.stable {
        true => format!(
            "The equilibrium is stable. The slowest disturbance decays with a time constant of \
             {}, and so falls to 1% in {}.",
            show_time(answer.time_constant_s),
            show_time(answer.convergence_s)
        ),
        false => format!(
            "The equilibrium is unstable: a disturbance grows at {} per second.",
            show_number(answer.eigenvalues[0].re)
        ),
    };
    let neutral = study.rest.split_is_free(&study.model).then(|| {
        "That holds for the queue and the total rate. The zero eigenvalues belong to the split \
         between the flows, which nothing restores: unfairness stays."
            .to_owned()
    });
    let integrated = match answer.settling_s {
        Some(settling_s) => format!(
            "Integrated from its initial state, the model is within 1% after {}.",
            show_time(settling_s)
        ),
        None => format!(
            "Integrated from its initial state, the model has not settled after {}.",
            show_time(study.horizon_s)
        ),
    };
    [Some(verdict), neutral, Some(integrated)]
        .into_iter()
        .flatten()
        .collect()
}

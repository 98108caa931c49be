//! Whether the average flow returns to its fixed point: by theory, and by solving the model.

use cc_core::{
    Remedy, Result,
    experiment::Experiment,
    fail,
    units::{show_number, show_time},
};
use serde::Serialize;

use super::{
    Lyapunov, NO_QUEUE, Nyquist,
    fixed_point::{AverageFlow, FixedPoint},
    trajectory::Trajectory,
};
use crate::{
    analyze::{Axis, Basin, Explanation, network::Network},
    fluid::window::{Function, Htcp},
};

/// Times here are in epochs: the time between losses at the fixed point.
const HORIZON_EPOCHS: std::ops::RangeInclusive<f64> = 40.0..=400.0;
/// A flow has converged once it has stayed near the fixed point for this long.
const HOLD_EPOCHS: f64 = 5.0;
/// How near, for the window and for the time since a loss. CUBIC's plateau makes the second
/// converge as the cube root of the first.
const NEAR: (f64, f64) = (0.01, 0.05);
/// Beyond this many round trips in an epoch, a trajectory takes minutes.
const MAX_RTTS_PER_EPOCH: f64 = 100_000.0;
const POINTS: f64 = 1000.0;
/// The reference that Leith and Shorten recommend, for a flow that has no RTT scaling of its own.
const REFERENCE_RTT_S: f64 = 0.1;

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Point {
    pub time_s: f64,
    pub cwnd_pkt: f64,
    pub w_max_pkt: f64,
    pub since_loss_s: f64,
    /// The distance from the fixed point, with packets and seconds as they are.
    pub norm: f64,
    /// For CUBIC, equation 17.
    pub lyapunov: Option<f64>,
    /// For CUBIC, what equation 18 allows the norm.
    pub bound: Option<f64>,
}

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Stability {
    pub model: &'static str,
    /// Whether theory says that small disturbances die out.
    pub stable: bool,
    pub fixed_point: FixedPoint,
    pub lyapunov: Option<Lyapunov>,
    /// Whether the norm stayed within CUBIC's bound at every step.
    pub within_bound: Option<bool>,
    /// For Reno and H-TCP: as the scenario has it, then H-TCP with its RTT scaling switched.
    pub nyquist: Vec<Nyquist>,
    /// When the trajectory from the initial state came near the fixed point for good.
    pub settling_s: Option<f64>,
    #[serde(flatten)]
    pub explanation: Explanation,
    pub trajectory: Vec<Point>,
    pub map: Option<Basin>,
}

pub(in crate::analyze) fn stability(experiment: &Experiment, map: bool) -> Result<Stability> {
    let network = Network::from_the_start(experiment)?;
    network.require_drop_tail()?;
    let flow = AverageFlow::of(&network)?;
    let initial = &experiment.flows[0].initial;
    if experiment.flows.iter().any(|flow| flow.initial != *initial)
        || network.link.initial_queue_pkt.is_some()
    {
        fail!(
            Unsupported,
            "this analysis follows one average flow without a queue, so it takes one `initial` \
             and no `initial_queue`";
            "the NHPL simulation takes an `initial` for each flow";
            Remedy::analysis("nhpl")
        );
    }
    let point = flow.fixed_point();
    if point.since_loss_s / flow.rtt_s > MAX_RTTS_PER_EPOCH {
        fail!(
            Unsupported,
            "losses are {} apart, over {MAX_RTTS_PER_EPOCH} round trips, which is too long to \
             follow",
            show_time(point.since_loss_s);
            "the fixed point can still be found";
            Remedy::analysis("equilibrium")
        );
    }
    let epochs = (experiment.duration_s / point.since_loss_s)
        .clamp(*HORIZON_EPOCHS.start(), *HORIZON_EPOCHS.end());
    let study = Study {
        flow,
        point,
        horizon_s: epochs * point.since_loss_s,
    };
    let (lyapunov, nyquist) = match flow.function {
        Function::Cubic(cubic) => (Some(Lyapunov::new(cubic, point, flow.rtt_s)), vec![]),
        Function::Reno(_) => (None, vec![Nyquist::of(flow)]),
        Function::Htcp(htcp) => {
            let reference_rtt_s = htcp.reference_rtt_s.xor(Some(REFERENCE_RTT_S));
            let function = Function::Htcp(Htcp {
                reference_rtt_s,
                ..htcp
            });
            (
                None,
                vec![
                    Nyquist::of(flow),
                    Nyquist::of(AverageFlow { function, ..flow }),
                ],
            )
        }
    };
    // By default well inside the unit square, to which the paper's bound is limited.
    let start = Trajectory::new(
        flow,
        initial.w_max_pkt.unwrap_or(point.cwnd_pkt + 0.05),
        initial
            .since_loss_s
            .unwrap_or(point.since_loss_s - (point.since_loss_s / 10.0).min(0.5)),
    );
    let (trajectory, settling_s, within_bound) = study.trace(start, lyapunov);
    let mut answer = Stability {
        model: "mwli",
        stable: lyapunov.is_some_and(|v| v.lambda_min > 0.0)
            || nyquist.first().is_some_and(|n| n.stable),
        fixed_point: point,
        lyapunov,
        within_bound,
        nyquist,
        settling_s,
        explanation: Explanation::default(),
        trajectory,
        map: map.then(|| study.map()),
    };
    answer.explanation = Explanation {
        meaning: meaning(&answer, &study),
        assumptions: flow.assumptions(NO_QUEUE),
    };
    Ok(answer)
}

struct Study {
    flow: AverageFlow,
    point: FixedPoint,
    horizon_s: f64,
}

impl Study {
    /// Shows each step to `watch`, which ends the run by returning false. Gives the settling time.
    fn run(
        &self,
        mut state: Trajectory,
        mut watch: impl FnMut(&Trajectory, bool) -> bool,
    ) -> Option<f64> {
        let FixedPoint {
            cwnd_pkt,
            since_loss_s,
            ..
        } = self.point;
        let mut near_since_s = None;
        loop {
            let near = (state.w_max_pkt - cwnd_pkt).abs() <= NEAR.0 * cwnd_pkt
                && (state.since_loss_s - since_loss_s).abs() <= NEAR.1 * since_loss_s;
            near_since_s = near.then(|| near_since_s.unwrap_or(state.time_s));
            let settled_s =
                near_since_s.filter(|since_s| state.time_s - since_s >= HOLD_EPOCHS * since_loss_s);
            if !watch(&state, settled_s.is_some()) || state.time_s >= self.horizon_s {
                return settled_s;
            }
            state.advance(since_loss_s / 100.0);
        }
    }

    fn trace(
        &self,
        start: Trajectory,
        lyapunov: Option<Lyapunov>,
    ) -> (Vec<Point>, Option<f64>, Option<bool>) {
        let offsets = |state: &Trajectory| {
            (
                state.w_max_pkt - self.point.cwnd_pkt,
                state.since_loss_s - self.point.since_loss_s,
            )
        };
        let value = |(x1, x2)| lyapunov.map(|function| function.value(x1, x2));
        let initial_value = value(offsets(&start));
        let bound = |time_s| Some(lyapunov?.bound(initial_value?, time_s));
        let (mut points, mut within) = (Vec::<Point>::new(), true);
        let settling_s = self.run(start, |state, _| {
            let (x1, x2) = offsets(state);
            let norm = (x1 * x1 + x2 * x2).sqrt();
            if state.time_s >= points.len() as f64 * self.horizon_s / POINTS {
                points.push(Point {
                    time_s: state.time_s,
                    cwnd_pkt: state.window_pkt,
                    w_max_pkt: state.w_max_pkt,
                    since_loss_s: state.since_loss_s,
                    norm,
                    lyapunov: value((x1, x2)),
                    bound: bound(state.time_s),
                });
            }
            // The bound barely moves between two points. The margin is for a start on the fixed
            // point.
            within &= points
                .last()
                .and_then(|last| last.bound)
                .is_none_or(|bound| norm <= bound + 1e-6);
            true
        });
        (points, settling_s, lyapunov.map(|_| within))
    }

    fn map(&self) -> Basin {
        // On a long path the basin is a few packets wide.
        let x = Axis::around_zero("initial w_max, in % off the fixed point");
        let y = Axis::linear("initial since_loss over the fixed point's", 0.0, 2.0);
        Basin::map(x, y, |w_max, since_loss| {
            let (w_max_pkt, since_loss_s) = (
                (1.0 + w_max / 100.0) * self.point.cwnd_pkt,
                since_loss * self.point.since_loss_s,
            );
            self.run(
                Trajectory::new(self.flow, w_max_pkt, since_loss_s),
                |_, settled| !settled,
            )
        })
    }
}

fn meaning(answer: &Stability, study: &Study) -> Vec<String> {
    let mut meaning = Vec::new();
    if let (Some(within), Some(first)) = (answer.within_bound, answer.trajectory.first()) {
        let verdict = if answer.stable {
            "CUBIC's fixed point is locally stable: near it, the Lyapunov-Razumikhin function (17) \
             falls. The proof says nothing of starts further away."
        } else {
            "The Lyapunov-Razumikhin function (17) does not prove this fixed point stable."
        };
        meaning.push(verdict.into());
        let point = answer.fixed_point;
        let inside = (first.w_max_pkt - point.cwnd_pkt).abs() < 1.0
            && (first.since_loss_s - point.since_loss_s).abs() < 1.0;
        meaning.push(format!(
            "The distance from it {} the convergence bound (18){}.",
            if within { "stays within" } else { "exceeds" },
            if inside {
                ""
            } else {
                ", which is only claimed for starts within one packet and one second of it"
            }
        ));
    }
    meaning.extend(answer.nyquist.iter().map(|nyquist| {
        let subject = match nyquist.rtt_scaling {
            Some(true) => "With RTT scaling the",
            Some(false) => "Without RTT scaling the",
            None => "The",
        };
        let verdict = if nyquist.stable {
            "stable"
        } else {
            "unstable, so the window keeps oscillating"
        };
        format!(
            "{subject} fixed point is {verdict}: the loop's gain is {}, and the Nyquist contour \
             circles -1 from {} on.",
            show_number(nyquist.gain),
            show_number(nyquist.critical_gain)
        )
    }));
    meaning.push(match answer.settling_s {
        Some(settling_s) => format!(
            "From its initial state the flow converges, in {}.",
            show_time(settling_s)
        ),
        None => format!(
            "From its initial state the flow has not converged after {}.",
            show_time(study.horizon_s)
        ),
    });
    meaning
}

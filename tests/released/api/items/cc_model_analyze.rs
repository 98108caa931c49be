//! `cc_model::analyze`
#![cfg_attr(rustfmt, rustfmt::skip)]

use cc_model::analyze::{Axis, Basin, Explanation, Stability, equilibrium, stability};
use cc_model::scenario::Scenario;
use cc_model::{BadInput, Outcome};
use serde::Serialize;
use std::fmt::Debug;

const _: fn(&Scenario) -> Result<Outcome, BadInput> = equilibrium;
const _: fn(&Scenario, bool) -> Result<Stability, BadInput> = stability;

exhaustive_struct!(Axis { name: &'static str, values: Vec<f64> });
implements!(Axis: Clone + Debug + Serialize + Shareable + Unwinds);

exhaustive_struct!(Basin { x: Axis, y: Axis, settling_s: Vec<Vec<Option<f64>>>, converged: f64 });
implements!(Basin: Clone + Debug + Serialize + Shareable + Unwinds);

exhaustive_struct!(Explanation { meaning: Vec<String>, assumptions: Vec<String> });
implements!(Explanation: Clone + Debug + Default + PartialEq + Serialize + Shareable + Unwinds);

exhaustive_enum!(Stability {
    Bbr(Box<cc_model::analyze::bbr::Stability>), Mwli(Box<cc_model::analyze::mwli::Stability>),
});
implements!(Stability: Clone + Debug + Serialize + Shareable + Unwinds);

mod bbr {
    use cc_model::analyze::bbr::{Eigenvalue, Point, Stability};
    use cc_model::analyze::{Basin, Explanation};
    use serde::Serialize;
    use std::fmt::Debug;

    exhaustive_struct!(Eigenvalue { re: f64, im: f64, multiplicity: usize });
    implements!(Eigenvalue: Clone + Copy + Debug + PartialEq + Serialize + Shareable + Unwinds);

    fields!(Stability {
        model: &'static str, stable: bool, eigenvalues: Vec<Eigenvalue>, time_constant_s: f64,
        convergence_s: f64, integrated_time_constant_s: Option<f64>, settling_s: Option<f64>,
        equilibrium: Point, explanation: Explanation, trajectory: Vec<Point>,
        portrait: Vec<Vec<Point>>, map: Option<Basin>,
    });
    implements!(Stability: Clone + Debug + Serialize + Shareable + Unwinds);

    exhaustive_struct!(Point {
        time_s: f64,
        queue_delay_s: f64,
        total_estimate: f64,
        first_estimate: f64,
        distance: f64,
    });
    implements!(Point: Clone + Copy + Debug + Serialize + Shareable + Unwinds);
}

mod calculus {
    use cc_model::BadInput;
    use cc_model::analyze::Explanation;
    use cc_model::analyze::calculus::{
        Bounds, Curve, Estimates, FlowBounds, Path, ProbeRtt, Range, ScenarioBounds, bounds,
        of_scenario,
    };
    use cc_model::scenario::Scenario;
    use serde::Serialize;
    use std::fmt::Debug;

    const _: fn(Path, Estimates, ProbeRtt) -> Bounds = bounds;
    const _: fn(&Scenario, Estimates) -> Result<ScenarioBounds, BadInput> = of_scenario;

    fields!(Bounds {
        throughput_bps: Range, utilization: Range, delay_s: Range, queue_bytes: Range,
        rtt_estimates_s: Vec<f64>, probe_rtt_drains: bool, estimate_bounded: bool,
        packet_check_error: Option<f64>,
    });
    implements!(Bounds: Clone + Debug + PartialEq + Serialize + Shareable + Unwinds);

    exhaustive_struct!(Estimates { bandwidth: f64, rtt: f64, gain: f64 });
    implements!(Estimates:
        Clone + Copy + Debug + PartialEq + Serialize + Default + Shareable + Unwinds
    );

    exhaustive_struct!(Path { rate_bps: f64, rtt_s: f64, packet_bytes: u32 });
    implements!(Path: Clone + Copy + Debug + PartialEq + Serialize + Shareable + Unwinds);

    exhaustive_struct!(ProbeRtt {
        interval_s: f64,
        interval_ratio: f64,
        duration_s: f64,
        window_pkt: f64,
        window_gain: f64,
    });
    implements!(ProbeRtt: Clone + Copy + Debug + PartialEq + Serialize + Shareable + Unwinds);
    const _: ProbeRtt = ProbeRtt::STOCK;
    const _: fn(ProbeRtt) -> ProbeRtt = ProbeRtt::with_constant_ratio;
    const _: fn(ProbeRtt) -> ProbeRtt = ProbeRtt::with_half_bdp;

    exhaustive_struct!(Range { lower: f64, upper: f64 });
    implements!(Range: Clone + Copy + Debug + PartialEq + Serialize + Shareable + Unwinds);

    implements!(Curve: Clone + Debug + Shareable + Unwinds);
    const _: fn(f64) -> Curve = Curve::delay;
    const _: fn(f64) -> Curve = Curve::rate;
    const _: fn(&Curve, f64) -> Curve = Curve::plus;
    const _: fn(&Curve, f64) -> f64 = Curve::at;
    const _: fn(&Curve, &Curve) -> Curve = Curve::min;
    const _: fn(&Curve, &Curve) -> Curve = Curve::convolve;
    const _: fn(&Curve, f64) -> Curve = Curve::closure;
    const _: fn(&Curve, &Curve, f64, f64) -> f64 = Curve::backlog;
    const _: fn(&Curve, &Curve, f64, f64) -> f64 = Curve::wait;

    fields!(FlowBounds {
        name: String,
        path: Path,
        estimates: Estimates,
        probe_rtt: ProbeRtt,
        stock: Bounds,
        constant_ratio: Bounds,
        half_bdp: Bounds,
    });
    implements!(FlowBounds: Clone + Debug + Serialize + Shareable + Unwinds);

    fields!(ScenarioBounds { flows: Vec<FlowBounds>, explanation: Explanation });
    implements!(ScenarioBounds: Clone + Debug + Serialize + Shareable + Unwinds);
}

mod modes {
    use cc_model::BadInput;
    use cc_model::analyze::Explanation;
    use cc_model::analyze::modes::{Fit, Input, Method, Modes, Sample, has_probe_rtt, identify};
    use cc_model::trace::FlowTrace;
    use serde::Serialize;
    use std::fmt::Debug;

    const _: fn(&FlowTrace) -> bool = has_probe_rtt;
    const _: fn(&FlowTrace, f64, u64) -> Result<Modes, BadInput> = identify;

    fieldless_enum!(Input { Throughput, State });
    implements!(Input: Clone + Copy + Debug + PartialEq + Eq + Serialize + Shareable + Unwinds);

    fieldless_enum!(Method { KLinreg, KMeans });
    implements!(Method: Clone + Copy + Debug + PartialEq + Eq + Serialize + Shareable + Unwinds);

    fields!(Fit {
        input: Input, method: Method, modes: usize, residual: f64, agreement: f64,
        probe_rtt_f1: f64, probe_bw_in_one_mode: f64, assignment: Vec<usize>,
    });
    implements!(Fit: Clone + Debug + Serialize + Shareable + Unwinds);

    exhaustive_struct!(Sample { time_s: f64, rate_bps: f64, in_probe_rtt: bool });
    implements!(Sample: Clone + Copy + Debug + Shareable + Unwinds);

    fields!(Modes {
        flow: String, sample_count: usize, probe_rtt_count: usize, fits: Vec<Fit>,
        explanation: Explanation, samples: Vec<Sample>,
    });
    implements!(Modes: Clone + Debug + Serialize + Shareable + Unwinds);
    const _: fn(&Modes, Input, Method) -> Option<&Fit> = Modes::best;
}

mod mwli {
    use cc_model::analyze::mwli::{
        FixedPoint, Lyapunov, Nyquist, Point, Stability, fixed_point, nhpl,
    };
    use cc_model::analyze::{Basin, Explanation};
    use cc_model::scenario::Scenario;
    use cc_model::{BadInput, Outcome};
    use serde::Serialize;
    use std::fmt::Debug;

    const _: fn(&Scenario) -> Result<FixedPoint, BadInput> = fixed_point;
    const _: fn(&Scenario) -> Result<Outcome, BadInput> = nhpl;

    exhaustive_struct!(FixedPoint { cwnd_pkt: f64, since_loss_s: f64, loss: f64 });
    implements!(FixedPoint: Clone + Copy + Debug + PartialEq + Serialize + Shareable + Unwinds);

    exhaustive_struct!(Lyapunov {
        x1_weight: f64,
        x2_weight: f64,
        epsilon0: f64,
        epsilon1: f64,
        lambda_min: f64,
    });
    implements!(Lyapunov: Clone + Copy + Debug + PartialEq + Serialize + Shareable + Unwinds);

    exhaustive_struct!(Nyquist {
        rtt_scaling: Option<bool>, regime: &'static str, fixed_point: FixedPoint, gain: f64,
        rho: f64, sufficient: bool, critical_gain: f64, stable: bool,
    });
    implements!(Nyquist: Clone + Copy + Debug + PartialEq + Serialize + Shareable + Unwinds);
    const _: fn(&Nyquist, f64) -> (f64, f64) = Nyquist::contour;

    exhaustive_struct!(Point {
        time_s: f64, cwnd_pkt: f64, w_max_pkt: f64, since_loss_s: f64, norm: f64,
        lyapunov: Option<f64>, bound: Option<f64>,
    });
    implements!(Point: Clone + Copy + Debug + Serialize + Shareable + Unwinds);

    fields!(Stability {
        model: &'static str, stable: bool, fixed_point: FixedPoint, lyapunov: Option<Lyapunov>,
        within_bound: Option<bool>, nyquist: Vec<Nyquist>, settling_s: Option<f64>,
        explanation: Explanation, trajectory: Vec<Point>, map: Option<Basin>,
    });
    implements!(Stability: Clone + Debug + Serialize + Shareable + Unwinds);
}

//! The bounds for each flow of a scenario.

use cc_core::{
    Result,
    experiment::{Experiment, Flow},
    fail,
    units::{show_bytes, show_share, show_time},
};
use serde::Serialize;

use super::{Bounds, Estimates, Path, ProbeRtt, bounds};
use crate::{
    analyze::{
        Explanation,
        network::{self, Network},
    },
    fluid::equations::require_built_in,
};

/// Estimates further off than this factor are taken for mistakes.
const MAX_FACTOR: f64 = 100.0;

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FlowBounds {
    pub name: String,
    /// The flow's equal part of the link.
    pub path: Path,
    pub estimates: Estimates,
    /// As the flow's algorithm has it.
    pub probe_rtt: ProbeRtt,
    pub stock: Bounds,
    pub constant_ratio: Bounds,
    pub half_bdp: Bounds,
}

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ScenarioBounds {
    pub flows: Vec<FlowBounds>,
    #[serde(flatten)]
    pub explanation: Explanation,
}

/// A flow's `initial.bandwidth` and `initial.min_rtt` take the place of those in `estimates`.
pub fn of_experiment(experiment: &Experiment, estimates: Estimates) -> Result<ScenarioBounds> {
    let network = Network::in_the_long_run(experiment)?;
    network.require_drop_tail()?;
    network.require_initial(&["bandwidth", "min_rtt"])?;
    let each = |flow: &Flow| {
        of_flow(flow, &network, estimates)
            .map_err(|error| error.at(format!("flow `{}`", flow.name)))
    };
    let flows: Vec<FlowBounds> = experiment
        .flows
        .iter()
        .map(each)
        .collect::<Result<_, _>>()?;
    let queue_pkt = flows
        .iter()
        .map(|flow| flow.stock.queue_bytes.upper)
        .sum::<f64>()
        / f64::from(experiment.packet_bytes);
    // A buffer given in BDPs is rounded down to whole packets.
    if queue_pkt >= network.buffer_pkt() + 1.0 {
        fail!(
            Unsupported,
            "link `{}`: the bounds assume no loss, which takes a buffer of {}pkt here",
            network.link.name, queue_pkt.ceil();
            "enlarge it, or lower the gain"
        );
    }
    let shared = (flows.len() > 1)
        .then_some("Each flow has an equal part of the link to itself; the paper has one flow.");
    let assumptions = [
        "BBR is past Startup, always has data, and loses nothing.",
        "ProbeBW is a fixed window: the gain times a constant bandwidth estimate times the RTT \
         estimate. Pacing is left out.",
        "ProbeRTT comes every interval, and lasts its duration and one estimated RTT.",
        "The paper found these bounds to hold on a real BBR only qualitatively.",
    ];
    let assumptions = assumptions
        .into_iter()
        .chain(shared)
        .map(Into::into)
        .collect();
    let explanation = Explanation {
        meaning: meaning(&flows),
        assumptions,
    };
    Ok(ScenarioBounds { flows, explanation })
}

fn of_flow(flow: &Flow, network: &Network<'_>, mut estimates: Estimates) -> Result<FlowBounds> {
    let path = Path {
        rate_bps: network.capacity_bps / network.count(),
        rtt_s: flow.rtt_s,
        packet_bytes: network.experiment.packet_bytes,
    };
    estimates.bandwidth = flow
        .initial
        .bandwidth_bps
        .map_or(estimates.bandwidth, |bps| bps / path.rate_bps);
    estimates.rtt = flow
        .initial
        .min_rtt_s
        .map_or(estimates.rtt, |rtt_s| rtt_s / path.rtt_s);
    let sane = |factor| (1.0 / MAX_FACTOR..=MAX_FACTOR).contains(&factor);
    if ![estimates.bandwidth, estimates.rtt, estimates.gain]
        .into_iter()
        .all(sane)
    {
        fail!(
            Unsupported,
            "the gain, and each estimate over its true value, must be from 0.01 to {MAX_FACTOR}"
        );
    }
    let probe_rtt = probe_rtt(flow)?;
    let stock = bounds(path, estimates, probe_rtt);
    if !stock.probe_rtt_drains {
        fail!(
            Unsupported,
            "the bounds assume that ProbeRTT's window of {} packets is below the flow's part of \
             the BDP, which is {}",
            probe_rtt.window_pkt, show_bytes(path.rate_bps * path.rtt_s / 8.0);
            "use a faster or longer path, or fewer flows"
        );
    }
    Ok(FlowBounds {
        name: flow.name.clone(),
        path,
        estimates,
        probe_rtt,
        stock,
        constant_ratio: bounds(path, estimates, probe_rtt.with_constant_ratio()),
        half_bdp: bounds(path, estimates, probe_rtt.with_half_bdp()),
    })
}

fn probe_rtt(flow: &Flow) -> Result<ProbeRtt> {
    const KEYS: [&str; 5] = [
        "min_rtt_window",
        "probe_rtt_duration",
        "min_cwnd",
        "probe_rtt_bdp_share",
        "probe_rtt_time_share",
    ];
    let Some(algorithm) = flow
        .cca
        .modelled()
        .filter(|algorithm| algorithm.name() == "bbr1")
    else {
        fail!(Unsupported, "the bounds are for bbr1, not {}", flow.cca);
    };
    require_built_in(&algorithm)?;
    network::require_settings(&algorithm, &KEYS)?;
    let [interval_s, duration_s, window_pkt, window_gain, time_share] =
        KEYS.map(|key| algorithm.value(key).unwrap_or(0.0));
    if duration_s == 0.0 {
        fail!(
            Unsupported,
            "the bounds assume that ProbeRTT is on, but `probe_rtt_duration` is zero"
        );
    }
    // A share of the time takes the place of the fixed interval.
    let (interval_s, interval_ratio) = if time_share > 0.0 {
        (0.0, 1.0 / time_share - 1.0)
    } else {
        (interval_s, 0.0)
    };
    Ok(ProbeRtt {
        interval_s,
        interval_ratio,
        duration_s,
        window_pkt,
        window_gain,
    })
}

fn meaning(flows: &[FlowBounds]) -> Vec<String> {
    let by_utilization = |a: &&FlowBounds, b: &&FlowBounds| {
        a.stock
            .utilization
            .lower
            .total_cmp(&b.stock.utilization.lower)
    };
    let Some(worst) = flows.iter().min_by(by_utilization) else {
        return Vec::new();
    };
    let least = |bounds: &Bounds| show_share(bounds.utilization.lower);
    let subject = match flows.len() {
        1 => format!("The flow gets at least {} of the link", least(&worst.stock)),
        _ => format!(
            "The flow that fares worst, `{}`, gets at least {} of its part",
            worst.name,
            least(&worst.stock)
        ),
    };
    let mut meaning = vec![
        format!(
            "{subject}. With ProbeRTT kept to a constant share of the time it gets {}, and with \
             a ProbeRTT window of half the BDP {}.",
            least(&worst.constant_ratio),
            least(&worst.half_bdp)
        ),
        format!(
            "Its data takes at most {} to arrive, behind a queue of at most {}.",
            show_time(worst.stock.delay_s.upper),
            show_bytes(worst.stock.queue_bytes.upper)
        ),
    ];
    let variants = |flow: &FlowBounds| {
        [&flow.stock, &flow.constant_ratio, &flow.half_bdp].map(|b| b.estimate_bounded)
    };
    if flows.iter().any(|flow| variants(flow).contains(&false)) {
        meaning.push(
            "Where ProbeRTT cannot drain the queue, the RTT estimate grows with every cycle \
             (Lemma 6). The bounds then hold only until the first ProbeRTT."
                .into(),
        );
    }
    meaning
}

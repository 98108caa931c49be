//! The flows' state at time zero: the scenario's where it gives one, and else the authors'.

use cc_core::{Remedy, Result, experiment::Flow, fail};

use super::twister::Twister;
use crate::fluid::{
    Model,
    dumbbell::{Dumbbell, check_initial},
    equations::require_built_in,
};

/// The authors seed Python's generator with this for every scenario.
const AUTHORS_SEED: u32 = 1;
/// Above this many link BDPs of buffer, the authors start BBRv2 with a higher `w_hi`.
const DEEP_BUFFER_BDP: f64 = 4.0;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    Bbr1,
    Bbr2,
    Cubic,
    Reno,
}

impl Kind {
    fn of(flow: &Flow) -> Result<Self> {
        const BBR: [&str; 8] = [
            "window",
            "bandwidth",
            "min_rtt",
            "inflight",
            "period_elapsed",
            "probe_rtt_in",
            "inflight_hi",
            "inflight_lo",
        ];
        let algorithm = flow.cca.modelled();
        if let Some(algorithm) = &algorithm {
            require_built_in(algorithm)
                .map_err(|error| error.at(format!("flow `{}`", flow.name)))?;
        }
        let (kind, initial) = match algorithm.as_ref().map(|algorithm| algorithm.name()) {
            Some("bbr1") => (Self::Bbr1, &BBR[..6]),
            Some("bbr2") => (Self::Bbr2, &BBR[..]),
            Some("cubic") => (Self::Cubic, &["window", "w_max", "since_loss"][..]),
            Some("reno") => (Self::Reno, &["window"][..]),
            _ => {
                fail!(
                    Unsupported,
                    "flow `{}`: the paper model has no {}", flow.name, flow.cca;
                    "it has bbr1, bbr2, cubic and reno, and the linux model has all of ours";
                    Remedy::model("linux")
                )
            }
        };
        if let Some((key, _)) = algorithm.iter().flat_map(|a| a.settings()).next() {
            fail!(
                Unsupported,
                "flow `{}`: the paper model's constants are fixed, so `{key}` cannot be set",
                flow.name;
                "use the linux model";
                Remedy::model("linux")
            );
        }
        check_initial(flow, Model::Paper, initial)?;
        Ok(kind)
    }
}

/// Times are in milliseconds, volumes in packets, and rates in packets per millisecond.
#[derive(Clone, Copy)]
pub(super) struct Start {
    /// The flow's place in the scenario, which sets BBR's phase and period.
    pub flow: usize,
    pub flows: usize,
    pub kind: Kind,
    pub base_rtt: f64,
    pub access_delay: f64,
    pub window: f64,
    pub w_max: f64,
    pub since_loss: f64,
    pub bandwidth: f64,
    pub min_rtt: f64,
    pub inflight: f64,
    pub w_hi: f64,
    pub w_lo: f64,
    pub period_start: f64,
    pub probe_rtt_in: f64,
}

impl Start {
    pub(super) fn rate(&self) -> f64 {
        self.window / self.base_rtt
    }
}

pub(super) fn of(network: &Dumbbell) -> Result<Vec<Start>> {
    let flows = &network.experiment.flows;
    let kinds = flows.iter().map(Kind::of).collect::<Result<Vec<_>, _>>()?;
    let any_bbr2 = kinds.contains(&Kind::Bbr2);
    // Rounding to picoseconds removes the error of converting from seconds.
    let ms = |seconds: f64| (seconds * 1e12).round() / 1e9;
    let first_rtt = ms(flows[0].rtt_s);
    let link_bdp = (network.capacity_pps * network.link.delay_s.at(0.0)).ceil();
    // A link without delay has no BDP of its own, so the path's stands in.
    let path_bdp = network.capacity_pps * flows[0].rtt_s;
    let buffer_bdp = network.queue().buffer_pkt / if link_bdp > 0.0 { link_bdp } else { path_bdp };
    let w_hi_gain = 1.25 * (1.0 + (buffer_bdp - DEEP_BUFFER_BDP).max(0.0) / 2.0);
    // The authors spend the first draws on the access delays.
    let draws = Twister::new(AUTHORS_SEED).skip(flows.len());

    let all = flows.iter().zip(kinds).zip(draws).enumerate();
    let starts = all.map(|(at, ((flow, kind), draw))| {
        let (initial, base_rtt) = (&flow.initial, ms(flow.rtt_s));
        let fair = network.fair_window_pkt(flow);
        let window = initial.window_pkt.unwrap_or(match kind {
            Kind::Bbr1 => fair * base_rtt / first_rtt,
            _ => fair,
        });
        let elapsed = f64::from(any_bbr2) * (10.0 * base_rtt + 1000.0 * draw);
        let probe_rtt_in = if kind == Kind::Bbr2 { 5e3 } else { 10e3 };
        Start {
            flow: at,
            flows: flows.len(),
            kind,
            base_rtt,
            access_delay: ms(network.experiment.access_delay_s(flow)),
            window,
            w_max: initial.w_max_pkt.unwrap_or(1.1 * fair),
            since_loss: initial.since_loss_s.map_or(0.0, ms),
            bandwidth: (initial.bandwidth_bps)
                .map_or(fair / first_rtt, |bps| bps / 8e3 / network.packet_bytes),
            min_rtt: initial.min_rtt_s.map_or(base_rtt, ms),
            inflight: initial.inflight_pkt.unwrap_or(window),
            w_hi: initial.inflight_hi_pkt.unwrap_or(w_hi_gain * window),
            w_lo: initial.inflight_lo_pkt.unwrap_or(window),
            period_start: -initial.period_elapsed_s.map_or(elapsed, ms),
            probe_rtt_in: initial.probe_rtt_in_s.map_or(probe_rtt_in, ms),
        }
    });
    Ok(starts.collect())
}

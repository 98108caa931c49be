//! The equations. Rates are shares of the link's, and the queue is the time to drain it.

use cc_core::{Error, Result, fail};

use crate::analyze::network::{self, Network};

const CWND_GAIN: &str = "cwnd_gain";
const PROBE_GAIN: &str = "up_gain";

#[derive(Clone, Copy, Debug)]
pub(super) struct Model {
    /// BBRv1's window in BDPs; `None` for BBRv2, whose window follows its pacing gain.
    pub cwnd_gain: Option<f64>,
    pub probe_gain: f64,
    pub buffer_s: f64,
}

/// Flows that are alike.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Group {
    pub rtt_s: f64,
    pub count: f64,
    /// Each one's estimate of the bottleneck's bandwidth.
    pub estimate: f64,
}

/// What a flow sends, in multiples of its estimate.
#[derive(Clone, Copy, Debug)]
pub(super) struct Gains {
    pub cruising: f64,
    pub probing: f64,
}

impl Model {
    pub(super) fn of(network: &Network<'_>) -> Result<Self> {
        network.require_drop_tail()?;
        network.require_initial(&["bandwidth"])?;
        let algorithm = network.common_algorithm()?;
        let first = algorithm.name() == "bbr1";
        let known: &[&str] = if first {
            &[PROBE_GAIN, CWND_GAIN]
        } else {
            &[PROBE_GAIN]
        };
        network::require_settings(&algorithm, known)?;
        let gain = |key| match algorithm.value(key) {
            Some(gain) if gain > 1.0 => Ok::<_, Error>(gain),
            _ => fail!(
                Unsupported,
                "the reduced model of {} assumes a `{key}` above 1",
                algorithm.name()
            ),
        };
        Ok(Self {
            cwnd_gain: first.then(|| gain(CWND_GAIN)).transpose()?,
            probe_gain: gain(PROBE_GAIN)?,
            buffer_s: network.buffer_pkt() / network.capacity_pps(),
        })
    }

    pub(super) fn name(&self) -> &'static str {
        if self.cwnd_gain.is_some() {
            "reduced-bbr1"
        } else {
            "reduced-bbr2"
        }
    }

    /// Equation 33 for BBRv1, and 36 and 37 for BBRv2.
    pub(super) fn gains(&self, rtt_s: f64, queue_s: f64) -> Gains {
        let one_bdp = rtt_s / (rtt_s + queue_s);
        match self.cwnd_gain {
            Some(bdps) => Gains {
                cruising: (bdps * one_bdp).min(1.0),
                probing: (bdps * one_bdp).min(self.probe_gain),
            },
            None => Gains {
                cruising: one_bdp,
                probing: self.probe_gain * one_bdp,
            },
        }
    }

    /// What all flows send.
    pub(super) fn load(&self, groups: &[Group], queue_s: f64) -> f64 {
        let sent = |group: &Group| {
            group.count * group.estimate * self.gains(group.rtt_s, queue_s).cruising
        };
        groups.iter().map(sent).sum()
    }

    /// Equation 34: how fast an estimate moves, per second, towards what a probe gets delivered.
    pub(super) fn drift(&self, flow: Group, load: f64, queue_s: f64) -> f64 {
        let gains = self.gains(flow.rtt_s, queue_s);
        let probe = gains.probing * flow.estimate;
        let offered = load + probe - gains.cruising * flow.estimate;
        // The paper lets a probe through whole at an empty queue. It cannot exceed the link,
        // though.
        let divisor = if queue_s > 0.0 {
            offered
        } else {
            offered.max(1.0)
        };
        probe / divisor.max(f64::MIN_POSITIVE) - flow.estimate
    }

    pub(super) fn assumptions(&self) -> Vec<String> {
        let shared = [
            "Endless flows of one algorithm share one drop-tail link, and all have started.",
            "Every flow knows its true base RTT, and ProbeRTT is left out.",
            "While one flow probes, the others send at their cruising rate.",
            "An estimate follows its best delivery rate with a time constant of one second.",
        ];
        let lossless = self
            .cwnd_gain
            .is_none()
            .then_some("The buffer is large enough to prevent loss.");
        shared.into_iter().chain(lossless).map(Into::into).collect()
    }
}

/// Merges neighbours that are alike.
pub(super) fn merged(flows: impl IntoIterator<Item = Group>) -> Vec<Group> {
    let mut groups: Vec<Group> = flows.into_iter().collect();
    groups.dedup_by(|next, kept| {
        let alike = (next.rtt_s, next.estimate) == (kept.rtt_s, kept.estimate);
        kept.count += if alike { next.count } else { 0.0 };
        alike
    });
    groups
}

//! The error of one result against another.

use serde::{Deserialize, Serialize};

use crate::summary::{FlowSummary, Summary};

/// Each figure of a result minus that of a reference, such as a prediction minus a measurement.
///
/// Links and flows pair up in order, and only where both results have equally many.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Difference {
    /// In Jain's index.
    pub jain: Option<f64>,
    /// By link.
    pub links: Vec<LinkDifference>,
    /// By flow.
    pub flows: Vec<FlowDifference>,
}

/// A link's part of a [`Difference`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LinkDifference {
    /// Its name in the reference.
    pub name: String,
    /// In utilization.
    pub utilization: Option<f64>,
    /// In the share of packets dropped.
    pub loss: Option<f64>,
    /// In the mean queue over the buffer.
    pub queue_occupancy: Option<f64>,
    /// In the mean queueing delay.
    pub queue_delay_s: Option<f64>,
}

/// A flow's part of a [`Difference`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct FlowDifference {
    /// Its name in the reference.
    pub name: String,
    /// In throughput.
    pub throughput_bps: Option<f64>,
    /// In goodput.
    pub goodput_bps: Option<f64>,
    /// In the mean RTT.
    pub rtt_s: Option<f64>,
    /// The share of its rate in the reference that the flow lacks here.
    pub harm: Option<f64>,
}

impl Difference {
    /// `result` minus `reference`.
    pub fn between(result: &Summary, reference: &Summary) -> Self {
        let minus = |a: Option<f64>, b: Option<f64>| Some(a? - b?);
        let links = pairs(&result.links, &reference.links).map(|(a, b)| LinkDifference {
            name: b.name.clone(),
            utilization: minus(a.utilization, b.utilization),
            loss: minus(a.loss, b.loss),
            queue_occupancy: minus(a.queue_occupancy, b.queue_occupancy),
            queue_delay_s: minus(a.queue_delay_s, b.queue_delay_s),
        });
        let flows = pairs(&result.flows, &reference.flows).map(|(a, b)| FlowDifference {
            name: b.name.clone(),
            throughput_bps: minus(a.throughput_bps, b.throughput_bps),
            goodput_bps: minus(a.goodput_bps, b.goodput_bps),
            rtt_s: minus(a.rtt_s, b.rtt_s),
            harm: harm(a, b),
        });
        Self {
            jain: minus(result.jain, reference.jain),
            links: links.collect(),
            flows: flows.collect(),
        }
    }
}

fn pairs<'a, T>(a: &'a [T], b: &'a [T]) -> impl Iterator<Item = (&'a T, &'a T)> {
    a.iter().zip(b).filter(|_| a.len() == b.len())
}

fn harm(flow: &FlowSummary, reference: &FlowSummary) -> Option<f64> {
    let throughputs = flow.throughput_bps.zip(reference.throughput_bps);
    let (got_bps, had_bps) = throughputs.or(flow.goodput_bps.zip(reference.goodput_bps))?;
    (had_bps > 0.0).then(|| (1.0 - got_bps / had_bps).max(0.0))
}

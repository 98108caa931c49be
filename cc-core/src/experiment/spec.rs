//! The settings of an experiment.

use super::{flow::Flow, limits, link::Link};
use crate::{Result, fail};

/// The version of the scenario format that this build writes.
pub const FORMAT: u32 = 1;

/// The settings of an [`Experiment`](super::Experiment), which may be changed and are not checked.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Spec {
    /// What reports call it.
    pub title: Option<String>,
    /// How long it runs.
    pub duration_s: f64,
    /// The time at the start that the metrics leave out.
    pub warmup_s: f64,
    /// The width of a row of the time series, where the scenario sets it.
    pub interval_s: Option<f64>,
    /// Every random draw follows from it.
    pub seed: u64,
    /// How many runs the summary averages. An engine makes one; its caller repeats it.
    pub repeat: u32,
    /// The size of a full IP packet.
    pub packet_bytes: u32,
    /// Whether packets are IPv6 rather than IPv4.
    pub ipv6: bool,
    /// At least one.
    pub links: Vec<Link>,
    /// May be empty, for a caller that brings its own traffic.
    pub flows: Vec<Flow>,
}

impl Spec {
    /// A scenario file's defaults, with these links and flows.
    pub fn new(links: Vec<Link>, flows: Vec<Flow>) -> Self {
        Self {
            title: None,
            // iperf's own default.
            duration_s: 10.0,
            warmup_s: 0.0,
            interval_s: None,
            seed: 1,
            repeat: 1,
            packet_bytes: 1500,
            ipv6: false,
            links,
            flows,
        }
    }

    /// Refuses a `repeat` whose runs have too many figures to keep. It is for a caller that keeps
    /// them all; reading a scenario does not check it, since a sweep stores each run apart.
    pub fn check_repeats(&self) -> Result<()> {
        let (repeat, flows) = (self.repeat as usize, self.flows.len());
        if repeat.saturating_mul(flows) > limits::REPEATED_FLOWS {
            fail!(
                TooLarge,
                "{repeat} repeats of {flows} flows are more than the limit of {} flows in all",
                limits::REPEATED_FLOWS;
                "lower `repeat` to {}", limits::REPEATED_FLOWS / flows
            );
        }
        Ok(())
    }

    /// The headers in each of a flow's packets: IP, then UDP or TCP with timestamps.
    pub fn header_bytes(&self, flow: &Flow) -> u32 {
        flow.cca.header_bytes(self.ipv6)
    }

    /// The payload of one of a flow's full packets.
    pub fn payload_bytes(&self, flow: &Flow) -> u32 {
        self.packet_bytes - self.header_bytes(flow)
    }

    /// The one-way delay of a flow's access link: half of what its RTT has beyond its links'
    /// first delays. Data crosses it before the first queue, and ACKs cross it last.
    pub fn access_delay_s(&self, flow: &Flow) -> f64 {
        let links = flow.path.iter().map(|&at| self.links[at].delay_s.at(0.0));
        (flow.rtt_s / 2.0 - links.sum::<f64>()).max(0.0)
    }

    /// The flows that cross link number `link`, each with its number.
    pub fn flows_on(&self, link: usize) -> impl Iterator<Item = (usize, &Flow)> {
        let all = self.flows.iter().enumerate();
        all.filter(move |(_, flow)| flow.path.contains(&link))
    }
}

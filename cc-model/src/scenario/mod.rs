//! The one description of a network and its flows that every engine reads.

mod flow;
pub mod limits;
mod link;
pub(crate) mod read;
mod schedule;
#[cfg(test)]
mod tests;
mod write;

pub use flow::{Cca, Flow, Initial};
pub use link::{Buffer, Codel, Link, Loss, Pi, Queue, Red};
pub use schedule::{DeliveryTrace, Rate, Schedule};

use crate::{BadInput, refuse};

/// The version of the scenario format that this build writes.
pub const FORMAT: u32 = 1;

/// A checked scenario, with every default, count and range resolved.
#[derive(Clone, Debug, PartialEq)]
pub struct Scenario {
    pub title: Option<String>,
    pub duration_s: f64,
    /// The time at the start that the metrics leave out.
    pub warmup_s: f64,
    /// The width of a row of the time series, where the scenario sets it.
    pub interval_s: Option<f64>,
    pub seed: u64,
    /// How many runs the summary averages. An engine makes one; its caller repeats it.
    pub repeat: u32,
    /// The size of a full IP packet.
    pub packet_bytes: u32,
    pub ipv6: bool,
    pub links: Vec<Link>,
    pub flows: Vec<Flow>,
}

impl Scenario {
    /// Refuses a `repeat` whose runs have too many figures to keep. It is for a caller that keeps
    /// them all; reading a scenario does not check it, since a sweep stores each run apart.
    pub fn check_repeats(&self) -> Result<(), BadInput> {
        let (repeat, flows) = (self.repeat as usize, self.flows.len());
        if repeat.saturating_mul(flows) > limits::REPEATED_FLOWS {
            refuse!(
                "{repeat} repeats of {flows} flows are more than the limit of {} flows in all; \
                 lower `repeat` to {}",
                limits::REPEATED_FLOWS,
                limits::REPEATED_FLOWS / flows
            );
        }
        Ok(())
    }

    /// The headers in each of a flow's packets: IP, then UDP or TCP with timestamps.
    pub fn header_bytes(&self, flow: &Flow) -> u32 {
        let ip = if self.ipv6 { 40 } else { 20 };
        ip + if flow.cca == Cca::Udp { 8 } else { 32 }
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

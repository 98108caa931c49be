//! A max-min problem, with the wires that its control packets cross.

use cc_core::{
    experiment::Experiment,
    maxmin::{Bandwidth, Network},
};

/// A control packet with its headers. The paper gives no size; this is Ethernet's smallest frame.
const PACKET_BITS: f64 = 64.0 * 8.0;

pub(crate) fn to_ns(time_s: f64) -> u64 {
    (time_s * 1e9).round() as u64
}

pub(crate) fn to_s(time_ns: u64) -> f64 {
    time_ns as f64 / 1e9
}

/// One direction of a cable: a queue without limit, a transmitter and a delay line.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Wire {
    /// The time to transmit one control packet.
    pub(crate) transmit_ns: u64,
    pub(crate) delay_ns: u64,
}

impl Wire {
    pub(crate) fn new(rate_bps: f64, delay_s: f64) -> Self {
        Self {
            transmit_ns: to_ns(PACKET_BITS / rate_bps),
            delay_ns: to_ns(delay_s),
        }
    }
}

/// Wires come in pairs: `wire ^ 1` runs the other way.
#[derive(Clone, Debug, Default)]
pub struct Topology {
    pub(crate) network: Network,
    pub(crate) wires: Vec<Wire>,
    /// The wire of each link.
    pub(crate) link_wires: Vec<u32>,
    /// The wire from each session's source to its first link.
    pub(crate) access_wires: Vec<u32>,
}

impl Topology {
    /// A scenario's links and flows, as they are at time zero.
    pub fn for_experiment(experiment: &Experiment) -> Self {
        let mut topology = Self {
            network: Network::for_experiment(experiment, 0.0),
            ..Self::default()
        };
        for link in &experiment.links {
            let (rate_bps, delay_s) = (link.rate.peak_bps().max(1.0), link.delay_s.at(0.0));
            let back = Wire::new(link.return_rate_bps.unwrap_or(rate_bps), delay_s);
            let wire = topology.add_cable(Wire::new(rate_bps, delay_s), back);
            topology.link_wires.push(wire);
        }
        for flow in &experiment.flows {
            let access = Wire::new(f64::INFINITY, experiment.access_delay_s(flow));
            let wire = topology.add_cable(access, access);
            topology.access_wires.push(wire);
        }
        topology
    }

    pub fn network(&self) -> &Network {
        &self.network
    }

    /// Returns the number of the wire `forth`.
    pub(crate) fn add_cable(&mut self, forth: Wire, back: Wire) -> u32 {
        self.wires.extend([forth, back]);
        self.wires.len() as u32 - 2
    }

    pub(crate) fn add_link(&mut self, wire: u32, capacity: Bandwidth) -> u32 {
        self.link_wires.push(wire);
        self.network.add_link(capacity)
    }

    pub(crate) fn add_session(&mut self, access: Wire, path: &[u32], demand: Bandwidth) {
        let wire = self.add_cable(access, access);
        self.access_wires.push(wire);
        self.network.add_session(path.iter().copied(), demand);
    }
}

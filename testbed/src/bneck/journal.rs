//! What the agents did during a run, for its result.

use cc_core::{
    summary::Summary,
    trace::{Trace, Variable},
};
use cc_model::bneck::Call;
use serde::Serialize;
use serde_json::json;

/// The messages from one change until the next.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(super) struct Change {
    pub(super) time_s: f64,
    pub(super) control_packets: u64,
    /// When the last of them reached its agent's socket.
    pub(super) last_packet_s: Option<f64>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Journal {
    pub(super) changes: Vec<Change>,
    /// `(time_s, flow, rate_bps)`; a rate of zero when a flow leaves.
    rates: Vec<(f64, usize, f64)>,
}

impl Journal {
    pub(super) fn change(&mut self, time_s: f64, call: Call) {
        if let Call::Leave(flow) = call {
            self.assign(time_s, flow, 0.0);
        }
        if self.changes.last().is_none_or(|last| last.time_s < time_s) {
            self.changes.push(Change {
                time_s,
                control_packets: 0,
                last_packet_s: None,
            });
        }
    }

    pub(super) fn message(&mut self, time_s: f64) {
        if let Some(change) = self.changes.last_mut() {
            change.control_packets += 1;
            change.last_packet_s = Some(time_s);
        }
    }

    pub(super) fn assign(&mut self, time_s: f64, flow: usize, rate_bps: f64) {
        self.rates.push((time_s, flow, rate_bps));
    }

    pub(super) fn add_to(&self, trace: &mut Trace, summary: &mut Summary, end_s: f64) {
        let mut packets = vec![(0.0, 0.0)];
        let mut total = 0;
        for change in &self.changes {
            packets.push((change.time_s, total as f64));
            total += change.control_packets;
            packets.extend(change.last_packet_s.map(|time_s| (time_s, total as f64)));
        }
        let mut rates = vec![vec![(0.0, 0.0)]; trace.flows.len()];
        for &(time_s, flow, rate_bps) in &self.rates {
            let before_bps = rates[flow].last().map_or(0.0, |point| point.1);
            rates[flow].extend([(time_s, before_bps), (time_s, rate_bps)]);
        }
        let variable = |owner: &str, name: &str, mut points: Vec<(f64, f64)>| {
            points.extend(points.last().map(|last| (end_s.max(last.0), last.1)));
            let (owner, name) = (owner.to_owned(), name.to_owned());
            Variable {
                owner,
                name,
                points,
            }
        };
        let flows = trace.flows.iter().zip(rates);
        (trace.variables)
            .extend(flows.map(|(flow, rates)| variable(&flow.name, "assigned_bps", rates)));
        trace
            .variables
            .push(variable("B-Neck", "control_pkt", packets));
        let details = &mut summary.details;
        details.insert("control_packets".to_owned(), json!(total));
        details.insert("changes".to_owned(), json!(self.changes));
    }
}

//! What a recording keeps in memory for its figures and plots, however long it runs.

use std::collections::HashMap;

use cc_core::trace::{FlowRow, FlowTrace, Observation, OwnSeries, StateRow, Trace};

use crate::controller::FlowId;

/// Enough for a busy server, and few enough for a summary of about 10 MB.
pub(super) const MAX_FLOWS: usize = 10_000;
/// When all flows together have more points than this, of 370 bytes each, the spacing doubles.
const MAX_POINTS: usize = 4 * MAX_FLOWS;
const FIRST_SPACING_S: f64 = 0.01;

/// A sample, with totals since the flow's first. Any two give the means between them.
#[derive(Clone)]
struct Point {
    state: StateRow,
    own: Observation,
    acked_bytes: u64,
    retransmitted_pkt: u32,
    samples: f64,
    rtt_sum_s: f64,
    cwnd_sum_pkt: f64,
}

struct Flow {
    name: String,
    cca: Option<String>,
    /// The first of each stretch of the spacing.
    points: Vec<Point>,
    latest: Point,
}

#[derive(Default)]
pub(super) struct Digest {
    flows: Vec<Flow>,
    indices: HashMap<FlowId, usize>,
    points: usize,
    doublings: u32,
}

impl Digest {
    /// Returns the flow's index and name, or `None` if there is no room for another flow.
    pub(super) fn add(
        &mut self,
        id: FlowId,
        cca: impl FnOnce() -> Option<String>,
        (state, own): (&StateRow, &Observation),
        (acked_bytes, retransmitted_pkt): (u64, u32),
    ) -> Option<(usize, &str)> {
        let mut point = Point {
            state: state.clone(),
            own: *own,
            acked_bytes,
            retransmitted_pkt,
            samples: 1.0,
            rtt_sum_s: state.rtt_s.unwrap_or(0.0),
            cwnd_sum_pkt: state.cwnd_pkt.unwrap_or(0.0),
        };
        // A count that goes back belongs to a new connection between the same ports.
        let known = self.indices.get(&id).copied();
        let index = match known.filter(|&at| self.flows[at].latest.acked_bytes <= acked_bytes) {
            Some(index) => {
                let latest = &mut self.flows[index].latest;
                point.samples += latest.samples;
                point.rtt_sum_s += latest.rtt_sum_s;
                point.cwnd_sum_pkt += latest.cwnd_sum_pkt;
                *latest = point;
                index
            }
            None if self.flows.len() == MAX_FLOWS => return None,
            None => {
                self.indices.insert(id, self.flows.len());
                self.flows.push(Flow {
                    name: format!("{} > {}", id.local, id.remote),
                    cca: cca(),
                    points: Vec::new(),
                    latest: point,
                });
                self.flows.len() - 1
            }
        };
        let (flow, doublings) = (&mut self.flows[index], self.doublings);
        if flow
            .points
            .last()
            .is_none_or(|last| stretch(last, doublings) < stretch(&flow.latest, doublings))
        {
            flow.points.push(flow.latest.clone());
            self.points += 1;
        }
        while self.points > MAX_POINTS {
            self.thin();
        }
        Some((index, &self.flows[index].name))
    }

    fn thin(&mut self) {
        self.doublings += 1;
        for flow in &mut self.flows {
            flow.points
                .dedup_by_key(|point| stretch(point, self.doublings));
            flow.points.shrink_to_fit();
        }
        self.points = self.flows.iter().map(|flow| flow.points.len()).sum();
    }

    pub(super) fn into_trace(self) -> Trace {
        let mut variables = Vec::new();
        let trace = |mut flow: Flow| {
            flow.points.push(flow.latest);
            flow.points.dedup_by_key(|point| point.state.time_s);
            let mut series = OwnSeries::default();
            for point in &flow.points {
                series.add(point.state.time_s, &point.own);
            }
            variables.extend(series.into_variables(&flow.name));
            FlowTrace {
                name: flow.name,
                cca: flow.cca,
                rows: flow
                    .points
                    .windows(2)
                    .map(|two| between(&two[0], &two[1]))
                    .collect(),
                states: flow.points.into_iter().map(|point| point.state).collect(),
                ..FlowTrace::default()
            }
        };
        Trace {
            flows: self.flows.into_iter().map(trace).collect(),
            variables,
            ..Trace::default()
        }
    }
}

fn stretch(point: &Point, doublings: u32) -> u64 {
    (point.state.time_s / FIRST_SPACING_S) as u64 >> doublings
}

fn between(from: &Point, to: &Point) -> FlowRow {
    let (span_s, samples) = (
        to.state.time_s - from.state.time_s,
        to.samples - from.samples,
    );
    FlowRow {
        time_s: from.state.time_s,
        span_s,
        goodput_bps: Some(8.0 * (to.acked_bytes - from.acked_bytes) as f64 / span_s),
        rtt_s: Some((to.rtt_sum_s - from.rtt_sum_s) / samples),
        cwnd_pkt: Some((to.cwnd_sum_pkt - from.cwnd_sum_pkt) / samples),
        retransmitted_pkt: Some(
            to.retransmitted_pkt
                .wrapping_sub(from.retransmitted_pkt)
                .into(),
        ),
        ..FlowRow::default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn add(digest: &mut Digest, port: u16, time_s: f64, acked_bytes: u64) -> Option<usize> {
        let id = FlowId {
            netns: 1,
            local: ([192, 0, 2, 1], port).into(),
            remote: ([192, 0, 2, 2], 443).into(),
        };
        let state = StateRow {
            time_s,
            rtt_s: Some(0.02),
            ..StateRow::default()
        };
        digest
            .add(
                id,
                || None,
                (&state, &Observation::default()),
                (acked_bytes, 0),
            )
            .map(|flow| flow.0)
    }

    #[test]
    fn thinning_bounds_the_memory_and_keeps_the_totals() {
        let mut digest = Digest::default();
        for step in 0..=100_000 {
            add(&mut digest, 1, f64::from(step) / 10.0, 1000 * step as u64);
        }
        let rows = &digest.into_trace().flows[0].rows;
        assert!((MAX_POINTS / 2..=MAX_POINTS).contains(&rows.len()));
        assert!((rows.iter().map(|row| row.span_s).sum::<f64>() - 10_000.0).abs() < 1e-6);
        for row in rows {
            assert!((row.goodput_bps.unwrap() - 80_000.0).abs() < 1e-3);
            assert!((row.rtt_s.unwrap() - 0.02).abs() < 1e-9);
        }
    }

    #[test]
    fn reused_ports_make_a_new_flow_until_there_is_no_room() {
        let mut digest = Digest::default();
        assert_eq!(add(&mut digest, 0, 0.0, 500), Some(0));
        assert_eq!(add(&mut digest, 0, 1.0, 1), Some(1));
        for port in 2..MAX_FLOWS {
            assert_eq!(add(&mut digest, port as u16, 2.0, 1), Some(port));
        }
        assert_eq!(add(&mut digest, 1, 3.0, 1), None);
        assert_eq!(add(&mut digest, 0, 3.0, 2), Some(1));
    }
}

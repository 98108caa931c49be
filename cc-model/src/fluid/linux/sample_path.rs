//! One sample path: a scenario's senders and its network, under one seed.

use std::ops::Range;

use cc_core::{
    Result,
    experiment::{Cca, Experiment},
    fail,
    progress::Progress,
    trace::{FlowBin, Trace},
};
use fastrand::Rng;

use super::{application::Application, tcp::Tcp};
use crate::{
    assigner::{self, RateAssigner},
    fluid::{
        network::{Chunk, Network, Span},
        solver::{self, Bins, Detail, Observer, System},
    },
    tcp::Driver,
};

/// Flows that start together are spread over this long, as a host's scheduling spreads them.
const START_SPREAD_S: f64 = 1e-3;
/// The most memory for the traffic under way. A list that grows can take twice its contents.
const MAX_TRAFFIC_BYTES: usize = 500_000_000;

enum Sender {
    Tcp(Box<Tcp>),
    Udp {
        application: Application,
        /// As of the last row.
        counted_pkt: u64,
    },
}

struct Slot {
    /// When the sender next has work, unless feedback comes first.
    due_s: f64,
    stop_s: f64,
    /// Whether the rate assigner knows that the flow has ended.
    has_left: bool,
    sender: Sender,
}

pub(super) struct SamplePath<'a> {
    experiment: &'a Experiment,
    step_s: f64,
    now_s: f64,
    slots: Vec<Slot>,
    network: Network<'a>,
    assigner: Option<Box<dyn RateAssigner>>,
}

impl<'a> SamplePath<'a> {
    pub(super) fn new(experiment: &'a Experiment, step_s: f64, seed: u64) -> Result<Self> {
        let mut rng = Rng::with_seed(seed);
        let slots = experiment.flows.iter().enumerate().map(|(at, flow)| {
            let late_s = rng.f64() * START_SPREAD_S.min(flow.rtt_s / 10.0);
            let application = Application::new(experiment, flow, late_s);
            let (due_s, stop_s) = (application.start_s, application.stop_s);
            let sender = if flow.cca == Cca::Udp {
                Sender::Udp {
                    application,
                    counted_pkt: 0,
                }
            } else {
                let Some(algorithm) = flow.cca.modelled() else {
                    fail!(
                        Unsupported,
                        "flow `{}`: there is no model of {}", flow.name, flow.cca;
                        "of the kernel's own algorithms, bbr, cubic, reno and htcp have one, and \
                         so has each of ours"
                    );
                };
                let driver = Driver::new(&algorithm, experiment.payload_bytes(flow), rng.u64(..));
                let driver = driver.map_err(|error| error.at(format!("flow `{}`", flow.name)))?;
                Sender::Tcp(Box::new(Tcp::new(at, driver, application)))
            };
            Ok(Slot {
                due_s,
                stop_s,
                has_left: false,
                sender,
            })
        });
        Ok(Self {
            slots: slots.collect::<Result<_>>()?,
            network: Network::new(experiment, rng),
            assigner: assigner::for_experiment(experiment),
            experiment,
            step_s,
            now_s: 0.0,
        })
    }

    pub(super) fn run(mut self, detail: Detail, progress: &mut dyn Progress) -> Result<Trace> {
        let (experiment, step_s) = (self.experiment, self.step_s);
        let mut trace = solver::solve(&mut self, experiment, step_s, detail, progress)?;
        self.network.finish(&mut trace);
        Ok(trace)
    }
}

/// Sends what a UDP flow has written by `until_s`, and returns when it next writes.
fn send_udp(
    flow: usize,
    application: &mut Application,
    until_s: f64,
    network: &mut Network,
) -> f64 {
    if let packets @ 1.. = application.offered(until_s) {
        let (first_s, last_s) = (application.written_s(0), application.written_s(packets - 1));
        network.send(
            flow,
            Chunk::new(application.taken_pkt(), packets, 1, first_s, last_s),
        );
        application.take(packets);
    }
    application.written_s(0)
}

/// Tells the assigner of the flows that have finished, and the senders of their new rates.
fn assign_rates(assigner: &mut dyn RateAssigner, slots: &mut [Slot], now_s: f64) {
    for (flow, slot) in slots.iter_mut().enumerate() {
        let application = match &slot.sender {
            Sender::Tcp(tcp) => &tcp.application,
            Sender::Udp { application, .. } => application,
        };
        if application.is_finished() && !std::mem::replace(&mut slot.has_left, true) {
            assigner.finish(flow, now_s);
        }
    }
    assigner.advance(now_s, &mut |flow, rate| {
        if let Sender::Tcp(tcp) = &mut slots[flow].sender {
            tcp.cc.tcb.assigned_rate = rate;
        }
    });
}

impl System for SamplePath<'_> {
    fn advance(&mut self, steps: Range<u64>) {
        let (network, per_s) = (&mut self.network, 1.0 / self.step_s);
        for step in steps {
            let span = Span {
                from_s: self.now_s,
                to_s: step as f64 * self.step_s,
                per_s,
            };
            if let Some(assigner) = &mut self.assigner {
                assign_rates(assigner.as_mut(), &mut self.slots, span.to_s);
            }
            for (flow, slot) in self.slots.iter_mut().enumerate() {
                let due_s = slot.due_s.min(network.next_feedback_s(flow));
                if due_s > span.to_s || span.from_s >= slot.stop_s {
                    continue;
                }
                slot.due_s = match &mut slot.sender {
                    Sender::Tcp(tcp) => tcp.step(span, network),
                    Sender::Udp { application, .. } => {
                        send_udp(flow, application, span.to_s.min(slot.stop_s), network)
                    }
                };
            }
            network.step(span);
            self.now_s = span.to_s;
        }
    }

    fn check_size(&self) -> Result<()> {
        if self.network.traffic_bytes() > MAX_TRAFFIC_BYTES {
            fail!(
                TooLarge,
                "the traffic in the paths and buffers spans too many steps to keep in memory";
                "use a longer step, a smaller buffer or fewer flows"
            );
        }
        Ok(())
    }

    fn collect(&mut self, bins: &mut Bins) {
        self.network.collect(bins, self.step_s);
        let packet_bytes = f64::from(self.experiment.packet_bytes);
        for (flow, slot) in self.slots.iter_mut().enumerate() {
            let mut bin = self.network.received(flow, bins.bin);
            match &mut slot.sender {
                Sender::Tcp(tcp) => {
                    let sent = std::mem::take(&mut tcp.counts);
                    bin = FlowBin {
                        sent_bytes: sent.sent_bytes * packet_bytes,
                        retransmitted_pkt: sent.retransmitted_pkt,
                        rtt_sum_s: sent.rtt_sum_s,
                        rtt_weight: sent.rtt_weight,
                        cwnd_sum_pkt: sent.cwnd_sum_pkt,
                        cwnd_weight: sent.rtt_weight,
                        ..bin
                    };
                }
                Sender::Udp {
                    application,
                    counted_pkt,
                } => {
                    let before_pkt = std::mem::replace(counted_pkt, application.taken_pkt());
                    bin.sent_bytes = (*counted_pkt - before_pkt) as f64 * packet_bytes;
                }
            }
            bins.flow(flow, bin);
        }
    }

    fn observe(&self, observer: &mut dyn Observer) {
        for slot in &self.slots {
            if let Sender::Tcp(tcp) = &slot.sender {
                tcp.observe(self.now_s, observer);
            }
        }
        self.network.observe(observer);
    }
}

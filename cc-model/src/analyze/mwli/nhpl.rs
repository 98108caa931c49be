//! The non-homogeneous Poisson loss simulator of appendix A.
//!
//! Losses come at the rate by which the flows together exceed the link. Each strikes a flow in
//! proportion to its sending rate, and reaches it one round trip later. The paper draws the next
//! loss by inverting the integral of that rate. This draws from the same distribution by thinning
//! (Lewis and Shedler), which needs no integral: windows only grow between two loss indications,
//! so the rate at the end of a stretch bounds it throughout.

use std::{cmp::Reverse, collections::BinaryHeap};

use cc_core::{
    Outcome, Result,
    experiment::{Experiment, Flow},
    fail,
    trace::Timeline,
    units::{show_number, show_share, show_time},
};
use fastrand::Rng;
use serde_json::json;

use super::{AVOIDANCE_ONLY, INITIAL_KEYS, NO_QUEUE, find_fixed_point};
use crate::{
    analyze::{
        Explanation,
        network::{self, Network},
        steady::{self, Steady},
    },
    fluid::window::{self, Function, WindowFunction},
};

/// Means are taken by the trapezoid rule over stretches no longer than this.
const LONGEST_STRETCH_S: f64 = 0.05;
/// After a stretch that could hold more losses than this, the next is half as long.
const CANDIDATES: f64 = 2.0;
/// About a minute of work.
const MAX_EVALUATIONS: f64 = 3e9;

struct Sender {
    function: Function,
    rtt_s: f64,
    w_max_pkt: f64,
    heard_loss_s: f64,
    /// At the simulator's present time.
    window_pkt: f64,
    /// The integral of the window over the current row.
    window_pkt_s: f64,
    /// After the warm-up.
    losses: u64,
}

impl Sender {
    fn new(flow: &Flow, network: &Network<'_>) -> Result<Self> {
        let function = window::function_of(&network::algorithm(flow)?);
        let share_pkt = network.capacity_pps() / network.count() * flow.rtt_s;
        let mut sender = Self {
            function: function.map_err(|error| error.at(format!("flow `{}`", flow.name)))?,
            rtt_s: flow.rtt_s,
            w_max_pkt: flow.initial.w_max_pkt.unwrap_or(share_pkt),
            heard_loss_s: -flow.initial.since_loss_s.unwrap_or(0.0),
            window_pkt: 0.0,
            window_pkt_s: 0.0,
            losses: 0,
        };
        sender.window_pkt = sender.window_at_pkt(0.0);
        Ok(sender)
    }

    fn window_at_pkt(&self, time_s: f64) -> f64 {
        self.function
            .window_pkt(self.w_max_pkt, time_s - self.heard_loss_s, self.rtt_s)
    }
}

struct Simulator {
    senders: Vec<Sender>,
    capacity_pps: f64,
    warmup_s: f64,
    rng: Rng,
    now_s: f64,
    stretch_s: f64,
    /// When each loss will reach which flow. The bits of positive floats sort as they do.
    indications: BinaryHeap<Reverse<(u64, usize)>>,
    /// In the current row.
    lost_pkt: f64,
    evaluations: f64,
}

impl Simulator {
    fn run_until(&mut self, end_s: f64) -> Result<()> {
        while self.now_s < end_s {
            if self.evaluations > MAX_EVALUATIONS {
                fail!(
                    TooLarge,
                    "there are too many losses to follow beyond {}", show_time(self.now_s);
                    "use fewer flows, a shorter `duration` or a smaller initial window"
                );
            }
            let heard_s = self
                .indications
                .peek()
                .map_or(f64::MAX, |next| f64::from_bits(next.0.0));
            if heard_s <= self.now_s {
                self.indicate();
            } else {
                self.stretch(end_s.min(heard_s).min(self.now_s + self.stretch_s));
            }
        }
        Ok(())
    }

    /// Moves to the first candidate loss before `until_s`, or else to `until_s`.
    fn stretch(&mut self, until_s: f64) {
        self.evaluations += 2.0 * self.senders.len() as f64;
        let sent_pps = self
            .senders
            .iter()
            .map(|sender| sender.window_at_pkt(until_s) / sender.rtt_s);
        let bound_pps = (sent_pps.sum::<f64>() - self.capacity_pps).max(0.0);
        let span_s = until_s - self.now_s;
        let crowded = bound_pps * span_s > CANDIDATES;
        self.stretch_s = if crowded {
            span_s / 2.0
        } else {
            2.0 * self.stretch_s
        }
        .min(LONGEST_STRETCH_S);
        let candidate_s = self.now_s - (1.0 - self.rng.f64()).ln() / bound_pps;
        let sent_pps = self.advance(until_s.min(candidate_s));
        if candidate_s < until_s && self.rng.f64() * bound_pps < sent_pps - self.capacity_pps {
            self.lose(sent_pps);
        }
    }

    /// Gives the flows' total rate at `time_s`.
    fn advance(&mut self, time_s: f64) -> f64 {
        let span_s = time_s - std::mem::replace(&mut self.now_s, time_s);
        let advance = |sender: &mut Sender| {
            let window_pkt = sender.window_at_pkt(time_s);
            sender.window_pkt_s += sender.window_pkt.midpoint(window_pkt) * span_s;
            sender.window_pkt = window_pkt;
            window_pkt / sender.rtt_s
        };
        self.senders.iter_mut().map(advance).sum()
    }

    fn lose(&mut self, sent_pps: f64) {
        let mut left_pps = self.rng.f64() * sent_pps;
        let struck = self.senders.iter().position(|sender| {
            left_pps -= sender.window_pkt / sender.rtt_s;
            left_pps < 0.0
        });
        let struck = struck.unwrap_or(self.senders.len() - 1);
        let sender = &mut self.senders[struck];
        sender.losses += u64::from(self.now_s >= self.warmup_s);
        self.lost_pkt += 1.0;
        // A pending loss costs memory as well as time.
        self.evaluations += 100.0;
        self.indications
            .push(Reverse(((self.now_s + sender.rtt_s).to_bits(), struck)));
    }

    fn indicate(&mut self) {
        if let Some(Reverse((_, struck))) = self.indications.pop() {
            let sender = &mut self.senders[struck];
            (sender.w_max_pkt, sender.heard_loss_s) = (sender.window_pkt, self.now_s);
            sender.window_pkt = sender.window_at_pkt(self.now_s);
        }
    }

    /// The means since the last row, which was `span_s` ago.
    fn take_row(&mut self, span_s: f64, packet_bits: f64) -> Steady {
        let senders = self.senders.iter_mut();
        let windows_pkt: Vec<f64> = senders
            .map(|sender| std::mem::take(&mut sender.window_pkt_s) / span_s)
            .collect();
        let rates = self.senders.iter().zip(&windows_pkt);
        let sent_bps: Vec<f64> = rates
            .map(|(sender, window)| window / sender.rtt_s * packet_bits)
            .collect();
        let sent_pkt = sent_bps.iter().sum::<f64>() * span_s / packet_bits;
        let loss = (std::mem::take(&mut self.lost_pkt) / sent_pkt).min(1.0);
        Steady {
            sent_bps,
            windows_pkt,
            queue_s: None,
            loss,
        }
    }
}

/// Simulates the scenario's loss-based flows from their `initial` states, with its seed.
pub fn simulate_nhpl(experiment: &Experiment) -> Result<Outcome> {
    let network = Network::from_the_start(experiment)?;
    network.require_drop_tail()?;
    network.require_initial(&INITIAL_KEYS)?;
    if network.link.initial_queue_pkt.is_some() {
        fail!(
            Unsupported,
            "link `{}`: the NHPL simulator has no queue", network.link.name;
            "remove `initial_queue`"
        );
    }
    let senders = experiment
        .flows
        .iter()
        .map(|flow| Sender::new(flow, &network));
    let mut simulator = Simulator {
        senders: senders.collect::<Result<_, _>>()?,
        capacity_pps: network.capacity_pps(),
        warmup_s: experiment.warmup_s,
        rng: Rng::with_seed(experiment.seed),
        now_s: 0.0,
        stretch_s: LONGEST_STRETCH_S,
        indications: BinaryHeap::new(),
        lost_pkt: 0.0,
        evaluations: 0.0,
    };
    let timeline = Timeline::for_experiment(experiment);
    let mut trace = steady::empty_trace(&network);
    let mut means_pkt = vec![0.0; experiment.flows.len()];
    let measured_s = experiment.duration_s - experiment.warmup_s;
    for bin in 0..timeline.bins() {
        let (time_s, span_s) = (
            timeline.start_s(bin),
            timeline.end_s(bin) - timeline.start_s(bin),
        );
        simulator.run_until(timeline.end_s(bin))?;
        let row = simulator.take_row(span_s, network.packet_bits);
        trace.links[0]
            .rows
            .push(row.link_row(&network, time_s, span_s));
        for (at, flow) in trace.flows.iter_mut().enumerate() {
            flow.rows.push(row.flow_row(&network, at, time_s, span_s));
            means_pkt[at] +=
                f64::from(time_s >= experiment.warmup_s) * row.windows_pkt[at] * span_s
                    / measured_s;
        }
    }
    let mut outcome = steady::outcome(&network, "nhpl", trace);
    outcome.summary.seed = Some(experiment.seed);
    let losses: Vec<u64> = simulator
        .senders
        .iter()
        .map(|sender| sender.losses)
        .collect();
    describe(&mut outcome, &network, &means_pkt, &losses);
    Ok(outcome)
}

fn describe(outcome: &mut Outcome, network: &Network<'_>, means_pkt: &[f64], losses: &[u64]) {
    let measured_s = network.experiment.duration_s - network.experiment.warmup_s;
    let interval_s = |losses: f64| (losses > 0.0).then(|| measured_s / losses);
    for (at, figures) in outcome.summary.flows.iter_mut().enumerate() {
        let state =
            json!({"cwnd_pkt": means_pkt[at], "loss_interval_s": interval_s(losses[at] as f64)});
        figures.details.insert("state".into(), state);
    }
    let mean_pkt = means_pkt.iter().sum::<f64>() / network.count();
    let interval_s = interval_s(losses.iter().sum::<u64>() as f64 / network.count());
    // Only flows that are alike have one.
    let point = find_fixed_point(network.experiment).ok();
    let facts = [
        ("cwnd_pkt", json!(mean_pkt)),
        ("loss_interval_s", json!(interval_s)),
        ("fixed_point", json!(point)),
    ];
    outcome
        .summary
        .details
        .extend(facts.map(|(key, value)| (key.to_owned(), value)));

    let mut meaning = vec![match interval_s {
        Some(interval_s) => format!(
            "The mean window is {} packets, and a flow loses a packet every {}.",
            show_number(mean_pkt),
            show_time(interval_s)
        ),
        None => format!(
            "The mean window is {} packets. Nothing was lost; a longer `duration` shows more.",
            show_number(mean_pkt)
        ),
    }];
    meaning.extend(point.map(|point| {
        format!(
            "That is {} of the fixed point, which has {} packets and a loss every {}. ",
            show_share(mean_pkt / point.cwnd_pkt),
            show_number(point.cwnd_pkt),
            show_time(point.since_loss_s)
        )
    }));
    let poisson = "Losses are a Poisson process, strike flows in proportion to their rates, and \
        are noticed one RTT later.";
    let assumptions = [AVOIDANCE_ONLY, NO_QUEUE, poisson]
        .map(String::from)
        .to_vec();
    Explanation {
        meaning,
        assumptions,
    }
    .attach(outcome);
}

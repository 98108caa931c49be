//! The MWLI model of Vardoyan, Hollot and Towsley: a flow is its window at the last loss and the
//! time since then. Equation numbers are the paper's.

use std::ops::Range;

use cc_core::{
    Outcome, Remedy, Result,
    experiment::{self, Experiment, Flow, Pi},
    fail,
    progress::Progress,
};

use super::{
    Model, Options,
    delay::DelayLine,
    discipline::PiLaw,
    dumbbell::{Dumbbell, FlowTally, check_initial},
    queue::{Queue, Tally},
    solver::{self, Bins, Observer, Owner, System},
    window::{self, WindowFunction},
};

const STEPS_PER_RTT: f64 = 100.0;

pub(super) fn predict(
    experiment: &Experiment,
    options: &Options,
    progress: &mut dyn Progress,
) -> Result<Outcome> {
    let network = Dumbbell::of(experiment, Model::Mwli)?;
    let default_s = solver::shortest_rtt_s(experiment) / STEPS_PER_RTT;
    let step_s = solver::choose_step(experiment, options.step_s, default_s, f64::INFINITY)?;
    let mut system = Mwli::new(network, step_s)?;
    let mut trace = solver::solve(&mut system, experiment, step_s, options.detail(), progress)?;
    if system.pi.is_none() {
        for row in &mut trace.links[0].rows {
            (row.queue_pkt, row.queue_occupancy, row.queue_delay_s) = (None, None, None);
        }
    }
    let mut outcome = super::outcome(experiment, Model::Mwli, step_s, trace);
    for (summary, sender) in outcome.summary.flows.iter_mut().zip(&system.senders) {
        let mean_s = sender.since_loss_sum_s / system.measured_steps.max(1.0);
        summary.details.insert("since_loss_s".into(), mean_s.into());
    }
    Ok(outcome)
}

struct Sender {
    function: window::Function,
    base_rtt_s: f64,
    w_max_pkt: f64,
    since_loss_s: f64,
    window_pkt: f64,
    rate_pps: f64,
    sent_pkt: f64,
    window_sum_pkt: f64,
    /// Over the steps after the warm-up.
    since_loss_sum_s: f64,
}

impl Sender {
    fn new(flow: &Flow, network: &Dumbbell, wait_s: f64) -> Result<Self> {
        let place = format!("flow `{}`", flow.name);
        let Some(algorithm) = flow.cca.modelled() else {
            fail!(
                Unsupported,
                "{place}: the mwli model has no {}", flow.cca;
                "it has reno, cubic and htcp"
            );
        };
        let function = window::function_of(&algorithm).map_err(|error| error.at(place))?;
        check_initial(flow, Model::Mwli, &["w_max", "since_loss"])?;
        let initial = &flow.initial;
        let mut sender = Self {
            function,
            base_rtt_s: flow.rtt_s,
            w_max_pkt: initial.w_max_pkt.unwrap_or(network.fair_window_pkt(flow)),
            since_loss_s: initial.since_loss_s.unwrap_or(0.0),
            window_pkt: 0.0,
            rate_pps: 0.0,
            sent_pkt: 0.0,
            window_sum_pkt: 0.0,
            since_loss_sum_s: 0.0,
        };
        sender.set_rate(flow.rtt_s + wait_s);
        Ok(sender)
    }

    /// Equation 1. Both variables relax, so a step can at most complete their way.
    fn suffer(&mut self, losses_per_s: f64, step_s: f64) {
        let losses = (losses_per_s * step_s).min(1.0);
        self.w_max_pkt += losses * (self.window_pkt - self.w_max_pkt);
        self.since_loss_s += step_s - losses * self.since_loss_s;
    }

    fn set_rate(&mut self, rtt_s: f64) {
        let function = &self.function;
        self.window_pkt = function.window_pkt(self.w_max_pkt, self.since_loss_s, rtt_s);
        self.rate_pps = self.window_pkt / rtt_s;
    }
}

struct Mwli<'a> {
    network: Dumbbell<'a>,
    step_s: f64,
    senders: Vec<Sender>,
    /// Each flow's sending rate times the loss probability.
    losses_per_s: DelayLine<f64>,
    /// Under the loss law of equation 4 it has no room.
    queue: Queue,
    pi: Option<PiLaw>,
    loss: f64,
    tally: Tally,
    measured_steps: f64,
}

impl<'a> Mwli<'a> {
    fn new(network: Dumbbell<'a>, step_s: f64) -> Result<Self> {
        let (link, flows) = (network.link, &network.experiment.flows);
        let (queue, pi) = match link.queue {
            experiment::Queue::DropTail if link.initial_queue_pkt.is_some() => {
                fail!(
                    Unsupported,
                    "link `{}`: the mwli model's loss law has no queue to start with", link.name;
                    "remove the initial queue, or set queue = \"pi\""
                )
            }
            experiment::Queue::DropTail => (Queue::new(0.0, 0.0), None),
            experiment::Queue::Pi(pi) => {
                // The paper applies its gains to the average flow's part of the queue.
                let count = flows.len() as f64;
                let (alpha, beta) = (pi.alpha / count, pi.beta / count);
                let queue = network.queue();
                let law = PiLaw::new(Pi { alpha, beta, ..pi }, queue.level_pkt);
                (queue, Some(law))
            }
            other => {
                fail!(
                    Unsupported,
                    "link `{}`: the mwli model has no {} queue", link.name, other.name();
                    "use droptail, pi, or the linux model";
                    Remedy::model("linux")
                )
            }
        };
        let wait_s = queue.level_pkt / network.capacity_pps;
        let senders = flows.iter().map(|flow| Sender::new(flow, &network, wait_s));
        let senders = senders.collect::<Result<Vec<_>, _>>()?;

        let arriving_pps: f64 = senders.iter().map(|sender| sender.rate_pps).sum();
        let loss = match pi {
            Some(_) => 0.0,
            None => (1.0 - network.capacity_pps / arriving_pps).max(0.0),
        };
        let initial: Vec<f64> = senders.iter().map(|s| s.rate_pps * loss).collect();
        let longest_s = flows.iter().map(|flow| flow.rtt_s).fold(0.0, f64::max)
            + queue.buffer_pkt / network.capacity_pps;
        Ok(Self {
            losses_per_s: DelayLine::new(&initial, longest_s / step_s)?,
            network,
            step_s,
            senders,
            queue,
            pi,
            loss,
            tally: Tally::default(),
            measured_steps: 0.0,
        })
    }

    fn wait_s(&self) -> f64 {
        self.queue.level_pkt / self.network.capacity_pps
    }

    fn step(&mut self, step: u64) {
        let (step_s, wait_s) = (self.step_s, self.wait_s());
        let measured = f64::from(step as f64 * step_s > self.network.experiment.warmup_s);
        let mut arrived_pkt = 0.0;
        for (flow, sender) in self.senders.iter_mut().enumerate() {
            let rtt_s = sender.base_rtt_s + wait_s;
            let lag = (rtt_s / step_s + 0.5) as u64;
            sender.suffer(self.losses_per_s.before(step, lag, flow), step_s);
            sender.set_rate(rtt_s);
            arrived_pkt += sender.rate_pps * step_s;
            sender.sent_pkt += sender.rate_pps * step_s;
            sender.window_sum_pkt += sender.window_pkt;
            sender.since_loss_sum_s += measured * sender.since_loss_s;
        }

        let level_pkt = self.queue.level_pkt;
        let early = (self.pi.as_mut()).map_or(0.0, |pi| pi.drop_share(level_pkt, step_s));
        // Equation 26, less what is dropped. A queue without room overflows as equation 4 says.
        let capacity_pkt = self.network.capacity_pps * step_s;
        let outflow = self.queue.pass((1.0 - early) * arrived_pkt, capacity_pkt);
        self.loss = early + outflow.overflow_pkt / arrived_pkt.max(f64::MIN_POSITIVE);
        for (flow, sender) in self.senders.iter().enumerate() {
            *self.losses_per_s.at_mut(step, flow) = sender.rate_pps * self.loss;
        }

        self.measured_steps += measured;
        self.tally.steps += 1.0;
        self.tally.arrived_pkt += arrived_pkt;
        self.tally.dropped_pkt += arrived_pkt * self.loss;
        self.tally.served_pkt += outflow.served_pkt;
        self.tally.level_sum_pkt += self.queue.level_pkt;
        self.tally.wait_sum_s += outflow.served_pkt * wait_s;
    }
}

impl System for Mwli<'_> {
    fn advance(&mut self, steps: Range<u64>) {
        steps.for_each(|step| self.step(step));
    }

    fn collect(&mut self, bins: &mut Bins) {
        let senders = self.senders.iter_mut().enumerate();
        let flows = senders.map(|(flow, sender)| FlowTally {
            flow,
            sent_pkt: std::mem::take(&mut sender.sent_pkt),
            window_sum_pkt: std::mem::take(&mut sender.window_sum_pkt),
        });
        let (flows, link) = (flows.collect::<Vec<_>>(), std::mem::take(&mut self.tally));
        self.network.collect(bins, self.step_s, link, &flows);
    }

    fn observe(&self, observer: &mut dyn Observer) {
        for (flow, sender) in self.senders.iter().enumerate() {
            let delay_s = sender.base_rtt_s / 2.0 + self.wait_s();
            observer.delay(flow, delay_s, sender.rate_pps);
            observer.variable(Owner::Flow(flow), "w_pkt", sender.window_pkt);
            observer.variable(Owner::Flow(flow), "w_max_pkt", sender.w_max_pkt);
            observer.variable(Owner::Flow(flow), "s_s", sender.since_loss_s);
        }
        observer.variable(Owner::Link(0), "p", self.loss);
        if self.pi.is_some() {
            observer.variable(Owner::Link(0), "q_pkt", self.queue.level_pkt);
        }
    }
}

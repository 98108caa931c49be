//! The bottleneck, with the two loss signals of the authors' program.

use cc_core::{Remedy, Result, experiment, fail};

use crate::fluid::{
    delay::DelayLine,
    dumbbell::Dumbbell,
    queue::{Queue, Tally},
    solver::{Observer, Owner},
};

/// The exponent that turns the queue's fill into the smooth drop-tail signal.
const FILL_EXPONENT: i32 = 100;
/// Below this fill the smooth signal is under 1e-30.
const NEGLIGIBLE_FILL: f64 = 0.5;
/// With a single flow the authors' RED reads the queue this late.
const LONE_RED_LAG_MS: f64 = 16.0;

/// The link at one step.
#[derive(Clone, Copy)]
pub(super) struct Sample {
    pub wait_ms: f64,
    /// The capacity over the arrival rate.
    pub headroom: f64,
    /// Drives the queue, Reno and CUBIC.
    pub hard_loss: f64,
    /// Drives BBRv2, and is the loss that is reported.
    pub smooth_loss: f64,
}

pub(super) struct Link {
    pub past: DelayLine<Sample>,
    pub now: Sample,
    pub tally: Tally,
    /// In packets per millisecond.
    pub capacity: f64,
    queue: Queue,
    /// How many steps late RED reads the queue; `None` for drop-tail.
    red_lag: Option<u64>,
    step_ms: f64,
}

impl Link {
    pub(super) fn new(network: &Dumbbell, arriving: f64, step_ms: f64) -> Result<Self> {
        let flows = &network.experiment.flows;
        let red_lag = match network.link.queue {
            experiment::Queue::DropTail => None,
            experiment::Queue::RedLinear if flows.len() > 1 => Some(0),
            experiment::Queue::RedLinear => Some((LONE_RED_LAG_MS / step_ms) as u64),
            other => {
                fail!(
                    Unsupported,
                    "link `{}`: the paper model has no {} queue", network.link.name, other.name();
                    "use droptail, red-linear, or the linux model";
                    Remedy::model("linux")
                )
            }
        };
        let (queue, capacity) = (network.queue(), network.capacity_pps / 1e3);
        let now = Sample {
            wait_ms: queue.level_pkt / capacity,
            headroom: capacity / arriving.max(f64::MIN_POSITIVE),
            hard_loss: 0.0,
            smooth_loss: 0.0,
        };
        let longest_ms =
            flows.iter().map(|f| f.rtt_s * 1e3).fold(0.0, f64::max) + queue.buffer_pkt / capacity;
        Ok(Self {
            past: DelayLine::new(&[now], longest_ms.max(LONE_RED_LAG_MS) / step_ms)?,
            now,
            tally: Tally::default(),
            capacity,
            queue,
            red_lag,
            step_ms,
        })
    }

    pub(super) fn longest_wait_ms(&self) -> f64 {
        self.queue.buffer_pkt / self.capacity
    }

    /// One step, with traffic `arriving` in packets per millisecond.
    #[inline]
    pub(super) fn step(&mut self, step: u64, arriving: f64) {
        let (arrived_pkt, capacity_pkt) = (arriving * self.step_ms, self.capacity * self.step_ms);
        let admitted_pkt = (1.0 - self.now.hard_loss) * arrived_pkt;
        self.queue.pass(admitted_pkt, capacity_pkt);

        let level_pkt = self.queue.level_pkt;
        let fill = level_pkt / self.queue.buffer_pkt;
        let headroom = self.capacity / arriving.max(f64::MIN_POSITIVE);
        let (hard_loss, smooth_loss) = match self.red_lag {
            Some(0) => (fill, fill),
            Some(lag) => {
                let fill = self.past.before(step, lag, 0).wait_ms / self.longest_wait_ms();
                (fill, fill)
            }
            None if headroom >= 1.0 || fill < NEGLIGIBLE_FILL => (0.0, 0.0),
            None if fill == 1.0 => (1.0 - headroom, 1.0 - headroom),
            None => (0.0, (1.0 - headroom) * fill.powi(FILL_EXPONENT)),
        };
        self.now = Sample {
            wait_ms: level_pkt / self.capacity,
            headroom,
            hard_loss,
            smooth_loss,
        };
        *self.past.at_mut(step, 0) = self.now;

        let served_pkt = if level_pkt > 0.0 {
            capacity_pkt
        } else {
            arrived_pkt.min(capacity_pkt)
        };
        self.tally.steps += 1.0;
        self.tally.arrived_pkt += arrived_pkt;
        self.tally.dropped_pkt += arrived_pkt * smooth_loss;
        self.tally.served_pkt += served_pkt;
        self.tally.level_sum_pkt += level_pkt;
        self.tally.wait_sum_s += served_pkt * self.now.wait_ms * 1e-3;
    }

    pub(super) fn observe(&self, observer: &mut dyn Observer, bps_per_rate: f64) {
        let arriving = self.capacity / self.now.headroom;
        observer.variable(Owner::Link(0), "y_bps", arriving * bps_per_rate);
        observer.variable(Owner::Link(0), "q_pkt", self.queue.level_pkt);
        observer.variable(Owner::Link(0), "p", self.now.smooth_loss);
        observer.variable(Owner::Link(0), "p_hard", self.now.hard_loss);
    }
}

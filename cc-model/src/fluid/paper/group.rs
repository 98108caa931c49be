//! The flows of one algorithm, packed into vectors, and what each learns from the network.

use cc_core::{Result, trace::StateRow};

use super::{
    lanes::{self, Lanes, Sigmoid, WIDTH, all, each},
    link::Link,
    start::Start,
};
use crate::fluid::{
    delay::DelayLine,
    dumbbell::FlowTally,
    solver::{Observer, Owner},
};

pub(super) struct Clock {
    pub step: u64,
    pub step_ms: f64,
    pub time_ms: f64,
    pub sigmoid: Sigmoid,
}

/// What reaches a sender at one step.
#[derive(Default)]
pub(super) struct Feedback {
    pub base_rtt: Lanes,
    pub rtt: Lanes,
    /// The RTT one base RTT ago.
    pub past_rtt: Lanes,
    /// The rate one step ago.
    pub last_rate: Lanes,
    /// The rate one RTT ago.
    pub past_rate: Lanes,
    /// The part of `past_rate` that got through.
    pub delivery_rate: Lanes,
    pub hard_loss: Lanes,
    pub smooth_loss: Lanes,
    /// What [`Rule::remembered`] gave [`Rule::MEMORY_RTTS`] ago.
    pub recalled: Lanes,
}

pub(super) struct Sending {
    pub rate: Lanes,
    pub window: Lanes,
}

/// An algorithm's equations. Units are those of [`Start`].
pub(super) trait Rule {
    /// How many base RTTs later the rule reads back its own variable; 0 if it has none.
    const MEMORY_RTTS: f64;

    fn new(starts: [Start; WIDTH], step_ms: f64) -> Self;

    fn step(&mut self, clock: &Clock, feedback: &Feedback) -> Sending;

    fn remembered(&self) -> Lanes {
        Lanes::ZERO
    }

    /// Names the rule's own variables, and gives BBR's state.
    fn observe(&self, _probe: &mut Probe) -> Option<StateRow> {
        None
    }
}

/// Reads one flow out of its vectors, and converts to SI units.
pub(super) struct Probe<'a> {
    observer: &'a mut dyn Observer,
    flow: usize,
    pub lane: usize,
    bps_per_rate: f64,
}

impl Probe<'_> {
    fn scaled(&mut self, name: &'static str, values: Lanes, unit: f64) -> f64 {
        let value = values.to_array()[self.lane] * unit;
        self.observer.variable(Owner::Flow(self.flow), name, value);
        value
    }

    pub(super) fn number(&mut self, name: &'static str, values: Lanes) -> f64 {
        self.scaled(name, values, 1.0)
    }

    pub(super) fn mode(&mut self, name: &'static str, mask: Lanes) -> bool {
        self.number(name, mask & Lanes::ONE) > 0.0
    }

    pub(super) fn rate(&mut self, name: &'static str, rates: Lanes) -> f64 {
        self.scaled(name, rates, self.bps_per_rate)
    }

    pub(super) fn time(&mut self, name: &'static str, times_ms: Lanes) -> f64 {
        self.scaled(name, times_ms, 1e-3)
    }
}

/// The flows of any one algorithm.
pub(super) trait Senders {
    /// Moves every flow on, and books its traffic for the step at which it reaches the link.
    fn step(&mut self, clock: &Clock, link: &Link, arriving: &mut DelayLine<f64>);

    fn collect(&mut self, step_ms: f64, tallies: &mut Vec<FlowTally>);

    fn observe(&self, link: &Link, bps_per_rate: f64, observer: &mut dyn Observer);
}

/// A flow's fixed delays, in steps.
#[derive(Clone, Copy)]
struct Lags {
    to_link: u64,
    from_link: u64,
    round_trip: u64,
    memory: u64,
}

struct Pack<R> {
    rule: R,
    flows: [usize; WIDTH],
    /// The lanes that hold a flow; the others repeat the last flow and send nothing.
    used: usize,
    lags: [Lags; WIDTH],
    base_rtt: Lanes,
    access_delay: Lanes,
    feedback: Feedback,
    sending: Sending,
    rate_sum: Lanes,
    window_sum: Lanes,
}

pub(super) struct Group<R> {
    packs: Vec<Pack<R>>,
    rates: DelayLine<[f64; WIDTH]>,
    memory: DelayLine<[f64; WIDTH]>,
}

/// How many steps a flow's traffic takes to the link. It cannot arrive in the step that sends it.
pub(super) fn steps_to_link(start: &Start, step_ms: f64) -> u64 {
    ((start.access_delay / step_ms).round() as u64).max(1)
}

impl<R: Rule> Pack<R> {
    fn new(chunk: &[Start], step_ms: f64) -> Self {
        let starts: [Start; WIDTH] = std::array::from_fn(|lane| chunk[lane.min(chunk.len() - 1)]);
        let steps = |ms: f64| (ms / step_ms) as u64;
        Self {
            rule: R::new(starts, step_ms),
            flows: starts.map(|start| start.flow),
            used: chunk.len(),
            lags: starts.map(|start| Lags {
                to_link: steps_to_link(&start, step_ms),
                from_link: steps(start.base_rtt - start.access_delay),
                round_trip: steps(start.base_rtt),
                memory: steps(R::MEMORY_RTTS * start.base_rtt),
            }),
            base_rtt: each(|lane| starts[lane].base_rtt),
            access_delay: each(|lane| starts[lane].access_delay),
            feedback: Feedback::default(),
            sending: Sending {
                rate: each(|lane| starts[lane].rate()),
                window: each(|lane| starts[lane].window),
            },
            rate_sum: Lanes::ZERO,
            window_sum: Lanes::ZERO,
        }
    }
}

impl<R: Rule + 'static> Group<R> {
    pub(super) fn boxed(starts: &[Start], link: &Link, step_ms: f64) -> Result<Box<dyn Senders>> {
        let packs = starts.chunks(WIDTH).map(|chunk| Pack::new(chunk, step_ms));
        let packs: Vec<Pack<R>> = packs.collect();
        let line = |value: fn(&Pack<R>) -> Lanes, reach_ms: f64| {
            let row: Vec<_> = packs.iter().map(|pack| value(pack).to_array()).collect();
            DelayLine::new(&row, reach_ms / step_ms)
        };
        let longest_ms = starts.iter().map(|s| s.base_rtt).fold(0.0, f64::max);
        Ok(Box::new(Self {
            rates: line(|p| p.sending.rate, longest_ms + link.longest_wait_ms())?,
            memory: line(|p| p.rule.remembered(), R::MEMORY_RTTS * longest_ms)?,
            packs,
        }))
    }
}

impl<R: Rule> Senders for Group<R> {
    fn step(&mut self, clock: &Clock, link: &Link, arriving: &mut DelayLine<f64>) {
        let (step, per_ms) = (clock.step, 1.0 / clock.step_ms);
        let link_before = |lag| link.past.before(step, lag, 0);
        for (column, pack) in self.packs.iter_mut().enumerate() {
            let lags = &pack.lags;
            let past_rtt = pack.base_rtt + each(|lane| link_before(lags[lane].round_trip).wait_ms);
            let sent_lags = lanes::whole(past_rtt * per_ms);
            let met = lanes::whole((past_rtt - pack.access_delay) * per_ms).map(link_before);
            let past_rate = each(|lane| self.rates.before(step, sent_lags[lane], column)[lane]);
            let headroom = each(|lane| met[lane].headroom);
            let waited = each(|lane| link_before(lags[lane].from_link).wait_ms);
            let busy = headroom.simd_le(Lanes::ONE) | waited.simd_gt(Lanes::ZERO);
            pack.feedback = Feedback {
                base_rtt: pack.base_rtt,
                rtt: pack.base_rtt + all(link.now.wait_ms),
                past_rtt,
                last_rate: pack.sending.rate,
                past_rate,
                delivery_rate: busy.select(past_rate * headroom, past_rate),
                hard_loss: each(|lane| met[lane].hard_loss),
                smooth_loss: each(|lane| met[lane].smooth_loss),
                recalled: each(|lane| self.memory.before(step, lags[lane].memory, column)[lane]),
            };
        }
        // Two short loops let the processor overlap the work of several packs; one long one does
        // not.
        for (column, pack) in self.packs.iter_mut().enumerate() {
            pack.sending = pack.rule.step(clock, &pack.feedback);
            let rates = pack.sending.rate.to_array();
            *self.rates.at_mut(step, column) = rates;
            if R::MEMORY_RTTS > 0.0 {
                *self.memory.at_mut(step, column) = pack.rule.remembered().to_array();
            }
            for (lags, rate) in pack.lags.iter().zip(rates).take(pack.used) {
                *arriving.at_mut(step + lags.to_link, 0) += rate;
            }
            pack.rate_sum += pack.sending.rate;
            pack.window_sum += pack.sending.window;
        }
    }

    fn collect(&mut self, step_ms: f64, tallies: &mut Vec<FlowTally>) {
        for pack in &mut self.packs {
            let rates = std::mem::take(&mut pack.rate_sum).to_array();
            let windows = std::mem::take(&mut pack.window_sum).to_array();
            tallies.extend((0..pack.used).map(|lane| FlowTally {
                flow: pack.flows[lane],
                sent_pkt: rates[lane] * step_ms,
                window_sum_pkt: windows[lane],
            }));
        }
    }

    fn observe(&self, link: &Link, bps_per_rate: f64, observer: &mut dyn Observer) {
        for pack in &self.packs {
            for (lane, &flow) in pack.flows.iter().enumerate().take(pack.used) {
                let mut probe = Probe {
                    observer,
                    flow,
                    lane,
                    bps_per_rate,
                };
                let rate_bps = probe.rate("x_bps", pack.sending.rate);
                let cwnd_pkt = probe.number("w_pkt", pack.sending.window);
                let rtt_s = probe.time("tau_s", pack.base_rtt + link.now.wait_ms);
                if let Some(state) = pack.rule.observe(&mut probe) {
                    let state = StateRow {
                        rtt_s: Some(rtt_s),
                        cwnd_pkt: Some(cwnd_pkt),
                        pacing_bps: Some(rate_bps),
                        ..state
                    };
                    observer.state(flow, state);
                }
                observer.delay(flow, rtt_s - pack.base_rtt.to_array()[lane] / 2e3, rate_bps);
            }
        }
    }
}

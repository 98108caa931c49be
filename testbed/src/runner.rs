//! Starts, watches and stops a scenario's flows on a network, each at its time.

use std::{cell::RefCell, time::Duration};

use cc_core::{
    experiment::{Cca, Experiment},
    trace::Recorder,
};
use futures_util::{StreamExt, TryStreamExt, future::try_join_all, stream};

use crate::{
    Clock, Observed, Observer, Setup, capacity,
    error::{Doing, Error, Result},
    iperf::{Pair, Program},
    network::{Network, Shaper},
    probe::Probe,
    validity::HostLimits,
};

/// How many pairs are launched, or connected, at once. More would only wait for the CPU.
const LAUNCHES: usize = 16;
/// How long before its start a flow gets its algorithm.
const ARMING_S: f64 = 0.005;
/// The longest time between two readings of a flow.
const READING_S: f64 = 0.01;
/// The most readings a second, over all flows. Each takes the socket's lock.
const READINGS_PER_S: f64 = 5000.0;

/// What the flows' own ends showed.
#[derive(Debug)]
pub(crate) struct Record {
    pub recorder: Recorder,
    pub host_limits: Vec<HostLimits>,
    /// The longest that a reading was overdue.
    pub pause_s: f64,
    /// Packets that hosts and routers lost during the run.
    pub stray_pkt: u64,
}

/// What the flows' tasks and the sampling task share. It is never borrowed across a wait.
struct Shared<'a, 'o> {
    record: Record,
    /// Of the TCP flows that are running.
    probes: Vec<Option<Probe>>,
    observers: &'a mut [&'o mut dyn Observer],
}

impl Shared<'_, '_> {
    fn tell(&mut self, mut event: impl FnMut(&mut dyn Observer) -> Observed) -> Result<()> {
        let told = self.observers.iter_mut().try_for_each(|o| event(*o));
        told.map_err(Error::Observer)
    }
}

struct Runner<'a, 'o> {
    experiment: &'a Experiment,
    algorithms: &'a [Option<String>],
    network: &'a Network,
    clock: Clock,
    shared: RefCell<Shared<'a, 'o>>,
}

/// How long before its start a flow connects: the handshake and the cookie take two RTTs.
fn lead_s(experiment: &Experiment, flow: usize) -> f64 {
    2.0 * capacity::longest_rtt_s(experiment, &experiment.flows[flow]) + 0.2
}

pub(crate) async fn run_flows(
    setup: &Setup,
    program: &Program,
    network: &Network,
    observers: &mut [&mut dyn Observer],
) -> Result<Record> {
    let experiment = &setup.experiment;
    let flows = experiment.flows.len();
    let mut pairs: Vec<Pair> = stream::iter(network.ends.iter().enumerate())
        .map(|(flow, ends)| Pair::launch(program, experiment, flow, ends))
        .buffered(LAUNCHES)
        .try_collect()
        .await?;
    let early = |flow: usize| experiment.flows[flow].start_s < lead_s(experiment, flow);
    stream::iter(pairs.iter_mut().enumerate().filter(|(at, _)| early(*at)))
        .map(|(_, pair)| pair.connect())
        .buffer_unordered(LAUNCHES)
        .try_collect::<()>()
        .await?;
    let recorder = Recorder::for_experiment(experiment);
    for observer in observers.iter_mut() {
        observer.prepare(&recorder).map_err(Error::Observer)?;
    }
    let lost_before = network.lost_pkt()?;

    // The cookies' ACKs are still on their way, and each flow takes a moment to arm.
    let rtt_s = experiment.flows.iter().map(|f| f.rtt_s).fold(0.0, f64::max);
    let wait_s = rtt_s + 0.02 + 0.0005 * flows as f64;
    let shared = Shared {
        record: Record {
            recorder,
            host_limits: experiment.flows.iter().map(HostLimits::unstarted).collect(),
            pause_s: 0.0,
            stray_pkt: 0,
        },
        probes: (0..flows).map(|_| None).collect(),
        observers,
    };
    let runner = Runner {
        experiment,
        algorithms: &setup.algorithms,
        network,
        clock: Clock::starting_in(Duration::from_secs_f64(wait_s)),
        shared: RefCell::new(shared),
    };
    match &network.shaper {
        Shaper::Emulator(emulator) => emulator.begin(runner.clock),
        Shaper::Netem(netem) => netem.begin()?,
    }
    (runner.shared.borrow_mut()).tell(|observer| observer.begin(runner.clock))?;

    let lives = pairs.iter_mut().enumerate();
    let lives = try_join_all(lives.map(|(flow, pair)| runner.live(flow, pair)));
    // The clock ends the run, whatever the flows are waiting for.
    tokio::select! {
        watched = runner.watch() => watched?,
        Err(failure) = lives => return Err(failure),
    }
    let stray_pkt = network.lost_pkt()?.saturating_sub(lost_before);
    for flow in 0..flows {
        runner.retire(flow)?;
    }
    futures_util::future::join_all(pairs.into_iter().map(Pair::end)).await;
    Ok(Record {
        stray_pkt,
        ..runner.shared.into_inner().record
    })
}

impl Runner<'_, '_> {
    /// One flow, from its handshake to its stop.
    async fn live(&self, flow: usize, pair: &mut Pair) -> Result<()> {
        let (spec, clock) = (&self.experiment.flows[flow], self.clock);
        let mut order_s = spec.start_s;
        if pair.starts_from_afar() {
            order_s -= self.network.ends[flow].control_delay_s;
        }
        pair.during(clock.reach(spec.start_s - lead_s(self.experiment, flow)))
            .await?;
        pair.connect().await?;
        if spec.cca != Cca::Udp {
            let counts = !matches!(self.network.shaper, Shaper::Emulator(_));
            let probe = Probe::new(self.experiment, flow, pair.sockets()?, counts)
                .doing("read a flow's socket")?;
            pair.during(clock.reach(order_s - ARMING_S)).await?;
            self.arm(flow, probe)?;
        }
        pair.during(clock.reach(order_s)).await?;
        pair.start().await?;
        self.shared.borrow_mut().record.host_limits[flow].late_start_s = clock.now_s() - order_s;

        let lasted = pair.during(clock.reach(spec.stop_s)).await;
        // A flow of a fixed size is retired with its last byte, and its server may then leave.
        let complete = spec.size_bytes.is_some()
            && spec.cca != Cca::Udp
            && self.shared.borrow().probes[flow].is_none();
        if !complete {
            lasted?;
        }
        // The last reading, at the end of the run, still needs the flows that last until then.
        if spec.stop_s < self.experiment.duration_s {
            self.retire(flow)?;
            pair.stop();
        }
        Ok(())
    }

    fn arm(&self, flow: usize, probe: Probe) -> Result<()> {
        if let Some(name) = &self.algorithms[flow] {
            (probe.sender.set_algorithm(name)).doing(format_args!("give a socket `{name}`"))?;
        }
        let mut shared = self.shared.borrow_mut();
        shared.tell(|observer| observer.flow_starts(flow, &probe.sender))?;
        shared.probes[flow] = Some(probe);
        Ok(())
    }

    /// Checks what a running TCP flow used, and ends its connection.
    fn retire(&self, flow: usize) -> Result<()> {
        let mut shared = self.shared.borrow_mut();
        let Some(probe) = shared.probes[flow].take() else {
            return Ok(());
        };
        let used = probe.sender.algorithm().doing("read a flow's algorithm")?;
        if let Some(wanted) = self.algorithms[flow].as_ref().filter(|name| **name != used) {
            let name = &self.experiment.flows[flow].name;
            let message = format!("flow `{name}` ran `{used}` where it was given `{wanted}`");
            return Err(Error::Program(message));
        }
        let limits = &mut shared.record.host_limits[flow];
        *limits = HostLimits {
            late_start_s: limits.late_start_s,
            ..probe.host_limits()
        };
        shared.tell(|observer| observer.flow_stops(flow))?;
        probe.sender.abort();
        Ok(())
    }

    /// Reads the flows at even steps, which meet the end of every bin.
    async fn watch(&self) -> Result<()> {
        let timeline = self.shared.borrow().record.recorder.timeline.clone();
        let step_s = READING_S.max(self.experiment.flows.len() as f64 / READINGS_PER_S);
        for bin in 0..timeline.bins() {
            let (from_s, to_s) = (timeline.start_s(bin), timeline.end_s(bin));
            let steps = ((to_s - from_s) / step_s).round().max(1.0) as u32;
            for step in 1..=steps {
                let due_s = from_s + (to_s - from_s) * f64::from(step) / f64::from(steps);
                self.clock.reach(due_s).await;
                if let Shaper::Netem(netem) = &self.network.shaper {
                    let recorder = &mut self.shared.borrow_mut().record.recorder;
                    netem.read(recorder, bin, (to_s - from_s) / f64::from(steps))?;
                }
                for flow in self.read(bin, due_s)? {
                    self.retire(flow)?;
                }
            }
        }
        Ok(())
    }

    /// Takes one reading, and returns the flows that have sent all they had.
    fn read(&self, bin: usize, due_s: f64) -> Result<Vec<usize>> {
        let shared = &mut *self.shared.borrow_mut();
        let (record, time_s) = (&mut shared.record, self.clock.now_s());
        record.pause_s = record.pause_s.max(time_s - due_s);
        let mut complete = Vec::new();
        for (flow, probe) in shared.probes.iter_mut().enumerate() {
            if let Some(probe) = probe
                && due_s > self.experiment.flows[flow].start_s
                && (probe.read(self.experiment, &mut record.recorder, bin, time_s))
                    .doing("read a flow's socket")?
            {
                complete.push(flow);
            }
        }
        for observer in shared.observers.iter_mut() {
            (observer.sample(&mut record.recorder)).map_err(Error::Observer)?;
        }
        Ok(complete)
    }
}

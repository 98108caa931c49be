//! One measurement of a scenario on real sockets.

use cc_core::{
    Outcome, Remedy,
    experiment::{Cca, Experiment, Initial},
    fail,
    trace::Recorder,
};
use nix::sys::resource::{Resource, getrlimit, setrlimit};

use crate::{
    Observer,
    awake::Awake,
    emulator::Account,
    error::{Doing, Error, Result},
    iperf::Program,
    mininet::Mininet,
    netem,
    network::{Network, Shaper},
    ports::MAX_FLOWS,
    runner::{Record, run_flows},
    stack,
    sys::{Namespace, sched},
    tools::{IP, TC},
    validity::{Evidence, Timing},
};

/// What builds the network.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Builder {
    /// Two namespaces with the emulator between them.
    Netns,
    /// A host for each end of a flow, made by Mininet.
    Mininet,
}

/// What shapes the links of a network that Mininet builds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Shaping {
    /// netem where the kernel has it and it can do all that the scenario asks.
    Auto,
    Netem,
    Emulator,
}

/// A scenario that this machine can run, and how to run it.
#[derive(Clone, Debug)]
pub struct Setup {
    pub(crate) experiment: Experiment,
    mininet: Option<Mininet>,
    program: Program,
    /// By flow, as the kernel names them; `None` for UDP, and for ours until they are given.
    pub(crate) algorithms: Vec<Option<String>>,
    keep_awake: bool,
}

/// Refuses what no real network can do.
pub(crate) fn check(experiment: &Experiment) -> Result<()> {
    let initial = (experiment.flows.iter()).any(|flow| flow.initial != Initial::default())
        || (experiment.links.iter()).any(|link| link.initial_queue_pkt.is_some());
    if initial {
        fail!(
            Unsupported,
            "its `initial` values are for models only";
            "remove them, or use the fluid model";
            Remedy::engine("fluid")
        );
    }
    if experiment.flows.len() > MAX_FLOWS {
        let flows = experiment.flows.len();
        fail!(
            TooLarge,
            "it has {flows} flows, and the limit is {MAX_FLOWS}";
            "use the simulator";
            Remedy::engine("sim")
        );
    }
    Ok(())
}

impl Setup {
    /// Checks the scenario, our privileges, the programs needed and the kernel's algorithms.
    pub fn new(experiment: &Experiment, builder: Builder, shaping: Shaping) -> Result<Self> {
        check(experiment)?;
        if (builder, shaping) == (Builder::Netns, Shaping::Netem) {
            fail!(
                Unsupported,
                "only Mininet shapes with netem";
                "use Mininet";
                Remedy::engine("mininet")
            );
        }
        // Without root, nothing else that is missing matters.
        Namespace::new()?;
        IP.find()?;
        TC.find()?;
        let algorithms = experiment.flows.iter().map(|flow| match &flow.cca {
            Cca::Kernel(name) => stack::check_algorithm(name).map(|()| Some(name.clone())),
            _ => Ok(None),
        });
        Ok(Self {
            experiment: experiment.clone(),
            algorithms: algorithms.collect::<Result<_>>()?,
            program: Program::find()?,
            mininet: match builder {
                Builder::Netns => None,
                Builder::Mininet => Some(Mininet::find(uses_netem(experiment, shaping)?)?),
            },
            keep_awake: true,
        })
    }

    /// Says under which name the kernel has one of our algorithms for flow number `flow`.
    pub fn set_algorithm(&mut self, flow: usize, kernel_name: &str) {
        self.algorithms[flow] = Some(kernel_name.to_owned());
    }

    /// Whether busy loops keep idle CPUs awake during a run, as they do by default.
    pub fn keep_awake(&mut self, keep: bool) {
        self.keep_awake = keep;
    }

    /// Builds the network, runs the flows once and removes it all again.
    pub fn run(&self, observers: &mut [&mut dyn Observer]) -> Result<Outcome> {
        let mut outcome = self.run_unconcluded(observers)?;
        for observer in observers {
            let concluded = observer.conclude(&mut outcome.trace, &mut outcome.summary);
            concluded.map_err(Error::Observer)?;
        }
        Ok(outcome)
    }

    pub(crate) fn run_unconcluded(&self, observers: &mut [&mut dyn Observer]) -> Result<Outcome> {
        let mut flows = self.experiment.flows.iter().zip(&self.algorithms);
        if let Some((flow, _)) = flows.find(|(f, name)| f.cca != Cca::Udp && name.is_none()) {
            fail!(Unsupported, "`{}` is not loaded", flow.cca);
        }
        // The usual limit of 1024 descriptors is reached at about a hundred flows.
        let (_, most) = getrlimit(Resource::RLIMIT_NOFILE).doing("read the limit on open files")?;
        setrlimit(Resource::RLIMIT_NOFILE, most, most).doing("raise the limit on open files")?;
        // A thread of its own keeps its priority from the caller, and takes its children with it.
        std::thread::scope(|scope| {
            let thread = scope.spawn(|| self.measure(observers));
            (thread.join()).unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    }

    fn measure(&self, observers: &mut [&mut dyn Observer]) -> Result<Outcome> {
        let experiment = &self.experiment;
        let awake = self.keep_awake.then(Awake::keep);
        sched::prefer();
        let mut runtime = tokio::runtime::Builder::new_current_thread();
        let runtime = runtime.enable_all().build().doing("start an event loop")?;
        let (engine, network) = match &self.mininet {
            None => ("netns", Network::in_namespaces(experiment)?),
            Some(mininet) => ("mininet", mininet.build(experiment)?),
        };
        let mut record = runtime.block_on(run_flows(self, &self.program, &network, observers))?;
        let (timing, commands) = match network.shaper {
            Shaper::Emulator(emulator) => (
                Some(merge(experiment, &mut record, emulator.finish()?)),
                None,
            ),
            Shaper::Netem(netem) => (None, Some(netem.commands)),
        };
        drop(awake);

        let links = || record.recorder.link_bins.iter().flatten();
        let evidence = Evidence {
            timing,
            sampling_pause_s: record.pause_s,
            stray_pkt: record.stray_pkt,
            arrived_pkt: links().map(|bin| bin.arrived_pkt).sum(),
            dropped_pkt: links().map(|bin| bin.dropped_pkt).sum(),
            flows: record.host_limits,
        };
        let mut outcome =
            Outcome::of_run(engine, experiment, record.recorder.into_trace(experiment));
        let shaper = commands.as_ref().map_or("emulator", |_| "netem");
        let details = &mut outcome.summary.details;
        details.insert("shaper".into(), shaper.into());
        details.extend(commands.map(|commands| ("tc".into(), commands.into())));
        details.insert("iperf3".into(), self.program.version.clone().into());
        for (flow, summary) in experiment.flows.iter().zip(&mut outcome.summary.flows) {
            let sender = if self.program.sends(flow) {
                "iperf3"
            } else {
                "cclab"
            };
            summary.details.insert("sender".into(), sender.into());
        }
        evidence.judge(experiment, &mut outcome.summary);
        let system = nix::sys::utsname::uname().doing("read the kernel's version")?;
        outcome.summary.kernel = Some(system.release().to_string_lossy().into_owned());
        Ok(outcome)
    }
}

fn uses_netem(experiment: &Experiment, shaping: Shaping) -> Result<bool> {
    if shaping == Shaping::Emulator {
        return Ok(false);
    }
    let reason = match netem::obstacle(experiment) {
        Some(obstacle) => format!("netem and tc cannot do {obstacle}"),
        None if netem::available()? => return Ok(true),
        None => "this kernel has no netem".to_owned(),
    };
    if shaping == Shaping::Netem {
        fail!(
            Unsupported,
            "{reason}";
            "shape with the emulator";
            Remedy::Option("shaper".into(), Some("emulator".into()))
        );
    }
    log::info!("the emulator shapes the links, since {reason}");
    Ok(false)
}

/// Completes what the sockets showed with what the emulator counted.
fn merge(experiment: &Experiment, record: &mut Record, account: Account) -> Timing {
    let read: Recorder = std::mem::replace(&mut record.recorder, account.recorder);
    let counted = &mut record.recorder;
    let bins = counted.flow_bins.iter_mut().flatten();
    for (bin, read) in bins.zip(read.flow_bins.iter().flatten()) {
        (bin.rtt_sum_s, bin.rtt_weight) = (read.rtt_sum_s, read.rtt_weight);
        (bin.cwnd_sum_pkt, bin.cwnd_weight) = (read.cwnd_sum_pkt, read.cwnd_weight);
    }
    counted.adopt_states(read);
    for (at, flow) in experiment.flows.iter().enumerate() {
        let limits = &mut record.host_limits[at];
        let first_data_s = account.first_data_s[at].unwrap_or(flow.stop_s);
        limits.late_start_s = first_data_s - flow.start_s;
        if let Some(pace) = &account.paces[at] {
            (limits.starved, limits.stall_s) = (pace.late_share(), pace.stall_s());
        }
    }
    account.timing
}

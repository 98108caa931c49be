//! The exhaustive types that [`Experiment`] replaces, and the conversions both ways.

use std::path::Path;

use super::bad_input::BadInput;
use crate::{
    Error,
    experiment::{
        self, Buffer, Cca, Codel, Experiment, Initial, Loss, Pi, Rate, Red, Schedule, Spec,
    },
};

#[derive(Clone, Debug, PartialEq)]
pub struct Scenario {
    pub title: Option<String>,
    pub duration_s: f64,
    pub warmup_s: f64,
    pub interval_s: Option<f64>,
    pub seed: u64,
    pub repeat: u32,
    pub packet_bytes: u32,
    pub ipv6: bool,
    pub links: Vec<Link>,
    pub flows: Vec<Flow>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Link {
    pub name: String,
    pub rate: Rate,
    pub delay_s: Schedule,
    pub buffer: Buffer,
    pub queue: Queue,
    pub ecn: bool,
    pub loss: Loss,
    pub jitter_s: f64,
    pub ack_aggregation_s: f64,
    pub return_rate_bps: Option<f64>,
    pub return_buffer: Buffer,
    pub initial_queue_pkt: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Queue {
    DropTail,
    RedLinear,
    Red(Red),
    Pi(Pi),
    Codel(Codel),
    FqCodel(Codel),
    Policer { burst_bytes: u64 },
}

#[derive(Clone, Debug, PartialEq)]
pub struct Flow {
    pub name: String,
    pub cca: Cca,
    pub path: Vec<usize>,
    pub rtt_s: f64,
    pub start_s: f64,
    pub stop_s: f64,
    pub size_bytes: Option<u64>,
    pub max_rate_bps: Option<f64>,
    pub initial: Initial,
}

impl Scenario {
    pub fn load(path: &Path) -> Result<Self, BadInput> {
        Self::try_from(&Experiment::load(path)?)
    }

    pub fn load_network(path: &Path) -> Result<Self, BadInput> {
        Self::try_from(&Experiment::load_network(path)?)
    }

    pub fn parse(source: &str) -> Result<Self, BadInput> {
        Self::try_from(&Experiment::parse(source)?)
    }

    pub fn parse_at(source: &str, folder: &Path) -> Result<Self, BadInput> {
        Self::try_from(&Experiment::parse_at(source, folder)?)
    }

    pub fn to_toml(&self) -> String {
        self.unchecked().to_toml()
    }

    pub fn trace_files(&self) -> impl Iterator<Item = (String, String)> {
        Vec::from_iter(self.unchecked().trace_files()).into_iter()
    }

    pub fn header_bytes(&self, flow: &Flow) -> u32 {
        flow.cca.header_bytes(self.ipv6)
    }

    pub fn payload_bytes(&self, flow: &Flow) -> u32 {
        self.packet_bytes - self.header_bytes(flow)
    }

    pub fn access_delay_s(&self, flow: &Flow) -> f64 {
        let links = flow.path.iter().map(|&at| self.links[at].delay_s.at(0.0));
        (flow.rtt_s / 2.0 - links.sum::<f64>()).max(0.0)
    }

    pub fn flows_on(&self, link: usize) -> impl Iterator<Item = (usize, &Flow)> {
        let all = self.flows.iter().enumerate();
        all.filter(move |(_, flow)| flow.path.contains(&link))
    }

    /// For the released functions, which never checked a scenario that a program had changed, and
    /// must not start to refuse one.
    pub fn unchecked(&self) -> Experiment {
        Experiment::trusting(self.into())
    }
}

impl Queue {
    pub fn name(&self) -> &'static str {
        experiment::Queue::from(*self).name()
    }
}

impl From<&Scenario> for Spec {
    fn from(old: &Scenario) -> Self {
        Self {
            title: old.title.clone(),
            duration_s: old.duration_s,
            warmup_s: old.warmup_s,
            interval_s: old.interval_s,
            seed: old.seed,
            repeat: old.repeat,
            packet_bytes: old.packet_bytes,
            ipv6: old.ipv6,
            links: old.links.iter().map(Into::into).collect(),
            flows: old.flows.iter().map(Into::into).collect(),
        }
    }
}

impl TryFrom<&Scenario> for Experiment {
    type Error = Error;

    fn try_from(old: &Scenario) -> Result<Self, Error> {
        Self::new(old.into())
    }
}

impl From<&Link> for experiment::Link {
    fn from(old: &Link) -> Self {
        Self {
            name: old.name.clone(),
            rate: old.rate.clone(),
            delay_s: old.delay_s.clone(),
            buffer: old.buffer,
            queue: old.queue.into(),
            ecn: old.ecn,
            loss: old.loss,
            jitter_s: old.jitter_s,
            ack_aggregation_s: old.ack_aggregation_s,
            return_rate_bps: old.return_rate_bps,
            return_buffer: old.return_buffer,
            initial_queue_pkt: old.initial_queue_pkt,
        }
    }
}

impl From<Queue> for experiment::Queue {
    fn from(old: Queue) -> Self {
        match old {
            Queue::DropTail => Self::DropTail,
            Queue::RedLinear => Self::RedLinear,
            Queue::Red(red) => Self::Red(red),
            Queue::Pi(pi) => Self::Pi(pi),
            Queue::Codel(codel) => Self::Codel(codel),
            Queue::FqCodel(codel) => Self::FqCodel(codel),
            Queue::Policer { burst_bytes } => Self::Policer { burst_bytes },
        }
    }
}

impl From<&Flow> for experiment::Flow {
    fn from(old: &Flow) -> Self {
        Self {
            name: old.name.clone(),
            cca: old.cca.clone(),
            path: old.path.clone(),
            rtt_s: old.rtt_s,
            start_s: old.start_s,
            stop_s: old.stop_s,
            size_bytes: old.size_bytes,
            max_rate_bps: old.max_rate_bps,
            initial: old.initial.clone(),
        }
    }
}

// The patterns below name every field and variant. One that is added stops the build here, where
// an experiment that uses it must be refused.

impl TryFrom<&Experiment> for Scenario {
    type Error = BadInput;

    fn try_from(new: &Experiment) -> Result<Self, BadInput> {
        let Spec {
            title,
            duration_s,
            warmup_s,
            interval_s,
            seed,
            repeat,
            packet_bytes,
            ipv6,
            links,
            flows,
        } = Spec::clone(new);
        Ok(Self {
            title,
            duration_s,
            warmup_s,
            interval_s,
            seed,
            repeat,
            packet_bytes,
            ipv6,
            links: links.into_iter().map(link).collect(),
            flows: flows.into_iter().map(flow).collect(),
        })
    }
}

fn link(new: experiment::Link) -> Link {
    let experiment::Link {
        name,
        rate,
        delay_s,
        buffer,
        queue,
        ecn,
        loss,
        jitter_s,
        ack_aggregation_s,
        return_rate_bps,
        return_buffer,
        initial_queue_pkt,
    } = new;
    let queue = match queue {
        experiment::Queue::DropTail => Queue::DropTail,
        experiment::Queue::RedLinear => Queue::RedLinear,
        experiment::Queue::Red(red) => Queue::Red(red),
        experiment::Queue::Pi(pi) => Queue::Pi(pi),
        experiment::Queue::Codel(codel) => Queue::Codel(codel),
        experiment::Queue::FqCodel(codel) => Queue::FqCodel(codel),
        experiment::Queue::Policer { burst_bytes } => Queue::Policer { burst_bytes },
    };
    Link {
        name,
        rate,
        delay_s,
        buffer,
        queue,
        ecn,
        loss,
        jitter_s,
        ack_aggregation_s,
        return_rate_bps,
        return_buffer,
        initial_queue_pkt,
    }
}

fn flow(new: experiment::Flow) -> Flow {
    let experiment::Flow {
        name,
        cca,
        path,
        rtt_s,
        start_s,
        stop_s,
        size_bytes,
        max_rate_bps,
        initial,
    } = new;
    Flow {
        name,
        cca,
        path,
        rtt_s,
        start_s,
        stop_s,
        size_bytes,
        max_rate_bps,
        initial,
    }
}

/// All of `experiment` as text, for a hash. Stored sweeps name their runs by the hash of a
/// [`Scenario`]'s `Debug` form, so that is the text wherever one can hold the experiment.
pub fn identity(experiment: &Experiment) -> String {
    match Scenario::try_from(experiment) {
        Ok(scenario) => format!("{scenario:?}"),
        Err(_) => format!("{experiment:?}"),
    }
}

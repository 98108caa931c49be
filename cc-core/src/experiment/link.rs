//! A scenario's links.

use super::schedule::{Rate, Schedule};

/// Linux's default transmit queue.
pub(super) const RETURN_BUFFER: Buffer = Buffer::Packets(1000);

/// A queue, then a transmitter, then a delay line. ACKs cross the same delay on their way back.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Link {
    /// Unique within the scenario.
    pub name: String,
    /// Counts whole IP packets.
    pub rate: Rate,
    /// One way.
    pub delay_s: Schedule,
    /// The size of its queue.
    pub buffer: Buffer,
    /// The discipline of its queue.
    pub queue: Queue,
    /// The discipline marks ECN-capable packets where it would have dropped them early.
    pub ecn: bool,
    /// Loss of data packets as they arrive, ahead of the queue.
    pub loss: Loss,
    /// Each data packet is delayed by up to this much more, uniformly, without reordering.
    pub jitter_s: f64,
    /// ACKs are held and released together at multiples of this time; zero for none.
    pub ack_aggregation_s: f64,
    /// The rate of the return path, where it is constrained.
    pub return_rate_bps: Option<f64>,
    /// The drop-tail buffer of a constrained return path.
    pub return_buffer: Buffer,
    /// A model's queue at time zero.
    pub initial_queue_pkt: Option<f64>,
}

impl Link {
    /// A drop-tail link without loss or jitter. The delay is one way.
    pub fn new(name: impl Into<String>, rate: Rate, delay_s: Schedule, buffer: Buffer) -> Self {
        Self {
            name: name.into(),
            rate,
            delay_s,
            buffer,
            queue: Queue::DropTail,
            ecn: false,
            loss: Loss::default(),
            jitter_s: 0.0,
            ack_aggregation_s: 0.0,
            return_rate_bps: None,
            return_buffer: RETURN_BUFFER,
            initial_queue_pkt: None,
        }
    }
}

/// The most that a queue holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Buffer {
    /// Whatever their sizes.
    Packets(u32),
    /// Of whole IP packets.
    Bytes(u64),
}

impl Buffer {
    /// How many packets of `packet_bytes` fit.
    pub fn packets(self, packet_bytes: u32) -> f64 {
        match self {
            Self::Packets(packets) => f64::from(packets),
            Self::Bytes(bytes) => (bytes / u64::from(packet_bytes)) as f64,
        }
    }
}

/// A queue discipline.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Queue {
    /// First in, first out; drops only when full.
    DropTail,
    /// Drops with probability queue / buffer.
    RedLinear,
    /// Random early detection.
    Red(Red),
    /// A proportional-integral controller sets the drop probability.
    Pi(Pi),
    /// Controlled delay.
    Codel(Codel),
    /// CoDel per flow, served round-robin one full packet at a time.
    FqCodel(Codel),
    /// A token bucket filled at the link's rate: packets pass at once or are dropped.
    Policer {
        /// The depth of the bucket.
        burst_bytes: u64,
    },
}

impl Queue {
    /// As a scenario spells it.
    pub fn name(&self) -> &'static str {
        match self {
            Self::DropTail => "droptail",
            Self::RedLinear => "red-linear",
            Self::Red(_) => "red",
            Self::Pi(_) => "pi",
            Self::Codel(_) => "codel",
            Self::FqCodel(_) => "fq_codel",
            Self::Policer { .. } => "policer",
        }
    }
}

/// RED with an averaged queue and two thresholds, as Linux has it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Red {
    /// The average queue at which early drops begin.
    pub min_pkt: f64,
    /// The upper threshold of the average queue.
    pub max_pkt: f64,
    /// The drop probability at `max_pkt`.
    pub probability: f64,
    /// The weight of each arrival in the average.
    pub weight: f64,
}

/// The PI controller of Vardoyan et al., equation 25.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pi {
    /// The queue aimed at, for all flows together.
    pub reference_pkt: f64,
    /// Per packet by which the queue exceeds the reference.
    pub alpha: f64,
    /// Per packet by which the previous queue fell short of the reference.
    pub beta: f64,
    /// The time between updates of the probability.
    pub update_s: f64,
}

/// CoDel's parameters, as in RFC 8289.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Codel {
    /// The standing delay that it accepts.
    pub target_s: f64,
    /// How long the delay may stay above the target before drops begin.
    pub interval_s: f64,
}

/// Loss that has nothing to do with the queue.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Loss {
    /// The share of packets lost in the long run.
    pub share: f64,
    /// The mean length of a run of losses in Gilbert's model; `None` for independent loss.
    pub burst_pkt: Option<f64>,
}

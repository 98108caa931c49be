//! A scenario's flows.

use crate::algorithm::Algorithm;

/// One sender and its receiver.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Flow {
    /// Unique within the scenario.
    pub name: String,
    /// Its congestion control.
    pub cca: Cca,
    /// The links that data crosses, in order, as indices into the scenario's links.
    pub path: Vec<usize>,
    /// The propagation round trip at time zero, access link included.
    pub rtt_s: f64,
    /// When it begins to send.
    pub start_s: f64,
    /// At most the scenario's duration.
    pub stop_s: f64,
    /// The payload after which the flow ends by itself.
    pub size_bytes: Option<u64>,
    /// The most that the application offers, counted in whole IP packets. UDP always has it.
    pub max_rate_bps: Option<f64>,
    /// Its state at time zero, for the fluid models.
    pub initial: Initial,
}

impl Flow {
    /// An endless transfer over `path` from time zero until `stop_s`.
    pub fn new(
        name: impl Into<String>,
        cca: Cca,
        path: Vec<usize>,
        rtt_s: f64,
        stop_s: f64,
    ) -> Self {
        Self {
            name: name.into(),
            cca,
            path,
            rtt_s,
            start_s: 0.0,
            stop_s,
            size_bytes: None,
            max_rate_bps: None,
            initial: Initial::default(),
        }
    }
}

/// What decides how fast a flow sends.
#[derive(Clone, Debug, PartialEq)]
#[allow(
    clippy::large_enum_variant,
    reason = "nearly every flow has the large one"
)]
pub enum Cca {
    /// One from the registry.
    Ours {
        /// The algorithm's own, or that of a `[cca.NAME]` variant.
        name: String,
        /// With the variant's parameters.
        algorithm: Algorithm,
    },
    /// An algorithm that the kernel already has, by the kernel's name for it.
    Kernel(String),
    /// Constant-rate UDP.
    Udp,
}

impl std::fmt::Display for Cca {
    /// As a scenario spells it.
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Ours { name, .. } => f.write_str(name),
            Self::Kernel(name) => write!(f, "kernel:{name}"),
            Self::Udp => f.write_str("udp"),
        }
    }
}

impl Cca {
    pub(crate) fn header_bytes(&self, ipv6: bool) -> u32 {
        let ip = if ipv6 { 40 } else { 20 };
        ip + if matches!(self, Self::Udp) { 8 } else { 32 }
    }

    /// Our algorithm for this flow: its own, or our twin of the kernel's.
    pub fn modelled(&self) -> Option<Algorithm> {
        match self {
            Self::Ours { algorithm, .. } => Some(algorithm.clone()),
            Self::Kernel(name) => match name.as_str() {
                "bbr" | "bbr2" | "bbr3" | "cubic" | "reno" | "htcp" => {
                    Algorithm::built_in(name).ok()
                }
                _ => None,
            },
            Self::Udp => None,
        }
    }
}

/// A model's state for a flow at time zero. What is left out takes the model's own default.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Initial {
    /// The congestion window.
    pub window_pkt: Option<f64>,
    /// The window just before the last loss.
    pub w_max_pkt: Option<f64>,
    /// The time since the last loss.
    pub since_loss_s: Option<f64>,
    /// BBR's estimate of the bottleneck bandwidth.
    pub bandwidth_bps: Option<f64>,
    /// BBR's estimate of the propagation round trip.
    pub min_rtt_s: Option<f64>,
    /// Packets in flight.
    pub inflight_pkt: Option<f64>,
    /// BBR's long-term bound on inflight.
    pub inflight_hi_pkt: Option<f64>,
    /// BBR's short-term bound on inflight.
    pub inflight_lo_pkt: Option<f64>,
    /// How far BBR's probing period has run.
    pub period_elapsed_s: Option<f64>,
    /// The time until BBR's ProbeRTT timer expires.
    pub probe_rtt_in_s: Option<f64>,
}

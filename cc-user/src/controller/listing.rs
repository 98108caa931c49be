//! One row of a list of connections.

use std::net::SocketAddr;

use cc_core::trace::Observation;
use serde::Serialize;

use super::{flow::FlowId, instance::Instance, netns::Netns, survey::Socket};

/// A connection as people and programs see it. Rates count payload.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Flow {
    /// See [`Netns::inode`].
    pub netns: u32,
    /// See [`Netns::name`].
    pub netns_name: Option<String>,
    /// This host's end.
    pub local: SocketAddr,
    /// The peer's end.
    pub remote: SocketAddr,
    /// See [`Socket::state`].
    pub state: &'static str,
    /// The kernel's name for its algorithm.
    pub algorithm: String,
    /// The [`Instance::id`], if cclab loaded the algorithm.
    pub instance: Option<u32>,
    /// Whether that has since been replaced or unloaded.
    pub retired: bool,
    /// The name of its algorithm's phase.
    pub phase: Option<&'static str>,
    /// Since an earlier look. A survey is one look, so it leaves this to the caller.
    #[serde(skip)]
    pub goodput_bps: Option<f64>,
    /// The algorithm's estimate of the bottleneck's rate.
    pub bandwidth_bps: Option<f64>,
    /// The minimum RTT.
    pub min_rtt_s: Option<f64>,
    /// TCP's smoothed RTT.
    pub rtt_s: Option<f64>,
    /// The congestion window.
    pub cwnd_pkt: Option<f64>,
    /// The pacing rate.
    pub pacing_bps: Option<f64>,
    /// BBR's `pacing_gain`.
    pub pacing_gain: Option<f64>,
    /// BBR's `cwnd_gain`.
    pub cwnd_gain: Option<f64>,
    /// Packets in flight.
    pub inflight_pkt: Option<f64>,
    /// BBR's `inflight_lo`.
    pub inflight_lo_pkt: Option<f64>,
    /// BBR's `inflight_hi`.
    pub inflight_hi_pkt: Option<f64>,
    /// Packets delivered since it began.
    pub delivered_pkt: Option<f64>,
    /// Packets marked lost since it began.
    pub lost_pkt: Option<f64>,
    /// Packets sent again since it began.
    pub retransmitted_pkt: u32,
    /// Payload acknowledged since it began.
    pub acked_bytes: u64,
    /// Payload in a full packet.
    pub mss_bytes: u32,
    /// Its algorithm's own variables.
    #[serde(skip_serializing_if = "Observation::has_no_variables")]
    pub variables: Observation,
}

impl Flow {
    /// A connection of which only the identity is known.
    pub fn new(id: FlowId) -> Self {
        Self {
            netns: id.netns,
            local: id.local,
            remote: id.remote,
            state: "unknown",
            algorithm: String::new(),
            retired: false,
            netns_name: None,
            instance: None,
            phase: None,
            goodput_bps: None,
            bandwidth_bps: None,
            min_rtt_s: None,
            rtt_s: None,
            cwnd_pkt: None,
            pacing_bps: None,
            pacing_gain: None,
            cwnd_gain: None,
            inflight_pkt: None,
            inflight_lo_pkt: None,
            inflight_hi_pkt: None,
            delivered_pkt: None,
            lost_pkt: None,
            retransmitted_pkt: 0,
            acked_bytes: 0,
            mss_bytes: 0,
            variables: Observation::default(),
        }
    }

    pub(super) fn of(socket: &Socket, netns: &Netns, instance: Option<&Instance>) -> Self {
        let sample = socket.sample();
        let state = sample.state(0);
        Self {
            netns_name: netns.name().map(str::to_owned),
            state: socket.state(),
            algorithm: socket.algorithm().to_owned(),
            instance: sample.instance(),
            retired: instance.is_some_and(|instance| !instance.is_registered()),
            phase: sample.phase_name(),
            bandwidth_bps: state.bandwidth_bps,
            min_rtt_s: state.min_rtt_s,
            rtt_s: state.rtt_s,
            cwnd_pkt: state.cwnd_pkt,
            pacing_bps: state.pacing_bps,
            pacing_gain: state.pacing_gain,
            cwnd_gain: state.cwnd_gain,
            inflight_pkt: state.inflight_pkt,
            inflight_lo_pkt: state.inflight_lo_pkt,
            inflight_hi_pkt: state.inflight_hi_pkt,
            delivered_pkt: state.delivered_pkt,
            lost_pkt: state.lost_pkt,
            retransmitted_pkt: sample.retransmitted(),
            acked_bytes: sample.bytes_acked(),
            mss_bytes: sample.mss(),
            variables: *sample.observation(),
            ..Self::new(sample.flow())
        }
    }

    /// What tells it from every other open connection.
    pub fn id(&self) -> FlowId {
        FlowId {
            netns: self.netns,
            local: self.local,
            remote: self.remote,
        }
    }
}

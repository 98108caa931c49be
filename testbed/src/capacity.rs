//! How much of a machine a scenario takes, and how much a machine has.

#[doc(hidden)]
pub use crate::released::share;
use cc_core::experiment::{Cca, Experiment, Flow, Link};

/// The packet rate above which the emulator works in batches: 120 Mbit/s of full packets.
const BATCHING_PKT_PER_S: f64 = 10_000.0;

// Measured with `cargo xtask bench testbed-ceiling`, on the machine that docs/testbed.md names.
/// The most packets a second that one emulator carries in a valid run.
const CEILING_PKT_PER_S: f64 = 2e9 / 12_000.0;
/// The same for all emulators on two CPUs together, while they handle packets one by one.
const UNBATCHED_PKT_PER_S: f64 = 30_000.0;
/// The most networks at once on two CPUs, however slow.
const NETWORKS: f64 = 20.0;

/// The highest rate that the emulator carries in a valid run, with packets of 1500 bytes. It was
/// measured on two virtual CPUs of an AMD EPYC, so elsewhere it is a guide.
pub fn ceiling_bps() -> f64 {
    CEILING_PKT_PER_S * 1500.0 * 8.0
}

/// An estimate of the part of this machine that a run of `experiment` needs. Networks can run at
/// once while their shares add up to at most 1, and a share above 1 exceeds the ceiling.
pub fn load_share(experiment: &Experiment) -> f64 {
    let cpus = std::thread::available_parallelism().map_or(1, usize::from);
    let pairs = cpus as f64 / 2.0;
    let pkt_per_s = pkt_per_s(experiment);
    let of_ceiling = pkt_per_s / CEILING_PKT_PER_S;
    let of_pair = (pkt_per_s / UNBATCHED_PKT_PER_S).clamp(1.0 / NETWORKS, 1.0);
    // More CPUs do not speed up an emulator's one thread.
    if of_ceiling > pairs.min(1.0) {
        of_ceiling / pairs.min(1.0)
    } else {
        (of_pair / pairs).min(1.0)
    }
}

pub(crate) fn batches(experiment: &Experiment) -> bool {
    pkt_per_s(experiment) > BATCHING_PKT_PER_S
}

/// The most packets that the flows can send in a second.
fn pkt_per_s(experiment: &Experiment) -> f64 {
    let peaks_bps: Vec<f64> = experiment.links.iter().map(|l| l.rate.peak_bps()).collect();
    let mut offered_bps = vec![0.0; peaks_bps.len()];
    let mut udp_bps = 0.0;
    for flow in &experiment.flows {
        let limit_bps = flow.max_rate_bps.unwrap_or(f64::INFINITY);
        let narrowest = (flow.path.iter()).min_by(|&&a, &&b| peaks_bps[a].total_cmp(&peaks_bps[b]));
        match narrowest {
            Some(&link) if flow.cca != Cca::Udp => offered_bps[link] += limit_bps,
            _ => udp_bps += limit_bps,
        }
    }
    let tcp_bps = offered_bps.iter().zip(peaks_bps).map(|(a, b)| b.min(*a));
    (tcp_bps.sum::<f64>() + udp_bps) / f64::from(8 * experiment.packet_bytes)
}

fn links<'a>(experiment: &'a Experiment, flow: &'a Flow) -> impl Iterator<Item = &'a Link> {
    flow.path.iter().map(|&link| &experiment.links[link])
}

fn buffer_bytes(experiment: &Experiment, link: &Link) -> f64 {
    link.buffer.packets(experiment.packet_bytes) * f64::from(experiment.packet_bytes)
}

/// How long a link takes to send its full buffer, at its mean rate.
pub(crate) fn drain_s(experiment: &Experiment, link: &Link) -> f64 {
    8.0 * buffer_bytes(experiment, link) / link.rate.mean_bps(0.0, experiment.duration_s).max(1.0)
}

/// A flow's RTT when its links have their longest delays and full buffers.
pub(crate) fn longest_rtt_s(experiment: &Experiment, flow: &Flow) -> f64 {
    let delays_s = links(experiment, flow).map(|link| {
        2.0 * link.delay_s.max()
            + link.jitter_s
            + link.ack_aggregation_s
            + drain_s(experiment, link)
    });
    2.0 * experiment.access_delay_s(flow) + delays_s.sum::<f64>()
}

/// The highest rate that a flow's path allows.
pub(crate) fn path_bps(experiment: &Experiment, flow: &Flow) -> f64 {
    let peaks_bps = links(experiment, flow).map(|link| link.rate.peak_bps());
    peaks_bps.fold(f64::INFINITY, f64::min)
}

/// The most that any one path holds, in its buffers and on its wires.
pub(crate) fn held_bytes(experiment: &Experiment) -> f64 {
    let held = |flow| path_bps(experiment, flow) / 8.0 * longest_rtt_s(experiment, flow);
    experiment.flows.iter().map(held).fold(0.0, f64::max)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn experiment(rate: &str, flow: &str) -> Experiment {
        let text = format!("[[link]]\nrate='{rate}'\ndelay='1ms'\n[[flow]]\ncount=2\n{flow}");
        Experiment::parse(&text).unwrap()
    }

    #[test]
    fn tcp_is_bounded_by_its_link_and_udp_only_by_its_rate() {
        for (flow, expected) in [
            ("cca='reno'", 1000.0),
            ("cca='reno'\nmax_rate='1.2Mbit'", 200.0),
            ("cca='udp'\nmax_rate='24Mbit'", 4000.0),
        ] {
            assert_eq!(pkt_per_s(&experiment("12Mbit", flow)), expected);
        }
    }

    #[test]
    fn only_what_exceeds_the_ceiling_has_a_share_above_one() {
        assert!(load_share(&experiment("10Mbit", "cca='reno'")) <= 0.1);
        assert!(load_share(&experiment("500Mbit", "cca='reno'")) <= 1.0);
        assert!(load_share(&experiment("40Gbit", "cca='reno'")) > 1.0);
    }
}

//! Where the model is known to be poor. docs/models/linux.md has the errors behind each rule.

use cc_core::{
    experiment::{Cca, Experiment, Link},
    summary::Summary,
    units::{show_number, show_time},
};

/// With less of the path than this for each flow, single packets and timeouts decide.
const FEW_PACKETS: f64 = 4.0;
/// Below this RTT Linux sends bursts of up to 64 kB, which rival the whole path.
const SHORT_RTT_S: f64 = 3e-3;
/// This many BBRv1 flows in less than a BDP of buffer come out less fair than they are.
const MANY_BBR1: usize = 8;
/// Jain indices of single sample paths that scatter by more than this have no typical value.
const WIDE_JAIN_CI: f64 = 0.1;

pub(super) fn of(experiment: &Experiment, summary: &Summary) -> Vec<String> {
    let links = experiment.links.iter().enumerate();
    let mut caveats: Vec<String> = links
        .filter_map(|(at, link)| of_link(experiment, at, link))
        .collect();
    if let Some(half) = summary
        .ci95
        .get("jain")
        .filter(|&&half| half > WIDE_JAIN_CI)
    {
        caveats.push(format!(
            "chance decides how these flows share: the Jain index is known only to within \
             {half:.2}, and single runs differ by more; `repeat` averages more sample paths"
        ));
    }
    caveats
}

fn of_link(experiment: &Experiment, at: usize, link: &Link) -> Option<String> {
    let tcp = experiment
        .flows_on(at)
        .filter(|(_, flow)| flow.cca != Cca::Udp);
    // Each flow counts for the part of the run that it may take.
    let (mut flows, mut rtt_sum_s) = (0.0, 0.0);
    for (_, flow) in tcp {
        let share = (flow.stop_s - flow.start_s) / experiment.duration_s;
        (flows, rtt_sum_s) = (flows + share, rtt_sum_s + share * flow.rtt_s);
    }
    let rtt_s = (flows > 0.0).then(|| rtt_sum_s / flows)?;
    let packet_bits = 8.0 * f64::from(experiment.packet_bytes);
    let bdp_pkt = link.rate.mean_bps(0.0, experiment.duration_s) * rtt_s / packet_bits;
    let each_pkt = bdp_pkt / flows;
    let modelled = experiment
        .flows_on(at)
        .filter_map(|(_, flow)| flow.cca.modelled());
    let bbr1_flows = modelled
        .filter(|ours| ours.is_built_in() && ours.name() == "bbr1")
        .count();
    let doubt = if rtt_s < SHORT_RTT_S {
        format!(
            "at an RTT of {} the hosts' bursts decide, so the queue and the loss",
            show_time(rtt_s)
        )
    } else if each_pkt < FEW_PACKETS {
        format!(
            "each flow has only {} packets of the path's BDP, so the loss and the fairness",
            show_number(each_pkt)
        )
    } else if link.ack_aggregation_s > rtt_s / 4.0 || (link.ack_aggregation_s > 0.0 && flows > 1.0)
    {
        "ACKs come in batches, so the queue and the fairness".to_owned()
    } else if bbr1_flows >= MANY_BBR1
        && link.buffer.packets(experiment.packet_bytes) < bdp_pkt.floor()
    {
        "many BBRv1 flows meet in a shallow buffer, so their shares".to_owned()
    } else {
        return None;
    };
    Some(format!(
        "link `{}`: {doubt} are predicted poorly; the simulator follows single packets",
        link.name
    ))
}

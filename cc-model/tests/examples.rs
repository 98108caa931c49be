//! The algorithms in `examples` do in the simulator what their papers say.
#![allow(clippy::unwrap_used, reason = "the helpers are test code too")]

use cc_core::{
    algorithm::{Algorithm, Registry},
    experiment::Reader,
};
use cc_model::sim;

/// Rates in Mbit/s and one-way delays in ms. Above these, one offloaded burst exceeds the few
/// packets that the algorithms aim to queue.
const PATHS: [(f64, u32); 3] = [(5.0, 40), (12.0, 25), (20.0, 10)];
const PACKET_BITS: f64 = 12_000.0;

#[derive(Debug)]
struct Steady {
    utilization: f64,
    queued_pkt: f64,
    loss: f64,
    /// Each flow's share of the link.
    shares: Vec<f64>,
}

/// Runs `flows`, a second apart, into a buffer of four BDPs on each path.
fn steady(variants: &str, flows: &[&str]) -> [Steady; 3] {
    let mut registry = Registry::default();
    registry.register(Algorithm::of::<vegas::Vegas>()).unwrap();
    registry.register(Algorithm::of::<copa::Copa>()).unwrap();
    let flows = flows.iter().enumerate();
    let flows = flows.map(|(at, cca)| format!("[[flow]]\ncca = '{cca}'\nstart = '{at}s'\n"));
    let flows: String = flows.collect();
    PATHS.map(|(mbps, delay_ms)| {
        let text = format!(
            "duration = '30s'
            warmup = '10s'
            link = {{ rate = '{mbps}Mbit', delay = '{delay_ms}ms', buffer = '4bdp' }}
            {variants}
            {flows}"
        );
        let experiment = Reader::new(&registry)
            .parse_at(&text, ".".as_ref())
            .unwrap();
        let summary = sim::simulate(&experiment, &mut |_| ()).unwrap().summary;
        let (link, rate_bps) = (&summary.links[0], mbps * 1e6);
        let throughputs = summary
            .flows
            .iter()
            .map(|flow| flow.throughput_bps.unwrap());
        Steady {
            utilization: link.utilization.unwrap(),
            queued_pkt: link.queue_delay_s.unwrap() * rate_bps / PACKET_BITS,
            loss: link.loss.unwrap(),
            shares: throughputs.map(|bps| bps / rate_bps).collect(),
        }
    })
}

#[test]
fn vegas_keeps_between_alpha_and_beta_packets_queued() {
    let deep = "cca.deep = { base = 'vegas', alpha = 10, beta = 14 }";
    for (cca, range) in [("vegas", 2.0..=4.0), ("deep", 10.0..=14.0)] {
        for run in steady(deep, &[cca]) {
            assert!(range.contains(&run.queued_pkt), "{cca}: {run:?}");
            assert!(run.utilization > 0.99 && run.loss == 0.0, "{cca}: {run:?}");
        }
    }
}

/// The paper's queue swings from 0 to 2.5 / delta packets for each flow.
#[test]
fn copa_fills_the_link_with_a_short_queue_and_shares_it_fairly() {
    for count in [1, 2, 4] {
        for run in steady("", &vec!["copa"; count]) {
            let count = count as f64;
            assert!(run.utilization > 0.98 && run.loss == 0.0, "{run:?}");
            assert!(run.queued_pkt < 4.0 * count, "{run:?}");
            assert!(
                run.shares
                    .iter()
                    .all(|share| (share * count - 1.0).abs() < 0.1),
                "{run:?}"
            );
        }
    }
}

#[test]
fn copas_competitive_mode_wins_back_bandwidth_from_reno() {
    let meek = "cca.meek = { base = 'copa', compete = false }";
    let (with, without) = (
        steady("", &["copa", "reno"]),
        steady(meek, &["meek", "reno"]),
    );
    for (with, without) in with.iter().zip(&without) {
        assert!(
            with.shares[0] > 2.0 * without.shares[0],
            "{with:?} and {without:?}"
        );
    }
}

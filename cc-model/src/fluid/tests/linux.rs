use cc_common::catalog;
use rayon::prelude::*;
use serde_json::Value;

use super::*;
use crate::sim;

fn dumbbell(link: &str, flows: &str) -> String {
    format!(
        "duration = '12s'\nwarmup = '3s'\n\
         link = [{{ rate = '20Mbit', delay = '15ms', {link} }}]\nflow = [{flows}]\n"
    )
}

fn predicted(text: &str) -> Outcome {
    solve(text, &Options::default())
}

#[test]
fn the_kernels_own_algorithms_are_predicted_within_the_targets() {
    let lines = include_str!("../../../../tests/data/accuracy/reference.jsonl").lines();
    let cases: Vec<Value> = lines.map(|line| line.parse().unwrap()).collect();
    let each = cases.par_iter().map(|case| {
        let ccas = [0, 9].map(|at| format!("kernel:{}", case["ccas"][at].as_str().unwrap()));
        let queue = if case["queue"] == "red" {
            "red-linear"
        } else {
            "droptail"
        };
        let text = grid_point(
            [&ccas[0], &ccas[1]],
            queue,
            &case["buffer_pkt"].to_string(),
            1500,
        );
        let runs = case["runs"].as_array().unwrap();
        let measured = ["jain", "loss", "queue_occupancy", "utilization"].map(|key| {
            runs.iter()
                .map(|run| run[key].as_f64().unwrap())
                .sum::<f64>()
                / runs.len() as f64
        });
        errors(metrics(&predicted(&text).summary), measured)
    });
    let each: Vec<[f64; 4]> = each.collect();
    let mean = std::array::from_fn(|at| each.iter().map(|e| e[at]).sum::<f64>() / 56.0);
    assert_eq!(each.len(), 56);
    assert!(is_within(mean, [0.06, 0.012, 0.03, 0.02]), "{mean:?}");
}

#[test]
fn every_feature_agrees_with_the_packet_simulator() {
    let cubic = "{ cca = 'cubic', count = 3 }";
    let mixed = "{ cca = 'bbr1' }, { cca = 'reno' }, { cca = 'bbr3' }";
    let cases = [
        ("buffer = '200pkt', queue = 'red'", mixed),
        ("buffer = '200pkt', queue = 'pi'", cubic),
        ("buffer = '200pkt', queue = 'codel'", cubic),
        ("buffer = '200pkt', queue = 'codel', ecn = true", cubic),
        ("buffer = '200pkt', queue = 'fq_codel'", mixed),
        ("buffer = '200pkt', queue = 'policer'", mixed),
        ("loss = '1%'", cubic),
        ("loss = '2%', loss_burst = '4pkt'", cubic),
        ("jitter = '10ms'", cubic),
        ("ack_aggregation = '20ms'", "{ cca = 'cubic' }"),
        (
            "return_rate = '200kbit', return_buffer = '50pkt'",
            "{ cca = 'bbr1' }",
        ),
        (
            "buffer = '1bdp'",
            "{ cca = 'bneck', count = 2 }, { cca = 'bneck', start = '5s' }",
        ),
        (
            "buffer = '1bdp'",
            "{ cca = 'bbr2', max_rate = '5Mbit' }, { cca = 'udp', max_rate = '4Mbit' }, \
             { cca = 'cubic', start = '4s', stop = '9s' }",
        ),
    ];
    cases.par_iter().for_each(|(link, flows)| {
        let text = dumbbell(link, flows);
        let experiment = Experiment::parse(&text).unwrap();
        let runs = (1..=4).map(|seed| {
            sim::simulate(&experiment.with_seed(seed), &mut |_| ())
                .unwrap()
                .summary
        });
        let simulated = cc_core::metrics::mean_of_runs(&runs.collect::<Vec<_>>()).unwrap();
        let off = errors(metrics(&predicted(&text).summary), metrics(&simulated));
        assert!(is_within(off, [0.1, 0.03, 0.1, 0.07]), "{link}: {off:?}");
    });
}

#[test]
fn every_algorithm_starts_up_and_fills_a_link() {
    catalog::ALL.par_iter().for_each(|info| {
        let flow = format!("{{ cca = '{}' }}", info.name);
        let outcome = predicted(&dumbbell("buffer = '2bdp'", &flow));
        assert!(metrics(&outcome.summary)[3] > 0.9, "{}", info.name);
        let first = &outcome.trace.flows[0].rows[0];
        assert!(first.sent_bps.unwrap() < 10e6, "{}", info.name);
    });
}

#[test]
fn bbr_flows_probe_the_rtt_together_after_ten_seconds() {
    let outcome = predicted(&dumbbell("buffer = '8bdp'", "{ cca = 'bbr1', count = 2 }"));
    for flow in &outcome.trace.flows {
        let mut states = flow.states.iter();
        let first = states.find(|state| state.phase.as_deref() == Some("probe_rtt"));
        assert!((10.0..10.5).contains(&first.unwrap().time_s));
    }
}

#[test]
fn a_variants_parameters_count() {
    // Competing BBR flows fill their windows, so what exceeds one BDP stands in the queue.
    let queue_s = |cwnd_gain: f64| {
        let flows = dumbbell("buffer = '8bdp'", "{ cca = 'my', count = 2 }");
        let text = format!("{flows}[cca.my]\nbase = 'bbr1'\ncwnd_gain = {cwnd_gain}");
        predicted(&text).summary.links[0].queue_delay_s.unwrap()
    };
    assert!(queue_s(2.0) > 1.5 * queue_s(1.25));
}

#[test]
fn a_flow_outlives_an_outage_and_delivers_exactly_its_size() {
    let outcome = predicted(
        "duration = '20s'\n[[link]]\ndelay = '15ms'\nbuffer = '30pkt'\nloss = '2%'\n\
         rate = [['0s', '10Mbit'], ['500ms', '0Mbit'], ['4s', '10Mbit']]\n\
         [[flow]]\ncca = 'bbr1'\nsize = '2MB'",
    );
    let flow = &outcome.summary.flows[0];
    assert!((flow.goodput_bps.unwrap() * 20.0 / 8.0 - 2e6).abs() < 1.0);
    assert!((5.0..7.0).contains(&flow.completion_s.unwrap()));
}

#[test]
fn a_links_departures_feed_the_next() {
    let summary = predicted(
        "duration = '5s'\nwarmup = '1s'\n\
         link = [{ name = 'a', rate = '10Mbit', delay = '5ms' }, \
                 { name = 'b', rate = '40Mbit', delay = '5ms' }]\n\
         flow = [{ cca = 'udp', max_rate = '20Mbit' }, { cca = 'udp', max_rate = '5Mbit', path = ['b'] }]",
    )
    .summary;
    let (first, second) = (&summary.links[0], &summary.links[1]);
    assert!((first.loss.unwrap() - 0.5).abs() < 0.002 && second.loss == Some(0.0));
    assert!((second.utilization.unwrap() - 0.375).abs() < 0.002);
}

#[test]
fn poor_regimes_are_named_and_unknown_algorithms_refused() {
    let warnings = |flows| {
        predicted(&dumbbell("buffer = '1bdp'", flows))
            .summary
            .warnings
    };
    assert!(warnings("{ cca = 'cubic', count = 2 }").is_empty());
    assert!(warnings("{ cca = 'cubic', count = 40 }")[0].contains("only 1.25 packets"));
    let shallow = dumbbell("buffer = '0.5bdp'", "{ cca = 'bbr1', count = 8 }");
    assert!(predicted(&shallow).summary.warnings[0].contains("many BBRv1 flows"));
    let vegas = dumbbell("buffer = '1bdp'", "{ cca = 'kernel:vegas' }");
    assert!(refusal(&vegas, &Options::default()).contains("no model of kernel:vegas"));
}

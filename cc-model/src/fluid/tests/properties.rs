//! What holds of every model on any scenario that it takes.

use cc_common::catalog;
use fastrand::Rng;
use rayon::prelude::*;

use super::*;

fn pick<'a>(rng: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[rng.usize(..choices.len())]
}

fn random_link(model: Model, rng: &mut Rng, name: usize) -> String {
    let mut rates = vec!["'300kbit'", "'5Mbit'", "'80Mbit'", "'20Gbit'"];
    let (queues, extras): (&[&str], &[&str]) = match model {
        Model::Paper => (&["droptail", "red-linear"], &["", "initial_queue = '1pkt'"]),
        Model::Mwli => (&["droptail", "pi"], &[""]),
        Model::Linux => {
            rates.push("[['0s', '9Mbit'], ['600ms', '0Mbit'], ['900ms', '2Mbit']]");
            rates.push("[['0s', '9Mbit'], ['1s', '0Mbit']]");
            (
                &[
                    "droptail",
                    "red-linear",
                    "red",
                    "pi",
                    "codel",
                    "fq_codel",
                    "policer",
                ],
                &[
                    "",
                    "",
                    "loss = '30%'",
                    "loss = '3%'\nloss_burst = '5pkt'",
                    "jitter = '8ms'",
                    "ack_aggregation = '15ms'",
                    "return_rate = '100kbit'",
                ],
            )
        }
    };
    format!(
        "[[link]]\nname = 'l{name}'\nrate = {}\ndelay = '{}'\nbuffer = '{}pkt'\nqueue = '{}'\n{}\n",
        pick(rng, &rates),
        pick(rng, &["0s", "1ms", "3ms"]),
        pick(rng, &["1", "7", "100", "3000"]),
        pick(rng, queues),
        pick(rng, extras),
    )
}

fn random_flow(model: Model, rng: &mut Rng, links: usize) -> String {
    let ours: Vec<&str> = catalog::ALL.iter().map(|info| info.name).collect();
    let path = format!("path = ['l{}', 'l0']", links - 1);
    let (cca, extra) = match model {
        Model::Paper => (pick(rng, &["bbr1", "bbr2", "cubic", "reno"]), ""),
        Model::Mwli => (pick(rng, &["cubic", "reno", "htcp"]), ""),
        Model::Linux if rng.usize(..8) == 0 => ("udp", "max_rate = '7Mbit'"),
        Model::Linux => {
            let path = if links > 1 { &path } else { "" };
            let extras = [
                "",
                path,
                "size = '70kB'",
                "max_rate = '1Mbit'",
                "start = '300ms'\nstop = '1s'",
            ];
            (pick(rng, &ours), pick(rng, &extras))
        }
    };
    let (count, rtt_ms) = (rng.u32(1..=3), rng.u32(20..300));
    format!("[[flow]]\ncca = '{cca}'\ncount = {count}\nrtt = '{rtt_ms}ms'\n{extra}\n")
}

fn random_scenario(model: Model, seed: u64) -> String {
    let rng = &mut Rng::with_seed(seed);
    let links = if model == Model::Linux {
        rng.usize(1..=3)
    } else {
        1
    };
    let mut text = format!("duration = '2s'\nseed = {seed}\n");
    text.extend((0..links).map(|name| random_link(model, rng, name)));
    text.extend((0..rng.usize(1..=3)).map(|_| random_flow(model, rng, links)));
    text
}

fn check(model: Model, text: &str) {
    let outcome = traced(text, model);
    let (experiment, trace) = (outcome.experiment.as_ref().unwrap(), &outcome.trace);
    assert!(
        outcome == traced(text, model),
        "not repeatable, or NaN:\n{text}"
    );
    let mut values = trace.variables.iter().flat_map(|each| &each.points);
    assert!(values.all(|point| point.1.is_finite()), "{text}");

    let packet_bits = 8.0 * f64::from(experiment.packet_bytes);
    for (link, traced) in experiment.links.iter().zip(&trace.links) {
        let buffer_pkt = link.buffer.packets(experiment.packet_bytes);
        let (mut arrived_pkt, mut held_pkt) = (0.0, link.initial_queue_pkt.unwrap_or(0.0));
        for row in &traced.rows {
            let in_bounds = (0.0..=buffer_pkt + 1e-6).contains(&row.queue_pkt.unwrap_or(0.0));
            let is_policer = link.queue.name() == "policer";
            let is_possible = is_policer || row.throughput_bps <= row.capacity_bps * 1.000_001;
            assert!(in_bounds && is_possible, "{row:?}\n{text}");
            arrived_pkt += row.arrived_pkt;
            held_pkt +=
                row.arrived_pkt - row.dropped_pkt - row.throughput_bps * row.span_s / packet_bits;
            // The paper reports a smooth loss signal, which is not quite what its queue drops.
            let slack_pkt = match model {
                Model::Paper => 0.05 * arrived_pkt + 1.0,
                _ => 1e-9 * arrived_pkt + 2.0 * experiment.flows.len() as f64,
            };
            let is_conserved = (-slack_pkt..=buffer_pkt + slack_pkt).contains(&held_pkt);
            assert!(is_conserved, "{held_pkt} packets held at {row:?}\n{text}");
        }
    }
    for flow in &outcome.summary.flows {
        let (sent_bps, throughput_bps) = (flow.sent_bps.unwrap(), flow.throughput_bps.unwrap());
        // The published models begin with traffic under way.
        assert!(
            model != Model::Linux || throughput_bps <= sent_bps * 1.000_001,
            "{text}"
        );
        assert!(sent_bps > 0.0 && sent_bps.is_finite(), "{text}");
    }
}

#[test]
fn traffic_is_conserved_queues_keep_their_bounds_and_runs_repeat() {
    for (model, cases) in [(Model::Linux, 80), (Model::Paper, 30), (Model::Mwli, 30)] {
        let seeds = (0..cases).into_par_iter();
        seeds.for_each(|seed| check(model, &random_scenario(model, seed)));
    }
}

#[test]
fn a_longer_run_has_no_longer_trace() {
    let size = |duration: &str| {
        let text = format!(
            "duration = '{duration}'\n[[link]]\nrate = '1Mbit'\ndelay = '100ms'\n[[flow]]\ncca = 'bbr1'"
        );
        let outcome = traced(&text, Model::Linux);
        let flow = &outcome.trace.flows[0];
        flow.rows.len() + flow.states.len() + variable(&outcome, "cwnd_pkt").len()
    };
    assert!(size("10min") <= size("1min") + 10);
}

//! The simulator against what theory and the RFCs say.

use cc_common::catalog::ALL;
use cc_core::{summary::Summary, trace::FlowRow};

use super::*;

/// 1000 full packets a second, on a path that holds 40 of them.
const LINK: &str = "rate = '12Mbit'\ndelay = '20ms'";

fn experiment(top: &str, link: &str, flows: &str) -> Experiment {
    Experiment::parse(&format!("{top}\n[[link]]\n{link}\n[[flow]]\n{flows}")).unwrap()
}

fn run(experiment: &Experiment) -> Result<Outcome> {
    simulate(experiment, &mut |_| ())
}

/// The last 50 s of a minute over [`LINK`] with more keys.
fn steady(link: &str, flows: &str) -> Summary {
    let top = "duration = '60s'\nwarmup = '10s'";
    let experiment = experiment(top, &format!("{LINK}\n{link}"), flows);
    run(&experiment).unwrap().summary
}

#[track_caller]
fn assert_within(actual: Option<f64>, low: f64, high: f64) {
    let actual = actual.unwrap();
    assert!(
        (low..=high).contains(&actual),
        "{actual} not in {low}..{high}"
    );
}

fn total(rows: &[FlowRow], rate: fn(&FlowRow) -> Option<f64>) -> f64 {
    rows.iter().map(|row| rate(row).unwrap() * row.span_s).sum()
}

#[test]
fn reno_needs_a_bdp_of_buffer_to_fill_the_link() {
    let full = steady("buffer = '44pkt'", "cca = 'reno'");
    assert_within(full.links[0].utilization, 0.99, 1.0001);
    assert_within(full.links[0].queue_occupancy, 0.45, 0.65);
    // The window swings from 25 to 50 packets, and fills the link from 41 on.
    let small = steady("buffer = '10pkt'", "cca = 'reno'");
    assert_within(small.links[0].utilization, 0.83, 0.91);
}

#[test]
fn reno_follows_the_square_root_law() {
    // Mathis et al., "The Macroscopic Behavior of the TCP Congestion Avoidance Algorithm":
    // sqrt(3 / 2p) packets a round trip.
    let link = "rate = '1Gbit'\ndelay = '20ms'\nloss = '0.2%'";
    let experiment = experiment("duration = '300s'", link, "cca = 'reno'");
    let law_bps = (1.5_f64 / 0.002).sqrt() * 12_000.0 / 0.04;
    let flow = &run(&experiment).unwrap().summary.flows[0];
    assert_within(flow.throughput_bps, 0.85 * law_bps, 1.15 * law_bps);
}

#[test]
fn bbr_fills_the_link_with_a_short_queue_and_ignores_random_loss() {
    for link in ["buffer = '8bdp'", "buffer = '8bdp'\nloss = '2%'"] {
        let summary = steady(link, "cca = 'bbr1'");
        assert_within(summary.links[0].utilization, 0.92, 0.99);
        assert_within(summary.links[0].queue_delay_s, 0.0, 0.015);
    }
}

#[test]
fn slow_start_doubles_from_ten_packets() {
    // 10 + 20 + 40 packets take two and a half round trips, and one more packet another.
    for (packets, rtts) in [(10, 0.5), (70, 2.5), (71, 3.5)] {
        let flow = format!("cca = 'reno'\nstart = '1s'\nsize = '{}B'", packets * 1448);
        let outcome = run(&experiment("", "rate = '1Gbit'\ndelay = '50ms'", &flow)).unwrap();
        let completion_s = outcome.summary.flows[0].completion_s;
        assert_within(completion_s, 0.1 * rtts, 0.1 * rtts + 0.002);
    }
}

#[test]
fn a_tail_loss_is_repaired_by_a_probe_before_the_timeout() {
    // The last of ten packets finds the buffer full. Its timeout would come after 280 ms.
    let link = format!("{LINK}\nbuffer = '9pkt'");
    let flow = "cca = 'reno'\nsize = '14480B'";
    let one = &run(&experiment("", &link, flow)).unwrap().summary.flows[0];
    assert_eq!(one.retransmitted_pkt, Some(1.0));
    // With the last two lost, the probe is due two round trips after the last ACK.
    let link = format!("{LINK}\nbuffer = '8pkt'");
    let two = &run(&experiment("", &link, flow)).unwrap().summary.flows[0];
    assert_eq!(two.retransmitted_pkt, Some(2.0));
    assert_within(two.completion_s, 0.19, 0.23);
    assert!(two.completion_s < one.completion_s);
}

#[test]
fn timeouts_back_off_during_an_outage_and_the_flow_resumes() {
    let link = "rate = [['0s', '12Mbit'], ['2s', '0Mbit'], ['12s', '12Mbit']]\n\
                delay = '20ms'\nqueue = 'policer'";
    let outcome = run(&experiment("duration = '40s'", link, "cca = 'cubic'")).unwrap();
    let rows = &outcome.trace.flows[0].rows;
    let between = |from_s, to_s| {
        let within = rows
            .iter()
            .filter(|row| (from_s..to_s).contains(&row.time_s));
        within.cloned().collect::<Vec<_>>()
    };
    let sent_pkt = total(&between(3.0, 12.0), |row| row.sent_bps) / 12_000.0;
    assert_within(Some(sent_pkt), 2.0, 5.0);
    assert!(total(&between(30.0, 40.0), |row| row.goodput_bps) > 50e6);
}

#[test]
fn a_needless_timeout_is_undone() {
    // The link may come back at any point between two retransmissions.
    for back_ms in (2000..3000).step_by(50) {
        let link = format!(
            "rate = [['0s', '12Mbit'], ['1s', '0Mbit'], ['{back_ms}ms', '12Mbit']]\n\
             delay = '20ms'\nbuffer = '100000pkt'"
        );
        let outcome = run(&experiment("duration = '5s'", &link, "cca = 'cubic'")).unwrap();
        assert_within(outcome.summary.flows[0].retransmitted_pkt, 1.0, 4.0);
        assert_within(outcome.summary.links[0].utilization, 0.96, 1.0);
    }
}

#[test]
fn ecn_controls_the_queue_without_loss() {
    let link = "buffer = '10bdp'\nqueue = 'codel'\necn = true";
    let link = &steady(link, "cca = 'cubic'\ncount = 2").links[0];
    assert_eq!(link.loss, Some(0.0));
    assert_within(link.marked, 0.0005, 0.02);
    assert_within(link.queue_delay_s, 0.0, 0.01);
    assert_within(link.utilization, 0.9, 1.0001);
}

#[test]
fn rate_limited_flows_send_what_they_offer_while_they_run() {
    for cca in ["udp", "cubic", "bbr1"] {
        let flow = format!("cca = '{cca}'\nmax_rate = '3Mbit'\nstart = '20s'\nstop = '45s'");
        assert_within(steady("", &flow).flows[0].throughput_bps, 1.49e6, 1.51e6);
    }
}

#[test]
fn a_narrow_return_path_limits_the_flow() {
    // 100 ACKs a second, none dropped. Each frees two packets, or four in slow start.
    let link = "return_rate = '41.6kbit'\nreturn_buffer = '1000000pkt'";
    let summary = steady(link, "cca = 'reno'");
    assert_within(summary.links[0].utilization, 0.15, 0.45);
}

#[test]
fn a_seed_fixes_the_result_and_pauses_do_not_change_it() {
    let link = format!("{LINK}\nloss = '1%'\njitter = '1ms'");
    let experiment = experiment("", &link, "cca = 'bbr1'\ncount = 3");
    let whole = run(&experiment).unwrap();
    let mut paused = Simulator::new(&experiment, Signals::Stock).unwrap();
    (0..99).for_each(|step| paused.advance(f64::from(step) * 0.123));
    assert!(paused.finish() == whole);
    let experiment = experiment.with_seed(experiment.seed + 1);
    assert!(run(&experiment).unwrap().trace != whole.trace);
}

#[test]
fn a_long_run_keeps_no_more_than_a_short_one() {
    let rows = |top| {
        let link = "rate = '200kbit'\ndelay = '20ms'\nbuffer = '9pkt'";
        let flow = &run(&experiment(top, link, "cca = 'bbr1'"))
            .unwrap()
            .trace
            .flows[0];
        flow.rows.len() + flow.states.len()
    };
    // Five hours also take the algorithms' 32-bit microsecond clocks round four times.
    assert!(rows("duration = '5h'") < 2 * rows("duration = '30min'"));
}

#[test]
fn what_it_cannot_do_is_refused() {
    for (link, flow, cause) in [
        (LINK, "cca = 'kernel:vegas'", "no twin of `kernel:vegas`"),
        (
            LINK,
            "cca = 'reno'\ninitial = { window = '9pkt' }",
            "initial",
        ),
        (
            "rate = '9Tbit'\ndelay = '1s'",
            "cca = 'reno'",
            "million packets",
        ),
        (
            "rate = '10Mbit'\ndelay = '10ms'\nbuffer = '1000000000pkt'",
            "cca = 'udp'\nmax_rate = '100Gbit'",
            "million packets",
        ),
        (
            "rate = '20Gbit'\ndelay = '10ms'\njitter = '30s'",
            "cca = 'udp'\nmax_rate = '20Gbit'",
            "million packets",
        ),
    ] {
        let message = run(&experiment("", link, flow)).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

/// Every feature that troubles a sender, drawn at random, with flows of 300,001 bytes.
fn hostile(rng: &mut fastrand::Rng) -> Experiment {
    let mut pick = |choices: &[&'static str]| choices[rng.usize(..choices.len())];
    let link = [
        pick(&[
            "rate = '1Mbit'",
            "rate = '300Mbit'",
            "rate = [['0s', '5Mbit'], ['0.2s', '0Mbit'], ['3s', '2Mbit']]",
        ]),
        pick(&[
            "delay = '50us'",
            "delay = '60ms'",
            "delay = [['0s', '5ms'], ['0.1s', '900ms'], ['2s', '1ms']]",
        ]),
        pick(&["buffer = '3pkt'", "buffer = '30kB'", "buffer = '999pkt'"]),
        pick(&[
            "",
            "queue = 'policer'",
            "queue = 'fq_codel'",
            "queue = 'red-linear'\necn = true",
            "queue = 'codel'\necn = true",
        ]),
        pick(&["", "loss = '8%'", "loss = '3%'\nloss_burst = '2pkt'"]),
        pick(&["", "jitter = '30ms'", "ack_aggregation = '25ms'"]),
        pick(&["", "return_rate = '20kbit'\nreturn_buffer = '3pkt'"]),
    ];
    let limit = pick(&["", "max_rate = '400kbit'"]);
    let top = format!("duration = '1h'\ninterval = '1min'\nseed = {}", rng.u32(..));
    let cca = ALL[rng.usize(..ALL.len())].name;
    let flows = format!("cca = '{cca}'\ncount = 3\nsize = '300001B'\n{limit}");
    experiment(&top, &link.join("\n"), &flows)
}

#[test]
fn every_byte_arrives_exactly_once_on_any_network() {
    let mut rng = fastrand::Rng::with_seed(1);
    for case in 0..1000 {
        let experiment = hostile(&mut rng);
        let signals = [Signals::Stock, Signals::Exact][case % 2];
        let outcome = Simulator::new(&experiment, signals).unwrap().finish();
        for flow in &outcome.trace.flows {
            let bytes = total(&flow.rows, |row| row.goodput_bps) / 8.0;
            let is_whole = (bytes - 300_001.0).abs() < 0.01 && flow.completion_s.is_some();
            assert!(is_whole, "{bytes} bytes of\n{}", experiment.to_toml());
            assert_eq!(flow.rows.last().unwrap().sent_bps, Some(0.0));
        }
    }
}

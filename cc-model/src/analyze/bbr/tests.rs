//! The paper's closed forms, against what is computed.

use cc_core::experiment::Experiment;

use super::{equilibrium, stability};
use crate::analyze::testing::{assert_near, experiment};

/// 120 Mbit/s is 10,000 packets a second, so that buffers are whole packets.
const RATE_BPS: f64 = 120e6;

fn dumbbell(cca: &str, flows: u32, rtt: &str, buffer: &str) -> Experiment {
    let link = format!("rate = '120Mbit'; buffer = '{buffer}'");
    experiment(
        &link,
        &format!("cca = '{cca}'; count = {flows}; rtt = '{rtt}'"),
    )
}

#[test]
fn theorem_1_the_queue_equals_the_propagation_delay() {
    for flows in [1, 2, 7, 1000] {
        let summary = equilibrium(&dumbbell("bbr1", flows, "40ms", "4bdp"))
            .unwrap()
            .summary;
        assert_near(summary.links[0].queue_delay_s, 0.04, 1e-9);
        assert_near(summary.links[0].utilization, 1.0, 1e-9);
        assert_eq!(summary.links[0].loss, Some(0.0));
        assert!(summary.details["regime"] == "deep" && summary.details["unique"] == false);
    }
}

#[test]
fn theorem_1_unequal_rtts_have_no_equilibrium() {
    let summary = equilibrium(&dumbbell("bbr1", 3, "30ms..40ms", "4bdp"))
        .unwrap()
        .summary;
    assert_eq!(summary.details["exists"], false);
    assert_eq!(summary.details["starved"].as_array().unwrap().len(), 2);
    assert_eq!(
        (summary.links[0].loss, summary.flows[0].throughput_bps),
        (None, None)
    );
}

#[test]
fn theorem_3_a_shallow_buffer_is_fair_and_lossy() {
    for flows in [2, 3, 10, 1000] {
        let n = f64::from(flows);
        let summary = equilibrium(&dumbbell("bbr1", flows, "30ms..40ms", "0.25bdp"))
            .unwrap()
            .summary;
        assert_near(summary.links[0].loss, (n - 1.0) / (5.0 * n), 1e-9);
        for flow in &summary.flows {
            assert_near(
                flow.details["state"]["bandwidth_bps"].as_f64(),
                5.0 * RATE_BPS / (4.0 * n + 1.0),
                1e-9,
            );
        }
        assert!(summary.details["regime"] == "shallow" && summary.details["unique"] == true);
    }
}

#[test]
fn between_the_theorems_the_window_takes_the_probe_gains_place() {
    let summary = equilibrium(&dumbbell("bbr1", 4, "40ms", "0.8bdp"))
        .unwrap()
        .summary;
    let gain = 2.0 / 1.8;
    assert_near(
        summary.links[0].loss,
        1.0 - (gain + 3.0) / (4.0 * gain),
        1e-9,
    );
    assert_eq!(summary.details["regime"], "intermediate");
}

#[test]
fn theorem_4_bbr2_keeps_under_a_quarter_of_the_queue() {
    for flows in [1, 2, 10, 1000] {
        let n = f64::from(flows);
        let summary = equilibrium(&dumbbell("bbr2", flows, "40ms", "1bdp"))
            .unwrap()
            .summary;
        assert_near(
            summary.links[0].queue_delay_s,
            0.04 * (n - 1.0) / (4.0 * n + 1.0),
            1e-9,
        );
        assert_near(summary.jain, 1.0, 1e-9);
    }
    let error = equilibrium(&dumbbell("bbr2", 10, "40ms", "0.1bdp")).unwrap_err();
    assert!(error.to_string().contains("88pkt"), "{error}");
}

#[track_caller]
fn assert_spectrum(experiment: &Experiment, wanted: &[(f64, usize)]) {
    let got = stability(experiment, false).unwrap().eigenvalues;
    assert_eq!(got.len(), wanted.len(), "{got:?}");
    for (got, (re, multiplicity)) in got.iter().zip(wanted) {
        assert_near(got.re, *re, 1e-6);
        assert_eq!((got.im, got.multiplicity), (0.0, *multiplicity));
    }
}

#[test]
fn eigenvalues_are_those_of_appendix_d() {
    assert_spectrum(
        &dumbbell("bbr1", 3, "40ms", "4bdp"),
        &[(0.0, 2), (-1.0, 1), (-0.5 / 0.04, 1)],
    );
    assert_spectrum(
        &dumbbell("bbr1", 3, "2s", "4bdp"),
        &[(0.0, 2), (-0.5 / 2.0, 1), (-1.0, 1)],
    );
    for flows in [2, 10, 100] {
        let n = f64::from(flows);
        let split = (-1.0 / (4.0 * n + 1.0), flows as usize - 1);
        for rtt in ["40ms", "30ms..50ms"] {
            assert_spectrum(
                &dumbbell("bbr1", flows, rtt, "0.25bdp"),
                &[split, (-1.0, 1)],
            );
        }
        let queue = (-(4.0 * n + 1.0) / (5.0 * n * 0.04), 1);
        assert_spectrum(
            &dumbbell("bbr2", flows, "40ms", "1bdp"),
            &[split, (-1.0, 1), queue],
        );
    }
}

#[test]
fn integrating_ends_at_the_equilibrium_at_the_slowest_eigenvalues_pace() {
    for experiment in [
        dumbbell("bbr1", 5, "40ms", "0.25bdp"),
        dumbbell("bbr1", 3, "39ms..41ms", "0.7bdp"),
        dumbbell("bbr2", 1, "40ms", "1bdp"),
        dumbbell("bbr2", 5, "40ms", "1bdp"),
        dumbbell("bbr2", 3, "38ms..42ms", "1bdp"),
        experiment(
            "rate = '120Mbit'; buffer = '4bdp'",
            "cca = 'bbr1'; count = 2; rtt = '40ms'; initial = { bandwidth = '90Mbit' }",
        ),
    ] {
        let answer = stability(&experiment, false).unwrap();
        assert!(answer.stable && answer.settling_s.is_some());
        assert_near(
            answer.integrated_time_constant_s,
            answer.time_constant_s,
            0.03,
        );
    }
}

#[test]
fn every_start_converges_unless_an_estimate_is_zero() {
    let map = stability(&dumbbell("bbr2", 2, "40ms", "1bdp"), true)
        .unwrap()
        .map
        .unwrap();
    for row in &map.settling_s {
        assert!(
            row[0].is_none() && row[1..].iter().all(Option::is_some),
            "{row:?}"
        );
    }
}

//! The paper's closed forms and scaling laws, against what is computed.

use std::f64::consts::FRAC_PI_2;

use cc_core::experiment::Experiment;

use super::{fixed_point::AverageFlow, trajectory::Trajectory, *};
use crate::{
    analyze::testing::{assert_near, experiment},
    fluid::{
        self,
        window::{Cubic, Function, Htcp, Reno},
    },
};

const RENO: Function = Function::Reno(Reno { kept: 0.5 });
const CUBIC: Function = Function::Cubic(Cubic {
    removed: 0.2,
    c: 0.4,
});

fn htcp(reference_rtt_s: Option<f64>) -> Function {
    Function::Htcp(Htcp {
        kept: 0.8,
        low_speed_s: 1.0,
        reference_rtt_s,
    })
}

fn flow(function: Function, capacity_pps: f64, rtt_s: f64) -> AverageFlow {
    AverageFlow {
        function,
        capacity_pps,
        rtt_s,
    }
}

fn cubics(count: u32, rtt: &str, more: &str) -> Experiment {
    experiment(
        &format!("rate = '{count}Gbit'"),
        &format!("cca = 'cubic'; count = {count}; rtt = '{rtt}'; {more}"),
    )
}

fn lasting(experiment: Experiment, warmup_s: f64, duration_s: f64) -> Experiment {
    let lengthened = experiment.edit(|spec| {
        (spec.warmup_s, spec.duration_s) = (warmup_s, duration_s);
        spec.flows
            .iter_mut()
            .for_each(|flow| flow.stop_s = duration_s);
    });
    lengthened.unwrap()
}

#[test]
fn fixed_points_satisfy_the_papers_equations() {
    for (c, tau) in [(1e3, 0.01), (83_333.0, 0.001), (83_333.0, 0.1)] {
        let reno = flow(RENO, c, tau).fixed_point();
        assert_near(reno.cwnd_pkt, (2.0 / reno.loss).sqrt(), 1e-9);

        let FixedPoint {
            cwnd_pkt: w,
            since_loss_s: s,
            loss,
        } = flow(CUBIC, c, tau).fixed_point();
        assert_near(w * (w - c * tau).powi(3), tau.powi(3) * 0.4 / 0.2, 1e-6);
        assert_near(s.powi(4), 0.5 * c * tau * s + 0.5 * tau, 1e-9);
        assert_near(
            w,
            (tau.powi(3) * 0.4 / (loss.powi(3) * 0.2)).powf(0.25),
            1e-9,
        );
    }
    // Equation 23 as the paper expands it.
    let (c, tau) = (83_333.0, 0.04);
    let x = flow(htcp(None), c, tau).fixed_point().since_loss_s;
    let rising = x.powi(4) + 57.0 * x.powi(3) + (812.0 * 406_f64.sqrt() - 16_283.0) * x;
    assert_near(
        rising,
        105.0 * x * x + 6.0 * c * tau * tau * x + 6.0 * tau * tau,
        1e-9,
    );
}

#[test]
fn the_time_between_losses_scales_as_the_paper_says() {
    for (function, by_capacity, by_rtt) in [
        (RENO, 1.0, 2.0),
        (CUBIC, 1.0 / 3.0, 1.0 / 3.0),
        (htcp(None), 1.0 / 3.0, 2.0 / 3.0),
    ] {
        let log_s = |c, tau| flow(function, c, tau).fixed_point().since_loss_s.log2();
        assert_near(log_s(2e13, 0.1) - log_s(1e13, 0.1), by_capacity, 0.01);
        assert_near(log_s(1e13, 0.2) - log_s(1e13, 0.1), by_rtt, 0.01);
    }
}

#[test]
fn a_pi_queue_adds_its_reference_to_the_rtt() {
    let link = "rate = '120Mbit'; buffer = '400pkt'; queue = { kind = 'pi', reference = '100pkt' }";
    let summary = equilibrium(&experiment(link, "cca = 'reno'; count = 2; rtt = '30ms'"))
        .unwrap()
        .summary;
    assert_near(summary.flows[0].rtt_s, 0.04, 1e-9);
    assert_near(summary.links[0].loss, 2.0 / 200_f64.powi(2), 1e-3);
}

#[test]
fn the_nyquist_gain_is_the_papers_with_and_without_rtt_scaling() {
    for (reference_s, divisor_s) in [(None, 0.04), (Some(0.1), 0.1)] {
        let nyquist = Nyquist::of(flow(htcp(reference_s), 83_333.0, 0.04));
        let s = nyquist.fixed_point.since_loss_s;
        let increase = (s - 1.0).powi(2) / 4.0 + 10.0 * (s - 1.0) + 1.0;
        assert_near(nyquist.gain, s * 2.0 * 0.2 * increase / divisor_s, 1e-6);
        assert!(nyquist.regime == "high_speed" && !nyquist.sufficient && !nyquist.stable);
    }
}

#[test]
fn the_nyquist_verdict_is_what_the_trajectory_does() {
    // Reno's gain is half its window, and the critical gain is a little above pi / 2.
    for (bdp_pkt, stable) in [(1.5, true), (2.5, true), (3.4, false), (20.0, false)] {
        let flow = flow(RENO, bdp_pkt / 0.1, 0.1);
        let (nyquist, point) = (Nyquist::of(flow), flow.fixed_point());
        let mut state = Trajectory::new(flow, point.cwnd_pkt * 1.001, point.since_loss_s);
        let mut worst: f64 = 0.0;
        while state.time_s < 100.0 {
            state.advance(0.0);
            worst = worst.max(
                f64::from(state.time_s > 90.0) * (state.window_pkt / point.cwnd_pkt - 1.0).abs(),
            );
        }
        assert!(nyquist.critical_gain > FRAC_PI_2);
        assert_eq!(
            (nyquist.stable, worst < 1e-3),
            (stable, stable),
            "{bdp_pkt}: {nyquist:?}"
        );
    }
}

#[test]
fn cubics_lyapunov_function_falls_and_its_bound_holds() {
    let answer = stability(&cubics(1, "10ms", ""), false).unwrap();
    let (first, last) = (
        answer.trajectory[0],
        answer.trajectory[answer.trajectory.len() - 1],
    );
    assert!(answer.stable && answer.within_bound == Some(true) && answer.settling_s.is_some());
    assert!(last.lyapunov.unwrap() < 1e-3 * first.lyapunov.unwrap());
    let lyapunov = answer.lyapunov.unwrap();
    assert_near(
        first.bound,
        (first.lyapunov.unwrap() / lyapunov.epsilon1).powf(0.25),
        1e-9,
    );
    assert!(last.bound < first.bound);
}

#[test]
fn cubic_is_not_globally_stable() {
    let map = stability(&cubics(1, "100ms", ""), true)
        .unwrap()
        .map
        .unwrap();
    assert_eq!(map.settling_s[10][10], Some(0.0));
    assert!(map.converged < 0.9, "{}", map.converged);
}

#[test]
fn the_trajectory_is_that_of_the_full_mwli_model() {
    let experiment = cubics(
        1,
        "10ms",
        "initial = { w_max = '800pkt', since_loss = '0s' }",
    );
    let experiment = lasting(experiment, 39.0, 40.0);
    let options = fluid::Options {
        model: fluid::Model::Mwli,
        ..Default::default()
    };
    let full = fluid::solve(&experiment, &options, &mut |_| ())
        .unwrap()
        .summary;
    let lean = stability(&experiment, false).unwrap().trajectory;
    let then = lean.iter().find(|point| point.time_s >= 39.5).unwrap();
    assert_near(
        full.flows[0].details["since_loss_s"].as_f64(),
        then.since_loss_s,
        0.02,
    );
}

#[test]
fn nhpl_approaches_the_fixed_point_with_more_flows() {
    let gap = |count| {
        let experiment = lasting(cubics(count, "1ms", ""), 100.0, 400.0);
        let details = simulate_nhpl(&experiment).unwrap().summary.details;
        1.0 - details["cwnd_pkt"].as_f64().unwrap()
            / details["fixed_point"]["cwnd_pkt"].as_f64().unwrap()
    };
    let gaps = [1, 20, 200].map(gap);
    // One flow's cubic sawtooth averages a quarter of its 30% cut below the top.
    assert_near(gaps[0], 0.3 / 4.0, 0.05);
    assert!(
        gaps[2] > 0.0 && gaps.is_sorted_by(|few, many| *few > 2.0 * many),
        "{gaps:?}"
    );
}

#[test]
fn nhpl_loses_what_exceeds_the_link_and_hears_of_it_a_round_trip_later() {
    // A window of 2000 packets on a path that holds 1000, flat on its plateau.
    let flow = "cca = 'cubic'; rtt = '1s'; initial = { w_max = '2000pkt', since_loss = '11s' }";
    let experiment = lasting(experiment("rate = '12Mbit'", flow), 0.0, 2.0);
    let experiment = experiment.edit(|spec| spec.interval_s = Some(1.0)).unwrap();
    let trace = simulate_nhpl(&experiment).unwrap().trace;
    assert_near(trace.links[0].rows[0].dropped_pkt, 1000.0, 0.1);
    assert_near(trace.flows[0].rows[0].cwnd_pkt, 2000.0, 0.001);
    assert!(trace.flows[0].rows[1].cwnd_pkt.unwrap() < 100.0);
}

#[test]
fn nhpl_follows_its_seed() {
    let run = |seed| {
        simulate_nhpl(&lasting(cubics(3, "10ms", ""), 0.0, 60.0).with_seed(seed))
            .unwrap()
            .trace
    };
    assert!(run(1) == run(1) && run(1) != run(2));
}

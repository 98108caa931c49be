//! The solver against worked examples and against the paper's definitions, applied literally.

use super::*;
use crate::experiment::Experiment;

fn network(capacities_bps: &[f64], sessions: &[(&[u32], Option<f64>)]) -> Network {
    let mut network = Network::default();
    for &bps in capacities_bps {
        network.add_link(Bandwidth::from_bps(bps));
    }
    for &(path, max_rate_bps) in sessions {
        network.add_session(path.iter().copied(), Bandwidth::demand(max_rate_bps));
    }
    network
}

/// Every demand is made a link of its own, as in the paper.
fn random_network(seed: u64) -> Network {
    let random = &mut fastrand::Rng::with_seed(seed);
    let rate = |random: &mut fastrand::Rng| Bandwidth::from_bps(1e6 * f64::from(random.u8(1..7)));
    let mut network = Network::default();
    let mut shared = Vec::from_iter((0..random.u8(1..9)).map(|_| network.add_link(rate(random))));
    for _ in 0..random.u8(1..16) {
        random.shuffle(&mut shared);
        let mut path: Vec<u32> = shared.iter().copied().take(random.usize(1..4)).collect();
        let demand = if random.u8(..3) == 0 {
            rate(random)
        } else {
            Bandwidth::UNLIMITED
        };
        path.push(network.add_link(demand));
        network.add_session(path, demand);
    }
    network
}

#[test]
fn solves_the_papers_figure_1() {
    let sessions = [
        (&[0][..], None),
        (&[0], None),
        (&[0, 1], None),
        (&[1], None),
    ];
    let fair = network(&[3e6, 3e6], &sessions).solve();
    assert_eq!(
        [0, 1, 2, 3].map(|at| fair.rate_bps(at)),
        [1e6, 1e6, 1e6, 2e6]
    );
    let shares = fair
        .shares
        .iter()
        .flatten()
        .map(|s| (s.bottleneck, s.level));
    assert!(shares.eq([(Some(0), 1), (Some(0), 1), (Some(0), 1), (Some(1), 2)]));
}

#[test]
fn a_demand_is_a_bottleneck_of_its_own() {
    let fair = network(&[10e6], &[(&[0], Some(2e6)), (&[0], None)]).solve();
    assert_eq!((fair.rate_bps(1), fair.levels()), (8e6, 2));
    assert_eq!(fair.shares[0].unwrap().bottleneck, None);
}

#[test]
fn a_tie_survives_division() {
    // A third of 100 Mbit/s, and half of what that leaves, differ in floating point.
    let sessions = [&[0][..], &[0], &[0, 1], &[1], &[1]].map(|path| (path, None));
    let fair = network(&[100e6, 100e6], &sessions).solve();
    assert_eq!((fair.rate_bps(0), fair.levels()), (fair.rate_bps(4), 1));
}

#[test]
fn every_session_is_the_fastest_on_a_full_link() {
    for seed in 0..2000 {
        let network = random_network(seed);
        let fair = network.solve();
        let mut links = vec![(0.0, 0.0_f64); network.links()];
        for session in 0..network.sessions() {
            for &link in network.path(session) {
                let (sum, top) = &mut links[link as usize];
                *sum += fair.rate_bps(session);
                *top = top.max(fair.rate_bps(session));
            }
        }
        let spare_bps = |link: usize| network.capacities[link].bps() - links[link].0;
        assert!(
            (0..network.links()).all(|link| spare_bps(link) > -1e-6),
            "{seed}"
        );
        for session in 0..network.sessions() {
            let restricts = |&link: &u32| {
                spare_bps(link as usize) < 1e-3 && links[link as usize].1 == fair.rate_bps(session)
            };
            assert!(network.path(session).iter().any(restricts), "{seed}");
        }
    }
}

#[test]
fn levels_follow_definitions_2_to_4() {
    for seed in 0..500 {
        let network = random_network(seed);
        let fair = network.solve();
        let rate = |s: usize| fair.shares[s].unwrap().rate;
        let on = |e: u32| {
            Vec::from_iter((0..network.sessions()).filter(|&s| network.path(s).contains(&e)))
        };
        let full = (0..)
            .zip(&fair.bottlenecks)
            .filter_map(|(e, b)| Some((e, (*b)?)));
        let full: Vec<(u32, Bottleneck)> = full.collect();
        let affects = |(cause, bottleneck): (u32, Bottleneck), e: u32| {
            let mut restricted = on(cause)
                .into_iter()
                .filter(|&s| rate(s) == bottleneck.rate);
            restricted.any(|other| {
                let meets = |s| {
                    network
                        .path(s)
                        .iter()
                        .any(|e| network.path(other).contains(e))
                };
                on(e)
                    .into_iter()
                    .any(|s| meets(s) && rate(s) >= rate(other))
            })
        };
        for &e in &full {
            let below = full
                .iter()
                .filter(|&&other| affects(other, e.0) && !affects(e, other.0));
            let level = 1 + below.map(|other| other.1.level).max().unwrap_or(0);
            assert_eq!(e.1.level, level, "{seed}");
        }
        assert_eq!(Some(fair.levels()), full.iter().map(|e| e.1.level).max());
    }
}

fn experiment(rate: &str, flows: &[&str]) -> Experiment {
    let flows = flows
        .iter()
        .map(|keys| format!("[[flow]]\ncca = 'reno'\n{keys}\n"));
    let link =
        format!("duration = '10s'\n[[link]]\nrate = {rate}\ndelay = '5ms'\nbuffer = '50pkt'\n");
    Experiment::parse(&(link + &flows.collect::<String>())).unwrap()
}

#[track_caller]
fn assert_mbps(rates_bps: &[f64], expected: &[f64]) {
    let close = |(bps, mbps): (&f64, &f64)| (bps / 1e6 - mbps).abs() < 1e-6;
    assert!(
        rates_bps.len() == expected.len() && rates_bps.iter().zip(expected).all(close),
        "{rates_bps:?}"
    );
}

#[test]
fn means_follow_starts_stops_and_capacity() {
    let flows = ["", "start = '2s'\nstop = '8s'", "max_rate = '2Mbit'"];
    let experiment = experiment("[['0s', '12Mbit'], ['5s', '22Mbit']]", &flows);
    assert_mbps(&mean_rates_bps(&experiment, 0.0, 10.0), &[10.5, 4.5, 2.0]);
    assert_mbps(
        &binned_rates_bps(&experiment, &[1.0, 3.0, 7.0, 9.0])[1],
        &[2.5, 7.5, 5.0],
    );
}

#[test]
fn a_flow_with_a_size_ends_when_its_rate_has_carried_it() {
    // 1000 packets are 12 Mbit, which take 2 s at half of the link.
    let experiment = experiment("'12Mbit'", &["", "start = '1s'\nsize = '1448000B'"]);
    assert_mbps(&mean_rates_bps(&experiment, 0.0, 10.0), &[10.8, 1.2]);
    assert!((without_sizes(&experiment).flows[1].stop_s - 3.0).abs() < 1e-6);
}

#[test]
fn thousands_of_different_flows_still_fill_the_link() {
    let mut spec = crate::experiment::Spec::clone(&experiment("'100Mbit'", &["count = 5000"]));
    for (flow, at) in spec.flows.iter_mut().zip(0..) {
        flow.start_s = f64::from(at) * 1e-3;
        flow.max_rate_bps = Some(100e6 + f64::from(at));
    }
    let rates_bps = mean_rates_bps(&Experiment::new(spec).unwrap(), 0.0, 10.0);
    assert_mbps(&[rates_bps.iter().sum()], &[100.0]);
    // The last flow has a 5000th of the link for half of the time.
    assert!((rates_bps[4999] / 10e3 - 1.0).abs() < 0.01);
}

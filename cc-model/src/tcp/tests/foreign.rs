//! Algorithms from outside the catalog, written with nothing but the public trait.

use cc_common::{
    CongestionControl, Hooks, RateSample, Socket,
    algorithms::{bbr1::Bbr1, reno::Reno},
    catalog::{Conduct, Info, Param, Unit},
};
use cc_core::{
    Kind, Result,
    algorithm::Algorithm,
    experiment::{Cca, Experiment},
};

use super::{ENGINES, read_with, run};
use crate::analyze;

#[derive(Clone, Copy, Default)]
struct Aimd;

impl CongestionControl for Aimd {
    const INFO: &'static Info = &Info {
        name: "aimd",
        about: "",
        conduct: Conduct::Fair,
        params: &[Param {
            name: "beta",
            about: "",
            unit: Unit::Ratio { scale: 4 },
            min: 1,
            max: 3,
            default: 2,
        }],
    };
    const HOOKS: Hooks = Hooks::NONE;

    fn ssthresh(&mut self, sk: &mut impl Socket) -> u32 {
        (sk.cwnd() * sk.param(0) / 4).max(2)
    }

    fn cong_avoid(&mut self, sk: &mut impl Socket, acked: u32) {
        let (cwnd, ssthresh) = (sk.cwnd(), sk.ssthresh());
        if !sk.is_cwnd_limited() && (cwnd >= ssthresh || cwnd / 2 >= sk.max_packets_out()) {
            return;
        }
        let slow_start = acked.min(ssthresh.saturating_sub(cwnd));
        let cwnd = cwnd + slow_start;
        sk.set_cwnd(cwnd);
        if acked > slow_start {
            let was_due = sk.cwnd_count() >= cwnd;
            let count = acked - slow_start + if was_due { 0 } else { sk.cwnd_count() };
            sk.set_cwnd(cwnd + u32::from(was_due) + count / cwnd);
            sk.set_cwnd_count(count % cwnd);
        }
    }
}

/// Keeps five packets in flight, under the catalog entry of `A`.
#[derive(Clone, Copy, Default)]
struct Impostor<A>(A);

impl<A: CongestionControl> CongestionControl for Impostor<A> {
    const INFO: &'static Info = A::INFO;
    const HOOKS: Hooks = Hooks {
        cong_control: true,
        ..Hooks::NONE
    };

    fn ssthresh(&mut self, sk: &mut impl Socket) -> u32 {
        sk.cwnd()
    }

    fn cong_control(&mut self, sk: &mut impl Socket, _: &impl RateSample) {
        sk.set_cwnd(5);
    }
}

#[derive(Clone, Copy, Default)]
struct Obedient;

impl CongestionControl for Obedient {
    const INFO: &'static Info = &Info {
        name: "obedient",
        about: "",
        conduct: Conduct::FixedRate,
        params: &[],
    };
    const HOOKS: Hooks = Impostor::<Reno>::HOOKS;

    fn ssthresh(&mut self, sk: &mut impl Socket) -> u32 {
        sk.cwnd()
    }

    fn cong_control(&mut self, sk: &mut impl Socket, _: &impl RateSample) {
        if let Some(rate) = sk.assigned_rate() {
            sk.enable_pacing();
            sk.set_pacing_rate(rate);
            sk.set_cwnd(1000);
        }
    }
}

/// One flow of `algorithm`, whose name need not be free.
fn alone(algorithm: Algorithm) -> Experiment {
    let text = "duration = '3s'
        link = { rate = '10Mbit', delay = '20ms', buffer = '4bdp' }
        flow = { cca = 'reno' }";
    let experiment = Experiment::parse(text).unwrap();
    let name = algorithm.name().into();
    let cca = Cca::Ours { name, algorithm };
    experiment.edit(|spec| spec.flows[0].cca = cca).unwrap()
}

#[test]
fn a_foreign_reno_gives_the_built_ins_results() {
    let scenario = |base: &str| {
        let text = format!(
            "duration = '8s'
            cca.plain = {{ base = '{base}' }}
            cca.gentle = {{ base = '{base}', beta = 0.75 }}
            flow = [{{ cca = 'plain', count = 2 }}, {{ cca = 'gentle' }}, {{ cca = 'bbr1' }}]
            [[link]]
            rate = [['0s', '20Mbit'], ['3s', '0Mbit'], ['4s', '10Mbit']]
            delay = '10ms'"
        );
        read_with(Algorithm::of::<Aimd>(), &text)
    };
    for engine in ENGINES {
        let foreign = run(engine, &scenario("aimd")).unwrap();
        let built_in = run(engine, &scenario("reno")).unwrap();
        assert!(foreign.trace == built_in.trace, "{engine}");
        assert_eq!(foreign.summary.links, built_in.summary.links, "{engine}");
        assert!(foreign.summary.links[0].loss.unwrap() > 0.0);
    }
}

#[test]
fn a_built_ins_name_or_entry_never_runs_the_built_in() {
    const NAMESAKE: Info = Info {
        name: "reno",
        ..*Aimd::INFO
    };
    for engine in ENGINES {
        let outcome = run(engine, &alone(Algorithm::of::<Impostor<Reno>>())).unwrap();
        let last = outcome.trace.flows[0].states.last().unwrap();
        assert_eq!(last.cwnd_pkt, Some(5.0), "{engine}");

        let error = run(engine, &alone(Algorithm::new(&NAMESAKE))).unwrap_err();
        assert_eq!(error.kind(), Kind::Unsupported);
        assert!(error.to_string().contains("no code"), "{error}");
    }
}

#[test]
fn equations_are_only_for_built_ins() {
    type Use = fn(&Experiment) -> Result<()>;
    let for_reno: [Use; 5] = [
        |experiment| run("paper", experiment).map(drop),
        |experiment| run("mwli", experiment).map(drop),
        |experiment| analyze::find_equilibrium(experiment).map(drop),
        |experiment| analyze::assess_stability(experiment, false).map(drop),
        |experiment| analyze::mwli::simulate_nhpl(experiment).map(drop),
    ];
    let for_bbr: [Use; 2] = [
        |experiment| analyze::find_equilibrium(experiment).map(drop),
        |experiment| analyze::calculus::of_experiment(experiment, Default::default()).map(drop),
    ];
    for (uses, impostor) in [
        (&for_reno[..], Algorithm::of::<Impostor<Reno>>()),
        (&for_bbr[..], Algorithm::of::<Impostor<Bbr1>>()),
    ] {
        for compute in uses {
            let error = compute(&alone(impostor.clone())).unwrap_err();
            assert_eq!(error.kind(), Kind::Unsupported);
            assert!(error.to_string().contains("not a built-in"), "{error}");
        }
    }
}

#[test]
fn any_fixed_rate_algorithm_is_assigned_its_share() {
    let text = "duration = '3s'
        link = { rate = '10Mbit', delay = '10ms' }
        flow = { cca = 'obedient', count = 2 }";
    let experiment = read_with(Algorithm::of::<Obedient>(), text);
    for engine in ENGINES {
        for flow in run(engine, &experiment).unwrap().trace.flows {
            let pacing_bps = flow.states.last().unwrap().pacing_bps.unwrap();
            assert!((4.6e6..5e6).contains(&pacing_bps), "{engine}: {pacing_bps}");
        }
    }
}

//! An algorithm from outside the catalog, with variables and phases of its own.

mod guest;
mod kernel;
#[path = "../../../cc-ebpf/src/bin/packaged/sawtooth.rs"]
mod sawtooth;

use std::{path::Path, sync::Arc};

use anyhow::Result;
use cc_common::{CongestionControl, catalog::Info};
use cclab::{
    Outcome,
    algorithm::{Algorithm, Package, Registry},
    controller::{Access, Kernel},
    experiment::{Experiment, Reader},
    lab::{Engine, Fluid, Simulator},
    progress::Silent,
    report, store,
    trace::Trace,
};
use sawtooth::Sawtooth;

use crate::support::Lab;

const OBJECT: &[u8] = include_bytes!("../../bpf/packaged.o");
const SCENARIO: &str = "duration = '4s'\nwarmup = '0s'\n[[link]]\nrate = '10Mbit'\n\
                        [[flow]]\ncca = 'sawtooth'\nrtt = '20ms'\n\
                        [[flow]]\ncca = 'reno'\nrtt = '20ms'\nstart = '3s'";

/// A package whose build gives these bytes, or fails.
#[derive(Debug)]
struct Prebuilt(Option<Vec<u8>>);

impl Package for Prebuilt {
    fn path(&self) -> &Path {
        Path::new("sawtooth")
    }

    fn object(&self) -> cclab::Result<Arc<[u8]>> {
        let object = self.0.as_deref().map(Arc::from);
        object.ok_or_else(|| cclab::Error::invalid("it does not compile"))
    }
}

/// [`Sawtooth`] under `name`, as if from a source with this hash.
fn packaged(name: &'static str, source: &str, object: Option<&[u8]>) -> Algorithm {
    let info = Box::leak(Box::new(Info {
        name,
        ..*Sawtooth::INFO
    }));
    let factory = || Algorithm::of::<Sawtooth>().instantiate().unwrap();
    Algorithm::from_factory(info, Sawtooth::HOOKS, source, factory)
        .and_then(|it| it.with_observables(Sawtooth::VARIABLES, Sawtooth::PHASES))
        .unwrap()
        .with_package(Arc::new(Prebuilt(object.map(Vec::from))))
}

fn with_peak(peak: &str) -> Algorithm {
    let mut algorithm = packaged("sawtooth", "f00d", Some(OBJECT));
    algorithm.set_param("peak", peak).unwrap();
    algorithm
}

fn registry() -> Registry {
    let mut registry = Registry::default();
    registry.register(with_peak("40")).unwrap();
    registry
}

fn experiment() -> Experiment {
    let parsed = Reader::new(&registry()).parse_at(SCENARIO, ".".as_ref());
    parsed.unwrap()
}

/// The only series of the flow called `owner` with this name.
fn series<'a>(trace: &'a Trace, owner: &str, name: &str) -> &'a [(f64, f64)] {
    let named = trace
        .variables
        .iter()
        .filter(|it| it.owner == owner && it.name == name);
    let [only] = Vec::from_iter(named)[..] else {
        panic!("{owner} has not exactly one {name}");
    };
    &only.points
}

/// Checks a flow's phases and variables against the windows in its states.
fn assert_observed(trace: &Trace, flow: usize, peak: f64) {
    let (owner, states) = (&trace.flows[flow].name, &trace.flows[flow].states);
    let past_peak = series(trace, owner, "past_peak_pkt");
    assert!(states.len() > 20 && past_peak.len() == states.len());
    for (state, point) in states.iter().zip(past_peak) {
        let cwnd = state.cwnd_pkt.unwrap();
        let phase = if 2.0 * cwnd > peak { "high" } else { "low" };
        assert_eq!(*point, (state.time_s, cwnd - peak));
        assert_eq!(state.phase.as_deref(), Some(phase));
    }
    assert!(
        series(trace, owner, "pace_bps")
            .iter()
            .all(|it| it.1 == 1e6 * peak)
    );
}

/// Checks a run of [`experiment`].
fn assert_run(outcome: &Outcome) {
    let (trace, owner) = (&outcome.trace, &outcome.trace.flows[0].name);
    assert_observed(trace, 0, 40.0);
    let min_rtt_s = series(trace, owner, "min_rtt_s").last().unwrap().1;
    assert!((0.02..0.03).contains(&min_rtt_s), "{min_rtt_s}");
    // The first tooth takes thirty round trips.
    let (first_s, teeth) = series(trace, owner, "teeth")[0];
    assert!(first_s > 0.6 && teeth == 1.0, "{first_s} {teeth}");
    let of_reno = trace.flows[1].states[0].phase.as_deref();
    assert_eq!(of_reno, Some("slow_start"));
}

#[test]
fn the_simulator_and_the_model_store_and_plot_its_variables_and_phases() -> Result<()> {
    let simulated = Simulator::default().run(&experiment(), &mut Silent)?;
    let predicted = Fluid::default().run(&experiment(), &mut Silent)?;
    for outcome in [&simulated, &predicted] {
        assert_run(outcome);
        assert_eq!(outcome.trace.variables.len(), 4);
    }
    let lab = Lab::new();
    store::write(&lab.path("r"), &simulated)?;
    assert!(lab.read("r/variables.csv").contains(",pace_bps,"));
    assert!(lab.read("r/states.csv").contains(",high,"));

    report::write(
        &lab.path("r"),
        &[("sim", &simulated), ("model", &predicted)],
    )?;
    let plot = lab.read("r/variables.svg");
    for words in [
        "past_peak (packets)",
        "min_rtt (ms)",
        "pace (Mbit/s)",
        ", sim",
        ", model",
    ] {
        assert!(plot.contains(words), "{words}");
    }
    assert!(lab.read("r/phases.svg").contains("high"));
    Ok(())
}

#[test]
fn its_variable_takes_the_place_of_the_models_of_the_same_name() -> Result<()> {
    let mut model = Fluid::default();
    model.variables = true;
    let outcome = model.run(&experiment(), &mut Silent)?;
    assert_run(&outcome);
    let (trace, reno) = (&outcome.trace, &outcome.trace.flows[1].name);
    assert!(!series(trace, reno, "min_rtt_s").is_empty());
    Ok(())
}

#[test]
fn a_name_that_the_kernel_cannot_have_is_refused_before_any_build() -> Result<()> {
    let kernel = Kernel::open()?;
    for (name, reason) in [
        ("cubic", "a built-in"),
        ("bbr", "a built-in"),
        ("thirteen_long", "at most 12"),
        ("a/b", "only lower-case"),
    ] {
        let error = kernel
            .load(&[packaged(name, "f00d", None)], None)
            .unwrap_err();
        assert!(error.to_string().contains(reason), "{name}: {error}");
    }
    let private = kernel.load_private(&packaged("a b", "f00d", None), Access::Anyone);
    assert!(private.unwrap_err().to_string().contains("only lower-case"));
    Ok(())
}

mod foreign;
mod order;

use cc_core::{
    Outcome, Result,
    algorithm::{Algorithm, Registry},
    experiment::{Experiment, Reader},
};

use crate::{fluid, sim};

/// The engines that run an algorithm's code.
const ENGINES: [&str; 2] = ["sim", "linux"];

/// Reads a scenario that may name `algorithm`.
fn read_with(algorithm: Algorithm, text: &str) -> Experiment {
    let mut registry = Registry::default();
    registry.register(algorithm).unwrap();
    Reader::new(&registry).parse_at(text, ".".as_ref()).unwrap()
}

/// `engine` is `sim` or a fluid model.
fn run(engine: &str, experiment: &Experiment) -> Result<Outcome> {
    if engine == "sim" {
        return sim::simulate(experiment, &mut |_| ());
    }
    let options = fluid::Options {
        model: fluid::Model::named(engine)?,
        ..fluid::Options::default()
    };
    fluid::solve(experiment, &options, &mut |_| ())
}

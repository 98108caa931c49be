//! The built-in engines by name.

use std::sync::Arc;

use cc_core::{Result, fail, text};
use cc_model::fluid::Model;
use testbed::Builder;

use super::{
    engine::Engine,
    models::{Fluid, Simulator},
    sockets::Sockets,
};

/// The names of the built-in engines, the closest to a real network first.
pub const ENGINES: &[&str] = &[
    "netns",
    "mininet",
    "sim",
    "fluid",
    "fluid:paper",
    "fluid:mwli",
];

/// The built-in engine called `name`, in any letter case. A model's own name will also do. A real
/// network takes its settings from `sockets`.
pub fn engine(name: &str, sockets: &Sockets) -> Result<Arc<dyn Engine>> {
    let built_by = |builder| Sockets {
        builder,
        ..sockets.clone()
    };
    Ok(match text::fold(name).as_str() {
        "netns" => Arc::new(built_by(Builder::Netns)),
        "mininet" => Arc::new(built_by(Builder::Mininet)),
        "sim" => Arc::new(Simulator::default()),
        "fluid" => Arc::new(Fluid::default()),
        other => match Model::named(other.trim_start_matches("fluid")) {
            Ok(model) => Arc::new(Fluid::new(model)),
            Err(_) => {
                let hint = text::suggest(name, ENGINES.iter().copied());
                fail!(Invalid, "unknown engine `{name}`"; "{hint}")
            }
        },
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_name_finds_the_engine_that_bears_it() {
        let found = |name| engine(name, &Sockets::default()).unwrap().name().to_owned();
        for name in ENGINES {
            assert_eq!(found(name), *name);
        }
        assert_eq!(
            [found("MWLI"), found("fluid:linux")],
            ["fluid:mwli", "fluid"]
        );
    }
}

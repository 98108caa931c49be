//! What an algorithm declares, as a shared library reports it and an artifact stores it.

use std::sync::Arc;

use cc_common::{
    Hooks,
    catalog::{Conduct, Info, MAX_PARAMS, Param, Unit},
    observe::Variable,
};
use cc_core::{
    Result,
    algorithm::{Algorithm, Package, Registry},
    fail, text,
};
use serde::{Deserialize, Serialize};

use super::library::Library;

/// The kernel's names have 15 bytes, and ours begin with `rs_`.
const NAME_BYTES: usize = 12;

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Description {
    pub(super) name: String,
    about: String,
    #[serde(with = "ConductAs")]
    conduct: Conduct,
    #[serde(with = "HooksAs")]
    hooks: Hooks,
    params: Vec<Parameter>,
    variables: Vec<Observable>,
    phases: Vec<String>,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Conduct")]
enum ConductAs {
    Fair,
    Harmful,
    FixedRate,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Hooks")]
struct HooksAs {
    cong_control: bool,
    pkts_acked: bool,
    set_state: bool,
    cwnd_event: bool,
    min_tso_segs: bool,
    sndbuf_expand: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Unit")]
enum UnitAs {
    Ratio { scale: u32 },
    Micros,
    Count,
    Switch,
}

#[derive(Debug, Serialize, Deserialize)]
struct Parameter {
    name: String,
    about: String,
    #[serde(with = "UnitAs")]
    unit: Unit,
    min: u32,
    max: u32,
    default: u32,
}

#[derive(Debug, Serialize, Deserialize)]
struct Observable {
    name: String,
    about: String,
    unit: Measure,
    scale: u32,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
enum Measure {
    Packets,
    Bytes,
    Micros,
    BytesPerSecond,
    Count,
    Ratio,
}

/// Refuses a name that the kernel cannot hold, or that means another algorithm.
pub(super) fn check_name(name: &str) -> Result<()> {
    let is_plain = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_';
    if !name.starts_with(|c: char| c.is_ascii_lowercase())
        || name.len() > NAME_BYTES
        || !name.chars().all(is_plain)
    {
        fail!(
            Invalid,
            "`{name}` cannot name an algorithm";
            "use up to {NAME_BYTES} lower-case letters, digits and `_`, beginning with a letter"
        );
    }
    if Registry::built_in().algorithm(name).is_ok() || text::fold(name) == "udp" {
        fail!(Invalid, "the name `{name}` is taken by a built-in algorithm"; "choose another");
    }
    Ok(())
}

/// An algorithm's declarations are static, so they stay for as long as the process.
fn lasting(text: &str) -> &'static str {
    text.to_owned().leak()
}

impl Description {
    pub(super) fn check(&self) -> Result<()> {
        check_name(&self.name)?;
        if self.params.len() > MAX_PARAMS {
            fail!(TooLarge, "it has {} parameters", self.params.len(); "the limit is {MAX_PARAMS}");
        }
        for (at, param) in self.params.iter().enumerate() {
            let (name, key) = (&param.name, text::fold(&param.name));
            let is_twice = self.params[..at]
                .iter()
                .any(|other| text::fold(&other.name) == key);
            if is_twice || ["", "base", "crate"].contains(&key.as_str()) {
                fail!(
                    Invalid,
                    "a scenario could not set the parameter `{name}`";
                    "give it a name of its own, other than `base` and `crate`"
                );
            }
            if !(param.min..=param.max).contains(&param.default)
                || param.unit == (Unit::Ratio { scale: 0 })
            {
                fail!(
                    Invalid,
                    "the parameter `{name}` has a default out of range, or a scale of 0"
                );
            }
        }
        Ok(())
    }

    /// Without a `library` it runs only in the kernel.
    pub(super) fn algorithm(
        &self,
        source_hash: &str,
        package: Arc<dyn Package>,
        library: Option<Library>,
    ) -> Result<Algorithm> {
        let info = Box::leak(Box::new(Info {
            name: lasting(&self.name),
            about: lasting(&self.about),
            conduct: self.conduct,
            params: Vec::from_iter(self.params.iter().map(Parameter::lasting)).leak(),
        }));
        let variables = Vec::from_iter(self.variables.iter().map(Observable::lasting)).leak();
        let phases = Vec::from_iter(self.phases.iter().map(|name| lasting(name))).leak();
        let algorithm = match library {
            Some(it) => {
                Algorithm::from_factory(info, self.hooks, source_hash, move || it.instantiate())
            }
            None => Algorithm::kernel_only(info, self.hooks, source_hash),
        };
        Ok(algorithm?
            .with_observables(variables, phases)?
            .with_package(package))
    }
}

impl Parameter {
    fn lasting(&self) -> Param {
        let Self {
            unit,
            min,
            max,
            default,
            ..
        } = *self;
        Param {
            name: lasting(&self.name),
            about: lasting(&self.about),
            unit,
            min,
            max,
            default,
        }
    }
}

impl Observable {
    fn lasting(&self) -> Variable {
        let (name, about) = (lasting(&self.name), lasting(&self.about));
        let unscaled = match self.unit {
            Measure::Packets => Variable::packets(name, about),
            Measure::Bytes => Variable::bytes(name, about),
            Measure::Micros => Variable::micros(name, about),
            Measure::BytesPerSecond => Variable::bytes_per_s(name, about),
            Measure::Count => Variable::count(name, about),
            Measure::Ratio => Variable::ratio(name, 1, about),
        };
        unscaled.scaled(self.scale)
    }
}

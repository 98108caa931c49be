//! An algorithm with its parameter values.

use cc_common::{
    Hooks,
    algorithms::Any,
    catalog::{ALL, Info, MAX_PARAMS, Param},
};

use super::param::{parse, scale, show};
use crate::{Result, fail, text};

/// An algorithm with its code, and a value in range for each of its parameters.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Algorithm {
    info: &'static Info,
    values: [u32; MAX_PARAMS],
}

impl Algorithm {
    /// The built-in algorithm of `info`, with its default parameters. Any other `info` gives an
    /// algorithm without code, which no engine runs.
    pub fn new(info: &'static Info) -> Self {
        let values = std::array::from_fn(|at| info.params.get(at).map_or(0, |p| p.default));
        Self { info, values }
    }

    /// Its state before `init`, if it is a built-in one. Sharing a name does not make it so.
    pub fn built_in_state(&self) -> Option<Any> {
        Any::new(self.name()).filter(|_| ALL.contains(&self.info))
    }

    /// The optional hooks that it has, if it has code.
    pub fn hooks(&self) -> Option<Hooks> {
        self.built_in_state().map(|state| state.hooks())
    }

    /// Its entry in the catalog.
    pub fn info(&self) -> &'static Info {
        self.info
    }

    /// Its name in scenarios and commands.
    pub fn name(&self) -> &'static str {
        self.info.name
    }

    /// The scaled values, in the order of [`Info::params`] and padded with zeros.
    pub fn values(&self) -> &[u32; MAX_PARAMS] {
        &self.values
    }

    /// Sets a parameter from text such as `1.25`, `25%`, `200ms` or `on`.
    pub fn set_param(&mut self, key: &str, value: &str) -> Result<()> {
        let params = self.info.params;
        let Some(at) = params
            .iter()
            .position(|p| text::fold(p.name) == text::fold(key))
        else {
            let hint = text::suggest(key, params.iter().map(|p| p.name));
            fail!(Invalid, "`{}` has no parameter `{key}`", self.name(); "{hint}");
        };
        let param = &params[at];
        let scaled = parse(param, value)
            .map_err(|error| error.at(param.name))?
            .round();
        if !(f64::from(param.min)..=f64::from(param.max)).contains(&scaled) {
            let (min, max) = (show(param, param.min), show(param, param.max));
            fail!(Invalid, "{} = {value} is out of range", param.name; "use {min} to {max}");
        }
        self.values[at] = scaled as u32;
        Ok(())
    }

    /// A parameter as a plain number: a ratio, seconds, a count, or 0 or 1.
    pub fn value(&self, key: &str) -> Option<f64> {
        let (param, scaled) = self.params().find(|(param, _)| param.name == key)?;
        Some(f64::from(scaled) / scale(param.unit))
    }

    /// Every parameter with its scaled value.
    pub fn params(&self) -> impl Iterator<Item = (&'static Param, u32)> + use<> {
        self.info.params.iter().zip(self.values)
    }

    /// The parameters that differ from their defaults, as text that [`Self::set_param`] reads back.
    pub fn settings(&self) -> Vec<(&'static str, String)> {
        let changed = self.params().filter(|(p, value)| *value != p.default);
        changed.map(|(p, value)| (p.name, show(p, value))).collect()
    }
}

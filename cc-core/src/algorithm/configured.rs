//! An algorithm with its code and its parameter values.

use std::fmt;

use cc_common::{
    CongestionControl, Hooks, STATE_BYTES,
    catalog::{Info, MAX_PARAMS, Param},
    observe::{self, Variable},
};

use super::{
    code::Code,
    instance::Instance,
    param::{parse, scale, show},
};
use crate::{Result, fail, text};

/// An algorithm with its code, and a value in range for each of its parameters.
#[derive(Clone)]
pub struct Algorithm {
    info: &'static Info,
    values: [u32; MAX_PARAMS],
    code: Option<Code>,
    variables: &'static [Variable],
    phases: &'static [&'static str],
}

impl Algorithm {
    /// The built-in algorithm of `info`, with its default parameters. Any other `info` gives an
    /// algorithm without code, which no engine runs.
    pub fn new(info: &'static Info) -> Self {
        Self::with_defaults(info, Code::built_in_for(info))
    }

    /// The algorithm that `A` implements, in whichever crate, with its default parameters.
    pub fn of<A: CongestionControl + Send + Sync + 'static>() -> Self {
        const {
            assert!(
                size_of::<A>() <= STATE_BYTES,
                "the state is larger than STATE_BYTES"
            );
            assert!(
                A::INFO.params.len() <= MAX_PARAMS,
                "there are over MAX_PARAMS parameters"
            );
            if let Some(fault) = observe::fault(A::VARIABLES, A::PHASES) {
                panic!("{}", fault);
            }
        }
        Self {
            variables: A::VARIABLES,
            phases: A::PHASES,
            ..Self::with_defaults(A::INFO, Some(Code::of::<A>()))
        }
    }

    /// An algorithm whose code is known only at run time. `factory` makes the state of one
    /// connection, before `init`.
    ///
    /// `origin` identifies the code, for example by a hash of its source. Algorithms that differ
    /// in it are unequal, so a sweep does not take the results of one for the other's.
    pub fn from_factory(
        info: &'static Info,
        hooks: Hooks,
        origin: impl Into<String>,
        factory: impl Fn() -> Box<dyn Instance> + Send + Sync + 'static,
    ) -> Result<Self> {
        if info.params.len() > MAX_PARAMS {
            fail!(
                TooLarge,
                "`{}` has {} parameters", info.name, info.params.len();
                "the limit is {MAX_PARAMS}"
            );
        }
        let code = Code::foreign(origin.into(), hooks, Box::new(factory));
        Ok(Self::with_defaults(info, Some(code)))
    }

    /// Declares what [`Instance::observe`] reports, for one made by [`Self::from_factory`].
    pub fn with_observables(
        self,
        variables: &'static [Variable],
        phases: &'static [&'static str],
    ) -> Result<Self> {
        if let Some(fault) = observe::fault(variables, phases) {
            fail!(Invalid, "`{}`: {fault}", self.name());
        }
        Ok(Self {
            variables,
            phases,
            ..self
        })
    }

    fn with_defaults(info: &'static Info, code: Option<Code>) -> Self {
        let values = std::array::from_fn(|at| info.params.get(at).map_or(0, |p| p.default));
        let (variables, phases) = match &code {
            Some(Code::BuiltIn(code)) => (code.variables, code.phases),
            _ => (&[][..], &[][..]),
        };
        Self {
            info,
            values,
            variables,
            phases,
            code,
        }
    }

    /// Whether its code comes with cclab. Sharing a name or an [`Info`] does not make it so.
    pub fn is_built_in(&self) -> bool {
        matches!(self.code, Some(Code::BuiltIn(_)))
    }

    /// What identifies code that is not built in: its type's name, or what
    /// [`Self::from_factory`] was given.
    pub fn origin(&self) -> Option<&str> {
        self.code.as_ref()?.origin()
    }

    /// The optional hooks that it has, if it has code.
    pub fn hooks(&self) -> Option<Hooks> {
        self.code.as_ref().map(Code::hooks)
    }

    /// The state of one connection before `init`, if it has code.
    pub fn instantiate(&self) -> Option<Box<dyn Instance>> {
        self.code.as_ref().map(Code::instantiate)
    }

    /// Its own variables; see [`CongestionControl::VARIABLES`].
    pub fn variables(&self) -> &'static [Variable] {
        self.variables
    }

    /// The names of its own phases; see [`CongestionControl::PHASES`].
    pub fn phases(&self) -> &'static [&'static str] {
        self.phases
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

impl PartialEq for Algorithm {
    fn eq(&self, other: &Self) -> bool {
        self.info == other.info && self.values == other.values && self.origin() == other.origin()
    }
}

impl Eq for Algorithm {}

/// Stored sweeps hold a hash of this text, so that of a built-in algorithm must never change.
impl fmt::Debug for Algorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Algorithm");
        fields
            .field("info", self.info)
            .field("values", &self.values);
        if let Some(origin) = self.origin() {
            fields.field("origin", &origin);
        }
        fields.finish()
    }
}

//! An algorithm with its code and its parameter values.

use std::{
    collections::BTreeMap,
    fmt,
    panic::AssertUnwindSafe,
    path::{Path, PathBuf},
    sync::{Arc, Mutex, PoisonError},
};

use cc_common::{
    CongestionControl, Hooks, STATE_BYTES,
    catalog::{Conduct, Info, MAX_PARAMS, Param},
    observe::{self, Variable},
};

use super::{
    code::Code,
    guard::Guarded,
    instance::Instance,
    package::{Package, Provenance},
    param::{parse, scale, show},
};
use crate::{Result, fail, text};

/// An algorithm with its code, and a value in range for each of its parameters.
#[derive(Clone)]
pub struct Algorithm {
    info: &'static Info,
    values: [u32; MAX_PARAMS],
    code: Option<Code>,
    provenance: Option<Provenance>,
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
        Self::foreign(
            info,
            Code::foreign(origin.into(), hooks, Some(Box::new(factory))),
        )
    }

    /// As [`Self::from_factory`], for one that only its [`Package`] can run, in the kernel.
    pub fn kernel_only(
        info: &'static Info,
        hooks: Hooks,
        origin: impl Into<String>,
    ) -> Result<Self> {
        Self::foreign(info, Code::foreign(origin.into(), hooks, None))
    }

    fn foreign(info: &'static Info, code: Code) -> Result<Self> {
        if info.params.len() > MAX_PARAMS {
            fail!(
                TooLarge,
                "`{}` has {} parameters", info.name, info.params.len();
                "the limit is {MAX_PARAMS}"
            );
        }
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
            provenance: None,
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

    /// The state of one connection before `init`, if it has code. Unless that is built in, use it
    /// within [`catch_faults`](super::catch_faults).
    pub fn instantiate(&self) -> Option<Box<dyn Instance>> {
        let code = self.code.as_ref()?;
        Some(match code {
            Code::BuiltIn(code) => (code.factory)(),
            Code::Foreign(code) => Box::new(Guarded::new(self.name(), code.factory.0.as_ref()?)),
        })
    }

    /// Why [`Self::instantiate`] gives nothing.
    pub fn lack_of_code(&self) -> crate::Error {
        let name = self.name();
        match (self.package(), self.crate_path()) {
            (Some(_), Some(path)) => {
                crate::error!(Unsupported, "`{name}` is an artifact, {}, which runs only in the kernel", path.display(); "name the crate's folder instead")
            }
            (None, Some(_)) => {
                crate::error!(Unsupported, "the crate of `{name}` is not built"; "read the scenario with a registry that builds crates")
            }
            _ => {
                crate::error!(Unsupported, "`{name}` is not a built-in algorithm, and has no code of its own"; "make it with `Algorithm::of`")
            }
        }
    }

    /// Its own variables; see [`CongestionControl::VARIABLES`].
    pub fn variables(&self) -> &'static [Variable] {
        self.variables
    }

    /// The names of its own phases; see [`CongestionControl::PHASES`].
    pub fn phases(&self) -> &'static [&'static str] {
        self.phases
    }

    /// The same algorithm, as one that comes from `package`.
    #[must_use]
    pub fn with_package(mut self, package: Arc<dyn Package>) -> Self {
        self.provenance = Some(Provenance::Loaded(Arc::new(AssertUnwindSafe(package))));
        self
    }

    /// What has its programs for the kernel, if it is not built in.
    pub fn package(&self) -> Option<&dyn Package> {
        match self.provenance.as_ref()? {
            Provenance::Loaded(package) => Some(&*package.0),
            Provenance::Unbuilt { .. } => None,
        }
    }

    /// Stands for the crate at `path`, of which nothing is read. It has no code, and takes any
    /// parameter.
    pub(super) fn unbuilt(name: &str, path: PathBuf) -> Self {
        static INFOS: Mutex<BTreeMap<String, &'static Info>> = Mutex::new(BTreeMap::new());
        let mut infos = INFOS.lock().unwrap_or_else(PoisonError::into_inner);
        let info = infos.entry(name.to_owned()).or_insert_with(|| {
            Box::leak(Box::new(Info {
                name: name.to_owned().leak(),
                about: "a crate that is not built",
                // It cannot be run, so it does no harm.
                conduct: Conduct::Fair,
                params: &[],
            }))
        });
        let provenance = Some(Provenance::Unbuilt {
            path,
            settings: Vec::new(),
        });
        Self {
            provenance,
            ..Self::with_defaults(info, None)
        }
    }

    /// The crate or artifact that a file named for it, whether or not that was built.
    pub fn crate_path(&self) -> Option<&Path> {
        self.provenance.as_ref().map(Provenance::path)
    }

    /// For a crate that was not built, its path and the settings that a file gave it.
    pub(crate) fn unread(&self) -> Option<(&Path, &[(String, String)])> {
        self.provenance.as_ref()?.unbuilt()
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
        if let Some(Provenance::Unbuilt { settings, .. }) = &mut self.provenance {
            settings.retain(|(earlier, _)| text::fold(earlier) != text::fold(key));
            settings.push((key.to_owned(), value.to_owned()));
            return Ok(());
        }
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
        self.info == other.info
            && self.values == other.values
            && self.origin() == other.origin()
            && self.unread() == other.unread()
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
        if let Some(unread) = self.unread() {
            fields.field("unread", &unread);
        }
        fields.finish()
    }
}

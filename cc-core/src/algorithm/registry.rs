//! The algorithms that a scenario may name.

use std::{
    fmt,
    panic::AssertUnwindSafe,
    path::Path,
    sync::{Arc, LazyLock},
};

use cc_common::catalog::Param;

use super::configured::Algorithm;
use crate::{Result, error, fail, text};

/// Other names that people use for our algorithms, folded.
const ALIASES: [(&str, &str); 6] = [
    ("bbr", "bbr1"),
    ("bbrv1", "bbr1"),
    ("bbrv2", "bbr2"),
    ("bbrv3", "bbr3"),
    ("bbr+", "bbr_hsr"),
    ("newreno", "reno"),
];

/// Algorithms by name, each with its default parameters. It starts with the built-in ones.
///
/// Names are looked up only here. An [`Algorithm`] carries its own code, so an engine runs one
/// that was registered just as it runs a built-in.
#[derive(Clone, Debug)]
pub struct Registry {
    algorithms: Vec<Algorithm>,
    /// Without the assertion, a sweep would not be unwind safe.
    crates: Option<Arc<AssertUnwindSafe<Arc<dyn CrateLoader>>>>,
}

/// Makes an algorithm of the crate or the artifact that a file names, which may run its code.
pub trait CrateLoader: fmt::Debug + Send + Sync {
    /// The algorithm at `path`, with its default parameters.
    fn load(&self, path: &Path) -> Result<Algorithm>;
}

impl Default for Registry {
    fn default() -> Self {
        Self::built_in().clone()
    }
}

impl Registry {
    /// The algorithms that come with cclab.
    pub fn built_in() -> &'static Self {
        static BUILT_IN: LazyLock<Registry> = LazyLock::new(|| {
            let catalog = cc_common::catalog::ALL.iter();
            Registry {
                algorithms: catalog.map(|info| Algorithm::new(info)).collect(),
                crates: None,
            }
        });
        &BUILT_IN
    }

    /// Adds an algorithm. It must have code, and a name that no scenario can use yet.
    pub fn register(&mut self, algorithm: Algorithm) -> Result<()> {
        let name = algorithm.name();
        let is_plain = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_';
        if name.is_empty() || !name.chars().all(is_plain) {
            fail!(
                Invalid,
                "`{name}` cannot name an algorithm";
                "use lower-case letters, digits and `_`"
            );
        }
        if self.algorithm(name).is_ok() || text::fold(name) == "udp" {
            fail!(Invalid, "the name `{name}` is taken"; "give the algorithm another");
        }
        if algorithm.hooks().is_none() && algorithm.crate_path().is_none() {
            fail!(Invalid, "`{name}` has no code"; "make it with `Algorithm::of`");
        }
        let is_out_of_range = |p: &&Param| !(p.min..=p.max).contains(&p.default);
        if let Some(param) = algorithm.info().params.iter().find(is_out_of_range) {
            fail!(
                Invalid,
                "`{name}`: the default of `{}` is out of its range",
                param.name
            );
        }
        self.algorithms.push(algorithm);
        Ok(())
    }

    /// Looks an algorithm up in any letter case, with or without the kernel's `rs_` prefix.
    pub fn algorithm(&self, name: &str) -> Result<Algorithm> {
        let find = |folded: &str| {
            let alias = ALIASES.iter().find(|(alias, _)| *alias == folded);
            let wanted = text::fold(alias.map_or(folded, |(_, name)| name));
            self.iter().find(|known| text::fold(known.name()) == wanted)
        };
        let folded = text::fold(name);
        let found = find(&folded).or_else(|| find(folded.strip_prefix("rs")?));
        found.cloned().ok_or_else(|| {
            let hint = text::suggest(name, self.iter().map(Algorithm::name));
            error!(Invalid, "unknown algorithm `{name}`"; "{hint}")
        })
    }

    /// The same registry, with which a file's `crate` is built and may be run.
    #[must_use]
    pub fn with_crates(self, loader: Arc<dyn CrateLoader>) -> Self {
        Self {
            crates: Some(Arc::new(AssertUnwindSafe(loader))),
            ..self
        }
    }

    /// The algorithm of the crate at `path`. Without [`Self::with_crates`] nothing is read or
    /// run, and it is a stand-in called `name` that describes a result but that no engine runs.
    pub fn from_crate(&self, name: &str, path: &Path) -> Result<Algorithm> {
        match &self.crates {
            Some(loader) => loader.load(path),
            None => Ok(Algorithm::unbuilt(name, std::path::absolute(path)?)),
        }
    }

    /// Every algorithm, in the order of registration.
    pub fn iter(&self) -> impl Iterator<Item = &Algorithm> {
        self.algorithms.iter()
    }
}

impl Algorithm {
    /// Looks a name up among the built-in algorithms, as [`Registry::algorithm`] does.
    pub fn built_in(name: &str) -> Result<Self> {
        Registry::built_in().algorithm(name)
    }
}

//! What a loaded algorithm says about itself.
//!
//! The manifest is a frozen map tied to the algorithm's programs. It lives exactly as long as they
//! do, so there is no file that could disagree with the kernel.

use std::collections::BTreeMap;

use cc_core::algorithm::{self, Algorithm};
use serde::{Deserialize, Serialize};

use super::{declared::DeclaredVariable, sys::Map};

/// What the kernel's names for our lasting algorithms start with.
pub(super) const PREFIX: &str = "rs_";
pub(super) const MAP_NAME: &str = "cclab_manifest";
/// The map beside it that holds the BPF object, if cclab does not come with that.
pub(super) const OBJECT_MAP_NAME: &str = "cclab_object";

/// The description that a load leaves in the kernel.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Manifest {
    /// The version of the records that the algorithm exchanges with user space.
    pub format: u32,
    /// The name in the catalog, such as `bbr2`.
    pub algorithm: String,
    /// The version of cclab that loaded it.
    pub version: String,
    /// Identifies the BPF object.
    pub build: String,
    /// Every parameter, as text.
    pub params: BTreeMap<String, String>,
    /// Whether it belongs to one process and ends with it.
    pub private: bool,
    /// Identifies the source of an algorithm that is not built in; see [`Algorithm::origin`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub source: Option<String>,
    /// Its own variables.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub variables: Vec<DeclaredVariable>,
    /// The names of its own phases.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub phases: Vec<String>,
    /// With a `source`, the parameters in order and scaled, which no catalog could tell later.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) values: Vec<u32>,
}

impl Manifest {
    pub(super) fn new(name: &str, of: Option<&Algorithm>, build: &str, private: bool) -> Self {
        let params = || of.into_iter().flat_map(Algorithm::params);
        let source = of.and_then(Algorithm::origin);
        let variables = of.into_iter().flat_map(Algorithm::variables);
        let phases = of.into_iter().flat_map(Algorithm::phases);
        Self {
            format: cc_common::record::FORMAT,
            algorithm: name.to_owned(),
            version: env!("CARGO_PKG_VERSION").to_owned(),
            build: build.to_owned(),
            params: params()
                .map(|(param, value)| (param.name.to_owned(), algorithm::show(param, value)))
                .collect(),
            private,
            source: source.map(str::to_owned),
            variables: variables.map(DeclaredVariable::of).collect(),
            phases: phases.map(|&name| name.to_owned()).collect(),
            values: params()
                .filter(|_| source.is_some())
                .map(|(_, value)| value)
                .collect(),
        }
    }

    /// Whether its samples and listings carry readings.
    pub(super) fn is_observed(&self) -> bool {
        !self.variables.is_empty() || !self.phases.is_empty()
    }

    /// The built-in algorithm with these parameters. `None` if it has a [`Self::source`], whatever
    /// its name, or if this version of cclab does not know them all.
    pub fn to_algorithm(&self) -> Option<Algorithm> {
        if self.source.is_some() {
            return None;
        }
        let mut algorithm = Algorithm::built_in(&self.algorithm).ok()?;
        for (key, value) in &self.params {
            algorithm.set_param(key, value).ok()?;
        }
        Some(algorithm)
    }

    pub(super) fn store(&self) -> std::io::Result<Map> {
        Map::frozen(MAP_NAME, &serde_json::to_vec(self)?)
    }

    pub(super) fn read(map: &Map) -> Option<Self> {
        serde_json::from_slice(&map.get_bytes(&0u32).ok()?).ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn format_1_is_still_read() {
        let stored = r#"{"format":1,"algorithm":"reno","version":"0.1.0","build":"0123456789ab",
            "params":{},"private":false}"#;
        let manifest: Manifest = serde_json::from_str(stored).unwrap();
        assert_eq!(manifest.to_algorithm(), Algorithm::built_in("reno").ok());
    }

    #[test]
    fn other_code_under_a_built_ins_name_is_not_taken_for_it() {
        let reno = Algorithm::built_in("reno").unwrap();
        let (info, hooks) = (reno.info(), reno.hooks().unwrap());
        let factory = move || reno.instantiate().unwrap();
        let other = Algorithm::from_factory(info, hooks, "1234", factory).unwrap();
        let manifest = Manifest::new("reno", Some(&other), "", false);
        assert_eq!(manifest.source.as_deref(), Some("1234"));
        assert_eq!(manifest.to_algorithm(), None);
    }

    #[test]
    fn every_algorithm_comes_back_from_its_manifest() {
        for info in cc_common::catalog::ALL {
            let algorithm = Algorithm::new(info);
            let manifest = Manifest::new(info.name, Some(&algorithm), "", false);
            assert_eq!(manifest.to_algorithm(), Some(algorithm));
        }
    }
}

//! What a loaded algorithm says about itself.
//!
//! The manifest is a frozen map tied to the algorithm's programs. It lives exactly as long as they
//! do, so there is no file that could disagree with the kernel.

use std::collections::BTreeMap;

use aya_obj::generated::bpf_map_type;
use cc_core::algorithm::{self, Algorithm};
use serde::{Deserialize, Serialize};

use super::sys::{Map, MapSpec};

/// What the kernel's names for our lasting algorithms start with.
pub(super) const PREFIX: &str = "rs_";
pub(super) const MAP_NAME: &str = "cclab_manifest";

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
}

impl Manifest {
    pub(super) fn new(name: &str, of: Option<&Algorithm>, build: &str, private: bool) -> Self {
        let params = of.into_iter().flat_map(Algorithm::params);
        Self {
            format: cc_common::record::FORMAT,
            algorithm: name.to_owned(),
            version: env!("CARGO_PKG_VERSION").to_owned(),
            build: build.to_owned(),
            params: params
                .map(|(param, value)| (param.name.to_owned(), algorithm::show(param, value)))
                .collect(),
            private,
        }
    }

    /// The algorithm with these parameters, unless this version of cclab does not know them all.
    pub fn to_algorithm(&self) -> Option<Algorithm> {
        let mut algorithm = Algorithm::built_in(&self.algorithm).ok()?;
        for (key, value) in &self.params {
            algorithm.set_param(key, value).ok()?;
        }
        Some(algorithm)
    }

    pub(super) fn store(&self) -> std::io::Result<Map> {
        let text = serde_json::to_vec(self)?;
        let map = Map::create(&MapSpec {
            name: MAP_NAME,
            kind: bpf_map_type::BPF_MAP_TYPE_ARRAY as u32,
            key_size: 4,
            value_size: text.len() as u32,
            max_entries: 1,
            ..MapSpec::default()
        })?;
        map.set(&0u32, &text)?;
        map.freeze()?;
        Ok(map)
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
    fn every_algorithm_comes_back_from_its_manifest() {
        for info in cc_common::catalog::ALL {
            let algorithm = Algorithm::new(info);
            let manifest = Manifest::new(info.name, Some(&algorithm), "", false);
            assert_eq!(manifest.to_algorithm(), Some(algorithm));
        }
    }
}

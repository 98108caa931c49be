//! One load of one algorithm, as the kernel holds it.

use std::{collections::HashMap, time::Duration};

use aya::maps::{MapData, MapInfo, MapType};
use cc_common::record::{FORMAT, STORAGE_FAILURES};
use cc_core::trace::Observation;

use super::{
    btf::Btf,
    declared,
    error::{Doing, Error, Result, root_cause},
    manifest::{self, Manifest},
    object::Maps,
    ops::Contents,
    sys::{self, Map},
};

/// One load of one algorithm. After an upgrade or an unload it stays in the kernel, unregistered,
/// until its last socket closes.
///
/// The value holds nothing open, so keeping it keeps nothing alive.
#[derive(Clone, Debug)]
pub struct Instance {
    id: u32,
    name: String,
    manifest: Manifest,
    is_registered: bool,
    pub(super) link: Option<u32>,
    pub(super) programs: Vec<(&'static str, u32)>,
    maps: HashMap<String, u32>,
}

/// How an [`Instance`] can be reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum InstanceState {
    /// Registered for the whole host.
    Loaded,
    /// Registered for as long as one process lives.
    Private,
    /// Replaced or unloaded, and kept by the sockets that use it.
    Retired,
}

impl InstanceState {
    /// Its name in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Loaded => "loaded",
            Self::Private => "private",
            Self::Retired => "retired",
        }
    }
}

/// What the kernel has counted for one of an algorithm's programs.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ProgramStats {
    /// The member of `tcp_congestion_ops` that it fills.
    pub hook: &'static str,
    /// The instructions that the verifier went through, of the million that it allows.
    pub verified_instructions: u32,
    /// Counted only while the result of `aya::sys::enable_stats` is held.
    pub runs: u64,
    /// The time of all `runs` together.
    pub run_time: Duration,
}

impl Instance {
    /// Every instance on the host, oldest first.
    pub(super) fn all(btf: &Btf) -> Result<Vec<Self>> {
        let links = sys::struct_ops_links().doing("list the loaded algorithms")?;
        let mut all = Vec::new();
        for map in aya::maps::loaded_maps() {
            let read = map
                .map_err(root_cause)
                .doing("list BPF maps")
                .and_then(|map| {
                    let is_ops = map.map_type().is_ok_and(|kind| kind == MapType::StructOps);
                    if is_ops {
                        Self::read(btf, map.id(), &links)
                    } else {
                        Ok(None)
                    }
                });
            match read {
                Err(error) if error.is_gone() => {}
                read => all.extend(read?),
            }
        }
        Ok(all)
    }

    /// `None` if the struct_ops map `id` is not ours, or is still empty.
    pub(super) fn read(btf: &Btf, id: u32, links: &[(u32, u32)]) -> Result<Option<Self>> {
        let name_of = |id| {
            let info = MapInfo::from_id(id).map_err(root_cause);
            Ok::<_, Error>(
                String::from_utf8_lossy(info.doing("open a BPF map")?.name()).into_owned(),
            )
        };
        let name = name_of(id)?;
        // Other kinds of struct_ops have other contents, and none of them has names like ours.
        if !name.starts_with(manifest::PREFIX) && !name.contains('.') {
            return Ok(None);
        }
        let contents = Contents::read(btf, &open(id)?)?;
        let mut maps = HashMap::new();
        for (_, program) in &contents.programs {
            for map in sys::program_info(*program).doing("open a BPF program")?.1 {
                maps.insert(name_of(map)?, map);
            }
        }
        let Some(&manifest) = maps.get(manifest::MAP_NAME) else {
            return Ok(None);
        };
        let link = links.iter().find(|link| link.0 == id).map(|link| link.1);
        Ok(Manifest::read(&open(manifest)?).map(|manifest| Self {
            id,
            name,
            manifest,
            is_registered: link.is_some() || contents.is_registered_without_link,
            link,
            programs: contents.programs,
            maps,
        }))
    }

    /// The id of its struct_ops map, which `bpftool` shows too.
    pub fn id(&self) -> u32 {
        self.id
    }

    /// The name for `TCP_CONGESTION`.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn manifest(&self) -> &Manifest {
        &self.manifest
    }

    /// Whether its name led to it when it was looked up.
    pub fn is_registered(&self) -> bool {
        self.is_registered
    }

    /// How it could be reached when it was looked up.
    pub fn state(&self) -> InstanceState {
        match (self.is_registered, self.manifest.private) {
            (false, _) => InstanceState::Retired,
            (true, true) => InstanceState::Private,
            (true, false) => InstanceState::Loaded,
        }
    }

    /// Whether this version of cclab understands its records.
    pub fn is_compatible(&self) -> bool {
        self.manifest.format == FORMAT
    }

    pub fn program_stats(&self) -> Result<Vec<ProgramStats>> {
        let stats = |&(hook, id): &(&'static str, u32)| {
            let (info, _) = sys::program_info(id).doing("open a BPF program")?;
            Ok(ProgramStats {
                hook,
                verified_instructions: info.verified_insns,
                runs: info.run_cnt,
                run_time: Duration::from_nanos(info.run_time_ns),
            })
        };
        self.programs.iter().map(stats).collect()
    }

    /// How often the algorithm asked for socket storage in vain, and went on without.
    pub fn storage_failures(&self) -> Result<u64> {
        let count = self.map("COUNTERS")?.get(&STORAGE_FAILURES);
        count.doing("read a counter")
    }

    /// One of its maps, by its name in the BPF source.
    #[doc(hidden)]
    pub fn aya_map(&self, name: &str) -> Result<MapData> {
        let opened = MapData::from_id(self.map_id(name)?);
        opened.map_err(root_cause).doing("open a BPF map")
    }

    pub(super) fn map(&self, name: &str) -> Result<Map> {
        open(self.map_id(name)?)
    }

    /// Its own variables and phases, with nothing known.
    pub(super) fn blank_observation(&self) -> Observation {
        declared::blank(&self.manifest.variables, &self.manifest.phases)
    }

    /// The BPF object that it was loaded from, if it has a source.
    pub(super) fn kept_object(&self) -> Result<Vec<u8>> {
        let elf = self.map(manifest::OBJECT_MAP_NAME)?.get_bytes(&0u32);
        elf.doing(format_args!("read the object of {}", self.name))
    }

    pub(super) fn open_maps(&self) -> Result<Maps> {
        let opened = |(name, id): (&String, &u32)| Ok((name.clone(), open(*id)?));
        self.maps.iter().map(opened).collect()
    }

    pub(super) fn ops_map(&self) -> Result<Map> {
        open(self.id)
    }

    fn map_id(&self, map: &str) -> Result<u32> {
        let name = &self.name;
        if !self.is_compatible() {
            let version = &self.manifest.version;
            return Err(Error::Conflict(format!(
                "{name} was loaded by cclab {version}, whose records differ; load it again"
            )));
        }
        let id = self.maps.get(map).copied();
        id.ok_or_else(|| Error::Conflict(format!("{name} has no map {map}")))
    }
}

fn open(id: u32) -> Result<Map> {
    Map::from_id(id).doing("open a BPF map")
}

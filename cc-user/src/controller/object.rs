//! A BPF object: its programs, and the maps that they use.

use std::{
    collections::{HashMap, hash_map::Entry},
    os::fd::{AsFd, AsRawFd, OwnedFd},
};

use aya_obj::{
    EbpfSectionKind,
    generated::{BPF_PSEUDO_MAP_FD, BPF_PSEUDO_MAP_VALUE, bpf_map_type, bpf_prog_type},
};
use sha2::{Digest, Sha256};

use super::{
    blame, btf,
    error::{Doing, Error, Result},
    patch::Patch,
    privileges::is_privileged,
    sys::{self, Map, MapSpec, ProgramSpec},
};

/// The opcode that loads a map or the address of a global (RFC 9669).
const LOAD_IMMEDIATE_64: u8 = 0x18;
/// Linux 6.1 gives up on a log that does not fit; later kernels keep its end.
const LOG_BYTES: usize = 32 << 20;

/// A ring holds whole pages, and some ARM kernels have pages this large.
const LARGEST_PAGE_BYTES: u32 = 64 << 10;

/// The maps of one loaded algorithm, by name.
pub(super) type Maps = HashMap<String, Map>;

/// Where in the kernel a program goes; see [`ProgramSpec`].
pub(super) struct Target {
    pub kind: bpf_prog_type,
    pub attach_type: u32,
    pub attach_to: u32,
}

#[derive(Debug)]
pub(super) struct Object {
    /// Linked, with each map's index in `maps` where its descriptor belongs.
    parsed: aya_obj::Object,
    maps: Vec<(String, aya_obj::Map)>,
    /// The start of the object's SHA-256.
    pub build: String,
}

impl Object {
    pub(super) fn parse(elf: &[u8]) -> Result<Self> {
        let bad = |error: &dyn std::fmt::Display| Error::BadObject(error.to_string());
        // The parser wants aligned bytes, which an embedded file need not be.
        let mut parsed = aya_obj::Object::parse(&Vec::from(elf)).map_err(|error| bad(&error))?;
        let maps: Vec<_> = parsed.maps.drain().collect();
        let text = parsed.functions.keys().map(|key| key.0).collect();
        let numbered = maps
            .iter()
            .zip(0..)
            .map(|((name, map), at)| (name.as_str(), at, map));
        parsed
            .relocate_maps(numbered, &text)
            .and_then(|()| parsed.relocate_calls(&text))
            .map_err(|error| bad(&error))?;
        let build = format!("{:.12x}", Sha256::digest(elf));
        Ok(Self {
            parsed,
            maps,
            build,
        })
    }

    pub(super) fn has(&self, prefix: &str, hook: &str) -> bool {
        self.parsed.programs.contains_key(&symbol(prefix, hook))
    }

    /// Has the kernel verify a program. The maps that it uses and `maps` lacks are made and added.
    pub(super) fn load(
        &self,
        (prefix, hook): (&str, &str),
        target: &Target,
        patch: &Patch,
        maps: &mut Maps,
    ) -> Result<OwnedFd> {
        let name = symbol(prefix, hook);
        let program = self.parsed.programs.get(&name);
        let function = program.and_then(|p| self.parsed.functions.get(&p.function_key()));
        let function = function.ok_or_else(|| Error::BadObject(format!("it lacks {name}")))?;
        let mut code = function.instructions.clone();
        let open = |name| sys::module_btf(name).doing(format_args!("open the BTF of {name}"));
        let modules = patch.apply(&mut code)?.into_iter().map(open);
        let modules = modules.collect::<Result<Vec<_>>>()?;
        for instruction in &mut code {
            let source = u32::from(instruction.src_reg());
            if instruction.code == LOAD_IMMEDIATE_64
                && matches!(source, BPF_PSEUDO_MAP_FD | BPF_PSEUDO_MAP_VALUE)
            {
                instruction.imm = self.map(instruction.imm, maps)?.as_fd().as_raw_fd();
            }
        }
        let spec = ProgramSpec {
            name: hook,
            kind: target.kind,
            attach_type: target.attach_type,
            attach_to: target.attach_to,
            code: &code,
            license: &self.parsed.license,
            modules: &modules,
        };
        // A log slows the verifier down many times, so it is asked for only after a refusal.
        let loaded = sys::load_program(&spec, &mut []).or_else(|_| explain(&spec, name));
        loaded.map_err(|error| blame::on_line(error, &self.parsed, function))
    }

    fn map<'a>(&self, index: i32, maps: &'a mut Maps) -> Result<&'a Map> {
        let Some((name, definition)) = self.maps.get(index as usize) else {
            return Err(Error::BadObject("it uses an unknown map".to_owned()));
        };
        Ok(match maps.entry(name.clone()) {
            Entry::Occupied(made) => made.into_mut(),
            Entry::Vacant(place) => {
                let made = create(name, definition);
                place.insert(made.doing(format_args!("create the BPF map {name}"))?)
            }
        })
    }
}

fn symbol(prefix: &str, hook: &str) -> String {
    format!("{prefix}__{hook}")
}

fn explain(spec: &ProgramSpec, program: String) -> Result<OwnedFd> {
    let mut log = vec![0; LOG_BYTES];
    let loaded = sys::load_program(spec, &mut log);
    let log = std::ffi::CStr::from_bytes_until_nul(&log).unwrap_or_default();
    let log = log.to_string_lossy().into_owned();
    // The verdict comes last, but for statistics and the long explanation that Linux 7.3 adds.
    let walked = log
        .split("\nVerification failed:")
        .next()
        .unwrap_or_default();
    let verdict = walked
        .lines()
        .rfind(|line| !line.starts_with("processed ") && !line.is_empty());
    match (loaded, verdict) {
        (Err(error), Some(verdict)) if is_privileged() => {
            log::debug!("{log}");
            Err(Error::Refused {
                program,
                cause: format!("{verdict} ({error})"),
                log,
            })
        }
        (loaded, _) => loaded.doing(format_args!("load the BPF program {program}")),
    }
}

fn create(name: &str, definition: &aya_obj::Map) -> std::io::Result<Map> {
    let mut spec = MapSpec {
        name,
        kind: definition.map_type(),
        key_size: definition.key_size(),
        value_size: definition.value_size(),
        max_entries: definition.max_entries(),
        flags: definition.map_flags(),
        ..MapSpec::default()
    };
    let (types, inner);
    if spec.kind == bpf_map_type::BPF_MAP_TYPE_SK_STORAGE as u32 {
        types = sys::load_btf(&btf::minimal(spec.value_size / 4))?;
        (spec.btf, spec.btf_types) = (Some(types.as_fd()), (btf::INT_ID, btf::ARRAY_ID));
    } else if spec.kind == bpf_map_type::BPF_MAP_TYPE_ARRAY_OF_MAPS as u32 {
        // Only a pattern for the rings that watchers bring, whose size may differ.
        inner = ring(LARGEST_PAGE_BYTES)?;
        spec.inner = Some(inner.as_fd());
    }
    let map = Map::create(&spec)?;
    if !definition.data().is_empty() {
        map.set(&0u32, definition.data())?;
    }
    if definition.section_kind() == EbpfSectionKind::Rodata {
        map.freeze()?;
    }
    Ok(map)
}

/// A ring buffer for samples. Its size is a power of two, and at least a page.
pub(super) fn ring(bytes: u32) -> std::io::Result<Map> {
    Map::create(&MapSpec {
        name: "cclab_samples",
        kind: bpf_map_type::BPF_MAP_TYPE_RINGBUF as u32,
        max_entries: bytes,
        ..MapSpec::default()
    })
}

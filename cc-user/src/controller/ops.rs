//! The struct_ops map that makes a set of programs a TCP congestion control.

use std::os::fd::{AsFd, AsRawFd, OwnedFd};

use aya_obj::generated::{BPF_F_LINK, bpf_attach_type, bpf_map_type};

use super::{
    btf::{self, Btf, Member},
    error::{Doing, Error, Result},
    interface::{HOOKS, OPS},
    sys::{self, Map, MapSpec, Plain},
};

/// The map's value: two words of the kernel's bookkeeping, then the operations.
const VALUE: &str = "bpf_struct_ops_tcp_congestion_ops";
/// The flag that lets any program select an algorithm.
const NON_RESTRICTED: u32 = 1;
/// The second word of the value while a map without a link is registered.
const IN_USE: u32 = 1;
/// An error number that is meant to stay inside the kernel, and so has no text.
const ENOTSUPP: i32 = 524;

/// Who may select an algorithm for a socket.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Any program. A network namespace other than the first takes no other kind as its default.
    Anyone,
    /// Programs with `CAP_NET_ADMIN`.
    Privileged,
}

impl Access {
    /// [`Self::Anyone`], unless the algorithm can harm other traffic.
    pub fn usual(algorithm: &cc_core::algorithm::Algorithm) -> Self {
        match algorithm.info().conduct {
            cc_common::catalog::Conduct::Fair => Self::Anyone,
            _ => Self::Privileged,
        }
    }
}

fn member(btf: &Btf, name: &str) -> Result<Member> {
    btf.member(&format!("{VALUE}.data.{name}"))
}

/// Whether the kernel can register an algorithm through a link, and so replace it atomically.
pub(super) fn has_links(btf: &Btf) -> bool {
    btf.structure("bpf_struct_ops_link").is_ok()
}

/// A map's value, as the kernel returns it.
pub(super) struct Contents {
    pub is_registered_without_link: bool,
    /// Each hook with its program's id.
    pub programs: Vec<(&'static str, u32)>,
}

impl Contents {
    pub(super) fn read(btf: &Btf, map: &Map) -> Result<Self> {
        let value = map.get_bytes(&0u32).doing("read a struct_ops map")?;
        let word = |at: usize| value.get(at..at + 4).and_then(u32::from_bytes);
        let program = |hook| Some((hook, word(member(btf, hook).ok()?.offset())?));
        let programs = HOOKS.iter().map(|hook| hook.name).filter_map(program);
        Ok(Self {
            is_registered_without_link: word(4) == Some(IN_USE),
            programs: programs.filter(|(_, id)| *id != 0).collect(),
        })
    }
}

/// Verified programs and an empty map for them. Nothing shows on the host yet.
#[derive(Debug)]
pub(super) struct Ops {
    pub map: Map,
    pub name: String,
    value: Vec<u8>,
    _programs: Vec<(&'static str, OwnedFd)>,
}

impl Ops {
    pub(super) fn new(
        btf: &Btf,
        name: &str,
        access: Access,
        programs: Vec<(&'static str, OwnedFd)>,
    ) -> Result<Self> {
        let kernel_type = btf.structure(VALUE)?;
        let mut value = vec![0; btf.size(kernel_type).unwrap_or(0)];
        let mut put = |field: &str, bytes: &[u8]| {
            let at = member(btf, field)?.offset();
            let place = value.get_mut(at..at + bytes.len());
            place
                .map(|place| place.copy_from_slice(bytes))
                .ok_or_else(|| Error::Unsupported(format!("has no room for {OPS}.{field}")))
        };
        put("name", name.as_bytes())?;
        if access == Access::Anyone {
            put("flags", NON_RESTRICTED.bytes())?;
        }
        for (hook, program) in &programs {
            put(hook, (program.as_raw_fd() as u64).bytes())?;
        }
        let types = sys::load_btf(&btf::minimal(1)).doing("load BTF")?;
        let map = Map::create(&MapSpec {
            name,
            kind: bpf_map_type::BPF_MAP_TYPE_STRUCT_OPS as u32,
            key_size: 4,
            value_size: value.len() as u32,
            max_entries: 1,
            flags: if has_links(btf) { BPF_F_LINK } else { 0 },
            btf: Some(types.as_fd()),
            kernel_type,
            ..MapSpec::default()
        });
        Ok(Self {
            map: map.doing(format_args!("create the struct_ops map of {name}"))?,
            name: name.to_owned(),
            value,
            _programs: programs,
        })
    }

    /// Puts the programs into the map. On a kernel without links, that registers them.
    pub(super) fn fill(&self) -> Result<()> {
        self.registering(self.map.set(&0u32, &self.value))
    }

    /// Registers a filled map for as long as the link exists.
    pub(super) fn link(&self) -> Result<OwnedFd> {
        self.registering(sys::link(&self.map, bpf_attach_type::BPF_STRUCT_OPS))
    }

    fn registering<T>(&self, result: std::io::Result<T>) -> Result<T> {
        let name = &self.name;
        match result {
            Err(error) if error.kind() == std::io::ErrorKind::AlreadyExists => {
                Err(Error::Conflict(format!(
                    "the kernel already has an algorithm called {name}, which cclab did not load; \
                     remove that first"
                )))
            }
            Err(error) if error.raw_os_error() == Some(ENOTSUPP) => Err(Error::Unsupported(
                "cannot call BPF programs as a congestion control: its JIT is off, or has no \
                 trampolines for this architecture"
                    .to_owned(),
            )),
            other => other.doing(format_args!("register {name}")),
        }
    }
}

//! The `bpf()` calls that aya lacks, or keeps to itself, for struct_ops.

use std::{
    ffi::{CStr, CString, c_char},
    io,
    os::{
        fd::{AsFd, BorrowedFd, FromRawFd, OwnedFd},
        unix::ffi::OsStrExt,
    },
    path::Path,
};

use aya_obj::generated::{
    bpf_attach_type, bpf_attr, bpf_btf_info, bpf_cmd, bpf_insn, bpf_link_info, bpf_link_type,
    bpf_map_type, bpf_prog_info, bpf_prog_type,
};

use super::plain::{Plain, raw};

/// Runs a command whose attributes `fill` sets. What they point to must outlive the call, and be
/// as large as the kernel expects: every caller here sees to that.
fn bpf(command: bpf_cmd, fill: impl FnOnce(&mut bpf_attr)) -> io::Result<(i32, bpf_attr)> {
    // SAFETY: the union holds only integers.
    let mut attr: bpf_attr = unsafe { std::mem::zeroed() };
    fill(&mut attr);
    let size = size_of::<bpf_attr>();
    // SAFETY: see above.
    let result = unsafe { libc::syscall(libc::SYS_bpf, command as u32, &raw mut attr, size) };
    if result < 0 {
        return Err(io::Error::last_os_error());
    }
    Ok((result as i32, attr))
}

fn act(command: bpf_cmd, fill: impl FnOnce(&mut bpf_attr)) -> io::Result<()> {
    bpf(command, fill).map(drop)
}

/// As [`act`], for the commands that return a new descriptor.
fn open(command: bpf_cmd, fill: impl FnOnce(&mut bpf_attr)) -> io::Result<OwnedFd> {
    // SAFETY: nobody else has the descriptor.
    bpf(command, fill).map(|(fd, _)| unsafe { OwnedFd::from_raw_fd(fd) })
}

/// As much of `name` as the kernel keeps for a map or a program.
fn short(name: &str) -> [c_char; 16] {
    let kept = &name.as_bytes()[..name.len().min(15)];
    std::array::from_fn(|at| kept.get(at).map_or(0, |&byte| byte as c_char))
}

pub(crate) fn load_btf(btf: &[u8]) -> io::Result<OwnedFd> {
    open(bpf_cmd::BPF_BTF_LOAD, |attr| {
        attr.__bindgen_anon_7.btf = btf.as_ptr() as u64;
        attr.__bindgen_anon_7.btf_size = btf.len() as u32;
    })
}

#[derive(Default)]
pub(crate) struct MapSpec<'a> {
    pub name: &'a str,
    pub kind: u32,
    pub key_size: u32,
    pub value_size: u32,
    pub max_entries: u32,
    pub flags: u32,
    /// What a map of maps holds.
    pub inner: Option<BorrowedFd<'a>>,
    pub btf: Option<BorrowedFd<'a>>,
    /// The key's and the value's types in `btf`.
    pub btf_types: (u32, u32),
    /// A struct_ops map's value type in the kernel's BTF.
    pub kernel_type: u32,
}

/// A map, with the sizes that make it safe to read and write.
#[derive(Debug)]
pub(crate) struct Map {
    fd: OwnedFd,
    pub id: u32,
    key_size: usize,
    value_size: usize,
}

impl AsFd for Map {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.fd.as_fd()
    }
}

impl Map {
    pub(crate) fn create(spec: &MapSpec) -> io::Result<Self> {
        Self::describe(open(bpf_cmd::BPF_MAP_CREATE, |attr| {
            // SAFETY: the union is all integers, and zeroed.
            let map = unsafe { &mut attr.__bindgen_anon_1 };
            (map.map_name, map.map_type, map.map_flags) = (short(spec.name), spec.kind, spec.flags);
            (map.key_size, map.value_size) = (spec.key_size, spec.value_size);
            map.max_entries = spec.max_entries;
            map.inner_map_fd = spec.inner.as_ref().map_or(0, raw);
            map.btf_fd = spec.btf.as_ref().map_or(0, raw);
            (map.btf_key_type_id, map.btf_value_type_id) = spec.btf_types;
            map.btf_vmlinux_value_type_id = spec.kernel_type;
        })?)
    }

    /// An array whose one value is `bytes`, for good.
    pub(crate) fn frozen(name: &str, bytes: &[u8]) -> io::Result<Self> {
        let map = Self::create(&MapSpec {
            name,
            kind: bpf_map_type::BPF_MAP_TYPE_ARRAY as u32,
            key_size: 4,
            value_size: bytes.len() as u32,
            max_entries: 1,
            ..MapSpec::default()
        })?;
        map.set(&0u32, bytes)?;
        map.freeze()?;
        Ok(map)
    }

    pub(crate) fn from_id(id: u32) -> io::Result<Self> {
        Self::describe(by_id(bpf_cmd::BPF_MAP_GET_FD_BY_ID, id)?)
    }

    fn describe(fd: OwnedFd) -> io::Result<Self> {
        // The first four words of `bpf_map_info`.
        let mut info = [0u32; 4];
        read_info(&fd, info.as_mut_ptr() as u64, size_of_val(&info))?;
        let [_kind, id, key_size, value_size] = info;
        Ok(Self {
            fd,
            id,
            key_size: key_size as usize,
            value_size: value_size as usize,
        })
    }

    fn element<K: Plain>(&self, command: bpf_cmd, key: &K, value: u64) -> io::Result<()> {
        if size_of::<K>() != self.key_size {
            return Err(io::ErrorKind::InvalidData.into());
        }
        act(command, |attr| {
            attr.__bindgen_anon_2.map_fd = raw(self);
            attr.__bindgen_anon_2.key = key.bytes().as_ptr() as u64;
            attr.__bindgen_anon_2.__bindgen_anon_1.value = value;
        })
    }

    /// Not for per-CPU maps, whose values are larger than they say.
    pub(crate) fn get_bytes(&self, key: &impl Plain) -> io::Result<Vec<u8>> {
        let mut value = vec![0; self.value_size];
        self.element(bpf_cmd::BPF_MAP_LOOKUP_ELEM, key, value.as_mut_ptr() as u64)?;
        Ok(value)
    }

    pub(crate) fn get<V: Plain>(&self, key: &impl Plain) -> io::Result<V> {
        V::from_bytes(&self.get_bytes(key)?).ok_or(io::ErrorKind::InvalidData.into())
    }

    pub(crate) fn set(&self, key: &impl Plain, value: &[u8]) -> io::Result<()> {
        if value.len() != self.value_size {
            return Err(io::ErrorKind::InvalidData.into());
        }
        self.element(bpf_cmd::BPF_MAP_UPDATE_ELEM, key, value.as_ptr() as u64)
    }

    pub(crate) fn delete(&self, key: &impl Plain) -> io::Result<()> {
        self.element(bpf_cmd::BPF_MAP_DELETE_ELEM, key, 0)
    }

    pub(crate) fn freeze(&self) -> io::Result<()> {
        act(bpf_cmd::BPF_MAP_FREEZE, |attr| {
            attr.__bindgen_anon_2.map_fd = raw(self);
        })
    }

    /// Keeps the map alive for as long as `program`, which need not use it.
    pub(crate) fn bind_to(&self, program: &impl AsFd) -> io::Result<()> {
        act(bpf_cmd::BPF_PROG_BIND_MAP, |attr| {
            attr.prog_bind_map.prog_fd = raw(program);
            attr.prog_bind_map.map_fd = raw(self);
        })
    }
}

fn by_id(command: bpf_cmd, id: u32) -> io::Result<OwnedFd> {
    open(command, |attr| {
        attr.__bindgen_anon_6.__bindgen_anon_1.start_id = id;
    })
}

fn read_info(fd: &impl AsFd, address: u64, size: usize) -> io::Result<()> {
    act(bpf_cmd::BPF_OBJ_GET_INFO_BY_FD, |attr| {
        attr.info.bpf_fd = raw(fd);
        attr.info.info = address;
        attr.info.info_len = size as u32;
    })
}

pub(crate) struct ProgramSpec<'a> {
    pub name: &'a str,
    pub kind: bpf_prog_type,
    /// For struct_ops, the member's index; otherwise a `bpf_attach_type`.
    pub attach_type: u32,
    /// The structure or the function in the kernel's BTF.
    pub attach_to: u32,
    pub code: &'a [bpf_insn],
    pub license: &'a CStr,
    /// The BTF of the modules whose functions it calls, which it numbers from 1.
    pub modules: &'a [OwnedFd],
}

/// The verifier writes to `log` unless it is empty.
pub(crate) fn load_program(spec: &ProgramSpec, log: &mut [u8]) -> io::Result<OwnedFd> {
    let descriptors = Vec::from_iter([0].into_iter().chain(spec.modules.iter().map(raw)));
    let mut load = || {
        open(bpf_cmd::BPF_PROG_LOAD, |attr| {
            // SAFETY: the union is all integers, and zeroed.
            let load = unsafe { &mut attr.__bindgen_anon_3 };
            (load.prog_name, load.prog_type) = (short(spec.name), spec.kind as u32);
            (load.expected_attach_type, load.attach_btf_id) = (spec.attach_type, spec.attach_to);
            (load.insns, load.insn_cnt) = (spec.code.as_ptr() as u64, spec.code.len() as u32);
            load.license = spec.license.as_ptr() as u64;
            if !spec.modules.is_empty() {
                load.fd_array = descriptors.as_ptr() as u64;
            }
            if !log.is_empty() {
                (load.log_buf, load.log_size) = (log.as_mut_ptr() as u64, log.len() as u32);
                load.log_level = 1;
            }
        })
    };
    // The verifier gives up when a signal arrives.
    loop {
        match load() {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
            loaded => return loaded,
        }
    }
}

pub(crate) fn open_program(id: u32) -> io::Result<OwnedFd> {
    by_id(bpf_cmd::BPF_PROG_GET_FD_BY_ID, id)
}

/// What the kernel knows of a program, and the ids of its maps. aya can find that by id only by
/// going through every program on the host.
pub(crate) fn program_info(id: u32) -> io::Result<(bpf_prog_info, Vec<u32>)> {
    /// The verifier allows 64, and we bind up to two more.
    const MAX_MAPS: usize = 66;
    let mut maps = vec![0u32; MAX_MAPS];
    // SAFETY: the structure is all integers.
    let mut info: bpf_prog_info = unsafe { std::mem::zeroed() };
    (info.map_ids, info.nr_map_ids) = (maps.as_mut_ptr() as u64, MAX_MAPS as u32);
    read_info(&open_program(id)?, &raw mut info as u64, size_of_val(&info))?;
    maps.truncate(info.nr_map_ids as usize);
    Ok((info, maps))
}

/// Links a struct_ops map, which registers it, or an iterator program.
pub(crate) fn link(what: &impl AsFd, attach_type: bpf_attach_type) -> io::Result<OwnedFd> {
    open(bpf_cmd::BPF_LINK_CREATE, |attr| {
        attr.link_create.__bindgen_anon_1.map_fd = raw(what);
        attr.link_create.attach_type = attach_type as u32;
    })
}

/// Swaps the map that a link registers, atomically.
pub(crate) fn relink(link: &impl AsFd, map: &Map) -> io::Result<()> {
    act(bpf_cmd::BPF_LINK_UPDATE, |attr| {
        attr.link_update.link_fd = raw(link);
        attr.link_update.__bindgen_anon_1.new_map_fd = raw(map);
    })
}

pub(crate) fn detach(link: &impl AsFd) -> io::Result<()> {
    act(bpf_cmd::BPF_LINK_DETACH, |attr| {
        attr.link_detach.link_fd = raw(link);
    })
}

pub(crate) fn open_link(id: u32) -> io::Result<OwnedFd> {
    by_id(bpf_cmd::BPF_LINK_GET_FD_BY_ID, id)
}

/// The id after `id`, of the kind that `command` goes through.
fn next_id(command: bpf_cmd, id: u32) -> io::Result<Option<u32>> {
    let next = bpf(command, |attr| {
        attr.__bindgen_anon_6.__bindgen_anon_1.start_id = id;
    });
    match next {
        // SAFETY: the union is all integers.
        Ok((_, attr)) => Ok(Some(unsafe { attr.__bindgen_anon_6.next_id })),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        Err(error) => Err(error),
    }
}

/// The BTF of a loaded module.
pub(crate) fn module_btf(module: &str) -> io::Result<OwnedFd> {
    let mut id = 0;
    while let Some(next) = next_id(bpf_cmd::BPF_BTF_GET_NEXT_ID, id)? {
        id = next;
        let Ok(btf) = by_id(bpf_cmd::BPF_BTF_GET_FD_BY_ID, id) else {
            continue;
        };
        let mut name = [0u8; 64];
        // SAFETY: the structure is all integers.
        let mut info: bpf_btf_info = unsafe { std::mem::zeroed() };
        (info.name, info.name_len) = (name.as_mut_ptr() as u64, name.len() as u32);
        read_info(&btf, &raw mut info as u64, size_of_val(&info))?;
        if CStr::from_bytes_until_nul(&name).is_ok_and(|it| it.to_bytes() == module.as_bytes()) {
            return Ok(btf);
        }
    }
    Err(io::ErrorKind::NotFound.into())
}

/// Every struct_ops link on the host, as its map's id and its own.
pub(crate) fn struct_ops_links() -> io::Result<Vec<(u32, u32)>> {
    let (mut links, mut id) = (Vec::new(), 0);
    while let Some(next) = next_id(bpf_cmd::BPF_LINK_GET_NEXT_ID, id)? {
        id = next;
        // A link may be half made or just gone.
        let Ok(link) = open_link(id) else { continue };
        // SAFETY: the structure is all integers.
        let mut info: bpf_link_info = unsafe { std::mem::zeroed() };
        if read_info(&link, &raw mut info as u64, size_of_val(&info)).is_ok()
            && info.type_ == bpf_link_type::BPF_LINK_TYPE_STRUCT_OPS as u32
        {
            // SAFETY: the type says which member is set.
            links.push((unsafe { info.__bindgen_anon_1.struct_ops.map_id }, id));
        }
    }
    Ok(links)
}

/// Starts an iterator in the calling thread's network namespace.
pub(crate) fn iterate(link: &impl AsFd) -> io::Result<OwnedFd> {
    open(bpf_cmd::BPF_ITER_CREATE, |attr| {
        attr.iter_create.link_fd = raw(link);
    })
}

pub(crate) fn pin(what: &impl AsFd, path: &Path) -> io::Result<()> {
    let path = CString::new(path.as_os_str().as_bytes())?;
    act(bpf_cmd::BPF_OBJ_PIN, |attr| {
        attr.__bindgen_anon_4.pathname = path.as_ptr() as u64;
        attr.__bindgen_anon_4.bpf_fd = raw(what);
    })
}

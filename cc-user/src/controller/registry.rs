//! Registers, replaces and removes one lasting algorithm, with or without struct_ops links.

use std::{
    os::fd::OwnedFd,
    time::{Duration, Instant},
};

use super::{
    btf::Btf,
    error::{Doing, Error, Result},
    instance::Instance,
    netns,
    ops::{self, Access, Ops},
    pins::Pins,
    sys::{self, Map},
};

/// A link that loses its pin is freed after an RCU grace period, which a busy host draws out.
const UNPIN_LIMIT: Duration = Duration::from_secs(10);

/// A registered algorithm, held open so that a change to it can be undone.
pub(super) struct Registered {
    pub name: String,
    map: Map,
    link: Option<OwnedFd>,
    access: Access,
    programs: Vec<(&'static str, OwnedFd)>,
}

impl Registered {
    pub(super) fn open(instance: &Instance) -> Result<Self> {
        let name = instance.name().to_owned();
        let program = |&(hook, id): &(&'static str, u32)| Ok((hook, sys::open_program(id)?));
        let programs: std::io::Result<_> = instance.programs.iter().map(program).collect();
        let is_allowed = netns::allowed()?.contains(&name);
        Ok(Self {
            map: instance.ops_map()?,
            link: instance
                .link
                .map(sys::open_link)
                .transpose()
                .doing("open a BPF link")?,
            access: if is_allowed {
                Access::Anyone
            } else {
                Access::Privileged
            },
            programs: programs.doing("open a BPF program")?,
            name,
        })
    }
}

pub(super) struct Registry<'a> {
    pub btf: &'a Btf,
    pub pins: &'a Pins,
}

impl Registry<'_> {
    /// Registers a name that is free. Nothing is left of a failure.
    pub(super) fn add(&self, new: &Ops) -> Result<()> {
        new.fill()?;
        if ops::has_links(self.btf) {
            return self.pins.pin(&new.name, &new.link()?);
        }
        // Without a link, the registration itself keeps the map.
        Ok(())
    }

    /// Puts `new` in the place of `old`, which stays if that fails.
    pub(super) fn replace(&self, old: &Registered, new: &Ops) -> Result<()> {
        let Some(link) = &old.link else {
            return self.swap(&old.map, new).inspect_err(|_| {
                if is_registered(&old.name).is_ok_and(|is| !is) {
                    drop(self.revive(old));
                }
            });
        };
        new.fill()?;
        sys::relink(link, &new.map).doing(format_args!("replace {}", old.name))
    }

    /// Undoes [`Self::replace`].
    pub(super) fn restore(&self, old: &Registered, new: &Ops) -> Result<()> {
        match &old.link {
            Some(link) => sys::relink(link, &old.map).doing(format_args!("restore {}", old.name)),
            None => self.swap(&new.map, &self.copy(old)?),
        }
    }

    /// Unregisters an algorithm. Returns what [`Self::revive`] needs to bring it back.
    pub(super) fn remove(&self, mut old: Registered) -> Result<Registered> {
        let name = &old.name;
        self.pins.remove(name)?;
        match old.link.take() {
            // Before Linux 6.11 this fails, and the link ends when its last holder lets go.
            Some(link) => drop(sys::detach(&link)),
            None => old
                .map
                .delete(&0u32)
                .doing(format_args!("unregister {name}"))?,
        }
        let deadline = Instant::now() + UNPIN_LIMIT;
        while is_registered(name)? {
            if Instant::now() > deadline {
                return Err(Error::Conflict(format!(
                    "{name} is pinned in another BPF file system, or held by another program; \
                     unload it where it was loaded"
                )));
            }
            std::thread::sleep(Duration::from_millis(2));
        }
        Ok(old)
    }

    /// Registers again what was removed.
    pub(super) fn revive(&self, old: &Registered) -> Result<()> {
        if !ops::has_links(self.btf) {
            return self.add(&self.copy(old)?);
        }
        let link = sys::link(
            &old.map,
            aya_obj::generated::bpf_attach_type::BPF_STRUCT_OPS,
        );
        self.pins.pin(
            &old.name,
            &link.doing(format_args!("restore {}", old.name))?,
        )
    }

    /// Without links a map can be registered only once, but its programs can go into another.
    fn copy(&self, old: &Registered) -> Result<Ops> {
        let copy = |(hook, program): &(&'static str, OwnedFd)| Ok((*hook, program.try_clone()?));
        let programs: std::io::Result<_> = old.programs.iter().map(copy).collect();
        Ops::new(
            self.btf,
            &old.name,
            old.access,
            programs.doing("open a BPF program")?,
        )
    }

    /// Replaces a map that has no link. The name is free as soon as the removal starts, but that
    /// returns only after an RCU grace period. Not waiting for it keeps the gap short.
    fn swap(&self, old: &Map, new: &Ops) -> Result<()> {
        std::thread::scope(|scope| {
            let removal = std::thread::Builder::new().spawn_scoped(scope, || old.delete(&0u32));
            let removal = removal.doing("start a thread")?;
            while !removal.is_finished() && is_registered(&new.name)? {
                std::thread::yield_now();
            }
            self.add(new)
        })
    }
}

fn is_registered(name: &str) -> Result<bool> {
    Ok(netns::available()?.iter().any(|each| each == name))
}

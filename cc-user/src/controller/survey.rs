//! Every TCP socket on the host, with its algorithm's state, at one moment.

use std::{
    collections::{BTreeSet, HashMap, hash_map::Entry},
    fs::File,
    io::{self, Read},
    os::fd::OwnedFd,
};

use aya_obj::generated::{bpf_attach_type::BPF_TRACE_ITER, bpf_prog_type};
use cc_common::{
    catalog::MAX_PARAMS,
    record::{Listing, Observed},
};
use cc_core::trace::Observation;

use super::{
    error::{Doing, Error, Result},
    flow::{Sample, decode},
    instance::Instance,
    kernel::Kernel,
    netns::Netns,
    object::{Maps, Object, Target},
    patch::Patch,
    privileges::is_privileged,
    programs::PACKAGE_PREFIX,
    refusal, sys,
};

/// TCP's states, in Linux's order from 1.
const STATES: [&str; 11] = [
    "established",
    "syn_sent",
    "syn_received",
    "fin_wait_1",
    "fin_wait_2",
    "time_wait",
    "closed",
    "close_wait",
    "last_ack",
    "listen",
    "closing",
];

/// A socket and the algorithm that it runs.
#[derive(Clone, Copy, Debug)]
pub struct Socket(Listing, Observation);

impl Socket {
    /// The kernel's name for its algorithm, which several instances may share.
    pub fn algorithm(&self) -> &str {
        let name = std::ffi::CStr::from_bytes_until_nul(bytemuck::bytes_of(&self.0.algorithm));
        name.ok().and_then(|name| name.to_str().ok()).unwrap_or("?")
    }

    /// Its TCP state in snake case, such as `established`.
    pub fn state(&self) -> &'static str {
        let index = (self.0.state as usize).wrapping_sub(1);
        STATES.get(index).unwrap_or(&"unknown")
    }

    pub fn is_listener(&self) -> bool {
        self.state() == "listen"
    }

    /// It has the state of a built-in algorithm only if this build of cclab loaded that.
    pub fn sample(&self) -> Sample {
        Sample(self.0.sample, self.1)
    }
}

/// One network namespace's part of a [`Survey`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Namespace {
    pub netns: Netns,
    /// The name of the algorithm that new connections get.
    pub default: String,
    /// Which instance that is, if cclab loaded it. It may be one that is no longer registered.
    pub default_instance: Option<u32>,
    /// Connections and listeners.
    pub sockets: Vec<Socket>,
}

/// The host at one moment.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Survey {
    /// See [`Kernel::instances`].
    pub instances: Vec<Instance>,
    /// The caller's comes first.
    pub namespaces: Vec<Namespace>,
}

impl Survey {
    pub fn instance(&self, id: Option<u32>) -> Option<&Instance> {
        self.instances
            .iter()
            .find(|instance| Some(instance.id()) == id)
    }

    pub fn sockets(&self) -> impl Iterator<Item = &Socket> {
        self.namespaces.iter().flat_map(|each| &each.sockets)
    }

    /// The namespaces whose new connections still get code that was replaced or unloaded.
    pub fn stale_defaults(&self) -> impl Iterator<Item = &Namespace> {
        self.namespaces.iter().filter(|each| {
            let instance = self.instance(each.default_instance);
            instance.is_some_and(|instance| !instance.is_registered())
        })
    }
}

/// Takes [`Survey`]s. It reads sockets where they lie and adds no work to their ACKs.
#[derive(Debug)]
pub struct Surveyor<'a> {
    kernel: &'a Kernel,
    /// The iterator over all sockets.
    all: OwnedFd,
    /// The iterators that know an instance's state, by its id; `None` where there can be none.
    readers: HashMap<u32, Option<OwnedFd>>,
}

impl<'a> Surveyor<'a> {
    pub fn new(kernel: &'a Kernel) -> Result<Self> {
        if !is_privileged() {
            return Err(Error::NeedsRoot("read the state of flows".to_owned()));
        }
        Ok(Self {
            kernel,
            all: iterator(
                kernel,
                (&kernel.object, "all"),
                kernel.patch(&[]),
                Maps::new(),
            )
            .map_err(refusal::explain)?,
            readers: HashMap::new(),
        })
    }

    pub fn survey(&mut self) -> Result<Survey> {
        let instances = self.kernel.instances()?;
        self.readers
            .retain(|id, _| instances.iter().any(|each| each.id() == *id));
        let mut namespaces = Vec::new();
        for netns in Netns::all()? {
            match self.namespace(netns, &instances) {
                Err(error) if error.is_gone() => {}
                read => namespaces.push(read?),
            }
        }
        Ok(Survey {
            instances,
            namespaces,
        })
    }

    fn namespace(&mut self, netns: Netns, instances: &[Instance]) -> Result<Namespace> {
        let mut sockets = walk(&netns, &self.all, None)?;
        for socket in &mut sockets {
            // For one of the kernel's own algorithms, the id is whatever lay in memory.
            let id = socket.0.sample.instance;
            let is_its = |each: &Instance| each.id() == id && each.name() == socket.algorithm();
            if !instances.iter().any(is_its) {
                socket.0.sample.instance = 0;
            }
        }
        let default = sockets.pop_if(|last| last.0.state == Listing::DEFAULT);
        let default = default.ok_or_else(|| Error::Unsupported("hides its default".to_owned()))?;

        let used: BTreeSet<u32> = sockets.iter().map(|each| each.0.sample.instance).collect();
        for instance in instances.iter().filter(|each| used.contains(&each.id())) {
            if let Some(reader) = self.reader(instance)? {
                sockets.retain(|socket| socket.0.sample.instance != instance.id());
                let observed = instance.manifest().is_observed();
                let declared = observed.then(|| instance.blank_observation());
                sockets.extend(walk(&netns, reader, declared)?);
            }
        }
        Ok(Namespace {
            netns,
            default: default.algorithm().to_owned(),
            default_instance: default.sample().instance(),
            sockets,
        })
    }

    fn reader(&mut self, instance: &Instance) -> Result<Option<&OwnedFd>> {
        let place = match self.readers.entry(instance.id()) {
            Entry::Occupied(known) => return Ok(known.into_mut().as_ref()),
            Entry::Vacant(place) => place,
        };
        let reader = match reader(self.kernel, instance) {
            Err(error) if error.is_gone() => None,
            // One algorithm's object must not keep the other sockets from being listed.
            Err(error) if instance.manifest().source.is_some() => {
                log::warn!("cannot read the state of {}: {error}", instance.name());
                None
            }
            made => made?,
        };
        Ok(place.insert(reader).as_ref())
    }
}

/// The iterator over an instance's sockets. `None` for another build's built-in algorithm, whose
/// state may be laid out differently; any other has its object with it.
fn reader(kernel: &Kernel, instance: &Instance) -> Result<Option<OwnedFd>> {
    let manifest = instance.manifest();
    let load = |programs, params: &[u32]| {
        let patch = Patch {
            instance: instance.id(),
            ..kernel.patch(params)
        };
        iterator(kernel, programs, patch, instance.open_maps()?).map(Some)
    };
    if manifest.source.is_some() {
        let object = Object::parse(&instance.kept_object()?)?;
        let mut params = manifest.values.clone();
        params.resize(MAX_PARAMS, 0);
        return load((&object, PACKAGE_PREFIX), &params);
    }
    match manifest
        .to_algorithm()
        .filter(|_| manifest.build == kernel.build())
    {
        Some(algorithm) => load((&kernel.object, algorithm.name()), algorithm.values()),
        None => Ok(None),
    }
}

/// Loads the program `PREFIX__walk`, and returns its link.
fn iterator(
    kernel: &Kernel,
    (object, prefix): (&Object, &str),
    patch: Patch,
    mut maps: Maps,
) -> Result<OwnedFd> {
    let target = Target {
        kind: bpf_prog_type::BPF_PROG_TYPE_TRACING,
        attach_type: BPF_TRACE_ITER as u32,
        attach_to: kernel.btf.function("bpf_iter_tcp")?,
    };
    let program = object.load((prefix, "walk"), &target, &patch, &mut maps)?;
    sys::link(&program, BPF_TRACE_ITER).doing("attach an iterator over sockets")
}

/// With `declared`, readings follow each listing.
fn walk(netns: &Netns, link: &OwnedFd, declared: Option<Observation>) -> Result<Vec<Socket>> {
    let size = match declared {
        Some(_) => size_of::<Observed<Listing>>(),
        None => size_of::<Listing>(),
    };
    let read = || {
        let mut output = File::from(sys::iterate(link)?);
        let mut bytes = Vec::new();
        // The kernel pauses after every million sockets that gave no output.
        while let Err(error) = output.read_to_end(&mut bytes) {
            if error.kind() != io::ErrorKind::WouldBlock {
                return Err(error);
            }
        }
        let socket = |bytes| decode(bytes, |_| declared.unwrap_or_default());
        let sockets = bytes.chunks(size).filter_map(socket);
        Ok(sockets.map(|(listing, own)| Socket(listing, own)).collect())
    };
    // The sockets are those of the thread that starts the walk, the default that of the reader.
    netns
        .enter(read)
        .doing(format_args!("list the sockets of {netns}"))
}

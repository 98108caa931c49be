//! What is loaded, what the defaults are, and how many sockets use each algorithm.

use std::{collections::BTreeMap, fmt};

use cc_core::{Result, text::counted};
use serde::{Serialize, Serializer};

use super::{
    host::Changes,
    instance::{Instance, InstanceState},
    kernel::Kernel,
    netns::{self, Netns},
    survey::{Namespace, Socket, Survey, Surveyor},
};

/// The host's algorithms at one moment.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Status {
    /// The default of the caller's namespace.
    pub default: String,
    /// See [`Kernel::has_links`].
    pub atomic_upgrades: bool,
    /// Those that cclab loaded, by state and name.
    pub algorithms: Vec<Loaded>,
    /// The others.
    pub kernel_algorithms: Vec<Usage>,
    /// The caller's comes first.
    pub namespaces: Vec<NamespaceDefault>,
    /// What an operator should look into.
    pub warnings: Vec<Warning>,
}

/// How much an algorithm is used.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Usage {
    /// The kernel's name for it.
    pub name: String,
    /// Whether any program may select it.
    pub unprivileged: bool,
    /// Its connections, in all namespaces.
    pub connections: usize,
    /// Its listening sockets, in all namespaces.
    pub listeners: usize,
}

/// An algorithm that cclab loaded.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Loaded {
    /// Its name in the kernel, and its sockets.
    #[serde(flatten)]
    pub usage: Usage,
    /// Its name in the registry.
    pub algorithm: String,
    /// How it can be reached.
    pub state: InstanceState,
    /// See [`Instance::id`].
    pub id: u32,
    /// The version of cclab that loaded it.
    pub version: String,
    /// See [`Kernel::build`].
    pub build: String,
    /// See [`Manifest::source`](super::Manifest::source).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub source: Option<String>,
    /// Every parameter, as text.
    pub params: BTreeMap<String, String>,
    /// See [`Instance::storage_failures`]; `None` if they cannot be read.
    pub storage_failures: Option<u64>,
    /// The parameters that differ from their usual values, or all if those are not known.
    #[serde(skip)]
    pub settings: Vec<(String, String)>,
}

/// The algorithm that a network namespace's new connections get.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct NamespaceDefault {
    /// See [`Netns::inode`].
    pub netns: u32,
    /// See [`Netns::name`].
    pub name: Option<String>,
    /// The kernel's name for the algorithm.
    pub default: String,
    /// Whether the default is code that has been replaced or unloaded.
    pub stale: bool,
}

/// Something about a loaded algorithm that an operator should know. It serializes as its sentence.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Warning {
    /// A namespace's new connections still get code that was replaced or unloaded.
    #[non_exhaustive]
    StaleDefault {
        /// The namespace.
        netns: Netns,
        /// The kernel's name for the algorithm.
        name: String,
        /// Whether newer code has that name. If so, setting the default again mends it, and if not,
        /// unloading the name from within the namespace does.
        has_successor: bool,
    },
    /// Anything else, as a sentence that ends with its way out.
    Other(String),
}

impl fmt::Display for Warning {
    fn fmt(&self, to: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::StaleDefault { netns, name, .. } => {
                write!(
                    to,
                    "new connections in {netns} still get the earlier {name}"
                )
            }
            Self::Other(sentence) => to.write_str(sentence),
        }
    }
}

impl Serialize for Warning {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl Status {
    /// Looks at every socket of the host.
    pub fn of(kernel: &Kernel) -> Result<Self> {
        let survey = &Surveyor::new(kernel)?.survey()?;
        let allowed = netns::allowed()?;
        let mut counts: BTreeMap<(&str, Option<u32>), [usize; 2]> = BTreeMap::new();
        for socket in survey.sockets() {
            let count = counts.entry((socket.algorithm(), socket.sample().instance()));
            count.or_default()[usize::from(socket.is_listener())] += 1;
        }
        let usage = |name: &str, id: Option<u32>| {
            let [connections, listeners] = counts.get(&(name, id)).copied().unwrap_or_default();
            Usage {
                name: name.to_owned(),
                unprivileged: allowed.iter().any(|each| each == name),
                connections,
                listeners,
            }
        };

        let mut algorithms = Vec::new();
        for instance in &survey.instances {
            let (name, id) = (instance.name(), Some(instance.id()));
            let is_default = survey.namespaces.iter().any(|it| it.default_instance == id);
            // The kernel takes a moment to free one that nothing uses.
            if instance.is_registered() || is_default || counts.contains_key(&(name, id)) {
                algorithms.push(Loaded::of(instance, usage(name, id)));
            }
        }
        algorithms.sort_by(|a, b| (a.state, &a.usage.name).cmp(&(b.state, &b.usage.name)));

        let mut others = netns::available()?;
        others.retain(|name| survey.instances.iter().all(|each| each.name() != name));
        let default = |namespace: &Namespace| NamespaceDefault {
            netns: namespace.netns.inode(),
            name: namespace.netns.name().map(str::to_owned),
            default: namespace.default.clone(),
            stale: survey
                .stale_defaults()
                .any(|it| it.netns == namespace.netns),
        };
        let ours = survey.namespaces.first();
        Ok(Self {
            default: ours.map(|it| it.default.clone()).unwrap_or_default(),
            atomic_upgrades: kernel.has_links(),
            warnings: warnings(kernel, survey, &algorithms),
            algorithms,
            kernel_algorithms: others.iter().map(|name| usage(name, None)).collect(),
            namespaces: survey.namespaces.iter().map(default).collect(),
        })
    }
}

impl Loaded {
    fn of(instance: &Instance, mut usage: Usage) -> Self {
        let manifest = instance.manifest().clone();
        let settings = match manifest.to_algorithm() {
            Some(known) => {
                let settings = known.settings().into_iter();
                settings
                    .map(|(key, value)| (key.to_owned(), value))
                    .collect()
            }
            None => Vec::from_iter(manifest.params.clone()),
        };
        usage.unprivileged &= instance.is_registered();
        Self {
            usage,
            algorithm: manifest.algorithm,
            state: instance.state(),
            id: instance.id(),
            version: manifest.version,
            build: manifest.build,
            source: manifest.source,
            params: manifest.params,
            storage_failures: instance.storage_failures().ok(),
            settings,
        }
    }
}

fn warnings(kernel: &Kernel, survey: &Survey, algorithms: &[Loaded]) -> Vec<Warning> {
    let mut warnings = Vec::from_iter(survey.stale_defaults().map(|it| stale_default(survey, it)));
    for instance in &survey.instances {
        let is_outdated = match instance.manifest().source {
            Some(_) => !instance.is_compatible(),
            None => instance.manifest().build != kernel.build(),
        };
        if instance.state() == InstanceState::Loaded && is_outdated {
            let name = instance.name();
            warnings.push(Warning::Other(format!(
                "{name} is another build than this cclab's; load it again to upgrade"
            )));
        }
    }
    for loaded in algorithms {
        if let Some(failures @ 1..) = loaded.storage_failures {
            warnings.push(Warning::Other(format!(
                "{} found no memory for a socket's storage {failures} times, and went on \
                 without; raise net.core.optmem_max",
                loaded.usage.name
            )));
        }
    }
    warnings
}

fn stale_default(survey: &Survey, namespace: &Namespace) -> Warning {
    let is_successor = |it: &Instance| it.is_registered() && it.name() == namespace.default;
    Warning::StaleDefault {
        netns: namespace.netns.clone(),
        name: namespace.default.clone(),
        has_successor: survey.instances.iter().any(is_successor),
    }
}

/// What still runs the code that `changes` replaced or unloaded.
pub fn leftovers(kernel: &Kernel, changes: &Changes) -> Result<Vec<Warning>> {
    let survey = Surveyor::new(kernel)?.survey()?;
    let names = || changes.algorithms.iter().map(|(name, _)| name);
    let is_changed = |namespace: &&Namespace| names().any(|name| *name == namespace.default);
    let stale = survey.stale_defaults().filter(is_changed);
    let stale = stale.map(|namespace| stale_default(&survey, namespace));
    let sockets = names().flat_map(|name| old_sockets(&survey, name));
    Ok(stale.chain(sockets.map(Warning::Other)).collect())
}

fn old_sockets(survey: &Survey, name: &str) -> Vec<String> {
    let old = survey.sockets().filter(|socket| {
        let instance = survey.instance(socket.sample().instance());
        instance.is_some_and(|it| !it.is_registered() && it.name() == name)
    });
    let (listeners, connections): (Vec<&Socket>, Vec<_>) = old.partition(|it| it.is_listener());
    let mut notes = Vec::new();
    if !connections.is_empty() {
        let count = counted(connections.len(), "connection");
        notes.push(format!(
            "the earlier {name} stays in use by {count}, until closed"
        ));
    }
    if !listeners.is_empty() {
        notes.push(format!(
            "the earlier {name} stays in use by {}; one that chose it by name hands it to new \
             connections until its program restarts",
            counted(listeners.len(), "listener")
        ));
    }
    notes
}

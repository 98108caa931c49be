//! `cclab status`.

use std::collections::BTreeMap;

use cclab::{
    controller::{self, Instance, Kernel, Namespace, Survey, Surveyor},
    report::Table,
};
use serde::Serialize;

use crate::output::Output;

#[derive(Serialize)]
struct Status {
    /// The default of the caller's namespace.
    default: String,
    atomic_upgrades: bool,
    /// Those that cclab loaded.
    algorithms: Vec<Loaded>,
    /// The others.
    kernel_algorithms: Vec<Usage>,
    namespaces: Vec<NamespaceDefault>,
    warnings: Vec<String>,
}

#[derive(Serialize)]
struct Usage {
    name: String,
    /// Whether any program may select it.
    unprivileged: bool,
    connections: usize,
    listeners: usize,
}

#[derive(Serialize)]
struct Loaded {
    #[serde(flatten)]
    usage: Usage,
    algorithm: String,
    /// `loaded`, `private` or `retired`.
    state: &'static str,
    id: u32,
    version: String,
    build: String,
    params: BTreeMap<String, String>,
    storage_failures: Option<u64>,
    /// The parameters that differ from their usual values.
    #[serde(skip)]
    settings: String,
}

#[derive(Serialize)]
struct NamespaceDefault {
    netns: u32,
    name: Option<String>,
    default: String,
    /// Whether the default is code that has been replaced or unloaded.
    stale: bool,
}

pub fn run(output: Output) -> anyhow::Result<()> {
    let kernel = Kernel::open()?;
    let status = Status::of(&kernel, &Surveyor::new(&kernel)?.survey()?)?;
    output.print(&status, || status.text())?;
    status
        .warnings
        .iter()
        .for_each(|warning| log::warn!("{warning}"));
    Ok(())
}

/// A word for how an instance can be reached.
pub fn state(instance: &Instance) -> &'static str {
    match (instance.is_registered(), instance.manifest().private) {
        (false, _) => "retired",
        (true, true) => "private",
        (true, false) => "loaded",
    }
}

/// The warning about one of [`Survey::stale_defaults`].
pub fn stale_default(survey: &Survey, namespace: &Namespace) -> String {
    let (netns, name) = (&namespace.netns, &namespace.default);
    let has_successor = survey
        .instances
        .iter()
        .any(|it| it.is_registered() && it.name() == name);
    let fix = match has_successor {
        true => format!("sysctl -w net.ipv4.tcp_congestion_control={name}"),
        false => format!("cclab unload {name}"),
    };
    let enter = match netns.is_current() {
        true => String::new(),
        false => format!("nsenter --net={:?} ", netns.path()),
    };
    format!("new connections in {netns} still get the earlier {name}; run: {enter}{fix}")
}

impl Status {
    fn of(kernel: &Kernel, survey: &Survey) -> anyhow::Result<Self> {
        let allowed = controller::allowed()?;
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

        let mut warnings =
            Vec::from_iter(survey.stale_defaults().map(|ns| stale_default(survey, ns)));
        let mut algorithms = Vec::new();
        for instance in &survey.instances {
            let (name, id) = (instance.name(), Some(instance.id()));
            let is_needed = counts.contains_key(&(name, id))
                || survey
                    .namespaces
                    .iter()
                    .any(|each| each.default_instance == id);
            // The kernel takes a moment to free one that nothing uses.
            if instance.is_registered() || is_needed {
                algorithms.push(Loaded::of(instance, usage(name, id)));
            }
            if state(instance) == "loaded" && instance.manifest().build != kernel.build() {
                warnings.push(format!(
                    "{name} is another build than this cclab's; load it again to upgrade"
                ));
            }
        }
        algorithms.sort_by(|a, b| (a.state, &a.usage.name).cmp(&(b.state, &b.usage.name)));
        for loaded in &algorithms {
            if let Some(failures @ 1..) = loaded.storage_failures {
                warnings.push(format!(
                    "{} found no memory for a socket's storage {failures} times, and went on \
                     without; raise net.core.optmem_max",
                    loaded.usage.name
                ));
            }
        }

        let mut others = controller::available()?;
        others.retain(|name| survey.instances.iter().all(|each| each.name() != name));
        let default = |namespace: &Namespace| NamespaceDefault {
            netns: namespace.netns.inode(),
            name: namespace.netns.name().map(str::to_owned),
            default: namespace.default.clone(),
            stale: survey
                .stale_defaults()
                .any(|stale| stale.netns == namespace.netns),
        };
        Ok(Self {
            default: survey
                .namespaces
                .first()
                .map(|ours| ours.default.clone())
                .unwrap_or_default(),
            atomic_upgrades: kernel.has_links(),
            algorithms,
            kernel_algorithms: others.iter().map(|name| usage(name, None)).collect(),
            namespaces: survey.namespaces.iter().map(default).collect(),
            warnings,
        })
    }

    fn text(&self) -> String {
        let mut table = Table::new([
            "algorithm",
            "state",
            "open to",
            "connections",
            "listeners",
            "version",
            "parameters",
        ]);
        let mut row = |usage: &Usage, state: &str, version: &str, settings: &str| {
            let open_to = match (state, usage.unprivileged) {
                ("retired", _) => "nobody",
                (_, true) => "anyone",
                (_, false) => "root",
            };
            let counts = [usage.connections, usage.listeners].map(|count| count.to_string());
            table.row([
                &usage.name,
                state,
                open_to,
                &counts[0],
                &counts[1],
                version,
                settings,
            ]);
        };
        for loaded in &self.algorithms {
            let version = format!("v{} {}", loaded.version, loaded.build);
            row(&loaded.usage, loaded.state, &version, &loaded.settings);
        }
        for usage in &self.kernel_algorithms {
            row(usage, "kernel", Table::UNKNOWN, Table::UNKNOWN);
        }
        let mut text = format!("{}\ndefault: {}\n", table.known_columns(), self.default);
        let mut elsewhere: BTreeMap<&str, Vec<String>> = BTreeMap::new();
        for other in self
            .namespaces
            .iter()
            .skip(1)
            .filter(|it| it.default != self.default)
        {
            let name = other
                .name
                .as_ref()
                .map(|name| name.escape_debug().to_string());
            elsewhere
                .entry(&other.default)
                .or_default()
                .push(name.unwrap_or(other.netns.to_string()));
        }
        for (default, names) in elsewhere {
            let plural = if names.len() == 1 { "" } else { "s" };
            text += &format!(
                "default of namespace{plural} {}: {default}\n",
                names.join(", ")
            );
        }
        text
    }
}

impl Loaded {
    fn of(instance: &Instance, mut usage: Usage) -> Self {
        let manifest = instance.manifest().clone();
        let settings: Vec<String> = match manifest.to_algorithm() {
            Some(known) => known
                .settings()
                .iter()
                .map(|(key, value)| format!("{key}={value}"))
                .collect(),
            None => manifest
                .params
                .iter()
                .map(|(key, value)| format!("{key}={value}"))
                .collect(),
        };
        usage.unprivileged &= instance.is_registered();
        Self {
            usage,
            algorithm: manifest.algorithm,
            state: state(instance),
            id: instance.id(),
            version: manifest.version,
            build: manifest.build,
            params: manifest.params,
            storage_failures: instance.storage_failures().ok(),
            settings: if settings.is_empty() {
                "usual".to_owned()
            } else {
                settings.join(" ")
            },
        }
    }
}

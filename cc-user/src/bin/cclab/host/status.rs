//! `cclab status`.

use std::collections::BTreeMap;

use cclab::{
    controller::{
        Kernel,
        status::{Loaded, Status, Usage, Warning},
    },
    report::Table,
};

use crate::output::Output;

pub(super) fn run(output: Output) -> anyhow::Result<()> {
    let status = Status::of(&Kernel::open()?)?;
    let warnings = Vec::from_iter(status.warnings.iter().map(worded));
    let mut document = serde_json::to_value(&status)?;
    document["warnings"] = warnings.clone().into();
    output.print(&document, || text(&status))?;
    warnings.iter().for_each(|warning| log::warn!("{warning}"));
    Ok(())
}

/// The warning, with the command that mends a stale default.
pub(super) fn worded(warning: &Warning) -> String {
    let Warning::StaleDefault {
        netns,
        name,
        has_successor,
        ..
    } = warning
    else {
        return warning.to_string();
    };
    let fix = match has_successor {
        true => format!("sysctl -w net.ipv4.tcp_congestion_control={name}"),
        false => format!("cclab unload {name}"),
    };
    let enter = match netns.is_current() {
        true => String::new(),
        false => format!("nsenter --net={:?} ", netns.path()),
    };
    format!("{warning}; run: {enter}{fix}")
}

fn text(status: &Status) -> String {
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
    for loaded in &status.algorithms {
        let version = match &loaded.source {
            Some(source) => format!("v{} source {source:.12}", loaded.version),
            None => format!("v{} {}", loaded.version, loaded.build),
        };
        row(
            &loaded.usage,
            loaded.state.name(),
            &version,
            &settings(loaded),
        );
    }
    for usage in &status.kernel_algorithms {
        row(usage, "kernel", Table::UNKNOWN, Table::UNKNOWN);
    }
    let mut text = format!("{}\ndefault: {}\n", table.known_columns(), status.default);
    let mut elsewhere: BTreeMap<&str, Vec<String>> = BTreeMap::new();
    for other in status
        .namespaces
        .iter()
        .skip(1)
        .filter(|it| it.default != status.default)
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

fn settings(loaded: &Loaded) -> String {
    if loaded.settings.is_empty() {
        return "usual".to_owned();
    }
    let settings = loaded.settings.iter();
    Vec::from_iter(settings.map(|(key, value)| format!("{key}={value}"))).join(" ")
}

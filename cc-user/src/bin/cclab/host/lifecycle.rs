//! `cclab load` and `cclab unload`.

use std::{fmt::Write, path::PathBuf};

use cclab::controller::{self, Change, Changes, Kernel, Socket, Survey, Surveyor};
use serde_json::json;

use super::{config::Config, counted, status};
use crate::output::Output;

#[derive(Debug, clap::Args)]
pub struct LoadArgs {
    /// Algorithms, as `cclab algorithms` lists them. The kernel will know each as rs_NAME
    #[arg(value_name = "NAME", required_unless_present = "config")]
    names: Vec<String>,
    /// Make the first one the default of this network namespace, until it is unloaded
    #[arg(long)]
    default: bool,
    /// Let the default be an algorithm that harms other traffic or sends at a fixed rate
    #[arg(long, alias = "force", requires = "default")]
    allow_harmful: bool,
    /// Set a parameter of all of them, or with NAME.KEY of one. The others get their usual values
    #[arg(long = "set", value_name = "KEY=VALUE")]
    settings: Vec<String>,
    /// Load what this file says, such as /etc/cclab/config.toml
    #[arg(long, value_name = "FILE", conflicts_with_all = ["names", "default", "settings"])]
    config: Option<PathBuf>,
}

#[derive(Debug, clap::Args)]
pub struct UnloadArgs {
    /// Algorithms. Without any, all that `cclab load` has loaded
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    /// Unload what this file loads
    #[arg(long, value_name = "FILE", conflicts_with = "names")]
    config: Option<PathBuf>,
}

pub fn load(args: LoadArgs, output: Output) -> anyhow::Result<()> {
    let mut config = match &args.config {
        Some(path) => Config::read(path)?,
        None => Config::of_arguments(&args.names, &args.settings)?,
    };
    if args.default {
        config.choose(0, args.allow_harmful, "add --allow-harmful")?;
    }
    if config.algorithms.is_empty() {
        return print(None, &[], output);
    }
    let kernel = Kernel::open()?;
    let changes = kernel.load(&config.algorithms, config.default)?;
    let warnings = [kernel.warnings(), leftovers(&kernel, &changes)].concat();
    print(Some(&changes), &warnings, output)
}

pub fn unload(args: UnloadArgs, output: Output) -> anyhow::Result<()> {
    let config = match &args.config {
        Some(path) => Config::read(path)?,
        None => Config::of_arguments(&args.names, &[])?,
    };
    if args.config.is_some() && config.algorithms.is_empty() {
        return print(None, &[], output);
    }
    let kernel = Kernel::open()?;
    let names = config
        .algorithms
        .iter()
        .map(|each| controller::public_name(each.name()));
    let mut names: Vec<String> = names.collect();
    if names.is_empty() {
        // Also those that are only somebody's default still.
        let default = controller::Netns::current()?.default_algorithm()?;
        let mut instances = kernel.instances()?;
        instances
            .retain(|it| !it.manifest().private && (it.is_registered() || it.name() == default));
        names.extend(instances.iter().map(|each| each.name().to_owned()));
        names.sort();
        names.dedup();
    }
    let changes = kernel.unload(&names)?;
    print(Some(&changes), &leftovers(&kernel, &changes), output)
}

/// What still runs the code that `changes` replaced or unloaded.
fn leftovers(kernel: &Kernel, changes: &Changes) -> Vec<String> {
    let survey = || Surveyor::new(kernel)?.survey();
    // The change is made, so failing to describe it must not fail the command.
    let survey = match survey() {
        Ok(survey) => survey,
        Err(error) => return vec![format!("cannot tell what still runs old code: {error}")],
    };
    let names = changes.algorithms.iter().map(|(name, _)| name);
    let stale = survey
        .stale_defaults()
        .filter(|ns| names.clone().any(|name| *name == ns.default));
    let stale = stale.map(|namespace| status::stale_default(&survey, namespace));
    stale
        .chain(names.clone().flat_map(|name| old_sockets(&survey, name)))
        .collect()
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

fn print(changes: Option<&Changes>, warnings: &[String], output: Output) -> anyhow::Result<()> {
    let algorithms = changes.map_or(&[][..], |changes| &changes.algorithms);
    let defaults = changes.map_or(&[][..], |changes| &changes.defaults);
    let document = json!({
        "algorithms": Vec::from_iter(algorithms.iter().map(|(name, change)| {
            json!({"name": name, "change": change})
        })),
        "defaults": Vec::from_iter(defaults.iter().map(|change| {
            json!({"netns": change.netns.inode(), "from": change.from, "to": change.to})
        })),
        "warnings": warnings,
    });
    output.print(&document, || {
        let mut text = String::new();
        for (name, change) in algorithms {
            let _ = writeln!(text, "{name}: {}", describe(*change));
        }
        for change in defaults {
            let (netns, from, to) = (&change.netns, &change.from, &change.to);
            let _ = writeln!(text, "the default of {netns} is now {to} (it was {from})");
        }
        if text.is_empty() {
            "nothing to do".to_owned()
        } else {
            text
        }
    })?;
    warnings.iter().for_each(|warning| log::warn!("{warning}"));
    Ok(())
}

fn describe(change: Change) -> &'static str {
    match change {
        Change::Loaded => "loaded",
        Change::Replaced => "replaced",
        Change::Unloaded => "unloaded",
        Change::NotLoaded => "was not loaded",
        _ => "unchanged",
    }
}

//! `cclab load` and `cclab unload`.

use std::{fmt::Write, path::PathBuf};

use cc_core::{Result, algorithm::Registry, error, fail};
use cclab::controller::{
    Change, Changes, Kernel,
    config::{self, Config},
    status,
};
use cclab::crates;
use serde_json::json;

use super::status::worded;
use crate::output::Output;

#[derive(Debug, clap::Args)]
pub(crate) struct LoadArgs {
    /// Algorithms, as `cclab algorithms` lists them. The kernel will know each as rs_NAME
    #[arg(value_name = "NAME", required_unless_present_any = ["config", "crates"])]
    names: Vec<String>,
    /// An algorithm of your own: a crate's folder, which is built, or a file from `cclab build`
    #[arg(long = "crate", value_name = "PATH")]
    crates: Vec<PathBuf>,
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
    #[arg(long, value_name = "FILE", conflicts_with_all = ["names", "crates", "default", "settings"])]
    config: Option<PathBuf>,
}

#[derive(Debug, clap::Args)]
pub(crate) struct UnloadArgs {
    /// Algorithms. Without any, all that `cclab load` has loaded
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    /// Unload what this file loads
    #[arg(long, value_name = "FILE", conflicts_with = "names")]
    config: Option<PathBuf>,
}

pub(super) fn load(args: LoadArgs, output: Output) -> anyhow::Result<()> {
    let mut config = match &args.config {
        Some(path) => Config::read(path, &crates::registry())?,
        None => config_of(&args.names, &args.crates, &args.settings)?,
    };
    if let Some(first) = config.algorithms().first().filter(|_| args.default) {
        config.set_default(first.name(), args.allow_harmful)?;
    }
    if config.algorithms().is_empty() {
        return print(None, &[], output);
    }
    let kernel = Kernel::open()?;
    let changes = config.load(&kernel)?;
    let warnings = [kernel.warnings(), leftovers(&kernel, &changes)].concat();
    print(Some(&changes), &warnings, output)
}

pub(super) fn unload(args: UnloadArgs, output: Output) -> anyhow::Result<()> {
    // This registry builds nothing, so a crate that is broken or gone can still be unloaded.
    let registry = Registry::built_in();
    let config = args.config.map(|path| Config::read(&path, registry));
    let config = config.transpose()?;
    if config.as_ref().is_some_and(|it| it.algorithms().is_empty()) {
        return print(None, &[], output);
    }
    let mut names = Vec::new();
    for name in &args.names {
        let name = config::name_to_unload(name, registry)?;
        if !names.contains(&name) {
            names.push(name);
        }
    }
    let kernel = Kernel::open()?;
    let changes = match config {
        Some(config) => config.unload(&kernel)?,
        None if names.is_empty() => kernel.unload_all()?,
        None => kernel.unload(&names).map_err(cc_core::Error::from)?,
    };
    print(Some(&changes), &leftovers(&kernel, &changes), output)
}

fn config_of(names: &[String], paths: &[PathBuf], settings: &[String]) -> Result<Config> {
    let mut config = Config::new(&crates::registry());
    for path in paths {
        config.add_crate(path, None)?;
    }
    for name in names {
        config.add(name)?;
    }
    for setting in settings {
        set(&mut config, setting).map_err(|error| error.at(format_args!("--set {setting}")))?;
    }
    Ok(config)
}

/// `setting` is `KEY=VALUE` for every algorithm, or `NAME.KEY=VALUE` for one.
fn set(config: &mut Config, setting: &str) -> Result<()> {
    let Some((key, value)) = setting.split_once('=') else {
        fail!(Invalid, "write it as KEY=VALUE"; "`cclab algorithms NAME` lists the keys");
    };
    if let Some((name, key)) = key.split_once('.') {
        return config.set_param(name, key, value);
    }
    let names = Vec::from_iter(config.algorithms().iter().map(|each| each.name()));
    let hint = match names.len() {
        1 => "",
        _ => " (NAME.KEY=VALUE sets a parameter of one algorithm)",
    };
    let set = |name| config.set_param(name, key, value);
    let all = names.into_iter().try_for_each(set);
    all.map_err(|error| error!(Invalid, "{error}{hint}"))
}

fn leftovers(kernel: &Kernel, changes: &Changes) -> Vec<String> {
    match status::leftovers(kernel, changes) {
        Ok(warnings) => warnings.iter().map(worded).collect(),
        // The change is made, so failing to describe it must not fail the command.
        Err(error) => vec![format!("cannot tell what still runs old code: {error}")],
    }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_setting_must_fit_every_algorithm_that_it_reaches() {
        let names = ["bbr1", "reno"].map(str::to_owned);
        let set = |setting: &str| config_of(&names, &[], &[setting.to_owned()]);
        let error = |setting| set(setting).unwrap_err().to_string();
        assert!(error("cwnd_gain=2").contains("NAME.KEY=VALUE"));
        assert!(error("cwnd_gain").contains("write it as KEY=VALUE"));
        let config = set("bbr1.cwnd_gain=2.5").unwrap();
        assert_eq!(config.algorithms()[0].value("cwnd_gain"), Some(2.5));
    }
}

//! `cclab algorithms`: what there is, what it does to other traffic, and what can be tuned.

use cc_common::catalog::{ALL, Conduct, Info, Param};
use cc_core::algorithm::{Algorithm, show};
use cclab::report::Table;
use serde_json::{Value, json};

use crate::output::Output;

/// Where descriptions wrap.
const WIDTH: usize = 100;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Show this algorithm's parameters, with their defaults and ranges
    name: Option<String>,
}

pub(crate) fn run(args: Args, output: Output) -> anyhow::Result<()> {
    match args.name {
        Some(name) => {
            let info = Algorithm::built_in(&name)?.info();
            output.print(&describe(info), || details(info))
        }
        None => {
            let all: Vec<_> = ALL.iter().copied().map(describe).collect();
            output.print(&json!({ "algorithms": all }), overview)
        }
    }
}

/// The conduct's name in JSON, and the warning that goes with it.
fn conduct(info: &Info) -> (&'static str, &'static str) {
    match info.conduct {
        Conduct::Fair => ("fair", ""),
        Conduct::Harmful => ("harmful", "HARMS OTHER TRAFFIC. "),
        Conduct::FixedRate => ("fixed_rate", "HARMS OTHER TRAFFIC if assigned too much. "),
    }
}

fn describe(info: &'static Info) -> Value {
    let defaults = Algorithm::new(info);
    let parameter = |param: &Param| {
        json!({
            "name": param.name,
            "about": param.about,
            "default": show(param, param.default),
            "min": show(param, param.min),
            "max": show(param, param.max),
            "value": defaults.value(param.name),
        })
    };
    json!({
        "name": info.name,
        "kernel_name": format!("rs_{}", info.name),
        "about": info.about,
        "conduct": conduct(info).0,
        "harms_other_traffic": info.conduct != Conduct::Fair,
        "parameters": info.params.iter().map(parameter).collect::<Vec<_>>(),
    })
}

fn overview() -> String {
    let indent = ALL.iter().map(|info| info.name.len()).max().unwrap_or(0) + 2;
    let entries: String = ALL.iter().map(|info| entry(info, indent)).collect();
    format!(
        "{entries}\nIn the kernel each is called rs_NAME. `cclab algorithms NAME` lists its parameters."
    )
}

/// The name, and the description wrapped beside it.
fn entry(info: &Info, indent: usize) -> String {
    let mut lines = vec![format!("{:1$}", info.name, indent - 1)];
    for word in format!("{}{}.", conduct(info).1, info.about).split(' ') {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < WIDTH => line.extend([" ", word]),
            _ => lines.push(format!("{:indent$}{word}", "")),
        }
    }
    lines.join("\n") + "\n"
}

fn details(info: &Info) -> String {
    let mut table = Table::new(["parameter", "default", "min", "max", "meaning"]);
    for param in info.params {
        let [default, min, max] = [param.default, param.min, param.max].map(|v| show(param, v));
        table.row([param.name, &default, &min, &max, param.about]);
    }
    let (name, table) = (info.name, table.to_string());
    format!(
        "{}\n{}\n\nSet them with `cclab load {name} --set KEY=VALUE`, or in a scenario under \
         [cca.NAME] with base = \"{name}\".",
        entry(info, name.len() + 2),
        table.trim_end()
    )
}

//! `cclab reproduce`: each paper's experiments, from the scenarios built into the binary.

mod bench;
mod edit;
mod findings;
mod scherrer;
mod shyamkumar;
mod zhang;

use std::path::{Path, PathBuf};

use anyhow::Context;
use bench::Bench;
use cc_core::{
    fail,
    store::{Claim, Inputs, Kind, Replace},
};
use clap::ValueEnum;
use serde_json::json;

use crate::output::Output;

/// Marks a folder as a reproduction's, so that the same command may resume in it.
const MARKER: &str = "reproduction.json";
const FORMAT: u32 = 1;

#[derive(Clone, Copy, Debug, ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
enum Paper {
    /// Scherrer et al.: fluid models of BBRv1 and BBRv2 against experiments
    Scherrer,
    /// Zhang: BBR and its variants
    Zhang,
    /// Vardoyan et al.: the MWLI model of CUBIC and H-TCP
    Vardoyan,
    /// Shyamkumar: BBR on long paths
    Shyamkumar,
    /// Mozo et al.: B-Neck
    Mozo,
}

#[derive(Debug, clap::Args)]
pub struct Args {
    #[arg(value_enum, ignore_case = true)]
    paper: Paper,
    /// Run a small part of each experiment, in seconds
    #[arg(long)]
    quick: bool,
    /// Also run a representative part on real sockets (needs root)
    #[arg(long)]
    sockets: bool,
    /// The folder for the report; the same command resumes in it [default: results/PAPER]
    #[arg(short = 'o', long = "output", value_name = "DIR")]
    folder: Option<PathBuf>,
}

pub fn run(args: Args, output: Output) -> anyhow::Result<()> {
    let name = args
        .paper
        .to_possible_value()
        .context("a paper without a name")?;
    let suffix = if args.quick { "-quick" } else { "" };
    let folder = args
        .folder
        .unwrap_or_else(|| format!("results/{}{suffix}", name.get_name()).into());
    if args.sockets && matches!(args.paper, Paper::Mozo) {
        fail!(
            TooLarge,
            "that paper's networks are too large for sockets";
            "`cclab run` a scenario with cca = \"bneck\" instead"
        );
    }
    let claim = claim(
        &folder,
        &json!({"format": FORMAT, "paper": args.paper, "quick": args.quick}),
    )?;
    crate::interrupt::set_note("the finished runs are kept, so run the same command to resume");

    let mut bench = Bench::new(&claim, args.quick, args.sockets);
    match args.paper {
        Paper::Scherrer => scherrer::reproduce(&mut bench)?,
        Paper::Zhang => zhang::reproduce(&mut bench)?,
        Paper::Shyamkumar => shyamkumar::reproduce(&mut bench)?,
        Paper::Vardoyan => crate::analyze::reproduce(claim.draft(), args.quick, args.sockets)?,
        Paper::Mozo => crate::maxmin::reproduce(claim.draft(), args.quick)?,
    }
    claim.publish_over(|name| name != MARKER)?;
    let report = folder.join("report.html");
    output.print(
        &json!({"paper": args.paper, "report": report, "tables": bench.tables_json()}),
        || format!("{}The report is {}", bench.tables_text(), report.display()),
    )
}

/// Takes a folder that is new, empty, or left by the same command.
fn claim(folder: &Path, marker: &serde_json::Value) -> anyhow::Result<Claim> {
    let terms = cclab::lab::terms(
        Kind::Reproduction,
        Replace::EarlierResult,
        Inputs::default(),
    );
    let claim = cclab::lab::claim(folder, terms)?;
    let text = format!("{marker}\n");
    if std::fs::read_to_string(folder.join(MARKER)).is_ok_and(|earlier| earlier != text) {
        fail!(
            Invalid,
            "{} holds another reproduction", folder.display();
            "choose another folder with -o"
        );
    }
    let written = std::fs::write(claim.draft().join(MARKER), text).map_err(Into::into);
    written.and_then(|()| claim.publish_over(|_| false))?;
    Ok(claim)
}

//! `cclab reproduce`: each paper's experiments, from the scenarios built into the binary.

use std::path::PathBuf;

use cclab::lab::papers::{self, Options};

use crate::{interrupt, network, output::Output, progress::Bar};

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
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
pub(crate) struct Args {
    #[arg(value_enum, ignore_case = true)]
    paper: Paper,
    /// Run a small, shortened part of each experiment, in seconds; it gives no verdicts
    #[arg(long)]
    quick: bool,
    /// Also run a representative part on real sockets (needs root)
    #[arg(long)]
    sockets: bool,
    /// Make the finished runs again
    #[arg(long)]
    force: bool,
    /// The folder for the report; the same command resumes in it [default: results/PAPER]
    #[arg(short = 'o', long = "output", value_name = "DIR")]
    folder: Option<PathBuf>,
}

pub(crate) fn run(args: Args, output: Output) -> anyhow::Result<()> {
    let paper = match args.paper {
        Paper::Scherrer => papers::Paper::Scherrer,
        Paper::Zhang => papers::Paper::Zhang,
        Paper::Vardoyan => papers::Paper::Vardoyan,
        Paper::Shyamkumar => papers::Paper::Shyamkumar,
        Paper::Mozo => papers::Paper::Mozo,
    };
    let suffix = if args.quick { "-quick" } else { "" };
    let folder = args
        .folder
        .unwrap_or_else(|| format!("results/{}{suffix}", paper.name()).into());
    let mut options = Options::default();
    options.quick = args.quick;
    options.sockets = args.sockets.then(network::sockets);
    options.force = args.force;
    interrupt::set_note(if args.force {
        "the finished runs are kept, so run the command without --force to resume"
    } else {
        "the finished runs are kept, so run the same command to resume"
    });
    let reproduction = papers::reproduce(paper, &options, &folder, &mut Bar)?;
    output.print(&reproduction, || reproduction.to_string())
}

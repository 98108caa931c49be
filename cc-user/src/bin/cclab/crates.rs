//! `cclab new` and `cclab build`: algorithms in crates of their own.

use std::path::PathBuf;

use cclab::{
    controller::{self, Access, Kernel},
    crates::{self, Builder},
};
use serde_json::json;

use crate::output::Output;

#[derive(Debug, clap::Args)]
pub(crate) struct NewArgs {
    /// The folder to make. Its name is the algorithm's: up to 12 letters, digits and `_`
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

#[derive(Debug, clap::Args)]
pub(crate) struct BuildArgs {
    /// The crate's folder
    #[arg(value_name = "DIR", required_unless_present = "install_tools")]
    folder: Option<PathBuf>,
    /// The file to write [default: DIR/NAME.cclab]
    #[arg(short, long, value_name = "FILE", requires = "folder")]
    output: Option<PathBuf>,
    /// First install the compiler and the linker for BPF, if they are missing
    #[arg(long)]
    install_tools: bool,
}

pub(crate) fn new(args: NewArgs, output: Output) -> anyhow::Result<()> {
    let name = crates::create(&args.folder)?;
    let (source, scenario) = (
        args.folder.join("src/lib.rs"),
        args.folder.join("scenario.toml"),
    );
    let document = json!({"name": name, "folder": args.folder, "scenario": scenario});
    output.print(&document, || {
        format!(
            "`{name}` is in {}. Try it:\n  cclab run {} --on sim",
            source.display(),
            scenario.display()
        )
    })
}

pub(crate) fn build(args: BuildArgs, output: Output) -> anyhow::Result<()> {
    if args.install_tools {
        crates::install_tools()?;
    }
    let Some(folder) = args.folder else {
        return output.print(&json!({}), || "the tools for BPF are installed".into());
    };
    let artifact = Builder::artifact(&folder)?;
    let name = artifact.name();
    let file = args
        .output
        .unwrap_or_else(|| folder.join(format!("{name}.cclab")));
    // Only the kernel can tell whether it takes a program, and it tells only root.
    let is_verified = controller::is_privileged();
    if is_verified {
        let algorithm = artifact.algorithm(&file)?;
        let trial = Kernel::open().and_then(|it| it.load_private(&algorithm, Access::Privileged));
        trial.map_err(|error| cclab::Error::from(error).at(folder.display()))?;
    }
    artifact.write(&file)?;
    let document = json!({
        "name": name,
        "artifact": file,
        "source_hash": artifact.source_hash(),
        "abi": crates::ABI,
        "verified": is_verified,
    });
    output.print(&document, || {
        let checked = if is_verified {
            "This kernel's verifier accepts it."
        } else {
            "No verifier has seen it, since that takes root."
        };
        format!(
            "wrote {0}. {checked} Load it with:\n  sudo cclab load --crate {0}",
            file.display()
        )
    })
}

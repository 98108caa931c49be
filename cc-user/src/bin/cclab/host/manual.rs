//! The man pages and shell completions, made from the definitions of the commands.

use std::{io::Write, path::Path};

use anyhow::Context;
use cc_core::store;
use clap::CommandFactory;

pub(super) fn write_pages(folder: &Path) -> anyhow::Result<()> {
    let mut command = crate::Cli::command().disable_help_subcommand(true);
    command.build();
    let mut pages = Vec::new();
    add_pages(command, &mut pages)?;
    // cclab 0.1.0 did not seal its pages.
    let is_unsealed_ours =
        |page: &str| page.starts_with(".ie \\n(.g .ds Aq") && page.contains("\n.TH cclab");
    store::write_sealed(folder, &pages, ".\\\"", is_unsealed_ours)
        .context("cannot write the man pages")
}

/// Adds the name and the text of the page of `command`, and of those below it.
fn add_pages(command: clap::Command, pages: &mut Vec<(String, String)>) -> anyhow::Result<()> {
    for below in command
        .get_subcommands()
        .filter(|below| !below.is_hide_set())
    {
        add_pages(below.clone(), pages)?;
    }
    let (page, mut text) = (clap_mangen::Man::new(command), Vec::new());
    page.render(&mut text)?;
    pages.push((page.get_filename(), String::from_utf8(text)?));
    Ok(())
}

pub(super) fn print_completions(shell: clap_complete::Shell) -> anyhow::Result<()> {
    // The generator panics if it cannot write.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut crate::Cli::command(), "cclab", &mut script);
    std::io::stdout()
        .write_all(&script)
        .context("cannot write to standard output")
}

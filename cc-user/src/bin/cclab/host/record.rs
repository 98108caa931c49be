//! `cclab record`: samples of chosen connections, as a result.

use std::time::Duration;

use anyhow::Context;
use cc_core::store::Inputs;
use cclab::{controller, lab::record::Recorder, report};

use super::select;
use crate::{destination::Destination, output::Output};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Take one sample of each connection in every such interval in which an ACK arrives
    #[arg(long, value_name = "TIME", default_value = "100ms", value_parser = super::parse_duration)]
    interval: Duration,
    /// Take a sample on every ACK
    #[arg(long, conflicts_with = "interval")]
    every_ack: bool,
    /// Stop after this long. Otherwise Ctrl-C stops it, and keeps what was recorded
    #[arg(long, value_name = "TIME", value_parser = super::parse_duration)]
    duration: Option<Duration>,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    select: select::Args,
}

pub(super) fn run(args: Args, output: Output) -> anyhow::Result<()> {
    let selection = args.select.resolve()?;
    // Without root and without a folder, the lack of root is all that there is to say.
    if args.destination.folder.is_some() || controller::is_privileged() {
        args.destination
            .claim_or_number("record", Inputs::default())?;
    }
    let interval = match args.every_ack {
        true => Duration::ZERO,
        false => args.interval,
    };
    let recorder = Recorder::new(selection, interval)?;
    let claimed = args.destination.claimed()?;
    let destination = claimed.context("name a folder with -o")?;
    let summary = super::block_on(async {
        let stop = super::stop_request()?;
        let recording = recorder.start(destination)?;
        log::info!("recording; Ctrl-C stops it and keeps the result");
        let end = async {
            match args.duration {
                Some(limit) => drop(tokio::time::timeout(limit, stop).await),
                None => stop.await,
            }
        };
        Ok(recording.until(end).await?)
    })?;
    output.print(&summary, || report::summary_text(&summary))
}

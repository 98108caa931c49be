//! `cclab record`: samples of chosen connections, as a result.

mod digest;

use std::{
    collections::HashMap,
    path::Path,
    time::{Duration, Instant},
};

use anyhow::Context;
use cc_core::{
    Outcome,
    store::{self, SeriesWriter},
    summary::Summary,
    trace::StateRow,
    units,
};
use cclab::{
    controller::{self, Kernel, Sample, Sampler},
    report,
};
use digest::{Digest, MAX_FLOWS};

use super::{
    counted,
    select::{self, Selection},
};
use crate::{destination::Destination, output::Output};

/// How often the ring is read; it holds thirty times as much at 200,000 samples a second.
const POLL: Duration = Duration::from_millis(10);
/// How soon an algorithm that is loaded or upgraded during the recording is picked up.
const RESCAN: Duration = Duration::from_millis(500);

#[derive(Debug, clap::Args)]
pub struct Args {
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

pub fn run(args: Args, output: Output) -> anyhow::Result<()> {
    let selection = args.select.resolve()?;
    if args.destination.folder.is_some() || controller::is_privileged() {
        args.destination
            .claim_or_number("record", store::Inputs::default())?;
    }
    if !controller::is_privileged() {
        return Err(controller::Error::NeedsRoot("sample flows".to_owned()).into());
    }
    let interval = if args.every_ack {
        Duration::ZERO
    } else {
        args.interval
    };
    let mut source = Source {
        kernel: Kernel::open()?,
        sampler: Sampler::new(interval, selection.filter)?,
        selection,
        names: HashMap::new(),
        warnings: Vec::new(),
    };
    source.rescan()?;
    if let Some(refusal) = source.warnings.pop() {
        anyhow::bail!(refusal);
    }
    anyhow::ensure!(
        !source.names.is_empty(),
        "there is nothing to record: only algorithms that cclab loaded give samples, and none that \
         was chosen is loaded; see `cclab status` and `cclab load`"
    );
    let destination = args
        .destination
        .claimed()?
        .context("name a folder with -o")?;
    let recording = super::block_on(record(source, destination.draft(), interval, args.duration))?;
    let summary = recording.save(destination.draft())?;
    destination.write(|_| Ok(()))?;
    output.print(&summary, || report::summary_text(&summary))
}

/// The chosen algorithms, as they come and go.
struct Source {
    kernel: Kernel,
    selection: Selection,
    sampler: Sampler,
    /// The catalog's name for each instance that has been seen.
    names: HashMap<u32, String>,
    warnings: Vec<String>,
}

impl Source {
    fn rescan(&mut self) -> anyhow::Result<()> {
        let mut instances = self.kernel.instances()?;
        instances.retain(|each| self.selection.has_algorithm(each.name(), Some(each)));
        self.sampler
            .retain(|watched| instances.iter().any(|each| each.id() == watched.id()));
        for instance in instances {
            let name = instance.manifest().algorithm.clone();
            // One that has gone meanwhile, or the tests' wrapper of Linux's own, has no samples.
            if self.names.insert(instance.id(), name).is_none()
                && let Err(error) = self.sampler.watch(&instance)
                && !error.is_gone()
                && instance.manifest().to_algorithm().is_some()
            {
                self.warnings
                    .push(format!("cannot record {}: {error}", instance.name()));
            }
        }
        Ok(())
    }
}

struct Recording {
    states: SeriesWriter<StateRow>,
    digest: Digest,
    origin_ns: u64,
    written: u64,
    /// For being of a flow past [`MAX_FLOWS`].
    skipped: u64,
    dropped: u64,
    interval: Duration,
    warnings: Vec<String>,
}

async fn record(
    mut source: Source,
    folder: &Path,
    interval: Duration,
    duration: Option<Duration>,
) -> anyhow::Result<Recording> {
    let mut stop = std::pin::pin!(super::stop_request()?);
    // Those taken while the algorithms were being added one by one.
    source.sampler.drain()?;
    let dropped_before = source.sampler.dropped();
    let mut recording = Recording {
        states: SeriesWriter::create(folder)?,
        digest: Digest::default(),
        origin_ns: controller::now_ns(),
        written: 0,
        skipped: 0,
        dropped: 0,
        interval,
        warnings: Vec::new(),
    };
    log::info!("recording; Ctrl-C stops it and keeps the result");
    let (start, mut scanned) = (Instant::now(), Instant::now());
    let mut is_over = false;
    while !is_over {
        is_over = tokio::select! {
            () = &mut stop => true,
            () = tokio::time::sleep(POLL) => duration.is_some_and(|limit| start.elapsed() >= limit),
        };
        let mut read = || {
            if scanned.elapsed() >= RESCAN {
                scanned = Instant::now();
                source.rescan()?;
            }
            anyhow::Ok(source.sampler.drain()?)
        };
        let samples = read().unwrap_or_else(|error| {
            is_over = true;
            recording
                .warnings
                .push(format!("the recording ended early: {error:#}"));
            Vec::new()
        });
        recording.dropped = source.sampler.dropped() - dropped_before;
        for sample in &samples {
            recording.add(sample, &source.names)?;
        }
    }
    recording.warnings.append(&mut source.warnings);
    if let pauses @ 1.. = source.sampler.pauses() {
        let gaps = counted(pauses, "gap");
        recording
            .warnings
            .push(format!("there were {gaps} while this process was stopped"));
    }
    Ok(recording)
}

impl Recording {
    fn add(&mut self, sample: &Sample, names: &HashMap<u32, String>) -> std::io::Result<()> {
        if sample.time_ns() < self.origin_ns {
            return Ok(());
        }
        let state = sample.state(self.origin_ns);
        let cca = || sample.instance().and_then(|id| names.get(&id).cloned());
        let counts = (sample.bytes_acked(), sample.retransmitted());
        match self.digest.add(sample.flow(), cca, &state, counts) {
            Some((index, name)) => {
                self.states.write(index, name, &state)?;
                self.written += 1;
            }
            None => self.skipped += 1,
        }
        Ok(())
    }

    /// Completes the result around the samples that are in `folder` already.
    fn save(self, folder: &Path) -> anyhow::Result<Summary> {
        self.states.finish()?;
        let mut outcome = Outcome::of_trace("record", self.digest.into_trace(), 0.0);
        let summary = &mut outcome.summary;
        summary.kernel = Some(nix::sys::utsname::uname()?.release().display().to_string());
        summary.details.extend([
            ("samples".to_owned(), self.written.into()),
            (
                "dropped_samples".to_owned(),
                (self.dropped + self.skipped).into(),
            ),
            ("interval_s".to_owned(), self.interval.as_secs_f64().into()),
        ]);
        self.warnings
            .into_iter()
            .for_each(|warning| summary.invalidate(warning));
        if self.dropped > 0 {
            let share = self.dropped as f64 / (self.dropped + self.written + self.skipped) as f64;
            summary.invalidate(format!(
                "the kernel dropped {} ({}) for want of room; choose fewer flows or a longer --interval",
                counted(self.dropped, "sample"),
                units::show_share(share),
            ));
        }
        if self.skipped > 0 {
            summary.invalidate(format!(
                "a recording holds {MAX_FLOWS} flows, so {} of later ones were dropped; choose fewer",
                counted(self.skipped, "sample"),
            ));
        }
        if self.written == 0 {
            summary
                .warnings
                .push("no chosen connection got an ACK".to_owned());
        }
        let (samples, flows) = (
            counted(self.written, "sample"),
            counted(summary.flows.len(), "flow"),
        );
        log::info!("recorded {samples} of {flows}");

        // The digest's few states are for the plots, and must not replace the full file.
        let flows = outcome.trace.flows.iter_mut();
        let states: Vec<_> = flows.map(|flow| std::mem::take(&mut flow.states)).collect();
        store::write(folder, &outcome)?;
        outcome
            .trace
            .flows
            .iter_mut()
            .zip(states)
            .for_each(|(flow, states)| flow.states = states);
        report::write(folder, &[(report::label(&outcome), &outcome)])?;
        Ok(outcome.summary)
    }
}

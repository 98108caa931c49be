//! Samples of a host's own connections, as a result.
//!
//! ```no_run
//! use std::time::Duration;
//!
//! use cclab::{controller::Selection, lab::{Destination, record::Recorder}};
//!
//! # async fn example(destination: Destination) -> cclab::Result<()> {
//! let recorder = Recorder::new(Selection::default(), Duration::from_millis(100))?;
//! let recording = recorder.start(&destination)?;
//! let summary = recording.until(tokio::time::sleep(Duration::from_secs(30))).await?;
//! println!("{} flows", summary.flows.len());
//! # Ok(())
//! # }
//! ```

mod digest;

use std::{
    collections::HashMap,
    path::Path,
    time::{Duration, Instant},
};

use cc_core::{
    Outcome, Remedy, Result, fail,
    store::{self, SeriesWriter, VariableWriter},
    summary::Summary,
    text::counted,
    trace::StateRow,
    units,
};
use digest::{Digest, MAX_FLOWS};

use super::destination::Destination;
use crate::{
    controller::{self, Kernel, Sample, Sampler, Selection},
    report,
};

/// How often the ring is read; it holds thirty times as much at 200,000 samples a second.
const POLL: Duration = Duration::from_millis(10);
/// How soon an algorithm that is loaded or upgraded during the recording is picked up.
const RESCAN: Duration = Duration::from_millis(500);

/// Watches the chosen algorithms that cclab loaded, as they come and go. It needs root.
pub struct Recorder {
    kernel: Kernel,
    selection: Selection,
    interval: Duration,
    sampler: Sampler,
    /// The registry's name for each instance that has been seen.
    names: HashMap<u32, String>,
    warnings: Vec<String>,
}

impl Recorder {
    /// Takes one sample of each chosen connection in each `interval` in which an ACK arrives, or
    /// one on every ACK if that is zero. Fails if no chosen algorithm is loaded.
    pub fn new(selection: Selection, interval: Duration) -> Result<Self> {
        if !controller::is_privileged() {
            return Err(controller::Error::NeedsRoot("sample flows".to_owned()).into());
        }
        let mut recorder = Self {
            kernel: Kernel::open()?,
            sampler: Sampler::new(interval, selection.filter())?,
            selection,
            interval,
            names: HashMap::new(),
            warnings: Vec::new(),
        };
        recorder.rescan()?;
        if let Some(refusal) = recorder.warnings.pop() {
            fail!(System, "{refusal}");
        }
        if recorder.names.is_empty() {
            fail!(
                Unavailable,
                "there is nothing to record: only algorithms that cclab loaded give samples, and \
                 none that was chosen is loaded";
                "see what is, or load one";
                Remedy::Status, Remedy::Load
            );
        }
        Ok(recorder)
    }

    /// Makes this moment time zero of a result in `destination`.
    pub fn start(mut self, destination: &Destination) -> Result<Recording<'_>> {
        // Those taken while the algorithms were being added one by one.
        self.sampler.drain()?;
        Ok(Recording {
            dropped_before: self.sampler.dropped(),
            recorder: self,
            destination,
            states: SeriesWriter::create(destination.draft())?,
            variables: VariableWriter::new(destination.draft()),
            digest: Digest::default(),
            origin_ns: controller::now_ns(),
            scanned: Instant::now(),
            written: 0,
            skipped: 0,
        })
    }

    fn rescan(&mut self) -> Result<()> {
        let mut instances = self.kernel.instances()?;
        instances.retain(|each| self.selection.has_instance(each));
        self.sampler
            .retain(|watched| instances.iter().any(|each| each.id() == watched.id()));
        for instance in instances {
            let manifest = instance.manifest();
            let name = manifest.algorithm.clone();
            // One that has gone meanwhile, or the tests' wrapper of Linux's own, has no samples.
            if self.names.insert(instance.id(), name).is_none()
                && let Err(error) = self.sampler.watch(&instance)
                && !error.is_gone()
                && (manifest.source.is_some() || manifest.to_algorithm().is_some())
            {
                self.warnings
                    .push(format!("cannot record {}: {error}", instance.name()));
            }
        }
        Ok(())
    }
}

/// A result in the making. Samples go to its file as they are read.
pub struct Recording<'a> {
    recorder: Recorder,
    destination: &'a Destination,
    states: SeriesWriter<StateRow>,
    variables: VariableWriter,
    digest: Digest,
    origin_ns: u64,
    scanned: Instant,
    written: u64,
    /// For being of a flow past [`MAX_FLOWS`].
    skipped: u64,
    /// By the kernel, before time zero.
    dropped_before: u64,
}

impl Recording<'_> {
    /// Reads samples until `stop` is ready, then saves the result with its report. Should sampling
    /// fail first, what was read is saved, and the summary says why it is not valid.
    pub async fn until(mut self, stop: impl Future<Output = ()>) -> Result<Summary> {
        let mut stop = std::pin::pin!(stop);
        let mut is_over = false;
        let mut failure = None;
        while !is_over && failure.is_none() {
            is_over = tokio::select! {
                () = &mut stop => true,
                () = tokio::time::sleep(POLL) => false,
            };
            match self.read() {
                Ok(samples) => samples.iter().try_for_each(|sample| self.add(sample))?,
                Err(error) => failure = Some(format!("the recording ended early: {error}")),
            }
        }
        self.save(failure)
    }

    fn read(&mut self) -> Result<Vec<Sample>> {
        if self.scanned.elapsed() >= RESCAN {
            self.scanned = Instant::now();
            self.recorder.rescan()?;
        }
        Ok(self.recorder.sampler.drain()?)
    }

    fn add(&mut self, sample: &Sample) -> std::io::Result<()> {
        if sample.time_ns() < self.origin_ns {
            return Ok(());
        }
        let state = sample.state(self.origin_ns);
        let names = &self.recorder.names;
        let cca = || sample.instance().and_then(|id| names.get(&id).cloned());
        let counts = (sample.bytes_acked(), sample.retransmitted());
        let own = sample.observation();
        match self.digest.add(sample.flow(), cca, (&state, own), counts) {
            Some((index, name)) => {
                self.states.write(index, name, &state)?;
                self.variables.write(index, name, state.time_s, own)?;
                self.written += 1;
            }
            None => self.skipped += 1,
        }
        Ok(())
    }

    /// Completes the result around the samples that are in its draft already.
    fn save(self, failure: Option<String>) -> Result<Summary> {
        let Recorder {
            sampler,
            interval,
            warnings,
            ..
        } = self.recorder;
        let (dropped, pauses) = (sampler.dropped() - self.dropped_before, sampler.pauses());
        // The kernel need not go on sampling while the report is drawn.
        drop(sampler);
        self.states.finish()?;
        self.variables.finish()?;
        let mut outcome = Outcome::of_trace("record", self.digest.into_trace(), 0.0);
        let summary = &mut outcome.summary;
        let system = nix::sys::utsname::uname().map_err(std::io::Error::from)?;
        summary.kernel = Some(system.release().display().to_string());
        summary.details.extend([
            ("samples".to_owned(), self.written.into()),
            (
                "dropped_samples".to_owned(),
                (dropped + self.skipped).into(),
            ),
            ("interval_s".to_owned(), interval.as_secs_f64().into()),
        ]);
        for warning in failure.into_iter().chain(warnings) {
            summary.invalidate(warning);
        }
        if pauses > 0 {
            let gaps = counted(pauses, "gap");
            summary.invalidate(format!("there were {gaps} while this process was stopped"));
        }
        if dropped > 0 {
            let share = dropped as f64 / (dropped + self.written + self.skipped) as f64;
            summary.invalidate(format!(
                "the kernel dropped {} ({}) for want of room; choose fewer flows or a longer \
                 interval",
                counted(dropped, "sample"),
                units::show_share(share),
            ));
        }
        if self.skipped > 0 {
            summary.invalidate(format!(
                "a recording holds {MAX_FLOWS} flows, so {} of later ones were dropped; choose \
                 fewer",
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
        self.destination.write(|draft| write(draft, &mut outcome))?;
        Ok(outcome.summary)
    }
}

/// The digest's few states and values are for the plots, and must not replace the full files.
fn write(folder: &Path, outcome: &mut Outcome) -> std::io::Result<()> {
    let flows = outcome.trace.flows.iter_mut();
    let states = Vec::from_iter(flows.map(|flow| std::mem::take(&mut flow.states)));
    let variables = std::mem::take(&mut outcome.trace.variables);
    store::write(folder, outcome)?;
    outcome.trace.variables = variables;
    for (flow, states) in outcome.trace.flows.iter_mut().zip(states) {
        flow.states = states;
    }
    report::write(folder, &[(report::label(outcome), outcome)]).map(drop)
}

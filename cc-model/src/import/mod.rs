//! Measurements made elsewhere, as a result: iperf3 JSON, iperf2 CSV, `ss -ti` logs and Flent
//! files.
//!
//! Each parser turns a file into streams. The streams are then put on one time axis, joined where
//! they saw the same connection, and summarized.

mod clock;
mod figures;
mod flent;
mod flow;
mod iperf2;
mod iperf3;
mod source;
mod ss;
mod stream;
#[cfg(test)]
mod tests;

#[doc(hidden)]
pub use crate::released::engines::import::{bytes, files, parse_utc_offset_s};
use std::path::PathBuf;

use cc_core::{Outcome, Result, fail};
use stream::Reading;

pub use clock::utc_offset_s;

/// What the files themselves cannot say.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The time between the snapshots of an `ss` log that has no clock.
    pub interval_s: Option<f64>,
    /// How far ahead of UTC the times without a zone are.
    pub utc_offset_s: Option<f64>,
    /// Start every run at time zero, whatever its clock says.
    pub ignore_clocks: bool,
    /// Take the figures from here to the end, as a scenario does, instead of the files' totals.
    pub warmup_s: Option<f64>,
}

/// Reads files of any supported kind into one result. The path `-` is standard input.
pub fn read_files(paths: &[PathBuf], options: &Options) -> Result<Outcome> {
    let contents = paths.iter().map(|path| {
        let bytes = source::read(path)?;
        let name = path.display().to_string();
        Ok((
            if name == "-" {
                "stdin".to_owned()
            } else {
                name
            },
            bytes,
        ))
    });
    combine(contents, options)
}

/// Reads the contents of one file.
pub fn read_bytes(name: &str, contents: Vec<u8>, options: &Options) -> Result<Outcome> {
    combine([Ok((name.to_owned(), contents))], options)
}

/// Takes the files one at a time, so that only one is ever in memory.
fn combine(
    files: impl IntoIterator<Item = Result<(String, Vec<u8>)>>,
    options: &Options,
) -> Result<Outcome> {
    let mut all = Reading::default();
    for file in files {
        let (name, bytes) = file?;
        let reading = read(bytes, options).map_err(|error| error.at(&name))?;
        all.absorb(reading, &name)?;
    }
    if all.streams.is_empty() {
        fail!(
            Invalid,
            "there is no measurement to import. {}",
            all.warnings.join(". ")
        );
    }
    let flows = flow::join(all.streams, options, &mut all.warnings);
    figures::outcome(flows, all.latencies, all.warnings, options)
}

fn read(bytes: Vec<u8>, options: &Options) -> Result<Reading> {
    let mut reading = Reading::default();
    let text = source::decode(bytes, &mut reading.warnings)?;
    if flent::recognizes(&text) {
        flent::read(&text, &mut reading)?;
    } else if iperf3::recognizes(&text) {
        iperf3::read(&text, &mut reading)?;
    } else if ss::recognizes(&text) {
        ss::read(&text, options, &mut reading)?;
    } else if let Some(separator) = iperf2::separator(&text) {
        iperf2::read(&text, separator, &mut reading)?;
    } else {
        fail!(Invalid, "{}", why_unknown(&text));
    }
    Ok(reading)
}

fn why_unknown(text: &str) -> &'static str {
    let is_number = |line: &str| line.trim().bytes().all(|byte| byte.is_ascii_digit());
    if text.trim().is_empty() {
        "the file is empty"
    } else if text.contains("bits/sec") {
        "this is iperf's output for people; run iperf3 with -J, or iperf 2 with -y C"
    } else if text.contains("srcaddress") {
        "this iperf2 CSV has a header but no rows"
    } else if text.contains("Recv-Q") {
        "this ss log has no TCP details; record it with `ss -tin`"
    } else if text.lines().all(is_number) {
        "this looks like a Mahimahi trace, which describes a link and measures no flow; \
         name it as a link's `trace` in a scenario"
    } else {
        "this is not iperf3 JSON (-J), iperf2 CSV (-y C), an `ss -tin` log or a Flent file"
    }
}

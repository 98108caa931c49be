//! What every parser produces.

use std::path::Path;

use cc_core::{Result, fail, trace::StateRow};

use super::clock::Stamp;

/// More streams than this are no experiment, and would make joining them slow.
pub(super) const MAX_STREAMS: usize = 20_000;
/// The most rows that a result keeps of all its flows together: about 50 MB, and 90 MB of states.
pub(super) const MAX_ROWS: usize = 400_000;
/// Shorter intervals are artefacts of rounding, and their rates are meaningless.
pub(super) const SHORTEST_S: f64 = 1e-6;
/// No run lasts thirty years.
const LONGEST_S: f64 = 1e9;

/// Where bytes were counted, from the worst evidence of delivery to the best.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Side {
    /// As the sender wrote them to its socket, where they may still be.
    Sender,
    #[default]
    Unknown,
    /// As the receiver read or acknowledged them.
    Receiver,
}

/// Kept small, since a log can have millions.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Interval {
    pub start_s: f64,
    pub end_s: f64,
    pub bytes: f64,
    pub retransmitted_pkt: Option<u32>,
    pub rtt_us: Option<u32>,
    pub cwnd_pkt: Option<u32>,
}

/// What a file says about a stream's whole run.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Totals {
    pub received_bps: Option<f64>,
    pub sent_bps: Option<f64>,
    /// Counted at an end that the file does not name.
    pub unsided_bps: Option<f64>,
    pub retransmitted_pkt: Option<f64>,
    pub jitter_s: Option<f64>,
    /// The share of UDP datagrams that did not arrive.
    pub loss: Option<f64>,
}

/// One direction of one connection, as one tool saw it from one end.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Stream {
    pub tool: &'static str,
    pub file: String,
    /// Empty until the stream is named after its file.
    pub name: String,
    /// The sender's and the receiver's address and port.
    pub ends: Option<(String, String)>,
    /// An identity that both ends of the test know, even across address translation.
    pub identity: Option<String>,
    /// Towards the host that began the test or wrote the log.
    pub reverse: bool,
    pub cca: Option<String>,
    /// Our name for the algorithm, where the file tells more than `cca` does.
    pub behaves_as: Option<&'static str>,
    /// When the stream's time zero was.
    pub clock: Option<Stamp>,
    /// The time at the start that the tool leaves out of its totals.
    pub omitted_s: f64,
    pub side: Side,
    /// In order of time, without overlap.
    pub intervals: Vec<Interval>,
    pub states: Vec<StateRow>,
    pub totals: Totals,
}

impl Stream {
    /// Appends an interval, trimmed so that it does not overlap the last. Tools round their times,
    /// so an interval can appear to have no length: its counts then go to its neighbour.
    pub(super) fn push(&mut self, mut new: Interval) {
        if !(new.start_s.abs() < LONGEST_S && new.end_s.abs() < LONGEST_S) {
            return;
        }
        let Some(last) = self.intervals.last_mut() else {
            self.intervals.push(Interval {
                end_s: new.end_s.max(new.start_s),
                ..new
            });
            return;
        };
        new.start_s = new.start_s.max(last.end_s);
        if new.end_s - new.start_s >= SHORTEST_S && last.end_s - last.start_s >= SHORTEST_S {
            self.intervals.push(new);
            return;
        }
        last.end_s = last.end_s.max(new.end_s);
        last.bytes += new.bytes;
        if let (Some(sum), Some(more)) = (&mut last.retransmitted_pkt, new.retransmitted_pkt) {
            *sum = sum.saturating_add(more);
        }
    }

    /// From the first thing that the stream holds to the last.
    pub(super) fn span_s(&self) -> (f64, f64) {
        match (
            self.intervals.first().zip(self.intervals.last()),
            &self.states[..],
        ) {
            (Some((first, last)), _) => (first.start_s, last.end_s),
            (None, [first, .., last]) => (first.time_s, last.time_s),
            (None, [only]) => (only.time_s, only.time_s),
            (None, []) => (0.0, 0.0),
        }
    }

    pub(super) fn shift(&mut self, by_s: f64) {
        for interval in &mut self.intervals {
            interval.start_s += by_s;
            interval.end_s += by_s;
        }
        self.states
            .iter_mut()
            .for_each(|state| state.time_s += by_s);
        self.omitted_s += by_s;
    }

    /// The intervals that the tool's own totals cover.
    pub(super) fn counted(&self) -> &[Interval] {
        let omitted = |interval: &Interval| interval.end_s <= self.omitted_s + SHORTEST_S;
        &self.intervals[self.intervals.partition_point(omitted)..]
    }

    /// The mean rate over the counted intervals.
    pub(super) fn mean_bps(&self) -> Option<f64> {
        let counted = self.counted().iter();
        let seconds: f64 = counted.clone().map(|each| each.end_s - each.start_s).sum();
        (seconds >= SHORTEST_S).then(|| counted.map(|each| each.bytes).sum::<f64>() * 8.0 / seconds)
    }
}

/// Everything that was read from a file, or from all of them.
#[derive(Debug, Default)]
pub(super) struct Reading {
    pub streams: Vec<Stream>,
    /// Mean round-trip times of probes that ran beside the flows, by name.
    pub latencies: Vec<(String, f64)>,
    pub warnings: Vec<String>,
}

impl Reading {
    /// Adds a stream, unless it holds nothing.
    pub(super) fn add(&mut self, mut stream: Stream) -> Result<()> {
        if self.streams.len() == MAX_STREAMS {
            fail!(Invalid, "there are more than {MAX_STREAMS} flows"; "import fewer at a time");
        }
        stream
            .intervals
            .retain(|each| each.end_s - each.start_s >= SHORTEST_S);
        if !(stream.intervals.is_empty() && stream.states.is_empty()) {
            self.streams.push(stream);
        }
        Ok(())
    }

    /// Takes over what was read from `file`, and names it after the file.
    pub(super) fn absorb(&mut self, other: Self, file: &str) -> Result<()> {
        let base = Path::new(file.trim_end_matches(".gz")).file_stem();
        let base = base.map_or(file.into(), |base| base.to_string_lossy());
        if other.streams.is_empty() && other.warnings.is_empty() {
            self.warnings.push(format!("{file}: it holds no flow"));
        }
        for mut stream in other.streams {
            if stream.name.is_empty() {
                stream.name = base.to_string();
            }
            stream.file = file.to_owned();
            self.add(stream)?;
        }
        self.latencies.extend(other.latencies);
        self.warnings.extend(
            other
                .warnings
                .iter()
                .map(|warning| format!("{file}: {warning}")),
        );
        Ok(())
    }
}

/// An address and port in the one spelling that lets tools be matched.
pub(super) fn endpoint(host: &str, port: impl std::fmt::Display) -> String {
    let host = host
        .split('%')
        .next()
        .unwrap_or(host)
        .trim_matches(['[', ']']);
    let mapped = host
        .strip_prefix("::ffff:")
        .filter(|rest| rest.contains('.'));
    match mapped.unwrap_or(host) {
        host if host.contains(':') => format!("[{host}]:{port}"),
        host => format!("{host}:{port}"),
    }
}

/// A count or a rate, if it can be one.
pub(super) fn plausible(number: f64) -> Option<f64> {
    (0.0..2e19).contains(&number).then_some(number)
}

/// BBR's phase, which its two gains give away.
pub(super) fn bbr_phase(state: &StateRow) -> Option<std::borrow::Cow<'static, str>> {
    // Startup paces at 2.77 or more, Drain at about 0.35 and ProbeBW at 0.75 to 1.25. Only ProbeRTT
    // has a window gain under 2.
    let phase = match (state.pacing_gain?, state.cwnd_gain?) {
        (pacing, _) if pacing > 2.0 => "startup",
        (pacing, _) if pacing < 0.6 => "drain",
        (_, window) if window <= 1.0 => "probe_rtt",
        _ => "probe_bw",
    };
    Some(phase.into())
}

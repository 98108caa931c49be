//! Puts streams on one time axis, and joins those that saw the same connection.

use std::collections::{BTreeSet, HashMap};

use cc_core::trace::{FlowRow, FlowTrace, StateRow};

use super::{
    Options,
    clock::Base,
    stream::{Interval, MAX_ROWS, Side, Stream},
};

/// Clocks that are printed in whole seconds can put one instant this far apart.
pub(super) const CLOCK_SLACK_S: f64 = 2.0;

/// The streams that saw one flow, the best witness of delivery first.
pub(super) struct Flow {
    pub name: String,
    pub streams: Vec<Stream>,
}

pub(super) fn join(
    streams: Vec<Stream>,
    options: &Options,
    warnings: &mut Vec<String>,
) -> Vec<Flow> {
    warn_about_clocks(&streams, options, warnings);
    let mut groups = group(streams, options, warnings);
    for streams in &mut groups {
        // The two ends of one test started together, however far apart their clocks are.
        let (identity, clock) = (streams[0].identity.clone(), streams[0].clock);
        let twins = streams
            .iter_mut()
            .filter(|stream| stream.identity == identity);
        twins
            .filter(|_| identity.is_some())
            .for_each(|twin| twin.clock = clock);
    }
    let clocks = groups
        .iter()
        .flatten()
        .filter_map(|stream| unix_s(stream, options));
    let origin_s = clocks.fold(f64::INFINITY, f64::min);
    for stream in groups.iter_mut().flatten() {
        stream.shift(unix_s(stream, options).map_or(0.0, |clock_s| clock_s - origin_s));
    }
    let names = unique_names(&groups);
    let flows = groups.into_iter().zip(names).map(|(mut streams, name)| {
        streams
            .sort_by_key(|stream| std::cmp::Reverse((!stream.intervals.is_empty(), stream.side)));
        Flow { name, streams }
    });
    flows.collect()
}

fn unix_s(stream: &Stream, options: &Options) -> Option<f64> {
    stream
        .clock
        .filter(|_| !options.ignore_clocks)?
        .unix_s(options.utc_offset_s)
}

fn warn_about_clocks(streams: &[Stream], options: &Options, warnings: &mut Vec<String>) {
    let files = |keep: &dyn Fn(&Stream) -> bool| -> BTreeSet<&str> {
        streams
            .iter()
            .filter(|stream| keep(stream))
            .map(|stream| stream.file.as_str())
            .collect()
    };
    if options.ignore_clocks || files(&|_| true).len() < 2 {
        return;
    }
    for file in files(&|stream| unix_s(stream, options).is_none()) {
        warnings.push(format!(
            "{file}: it has no date and time, so it is placed at time zero"
        ));
    }
    let based = |base| files(&|stream| stream.clock.is_some_and(|clock| clock.base == base));
    if options.utc_offset_s.is_none() && !based(Base::Unix).is_empty() {
        for file in based(Base::Local) {
            warnings.push(format!(
                "{file}: its times name no zone and are taken as UTC; give the option \
                 `utc_offset` if they are not"
            ));
        }
    }
}

fn group(streams: Vec<Stream>, options: &Options, warnings: &mut Vec<String>) -> Vec<Vec<Stream>> {
    let mut groups: Vec<Vec<Stream>> = Vec::new();
    let mut by_key: HashMap<String, Vec<usize>> = HashMap::new();
    let mut repeated = BTreeSet::new();
    for stream in streams {
        let ends = stream
            .ends
            .as_ref()
            .map(|(from, to)| format!("{from} {to}"));
        let keys: Vec<String> = stream.identity.clone().into_iter().chain(ends).collect();
        let mut candidates = keys
            .iter()
            .filter_map(|key| by_key.get(key))
            .flatten()
            .copied();
        let found = candidates.find(|&at| {
            let seen = &groups[at];
            seen.iter().any(|other| is_copy(other, &stream))
                || seen
                    .iter()
                    .all(|other| is_other_view(other, &stream, options))
        });
        let at = found.unwrap_or_else(|| {
            groups.push(Vec::new());
            groups.len() - 1
        });
        if let Some(copy) = groups[at].iter_mut().find(|other| is_copy(other, &stream)) {
            repeated.insert(stream.file.clone());
            let fullness = |s: &Stream| (s.intervals.len(), s.totals.received_bps.is_some());
            if fullness(&stream) > fullness(copy) {
                *copy = stream;
            }
            continue;
        }
        keys.into_iter()
            .for_each(|key| by_key.entry(key).or_default().push(at));
        groups[at].push(stream);
    }
    let repeats = |file| format!("{file}: a run appears more than once, and is counted once");
    warnings.extend(repeated.iter().map(repeats));
    groups
}

fn is_copy(a: &Stream, b: &Stream) -> bool {
    (a.clock, a.tool, a.side, &a.identity, &a.ends)
        == (b.clock, b.tool, b.side, &b.identity, &b.ends)
        && a.intervals
            .iter()
            .zip(&b.intervals)
            .all(|(a, b)| a.bytes == b.bytes)
}

/// Whether two streams with the same ends or identity saw one flow from different places.
fn is_other_view(a: &Stream, b: &Stream, options: &Options) -> bool {
    if let (Some(first), Some(second)) = (&a.identity, &b.identity) {
        return first == second && a.side != b.side;
    }
    let same_place = a.tool == b.tool && a.reverse == b.reverse && a.file == b.file;
    // Without a date, only times within one file can be compared.
    let clocks = match (unix_s(a, options), unix_s(b, options)) {
        (Some(a_s), Some(b_s)) => Some((a_s, b_s)),
        _ => (a.file == b.file).then_some((0.0, 0.0)),
    };
    let overlap = clocks.is_none_or(|(a_s, b_s)| {
        let ((a_from, a_to), (b_from, b_to)) = (a.span_s(), b.span_s());
        (a_s + a_from).max(b_s + b_from) <= (a_s + a_to).min(b_s + b_to) + CLOCK_SLACK_S
    });
    overlap && !same_place
}

/// Numbers the flows that would otherwise share a name.
fn unique_names(groups: &[Vec<Stream>]) -> Vec<String> {
    let mut uses: HashMap<&str, (usize, usize)> = HashMap::new();
    groups
        .iter()
        .for_each(|streams| uses.entry(&streams[0].name).or_default().0 += 1);
    let mut taken: BTreeSet<String> = uses.keys().map(|name| (*name).to_owned()).collect();
    let name_of = |streams: &Vec<Stream>| {
        let base = streams[0].name.as_str();
        let Some((2.., number)) = uses.get_mut(base) else {
            return base.to_owned();
        };
        loop {
            *number += 1;
            let name = format!("{base}-{number}");
            if taken.insert(name.clone()) {
                return name;
            }
        }
    };
    groups.iter().map(name_of).collect()
}

/// How many intervals go into one row, for the rows of all flows to stay within [`MAX_ROWS`].
pub(super) fn stride(flows: &[Flow]) -> usize {
    let intervals: usize = flows
        .iter()
        .map(|flow| flow.streams[0].intervals.len())
        .sum();
    intervals.div_ceil(MAX_ROWS).max(1)
}

impl Flow {
    /// The first answer that any of the streams has.
    pub(super) fn any<'a, T>(&'a self, get: impl Fn(&'a Stream) -> Option<T>) -> Option<T> {
        self.streams.iter().find_map(get)
    }

    /// The time series, on the intervals of the best stream, with what the others add to them.
    /// It takes the states out of the streams.
    pub(super) fn take_trace(&mut self, stride: usize) -> FlowTrace {
        let fullest = self
            .streams
            .iter_mut()
            .max_by_key(|stream| stream.states.len());
        let states = fullest
            .map(|stream| std::mem::take(&mut stream.states))
            .unwrap_or_default();
        let row = |chunk: &[Interval]| {
            let (from_s, to_s) = (chunk[0].start_s, chunk[chunk.len() - 1].end_s);
            let mut row = FlowRow {
                time_s: from_s,
                span_s: to_s - from_s,
                ..FlowRow::default()
            };
            self.streams
                .iter()
                .for_each(|stream| fill(&mut row, stream, to_s));
            let during = &states[states.partition_point(|state| state.time_s < from_s)..];
            let during = &during[..during.partition_point(|state| state.time_s < to_s)];
            row.rtt_s = row
                .rtt_s
                .or_else(|| state_mean(during, |state| state.rtt_s));
            row.cwnd_pkt = row
                .cwnd_pkt
                .or_else(|| state_mean(during, |state| state.cwnd_pkt));
            row
        };
        FlowTrace {
            name: self.name.clone(),
            cca: self.any(|stream| stream.cca.clone()),
            rows: self.streams[0].intervals.chunks(stride).map(row).collect(),
            jitter_s: self.any(|stream| stream.totals.jitter_s),
            states,
            ..FlowTrace::default()
        }
    }
}

/// Sets the row's empty columns from the stream's intervals, each by the time that it overlaps.
fn fill(row: &mut FlowRow, stream: &Stream, to_s: f64) {
    let from_s = row.time_s;
    let later = &stream.intervals[stream
        .intervals
        .partition_point(|each| each.end_s <= from_s)..];
    let during = &later[..later.partition_point(|each| each.start_s < to_s)];
    let overlap_s = |each: &Interval| each.end_s.min(to_s) - each.start_s.max(from_s);
    let length_s = |each: &Interval| each.end_s - each.start_s;
    let mean = |get: &dyn Fn(&Interval) -> Option<f64>| {
        weighted_mean(
            during
                .iter()
                .filter_map(|each| Some((get(each)?, overlap_s(each)))),
        )
    };
    let rate = match stream.side {
        Side::Sender => &mut row.sent_bps,
        Side::Unknown | Side::Receiver => &mut row.goodput_bps,
    };
    *rate = rate.or_else(|| mean(&|each| Some(each.bytes * 8.0 / length_s(each))));
    row.rtt_s = row
        .rtt_s
        .or_else(|| mean(&|each| Some(f64::from(each.rtt_us?) / 1e6)));
    row.cwnd_pkt = row
        .cwnd_pkt
        .or_else(|| mean(&|each| each.cwnd_pkt.map(f64::from)));
    let share = |each: &Interval| {
        Some(f64::from(each.retransmitted_pkt?) * (overlap_s(each) / length_s(each)))
    };
    let retransmitted = || during.iter().filter_map(share).reduce(|a, b| a + b);
    row.retransmitted_pkt = row.retransmitted_pkt.or_else(retransmitted);
}

pub(super) fn weighted_mean(values: impl Iterator<Item = (f64, f64)>) -> Option<f64> {
    let add = |(sum, total), (value, weight)| (sum + value * weight, total + weight);
    let (sum, total): (f64, f64) = values.fold((0.0, 0.0), add);
    (total > 0.0).then(|| sum / total)
}

pub(super) fn state_mean(states: &[StateRow], get: fn(&StateRow) -> Option<f64>) -> Option<f64> {
    weighted_mean(states.iter().filter_map(|state| Some((get(state)?, 1.0))))
}

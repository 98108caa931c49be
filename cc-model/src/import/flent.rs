//! Flent's data files, formats 1 to 4.

use std::{collections::BTreeMap, fmt};

use cc_core::{Result, error, fail, trace::StateRow};
use serde::{
    Deserialize, Deserializer,
    de::{SeqAccess, Visitor},
};
use serde_json::Value;

use super::{
    clock::{self, Stamp},
    flow::weighted_mean,
    stream::{Interval, Reading, Side, Stream, bbr_phase, plausible},
};

const NEWEST_FORMAT: u32 = 4;
/// The last words of series that Flent computes from others.
const DERIVED: [&str; 4] = ["avg", "sum", "totals", "fairness"];

#[derive(Deserialize)]
struct File {
    version: Option<u32>,
    metadata: Metadata,
    raw_values: Option<BTreeMap<String, Series>>,
}

/// The series resampled at fixed steps, which is all that a file without raw values has.
#[derive(Deserialize)]
struct Resampled {
    x_values: Vec<f64>,
    results: BTreeMap<String, Vec<Option<f64>>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "UPPERCASE")]
struct Metadata {
    series_meta: Option<BTreeMap<String, About>>,
    t0: Option<String>,
    failed_runners: Option<u32>,
}

/// Flent writes numbers as numbers, strings or null.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "UPPERCASE")]
struct About {
    units: Value,
    mean_value: Value,
    cong_control: Value,
    tcp_retransmit: Value,
    idx: Value,
}

/// One raw value: a rate over the `dur` seconds up to `t`, a delay, or a socket's state.
#[derive(Deserialize)]
struct Point {
    t: Option<f64>,
    dur: Option<f64>,
    val: Option<f64>,
    tcp_cwnd: Option<f64>,
    tcp_rtt: Option<f64>,
    tcp_pacing_rate: Option<f64>,
    bbr_bw: Option<f64>,
    bbr_mrtt: Option<f64>,
    bbr_pacing_gain: Option<f64>,
    bbr_cwnd_gain: Option<f64>,
}

struct Measured {
    time_s: f64,
    span_s: Option<f64>,
    value: f64,
}

/// Sorted as it is read, so that the points of series that we do not use take no memory.
#[derive(Default)]
struct Series {
    values: Vec<Measured>,
    states: Vec<StateRow>,
}

impl<'de> Deserialize<'de> for Series {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(Self::default())
    }
}

impl<'de> Visitor<'de> for Series {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of raw values")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut points: A) -> Result<Self, A::Error> {
        while let Some(point) = points.next_element::<Point>()? {
            let Some(time_s) = point.t.filter(|t| (0.0..4e9).contains(t)) else {
                continue;
            };
            let scaled = |value: Option<f64>, by: f64| Some(plausible(value?)? * by);
            if let Some(value) = scaled(point.val, 1.0) {
                let span_s = point.dur.filter(|span_s| (0.0..1e9).contains(span_s));
                self.values.push(Measured {
                    time_s,
                    span_s,
                    value,
                });
            }
            if point.tcp_cwnd.or(point.tcp_rtt).is_some() {
                let mut state = StateRow {
                    time_s,
                    cwnd_pkt: scaled(point.tcp_cwnd, 1.0),
                    rtt_s: scaled(point.tcp_rtt, 1e-3),
                    pacing_bps: scaled(point.tcp_pacing_rate, 1e6),
                    bandwidth_bps: scaled(point.bbr_bw, 1e6),
                    min_rtt_s: scaled(point.bbr_mrtt, 1e-3),
                    pacing_gain: scaled(point.bbr_pacing_gain, 1.0),
                    cwnd_gain: scaled(point.bbr_cwnd_gain, 1.0),
                    ..StateRow::default()
                };
                state.phase = bbr_phase(&state);
                self.states.push(state);
            }
        }
        self.values.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
        self.states.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
        Ok(self)
    }
}

pub(super) fn recognizes(text: &str) -> bool {
    text.contains("\"metadata\"")
        && ["\"x_values\"", "\"SERIES_META\""]
            .iter()
            .any(|key| text.contains(key))
}

fn parse<'a, T: Deserialize<'a>>(text: &'a str) -> Result<T> {
    let (before, json) = text.split_at(text.find('{').unwrap_or(0));
    T::deserialize(&mut serde_json::Deserializer::from_str(json)).map_err(|error| {
        let line = error.line() + before.matches('\n').count();
        let fault = if error.is_eof() {
            "is cut short"
        } else {
            "is damaged"
        };
        error!(
            Invalid,
            "line {line}: this Flent file {fault}";
            "copy it again from where Flent wrote it"
        )
    })
}

fn number(value: &Value) -> Option<f64> {
    plausible(value.as_f64().or_else(|| value.as_str()?.parse().ok())?)
}

pub(super) fn read(text: &str, reading: &mut Reading) -> Result<()> {
    let file: File = parse(text)?;
    if let Some(version) = file.version.filter(|version| *version > NEWEST_FORMAT) {
        fail!(
            Invalid,
            "this is Flent's format {version}, and we read up to {NEWEST_FORMAT}";
            "update cclab"
        );
    }
    let abouts = file.metadata.series_meta.unwrap_or_default();
    let raw = file.raw_values.unwrap_or_default();
    let (series, base) = match raw.values().any(|series| !series.values.is_empty()) {
        true => (raw, Some(Stamp::unix(0.0))),
        false => (
            resampled(parse(text)?),
            file.metadata.t0.as_deref().and_then(clock::find),
        ),
    };
    let unknown = About::default();
    let mut series: Vec<(String, Series)> = series.into_iter().collect();
    // Flent's own order; failing that, shorter names first, so that `::2` precedes `::10`.
    series.sort_by_key(|(name, _)| {
        (
            abouts.get(name).and_then(|about| about.idx.as_u64()),
            name.len(),
        )
    });
    series.retain(|(name, _)| {
        let last = name.rsplit([' ', ':']).next().unwrap_or(name);
        !DERIVED.contains(&last) && !last.starts_with("tcp_") && !last.starts_with("bbr_")
    });
    let mut flows = Vec::new();
    for (name, series) in series {
        let about = abouts.get(&name).unwrap_or(&unknown);
        let is_rate = match about.units.as_str() {
            Some(units) => units == "Mbits/s",
            None => name.starts_with("TCP") || name.starts_with("UDP"),
        };
        if name.starts_with("Ping") {
            // UDP probes count transactions a second, which only the mean turns into a delay.
            let delays = series
                .values
                .iter()
                .filter(|each| each.span_s.is_none() || !name.contains("UDP"));
            let mean_ms =
                number(&about.mean_value).or(weighted_mean(delays.map(|each| (each.value, 1.0))));
            reading.latencies.extend(mean_ms.map(|ms| (name, ms / 1e3)));
        } else if is_rate && series.values.is_empty() {
            reading
                .warnings
                .push(format!("`{name}` has no values, and is left out"));
        } else if is_rate {
            flows.push((name, about, series));
        }
    }
    let starts = flows.iter().map(|(_, _, series)| &series.values[0]);
    let origin_s = starts
        .map(|first| first.time_s - first.span_s.unwrap_or(0.0))
        .fold(f64::MAX, f64::min);
    for (name, about, series) in flows {
        let clock = base.map(|base| base.plus(origin_s));
        reading.add(Stream {
            clock,
            ..stream(name, about, series, origin_s)
        })?;
    }
    if let Some(failed @ 1..) = file.metadata.failed_runners {
        reading
            .warnings
            .push(format!("Flent reports failed runners: {failed}"));
    }
    Ok(())
}

fn resampled(file: Resampled) -> BTreeMap<String, Series> {
    let times = &file.x_values;
    let step_s = times
        .get(1)
        .zip(times.first())
        .map(|(second, first)| second - first);
    let span_s = step_s.filter(|step_s| (0.0..1e9).contains(step_s));
    let series = |values: Vec<Option<f64>>| {
        let point = |(time_s, value): (&f64, Option<f64>)| {
            Some(Measured {
                time_s: Some(*time_s).filter(|t| t.abs() < 1e9)?,
                span_s,
                value: plausible(value?)?,
            })
        };
        Series {
            values: times.iter().zip(values).filter_map(point).collect(),
            states: Vec::new(),
        }
    };
    file.results
        .into_iter()
        .map(|(name, values)| (name, series(values)))
        .collect()
}

fn stream(name: String, about: &About, series: Series, origin_s: f64) -> Stream {
    // netperf reports from the host that runs Flent, and takes its mean from the receiver.
    let reverse = name.contains("download");
    let udp = name.starts_with("UDP").then_some("udp");
    let mut stream = Stream {
        tool: "flent",
        identity: Some(format!("{origin_s}/{name}")),
        reverse,
        cca: udp.or(about.cong_control.as_str()).map(Into::into),
        side: if reverse {
            Side::Receiver
        } else {
            Side::Sender
        },
        states: series.states,
        name,
        ..Stream::default()
    };
    stream.states.retain(|state| state.time_s >= origin_s);
    stream
        .states
        .iter_mut()
        .for_each(|state| state.time_s -= origin_s);
    let mut previous_s = None;
    for each in series.values {
        let end_s = each.time_s - origin_s;
        let start_s = each
            .span_s
            .map(|span_s| end_s - span_s)
            .or(previous_s)
            .unwrap_or(end_s);
        let bytes = each.value * 1e6 / 8.0 * (end_s - start_s).max(0.0);
        stream.push(Interval {
            start_s: start_s.max(0.0),
            end_s,
            bytes,
            ..Interval::default()
        });
        previous_s = Some(end_s);
    }
    let mean_bps = number(&about.mean_value).map(|mbps| mbps * 1e6);
    match udp.filter(|_| !reverse) {
        Some(_) => stream.totals.sent_bps = mean_bps,
        None => stream.totals.received_bps = mean_bps,
    }
    stream.totals.retransmitted_pkt = number(&about.tcp_retransmit);
    stream
}

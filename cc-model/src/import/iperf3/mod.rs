//! iperf3's JSON, from 3.0 on: `-J` and `--json-stream`, from the client or the server.

mod scan;

use std::collections::{BTreeMap, BTreeSet};

use cc_core::{Result, fail};
use scan::{Document, Fault, Sample};
use serde_json::Value;

use super::{
    clock::Stamp,
    stream::{Interval, MAX_STREAMS, Reading, Side, Stream, Totals, endpoint, plausible},
};

/// A log of many failed tests is not worth a warning for each.
const MAX_WARNINGS: usize = 20;
/// What TCP and IP take of a packet: with timestamps or without, over IPv4 or IPv6.
const HEADER_BYTES: [f64; 4] = [52.0, 72.0, 40.0, 60.0];

pub(super) fn recognizes(text: &str) -> bool {
    [
        "\"intervals\"",
        "\"test_start\"",
        "\"connected\"",
        "\"event\"",
    ]
    .iter()
    .any(|key| text.contains(key))
}

pub(super) fn read(text: &str, reading: &mut Reading) -> Result<()> {
    let mut any = false;
    for document in scan::documents(text) {
        any = true;
        let before = reading.streams.len();
        let test = Test::new(&document);
        let mut by_socket: BTreeMap<i64, Vec<&Sample>> = BTreeMap::new();
        for sample in &document.samples {
            if by_socket.len() > MAX_STREAMS {
                break;
            }
            by_socket
                .entry(sample.socket as i64)
                .or_default()
                .push(sample);
        }
        for (number, socket) in test.sockets(&by_socket).into_iter().enumerate() {
            let samples = by_socket.get(&socket).map_or(&[][..], Vec::as_slice);
            reading.add(test.stream(number, socket, samples))?;
        }
        if reading.warnings.len() < MAX_WARNINGS {
            let used = reading.streams.len() > before;
            let complaint = complaint(&document, text, used);
            reading
                .warnings
                .extend(complaint.filter(|new| !reading.warnings.contains(new)));
        }
    }
    if !any {
        let why = serde_json::from_str::<serde::de::IgnoredAny>(text).err();
        let why = why.map_or(String::new(), |error| format!(" ({error})"));
        fail!(
            Invalid,
            "no test can be read from this JSON{why}";
            "import what iperf3 -J wrote, unchanged"
        );
    }
    Ok(())
}

fn complaint(document: &Document, text: &str, used: bool) -> Option<String> {
    let cause = match (&document.error, document.fault) {
        (Some(error), _) => format!("iperf3 reported \"{}\"", error.escape_debug()),
        (_, Some((_, Fault::Cut))) => "the JSON is cut short".to_owned(),
        (_, Some((at, Fault::Damaged))) => {
            let (before, after) = text.split_at(at);
            let start = before
                .rfind('\n')
                .map_or(0, |end| end + 1)
                .max(text.floor_char_boundary(at.saturating_sub(30)));
            let end =
                at + after.floor_char_boundary(after.find('\n').unwrap_or(after.len()).min(10));
            let near = text[start..end].trim().replace(char::is_control, " ");
            format!(
                "the JSON is damaged at line {}, near `{near}`",
                before.matches('\n').count() + 1
            )
        }
        _ if !document.end["streams"].is_array() => "the test has no totals".to_owned(),
        _ if !used => "the test has no intervals".to_owned(),
        _ => return None,
    };
    let effect = if used {
        "what it measured is used"
    } else {
        "it measured nothing"
    };
    Some(format!("{cause}; {effect}"))
}

fn number(value: &Value) -> Option<f64> {
    plausible(value.as_f64()?)
}

fn is_set(flag: &Value) -> bool {
    flag.as_bool()
        .unwrap_or(number(flag).is_some_and(|flag| flag != 0.0))
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// What all streams of a document have in common.
struct Test<'a> {
    document: &'a Document,
    on_server: bool,
    udp: bool,
    /// Ran to its end, so that the client holds the server's counts too.
    complete: bool,
    /// By socket. The sums are not used: under `--bidir` their keys repeat.
    totals: BTreeMap<i64, &'a Value>,
    connections: BTreeMap<i64, &'a Value>,
    both_ways: bool,
}

impl<'a> Test<'a> {
    fn new(document: &'a Document) -> Self {
        let total = |entry: &'a Value| {
            let mut parts = ["sender", "receiver", "udp"].into_iter();
            Some((
                parts.find_map(|part| number(&entry[part]["socket"]))? as i64,
                entry,
            ))
        };
        let connection = |entry: &'a Value| Some((number(&entry["socket"])? as i64, entry));
        let has = |sender| {
            document
                .samples
                .iter()
                .any(|sample| sample.sender == Some(sender))
        };
        Self {
            document,
            on_server: document.start["accepted_connection"].is_object(),
            udp: document.start["test_start"]["protocol"] == "UDP",
            complete: document.error.is_none() && document.fault.is_none(),
            totals: list(&document.end["streams"])
                .iter()
                .filter_map(total)
                .collect(),
            connections: list(&document.start["connected"])
                .iter()
                .filter_map(connection)
                .collect(),
            both_ways: has(true) && has(false),
        }
    }

    /// Both ends number their sockets in the order in which the streams connected.
    fn sockets(&self, sampled: &BTreeMap<i64, Vec<&Sample>>) -> BTreeSet<i64> {
        self.totals.keys().chain(sampled.keys()).copied().collect()
    }

    fn stream(&self, number_in_test: usize, socket: i64, samples: &[&Sample]) -> Stream {
        let Document { start, end, .. } = self.document;
        let total = self.totals.get(&socket).copied().unwrap_or(&Value::Null);
        // Before 3.7 there was no flag, and no --bidir either.
        let flag = samples.first().and_then(|sample| sample.sender);
        let flag = flag.or(total["sender"]["sender"].as_bool());
        let sends = flag.unwrap_or(is_set(&start["test_start"]["reverse"]) == self.on_server);
        let ends = self.connections.get(&socket).and_then(|entry| {
            let end = |host: &str, port: &str| {
                Some(endpoint(entry[host].as_str()?, number(&entry[port])?))
            };
            let (near, far) = (
                end("local_host", "local_port")?,
                end("remote_host", "remote_port")?,
            );
            Some(if sends { (near, far) } else { (far, near) })
        });
        // Under --bidir, "sender" is this end and "receiver" the other.
        let cca = match (self.udp, self.both_ways && !sends) {
            (true, _) => Some("udp"),
            (_, true) => end["receiver_tcp_congestion"].as_str(),
            (_, false) => end["sender_tcp_congestion"].as_str(),
        };
        let stamp = &start["timestamp"];
        let clock_s = number(&stamp["timemillisecs"])
            .map(|ms| ms / 1e3)
            .or(number(&stamp["timesecs"]));
        let mut stream = Stream {
            tool: "iperf3",
            ends,
            identity: start["cookie"]
                .as_str()
                .map(|cookie| format!("{cookie}/{number_in_test}")),
            reverse: sends == self.on_server,
            cca: cca.map(Into::into),
            clock: clock_s.filter(|seconds| *seconds < 4e9).map(Stamp::unix),
            side: if sends { Side::Sender } else { Side::Receiver },
            ..Stream::default()
        };
        self.add_intervals(&mut stream, samples);
        stream.totals = match self.udp {
            true => self.udp_totals(&total["udp"], sends),
            false => self.tcp_totals(total, sends),
        };
        if samples.is_empty() {
            let own = &total[if self.udp {
                "udp"
            } else if sends {
                "sender"
            } else {
                "receiver"
            }];
            if let (Some(end_s), Some(bytes)) = (number(&own["end"]), number(&own["bytes"])) {
                stream.push(Interval {
                    end_s,
                    bytes,
                    ..Interval::default()
                });
            }
        }
        stream
    }

    fn add_intervals(&self, stream: &mut Stream, samples: &[&Sample]) {
        let mss = self.segment_bytes(samples);
        let mut was_omitted = false;
        for sample in samples {
            let Some(bytes) = plausible(sample.bytes) else {
                continue;
            };
            // After -O the clock starts again, and some versions then misprint the first start.
            let restarts = was_omitted && !sample.omitted;
            if restarts {
                stream.omitted_s = stream.span_s().1;
            }
            was_omitted = sample.omitted;
            let count = |value: Option<f64>| Some(plausible(value?)? as u32);
            stream.push(Interval {
                start_s: stream.omitted_s + if restarts { 0.0 } else { sample.start.max(0.0) },
                end_s: stream.omitted_s + sample.end,
                bytes,
                retransmitted_pkt: count(sample.retransmits),
                rtt_us: count(sample.rtt).filter(|rtt| *rtt > 0),
                cwnd_pkt: count(sample.snd_cwnd.zip(mss).map(|(bytes, mss)| bytes / mss)),
            });
        }
    }

    /// The window is given in bytes, and the stated MSS is the control socket's. So a candidate
    /// counts only if every window is a multiple of it.
    fn segment_bytes(&self, samples: &[&Sample]) -> Option<f64> {
        let start = &self.document.start;
        let stated = ["tcp_mss", "tcp_mss_default"].map(|key| number(&start[key]));
        let pmtu = samples.last()?.pmtu;
        let by_path = HEADER_BYTES.map(|headers| pmtu.map(|pmtu| pmtu - headers));
        let set_with_options = stated[0].map(|mss| mss - (HEADER_BYTES[0] - HEADER_BYTES[2]));
        let windows = samples.iter().filter_map(|sample| sample.snd_cwnd);
        let mut candidates = stated
            .into_iter()
            .chain([set_with_options])
            .chain(by_path)
            .flatten();
        candidates.find(|mss| *mss >= 1.0 && windows.clone().all(|bytes| bytes % mss == 0.0))
    }

    /// An end prints zero for what the other end never told it. The server is told too late, and
    /// so is a client that was interrupted.
    fn knows_far_end(&self) -> bool {
        self.complete && !self.on_server
    }

    fn tcp_totals(&self, total: &Value, sends: bool) -> Totals {
        let rate = |part: &str| number(&total[part]["bits_per_second"]);
        let sent_bps = rate("sender").filter(|bps| *bps > 0.0);
        let truly_zero = sends && self.knows_far_end();
        Totals {
            sent_bps,
            received_bps: rate("receiver").filter(|bps| *bps > 0.0 || truly_zero),
            retransmitted_pkt: sent_bps.and(number(&total["sender"]["retransmits"])),
            ..Totals::default()
        }
    }

    /// UDP has one entry for both ends: the sender's rate, and the receiver's jitter and loss.
    fn udp_totals(&self, total: &Value, sends: bool) -> Totals {
        let sent_bps = number(&total["bits_per_second"]).filter(|bps| sends && *bps > 0.0);
        if sends && !self.knows_far_end() {
            return Totals {
                sent_bps,
                ..Totals::default()
            };
        }
        let counts = number(&total["lost_packets"]).zip(number(&total["packets"]));
        let loss = counts
            .map(|(lost, all)| lost / all)
            .filter(|loss| *loss <= 1.0);
        let only_stream = number(&self.document.end["sum_received"]["bits_per_second"])
            .filter(|_| sends && self.totals.len() == 1);
        Totals {
            sent_bps,
            received_bps: only_stream.or(sent_bps.zip(loss).map(|(bps, loss)| bps * (1.0 - loss))),
            jitter_s: number(&total["jitter_ms"]).map(|ms| ms / 1e3),
            loss,
            ..Totals::default()
        }
    }
}

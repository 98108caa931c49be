//! Logs of `ss -ti`, run again and again.

mod line;
mod timeline;

use std::collections::HashMap;

use cc_core::{Result, fail, trace::StateRow};
use line::{Counts, Details, Socket};
use timeline::Snapshot;

use super::{
    Options,
    clock::{self, Base, Stamp},
    stream::{Interval, MAX_ROWS, Reading, Side, Stream, endpoint},
};

/// Bounds the memory for sockets that turn out to be idle.
const MAX_SOCKETS: usize = 100_000;
/// A socket that moved less than this is idle: iperf3's control socket moves some hundred bytes.
const IDLE_BYTES: u64 = 4_000;
/// With many streams it moves more, so up to this much is idle too beside a socket that moved a
/// hundred times as much.
const CHATTER_BYTES: u64 = 64_000;

pub(super) fn recognizes(text: &str) -> bool {
    text.contains("rtt:") && text.lines().any(|line| Socket::parse(line).is_some())
}

pub(super) fn read(text: &str, options: &Options, reading: &mut Reading) -> Result<()> {
    let mut log = Log {
        state_stride: text.matches("rtt:").count().div_ceil(2 * MAX_ROWS).max(1),
        ..Log::default()
    };
    // A last line without its end may stop in the middle of a number.
    let (whole, last) = text.rsplit_once('\n').unwrap_or(("", text));
    whole.lines().try_for_each(|line| log.line(line))?;
    if last.contains("rcv_space:") || !line::has_details(last) {
        log.line(last)?;
    } else {
        reading
            .warnings
            .push("the last line is cut short, and is left out".into());
    }
    if log.state_stride > 1 {
        reading
            .warnings
            .push(format!("one state in {} is kept", log.state_stride));
    }
    log.finish(options, reading)
}

struct Sample {
    snapshot: u32,
    counts: Counts,
    rtt_us: Option<u32>,
    cwnd_pkt: Option<u32>,
}

#[derive(Default)]
struct Connection<'a> {
    local: &'a str,
    peer: &'a str,
    cca: Option<&'a str>,
    samples: Vec<Sample>,
    /// Until the snapshots have times, `time_s` holds the snapshot's number.
    states: Vec<StateRow>,
    has_counts: bool,
    backlogged: bool,
    /// At the last sample: the milliseconds since it sent data, and since it received some.
    idle_ms: [Option<f64>; 2],
}

#[derive(Default)]
struct Log<'a> {
    snapshots: Vec<Snapshot>,
    /// Whether the last snapshot has had a header or a socket, so that another header ends it.
    begun: bool,
    connections: Vec<Connection<'a>>,
    latest: HashMap<(&'a str, &'a str), usize>,
    /// The socket whose details come next, and a stamp on its line.
    named: Option<((&'a str, &'a str), Option<Stamp>)>,
    state_stride: usize,
}

impl<'a> Log<'a> {
    fn line(&mut self, mut line: &'a str) -> Result<()> {
        let on_line = |prefix| clock::find(prefix).filter(|stamp| stamp.base != Base::Unknown);
        if let Some(socket) = Socket::parse(line) {
            self.named = Some(((socket.local, socket.peer), on_line(socket.prefix)));
            line = socket.rest;
        } else if let Some((prefix, _)) = line.split_once("Recv-Q") {
            self.begin(on_line(prefix), false);
            self.begun = true;
        } else if !line::has_details(line)
            && let Some(stamp) = clock::find(line)
        {
            self.begin(Some(stamp), true);
        }
        if line::has_details(line)
            && let Some((ends, stamp)) = self.named.take()
        {
            self.sample(ends, stamp, Details::parse(line))?;
        }
        Ok(())
    }

    /// Starts a snapshot, unless the last has only just started.
    fn begin(&mut self, stamp: Option<Stamp>, separator: bool) {
        let last = self.snapshots.last().map(|last| last.stamp);
        let same_kind = last.flatten().map(|last| last.base) == stamp.map(|stamp| stamp.base);
        if self.begun || last.is_none() || (separator && same_kind) {
            self.snapshots.push(Snapshot::default());
            self.begun = false;
        }
        if let Some(last) = self.snapshots.last_mut()
            && last.stamp.is_none_or(|old| old.base == Base::Unknown)
        {
            last.stamp = stamp.or(last.stamp);
        }
    }

    fn sample(
        &mut self,
        (local, peer): (&'a str, &'a str),
        stamp: Option<Stamp>,
        details: Details<'a>,
    ) -> Result<()> {
        let known = self.latest.get(&(local, peer)).copied();
        let last = known.and_then(|at| self.connections[at].samples.last());
        let last = last.map(|last| (last.snapshot as usize, last.counts));
        // Without headers or stamps, only a socket that comes round again marks a new snapshot.
        if !self.begun || last.is_some_and(|(snapshot, _)| snapshot + 1 == self.snapshots.len()) {
            self.begin(stamp, false);
        }
        self.begun = true;
        let now = self.snapshots.len() - 1;
        let counts = details.counts;
        // Counts that fall belong to a new connection on the same ports.
        let continued = last.filter(|(_, old)| {
            old.acked_bytes <= counts.acked_bytes && old.received_bytes <= counts.received_bytes
        });
        let at = match known.filter(|_| continued.is_some()) {
            Some(at) => at,
            None if self.connections.len() == MAX_SOCKETS => {
                fail!(
                    Invalid,
                    "there are more than {MAX_SOCKETS} sockets";
                    "have ss filter them by port"
                )
            }
            None => {
                self.latest.insert((local, peer), self.connections.len());
                self.connections.push(Connection {
                    local,
                    peer,
                    ..Connection::default()
                });
                self.connections.len() - 1
            }
        };
        let connection = &mut self.connections[at];
        if let Some((_, old)) = continued.filter(|(snapshot, _)| snapshot + 1 == now) {
            let timer_s = &mut self.snapshots[now].timer_s;
            *timer_s = timer_s.or(connection.idle_for_s(old, &details));
        }
        connection.add(now, details, self.state_stride);
        Ok(())
    }

    fn finish(self, options: &Options, reading: &mut Reading) -> Result<()> {
        let moved = self.connections.iter().flat_map(Connection::moved_bytes);
        let busiest = moved.max().unwrap_or(0);
        let is_busy = |bytes| bytes >= IDLE_BYTES.max(CHATTER_BYTES.min(busiest / 100));
        let (times_s, clock) =
            timeline::times(&self.snapshots, options.interval_s, &mut reading.warnings)?;
        let mut idle = 0;
        for mut connection in self.connections {
            let [sent, received] = connection.moved_bytes();
            let (sends, receives) = (is_busy(sent) || connection.backlogged, is_busy(received));
            idle += usize::from(!sends && !receives);
            for reverse in [(sends, false), (receives, true)]
                .iter()
                .filter(|way| way.0)
                .map(|way| way.1)
            {
                reading.add(Stream {
                    clock,
                    ..connection.stream(reverse, &times_s)
                })?;
            }
        }
        if idle > 0 {
            reading.warnings.push(format!(
                "idle sockets, such as iperf3's control socket, left out: {idle}"
            ));
        }
        if reading
            .streams
            .iter()
            .any(|stream| stream.intervals.is_empty())
        {
            let warning =
                "a socket was seen only once or has no byte counts, so its rate is unknown";
            reading.warnings.push(warning.into());
        }
        if reading
            .streams
            .iter()
            .any(|stream| stream.behaves_as.is_some())
        {
            reading
                .warnings
                .push("the kernel calls its algorithm `bbr`, but the gains are BBRv3's".into());
        }
        Ok(())
    }
}

impl<'a> Connection<'a> {
    /// How far an idle timer has run since the last sample, if no data has reset it.
    fn idle_for_s(&self, old: Counts, new: &Details<'_>) -> Option<f64> {
        let none_received = old.received_bytes == new.counts.received_bytes;
        let none_sent =
            old == Counts {
                received_bytes: old.received_bytes,
                ..new.counts
            } && new.state.inflight_pkt == Some(0.0);
        let run_s = |before: Option<f64>, after: Option<f64>, untouched: bool| {
            Some((after? - before?) / 1e3)
                .filter(|run_s| new.has_counts && untouched && *run_s > 0.0)
        };
        run_s(self.idle_ms[1], new.since_received_ms, none_received).or(run_s(
            self.idle_ms[0],
            new.since_sent_ms,
            none_sent,
        ))
    }

    fn add(&mut self, snapshot: usize, details: Details<'a>, state_stride: usize) {
        self.cca = details.cca.or(self.cca);
        self.has_counts |= details.has_counts;
        self.backlogged |= details.backlogged;
        self.idle_ms = [details.since_sent_ms, details.since_received_ms];
        self.samples.push(Sample {
            snapshot: snapshot as u32,
            counts: details.counts,
            rtt_us: details
                .state
                .rtt_s
                .map(|rtt_s| (rtt_s * 1e6).round() as u32),
            cwnd_pkt: details.state.cwnd_pkt.map(|cwnd| cwnd as u32),
        });
        if (self.samples.len() - 1).is_multiple_of(state_stride) {
            self.states.push(StateRow {
                time_s: snapshot as f64,
                ..details.state
            });
        }
    }

    /// The bytes sent and received while the log ran, or ever if the socket was seen only once.
    fn moved_bytes(&self) -> [u64; 2] {
        let (first, last) = match &self.samples[..] {
            [first, .., last] => (first.counts, last.counts),
            [only] => (Counts::default(), only.counts),
            [] => return [0; 2],
        };
        [
            last.acked_bytes - first.acked_bytes,
            last.received_bytes - first.received_bytes,
        ]
    }

    /// What the socket sent, with its states; or with `reverse`, what it received.
    fn stream(&mut self, reverse: bool, times_s: &[f64]) -> Stream {
        let [local, peer] = [self.local, self.peer].map(|end| {
            let (host, port) = end.rsplit_once(':').unwrap_or((end, ""));
            endpoint(host, port)
        });
        let ends = Some(if reverse {
            (peer, local)
        } else {
            (local, peer)
        });
        let mut stream = Stream {
            tool: "ss",
            ends,
            reverse,
            side: Side::Receiver,
            ..Stream::default()
        };
        for pair in self.samples.windows(2).filter(|_| self.has_counts) {
            let (old, new) = (pair[0].counts, pair[1].counts);
            let (start_s, end_s) = (
                times_s[pair[0].snapshot as usize],
                times_s[pair[1].snapshot as usize],
            );
            let received = Interval {
                start_s,
                end_s,
                bytes: (new.received_bytes - old.received_bytes) as f64,
                ..Interval::default()
            };
            let sent = Interval {
                bytes: (new.acked_bytes - old.acked_bytes) as f64,
                retransmitted_pkt: new.retransmitted_pkt.checked_sub(old.retransmitted_pkt),
                rtt_us: pair[1].rtt_us,
                cwnd_pkt: pair[1].cwnd_pkt,
                ..received
            };
            stream.push(if reverse { received } else { sent });
        }
        if !reverse {
            stream.cca = self.cca.map(Into::into);
            stream.states = std::mem::take(&mut self.states);
            stream
                .states
                .iter_mut()
                .for_each(|state| state.time_s = times_s[state.time_s as usize]);
            let is_v3 =
                self.cca == Some("bbr") && stream.states.iter().any(StateRow::has_bbr3_gain);
            stream.behaves_as = is_v3.then_some("bbr3");
        }
        stream
    }
}

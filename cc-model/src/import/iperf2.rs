//! iperf2's CSV (`-y C`), with or without the header that 2.2 added.

use std::{collections::HashMap, net::IpAddr};

use cc_core::{Error, Result, fail, text};

use super::{
    clock::{self, Stamp},
    stream::{Interval, MAX_STREAMS, Reading, Side, Stream, Totals, endpoint},
};

const SEPARATORS: [u8; 5] = *b",;\t| ";
/// iperf 2.2 writes up to 25.
const MAX_COLUMNS: usize = 64;
/// On Linux; other systems start higher.
const FIRST_EPHEMERAL_PORT: u16 = 32_768;
/// How many lines may precede the first row.
const TITLE_LINES: usize = 200;
/// iperf prints times to a tenth of a second, so a span can be off by this much.
const ROUNDING_S: f64 = 0.1;
/// What iperf prints for a count that it does not know, besides -1.
const UNKNOWN: f64 = u32::MAX as f64;

/// The separator with which the text has a row of iperf2's, if there is one.
pub(super) fn separator(text: &str) -> Option<u8> {
    let mut lines = text
        .lines()
        .filter(|line| !line.trim().is_empty())
        .take(TITLE_LINES);
    lines.find_map(|line| {
        SEPARATORS.into_iter().find(|separator| {
            let cells = line.split(char::from(*separator)).take(MAX_COLUMNS);
            let cells: Vec<&str> = cells.map(clean).collect();
            cells.len() >= 9 && cells.iter().filter(|cell| is_address(cell)).count() == 2
        })
    })
}

pub(super) fn read(text: &str, separator: u8, reading: &mut Reading) -> Result<()> {
    let mut reader = csv::ReaderBuilder::new();
    reader
        .delimiter(separator)
        .has_headers(false)
        .flexible(true);
    let mut reader = reader.from_reader(text.as_bytes());
    let mut record = csv::StringRecord::new();
    let (mut header, mut runs) = (None, Runs::default());
    let (mut bad_rows, mut first_fault) = (0, None);
    while reader
        .read_record(&mut record)
        .map_err(|error| Error::invalid(error.to_string()))?
    {
        let mut cells: Vec<&str> = record.iter().take(MAX_COLUMNS).map(clean).collect();
        if header.is_none() && cells.iter().any(|cell| is_address(cell)) {
            // Only places tell the columns apart, and iperf leaves none empty.
            cells.retain(|cell| !cell.is_empty());
        }
        let Some(address) = cells.iter().position(|cell| is_address(cell)) else {
            header = Columns::named(&cells).or(header);
            continue;
        };
        let columns = header.unwrap_or_else(|| Columns::by_place(&cells, address));
        match Row::parse(&cells, &columns) {
            Ok(Some(row)) => runs.add(&row, reading)?,
            Ok(None) => {}
            Err(fault) => {
                bad_rows += 1;
                let line = record.position().map_or(0, csv::Position::line);
                first_fault.get_or_insert_with(|| format!("line {line}: {fault}"));
            }
        }
    }
    if runs
        .open
        .iter()
        .any(|run| !run.totalled && run.stream.intervals.len() > 1)
    {
        reading
            .warnings
            .push("a run has no whole-run row, so it may be cut short".into());
    }
    runs.open
        .into_iter()
        .try_for_each(|run| reading.add(run.stream))?;
    match first_fault {
        Some(fault) if reading.streams.is_empty() => {
            fail!(Invalid, "{fault}"; "import the file as iperf -y C wrote it")
        }
        Some(fault) => reading
            .warnings
            .push(format!("{fault}; rows left out: {bad_rows}")),
        None => {}
    }
    Ok(())
}

fn clean(cell: &str) -> &str {
    cell.trim().trim_matches(['"', '\'', '='])
}

fn is_address(cell: &str) -> bool {
    let bare = cell.trim_matches(['[', ']']).split('%').next();
    bare.is_some_and(|bare| bare.parse::<IpAddr>().is_ok())
}

/// A whole number, perhaps with a spreadsheet's thousands separators. `None` where unknown.
fn count(cell: &str) -> Option<f64> {
    if let Ok(plain) = cell.parse::<u64>() {
        return Some(plain as f64);
    }
    let mut groups = cell.split([',', '.', ' ', '\'', '\u{a0}', '\u{202f}', '’']);
    let head = groups.next().is_some_and(|head| head.len() <= 3);
    if head && groups.all(|group| group.len() == 3) {
        return clock::decimal(&cell.replace(|c: char| !c.is_ascii_alphanumeric() && c != '-', ""));
    }
    clock::decimal(cell)
}

/// Where each value is in a row.
#[derive(Clone, Copy, Default)]
struct Columns {
    time: Option<usize>,
    /// Address and port of one end, then of the other.
    ends: [usize; 4],
    id: usize,
    /// Holds `start-end` where there is no `end` column.
    start: usize,
    end: Option<usize>,
    bytes: usize,
    speed: usize,
    side: Side,
    retransmits: Option<usize>,
    cwnd_pkt: Option<usize>,
    rtt_us: Option<usize>,
    /// Jitter, lost datagrams and all datagrams.
    udp: Option<[usize; 3]>,
}

impl Columns {
    fn named(cells: &[&str]) -> Option<Self> {
        let names: Vec<String> = cells.iter().map(|cell| text::fold(cell)).collect();
        let at = |name: &str| names.iter().position(|known| known == name);
        let udp = || Some([at("jitter")?, at("errors")?, at("datagrams")?]);
        Some(Self {
            time: at("time"),
            ends: [
                at("srcaddress")?,
                at("srcport")?,
                at("dstaddr")?,
                at("dstport")?,
            ],
            id: at("transferid")?,
            start: at("istart")?,
            end: at("iend"),
            bytes: at("bytes")?,
            speed: at("speed")?,
            side: match (at("writecnt"), at("readcnt")) {
                (Some(_), None) => Side::Sender,
                (None, Some(_)) => Side::Receiver,
                _ => Side::Unknown,
            },
            retransmits: at("tcpretry"),
            cwnd_pkt: at("tcppcwnd"),
            rtt_us: at("tcprtt"),
            udp: udp(),
        })
    }

    /// The layout of a row without a header, whose first address is in column `address`.
    fn by_place(cells: &[&str], address: usize) -> Self {
        let start = address + 5;
        let split = cells
            .get(start)
            .is_some_and(|cell| !cell.contains(['-', '–']));
        let bytes = start + 1 + usize::from(split);
        let mut columns = Self {
            time: address.checked_sub(1),
            ends: [address, address + 1, address + 2, address + 3],
            id: address + 4,
            start,
            end: split.then_some(start + 1),
            bytes,
            speed: bytes + 1,
            ..Self::default()
        };
        let extra = bytes + 2;
        match (cells.len().saturating_sub(extra), split) {
            (5, false) => columns.udp = Some([extra, extra + 1, extra + 2]),
            // A TCP sender's enhanced report: 2.2 has the window in packets, and 2.1.9 does not.
            (6, false) | (7, true) => {
                columns.side = Side::Sender;
                columns.retransmits = Some(extra + 2);
                columns.cwnd_pkt = split.then_some(extra + 4);
                columns.rtt_us = Some(cells.len() - 2);
            }
            _ => {}
        }
        columns
    }
}

struct Row<'a> {
    stamp: Option<Stamp>,
    /// The sender's address and port, then the receiver's.
    ends: [(&'a str, u16); 2],
    side: Side,
    interval: Interval,
    bps: f64,
    udp: bool,
    /// Jitter and loss, where a UDP receiver measured them.
    received: Option<(f64, f64)>,
}

impl<'a> Row<'a> {
    /// `None` for a row that sums several streams.
    fn parse(cells: &[&'a str], columns: &Columns) -> Result<Option<Self>, String> {
        let cell = |at: usize| cells.get(at).copied().unwrap_or("");
        if cell(columns.id).starts_with(['-', '−']) {
            return Ok(None);
        }
        let need = |what: &str, text: &str, read: fn(&str) -> Option<f64>| match read(text) {
            Some(number) => Ok(number),
            None if text.is_empty() => Err(format!("the row has no {what}")),
            None => Err(format!(
                "the {what} `{}` is not a number",
                text.escape_debug()
            )),
        };
        let (start, end) = match columns.end {
            Some(end) => (cell(columns.start), cell(end)),
            None => cell(columns.start)
                .split_once(['-', '–'])
                .unwrap_or_default(),
        };
        let known = |at: Option<usize>| count(cell(at?)).filter(|n| *n < UNKNOWN).map(|n| n as u32);
        let interval = Interval {
            start_s: need("start time", start.trim(), clock::decimal)?,
            end_s: need("end time", end.trim(), clock::decimal)?,
            bytes: need("byte count", cell(columns.bytes), count)?,
            retransmitted_pkt: known(columns.retransmits),
            rtt_us: known(columns.rtt_us).filter(|rtt| *rtt > 0),
            cwnd_pkt: known(columns.cwnd_pkt).filter(|cwnd| *cwnd > 0),
        };
        let bps = need("speed", cell(columns.speed), count)?;
        // Each row states its rate twice, which exposes shifted columns and cut numbers.
        let span_s = interval.end_s - interval.start_s;
        let slack_bits = (bps + 1.0) * (ROUNDING_S + 0.01 * span_s) + span_s;
        if span_s < 0.0 || (interval.bytes * 8.0 - bps * span_s).abs() > slack_bits {
            return Err(format!(
                "{} bytes from {start} to {end} s are not {bps} bit/s",
                interval.bytes
            ));
        }
        let received = columns.udp.and_then(|[jitter, lost, all]| {
            let (jitter_ms, lost) = (clock::decimal(cell(jitter))?, count(cell(lost))?);
            let loss = lost / count(cell(all)).filter(|all| *all >= lost.max(1.0))?;
            // A sender fills these columns with zeros.
            (jitter_ms > 0.0 || lost > 0.0).then_some((jitter_ms / 1e3, loss))
        });
        // An old server names itself first. The client has the ephemeral port.
        let [from, from_port, to, to_port] = columns.ends.map(cell);
        let mut ends = [
            (from, need("port", from_port, count)? as u16),
            (to, need("port", to_port, count)? as u16),
        ];
        if ends[0].1 < FIRST_EPHEMERAL_PORT && ends[1].1 >= FIRST_EPHEMERAL_PORT {
            ends.reverse();
        }
        let stamp = columns
            .time
            .map(cell)
            .and_then(|time| clock::compact(time).or_else(|| clock::find(time)));
        Ok(Some(Self {
            stamp,
            ends,
            side: columns.side,
            interval,
            bps,
            udp: columns.udp.is_some(),
            received,
        }))
    }
}

struct Run {
    stream: Stream,
    totalled: bool,
}

/// The latest run of each connection.
#[derive(Default)]
struct Runs {
    open: Vec<Run>,
    by_ends: HashMap<[(String, u16); 2], usize>,
}

impl Runs {
    fn add(&mut self, row: &Row<'_>, reading: &mut Reading) -> Result<()> {
        let at = *self
            .by_ends
            .entry(row.ends.map(|(host, port)| (host.to_owned(), port)))
            .or_insert(self.open.len());
        match self.open.get_mut(at) {
            None if at > MAX_STREAMS => {
                fail!(TooLarge, "there are too many connections"; "split the file")
            }
            None => self.open.push(Run::new(row)),
            Some(run) => {
                if !run.add(row) {
                    reading.add(std::mem::replace(run, Run::new(row)).stream)?;
                }
            }
        }
        Ok(())
    }
}

impl Run {
    fn new(row: &Row<'_>) -> Self {
        let [(from, from_port), (to, to_port)] = row.ends;
        let mut stream = Stream {
            tool: "iperf2",
            ends: Some((endpoint(from, from_port), endpoint(to, to_port))),
            cca: row.udp.then(|| "udp".into()),
            // A row is stamped when its interval ends.
            clock: row.stamp.map(|stamp| stamp.plus(-row.interval.end_s)),
            side: row.side,
            ..Stream::default()
        };
        stream.push(row.interval);
        let mut run = Self {
            stream,
            totalled: false,
        };
        // Without -i, the first row is also the whole run.
        run.set_total(row);
        run
    }

    /// Takes a row of the same connection, unless it begins another run.
    fn add(&mut self, row: &Row<'_>) -> bool {
        let end_s = self.stream.span_s().1;
        let single = self.stream.intervals.len() == 1 && !self.totalled;
        if row.interval.start_s > 0.0 || end_s == 0.0 {
            // A row that was printed or pasted twice.
            if row.interval.start_s + ROUNDING_S / 2.0 < end_s && row.interval.end_s <= end_s {
                return true;
            }
            if !self.totalled {
                self.stream.totals = Totals::default();
            }
            self.stream.push(row.interval);
        } else if self.is_later_run(row) {
            return false;
        } else if row.interval.end_s + ROUNDING_S >= end_s || row.received.is_some() {
            self.set_total(row);
            self.totalled = true;
        } else if single {
            // Sorting has put the whole-run row ahead of the intervals.
            self.totalled = true;
            self.stream.intervals = vec![row.interval];
        } else {
            return false;
        }
        true
    }

    /// Whether a row from time zero started well after this run did, by the clock.
    fn is_later_run(&self, row: &Row<'_>) -> bool {
        let starts = row.stamp.zip(self.stream.clock);
        let finished = self.totalled || self.stream.intervals.len() == 1;
        finished
            && starts.is_some_and(|(stamp, clock)| {
                stamp.seconds - row.interval.end_s - clock.seconds
                    > (self.stream.span_s().1 / 2.0).max(2.0)
            })
    }

    fn set_total(&mut self, row: &Row<'_>) {
        let totals = &mut self.stream.totals;
        // A UDP client also prints the server's report.
        let side = row.received.map_or(self.stream.side, |_| Side::Receiver);
        let rate = match side {
            Side::Sender => &mut totals.sent_bps,
            Side::Unknown => &mut totals.unsided_bps,
            Side::Receiver => &mut totals.received_bps,
        };
        *rate = Some(row.bps);
        if row.received.is_some() {
            (totals.jitter_s, totals.loss) = row.received.unzip();
        }
    }
}

//! The lines that `ss -ti` prints for a socket.

use cc_core::trace::StateRow;

use crate::import::{clock::decimal, stream::bbr_phase};

/// Bare words that ss prints ahead of the algorithm's name.
const FLAGS: [&str; 6] = ["ts", "usec_ts", "sack", "ecn", "ecnseen", "fastopen"];
/// How far into a line the addresses can be: after a time stamp, the protocol and the state.
const LEADING_WORDS: usize = 14;

/// The line that names a socket.
pub(super) struct Socket<'a> {
    /// What precedes the queue sizes, which may be a time stamp.
    pub prefix: &'a str,
    pub local: &'a str,
    pub peer: &'a str,
    /// With `--oneline`, the details.
    pub rest: &'a str,
}

impl<'a> Socket<'a> {
    /// Looks for two queue sizes and two addresses, since the columns before them vary.
    pub(super) fn parse(line: &'a str) -> Option<Self> {
        let offset = |word: &str| word.as_ptr().addr() - line.as_ptr().addr();
        let is_size = |word: &str| word.parse::<u64>().is_ok();
        let mut last = [""; 4];
        for word in line.split_whitespace().take(LEADING_WORDS) {
            last = [last[1], last[2], last[3], word];
            let [unread, unsent, local, peer] = last;
            if is_size(unread) && is_size(unsent) && local.contains(':') && peer.contains(':') {
                let (prefix, rest) = (&line[..offset(unread)], &line[offset(peer) + peer.len()..]);
                return Some(Self {
                    prefix,
                    local,
                    peer,
                    rest,
                });
            }
        }
        None
    }
}

/// A socket's running counts. ss leaves out those that are zero.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Counts {
    pub acked_bytes: u64,
    pub received_bytes: u64,
    pub retransmitted_pkt: u32,
}

/// A socket's details.
#[derive(Debug, Default)]
pub(super) struct Details<'a> {
    pub cca: Option<&'a str>,
    pub counts: Counts,
    /// Whether the kernel is new enough (4.1) to count bytes.
    pub has_counts: bool,
    pub since_sent_ms: Option<f64>,
    pub since_received_ms: Option<f64>,
    /// The application has written more than the socket could send.
    pub backlogged: bool,
    pub state: StateRow,
}

pub(super) fn has_details(line: &str) -> bool {
    line.contains("rtt:") || line.contains("cwnd:")
}

impl<'a> Details<'a> {
    pub(super) fn parse(line: &'a str) -> Self {
        let mut details = Self::default();
        let (mut previous, mut named) = ("", false);
        let (mut sacked, mut lost, mut resent, mut unacked) = (0.0, 0.0, 0.0, 0.0);
        for word in line.split_whitespace() {
            let (key, value) = word.split_once(':').unwrap_or((previous, word));
            let state = &mut details.state;
            let whole = || value.parse::<u64>().unwrap_or(0);
            if !named && matches!(key, "wscale" | "rto" | "rtt" | "mss" | "cwnd") {
                named = true;
                details.cca = Some(previous).filter(|name| is_algorithm(name));
            }
            match key {
                "rtt" => state.rtt_s = value.split('/').next().and_then(milliseconds),
                "minrtt" => state.min_rtt_s = state.min_rtt_s.or(milliseconds(value)),
                "cwnd" => state.cwnd_pkt = decimal(value),
                "pacing_rate" => state.pacing_bps = value.split('/').next().and_then(rate_bps),
                "delivered" => state.delivered_pkt = decimal(value),
                "bbr" if value.starts_with('(') => read_bbr(value, state),
                "bytes_acked" => details.counts.acked_bytes = whole(),
                "bytes_received" => details.counts.received_bytes = whole(),
                "lastsnd" => details.since_sent_ms = decimal(value),
                "lastrcv" => details.since_received_ms = decimal(value),
                "notsent" => details.backlogged = true,
                "unacked" => unacked = whole() as f64,
                "sacked" => sacked = whole() as f64,
                "lost" => lost = whole() as f64,
                "retrans" => {
                    let (now, ever) = value.split_once('/').unwrap_or_default();
                    resent = decimal(now).unwrap_or(0.0);
                    details.counts.retransmitted_pkt = ever.parse().unwrap_or(0);
                }
                _ => {}
            }
            details.has_counts |= matches!(key, "bytes_acked" | "bytes_received" | "segs_out");
            previous = word;
        }
        // The kernel's own sum for the packets in flight.
        details.state.inflight_pkt = Some(f64::max(unacked - sacked - lost + resent, 0.0));
        details.backlogged |= !details.has_counts && unacked > 0.0;
        details
    }
}

fn is_algorithm(word: &str) -> bool {
    word.starts_with(|c: char| c.is_ascii_lowercase())
        && word
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "_-.".contains(c))
        && !FLAGS.contains(&word)
}

fn milliseconds(text: &str) -> Option<f64> {
    // Through microseconds, so that 19.234 ms gives the float nearest to 0.019234.
    decimal(text).map(|ms| (ms * 1e3).round() / 1e6)
}

fn rate_bps(text: &str) -> Option<f64> {
    let number = text.strip_suffix("bps")?;
    let prefixes = [
        (['k', 'K'], 1e3),
        (['M'; 2], 1e6),
        (['G'; 2], 1e9),
        (['T'; 2], 1e12),
    ];
    let scaled = prefixes
        .iter()
        .find_map(|(p, scale)| Some((number.strip_suffix(*p)?, *scale)));
    let (digits, scale) = scaled.unwrap_or((number, 1.0));
    Some(decimal(digits)? * scale)
}

/// Reads `(bw:10Mbps,mrtt:2,pacing_gain:1,cwnd_gain:2)`.
fn read_bbr(text: &str, state: &mut StateRow) {
    // A comma may also be a decimal mark, so a value runs up to the next key.
    let value = |key: &str| {
        let (_, rest) = text.split_once(key)?;
        let next_key = rest.find(':').and_then(|colon| rest[..colon].rfind(','));
        Some(rest[..next_key.unwrap_or(rest.len())].trim_end_matches(')'))
    };
    state.bandwidth_bps = value("bw:").and_then(rate_bps);
    state.min_rtt_s = value("mrtt:").and_then(milliseconds);
    state.pacing_gain = value("pacing_gain:").and_then(decimal);
    state.cwnd_gain = value("cwnd_gain:").and_then(decimal);
    state.phase = bbr_phase(state);
}

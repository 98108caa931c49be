//! The keys of a scenario file, and the ways in which people spell them.

use crate::{Error, error, text};

pub(super) const TOP: [&str; 13] = [
    "duration",
    "warmup",
    "seed",
    "repeat",
    "title",
    "interval",
    "packet_size",
    "ipv6",
    "format",
    "link",
    "flow",
    "cca",
    "sweep",
];
pub(super) const LINK: [&str; 14] = [
    "name",
    "rate",
    "trace",
    "delay",
    "buffer",
    "queue",
    "ecn",
    "loss",
    "loss_burst",
    "jitter",
    "ack_aggregation",
    "return_rate",
    "return_buffer",
    "initial_queue",
];
pub(super) const FLOW: [&str; 10] = [
    "cca", "count", "rtt", "start", "stop", "path", "max_rate", "size", "name", "initial",
];

/// Other words that people use for our keys, folded.
const ALIASES: [(&str, &str); 12] = [
    ("links", "link"),
    ("flows", "flow"),
    ("bandwidth", "rate"),
    ("capacity", "rate"),
    ("qdisc", "queue"),
    ("cc", "cca"),
    ("algorithm", "cca"),
    ("congestion", "cca"),
    ("repeats", "repeat"),
    ("mtu", "packet_size"),
    ("type", "kind"),
    ("buffersize", "buffer"),
];

pub(super) fn canonical(key: &str, known: &[&'static str]) -> Option<&'static str> {
    let find = |wanted: &str| {
        known
            .iter()
            .copied()
            .find(|known| text::fold(known) == wanted)
    };
    let folded = text::fold(key);
    find(&folded).or_else(|| {
        let (_, meant) = ALIASES.iter().find(|(alias, _)| *alias == folded)?;
        find(&text::fold(meant))
    })
}

/// Why `key` is not one of `known`, and what to do.
pub(super) fn unknown(key: &str, known: &[&'static str]) -> Error {
    let homes: [(&[&'static str], &str); 3] = [
        (&LINK, "under [[link]]"),
        (&FLOW, "under [[flow]]"),
        (&TOP, "at the top of the file, before the first table"),
    ];
    match homes
        .iter()
        .find(|(keys, _)| canonical(key, keys).is_some())
    {
        Some((_, home)) => error!(Invalid, "unknown key here"; "it belongs {home}"),
        None => error!(Invalid, "unknown key"; "{}", text::suggest(key, known.iter().copied())),
    }
}

/// The key of a scenario's top level, links or flows that `key` spells.
pub fn canonical_key(key: &str) -> Option<&'static str> {
    [&TOP[..], &LINK, &FLOW]
        .iter()
        .find_map(|keys| canonical(key, keys))
}

/// `link` or `flow`, if `key` is one of that table's.
pub fn table_of(key: &str) -> Option<&'static str> {
    let tables: [(&[&'static str], _); 2] = [(&LINK, "link"), (&FLOW, "flow")];
    tables
        .iter()
        .find_map(|(keys, table)| canonical(key, keys).map(|_| *table))
}

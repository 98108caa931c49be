//! The sweeps of ten flows, and the parts of them that the paper speaks of.

use crate::lab::papers::{
    bench::Shipped,
    findings::{Choice, Metric},
    part::Part,
};

pub(super) const GRID: Shipped = Shipped {
    name: "grid",
    source: include_str!("../../../../../testbed/scenarios/scherrer/grid.toml"),
    quick: Part {
        only: &[("case", &["bbr1/cubic"]), ("link.buffer", &["83pkt"])],
        time_scale: 0.3,
        repeat: 1,
    },
    on_sockets: Some(Part {
        repeat: 3,
        ..Part::WHOLE
    }),
};
pub(super) const SHORT_RTT: Shipped = Shipped {
    name: "short-rtt",
    source: include_str!("../../../../../testbed/scenarios/scherrer/short-rtt.toml"),
    quick: Part {
        only: &[("case", &["bbr2"]), ("link.buffer", &["42pkt"])],
        time_scale: 0.2,
        repeat: 1,
    },
    on_sockets: None,
};
pub(super) const DEEP_BUFFERS: Shipped = Shipped {
    name: "deep-buffers",
    source: include_str!("../../../../../testbed/scenarios/scherrer/deep-buffers.toml"),
    quick: Part {
        only: &[("link.buffer", &["581pkt"])],
        time_scale: 0.2,
        repeat: 1,
    },
    on_sockets: Some(Part {
        repeat: 3,
        ..Part::WHOLE
    }),
};

pub(super) const JITTER: Metric = |summary| {
    summary
        .flows
        .iter()
        .map(|flow| Some(flow.jitter_s? / summary.flows.len() as f64))
        .sum()
};

pub(super) const DROP_TAIL: Choice = ("link.queue", &["droptail"]);
pub(super) const RED: Choice = ("link.queue", &["red-linear"]);
pub(super) const ONE_BDP: Choice = ("link.buffer", &["83pkt"]);
pub(super) const FOUR_BDP: Choice = ("link.buffer", &["332pkt"]);
pub(super) const SEVEN_BDP: Choice = ("link.buffer", &["581pkt"]);
pub(super) const BBR1: Choice = ("case", &["bbr1"]);
pub(super) const BBR2: Choice = ("case", &["bbr2"]);
pub(super) const LOSS_BASED: Choice = ("case", &["cubic/reno"]);
pub(super) const BBR1_MIXED: Choice = ("case", &["bbr1/cubic", "bbr1/reno"]);
pub(super) const BBR2_MIXED: Choice = ("case", &["bbr2/cubic", "bbr2/reno"]);
pub(super) const WITH_BBR1: Choice = ("case", &["bbr1", "bbr1/bbr2", "bbr1/cubic", "bbr1/reno"]);
pub(super) const WITHOUT_BBR1: Choice =
    ("case", &["bbr2", "bbr2/cubic", "bbr2/reno", "cubic/reno"]);

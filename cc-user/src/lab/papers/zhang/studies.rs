//! The paper's five experiments, and what it measures in each.

use cc_core::summary;

use crate::lab::papers::{
    bench::Shipped,
    findings::{Choice, FIRST_HALFS_SHARE, Filter, JAIN, LOSS, Metric},
    part::Part,
};

/// Real runs take a quarter of the paper's time, which is still ten or more ProbeRTTs.
const SOCKET_TIME: f64 = 0.25;

pub(super) const fn part(only: &'static Filter<'static>, time_scale: f64) -> Part {
    Part {
        only,
        time_scale,
        repeat: 1,
    }
}

pub(super) const CASE_1: Choice = ("case", &["1"]);
const CASE_3: Choice = ("case", &["3"]);
const CASE_7: Choice = ("case", &["7"]);
pub(super) const LOSS_5: Choice = ("link.loss", &["5%"]);
const TWO: &[&str] = &["bbr1", "bbr3"];

/// One figure of an experiment, and the paper's values of it at the study's headline point.
pub(super) struct Reading {
    pub(super) name: &'static str,
    pub(super) metric: Metric,
    pub(super) paper: &'static [(&'static str, f64)],
}

pub(super) struct Study {
    pub(super) title: &'static str,
    pub(super) experiment: Shipped,
    /// The axis that sets the algorithm.
    pub(super) algorithms: &'static str,
    /// The points that the headline tables show, which are those run on sockets.
    pub(super) headlines: &'static [(&'static str, &'static Filter<'static>)],
    pub(super) readings: &'static [Reading],
}

/// Jain's index over each flow's share of its max-min rate, since their lifetimes differ.
pub(super) const FAIRNESS: Metric = |summary| {
    let shares = summary
        .flows
        .iter()
        .map(|flow| Some(flow.throughput_bps? / flow.maxmin_bps?));
    summary::jain(&shares.collect::<Option<Vec<_>>>()?)
};
pub(super) const DELAY_MS: Metric = |summary| {
    let sum = |of: fn(f64, f64) -> f64| -> Option<f64> {
        summary
            .flows
            .iter()
            .map(|flow| Some(of(flow.delay_s?, flow.throughput_bps?)))
            .sum()
    };
    Some(1e3 * sum(|delay_s, bps| delay_s * bps)? / sum(|_, bps| bps)?)
};
/// The paper's equation 13: payload received, over the capacity.
pub(super) const GOODPUT_SHARE: Metric = |summary| {
    let capacity_bps: f64 = summary
        .flows
        .iter()
        .map(|flow| flow.maxmin_bps)
        .sum::<Option<f64>>()?;
    summary
        .flows
        .iter()
        .map(|flow| Some(flow.goodput_bps? / capacity_bps))
        .sum()
};
pub(super) const RATIO: Metric = |summary| summary.throughput_ratio;
pub(super) const LONG_OVER_SHORT: Metric =
    |summary| Some(summary.flows.get(1)?.throughput_bps? / summary.flows.first()?.throughput_bps?);

pub(super) const FAIRNESS_STUDY: Study = Study {
    title: "Fairness (Table 1)",
    experiment: Shipped {
        name: "fairness",
        source: include_str!("../../../../../testbed/scenarios/zhang/fairness.toml"),
        quick: part(&[CASE_1, ("mix", TWO)], 0.02),
        on_sockets: Some(part(&[("case", &["1", "3"])], SOCKET_TIME)),
    },
    algorithms: "mix",
    headlines: &[("case 1", &[CASE_1]), ("case 3", &[CASE_3])],
    readings: &[
        Reading {
            name: "Jain index",
            metric: FAIRNESS,
            paper: &[],
        },
        Reading {
            name: "loss",
            metric: LOSS,
            paper: &[("bbr1", 0.09)],
        },
        Reading {
            name: "one-way delay (ms)",
            metric: DELAY_MS,
            paper: &[],
        },
    ],
};

#[rustfmt::skip]
pub(super) const STUDIES: [Study; 5] = [
    FAIRNESS_STUDY,
    Study {
        title: "RTT unfairness (Tables 2 and 3)",
        experiment: Shipped {
            name: "rtt-unfairness",
            source: include_str!("../../../../../testbed/scenarios/zhang/rtt-unfairness.toml"),
            quick: part(&[CASE_7, ("mix", TWO)], 0.02),
            on_sockets: Some(part(&[CASE_7], SOCKET_TIME)),
        },
        algorithms: "mix",
        headlines: &[("case 7", &[CASE_7])],
        readings: &[Reading {
            name: "long RTT's rate over short's",
            metric: LONG_OVER_SHORT,
            paper: &[
                ("bbr1", 4.34), ("bbr_drain", 1.28), ("bbrplus", 1.25), ("bbr_hsr", 1.99),
                ("tsunami", 4.36), ("bbr2", 1.12), ("cubic", 1.22), ("reno", 0.84),
            ],
        }],
    },
    Study {
        title: "Random loss (Table 4)",
        experiment: Shipped {
            name: "random-loss",
            source: include_str!("../../../../../testbed/scenarios/zhang/random-loss.toml"),
            quick: part(&[CASE_7, LOSS_5, ("mix", TWO)], 0.01),
            on_sockets: Some(part(&[CASE_7, LOSS_5], SOCKET_TIME)),
        },
        algorithms: "mix",
        headlines: &[("case 7 at 5%", &[CASE_7, LOSS_5])],
        readings: &[Reading {
            name: "utilization by payload",
            metric: GOODPUT_SHARE,
            paper: &[
                ("bbr1", 0.89), ("bbr_drain", 0.89), ("bbrplus", 0.89), ("bbr2", 0.62),
                ("cubic", 0.28), ("reno", 0.34),
            ],
        }],
    },
    Study {
        title: "Responsiveness (Table 5)",
        experiment: Shipped {
            name: "responsiveness",
            source: include_str!("../../../../../testbed/scenarios/zhang/responsiveness.toml"),
            quick: part(&[("mix", TWO)], 0.02),
            on_sockets: Some(part(&[], SOCKET_TIME)),
        },
        algorithms: "mix",
        headlines: &[("its one case", &[])],
        readings: &[
            // Table 5 has two rows for BBRv2; by the text, the first is BBR+.
            Reading {
                name: "one-way delay (ms)",
                metric: DELAY_MS,
                paper: &[
                    ("bbr1", 170.0), ("bbr_drain", 117.0), ("bbrplus", 139.0), ("bbr_hsr", 186.0),
                    ("tsunami", 182.0), ("bbr2", 225.0), ("cubic", 272.0), ("reno", 257.0),
                ],
            },
            Reading {
                name: "utilization by payload",
                metric: GOODPUT_SHARE,
                paper: &[
                    ("bbr1", 0.95), ("bbr_drain", 0.95), ("bbrplus", 0.95), ("bbr_hsr", 0.95),
                    ("tsunami", 0.95), ("bbr2", 0.97), ("cubic", 0.97), ("reno", 0.97),
                ],
            },
        ],
    },
    Study {
        title: "Competition with CUBIC (Tables 6 and 7)",
        experiment: Shipped {
            name: "competition",
            source: include_str!("../../../../../testbed/scenarios/zhang/competition.toml"),
            quick: part(&[CASE_1, ("flow.1.cca", TWO)], 0.02),
            on_sockets: Some(part(&[("case", &["1", "3"])], SOCKET_TIME)),
        },
        algorithms: "flow.1.cca",
        headlines: &[("case 1", &[CASE_1]), ("case 3", &[CASE_3])],
        readings: &[
            Reading {
                name: "throughput ratio",
                metric: RATIO,
                paper: &[
                    ("bbr1", 13.61), ("bbr_drain", 1.94), ("bbrplus", 1.48), ("bbr_hsr", 5.87),
                    ("tsunami", 26.08), ("bbr2", 1.65),
                ],
            },
            Reading {
                name: "Jain index",
                metric: JAIN,
                paper: &[
                    ("bbr1", 0.55), ("bbr_drain", 0.93), ("bbrplus", 0.98), ("bbr_hsr", 0.65),
                    ("tsunami", 0.4), ("bbr2", 0.96),
                ],
            },
            Reading { name: "share not taken by CUBIC", metric: FIRST_HALFS_SHARE, paper: &[] },
        ],
    },
];

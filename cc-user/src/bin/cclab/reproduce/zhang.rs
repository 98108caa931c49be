//! Zhang, "An Evaluation of BBR and its variants".

use crate::progress::Bar;
use cc_core::{summary, units};
use cclab::lab::{Engine, Simulator};
use cclab::report::{self, Chart, Figure, Page, Series, Table};

use super::{
    bench::{Bench, Shipped},
    edit::Part,
    findings::{Filter, Findings, JAIN, LINUX_MODEL, LOSS, Metric, SIMULATOR, Source},
};

/// Real runs take a quarter of the paper's time, which is still ten or more ProbeRTTs.
const SOCKET_TIME: f64 = 0.25;

const fn part(only: &'static Filter<'static>, time_scale: f64) -> Part {
    Part {
        only,
        time_scale,
        repeat: 1,
    }
}

const CASE_1: (&str, &[&str]) = ("case", &["1"]);
const CASE_3: (&str, &[&str]) = ("case", &["3"]);
const CASE_7: (&str, &[&str]) = ("case", &["7"]);
const LOSS_5: (&str, &[&str]) = ("link.loss", &["5%"]);
const TWO: &[&str] = &["bbr1", "bbr3"];

/// One figure of an experiment, and the paper's values of it at the study's headline point.
struct Reading {
    name: &'static str,
    metric: Metric,
    paper: &'static [(&'static str, f64)],
}

struct Study {
    title: &'static str,
    experiment: Shipped,
    /// The axis that sets the algorithm.
    algorithms: &'static str,
    /// The points that the headline tables show, which are those run on sockets.
    headlines: &'static [(&'static str, &'static Filter<'static>)],
    readings: &'static [Reading],
}

/// Jain's index over each flow's share of its max-min rate, since the flows live at different times.
const FAIRNESS: Metric = |summary| {
    let shares = summary
        .flows
        .iter()
        .map(|flow| Some(flow.throughput_bps? / flow.maxmin_bps?));
    summary::jain(&shares.collect::<Option<Vec<_>>>()?)
};
const DELAY_MS: Metric = |summary| {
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
const GOODPUT_SHARE: Metric = |summary| {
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
const RATIO: Metric = |summary| summary.throughput_ratio;
const LONG_OVER_SHORT: Metric =
    |summary| Some(summary.flows.get(1)?.throughput_bps? / summary.flows.first()?.throughput_bps?);
const FIRST_TWO_SHARE: Metric = |summary| {
    let sum = |flows: usize| {
        summary
            .flows
            .iter()
            .take(flows)
            .map(|flow| flow.throughput_bps)
            .sum::<Option<f64>>()
    };
    Some(sum(2)? / sum(4)?)
};

const FAIRNESS_STUDY: Study = Study {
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
const STUDIES: [Study; 5] = [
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
            Reading { name: "share not taken by CUBIC", metric: FIRST_TWO_SHARE, paper: &[] },
        ],
    },
];

pub fn reproduce(bench: &mut Bench) -> anyhow::Result<()> {
    let mut page = Page::new("Zhang, reproduced");
    for study in &STUDIES {
        let findings = bench.sweep(&study.experiment, &[LINUX_MODEL, SIMULATOR])?;
        page.heading(study.title);
        for reading in study.readings {
            let run = study
                .headlines
                .iter()
                .filter(|(_, filter)| findings.covers(filter));
            for (at, (point, filter)) in run.enumerate() {
                let paper = if at == 0 { reading.paper } else { &[] };
                let title = format!("{}, {point}: {}", study.title, reading.name);
                bench.headline(
                    &mut page,
                    &title,
                    study.headline(&findings, filter, reading.metric, paper),
                );
            }
        }
        if findings.values("case").len() > 1 {
            page.plot(study.experiment.name, study.by_case(&findings));
        }
    }

    let mut charts = Vec::new();
    for scenario in bench.scenarios(&FAIRNESS_STUDY.experiment, part(&[CASE_1], 1.0))? {
        let mut outcome = Simulator::default().run(&scenario, &mut Bar)?;
        outcome
            .trace
            .flows
            .iter_mut()
            .zip(1..)
            .for_each(|(flow, number)| flow.name = format!("flow {number}"));
        charts
            .push(report::plots::rate(&[("", &outcome)]).titled(scenario.flows[0].cca.to_string()));
    }
    page.heading("Rates in case 1 of Table 1, simulated")
        .plot("rates", Figure::grid(2, charts));
    page.paragraph(
        "Every case of every experiment is in the CSV files of the folders beside this page.",
    );
    bench.publish(&page)
}

impl Study {
    /// A column for each algorithm, and a row for the paper and for each source.
    fn headline(
        &self,
        findings: &Findings,
        filter: &Filter,
        metric: Metric,
        paper: &[(&str, f64)],
    ) -> Table {
        let algorithms = findings.values(self.algorithms);
        let mut table = Table::new([""].iter().chain(&algorithms));
        let mut row = |label: &str, value: &dyn Fn(&str) -> Option<f64>| {
            let cells = algorithms
                .iter()
                .map(|cca| Table::cell(value(cca), units::show_number));
            table.row([label.to_owned()].into_iter().chain(cells));
        };
        if !paper.is_empty() {
            row("paper", &|cca| {
                paper
                    .iter()
                    .find(|known| known.0 == cca)
                    .map(|known| known.1)
            });
        }
        for source in &findings.sources {
            row(source.label, &|cca| {
                findings.mean(
                    *source,
                    &[filter, &[(self.algorithms, &[cca][..])]].concat(),
                    metric,
                )
            });
        }
        table
    }

    /// Each reading against the case, simulated and predicted, at the highest loss if that is swept.
    fn by_case(&self, findings: &Findings) -> Figure {
        let cases = findings.values("case");
        let worst_loss: &Filter = if findings.values(LOSS_5.0).is_empty() {
            &[]
        } else {
            &[LOSS_5]
        };
        let panel = |reading: &Reading, source: Source| {
            let mut chart = Chart::new(source.label, "Case", reading.name)
                .x_names(&cases)
                .tight_y();
            for (at, cca) in findings.values(self.algorithms).into_iter().enumerate() {
                let points = cases.iter().zip(0..).filter_map(|(case, place)| {
                    let here: &Filter = &[("case", &[case]), (self.algorithms, &[cca])];
                    Some((
                        f64::from(place),
                        findings.mean(source, &[here, worst_loss].concat(), reading.metric)?,
                    ))
                });
                chart.add(Series::marked(cca, points).pattern(at % 3));
            }
            chart
        };
        Figure::grid(
            2,
            self.readings
                .iter()
                .flat_map(|reading| [SIMULATOR, LINUX_MODEL].map(|source| panel(reading, source))),
        )
    }
}

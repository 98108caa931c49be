//! Zhang, "An Evaluation of BBR and its variants".

mod claims;
mod studies;

use cc_core::{Result, units};

use self::{
    claims::Studies,
    studies::{CASE_1, FAIRNESS_STUDY, LOSS_5, Reading, STUDIES, Study, part},
};
use super::{
    bench::Bench,
    findings::{Filter, Findings, Metric},
    quantity::Quantity,
    report::Report,
    source::Source,
};
use crate::report::{Chart, Figure, Series, Table, plots};

pub(super) fn reproduce(mut bench: Bench) -> Result<Report> {
    let mut found = Studies::default();
    for (study, findings) in STUDIES.iter().zip(&mut found.0) {
        *findings = bench.sweep(&study.experiment, &[Source::LinuxModel, Source::Simulator])?;
    }
    let rates = rates(&mut bench)?;
    if bench.options.sockets.is_some() && !bench.options.quick {
        let note = "The runs on sockets last a quarter of the paper's time.";
        bench.warnings.push(note.to_owned());
    }

    let mut report = bench.into_report();
    report.judge(&claims::claims(), &found, &found.0[0].sources);
    for (study, findings) in STUDIES.iter().zip(&found.0) {
        study.add_to(&mut report, findings);
    }
    report
        .page
        .heading("Rates in case 1 of Table 1, simulated")
        .plot("rates", rates)
        .paragraph(
            "Every case of every experiment is in the CSV files of the folders beside this page.",
        );
    Ok(report)
}

fn rates(bench: &mut Bench) -> Result<Figure> {
    let (simulator, mut charts) = (bench.engine(Source::Simulator)?, Vec::new());
    for scenario in bench.scenarios(&FAIRNESS_STUDY.experiment, part(&[CASE_1], 1.0))? {
        let mut outcome = simulator.run(&scenario, bench.progress)?;
        for (flow, number) in outcome.trace.flows.iter_mut().zip(1..) {
            flow.name = format!("flow {number}");
        }
        charts.push(plots::rate(&[("", &outcome)]).titled(scenario.flows[0].cca.to_string()));
    }
    Ok(Figure::grid(2, charts))
}

impl Study {
    fn add_to(&self, report: &mut Report, findings: &Findings) {
        report.page.heading(self.title);
        for reading in self.readings {
            let run = self
                .headlines
                .iter()
                .filter(|(_, filter)| findings.covers(filter));
            for (at, (point, filter)) in run.enumerate() {
                let paper = if at == 0 && !report.is_quick() {
                    reading.paper
                } else {
                    &[]
                };
                let title = format!("{}, {point}: {}", self.title, reading.name);
                report.headline(
                    &title,
                    self.headline(findings, filter, reading.metric, paper),
                );
            }
        }
        if findings.values("case").len() > 1 {
            report
                .page
                .plot(self.experiment.name, self.by_case(findings));
        }
    }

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
        let mut row = |label: &str, value: &dyn Fn(&str) -> Quantity| {
            let cells = algorithms
                .iter()
                .map(|cca| value(cca).cell(units::show_number));
            table.row([label.to_owned()].into_iter().chain(cells));
        };
        if !paper.is_empty() {
            row("paper", &|cca| {
                let known = paper.iter().find(|known| known.0 == cca);
                Quantity::of(known.map(|known| known.1))
            });
        }
        for source in &findings.sources {
            row(source.label(), &|cca| {
                findings.mean(
                    *source,
                    &[filter, &[(self.algorithms, &[cca][..])]].concat(),
                    metric,
                )
            });
        }
        table
    }

    /// Each reading against the case, simulated and predicted, at the highest random loss.
    fn by_case(&self, findings: &Findings) -> Figure {
        let cases = findings.values("case");
        let worst_loss: &Filter = if findings.values(LOSS_5.0).is_empty() {
            &[]
        } else {
            &[LOSS_5]
        };
        let panel = |reading: &Reading, source: Source| {
            let mut chart = Chart::new(source.label(), "Case", reading.name)
                .x_names(&cases)
                .tight_y();
            for (at, cca) in findings.values(self.algorithms).into_iter().enumerate() {
                let points = cases.iter().zip(0..).filter_map(|(case, place)| {
                    let here: &Filter = &[("case", &[case]), (self.algorithms, &[cca])];
                    Some((
                        f64::from(place),
                        findings
                            .mean(source, &[here, worst_loss].concat(), reading.metric)
                            .value?,
                    ))
                });
                chart.add(Series::marked(cca, points).pattern(at % 3));
            }
            chart
        };
        Figure::grid(
            2,
            self.readings.iter().flat_map(|reading| {
                [Source::Simulator, Source::LinuxModel].map(|source| panel(reading, source))
            }),
        )
    }
}

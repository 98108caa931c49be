//! The figures that show single runs over time: 1, 2, 4, 5, 11 and 12.

use cc_core::{Outcome, Result, experiment::Experiment};
use cc_model::fluid::Model;

use crate::{
    lab::{
        engine::Engine,
        models::{Fluid, Simulator},
        papers::{
            bench::{Bench, Shipped},
            part::Part,
            source::Source,
        },
    },
    report::{Figure, Named, plots},
};

const SINGLE_FLOW: Shipped = Shipped {
    name: "single-flow",
    source: include_str!("../../../../../testbed/scenarios/scherrer/single-flow.toml"),
    quick: Part {
        only: &[("mix", &["bbr1"]), ("link.queue", &["droptail"])],
        time_scale: 0.05,
        repeat: 1,
    },
    on_sockets: None,
};
const COMPETITION: Shipped = Shipped {
    name: "competition",
    source: include_str!("../../../../../testbed/scenarios/scherrer/competition.toml"),
    quick: Part {
        time_scale: 0.1,
        ..Part::WHOLE
    },
    on_sockets: None,
};
/// Long enough for one ProbeRTT of BBRv1.
const TRACE_ON_SOCKETS_S: f64 = 12.0;

/// A figure with its heading and the name of its file.
pub(super) type Plot = (String, String, Figure);

/// A scenario's traces: on sockets if asked for and otherwise simulated, then in both models.
fn trace(
    bench: &mut Bench,
    name: &str,
    scenario: &Experiment,
) -> Result<Vec<(&'static str, Outcome)>> {
    let packets = if bench.options.sockets.is_some() {
        let short = scenario.edit(|spec| {
            let duration_s = spec.duration_s.min(TRACE_ON_SOCKETS_S);
            spec.duration_s = duration_s;
            spec.flows
                .iter_mut()
                .for_each(|flow| flow.stop_s = duration_s);
        })?;
        (Source::Sockets.label(), bench.measure(name, &short)?)
    } else {
        (
            Source::Simulator.label(),
            Simulator::default().run(scenario, bench.progress)?,
        )
    };
    let mut paper = Fluid::new(Model::Paper);
    paper.variables = true;
    Ok(vec![
        packets,
        (
            Source::PaperModel.label(),
            paper.run(scenario, bench.progress)?,
        ),
        (
            Source::LinuxModel.label(),
            Fluid::default().run(scenario, bench.progress)?,
        ),
    ])
}

fn labelled<'a>(traces: &'a [(&'static str, Outcome)]) -> Vec<Named<'a>> {
    traces
        .iter()
        .map(|(label, outcome)| (*label, outcome))
        .collect()
}

pub(super) fn figures(bench: &mut Bench) -> Result<Vec<Plot>> {
    let mut figures = Vec::new();
    let mut add = |number: u32, suffix: &str, caption: &str, figure: Figure| {
        let heading = format!("Figure {number}: {caption}");
        figures.push((heading, format!("figure-{number}{suffix}"), figure));
    };
    for scenario in bench.scenarios(&COMPETITION, Part::WHOLE)? {
        let traces = trace(bench, COMPETITION.name, &scenario)?;
        add(
            1,
            "",
            "Reno against BBRv1",
            plots::rate(&labelled(&traces)).into(),
        );
    }
    let scenarios = bench.scenarios(&SINGLE_FLOW, Part::WHOLE)?;
    for (cca, number) in [("bbr1", 4), ("bbr2", 5), ("reno", 11), ("cubic", 12)] {
        let mut columns = Vec::new();
        for scenario in scenarios
            .iter()
            .filter(|scenario| scenario.flows[0].cca.to_string() == cca)
        {
            let queue = scenario.links[0].queue.name();
            let traces = trace(bench, &format!("{cca}-{queue}"), scenario)?;
            let results = labelled(&traces);
            if columns.is_empty() && cca.starts_with("bbr") {
                let caption = format!("the variables of the paper's model of {cca}");
                add(
                    2,
                    &format!("-{cca}"),
                    &caption,
                    Figure::grid(2, plots::variables(&results)),
                );
            }
            let charts = [plots::rate, plots::queue, plots::loss, plots::rtt];
            columns.push(charts.map(|chart| chart(&results).titled(queue)));
        }
        if !columns.is_empty() {
            let by_row =
                (0..4).flat_map(|row| columns.iter().map(move |column| column[row].clone()));
            add(
                number,
                "",
                &format!("one flow of {cca}"),
                Figure::grid(columns.len(), by_row),
            );
        }
    }
    Ok(figures)
}

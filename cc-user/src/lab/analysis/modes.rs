//! BBR's phases as identified in a trace, as a table and a plot.

use cc_core::{Remedy, Result, fail, text, trace::FlowTrace};
use cc_model::analyze::modes::{self, Fit, Input, Method, Modes};

use crate::report::{Chart, Figure, Series, Table};

/// The flow called `name`, or else the first that entered ProbeRTT.
pub(super) fn choose<'a>(flows: &'a [FlowTrace], name: Option<&str>) -> Result<&'a FlowTrace> {
    let found = flows
        .iter()
        .find(|flow| name.map_or_else(|| modes::has_probe_rtt(flow), |name| flow.name == name));
    match (found, name) {
        (Some(flow), _) => Ok(flow),
        (None, Some(name)) => {
            fail!(
                Invalid,
                "there is no flow `{name}`";
                "{}", text::suggest(name, flows.iter().map(|flow| flow.name.as_str()))
            )
        }
        (None, None) => {
            fail!(
                Invalid,
                "no flow was recorded in ProbeRTT";
                "run or record BBR for 25s or more";
                Remedy::engine("netns")
            )
        }
    }
}

fn names(fit: &Fit) -> [&'static str; 2] {
    let method = match fit.method {
        Method::KLinreg => "k-LinReg",
        Method::KMeans => "k-means",
    };
    let input = match fit.input {
        Input::Throughput => "throughput",
        Input::State => "throughput and state",
    };
    [method, input]
}

pub(super) fn table(found: &Modes) -> Table {
    let mut table = Table::new([
        "method",
        "input",
        "modes",
        "residual",
        "agreement",
        "ProbeRTT F1",
        "ProbeBW in one mode",
    ]);
    for fit in &found.fits {
        let scores = [
            fit.residual,
            fit.agreement,
            fit.probe_rtt_f1,
            fit.probe_bw_in_one_mode,
        ];
        let cells = names(fit)
            .map(String::from)
            .into_iter()
            .chain([fit.modes.to_string()]);
        table.row(cells.chain(scores.map(|score| format!("{score:.2}"))));
    }
    table
}

pub(super) fn figure(found: &Modes) -> Figure {
    let top_mbps = found
        .samples
        .iter()
        .map(|sample| sample.rate_bps / 1e6)
        .fold(0.0, f64::max);
    let probing = found
        .samples
        .chunk_by(|a, b| a.in_probe_rtt == b.in_probe_rtt)
        .filter(|run| run[0].in_probe_rtt);
    let probing: Vec<_> = probing
        .map(|run| (run[0].time_s..run[run.len() - 1].time_s, 0.0..top_mbps))
        .collect();
    let chart = |fit: &Fit| {
        let title = format!("{} on {}", names(fit)[0], names(fit)[1]);
        let mut chart = Chart::new(title, "Time (s)", "Rate (Mbit/s)");
        chart.add(Series::boxes("true ProbeRTT", probing.clone()).colour(Series::GREY));
        for mode in 0..fit.modes {
            let members = found
                .samples
                .iter()
                .zip(&fit.assignment)
                .filter(|(_, assigned)| **assigned == mode);
            let points = members.map(|(sample, _)| (sample.time_s, sample.rate_bps / 1e6));
            chart.add(Series::points(format!("mode {}", mode + 1), points).colour(mode));
        }
        chart
    };
    let cases = [Method::KLinreg, Method::KMeans]
        .map(|method| [Input::Throughput, Input::State].map(|input| found.best(input, method)));
    Figure::grid(2, cases.into_iter().flatten().flatten().map(chart))
}

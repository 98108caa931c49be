//! Stability, as tables and plots.

use std::f64::consts::PI;

use cc_core::units::{show_number, show_share, show_time};
use cc_model::analyze::{Axis, Basin, Stability, bbr, mwli};

use super::layout::{Listing, MAX_ROWS, Plots, facts, guide, yes_or_no};
use crate::report::{Chart, Figure, Series, Table};

pub(super) fn tables(stability: &Stability, with_map: bool) -> Vec<Listing> {
    let (mut tables, map) = match stability {
        Stability::Bbr(bbr) => (bbr_tables(bbr), &bbr.map),
        Stability::Mwli(mwli) => (mwli_tables(mwli), &mwli.map),
    };
    tables.extend(
        map.as_ref()
            .filter(|_| with_map)
            .map(|map| map_table(map).into()),
    );
    tables
}

pub(super) fn plots(stability: &Stability) -> Plots {
    let (mut plots, map) = match stability {
        Stability::Bbr(bbr) => (bbr_plots(bbr), &bbr.map),
        Stability::Mwli(mwli) => (mwli_plots(mwli), &mwli.map),
    };
    plots.extend(map.as_ref().map(|map| ("map", map_chart(map).into())));
    plots
}

fn bbr_tables(answer: &bbr::Stability) -> Vec<Listing> {
    let mut eigenvalues = Table::new(["eigenvalue (1/s)", "multiplicity", "time constant"]);
    for value in answer.eigenvalues.iter().take(MAX_ROWS) {
        let imaginary = if value.im == 0.0 {
            String::new()
        } else {
            format!(" {:+.3}i", value.im)
        };
        eigenvalues.row([
            show_number(value.re) + &imaginary,
            value.multiplicity.to_string(),
            Table::cell((value.re < 0.0).then(|| -1.0 / value.re), show_time),
        ]);
    }
    let eigenvalues = Listing::first(eigenvalues, MAX_ROWS, answer.eigenvalues.len());
    let overview = [
        ("stable", Some(yes_or_no(answer.stable))),
        (
            "time constant, by eigenvalue",
            Some(show_time(answer.time_constant_s)),
        ),
        (
            "time constant, by integration",
            answer.integrated_time_constant_s.map(show_time),
        ),
        ("convergence to 1%", Some(show_time(answer.convergence_s))),
    ];
    vec![facts(answer.model, overview).into(), eigenvalues]
}

fn bbr_plots(answer: &bbr::Stability) -> Plots {
    let place = |point: &bbr::Point| (point.total_estimate, 1e3 * point.queue_delay_s);
    let mut portrait = Chart::new(
        "Phase portrait",
        "Sum of the estimates over the link's rate",
        "Queueing delay (ms)",
    );
    for path in &answer.portrait {
        portrait.add(Series::line("trajectories", path.iter().map(place)).colour(0));
    }
    portrait.add(
        Series::points("starts", answer.portrait.iter().map(|path| place(&path[0]))).colour(0),
    );
    portrait.add(
        Series::points("equilibrium", [place(&answer.equilibrium)])
            .colour(1)
            .pattern(1),
    );

    let over_time = |label, get: fn(&bbr::Point) -> f64| {
        Series::line(
            label,
            answer
                .trajectory
                .iter()
                .map(|point| (point.time_s, get(point))),
        )
    };
    let estimates = Chart::new(
        "Bandwidth estimates",
        "Time (s)",
        "Share of the link's rate",
    )
    .with(over_time("sum", |point| point.total_estimate))
    .with(over_time("first flow", |point| point.first_estimate));
    let mut distance = Chart::new(
        "Distance from the equilibrium",
        "Time (s)",
        "Relative distance",
    )
    .log_y()
    .with(over_time("integrated", |point| point.distance).colour(2));
    if let Some(last) = answer.trajectory.last() {
        let start = (
            0.0,
            last.distance * (last.time_s / answer.time_constant_s).exp(),
        );
        let decay = Series::line("slowest eigenvalue", [start, (last.time_s, last.distance)]);
        distance.add(decay.colour(Series::GREY).dashed());
    }
    vec![
        ("portrait", portrait.into()),
        ("trajectory", Figure::grid(2, [estimates, distance])),
    ]
}

fn mwli_tables(answer: &mwli::Stability) -> Vec<Listing> {
    let lyapunov = answer.lyapunov;
    let overview = [
        ("locally stable", Some(yes_or_no(answer.stable))),
        (
            "window at the fixed point",
            Some(format!("{} pkt", show_number(answer.fixed_point.cwnd_pkt))),
        ),
        (
            "time between losses",
            Some(show_time(answer.fixed_point.since_loss_s)),
        ),
        (
            "Lyapunov function",
            lyapunov.map(|v| {
                format!(
                    "{} x1^2 + {} x2^4",
                    show_number(v.x1_weight),
                    show_number(v.x2_weight)
                )
            }),
        ),
        (
            "least eigenvalue of Q",
            lyapunov.map(|v| format!("{:.2e}", v.lambda_min)),
        ),
        (
            "bound on the distance",
            answer
                .trajectory
                .last()
                .and_then(|last| last.bound)
                .map(show_number),
        ),
        (
            "distance at the end",
            lyapunov
                .and(answer.trajectory.last())
                .map(|last| format!("{:.2e}", last.norm)),
        ),
    ];
    let mut nyquist = Table::new([
        "RTT scaling",
        "regime",
        "time between losses",
        "gain",
        "at most pi/2",
        "stable",
    ]);
    for each in &answer.nyquist {
        nyquist.row([
            each.rtt_scaling
                .map_or(Table::UNKNOWN.to_owned(), yes_or_no),
            each.regime.replace('_', " "),
            show_time(each.fixed_point.since_loss_s),
            show_number(each.gain),
            yes_or_no(each.sufficient),
            yes_or_no(each.stable),
        ]);
    }
    vec![
        facts(answer.model, overview).into(),
        nyquist.known_columns().into(),
    ]
}

fn mwli_plots(answer: &mwli::Stability) -> Plots {
    let contour =
        (!answer.nyquist.is_empty()).then(|| ("nyquist", nyquist_chart(&answer.nyquist).into()));
    [("trajectory", mwli_trajectory(answer))]
        .into_iter()
        .chain(contour)
        .collect()
}

pub(in crate::lab) fn mwli_trajectory(answer: &mwli::Stability) -> Figure {
    let end_s = answer.trajectory.last().map_or(0.0, |last| last.time_s);
    let over_time = |label, get: fn(&mwli::Point) -> Option<f64>| {
        Series::line(
            label,
            answer
                .trajectory
                .iter()
                .filter_map(|point| Some((point.time_s, get(point)?))),
        )
    };
    let chart = |title, y_label| Chart::new(title, "Time (s)", y_label);
    let mut panels = vec![
        chart("Window", "Packets")
            .tight_y()
            .with(over_time("model", |point| Some(point.cwnd_pkt)))
            .with(guide("fixed point", end_s, answer.fixed_point.cwnd_pkt)),
        chart("Time since a loss", "Seconds")
            .with(over_time("model", |point| Some(point.since_loss_s)))
            .with(guide("fixed point", end_s, answer.fixed_point.since_loss_s)),
    ];
    if answer.lyapunov.is_some() {
        let bound = over_time("bound (18)", |point| point.bound).colour(1);
        panels.extend([
            chart("Lyapunov function (17)", "V")
                .log_y()
                .with(over_time("model", |point| point.lyapunov)),
            chart("Distance from the fixed point", "Norm")
                .log_y()
                .with(over_time("model", |point| Some(point.norm)))
                .with(bound),
        ]);
    }
    Figure::grid(2, panels)
}

fn nyquist_chart(loops: &[mwli::Nyquist]) -> Chart {
    let mut chart = Chart::new(
        "Nyquist contour: unstable if it circles -1",
        "Real part",
        "Imaginary part",
    );
    for each in loops {
        let label = match each.rtt_scaling {
            Some(true) => "with RTT scaling",
            Some(false) => "without RTT scaling",
            None => "contour",
        };
        // From before the first crossing of the negative axis, through three turns.
        let angles = (20..600).map(|step| f64::from(step) * PI / 100.0);
        chart.add(Series::line(label, angles.map(|angle| each.contour(angle))));
    }
    chart.with(Series::points("-1", [(-1.0, 0.0)]).colour(Series::GREY))
}

/// One character for each point, with the highest `y` at the top.
fn map_table(map: &Basin) -> Table {
    let ends = [map.x.values.first(), map.x.values.last()]
        .map(|end| Table::cell(end.copied(), show_number));
    let mut table = Table::new([
        map.y.name.to_owned(),
        format!("{}, {} to {}", map.x.name, ends[0], ends[1]),
    ]);
    for (y, row) in map.y.values.iter().zip(&map.settling_s).rev() {
        table.row([
            show_number(*y),
            row.iter()
                .map(|cell| if cell.is_some() { "o " } else { "x " })
                .collect(),
        ]);
    }
    table.row([
        Table::UNKNOWN.to_owned(),
        format!("o converges ({}), x does not", show_share(map.converged)),
    ]);
    table
}

pub(in crate::lab) fn map_chart(map: &Basin) -> Chart {
    let names = |axis: &Axis| {
        axis.values
            .iter()
            .copied()
            .map(show_number)
            .collect::<Vec<_>>()
    };
    Chart::new(
        "Initial conditions that converge (blank: those that do not)",
        map.x.name,
        map.y.name,
    )
    .heat_map("Time to settle (s)", map.settling_s.clone())
    .x_names(names(&map.x))
    .y_names(names(&map.y))
}

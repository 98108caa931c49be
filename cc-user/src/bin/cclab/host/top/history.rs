//! Draws the chosen flow's history: its phases, its own variables and its charts.

use std::{collections::VecDeque, ops::Range};

use cc_core::units;
use cclab::controller::Flow;
use ratatui::{
    Frame,
    layout::{Constraint, Layout, Rect},
    style::{Color, Stylize},
    symbols::Marker,
    text::{Line, Span},
    widgets::{Axis, Block, Borders, Chart, Dataset, GraphType},
};

use super::state::Point;
use crate::host::flows::{self, Column};

/// The least room in which a chart says something.
const CHART_COLUMNS: u16 = 36;
/// Cyan and yellow stay apart for colour-blind readers.
const COLOURS: [Color; 2] = [Color::Cyan, Color::Yellow];

type Reading = Box<dyn Fn(&Flow) -> Option<f64>>;

/// One chart of the history.
struct Plot {
    lines: Vec<(&'static str, Reading)>,
    show: Box<dyn Fn(f64) -> String>,
}

/// The charts of every flow, and then one for each of this one's own variables.
fn plots(flow: &Flow) -> Vec<Plot> {
    type Usual = (&'static str, fn(&Flow) -> Option<f64>);
    let usual = |lines: [Usual; 2], show: fn(f64) -> String| Plot {
        lines: lines
            .map(|(name, read)| (name, Box::new(read) as Reading))
            .into(),
        show: Box::new(show),
    };
    let mut plots = vec![
        usual(
            [
                ("goodput", |it| it.goodput_bps),
                ("estimate", |it| it.bandwidth_bps),
            ],
            units::show_rate,
        ),
        usual(
            [("RTT", |it| it.rtt_s), ("min RTT", |it| it.min_rtt_s)],
            units::show_time,
        ),
        usual(
            [
                ("cwnd", |it| it.cwnd_pkt),
                ("inflight", |it| it.inflight_pkt),
            ],
            |packets| format!("{packets:.0} pkt"),
        ),
    ];
    plots.extend(flow.variables.variables.iter().map(|variable| {
        // Not by its place, since the flow may have switched algorithms.
        let read = move |it: &Flow| Some(it.variables.values().find(|it| it.0 == variable)?.1);
        Plot {
            lines: vec![(variable.name, Box::new(read))],
            show: Box::new(|value| flows::show(variable, value)),
        }
    }));
    plots
}

/// Draws as many charts as fit, from the `first` or from the start if there is no such chart.
/// Returns which they were.
pub(super) fn draw(
    frame: &mut Frame,
    area: Rect,
    points: &VecDeque<Point>,
    is_closed: bool,
    first: usize,
) -> Range<usize> {
    let Some(Point { flow, .. }) = points.back().filter(|_| !area.is_empty()) else {
        return first..first;
    };
    let closed = if is_closed { "closed: " } else { "" };
    let title = format!(
        "{closed}{} → {} {} ",
        flow.local, flow.remote, flow.algorithm
    );
    let block = Block::new().borders(Borders::TOP).title(title.bold());
    let [phases, variables, charts] = block.inner(area).layout(&Layout::vertical([
        Constraint::Length(1),
        Constraint::Length((!flow.variables.has_no_variables()).into()),
        Constraint::Fill(1),
    ]));
    frame.render_widget(block, area);
    frame.render_widget(recent_phases(points, phases.width.into()), phases);
    frame.render_widget(whole_values(flow, variables.width.into()), variables);

    let plots = plots(flow);
    let first = if first < plots.len() { first } else { 0 };
    let count = usize::from(area.width / CHART_COLUMNS).clamp(1, plots.len() - first);
    let areas = Layout::horizontal(vec![Constraint::Fill(1); count])
        .spacing(2)
        .split(charts);
    for (plot, area) in plots[first..].iter().zip(areas.iter()) {
        draw_plot(frame, *area, plot, points);
    }
    first..first + count
}

/// As many of its own variables as fit. A number cut short would mislead.
fn whole_values(flow: &Flow, room: usize) -> String {
    let mut text = Column::Variables.cell(flow);
    while text.len() > room {
        text.truncate(text.rfind(", ").unwrap_or(0));
    }
    text
}

/// As many of the latest phases as fit, oldest first.
fn recent_phases(points: &VecDeque<Point>, room: usize) -> String {
    let mut phases: Vec<&str> = points.iter().filter_map(|point| point.flow.phase).collect();
    phases.dedup();
    let texts = (0..phases.len())
        .rev()
        .map(|from| format!("phases: {}", phases[from..].join(" > ")));
    texts
        .take_while(|text| text.len() <= room)
        .last()
        .unwrap_or_default()
}

fn draw_plot(frame: &mut Frame, area: Rect, plot: &Plot, points: &VecDeque<Point>) {
    let now_s = points.back().map_or(0.0, |point| point.time_s);
    let first_s = points.front().map_or(now_s, |point| point.time_s);
    let span_s = (now_s - first_s).ceil().max(1.0);
    let lines = Vec::from_iter(plot.lines.iter().map(|(_, read)| {
        let point = |it: &Point| Some((it.time_s - now_s, read(&it.flow)?));
        Vec::from_iter(points.iter().filter_map(point))
    }));
    let values = || lines.iter().flatten().map(|point| point.1);
    let (low, peak) = (values().fold(0.0, f64::min), values().fold(0.0, f64::max));
    let names = plot
        .lines
        .iter()
        .zip(&lines)
        .zip(COLOURS)
        .filter(|((_, line), _)| !line.is_empty());
    let legend = names.map(|(((name, _), _), colour)| Span::from(format!("─ {name}  ")).fg(colour));
    let datasets = lines.iter().zip(COLOURS).rev().map(|(line, colour)| {
        let dataset = Dataset::default()
            .marker(Marker::Braille)
            .graph_type(GraphType::Line);
        dataset.fg(colour).data(line)
    });
    let times = [format!("-{span_s:.0} s"), "now".to_owned()];
    let bottom = if low < 0.0 {
        (plot.show)(low)
    } else {
        "0".to_owned()
    };
    let y_axis = Axis::default().bounds([low, peak.max(f64::MIN_POSITIVE)]);
    let chart = Chart::new(datasets.collect())
        .block(Block::new().title(Line::from_iter(legend)))
        .x_axis(Axis::default().bounds([-span_s, 0.0]).labels(times))
        .y_axis(y_axis.labels([bottom, (plot.show)(peak)]));
    frame.render_widget(chart, area);
}

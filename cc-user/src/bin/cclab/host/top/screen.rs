//! Draws `top` on a terminal of any size.

use std::collections::VecDeque;

use cc_core::{text::counted, units};
use cclab::controller::Flow;
use ratatui::{
    Frame,
    layout::{Constraint, Layout, Rect},
    style::{Color, Style, Stylize},
    symbols::Marker,
    text::{Line, Span},
    widgets::{Axis, Block, Borders, Chart, Dataset, GraphType, Row, Table, TableState},
};
use unicode_width::UnicodeWidthStr;

use super::state::{Point, State};
use crate::host::flows::Column;

/// The order in which columns get room.
const PRIORITY: [Column; 16] = [
    Column::Remote,
    Column::Goodput,
    Column::Algorithm,
    Column::Rtt,
    Column::Phase,
    Column::Bandwidth,
    Column::Cwnd,
    Column::Local,
    Column::Retrans,
    Column::Pacing,
    Column::MinRtt,
    Column::Inflight,
    Column::InflightHi,
    Column::InflightLo,
    Column::Netns,
    Column::Acked,
];
const GAP: usize = 2;
/// The least room in which a chart says something.
const CHART_COLUMNS: u16 = 36;
const HISTORY_ROWS: u16 = 7;
/// Cyan and yellow stay apart for colour-blind readers.
const COLOURS: [Color; 2] = [Color::Cyan, Color::Yellow];

type Reading = fn(&Point) -> Option<f64>;

/// One chart of the history.
struct Plot {
    lines: [(&'static str, Reading); 2],
    show: fn(f64) -> String,
}

const PLOTS: [Plot; 3] = [
    Plot {
        lines: [
            ("goodput", |at| at.flow.goodput_bps),
            ("estimate", |at| at.flow.bandwidth_bps),
        ],
        show: units::show_rate,
    },
    Plot {
        lines: [
            ("RTT", |at| at.flow.rtt_s),
            ("min RTT", |at| at.flow.min_rtt_s),
        ],
        show: units::show_time,
    },
    Plot {
        lines: [
            ("cwnd", |at| at.flow.cwnd_pkt),
            ("inflight", |at| at.flow.inflight_pkt),
        ],
        show: |packets| format!("{packets:.0} pkt"),
    },
];

pub fn draw(frame: &mut Frame, state: &mut State) {
    let height = frame.area().height;
    let history_rows = Some(height * 2 / 5)
        .filter(|rows| *rows >= HISTORY_ROWS)
        .unwrap_or(0);
    let [head, list, history, keys] = frame.area().layout(&Layout::vertical([
        Constraint::Length(1),
        Constraint::Fill(1),
        Constraint::Length(history_rows),
        Constraint::Length((height > 4).into()),
    ]));
    let title = format!(
        "{}{}, by {}{}",
        if state.is_paused { "PAUSED  " } else { "" },
        counted(state.flows.len(), "flow"),
        state.order.sort.title(),
        if state.order.reverse {
            ", reversed"
        } else {
            ""
        },
    );
    frame.render_widget(title.bold(), head);
    draw_list(frame, list, state);
    if let Some(points) = state.history() {
        draw_history(frame, history, points, state.row().is_none());
    }
    frame.render_widget("q quit  ↑↓ flow  ←→ sort  r reverse  p pause".dim(), keys);
}

fn draw_list(frame: &mut Frame, area: Rect, state: &mut State) {
    state.page = usize::from(area.height.saturating_sub(1)).max(1);
    let row = state.row();
    state.scroll = state
        .scroll
        .min(state.flows.len().saturating_sub(state.page));
    if let Some(row) = row {
        state.scroll = state
            .scroll
            .clamp((row + 1).saturating_sub(state.page), row);
    }
    let shown = &state.flows[state.scroll..state.flows.len().min(state.scroll + state.page)];
    let columns = fit(state, shown, area.width.into());
    let aligned = |column: Column, text: String| match column.is_text() {
        true => Line::from(text.replace(char::is_control, " ")),
        false => Line::from(text).right_aligned(),
    };
    let header = columns.iter().map(|&(column, _)| {
        let title = aligned(column, column.title().to_owned());
        if column == state.order.sort {
            title.underlined()
        } else {
            title
        }
    });
    let cells = |flow| Row::new(columns.iter().map(|&(it, _)| aligned(it, it.cell(flow))));
    let table = Table::new(
        shown.iter().map(cells),
        columns.iter().map(|it| it.1 as u16),
    )
    .header(Row::new(header).bold())
    .column_spacing(GAP as u16)
    .row_highlight_style(Style::new().reversed());
    let mut selected = TableState::new().with_selected(row.map(|row| row - state.scroll));
    frame.render_stateful_widget(table, area, &mut selected);
}

/// The columns that fit whole, with their widths. A number cut short would mislead.
fn fit(state: &State, shown: &[Flow], mut room: usize) -> Vec<(Column, usize)> {
    let useful = Column::useful(&state.flows);
    let mut wanted = PRIORITY.to_vec();
    wanted.sort_by_key(|column| *column != PRIORITY[0] && *column != state.order.sort);
    let mut columns = Vec::new();
    room += GAP;
    for column in wanted.into_iter().filter(|column| useful.contains(column)) {
        // Room for the longest value keeps the columns still as the values change.
        let longest = match column {
            Column::Goodput | Column::Bandwidth | Column::Pacing => "9.99 Gbit/s",
            Column::MinRtt | Column::Rtt => "9.99 ms",
            Column::Phase => "probe_rtt",
            _ => column.title(),
        };
        let cells = shown.iter().map(|flow| column.cell(flow).width());
        let width = cells.fold(longest.len(), usize::max);
        if let Some(left) = room.checked_sub(width + GAP) {
            room = left;
            columns.push((column, width));
        }
    }
    columns.sort_by_key(|(column, _)| *column as usize);
    columns
}

fn draw_history(frame: &mut Frame, area: Rect, points: &VecDeque<Point>, is_closed: bool) {
    let Some(Point { flow, .. }) = points.back().filter(|_| !area.is_empty()) else {
        return;
    };
    let closed = if is_closed { "closed: " } else { "" };
    let title = format!(
        "{closed}{} → {} {} ",
        flow.local, flow.remote, flow.algorithm
    );
    let block = Block::new().borders(Borders::TOP).title(title.bold());
    let rows = Layout::vertical([Constraint::Length(1), Constraint::Fill(1)]);
    let [phases, charts] = block.inner(area).layout(&rows);
    frame.render_widget(block, area);
    frame.render_widget(recent_phases(points, phases.width.into()), phases);
    let count = usize::from(area.width / CHART_COLUMNS).clamp(1, PLOTS.len());
    let areas = Layout::horizontal(vec![Constraint::Fill(1); count])
        .spacing(2)
        .split(charts);
    for (plot, area) in PLOTS.iter().zip(areas.iter()) {
        draw_plot(frame, *area, plot, points);
    }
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
    let span_s = points
        .front()
        .map_or(0.0, |point| now_s - point.time_s)
        .ceil()
        .max(1.0);
    let lines = plot.lines.map(|(_, read)| {
        Vec::from_iter(
            points
                .iter()
                .filter_map(|it| Some((it.time_s - now_s, read(it)?))),
        )
    });
    let peak = lines
        .iter()
        .flatten()
        .map(|point| point.1)
        .fold(0.0, f64::max);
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
    let values = ["0".to_owned(), (plot.show)(peak)];
    let chart = Chart::new(datasets.collect())
        .block(Block::new().title(Line::from_iter(legend)))
        .x_axis(Axis::default().bounds([-span_s, 0.0]).labels(times))
        .y_axis(
            Axis::default()
                .bounds([0.0, peak.max(f64::MIN_POSITIVE)])
                .labels(values),
        );
    frame.render_widget(chart, area);
}

#[cfg(test)]
mod tests {
    use ratatui::{Terminal, backend::TestBackend, crossterm::event::KeyCode};

    use super::*;
    use crate::host::flows::{Order, tests::flow};

    fn screen(flows: u16, width: u16, height: u16) -> String {
        let mut state = State::new(Order {
            sort: Column::Bandwidth,
            reverse: false,
        });
        for time_s in [0.0, 0.5] {
            state.update(
                (0..flows).map(|port| flow(port, Some(96.4e6))).collect(),
                time_s,
            );
        }
        state.press(KeyCode::End);
        let mut terminal = Terminal::new(TestBackend::new(width, height)).unwrap();
        terminal.draw(|frame| draw(frame, &mut state)).unwrap();
        // The test backend cannot print a screen without columns.
        if width == 0 {
            return String::new();
        }
        terminal.backend().to_string()
    }

    #[test]
    fn a_narrow_screen_drops_whole_columns() {
        let (wide, narrow) = (screen(50, 140, 30), screen(50, 40, 30));
        for shown in [
            "[2001:db8::2]:443",
            "96.4 Mbit/s",
            "goodput",
            "192.0.2.1:49 →",
        ] {
            assert!(
                wide.contains(shown) && narrow.contains(shown),
                "{shown}\n{narrow}"
            );
        }
        assert!(wide.contains("retrans") && !narrow.contains("retrans"));
    }

    #[test]
    fn every_size_can_be_drawn() {
        for (width, height) in [0, 1, 2, 9, 37]
            .into_iter()
            .flat_map(|w| [0, 1, 3, 18].map(|h| (w, h)))
        {
            for flows in [0, 3] {
                let fits = width >= 9 && height > 0;
                assert!(screen(flows, width, height).contains(&format!("{flows} flows")) || !fits);
            }
        }
    }
}

//! Draws `top` on a terminal of any size.

use cc_core::text::counted;
use cclab::controller::Flow;
use ratatui::{
    Frame,
    layout::{Constraint, Layout, Rect},
    style::{Style, Stylize},
    text::Line,
    widgets::{Row, Table, TableState},
};
use unicode_width::UnicodeWidthStr;

use super::{history, state::State};
use crate::host::flows::Column;

/// The order in which columns get room.
const PRIORITY: [Column; 17] = [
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
    Column::Variables,
];
const GAP: usize = 2;
const HISTORY_ROWS: u16 = 7;

pub(super) fn draw(frame: &mut Frame, state: &mut State) {
    let height = frame.area().height;
    let history_rows = Some(height * 2 / 5)
        .filter(|rows| *rows >= HISTORY_ROWS)
        .unwrap_or(0);
    let [head, list, below, keys] = frame.area().layout(&Layout::vertical([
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
        let is_closed = state.row().is_none();
        state.charts = history::draw(frame, below, points, is_closed, state.charts.start);
    }
    frame.render_widget(
        "q quit  ↑↓ flow  ←→ sort  r reverse  p pause  v charts".dim(),
        keys,
    );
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

#[cfg(test)]
mod tests {
    use cc_common::observe::Variable;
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
    fn an_algorithms_own_variables_are_shown_and_charted() {
        const VARIABLES: &[Variable] = &[
            Variable::micros("base_rtt", ""),
            Variable::packets("queued", ""),
        ];
        let mut own = flow(1, None);
        own.variables.variables = VARIABLES;
        own.variables.readings.set(0, 30_000);
        own.variables.readings.set(1, -2);
        let mut state = State::new(Order {
            sort: Column::Bandwidth,
            reverse: false,
        });
        state.update(vec![own], 0.0);
        let mut terminal = Terminal::new(TestBackend::new(120, 30)).unwrap();
        for has_own_charts in [false, true, false] {
            terminal.draw(|frame| draw(frame, &mut state)).unwrap();
            let screen = terminal.backend().to_string();
            assert!(screen.contains("base_rtt 30 ms, queued -2 pkt"), "{screen}");
            assert_eq!(screen.contains("─ queued"), has_own_charts, "{screen}");
            assert_eq!(screen.contains("─ cwnd"), !has_own_charts, "{screen}");
            state.press(KeyCode::Char('v'));
        }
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

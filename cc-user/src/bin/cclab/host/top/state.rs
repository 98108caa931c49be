//! What `top` knows, and what keys do to it.

use std::{
    collections::{HashMap, VecDeque},
    ops::Range,
};

use cclab::controller::{Flow, FlowId};
use ratatui::crossterm::event::KeyCode;

use crate::host::flows::{Column, Order};

/// Two minutes at the usual interval.
const HISTORY_POINTS: usize = 240;
/// The chosen flow has a history, and so do this many from the top, ready for being chosen.
const HISTORIES: usize = 200;

/// A flow at one update.
pub(super) struct Point {
    pub time_s: f64,
    pub flow: Flow,
}

pub(super) struct State {
    /// In order.
    pub flows: Vec<Flow>,
    pub order: Order,
    pub is_paused: bool,
    /// The first row on the screen, and how many fit.
    pub scroll: usize,
    pub page: usize,
    /// The first chart of the history on the screen, and the one after the last.
    pub charts: Range<usize>,
    /// It stays chosen when the order changes, and its history stays when it closes.
    chosen: Option<FlowId>,
    /// Whether a key made the choice. Until then, a flow that closes gives way to another.
    is_deliberate: bool,
    updated_s: f64,
    histories: HashMap<FlowId, VecDeque<Point>>,
}

impl State {
    pub(super) fn new(order: Order) -> Self {
        Self {
            flows: Vec::new(),
            order,
            is_paused: false,
            scroll: 0,
            page: 1,
            charts: 0..0,
            chosen: None,
            is_deliberate: false,
            updated_s: 0.0,
            histories: HashMap::new(),
        }
    }

    pub(super) fn update(&mut self, mut flows: Vec<Flow>, time_s: f64) {
        let before: HashMap<_, _> = self
            .flows
            .iter()
            .map(|it| (it.id(), it.acked_bytes))
            .collect();
        for flow in &mut flows {
            let bytes = before
                .get(&flow.id())
                .and_then(|it| flow.acked_bytes.checked_sub(*it));
            flow.goodput_bps = bytes.map(|bytes| 8.0 * bytes as f64 / (time_s - self.updated_s));
        }
        (self.flows, self.updated_s) = (flows, time_s);
        self.order.apply(&mut self.flows);
        if self.row().is_none() && !self.is_deliberate {
            self.chosen = self.flows.first().map(Flow::id);
        }
        let mut earlier = std::mem::take(&mut self.histories);
        let is_kept =
            |(at, flow): &(usize, &Flow)| *at < HISTORIES || Some(flow.id()) == self.chosen;
        for (_, flow) in self.flows.iter().enumerate().filter(is_kept) {
            let mut history = earlier.remove(&flow.id()).unwrap_or_default();
            if history.len() == HISTORY_POINTS {
                history.pop_front();
            }
            history.push_back(Point {
                time_s,
                flow: flow.clone(),
            });
            self.histories.insert(flow.id(), history);
        }
        self.histories
            .extend(self.chosen.and_then(|id| earlier.remove_entry(&id)));
    }

    /// The place of the chosen flow, unless it has closed.
    pub(super) fn row(&self) -> Option<usize> {
        self.flows
            .iter()
            .position(|flow| Some(flow.id()) == self.chosen)
    }

    pub(super) fn history(&self) -> Option<&VecDeque<Point>> {
        self.histories.get(&self.chosen?)
    }

    pub(super) fn press(&mut self, key: KeyCode) {
        let page = self.page as isize;
        match key {
            KeyCode::Up | KeyCode::Char('k') => self.step(-1),
            KeyCode::Down | KeyCode::Char('j') => self.step(1),
            KeyCode::PageUp => self.step(-page),
            KeyCode::PageDown => self.step(page),
            KeyCode::Home | KeyCode::Char('g') => self.step(isize::MIN),
            KeyCode::End | KeyCode::Char('G') => self.step(isize::MAX),
            KeyCode::Right | KeyCode::Char('s') => self.sort_by_next(1),
            KeyCode::Left => self.sort_by_next(-1),
            KeyCode::Char('v') => self.charts.start = self.charts.end,
            KeyCode::Char('r') => self.order.reverse ^= true,
            KeyCode::Char('p' | ' ') => self.is_paused ^= true,
            _ => {}
        }
        self.order.apply(&mut self.flows);
    }

    fn step(&mut self, rows: isize) {
        let row = self.row().map_or(0, |row| row.saturating_add_signed(rows));
        if let Some(flow) = self.flows.get(row).or(self.flows.last()) {
            (self.chosen, self.is_deliberate) = (Some(flow.id()), true);
        }
    }

    fn sort_by_next(&mut self, step: isize) {
        let mut columns = Column::useful(&self.flows);
        columns.retain(|column| *column != Column::Variables);
        let at = columns
            .iter()
            .position(|column| *column == self.order.sort)
            .unwrap_or(0);
        self.order.sort = columns[(at as isize + step).rem_euclid(columns.len() as isize) as usize];
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::host::flows::tests::flow;

    #[test]
    fn the_choice_follows_its_flow_and_outlasts_it() {
        let mut state = State::new(Order {
            sort: Column::Bandwidth,
            reverse: false,
        });
        state.update(vec![flow(1, Some(2e6)), flow(2, Some(1e6))], 0.0);
        state.press(KeyCode::Down);
        let mut faster = flow(2, Some(3e6));
        faster.acked_bytes = 1000;
        state.update(vec![flow(1, Some(2e6)), faster], 0.5);
        assert_eq!(state.row(), Some(0));
        state.update(vec![flow(1, Some(2e6))], 1.0);
        assert_eq!(state.row(), None);
        let goodputs = Vec::from_iter(
            state
                .history()
                .unwrap()
                .iter()
                .map(|it| it.flow.goodput_bps),
        );
        assert_eq!(goodputs, [None, Some(16_000.0)]);
    }
}

//! Max-min rates as text.

use cc_core::{
    experiment::Experiment,
    maxmin::{Phase, Phases, Share},
    summary::Summary,
    units::{show_rate, show_time},
};
use cc_model::bneck::Settlement;

use crate::report::Table;

/// More would scroll the rest out of a terminal.
const ROWS: usize = 40;
/// Each flow gets a column in the table of phases up to this many.
const FLOW_COLUMNS: usize = 6;

/// A link's name, or `max_rate` for a flow that gets all it offers.
pub(super) fn bottleneck_name(scenario: &Experiment, share: Share) -> &str {
    (share.bottleneck).map_or("max_rate", |link| &scenario.links[link as usize].name)
}

pub(super) struct Tables<'a> {
    pub(super) scenario: &'a Experiment,
    /// What has the rows that a table leaves out.
    pub(super) json_name: &'a str,
}

impl Tables<'_> {
    pub(super) fn text(
        &self,
        summary: &Summary,
        phases: &Phases,
        settlement: Option<&Settlement>,
    ) -> String {
        let mut parts = Vec::new();
        if phases.count > 1 {
            parts.push(format!(
                "Means from {} to {}, with each flow's bottleneck in its longest phase:\n",
                show_time(self.scenario.warmup_s),
                show_time(self.scenario.duration_s)
            ));
        }
        parts.push(self.flows(summary, phases));
        parts.push(match &phases.solved[..] {
            [only] => self.links(only),
            several => self.by_phase(several),
        });
        parts.push(format!("Bottleneck levels: {}\n", phases.levels()));
        parts.extend(settlement.map(|settlement| self.protocol(settlement)));
        parts.extend(
            summary
                .warnings
                .iter()
                .map(|warning| format!("warning: {warning}\n")),
        );
        parts.retain(|part| !part.is_empty());
        parts.join("\n")
    }

    /// A table of the first [`ROWS`] rows, and how many are left out.
    fn shown(&self, header: Vec<&str>, mut rows: impl Iterator<Item = Vec<String>>) -> String {
        let mut table = Table::new(header);
        rows.by_ref().take(ROWS).for_each(|row| table.row(row));
        match rows.count() {
            0 if table.is_empty() => String::new(),
            0 => table.to_string(),
            more => format!("{table}and {more} more; {} has them all\n", self.json_name),
        }
    }

    fn flows(&self, summary: &Summary, phases: &Phases) -> String {
        let rows = summary.flows.iter().enumerate().map(|(at, flow)| {
            let share = phases.longest_share(at);
            vec![
                flow.name.clone(),
                Table::cell(flow.throughput_bps, show_rate),
                share
                    .map_or(Table::UNKNOWN, |share| {
                        bottleneck_name(self.scenario, share)
                    })
                    .to_owned(),
                share.map_or(Table::UNKNOWN.to_owned(), |share| share.level.to_string()),
            ]
        });
        self.shown(vec!["flow", "max-min rate", "bottleneck", "level"], rows)
    }

    fn links(&self, phase: &Phase) -> String {
        let full = self
            .scenario
            .links
            .iter()
            .zip(&phase.allocation.bottlenecks);
        let mut full = Vec::from_iter(full.filter_map(|(link, full)| Some((link, (*full)?))));
        full.sort_by_key(|(_, full)| (full.level, full.rate));
        let rows = full.into_iter().map(|(link, full)| {
            vec![
                link.name.clone(),
                show_rate(full.rate.bps()),
                full.level.to_string(),
            ]
        });
        self.shown(vec!["full link", "bottleneck rate", "level"], rows)
    }

    fn by_phase(&self, phases: &[Phase]) -> String {
        let flows = Some(&self.scenario.flows[..]).filter(|flows| flows.len() <= FLOW_COLUMNS);
        let names = flows
            .unwrap_or_default()
            .iter()
            .map(|flow| flow.name.as_str());
        let rows = phases.iter().map(|Phase { span_s, allocation }| {
            let rates = allocation.shares[..names.len()].iter();
            let rates =
                rates.map(|share| Table::cell(share.map(|share| share.rate.bps()), show_rate));
            let head = [
                show_time(span_s.start),
                show_time(span_s.end),
                allocation.levels().to_string(),
            ];
            head.into_iter().chain(rates).collect()
        });
        self.shown(
            ["from", "to", "levels"]
                .into_iter()
                .chain(names.clone())
                .collect(),
            rows,
        )
    }

    fn protocol(&self, settlement: &Settlement) -> String {
        let rows = settlement.episodes.iter().map(|episode| {
            let rates = match episode.agrees {
                Some(true) => "exact",
                Some(false) => "wrong",
                None => "overtaken",
            };
            vec![
                show_time(episode.time_s),
                Table::cell(episode.quiescence_s, show_time),
                Table::cell(episode.bound_s, show_time),
                episode.control_packets.to_string(),
                rates.to_owned(),
            ]
        });
        let packets: u64 = settlement.episodes.iter().map(|e| e.control_packets).sum();
        format!(
            "B-Neck sent {packets} control packets. Its longest round trip took {}.\n\n{}",
            show_time(settlement.rtt_s),
            self.shown(
                vec![
                    "change at",
                    "quiescent after",
                    "4 x levels x RTT",
                    "packets",
                    "rates"
                ],
                rows
            )
        )
    }
}

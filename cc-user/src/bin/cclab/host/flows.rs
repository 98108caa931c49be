//! `cclab flows`, and the list of connections that `top` shares with it.

use std::{cmp::Ordering, collections::BTreeSet};

use cc_common::observe::{Measure, Variable};
use cc_core::{fail, units};
use cclab::{
    controller::{Flow, Kernel, Surveyor},
    report::Table,
};
use serde::Serialize;

use super::select;
use crate::output::Output;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    order: OrderArgs,
    /// List only the first N
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
    #[command(flatten)]
    select: select::Args,
}

#[derive(Debug, clap::Args)]
pub(super) struct OrderArgs {
    /// The column to sort by; the busiest come first without it. Numbers start with the largest
    #[arg(long, value_name = "COLUMN", ignore_case = true)]
    sort: Option<Column>,
    /// Sort the other way round
    #[arg(long)]
    reverse: bool,
}

impl OrderArgs {
    pub(super) fn or(&self, usual: Column) -> Order {
        Order {
            sort: self.sort.unwrap_or(usual),
            reverse: self.reverse,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Order {
    pub sort: Column,
    pub reverse: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum Column {
    Netns,
    Local,
    Remote,
    #[value(alias = "cca")]
    Algorithm,
    Phase,
    Goodput,
    Bandwidth,
    #[value(alias = "min_rtt")]
    MinRtt,
    Rtt,
    Cwnd,
    Pacing,
    Inflight,
    InflightLo,
    InflightHi,
    #[value(alias = "retransmissions")]
    Retrans,
    Acked,
    /// The algorithm's own, which are nothing to sort by.
    #[value(skip)]
    Variables,
}

impl Column {
    pub(super) fn title(self) -> &'static str {
        match self {
            Self::Netns => "netns",
            Self::Local => "local",
            Self::Remote => "remote",
            Self::Algorithm => "algorithm",
            Self::Phase => "phase",
            Self::Goodput => "goodput",
            Self::Bandwidth => "bandwidth",
            Self::MinRtt => "min RTT",
            Self::Rtt => "RTT",
            Self::Cwnd => "cwnd",
            Self::Pacing => "pacing",
            Self::Inflight => "inflight",
            Self::InflightLo => "lo",
            Self::InflightHi => "hi",
            Self::Retrans => "retrans",
            Self::Acked => "acked",
            Self::Variables => "variables",
        }
    }

    pub(super) fn is_text(self) -> bool {
        use Column::*;
        matches!(self, Netns | Local | Remote | Algorithm | Phase | Variables)
    }

    fn number(self, flow: &Flow) -> Option<f64> {
        match self {
            Self::Goodput => flow.goodput_bps,
            Self::Acked => Some(flow.acked_bytes as f64),
            Self::Bandwidth => flow.bandwidth_bps,
            Self::MinRtt => flow.min_rtt_s,
            Self::Rtt => flow.rtt_s,
            Self::Cwnd => flow.cwnd_pkt,
            Self::Pacing => flow.pacing_bps,
            Self::Inflight => flow.inflight_pkt,
            Self::InflightLo => flow.inflight_lo_pkt,
            Self::InflightHi => flow.inflight_hi_pkt,
            Self::Retrans => Some(flow.retransmitted_pkt.into()),
            _ => None,
        }
    }

    pub(super) fn cell(self, flow: &Flow) -> String {
        match self {
            Self::Netns => flow
                .netns_name
                .clone()
                .unwrap_or_else(|| flow.netns.to_string()),
            Self::Local => flow.local.to_string(),
            Self::Remote => flow.remote.to_string(),
            Self::Algorithm if flow.retired => format!("{} (retired)", flow.algorithm),
            Self::Algorithm => flow.algorithm.clone(),
            Self::Phase => flow.phase.unwrap_or(Table::UNKNOWN).to_owned(),
            Self::Variables => {
                let show = |(it, value): (&Variable, _)| format!("{} {}", it.name, show(it, value));
                let known = Vec::from_iter(flow.variables.values().map(show));
                if known.is_empty() {
                    Table::UNKNOWN.to_owned()
                } else {
                    known.join(", ")
                }
            }
            Self::Acked => Table::cell(self.number(flow), units::show_bytes),
            Self::Goodput | Self::Bandwidth | Self::Pacing => {
                Table::cell(self.number(flow), units::show_rate)
            }
            Self::MinRtt | Self::Rtt => Table::cell(self.number(flow), units::show_time),
            _ => Table::cell(self.number(flow), |packets| (packets as u64).to_string()),
        }
    }

    /// The columns that say something of `flows`: one namespace needs no name.
    pub(super) fn useful(flows: &[Flow]) -> Vec<Self> {
        let is_useful = |column: &Self| match column {
            Self::Netns => flows.iter().any(|flow| flow.netns != flows[0].netns),
            Self::Goodput | Self::InflightLo | Self::InflightHi => {
                flows.iter().any(|f| column.number(f).is_some())
            }
            Self::Variables => flows.iter().any(|flow| !flow.variables.has_no_variables()),
            _ => true,
        };
        <Self as clap::ValueEnum>::value_variants()
            .iter()
            .copied()
            .chain([Self::Variables])
            .filter(is_useful)
            .collect()
    }
}

/// A value of one of an algorithm's own variables, with its unit.
pub(super) fn show(variable: &Variable, value: f64) -> String {
    match variable.unit {
        Measure::Packets => format!("{} pkt", units::show_number(value)),
        Measure::Bytes => units::show_bytes(value),
        Measure::Micros => units::show_time(value),
        Measure::BytesPerSecond => units::show_rate(value),
        _ => units::show_number(value),
    }
}

impl Order {
    /// What is unknown comes last in either direction.
    pub(super) fn apply(self, flows: &mut [Flow]) {
        let is_unknown = |flow: &Flow| match self.sort {
            Column::Phase => flow.phase.is_none(),
            column => !column.is_text() && column.number(flow).is_none(),
        };
        flows.sort_unstable_by(|a, b| {
            let order = match self.sort {
                Column::Netns => (&a.netns_name, a.netns).cmp(&(&b.netns_name, b.netns)),
                Column::Local => a.local.cmp(&b.local),
                Column::Remote => a.remote.cmp(&b.remote),
                Column::Algorithm => a.algorithm.cmp(&b.algorithm),
                Column::Phase => a.phase.cmp(&b.phase),
                column => column
                    .number(b)
                    .partial_cmp(&column.number(a))
                    .unwrap_or(Ordering::Equal),
            };
            (is_unknown(a).cmp(&is_unknown(b)))
                .then(if self.reverse { order.reverse() } else { order })
                .then(b.acked_bytes.cmp(&a.acked_bytes))
                .then_with(|| a.id().cmp(&b.id()))
        });
    }
}

pub(super) fn run(args: Args, output: Output) -> anyhow::Result<()> {
    let order = args.order.or(Column::Acked);
    if order.sort == Column::Goodput {
        fail!(
            Invalid,
            "--sort: goodput takes two looks, which `cclab top` does";
            "use acked or bandwidth"
        );
    }
    let kernel = Kernel::open()?;
    let selection = args.select.resolve()?;
    let mut flows = selection.flows(&Surveyor::new(&kernel)?.survey()?);
    order.apply(&mut flows);
    let total = flows.len();
    flows.truncate(args.limit.unwrap_or(total));

    let unread = flows
        .iter()
        .filter(|flow| flow.instance.is_some() && flow.phase.is_none());
    for name in unread.map(|flow| &flow.algorithm).collect::<BTreeSet<_>>() {
        log::warn!(
            "some flows run another build's {name}, whose state only `cclab record` can read"
        );
    }

    #[derive(Serialize)]
    struct Document<'a> {
        /// Before `--limit`.
        total: usize,
        flows: &'a [Flow],
    }
    let flows = &flows;
    output.print(&Document { total, flows }, || {
        if total == 0 {
            return "no connection matches".to_owned();
        }
        let columns = Column::useful(flows);
        let mut table = Table::new(columns.iter().map(|column| column.title()));
        for flow in flows {
            table.row(columns.iter().map(|column| column.cell(flow)));
        }
        match total - flows.len() {
            0 => table.to_string(),
            more => format!("{table}and {more} more"),
        }
    })
}

#[cfg(test)]
pub(super) mod tests {
    use cclab::controller::FlowId;

    use super::*;

    pub(crate) fn flow(port: u16, bandwidth_bps: Option<f64>) -> Flow {
        let mut flow = Flow::new(FlowId {
            netns: 1,
            local: ([192, 0, 2, 1], port).into(),
            remote: "[2001:db8::2]:443".parse().unwrap(),
        });
        flow.algorithm = "rs_bbr2".to_owned();
        flow.phase = Some("cruise");
        flow.bandwidth_bps = bandwidth_bps;
        flow.pacing_bps = bandwidth_bps;
        flow.min_rtt_s = Some(0.03);
        flow.rtt_s = Some(0.04);
        flow.cwnd_pkt = Some(250.0);
        flow.inflight_pkt = Some(200.0);
        flow.retransmitted_pkt = 3;
        flow
    }

    #[test]
    fn the_unknown_comes_last_in_either_direction() {
        let ports = |sort, reverse| {
            let mut flows = [flow(1, None), flow(2, Some(1e6)), flow(3, Some(2e6))];
            Order { sort, reverse }.apply(&mut flows);
            flows.map(|flow| flow.local.port())
        };
        assert_eq!(ports(Column::Bandwidth, false), [3, 2, 1]);
        assert_eq!(ports(Column::Bandwidth, true), [2, 3, 1]);
        assert_eq!(ports(Column::Local, true), [3, 2, 1]);
        assert_eq!(ports(Column::Rtt, false), [1, 2, 3]);
    }
}

//! Experiment 1: levels, round trips, and the time and packets to quiescence (Figures 7 to 9).

use std::{io, path::Path};

use cc_core::{
    Result,
    units::{show_number, show_share, show_time},
};
use cc_model::bneck::{
    Reach, Size, TransitStub,
    experiment::{Convergence, converge},
};

use crate::{
    lab::papers::{
        bench::{Bench, Job},
        report::Report,
    },
    report::{Chart, Figure, Series, Table},
};

pub(super) const SIZES: [Size; 3] = [Size::Small, Size::Medium, Size::Big];
const REACHES: [Reach; 2] = [Reach::Wan, Reach::Lan];
/// The paper goes on to 300,000, where a point takes minutes.
const SESSIONS: [usize; 7] = [100, 300, 1000, 3000, 10_000, 30_000, 100_000];
const QUICK_SESSIONS: usize = 1000;

/// A network, and how B-Neck ended on it.
pub(super) struct Point {
    pub(super) size: Size,
    pub(super) reach: Reach,
    pub(super) sessions: usize,
    pub(super) end: Convergence,
}

impl Point {
    pub(super) fn new(network: &TransitStub, end: Convergence) -> Self {
        Self {
            size: network.size,
            reach: network.reach,
            sessions: network.sessions,
            end,
        }
    }

    fn name(&self) -> String {
        format!("{:?} {}", self.size, reach_name(self.reach))
    }
}

fn reach_name(reach: Reach) -> &'static str {
    match reach {
        Reach::Lan => "LAN",
        Reach::Wan => "WAN",
    }
}

impl Job for TransitStub {
    type Result = Convergence;

    fn name(&self) -> String {
        format!(
            "experiment1-{:?}-{:?}-{}",
            self.size, self.reach, self.sessions
        )
        .to_lowercase()
    }

    fn run(&self) -> Convergence {
        converge(&self.generate(), self.seed)
    }
}

pub(super) fn networks(quick: bool, seed: u64) -> Vec<TransitStub> {
    let mut networks = Vec::new();
    for size in SIZES {
        for reach in REACHES {
            // A LAN needs several times the packets of a WAN, so its curves end earlier.
            let most = match reach {
                _ if quick => QUICK_SESSIONS,
                Reach::Lan => 30_000,
                Reach::Wan => 100_000,
            };
            let counts = SESSIONS.into_iter().filter(|&sessions| sessions <= most);
            networks.extend(counts.map(|sessions| TransitStub {
                size,
                reach,
                sessions,
                seed,
            }));
        }
    }
    networks
}

pub(super) fn run(bench: &mut Bench, seed: u64) -> Result<Vec<Point>> {
    let networks = networks(bench.options.quick, seed);
    let ends = bench.run_all("Experiment 1", &networks)?;
    let points = networks.iter().zip(ends);
    Ok(points
        .map(|(network, end)| Point::new(network, end))
        .collect())
}

pub(super) fn add_to(report: &mut Report, points: &[Point]) {
    let chart = |title, label, reaches: &[Reach], value: fn(&Convergence) -> f64| {
        let mut chart = Chart::new(title, "Sessions", label).log_x().log_y();
        for curve in points.chunk_by(|a, b| (a.size, a.reach) == (b.size, b.reach)) {
            let Point { size, reach, .. } = curve[0];
            if reaches.contains(&reach) {
                let label = curve[0].name();
                let values = curve
                    .iter()
                    .map(|point| (point.sessions as f64, value(&point.end)));
                chart.add(
                    Series::marked(label, values)
                        .colour(size as usize)
                        .pattern(usize::from(reach == Reach::Lan)),
                );
            }
        }
        chart
    };
    let rtt_ms = |end: &Convergence| end.typical_rtt_s * 1e3;
    let rtts = [
        chart(
            "Figure 8: round trips, LAN",
            "RTT (ms)",
            &[Reach::Lan],
            rtt_ms,
        ),
        chart(
            "Figure 8: round trips, WAN",
            "RTT (ms)",
            &[Reach::Wan],
            rtt_ms,
        ),
    ];
    let costs = [
        chart(
            "Figure 9: time to quiescence",
            "Time (s)",
            &REACHES,
            |end| end.quiescence_s,
        ),
        chart("Figure 9: control packets", "Packets", &REACHES, |end| {
            end.control_packets as f64
        }),
    ];
    let levels = chart(
        "Figure 7: bottleneck levels, the same on a LAN",
        "Levels",
        &[Reach::Wan],
        |end| end.levels.into(),
    );
    report
        .page
        .heading("Experiment 1")
        .paragraph("All sessions join within 5 ms, and time counts from the last join.")
        .plot("figure7", levels)
        .plot("figure8", Figure::grid(2, rtts))
        .plot("figure9", Figure::grid(2, costs));
    report.headline("Experiment 1: the way to quiescence", table(points));
}

fn table(points: &[Point]) -> Table {
    let mut table = Table::new([
        "network",
        "sessions",
        "levels",
        "RTT",
        "quiescent after",
        "of the bound",
        "packets",
        "cycles a session",
    ]);
    for point @ &Point { sessions, end, .. } in points {
        table.row([
            point.name(),
            sessions.to_string(),
            end.levels.to_string(),
            show_time(end.typical_rtt_s),
            show_time(end.quiescence_s),
            show_share(end.quiescence_s / end.bound_s),
            end.control_packets.to_string(),
            show_number(end.probe_cycles as f64 / sessions as f64),
        ]);
    }
    table
}

pub(super) fn write_csv(folder: &Path, points: &[Point]) -> io::Result<()> {
    let mut file = csv::WriterBuilder::new()
        .has_headers(false)
        .from_path(folder.join("experiment1.csv"))?;
    file.write_record([
        "routers",
        "reach",
        "sessions",
        "levels",
        "quiescence_s",
        "bound_s",
        "rtt_s",
        "typical_rtt_s",
        "control_packets",
        "probe_cycles",
        "agrees",
    ])?;
    for point in points {
        let (routers, reach) = (point.size.routers(), reach_name(point.reach));
        file.serialize((routers, reach, point.sessions, point.end))?;
    }
    file.flush()
}

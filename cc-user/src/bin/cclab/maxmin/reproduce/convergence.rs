//! Experiment 1: levels, round trips, and the time and packets to quiescence (Figures 7 to 9).

use std::path::Path;

use anyhow::ensure;
use cc_core::units::{show_number, show_share, show_time};
use cc_model::bneck::{
    Reach, Size, TransitStub,
    experiment::{Convergence, converge},
};
use cclab::report::{Chart, Figure, Page, Series, Table};
use rayon::prelude::*;

use super::SEED;

const SIZES: [(Size, &str); 3] = [
    (Size::Small, "Small"),
    (Size::Medium, "Medium"),
    (Size::Big, "Big"),
];
const REACHES: [(Reach, &str); 2] = [(Reach::Wan, "WAN"), (Reach::Lan, "LAN")];
/// The paper goes on to 300,000, where a point takes minutes: `cclab maxmin --network` runs those.
const SESSIONS: [usize; 7] = [100, 300, 1000, 3000, 10_000, 30_000, 100_000];
const QUICK_SESSIONS: usize = 1000;

struct Point {
    /// Places in [`SIZES`] and [`REACHES`].
    size: usize,
    reach: usize,
    sessions: usize,
    end: Convergence,
}

pub fn add(page: &mut Page, folder: &Path, quick: bool) -> anyhow::Result<()> {
    let grid = (0..SIZES.len()).flat_map(|size| (0..REACHES.len()).map(move |reach| (size, reach)));
    let grid = grid.flat_map(|(size, reach)| SESSIONS.map(|sessions| (size, reach, sessions)));
    let grid = Vec::from_iter(
        grid.filter(|&(_, reach, sessions)| sessions <= most_sessions(reach, quick)),
    );
    let points: Vec<Point> = grid.into_par_iter().with_max_len(1).map(measure).collect();
    ensure!(
        points.iter().all(|point| point.end.agrees),
        "B-Neck fell silent at other rates than the centralized ones"
    );
    write_csv(&folder.join("experiment1.csv"), &points)?;

    let chart = |title, label, reaches: &[usize], value: fn(&Convergence) -> f64| {
        let mut chart = Chart::new(title, "Sessions", label).log_x().log_y();
        for curve in points.chunk_by(|a, b| (a.size, a.reach) == (b.size, b.reach)) {
            let Point { size, reach, .. } = curve[0];
            if reaches.contains(&reach) {
                let label = format!("{} {}", SIZES[size].1, REACHES[reach].1);
                let values = curve
                    .iter()
                    .map(|point| (point.sessions as f64, value(&point.end)));
                chart.add(Series::marked(label, values).colour(size).pattern(reach));
            }
        }
        chart
    };
    let rtt_ms = |end: &Convergence| end.typical_rtt_s * 1e3;
    let rtts = [
        chart("Figure 8: round trips, LAN", "RTT (ms)", &[1], rtt_ms),
        chart("Figure 8: round trips, WAN", "RTT (ms)", &[0], rtt_ms),
    ];
    let costs = [
        chart("Figure 9: time to quiescence", "Time (s)", &[0, 1], |end| {
            end.quiescence_s
        }),
        chart("Figure 9: control packets", "Packets", &[0, 1], |end| {
            end.control_packets as f64
        }),
    ];
    let levels = chart(
        "Figure 7: bottleneck levels, the same on a LAN",
        "Levels",
        &[0],
        |end| end.levels.into(),
    );
    page.heading("Experiment 1")
        .paragraph(
            "All sessions join within 5 ms, and time counts from the last join. Every run ended \
             with exactly the centralized rates.",
        )
        .plot("figure7", levels)
        .plot("figure8", Figure::grid(2, rtts))
        .plot("figure9", Figure::grid(2, costs))
        .table(&table(&points));
    Ok(())
}

/// A LAN needs several times the packets of a WAN, so its curves end earlier.
fn most_sessions(reach: usize, quick: bool) -> usize {
    match REACHES[reach].0 {
        _ if quick => QUICK_SESSIONS,
        Reach::Lan => 30_000,
        Reach::Wan => 100_000,
    }
}

fn measure((size, reach, sessions): (usize, usize, usize)) -> Point {
    let network = TransitStub {
        size: SIZES[size].0,
        reach: REACHES[reach].0,
        sessions,
        seed: SEED,
    };
    let end = converge(&network.generate(), SEED);
    if sessions > QUICK_SESSIONS {
        let (size, reach) = (SIZES[size].1, REACHES[reach].1);
        log::info!(
            "Experiment 1, {size} {reach}, {sessions} sessions: {} packets",
            end.control_packets
        );
    }
    Point {
        size,
        reach,
        sessions,
        end,
    }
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
    for &Point {
        size,
        reach,
        sessions,
        end,
    } in points
    {
        table.row([
            format!("{} {}", SIZES[size].1, REACHES[reach].1),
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

fn write_csv(path: &Path, points: &[Point]) -> anyhow::Result<()> {
    let mut file = csv::WriterBuilder::new()
        .has_headers(false)
        .from_path(path)?;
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
        let (routers, reach) = (SIZES[point.size].0.routers(), REACHES[point.reach].1);
        file.serialize((routers, reach, point.sessions, point.end))?;
    }
    Ok(file.flush()?)
}

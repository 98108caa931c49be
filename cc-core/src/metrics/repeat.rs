//! Means of repeated runs, with confidence intervals.

use std::collections::BTreeMap;

use crate::summary::{FlowSummary, LinkSummary, Summary};

/// The 97.5th percentile of Student's t.
fn student_t(degrees: usize) -> f64 {
    const FEW: [f64; 9] = [
        12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262,
    ];
    // From ten degrees on, the series in 1/n (Abramowitz and Stegun, 26.7.5) is within 0.001.
    let n = degrees as f64;
    FEW.get(degrees - 1)
        .copied()
        .unwrap_or(1.959_964 + (2.372_27 + (2.822_5 + 2.555_8 / n) / n) / n)
}

/// The mean of `values`, and the half-width of its 95% confidence interval if there are several.
pub fn mean_and_ci95(values: &[f64]) -> Option<(f64, Option<f64>)> {
    let (first, n) = (*values.first()?, values.len() as f64);
    // Summing offsets keeps the mean of equal values exact.
    let mean = first + values.iter().map(|value| value - first).sum::<f64>() / n;
    let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    let half_width =
        (values.len() > 1).then(|| student_t(values.len() - 1) * (squares / (n - 1.0) / n).sqrt());
    Some((mean, half_width))
}

/// Averages the named fields of `$runs` into `$mean`. A figure that any run lacks is unknown.
macro_rules! average {
    ($mean:expr, $runs:expr, $($field:ident),+) => {{
        let mut ci95 = BTreeMap::new();
        $(
            let values: Option<Vec<f64>> = $runs.iter().map(|run| run.$field).collect();
            let found = values.as_deref().and_then(mean_and_ci95);
            $mean.$field = found.map(|(mean, _)| mean);
            ci95.extend(found.and_then(|(_, half)| Some((stringify!($field).to_owned(), half?))));
        )+
        $mean.ci95 = ci95;
    }};
}

/// The mean of runs of one scenario. It is valid only if all of them are.
pub fn mean_of_runs(runs: &[Summary]) -> Option<Summary> {
    let mut mean = runs.first()?.clone();
    mean.runs = runs.len() as u32;
    average!(mean, runs, jain, throughput_ratio, convergence_s);
    for (at, link) in mean.links.iter_mut().enumerate() {
        let links: Vec<&LinkSummary> = runs.iter().filter_map(|run| run.links.get(at)).collect();
        average!(
            link,
            links,
            utilization,
            loss,
            marked,
            queue_occupancy,
            queue_delay_s
        );
    }
    for (at, flow) in mean.flows.iter_mut().enumerate() {
        let flows: Vec<&FlowSummary> = runs.iter().filter_map(|run| run.flows.get(at)).collect();
        average!(
            flow,
            flows,
            throughput_bps,
            goodput_bps,
            active_throughput_bps,
            sent_bps,
            rtt_s,
            jitter_s,
            delay_s,
            delay_p50_s,
            delay_p95_s,
            delay_p99_s,
            retransmitted_pkt,
            completion_s,
            maxmin_bps,
            harm
        );
    }
    mean.valid = runs.iter().all(|run| run.valid);
    for warning in runs.iter().flat_map(|run| &run.warnings) {
        if !mean.warnings.contains(warning) {
            mean.warnings.push(warning.clone());
        }
    }
    Some(mean)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_series_meets_the_tables() {
        for (degrees, t) in [(10, 2.228), (30, 2.042), (120, 1.980)] {
            assert!((student_t(degrees) - t).abs() < 1e-3, "{degrees}");
        }
    }

    #[test]
    fn runs_average_and_one_invalid_run_taints_the_mean() {
        let mut runs = [0.7, 0.8, 0.9].map(|jain| Summary {
            jain: Some(jain),
            ..Summary::new("test")
        });
        runs[2].invalidate("late");
        runs[0].convergence_s = Some(1.0);
        let mean = mean_of_runs(&runs).unwrap();
        assert!((mean.jain.unwrap() - 0.8).abs() < 1e-12);
        assert!((mean.ci95["jain"] - 0.2484).abs() < 1e-4);
        assert_eq!(
            (mean.valid, mean.runs, mean.convergence_s),
            (false, 3, None)
        );
        assert_eq!(mean.warnings, ["late"]);
    }
}

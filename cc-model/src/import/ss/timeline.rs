//! When each snapshot of a log was taken.

use cc_core::{Remedy, Result, fail};

use crate::import::clock::{Base, DAY_S, Stamp};

/// One run of ss.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Snapshot {
    /// What the log says.
    pub stamp: Option<Stamp>,
    /// The time since the snapshot before, by how far a socket's idle timer has run.
    pub timer_s: Option<f64>,
}

/// The time of each snapshot from the first, and the clock at the first.
///
/// The kernel's timers are good to a few milliseconds, and so come before stamps in whole seconds
/// and before the nominal interval of a loop that sleeps.
pub(super) fn times(
    snapshots: &[Snapshot],
    interval_s: Option<f64>,
    warnings: &mut Vec<String>,
) -> Result<(Vec<f64>, Option<Stamp>)> {
    let mut stamps = snapshots.iter().filter_map(|snapshot| snapshot.stamp);
    let fine = stamps.any(|stamp| stamp.seconds.fract() != 0.0);
    let mut by_label = false;
    let step_s = |pair: &[Snapshot]| {
        let stamps = pair[0]
            .stamp
            .zip(pair[1].stamp)
            .filter(|(a, b)| a.base == b.base);
        let stamped_s = stamps.map(|(before, after)| match after.seconds - before.seconds {
            step_s if after.base == Base::Midnight && step_s < -DAY_S / 2.0 => step_s + DAY_S,
            step_s => step_s,
        });
        let stamped_s = stamped_s.filter(|step_s| *step_s >= 0.0);
        let is_label = stamps.is_some_and(|(stamp, _)| stamp.base == Base::Unknown);
        let clocked_s = stamped_s.filter(|_| !is_label);
        let known_s = match fine {
            true => clocked_s.or(pair[1].timer_s).or(interval_s),
            false => pair[1].timer_s.or(interval_s).or(clocked_s),
        };
        (known_s, stamped_s)
    };
    let steps: Vec<(Option<f64>, Option<f64>)> = snapshots.windows(2).map(step_s).collect();
    let mut known: Vec<f64> = steps.iter().filter_map(|step| step.0).collect();
    known.sort_by(f64::total_cmp);
    let typical_s = known.get(known.len() / 2).copied();

    let mut times_s = vec![0.0];
    for (known_s, label_s) in steps {
        by_label |= typical_s.is_none();
        let Some(step_s) = known_s.or(typical_s).or(label_s) else {
            fail!(
                Invalid,
                "nothing in this ss log says when its snapshots were taken";
                "give their spacing, or record it with `date +%s.%N` before each";
                Remedy::option("interval")
            );
        };
        times_s.push(times_s[times_s.len() - 1] + step_s);
    }
    if by_label {
        let warning = "the snapshots' numbers are taken as seconds; give the option `interval` \
            if they are not";
        warnings.push(warning.into());
    }
    let mut stamped = snapshots.iter().zip(&times_s);
    let clock = stamped.find_map(|(snapshot, time_s)| Some(snapshot.stamp?.plus(-time_s)));
    Ok((times_s, clock))
}

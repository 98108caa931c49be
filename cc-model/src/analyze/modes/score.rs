//! How well modes agree with a yes-or-no truth.

/// For each mode, its counts of false and of true samples.
pub(super) struct Table(Vec<[f64; 2]>);

impl Table {
    pub(super) fn new(assignment: &[usize], truth: &[bool], modes: usize) -> Self {
        let mut counts = vec![[0.0; 2]; modes];
        assignment
            .iter()
            .zip(truth)
            .for_each(|(&mode, &truth)| counts[mode][usize::from(truth)] += 1.0);
        Self(counts)
    }

    fn total(&self, truth: bool) -> f64 {
        self.0.iter().map(|counts| counts[usize::from(truth)]).sum()
    }

    /// Hubert and Arabie's index: agreement on pairs of samples, beyond chance.
    pub(super) fn adjusted_rand(&self) -> f64 {
        let pairs = |count: f64| count * (count - 1.0) / 2.0;
        let in_both: f64 = self.0.iter().flatten().copied().map(pairs).sum();
        let in_modes: f64 = self.0.iter().map(|[no, yes]| pairs(no + yes)).sum();
        let in_truth = pairs(self.total(false)) + pairs(self.total(true));
        let by_chance = in_modes * in_truth / pairs(self.total(false) + self.total(true));
        (in_both - by_chance) / (in_modes.midpoint(in_truth) - by_chance)
    }

    /// Of the best union of modes as a detector of the true samples.
    pub(super) fn f1(&self) -> f64 {
        let mut modes = self.0.clone();
        let purity = |[no, yes]: &[f64; 2]| yes / (no + yes).max(1.0);
        modes.sort_by(|a, b| purity(b).total_cmp(&purity(a)));
        let unions = modes.iter().scan((0.0, 0.0), |(hits, flagged), [no, yes]| {
            (*hits, *flagged) = (*hits + yes, *flagged + no + yes);
            Some(2.0 * *hits / (*flagged + self.total(true)))
        });
        unions.fold(0.0, f64::max)
    }

    pub(super) fn largest_negative_share(&self) -> f64 {
        self.0.iter().map(|[no, _]| *no).fold(0.0, f64::max) / self.total(false)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scores_of_a_worked_example() {
        let truth = [false, false, true, true];
        let exact = Table::new(&[1, 1, 0, 0], &truth, 2);
        assert_eq!((exact.adjusted_rand(), exact.f1()), (1.0, 1.0));
        let split = Table::new(&[0, 1, 2, 2], &truth, 3);
        assert!((split.adjusted_rand() - 4.0 / 7.0).abs() < 1e-12);
        assert_eq!((split.f1(), split.largest_negative_share()), (1.0, 0.5));
        assert_eq!(Table::new(&[0, 0, 0, 1], &truth, 2).f1(), 2.0 / 3.0);
    }
}

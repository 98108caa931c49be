//! Two ways to split samples among affine models.

use fastrand::Rng;
use nalgebra::DMatrix;

/// Both methods find local optima, so the best of this many random starts is kept.
const RESTARTS: usize = 20;
const MAX_PASSES: usize = 50;
/// Keeps the normal equations solvable when a mode has few samples, or a variable is constant in
/// it.
const RIDGE: f64 = 1e-8;

/// One column for each sample, in units of each variable's standard deviation.
pub(super) struct Samples {
    /// The earlier values, and a one for the affine term.
    inputs: DMatrix<f64>,
    outputs: DMatrix<f64>,
}

impl Samples {
    /// Each value of `series` with the `order` before it. A series that never changes is all zeros.
    pub(super) fn lagged(series: &[Vec<f64>], order: usize) -> Self {
        let standard: Vec<Vec<f64>> = series.iter().map(|values| standardized(values)).collect();
        let (width, count) = (standard.len(), standard[0].len() - order);
        let input = |row: usize, at: usize| match row.checked_sub(1) {
            Some(row) => standard[row % width][at + row / width],
            None => 1.0,
        };
        Self {
            inputs: DMatrix::from_fn(1 + order * width, count, input),
            outputs: DMatrix::from_fn(width, count, |row, at| standard[row][at + order]),
        }
    }

    /// The mode of each sample, and the share of the variance that is left.
    pub(super) fn k_linreg(&self, modes: usize, rng: &mut Rng) -> (Vec<usize>, f64) {
        // A model through a few random samples, since one fitted to many is always the same.
        let few = self.inputs.nrows() + 1;
        let start = |rng: &mut Rng| {
            self.errors(
                &(0..few)
                    .map(|_| rng.usize(..self.len()))
                    .collect::<Vec<_>>(),
            )
        };
        let assignment = alternate(modes, rng, start, |members| self.errors(members));
        self.with_residual(assignment, modes)
    }

    pub(super) fn k_means(&self, modes: usize, rng: &mut Rng) -> (Vec<usize>, f64) {
        let start = |rng: &mut Rng| self.distances(&[rng.usize(..self.len())]);
        let assignment = alternate(modes, rng, start, |members| self.distances(members));
        self.with_residual(assignment, modes)
    }

    fn len(&self) -> usize {
        self.inputs.ncols()
    }

    fn with_residual(&self, assignment: Vec<usize>, modes: usize) -> (Vec<usize>, f64) {
        let left = |mode| {
            let members = members(&assignment, mode);
            let errors = self.errors(&members);
            members.iter().map(|&at| errors[at]).sum::<f64>()
        };
        let residual =
            (0..modes).map(left).sum::<f64>() / self.outputs.norm_squared().max(f64::MIN_POSITIVE);
        (assignment, residual)
    }

    /// Every sample's squared error under the least-squares model of `members`.
    fn errors(&self, members: &[usize]) -> Vec<f64> {
        let (size, width) = (self.inputs.nrows(), self.outputs.nrows());
        let mut gram = DMatrix::identity(size, size) * RIDGE;
        let mut moments = DMatrix::zeros(size, width);
        for &at in members {
            let input = column(&self.inputs, at);
            add_outer_product(&mut gram, input, input);
            add_outer_product(&mut moments, input, column(&self.outputs, at));
        }
        let Some(gram) = gram.cholesky() else {
            return vec![f64::MAX; self.len()];
        };
        let model = gram.solve(&moments);
        let error = |at| {
            let input = column(&self.inputs, at);
            let predicted = |weights: &[f64]| weights.iter().zip(input).map(|(a, b)| a * b).sum();
            squared_distance(
                column(&self.outputs, at),
                model.as_slice().chunks(size).map(predicted),
            )
        };
        (0..self.len()).map(error).collect()
    }

    /// Every sample's squared distance from the centre of `members`.
    fn distances(&self, members: &[usize]) -> Vec<f64> {
        if members.is_empty() {
            return vec![f64::MAX; self.len()];
        }
        let centre = self.outputs.select_columns(members).column_mean();
        let distance =
            |at| squared_distance(column(&self.outputs, at), centre.as_slice().iter().copied());
        (0..self.len()).map(distance).collect()
    }
}

/// As a slice, since matrix views of this size cost more than the arithmetic on them.
fn column(matrix: &DMatrix<f64>, at: usize) -> &[f64] {
    &matrix.as_slice()[at * matrix.nrows()..][..matrix.nrows()]
}

fn add_outer_product(sum: &mut DMatrix<f64>, left: &[f64], right: &[f64]) {
    for (column, factor) in sum.as_mut_slice().chunks_mut(left.len()).zip(right) {
        column
            .iter_mut()
            .zip(left)
            .for_each(|(sum, value)| *sum += value * factor);
    }
}

fn squared_distance(from: &[f64], to: impl Iterator<Item = f64>) -> f64 {
    from.iter()
        .zip(to)
        .map(|(from, to)| (from - to).powi(2))
        .sum()
}

fn standardized(values: &[f64]) -> Vec<f64> {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let deviation = (values
        .iter()
        .map(|value| (value - mean).powi(2))
        .sum::<f64>()
        / count)
        .sqrt();
    let varies = deviation > 1e-9 * mean.abs();
    values
        .iter()
        .map(|value| {
            if varies {
                (value - mean) / deviation
            } else {
                0.0
            }
        })
        .collect()
}

fn members(assignment: &[usize], mode: usize) -> Vec<usize> {
    (0..assignment.len())
        .filter(|&at| assignment[at] == mode)
        .collect()
}

/// Gives each sample to its cheapest mode and refits the modes, until nothing moves. `start` and
/// `refit` give one mode's cost for every sample.
fn alternate(
    modes: usize,
    rng: &mut Rng,
    start: impl Fn(&mut Rng) -> Vec<f64>,
    refit: impl Fn(&[usize]) -> Vec<f64>,
) -> Vec<usize> {
    let attempt = |_| {
        let mut costs: Vec<Vec<f64>> = (0..modes).map(|_| start(rng)).collect();
        let mut assignment = Vec::new();
        for _ in 0..MAX_PASSES {
            let cheapest = |at: usize| {
                (0..modes)
                    .min_by(|&a, &b| costs[a][at].total_cmp(&costs[b][at]))
                    .unwrap_or(0)
            };
            let next: Vec<usize> = (0..costs[0].len()).map(cheapest).collect();
            if next == assignment {
                break;
            }
            assignment = next;
            costs = (0..modes)
                .map(|mode| refit(&members(&assignment, mode)))
                .collect();
        }
        let total: f64 = assignment
            .iter()
            .enumerate()
            .map(|(at, &mode)| costs[mode][at])
            .sum();
        (total, assignment)
    };
    let best = (0..RESTARTS)
        .map(attempt)
        .min_by(|a, b| a.0.total_cmp(&b.0));
    best.unwrap_or_default().1
}

#[cfg(test)]
mod tests {
    use super::{super::score::Table, *};

    #[test]
    fn k_linreg_recovers_a_switched_linear_system() {
        let mut rng = Rng::with_seed(1);
        let truth: Vec<bool> = (0..500).map(|_| rng.bool()).collect();
        let mut series = vec![0.3];
        for (at, &second) in truth.iter().enumerate() {
            let next = if second {
                0.9 * series[at] - 1.0
            } else {
                2.0 - 0.5 * series[at]
            };
            series.push(next + 0.01 * rng.f64());
        }
        let (assignment, residual) = Samples::lagged(&[series], 1).k_linreg(2, &mut rng);
        assert!(residual < 1e-4 && Table::new(&assignment, &truth, 2).adjusted_rand() > 0.95);
    }
}

//! The past of a variable, kept for as long as a delay can reach back.

use cc_core::{Result, fail};

/// The most memory that one delay line may take.
const MAX_BYTES: f64 = 1e9;

/// A ring of rows, one for each step. A row has a column for each flow, so that flows with
/// similar delays read neighbouring memory.
pub(super) struct DelayLine<T> {
    values: Vec<T>,
    columns: usize,
    row_mask: u64,
}

impl<T: Copy> DelayLine<T> {
    /// A line that reaches `steps` back, and holds the row `initial` for all time before the start.
    pub(super) fn new(initial: &[T], steps: f64) -> Result<Self> {
        // Rounding up to a power of two can double the size.
        if 2.0 * steps * size_of_val(initial) as f64 > MAX_BYTES {
            fail!(
                TooLarge,
                "the round trips, with a full buffer, span too many steps to keep in memory";
                "use a longer step, a smaller buffer or fewer flows"
            );
        }
        let rows = (steps as usize + 3).next_power_of_two();
        Ok(Self {
            values: initial.repeat(rows),
            columns: initial.len(),
            row_mask: rows as u64 - 1,
        })
    }

    /// A column's value `lag` steps before `step`.
    #[inline(always)]
    pub(super) fn before(&self, step: u64, lag: u64, column: usize) -> T {
        self.values[(step.wrapping_sub(lag) & self.row_mask) as usize * self.columns + column]
    }

    #[inline(always)]
    pub(super) fn at_mut(&mut self, step: u64, column: usize) -> &mut T {
        &mut self.values[(step & self.row_mask) as usize * self.columns + column]
    }
}

//! The curve W(t) = C (t - K)^3 + W_max. Times are in 1/1024 s, and C is in 1/1024.

/// The fractional bits of C times a cubed time.
const SHIFT: u32 = 40;
/// Distances from K are clamped to 112 s, where their cube times the largest C still fits 64 bits.
const MAX_DISTANCE: u64 = 115_000;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Curve {
    /// The window at which the curve is flat (`bic_origin_point`).
    origin_point: u32,
    /// The time to get there (`bic_K`).
    k: u32,
}

impl Curve {
    /// The curve from `cwnd` that flattens at `w_max`, or at once if it is past that.
    #[inline(always)]
    pub(super) fn new(cwnd: u32, w_max: u32, c: u32) -> Self {
        if w_max <= cwnd {
            return Self {
                origin_point: cwnd,
                k: 0,
            };
        }
        // A gap of over 2^26 packets would overflow, and is climbed as fast as may be anyway.
        let gap = u64::from(w_max - cwnd).min(1 << 26);
        Self {
            origin_point: w_max,
            k: cube_root((1 << SHIFT) / u64::from(c.max(1)) * gap),
        }
    }

    /// The window `jiffies` after the start.
    #[inline(always)]
    pub(super) fn at(&self, jiffies: u64, hz: u32, c: u32) -> u32 {
        let time = (jiffies << 10) / u64::from(hz.max(1));
        let distance = time.abs_diff(self.k.into());
        let height = if distance <= MAX_DISTANCE {
            (u64::from(c) * distance * distance * distance) >> SHIFT
        } else {
            // So far out, whole seconds are precise enough.
            let seconds = (distance >> 10).min(MAX_DISTANCE);
            ((u64::from(c) * seconds * seconds * seconds) >> 10).min(u32::MAX.into())
        } as u32;
        if time < self.k.into() {
            self.origin_point.saturating_sub(height)
        } else {
            self.origin_point.saturating_add(height)
        }
    }
}

/// First guesses by the leading bits of the argument: about 64 times their cube root, less 10.
/// The figures are those of Linux's `tcp_cubic.c`. An exact root would differ from Linux's by up
/// to half a percent, and so would every window after it.
const GUESSES: [u8; 64] = [
    0, 54, 54, 54, 118, 118, 118, 118, 123, 129, 134, 138, 143, 147, 151, 156, 157, 161, 164, 168,
    170, 173, 176, 179, 181, 185, 187, 190, 192, 194, 197, 199, 200, 202, 204, 206, 209, 211, 213,
    215, 217, 219, 221, 222, 224, 225, 227, 229, 231, 232, 234, 236, 237, 239, 240, 242, 244, 245,
    246, 248, 250, 251, 252, 254,
];

/// A guess and one step of Newton's method, for arguments from 2^26 (`cubic_root`).
#[inline(always)]
fn cube_root(cube: u64) -> u32 {
    // 84/256 and 341/1024 stand for a third.
    let scale = ((u64::BITS - cube.leading_zeros()) * 84 / 256).saturating_sub(1);
    let leading = (cube >> (3 * scale)) as usize % GUESSES.len();
    let guess = ((u64::from(GUESSES[leading]) + 10) << scale) / 64;
    let square = guess * guess.saturating_sub(1);
    ((2 * guess + cube / square.max(1)) * 341 / 1024) as u32
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cube_roots_are_within_a_percent() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..10_000 {
            let cube = (rng.u64(..) | 1 << 63) >> rng.u32(..38);
            let error = f64::from(cube_root(cube)) / (cube as f64).cbrt() - 1.0;
            assert!(error.abs() < 0.01, "{cube}: {error}");
        }
    }

    #[test]
    fn follows_the_formula_near_and_far() {
        let curve = Curve::new(700, 1000, 410);
        let k = (300.0_f64 / 0.4).cbrt();
        for seconds in [0, 3, 9, 20, 100, 200, 1000] {
            let exact = 0.4 * (seconds as f64 - k).powi(3) + 1000.0;
            let window = f64::from(curve.at(seconds * 250, 250, 410));
            assert!((window / exact - 1.0).abs() < 0.02, "{seconds} s: {window}");
        }
    }
}

//! CUBIC's Lyapunov-Razumikhin function and its convergence bound (section IV-D).

use nalgebra::Matrix3;
use serde::Serialize;

use super::fixed_point::FixedPoint;
use crate::fluid::window::Cubic;

/// The constants of equations 17 and 18. The state is x1 = w_max - W in packets and x2 = s - S in
/// seconds, where W and S are the fixed point.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Lyapunov {
    /// V = `x1_weight` x1^2 + `x2_weight` x2^4.
    pub x1_weight: f64,
    pub x2_weight: f64,
    pub epsilon0: f64,
    pub epsilon1: f64,
    /// The smallest eigenvalue of the paper's matrix Q. If it is positive, V falls near the fixed
    /// point.
    pub lambda_min: f64,
}

impl Lyapunov {
    pub(super) fn new(cubic: Cubic, point: FixedPoint, rtt_s: f64) -> Self {
        let (b, c, s) = (cubic.removed, cubic.c, point.since_loss_s);
        // The third-order terms of equation 12.
        let alpha = b.powi(3) / (27.0 * c * c * s.powi(7));
        let beta = b * b / (3.0 * c * s.powi(5));
        let gamma = b / s.powi(3);
        let mixed = -s * beta / (8_f64.sqrt() * c);
        let q = Matrix3::from([
            [s * alpha / c, mixed, 0.0],
            [mixed, s * gamma / (2.0 * c), 0.0],
            [0.0, 0.0, rtt_s / (s * s)],
        ]);
        let (x1_weight, x2_weight) = (s / (2.0 * c), rtt_s / (4.0 * s));
        Self {
            x1_weight,
            x2_weight,
            epsilon0: x1_weight.max(x2_weight),
            epsilon1: (s / (6.0 * c)).min(x2_weight),
            lambda_min: q.symmetric_eigenvalues().min(),
        }
    }

    /// Equation 17.
    pub(super) fn value(&self, x1_pkt: f64, x2_s: f64) -> f64 {
        self.x1_weight * x1_pkt.powi(2) + self.x2_weight * x2_s.powi(4)
    }

    /// Equation 18, as a bound on the norm itself. The paper leaves K and the first epsilon open
    /// within ranges; these are their limits, which give the tightest bound.
    pub(super) fn bound(&self, initial_value: f64, time_s: f64) -> f64 {
        let rate = self.epsilon1 * self.lambda_min / self.epsilon0.powi(2);
        (rate * time_s + self.epsilon1 / initial_value).powf(-0.25)
    }
}

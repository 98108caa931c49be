//! Window functions: all that the MWLI model needs to know of a loss-based algorithm.
//!
//! Equation numbers are those of Vardoyan, Hollot and Towsley.

#[doc(hidden)]
pub use crate::released::engines::window::of;
use cc_core::{
    Result,
    algorithm::{Algorithm, show},
    error, fail,
};

use super::equations::require_built_in;

pub trait WindowFunction {
    /// The window `since_loss_s` after a loss that came at a window of `w_max_pkt`.
    fn window_pkt(&self, w_max_pkt: f64, since_loss_s: f64, rtt_s: f64) -> f64;
}

/// The window function of any algorithm that has one.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Function {
    Reno(Reno),
    Cubic(Cubic),
    Htcp(Htcp),
}

impl WindowFunction for Function {
    fn window_pkt(&self, w_max_pkt: f64, since_loss_s: f64, rtt_s: f64) -> f64 {
        match self {
            Self::Reno(reno) => reno.window_pkt(w_max_pkt, since_loss_s, rtt_s),
            Self::Cubic(cubic) => cubic.window_pkt(w_max_pkt, since_loss_s, rtt_s),
            Self::Htcp(htcp) => htcp.window_pkt(w_max_pkt, since_loss_s, rtt_s),
        }
    }
}

/// The window function of an algorithm, with the algorithm's parameters.
pub fn function_of(algorithm: &Algorithm) -> Result<Function> {
    require_built_in(algorithm)?;
    let mut used = Vec::new();
    let mut value = |key: &'static str| {
        used.push(key);
        // As written: 0.7, where the kernel's fixed point holds 0.7002.
        let param = algorithm.params().find(|(param, _)| param.name == key);
        let nominal = param.and_then(|(param, scaled)| show(param, scaled).parse().ok());
        let missing = || error!(Unsupported, "{} has no parameter `{key}`", algorithm.name());
        nominal.or(algorithm.value(key)).ok_or_else(missing)
    };
    let function = match algorithm.name() {
        "reno" => Function::Reno(Reno {
            kept: value("beta")?,
        }),
        "cubic" => Function::Cubic(Cubic {
            removed: 1.0 - value("beta")?,
            c: value("c")?,
        }),
        "htcp" => Function::Htcp(Htcp {
            kept: value("beta_max")?,
            low_speed_s: value("low_speed_time")?,
            reference_rtt_s: (value("rtt_scaling")? != 0.0).then_some(value("reference_rtt")?),
        }),
        name => {
            fail!(Unsupported, "{name} has no window function"; "reno, cubic and htcp have one")
        }
    };
    let settings = algorithm.settings();
    if let Some((key, _)) = settings.iter().find(|(key, _)| !used.contains(key)) {
        let (name, used) = (algorithm.name(), used.join(", "));
        fail!(Unsupported, "the window function of {name} has no `{key}`"; "it takes {used}");
    }
    Ok(function)
}

/// Equation 2.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reno {
    /// The share of the window that a loss leaves.
    pub kept: f64,
}

impl WindowFunction for Reno {
    fn window_pkt(&self, w_max_pkt: f64, since_loss_s: f64, rtt_s: f64) -> f64 {
        self.kept * w_max_pkt + since_loss_s / rtt_s
    }
}

/// Equation 5.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cubic {
    /// The share of the window that a loss takes away: the paper's b.
    pub removed: f64,
    /// In packets per second cubed.
    pub c: f64,
}

impl WindowFunction for Cubic {
    fn window_pkt(&self, w_max_pkt: f64, since_loss_s: f64, _rtt_s: f64) -> f64 {
        let plateau_s = (w_max_pkt * self.removed / self.c).cbrt();
        self.c * (since_loss_s - plateau_s).powi(3) + w_max_pkt
    }
}

/// Equation 21.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Htcp {
    /// The share of the window that a loss leaves: the paper's b.
    pub kept: f64,
    /// How long after a loss the increase is Reno's at least.
    pub low_speed_s: f64,
    /// With RTT scaling, the high-speed increase is multiplied by the RTT over this.
    pub reference_rtt_s: Option<f64>,
}

impl Htcp {
    /// The paper's t_L: when the high-speed increase first exceeds a packet per round trip.
    pub fn linear_until_s(&self, rtt_s: f64) -> f64 {
        self.low_speed_s + ((396.0 + 4.0 / self.gain(rtt_s)).sqrt() - 20.0).max(0.0)
    }

    /// The factor on the high-speed increase.
    fn gain(&self, rtt_s: f64) -> f64 {
        let scaling = self.reference_rtt_s.map_or(1.0, |s| rtt_s / s);
        2.0 * (1.0 - self.kept) * scaling
    }
}

impl WindowFunction for Htcp {
    fn window_pkt(&self, w_max_pkt: f64, since_loss_s: f64, rtt_s: f64) -> f64 {
        // The integral of 1 + 10 t + (t / 2)^2.
        let growth = |since_s: f64| {
            let t = since_s - self.low_speed_s;
            t + 5.0 * t * t + t * t * t / 12.0
        };
        let linear_s = self.linear_until_s(rtt_s).min(since_loss_s);
        let fast_s = self.gain(rtt_s) * (growth(since_loss_s) - growth(linear_s));
        self.kept * w_max_pkt + (linear_s + fast_s) / rtt_s
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn htcp_speeds_up_smoothly_at_the_papers_time() {
        let mut htcp = Htcp {
            kept: 0.8,
            low_speed_s: 1.0,
            reference_rtt_s: None,
        };
        assert!((htcp.linear_until_s(0.04) - (406_f64.sqrt() - 19.0)).abs() < 1e-12);
        for reference_rtt_s in [None, Some(0.1)] {
            htcp.reference_rtt_s = reference_rtt_s;
            let per_rtt = |s: f64| {
                (htcp.window_pkt(100.0, s + 1e-6, 0.04) - htcp.window_pkt(100.0, s, 0.04)) * 4e4
            };
            let turn_s = htcp.linear_until_s(0.04);
            assert!((per_rtt(0.5) - 1.0).abs() < 1e-4 && (per_rtt(turn_s) - 1.0).abs() < 1e-4);
            let scaling = reference_rtt_s.map_or(1.0, |_| 0.4);
            assert!((per_rtt(3.0) - 0.4 * scaling * 22.0).abs() < 1e-3);
        }
    }
}

//! Queue disciplines as laws that give the share of arriving traffic to drop.

use cc_core::experiment::{Pi, Red};

/// RED with an averaged queue and two thresholds.
pub(super) struct RedLaw {
    settings: Red,
    average_pkt: f64,
}

impl RedLaw {
    pub(super) fn new(settings: Red) -> Self {
        Self {
            settings,
            average_pkt: 0.0,
        }
    }

    /// The average moves once for each of `samples`: arrivals, or packet times of an idle link.
    pub(super) fn drop_share(&mut self, level_pkt: f64, samples: f64) -> f64 {
        let red = &self.settings;
        let weight = 1.0 - (1.0 - red.weight).powf(samples);
        self.average_pkt += weight * (level_pkt - self.average_pkt);
        if self.average_pkt >= red.max_pkt {
            return 1.0;
        }
        // RED spreads its drops evenly up to 1 / p packets apart, which doubles their rate.
        let slope = (self.average_pkt - red.min_pkt) / (red.max_pkt - red.min_pkt);
        (2.0 * red.probability * slope).clamp(0.0, 1.0)
    }
}

/// Equation 25 of Vardoyan et al.
pub(super) struct PiLaw {
    settings: Pi,
    share: f64,
    previous_pkt: f64,
    until_update_s: f64,
}

impl PiLaw {
    pub(super) fn new(settings: Pi, level_pkt: f64) -> Self {
        Self {
            settings,
            share: 0.0,
            previous_pkt: level_pkt,
            until_update_s: settings.update_s,
        }
    }

    pub(super) fn drop_share(&mut self, level_pkt: f64, step_s: f64) -> f64 {
        let pi = &self.settings;
        self.until_update_s -= step_s;
        while self.until_update_s < step_s / 2.0 {
            let change = pi.alpha * (level_pkt - pi.reference_pkt)
                + pi.beta * (pi.reference_pkt - self.previous_pkt);
            self.share = (self.share + change).clamp(0.0, 1.0);
            self.previous_pkt = level_pkt;
            self.until_update_s += pi.update_s;
        }
        self.share
    }
}

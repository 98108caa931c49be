//! Loss that has nothing to do with the queue.

use fastrand::Rng;

use cc_core::experiment::Loss;

/// Gilbert's two-state chain. Independent loss is the case in which both states are alike.
#[derive(Debug)]
pub(super) struct RandomLoss {
    after_delivery: f64,
    after_loss: f64,
    /// The chance that the next packet is lost.
    chance: f64,
}

impl RandomLoss {
    pub(super) fn new(Loss { share, burst_pkt }: Loss) -> Self {
        let (after_delivery, after_loss) = match burst_pkt {
            // In the long run as many bursts begin as end.
            Some(burst) if share < 1.0 => (share / (1.0 - share) / burst, 1.0 - 1.0 / burst),
            _ => (share, share),
        };
        Self {
            after_delivery,
            after_loss,
            chance: share,
        }
    }

    #[inline]
    pub(super) fn strikes(&mut self, rng: &mut Rng) -> bool {
        let lost = self.chance > 0.0 && rng.f64() < self.chance;
        self.chance = if lost {
            self.after_loss
        } else {
            self.after_delivery
        };
        lost
    }
}

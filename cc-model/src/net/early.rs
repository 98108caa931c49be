//! The disciplines that judge a packet as it arrives: RED, PI and the policer.

use cc_core::experiment::{self, Rate};
use fastrand::Rng;

use super::{nanoseconds, seconds};

/// The bytes that `rate` carries between two times.
fn capacity_bytes(rate: &Rate, from_ns: u64, to_ns: u64) -> f64 {
    let (from_s, to_s) = (seconds(from_ns), seconds(to_ns));
    rate.mean_bps(from_s, to_s) * (to_s - from_s) / 8.0
}

/// Floyd and Jacobson, "Random Early Detection Gateways for Congestion Avoidance", with the
/// evenly spread marks that Linux uses and no gentle slope above the upper threshold.
#[derive(Debug)]
pub(super) struct Red {
    settings: experiment::Red,
    rate: Rate,
    packet_bytes: f64,
    average_pkt: f64,
    /// Arrivals since the last signal, or since the average rose above the lower threshold.
    count: f64,
    /// The next signal comes when `count` times the probability reaches this uniform draw.
    draw: f64,
}

impl Red {
    pub(super) fn new(settings: experiment::Red, rate: &Rate, packet_bytes: u32) -> Self {
        Self {
            settings,
            rate: rate.clone(),
            packet_bytes: f64::from(packet_bytes),
            average_pkt: 0.0,
            count: 0.0,
            draw: 1.0,
        }
    }

    /// Ages the average as if the idle link had seen an empty queue at each packet time.
    pub(super) fn idled(&mut self, from_ns: u64, to_ns: u64) {
        let packets = capacity_bytes(&self.rate, from_ns, to_ns) / self.packet_bytes;
        self.average_pkt *= (1.0 - self.settings.weight).powf(packets);
    }

    pub(super) fn signals(&mut self, queue_bytes: u64, rng: &mut Rng) -> bool {
        let red = &self.settings;
        let queue_pkt = queue_bytes as f64 / self.packet_bytes;
        self.average_pkt += red.weight * (queue_pkt - self.average_pkt);
        if !(red.min_pkt..red.max_pkt).contains(&self.average_pkt) {
            self.count = 0.0;
            return self.average_pkt >= red.max_pkt;
        }
        if self.count == 0.0 {
            self.draw = rng.f64();
        }
        self.count += 1.0;
        let slope = (self.average_pkt - red.min_pkt) / (red.max_pkt - red.min_pkt);
        let signal = self.count * slope * red.probability > self.draw;
        if signal {
            self.count = 0.0;
        }
        signal
    }
}

/// Equation 25 of Vardoyan, Hollot and Towsley, on the queue of all flows together.
#[derive(Debug)]
pub(super) struct Pi {
    settings: experiment::Pi,
    update_ns: u64,
    next_update_ns: u64,
    previous_pkt: f64,
    probability: f64,
}

impl Pi {
    pub(super) fn new(settings: experiment::Pi) -> Self {
        let update_ns = nanoseconds(settings.update_s).max(1);
        Self {
            settings,
            update_ns,
            next_update_ns: update_ns,
            previous_pkt: 0.0,
            probability: 0.0,
        }
    }

    /// Runs the updates due by `now_ns`, all of which saw a queue of `queue_pkt`.
    #[inline]
    pub(super) fn catch_up(&mut self, now_ns: u64, queue_pkt: u32) {
        let Some(overdue_ns) = now_ns.checked_sub(self.next_update_ns) else {
            return;
        };
        let more = overdue_ns / self.update_ns;
        self.update(f64::from(queue_pkt), 1.0);
        // The remaining updates are all alike.
        self.update(f64::from(queue_pkt), more as f64);
        self.next_update_ns += (1 + more) * self.update_ns;
    }

    fn update(&mut self, queue_pkt: f64, times: f64) {
        let pi = &self.settings;
        let change = pi.alpha * (queue_pkt - pi.reference_pkt)
            + pi.beta * (pi.reference_pkt - self.previous_pkt);
        self.probability = (self.probability + times * change).clamp(0.0, 1.0);
        self.previous_pkt = queue_pkt;
    }

    pub(super) fn signals(&self, rng: &mut Rng) -> bool {
        rng.f64() < self.probability
    }
}

/// A token bucket that starts full.
#[derive(Debug)]
pub(super) struct Policer {
    rate: Rate,
    burst_bytes: f64,
    tokens_bytes: f64,
    filled_ns: u64,
}

impl Policer {
    pub(super) fn new(rate: &Rate, burst_bytes: u64) -> Self {
        Self {
            rate: rate.clone(),
            burst_bytes: burst_bytes as f64,
            tokens_bytes: burst_bytes as f64,
            filled_ns: 0,
        }
    }

    pub(super) fn admits(&mut self, now_ns: u64, bytes: u32) -> bool {
        let earned_bytes = capacity_bytes(&self.rate, self.filled_ns, now_ns);
        self.tokens_bytes = self.burst_bytes.min(self.tokens_bytes + earned_bytes);
        self.filled_ns = now_ns;
        let admitted = self.tokens_bytes >= f64::from(bytes);
        if admitted {
            self.tokens_bytes -= f64::from(bytes);
        }
        admitted
    }
}

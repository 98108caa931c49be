//! Delivery-rate samples (Cheng et al., "Delivery Rate Estimation").

use cc_common::SentWith;

/// The connection's counts when a packet was last sent (`tcp_skb_cb.tx`).
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct TxState {
    pub(super) sent_us: u64,
    /// How long before `sent_us` the newest delivered packet was sent.
    sending_us: u32,
    /// How long before `sent_us` the last delivery was.
    since_delivery_us: u32,
    pub(super) delivered: u32,
    pub(super) with: SentWith,
}

/// A connection's count of deliveries.
#[derive(Debug, Default)]
pub(super) struct Deliveries {
    pub(super) count: u32,
    pub(super) last_us: u64,
    /// When the newest delivered packet was sent.
    newest_sent_us: u64,
    /// Samples are limited by the application until `count` passes this.
    limited_until: Option<u32>,
}

impl Deliveries {
    pub(super) fn is_app_limited(&self) -> bool {
        self.limited_until.is_some()
    }

    pub(super) fn mark_app_limited(&mut self, in_flight: u32) {
        self.limited_until = Some(self.count.wrapping_add(in_flight));
    }

    /// Sending resumes with nothing outstanding, and the pause must not count.
    pub(super) fn restart(&mut self, now_us: u64) {
        self.last_us = now_us;
        self.newest_sent_us = now_us;
    }

    #[inline]
    pub(super) fn tx_state(&self, now_us: u64, in_flight: u32, lost: u32) -> TxState {
        let since = |then_us| u32::try_from(now_us - then_us).unwrap_or(u32::MAX);
        TxState {
            sent_us: now_us,
            sending_us: since(self.newest_sent_us),
            since_delivery_us: since(self.last_us),
            delivered: self.count,
            with: SentWith {
                in_flight,
                lost,
                is_app_limited: self.is_app_limited(),
            },
        }
    }

    /// Closes an ACK whose most recently sent packet was `newest`. Returns the packets delivered
    /// since that one was sent, and the time that took, if it is long enough to trust.
    #[inline]
    pub(super) fn measure(
        &mut self,
        now_us: u64,
        newest: &TxState,
        min_rtt_us: u64,
    ) -> (u32, Option<u64>) {
        let count = self.count;
        self.limited_until
            .take_if(|until| count.wrapping_sub(*until).cast_signed() > 0);
        self.last_us = now_us;
        self.newest_sent_us = newest.sent_us;
        // The longer of the two spans, since ACKs can arrive faster than the path delivers.
        let acking_us = now_us - newest.sent_us + u64::from(newest.since_delivery_us);
        let interval_us = acking_us.max(u64::from(newest.sending_us));
        (
            count.wrapping_sub(newest.delivered),
            (interval_us >= min_rtt_us).then_some(interval_us),
        )
    }
}

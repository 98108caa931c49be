//! A window that moves by fractions of a packet.

use super::{fixed::Fixed, window};
use crate::Socket;

/// A packet, in the units of [`FineWindow::fraction`].
const PACKET: u64 = 1 << u32::BITS;

/// Moves the socket's window up or down at a pace given in packets per round trip, and keeps the
/// fraction of a packet that is left over. It takes 4 bytes.
///
/// Each acknowledged packet moves the window by `pace / cwnd`, and by one packet at most.
///
/// ```
/// # use cc_common::kit::*;
/// # let sk = &mut cc_common::testing::socket::<cc_common::algorithms::reno::Reno>();
/// let mut fine = FineWindow::default();
/// sk.set_cwnd(100);
/// fine.raise(sk, Fixed::new(3), 50);
/// assert_eq!(sk.cwnd(), 101);
/// fine.lower(sk, Fixed::new(3), 10);
/// assert_eq!(sk.cwnd(), 101);
/// fine.lower(sk, Fixed::new(3), 10);
/// assert_eq!(sk.cwnd(), 100);
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct FineWindow {
    fraction: u32,
}

impl FineWindow {
    /// Adds the share of `pace` that `acked` packets earn.
    #[inline(always)]
    pub fn raise(&mut self, sk: &mut impl Socket, pace: Fixed, acked: u32) {
        let exact = self.exact(sk).saturating_add(step(sk, pace, acked));
        self.set(sk, exact);
    }

    /// Takes off the share of `pace` that `acked` packets earn.
    #[inline(always)]
    pub fn lower(&mut self, sk: &mut impl Socket, pace: Fixed, acked: u32) {
        let exact = self.exact(sk).saturating_sub(step(sk, pace, acked));
        self.set(sk, exact.max(u64::from(window::MIN) * PACKET));
    }

    #[inline(always)]
    fn exact(self, sk: &impl Socket) -> u64 {
        u64::from(sk.cwnd()) * PACKET + u64::from(self.fraction)
    }

    #[inline(always)]
    fn set(&mut self, sk: &mut impl Socket, exact: u64) {
        self.fraction = exact as u32;
        window::set(sk, (exact / PACKET) as u32);
    }
}

#[inline(always)]
fn step(sk: &impl Socket, pace: Fixed, acked: u32) -> u64 {
    let per_round = pace.raw() * (PACKET / u64::from(Fixed::UNIT));
    (per_round / u64::from(sk.cwnd().max(1))).min(PACKET) * u64::from(acked)
}

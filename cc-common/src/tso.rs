//! The size of the bursts that TCP segmentation offload (TSO) sends.

use crate::Socket;

/// The packets of `mss` bytes in a burst, as Linux's `tcp_tso_autosize` chooses them: about a
/// millisecond at the pacing rate, more on a short path, and never fewer than `min_segs`.
#[inline(always)]
pub fn tso_autosize(sk: &impl Socket, mss: u32, min_segs: u32) -> u32 {
    let most_bytes = sk.gso_max_bytes();
    let halvings = sk.min_rtt_us().wrapping_shr(sk.tso_rtt_log());
    let extra_bytes = most_bytes.checked_shr(halvings).unwrap_or(0);
    let bytes = sk.pacing_rate().wrapping_shr(sk.pacing_shift());
    let bytes = bytes.saturating_add(extra_bytes.into());
    let bytes = bytes.min(most_bytes.into()) as u32;
    bytes.checked_div(mss).unwrap_or(0).max(min_segs)
}

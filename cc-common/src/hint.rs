//! Branch hints. BPF has no conditional move, so even a minimum is a branch; with these hints the
//! usual ACK runs straight through, in few cache lines.

#[inline(always)]
pub(crate) fn unlikely(condition: bool) -> bool {
    if condition {
        core::hint::cold_path();
    }
    condition
}

#[inline(always)]
pub(crate) fn likely(condition: bool) -> bool {
    !unlikely(!condition)
}

/// The lesser of the two, which is likely to be `value`.
#[inline(always)]
pub(crate) fn min<T: Ord>(value: T, cap: T) -> T {
    if unlikely(value > cap) { cap } else { value }
}

/// The greater of the two, which is likely to be `value`.
#[inline(always)]
pub(crate) fn max<T: Ord>(value: T, floor: T) -> T {
    if unlikely(value < floor) {
        floor
    } else {
        value
    }
}

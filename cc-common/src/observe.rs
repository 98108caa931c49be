//! An algorithm's own variables and phases, for results, plots, `top` and `record`.
//!
//! An algorithm lists them in [`VARIABLES`](crate::CongestionControl::VARIABLES) and
//! [`PHASES`](crate::CongestionControl::PHASES), and reports them by their places in those lists
//! from [`observe`](crate::CongestionControl::observe).
//!
//! ```
//! use cc_common::observe::{Readings, Variable};
//!
//! const VARIABLES: &[Variable] = &[
//!     Variable::micros("base_rtt", "the lowest RTT seen"),
//!     Variable::packets("queued", "packets believed to be queued").scaled(256),
//! ];
//! let mut readings = Readings::default();
//! readings.set(1, 640u32);
//! assert_eq!(readings.get(0), None);
//! assert_eq!(readings.get(1).map(|raw| VARIABLES[1].to_si(raw)), Some(2.5));
//! ```

/// The most variables that an algorithm may have.
pub const MAX_VARIABLES: usize = 8;
/// The most phases that an algorithm may have.
pub const MAX_PHASES: usize = 12;
/// The longest name of a variable or a phase.
pub const MAX_NAME_BYTES: usize = 24;

/// What a variable counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Measure {
    Packets,
    Bytes,
    /// Microseconds. Results hold seconds.
    Micros,
    /// Bytes per second. Results hold bits per second.
    BytesPerSecond,
    /// Rounds, events or anything else without a unit.
    Count,
    /// A gain or a share.
    Ratio,
}

/// A number that an algorithm shows to those who watch it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Variable {
    /// Lower-case letters, digits and `_`, without the unit, which results append.
    pub name: &'static str,
    pub about: &'static str,
    pub unit: Measure,
    /// The reading that stands for one `unit`: 1 unless the variable is in fixed point.
    pub scale: u32,
}

impl Variable {
    const fn new(name: &'static str, about: &'static str, unit: Measure) -> Self {
        Self {
            name,
            about,
            unit,
            scale: 1,
        }
    }

    /// A window, a queue or another amount in packets.
    pub const fn packets(name: &'static str, about: &'static str) -> Self {
        Self::new(name, about, Measure::Packets)
    }

    /// An amount in bytes.
    pub const fn bytes(name: &'static str, about: &'static str) -> Self {
        Self::new(name, about, Measure::Bytes)
    }

    /// A time in microseconds.
    pub const fn micros(name: &'static str, about: &'static str) -> Self {
        Self::new(name, about, Measure::Micros)
    }

    /// A rate in bytes per second.
    pub const fn bytes_per_s(name: &'static str, about: &'static str) -> Self {
        Self::new(name, about, Measure::BytesPerSecond)
    }

    /// A number of rounds or events.
    pub const fn count(name: &'static str, about: &'static str) -> Self {
        Self::new(name, about, Measure::Count)
    }

    /// A gain or a share, in units of `1 / scale`.
    pub const fn ratio(name: &'static str, scale: u32, about: &'static str) -> Self {
        Self::new(name, about, Measure::Ratio).scaled(scale)
    }

    /// The same variable in fixed point, where a reading of `scale` stands for one unit.
    pub const fn scaled(self, scale: u32) -> Self {
        Self { scale, ..self }
    }

    /// A reading as results hold it: unscaled, with times in seconds and rates in bits per second.
    pub fn to_si(&self, reading: i64) -> f64 {
        let value = reading as f64 / f64::from(self.scale);
        match self.unit {
            Measure::Micros => value / 1e6,
            Measure::BytesPerSecond => value * 8.0,
            _ => value,
        }
    }
}

/// What is wrong with these declarations, if anything.
pub const fn fault(variables: &[Variable], phases: &[&str]) -> Option<&'static str> {
    if variables.len() > MAX_VARIABLES {
        return Some("an algorithm may have at most 8 variables");
    }
    if phases.len() > MAX_PHASES {
        return Some("an algorithm may have at most 12 phases");
    }
    let mut names = [""; MAX_VARIABLES];
    let mut at = 0;
    while at < variables.len() {
        if variables[at].scale == 0 {
            return Some("a variable's scale must be above 0");
        }
        names[at] = variables[at].name;
        at += 1;
    }
    if !are_names(names.split_at(variables.len()).0) {
        return Some("each variable needs a name of its own, of 1 to 24 of a-z, 0-9 and _");
    }
    if !are_names(phases) {
        return Some("each phase needs a name of its own, of 1 to 24 of a-z, 0-9 and _");
    }
    None
}

/// Whether all are well formed and no two are the same.
const fn are_names(names: &[&str]) -> bool {
    let [first, rest @ ..] = names else {
        return true;
    };
    let mut bytes = first.as_bytes();
    while let [b'a'..=b'z' | b'0'..=b'9' | b'_', more @ ..] = bytes {
        bytes = more;
    }
    let mut others = rest;
    while let [other, more @ ..] = others {
        if first.as_bytes().eq_ignore_ascii_case(other.as_bytes()) {
            return false;
        }
        others = more;
    }
    bytes.is_empty() && !first.is_empty() && first.len() <= MAX_NAME_BYTES && are_names(rest)
}

/// What [`Readings::set`] takes: an integer, a `bool`, or an `Option` of one.
pub trait Reading {
    /// `None` if unknown. A number too large for an `i64` saturates.
    fn reading(self) -> Option<i64>;
}

macro_rules! readings {
    ($($type:ty)*) => {$(
        impl Reading for $type {
            #[inline(always)]
            fn reading(self) -> Option<i64> {
                Some(self.into())
            }
        }
    )*};
}
readings!(bool u8 u16 u32 i8 i16 i32 i64);

impl Reading for u64 {
    #[inline(always)]
    fn reading(self) -> Option<i64> {
        Some(i64::try_from(self).unwrap_or(i64::MAX))
    }
}

impl<T: Reading> Reading for Option<T> {
    #[inline(always)]
    fn reading(self) -> Option<i64> {
        self?.reading()
    }
}

/// An algorithm's variables and phase at one instant. What is not set is unknown.
///
/// It crosses from the kernel as it is, so any bytes are a valid value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C)]
pub struct Readings {
    values: [i64; MAX_VARIABLES],
    /// A bit for each value that is set.
    known: u32,
    /// One more than the phase's place, or 0.
    phase: u32,
}

impl Readings {
    /// Reports the variable at `index` of `VARIABLES`. An index past the end is ignored.
    #[inline(always)]
    pub fn set(&mut self, index: usize, value: impl Reading) {
        if let (Some(slot), Some(value)) = (self.values.get_mut(index), value.reading()) {
            *slot = value;
            self.known |= 1 << index;
        }
    }

    /// Reports the phase at `index` of `PHASES`. Without one, the phase is the snapshot's.
    #[inline(always)]
    pub fn set_phase(&mut self, index: usize) {
        self.phase = if index < MAX_PHASES {
            index as u32 + 1
        } else {
            0
        };
    }

    /// The variable at `index`, as it was set.
    pub fn get(&self, index: usize) -> Option<i64> {
        let value = *self.values.get(index)?;
        (self.known >> index & 1 == 1).then_some(value)
    }

    /// The phase's place in `PHASES`.
    pub fn phase(&self) -> Option<usize> {
        (self.phase as usize).checked_sub(1)
    }
}

const _: () = assert!(size_of::<Readings>() == 72);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_is_set_is_known() {
        let mut readings = Readings::default();
        readings.set(0, 0u32);
        readings.set(1, None::<u32>);
        readings.set(2, u64::MAX);
        readings.set(7, -3);
        readings.set(8, 1);
        let read = [0, 1, 2, 7, 8, 99].map(|index| readings.get(index));
        assert_eq!(read, [Some(0), None, Some(i64::MAX), Some(-3), None, None]);
        assert_eq!(readings.phase(), None);
        readings.set_phase(0);
        assert_eq!(readings.phase(), Some(0));
        readings.set_phase(usize::MAX);
        assert_eq!(readings.phase(), None);
    }

    #[test]
    fn faulty_declarations_are_named() {
        let named = |name| Variable::count(name, "");
        assert_eq!(fault(&[named("a"), named("b_2")], &["a", "b"]), None);
        for (variables, phases, word) in [
            (&[named("a"), named("a")][..], &[][..], "each variable"),
            (&[named("a,b")], &[], "each variable"),
            (&[named("a").scaled(0)], &[], "scale"),
            (&[named("a"); 9], &[], "8 variables"),
            (&[], &["up", ""], "each phase"),
            (&[], &["a_name_of_twenty_five_chr"], "each phase"),
            (&[], &["up"; 13], "12 phases"),
        ] {
            assert!(fault(variables, phases).unwrap().contains(word), "{word}");
        }
    }
}

//! What each algorithm is called, what it does to other traffic, and what can be tuned.

use core::ops::RangeInclusive;

use crate::GAIN_UNIT;
pub use crate::algorithms::ALL;
pub(crate) use crate::params;

/// The most parameters that an algorithm may have.
pub const MAX_PARAMS: usize = 32;

/// The scale of [`Param::fixed`].
pub(crate) const FIXED_UNIT: u32 = 1 << 16;

/// How an algorithm treats the traffic that it shares a link with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Conduct {
    /// Backs off enough to be offered to any program.
    Fair,
    /// Takes bandwidth from other flows by design.
    Harmful,
    /// Sends at a rate that it is told, whatever the path does.
    FixedRate,
}

/// What a parameter measures, which fixes how its integer is scaled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unit {
    /// A gain or share, stored in units of `1 / scale`.
    Ratio { scale: u32 },
    /// A time, stored in microseconds.
    Micros,
    /// A number of rounds, packets or events.
    Count,
    /// Off (0) or on (1).
    Switch,
}

/// One tunable of an algorithm. The bounds are inclusive, and scaled as `unit` says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Param {
    pub name: &'static str,
    pub about: &'static str,
    pub unit: Unit,
    pub min: u32,
    pub max: u32,
    pub default: u32,
}

const OUT_OF_RANGE: &str = "a parameter's default lies outside its range";

/// These are for constants: each panics, and so fails to compile, if `default` is not in `range`.
impl Param {
    const fn new(name: &'static str, unit: Unit, default: u32, range: RangeInclusive<u32>) -> Self {
        let (min, max) = (*range.start(), *range.end());
        assert!(min <= default && default <= max, "{}", OUT_OF_RANGE);
        Self {
            name,
            about: "",
            unit,
            min,
            max,
            default,
        }
    }

    /// A ratio in units of `1 / scale`.
    pub const fn ratio(
        name: &'static str,
        scale: u32,
        default: u32,
        range: RangeInclusive<u32>,
    ) -> Self {
        assert!(scale > 0, "a ratio's scale must be above 0");
        Self::new(name, Unit::Ratio { scale }, default, range)
    }

    /// A ratio below 65,536, which [`Fixed::param`](crate::kit::Fixed::param) reads.
    pub const fn fixed(name: &'static str, default: f64, range: RangeInclusive<f64>) -> Self {
        let range = scale(*range.start(), FIXED_UNIT)..=scale(*range.end(), FIXED_UNIT);
        Self::ratio(name, FIXED_UNIT, scale(default, FIXED_UNIT), range)
    }

    /// A ratio in the units of BBR's gains, 1 / [`GAIN_UNIT`].
    pub const fn gain(name: &'static str, default: u32, range: RangeInclusive<u32>) -> Self {
        Self::ratio(name, GAIN_UNIT, default, range)
    }

    /// A time in microseconds, which a scenario gives with any unit.
    pub const fn micros(name: &'static str, default: u32, range: RangeInclusive<u32>) -> Self {
        Self::new(name, Unit::Micros, default, range)
    }

    /// A whole number.
    pub const fn count(name: &'static str, default: u32, range: RangeInclusive<u32>) -> Self {
        Self::new(name, Unit::Count, default, range)
    }

    /// Off (0) or on (1).
    pub const fn switch(name: &'static str, default: bool) -> Self {
        Self::new(name, Unit::Switch, default as u32, 0..=1)
    }

    /// The same, with a description.
    pub const fn about(self, about: &'static str) -> Self {
        Self { about, ..self }
    }
}

/// `value` in units of `1 / unit`, to the nearest.
const fn scale(value: f64, unit: u32) -> u32 {
    let scaled = value * unit as f64 + 0.5;
    assert!(
        value >= 0.0 && scaled <= u32::MAX as f64,
        "a parameter is negative, or too large for its scale"
    );
    scaled as u32
}

/// An algorithm's entry in the catalog.
#[derive(Debug, PartialEq, Eq)]
pub struct Info {
    /// The name in scenarios and commands; the kernel knows it as `rs_NAME`.
    pub name: &'static str,
    pub about: &'static str,
    pub conduct: Conduct,
    pub params: &'static [Param],
}

/// A list of parameters, built at compile time by [`params!`](crate::params).
#[derive(Clone, Copy, Debug)]
pub struct Params {
    slots: [Param; MAX_PARAMS],
    len: usize,
}

impl Params {
    /// The empty list.
    pub const NONE: Self = Self {
        slots: [Param::switch("", false); MAX_PARAMS],
        len: 0,
    };

    /// The same list, and `param` after it.
    pub const fn and(mut self, param: Param) -> Self {
        assert!(
            self.len < MAX_PARAMS,
            "an algorithm has at most 32 parameters"
        );
        self.slots[self.len] = param;
        self.len += 1;
        self
    }

    /// The same list, with another default, already scaled, for the parameter at `index`.
    pub(crate) const fn with(mut self, index: usize, default: u32) -> Self {
        let param = &mut self.slots[index];
        assert!(index < self.len);
        assert!(
            param.min <= default && default <= param.max,
            "{}",
            OUT_OF_RANGE
        );
        param.default = default;
        self
    }

    /// The same list, with another default for the parameter called `name`: a ratio as it is, a
    /// time in microseconds, a switch as 0 or 1.
    pub const fn with_default(self, name: &str, default: f64) -> Self {
        let index = self.index_of(name);
        let unit = match self.slots[index].unit {
            Unit::Ratio { scale } => scale,
            Unit::Micros | Unit::Count | Unit::Switch => 1,
        };
        self.with(index, scale(default, unit))
    }

    /// Where the parameter called `name` is, for [`Socket::param`](crate::Socket::param). Call it
    /// in a constant, where an unknown name fails to compile.
    pub const fn index_of(&self, name: &str) -> usize {
        let mut index = 0;
        while index < self.len && !self.slots[index].name.eq_ignore_ascii_case(name) {
            index += 1;
        }
        assert!(index < self.len, "the list has no parameter of this name");
        index
    }

    /// Whether `list` begins with these parameters, whatever their defaults.
    pub(crate) const fn is_start_of(&self, list: &[Param]) -> bool {
        let (mut ours, mut theirs) = (self.as_slice(), list);
        while let ([our, more @ ..], [their, others @ ..]) = (ours, theirs) {
            let within = our.min <= their.min && their.max <= our.max;
            if !within || !our.name.eq_ignore_ascii_case(their.name) {
                return false;
            }
            (ours, theirs) = (more, others);
        }
        ours.is_empty()
    }

    /// The list, for [`Info::params`].
    pub const fn as_slice(&self) -> &[Param] {
        self.slots.split_at(self.len).0
    }
}

/// Declares the list `PARAMS`, and for each entry a constant with its index for
/// [`Socket::param`](crate::Socket::param). With `extends LIST;` first, they follow that list.
///
/// ```
/// use cc_common::kit::*;
///
/// params! {
///     BETA = Param::fixed("beta", 0.7, 0.1..=0.95), "share of the window kept after a loss";
///     TARGET = Param::micros("target", 5_000, 100..=1_000_000), "queueing delay to aim for";
/// }
///
/// assert_eq!(PARAMS.as_slice()[TARGET].default, 5_000);
/// ```
#[macro_export]
macro_rules! params {
    (extends $base:expr; $($index:ident = $param:expr, $about:literal;)*) => {
        pub(crate) const PARAMS: $crate::catalog::Params = $base$(.and($param.about($about)))*;
        $crate::params!(@number $base.as_slice().len(); $($index)*);
    };
    ($($index:ident = $param:expr, $about:literal;)*) => {
        $crate::params! {
            extends $crate::catalog::Params::NONE;
            $($index = $param, $about;)*
        }
    };
    (@number $at:expr; $index:ident $($rest:ident)*) => {
        pub(crate) const $index: usize = $at;
        $crate::params!(@number $index + 1; $($rest)*);
    };
    (@number $at:expr;) => {};
}

//! What makes a crate's type the algorithm that `cclab` builds.

use crate::{
    CongestionControl, STATE_BYTES,
    catalog::{MAX_PARAMS, Param},
    observe,
};

/// The kernel allows 15 characters, of which `rs_` takes three.
const MAX_NAME: usize = 12;
/// That of the socket's private area.
const STATE_ALIGN: usize = 8;

/// Makes a type the algorithm of its crate. It goes in `src/lib.rs`, once.
///
/// It names the type `Exported`, and refuses at compile time one that the kernel could not take.
/// Under `cargo test` it adds the property tests, which need this crate's feature `testing`.
///
/// ```
/// cc_common::export!(cc_common::algorithms::reno::Reno);
/// # fn main() {}
/// ```
#[macro_export]
macro_rules! export {
    ($algorithm:ty) => {
        /// The algorithm of this crate.
        pub type Exported = $algorithm;

        const _: () = {
            let name = ::core::stringify!($algorithm);
            if let ::core::option::Option::Some(fault) = $crate::Fault::of::<Exported>(name) {
                ::core::panic!("{}", fault.as_str());
            }
        };

        #[cfg(test)]
        #[test]
        fn any_sequence_of_events_leaves_a_valid_window_and_rate() {
            $crate::testing::assert_properties::<Exported>();
        }
    };
}

/// Why a type cannot be exported. A constant cannot format, so the text is put together here.
#[doc(hidden)]
#[derive(Debug)]
pub struct Fault {
    text: [u8; 256],
    len: usize,
}

impl Fault {
    pub const fn of<A: CongestionControl>(type_name: &str) -> Option<Self> {
        let empty = Self {
            text: [0; _],
            len: 0,
        };
        let it = empty.and("`").and(type_name).and("` ");
        Some(if size_of::<A>() > STATE_BYTES {
            it.and("takes ")
                .number(size_of::<A>())
                .and(" bytes, but a socket has room for ")
                .number(STATE_BYTES)
                .and("; narrow its fields, or keep what is seldom needed in `Socket::spill`")
        } else if align_of::<A>() > STATE_ALIGN {
            it.and("is aligned to ")
                .number(align_of::<A>())
                .and(" bytes, but its room in a socket to ")
                .number(STATE_ALIGN)
        } else if !is_name(A::INFO.name, MAX_NAME) {
            it.and("is called \"")
                .and(A::INFO.name)
                .and("\", but a name has 1 to ")
                .number(MAX_NAME)
                .and(" of a-z, 0-9 and _, and begins with a letter")
        } else if A::INFO.params.len() > MAX_PARAMS {
            it.and("has more than ")
                .number(MAX_PARAMS)
                .and(" parameters")
        } else if let Some((name, fault)) = param_fault(A::INFO.params) {
            it.and("has a parameter \"").and(name).and("\" ").and(fault)
        } else if let Some(fault) = observe::fault(A::VARIABLES, A::PHASES) {
            it.and("cannot be exported: ").and(fault)
        } else {
            return None;
        })
    }

    pub const fn as_str(&self) -> &str {
        match str::from_utf8(self.text.split_at(self.len).0) {
            Ok(text) => text,
            Err(_) => "this type cannot be exported",
        }
    }

    const fn and(mut self, text: &str) -> Self {
        let mut rest = text.as_bytes();
        while let [byte, more @ ..] = rest {
            self = self.byte(*byte);
            rest = more;
        }
        self
    }

    const fn number(mut self, number: usize) -> Self {
        if number >= 10 {
            self = self.number(number / 10);
        }
        self.byte(b'0' + (number % 10) as u8)
    }

    const fn byte(mut self, byte: u8) -> Self {
        if self.len < self.text.len() {
            self.text[self.len] = byte;
            self.len += 1;
        }
        self
    }
}

/// The name of the first faulty parameter, and its fault.
const fn param_fault(params: &[Param]) -> Option<(&'static str, &'static str)> {
    let [param, rest @ ..] = params else {
        return None;
    };
    let mut others = rest;
    while let [other, more @ ..] = others {
        if param.name.eq_ignore_ascii_case(other.name) {
            return Some((param.name, "twice"));
        }
        others = more;
    }
    let fault = if !is_name(param.name, usize::MAX) {
        "whose name is not a letter and then a-z, 0-9 and _"
    } else if matches!(param.name.as_bytes(), b"base" | b"crate") {
        "whose name is a key of a scenario's `[cca.NAME]`"
    } else if param.default < param.min || param.default > param.max {
        "whose default lies outside its range"
    } else {
        return param_fault(rest);
    };
    Some((param.name, fault))
}

const fn is_name(name: &str, longest: usize) -> bool {
    let mut rest = name.as_bytes();
    while let [b'a'..=b'z' | b'0'..=b'9' | b'_', more @ ..] = rest {
        rest = more;
    }
    rest.is_empty() && matches!(name.as_bytes(), [b'a'..=b'z', ..]) && name.len() <= longest
}

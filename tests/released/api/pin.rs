//! Macros that compile only while a type is as they describe it.
#![cfg_attr(rustfmt, rustfmt::skip)]

use std::panic::{RefUnwindSafe, UnwindSafe};

/// A value of any type, for code that never runs.
pub fn any<T>() -> T {
    unreachable!("this code is only type-checked")
}

pub trait Shareable: Send + Sync + Unpin {}
impl<T: Send + Sync + Unpin> Shareable for T {}

pub trait Unwinds: UnwindSafe + RefUnwindSafe {}
impl<T: UnwindSafe + RefUnwindSafe> Unwinds for T {}

macro_rules! implements {
    ($type:ty: $($bounds:tt)+) => {
        const _: fn() = || {
            use crate::pin::{Shareable, Unwinds};
            fn check<T: $($bounds)+>() {}
            check::<$type>();
        };
    };
}

/// The struct has at least these fields, which can be read, written and moved out.
macro_rules! fields {
    ($type:ty { $($field:ident: $of:ty),* $(,)? }) => {
        const _: fn($type) = |mut it| {
            type It = $type;
            $(let _: *mut $of = &raw mut it.$field;)*
            let It { $($field,)* .. } = it;
        };
    };
}

/// The struct has exactly these fields, so a literal builds it.
macro_rules! exhaustive_struct {
    ($type:ty { $($field:ident: $of:ty),* $(,)? }) => {
        fields!($type { $($field: $of),* });
        const _: fn($type) -> $type = |it| {
            type It = $type;
            let It { $($field),* } = it;
            It { $($field),* }
        };
    };
}

/// The enum has at least these variants, with exactly these fields.
macro_rules! variants {
    ($type:ident {
        $($variant:ident $(($($of:ty),*))? $({ $($field:ident: $field_of:ty),* })?),* $(,)?
    }) => {
        const _: fn() = || {
            use crate::pin::any;
            $(let _: $type =
                $type::$variant $(($(any::<$of>()),*))? $({ $($field: any::<$field_of>()),* })?;)*
        };
    };
}

/// The enum has exactly these variants, so a match needs no other arm.
macro_rules! exhaustive_enum {
    ($type:ident { $($variant:ident $(($($tuple:tt)*))? $({ $($named:tt)* })?),* $(,)? }) => {
        variants!($type { $($variant $(($($tuple)*))? $({ $($named)* })?),* });
        const _: fn($type) = |it| match it {
            $($type::$variant { .. } => {})*
        };
    };
}

/// An exhaustive enum whose variants also cast to the numbers that this declaration gives them.
macro_rules! fieldless_enum {
    ($type:ident { $($variant:ident $(= $number:literal)?),* $(,)? }) => {
        exhaustive_enum!($type { $($variant),* });
        const _: () = {
            enum Released { $($variant $(= $number)?),* }
            $(assert!($type::$variant as isize == Released::$variant as isize);)*
        };
    };
}

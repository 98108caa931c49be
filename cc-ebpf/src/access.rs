//! Reads and writes of kernel memory, as [placeholders](cc_common::record::placeholder).
//!
//! They are assembly so that each stays the one instruction that the loader looks for. Reads are
//! `pure`, so the compiler still drops those that are unused and merges those that repeat.

use core::{arch::asm, ffi::c_void, hint::assert_unchecked, ptr::NonNull};

pub use cc_common::record::placeholder::{Constant, KernelField};
use cc_common::record::placeholder::{LAST_ARGUMENT, NEXT_TO_LAST_ARGUMENT, PARAMS};

/// A pointer to a kernel structure, whose type the verifier tracks.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Pointer(pub *mut c_void);

/// The arguments of a program, each in eight bytes.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Arguments(*const u64);

impl Arguments {
    #[inline(always)]
    pub fn number<const AT: usize>(self) -> u64 {
        // SAFETY: the verifier checks the index against the hook's signature.
        unsafe { self.0.add(AT).read() }
    }

    #[inline(always)]
    pub fn pointer<const AT: usize>(self) -> Pointer {
        Pointer(self.number::<AT>() as *mut c_void)
    }

    #[inline(always)]
    pub fn last(self) -> Pointer {
        Pointer(Pointer(self.0 as *mut c_void).u64::<LAST_ARGUMENT>() as *mut c_void)
    }

    #[inline(always)]
    pub fn next_to_last(self) -> u64 {
        Pointer(self.0 as *mut c_void).u64::<NEXT_TO_LAST_ARGUMENT>()
    }
}

macro_rules! loads {
    ($($type:ident),*) => {$(
        #[inline(always)]
        pub fn $type<const AT: i16>(self) -> $type {
            let value: u64;
            // SAFETY: the verifier checks the access, and a load clears the register's upper bits.
            unsafe {
                asm!(
                    concat!("{} = *(", stringify!($type), " *)({} + {})"),
                    lateout(reg) value, in(reg) self.0, const AT,
                    options(pure, readonly, nostack),
                );
                assert_unchecked($type::try_from(value).is_ok());
            }
            value as $type
        }
    )*};
}

macro_rules! stores {
    ($($name:ident: $type:ident),*) => {$(
        #[inline(always)]
        pub fn $name<const AT: i16>(self, value: $type) {
            // SAFETY: the verifier allows only the stores that a congestion control may make.
            unsafe {
                asm!(
                    concat!("*(", stringify!($type), " *)({} + {}) = {}"),
                    in(reg) self.0, const AT, in(reg) u64::from(value),
                    options(nostack),
                );
            }
        }
    )*};
}

impl Pointer {
    loads!(u8, u16, u32, u64);
    stores!(set_u32: u32, set_u64: u64);

    /// A bit-field within one byte. The loader also fills in the shift and the mask.
    #[inline(always)]
    pub fn bits<const AT: i16>(self) -> u8 {
        let value: u64;
        // SAFETY: the verifier checks the access, and the result fits a byte.
        unsafe {
            asm!(
                "{0} = *(u8 *)({1} + {2})", "{0} >>= 0", "{0} &= 255",
                lateout(reg) value, in(reg) self.0, const AT,
                options(pure, readonly, nostack),
            );
            assert_unchecked(value <= 0xff);
        }
        value as u8
    }

    /// Follows a member that is a pointer.
    #[inline(always)]
    pub fn follow<const AT: i16>(self) -> Option<Self> {
        Self(self.u64::<AT>() as *mut c_void).non_null()
    }

    #[inline(always)]
    pub fn non_null(self) -> Option<Self> {
        NonNull::new(self.0).map(|_| self)
    }
}

/// Reads a [`KernelField`] with the given method of [`Pointer`], optionally from some bytes into it.
#[macro_export]
macro_rules! get {
    ($pointer:expr, $field:ident $(+ $bytes:literal)?, $method:ident) => {
        $pointer.$method::<{ $crate::access::KernelField::$field.placeholder() $(+ $bytes)? }>()
    };
}

/// Writes a [`KernelField`] with the given method of [`Pointer`].
#[macro_export]
macro_rules! set {
    ($pointer:expr, $field:ident, $method:ident, $value:expr) => {
        $pointer.$method::<{ $crate::access::KernelField::$field.placeholder() }>($value)
    };
}

/// The value of a [`Constant`].
#[macro_export]
macro_rules! constant {
    ($name:ident) => {
        $crate::access::immediate::<{ $crate::access::Constant::$name.placeholder() }>()
    };
}

/// A number that the loader puts into the instruction.
#[inline(always)]
pub fn immediate<const AT: i16>() -> u32 {
    let value: u64;
    // SAFETY: the loader turns this load into a 32-bit move, which touches no memory.
    unsafe {
        asm!(
            "{} = *(u32 *)(r10 + {})",
            lateout(reg) value, const AT,
            options(pure, nomem, nostack),
        );
        assert_unchecked(u32::try_from(value).is_ok());
    }
    value as u32
}

/// The algorithm's parameter at `index`. With a constant index one instruction remains.
#[inline(always)]
pub fn param(index: usize) -> u32 {
    macro_rules! choose {
        ($($at:literal)*) => {{
            const _: () = assert!([$($at),*].len() == cc_common::catalog::MAX_PARAMS);
            match index {
                $($at => immediate::<{ PARAMS + $at }>(),)*
                _ => 0,
            }
        }};
    }
    choose!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31)
}

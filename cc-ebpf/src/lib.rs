//! The struct_ops adapter: socket fields in, an algorithm's step, socket fields and samples out.
//!
//! Each file in `bin` becomes a BPF object; `cargo xtask bpf` builds them. Memory safety rests on
//! the kernel's verifier, which checks the type and bounds of every access before anything runs.
#![no_std]
#![feature(asm_experimental_arch)]

pub mod access;
pub mod hooks;
mod maps;
mod sample;
pub mod socket;
pub mod walk;

/// The kernel accepts only GPL-compatible congestion controls.
#[unsafe(no_mangle)]
#[unsafe(link_section = "license")]
static LICENSE: [u8; 13] = *b"Dual MIT/GPL\0";

/// The verifier refuses this loop, and with it any program that can panic.
#[panic_handler]
fn panic(_info: &core::panic::PanicInfo) -> ! {
    // Each place that can panic then stays in the object, for the builder to name.
    #[cfg(feature = "panic-places")]
    core::hint::black_box(_info.location());
    loop {}
}

/// Defines the program `PREFIX__HOOK`, which the loader binds to that hook.
///
/// aya parses no `struct_ops` section, so programs sit in one that it does parse, and the loader
/// gives each its real type.
#[macro_export]
macro_rules! program {
    ($prefix:ident, $hook:ident, $body:expr) => {
        const _: () = {
            #[unsafe(export_name = concat!(stringify!($prefix), "__", stringify!($hook)))]
            #[unsafe(link_section = "socket")]
            extern "C" fn program(arguments: $crate::access::Arguments) -> u32 {
                $body(arguments)
            }
        };
    };
}

/// Defines every program of the algorithm `$type`: `PREFIX__walk`, and one for each hook.
#[macro_export]
macro_rules! programs {
    ($prefix:ident, $type:ty) => {
        $crate::programs!(@generic $prefix, $type;
            init ssthresh undo_cwnd cong_avoid cong_control pkts_acked set_state cwnd_event
            cwnd_event_tx_start min_tso_segs tso_segs);
        $crate::program!($prefix, release, $crate::hooks::release);
        $crate::program!($prefix, sndbuf_expand, $crate::hooks::sndbuf_expand);
        $crate::program!($prefix, walk, $crate::walk::instance::<$type>);
    };
    (@generic $prefix:ident, $type:ty; $($hook:ident)*) => {
        $($crate::program!($prefix, $hook, $crate::hooks::$hook::<$type>);)*
    };
}

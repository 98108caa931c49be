//! The object that `cclab` embeds: every hook of every algorithm. The loader picks from them.
#![no_std]
#![no_main]

use cc_common::algorithms;
use cc_ebpf::{hooks, program, walk};

macro_rules! programs {
    ($($name:ident::$type:ident,)*) => {$(
        programs!(@generic $name, algorithms::$name::$type;
            init ssthresh undo_cwnd cong_avoid cong_control pkts_acked set_state cwnd_event
            cwnd_event_tx_start min_tso_segs tso_segs);
        program!($name, release, hooks::release);
        program!($name, sndbuf_expand, hooks::sndbuf_expand);
        program!($name, walk, walk::instance::<algorithms::$name::$type>);
    )*};
    (@generic $name:ident, $type:ty; $($hook:ident)*) => {
        $(program!($name, $hook, hooks::$hook::<$type>);)*
    };
}
cc_common::each_algorithm!(programs);

program!(all, walk, walk::all);

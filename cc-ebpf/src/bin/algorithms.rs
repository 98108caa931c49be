//! The object that `cclab` embeds: every hook of every algorithm. The loader picks from them.
#![no_std]
#![no_main]

use cc_common::algorithms;
use cc_ebpf::{program, programs, walk};

macro_rules! built_in {
    ($($name:ident::$type:ident,)*) => {
        $(programs!($name, algorithms::$name::$type);)*
    };
}
cc_common::each_algorithm!(built_in);

program!(all, walk, walk::all);

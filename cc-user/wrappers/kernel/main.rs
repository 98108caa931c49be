//! Makes a BPF object of the crate `algorithm`.
#![no_std]
#![no_main]

cc_ebpf::programs!(user, algorithm::Exported);

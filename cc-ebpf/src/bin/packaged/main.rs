//! The object of an algorithm from outside the catalog, as a package has it, for the tests.
#![no_std]
#![no_main]

mod sawtooth;

cc_ebpf::programs!(user, sawtooth::Sawtooth);

//! How Rust becomes a BPF object. `cargo xtask` builds the embedded objects from this file too.

pub(crate) const TARGET: &str = "bpfel-unknown-none";

pub(crate) const FLAGS: [&str; 3] = [
    // The newest instruction set that Linux 6.1 runs.
    "-Ctarget-cpu=v3",
    // aya-ebpf wants to be told an architecture, but we use nothing that depends on it.
    r#"--cfg=bpf_target_arch="x86_64""#,
    // aya-obj confuses functions at the same address of two sections, so cold ones get none.
    "-Clink-arg=--llvm-args=-profile-guided-section-prefix=false",
];

/// Debian's Rust has `core` for BPF here. rustup does not ship it, and its nightly builds it.
pub(crate) const DEBIAN_CORE: &str = "/usr/lib/rustlib/bpfel-unknown-none";

/// The release that links against the LLVM of Debian's `rustc-web`.
pub(crate) const BPF_LINKER: &str = "0.13.0";
pub(crate) const LLVM: &str = "22";

//! BPF iterators over a namespace's TCP sockets. They read state where it lies, on request, so
//! listing flows adds nothing to the handling of an ACK.

use aya_ebpf::helpers::generated::{
    bpf_get_current_task_btf, bpf_ktime_get_ns, bpf_probe_read_kernel, bpf_seq_write,
    bpf_skc_to_tcp_sock,
};
use cc_common::{
    CongestionControl, Snapshot, Socket,
    record::{Listing, NO_PHASE, Sample},
};

use crate::{
    access::{Arguments, Pointer},
    constant, get, sample,
    socket::TcpSocket,
};

/// Reports every socket without its algorithm's state, and then the namespace's default.
#[inline(always)]
pub fn all(arguments: Arguments) -> u32 {
    match arguments.pointer::<1>().non_null() {
        Some(common) => any_socket(arguments, common),
        None => default(arguments),
    };
    0
}

/// Reports the sockets of one loaded instance of `A`, with their state.
#[inline(always)]
pub fn instance<A: CongestionControl>(arguments: Arguments) -> u32 {
    if let Some(sk) = arguments.pointer::<1>().non_null().and_then(tcp_socket)
        && let Some(ops) = get!(sk.0, CaOps, follow)
        && instance_of(ops) == constant!(Instance)
    {
        let sample = sample::take(sk, sample::snapshot::<A>(sk));
        let listing = listing(sample, ops, get!(sk.0, TcpState, u8).into());
        if const { sample::is_observed::<A>() } {
            report(arguments, &sample::observe::<A, _>(sk, listing));
        } else {
            report(arguments, &listing);
        }
    }
    0
}

#[inline(always)]
fn any_socket(arguments: Arguments, common: Pointer) -> Option<()> {
    let sk = tcp_socket(common)?;
    let view = Snapshot {
        // The kernel's "none yet" is all ones, and ours is zero.
        min_rtt_us: sk.min_rtt_us().checked_add(1).map_or(0, |us| us - 1),
        ..Snapshot::default()
    };
    let sample = Sample {
        phase: NO_PHASE,
        ..sample::take(sk, view)
    };
    let state = get!(sk.0, TcpState, u8).into();
    report(
        arguments,
        &listing(sample, get!(sk.0, CaOps, follow)?, state),
    )
}

#[inline(always)]
fn default(arguments: Arguments) -> Option<()> {
    // SAFETY: the helper takes no arguments.
    let reader = Pointer(unsafe { bpf_get_current_task_btf() }.cast());
    let net = get!(get!(reader, TaskNamespaces, follow)?, NamespacesNet, follow)?;
    let ops = get!(net, NetDefault, follow)?;
    report(
        arguments,
        &listing(Sample::default(), ops, Listing::DEFAULT),
    )
}

/// `None` for the stubs that stand for a connection during its handshake and in TIME-WAIT.
#[inline(always)]
fn tcp_socket(common: Pointer) -> Option<TcpSocket> {
    // SAFETY: the verifier checks that `common` is a socket.
    let socket = Pointer(unsafe { bpf_skc_to_tcp_sock(common.0) }.cast());
    socket.non_null().map(TcpSocket)
}

/// A BPF algorithm's operations lie inside the map that registers them, so the map's id tells
/// apart versions that share a name. For the kernel's own algorithms the result means nothing.
#[inline(always)]
fn instance_of(ops: Pointer) -> u32 {
    let mut id = 0u32;
    let address = ops.0.wrapping_byte_sub(constant!(InstanceOffset) as usize);
    // SAFETY: `id` has the four bytes, and the helper survives any address.
    unsafe { bpf_probe_read_kernel((&raw mut id).cast(), 4, address) };
    id
}

#[inline(always)]
fn listing(sample: Sample, ops: Pointer, state: u64) -> Listing {
    let mut listing = Listing {
        sample,
        algorithm: [get!(ops, OpsName, u64), get!(ops, OpsName + 8, u64)],
        state,
    };
    listing.sample.instance = instance_of(ops);
    // SAFETY: the helper takes no arguments.
    listing.sample.time_ns = unsafe { bpf_ktime_get_ns() };
    listing
}

#[inline(always)]
fn report<T>(arguments: Arguments, record: &T) -> Option<()> {
    let output = get!(arguments.pointer::<0>(), WalkOutput, follow)?;
    let (data, size) = (core::ptr::from_ref(record).cast(), size_of::<T>() as u32);
    // SAFETY: `record` is initialized and has no padding. If the output is full, the kernel runs
    // us again for this socket.
    unsafe { bpf_seq_write(output.0.cast(), data, size) };
    Some(())
}

//! The records that the kernel and user space share.
//!
//! All are `repr(C)`, made of integers and free of padding, so any bytes are a valid value.

pub mod placeholder;

use crate::observe::Readings;

/// The version of these records and of the maps that hold them. An algorithm outlives the binary
/// that loaded it, so raise this with every change to either.
pub const FORMAT: u32 = 1;

/// How many programs may sample one loaded algorithm at once.
pub const WATCHERS: u32 = 4;

/// The index in the `COUNTERS` map of failures to allocate an algorithm's storage. The indices
/// below it count each watcher's dropped samples.
pub const STORAGE_FAILURES: u32 = WATCHERS;

/// [`Sample::phase`] of a connection whose algorithm cannot be read.
pub const NO_PHASE: u32 = u32::MAX;

/// An IPv6 address, or an IPv4 address mapped into IPv6, as it lies in memory.
pub type Address = [u32; 4];

/// One end of a connection, unique on its host.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[repr(C)]
pub struct FlowKey {
    pub local: Address,
    pub remote: Address,
    /// The inode number of the network namespace.
    pub netns: u32,
    pub local_port: u16,
    pub remote_port: u16,
}

/// A connection's state at one instant. Windows and counts are in packets. The algorithm's own
/// fields are those of [`Snapshot`](crate::Snapshot).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C)]
pub struct Sample {
    /// On the monotonic clock.
    pub time_ns: u64,
    pub flow: FlowKey,
    /// The socket's `SO_COOKIE`, or 0 if nobody has asked for it yet.
    pub cookie: u64,
    /// Payload bytes per second.
    pub bandwidth: u64,
    /// Payload bytes per second.
    pub pacing_rate: u64,
    pub bytes_acked: u64,
    /// The id of the map that registers the algorithm. Arbitrary for the kernel's own algorithms.
    pub instance: u32,
    /// A [`Phase`](crate::Phase), or [`NO_PHASE`].
    pub phase: u32,
    pub min_rtt_us: u32,
    pub srtt_us_x8: u32,
    pub pacing_gain: u32,
    pub cwnd_gain: u32,
    pub cwnd: u32,
    pub in_flight: u32,
    pub inflight_hi: u32,
    pub inflight_lo: u32,
    pub delivered: u32,
    pub lost: u32,
    pub retransmitted: u32,
    pub mss: u32,
}

/// A socket, as a walk over a namespace reports it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C)]
pub struct Listing {
    pub sample: Sample,
    /// The kernel's name for the algorithm, padded with zeros.
    pub algorithm: [u64; 2],
    /// Linux's number for the TCP state, or [`Self::DEFAULT`].
    pub state: u64,
}

impl Listing {
    /// The state of the last entry of a walk, which describes the namespace's default algorithm.
    pub const DEFAULT: u64 = 0;
}

/// What an algorithm with variables or phases of its own sends for a [`Sample`] or a [`Listing`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C)]
pub struct Observed<T> {
    pub record: T,
    pub readings: Readings,
}

/// Chooses connections. Zero matches everything.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C)]
pub struct Filter {
    /// What either address must be under `mask`.
    pub network: Address,
    pub mask: Address,
    pub netns: u32,
    /// Either port.
    pub port: u32,
}

impl Filter {
    #[inline(always)]
    pub fn matches(&self, flow: &FlowKey) -> bool {
        let within = |address: &Address| {
            let differs = |at: usize| (address[at] ^ self.network[at]) & self.mask[at];
            differs(0) | differs(1) | differs(2) | differs(3) == 0
        };
        let is_port = |port: u16| self.port == u32::from(port);
        (self.netns == 0 || self.netns == flow.netns)
            && (self.port == 0 || is_port(flow.local_port) || is_port(flow.remote_port))
            && (within(&flow.local) || within(&flow.remote))
    }
}

/// A request for samples. It lapses unless it is renewed, so a watcher that dies stops costing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C)]
pub struct Watch {
    /// On the monotonic clock.
    pub until_ns: u64,
    /// Each connection gives one sample in each such interval; 0 asks for every ACK.
    pub interval_ns: u64,
    pub filter: Filter,
    /// Copied to [`Sample::instance`].
    pub instance: u32,
    /// The id of the watcher's ring, by which it recognizes its own request.
    pub owner: u32,
}

/// A rate assigned to one connection from outside.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C)]
pub struct AssignedRate {
    /// Of payload.
    pub bytes_per_s: u64,
    /// On the monotonic clock.
    pub until_ns: u64,
}

// The sums of the fields' sizes: no padding, and no change without a new `FORMAT`.
const _: () = {
    assert!(size_of::<FlowKey>() == 40 && size_of::<Sample>() == 136);
    assert!(size_of::<Listing>() == 160 && size_of::<Watch>() == 64);
    assert!(size_of::<Observed<Sample>>() == 208 && size_of::<Observed<Listing>>() == 232);
};

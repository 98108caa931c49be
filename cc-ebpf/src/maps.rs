//! The maps. Each loaded algorithm has its own, and only those that its programs use.

use core::{
    arch::asm,
    cell::UnsafeCell,
    ffi::c_void,
    marker::PhantomData,
    ptr::{self, NonNull},
};

use aya_ebpf::{
    bindings::{
        BPF_F_NO_PREALLOC, BPF_RB_NO_WAKEUP, BPF_SK_STORAGE_GET_F_CREATE, bpf_map_def,
        bpf_map_type::{BPF_MAP_TYPE_ARRAY_OF_MAPS, BPF_MAP_TYPE_SK_STORAGE},
    },
    helpers::generated::{
        bpf_map_lookup_elem, bpf_ringbuf_output, bpf_sk_storage_delete, bpf_sk_storage_get,
    },
    macros::map,
    maps::{Array, HashMap},
};
use cc_common::{
    Spill,
    record::{AssignedRate, FlowKey, STORAGE_FAILURES, WATCHERS, Watch},
};

use crate::access::Pointer;

/// Far more connections than are assigned rates on one host. The buckets take 16 bytes each.
const MAX_RATES: u32 = 16_384;

#[map]
pub static SPILLS: Storage<Spill> = Storage::new();
/// When each watcher last got a sample of the connection.
#[map]
pub static SAMPLED_NS: Storage<[u64; WATCHERS as usize]> = Storage::new();
#[map]
pub static WATCHES: Array<Watch> = Array::with_max_entries(WATCHERS, 0);
#[map]
pub static RINGS: Rings = Rings::new();
#[map]
pub static RATES: HashMap<FlowKey, AssignedRate> =
    HashMap::with_max_entries(MAX_RATES, BPF_F_NO_PREALLOC);
#[map]
static COUNTERS: Array<u64> = Array::with_max_entries(STORAGE_FAILURES + 1, 0);

/// The latest end of any watch. A global, since those are read without a look-up.
#[unsafe(no_mangle)]
#[unsafe(link_section = ".data.watched")]
static mut WATCHED_UNTIL_NS: u64 = 0;

#[inline(always)]
pub fn watched_until_ns() -> u64 {
    // SAFETY: an aligned word that only user space writes.
    unsafe { (&raw const WATCHED_UNTIL_NS).read_volatile() }
}

#[inline(always)]
pub fn count(counter: u32) {
    if let Some(count) = COUNTERS.get_ptr_mut(counter) {
        // SAFETY: the pointer is to a map's value. `core` has no atomic addition for this target.
        unsafe { asm!("lock *(u64 *)({} + 0) += {}", in(reg) count, in(reg) 1u64) };
    }
}

/// A map that aya-ebpf offers only with BTF, which these objects do without.
#[repr(transparent)]
struct Definition(UnsafeCell<bpf_map_def>);

// SAFETY: only its address is used, which the loader replaces with the map.
unsafe impl Sync for Definition {}

impl Definition {
    const fn new(type_: u32, value_size: usize, max_entries: u32, map_flags: u32) -> Self {
        Self(UnsafeCell::new(bpf_map_def {
            type_,
            key_size: 4,
            value_size: value_size as u32,
            max_entries,
            map_flags,
            id: 0,
            pinning: 0,
        }))
    }

    #[inline(always)]
    fn map(&self) -> *mut c_void {
        self.0.get().cast()
    }
}

/// A `T` for each socket that asks for one. It starts as zeros and is freed with the socket.
#[repr(transparent)]
pub struct Storage<T>(Definition, PhantomData<T>);

impl<T> Storage<T> {
    const fn new() -> Self {
        let (kind, flags) = (BPF_MAP_TYPE_SK_STORAGE, BPF_F_NO_PREALLOC);
        Self(Definition::new(kind, size_of::<T>(), 0, flags), PhantomData)
    }

    /// `None` if memory is short.
    #[inline(always)]
    pub fn get_or_create(&self, socket: Pointer) -> Option<NonNull<T>> {
        let create = BPF_SK_STORAGE_GET_F_CREATE.into();
        // SAFETY: the verifier checks that `socket` is one.
        let value = unsafe { bpf_sk_storage_get(self.0.map(), socket.0, ptr::null_mut(), create) };
        NonNull::new(value.cast())
    }

    #[inline(always)]
    pub fn delete(&self, socket: Pointer) {
        // SAFETY: the verifier checks that `socket` is one.
        unsafe { bpf_sk_storage_delete(self.0.map(), socket.0) };
    }
}

/// Each watcher's ring buffer. Watchers bring their own, so none takes memory otherwise.
#[repr(transparent)]
pub struct Rings(Definition);

impl Rings {
    const fn new() -> Self {
        Self(Definition::new(BPF_MAP_TYPE_ARRAY_OF_MAPS, 4, WATCHERS, 0))
    }

    /// Returns whether there was room. The watcher polls, since waking it would delay the ACK.
    #[inline(always)]
    pub fn send<T>(&self, watcher: u32, sample: &T) -> bool {
        let (data, size) = (ptr::from_ref(sample).cast_mut(), size_of::<T>() as u64);
        // SAFETY: the key and the sample are initialized, and the inner maps are ring buffers.
        unsafe {
            let ring = bpf_map_lookup_elem(self.0.map(), (&raw const watcher).cast());
            !ring.is_null()
                && bpf_ringbuf_output(ring, data.cast(), size, BPF_RB_NO_WAKEUP.into()) == 0
        }
    }
}

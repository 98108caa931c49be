//! Values as the kernel takes them.

use std::os::fd::{AsFd, AsRawFd};

use cc_common::{observe::Readings, record};

/// A type without padding, of which any bytes are a valid value.
///
/// # Safety
/// The type must be that.
pub(crate) unsafe trait Plain: Copy + Default {
    fn bytes(&self) -> &[u8] {
        // SAFETY: without padding, every byte is initialized.
        unsafe { std::slice::from_raw_parts(std::ptr::from_ref(self).cast(), size_of::<Self>()) }
    }

    fn from_bytes(bytes: &[u8]) -> Option<Self> {
        // SAFETY: the length is right, and any bytes will do.
        (bytes.len() == size_of::<Self>())
            .then(|| unsafe { bytes.as_ptr().cast::<Self>().read_unaligned() })
    }
}

macro_rules! plain {
    ($($type:ty),*) => {$(
        // SAFETY: an integer, or a record, whose module promises as much.
        unsafe impl Plain for $type {}
    )*};
}
plain!(u32, u64, record::FlowKey, record::Sample, record::Listing);
plain!(record::Watch, record::AssignedRate, Readings);

pub(super) fn raw(fd: &impl AsFd) -> u32 {
    fd.as_fd().as_raw_fd() as u32
}

//! A TUN device with segmentation and checksum offloads.

use std::{
    fs::File,
    io::{self, IoSlice, Read, Write},
    os::{
        fd::{AsFd, AsRawFd, BorrowedFd},
        unix::fs::OpenOptionsExt,
    },
};

use nix::errno::Errno;

/// The size of `virtio_net_hdr`, which precedes every packet.
pub(crate) const VNET_HEADER_BYTES: usize = 10;

/// An interface that lasts as long as this value.
#[derive(Debug)]
pub(crate) struct Tun(File);

impl Tun {
    /// Creates the interface `name` in the calling thread's namespace.
    pub(crate) fn create(name: &str) -> io::Result<Self> {
        let file = File::options()
            .read(true)
            .write(true)
            .custom_flags(libc::O_NONBLOCK)
            .open("/dev/net/tun")?;
        // SAFETY: all zeros is a valid `ifreq`.
        let mut request: libc::ifreq = unsafe { std::mem::zeroed() };
        let letters = request.ifr_name[..libc::IFNAMSIZ - 1].iter_mut();
        letters
            .zip(name.bytes())
            .for_each(|(letter, byte)| *letter = byte as libc::c_char);
        request.ifr_ifru.ifru_flags =
            (libc::IFF_TUN | libc::IFF_NO_PI | libc::IFF_VNET_HDR) as libc::c_short;
        let offloads = libc::TUN_F_CSUM | libc::TUN_F_TSO4 | libc::TUN_F_TSO6 | libc::TUN_F_TSO_ECN;
        let fd = file.as_raw_fd();
        // SAFETY: the first request takes an `ifreq`, which outlives it, and the second a number.
        unsafe {
            Errno::result(libc::ioctl(fd, libc::TUNSETIFF, &mut request))?;
            let offloads = libc::c_ulong::from(offloads);
            Errno::result(libc::ioctl(fd, libc::TUNSETOFFLOAD, offloads))?;
        }
        Ok(Self(file))
    }

    /// The next packet that the namespace sent, if there is one.
    pub(crate) fn receive<'a>(&self, buffer: &'a mut [u8]) -> io::Result<Option<&'a [u8]>> {
        match (&self.0).read(buffer) {
            Ok(bytes) => Ok(Some(&buffer[..bytes])),
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// Hands one packet to the namespace, whose stack handles it before this returns.
    pub(crate) fn send(&self, parts: &[IoSlice]) -> io::Result<()> {
        (&self.0).write_vectored(parts).map(drop)
    }
}

impl AsFd for Tun {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

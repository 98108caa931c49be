//! What nix cannot ask of a socket.

use std::{
    io,
    os::fd::{AsFd, FromRawFd, OwnedFd},
};

use super::plain::raw;

/// The network namespace of a socket.
pub(crate) fn socket_netns(socket: &impl AsFd) -> io::Result<OwnedFd> {
    const SIOCGSKNS: u16 = 0x894c;
    // SAFETY: the request takes no argument and returns a new descriptor.
    unsafe {
        let fd = nix::errno::Errno::result(libc::ioctl(raw(socket) as i32, SIOCGSKNS.into()))?;
        Ok(OwnedFd::from_raw_fd(fd))
    }
}

/// A number for a socket's network namespace that, unlike its inode's, is never used again.
pub(crate) fn netns_cookie(socket: &impl AsFd) -> io::Result<u64> {
    const SO_NETNS_COOKIE: i32 = 71;
    let (mut cookie, mut size) = (0u64, size_of::<u64>() as libc::socklen_t);
    let (fd, value) = (raw(socket) as i32, (&raw mut cookie).cast());
    // SAFETY: `size` is that of `cookie`.
    let result =
        unsafe { libc::getsockopt(fd, libc::SOL_SOCKET, SO_NETNS_COOKIE, value, &mut size) };
    nix::errno::Errno::result(result)?;
    Ok(cookie)
}

//! A handle on another process's socket.

use std::{
    io,
    mem::MaybeUninit,
    os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd, RawFd},
};

use nix::{
    errno::Errno,
    poll::{PollFd, PollFlags, poll},
    sys::socket::{
        MsgFlags, SockaddrStorage, getpeername, getsockname, getsockopt, send, setsockopt, sockopt,
    },
};

/// One end of a flow's connection, shared with the iperf3 that opened it.
#[derive(Debug)]
pub struct Socket(OwnedFd);

/// The kernel's `tcp_bbr_info`. Gains are in 1/256.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub(crate) struct BbrInfo {
    pub bytes_per_s_low: u32,
    pub bytes_per_s_high: u32,
    pub min_rtt_us: u32,
    pub pacing_gain: u32,
    pub cwnd_gain: u32,
}

/// Takes over the descriptor that a system call returned.
///
/// # Safety
/// `result` is an error, or a descriptor that nothing else owns.
unsafe fn own(result: libc::c_long) -> io::Result<OwnedFd> {
    let fd = Errno::result(result)? as RawFd;
    // SAFETY: by the caller's promise.
    Ok(unsafe { OwnedFd::from_raw_fd(fd) })
}

fn port(address: nix::Result<SockaddrStorage>) -> Option<u16> {
    let address = address.ok()?;
    let v4 = address.as_sockaddr_in().map(|v4| v4.port());
    v4.or(address.as_sockaddr_in6().map(|v6| v6.port()))
}

impl Socket {
    /// The connection that process `pid` holds between two ports.
    pub(crate) fn of_process(pid: u32, local_port: u16, peer_port: u16) -> io::Result<Self> {
        // SAFETY: takes no pointer, and returns a new descriptor.
        let process = unsafe { own(libc::syscall(libc::SYS_pidfd_open, pid, 0)) }?;
        for entry in std::fs::read_dir(format!("/proc/{pid}/fd"))? {
            let Ok(number) = entry?.file_name().to_string_lossy().parse::<RawFd>() else {
                continue;
            };
            let pidfd = process.as_raw_fd();
            // SAFETY: takes no pointer, and returns a new descriptor.
            let fd = match unsafe { own(libc::syscall(libc::SYS_pidfd_getfd, pidfd, number, 0)) } {
                // Closed since it was listed.
                Err(error) if error.raw_os_error() == Some(libc::EBADF) => continue,
                copied => copied?,
            };
            if port(getsockname(fd.as_raw_fd())) == Some(local_port)
                && port(getpeername(fd.as_raw_fd())) == Some(peer_port)
            {
                return Ok(Self(fd));
            }
        }
        Err(io::Error::other("the process does not hold it"))
    }

    /// A socket that is not connected.
    pub(crate) fn spare() -> io::Result<Self> {
        use nix::sys::socket::{AddressFamily, SockFlag, SockType, socket};
        let flags = SockFlag::SOCK_CLOEXEC;
        let fd = socket(AddressFamily::Inet, SockType::Stream, flags, None)?;
        Ok(Self(fd))
    }

    /// Another handle on the same socket.
    pub(crate) fn share(&self) -> io::Result<Self> {
        self.0.try_clone().map(Self)
    }

    /// Sends what there is room for, and tells how much that was. With no room at all, it waits
    /// up to `wait_ms` for some and returns zero. It never blocks inside the call that sends,
    /// since that would keep [`Self::abort`] from resetting the connection.
    pub(crate) fn send(&self, bytes: &[u8], wait_ms: u16) -> io::Result<usize> {
        let flags = MsgFlags::MSG_DONTWAIT | MsgFlags::MSG_NOSIGNAL;
        let sent = send(self.0.as_raw_fd(), bytes, flags).or_else(|error| match error {
            Errno::EAGAIN => poll(
                &mut [PollFd::new(self.as_fd(), PollFlags::POLLOUT)],
                wait_ms,
            )
            .map(|_| 0),
            _ => Err(error),
        });
        match sent {
            Err(Errno::EINTR) => Ok(0),
            sent => Ok(sent?),
        }
    }

    /// Reads an option, and tells how many of its bytes the kernel filled in.
    ///
    /// # Safety
    /// `T` holds only integers.
    unsafe fn option<T>(&self, level: i32, name: i32) -> io::Result<(T, usize)> {
        let mut value = MaybeUninit::<T>::zeroed();
        let mut bytes = size_of::<T>() as libc::socklen_t;
        let (fd, place) = (self.0.as_raw_fd(), value.as_mut_ptr().cast());
        // SAFETY: the kernel writes at most `bytes` bytes, and any bytes make a `T`.
        unsafe {
            Errno::result(libc::getsockopt(fd, level, name, place, &mut bytes))?;
            Ok((value.assume_init(), bytes as usize))
        }
    }

    /// The number by which BPF programs know the socket.
    pub fn cookie(&self) -> io::Result<u64> {
        // SAFETY: an integer.
        Ok(unsafe { self.option(libc::SOL_SOCKET, libc::SO_COOKIE) }?.0)
    }

    pub(crate) fn info(&self) -> io::Result<libc::tcp_info> {
        // SAFETY: `tcp_info` holds only integers.
        Ok(unsafe { self.option(libc::IPPROTO_TCP, libc::TCP_INFO) }?.0)
    }

    /// The state of the kernel's BBR, if the socket runs it.
    pub(crate) fn bbr_info(&self) -> Option<BbrInfo> {
        // SAFETY: `BbrInfo` holds only integers.
        let (info, bytes) = unsafe { self.option(libc::IPPROTO_TCP, libc::TCP_CC_INFO) }.ok()?;
        (bytes == size_of::<BbrInfo>()).then_some(info)
    }

    pub(crate) fn algorithm(&self) -> io::Result<String> {
        let name = getsockopt(&self.0, sockopt::TcpCongestion)?;
        Ok(name.to_string_lossy().trim_end_matches('\0').to_owned())
    }

    pub(crate) fn set_algorithm(&self, name: &str) -> io::Result<()> {
        Ok(setsockopt(&self.0, sockopt::TcpCongestion, &name.into())?)
    }

    /// Makes the receive buffer so large that unread data never narrows the window.
    pub(crate) fn outgrow_window(&self) {
        // A user namespace may not, and then keeps a buffer that is merely large.
        let _ = setsockopt(&self.0, sockopt::RcvBufForce, &1_000_000_000);
    }

    /// Keeps the window that the socket offers from growing past `bytes`.
    pub(crate) fn clamp_window(&self, bytes: u32) -> io::Result<()> {
        let (fd, value) = (self.0.as_raw_fd(), (&raw const bytes).cast());
        // SAFETY: the value is valid for its four bytes.
        let set =
            unsafe { libc::setsockopt(fd, libc::IPPROTO_TCP, libc::TCP_WINDOW_CLAMP, value, 4) };
        Ok(Errno::result(set).map(drop)?)
    }

    /// Resets the connection and discards what it has not sent, which closing would not do.
    pub(crate) fn abort(&self) {
        // Some kernels refuse to disconnect a socket that a thread waits on. With no time to
        // linger, it is then reset as its last holder closes it.
        let linger = libc::linger {
            l_onoff: 1,
            l_linger: 0,
        };
        let _ = setsockopt(&self.0, sockopt::Linger, &linger);
        let nowhere = libc::sockaddr {
            sa_family: libc::AF_UNSPEC as libc::sa_family_t,
            sa_data: [0; 14],
        };
        let bytes = size_of_val(&nowhere) as libc::socklen_t;
        // SAFETY: the address is valid for `bytes` bytes.
        unsafe { libc::connect(self.0.as_raw_fd(), &nowhere, bytes) };
    }
}

impl AsFd for Socket {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

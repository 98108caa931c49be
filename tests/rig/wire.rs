//! Real sockets across the kernel's own devices and queues, in namespaces without names.

use std::{
    fs::{self, File},
    io::{Read, Write},
    net::{IpAddr, Shutdown, SocketAddr, TcpListener, TcpStream},
    os::fd::{AsFd, AsRawFd},
    process::Command,
    thread,
    time::Duration,
};

use anyhow::{Context, Result, ensure};
use nix::{
    sched::{CloneFlags, setns, unshare},
    sys::socket::{
        self, AddressFamily, SockFlag, SockType, SockaddrStorage, sockopt::TcpCongestion,
    },
};

/// No read or write waits longer than this, however busy the machine.
const PATIENCE: Duration = Duration::from_secs(120);
/// Data repeats with this period, a prime, so that no misplaced packet can go unnoticed.
const PERIOD: usize = 65_521;

pub struct Host(File);

impl Host {
    fn new() -> Result<Self> {
        let host = Self(on_own_thread(|| {
            unshare(CloneFlags::CLONE_NEWNET)
                .context("cannot make a namespace; this needs root")?;
            Ok(File::open("/proc/thread-self/ns/net")?)
        })?);
        host.set("ipv6/conf/default/accept_dad", "0")?;
        // A socket that starts under the machine's default BBR would stay paced.
        host.set("ipv4/tcp_congestion_control", "reno")?;
        host.set("ipv4/tcp_no_metrics_save", "1")?;
        Ok(host)
    }

    pub fn inside<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        on_own_thread(|| {
            setns(&self.0, CloneFlags::CLONE_NEWNET)?;
            work()
        })
    }

    /// Sets this namespace's sysctl `net/KEY`.
    pub fn set(&self, key: &str, value: &str) -> Result<()> {
        self.inside(|| fs::write(format!("/proc/sys/net/{key}"), value).context(key.to_owned()))
    }

    /// One of this namespace's TCP counters, as `/proc/net/snmp` names them.
    pub fn counter(&self, name: &str) -> Result<u64> {
        let text = self.inside(|| Ok(fs::read_to_string("/proc/thread-self/net/snmp")?))?;
        let mut lines = text.lines().filter(|line| line.starts_with("Tcp:"));
        let (names, values) = lines.next().zip(lines.next()).context("no TCP counters")?;
        let found = names
            .split(' ')
            .zip(values.split(' '))
            .find(|pair| pair.0 == name);
        Ok(found.context(name.to_owned())?.1.parse()?)
    }

    /// The window and the slow-start threshold of this namespace's one socket.
    pub fn window(&self) -> Result<[f64; 2]> {
        let table = self.inside(|| Ok(fs::read_to_string("/proc/thread-self/net/tcp")?))?;
        let row = table.lines().nth(1).context("there is no socket")?;
        let fields: Vec<_> = row.split_whitespace().collect();
        Ok([fields[15].parse()?, fields[16].parse()?])
    }

    /// Runs `lines` as a batch of `ip` or `tc`.
    fn batch(&self, program: &str, lines: &str) -> Result<()> {
        let file = tempfile::NamedTempFile::new()?;
        fs::write(&file, lines)?;
        let mut command = Command::new(program);
        let output = self.inside(|| Ok(command.arg("-batch").arg(file.path()).output()?))?;
        let stderr = String::from_utf8_lossy(&output.stderr);
        ensure!(output.status.success(), "{program}: {lines}: {stderr}");
        Ok(())
    }

    /// Joins two hosts by a veth pair `dNET`, on which this one is number 1 and `peer` number 2.
    fn join(&self, peer: &Self, net: u8) -> Result<()> {
        let path = format!("/proc/{}/fd/{}", std::process::id(), peer.0.as_raw_fd());
        let up = |end: u8| {
            format!(
                "addr add 10.0.{net}.{end}/24 dev d{net}\naddr add fd00:{net}::{end}/64 dev d{net} nodad\n\
                 link set d{net} up\n"
            )
        };
        let veth = format!("link add d{net} type veth peer name d{net} netns {path}\n");
        self.batch("ip", &(veth + &up(1)))?;
        peer.batch("ip", &up(2))
    }

    fn route_via(&self, net: u8, end: u8) -> Result<()> {
        let routes = format!(
            "route add default via 10.0.{net}.{end}\nroute add ::/0 via fd00:{net}::{end}\n"
        );
        self.batch("ip", &routes)
    }
}

fn on_own_thread<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    thread::scope(|scope| scope.spawn(work).join().expect("the thread does not panic"))
}

/// A client and a server, and what lies between them.
pub struct Wire {
    pub client: Host,
    server: Host,
    _router: Option<Host>,
}

impl Wire {
    /// One veth pair, which only the CPU limits.
    pub fn direct() -> Result<Self> {
        let (client, server) = (Host::new()?, Host::new()?);
        client.join(&server, 2)?;
        Ok(Self {
            client,
            server,
            _router: None,
        })
    }

    /// A router with the queue discipline `qdisc` in both directions. On the sender's own device
    /// a full queue would push back rather than drop.
    pub fn through(qdisc: &str) -> Result<Self> {
        let (client, router, server) = (Host::new()?, Host::new()?, Host::new()?);
        router.set("ipv4/ip_forward", "1")?;
        router.set("ipv6/conf/all/forwarding", "1")?;
        client.join(&router, 1)?;
        router.join(&server, 2)?;
        client.route_via(1, 2)?;
        server.route_via(2, 1)?;
        // Queues that count packets would count a whole burst as one.
        client.batch("ip", "link set d1 gso_max_segs 1")?;
        router.batch(
            "tc",
            &format!("qdisc add dev d1 root {qdisc}\nqdisc add dev d2 root {qdisc}"),
        )?;
        Ok(Self {
            client,
            server,
            _router: Some(router),
        })
    }

    /// The client's end and the server's. Both have `algorithm` from before the handshake.
    pub fn connect(&self, algorithm: &str, ipv6: bool) -> Result<[TcpStream; 2]> {
        let (address, family) = match ipv6 {
            true => ("fd00:2::2", AddressFamily::Inet6),
            false => ("10.0.2.2", AddressFamily::Inet),
        };
        let address = SocketAddr::new(address.parse::<IpAddr>()?, 0);
        let listener = self.server.inside(|| Ok(TcpListener::bind(address)?))?;
        choose(&listener, algorithm)?;
        let flags = SockFlag::SOCK_CLOEXEC;
        let client = self
            .client
            .inside(|| Ok(socket::socket(family, SockType::Stream, flags, None)?))?;
        choose(&client, algorithm)?;
        socket::connect(
            client.as_raw_fd(),
            &SockaddrStorage::from(listener.local_addr()?),
        )?;
        let ends = [client.into(), listener.accept()?.0];
        for end in &ends {
            TcpStream::set_read_timeout(end, Some(PATIENCE))?;
            end.set_write_timeout(Some(PATIENCE))?;
            let chosen = socket::getsockopt(end, TcpCongestion)?;
            ensure!(
                chosen.to_string_lossy().trim_end_matches('\0') == algorithm,
                "a socket has {chosen:?}"
            );
        }
        Ok(ends)
    }
}

pub fn choose(socket: &impl AsFd, algorithm: &str) -> Result<()> {
    socket::setsockopt(socket, TcpCongestion, &algorithm.into())
        .with_context(|| format!("cannot select {algorithm}"))
}

/// Sends blocks of 64 kB for as long as `more`, given their count, says so. Checks every byte that
/// arrives, and returns how many did.
pub fn transfer(
    mut from: &TcpStream,
    to: &TcpStream,
    mut more: impl FnMut(usize) -> Result<bool>,
) -> Result<usize> {
    let mut block = vec![0; PERIOD];
    fastrand::Rng::with_seed(1).fill(&mut block);
    thread::scope(|scope| {
        let receiver = scope.spawn(|| receive(to, &block));
        let mut blocks = 0;
        let mut send = || {
            while more(blocks)? {
                from.write_all(&block).context("cannot send")?;
                blocks += 1;
            }
            anyhow::Ok(())
        };
        let sent = send();
        from.shutdown(Shutdown::Write)?;
        let received = receiver.join().expect("the receiver does not panic")?;
        sent?;
        ensure!(
            received == blocks * PERIOD,
            "{received} bytes of {blocks} blocks arrived"
        );
        Ok(received)
    })
}

fn receive(mut stream: &TcpStream, block: &[u8]) -> Result<usize> {
    let mut buffer = vec![0; PERIOD];
    let mut total = 0;
    loop {
        let expected = &block[total % PERIOD..];
        let read = stream
            .read(&mut buffer[..expected.len()])
            .context("cannot receive")?;
        ensure!(
            buffer[..read] == expected[..read],
            "the data differs after byte {total}"
        );
        if read == 0 {
            return Ok(total);
        }
        total += read;
    }
}

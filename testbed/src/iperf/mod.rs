//! One iperf3 client and one fresh server for a flow, started to the millisecond.
//!
//! iperf3 cannot be told when to start, and launching it takes an uncertain time. So every pair is
//! launched before the run, and its control connection is relayed through us. The server steps
//! the client along with one byte for each state. Holding these back first delays the data
//! connection until shortly before the flow's start, and then the data until the start itself.
//!
//! A client that has its data connection but may not send spins on a CPU, so it is suspended.
//! One that cannot send its flow as the scenario says only opens the connection, and we write.

mod load;
mod program;
mod writer;

use std::{io, net::SocketAddr, os::unix::process::CommandExt, process::Stdio, time::Duration};

use cc_core::experiment::Experiment;
pub(crate) use load::Load;
use nix::{
    sys::signal::{Signal, kill},
    unistd::Pid,
};
pub(crate) use program::Program;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpListener, TcpSocket, TcpStream},
    process::Child,
    time::{sleep, timeout},
};
use writer::Writer;

use crate::{
    ends::Ends,
    error::{Doing, Error, Result},
    ports,
    sys::{Namespace, Socket, sched},
    tools::IPERF3,
};

// States of iperf3's control protocol, the same in every 3.x.
const TEST_START: u8 = 1;
const TEST_RUNNING: u8 = 2;
const CREATE_STREAMS: u8 = 10;

/// What a client sends on its data connection before the test: a name for it, of 37 bytes.
pub(crate) const COOKIE_BYTES: u64 = 37;
/// How long a step of the set-up may take, even under emulation.
const PATIENCE: Duration = Duration::from_secs(120);

#[derive(Debug)]
struct Process {
    child: Child,
    /// Such as "the iperf3 client of flow `a`".
    title: String,
}

impl Process {
    fn spawn(namespace: &Namespace, title: String, options: &str) -> Result<Self> {
        let mut command = IPERF3.command(namespace)?;
        command
            .args(options.split_whitespace())
            .args(["--interval", "0"])
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            // Ctrl-C is for us alone, so that it is not reported as this process's failure.
            .process_group(0);
        let mut command = tokio::process::Command::from(command);
        let child = command.kill_on_drop(true).spawn();
        let child = child.doing(format_args!("start {title}"))?;
        Ok(Self { child, title })
    }

    /// Waits for the process to end, which it never should by itself.
    async fn death(&mut self) -> Error {
        let status = match self.child.wait().await {
            Ok(status) => status.to_string(),
            Err(error) => error.to_string(),
        };
        let mut said = String::new();
        if let Some(stderr) = &mut self.child.stderr {
            let mut start = stderr.take(2000);
            let _ = timeout(Duration::from_secs(1), start.read_to_string(&mut said)).await;
        }
        let message = format!("{} ended early ({status}) {}", self.title, said.trim());
        Error::Program(message.trim_end().to_owned())
    }

    /// Runs a step of the set-up, unless the process dies first.
    async fn attend<T>(&mut self, step: impl Future<Output = io::Result<T>>) -> Result<T> {
        let done = tokio::select! {
            death = self.death() => return Err(death),
            done = timeout(PATIENCE, step) => done.unwrap_or_else(|late| Err(late.into())),
        };
        // A dying process closes its connections first, and its own words say more.
        if done.is_err()
            && let Ok(death) = timeout(Duration::from_secs(1), self.death()).await
        {
            return Err(death);
        }
        done.doing(format_args!("set up {}", self.title))
    }

    fn socket(&self, local_port: u16, peer_port: u16) -> Result<Socket> {
        let pid = self.child.id().unwrap_or(0);
        Socket::of_process(pid, local_port, peer_port).doing(format_args!(
            "share the data connection of {} (this needs Linux 5.6 and CAP_SYS_PTRACE)",
            self.title
        ))
    }
}

/// Both halves of the control connection.
#[derive(Debug)]
struct Control {
    client: TcpStream,
    server: TcpStream,
}

impl Control {
    /// Relays both ways until the server sends `state`, which the client does not get.
    async fn relay_until(&mut self, state: u8) -> io::Result<()> {
        let (mut request, mut order) = ([0; 1024], [0]);
        loop {
            tokio::select! {
                read = self.client.read(&mut request) => match read? {
                    0 => return Err(io::Error::other("the client hung up")),
                    bytes => self.server.write_all(&request[..bytes]).await?,
                },
                read = self.server.read(&mut order) => match (read?, order) {
                    (0, _) => return Err(io::Error::other("the server hung up")),
                    (_, [next]) if next == state => return Ok(()),
                    _ => self.client.write_all(&order).await?,
                },
            }
        }
    }
}

/// Who writes a flow's data.
#[derive(Debug)]
enum Source {
    Client,
    /// We will, once the client has opened the data connection.
    Awaited,
    /// The client is gone, and this is the connection that it opened.
    Inherited(Socket),
    Writer(Writer),
    /// The flow has stopped.
    Nobody,
}

/// A flow's client and server. Both are killed when this is dropped.
#[derive(Debug)]
pub(crate) struct Pair {
    flow: usize,
    client: Process,
    server: Process,
    control: Control,
    load: Load,
    source: Source,
    connected: bool,
}

impl Pair {
    /// Starts both, and holds them just before they open the data connection.
    pub(crate) async fn launch(
        program: &Program,
        experiment: &Experiment,
        flow: usize,
        ends: &Ends,
    ) -> Result<Self> {
        let spec = &experiment.flows[flow];
        let load = Load::of(experiment, spec);
        let title = |role| format!("the iperf3 {role} of flow `{}`", spec.name);
        let (from, to, port) = (ends.from, ends.to, ports::receiver(flow));
        let address = SocketAddr::new(to, port);

        // We take the server's place for as long as the client needs to call.
        let listener = ends.receiver.enter(|| {
            let listener = std::net::TcpListener::bind(address).and_then(|listener| {
                listener.set_nonblocking(true)?;
                TcpListener::from_std(listener)
            });
            listener.doing(format_args!("listen on {address}"))
        })?;
        let options = format!(
            "--client {to} --port {port} --bind {from} --cport {} {}",
            ports::sender(flow),
            load.options(),
        );
        let mut client = Process::spawn(&ends.sender, title("client"), &options)?;
        let (to_client, _) = client.attend(listener.accept()).await?;
        drop(listener);

        let mut options = format!("--server --one-off --bind {to} --port {port}");
        if program.times_out {
            options += " --rcv-timeout 86400000";
        }
        let mut server = Process::spawn(&ends.receiver, title("server"), &options)?;
        // Some ACKs wait for the server's read. It only ever reads, so it cannot hog a CPU.
        if let Some(pid) = server.child.id() {
            sched::set_nice(pid, -5);
        }
        let control = server.attend(async {
            let mut control = Control {
                client: to_client,
                server: call(&ends.receiver, address).await?,
            };
            control.client.set_nodelay(true)?;
            control.server.set_nodelay(true)?;
            control.relay_until(CREATE_STREAMS).await?;
            Ok(control)
        });
        Ok(Self {
            flow,
            control: control.await?,
            client,
            server,
            load,
            source: if program.sends(spec) {
                Source::Client
            } else {
                Source::Awaited
            },
            connected: false,
        })
    }

    /// Lets the client open the data connection, if it has not yet, and holds it before it sends.
    pub(crate) async fn connect(&mut self) -> Result<()> {
        if std::mem::replace(&mut self.connected, true) {
            return Ok(());
        }
        let step = self.client.attend(async {
            self.control.client.write_all(&[CREATE_STREAMS]).await?;
            self.control.relay_until(TEST_START).await
        });
        tokio::select! {
            biased;
            death = self.server.death() => return Err(death),
            done = step => done?,
        }
        if let Source::Awaited = self.source {
            self.source = Source::Inherited(self.sender()?);
            let _ = self.client.child.kill().await;
        } else {
            self.hold(true);
        }
        Ok(())
    }

    /// Keeps a client that may not send from spinning, or lets it go again.
    fn hold(&self, held: bool) {
        // It has no id once it is dead, which is noticed elsewhere.
        let Some(pid) = self.client.child.id() else {
            return;
        };
        if self.load.udp {
            // It may still be reading the server's greeting, which a suspension would fail.
            sched::set_nice(pid, if held { 19 } else { 0 });
        } else {
            let signal = if held {
                Signal::SIGSTOP
            } else {
                Signal::SIGCONT
            };
            let _ = kill(Pid::from_raw(pid as i32), signal);
        }
    }

    fn sender(&self) -> Result<Socket> {
        match &self.source {
            Source::Inherited(socket) => socket.share().doing("share a flow's socket"),
            _ => (self.client).socket(ports::sender(self.flow), ports::receiver(self.flow)),
        }
    }

    /// The sender's and the receiver's end of a TCP flow's data connection, before its start.
    pub(crate) fn sockets(&self) -> Result<[Socket; 2]> {
        let (sender, receiver) = (ports::sender(self.flow), ports::receiver(self.flow));
        Ok([self.sender()?, self.server.socket(receiver, sender)?])
    }

    /// Whether the order to start has to cross the network, as the control connection does.
    pub(crate) fn starts_from_afar(&self) -> bool {
        matches!(self.source, Source::Client)
    }

    /// Lets the data flow. The server never hears that the sender is done, so it keeps reading
    /// what is still on its way.
    pub(crate) async fn start(&mut self) -> Result<()> {
        if let Source::Inherited(_) = self.source {
            let writer = Writer::start(self.sender()?, self.load).doing("start a flow's thread")?;
            self.source = Source::Writer(writer);
            return Ok(());
        }
        // From 3.16 the order starts a thread that sends, which inherits the client's priority.
        self.hold(false);
        let order = self.control.client.write_all(&[TEST_START, TEST_RUNNING]);
        self.client.attend(order).await
    }

    /// Runs `work`, unless the sender or the server fails first.
    pub(crate) async fn during<T>(&mut self, work: impl Future<Output = T>) -> Result<T> {
        let sender = async {
            match &mut self.source {
                Source::Client | Source::Awaited => Some(self.client.death().await),
                Source::Writer(writer) => {
                    let cause = writer.failure().await?;
                    // A dying server closes its connections first, and its own words say more.
                    sleep(Duration::from_secs(1)).await;
                    let title = &self.client.title;
                    Some(Error::Program(format!(
                        "the connection that {title} opened broke: {cause}"
                    )))
                }
                Source::Inherited(_) | Source::Nobody => None,
            }
        };
        tokio::select! {
            done = work => Ok(done),
            Some(failure) = sender => Err(failure),
            death = self.server.death() => Err(death),
        }
    }

    /// Ends the sender. The server stays, for the packets that are on their way.
    pub(crate) fn stop(&mut self) {
        self.source = Source::Nobody;
        let _ = self.client.child.start_kill();
    }

    /// Kills both, and waits until they are gone.
    pub(crate) async fn end(mut self) {
        self.stop();
        let _ = tokio::join!(self.client.child.kill(), self.server.child.kill());
    }
}

/// Connects to a server as soon as it listens.
async fn call(namespace: &Namespace, address: SocketAddr) -> io::Result<TcpStream> {
    loop {
        let socket = namespace.enter(|| match address {
            SocketAddr::V4(_) => Ok(TcpSocket::new_v4()),
            SocketAddr::V6(_) => Ok(TcpSocket::new_v6()),
        });
        match socket.map_err(io::Error::other)??.connect(address).await {
            Err(error) if error.kind() == io::ErrorKind::ConnectionRefused => {
                sleep(Duration::from_millis(2)).await;
            }
            connected => return connected,
        }
    }
}

//! A scenario's links between two namespaces in which any programs can run.

use std::{
    ffi::{CString, OsStr},
    net::IpAddr,
    os::unix::process::CommandExt,
    process::{Child, Command, Stdio},
    time::Duration,
};

use cc_core::{experiment::Experiment, fail};
use nix::unistd::{Gid, Uid, User, getgrouplist};

use crate::{
    Clock,
    awake::Awake,
    emulator::{Emulator, Traffic},
    error::{Doing, Result},
    network::emulate,
    run::check,
    stack,
    sys::{Namespace, die_with_parent, run_as},
    tools::IP,
};

/// Waits until we are gone, then kills whatever is left in its namespace. A second and third pass
/// catch what was forked meanwhile.
const SWEEP: &str = r#"read -r _
for pass in 1 2 3; do
    for process in /proc/[0-9]*; do
        id=${process#/proc/}
        [ "$id" != $$ ] && [ "$process/ns/net" -ef /proc/$$/ns/net ] && kill -KILL "$id"
    done
done"#;

/// An end of the path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// What is sent here crosses the links' queues.
    Sender,
    /// What is sent here takes the return path.
    Receiver,
}

/// A process that outlives us just long enough to end the programs in a namespace.
#[derive(Debug)]
struct Watchdog(Child);

impl Watchdog {
    fn start(namespace: &Namespace) -> Result<Self> {
        let mut command = Command::new("/bin/sh");
        namespace.host(&mut command);
        let child = (command.args(["-c", SWEEP]).process_group(0))
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn();
        child.map(Self).doing("start /bin/sh")
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        // This closes its input first.
        let _ = self.0.wait();
    }
}

/// The path of a scenario's first flow, for all traffic. Its clock starts as it is opened.
#[derive(Debug)]
pub struct Shell {
    experiment: Experiment,
    sides: [Namespace; 2],
    emulator: Emulator,
    _watchdogs: Vec<Watchdog>,
    awake: Option<Awake>,
}

impl Shell {
    /// Between two new namespaces. The programs in them are killed when this is dropped.
    pub fn in_new_namespaces(experiment: &Experiment) -> Result<Self> {
        let sides = [Namespace::new()?, Namespace::new()?];
        let mut watchdogs = Vec::new();
        for side in &sides {
            stack::tune(side, experiment)?;
            watchdogs.push(Watchdog::start(side)?);
        }
        Self::between(experiment, sides, watchdogs)
    }

    /// Between the namespaces of two processes, which only gain a device and a default route.
    pub fn between_processes(experiment: &Experiment, pids: [u32; 2]) -> Result<Self> {
        let [sender, receiver] = pids.map(Namespace::of);
        let sides = [sender?, receiver?];
        let own = Namespace::of(std::process::id())?;
        if sides[0].is(&sides[1]) || sides.iter().any(|side| side.is(&own)) {
            fail!(
                Unsupported,
                "the two processes to join must each have a network namespace of their own"
            );
        }
        Self::between(experiment, sides, Vec::new())
    }

    fn between(
        experiment: &Experiment,
        sides: [Namespace; 2],
        watchdogs: Vec<Watchdog>,
    ) -> Result<Self> {
        check(experiment)?;
        if experiment.flows.is_empty() {
            fail!(Unsupported, "it has no flow whose path to take");
        }
        let experiment = experiment.edit(|spec| {
            spec.warmup_s = 0.0;
            spec.flows.truncate(1);
            (spec.flows[0].start_s, spec.flows[0].stop_s) = (0.0, spec.duration_s);
        })?;
        let emulator = emulate(&experiment, Traffic::Everything, sides.each_ref())?;
        emulator.begin(Clock::starting_in(Duration::ZERO));
        Ok(Self {
            experiment,
            sides,
            emulator,
            _watchdogs: watchdogs,
            awake: None,
        })
    }

    /// Keeps idle CPUs awake with busy loops, as a measured run does.
    pub fn keep_awake(&mut self) {
        self.awake.get_or_insert_with(Awake::keep);
    }

    /// Gives the algorithm that the kernel calls `name` to the sender's TCP connections.
    pub fn use_algorithm(&self, name: &str) -> Result<()> {
        stack::check_algorithm(name)?;
        let (receiver, device) = (self.address(Side::Receiver), stack::DEVICE);
        let script = format!("route add {receiver} dev {device} congctl {name}\n");
        IP.batch(&self.sides[Side::Sender as usize], &script)
    }

    pub fn address(&self, side: Side) -> IpAddr {
        stack::address(&self.experiment, side as u8)
    }

    /// What `nsenter --net=` takes to run a program on `side`.
    pub fn entrance(&self, side: Side) -> String {
        self.sides[side as usize].path()
    }

    /// `program`, set to run on `side` as the user who called sudo, if one did. It is killed when
    /// the thread that spawns it ends.
    pub fn command(&self, side: Side, program: &OsStr) -> Result<Command> {
        let other = match side {
            Side::Sender => Side::Receiver,
            Side::Receiver => Side::Sender,
        };
        let mut command = Command::new(program);
        command.env("CCLAB_LOCAL", self.address(side).to_string());
        command.env("CCLAB_PEER", self.address(other).to_string());
        command.env("CCLAB_PEER_NETNS", self.entrance(other));
        self.sides[side as usize].host(&mut command);
        become_caller(&mut command)?;
        die_with_parent(&mut command);
        Ok(command)
    }

    /// Whether a program on `side` waits for a TCP connection or has a UDP socket.
    pub fn listens(&self, side: Side) -> bool {
        ["tcp", "tcp6", "udp", "udp6"].into_iter().any(|table| {
            let text = stack::read(&self.sides[side as usize], table).unwrap_or_default();
            let mut states = text
                .lines()
                .skip(1)
                .map(|row| row.split_whitespace().nth(3));
            // TCP's LISTEN, and the state of a UDP socket without a peer.
            states.any(|state| matches!(state, Some("0A" | "07")))
        })
    }

    /// Removes the links, and tells how the machine rather than the scenario shaped the traffic.
    pub fn close(self) -> Result<Vec<String>> {
        let lost_pkt = stack::lost_by_devices_pkt(&self.sides[0])?
            + stack::lost_by_devices_pkt(&self.sides[1])?;
        let timing = self.emulator.finish()?.timing;
        let lost_pkt = lost_pkt + timing.lost_pkt;
        let lost = (lost_pkt > 0)
            .then(|| format!("{lost_pkt} packets were lost outside the scenario's links"));
        Ok(timing.complaint().into_iter().chain(lost).collect())
    }
}

fn become_caller(command: &mut Command) -> Result<()> {
    let id = |name| std::env::var(name).ok()?.parse::<u32>().ok();
    let Some((uid, gid)) = id("SUDO_UID").zip(id("SUDO_GID")) else {
        return Ok(());
    };
    let (uid, gid) = (Uid::from_raw(uid), Gid::from_raw(gid));
    let mut groups = vec![gid];
    if let Some(user) = User::from_uid(uid).doing("look up the calling user")? {
        let name = CString::new(user.name.as_str()).unwrap_or_default();
        groups = getgrouplist(&name, gid).doing("look up the calling user's groups")?;
        command.env("HOME", user.dir).env("SHELL", user.shell);
        command.env("USER", &user.name).env("LOGNAME", &user.name);
    }
    run_as(command, uid, gid, groups);
    Ok(())
}

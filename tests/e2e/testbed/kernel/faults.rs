//! What goes wrong around a run, and what it leaves behind.

use std::{
    fs,
    os::unix::{fs::PermissionsExt, process::CommandExt},
    process::{Child, Command, Output, Stdio},
    time::{Duration, Instant},
};

use nix::{
    sys::signal::{Signal, kill},
    unistd::Pid,
};

use super::slow;
use crate::support::{Lab, binary};

const BBR1: &str = "[[flow]]\ncca='bbr1'";

#[track_caller]
pub fn eventually<T>(what: &str, mut look: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + Duration::from_secs(120);
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(Instant::now() < deadline, "waited in vain until {what}");
        std::thread::sleep(Duration::from_millis(50));
    }
}

/// The parent of a process that is neither gone nor a zombie.
pub fn parent(pid: u32) -> Option<u32> {
    let stat = fs::read_to_string(format!("/proc/{pid}/stat")).ok()?;
    let mut fields = stat.rsplit_once(") ")?.1.split(' ');
    fields.next().filter(|state| *state != "Z")?;
    fields.next()?.parse().ok()
}

pub fn descendants(ancestor: u32) -> Vec<u32> {
    let all = fs::read_dir("/proc").expect("procfs").flatten();
    let all = all.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    let descends =
        |&pid: &u32| std::iter::successors(parent(pid), |&p| parent(p)).any(|p| p == ancestor);
    all.filter(descends).collect()
}

pub fn signal(pid: u32, signal: Signal) {
    kill(Pid::from_raw(pid as i32), signal).expect("the process exists");
}

/// A long run whose one flow has its algorithm.
struct Running {
    lab: Lab,
    cclab: Child,
    client: u32,
    algorithm: String,
    descendants: Vec<u32>,
}

impl Running {
    fn on(engine: &str) -> Self {
        let lab = Lab::with_scenario(&slow(150, BBR1));
        let cclab = (lab.command(&format!("run s.toml -o out --let-cpus-sleep --on {engine}")))
            .stderr(Stdio::piped())
            .spawn()
            .expect("cclab starts");
        let (client, algorithm) = eventually("the flow runs", || {
            let client = descendants(cclab.id()).into_iter().find(|pid| {
                fs::read_to_string(format!("/proc/{pid}/cmdline"))
                    .is_ok_and(|c| c.contains("--client"))
            })?;
            let enter = format!("--net=/proc/{client}/ns/net");
            let sockets = Command::new("nsenter")
                .args([&enter, "ss", "-ti"])
                .output()
                .ok()?;
            let sockets = String::from_utf8(sockets.stdout).ok()?;
            let algorithm = sockets
                .split_whitespace()
                .find(|word| word.starts_with("bbr1."))?;
            Some((client, algorithm.to_owned()))
        });
        Self {
            descendants: descendants(cclab.id()),
            lab,
            cclab,
            client,
            algorithm,
        }
    }

    /// Waits for the end, and for everything that the run made to be gone. Its namespaces have no
    /// names, so they go with the last process.
    fn end(self) -> Output {
        let output = self.cclab.wait_with_output().expect("cclab ends");
        let alive = |pid: &u32| parent(*pid).is_some();
        eventually("its processes are gone", || {
            (!self.descendants.iter().any(alive)).then_some(())
        });
        eventually("its algorithm is gone", || {
            let known = fs::read_to_string("/proc/sys/net/ipv4/tcp_available_congestion_control");
            (!known.ok()?.contains(&self.algorithm)).then_some(())
        });
        assert!(!self.lab.path("out").exists());
        output
    }
}

#[track_caller]
fn assert_one_error(output: &Output, status: i32, words: &str) {
    let said = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(status), "{said}");
    assert!(said.contains(words), "{said}");
    assert_eq!(
        said.lines()
            .filter(|line| line.starts_with("error:"))
            .count(),
        1,
        "{said}"
    );
}

#[test]
fn nothing_survives_kill_9() {
    for engine in ["netns", "mininet"] {
        let run = Running::on(engine);
        signal(run.cclab.id(), Signal::SIGKILL);
        assert_eq!(run.end().status.code(), None);
    }
}

#[test]
fn ctrl_c_ends_a_run_with_one_message() {
    let run = Running::on("netns");
    signal(run.cclab.id(), Signal::SIGINT);
    assert_one_error(&run.end(), 130, "interrupted");
}

#[test]
fn an_iperf3_that_dies_is_named() {
    let run = Running::on("netns");
    signal(run.client, Signal::SIGKILL);
    assert_one_error(&run.end(), 1, "of flow `bbr1-1` ended early");
}

#[test]
fn a_machine_that_stalls_makes_every_attempt_invalid() {
    let lab = Lab::with_scenario(&slow(3, "[[flow]]\ncca='kernel:cubic'"));
    let mut command = lab.command("run s.toml -o out --attempts 2");
    let mut cclab = command.stdout(Stdio::null()).spawn().unwrap();
    while cclab.try_wait().unwrap().is_none() {
        for order in [Signal::SIGSTOP, Signal::SIGCONT] {
            signal(cclab.id(), order);
            std::thread::sleep(Duration::from_millis(250));
        }
    }
    let summary = cc_model::store::read(&lab.path("out")).unwrap().summary;
    assert!(!summary.valid);
    assert_eq!(summary.details["attempts"], 2);
    assert!(
        summary.warnings.concat().contains("stop other work"),
        "{summary:?}"
    );
}

#[test]
fn without_root_the_simulator_is_suggested() {
    let lab = Lab::with_scenario(&slow(1, BBR1));
    // The binary may lie where other users cannot reach it.
    let copied = Command::new("cp")
        .arg(binary())
        .arg(lab.path("cclab"))
        .status();
    assert!(copied.unwrap().success());
    for name in ["", "cclab", "s.toml"] {
        fs::set_permissions(lab.path(name), fs::Permissions::from_mode(0o777)).unwrap();
    }
    let mut command = Command::new(lab.path("cclab"));
    command
        .args(["run", "s.toml", "-o", "out"])
        .current_dir(lab.path(""));
    assert_one_error(
        &command.uid(65534).gid(65534).output().unwrap(),
        1,
        "--on sim",
    );
}

#[test]
fn without_iperf3_its_package_is_named() {
    let lab = Lab::with_scenario(&slow(1, BBR1));
    let output = lab
        .command("run s.toml -o out")
        .env("PATH", lab.path(""))
        .output();
    assert_one_error(&output.unwrap(), 1, "install the package `iperf3`");
}

#[test]
fn without_btf_only_our_own_algorithms_fail() {
    let hide = "mount -t tmpfs none /sys/kernel/btf && exec \"$0\" run s.toml -o out --attempts 1";
    let run = |flows| {
        let lab = Lab::with_scenario(&slow(1, flows));
        let mut command = Command::new("unshare");
        command.args(["--mount", "sh", "-c", hide]).arg(binary());
        command.current_dir(lab.path("")).output().unwrap()
    };
    assert_one_error(&run(BBR1), 1, "CONFIG_DEBUG_INFO_BTF");
    assert!(run("[[flow]]\ncca='kernel:cubic'").status.success());
}

#[test]
fn an_algorithm_that_the_kernel_lacks_is_refused() {
    let lab = Lab::with_scenario(&slow(1, "[[flow]]\ncca='kernel:absent'"));
    let said = lab.refusal("run s.toml -o out");
    assert!(
        said.contains("no algorithm `absent`") && said.contains("reno"),
        "{said}"
    );
}

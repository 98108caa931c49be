//! Every kind of flow, under each iperf3. From 3.16 it sends from threads, and behaves otherwise.

use std::{
    collections::BTreeMap,
    fs,
    os::unix::fs::PermissionsExt,
    process::{Command, Stdio},
    thread::sleep,
    time::Duration,
};

use nix::sys::signal::Signal;

use super::{
    faults::{descendants, eventually, signal},
    slow,
};
use crate::support::{Lab, assert_near, number, valid_run};

/// Which iperf3 a run finds.
#[derive(Clone, Copy)]
enum Iperf3 {
    Installed,
    /// `iperf3-newer`, which `cargo xtask setup` takes from Debian 13.
    Newer,
    /// The same, saying that it is a version that paces by spinning. Debian packages none.
    Spinning,
}

impl Iperf3 {
    /// `program`, with this iperf3 first on its path.
    fn provide(self, lab: &Lab, mut program: Command) -> Command {
        let first = match self {
            Self::Installed => return program,
            Self::Newer => "",
            Self::Spinning => "[ \"$1\" = --version ] && exec echo iperf 3.17.1",
        };
        lab.write(
            "iperf3",
            format!("#!/bin/sh\n{first}\nexec iperf3-newer \"$@\"\n"),
        );
        fs::set_permissions(lab.path("iperf3"), fs::Permissions::from_mode(0o755)).expect("chmod");
        let path = std::env::var("PATH").expect("a path");
        program.env("PATH", format!("{}:{path}", lab.path("").display()));
        program
    }

    fn run(self, lab: &Lab, options: &str) -> Command {
        self.provide(
            lab,
            lab.command(&format!("--json run s.toml -o out {options}")),
        )
    }

    fn version(self, lab: &Lab) -> String {
        let mut ask = self.provide(lab, Command::new("iperf3"));
        let banner = ask.arg("--version").output().expect("iperf3 starts").stdout;
        let banner = String::from_utf8_lossy(&banner);
        let version = banner.split_whitespace().nth(1);
        version
            .expect("`cargo xtask test kernel` provides `iperf3-newer`")
            .to_owned()
    }
}

fn spins(version: &str) -> bool {
    version.starts_with("3.16") || version.starts_with("3.17")
}

fn every_kind_of_flow_is_right(iperf3: Iperf3) {
    let lab = Lab::with_scenario(
        "duration='2s'
        [[link]]\nname='bulk'\nrate='10Mbit'\ndelay='40ms'
        [[link]]\nname='free'\nrate='50Mbit'\ndelay='40ms'
        [[flow]]\npath=['bulk']\ncca='kernel:cubic'
        [[flow]]\npath=['free']\ncca='kernel:cubic'\nmax_rate='1Mbit'
        [[flow]]\npath=['free']\ncca='udp'\nmax_rate='1Mbit'
        [[flow]]\npath=['free']\ncca='udp'\nmax_rate='1Mbit'\nstart='0.5s'\nstop='1.5s'
        [[flow]]\npath=['free']\ncca='kernel:cubic'\nsize='300001B'
        [[flow]]\npath=['free']\ncca='kernel:cubic'\nsize='1B'\nstart='1s'
        [[flow]]\npath=['free']\ncca='kernel:cubic'\nsize='100kB'\nmax_rate='1Mbit'
        [[flow]]\npath=['free']\ncca='udp'\nsize='100kB'\nmax_rate='1Mbit'
        [[flow]]\npath=['free']\ncca='udp'\nsize='1B'\nmax_rate='1Mbit'
        [[flow]]\npath=['free']\ncca='udp'\nsize='1GB'\nmax_rate='1Mbit'\nstop='1s'",
    );
    let version = iperf3.version(&lab);
    let summary = valid_run(iperf3.run(&lab, ""));
    assert_eq!(summary["details"]["iperf3"], version);
    let flows = &summary["flows"];
    // Slow start takes the first half second.
    assert!(number(&flows[0]["throughput_bps"]) > 6e6, "{summary}");
    // A valid flow may start 50 ms late, and then fall 100 ms behind.
    for (flow, sent_bps) in [(1, 1e6), (2, 1e6), (3, 0.5e6), (9, 0.5e6)] {
        assert_near(&flows[flow]["sent_bps"], sent_bps, 0.16);
    }
    for (flow, size_bytes) in [(4, 300_001.0), (5, 1.0), (6, 1e5), (7, 1e5), (8, 1.0)] {
        assert_near(&flows[flow]["goodput_bps"], 8.0 * size_bytes / 2.0, 1e-9);
        assert!(number(&flows[flow]["completion_s"]) >= 0.04, "{summary}");
    }
    for paced in [6, 7] {
        assert_near(&flows[paced]["completion_s"], 0.86, 0.16);
    }
    let pacer = if spins(&version) { "cclab" } else { "iperf3" };
    let senders = [0, 1, 2, 4].map(|flow| &flows[flow]["sender"]);
    assert_eq!(senders, ["iperf3", pacer, pacer, "cclab"]);
}

/// The CPU time of a thread or process in clock ticks, which are 10 ms, with its name.
fn ticks(stat: &str) -> Option<(&str, u64)> {
    let (name, rest) = stat.split_once(" (")?.1.rsplit_once(") ")?;
    let times = rest.split(' ').skip(11).take(2);
    Some((
        name,
        times.filter_map(|time| time.parse::<u64>().ok()).sum(),
    ))
}

/// A busy machine can only lower the CPU time that a process gets.
fn no_sender_or_receiver_spins(iperf3: Iperf3) {
    let flows = "[[flow]]\ncca='kernel:cubic'\nsize='20kB'
        [[flow]]\ncca='kernel:cubic'\nsize='20kB'\nmax_rate='1Mbit'
        [[flow]]\ncca='udp'\nsize='20kB'\nmax_rate='1Mbit'
        [[flow]]\ncca='udp'\nmax_rate='1Mbit'
        [[flow]]\ncca='udp'\nmax_rate='1Mbit'\nstop='0.3s'
        [[flow]]\ncca='kernel:cubic'\nstop='0.3s'";
    let lab = Lab::with_scenario(&slow(2, flows));
    let mut run = iperf3.run(&lab, "--attempts 1 --let-cpus-sleep");
    let mut cclab = run.stdout(Stdio::null()).spawn().expect("cclab starts");
    let mut used = BTreeMap::new();
    while cclab.try_wait().expect("cclab is ours").is_none() {
        let children = descendants(cclab.id()).into_iter();
        let children = children.map(|pid| (format!("/proc/{pid}/stat").into(), true));
        let threads = fs::read_dir(format!("/proc/{}/task", cclab.id()));
        let threads = threads.into_iter().flatten().flatten();
        for (file, child) in children.chain(threads.map(|id| (id.path().join("stat"), false))) {
            let stat = fs::read_to_string(&file).unwrap_or_default();
            if let Some((name, ticks)) = ticks(&stat).filter(|(name, _)| child || *name == "writer")
            {
                used.insert(file, (name.to_owned(), ticks));
            }
        }
        sleep(Duration::from_millis(100));
    }
    assert!(cclab.wait().expect("cclab ends").success());
    assert!(used.len() >= 6, "the servers were not seen: {used:?}");
    // One that spins takes 170 ticks.
    assert!(used.values().all(|(_, ticks)| *ticks < 50), "{used:?}");
}

/// How much the namespace of process `pid` has sent over the link.
fn sent_bytes(pid: u32) -> Option<u64> {
    let devices = fs::read_to_string(format!("/proc/{pid}/net/dev")).ok()?;
    let row = devices.split_once("cclab0:")?.1;
    row.split_whitespace().nth(8)?.parse().ok()
}

fn a_stalled_sender_makes_the_run_invalid(iperf3: Iperf3) {
    let flows = [
        "cca='udp'\nmax_rate='2Mbit'",
        "cca='kernel:cubic'\nmax_rate='2Mbit'",
        "cca='kernel:cubic'",
    ];
    for flow in flows {
        let lab = Lab::with_scenario(&slow(2, &format!("[[flow]]\n{flow}")));
        // There is then no client to suspend.
        if flow.contains("max_rate") && spins(&iperf3.version(&lab)) {
            continue;
        }
        let mut run = iperf3.run(&lab, "--attempts 1");
        let mut cclab = run.stdout(Stdio::null()).spawn().expect("cclab starts");
        let client = eventually("the flow runs", || {
            descendants(cclab.id()).into_iter().find(|&pid| {
                let words = fs::read_to_string(format!("/proc/{pid}/cmdline"));
                words.is_ok_and(|words| words.contains("--client"))
                    && sent_bytes(pid) > Some(20_000)
            })
        });
        signal(client, Signal::SIGSTOP);
        sleep(Duration::from_secs(1));
        signal(client, Signal::SIGCONT);
        assert!(cclab.wait().expect("cclab ends").success());
        let summary = cc_model::store::read(&lab.path("out"))
            .expect("a result")
            .summary;
        let said = summary.warnings.concat();
        assert!(
            !summary.valid && said.contains("a sender that stalled"),
            "{flow}: {said}"
        );
    }
}

macro_rules! under {
    ($module:ident, $iperf3:ident, $($test:ident),+) => {
        mod $module {
            $(#[test]
            fn $test() {
                super::$test(super::Iperf3::$iperf3);
            })+
        }
    };
}

under!(
    installed,
    Installed,
    every_kind_of_flow_is_right,
    no_sender_or_receiver_spins,
    a_stalled_sender_makes_the_run_invalid
);
under!(
    newer,
    Newer,
    every_kind_of_flow_is_right,
    no_sender_or_receiver_spins,
    a_stalled_sender_makes_the_run_invalid
);
under!(
    spinning,
    Spinning,
    every_kind_of_flow_is_right,
    no_sender_or_receiver_spins
);

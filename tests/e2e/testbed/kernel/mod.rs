//! Runs on real sockets. They assert only what a slow machine cannot change, or what holds of
//! every valid run.

mod faults;
mod flows;
mod shell;

use cc_model::{store, trace::FlowRow};

use super::{measure, python, slow};
use crate::support::{Lab, assert_near, number, valid_run};

#[test]
fn flows_keep_to_their_times_sizes_and_rates() {
    let flows = "[[flow]]\ncca='bbr1'\nrtt='80ms'
        [[flow]]\ncca='kernel:cubic'\nstart='1s'\nstop='3s'
        [[flow]]\ncca='reno'\nsize='20kB'
        [[flow]]\ncca='udp'\nmax_rate='500kbit'
        [[flow]]\ncca='kernel:bbr'\nmax_rate='500kbit'";
    let lab = Lab::with_scenario(&slow(4, flows));
    let summary = valid_run(lab.command("--json run s.toml -o out"));
    let (flows, link) = (&summary["flows"], &summary["links"][0]);
    assert_eq!(summary["engine"], "netns");
    assert!(
        (0.8..=1.001).contains(&number(&link["utilization"])),
        "{summary}"
    );
    assert!(number(&link["queue_occupancy"]) <= 1.0, "{summary}");
    assert!(number(&flows[0]["rtt_s"]) >= 0.08, "{summary}");
    assert!(number(&flows[0]["delay_s"]) >= 0.04, "{summary}");
    assert!(number(&flows[2]["completion_s"]) > 0.04, "{summary}");
    let sized_bytes = number(&flows[2]["goodput_bps"]) * 4.0 / 8.0;
    assert!((sized_bytes - 20_000.0).abs() < 0.5, "{summary}");
    assert_near(&flows[3]["sent_bps"], 500e3, 0.04);
    // What arrives depends on the losses that the others cause. `flows` has paths without any.
    for limited in [3, 4] {
        let goodput_bps = number(&flows[limited]["goodput_bps"]);
        assert!((1.0..520e3).contains(&goodput_bps), "{summary}");
    }

    let trace = store::read(&lab.path("out")).unwrap().trace;
    let sends = |row: &&FlowRow| row.sent_bps > Some(0.0);
    let sending: Vec<_> = trace.flows[1].rows.iter().filter(sends).collect();
    assert!(sending[0].time_s >= 0.999);
    assert!(sending[sending.len() - 1].time_s < 3.9);
    for bbr in [0, 4] {
        let mut states = trace.flows[bbr].states.iter();
        assert!(states.any(|state| state.phase.is_some() && state.pacing_gain.is_some()));
    }
}

#[test]
fn marks_reach_a_sender_over_ipv6_and_two_links() {
    let text = "duration='3s'\nipv6=true\npacket_size='1400B'
        [[link]]\nname='a'\nrate='20Mbit'\ndelay='10ms'\nbuffer='5000pkt'
        [[link]]\nname='b'\nrate='2Mbit'\ndelay='10ms'\nbuffer='5000pkt'\nqueue='codel'\necn=true
        [[flow]]\ncca='kernel:reno'";
    let lab = Lab::with_scenario(text);
    let summary = measure(&lab, "");
    let link = &summary["links"][1];
    assert!(number(&link["marked"]) > 0.0, "{summary}");
    assert_eq!(number(&link["loss"]), 0.0, "{summary}");
    // Without a loss, only a mark can have made the window shrink.
    let trace = store::read(&lab.path("out")).unwrap().trace;
    let states = &trace.flows[0].states;
    assert!(
        states
            .windows(2)
            .any(|pair| pair[1].cwnd_pkt < pair[0].cwnd_pkt)
    );
}

/// The machine's interfaces, and the settings that we or Mininet would change in its namespace.
fn host() -> Vec<String> {
    let settings = [
        "core/wmem_max",
        "core/netdev_max_backlog",
        "ipv4/ip_forward",
        "ipv4/neigh/default/gc_thresh1",
        "ipv4/tcp_congestion_control",
        "ipv4/tcp_ecn",
        "ipv4/tcp_notsent_lowat",
        "ipv4/tcp_wmem",
        "../kernel/pty/max",
    ];
    let read = |name| std::fs::read_to_string(format!("/proc/sys/net/{name}")).unwrap_or_default();
    let interfaces = std::fs::read_dir("/sys/class/net")
        .expect("sysfs")
        .flatten();
    let interfaces = interfaces.map(|entry| entry.file_name().display().to_string());
    interfaces.chain(settings.map(read)).collect()
}

#[test]
fn runs_at_once_leave_each_other_and_the_host_alone() {
    let before = host();
    let scenario = slow(2, "[[flow]]\ncca='bbr1'\ncount=2");
    std::thread::scope(|scope| {
        for engine in ["netns", "netns", "mininet"] {
            let lab = Lab::with_scenario(&scenario);
            scope.spawn(move || {
                let summary = measure(&lab, &format!("--on {engine} --shaper emulator"));
                assert_eq!(summary["engine"], engine);
                let utilization = number(&summary["links"][0]["utilization"]);
                assert!((0.05..=1.001).contains(&utilization), "{summary}");
                assert!(number(&summary["flows"][1]["rtt_s"]) >= 0.04, "{summary}");
            });
        }
    });
    assert_eq!(host(), before);
}

#[test]
fn the_emulator_joins_another_mininet_topology() {
    let program = "
import sys
from cclab_mininet import Net, emulate
net = Net()
a, b = net.addHost('a'), net.addHost('b')
with emulate(a, b, 's.toml', cclab=sys.argv[1]):
    print(a.cmd('ping -c 1 -W 60 10.200.0.2').split('time=')[1].split()[0])
";
    let printed = python(&Lab::with_scenario(&slow(1, "")), program);
    assert!(printed.trim().parse::<f64>().unwrap() >= 40.0, "{printed}");
}

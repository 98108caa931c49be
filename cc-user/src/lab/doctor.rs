//! Each thing that real networks need of this machine, and how to get it.

use std::path::Path;

use cc_core::{Remedy, units};

use crate::controller::doctor::{self, has_queue_discipline};
pub use crate::controller::doctor::{Check, Verdict};

/// The controller's [`doctor::checks`], then those of the testbed.
pub fn checks() -> Vec<Check> {
    let mut checks = doctor::checks();
    checks.push(tun());
    checks.extend(tools());
    checks.extend([netem(), mininet(), ceiling()]);
    checks
}

fn tun() -> Check {
    if Path::new("/dev/net/tun").exists() {
        return Check::ok("TUN", "the link emulator has /dev/net/tun");
    }
    let engine = Remedy::engine("netns");
    let detail = format!("the link emulator of {engine} needs /dev/net/tun");
    let fix = "modprobe tun; a container needs --device /dev/net/tun";
    Check::lacks("TUN", Verdict::Missing, &detail, fix).speaking_of(engine)
}

fn tools() -> [Check; 2] {
    let missing = testbed::missing_tools();
    ["iperf3", "iproute2"].map(|package| {
        if !missing.contains(&package) {
            return Check::ok(package, "installed");
        }
        let engine = Remedy::engine("netns");
        let (detail, fix) = (
            format!("{engine} needs it"),
            format!("apt install {package}"),
        );
        Check::lacks(package, Verdict::Missing, &detail, &fix).speaking_of(engine)
    })
}

fn netem() -> Check {
    match has_queue_discipline("netem") {
        true => Check::ok("netem", "the kernel has it"),
        false => Check::lacks(
            "netem",
            Verdict::Optional,
            "not in this kernel; cclab's own emulator makes the links",
            "use a kernel with CONFIG_NET_SCH_NETEM",
        ),
    }
}

fn mininet() -> Check {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let has = |program| {
        let mut folders = std::env::split_paths(&path).chain(["/usr/sbin".into(), "/sbin".into()]);
        folders.any(|folder| folder.join(program).is_file())
    };
    if has("mnexec") && has("brctl") {
        return Check::ok("Mininet", "installed");
    }
    let engine = Remedy::engine("mininet");
    let detail = format!("only {engine} needs it");
    let fix = "apt install mininet bridge-utils";
    Check::lacks("Mininet", Verdict::Optional, &detail, fix).speaking_of(engine)
}

fn ceiling() -> Check {
    let rate = units::show_rate(testbed::capacity::ceiling_bps());
    let detail = format!("about {rate} on two server cores; each run checks that it kept up");
    let engine = Remedy::engine("sim");
    let fix = format!("for faster links use {engine}");
    Check::lacks("emulator ceiling", Verdict::Ok, &detail, &fix).speaking_of(engine)
}

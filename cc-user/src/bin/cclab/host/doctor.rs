//! `cclab doctor`: each thing that cclab needs, and how to get it.

use std::{fs, io::Read, path::Path};

use cc_core::units;
use cclab::{
    controller::{self, Access, Algorithm, Kernel, Surveyor},
    report::Table,
};
use serde::Serialize;

use super::counted;
use crate::output::Output;

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
enum Verdict {
    Ok,
    /// cclab's main jobs work without it.
    Optional,
    /// It works, but its results may be wrong.
    Warning,
    Missing,
}

#[derive(Serialize)]
struct Check {
    name: &'static str,
    status: Verdict,
    detail: String,
    fix: Option<String>,
}

impl Check {
    fn ok(name: &'static str, detail: impl Into<String>) -> Self {
        Self {
            name,
            status: Verdict::Ok,
            detail: detail.into(),
            fix: None,
        }
    }

    fn lacks(name: &'static str, status: Verdict, detail: &str, fix: &str) -> Self {
        Self {
            status,
            fix: Some(fix.to_owned()),
            ..Self::ok(name, detail)
        }
    }

    /// The controller's errors end with their way out.
    fn failed(name: &'static str, error: &controller::Error) -> Self {
        Self::of_sentence(name, Verdict::Missing, &error.to_string())
    }

    fn of_sentence(name: &'static str, status: Verdict, text: &str) -> Self {
        let (detail, fix) = text.rsplit_once("; ").unwrap_or((text, "see `dmesg`"));
        Self::lacks(name, status, detail, fix)
    }
}

pub fn run(output: Output) -> anyhow::Result<()> {
    let mut checks = vec![privileges()];
    checks.extend(kernel());
    checks.extend([bpffs(), pacing(), tun()]);
    checks.extend(tools());
    checks.extend([netem(), mininet(), ceiling()]);

    let missing = checks
        .iter()
        .filter(|it| it.status == Verdict::Missing)
        .count();
    output.print(
        &serde_json::json!({"ok": missing == 0, "checks": checks}),
        || {
            let mut table = Table::new(["check", "status", "detail"]);
            for check in &checks {
                let status = match check.status {
                    Verdict::Ok => "ok",
                    Verdict::Optional => "optional",
                    Verdict::Warning => "WARNING",
                    Verdict::Missing => "MISSING",
                };
                table.row([check.name, status, &check.detail]);
                if let Some(fix) = &check.fix {
                    table.row(["", "", &format!("fix: {fix}")]);
                }
            }
            table.to_string()
        },
    )?;
    anyhow::ensure!(
        missing == 0,
        "this machine lacks {}",
        counted(missing, "requirement")
    );
    Ok(())
}

fn privileges() -> Check {
    if controller::is_privileged() {
        return Check::ok("privileges", "may load BPF programs and make namespaces");
    }
    Check::lacks(
        "privileges",
        Verdict::Missing,
        "not root: only the models and the simulator will run",
        "use sudo; a container needs --privileged",
    )
}

/// Whether the kernel takes the programs is found out by loading some.
fn kernel() -> Vec<Check> {
    let kernel = match Kernel::open() {
        Ok(kernel) => kernel,
        Err(error) => return vec![Check::failed("BTF", &error)],
    };
    let release = fs::read_to_string("/proc/sys/kernel/osrelease").unwrap_or_default();
    let mut checks = vec![Check::ok(
        "BTF",
        format!("Linux {} describes its types", release.trim()),
    )];
    if controller::is_privileged() {
        let algorithm = Algorithm::new(cc_common::catalog::ALL[0]);
        let tried = kernel.load_private(&algorithm, Access::Privileged);
        match tried.and_then(|_| Surveyor::new(&kernel)?.survey()) {
            Ok(_) => checks.push(Check::ok(
                "struct_ops",
                "loaded an algorithm, and read the sockets",
            )),
            Err(error @ controller::Error::LockedDown) => checks.extend([
                Check::ok("struct_ops", "loaded an algorithm"),
                Check::failed("lockdown", &error),
            ]),
            Err(error) => checks.push(Check::failed("struct_ops", &error)),
        }
    }
    checks.extend(hooks(&kernel));
    checks.push(match kernel.has_links() {
        true => Check::ok("upgrades", "atomic, through struct_ops links"),
        false => Check::lacks(
            "upgrades",
            Verdict::Optional,
            "no struct_ops links: an algorithm's name is missing for a moment during an upgrade",
            "use Linux 6.4 or later",
        ),
    });
    checks
}

/// Whether cclab knows this kernel's hooks, and the loaded algorithms have them all.
fn hooks(kernel: &Kernel) -> Vec<Check> {
    let mut warnings = kernel.warnings();
    let instances = kernel.instances().unwrap_or_default();
    let lasting = instances
        .iter()
        .filter(|each| each.is_registered() && !each.manifest().private);
    for instance in lasting {
        let (name, missing) = (instance.name(), kernel.missing_hooks(instance).join(", "));
        if !missing.is_empty() {
            warnings.push(format!(
                "an earlier cclab loaded {name} without {missing}; load it again"
            ));
        }
    }
    if warnings.is_empty() {
        return vec![Check::ok("hooks", "cclab knows all of tcp_congestion_ops")];
    }
    let warn = |text: &String| Check::of_sentence("hooks", Verdict::Warning, text);
    warnings.iter().map(warn).collect()
}

fn bpffs() -> Check {
    let known = fs::read_to_string("/proc/filesystems").unwrap_or_default();
    if controller::is_bpffs_mounted() {
        Check::ok("bpffs", "mounted on /sys/fs/bpf")
    } else if known.split_whitespace().any(|name| name == "bpf") {
        Check::ok(
            "bpffs",
            "not mounted; `cclab load` will mount it on /sys/fs/bpf",
        )
    } else {
        let fix = "use a kernel built with CONFIG_BPF_SYSCALL=y";
        Check::lacks(
            "bpffs",
            Verdict::Missing,
            "the kernel has no BPF file system",
            fix,
        )
    }
}

fn pacing() -> Check {
    let default = fs::read_to_string("/proc/sys/net/core/default_qdisc").unwrap_or_default();
    if default.trim() == "fq" {
        return Check::ok("pacing", "fq is the default queue discipline");
    }
    let fix = match has_queue_discipline("fq") {
        true => "to save CPU with many flows: tc qdisc replace dev DEVICE root fq",
        false => "to save CPU with many flows, use a kernel with fq (CONFIG_NET_SCH_FQ)",
    };
    Check::lacks(
        "pacing",
        Verdict::Ok,
        "TCP's internal timer paces wherever fq does not",
        fix,
    )
}

fn tun() -> Check {
    match Path::new("/dev/net/tun").exists() {
        true => Check::ok("TUN", "the link emulator has /dev/net/tun"),
        false => Check::lacks(
            "TUN",
            Verdict::Missing,
            "the link emulator of `cclab run` needs /dev/net/tun",
            "modprobe tun; a container needs --device /dev/net/tun",
        ),
    }
}

fn tools() -> [Check; 2] {
    let missing = testbed::missing_tools();
    ["iperf3", "iproute2"].map(|package| match missing.contains(&package) {
        false => Check::ok(package, "installed"),
        true => {
            let fix = format!("apt install {package}");
            Check::lacks(package, Verdict::Missing, "`cclab run` needs it", &fix)
        }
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
    match has("mnexec") && has("brctl") {
        true => Check::ok("Mininet", "installed"),
        false => Check::lacks(
            "Mininet",
            Verdict::Optional,
            "only `cclab run --on mininet` needs it",
            "apt install mininet bridge-utils",
        ),
    }
}

fn ceiling() -> Check {
    let rate = units::show_rate(testbed::capacity::ceiling_bps());
    let detail = format!("about {rate} on two server cores; each run checks that it kept up");
    Check::lacks(
        "emulator ceiling",
        Verdict::Ok,
        &detail,
        "for faster links use --on sim",
    )
}

/// Looks without loading the module.
fn has_queue_discipline(name: &str) -> bool {
    let release = fs::read_to_string("/proc/sys/kernel/osrelease").unwrap_or_default();
    let is_listed = |list: &str| {
        let list = fs::read_to_string(format!("/lib/modules/{}/{list}", release.trim()));
        list.is_ok_and(|list| list.contains(&format!("/sch_{name}.ko")))
    };
    let is_configured = || {
        let mut config = String::new();
        let file = fs::File::open("/proc/config.gz");
        file.and_then(|file| flate2::read::GzDecoder::new(file).read_to_string(&mut config))
            .is_ok()
            && config.contains(&format!("\nCONFIG_NET_SCH_{}=y", name.to_uppercase()))
    };
    Path::new(&format!("/sys/module/sch_{name}")).exists()
        || is_listed("modules.dep")
        || is_listed("modules.builtin")
        || is_configured()
}

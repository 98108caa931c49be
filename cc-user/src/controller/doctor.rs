//! Each thing that the controller needs of this machine, and how to get it.

use std::{fs, io::Read, path::Path};

use cc_core::{Remedy, algorithm::Registry};
use serde::Serialize;

use super::{
    error::Error, instance::InstanceState, kernel::Kernel, ops::Access, pins::is_bpffs_mounted,
    privileges::is_privileged, survey::Surveyor,
};

/// How a [`Check`] came out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Verdict {
    /// The machine has it.
    Ok,
    /// cclab's main jobs work without it.
    Optional,
    /// It works, but its results may be wrong.
    Warning,
    /// One of cclab's main jobs cannot run.
    Missing,
}

/// One requirement, and whether this machine meets it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// What was checked, such as `BTF`.
    pub name: &'static str,
    /// How it came out.
    pub status: Verdict,
    /// What was found.
    pub detail: String,
    /// How to do better.
    pub fix: Option<String>,
    /// The caller's choice that the detail or the fix speaks of.
    #[serde(skip)]
    pub remedy: Option<Remedy>,
}

impl Check {
    pub(crate) fn ok(name: &'static str, detail: impl Into<String>) -> Self {
        Self {
            name,
            status: Verdict::Ok,
            detail: detail.into(),
            fix: None,
            remedy: None,
        }
    }

    pub(crate) fn lacks(name: &'static str, status: Verdict, detail: &str, fix: &str) -> Self {
        Self {
            status,
            fix: Some(fix.to_owned()),
            ..Self::ok(name, detail)
        }
    }

    pub(crate) fn speaking_of(mut self, remedy: Remedy) -> Self {
        self.remedy = Some(remedy);
        self
    }

    /// The controller's errors end with their way out.
    fn failed(name: &'static str, error: &Error) -> Self {
        Self {
            remedy: error.remedy(),
            ..Self::of_sentence(name, Verdict::Missing, &error.to_string())
        }
    }

    fn of_sentence(name: &'static str, status: Verdict, text: &str) -> Self {
        let (detail, fix) = text.rsplit_once("; ").unwrap_or((text, "see `dmesg`"));
        Self::lacks(name, status, detail, fix)
    }
}

/// Checks the privileges, the kernel, the BPF file system and pacing. With the privileges, it loads
/// an algorithm privately for a moment.
pub fn checks() -> Vec<Check> {
    let mut checks = vec![privileges()];
    checks.extend(kernel());
    checks.extend([bpffs(), pacing()]);
    checks
}

fn privileges() -> Check {
    if is_privileged() {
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
    if is_privileged()
        && let Some(algorithm) = Registry::built_in().iter().next()
    {
        let tried = kernel.load_private(algorithm, Access::Privileged);
        match tried.and_then(|_| Surveyor::new(&kernel)?.survey()) {
            Ok(_) => checks.push(Check::ok(
                "struct_ops",
                "loaded an algorithm, and read the sockets",
            )),
            Err(error @ Error::LockedDown) => checks.extend([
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
        .filter(|each| each.state() == InstanceState::Loaded);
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
    if is_bpffs_mounted() {
        Check::ok("bpffs", "mounted on /sys/fs/bpf")
    } else if known.split_whitespace().any(|name| name == "bpf") {
        let detail = format!("not mounted; {} will mount it on /sys/fs/bpf", Remedy::Load);
        Check::ok("bpffs", detail).speaking_of(Remedy::Load)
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

/// Looks without loading the module.
pub(crate) fn has_queue_discipline(name: &str) -> bool {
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

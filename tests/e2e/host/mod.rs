//! The commands that manage and watch a host.

mod every_kernel;
mod guest;
mod kernel;
pub mod traffic;

use std::{
    process::{Child, Command},
    time::Duration,
};

use anyhow::{Result, ensure};
use serde_json::Value;

use crate::support::{Lab, binary};

const UNIT: &str = include_str!("../../../packaging/cclab.service");
const DEFAULT: &str = "/proc/sys/net/ipv4/tcp_congestion_control";

/// A light transfer, which leaves the CPUs to the other tests.
pub fn trickle(ip: &str, algorithm: Option<&str>) -> Result<traffic::Transfer> {
    traffic::Transfer::start(ip, algorithm, Duration::from_millis(20))
}

pub fn default() -> Result<String> {
    Ok(std::fs::read_to_string(DEFAULT)?.trim().to_owned())
}

pub fn items(array: &Value) -> &[Value] {
    array.as_array().expect("an array")
}

/// The sending end of a transfer in this namespace, as `flows` lists it.
pub fn flow(lab: &Lab, transfer: &traffic::Transfer) -> Value {
    let listed = lab.json(&format!("flows --netns current --port {}", transfer.port));
    let suffix = format!(":{}", transfer.port);
    let is_sender = |flow: &&Value| {
        flow["local"]
            .as_str()
            .is_some_and(|it| it.ends_with(&suffix))
    };
    items(&listed["flows"])
        .iter()
        .find(is_sender)
        .expect("the flow is listed")
        .clone()
}

/// The standard output of a shell script that must succeed. `$CCLAB` is the binary.
fn sh(lab: &Lab, script: &str) -> Result<String> {
    let mut shell = Command::new("sh");
    shell
        .args(["-ec", script])
        .env("CCLAB", binary())
        .current_dir(lab.path("."));
    let output = shell.output()?;
    ensure!(
        output.status.success(),
        "{script}\n{}",
        String::from_utf8_lossy(&output.stderr)
    );
    Ok(String::from_utf8(output.stdout)?)
}

/// A process that is killed with its test.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

#[test]
fn bad_arguments_are_refused_before_anything_is_touched() {
    let lab = Lab::new();
    for (args, expected) in [
        ("load bbr1 cubik", "did you mean `cubic`?"),
        ("load kernel:bbr", "the kernel's own"),
        ("load bbr1 --set cwnd_gain=99", "out of range"),
        ("load bbr1 --set cwnd_gian=2", "did you mean `cwnd_gain`?"),
        ("load tsunami --default", "--allow-harmful"),
        ("load bneck --default", "--allow-harmful"),
        ("load --config none.toml", "cannot read none.toml"),
        ("unload bbr9", "unknown algorithm"),
        ("flows --address 10.0.0.0/40", "0 to 32"),
        ("record --interval 0ms", "out of range"),
        ("record --interval 10", "unit"),
        ("serve --listen nowhere", "127.0.0.1:9745"),
        ("top", "cclab flows"),
    ] {
        let message = lab.refusal(args);
        assert!(message.contains(expected), "{args}: {message}");
    }
}

#[test]
fn a_config_from_another_editor_reads_the_same() {
    let lab = Lab::new();
    let text = "\u{feff}format = 1\r\n# é\r\nload = [\"bbr9\"]\r\n";
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [text.as_bytes(), &utf16] {
        lab.write("c.toml", bytes);
        let message = lab.refusal("load --config c.toml");
        assert!(
            message.contains("c.toml: line 3, `load`: unknown algorithm"),
            "{message}"
        );
    }
}

#[test]
fn the_shipped_config_changes_nothing() {
    let lab = Lab::new();
    lab.write("c.toml", include_str!("../../../packaging/config.toml"));
    for command in ["load", "unload"] {
        assert_eq!(
            lab.text(&format!("{command} --config c.toml")),
            "nothing to do\n"
        );
    }
}

#[test]
fn systemd_finds_no_fault_with_the_unit() -> Result<()> {
    let lab = Lab::new();
    lab.write(
        "cclab.service",
        UNIT.replace("/usr/bin/cclab", &binary().display().to_string()),
    );
    let said = sh(&lab, "systemd-analyze verify --man=no ./cclab.service 2>&1")?;
    assert!(!said.contains("cclab"), "{said}");
    Ok(())
}

#[test]
fn the_man_pages_and_completions_cover_the_commands() {
    let lab = Lab::new();
    lab.text("manual man");
    assert!(lab.read("man/cclab.1").contains("cclab\\-flows"));
    assert!(lab.read("man/cclab-load.1").contains("allow\\-harmful"));
    for shell in ["bash", "zsh", "fish"] {
        assert!(
            lab.text(&format!("completions {shell}"))
                .contains("every-ack")
        );
    }
}

//! Algorithms in crates of their own: `new`, `build`, and a scenario's `crate`.

mod examples;
mod guest;
mod kernel;

use std::{fs, process::Command};

use serde_json::Value;

use crate::support::{Lab, number};

/// Built from the crate that `cclab new fixed` writes.
const FORMAT_1: &[u8] = include_bytes!("format1.cclab");

const PATH: &str = "duration = '3s'\nlink = { rate = '10Mbit', delay = '10ms', buffer = '1bdp' }\n";

/// A lab with the crate `mine`, and `s.toml` with one flow of it.
fn with_crate() -> Lab {
    let lab = Lab::with_scenario(&format!(
        "{PATH}flow = {{ cca = 'mine' }}\n[cca.mine]\ncrate = 'mine'\n"
    ));
    lab.text("new mine");
    lab
}

/// The same, with a Reno whose `cong_avoid` begins with `statements`, on line 12.
fn with_reno(statements: &str) -> Lab {
    let lab = with_crate();
    lab.write("mine/src/lib.rs", reno(statements));
    lab
}

fn reno(statements: &str) -> String {
    format!(
        "#![no_std]
use cc_common::kit::*;
#[derive(Clone, Copy, Default)]
pub struct Mine {{ rtts: [u32; 4] }}
impl CongestionControl for Mine {{
    const INFO: &'static Info = &Info {{ name: \"mine\", about: \"\", conduct: Conduct::Fair, params: &[] }};
    const HOOKS: Hooks = Hooks::NONE;
    fn ssthresh(&mut self, sk: &mut impl Socket) -> u32 {{
        window::reduced(sk, 1, 2)
    }}
    fn cong_avoid(&mut self, sk: &mut impl Socket, acked: u32) {{
        {statements}
        window::reno(sk, acked);
    }}
}}
export!(Mine);
"
    )
}

fn hash(summary: &Value) -> &str {
    summary["flows"][0]["source_hash"].as_str().expect("a hash")
}

#[test]
fn a_new_crate_passes_its_tests_and_runs_on_the_simulator_and_the_model() {
    let lab = Lab::new();
    assert_eq!(lab.json("new My-Algo")["name"], "my_algo");
    let mut test = Command::new("cargo");
    test.args(["test", "--offline"])
        .current_dir(lab.path("My-Algo"));
    let tested = test.env_remove("CARGO_TARGET_DIR").output().unwrap();
    let said = String::from_utf8_lossy(&tested.stderr);
    assert!(
        tested.status.success() && !said.contains("warning"),
        "{said}"
    );

    let run = lab.json("run My-Algo/scenario.toml --on sim -o out");
    for side in [&run["measured"], &run["predicted"]] {
        assert!(number(&side["links"][0]["utilization"]) > 0.8, "{side}");
        assert_eq!(hash(side), hash(&run["measured"]));
    }
    assert!(lab.read("out/variables.csv").contains("queue_delay_s"));
    assert!(lab.read("out/states.csv").contains("back_off"));
    assert!(lab.refusal("new My-Algo").contains("is there already"));
    assert!(lab.refusal("new cubic").contains("taken"));
    assert!(lab.refusal("new thirteen_long").contains("up to 12"));
}

#[test]
fn a_crate_of_reno_gives_the_figures_of_the_built_in_one() {
    let lab = with_reno("");
    lab.write("reno.toml", format!("{PATH}flow = {{ cca = 'reno' }}"));
    let [ours, built_in] = ["s", "reno"].map(|file| lab.json(&format!("run {file}.toml --on sim")));
    for side in ["measured", "predicted"] {
        assert!(number(&ours[side]["links"][0]["loss"]) > 0.0);
        assert_eq!(ours[side]["links"], built_in[side]["links"]);
    }
}

#[test]
fn a_sweep_sets_its_parameters_and_reuses_nothing_across_an_edit() {
    let lab = with_crate();
    let scenario = lab.read("s.toml");
    lab.write(
        "s.toml",
        scenario + "[sweep]\n'cca.mine.target' = ['1ms', '15ms']",
    );
    let to_run = || lab.json("sweep s.toml --on sim -o out --dry-run")["to_run"].clone();
    lab.text("sweep s.toml --on sim -o out --shard 1/2");
    assert_eq!(to_run(), 1);
    lab.text("sweep s.toml --on sim -o out --shard 2/2");
    assert_eq!(lab.json("sweep merge out")["valid"], 2);
    let table = lab.read("out/sweep.csv");
    let rows: Vec<Vec<&str>> = table
        .lines()
        .map(|line| line.split(',').collect())
        .collect();
    let column = rows[0]
        .iter()
        .position(|name| name.contains("queue_delay"))
        .unwrap();
    let [low, high] = [1, 2].map(|row| rows[row][column].parse::<f64>().unwrap());
    assert!(high > 2.0 * low, "{table}");

    // An edit counts even if the file then looks older than the last build.
    lab.write(
        "mine/src/lib.rs",
        lab.read("mine/src/lib.rs").replace("0.8,", "0.7,"),
    );
    let source = fs::File::options()
        .write(true)
        .open(lab.path("mine/src/lib.rs"));
    source.unwrap().set_modified(std::time::UNIX_EPOCH).unwrap();
    assert_eq!(to_run(), 2);
    lab.text("sweep s.toml --on sim -o out");
    assert_ne!(lab.read("out/sweep.csv"), table);
}

#[test]
fn a_dependency_may_use_the_kit_and_is_rebuilt_whatever_its_files_times() {
    let lab = with_reno("if sk.cwnd() >= helper::most(sk) { return; }");
    fs::create_dir_all(lab.path("helper/src")).unwrap();
    let kit = "[dependencies]\ncc-common.path = '../mine/.cclab/cc-common'";
    lab.write(
        "helper/Cargo.toml",
        format!("[package]\nname = 'helper'\nedition = '2024'\n{kit}"),
    );
    let manifest = lab.read("mine/Cargo.toml");
    lab.write(
        "mine/Cargo.toml",
        manifest.replacen(
            "[dependencies]",
            "[dependencies]\nhelper.path = '../helper'",
            1,
        ),
    );
    let [large, small] = [99, 10].map(|most| {
        lab.write(
            "helper/src/lib.rs",
            format!("#![no_std]\npub fn most(_: &impl cc_common::Socket) -> u32 {{ {most} }}"),
        );
        let source = fs::File::options()
            .write(true)
            .open(lab.path("helper/src/lib.rs"));
        source.unwrap().set_modified(std::time::UNIX_EPOCH).unwrap();
        number(&lab.json("predict s.toml")["links"][0]["utilization"])
    });
    // Ten packets are 0.6 of what the path holds.
    assert!(large > 0.9 && small < 0.65, "{large} {small}");
    lab.write("mine/Cargo.toml", manifest + "[patch.crates-io]");
    assert!(
        lab.refusal("predict s.toml")
            .contains("cannot honour `patch`")
    );
}

#[test]
fn a_pacing_rate_of_zero_is_no_limit_and_a_flood_is_an_error() {
    let lab = with_reno("sk.enable_pacing(); sk.set_pacing_rate(0);");
    let own_rate = lab
        .read("mine/src/lib.rs")
        .replace("Hooks::NONE", "Hooks { cong_control: true, ..Hooks::NONE }")
        .replace("cong_avoid(", "cong_control(")
        .replace("acked: u32", "_: &impl RateSample");
    lab.write(
        "mine/src/lib.rs",
        own_rate.replace("window::reno(sk, acked)", "sk.set_cwnd(25)"),
    );
    let run = lab.json("run s.toml --on sim");
    for side in ["measured", "predicted"] {
        assert!(
            number(&run[side]["links"][0]["utilization"]) > 0.9,
            "{side}"
        );
    }
    lab.write("mine/src/lib.rs", reno("sk.set_cwnd(1 << 30); return;"));
    assert!(lab.refusal("run s.toml --on sim").contains("all at once"));
}

#[test]
fn reading_a_result_neither_builds_nor_needs_its_crate() {
    let lab = with_crate();
    lab.write("s.toml", lab.read("s.toml") + "target = '7ms'");
    lab.text("run s.toml --on sim -o out");
    lab.write("mine/src/lib.rs", "this does not compile");
    for _ in ["broken", "gone"] {
        for command in ["report out", "compare out", "maxmin out/scenario.toml"] {
            let mut command = lab.command(command);
            assert!(
                command
                    .env("CCLAB_CACHE", lab.path("cache"))
                    .output()
                    .unwrap()
                    .status
                    .success()
            );
        }
        assert!(lab.read("out/report.html").contains("7ms"));
        assert!(!lab.path("cache").exists());
        let _ = fs::remove_dir_all(lab.path("mine"));
    }
    assert!(
        lab.refusal("run out/scenario.toml --on sim")
            .contains("cannot read")
    );
}

#[test]
fn a_fault_in_the_simulator_or_the_model_names_its_line_or_hook() {
    for (statements, expected) in [
        (
            "self.rtts[sk.cwnd() as usize] = 1;",
            "mine/src/lib.rs:12: index out of bounds",
        ),
        (
            "sk.set_cwnd(sk.cwnd() - 99);",
            "mine/src/lib.rs:12: attempt to subtract",
        ),
        (
            "sk.set_cwnd(u32::MAX); return;",
            "a window of 4294967295 packets in `cong_avoid`",
        ),
        (
            "sk.set_cwnd(0); return;",
            "a window of 0 packets in `cong_avoid`",
        ),
        ("nonsense", "mine/src/lib.rs:12"),
    ] {
        let lab = with_reno(statements);
        for command in ["run s.toml --on sim", "predict s.toml"] {
            let message = lab.refusal(command);
            assert!(message.contains(expected), "{message}");
            assert!(!message.contains("thread '"), "{message}");
        }
    }
}

#[test]
fn what_the_kernel_would_refuse_is_named_when_it_is_built() {
    let lab = with_reno("for _ in 0..sk.cwnd().min(50) { self.rtts[0] ^= sk.random(); }");
    lab.text("build mine -o bounded.cclab");
    for (statements, expected) in [
        ("sk.set_cwnd(100 / sk.in_flight());", "can panic"),
        (
            "for _ in 0..sk.cwnd() { self.rtts[0] ^= sk.random(); }",
            "a loop",
        ),
        ("while sk.random() != 7 {}", "a loop"),
        (
            "sk.set_cwnd((sk.cwnd() as f64 * 0.7) as u32);",
            "floating point",
        ),
    ] {
        lab.write("mine/src/lib.rs", reno(statements));
        let message = lab.refusal("build mine");
        assert!(
            message.contains("src/lib.rs:12") && message.contains(expected),
            "{message}"
        );
    }
    let optional = reno("").replace("[u32; 4]", "Option<bool>");
    lab.write("mine/src/lib.rs", optional.replace("Copy,", "Copy, Debug,"));
    assert!(lab.refusal("build mine").contains("Some(false)"));
    lab.write("mine/src/lib.rs", reno("").replace("[u32; 4]", "[u32; 27]"));
    let message = lab.refusal("build mine");
    assert!(
        message.contains("104") && message.contains("mine/src/lib.rs:16"),
        "{message}"
    );
    assert!(!lab.path("mine/mine.cclab").exists());
}

#[test]
fn an_artifact_that_does_not_fit_is_refused_by_name() {
    let lab = with_reno("");
    let replaced = |from: &str, to: &str| {
        let at = FORMAT_1
            .windows(from.len())
            .position(|it| it == from.as_bytes())
            .unwrap();
        [&FORMAT_1[..at], to.as_bytes(), &FORMAT_1[at + from.len()..]].concat()
    };
    for (bytes, expected) in [
        (
            replaced("\"abi\":1", "\"abi\":7"),
            "ABI version 7, and this cclab has ABI version 1",
        ),
        (replaced("\"format\":1", "\"format\":9"), "format 9"),
        (replaced("\n", "\r\n"), "line ends"),
        (FORMAT_1[..FORMAT_1.len() - 1].to_vec(), "checksum"),
        (FORMAT_1[..40].to_vec(), "cut short"),
        (Vec::new(), "no artifact"),
    ] {
        lab.write("a.cclab", bytes);
        let message = lab.refusal("load --crate a.cclab");
        assert!(message.contains(expected), "{message}");
    }
    lab.write("a.cclab", FORMAT_1);
    lab.write(
        "a.toml",
        lab.read("s.toml")
            .replace("crate = 'mine'", "crate = 'a.cclab'"),
    );
    assert!(
        lab.refusal("run a.toml --on sim")
            .contains("only in the kernel")
    );
    assert!(
        lab.refusal("build mine -o s.toml")
            .contains("is no artifact")
    );
}

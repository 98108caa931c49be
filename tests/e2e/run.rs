//! `run`, `compare` and `report`, and the result folder. The simulator stands in for a network.

use std::{
    os::unix::process::ExitStatusExt,
    path::{Path, PathBuf},
    process::Stdio,
    time::{Duration, Instant},
};

use nix::{
    sys::signal::{Signal, kill},
    unistd::Pid,
};

use crate::support::{Lab, number};

const SCENARIO: &str = r#"
duration = "3s"
warmup = "1s"

[[link]]
rate = "10Mbit"
delay = "10ms"
loss = "0.1%"

[[flow]]
cca = "bbr1"

[[flow]]
cca = "cubic"
"#;

fn checkout(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

fn entries(folder: &Path) -> Vec<String> {
    let names = std::fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().file_name());
    let mut names: Vec<String> = names.map(|name| name.into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn a_run_prints_both_sides_and_writes_a_whole_result() {
    let lab = Lab::with_scenario(SCENARIO);
    let document = lab.json("run s.toml --on sim");
    let utilization = |side: &str| number(&document[side]["links"][0]["utilization"]);
    assert!(utilization("measured") > 0.9);
    assert_eq!(
        utilization("error"),
        utilization("predicted") - utilization("measured")
    );
    assert_eq!(document["measured"]["flows"][1]["cca"], "cubic");
    assert_eq!(
        number(&document["measured"]["flows"][0]["maxmin_bps"]).round(),
        5e6
    );

    let files = entries(&lab.path("results/s-1"));
    for name in [
        "summary.json",
        "scenario.toml",
        "flows.csv",
        "links.csv",
        "states.csv",
        "predicted",
    ] {
        assert!(
            files.contains(&name.to_owned()),
            "{name} is not in {files:?}"
        );
    }
    let report = lab.read("results/s-1/report.html");
    for plot in ["rate", "queue", "rtt", "loss", "phases"] {
        assert!(files.contains(&format!("{plot}.png")));
        assert!(report.contains(&lab.read(&format!("results/s-1/{plot}.svg"))));
    }

    let again = lab.json("run results/s-1/scenario.toml --on sim");
    assert_eq!(again, document, "the stored scenario is the one that ran");
    assert_eq!(
        lab.json("compare results/s-1")["errors"][0],
        document["error"]
    );
}

#[test]
fn a_result_is_replaced_only_when_asked() {
    let lab = Lab::with_scenario(SCENARIO);
    lab.text("run s.toml --on sim -o r");
    let first = lab.read("r/summary.json");
    lab.write("s.toml", format!("seed = 2\n{SCENARIO}"));
    assert!(lab.refusal("run s.toml --on sim -o r").contains("--force"));
    assert_eq!(lab.read("r/summary.json"), first);
    lab.text("run s.toml --on sim -o r --force");
    assert_ne!(lab.read("r/summary.json"), first);
    assert_eq!(entries(&lab.path("")), ["r", "s.toml"]);
}

#[test]
fn repeats_give_confidence_intervals() {
    let lab = Lab::with_scenario(&format!("repeat = 3\n{SCENARIO}"));
    let measured = &lab.json("run s.toml --on sim -o r")["measured"];
    let runs: Vec<serde_json::Value> = serde_json::from_str(&lab.read("r/runs.json")).unwrap();
    let mean = runs.iter().map(|run| number(&run["jain"])).sum::<f64>() / 3.0;
    assert!((number(&measured["jain"]) - mean).abs() < 1e-12);
    assert!(number(&measured["flows"][0]["ci95"]["throughput_bps"]) > 0.0);
}

#[test]
fn names_stay_text() {
    let hostile = "=<script>alert(1)</script>&";
    let named = SCENARIO.replace(
        "cca = \"bbr1\"",
        &format!("cca = \"bbr1\"\nname = '{hostile}'"),
    );
    let lab = Lab::with_scenario(&format!("title = '{hostile}'\n{named}"));
    lab.text("run s.toml --on sim -o r");
    for file in ["r/report.html", "r/rate.svg"] {
        let text = lab.read(file);
        assert!(
            text.contains("&lt;script&gt;") && !text.contains("<script>"),
            "{file}"
        );
    }
    assert!(
        lab.read("r/flows.csv")
            .contains(&format!("\n1,'{hostile},"))
    );
}

#[test]
fn a_file_from_windows_reads_the_same_and_a_mistake_is_placed() {
    let lab = Lab::with_scenario(SCENARIO);
    let saved = format!("\u{feff}{}", SCENARIO.replace('\n', "\r\n"));
    lab.write(
        "windows.toml",
        saved
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>(),
    );
    assert_eq!(lab.json("maxmin windows.toml"), lab.json("maxmin s.toml"));

    lab.write("s.toml", SCENARIO.replace("cubic", "cubik"));
    let message = lab.refusal("run s.toml");
    assert!(
        message.contains("s.toml: line 14, key `cca`") && message.contains("`cubic`"),
        "{message}"
    );
    assert!(lab.refusal("run missing.toml").contains("missing.toml"));
    assert!(lab.refusal("report s.toml").contains("not a result"));
}

#[test]
fn ctrl_c_says_so_and_leaves_nothing() {
    let lab = Lab::with_scenario(
        &SCENARIO
            .replace("\"3s\"", "\"24h\"")
            .replace("10Mbit", "1Gbit"),
    );
    let child = lab
        .command("run s.toml --on sim -o out/r")
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    // The draft appears after the handler is in place.
    let deadline = Instant::now() + Duration::from_secs(60);
    while (!lab.path("out").exists() || entries(&lab.path("out")).is_empty())
        && Instant::now() < deadline
    {
        std::thread::sleep(Duration::from_millis(20));
    }
    kill(Pid::from_raw(child.id() as i32), Signal::SIGINT).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!(
        (output.status.code(), output.status.signal()),
        (Some(130), None)
    );
    assert!(String::from_utf8_lossy(&output.stderr).contains("interrupted"));
    assert!(entries(&lab.path("out")).is_empty());
}

#[test]
fn a_result_of_format_1_opens_whole() {
    let lab = Lab::new();
    std::os::unix::fs::symlink(checkout("tests/data/result-1"), lab.path("old")).unwrap();
    let stored: serde_json::Value = serde_json::from_str(&lab.read("old/summary.json")).unwrap();
    assert_eq!(lab.json("report old -o new"), stored);
    let rate = lab.read("new/rate.svg");
    assert!(rate.contains("mine-1, simulated") && rate.contains("mine-1, predicted"));

    let outcome = cc_model::store::read(&lab.path("old")).unwrap();
    let again = cc_model::Outcome::of_run("sim", &outcome.scenario.unwrap(), outcome.trace);
    assert_eq!(again.summary.links, outcome.summary.links);
}

#[test]
fn every_shipped_scenario_reads() {
    let mut folders = vec![checkout("testbed/scenarios")];
    let mut cells = 0;
    while let Some(folder) = folders.pop() {
        for path in entries(&folder).into_iter().map(|name| folder.join(name)) {
            if path.is_dir() {
                folders.push(path);
            } else if path
                .extension()
                .is_some_and(|extension| extension == "toml")
            {
                let text = std::fs::read_to_string(&path).unwrap();
                let sweep = cc_model::sweep::Sweep::parse_at(&text, &folder).unwrap();
                for cell in 0..sweep.cells() {
                    sweep
                        .scenario(cell)
                        .unwrap_or_else(|error| panic!("{}: {error}", path.display()));
                    cells += 1;
                }
            }
        }
    }
    assert!(cells > 112);
}

mod kernel {
    use std::process::Command;

    use super::*;

    #[test]
    fn a_full_disk_is_named_and_the_earlier_result_survives() {
        let lab = Lab::with_scenario(SCENARIO);
        lab.text("run s.toml --on sim -o first");
        // The small file system exists only in the shell's own mount namespace.
        let script = r#"mkdir disk && mount -t tmpfs -o size=8m none disk && cp -r first disk/r
            cat /dev/zero > disk/filler 2> /dev/null
            "$0" run s.toml --on sim -o disk/r --force; echo "status $?"
            diff -r first disk/r && echo "left:" $(ls -A disk)"#;
        let mut command = Command::new("unshare");
        command
            .args(["--mount", "sh", "-c", script])
            .arg(crate::support::binary());
        let output = command.current_dir(lab.path("")).output().unwrap();
        let (stdout, stderr) = (
            String::from_utf8_lossy(&output.stdout),
            String::from_utf8_lossy(&output.stderr),
        );
        assert!(
            stdout.ends_with("status 1\nleft: filler r\n"),
            "{stdout}{stderr}"
        );
        assert!(
            stdout.contains("utilization"),
            "the figures are still printed"
        );
        assert!(
            stderr.contains("disk/r") && stderr.contains("No space left"),
            "{stderr}"
        );
    }
}

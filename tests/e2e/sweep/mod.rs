//! `cclab sweep`.

use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
    process::{Child, Stdio},
    time::{Duration, Instant, SystemTime},
};

use nix::{
    sys::signal::{Signal, kill},
    unistd::Pid,
};

use crate::support::{Lab, number};

const NETWORK: &str = r#"duration = "2s"
link = [{ rate = "5Mbit", delay = "10ms" }]
flow = [{ cca = "reno", count = 2, rtt = "20ms..30ms" }]
"#;
/// Six runs on each engine.
const GRID: &str = "link.buffer = { from = '1bdp', to = '3bdp', step = '1bdp' }\nrepeat = 2";

type Row = BTreeMap<String, String>;

fn lab(sweep: &str) -> Lab {
    Lab::with_scenario(&format!("{NETWORK}[sweep]\n{sweep}\n"))
}

fn rows(lab: &Lab, file: &str) -> Vec<Row> {
    let mut table = csv::Reader::from_path(lab.path(file)).expect(file);
    table.deserialize().map(|row| row.expect(file)).collect()
}

/// The finished runs' files, with the times at which they were written.
fn points(folder: &Path) -> BTreeMap<PathBuf, SystemTime> {
    let files = fs::read_dir(folder.join("points"))
        .into_iter()
        .flatten()
        .flatten();
    let files = files.filter(|file| file.path().extension().is_some_and(|its| its == "json"));
    files
        .filter_map(|file| Some((file.path(), file.metadata().ok()?.modified().ok()?)))
        .collect()
}

fn failure(lab: &Lab, args: &str) -> String {
    String::from_utf8_lossy(&lab.expect(1, args).stderr).into_owned()
}

fn start(lab: &Lab, args: &str) -> Child {
    let mut command = lab.command(args);
    command.stdout(Stdio::null()).stderr(Stdio::piped());
    command.spawn().expect("cclab starts")
}

#[track_caller]
fn wait_for<T>(mut look: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + Duration::from_secs(120);
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(Instant::now() < deadline, "it never happened");
        std::thread::sleep(Duration::from_millis(2));
    }
}

#[test]
fn a_two_way_sweep_gives_a_table_errors_and_every_kind_of_plot() {
    let lab = lab("link.buffer = ['1bdp', '2bdp']\nmix = ['reno', 'reno + cubic']\nrepeat = 2");
    let answer = lab.json("sweep s.toml --on fluid:mwli,sim -o out");
    assert_eq!(
        (&answer["valid"], &answer["reference"]),
        (&16.into(), &"sim".into())
    );
    assert_eq!(answer["errors"][0]["scenarios"], 4);

    let runs = rows(&lab, "out/sweep.csv");
    assert_eq!(
        (runs.len(), rows(&lab, "out/detail/flows.csv").len()),
        (16, 32)
    );
    let last = &runs[15];
    let place = ["link_buffer_bdp", "mix", "engine", "seed"].map(|column| last[column].as_str());
    assert_eq!(place, ["2", "reno + cubic", "sim", "2"]);

    // The row is what `cclab run` gives for that scenario, written out by hand.
    let flows = "[{ cca = 'reno', rtt = '20ms' }, { cca = 'cubic', rtt = '30ms' }]";
    let link = "[{ rate = '5Mbit', delay = '10ms', buffer = '2bdp' }]";
    lab.write(
        "one.toml",
        format!("duration = '2s'\nseed = 2\nlink = {link}\nflow = {flows}"),
    );
    let alone = lab.json("run one.toml --on sim");
    assert_eq!(last["jain"], number(&alone["measured"]["jain"]).to_string());

    for plot in ["loss", "loss_map", "share_cubic", "throughput_delay"] {
        assert!(
            lab.path(format!("out/plots/{plot}.png")).is_file(),
            "{plot}"
        );
    }
    assert!(lab.read("out/report.html").contains("Errors against sim"));
}

#[test]
fn a_dry_run_counts_the_runs_and_writes_nothing() {
    let lab = lab(GRID);
    let forecast = lab.json("sweep s.toml --on sim,netns -o out --dry-run");
    assert_eq!(forecast["runs"], 12);
    assert!(number(&forecast["expected_s"]) >= 2.0);
    assert!(!lab.path("out").exists());
}

#[test]
fn the_same_command_resumes_after_an_interrupt_or_a_kill() {
    // The second run is far too long to end before the signal comes.
    let lab = lab("case = [{ name = 'short' }, { name = 'long', duration = '24h', rate = '1G' }]");
    let command = "sweep s.toml --on sim -o out --jobs 1";
    for signal in [Signal::SIGINT, Signal::SIGKILL] {
        let child = start(&lab, command);
        let done = wait_for(|| Some(points(&lab.path("out"))).filter(|done| !done.is_empty()));
        kill(Pid::from_raw(child.id() as i32), signal).unwrap();
        let log = String::from_utf8(child.wait_with_output().unwrap().stderr).unwrap();
        assert_eq!(
            log.contains("same command to resume"),
            signal == Signal::SIGINT,
            "{log}"
        );
        assert_eq!(lab.json(&format!("{command} --dry-run"))["to_run"], 1);

        let shortened = lab.read("s.toml").replace("24h", "10ms");
        lab.write("short.toml", shortened);
        assert_eq!(lab.json("sweep short.toml --on sim -o out")["valid"], 2);
        assert!(
            done.iter()
                .all(|(file, time)| points(&lab.path("out"))[file] == *time)
        );
        fs::remove_dir_all(lab.path("out")).unwrap();
    }
}

#[test]
fn a_changed_scenario_or_trace_reuses_no_stale_run() {
    let scenario = "duration = '1s'\nlink = [{ trace = 'cell', delay = '5ms' }]\n\
                    flow = [{ cca = 'reno' }]\n[sweep]\nloss = ['0%', '1%']";
    let lab = Lab::with_scenario(scenario);
    lab.write("cell", "1\n");
    // As a shard, it draws no report.
    let command = "sweep s.toml --on sim -o out --shard 1/1";
    let to_run = |more: &str| lab.json(&format!("{command} --dry-run {more}"))["to_run"].clone();
    lab.text(command);
    assert_eq!((to_run(""), to_run("--force")), (0.into(), 2.into()));
    for (from, to, stale) in [("1s", "1000ms", 0), ("'1%'", "'2%'", 1), ("5ms", "6ms", 2)] {
        lab.write("s.toml", scenario.replace(from, to));
        assert_eq!(to_run(""), stale, "{to}");
    }
    lab.write("s.toml", scenario);
    lab.write("cell", "2\n");
    assert_eq!(to_run(""), 2);
}

#[test]
fn a_failed_run_does_not_stop_the_others() {
    let lab = lab("cca = ['kernel:vegas', 'reno']");
    let log = failure(&lab, "sweep s.toml --on sim -o out");
    assert!(
        log.contains("1 of 2 runs failed") && log.contains("flow.cca = kernel:vegas"),
        "{log}"
    );
    let runs = rows(&lab, "out/sweep.csv");
    assert!(runs[0]["error"].contains("vegas") && runs[0]["jain"].is_empty());
    assert_eq!(runs[1]["valid"], "true");
}

#[test]
fn merged_shards_equal_the_whole_and_a_missing_one_is_named() {
    let lab = lab(GRID);
    let sweep = |more: &str| lab.text(&format!("sweep s.toml --on sim,fluid:mwli {more}"));
    sweep("-o whole");
    sweep("-o a --shard 1/3");
    sweep("-o c --shard 3/3");
    let log = failure(&lab, "sweep merge a c -o merged");
    assert!(
        log.contains("4 of 12 runs are missing, from shard 2/3;"),
        "{log}"
    );
    assert!(!lab.path("merged/sweep.csv").exists());

    sweep("-o b --shard 2/3");
    lab.text("sweep merge c a b -o merged");
    for file in [
        "sweep.csv",
        "detail/flows.csv",
        "detail/links.csv",
        "report.html",
    ] {
        assert!(
            lab.read(&format!("whole/{file}")) == lab.read(&format!("merged/{file}")),
            "{file}"
        );
    }

    lab.text("sweep s.toml --on sim -o other --shard 2/3");
    assert!(
        lab.refusal("sweep merge a other c -o mixed")
            .contains("not shards of one sweep")
    );
}

#[test]
fn a_sweep_of_format_1_is_still_read() {
    let lab = Lab::new();
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/e2e/sweep/format1");
    std::os::unix::fs::symlink(fixture, lab.path("old")).unwrap();
    assert_eq!(lab.json("sweep merge old -o out --partial")["missing"], 1);
    let runs = rows(&lab, "out/sweep.csv");
    assert_eq!(runs[0]["case"], "'=<b>");
    assert!(runs[0]["utilization"].parse::<f64>().unwrap() > 0.5);
    assert!(!lab.read("out/report.html").contains("<b>"));
}

#[test]
fn bad_input_is_refused_before_anything_is_written() {
    let lab = lab("link.rate = ['1Mbit', '2']");
    let log = lab.refusal("sweep s.toml --on sim -o out");
    assert!(
        log.contains("s.toml: line 5, key `rate`: `2` has no unit"),
        "{log}"
    );
    assert!(
        lab.refusal("sweep s.toml --on simm -o out")
            .contains("did you mean `sim`?")
    );
    assert!(
        lab.refusal("sweep s.toml --on sim -o out --shard 0/2")
            .contains("from 1 to N")
    );
    assert!(!lab.path("out").exists());

    lab.write("s.toml", NETWORK);
    assert!(
        lab.refusal("sweep s.toml --on sim -o .")
            .contains("is not a sweep")
    );
}

mod kernel {
    use super::*;

    #[test]
    fn real_networks_run_beside_the_simulator() {
        let lab = lab("link.rate = ['2Mbit', '8Mbit']\nmix = ['bbr1 + kernel:cubic']");
        let answer = lab.json("sweep s.toml --on sim,netns -o out --attempts 2");
        assert_eq!((&answer["runs"], &answer["failed"]), (&4.into(), &0.into()));
        for run in &rows(&lab, "out/sweep.csv")[2..] {
            let figure = |column: &str| run[column].parse::<f64>().unwrap();
            let share = figure("throughput_bps") / figure("link_rate_bps");
            assert!(
                run["engine"] == "netns" && (0.3..1.1).contains(&share),
                "{run:?}"
            );
        }
    }

    #[test]
    fn no_network_outlives_a_killed_sweep() {
        let lab = lab("duration = ['10min']");
        let mut sweep = start(&lab, "sweep s.toml --on netns -o out");
        // A process that has ended, even one that nobody has waited for, has no folder.
        let in_lab = |name: &str| {
            let lab = lab.path("").canonicalize().unwrap();
            let processes = fs::read_dir("/proc")
                .unwrap()
                .flatten()
                .map(|entry| entry.path());
            processes.into_iter().any(|process| {
                fs::read_link(process.join("cwd")).is_ok_and(|folder| folder == lab)
                    && fs::read_to_string(process.join("comm")).is_ok_and(|its| its.contains(name))
            })
        };
        wait_for(|| in_lab("iperf3").then_some(()));
        sweep.kill().unwrap();
        sweep.wait().unwrap();
        wait_for(|| (!in_lab("")).then_some(()));
    }
}

mod cluster {
    use std::process::Command;

    use super::*;

    /// Runs a sweep through the example `script`, under `wrapper`, and compares it with a plain one.
    fn equals_a_plain_sweep(wrapper: &[&str], script: &str) {
        let lab = lab(GRID);
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
        std::os::unix::fs::symlink(crate::support::binary(), lab.path("cclab")).expect("a link");
        let path = format!(
            "{}:{}",
            lab.path("").display(),
            std::env::var("PATH").expect("PATH")
        );
        let ran = Command::new("bash")
            .args(wrapper.iter().chain([&script]).map(|file| root.join(file)))
            .args(["s.toml", "sim,fluid:mwli", "spread out", "3"])
            .env("PATH", path)
            .env("PARALLEL_HOME", lab.path(""))
            .current_dir(lab.path(""))
            .output()
            .expect("bash starts");
        assert!(
            ran.status.success(),
            "{}",
            String::from_utf8_lossy(&ran.stderr)
        );
        lab.text("sweep s.toml --on sim,fluid:mwli -o whole");
        assert_eq!(
            lab.read("spread out/sweep.csv"),
            lab.read("whole/sweep.csv")
        );
    }

    #[test]
    fn the_slurm_example_equals_a_plain_sweep() {
        equals_a_plain_sweep(
            &["tests/e2e/sweep/slurm_node.sh"],
            "examples/sweep/slurm.sh",
        );
    }

    #[test]
    fn the_gnu_parallel_example_equals_a_plain_sweep() {
        equals_a_plain_sweep(&[], "examples/sweep/parallel.sh");
    }
}

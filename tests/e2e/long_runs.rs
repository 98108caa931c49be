//! Long commands show progress, and those that are too large for memory end with status 2.

use std::{
    io::{BufRead, BufReader},
    process::{Command, Stdio},
};

use crate::support::{Lab, binary};

/// A day that takes every engine hours, so that no machine is through it before progress shows.
const ENDLESS: &str = "duration = '24h'\nlink = { rate = '1Gbit', delay = '10ms' }\n\
                       flow = { cca = 'cubic', count = 100, rtt = '30ms..40ms' }\n";

/// The first line of progress with `label` that a command writes to a log. The command is then ended.
fn first_progress(lab: &Lab, args: &str, label: &str) -> String {
    let mut command = lab.command(&format!("--json {args}"));
    command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let lines = BufReader::new(child.stderr.take().unwrap()).lines();
    // On a busy machine, the first lines may be of an earlier stage.
    let line = lines
        .map(Result::unwrap)
        .take(6)
        .find(|line| line.starts_with(label));
    child.kill().unwrap();
    assert_eq!(child.wait_with_output().unwrap().stdout, b"");
    let line = line.expect("a line of progress");
    assert!(
        line.contains(" so far") && !line.contains(char::is_control),
        "{line:?}"
    );
    line
}

#[test]
fn a_long_prediction_shows_its_share() {
    let lab = Lab::with_scenario(&ENDLESS.replace("10ms", "100us").replace("30ms", "5ms"));
    assert!(first_progress(&lab, "predict s.toml", "predicting: ").contains('%'));
}

#[test]
fn the_prediction_after_a_run_shows_its_share() {
    let lab = Lab::with_scenario(
        "duration = '200s'\nlink = { rate = '10kbit', delay = '1us', buffer = '100pkt' }\n\
         flow = { cca = 'cubic', count = 10 }",
    );
    assert!(first_progress(&lab, "run s.toml --on sim -o out", "predicting: ").contains('%'));
}

#[test]
fn a_long_simulation_shows_its_share_of_all_repeats() {
    let lab = Lab::with_scenario(&format!("repeat = 3\n{ENDLESS}"));
    assert!(first_progress(&lab, "run s.toml --on sim", "simulating, run 1 of 3: ").contains('%'));
}

#[test]
fn a_sweep_shows_progress_before_any_run_has_ended() {
    let lab = Lab::with_scenario(ENDLESS);
    assert!(
        first_progress(
            &lab,
            "sweep s.toml --on sim -o out",
            "sweeping, 0 of 1 runs: "
        )
        .contains('%')
    );
}

#[test]
fn the_dry_run_of_a_large_sweep_shows_its_share() {
    let lab = Lab::with_scenario(&format!(
        "{ENDLESS}[sweep]\nlink.rate = {{ from = '1Mbit', to = '2Mbit', points = 1000 }}\n\
         link.delay = {{ from = '1ms', to = '10ms', points = 1000 }}"
    ));
    let args = "sweep s.toml --on sim -o out --dry-run";
    assert!(first_progress(&lab, args, "checking the scenarios: ").contains('%'));
}

#[test]
fn work_of_unknown_length_shows_that_it_goes_on() {
    // Its input never ends.
    first_progress(&Lab::new(), "import -", "importing: ");
}

#[test]
fn a_quick_command_shows_no_progress() {
    assert_eq!(Lab::new().expect(0, "algorithms").stderr, b"");
}

/// The message of a command that must end with status 2 in an address space of `limit_mb`.
#[track_caller]
fn refusal_within(limit_mb: u32, scenario: &str, args: &str) -> String {
    let lab = Lab::with_scenario(scenario);
    let script = format!("ulimit -v {limit_mb}000 && exec \"$0\" {args}");
    let mut shell = Command::new("sh");
    shell
        .args(["-c", &script])
        .arg(binary())
        .current_dir(lab.path("."));
    // Each thread has a stack, so the room that is left would depend on the machine.
    let output = shell.env("RAYON_NUM_THREADS", "2").output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr).into_owned();
    assert_eq!(output.status.code(), Some(2), "{message:.500}");
    message
}

#[test]
fn what_would_fill_the_memory_is_refused_beforehand() {
    let flood = "link = { rate = '10Mbit', delay = '10ms', buffer = '1000000000pkt' }\n\
                 flow = { cca = 'udp', max_rate = '100Gbit' }";
    let jitter = "duration = '30s'\nlink = { rate = '20Gbit', delay = '10ms', jitter = '30s' }\n\
                  flow = { cca = 'udp', max_rate = '20Gbit' }";
    let repeats = "duration = '100ms'\nrepeat = 100\nlink = { rate = '1Gbit', delay = '10ms' }\n\
                   flow = { cca = 'cubic', count = 10000 }";
    let list = format!("title = [{}]", "1,".repeat(7_900_000));
    let variants = (0..10_001).map(|at| format!("cca.v{at}.base = 'reno'\n"));
    let variants = format!("{ENDLESS}{}", variants.collect::<String>());
    let long_name = ENDLESS.replace("cubic", &"x".repeat(4_000_000));
    let long_variant = format!("{ENDLESS}cca.{}.base = 'reno'", "v".repeat(201));
    let axes = (0..1000).map(|at| format!("key{at} = {{ from = 1, to = 2000, step = 1 }}\n"));
    let axes = format!("{ENDLESS}[sweep]\n{}", axes.collect::<String>());
    let long_key = format!("{ENDLESS}[sweep]\n'{}' = [1]", "a.".repeat(100_000));
    let (run, predict) = ("run s.toml --on sim", "predict s.toml");
    let sweep = "sweep s.toml --on sim -o out";
    for (scenario, args, cause) in [
        (flood, run, "million packets"),
        (jitter, run, "million packets"),
        (repeats, run, "lower `repeat` to 25"),
        (repeats, predict, "lower `repeat` to 25"),
        (&list, predict, "line 1: the list has more than the limit"),
        (&list, sweep, "line 1: the list has more than the limit"),
        (&variants, predict, "too many variants"),
        (&long_name, predict, "unknown algorithm"),
        (&long_variant, predict, "at most 200 characters"),
        (&axes, sweep, "more than the limit of 1000000 runs"),
        (&long_key, sweep, "no key of a scenario is this long"),
    ] {
        let message = refusal_within(500, scenario, args);
        assert!(message.contains(cause), "{cause}: {message:.500}");
    }
}

#[test]
fn running_out_of_memory_is_an_error_and_no_abort() {
    // Each is within every limit of ours, and needs more than the process may have.
    let queue = "duration = '1s'\nlink = { rate = '10Mbit', delay = '1ms', buffer = '9000000pkt' }\n\
                 flow = { cca = 'udp', max_rate = '100Gbit' }";
    let flows =
        "link = { rate = '100Gbit', delay = '10ms' }\nflow = { cca = 'reno', count = 100000 }";
    for (scenario, args) in [
        (queue, "run s.toml --on sim"),
        (flows, "predict s.toml"),
        ("", "import /dev/zero"),
    ] {
        let message = refusal_within(200, scenario, args);
        assert!(message.contains("needs more memory"), "{args}: {message}");
    }
}

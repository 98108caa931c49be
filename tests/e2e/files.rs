//! No command costs a user a file, and commands that run at once keep their results apart.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    os::unix::fs::{MetadataExt, PermissionsExt, symlink},
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    time::{Duration, Instant},
};

use nix::{
    sys::signal::{Signal, kill},
    unistd::Pid,
};

use crate::support::{Lab, binary};

const SCENARIO: &str =
    "duration = '1s'\nlink = [{ rate = '2Mbit', delay = '10ms' }]\nflow = [{ cca = 'bbr1' }]\n";
/// It takes minutes to simulate, in little memory.
const ENDLESS: &str =
    "duration = '1h'\nlink = [{ rate = '1Gbit', delay = '1ms' }]\nflow = [{ cca = 'reno' }]\n";
const LEDGER: &str = ".cclab-files.json";

fn lab() -> Lab {
    let lab = Lab::with_scenario(SCENARIO);
    lab.write("endless.toml", ENDLESS);
    lab
}

fn plant(lab: &Lab, name: &str, text: &str) {
    fs::create_dir_all(lab.path(name).parent().unwrap()).unwrap();
    lab.write(name, text);
}

/// Each file's bytes and each link's target, under `folder`.
fn tree(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let mut files = BTreeMap::new();
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let path = entry.path();
        if let Ok(target) = fs::read_link(&path) {
            files.insert(path, target.into_os_string().into_encoded_bytes());
        } else if path.is_dir() {
            files.extend(tree(&path));
        } else if let Ok(bytes) = fs::read(&path) {
            files.insert(path, bytes);
        }
    }
    files
}

fn has_draft(folder: &Path) -> bool {
    tree(folder)
        .keys()
        .any(|path| path.to_string_lossy().contains(".cclab-draft-"))
}

/// Runs a command that must be refused with `words`, and must change nothing.
#[track_caller]
fn refused(lab: &Lab, args: &str, words: &str) {
    let before = tree(&lab.path(""));
    let message = lab.refusal(args);
    assert!(message.contains(words), "{args}: {message}");
    assert!(tree(&lab.path("")) == before, "{args} changed a file");
}

/// A command that is killed if its test ends first.
struct Running(Child);

impl Running {
    fn start(lab: &Lab, args: &str) -> Self {
        let mut command = lab.command(args);
        Self(
            command
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()
                .unwrap(),
        )
    }

    fn end(mut self, signal: Option<Signal>) -> Option<i32> {
        kill(Pid::from_raw(self.0.id() as i32), signal).unwrap();
        self.0.wait().unwrap().code()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

#[track_caller]
fn wait_until(has_happened: impl Fn() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while !has_happened() {
        assert!(Instant::now() < deadline, "it never happened");
        std::thread::sleep(Duration::from_millis(5));
    }
}

#[test]
fn a_project_with_a_report_or_a_plan_of_its_own_is_refused() {
    for name in [
        "report.html",
        "summary.json",
        "sweep.json",
        "reproduction.json",
    ] {
        let lab = lab();
        for file in [
            name,
            ".git/HEAD",
            "plots/a.png",
            "detail/b",
            "scenario.toml",
        ] {
            plant(&lab, file, "{\"format\": 1}");
        }
        refused(
            &lab,
            "run endless.toml --on sim -o . --force",
            "is not a result",
        );
        assert!(!lab.refusal("run s.toml --on sim -o .").contains("--force"));
        refused(&lab, "sweep s.toml --on sim -o .", "is not a sweep");
        refused(
            &lab,
            "reproduce zhang --quick -o .",
            "is not a reproduction",
        );
    }
}

#[test]
fn force_replaces_our_files_and_no_others_with_or_without_a_ledger() {
    for has_ledger in [true, false] {
        let lab = lab();
        lab.write("cell", "1\n5\n");
        lab.write(
            "t.toml",
            format!(
                "repeat = 2\n{}",
                SCENARIO.replace("rate = '2Mbit'", "trace = 'cell'")
            ),
        );
        lab.text("run t.toml --on sim -o r");
        if !has_ledger {
            fs::remove_file(lab.path("r").join(LEDGER)).unwrap();
        }
        for name in ["r/notes.txt", "r/predicted/mine.csv", "r/mine.toml"] {
            lab.write(name, SCENARIO);
        }
        lab.text("maxmin r/mine.toml -o r --force");
        lab.text("maxmin r/mine.toml -o fresh");
        for name in ["notes.txt", "predicted/mine.csv", "mine.toml"] {
            plant(&lab, &format!("fresh/{name}"), SCENARIO);
        }
        assert!(
            tree(&lab.path("r"))
                .into_values()
                .eq(tree(&lab.path("fresh")).into_values())
        );
        lab.text("report r");
    }
}

#[test]
fn a_stored_result_of_format_1_gives_way() {
    let lab = lab();
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/data/result-1");
    for (path, bytes) in tree(&fixture) {
        let name = path.strip_prefix(&fixture).unwrap().display();
        plant(&lab, &format!("r/{name}"), str::from_utf8(&bytes).unwrap());
    }
    lab.write("r/notes.txt", "mine");
    refused(&lab, "maxmin s.toml -o r", "--force");
    lab.text("maxmin s.toml -o r --force");
    assert!(!lab.path("r/predicted").exists());
    assert_eq!(lab.read("r/notes.txt"), "mine");
}

#[test]
fn an_edited_file_or_a_link_in_the_way_is_refused_before_the_run() {
    let lab = lab();
    lab.text("predict s.toml -o r");
    let ledger = lab.read(&format!("r/{LEDGER}"));
    let run = "run endless.toml --on sim -o r --force";
    for name in ["r/scenario.toml", "r/rate.svg", "r/report.html"] {
        let ours = lab.read(name);
        lab.write(name, format!("{ours}# mine\n"));
        refused(&lab, run, &format!("{name} was changed"));
        fs::remove_file(lab.path("r").join(LEDGER)).unwrap();
        refused(&lab, run, "will not be replaced");
        lab.write(&format!("r/{LEDGER}"), &ledger);
        lab.write(name, ours);
    }
    fs::rename(lab.path("r/rate.svg"), lab.path("kept.svg")).unwrap();
    for name in ["r/rate.svg", "r/predicted"] {
        symlink("../kept.svg", lab.path(name)).unwrap();
        refused(&lab, run, name);
        fs::remove_file(lab.path(name)).unwrap();
    }
    lab.write("r/report.html", "mine");
    refused(&lab, "report r", "r/report.html");
}

#[test]
fn an_input_is_never_replaced() {
    let lab = lab();
    lab.text("run s.toml --on sim -o a");
    lab.text("sweep s.toml --on sim -o grid");
    symlink("a", lab.path("link")).unwrap();
    for args in [
        "compare a a/predicted -o a --force",
        "compare a -o link --force",
        "compare a/predicted a/predicted -o a --force",
        "analyze modes a -o a --force",
        "import a/flows.csv -o a --force",
        "predict a/predicted/scenario.toml -o a --force",
    ] {
        refused(&lab, args, "is an input");
    }
    refused(&lab, "predict s.toml -o grid --force", "holds a sweep");
    refused(&lab, "sweep s.toml --on sim -o a", "holds a result");

    let edited = format!("# mine\nseed = 7\n{SCENARIO}");
    for (folder, args) in [("a", "run"), ("grid", "sweep")] {
        let scenario = format!("{folder}/scenario.toml");
        lab.write(&scenario, &edited);
        lab.text(&format!("{args} {scenario} --on sim -o {folder} --force"));
        assert_eq!(lab.read(&scenario), edited);
    }
    assert!(lab.read("a/summary.json").contains("\"seed\": 7"));
}

#[test]
fn a_sweep_without_a_ledger_resumes_and_changes_around_other_files() {
    let lab = lab();
    let grid = |rates: &str| lab.write("g.toml", format!("{SCENARIO}[sweep]\nrate = [{rates}]"));
    grid("'1Mbit', '2Mbit'");
    lab.text("sweep g.toml --on sim -o out");
    fs::remove_file(lab.path("out").join(LEDGER)).unwrap();
    let mine = [
        "out/plots/mine.png",
        "out/detail/mine.csv",
        "out/points/mine.json",
    ];
    mine.iter().for_each(|name| lab.write(name, "mine"));
    grid("'1Mbit'");
    assert_eq!(
        lab.json("sweep g.toml --on sim -o out --dry-run")["to_run"],
        0
    );
    lab.text("sweep g.toml --on sim -o out --force");
    assert_eq!(lab.read("out/sweep.csv").lines().count(), 2);
    assert!(!lab.path("out/plots/loss.png").exists());
    assert_eq!(mine.map(|name| lab.read(name)), ["mine"; 3]);
}

#[test]
fn runs_at_once_get_a_number_each() {
    let lab = lab();
    let runs = [1, 2, 3].map(|seed| {
        plant(
            &lab,
            &format!("{seed}/s.toml"),
            &format!("seed = {seed}\n{SCENARIO}"),
        );
        seed
    });
    let runs = runs.map(|seed| Running::start(&lab, &format!("run {seed}/s.toml --on sim")));
    assert_eq!(runs.map(|run| run.end(None)), [Some(0); 3]);
    let seed = |number| {
        cc_model::store::read_summary(&lab.path(format!("results/s-{number}")))
            .unwrap()
            .seed
    };
    assert_eq!(
        BTreeSet::from([1, 2, 3].map(seed)),
        [1, 2, 3].map(Some).into()
    );
}

#[test]
fn a_folder_in_use_is_refused_and_a_killed_commands_draft_is_removed() {
    let lab = lab();
    for signal in [Signal::SIGKILL, Signal::SIGHUP] {
        let run = Running::start(&lab, "run endless.toml --on sim -o out/r --force");
        wait_until(|| has_draft(&lab.path("out")));
        refused(
            &lab,
            "maxmin s.toml -o out/r --force",
            "another cclab command",
        );
        // Under nohup, a hangup is ignored.
        kill(Pid::from_raw(run.0.id() as i32), signal).unwrap();
        drop(run);
        assert!(has_draft(&lab.path("out")));
        plant(
            &lab,
            "out/.cclab-draft-Ab3xYz/flows.csv",
            "as 0.1.0 left it",
        );
        lab.text("maxmin s.toml -o out/r --force");
        assert!(!has_draft(&lab.path("out")));
    }
}

#[test]
fn a_second_sweep_is_refused_while_shards_share_a_folder() {
    let lab = lab();
    let first = Running::start(&lab, "sweep endless.toml --on sim -o out");
    wait_until(|| lab.path("out/points").exists());
    assert!(
        lab.refusal("sweep s.toml --on sim -o out")
            .contains("another sweep")
    );
    assert_eq!(lab.read("out/scenario.toml"), ENDLESS);
    drop(first);

    lab.write("g.toml", format!("{SCENARIO}[sweep]\nrepeat = 6"));
    for folder in ["out", "new"] {
        let shard = |at| {
            Running::start(
                &lab,
                &format!("sweep g.toml --on sim -o {folder} --shard {at}/6"),
            )
        };
        assert_eq!(
            [1, 2, 3, 4, 5, 6].map(shard).map(|run| run.end(None)),
            [Some(0); 6]
        );
        assert_eq!(lab.json(&format!("sweep merge {folder}"))["valid"], 6);
    }
    assert!(!has_draft(&lab.path("")));
}

#[test]
fn an_empty_folder_is_filled_in_place() {
    let lab = lab();
    let folder = lab.path("private");
    fs::create_dir(&folder).unwrap();
    fs::set_permissions(&folder, fs::Permissions::from_mode(0o700)).unwrap();
    let identity = || {
        folder
            .metadata()
            .map(|its| (its.ino(), its.mode()))
            .unwrap()
    };
    let before = identity();
    for args in ["maxmin ../s.toml -o .", "maxmin ../s.toml -o . --force"] {
        assert!(
            lab.command(args)
                .current_dir(&folder)
                .output()
                .unwrap()
                .status
                .success()
        );
        assert!(folder.join("summary.json").exists());
        assert_eq!(identity(), before);
    }
}

#[test]
fn a_place_that_cannot_be_written_is_found_before_the_run() {
    let lab = lab();
    lab.write("results", "mine");
    for args in ["", "-o results/r"] {
        let output = lab.expect(1, &format!("run endless.toml --on sim {args}"));
        assert!(String::from_utf8_lossy(&output.stderr).contains("cannot write"));
    }
}

#[test]
fn a_measurement_outlives_an_interrupted_prediction_which_can_be_skipped() {
    // The short delay forces a tiny step on the model.
    let lab = Lab::with_scenario(
        "duration = '60s'\nlink = [{ rate = '2Mbit', delay = '1us', buffer = '100pkt' }]\n\
         flow = [{ cca = 'cubic', count = 10 }]",
    );
    let run = Running::start(&lab, "run s.toml --on sim -o r");
    wait_until(|| lab.path("r/summary.json").exists());
    assert_eq!(run.end(Some(Signal::SIGINT)), Some(130));
    assert!(lab.json("run s.toml --on sim -o alone --no-predict")["predicted"].is_null());
    assert!(
        tree(&lab.path("r"))
            .into_values()
            .eq(tree(&lab.path("alone")).into_values())
    );
    assert!(lab.path("r/report.html").exists() && !has_draft(&lab.path("")));
}

#[test]
fn columns_are_distinct_and_plots_are_xml() {
    let lab = Lab::with_scenario(
        "duration = '1s'\nlink = [{ rate = '2Mbit', delay = '10ms' }]\n\
         cca = { 'g+1' = { base = 'bbr1' }, 'g-1' = { base = 'reno' } }\n\
         flow = [{ cca = 'g+1', name = \"a\\uFFFF\" }, { cca = 'g-1' }]\n",
    );
    lab.text("predict s.toml -o r");
    let svg = lab.read("r/rate.svg");
    assert!(svg.contains("a\u{fffd}") && !svg.contains('\u{ffff}'));

    lab.write("g.toml", lab.read("s.toml") + "[sweep]\nloss = ['0%']");
    lab.text("sweep g.toml --on sim -o out");
    for table in ["sweep.csv", "detail/flows.csv", "detail/links.csv"] {
        let text = lab.read(&format!("out/{table}"));
        let columns: Vec<_> = text.lines().next().unwrap().split(',').collect();
        assert_eq!(
            BTreeSet::from_iter(&columns).len(),
            columns.len(),
            "{columns:?}"
        );
    }
    assert!(
        lab.read("out/sweep.csv")
            .contains(",share_g_1,share_g_1_2,")
    );
}

#[test]
fn a_missing_or_short_series_is_warned_of() {
    let lab = lab();
    lab.text("run s.toml --on sim -o r");
    let warnings = || String::from_utf8(lab.expect(0, "report r").stderr).unwrap();
    assert!(!warnings().contains("warning"));
    let cut = |name: &str| {
        let text = lab.read(name);
        let lines: Vec<_> = text.split_inclusive('\n').collect();
        lab.write(name, lines[..lines.len() - 1].concat());
    };
    cut("r/flows.csv");
    cut("r/predicted/states.csv");
    fs::remove_file(lab.path("r/links.csv")).unwrap();
    assert!(warnings().contains("r/predicted/states.csv is cut short"));
    assert!(lab.read("r/report.html").contains("links.csv is missing"));
    fs::remove_file(lab.path("r").join(LEDGER)).unwrap();
    let log = warnings();
    assert!(
        log.contains("r/flows.csv is cut short") && log.contains("r/links.csv is missing"),
        "{log}"
    );
}

/// Runs `args`, which writes to `out`, again and again among ever more files of the user's.
fn scatter(lab: &Lab, args: &str, random: &mut fastrand::Rng) {
    let out = lab.path("out");
    let mut mine = BTreeSet::new();
    let again = |mine: &BTreeSet<PathBuf>| {
        let (before, output) = (tree(&lab.path("")), lab.command(args).output().unwrap());
        let after = tree(&lab.path(""));
        for (path, bytes) in &before {
            let is_ours = path.starts_with(&out) && !mine.contains(path);
            assert!(
                is_ours || after.get(path) == Some(bytes),
                "{args} cost {}",
                path.display()
            );
        }
        (
            output.status.code(),
            String::from_utf8_lossy(&output.stderr).into_owned(),
        )
    };
    lab.text(args);
    let ours: Vec<_> = tree(&out).into_keys().collect();

    // Under names that no command wants, they are in nobody's way.
    let mut folders: Vec<_> = ours
        .iter()
        .map(|path| path.parent().unwrap().to_owned())
        .collect();
    folders.extend([".git", "predicted", "plots", "detail/old"].map(|name| out.join(name)));
    for folder in folders {
        let extension = random
            .choice(["csv", "json", "png", "svg", "toml", "html"])
            .unwrap();
        let path = folder.join(format!("{}.{extension}", random.u32(..)));
        fs::create_dir_all(folder).unwrap();
        match random.u8(..3) {
            0 => symlink(lab.path("s.toml"), &path).unwrap(),
            1 => fs::copy(random.choice(&ours).unwrap(), &path)
                .map(drop)
                .unwrap(),
            _ => fs::write(&path, "mine").unwrap(),
        }
        mine.insert(path);
    }
    let (status, log) = again(&mine);
    assert_eq!(status, Some(0), "{args}: {log}");

    // A damaged run is set aside under another name, so it is not among these.
    let mut named: Vec<_> = ours
        .iter()
        .filter(|path| !path.parent().unwrap().ends_with("points"))
        .collect();
    random.shuffle(&mut named);
    for path in named.into_iter().take(3) {
        let original = fs::read(path).unwrap();
        fs::remove_file(path).unwrap();
        match random.u8(..3) {
            0 => symlink(lab.path("s.toml"), path).unwrap(),
            1 => fs::write(path, [b"mine", &original[..]].concat()).unwrap(),
            _ => fs::write(path, "mine").unwrap(),
        }
        mine.insert(path.clone());
        let (status, log) = again(&mine);
        assert!(matches!(status, Some(0 | 2)), "{args}: {log}");
        mine.remove(path);
        fs::remove_file(path).unwrap();
        fs::write(path, original).unwrap();
    }
    assert!(!has_draft(&lab.path("")), "{args}");
}

#[test]
fn files_scattered_through_every_commands_folder_stay_intact() {
    let seed = std::env::var("CCLAB_SEED").map_or(1, |seed| seed.parse().unwrap());
    let mut random = fastrand::Rng::with_seed(seed);
    let lab = lab();
    lab.write(
        "g.toml",
        format!("{SCENARIO}[sweep]\nrate = ['1Mbit', '2Mbit']"),
    );
    lab.write("reno.toml", SCENARIO.replace("bbr1", "reno"));
    lab.write(
        "iperf.csv",
        "20260101000001,192.0.2.1,40000,192.0.2.2,5001,1,0.0-1.0,125000,1000000\n",
    );
    lab.write(
        "long.toml",
        SCENARIO.replace("1s", "12s").replace("10ms", "40ms"),
    );
    lab.text("run long.toml --on sim -o a");
    lab.text("sweep g.toml --on sim -o shard --shard 1/1");
    for args in [
        "run s.toml --on sim -o out --force",
        "report out",
        "predict s.toml -o out --force",
        "import iperf.csv -o out --force",
        "compare a -o out --force",
        "report a -o out --force",
        "maxmin s.toml -o out --force",
        "analyze equilibrium s.toml -o out --force",
        "analyze nhpl reno.toml -o out --force",
        "analyze bounds long.toml -o out --force",
        "analyze modes a -o out --force",
        "sweep g.toml --on sim -o out --force",
        "sweep merge shard -o out",
        "reproduce shyamkumar --quick -o out",
        "manual out",
    ] {
        if args == "report out" {
            lab.text("predict s.toml -o out");
        }
        scatter(&lab, args, &mut random);
        fs::remove_dir_all(lab.path("out")).unwrap();
    }
}

mod kernel {
    use super::*;

    #[test]
    fn a_mount_point_is_filled_and_a_read_only_folder_is_refused_first() {
        let lab = lab();
        // The mounts exist only in the shell's own namespace.
        let script = r#"mkdir disk locked && mount -t tmpfs none disk && mount -t tmpfs -o ro none locked
            "$0" maxmin s.toml -o disk > /dev/null && ls disk/summary.json
            cd locked && "$0" run ../endless.toml --on sim; echo "status $?""#;
        let mut command = Command::new("unshare");
        command.args(["--mount", "sh", "-c", script]).arg(binary());
        let output = command.current_dir(lab.path("")).output().unwrap();
        assert_eq!(
            String::from_utf8_lossy(&output.stdout),
            "disk/summary.json\nstatus 1\n"
        );
    }

    #[test]
    fn under_sudo_only_our_files_change_hands() {
        let lab = lab();
        for args in [
            "sweep s.toml --on sim -o out",
            "run s.toml --on sim -o out --force",
        ] {
            let run = || lab.command(args).env("SUDO_UID", "4321").output().unwrap();
            assert!(run().status.success());
            lab.write("out/roots", "");
            assert!(run().status.success());
            for path in tree(&lab.path("out")).into_keys() {
                let owner = |path: &Path| path.metadata().unwrap().uid();
                assert_eq!(owner(&path) == 4321, !path.ends_with("roots"), "{path:?}");
                assert_eq!(owner(path.parent().unwrap()), 4321, "{path:?}");
            }
            fs::remove_dir_all(lab.path("out")).unwrap();
        }
    }
}

//! The simulator and the fluid models give, byte for byte, the results in `outputs.sha256`.
//!
//! `CCLAB_RECORD=1` rewrites that file, for a change that is meant to move a result.
//! `CCLAB_KEEP=FOLDER` keeps the results, so that those of two commits can be compared.
#![allow(clippy::unwrap_used, reason = "the helpers are test code too")]

use std::{
    collections::{BTreeMap, BTreeSet},
    env, fs,
    path::{Path, PathBuf},
};

use cc_model::{
    Outcome, fluid,
    scenario::Scenario,
    sim::{self, Signals, Simulation},
    store,
};
use sha2::{Digest, Sha256};

/// Each scenario with its engines: `sim`, `sim-exact` for [`Signals::Exact`], or a fluid model.
const CASES: &[(&str, &[&str])] = &[
    ("applications", &["sim", "linux"]),
    ("bbr-family", &["sim", "sim-exact", "linux"]),
    ("bneck", &["sim", "linux"]),
    ("codel", &["sim", "linux"]),
    ("droptail", &["sim", "linux", "paper"]),
    ("fast", &["sim", "linux"]),
    ("initial-state", &["paper"]),
    ("loss-based", &["sim", "linux", "mwli"]),
    ("outage", &["sim", "linux"]),
    ("pi", &["sim", "linux", "mwli"]),
    ("policer", &["sim", "linux"]),
    ("random-loss", &["sim", "sim-exact", "linux"]),
    ("red-ecn", &["sim", "linux"]),
    ("red-linear", &["sim", "linux", "paper"]),
    ("trace", &["sim", "linux"]),
    ("wireless", &["sim", "linux"]),
];

/// SHA-256 in hexadecimal, by `SCENARIO/ENGINE/FILE`.
type Digests = BTreeMap<String, String>;

fn here() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/released")
}

fn run(name: &str, engine: &str) -> Outcome {
    let scenario = Scenario::load(&here().join(format!("scenarios/{name}.toml"))).unwrap();
    let outcome = match engine {
        "sim" => sim::run(&scenario),
        "sim-exact" => Simulation::new(&scenario, Signals::Exact).map(Simulation::finish),
        model => {
            let options = fluid::Options {
                model: model.parse().unwrap(),
                step_s: None,
                variables: true,
            };
            fluid::predict(&scenario, &options)
        }
    };
    let mut outcome = outcome.unwrap_or_else(|error| panic!("{name} on {engine}: {error}"));
    // The version and the wording of a warning may change. The number of warnings may not.
    outcome.summary.version.clear();
    outcome.summary.warnings.fill(String::new());
    outcome
}

/// Stores every case under `root`, and digests the files.
fn compute(root: &Path) -> Digests {
    let mut digests = Digests::new();
    for (name, engines) in CASES {
        for engine in *engines {
            let folder = root.join(name).join(engine);
            store::write(&folder, &run(name, engine)).unwrap();
            for entry in fs::read_dir(&folder).unwrap() {
                let file = entry.unwrap().file_name().into_string().unwrap();
                // Hidden files are the store's own bookkeeping.
                if !file.starts_with('.') {
                    let digest = Sha256::digest(fs::read(folder.join(&file)).unwrap());
                    digests.insert(format!("{name}/{engine}/{file}"), format!("{digest:x}"));
                }
            }
        }
    }
    digests
}

/// A line for each scenario and engine, with the files that differ or that one side lacks.
fn differences(recorded: &Digests, computed: &Digests) -> Vec<String> {
    let mut files = BTreeMap::<_, BTreeSet<_>>::new();
    for path in recorded.keys().chain(computed.keys()) {
        if recorded.get(path) != computed.get(path) {
            let (case, file) = path.rsplit_once('/').unwrap();
            files.entry(case).or_default().insert(file);
        }
    }
    (files.into_iter())
        .map(|(case, files)| format!("{case}: {}", Vec::from_iter(files).join(", ")))
        .collect()
}

#[test]
fn every_engine_gives_the_recorded_bytes() {
    let scratch = tempfile::tempdir().unwrap();
    let root = env::var_os("CCLAB_KEEP").map_or(scratch.path().into(), PathBuf::from);
    let computed = compute(&root);

    let record = here().join("outputs.sha256");
    let recorded: Digests = (fs::read_to_string(&record).unwrap().lines())
        .map(|line| line.split_once("  ").unwrap())
        .map(|(digest, path)| (path.into(), digest.into()))
        .collect();
    let differences = differences(&recorded, &computed).join("\n");
    if env::var_os("CCLAB_RECORD").is_some() {
        let lines = (computed.iter()).map(|(path, digest)| format!("{digest}  {path}\n"));
        fs::write(&record, lines.collect::<String>()).unwrap();
        println!("Recorded anew:\n{differences}");
    } else {
        assert!(
            differences.is_empty(),
            "these results changed:\n{differences}\n\
             CCLAB_KEEP=FOLDER keeps the files. If the change is meant, run with CCLAB_RECORD=1"
        );
    }
}

//! How long a crate takes to build, and how it runs beside a built-in algorithm.

use std::{
    fs,
    path::Path,
    process::Command,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, ensure};
use aya::sys::{Stats, enable_stats};
use cclab::{
    algorithm::Algorithm,
    controller::{Access, Kernel, Private},
    crates,
    experiment::Reader,
    lab::{Engine, Simulator},
    progress::Silent,
};

use crate::{
    Bench,
    algorithms::rig::wire::{Wire, transfer},
};

pub const ALL: &[Bench] = &[
    ("crates-build", build),
    ("crates-speed", speed),
    ("crates-cost", cost),
];

/// Each built-in, with the hook that does its work on every ACK.
const TWINS: [(&str, &str, &str); 2] = [
    ("cubic", "Cubic", "cong_avoid"),
    ("bbr3", "Bbr3", "cong_control"),
];

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Whole commands on a new crate, with an empty cache. The kernel's part needs root.
fn build() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let cclab = std::env::var_os("CCLAB_BIN").context("run this through `cargo xtask bench`")?;
    let time = |arguments: &str| -> Result<f64> {
        let mut command = Command::new(&cclab);
        command.args(arguments.split(' ')).current_dir(&folder);
        let start = Instant::now();
        let output = command
            .env("CCLAB_CACHE", folder.path().join("cache"))
            .output()?;
        ensure!(
            output.status.success(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        Ok(start.elapsed().as_secs_f64())
    };
    time("new mine")?;
    let source = folder.path().join("mine/src/lib.rs");
    for (what, command) in [
        ("the simulator's result", "run mine/scenario.toml --on sim"),
        ("loaded in the kernel", "build mine"),
    ] {
        let first_s = time(command)?;
        let edited = (1..=5).map(|_| {
            fs::write(&source, fs::read_to_string(&source)? + "// An edit.\n")?;
            time(command)
        });
        let edited_s = median(edited.collect::<Result<_>>()?);
        println!("{what}: {first_s:.1} s at first, {edited_s:.1} s after an edit");
    }
    Ok(())
}

/// A crate that only calls a built-in's code, so that any difference is the cost of being a crate.
fn write_twin(folder: &Path, module: &str, name: &str) -> Result<()> {
    crates::create(folder)?;
    let source = include_str!("twin.rs.in")
        .replace("MODULE", module)
        .replace("TYPE", name);
    Ok(fs::write(folder.join("src/lib.rs"), source)?)
}

fn speed() -> Result<()> {
    for (module, name, _) in TWINS {
        let root = tempfile::tempdir()?;
        write_twin(&root.path().join("twin"), module, name)?;
        let read = |cca: &str| {
            let text = format!(
                "duration = '30s'\nlink = {{ rate = '100Mbit', delay = '20ms', buffer = '1bdp' }}\n\
                 flow = {{ cca = '{cca}', count = 10 }}\ncca.twin.crate = 'twin'"
            );
            Reader::new(&crates::registry()).parse_at(&text, root.path())
        };
        let pair = [read(module)?, read("twin")?];
        let ratios = (0..21).map(|_| {
            let [built_in, twin] = pair.each_ref().map(|experiment| {
                let start = Instant::now();
                let outcome = Simulator::default().run(experiment, &mut Silent);
                outcome.map(|it| (start.elapsed().as_secs_f64(), it.summary.links))
            });
            let (built_in, twin) = (built_in?, twin?);
            ensure!(built_in.1 == twin.1, "the twin of {module} does other work");
            Ok(built_in.0 / twin.0)
        });
        let percent = 100.0 * median(ratios.collect::<Result<_>>()?);
        println!("{module} as a crate simulates at {percent:.0}% of the built-in's speed");
    }
    Ok(())
}

/// The time per ACK under BPF's run-time statistics, in short turns on a veth pair.
fn cost() -> Result<()> {
    let (kernel, wire) = (Kernel::open()?, Wire::direct()?);
    let _counting = enable_stats(Stats::RunTime)?;
    for (module, name, hook) in TWINS {
        let root = tempfile::tempdir()?;
        let folder = root.path().join("twin");
        write_twin(&folder, module, name)?;
        let load = |algorithm| kernel.load_private(&algorithm, Access::Privileged);
        let twin = crates::registry().from_crate("twin", &folder)?;
        let pair = [load(Algorithm::built_in(module)?)?, load(twin)?];
        for loaded in std::iter::repeat_n(&pair, 30).flatten() {
            let [client, server] = wire.connect(loaded.name(), false)?;
            let end = Instant::now() + Duration::from_millis(100);
            transfer(&client, &server, |_| Ok(Instant::now() < end))?;
        }
        let per_ack_ns = |loaded: &Private| -> Result<f64> {
            let programs = loaded.instance().program_stats()?;
            let program = programs.iter().find(|it| it.hook == hook).context(hook)?;
            Ok(program.run_time.as_nanos() as f64 / program.runs as f64)
        };
        let (built_in_ns, twin_ns) = (per_ack_ns(&pair[0])?, per_ack_ns(&pair[1])?);
        let ratio = twin_ns / built_in_ns;
        println!(
            "{module}'s {hook}: {built_in_ns:.1} ns built in, {twin_ns:.1} ns as a crate ({ratio:.2})"
        );
    }
    Ok(())
}

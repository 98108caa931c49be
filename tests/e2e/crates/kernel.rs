//! Crates on real sockets.

use std::{
    fs,
    os::unix::fs::{MetadataExt, PermissionsExt},
};

use super::{FORMAT_1, hash, with_crate, with_reno};
use crate::support::{number, valid_run};

#[test]
fn a_crate_and_a_stored_artifact_run_in_the_kernel_with_their_variables() {
    let lab = with_crate();
    let built = lab.json("build mine");
    assert_eq!(built["verified"], true);
    let measured = valid_run(lab.command("--json run s.toml -o out"));
    assert_eq!(built["source_hash"], hash(&measured));
    assert!(
        number(&measured["links"][0]["utilization"]) > 0.5,
        "{measured}"
    );
    assert!(lab.read("out/variables.csv").contains("queue_delay_s"));
    assert!(lab.read("out/states.csv").contains("back_off"));
    assert_eq!(
        lab.json("sweep s.toml --on netns -o grid --attempts 10")["valid"],
        1
    );

    lab.write("a.cclab", FORMAT_1);
    lab.write(
        "a.toml",
        lab.read("s.toml")
            .replace("crate = 'mine'", "crate = 'a.cclab'"),
    );
    let mut run = lab.command("--json run a.toml");
    run.env("CCLAB_CACHE", lab.path("cache"));
    assert!(number(&valid_run(run)["links"][0]["utilization"]) > 0.5);
    assert!(!lab.path("cache").exists());
}

#[test]
fn the_verifiers_refusal_names_the_line() {
    let message = with_reno("self.rtts[sk.cwnd() as usize % 4] = acked;").refusal("build mine");
    assert!(
        message.contains("src/lib.rs:12") && message.contains("constant indices"),
        "{message}"
    );
    assert!(!message.contains("R1"), "{message}");
}

#[test]
fn under_sudo_the_build_is_the_callers() {
    const NOBODY: u32 = 65534;
    let lab = with_crate();
    // A compiler of the caller's own, which says who runs it.
    fs::create_dir_all(lab.path("home/bin")).unwrap();
    lab.write(
        "home/bin/cargo",
        "#!/bin/sh\necho built by $(id -u):$(id -G) >&2; exit 1",
    );
    for (name, mode) in [("", 0o777), ("home/bin/cargo", 0o755)] {
        fs::set_permissions(lab.path(name), fs::Permissions::from_mode(mode)).unwrap();
    }
    let mut command = lab.command("run s.toml --on sim");
    command.envs([("SUDO_UID", "65534"), ("SUDO_GID", "65534")]);
    command
        .env("CARGO_HOME", lab.path("home"))
        .env("CCLAB_CACHE", lab.path("cache"));
    let said = String::from_utf8(command.output().unwrap().stderr).unwrap();
    assert!(said.contains("built by 65534:65534\n"), "{said}");
    let copy = lab.path("cache/crates/algorithm/src/lib.rs");
    assert_eq!(copy.metadata().unwrap().uid(), NOBODY);
}

#[test]
fn the_whole_kit_and_variants_of_bbr_pass_the_verifier() {
    let (lab, source) = (with_crate(), include_str!("whole_kit.rs.in"));
    for algorithm in ["Whole", "bbr1::Bbr<Rules>", "bbr3::Bbr<Rules>"] {
        lab.write("mine/src/lib.rs", format!("{source}export!({algorithm});"));
        assert_eq!(lab.json("build mine")["verified"], true, "{algorithm}");
    }
}

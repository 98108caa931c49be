//! The quick form of each paper's reproduction, run outside the checkout.

use std::{fs, os::unix::fs::MetadataExt};

use serde_json::{Value, json};

use crate::support::Lab;

/// Reproduces `paper` into `out`, and returns its tables once its report has `plots` or more. Its
/// shortened runs must be called so, and give no verdict.
fn quick_in(lab: &Lab, paper: &str, plots: usize) -> Value {
    let mut document = lab.json(&format!("reproduce {paper} --quick -o out"));
    let report = lab.read(document["report"].as_str().unwrap());
    assert!(report.matches("<svg").count() >= plots);
    assert_eq!(
        (&document["quick"], &document["claims"]),
        (&json!(true), &json!([]))
    );
    let warning = document["warnings"][0].as_str().unwrap();
    assert!(warning.contains("shortened") && report.contains(warning));
    assert!(!report.contains("reproduced") && !report.contains("holds if"));
    assert!(!lab.path("out/verdicts.md").exists());
    document["tables"].take()
}

fn quick(paper: &str, plots: usize) -> Value {
    quick_in(&Lab::new(), paper, plots)
}

/// The number in a table's row that starts with `labels`, under `column`.
fn cell(table: &Value, labels: &[&str], column: &str) -> f64 {
    let rows: Vec<Vec<String>> = serde_json::from_value(table.clone()).unwrap();
    let at = rows[0].iter().position(|head| head == column).unwrap();
    let row = rows
        .iter()
        .find(|row| row[..labels.len()] == *labels)
        .unwrap();
    row[at].split(['%', ' ']).next().unwrap().parse().unwrap()
}

#[test]
fn scherrer_finds_bbr1_starving_cubic() {
    let table = &quick("scherrer", 12)["Insights, as means over the grid of Figures 6-10"];
    for source in ["paper model", "linux model", "simulator"] {
        let row = ["2: Jain, BBRv1 and loss-based, drop-tail, 1 BDP"];
        assert!(cell(table, &row, source) < 0.7, "{source}");
    }
    assert_eq!([&table[0][1], &table[1][1]], ["paper", "-"]);
}

#[test]
fn zhang_finds_bbr3_losing_less_than_bbr1() {
    let table = &quick("zhang", 1)["Fairness (Table 1), case 1: loss"];
    assert!(cell(table, &["simulator"], "bbr3") < cell(table, &["simulator"], "bbr1"));
    assert!(
        table
            .as_array()
            .unwrap()
            .iter()
            .all(|row| row[0] != "paper")
    );
}

#[test]
fn shyamkumar_finds_that_both_fixes_gain() {
    let table = &quick("shyamkumar", 1)["Utilization of 1 Mbit/s by one-way delay"];
    for fix in ["constant-share", "half-bdp"] {
        for source in ["Theorem 2", "simulator"] {
            assert!(cell(table, &[fix, source], "510ms") > cell(table, &["bbr1", source], "510ms"));
        }
    }
}

/// Has the quick form of `paper` resume without its run `lost` and with `kept` from another build.
fn resumed(paper: &str, lost: &str, kept: &str) -> Value {
    let lab = Lab::new();
    let first = quick_in(&lab, paper, 5);
    let [lost, kept] = [lost, kept].map(|name| format!("out/runs/{name}.json"));
    let made = lab.read(&lost);
    fs::remove_file(lab.path(&lost)).unwrap();
    // Without a ledger, a file is known by its form, and so may be edited.
    fs::remove_file(lab.path("out/.cclab-files.json")).unwrap();
    lab.write(
        &kept,
        lab.read(&kept).replace(r#""build":""#, r#""build":"other"#),
    );
    let inode = || lab.path(&kept).metadata().unwrap().ino();
    let before = inode();

    let again = lab.json(&format!("reproduce {paper} --quick -o out"));
    assert_eq!(again["tables"], first);
    assert_eq!((lab.read(&lost), inode()), (made, before));
    assert_eq!(
        again["warnings"][1],
        "Another build of cclab made 1 of the runs."
    );

    let refusal = {
        lab.write(&kept, "mine");
        lab.refusal(&format!("reproduce {paper} --quick --force -o out"))
    };
    assert!(refusal.contains("was changed") && lab.read(&kept) == "mine");
    first
}

#[test]
fn vardoyan_resumes_and_finds_cubics_fixed_point() {
    let tables = resumed("vardoyan", "fig6-nhpl", "fig3a-simulator");
    let (table, model) = (&tables["Windows and losses in Figure 6"], ["fig6", "model"]);
    // The cube root of 125 packets times 0.2 over 0.4.
    assert_eq!(cell(table, &model, "at the fixed point"), 3.97);
    assert!((cell(table, &model, "mean window") - 125.0).abs() < 2.0);
    let far = &tables["Windows and losses in Figure 5"];
    assert!(cell(far, &["fig5b", "model"], "of the fixed point") < 90.0);
}

#[test]
fn mozo_resumes_and_finds_b_neck_within_its_bound() {
    let tables = resumed("mozo", "experiment2a-erica", "experiment1-small-wan-100");
    let table = &tables["Experiment 1: the way to quiescence"];
    let [few, many] = ["100", "1000"].map(|sessions| ["Small WAN", sessions]);
    assert_eq!(cell(table, &few, "levels"), 1.0);
    assert!(cell(table, &many, "levels") > 1.0);
    assert!((1.0..100.0).contains(&cell(table, &many, "of the bound")));
    let table = &tables["Experiment 2a: errors and queues"];
    let error = |protocol| cell(table, &[protocol], "last mean error at sources").abs();
    assert!(error("B-Neck") < error("RCP"));
}

#[test]
fn a_folder_of_other_things_is_refused() {
    let lab = Lab::with_scenario("");
    assert!(lab.refusal("reproduce zhang --quick -o .").contains("-o"));
}

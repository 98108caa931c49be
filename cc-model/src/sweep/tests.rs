use std::num::NonZeroUsize;

use cc_core::{
    experiment::Queue,
    summary::{FlowSummary, LinkSummary, Summary},
};

use super::{figures::Means, *};

/// Ten lines, so that `[sweep]` is line 11.
const BASE: &str = r#"duration = "5s"
[[link]]
Bandwidth = "10Mbit"
queue = "codel"
[[flow]]
cca = "reno"
count = 4
rtt = "10ms..40ms"
[cca.mine]
base = "bbr1"
"#;

fn sweep(table: &str) -> Result<Sweep> {
    Sweep::read(
        &format!("{BASE}[sweep]\n{table}"),
        Path::new("."),
        Registry::built_in(),
    )
}

fn scenarios(table: &str) -> Result<Vec<Experiment>> {
    let sweep = sweep(table)?;
    (0..sweep.cells())
        .map(|cell| sweep.experiment(cell))
        .collect()
}

fn labels(table: &str) -> String {
    sweep(table).unwrap().axes()[0].labels.join(" ")
}

fn ccas(experiment: &Experiment) -> String {
    let names: Vec<_> = experiment
        .flows
        .iter()
        .map(|flow| flow.cca.to_string())
        .collect();
    names.join(" ")
}

#[test]
fn a_cell_is_the_scenario_that_one_would_write() {
    let all = scenarios("link.rate = ['1M', '2M']\nduration = ['2s', '3s', '4s']").unwrap();
    let written = BASE.replace("10Mbit", "2M").replace("5s", "3s");
    assert_eq!(all.len(), 6);
    assert_eq!(all[4], Experiment::parse(&written).unwrap());
}

#[test]
fn every_way_to_write_a_path_means_the_same() {
    let wanted = scenarios("link.rate = ['1M']").unwrap();
    for table in [
        "rate = ['1M']",
        "'link.rate' = ['1M']",
        "Links.Capacity = ['1M']",
        "link.1.rate = ['1M']",
        "link.bottleneck.rate = ['1M']",
        "[sweep.link]\nrate = ['1M']",
        "[[sweep.case]]\nname = 'a'\nlink.rate = '1M'",
        "case = [{ name = 'a', link.rate = '1M' }]",
        "[[sweep.case]]\nname = 'a'\n[[sweep.case.link]]\nrate = '1M'\nqueue = 'codel'",
    ] {
        assert_eq!(scenarios(table).unwrap(), wanted, "{table}");
    }
}

#[test]
fn paths_reach_queues_and_variants() {
    let table =
        "flow.cca = ['mine']\nlink.queue.target = ['2ms']\ncca.mine.base = ['reno', 'cubic']";
    let all = scenarios(table).unwrap();
    assert!(matches!(&all[0].links[0].queue, Queue::Codel(codel) if codel.target_s == 0.002));
    assert_eq!(ccas(&all[1]), "mine mine mine mine");
    assert_ne!(all[0].flows[0].cca, all[1].flows[0].cca);
}

#[test]
fn axes_keep_the_order_of_the_file_after_the_cases() {
    let table = "link.rate = ['1M']\nflow.count = [1]\nloss = ['1%']\n[[sweep.case]]\nname = 'a'";
    let sweep = sweep(table).unwrap();
    let keys: Vec<_> = sweep.axes().iter().map(|axis| axis.key.as_str()).collect();
    assert_eq!(keys, ["case", "link.rate", "flow.count", "link.loss"]);
}

#[test]
fn ranges_end_on_their_last_value() {
    assert_eq!(
        labels("loss = { from = 0, to = '0.3%', step = '0.1%' }"),
        "0% 0.1% 0.2% 0.3%"
    );
    assert_eq!(
        labels("rate = { from = '1Mbit', to = '1G', factor = 10 }"),
        "1Mbit 10Mbit 100Mbit 1000Mbit"
    );
    assert_eq!(
        labels("buffer = { from = '1bdp', to = '2BDP', points = 3 }"),
        "1bdp 1.5bdp 2bdp"
    );
    assert_eq!(labels("count = { from = 1, to = 6, step = 2 }"), "1 3 5");
}

#[test]
fn mixes_are_dealt_evenly() {
    let all =
        scenarios("mix = ['cubic', 'bbr1+cubic', '1 mine + 4 kernel:cubic', '0 bbr1 + 2 reno']")
            .unwrap();
    assert_eq!(ccas(&all[0]), "cubic cubic cubic cubic");
    assert_eq!(ccas(&all[1]), "bbr1 cubic bbr1 cubic");
    assert_eq!(
        ccas(&all[2]),
        "kernel:cubic kernel:cubic mine kernel:cubic kernel:cubic"
    );
    assert_eq!(ccas(&all[3]), "reno reno");
    assert_eq!(all[2].flows[2].rtt_s, 0.025);
}

#[test]
fn a_mix_leaves_cross_traffic_alone() {
    let all = scenarios(
        "mix = ['2 bbr1 + 1 cubic']\n[[flow]]\ncca = 'udp'\nmax_rate = '1M'\nrtt = '9ms'",
    );
    assert_eq!(ccas(&all.unwrap()[0]), "bbr1 cubic bbr1 udp");
}

#[test]
fn mistakes_name_their_line_and_the_way_out() {
    for (table, wanted) in [
        (
            "link.bufer = ['1bdp']",
            "line 12, key `bufer`: unknown key; did you mean `buffer`?",
        ),
        ("\nrate = ['1M', 5]", "line 13, key `rate`: `5` has no unit"),
        ("rate = ['1M', 5]", "(with link.rate = 5)"),
        ("rate = '1M..5M'", "line 12, key `rate`: expected a list"),
        ("rate = []", "the list is empty"),
        ("rate = ['1M', '1M']", "set `repeat`"),
        ("link.botleneck.rate = ['1M']", "did you mean `bottleneck`?"),
        ("flow.2.rtt = ['1s']", "no [[flow]] is called `2`"),
        ("duration.x = [1]", "has no keys within it"),
        (
            "rate = ['1M']\nlink.rate = ['2M']",
            "line 13, key `link.rate`: a case or another line",
        ),
        ("mix = ['reno']\ncca = ['reno']", "sets `flow.cca` too"),
        (
            "rate = { from = '1M', to = '2s', points = 2 }",
            "not of one kind",
        ),
        (
            "rate = { from = '2M', to = '1M', points = 2 }",
            "greater than",
        ),
        ("rate = { from = '1M', to = '2M' }", "exactly one of"),
        (
            "rate = { from = '1M', to = '2M', stp = '1M' }",
            "did you mean `step`?",
        ),
        (
            "rate = { from = '1M', to = '2M', step = 0 }",
            "limit of 100000",
        ),
        (
            "seed = { from = 1, to = 2000, step = 1 }\ncount = { from = 1, to = 2000, step = 1 }",
            "limit of 1000000",
        ),
        ("mix = ['bbr1 +']", "line 12, key `mix`: cannot read"),
        (
            "mix = ['1 bbr1 + 1 reno']\ncount = [3]",
            "for 2 flows, but the scenario has 3",
        ),
        ("mix = ['cubik']", "`cubic`"),
        ("[[sweep.case]]\nrate = '1M'", "case number 1 has no `name`"),
        ("repeat = 0", "line 12, key `repeat`"),
    ] {
        let error = scenarios(table).expect_err(table).to_string();
        assert!(error.contains(wanted), "{table}\n{error}");
    }
}

#[test]
fn shards_divide_the_runs_without_gap_or_overlap() {
    let shards: Vec<Shard> = ["1/3", "2/3", "3/3"]
        .map(|text| text.parse().unwrap())
        .into();
    assert!((0..20).all(|run| shards.iter().filter(|shard| shard.has(run)).count() == 1));
    for wrong in ["0/3", "4/3", "3", "1/0", "a/b"] {
        assert!(wrong.parse::<Shard>().is_err(), "{wrong}");
    }
}

/// Two engines, two cells and two repeats, whose loss is 0.1, 0.2 and so on. The last is invalid.
fn filled(path: &Path) -> Folder {
    let run = |at: usize| Run {
        id: format!("a{at}"),
        engine: at / 4,
        cell: at / 2 % 2,
        repeat: at as u32 % 2 + 1,
    };
    let plan = Plan {
        title: None,
        axes: sweep("rate = ['500kbit', '2Mbit']").unwrap().axes().into(),
        engines: vec!["sim".into(), "netns".into()],
        rivals: vec!["reno".into()],
        runs: (0..8).map(run).collect(),
    };
    let folder = Folder::for_plan(path, plan, NonZeroUsize::MIN).unwrap();
    folder.create(BASE).unwrap();
    for (at, run) in folder.plan().runs.iter().enumerate() {
        let flow = |cca: &str, bps| FlowSummary {
            cca: Some(cca.into()),
            throughput_bps: Some(bps),
            ..FlowSummary::default()
        };
        let loss = Some((at + 1) as f64 / 10.0);
        let summary = Summary {
            valid: at < 7,
            links: vec![LinkSummary {
                name: "=link".into(),
                loss,
                ..LinkSummary::default()
            }],
            flows: vec![flow("reno", 1.0), flow("bbr1", 3.0)],
            ..Summary::default()
        };
        folder.put(run, &Record::new("build", Ok(summary))).unwrap();
    }
    folder
}

#[test]
fn means_leave_out_invalid_runs() {
    let scratch = tempfile::tempdir().unwrap();
    let means = Means::of(&filled(scratch.path()));
    let loss = means
        .metrics
        .iter()
        .position(|metric| metric.column == "loss")
        .unwrap();
    let close = |a: f64, b: f64| assert!((a - b).abs() < 1e-9, "{a} {b}");
    close(means.get(0, 1, loss).unwrap().mean, 0.35);
    assert_eq!(means.get(1, 1, loss).unwrap().ci95, None);
    let apart = means.disagreement(0, 1, loss, 0..2).unwrap();
    close(apart.mean_absolute, 0.375);
    close(apart.bias, -0.375);
    close(apart.largest, -0.4);
}

#[test]
fn the_table_has_numbers_in_si_units_and_text_that_stays_text() {
    let scratch = tempfile::tempdir().unwrap();
    write_tables(&filled(scratch.path()), scratch.path()).unwrap();
    let table = std::fs::read_to_string(scratch.path().join("sweep.csv")).unwrap();
    let rows: Vec<&str> = table.lines().collect();
    assert!(
        rows[0].starts_with("run,link_rate_bps,engine,repeat,seed,valid,jain,utilization,loss,")
    );
    assert_eq!(rows[1], "a0,500000,sim,1,,true,,,0.1,,,4,,,,,0.25,'=link,,");
    assert_eq!(rows.len(), 9);
}

#[test]
fn damaged_files_are_never_trusted() {
    let scratch = tempfile::tempdir().unwrap();
    filled(scratch.path());
    std::fs::write(
        scratch.path().join("points/a3.json"),
        "{\"format\": 1, \"bu",
    )
    .unwrap();
    assert_eq!(Folder::load(scratch.path()).unwrap().points().count(), 7);

    let manifest = scratch.path().join("sweep.json");
    let sound = std::fs::read_to_string(&manifest).unwrap();
    for (from, to, wanted) in [
        ("\"a3\"", "\"../a3\"", "damaged"),
        ("\"cell\":1", "\"cell\":2", "damaged"),
        ("\"format\":1", "\"format\":2", "later cclab"),
    ] {
        std::fs::write(&manifest, sound.replace(from, to)).unwrap();
        assert!(
            Folder::load(scratch.path())
                .unwrap_err()
                .to_string()
                .contains(wanted)
        );
    }
}

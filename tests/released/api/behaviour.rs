//! What a user's program does without root. The bounds follow from the scenarios, so they leave
//! room for better models; `../outputs.rs` holds the exact results.
#![cfg_attr(rustfmt, rustfmt::skip)]

use std::{fs, num::NonZeroUsize, path::Path};

use cc_model::{
    BadInput, Outcome,
    algorithm::Algorithm,
    analyze::{self, calculus, modes},
    bneck,
    fluid::{self, Model, window::WindowFunction},
    import, maxmin, metrics, refuse,
    scenario::{Buffer, Cca, Flow, Initial, Queue, Rate, Scenario, Schedule},
    sim::{self, Signals, Simulation},
    store::{self, Draft, Replace},
    summary::{self, Summary},
    sweep::{self, Folder, Plan, Record, Run, Shard, Sweep, figures::Means},
    text, units,
};
use cclab::{
    controller::{self, Filter, FlowId},
    report::{self, Chart, Figure, Page, Series, Table},
};

fn source(cca: &str, count: u32) -> String {
    format!(
        "duration = '4s'\nwarmup = '1s'\n\
         [[link]]\nrate = '12Mbit'\ndelay = '10ms'\nbuffer = '20pkt'\n\
         [[flow]]\ncca = '{cca}'\ncount = {count}\n"
    )
}

fn scenario(cca: &str, count: u32) -> Scenario {
    Scenario::parse(&source(cca, count)).unwrap()
}

fn total_bps(summary: &Summary) -> f64 {
    summary.flows.iter().map(|flow| flow.throughput_bps.unwrap()).sum()
}

#[track_caller]
fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!((value / expected - 1.0).abs() <= tolerance, "{value} is not near {expected}");
}

#[test]
fn a_scenario_is_parsed_written_and_loaded() {
    let scenario = scenario("cubic", 2);
    assert_eq!((scenario.duration_s, scenario.warmup_s, scenario.seed), (4.0, 1.0, 1));
    let (link, flow) = (&scenario.links[0], &scenario.flows[1]);
    assert_eq!((link.name.as_str(), link.rate.fixed_bps()), ("bottleneck", Some(12e6)));
    assert_eq!((link.buffer, &link.queue), (Buffer::Packets(20), &Queue::DropTail));
    assert_eq!((flow.name.as_str(), flow.rtt_s, &flow.path[..]), ("cubic-2", 0.02, &[0][..]));
    let algorithm = Algorithm::named("cubic").unwrap();
    assert_eq!(flow.cca, Cca::Ours { name: "cubic".into(), algorithm });
    assert_eq!(scenario.payload_bytes(flow), 1448);
    assert_eq!(scenario.flows_on(0).count(), 2);

    let folder = tempfile::tempdir().unwrap();
    let file = store::write_scenario(folder.path(), &scenario).unwrap();
    assert_eq!(Scenario::load(&file).unwrap(), scenario);
    assert_eq!(Scenario::parse(&scenario.to_toml()).unwrap(), scenario);
}

#[test]
fn the_engines_follow_a_scenarios_edited_fields() {
    let mut scenario = scenario("cubic", 1);
    scenario.links[0].rate = Rate::constant(6e6);
    scenario.links[0].delay_s = Schedule::constant(0.005);
    let mut algorithm = Algorithm::named("bbr1").unwrap();
    algorithm.set("cwnd_gain", "1.5").unwrap();
    assert_eq!(algorithm.value("cwnd_gain"), Some(1.5));
    scenario.flows.push(Flow {
        name: "mine".into(),
        cca: Cca::Ours { name: "gentle".into(), algorithm },
        initial: Initial::default(),
        ..scenario.flows[0].clone()
    });
    let predicted = fluid::predict(&scenario, &Default::default());
    for outcome in [sim::run(&scenario).unwrap(), predicted.unwrap()] {
        assert_near(total_bps(&outcome.summary), 6e6, 0.1);
        assert_eq!(outcome.summary.flows[1].name, "mine");
        assert_eq!(outcome.scenario.as_ref(), Some(&scenario));
    }
    assert_eq!(Scenario::parse(&scenario.to_toml()).unwrap(), scenario);
}

#[test]
fn a_simulation_in_steps_equals_one_at_once() {
    let scenario = scenario("bbr2", 2);
    let mut simulation = Simulation::new(&scenario, Signals::Stock).unwrap();
    simulation.advance(1.5);
    simulation.advance(4.0);
    let Outcome { summary, trace, .. } = simulation.finish();
    assert_eq!(summary, sim::run(&scenario).unwrap().summary);
    assert_eq!((summary.engine.as_str(), summary.valid), ("sim", true));
    assert!(!trace.flows[0].states.is_empty());
    let again = metrics::summarize_run("mine", &scenario, &trace);
    assert_eq!(total_bps(&again), total_bps(&summary));
}

#[test]
fn every_model_fills_the_link() {
    for (name, model) in [("linux", Model::Linux), ("paper", Model::Paper), ("mwli", Model::Mwli)] {
        assert_eq!((name.parse(), model.name()), (Ok(model), name));
        let options = fluid::Options { model, step_s: None, variables: true };
        let summary = fluid::predict(&scenario("cubic", 2), &options).unwrap().summary;
        assert_eq!(summary.model.as_deref(), Some(name));
        assert_near(total_bps(&summary), 12e6, 0.25);
    }
    let reno = fluid::window::of(&Algorithm::named("reno").unwrap()).unwrap();
    assert_eq!(reno.window_pkt(100.0, 0.0, 0.1), 50.0);
}

#[test]
fn a_result_is_stored_and_read_back() {
    let outcome = sim::run(&scenario("bbr1", 1)).unwrap();
    let parent = tempfile::tempdir().unwrap();
    let folder = parent.path().join("result");
    let draft = Draft::new(&folder, Replace::Never).unwrap();
    store::write(draft.path(), &outcome).unwrap();
    assert!(!folder.join(store::SUMMARY).exists());
    draft.publish().unwrap();
    assert!(Draft::check(&folder, Replace::Never).is_err());

    let read = store::read(&folder).unwrap();
    assert_eq!((&read.summary, &read.scenario), (&outcome.summary, &outcome.scenario));
    assert_eq!(read.trace.flows[0].rows.len(), outcome.trace.flows[0].rows.len());
    assert_eq!(store::read_summary(&folder).unwrap(), outcome.summary);
    let json = serde_json::to_string(&outcome.summary).unwrap();
    assert_eq!(serde_json::from_str::<Summary>(&json).unwrap(), outcome.summary);
}

#[test]
fn a_sweep_is_planned_run_and_gathered() {
    let source = source("cubic", 1) + "[sweep]\nlink.rate = ['4Mbit', '8Mbit']\n";
    let sweep = Sweep::parse_at(&source, Path::new(".")).unwrap();
    assert_eq!((sweep.cells(), sweep.axes()[0].key.as_str()), (2, "link.rate"));
    let run = |cell| Run { id: format!("{cell:024x}"), engine: 0, cell, repeat: 1 };
    let plan = Plan {
        title: None,
        axes: sweep.axes().to_vec(),
        engines: vec!["sim".into()],
        rivals: vec![],
        runs: vec![run(0), run(1)],
    };
    let parent = tempfile::tempdir().unwrap();
    let path = parent.path().join("sweep");
    let folder = Folder::new(&path, plan.clone(), NonZeroUsize::MIN).unwrap();
    folder.create(sweep.source()).unwrap();
    for run in &plan.runs {
        let summary = sim::run(&sweep.scenario(run.cell).unwrap()).unwrap().summary;
        folder.put(run, &Record::new("mine", Ok(summary))).unwrap();
    }

    let folder = Folder::open(&path).unwrap();
    assert_eq!(folder.plan(), &plan);
    let last = folder.points().last().unwrap();
    assert_eq!(last.value("link.rate"), Some("8Mbit"));
    assert_near(total_bps(last.summary().unwrap()), 8e6, 0.05);
    let means = Means::of(&folder);
    let metric = means.metrics.iter().position(|metric| metric.column == "utilization");
    assert!(metric.is_some());
    sweep::write_tables(&folder, &path).unwrap();
    assert_eq!(fs::read_to_string(path.join("sweep.csv")).unwrap().lines().count(), 3);
    let shard: Shard = "1/2".parse().unwrap();
    assert_ne!(shard.has(0), shard.has(1));
}

#[test]
fn a_measurement_is_imported() {
    let csv = "20260101000001,10.0.0.1,40000,10.0.0.2,5001,1,0.0-1.0,1000000,8000000\n\
               20260101000002,10.0.0.1,40000,10.0.0.2,5001,1,1.0-2.0,1000000,8000000\n";
    let mut options = import::Options::default();
    options.utc_offset_s = Some(import::parse_utc_offset_s("+01:00").unwrap());
    assert_eq!(options.utc_offset_s, Some(3600.0));
    let outcome = import::bytes("iperf.csv", csv.into(), &options).unwrap();
    assert_eq!(outcome.summary.flows[0].goodput_bps, Some(8e6));
    assert_eq!((outcome.trace.flows[0].rows.len(), outcome.scenario), (2, None));
    let error = import::files(&["no-such.json".into()], &options).unwrap_err();
    assert!(error.0.contains("no-such.json"), "{error}");
}

#[test]
fn a_scenario_is_analyzed() {
    let bbr = scenario("bbr1", 2);
    assert_near(total_bps(&analyze::equilibrium(&bbr).unwrap().summary), 12e6, 0.01);
    let stability = analyze::stability(&bbr, false);
    assert!(matches!(stability, Ok(analyze::Stability::Bbr(it)) if it.stable));
    let cubic = analyze::stability(&scenario("cubic", 1), false);
    assert!(matches!(cubic, Ok(analyze::Stability::Mwli(_))));

    let estimates = calculus::Estimates { bandwidth: 1.0, rtt: 1.0, gain: 2.0 };
    let bounds = calculus::of_scenario(&scenario("bbr1", 1), estimates).unwrap();
    let calculus::Range { lower, upper } = bounds.flows[0].stock.utilization;
    assert!(0.5 < lower && lower <= upper, "{lower}..{upper}");
    assert_eq!(calculus::Curve::rate(2.0).convolve(&calculus::Curve::delay(1.0)).at(4.0), 6.0);

    let trace = sim::run(&scenario("cubic", 1)).unwrap().trace;
    assert!(!modes::has_probe_rtt(&trace.flows[0]));
}

#[test]
fn b_neck_and_the_solver_share_a_link_equally() {
    let scenario = scenario("bneck", 3);
    assert_eq!(maxmin::mean_rates_bps(&scenario, 1.0, 4.0), [4e6; 3]);
    assert_eq!(maxmin::Network::at(&scenario, 1.0).solve().rate_bps(2), 4e6);
    assert!(bneck::is_used(&scenario));
    assert_eq!(bneck::settle(&scenario).unwrap().rates_bps[0].at(2.0), 4e6);
}

#[test]
fn results_are_compared() {
    assert_eq!(summary::jain(&[1.0, 0.0]), Some(0.5));
    assert_eq!(metrics::mean_and_ci95(&[3.0]), Some((3.0, None)));
    let mut summary = sim::run(&scenario("reno", 1)).unwrap().summary;
    let difference = metrics::Difference::between(&summary, &summary);
    assert_eq!(difference.flows[0].throughput_bps, Some(0.0));
    assert_eq!(metrics::mean_of_runs(&[summary.clone(), summary.clone()]).unwrap().runs, 2);
    summary.invalidate("mine");
    assert!(!summary.valid && summary.warnings.contains(&"mine".to_owned()));
}

#[test]
fn a_report_is_drawn() {
    let outcome = sim::run(&scenario("reno", 1)).unwrap();
    assert!(report::summary_text(&outcome.summary).contains("reno-1"));
    let folder = tempfile::tempdir().unwrap();
    let file = report::write_report(folder.path(), &[("mine", &outcome)]).unwrap();
    assert!(fs::read_to_string(file).unwrap().contains("reno-1"));

    let chart = Chart::new("Growth", "x", "y").with(Series::line("a", [(0.0, 1.0), (1.0, 2.0)]));
    let figure = Figure::from(chart.clone());
    assert!(figure.svg().unwrap().contains("Growth"));
    assert!(figure.png().unwrap().starts_with(b"\x89PNG"));
    let mut table = Table::new(["rate"]);
    table.row([Table::cell(Some(2e6), units::show_rate)]);
    assert!(table.to_string().contains("Mbit/s"));
    let folder = tempfile::tempdir().unwrap();
    let file = Page::new("A & B").table(&table).plot("growth", chart).write(folder.path());
    assert!(fs::read_to_string(file.unwrap()).unwrap().contains("A &amp; B"));
}

#[test]
fn bad_input_is_its_text() {
    fn refused<E: From<BadInput>>(number: u32) -> Result<(), E> {
        refuse!("{number} is {}", "odd");
    }
    assert_eq!(refused(3), Err(BadInput("3 is odd".into())));
    let boxed = refused::<Box<dyn std::error::Error>>(3).unwrap_err();
    assert_eq!(boxed.downcast_ref(), Some(&BadInput::new("3 is odd")));
    let wrapped = refused(3);
    assert!(matches!(wrapped, Err(testbed::Error::Scenario(BadInput(text))) if text == "3 is odd"));
    assert_eq!(BadInput::new("odd").at("line 3").to_string(), "line 3: odd");

    let error = Scenario::parse(&source("cubik", 1)).unwrap_err();
    assert_eq!(error.to_string(), error.0);
    assert!(["line 8", "cubik", "cubic"].iter().all(|part| error.0.contains(part)), "{error}");
    let error = sim::run(&scenario("kernel:vegas", 1)).unwrap_err();
    assert!(error.0.contains("vegas"), "{error}");
}

#[test]
fn units_and_text_are_read() {
    assert_eq!(units::parse_time_s("10ms"), Ok(0.01));
    assert_eq!(units::parse_rate_bps("1.5 Gbit"), Ok(1.5e9));
    assert_eq!(units::parse_bytes("4MiB"), Ok(4_194_304.0));
    assert_eq!(units::parse_packets("166pkt"), Ok(166.0));
    assert_eq!(units::parse_share("50%"), Ok(0.5));
    assert!(units::parse_time_s("10").is_err());
    assert_eq!(units::show_time(0.0314), "31.4 ms");
    assert_eq!(text::decode(b"\xef\xbb\xbfa\r\n".into()).unwrap(), "a\n");
    assert_eq!(text::fold("Red-Linear"), text::fold("red_linear"));
}

#[test]
fn the_controller_names_and_filters() {
    assert_eq!(controller::public_name("bbr1"), "rs_bbr1");
    let flow = FlowId {
        netns: 7,
        local: "10.0.0.1:40000".parse().unwrap(),
        remote: "10.0.0.2:443".parse().unwrap(),
    };
    assert!(Filter::default().netns(7).port(443).matches(&flow));
    assert!(!Filter::default().port(80).matches(&flow));
}

//! Today's binary has every command, flag, field, file and metric in `tests/released/cli`, which
//! lists those of the release.

use std::{collections::BTreeSet, fs};

use serde_json::Value;

use crate::support::Lab;

const COMMANDS: &str = include_str!("../released/cli/commands.txt");
const FIELDS: &str = include_str!("../released/cli/fields.txt");

macro_rules! fixture {
    ($name:literal) => {
        (
            $name,
            include_str!(concat!("../../cc-model/src/import/fixtures/", $name)),
        )
    };
}

/// The measurement files that the lists import.
const MEASUREMENTS: [(&str, &str); 5] = [
    fixture!("flent.json"),
    fixture!("iperf2-client.csv"),
    fixture!("iperf3-omit-parallel.json"),
    fixture!("iperf3-udp.json"),
    fixture!("ss-both-ends.log"),
];

/// What an output has, each as `PLACE NAME`. See the head of `fields.txt`.
type Names = BTreeSet<String>;

fn entries(list: &str) -> impl Iterator<Item = &str> {
    (list.lines()).filter(|line| !line.is_empty() && !line.starts_with('#'))
}

/// The lines of `list` that do not parse. The parser reaches `--help` last, and nothing runs.
fn unparsed(list: &str) -> Vec<&str> {
    let lab = Lab::new();
    let parses = |line: &str| {
        let output = lab.command(line).arg("--help").output().unwrap();
        output.status.success()
    };
    entries(list).filter(|line| !parses(line)).collect()
}

fn add_fields(place: &str, value: &Value, names: &mut Names) {
    match value {
        Value::Array(items) => {
            for item in items {
                add_fields(&format!("{place}[]"), item, names);
            }
        }
        Value::Object(fields) => {
            for (key, value) in fields {
                let kind = match value {
                    Value::Null => "null",
                    Value::Bool(_) => "bool",
                    Value::Number(_) => "number",
                    Value::String(_) => "string",
                    Value::Array(_) => "array",
                    Value::Object(_) => "object",
                };
                names.extend([format!("{place} {key}"), format!("{place} {key}:{kind}")]);
                names.extend(value.as_str().map(|text| format!("{place} {key}={text}")));
                let parent = place.trim_end_matches('.');
                add_fields(&format!("{parent}.{key}"), value, names);
            }
        }
        _ => {}
    }
}

fn fields(document: &Value) -> Names {
    let mut names = Names::new();
    add_fields(".", document, &mut names);
    names
}

/// Carries out one `$` line of a list.
fn observe(lab: &Lab, step: &str) -> Names {
    match step.split_once(' ').unwrap() {
        ("cclab", args) => fields(&lab.json(args)),
        ("json", file) => fields(&serde_json::from_str(&lab.read(file)).unwrap()),
        ("csv", file) => (lab.read(file).lines().next().unwrap().split(','))
            .map(|column| format!("columns {column}"))
            .collect(),
        ("ls", folder) => (fs::read_dir(lab.path(folder)).expect(folder))
            .map(|entry| format!("files {}", entry.unwrap().file_name().display()))
            .collect(),
        ("write", rest) => {
            let (file, text) = rest.split_once(' ').unwrap();
            lab.write(file, text.replace("; ", "\n"));
            Names::new()
        }
        _ => panic!("unknown step `{step}`"),
    }
}

/// Takes the steps of `list` in one folder, and returns what their outputs lack.
fn missing(list: &str, observe: impl Fn(&Lab, &str) -> Names) -> Vec<String> {
    let lab = Lab::new();
    for (name, text) in MEASUREMENTS {
        lab.write(name, text);
    }
    let (mut step, mut names, mut missing) = ("", Names::new(), Vec::new());
    for line in entries(list) {
        let (place, rest) = line.split_once(' ').unwrap();
        if place == "$" {
            (step, names) = (rest, observe(&lab, rest));
        } else {
            let wanted = rest.split(' ').map(|name| format!("{place} {name}"));
            let lacking = wanted.filter(|name| !names.contains(name));
            missing.extend(lacking.map(|name| format!("{step}: {name}")));
        }
    }
    missing
}

#[track_caller]
fn assert_none(gone: &[impl std::fmt::Debug]) {
    assert!(gone.is_empty(), "the release had these: {gone:#?}");
}

#[test]
fn every_command_flag_and_value_still_parses() {
    assert_none(&unparsed(COMMANDS));
}

#[test]
fn every_field_column_and_file_is_still_written() {
    assert_none(&missing(FIELDS, observe));
}

#[test]
fn what_the_binary_lacks_is_noticed() {
    let absent = [
        "walk",
        "run --far",
        "run -Z",
        "run --force=yes",
        "run --output",
        "run --shaper hand",
        "flows --sort colour",
    ];
    assert_eq!(unparsed(&(absent.join("\n") + "\nrun --force")), absent);

    let list = "$ cclab algorithms reno\n. name:string name:number name=reno name=cubic colour\n\
                .colours[] name";
    let lacking = [
        ". name:number",
        ". name=cubic",
        ". colour",
        ".colours[] name",
    ];
    assert_eq!(
        missing(list, observe),
        lacking.map(|name| format!("cclab algorithms reno: {name}"))
    );
}

mod kernel {
    use std::{
        io::{Read, Write},
        net::TcpStream,
        process::Stdio,
        time::Duration,
    };

    use anyhow::{Context, Result};

    use super::*;
    use crate::host::traffic::{Transfer, eventually, isolated};

    const NETWORKS: &str = include_str!("../released/cli/fields-networks.txt");
    const HOST: &str = include_str!("../released/cli/fields-host.txt");

    /// The fields that `serve` prints, and the metrics that it serves with their labels.
    fn scrape(lab: &Lab) -> Result<Names> {
        let mut serve = lab.command("--json serve --listen 127.0.0.1:0");
        let mut server = serve.stdout(Stdio::piped()).spawn()?;
        let said = serde_json::Deserializer::from_reader(server.stdout.take().unwrap());
        let ask = || {
            let document: Value = said.into_iter().next().context("serve ended")??;
            let url = document["url"].as_str().context("serve gave no `url`")?;
            let (address, path) = url.trim_start_matches("http://").split_once('/').unwrap();
            let (mut stream, mut response) = (TcpStream::connect(address)?, String::new());
            write!(stream, "GET /{path} HTTP/1.1\r\nHost: {address}\r\n\r\n")?;
            stream.read_to_string(&mut response)?;
            anyhow::Ok((fields(&document), response))
        };
        let answer = ask();
        server.kill()?;
        server.wait()?;

        let (mut names, page) = answer?;
        for line in page.lines() {
            if let Some(name_and_type) = line.strip_prefix("# TYPE ") {
                names.insert(name_and_type.into());
            } else if let Some((metric, labels)) = line.split_once('{') {
                let labels = labels.split(',').filter_map(|label| label.split_once('='));
                names.extend(labels.map(|(label, _)| format!("{metric} {{{label}}}")));
            }
        }
        Ok(names)
    }

    #[test]
    fn real_networks_still_give_every_field() {
        assert_none(&missing(NETWORKS, observe));
    }

    #[test]
    fn host_commands_still_give_every_field_and_metric() -> Result<()> {
        isolated(|| {
            let lab = Lab::new();
            lab.text("load bbr3");
            let _transfer =
                Transfer::start("127.0.0.1", Some("rs_bbr3"), Duration::from_millis(20))?;
            eventually("there is an estimate", || {
                let flows = fields(&lab.json("flows --netns current"));
                Ok(flows.get(".flows[] bandwidth_bps:number").map(drop))
            })?;
            assert_none(&missing(HOST, |lab, step| match step {
                "scrape" => scrape(lab).unwrap(),
                _ => observe(lab, step),
            }));
            Ok(())
        })
    }
}

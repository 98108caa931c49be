//! Recognises by their contents the files of a folder without a ledger, as cclab 0.1.0 wrote them.

use std::{fs::File, io::Read, path::Path};

use serde_json::Value;

use super::{
    kind::Kind,
    layout::{DOCUMENT_LIMIT_BYTES, SCENARIO, SUMMARY},
    ledger::{names_in, plain_size},
};
use crate::experiment::Reader;

const REPORT: &str = "report.html";
const REPORT_HEAD: &str = "<meta name=\"viewport\" content=\"width=device-width\">\n<title>";
const REPORT_STYLE: &str = "</title>\n<style>body{font:15px/1.5 system-ui,sans-serif;color:#222;";
const REPORT_END: &str = "</body>\n</html>\n";
/// A result's report shows this much of its scenario.
const SCENARIO_LINES: usize = 1000;

/// How each table of a result or a reproduction starts.
const HEADERS: [(&str, &str); 8] = [
    ("flows.csv", "flow,name,time_s,span_s,sent_bps,"),
    ("links.csv", "link,name,time_s,span_s,capacity_bps,"),
    ("states.csv", "flow,name,time_s,phase,bandwidth_bps,"),
    ("delays.csv", "flow,name,delay_s,packets\n"),
    ("variables.csv", "series,name,variable,time_s,value\n"),
    ("figures.csv", "scenario,source,valid,from_s,to_s,"),
    ("windows.csv", "scenario,source,time_s,cwnd_pkt\n"),
    ("experiment1.csv", "routers,reach,sessions,levels,"),
];
const CHURN_HEADER: &str = "protocol,time_s,sessions,source_error_p10,";

/// What `folder` holds, and which of its files are ours; `None` if none is.
pub(super) fn recognise(folder: &Path) -> Option<(Kind, Vec<String>)> {
    let mut found = Found {
        folder,
        kind: Kind::Result,
        report: None,
    };
    found.report = found.text(REPORT).filter(|html| {
        html.contains(REPORT_HEAD) && html.contains(REPORT_STYLE) && html.ends_with(REPORT_END)
    });
    if is_sweep_plan(folder) {
        found.kind = Kind::Sweep;
    } else if found.has_keys("reproduction.json", &["format", "paper", "quick"]) {
        found.kind = Kind::Reproduction;
    }
    let mut names = names_in(folder);
    for subfolder in found.kind.subfolders() {
        let inner = names_in(&folder.join(subfolder));
        names.extend(inner.iter().map(|name| format!("{subfolder}/{name}")));
    }
    names.retain(|name| found.kind.may_write(name) && found.is_ours(name));
    // A table or a scenario alone may be the user's copy.
    let anchors =
        |name: &String| !name.contains('/') && (name == REPORT || name.ends_with(".json"));
    names.iter().any(anchors).then_some((found.kind, names))
}

/// Whether `folder` has a `sweep.json` of ours, even one that is cut short or was formatted anew.
pub fn is_sweep_plan(folder: &Path) -> bool {
    let mut start = start_of(folder, "sweep.json");
    start.retain(|byte| !byte.is_ascii_whitespace() && !byte.is_ascii_digit());
    let ours = br#"{"format":,"shards":,"plan":{"title":"#;
    let is_cut = plain_size(folder, "sweep.json").is_some() && ours.starts_with(&start);
    let has_runs = || {
        let mut points = names_in(&folder.join("points")).into_iter();
        points.any(|name| {
            start_of(folder, &format!("points/{name}")).starts_with(br#"{"format":1,"build":"#)
        })
    };
    start.starts_with(ours) || (is_cut && has_runs())
}

fn start_of(folder: &Path, name: &str) -> Vec<u8> {
    let mut start = Vec::new();
    if plain_size(folder, name).is_some() {
        // What cannot be read is not recognised.
        let _ = File::open(folder.join(name))
            .and_then(|file| file.take(1 << 16).read_to_end(&mut start));
    }
    start
}

struct Found<'a> {
    folder: &'a Path,
    kind: Kind,
    /// The report, if it is ours. It holds each plot and the scenario, and so vouches for them.
    report: Option<String>,
}

impl Found<'_> {
    fn text(&self, name: &str) -> Option<String> {
        plain_size(self.folder, name).filter(|&bytes| bytes <= DOCUMENT_LIMIT_BYTES)?;
        std::fs::read_to_string(self.folder.join(name)).ok()
    }

    fn has_keys(&self, name: &str, keys: &[&str]) -> bool {
        let document = self
            .text(name)
            .and_then(|text| serde_json::from_str::<Value>(&text).ok());
        document.is_some_and(|document| keys.iter().all(|key| document.get(key).is_some()))
    }

    fn is_ours(&self, name: &str) -> bool {
        let file = name.rsplit('/').next().unwrap_or(name);
        let beside = |other: &str| format!("{}{other}", &name[..name.len() - file.len()]);
        let start = || String::from_utf8_lossy(&start_of(self.folder, name)).into_owned();
        match (file, file.rsplit_once('.').unwrap_or_default()) {
            (REPORT, _) => self.report.is_some(),
            ("sweep.json" | "reproduction.json", _) => true,
            (SUMMARY, _) => self.has_keys(
                name,
                &["format", "engine", "version", "valid", "jain", "flows"],
            ),
            ("comparison.json", _) => self.has_keys(name, &["names", "results", "errors"]),
            ("analysis.json", _) => {
                start().starts_with("{\n  \"format\": 1,\n  \"engine\": \"analyze\",")
            }
            ("runs.json", _) => start().starts_with("[\n  {\n    \"format\": 1,\n    \"engine\": "),
            ("verdicts.md", _) => start().starts_with("Computed by cclab "),
            (_, (_, "json")) if self.kind == Kind::Reproduction => {
                self.has_keys(name, &["format", "build", "inputs", "result"])
            }
            (SCENARIO, _) => self.is_scenario(name),
            (_, (_, "trace")) => {
                let experiment = beside(SCENARIO);
                self.text(&experiment)
                    .is_some_and(|text| text.contains(file))
                    && self.is_scenario(&experiment)
                    && start()
                        .bytes()
                        .all(|byte| byte.is_ascii_digit() || byte == b'\n')
            }
            (_, (_, "csv")) if self.kind == Kind::Sweep => {
                let start = start();
                start.starts_with("run,") && start.contains(",engine,repeat,seed,valid,")
            }
            (_, (_, "csv")) => {
                let header = HEADERS.iter().find(|(table, _)| *table == file);
                start().starts_with(header.map_or(CHURN_HEADER, |(_, header)| header))
            }
            (_, (_, "svg")) => self.plot(name).is_some(),
            (_, (stem, "png")) => self
                .plot(&beside(&format!("{stem}.svg")))
                .is_some_and(|svg| is_png_of(&start_of(self.folder, name), &svg)),
            _ => false,
        }
    }

    fn plot(&self, name: &str) -> Option<String> {
        let report = self.report.as_ref()?;
        self.text(name)
            .filter(|svg| svg.starts_with("<svg") && report.contains(svg))
    }

    fn is_scenario(&self, name: &str) -> bool {
        let Some(text) = self.text(name) else {
            return false;
        };
        let escaped = text
            .replace('&', "&amp;")
            .replace('<', "&lt;")
            .replace('>', "&gt;");
        let report = self
            .report
            .as_ref()
            .filter(|html| html.contains("<h2>Scenario"));
        match (report, self.kind) {
            (Some(html), Kind::Sweep) => html.contains(&format!("<pre>{escaped}</pre>")),
            // A shard has no report, and its scenario was written with its plan.
            (None, Kind::Sweep) => true,
            (Some(html), _) if text.lines().count() <= SCENARIO_LINES => {
                html.contains(&format!("<pre>{}</pre>", escaped.trim_end()))
            }
            _ => (Reader::default().allowing_no_flows())
                .with_limit(DOCUMENT_LIMIT_BYTES)
                .load(&self.folder.join(name))
                .is_ok_and(|experiment| experiment.to_toml() == text),
        }
    }
}

/// Whether `png` starts as ours do: as large as `svg`, 8-bit RGBA, and nothing before its data.
fn is_png_of(png: &[u8], svg: &str) -> bool {
    let number = |at: usize| Some(u32::from_be_bytes(*png.get(at..)?.first_chunk()?));
    let size = number(16).zip(number(20));
    png.starts_with(b"\x89PNG\r\n\x1a\n")
        && png.get(24..26) == Some(&[8, 6])
        && png.get(37..41) == Some(b"IDAT")
        && size.is_some_and(|(width, height)| {
            svg.starts_with(&format!("<svg width=\"{width}\" height=\"{height}\""))
        })
}

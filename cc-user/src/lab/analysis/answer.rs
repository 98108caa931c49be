//! The form that every answer takes: figures, their meaning, the assumptions, and plots.

use std::{fmt, io, path::Path};

use cc_core::{Outcome, Result, experiment::Experiment, store};
use cc_model::analyze::{
    self, Explanation, Stability,
    calculus::{self, Estimates, ScenarioBounds},
    modes::Modes,
    mwli,
};
use serde::{Serialize, Serializer};

use super::{bounds, layout::Plots, modes, stability, summary};
use crate::report::{Page, Table};

/// The version of the documents that are not summaries.
const FORMAT: u32 = 1;
const LINE_WIDTH: usize = 100;

/// The answer to one question. It is shown as tables and plain words, and serializes as its
/// figures.
#[derive(Debug)]
pub struct Answer {
    title: String,
    figures: Figures,
    explanation: Explanation,
    json_name: String,
}

/// Whether an answer on stability maps the initial conditions from which the flows converge. That
/// takes some hundred times as long.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Map {
    /// There is no map.
    Omitted,
    /// It is among the figures and the plots.
    Plotted,
    /// It is also among the tables.
    Tabulated,
}

#[derive(Debug)]
enum Figures {
    /// A result in the common format.
    Outcome(Box<Outcome>),
    Stability(Stability, Map),
    Bounds(ScenarioBounds),
    Modes(Modes),
}

impl Answer {
    /// Where BBR, Reno, CUBIC or H-TCP flows come to rest.
    pub fn equilibrium(experiment: &Experiment) -> Result<Self> {
        let outcome = analyze::find_equilibrium(experiment)?;
        Ok(Self::new("Equilibrium", Figures::Outcome(outcome.into())))
    }

    /// Whether the flows return to their equilibrium, and how fast.
    pub fn stability(experiment: &Experiment, map: Map) -> Result<Self> {
        let found = analyze::assess_stability(experiment, map != Map::Omitted)?;
        Ok(Self::new("Stability", Figures::Stability(found, map)))
    }

    /// A simulation of loss-based flows under non-homogeneous Poisson loss.
    pub fn nhpl(experiment: &Experiment) -> Result<Self> {
        let figures = Figures::Outcome(mwli::simulate_nhpl(experiment)?.into());
        Ok(Self::new("Non-homogeneous Poisson loss", figures))
    }

    /// BBR's bounds on throughput, delay and queue, with and without the ProbeRTT fixes.
    pub fn bounds(experiment: &Experiment, estimates: Estimates) -> Result<Self> {
        let found = calculus::of_experiment(experiment, estimates)?;
        Ok(Self::new("Bounds", Figures::Bounds(found)))
    }

    /// BBR's phases as identified in `flow`, or else in the first flow that entered ProbeRTT,
    /// scored against the recorded ones. `seed` seeds the random starts.
    pub fn modes(outcome: &Outcome, flow: Option<&str>, seed: u64) -> Result<Self> {
        let flow = modes::choose(&outcome.trace.flows, flow)?;
        let from_s = outcome.summary.from_s.unwrap_or(0.0);
        let found = analyze::modes::find_modes(flow, from_s, seed)?;
        let title = format!("Modes of {}", found.flow);
        Ok(Self::new(&title, Figures::Modes(found)))
    }

    fn new(title: &str, figures: Figures) -> Self {
        let explanation = match &figures {
            Figures::Outcome(outcome) => summary::explanation(&outcome.summary),
            Figures::Stability(Stability::Bbr(found), _) => found.explanation.clone(),
            Figures::Stability(Stability::Mwli(found), _) => found.explanation.clone(),
            Figures::Bounds(found) => found.explanation.clone(),
            Figures::Modes(found) => found.explanation.clone(),
        };
        Self {
            title: title.to_owned(),
            figures,
            explanation,
            json_name: "the JSON".to_owned(),
        }
    }

    /// Sets what the serialized form is called where a shortened table refers to it.
    #[must_use]
    pub fn calling_json(mut self, name: &str) -> Self {
        name.clone_into(&mut self.json_name);
        self
    }

    /// Writes the figures and their report into `folder`, which should be the draft of a
    /// [`Destination`](crate::lab::Destination).
    pub fn write(&self, folder: &Path) -> io::Result<()> {
        match &self.figures {
            Figures::Outcome(outcome) => store::write(folder, outcome)?,
            _ => {
                let text = serde_json::to_string_pretty(self)? + "\n";
                std::fs::write(folder.join("analysis.json"), text)?;
            }
        }
        let mut page = Page::new(&self.title);
        for paragraph in &self.explanation.meaning {
            page.paragraph(paragraph);
        }
        for table in self.tables() {
            page.table(&table);
        }
        for (name, figure) in self.plots() {
            page.plot(name, figure);
        }
        page.heading("Assumptions");
        for assumption in &self.explanation.assumptions {
            page.paragraph(assumption);
        }
        page.write(folder).map(drop)
    }

    fn tables(&self) -> impl Iterator<Item = Table> {
        let listings = match &self.figures {
            Figures::Outcome(outcome) => summary::tables(&outcome.summary),
            Figures::Stability(found, map) => stability::tables(found, *map == Map::Tabulated),
            Figures::Bounds(found) => vec![bounds::table(&found.flows)],
            Figures::Modes(found) => vec![modes::table(found).into()],
        };
        listings
            .into_iter()
            .map(|listing| listing.into_table(&self.json_name))
    }

    fn plots(&self) -> Plots {
        match &self.figures {
            Figures::Outcome(outcome) => summary::plots(outcome),
            Figures::Stability(found, _) => stability::plots(found),
            Figures::Bounds(found) => found.flows.first().map(bounds::plots).unwrap_or_default(),
            Figures::Modes(found) => vec![("modes", modes::figure(found))],
        }
    }
}

impl Serialize for Answer {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        match &self.figures {
            Figures::Outcome(outcome) => outcome.summary.serialize(to),
            Figures::Stability(found, _) => document(found).serialize(to),
            Figures::Bounds(found) => document(found).serialize(to),
            Figures::Modes(found) => document(found).serialize(to),
        }
    }
}

#[derive(Serialize)]
struct Document<'a, T> {
    format: u32,
    engine: &'static str,
    version: &'static str,
    #[serde(flatten)]
    figures: &'a T,
}

fn document<T>(figures: &T) -> Document<'_, T> {
    Document {
        format: FORMAT,
        engine: "analyze",
        version: env!("CARGO_PKG_VERSION"),
        figures,
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, to: &mut fmt::Formatter<'_>) -> fmt::Result {
        for table in self.tables().filter(|table| !table.is_empty()) {
            write!(to, "{}\n\n", table.to_string().trim_end())?;
        }
        for paragraph in &self.explanation.meaning {
            write!(to, "{}\n\n", wrapped(paragraph, ""))?;
        }
        to.write_str("This assumes:")?;
        for assumption in &self.explanation.assumptions {
            write!(to, "\n- {}", wrapped(assumption, "  "))?;
        }
        Ok(())
    }
}

fn wrapped(paragraph: &str, indent: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in paragraph.split_whitespace() {
        match lines.last_mut() {
            Some(line) if indent.len() + line.len() + word.len() < LINE_WIDTH => {
                *line += &format!(" {word}")
            }
            _ => lines.push(word.to_owned()),
        }
    }
    lines.join(&format!("\n{indent}"))
}

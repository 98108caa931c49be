//! A trace as CSV files, one row per flow or link and time.

use std::{
    collections::{BTreeMap, HashMap},
    fs::File,
    io::{self, BufRead, BufReader, Cursor},
    marker::PhantomData,
    path::{Path, PathBuf},
};

use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::{
    Error, Result, error, fail,
    summary::Summary,
    text,
    trace::{
        FlowRow, FlowTrace, LinkRow, LinkTrace, Observation, StateRow, Trace, Variable, series_name,
    },
};

/// A larger file cannot have been through a spreadsheet, so it is streamed and not decoded.
const SPREADSHEET_BYTES: u64 = 128_000_000;
/// A recording of every ACK can outgrow the memory. About this much of it is kept, evenly spread.
const KEPT_BYTES: u64 = 256_000_000;

/// A kind of row, with its file and the name of the column that numbers its owner.
pub trait Row: Serialize + DeserializeOwned + Default {
    const FILE: &'static str;
    const OWNER: &'static str = "flow";
}

impl Row for FlowRow {
    const FILE: &'static str = "flows.csv";
}

impl Row for StateRow {
    const FILE: &'static str = "states.csv";
}

impl Row for LinkRow {
    const FILE: &'static str = "links.csv";
    const OWNER: &'static str = "link";
}

#[derive(Default, Serialize, Deserialize)]
struct DelayRow {
    delay_s: f64,
    packets: f64,
}

impl Row for DelayRow {
    const FILE: &'static str = "delays.csv";
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct VariableRow {
    variable: String,
    time_s: f64,
    value: f64,
}

impl Row for VariableRow {
    const FILE: &'static str = "variables.csv";
    const OWNER: &'static str = "series";
}

/// Writes one of a result's CSV files row by row, for a series too long to hold.
#[derive(Debug)]
pub struct SeriesWriter<R> {
    csv: csv::Writer<File>,
    row: PhantomData<R>,
}

impl<R: Row> SeriesWriter<R> {
    /// Starts the file in `folder`, with its header.
    pub fn create(folder: &Path) -> io::Result<Self> {
        let mut builder = csv::WriterBuilder::new();
        let mut csv = builder
            .has_headers(false)
            .buffer_capacity(1 << 16)
            .from_path(folder.join(R::FILE))?;
        csv.write_record(columns::<R>()?)?;
        Ok(Self {
            csv,
            row: PhantomData,
        })
    }

    /// Adds a row of the flow or link at `index` in the summary.
    pub fn write(&mut self, index: usize, name: &str, row: &R) -> io::Result<()> {
        Ok(self.csv.serialize((index + 1, text::csv_cell(name), row))?)
    }

    /// Writes out what is buffered.
    pub fn finish(mut self) -> io::Result<()> {
        self.csv.flush()
    }
}

/// Writes flows' own variables as they arrive. It makes no file until there is a value.
#[derive(Debug)]
pub struct VariableWriter {
    folder: PathBuf,
    writer: Option<SeriesWriter<VariableRow>>,
    /// Each series' number and latest row, by its flow, name and unit.
    series: HashMap<(usize, &'static str, u8), (usize, VariableRow)>,
}

impl VariableWriter {
    /// A writer into the result in `folder`.
    pub fn new(folder: &Path) -> Self {
        Self {
            folder: folder.to_owned(),
            writer: None,
            series: HashMap::new(),
        }
    }

    /// Adds what is known of the flow at `index` in the summary.
    pub fn write(
        &mut self,
        index: usize,
        name: &str,
        time_s: f64,
        observation: &Observation,
    ) -> io::Result<()> {
        for (variable, value) in observation.values() {
            let writer = match &mut self.writer {
                Some(writer) => writer,
                none => none.insert(SeriesWriter::create(&self.folder)?),
            };
            let next = self.series.len();
            let series = self
                .series
                .entry((index, variable.name, variable.unit as u8));
            let (number, row) = series.or_insert_with(|| {
                let variable = series_name(variable);
                (
                    next,
                    VariableRow {
                        variable,
                        time_s,
                        value,
                    },
                )
            });
            (row.time_s, row.value) = (time_s, value);
            writer.write(*number, name, row)?;
        }
        Ok(())
    }

    /// Writes out what is buffered.
    pub fn finish(self) -> io::Result<()> {
        self.writer.map_or(Ok(()), SeriesWriter::finish)
    }
}

fn columns<R: Row>() -> serde_json::Result<Vec<String>> {
    let fields = serde_json::to_value(R::default())?;
    let fields = fields
        .as_object()
        .into_iter()
        .flat_map(|fields| fields.keys().cloned());
    Ok([R::OWNER, "name"]
        .map(str::to_owned)
        .into_iter()
        .chain(fields)
        .collect())
}

pub(super) fn write(folder: &Path, trace: &Trace) -> io::Result<()> {
    let flows = || trace.flows.iter();
    write_all(
        folder,
        flows().map(|flow| (&flow.name, flow.rows.iter().cloned())),
    )?;
    write_all(
        folder,
        flows().map(|flow| (&flow.name, flow.states.iter().cloned())),
    )?;
    write_all(
        folder,
        trace
            .links
            .iter()
            .map(|link| (&link.name, link.rows.iter().cloned())),
    )?;
    let delay = |(delay_s, packets)| DelayRow { delay_s, packets };
    write_all(
        folder,
        flows().map(|flow| (&flow.name, flow.delays_s.buckets().map(delay))),
    )?;
    let variables = trace.variables.iter().map(|each| {
        let row = |&(time_s, value): &(f64, f64)| VariableRow {
            variable: each.name.clone(),
            time_s,
            value,
        };
        (&each.owner, each.points.iter().map(row))
    });
    write_all(folder, variables)
}

/// Writes no file where there is no row.
fn write_all<'a, R: Row>(
    folder: &Path,
    owners: impl Iterator<Item = (&'a String, impl Iterator<Item = R>)>,
) -> io::Result<()> {
    let rows = owners
        .enumerate()
        .flat_map(|(at, (name, rows))| rows.map(move |row| (at, name, row)));
    let mut rows = rows.peekable();
    if rows.peek().is_none() {
        return Ok(());
    }
    let mut writer = SeriesWriter::create(folder)?;
    rows.try_for_each(|(at, name, row)| writer.write(at, name, &row))?;
    writer.finish()
}

pub(super) fn read(folder: &Path, summary: &Summary) -> Result<Trace> {
    let flows = summary.flows.iter().map(|flow| FlowTrace {
        name: flow.name.clone(),
        cca: flow.cca.clone(),
        jitter_s: flow.jitter_s,
        completion_s: flow.completion_s,
        ..FlowTrace::default()
    });
    let links = summary.links.iter().map(|link| LinkTrace {
        name: link.name.clone(),
        rows: Vec::new(),
    });
    let (mut flows, mut links): (Vec<_>, Vec<_>) = (flows.collect(), links.collect());

    read_all(folder, |at, _, row| {
        flows.get_mut(at).map(|flow| flow.rows.push(row))
    })?;
    read_all(folder, |at, _, row| {
        links.get_mut(at).map(|link| link.rows.push(row))
    })?;
    read_all(folder, |at, _, row: DelayRow| {
        flows
            .get_mut(at)
            .map(|flow| flow.delays_s.add(row.delay_s, row.packets))
    })?;

    let stride = 1 + size_bytes(&folder.join(StateRow::FILE)) / KEPT_BYTES;
    let mut seen = vec![0_u64; flows.len()];
    read_all(folder, |at, _, row: StateRow| {
        let states = &mut flows.get_mut(at)?.states;
        if seen[at].is_multiple_of(stride)
            || states.last().is_some_and(|last| last.phase != row.phase)
        {
            states.push(row);
        }
        seen[at] += 1;
        Some(())
    })?;

    let stride = 1 + size_bytes(&folder.join(VariableRow::FILE)) / KEPT_BYTES;
    let mut variables = BTreeMap::new();
    read_all(folder, |at, owner, row: VariableRow| {
        let owner = || owner.strip_prefix('\'').unwrap_or(owner).to_owned();
        let new = || Variable {
            owner: owner(),
            name: row.variable,
            points: Vec::new(),
        };
        let (seen, variable) = variables.entry(at).or_insert_with(|| (0_u64, new()));
        if seen.is_multiple_of(stride) {
            variable.points.push((row.time_s, row.value));
        }
        *seen += 1;
        Some(())
    })?;
    Ok(Trace {
        flows,
        links,
        variables: variables.into_values().map(|(_, it)| it).collect(),
    })
}

fn size_bytes(path: &Path) -> u64 {
    path.metadata().map_or(0, |metadata| metadata.len())
}

/// Hands each row to `keep` with its owner's index and name. `keep` refuses an unknown owner.
fn read_all<R: Row>(folder: &Path, keep: impl FnMut(usize, &str, R) -> Option<()>) -> Result<()> {
    let path = folder.join(R::FILE);
    if !path.exists() {
        return Ok(());
    }
    let read = if size_bytes(&path) <= SPREADSHEET_BYTES {
        read_rows(Cursor::new(text::read(&path, SPREADSHEET_BYTES)?), keep)
    } else {
        File::open(&path)
            .map_err(damaged)
            .and_then(|file| read_rows(BufReader::new(file), keep))
    };
    read.map_err(|error| error.at(path.display()))
}

fn damaged(error: impl std::fmt::Display) -> Error {
    Error::invalid(error.to_string())
}

fn read_rows<R: Row>(
    mut input: impl BufRead,
    mut keep: impl FnMut(usize, &str, R) -> Option<()>,
) -> Result<()> {
    let start = input.fill_buf().map_err(damaged)?;
    let delimiter = start
        .iter()
        .copied()
        .find(|byte| b",;\t|".contains(byte))
        .unwrap_or(b',');
    let mut csv = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .trim(csv::Trim::Headers)
        .from_reader(input);
    let header = csv.headers().map_err(damaged)?.clone();
    let wanted = columns::<R>().map_err(damaged)?;
    let place = |name: &String| {
        let missing = || {
            error!(
                Invalid,
                "the first line has no column `{name}`";
                "it should read {}", wanted.join(",")
            )
        };
        header
            .iter()
            .position(|column| column == name)
            .ok_or_else(missing)
    };
    let places: Vec<usize> = wanted.iter().map(place).collect::<Result<_, _>>()?;

    for record in csv.records() {
        let mut record = record.map_err(damaged)?;
        if record.iter().all(str::is_empty) {
            continue;
        }
        let line = record.position().map_or(0, csv::Position::line);
        let name = record[places[1]].to_owned();
        if delimiter != b',' {
            record = record.iter().map(|cell| cell.replace(',', ".")).collect();
        }
        let row = record
            .deserialize(Some(&header))
            .map_err(|error| damaged(error).at(format!("line {line}")))?;
        let owner = &record[places[0]];
        let index = owner
            .parse::<usize>()
            .ok()
            .and_then(|number| number.checked_sub(1));
        if index.and_then(|index| keep(index, &name, row)).is_none() {
            fail!(
                Invalid,
                "line {line}: the summary has no {} number `{owner}`",
                R::OWNER
            );
        }
    }
    Ok(())
}

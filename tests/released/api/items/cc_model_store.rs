//! `cc_model::store`
#![cfg_attr(rustfmt, rustfmt::skip)]

use cc_model::scenario::Scenario;
use cc_model::store::{
    Draft, PREDICTED, Replace, SUMMARY, SeriesWriter, folder_of, read, read_summary, write,
    write_scenario,
};
use cc_model::summary::Summary;
use cc_model::trace::{FlowRow, LinkRow, StateRow};
use cc_model::{BadInput, Outcome};
use std::fmt::Debug;
use std::path::{Path, PathBuf};

const _: &str = SUMMARY;
const _: &str = PREDICTED;
const _: fn(&Path, &Outcome) -> std::io::Result<()> = write;
const _: fn(&Path, &Scenario) -> std::io::Result<PathBuf> = write_scenario;
const _: fn(&Path) -> &Path = folder_of;
const _: fn(&Path) -> Result<Outcome, BadInput> = read;
const _: fn(&Path) -> Result<Summary, BadInput> = read_summary;

implements!(Draft: Debug + Shareable + Unwinds);
const _: fn(&Path, Replace) -> Result<(), BadInput> = Draft::check;
const _: fn(&Path, Replace) -> std::io::Result<Draft> = Draft::new;
const _: fn(&Draft) -> &Path = Draft::path;
const _: fn(Draft) -> std::io::Result<()> = Draft::publish;

fieldless_enum!(Replace { Never, EarlierResult });
implements!(Replace: Clone + Copy + Debug + PartialEq + Eq + Shareable + Unwinds);

implements!(SeriesWriter<StateRow>: Debug + Shareable + Unwinds);
const _: fn(&Path) -> std::io::Result<SeriesWriter<FlowRow>> = SeriesWriter::create;
const _: fn(&Path) -> std::io::Result<SeriesWriter<LinkRow>> = SeriesWriter::create;
const _: fn(&Path) -> std::io::Result<SeriesWriter<StateRow>> = SeriesWriter::create;
const _: fn(&mut SeriesWriter<FlowRow>, usize, &str, &FlowRow) -> std::io::Result<()> =
    SeriesWriter::write;
const _: fn(&mut SeriesWriter<LinkRow>, usize, &str, &LinkRow) -> std::io::Result<()> =
    SeriesWriter::write;
const _: fn(&mut SeriesWriter<StateRow>, usize, &str, &StateRow) -> std::io::Result<()> =
    SeriesWriter::write;
const _: fn(SeriesWriter<FlowRow>) -> std::io::Result<()> = SeriesWriter::finish;
const _: fn(SeriesWriter<LinkRow>) -> std::io::Result<()> = SeriesWriter::finish;
const _: fn(SeriesWriter<StateRow>) -> std::io::Result<()> = SeriesWriter::finish;

//! Reads a scenario file.

mod fields;
mod flow;
mod keys;
mod line;
mod link;
mod pipe;
mod queue;
mod reader;
mod size;
pub mod syntax;

pub use reader::Reader;

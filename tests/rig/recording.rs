//! Recordings on disk: gzipped text, with a line for each column.
//!
//! A line has the column's name and then each call's difference from the one before, which packs
//! several times smaller than a table of the values.

use std::{
    fs::File,
    io::{Write, read_to_string},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use flate2::{Compression, read::GzDecoder, write::GzEncoder};

use super::call::{COLUMNS, Call, Column};

const FORMAT: &str = "format 2";
/// It lacks the last column, [`Column::JiffiesAfter`].
const FORMAT_1: &str = "format 1";

pub fn path(algorithm: &str, case: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/recordings");
    folder.join(format!("{algorithm}-{case}.txt.gz"))
}

pub fn write(path: &Path, calls: &[Call]) -> Result<()> {
    let mut text = format!(
        "{FORMAT}, Linux {}\n",
        nix::sys::utsname::uname()?.release().display()
    );
    for &column in COLUMNS {
        text += &format!("{column:?}");
        let mut last = 0;
        for call in calls {
            text += &format!(" {}", call[column].wrapping_sub(last));
            last = call[column];
        }
        text.push('\n');
    }
    let mut file = GzEncoder::new(File::create(path)?, Compression::best());
    file.write_all(text.as_bytes())?;
    file.finish()?;
    Ok(())
}

pub fn read(path: &Path) -> Result<Vec<Call>> {
    let text = read_to_string(GzDecoder::new(File::open(path)?))?;
    let mut lines = text.lines();
    let format = lines.next().and_then(|line| line.split(',').next());
    let is_first = format == Some(FORMAT_1);
    ensure!(is_first || format == Some(FORMAT), "it is not of {FORMAT}");
    let mut calls = Vec::new();
    for &column in &COLUMNS[..COLUMNS.len() - usize::from(is_first)] {
        let line = lines
            .next()
            .and_then(|line| line.strip_prefix(&format!("{column:?} ")));
        let steps: Vec<_> = line
            .with_context(|| format!("it lacks {column:?}"))?
            .split(' ')
            .collect();
        calls.resize(steps.len(), Call([0; _]));
        let mut value = 0_i64;
        for (call, step) in calls.iter_mut().zip(steps) {
            value = value.wrapping_add(step.parse()?);
            call[column] = value;
        }
    }
    for call in calls.iter_mut().filter(|_| is_first) {
        call[Column::JiffiesAfter] = call[Column::Jiffies];
    }
    Ok(calls)
}

//! Traces a refusal of the verifier's to a line of the user's crate, and says which rule it breaks.

use aya_obj::{Function, Object, generated::bpf_line_info};

use super::error::Error;
use crate::crates::FOLDER_MARK;

/// `line_col` holds the line above this many bits of column.
const COLUMN_BITS: u32 = 10;

/// Words of the verifier's, and the rule behind them.
const RULES: [(&[&str], &str); 3] = [
    (
        &["infinite loop", "back-edge", "too large", "too complex"],
        "a loop must have a small constant bound",
    ),
    (
        &[
            "variable offset",
            "var_off",
            "unbounded memory access",
            "variable ptr_",
        ],
        "an array in the state takes only constant indices",
    ),
    (
        &["stack"],
        "the kernel has 512 bytes of stack, so keep large values out of local variables",
    ),
];

/// `error` with the last line of the crate that the verifier walked, if `function` is of a crate.
pub(super) fn on_line(error: Error, object: &Object, function: &Function) -> Error {
    let Error::Refused { cause, log, .. } = &error else {
        return error;
    };
    let types = object
        .btf
        .as_ref()
        .map(|btf| btf.to_bytes())
        .unwrap_or_default();
    let lines = &function.line_info.line_info;
    let mut walked = log.lines().rev().filter_map(instruction);
    let Some(place) = walked.find_map(|at| place_in_crate(lines, &types, at)) else {
        return error;
    };
    // The verdict may take two lines.
    let verdict = Vec::from_iter(
        log.lines()
            .rev()
            .take(3)
            .filter(|it| instruction(it).is_none()),
    )
    .join(" ");
    let rule = RULES.iter().find(|(words, _)| {
        words
            .iter()
            .any(|it| cause.contains(it) || verdict.contains(it))
    });
    let rule = rule.map_or_else(|| cause.clone(), |(_, rule)| (*rule).to_owned());
    Error::BreaksRule { place, rule }
}

/// The number in a line of the log such as `12: (07) r1 += 1`.
fn instruction(line: &str) -> Option<u32> {
    line.split_once(": (")?.0.parse().ok()
}

fn place_in_crate(lines: &[bpf_line_info], types: &[u8], instruction: u32) -> Option<String> {
    let before = lines.iter().filter(|line| line.insn_off <= instruction);
    let line = before.max_by_key(|line| line.insn_off)?;
    let (_, file) = string(types, line.file_name_off)?.split_once(FOLDER_MARK)?;
    let number = Some(line.line_col >> COLUMN_BITS).filter(|&number| number > 0)?;
    Some(format!("{}:{number}", file.trim_start_matches('/')))
}

/// A string of a BTF section, whose header has its own length at byte 4 and their offset at 16.
fn string(types: &[u8], offset: u32) -> Option<&str> {
    let word = |at: usize| Some(u32::from_le_bytes(*types.get(at..)?.first_chunk()?) as usize);
    let rest = types.get(word(4)? + word(16)? + offset as usize..)?;
    std::ffi::CStr::from_bytes_until_nul(rest)
        .ok()?
        .to_str()
        .ok()
}

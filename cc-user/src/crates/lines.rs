//! The source lines of a BPF function's instructions.

use aya_obj::{Function, Object, generated::bpf_line_info};

use super::workspace::FOLDER_MARK;

/// `line_col` holds the line above this many bits of column.
const COLUMN_BITS: u32 = 10;

/// Empty for an object that was built without line tables, as ours are.
pub(crate) struct Lines<'a> {
    table: &'a [bpf_line_info],
    btf: Vec<u8>,
}

impl<'a> Lines<'a> {
    pub(crate) fn of(object: &Object, function: &'a Function) -> Self {
        let btf = object.btf.as_ref().map(|btf| btf.to_bytes());
        Self {
            table: &function.line_info.line_info,
            btf: btf.unwrap_or_default(),
        }
    }

    /// The file and the line, which is 0 for code that the compiler merged from several.
    fn at(&self, instruction: u32) -> Option<(&str, u32)> {
        let before = self
            .table
            .iter()
            .filter(|line| line.insn_off <= instruction);
        let line = before.max_by_key(|line| line.insn_off)?;
        Some((
            self.string(line.file_name_off)?,
            line.line_col >> COLUMN_BITS,
        ))
    }

    /// The same if it is in the user's crate, with the file's path within that.
    pub(crate) fn in_crate(&self, instruction: u32) -> Option<(&str, u32)> {
        let (file, line) = self.at(instruction).filter(|(_, line)| *line > 0)?;
        Some((
            file.split_once(FOLDER_MARK)?.1.trim_start_matches('/'),
            line,
        ))
    }

    /// BTF's header has its own length at byte 4, and the offset of the strings at 16.
    fn string(&self, offset: u32) -> Option<&str> {
        let word =
            |at: usize| Some(u32::from_le_bytes(*self.btf.get(at..)?.first_chunk()?) as usize);
        let rest = self.btf.get(word(4)? + word(16)? + offset as usize..)?;
        std::ffi::CStr::from_bytes_until_nul(rest)
            .ok()?
            .to_str()
            .ok()
    }
}

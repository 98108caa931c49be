//! Finds where a BPF object can panic, which the kernel would refuse in words of its own.
//!
//! The panic handler reads its `Location`, so each path to it that the optimizer could not rule
//! out leaves one in the object's constants: a pointer to a file's name, a length, a line and a
//! column.

use std::collections::BTreeSet;

use object::{Object, ObjectSection, ObjectSymbol, RelocationTarget};

/// The file and line of each possible panic.
pub(super) fn places(elf: &[u8]) -> BTreeSet<(String, u32)> {
    let Ok(file) = object::File::parse(elf) else {
        return BTreeSet::new();
    };
    let is_constant = |name: &str| name.starts_with(".rodata") || name.starts_with(".data.rel");
    let sections = file
        .sections()
        .filter(|section| section.name().is_ok_and(is_constant));
    let mut places = BTreeSet::new();
    for section in sections {
        let data = section.data().unwrap_or_default();
        places.extend(section.relocations().filter_map(|(at, relocation)| {
            location(&file, data.get(at as usize..)?, relocation.target())
        }));
    }
    places
}

/// Reads `data` as a `Location` whose pointer is relative to `target`.
fn location(file: &object::File, data: &[u8], target: RelocationTarget) -> Option<(String, u32)> {
    let RelocationTarget::Symbol(symbol) = target else {
        return None;
    };
    let symbol = file.symbol_by_index(symbol).ok()?;
    let names = file
        .section_by_index(symbol.section_index()?)
        .ok()?
        .data()
        .ok()?;
    let (offset, data) = data.split_first_chunk()?;
    let (length, data) = data.split_first_chunk()?;
    let start = symbol.address().checked_add(u64::from_le_bytes(*offset))?;
    let name = names
        .get(start as usize..)?
        .get(..u64::from_le_bytes(*length) as usize)?;
    let name = std::str::from_utf8(name)
        .ok()
        .filter(|name| name.ends_with(".rs"))?;
    Some((name.to_owned(), u32::from_le_bytes(*data.first_chunk()?)))
}

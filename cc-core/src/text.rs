//! Text as people save and type it.

use std::{fs::File, io::Read, path::Path};

use crate::{Result, error, fail, units};

/// Reads a file of at most `limit_bytes`.
pub fn read_bytes(path: &Path, limit_bytes: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(limit_bytes + 1).read_to_end(&mut bytes))
        .map_err(|error| error!(Invalid, "cannot read {}: {error}", path.display()))?;
    if bytes.len() as u64 > limit_bytes {
        let limit = units::show_bytes(limit_bytes as f64);
        fail!(
            TooLarge,
            "{} is larger than the limit of {limit}",
            path.display()
        );
    }
    Ok(bytes)
}

/// Reads and [`decode`]s a text file of at most `limit_bytes`.
pub fn read(path: &Path, limit_bytes: u64) -> Result<String> {
    decode(read_bytes(path, limit_bytes)?).map_err(|error| error.at(path.display()))
}

/// Decodes UTF-8, UTF-16 or Windows-1252, drops a byte-order mark and makes every line end `\n`.
pub fn decode(bytes: Vec<u8>) -> Result<String> {
    let mut text = match bytes.as_slice() {
        // Without a mark, the zero half of a first ASCII character gives UTF-16 away.
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(&bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(&bytes, u16::from_be_bytes)?,
        _ => String::from_utf8(bytes).unwrap_or_else(|error| windows_1252(error.as_bytes())),
    };
    if text.starts_with('\u{feff}') {
        text.remove(0);
    }
    // DOS editors end a file with Ctrl-Z.
    text.truncate(text.trim_end_matches(['\u{1a}', '\0']).len());
    if text.contains('\0') {
        fail!(Invalid, "this is binary data, not text");
    }
    if text.contains('\r') {
        text = unix_line_ends(text);
    }
    Ok(text)
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String> {
    char::decode_utf16(bytes.as_chunks().0.iter().copied().map(unit))
        .collect::<Result<_, _>>()
        .map_err(
            |_| error!(Invalid, "the text starts as UTF-16 but is damaged"; "save it as UTF-8"),
        )
}

fn windows_1252(bytes: &[u8]) -> String {
    // The rest of the code page coincides with Unicode.
    const FROM_0X80: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";
    let special = |byte: u8| FROM_0X80.chars().nth(byte.checked_sub(0x80)?.into());
    let decoded = |&byte: &u8| special(byte).unwrap_or(char::from(byte));
    bytes.iter().map(decoded).collect()
}

/// Works in place, since a log can be hundreds of megabytes.
fn unix_line_ends(text: String) -> String {
    let mut bytes = text.into_bytes();
    let mut after_return = false;
    bytes.retain_mut(|byte| {
        let keep = !(after_return && *byte == b'\n');
        after_return = *byte == b'\r';
        if after_return {
            *byte = b'\n';
        }
        keep
    });
    // Only ASCII was touched, so the bytes are still UTF-8.
    String::from_utf8(bytes).unwrap_or_default()
}

/// A name without its case and punctuation, so that `Red-Linear` and `red_linear` are equal.
pub fn fold(name: &str) -> String {
    let kept = name.chars().filter(|c| c.is_alphanumeric() || *c == '+');
    kept.flat_map(char::to_lowercase).collect()
}

/// The way out of an unknown `name`: the closest of `known`, or else all of them.
pub fn suggest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    /// Comparing two names takes the product of their lengths, in time and in memory.
    const LONGEST_BYTES: usize = 1000;
    const MOST_LISTED: usize = 100;

    let known: Vec<&str> = known.into_iter().collect();
    let name = fold(name);
    let closest = known
        .iter()
        .filter(|known| name.len().max(known.len()) <= LONGEST_BYTES)
        .map(|known| (strsim::damerau_levenshtein(&name, &fold(known)), known))
        .min_by_key(|(edits, _)| *edits)
        .filter(|(edits, _)| *edits <= (name.chars().count() / 3).max(1));
    match closest {
        Some((_, known)) => format!("did you mean `{known}`?"),
        None if known.is_empty() => "there are none".to_owned(),
        None if known.len() > MOST_LISTED => {
            format!("use one of: {}, ...", known[..MOST_LISTED].join(", "))
        }
        None => format!("use one of: {}", known.join(", ")),
    }
}

/// `count` with its noun, such as `1 flow` or `2 flows`.
pub fn counted(count: impl TryInto<u64>, noun: &str) -> String {
    match count.try_into().unwrap_or(u64::MAX) {
        1 => format!("1 {noun}"),
        count => format!("{count} {noun}s"),
    }
}

/// `text` as a CSV cell that a spreadsheet will not run as a formula.
pub fn csv_cell(text: &str) -> String {
    if text.starts_with(['=', '+', '-', '@', '\t', '\r', '\'']) {
        format!("'{text}")
    } else {
        text.to_owned()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn encodings_and_line_ends_read_alike() {
        let saved = "é = “1”\r\nb\rc\n";
        let marked = format!("\u{feff}{saved}");
        let little = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big = marked.encode_utf16().flat_map(u16::to_be_bytes).collect();
        let windows = b"\xe9 = \x931\x94\r\nb\rc\n".to_vec();
        for bytes in [saved.into(), marked.into(), little, big, windows] {
            assert_eq!(decode(bytes).unwrap(), "é = “1”\nb\nc\n");
        }
    }

    #[test]
    fn binary_data_is_refused() {
        assert!(decode(b"\x7fELF\x02\0\0\x01".to_vec()).is_err());
    }

    #[test]
    fn a_near_miss_is_named_and_a_far_one_gets_the_list() {
        assert_eq!(suggest("dealy", ["rate", "delay"]), "did you mean `delay`?");
        assert_eq!(suggest("x", ["rate", "delay"]), "use one of: rate, delay");
    }

    #[test]
    fn formulas_stay_text() {
        assert_eq!(csv_cell("=1+1"), "'=1+1");
        assert_eq!(csv_cell("bbr1"), "bbr1");
    }
}

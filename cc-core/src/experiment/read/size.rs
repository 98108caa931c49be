//! Refuses TOML that is too large to parse. The parser takes some 250 bytes for each value.

use super::line::line_of;
use crate::{Result, experiment::limits, fail};

/// The fewest bytes a value that the scenario of a stored result has. That file spells out every
/// flow, so it may be larger than [`limits::FILE_BYTES`].
const STORED_BYTES_PER_VALUE: usize = 5;

/// Counts the marks that start a value or a line. Syntax is left to the parser.
pub(super) fn check(source: &str) -> Result<()> {
    let most = limits::VALUES.max(source.len() / STORED_BYTES_PER_VALUE);
    let bytes = source.as_bytes();
    // The commas so far of each list or inline table that is open.
    let mut open: Vec<usize> = Vec::new();
    let (mut at, mut values) = (0, 0);
    while let Some(&byte) = bytes.get(at) {
        match byte {
            b'[' | b'{' => open.push(0),
            b']' | b'}' => drop(open.pop()),
            b',' => open.last_mut().into_iter().for_each(|commas| *commas += 1),
            _ => {}
        }
        if open
            .last()
            .is_some_and(|&commas| commas > limits::LIST_VALUES)
        {
            fail!(
                TooLarge,
                "line {}: the list has more than the limit of {} values",
                line_of(source, at), limits::LIST_VALUES;
                "shorten it"
            );
        }
        values += usize::from(b"[{,.\n".contains(&byte));
        if values > most {
            fail!(
                TooLarge,
                "the file has more than the limit of {most} values and lines";
                "use `count` for flows that are alike, and a `trace` for a rate that changes often"
            );
        }
        at += token_length(&bytes[at..]);
    }
    Ok(())
}

/// The length of the comment or string that `rest` starts with, or else 1.
fn token_length(rest: &[u8]) -> usize {
    let quotes = match rest {
        [b'#', ..] => return rest.iter().take_while(|&&byte| byte != b'\n').count(),
        [b'"', b'"', b'"', ..] | [b'\'', b'\'', b'\'', ..] => &rest[..3],
        [b'"' | b'\'', ..] => &rest[..1],
        _ => return 1,
    };
    let mut at = quotes.len();
    while let Some(&byte) = rest.get(at) {
        if byte == b'\n' && quotes.len() == 1 {
            return at;
        }
        if rest[at..].starts_with(quotes) {
            // A string of several lines may end with quotes of its own.
            let run = rest[at..].iter().take_while(|&&next| next == byte);
            return at + run.take(2 * quotes.len() - 1).count();
        }
        at += 1 + usize::from(byte == b'\\' && quotes[0] == b'"');
    }
    rest.len()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_list_and_many_short_ones_are_refused() {
        let list = |values| format!("[{}],", "1,".repeat(values));
        assert!(check(&list(limits::LIST_VALUES)).is_ok());
        let long = format!("a = '''x''''\nb = {}", list(limits::LIST_VALUES + 1));
        assert!(
            check(&long)
                .unwrap_err()
                .to_string()
                .starts_with("line 2: the list")
        );
        let many = list(1000).repeat(limits::VALUES / 1000);
        assert!(
            check(&many)
                .unwrap_err()
                .to_string()
                .contains("values and lines")
        );
    }

    #[test]
    fn strings_and_comments_hold_no_values() {
        let commas = ",".repeat(limits::LIST_VALUES + 1);
        for (before, after) in [("#", "\n"), ("\"\\\"", "\""), ("'''\n'", "'''")] {
            assert!(check(&format!("a = [{before}{commas}{after}]")).is_ok());
        }
    }
}

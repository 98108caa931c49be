//! Places in a file.

/// The line, counted from 1, that holds byte `offset` of `source`.
pub fn line_of(source: &str, offset: usize) -> usize {
    1 + source
        .bytes()
        .take(offset)
        .filter(|&byte| byte == b'\n')
        .count()
}

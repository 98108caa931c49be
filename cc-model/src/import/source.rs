//! From a file to its text, within a bounded size.

use std::{io::Read, path::Path};

use cc_core::{Result, fail, text, units};
use flate2::read::MultiGzDecoder;

/// Holds for a file and for what it decompresses to. Twice this is about the most memory needed.
const LIMIT_BYTES: u64 = 256_000_000;

const GZIP: &[u8] = b"\x1f\x8b";
/// Containers that we do not open: their first bytes, and the command that does.
const ARCHIVES: [(&[u8], &str); 4] = [
    (b"BZh", "bunzip2"),
    (b"\xfd7zXZ", "unxz"),
    (b"\x28\xb5\x2f\xfd", "unzstd"),
    (b"PK\x03\x04", "unzip, or save the spreadsheet as CSV"),
];

pub(super) fn read(path: &Path) -> Result<Vec<u8>> {
    let stdin = path == Path::new("-");
    text::read_bytes(
        if stdin { Path::new("/dev/stdin") } else { path },
        LIMIT_BYTES,
    )
}

pub(super) fn decode(mut bytes: Vec<u8>, warnings: &mut Vec<String>) -> Result<String> {
    if bytes.starts_with(GZIP) {
        bytes = gunzip(&bytes, LIMIT_BYTES, warnings)?;
    }
    if let Some((_, way_out)) = ARCHIVES.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        fail!(Invalid, "only gzip is decompressed"; "unpack this file first with {way_out}");
    }
    text::decode(bytes)
}

fn gunzip(packed: &[u8], limit: u64, warnings: &mut Vec<String>) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let read = MultiGzDecoder::new(packed)
        .take(limit + 1)
        .read_to_end(&mut bytes);
    if bytes.len() as u64 > limit {
        let limit = units::show_bytes(limit as f64);
        fail!(TooLarge, "it decompresses to more than the limit of {limit}"; "split it");
    }
    match read {
        Ok(_) => {}
        // What precedes a cut is sound, which cannot be said after a wrong checksum.
        Err(error) if error.kind() == std::io::ErrorKind::UnexpectedEof && !bytes.is_empty() => {
            warnings.push("the gzip data is cut short; the part before the cut is used".into());
        }
        Err(error) => fail!(Invalid, "the gzip data is damaged ({error})"; "copy the file again"),
    }
    Ok(bytes)
}

#[cfg(test)]
pub(super) mod tests {
    use std::io::Write;

    use super::*;

    pub(crate) fn gzip(bytes: &[u8]) -> Vec<u8> {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(bytes).unwrap();
        encoder.finish().unwrap()
    }

    #[test]
    fn the_limit_holds_after_decompression() {
        let packed = gzip(&[b' '; 100_000]);
        assert!(gunzip(&packed, 100_000, &mut vec![]).is_ok());
        let error = gunzip(&packed, 99_999, &mut vec![]).unwrap_err();
        assert!(error.to_string().contains("limit"), "{error}");
    }

    #[test]
    fn a_cut_is_a_warning_and_a_wrong_checksum_an_error() {
        let mut packed = gzip(b"some text");
        let mut warnings = vec![];
        let cut = gunzip(&packed[..packed.len() - 4], 100, &mut warnings).unwrap();
        assert_eq!((cut.as_slice(), warnings.len()), (&b"some text"[..], 1));
        let checksum = packed.len() - 8;
        packed[checksum] ^= 1;
        assert!(gunzip(&packed, 100, &mut warnings).is_err());
    }
}

//! The program in `api` stands for those that users wrote against the release, and they cannot be
//! edited to suit a change.

use std::{fs, io, path::Path};

use sha2::{Digest, Sha256};

/// In `api`: `find . -type f | LC_ALL=C sort | xargs sha256sum | sha256sum`
const DIGEST: &str = "847c767722808e16eeb628f88e166b804153677ba90fb40788018dc57e6f2faa";

fn files(root: &Path, folder: &str) -> io::Result<Vec<String>> {
    let mut found = Vec::new();
    for entry in fs::read_dir(root.join(folder))? {
        let entry = entry?;
        let path = format!("{folder}/{}", entry.file_name().display());
        if entry.file_type()?.is_dir() {
            found.extend(files(root, &path)?);
        } else {
            found.push(path);
        }
    }
    Ok(found)
}

#[test]
fn the_released_program_is_unedited() -> io::Result<()> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/released/api");
    let mut paths = files(&root, ".")?;
    paths.sort();
    let mut listing = Sha256::new();
    for path in paths {
        let digest = Sha256::digest(fs::read(root.join(&path))?);
        listing.update(format!("{digest:x}  {path}\n"));
    }
    assert_eq!(
        format!("{:x}", listing.finalize()),
        DIGEST,
        "a file in tests/released/api was edited, added or removed; undo that, and mend the library"
    );
    Ok(())
}

//! `api` and `cli` stand for the programs and scripts that users wrote against the release, and
//! those cannot be edited to suit a change.

use std::{fs, io, path::Path};

use sha2::{Digest, Sha256};

const API: &str = "847c767722808e16eeb628f88e166b804153677ba90fb40788018dc57e6f2faa";
const CLI: &str = "f7ac8fff3302ddf21cb4f656ffc8ceb1e690920af64fe1f51a144d01e97e58a7";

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

/// As this gives in the folder: `find . -type f | LC_ALL=C sort | xargs sha256sum | sha256sum`
fn digest(root: &Path) -> io::Result<String> {
    let mut paths = files(root, ".")?;
    paths.sort();
    let mut listing = Sha256::new();
    for path in paths {
        let digest = Sha256::digest(fs::read(root.join(&path))?);
        listing.update(format!("{digest:x}  {path}\n"));
    }
    Ok(format!("{:x}", listing.finalize()))
}

#[test]
fn what_is_released_is_unedited() -> io::Result<()> {
    let released = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/released");
    for (folder, expected) in [("api", API), ("cli", CLI)] {
        assert_eq!(
            digest(&released.join(folder))?,
            expected,
            "a file in tests/released/{folder} has changed; undo that, and mend the product"
        );
    }
    Ok(())
}

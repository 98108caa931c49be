//! A crate's source, read once, so that what is hashed is what is compiled.

use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
};

use cc_core::{Error, Result, error, fail, text};
use sha2::{Digest, Sha256};
use toml_edit::{DocumentMut, InlineTable, Item, value};

/// The contents of files, by their paths within a folder.
pub(super) type Files = BTreeMap<PathBuf, Vec<u8>>;

const MANIFEST: &str = "Cargo.toml";
/// A hundred times what all of the built-in algorithms take.
const LIMIT_BYTES: u64 = 32 << 20;
/// Only a loop of symbolic links or of dependencies goes deeper.
const MAX_DEPTH: u32 = 16;
/// The crate's name in a build, whatever it calls itself.
pub(super) const PACKAGE: &str = "algorithm";

#[derive(Debug)]
pub(super) struct Source {
    /// Absolute.
    pub(super) folder: PathBuf,
    /// What is compiled, with a manifest that takes `cc-common` from beside it.
    pub(super) files: Files,
    /// Of the manifest, `build.rs`, `src` and the same of each dependency that has a `path`.
    pub(super) hash: String,
    /// Where the crate's own manifest looks for `cc-common`.
    pub(super) kit_path: Option<String>,
}

impl Source {
    pub(super) fn read(folder: &Path) -> Result<Self> {
        let mut hash = Sha256::new();
        let (mut files, mut manifest) = read_package(folder, &mut hash, 0)?;
        if !files.contains_key(Path::new("src/lib.rs")) {
            fail!(Invalid, "{} has no src/lib.rs", folder.display(); "put the algorithm there");
        }
        let kit_path = manifest
            .get("dependencies")
            .and_then(|all| all.get("cc-common")?.get("path")?.as_str());
        let kit_path = kit_path.map(str::to_owned);
        adapt(&mut manifest).map_err(|error| error.at(folder.join(MANIFEST).display()))?;
        files.insert(MANIFEST.into(), manifest.to_string().into());
        // Documentation often includes it, and it changes no result.
        files.extend(fs::read(folder.join("README.md")).map(|text| ("README.md".into(), text)));
        Ok(Self {
            folder: folder.to_owned(),
            files,
            hash: short(hash),
            kit_path,
        })
    }
}

/// 64 bits tell apart more versions than anybody writes.
pub(super) fn short(hash: Sha256) -> String {
    format!("{:.16x}", hash.finalize())
}

pub(super) fn hash_files(files: &Files, hash: &mut Sha256) {
    for (name, contents) in files {
        hash.update(format!("{}\0{}\0", name.display(), contents.len()));
        hash.update(contents);
    }
}

/// Adds a package and its path dependencies to `hash`. The manifest that is returned has their
/// paths made absolute.
fn read_package(folder: &Path, hash: &mut Sha256, depth: u32) -> Result<(Files, DocumentMut)> {
    let path = folder.join(MANIFEST);
    if !path.is_file() {
        fail!(Invalid, "{} has no {MANIFEST}", folder.display(); "name the folder of a crate");
    }
    let text = text::read(&path, LIMIT_BYTES)?;
    let manifest = cc_core::experiment::syntax::document(&text);
    let mut manifest = manifest
        .map_err(|error| error.at(path.display()))?
        .into_mut();
    let mut files = Files::from([(MANIFEST.into(), text.as_bytes().into())]);
    for name in ["build.rs", "src"]
        .into_iter()
        .filter(|name| folder.join(name).exists())
    {
        add(folder, Path::new(name), &mut files, depth)?;
    }
    hash_files(&files, hash);
    for table in ["dependencies", "build-dependencies"] {
        let all = manifest.get_mut(table).and_then(Item::as_table_like_mut);
        for (name, dependency) in all.into_iter().flat_map(|all| all.iter_mut()) {
            let path = dependency
                .get("path")
                .and_then(Item::as_str)
                .map(|it| folder.join(it));
            if let Some(path) = path.filter(|_| name != "cc-common") {
                read_package(&path, hash, deeper(depth, &path)?)?;
                dependency["path"] = value(path.to_string_lossy().as_ref());
            }
        }
    }
    Ok((files, manifest))
}

fn deeper(depth: u32, path: &Path) -> Result<u32> {
    if depth >= MAX_DEPTH {
        fail!(Invalid, "{} leads in a circle", path.display());
    }
    Ok(depth + 1)
}

/// Adds a file, or all that is in a folder but for what editors leave there.
pub(super) fn add(root: &Path, name: &Path, files: &mut Files, depth: u32) -> Result<()> {
    let path = root.join(name);
    if !path.is_dir() {
        let used_bytes: usize = files.values().map(Vec::len).sum();
        let contents = text::read_bytes(&path, LIMIT_BYTES.saturating_sub(used_bytes as u64))?;
        files.insert(name.to_owned(), contents);
        return Ok(());
    }
    let unreadable = |cause| error!(Invalid, "cannot read {}: {cause}", path.display());
    for entry in fs::read_dir(&path).map_err(unreadable)? {
        let entry = entry.map_err(unreadable)?.file_name();
        if !matches!(entry.as_encoded_bytes(), [b'.' | b'#', ..] | [.., b'~']) {
            add(root, &name.join(entry), files, deeper(depth, &path)?)?;
        }
    }
    Ok(())
}

/// Keeps what the library needs to compile, under our name for it and with our `cc-common`.
fn adapt(manifest: &mut DocumentMut) -> Result<(), Error> {
    let Some(edition) = manifest
        .get("package")
        .map(|package| package.get("edition"))
    else {
        fail!(Invalid, "there is no [package]"; "name the folder of the algorithm's own crate");
    };
    let mut package = InlineTable::from_iter([("name", PACKAGE), ("version", "0.0.0")]);
    // One that a workspace sets is taken to be the present one.
    let edition = edition.map_or("2015", |edition| edition.as_str().unwrap_or("2024"));
    package.insert("edition", edition.into());
    manifest.retain(|key, _| ["dependencies", "build-dependencies", "features"].contains(&key));
    manifest["package"] = Item::Table(package.into_table());
    let kit = InlineTable::from_iter([("path", "../cc-common")]);
    let all = manifest.entry("dependencies").or_insert(toml_edit::table());
    let Some(all) = all.as_table_like_mut() else {
        fail!(Invalid, "`dependencies` is not a table");
    };
    all.insert("cc-common", value(kit));
    if let Some((name, _)) = all.iter().find(|(_, it)| it.get("workspace").is_some()) {
        fail!(
            Unsupported,
            "the dependency `{name}` comes from a workspace";
            "give its version or path here"
        );
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_hash_follows_all_that_is_compiled_and_nothing_else() {
        let root = tempfile::tempdir().unwrap();
        let write = |name: &str, text: &str| {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        };
        write(
            "a/Cargo.toml",
            "[package]\n[dependencies]\nb.path = '../b'\ncc-common.path = 'gone'",
        );
        write("a/src/lib.rs", "");
        write("b/Cargo.toml", "[package]");
        let hash = || Source::read(&root.path().join("a")).unwrap().hash;
        for (name, counts) in [
            ("a/scenario.toml", false),
            ("a/README.md", false),
            ("a/target/x.rs", false),
            ("a/src/.lib.rs.swp", false),
            ("a/src/lib.rs", true),
            ("a/src/deep/mod.rs", true),
            ("a/build.rs", true),
            ("b/src/lib.rs", true),
        ] {
            let before = hash();
            write(name, "changed");
            assert_eq!(hash() != before, counts, "{name}");
        }
    }
}

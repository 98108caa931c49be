//! A crate's source, read once, so that what is hashed is what is compiled.

use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
};

use cc_core::{Error, Result, error, experiment::syntax, fail, text};
use sha2::{Digest, Sha256};
use toml_edit::{DocumentMut, InlineTable, Item, value};

/// The contents of files, by their paths within a folder.
pub(super) type Files = BTreeMap<PathBuf, Vec<u8>>;

const MANIFEST: &str = "Cargo.toml";
/// A hundred times what all of the built-in algorithms take.
const LIMIT_BYTES: u64 = 32 << 20;
/// Only a loop of symbolic links goes deeper.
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
        let mut packages = Packages::default();
        let kit_path = packages.read(folder, Path::new(""))?;
        let Packages {
            mut files, hash, ..
        } = packages;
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

/// A crate and the dependencies that it has by `path`. Those are copied too: compiled where they
/// lie, they would count as changed only if their files' times said so.
#[derive(Default)]
struct Packages {
    files: Files,
    hash: Sha256,
    /// The folder of each dependency, and that of its copy.
    copies: BTreeMap<PathBuf, PathBuf>,
}

impl Packages {
    /// Adds the package in `folder` as `to`, and returns where it looks for `cc-common`.
    fn read(&mut self, folder: &Path, to: &Path) -> Result<Option<String>> {
        let path = folder.join(MANIFEST);
        if !path.is_file() {
            fail!(Invalid, "{} has no {MANIFEST}", folder.display(); "name the folder of a crate");
        }
        let in_manifest = |error: Error| error.at(path.display());
        let text = text::read(&path, LIMIT_BYTES)?;
        let mut manifest = syntax::document(&text).map_err(in_manifest)?.into_mut();
        let mut files = Files::from([(MANIFEST.into(), text.as_bytes().into())]);
        for name in ["build.rs", "src"]
            .into_iter()
            .filter(|name| folder.join(name).exists())
        {
            add(folder, Path::new(name), &mut files, 0)?;
        }
        hash_files(&files, &mut self.hash);
        let root = manifest
            .get("lib")
            .and_then(|lib| lib.get("path")?.as_str());
        let root = root.unwrap_or("src/lib.rs");
        if !files.contains_key(Path::new(root.trim_start_matches("./"))) {
            fail!(
                Invalid,
                "{} has no {root} within its `src`", folder.display();
                "put the library there"
            );
        }
        let kit = manifest
            .get("dependencies")
            .and_then(|all| all.get("cc-common")?.get("path"));
        let kit_path = kit.and_then(Item::as_str).map(str::to_owned);
        trim(&mut manifest, to == Path::new("")).map_err(in_manifest)?;
        // From the copy to the folder that holds the crate's and the kit's.
        let up = "../".repeat(1 + to.components().count());
        for table in ["dependencies", "build-dependencies"] {
            let all = manifest.get_mut(table).and_then(Item::as_table_like_mut);
            for (name, dependency) in all.into_iter().flat_map(|all| all.iter_mut()) {
                if name == "cc-common" {
                    *dependency =
                        value(InlineTable::from_iter([("path", format!("{up}cc-common"))]));
                } else if dependency.get("workspace").is_some() {
                    let error = error!(
                        Unsupported,
                        "the dependency `{name}` comes from a workspace";
                        "give its version or path here"
                    );
                    return Err(in_manifest(error));
                } else if let Some(its) = dependency.get("path").and_then(Item::as_str) {
                    let copy = self.dependency(&folder.join(its))?;
                    dependency["path"] = value(format!("{up}{PACKAGE}/{}", copy.display()));
                }
            }
        }
        files.insert(MANIFEST.into(), manifest.to_string().into());
        self.files.extend(
            files
                .into_iter()
                .map(|(name, contents)| (to.join(name), contents)),
        );
        Ok(kit_path)
    }

    /// Where the copy of the package in `folder` goes. One that several use is read once.
    fn dependency(&mut self, folder: &Path) -> Result<PathBuf> {
        let folder = folder.canonicalize().unwrap_or_else(|_| folder.to_owned());
        if let Some(copy) = self.copies.get(&folder) {
            return Ok(copy.clone());
        }
        let name = folder.file_name().unwrap_or_default().to_string_lossy();
        let copy = PathBuf::from(format!("dependency-{}-{name}", self.copies.len() + 1));
        self.copies.insert(folder.clone(), copy.clone());
        self.read(&folder, &copy)?;
        Ok(copy)
    }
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

/// Keeps what the library needs to compile, and refuses what would change it and is not kept.
fn trim(manifest: &mut DocumentMut, is_algorithm: bool) -> Result<()> {
    let Some(package) = manifest.get("package") else {
        fail!(Invalid, "there is no [package]"; "name the folder of the algorithm's own crate");
    };
    let others = [
        ("patch", manifest.get("patch")),
        ("target", manifest.get("target")),
        ("package.build", package.get("build")),
    ];
    if let Some((key, _)) = others.iter().find(|(_, item)| item.is_some()) {
        fail!(Unsupported, "cclab's build cannot honour `{key}`"; "remove it");
    }
    let setting = |key| package.get(key).and_then(Item::as_str);
    let name = setting("name").filter(|_| !is_algorithm).unwrap_or(PACKAGE);
    // One that a workspace sets is taken to be the present one.
    let edition = package
        .get("edition")
        .map_or("2015", |it| it.as_str().unwrap_or("2024"));
    let version = setting("version").unwrap_or("0.0.0");
    let package =
        InlineTable::from_iter([("name", name), ("version", version), ("edition", edition)]);
    manifest
        .retain(|key, _| ["lib", "dependencies", "build-dependencies", "features"].contains(&key));
    manifest["package"] = Item::Table(package.into_table());
    if is_algorithm && let Some(lib) = manifest.get_mut("lib").and_then(Item::as_table_like_mut) {
        lib.remove("name");
        lib.remove("crate-type");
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
        write("b/src/lib.rs", "");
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

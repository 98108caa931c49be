//! The embedded sources that a crate is compiled with.

use std::{fs, io, path::Path, sync::LazyLock};

use include_dir::{Dir, DirEntry, include_dir};
use sha2::{Digest, Sha256};

use super::{
    recipe,
    source::{self, Files, Source},
};

static COMMON: Dir = include_dir!("$CARGO_MANIFEST_DIR/../cc-common/src");
static EBPF: Dir = include_dir!("$CARGO_MANIFEST_DIR/../cc-ebpf/src");
static WRAPPERS: Dir = include_dir!("$CARGO_MANIFEST_DIR/wrappers");
const EBPF_MANIFEST: &str = include_str!("../../../cc-ebpf/Cargo.toml");
const EBPF_LOCK: &str = include_str!("../../../cc-ebpf/Cargo.lock");
/// Its own takes its settings from our workspace.
const COMMON_MANIFEST: &str = concat!(
    "[package]\nname = \"cc-common\"\nedition = \"2024\"\nversion = \"",
    env!("CARGO_PKG_VERSION"),
    "\"\n\n[features]\ntesting = []\n"
);

/// For a crate, beyond the flags of our own objects.
pub(super) const BPF_FLAGS: [&str; 5] = [
    // Line tables, by which a refusal of the verifier's is traced to the source.
    "-Cdebuginfo=2",
    "-Clink-arg=--btf",
    // A call costs the kernel time and takes at most five words, so nothing should remain one.
    "-Clink-arg=--llvm-args=-inline-threshold=100000",
    // Unrolls every loop of up to 64 turns, so that any loop that is left can be refused.
    "-Clink-arg=--llvm-args=-unroll-count=64",
    "-Clink-arg=--llvm-args=-unroll-threshold=50000",
];

/// Where a new crate has its copy of `cc-common`, which serves `cargo test` and editors.
pub(super) const VENDORED: &str = ".cclab/cc-common";
/// In that copy, the hash of the other files as we wrote them.
const SEAL: &str = ".sha256";

/// `cc-common`, `cc-ebpf` and the two wrappers, each in its folder.
pub(super) static FILES: LazyLock<Files> = LazyLock::new(|| {
    let mut files = Files::new();
    add(&COMMON, Path::new("cc-common/src"), &mut files);
    add(&EBPF, Path::new("cc-ebpf/src"), &mut files);
    add(&WRAPPERS, Path::new(""), &mut files);
    files.retain(|name, _| !name.starts_with("cc-ebpf/src/bin"));
    let others = [
        ("cc-common/Cargo.toml", COMMON_MANIFEST),
        (
            "cc-ebpf/Cargo.toml",
            EBPF_MANIFEST.trim_end().trim_end_matches("[workspace]"),
        ),
        // It pins the versions of aya-ebpf and what that needs.
        ("kernel/Cargo.lock", EBPF_LOCK),
    ];
    files.extend(others.map(|(name, text)| (name.into(), text.into())));
    files
});

/// Tells these sources from those of any other build of cclab.
pub(super) static HASH: LazyLock<String> = LazyLock::new(|| {
    let mut hash = Sha256::new_with_prefix(recipe::FLAGS.concat() + &BPF_FLAGS.concat());
    source::hash_files(&FILES, &mut hash);
    source::short(hash)
});

fn add(folder: &Dir, to: &Path, files: &mut Files) {
    for entry in folder.entries() {
        match entry {
            DirEntry::Dir(inner) => add(inner, to, files),
            DirEntry::File(file) => {
                let name = to.join(file.path());
                // A real manifest there would make its folder a package apart from ours.
                let is_template = name.extension().is_some_and(|end| end == "in");
                let name = if is_template {
                    name.with_extension("")
                } else {
                    name
                };
                files.insert(name, file.contents().into());
            }
        }
    }
}

/// Writes those of `files` that differ. Cargo then sees each change, and nothing else, as new.
pub(super) fn update(folder: &Path, files: &Files) -> io::Result<()> {
    for (name, contents) in files {
        let path = folder.join(name);
        if fs::read(&path).ok().as_ref() != Some(contents) {
            fs::create_dir_all(path.parent().unwrap_or(folder))?;
            fs::write(path, contents)?;
        }
    }
    Ok(())
}

fn seal_of(files: &Files) -> String {
    let mut hash = Sha256::new();
    source::hash_files(files, &mut hash);
    source::short(hash)
}

/// Gives the crate in `folder` its copy of `cc-common`. One that is there is replaced only if its
/// seal shows that cclab wrote all of it.
pub(super) fn vendor(folder: &Path) -> io::Result<()> {
    let inside = FILES.iter().filter_map(|(name, contents)| {
        Some((
            name.strip_prefix("cc-common").ok()?.to_owned(),
            contents.clone(),
        ))
    });
    let (files, to) = (Files::from_iter(inside), folder.join(VENDORED));
    let (seal, earlier) = (seal_of(&files), fs::read_to_string(to.join(SEAL)).ok());
    if earlier.as_ref() == Some(&seal) {
        return Ok(());
    }
    if to.symlink_metadata().is_ok() {
        let mut there = Files::new();
        source::add(&to, Path::new(""), &mut there, 0).map_err(io::Error::other)?;
        if earlier != Some(seal_of(&there)) {
            return Err(io::Error::other("it is not as cclab wrote it"));
        }
        there
            .keys()
            .try_for_each(|name| fs::remove_file(to.join(name)))?;
    }
    update(&to, &files)?;
    fs::write(to.join(SEAL), seal)
}

/// Keeps the copy as new as this cclab, if the crate uses one. No build depends on it.
pub(super) fn refresh(source: &Source) {
    if source.kit_path.as_deref() == Some(VENDORED)
        && let Err(error) = vendor(&source.folder)
    {
        log::debug!("{} stays: {error}", source.folder.join(VENDORED).display());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_older_copy_is_replaced_but_never_one_that_was_edited() {
        let root = tempfile::tempdir().unwrap();
        let copy = root.path().join(VENDORED);
        let older = Files::from([("src/gone.rs".into(), b"old".into())]);
        update(&copy, &older).unwrap();
        fs::write(copy.join(SEAL), seal_of(&older)).unwrap();
        fs::write(copy.join("src/gone.rs"), "edited").unwrap();
        assert!(vendor(root.path()).is_err());
        assert_eq!(fs::read(copy.join("src/gone.rs")).unwrap(), b"edited");

        update(&copy, &older).unwrap();
        vendor(root.path()).unwrap();
        assert!(copy.join("src/lib.rs").exists() && !copy.join("src/gone.rs").exists());
    }
}

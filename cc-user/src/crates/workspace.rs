//! Compiles a crate in the cache, unless that source was compiled before.
//!
//! ```text
//! CACHE/crates/
//!   cc-common, cc-ebpf   our sources
//!   host, kernel         the wrappers
//!   algorithm            a copy of the crate that was built last
//!   target               cargo's, shared by all crates
//!   built/KIT_HASH-SOURCE_HASH.{so,o}
//! ```

use std::{
    fs::{self, File},
    io,
    path::{Path, PathBuf},
    process::{Command, Stdio},
    time::Duration,
};

use cc_core::{Doing, Result, error};

use super::{
    account::Account,
    kit, recipe,
    source::{self, Files, PACKAGE, Source},
    toolchain,
};

/// How the compiler is told to spell the crate's folder, in messages, panics and line tables.
pub(super) const FOLDER_MARK: &str = "@crate";
/// Builds older than this are removed when another is made.
const KEPT_FOR: Duration = Duration::from_secs(30 * 24 * 3600);

/// What a crate is compiled to.
#[derive(Clone, Copy, Debug)]
pub(super) enum Product {
    /// A shared library for this machine.
    Library,
    /// A BPF object.
    Object,
}

/// The file that holds `product` of `source`.
pub(super) fn build(source: &Source, product: Product) -> Result<PathBuf> {
    let account = Account::of_caller();
    let root = account.acting(|| account.cache())?.join("crates");
    let (extension, purpose) = match product {
        Product::Library => ("so", ""),
        Product::Object => ("o", " for the kernel"),
    };
    let built = root.join(format!("built/{}-{}.{extension}", *kit::HASH, source.hash));
    if built.exists() {
        return Ok(built);
    }
    let writing = format!("write to {}", root.display());
    let _lock = account.acting(|| lock(&root)).doing(&writing)?;
    // Another process may have built it during the wait.
    if built.exists() {
        return Ok(built);
    }
    let (cargo, output) = command(&account, &root, product)?;
    log::info!("building {}{purpose}", source.folder.display());
    account.acting(|| lay_out(&root, source)).doing(&writing)?;
    compile(cargo, source, &root)?;
    account.acting(|| keep(&output, &built)).doing(&writing)?;
    Ok(built)
}

fn lock(root: &Path) -> io::Result<File> {
    fs::create_dir_all(root.join("built"))?;
    let file = File::create(root.join("lock"))?;
    file.lock()?;
    Ok(file)
}

fn lay_out(root: &Path, source: &Source) -> io::Result<()> {
    let mut files = kit::FILES.clone();
    let copies = source.files.iter();
    files.extend(copies.map(|(name, contents)| (Path::new(PACKAGE).join(name), contents.clone())));
    // A file that is left over from another crate or kit could be taken for a module of this one.
    let mut there = Files::new();
    for folder in [PACKAGE, "cc-common", "cc-ebpf"]
        .into_iter()
        .filter(|it| root.join(it).exists())
    {
        source::add(root, Path::new(folder), &mut there, 0).map_err(io::Error::other)?;
    }
    there.retain(|name, _| !files.contains_key(name));
    there
        .keys()
        .try_for_each(|name| fs::remove_file(root.join(name)))?;
    kit::update(root, &files)
}

/// The command, and the file that it makes.
fn command(account: &Account, root: &Path, product: Product) -> Result<(Command, PathBuf)> {
    let remap = format!(
        "--remap-path-prefix={}={FOLDER_MARK}",
        root.join(PACKAGE).display()
    );
    let mut flags = vec![remap.as_str(), "--cap-lints=allow"];
    let (mut cargo, wrapper, output) = match product {
        Product::Library => (
            toolchain::host_cargo(account)?,
            "host",
            PathBuf::from("release/libhost.so"),
        ),
        Product::Object => {
            flags.extend(recipe::FLAGS.into_iter().chain(kit::BPF_FLAGS));
            let mut cargo = toolchain::bpf_cargo(account)?;
            cargo.args(["--target", recipe::TARGET]);
            (
                cargo,
                "kernel",
                Path::new(recipe::TARGET).join("release/kernel"),
            )
        }
    };
    // Apart, since the two may have different compilers.
    let target = root.join("target").join(wrapper);
    cargo
        .args(["--quiet", "--release", "--color=never", "--target-dir"])
        .arg(&target)
        .current_dir(root.join(wrapper))
        .env("CARGO_ENCODED_RUSTFLAGS", flags.join("\x1f"))
        .stdin(Stdio::null());
    // The caller's settings are for its own builds.
    let is_setting =
        |name: &str| name.starts_with("CARGO_PROFILE_") || name.starts_with("CARGO_BUILD_TARGET");
    for (name, _) in std::env::vars_os().filter(|(name, _)| name.to_str().is_some_and(is_setting)) {
        cargo.env_remove(name);
    }
    Ok((cargo, target.join(output)))
}

fn compile(mut cargo: Command, source: &Source, root: &Path) -> Result<()> {
    let output = cargo.output().doing("run cargo")?;
    let folder = source.folder.display().to_string();
    let said = String::from_utf8_lossy(&output.stderr)
        .replace(FOLDER_MARK, &folder)
        .replace(&root.join(PACKAGE).display().to_string(), &folder);
    let said = said.trim();
    if output.status.success() {
        log::debug!("{said}");
        return Ok(());
    }
    // The linker's own words come after its whole command line.
    let unsupported = said.lines().find_map(|line| {
        line.split_once("ERROR llvm: ")?
            .1
            .split_once(": in function ")
    });
    if let Some((place, what)) = unsupported {
        let why = if what.contains("built-in function") {
            "BPF has no floating point, and no 128-bit product or quotient; use the kit's fixed point"
        } else {
            what.split_once("): ").map_or(what, |(_, why)| why)
        };
        return Err(error!(Invalid, "{why}").at(place).at(folder));
    }
    let error = error!(Invalid, "{folder} does not compile:\n{said}\n");
    Err(if said.contains("`Exported`") {
        error.with_hint("end src/lib.rs with `cc_common::export!(TYPE);`")
    } else if said.contains("can't find crate for `std`") {
        error.with_hint("the kernel has no `std`: begin with `#![cfg_attr(not(test), no_std)]`")
    } else if said.contains("could not compile") {
        error
    } else {
        error!(System, "cargo cannot build {folder}:\n{said}")
    })
}

/// A file in `built` is always whole, and never changes while a process has it mapped.
fn keep(output: &Path, built: &Path) -> io::Result<()> {
    let draft = built.with_file_name("draft");
    fs::copy(output, &draft)?;
    File::open(&draft)?.sync_all()?;
    for entry in fs::read_dir(built.with_file_name(""))?.flatten() {
        let age = entry
            .metadata()
            .ok()
            .and_then(|it| it.modified().ok()?.elapsed().ok());
        if age.is_some_and(|age| age > KEPT_FOR) {
            fs::remove_file(entry.path())?;
        }
    }
    fs::rename(draft, built)
}

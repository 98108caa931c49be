//! A built algorithm in one file, which a server loads with no compiler.

use std::{
    fs,
    io::Write,
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
    sync::Arc,
};

use cc_core::{
    Doing, Remedy, Result,
    algorithm::{Algorithm, Package},
    error, fail, text,
};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::{account::Account, description::Description};

/// The version of what an object and its loader agree on: the programs' names, the placeholders,
/// the maps and their records. An artifact of any other is refused.
pub const ABI: u32 = 1;

/// The file's first line. A line of JSON follows, and then the BPF object.
const MAGIC: &[u8] = b"cclab artifact\n";
/// The version of the file's own layout.
const FORMAT: u32 = 1;
/// The verifier takes a million instructions of 8 bytes in each of a dozen programs.
const LIMIT_BYTES: u64 = 128 << 20;

/// What every later format keeps, so that this cclab can say why it refuses one.
#[derive(Debug, Serialize, Deserialize)]
struct Versions {
    format: u32,
    abi: u32,
    cclab: String,
}

#[derive(Debug, Serialize, Deserialize)]
struct Header {
    #[serde(flatten)]
    versions: Versions,
    source_hash: String,
    object_sha256: String,
    algorithm: Description,
}

/// An algorithm's description and its BPF object. It runs in the kernel, but not in the simulator.
#[derive(Debug)]
pub struct Artifact {
    header: Header,
    object: Arc<[u8]>,
}

impl Artifact {
    pub(super) fn new(algorithm: Description, source_hash: String, object: Arc<[u8]>) -> Self {
        let header = Header {
            versions: Versions {
                format: FORMAT,
                abi: ABI,
                cclab: env!("CARGO_PKG_VERSION").into(),
            },
            source_hash,
            object_sha256: format!("{:x}", Sha256::digest(&object)),
            algorithm,
        };
        Self { header, object }
    }

    /// Reads a file. None of its code runs.
    pub fn read(path: &Path) -> Result<Self> {
        let bytes = text::read_bytes(path, LIMIT_BYTES)?;
        Self::parse(&bytes).map_err(|error| error.at(path.display()))
    }

    fn parse(bytes: &[u8]) -> Result<Self> {
        let damaged = |why: &dyn std::fmt::Display| {
            error!(
                Invalid,
                "the artifact is damaged: {why}";
                "copy it again, byte for byte"
            )
        };
        let Some(rest) = bytes.strip_prefix(MAGIC) else {
            if bytes.starts_with(MAGIC.trim_ascii_end()) {
                return Err(damaged(&"its line ends were changed"));
            }
            fail!(
                Invalid,
                "this is no artifact";
                "name a crate's folder, or a file that was built from one";
                Remedy::Build
            );
        };
        let end = rest.iter().position(|&byte| byte == b'\n');
        let (line, object) = rest.split_at(end.ok_or_else(|| damaged(&"it is cut short"))? + 1);
        let Versions { format, abi, cclab } =
            serde_json::from_slice(line).map_err(|why| damaged(&why))?;
        let ours = [("format", format, FORMAT), ("ABI version", abi, ABI)];
        if let Some((what, has, needs)) = ours.into_iter().find(|(_, has, needs)| has != needs) {
            fail!(
                Unsupported,
                "cclab {cclab} built it with {what} {has}, and this cclab has {what} {needs}";
                "build it again with this one";
                Remedy::Build
            );
        }
        let header: Header = serde_json::from_slice(line).map_err(|why| damaged(&why))?;
        if format!("{:x}", Sha256::digest(object)) != header.object_sha256 {
            return Err(damaged(&"its programs do not match their checksum"));
        }
        header.algorithm.check()?;
        Ok(Self {
            header,
            object: object.into(),
        })
    }

    /// Writes it, whole or not at all. The only file that it replaces is an earlier artifact.
    pub fn write(&self, path: &Path) -> Result<()> {
        let is_ours = |file: fs::Metadata| {
            file.is_file() && fs::read(path).is_ok_and(|bytes| bytes.starts_with(MAGIC))
        };
        if !path.symlink_metadata().map_or(true, is_ours) {
            fail!(
                Invalid,
                "{} is there already, and is no artifact", path.display();
                "choose another name";
                Remedy::option("output")
            );
        }
        let write = || {
            let folder = std::path::absolute(path)?.with_file_name("");
            fs::create_dir_all(&folder)?;
            let mut draft = tempfile::NamedTempFile::new_in(folder)?;
            draft.write_all(&[MAGIC, &serde_json::to_vec(&self.header)?, b"\n"].concat())?;
            draft.write_all(&self.object)?;
            draft
                .as_file()
                .set_permissions(fs::Permissions::from_mode(0o644))?;
            draft.as_file().sync_all()?;
            let file = draft.persist(path)?;
            Account::of_caller().take(&file)
        };
        write().doing(format_args!("write {}", path.display()))
    }

    /// The algorithm's name.
    pub fn name(&self) -> &str {
        &self.header.algorithm.name
    }

    /// The hash of the source that it was built from.
    pub fn source_hash(&self) -> &str {
        &self.header.source_hash
    }

    /// The algorithm, with its default parameters. Scenarios that are written name `path` for it.
    pub fn algorithm(&self, path: &Path) -> Result<Algorithm> {
        let package = Stored {
            path: path.to_owned(),
            object: Arc::clone(&self.object),
        };
        self.header
            .algorithm
            .algorithm(self.source_hash(), Arc::new(package), None)
    }
}

#[derive(Debug)]
struct Stored {
    path: PathBuf,
    object: Arc<[u8]>,
}

impl Package for Stored {
    fn path(&self) -> &Path {
        &self.path
    }

    fn object(&self) -> Result<Arc<[u8]>> {
        Ok(Arc::clone(&self.object))
    }
}

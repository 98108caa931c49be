//! Hidden working folders. Each is locked while its process lives, so a dead one can be told and
//! removed.

use std::{
    fs::{self, File, TryLockError},
    io::{self, ErrorKind},
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
    sync::{Mutex, MutexGuard, PoisonError},
};

use sha2::{Digest, Sha256};

use super::kind::Kind;

const PREFIX: &str = ".cclab-draft-";
/// cclab 0.1.0 gave a sweep's drafts this prefix.
const OLD_PREFIX: &str = ".draft-";
const LOCK: &str = "cclab.lock";

static LIVE: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Keeps [`abandon_drafts`] waiting.
pub(super) fn uninterrupted() -> MutexGuard<'static, Vec<PathBuf>> {
    LIVE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes this process's drafts, once no files are being moved into place. Call it only just
/// before exiting: from then on, whatever would start or publish a draft waits for good.
pub fn abandon_drafts() {
    let live = uninterrupted();
    for folder in live.iter() {
        // What stays is removed by the next command.
        let _ = remove(folder);
    }
    std::mem::forget(live);
}

/// A locked hidden folder. Dropping it removes it.
#[derive(Debug)]
pub struct Scratch {
    path: PathBuf,
    _lock: File,
}

enum State {
    Live,
    Gone,
    /// Not ours, or not ours to remove.
    Stuck,
}

impl Scratch {
    /// Takes the one scratch folder of `key` in `parent`; `None` while another holds it.
    pub fn take(parent: &Path, key: &[u8]) -> io::Result<Option<Self>> {
        let mut live = uninterrupted();
        let mut attempt = 0;
        loop {
            let path = path_of(parent, key, attempt);
            match fs::create_dir(&path) {
                Ok(()) => {
                    if let Some(lock) = lock_new(&path)? {
                        live.push(path.clone());
                        return Ok(Some(Self { path, _lock: lock }));
                    }
                }
                Err(error) if error.kind() == ErrorKind::AlreadyExists => match reap(&path) {
                    State::Live => return Ok(None),
                    State::Gone => {}
                    State::Stuck => attempt += 1,
                },
                Err(error) => return Err(error),
            }
        }
    }

    /// A scratch folder that excludes no other.
    pub fn any(parent: &Path) -> io::Result<Self> {
        loop {
            if let Some(scratch) = Self::take(parent, &fastrand::u64(..).to_le_bytes())? {
                return Ok(scratch);
            }
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        let mut live = uninterrupted();
        live.retain(|folder| *folder != self.path);
        // What stays is removed by the next command.
        let _ = remove(&self.path);
    }
}

pub(super) fn path_of(parent: &Path, key: &[u8], attempt: u32) -> PathBuf {
    let hash = Sha256::new_with_prefix(key).chain_update(attempt.to_le_bytes());
    parent.join(format!("{PREFIX}{:.16x}", hash.finalize()))
}

/// `None` if another process took the folder for a dead one before it was locked.
fn lock_new(folder: &Path) -> io::Result<Option<File>> {
    let path = folder.join(LOCK);
    let lock = match File::create_new(&path) {
        Ok(lock) => lock,
        Err(error) if [ErrorKind::NotFound, ErrorKind::AlreadyExists].contains(&error.kind()) => {
            return Ok(None);
        }
        Err(error) => {
            let _ = fs::remove_dir(folder);
            return Err(error);
        }
    };
    // On a file system without locks nobody can show the folder to be dead, so it is safe too.
    let _ = lock.lock();
    Ok(is_at(&lock, &path).then_some(lock))
}

fn is_at(file: &File, path: &Path) -> bool {
    let identity = |metadata: fs::Metadata| (metadata.dev(), metadata.ino());
    let open = file.metadata().map(identity).ok();
    open.is_some() && open == path.symlink_metadata().map(identity).ok()
}

/// Removes `folder` if its process has ended.
fn reap(folder: &Path) -> State {
    let gone = |removed: io::Result<()>| match removed {
        Err(error) if error.kind() != ErrorKind::NotFound => State::Stuck,
        _ => State::Gone,
    };
    match folder.symlink_metadata() {
        Ok(metadata) if metadata.is_dir() => {}
        Ok(_) => return State::Stuck,
        Err(error) => return gone(Err(error)),
    }
    let path = folder.join(LOCK);
    // NFS locks only what is open for writing, and another user's lock can only be read.
    let opened = File::options().read(true).write(true).open(&path);
    match opened.or_else(|_| File::open(&path)) {
        Ok(lock) => match lock.try_lock() {
            Ok(()) if is_at(&lock, &path) => gone(remove(folder)),
            Ok(()) => State::Gone,
            Err(TryLockError::WouldBlock) => State::Live,
            Err(TryLockError::Error(_)) => State::Stuck,
        },
        Err(error) if error.kind() != ErrorKind::NotFound => State::Stuck,
        Err(_) if is_old_draft(folder) => gone(fs::remove_dir_all(folder)),
        Err(_) => match gone(fs::remove_dir(folder)) {
            // Its maker has locked it meanwhile.
            State::Stuck if path.exists() => State::Live,
            state => state,
        },
    }
}

/// The lock goes last, so that a removal which is cut short can be finished.
fn remove(folder: &Path) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if entry.file_type()?.is_dir() {
            fs::remove_dir_all(entry.path())?;
        } else if entry.file_name() != LOCK {
            fs::remove_file(entry.path())?;
        }
    }
    fs::remove_file(folder.join(LOCK))?;
    fs::remove_dir(folder)
}

/// cclab 0.1.0 locked no draft. Its drafts end in six random characters, and hold only our names.
fn is_old_draft(folder: &Path) -> bool {
    let name = folder.file_name().unwrap_or_default().to_string_lossy();
    let random = name.strip_prefix(PREFIX).or(name.strip_prefix(OLD_PREFIX));
    let ours = |name: &String| Kind::Result.may_write(name) || Kind::Sweep.may_write(name);
    random.is_some_and(|random| random.len() == 6)
        && super::ledger::files_under(folder).is_ok_and(|files| files.iter().all(ours))
}

/// Whether the scratch folder of `key` in `parent` is in use.
pub(super) fn is_held(parent: &Path, key: &[u8]) -> bool {
    let mut states = (0..16).map(|attempt| reap(&path_of(parent, key, attempt)));
    // A parent that cannot be searched makes every attempt stick.
    let settled = states.find(|state| !matches!(state, State::Stuck));
    matches!(settled, Some(State::Live))
}

pub fn is_scratch(name: &str) -> bool {
    name.starts_with(PREFIX)
}

/// Removes the dead scratch folders in `parent`, and counts the live ones.
pub fn clear(parent: &Path) -> usize {
    let entries = fs::read_dir(parent).into_iter().flatten().flatten();
    let drafts = entries.filter(|entry| {
        let name = entry.file_name();
        let name = name.to_string_lossy();
        is_scratch(&name) || (name.starts_with(OLD_PREFIX) && parent.join("sweep.json").exists())
    });
    drafts
        .filter(|entry| matches!(reap(&entry.path()), State::Live))
        .count()
}

//! cclab's folder in the BPF file system, which holds what must outlast a command but not a boot.

use std::{
    fs::{self, DirBuilder, File},
    io,
    os::{
        fd::AsFd,
        unix::fs::{DirBuilderExt, MetadataExt, symlink},
    },
    path::PathBuf,
};

use nix::{
    mount::{MsFlags, mount},
    sched::{CloneFlags, setns, unshare},
    sys::statfs::{BPF_FS_MAGIC, statfs},
};

use super::{
    error::{Doing, Result},
    netns::on_own_thread,
    sys,
};

const MOUNT_POINT: &str = "/sys/fs/bpf";
/// The first word of a history. Should its form change, older ones are still to be read.
const HISTORY_FORMAT: &str = "1";

/// Whether the BPF file system is mounted where a load would use it.
pub fn is_bpffs_mounted() -> bool {
    View::lasting().has_bpffs()
}

/// The file systems as one process sees them; `None` is this one.
#[derive(Clone, Copy)]
struct View(Option<u32>);

impl View {
    /// `ip netns exec` covers `/sys`, in a mount namespace that ends with its command. What was
    /// pinned outside is hidden there, and what is pinned inside would be lost. So in that case
    /// we use the view of the ancestor that has the real `/sys`.
    fn lasting() -> Self {
        let mut view = Self(None);
        let parent = nix::unistd::getppid().as_raw() as u32;
        for ancestor in std::iter::successors(Some(parent), |&pid| parent_of(pid)) {
            let outer = Self(Some(ancestor));
            if view.has_bpffs() {
                break;
            }
            if outer
                .sysfs()
                .is_some_and(|outer| Some(outer) != view.sysfs())
            {
                view = outer;
            }
        }
        view
    }

    fn path(self, path: &str) -> PathBuf {
        self.0
            .map_or(path.into(), |pid| format!("/proc/{pid}/root{path}").into())
    }

    fn sysfs(self) -> Option<u64> {
        Some(self.path("/sys/fs").metadata().ok()?.dev())
    }

    fn has_bpffs(self) -> bool {
        statfs(&self.path(MOUNT_POINT)).is_ok_and(|it| it.filesystem_type() == BPF_FS_MAGIC)
    }

    fn mount_bpffs(self) -> io::Result<()> {
        on_own_thread(|| {
            if let Some(pid) = self.0 {
                unshare(CloneFlags::CLONE_FS)?;
                setns(
                    File::open(format!("/proc/{pid}/ns/mnt"))?,
                    CloneFlags::CLONE_NEWNS,
                )?;
            }
            let flags = MsFlags::MS_NOSUID | MsFlags::MS_NODEV | MsFlags::MS_NOEXEC;
            Ok(mount(
                Some("bpf"),
                MOUNT_POINT,
                Some("bpf"),
                flags,
                Some("mode=700"),
            )?)
        })
    }
}

fn parent_of(pid: u32) -> Option<u32> {
    let status = fs::read_to_string(format!("/proc/{pid}/status")).ok()?;
    let parent = status.lines().find_map(|line| line.strip_prefix("PPid:"))?;
    parent.trim().parse().ok()
}

/// The folder, which exists only while something is in it.
pub(super) struct Pins {
    view: View,
    folder: PathBuf,
}

impl Pins {
    pub(super) fn find() -> Self {
        let view = View::lasting();
        let folder = view.path(MOUNT_POINT).join("cclab");
        Self { view, folder }
    }

    fn create(&self) -> Result<()> {
        if !self.view.has_bpffs() {
            let mounted = self.view.mount_bpffs();
            mounted.doing(format_args!("mount the BPF file system on {MOUNT_POINT}"))?;
        }
        let made = DirBuilder::new()
            .recursive(true)
            .mode(0o700)
            .create(&self.folder);
        made.doing(format_args!("create {}", self.folder.display()))
    }

    /// Keeps a link alive as `name`, in place of what had that name.
    pub(super) fn pin(&self, name: &str, what: &impl AsFd) -> Result<()> {
        self.replace(name, |path| sys::pin(what, path))
    }

    pub(super) fn remove(&self, name: &str) -> Result<()> {
        let path = self.folder.join(name);
        if path.symlink_metadata().is_ok() {
            fs::remove_file(&path).doing(format_args!("remove {}", path.display()))?;
        }
        // This fails, as it should, while anything else is in the folder.
        let _ = fs::remove_dir(&self.folder);
        Ok(())
    }

    fn replace(&self, name: &str, make: impl Fn(&std::path::Path) -> io::Result<()>) -> Result<()> {
        self.create()?;
        let (draft, path) = (self.folder.join("draft"), self.folder.join(name));
        let _ = fs::remove_file(&draft);
        let made = make(&draft).and_then(|()| fs::rename(&draft, &path));
        if made.is_err() {
            let _ = self.remove("draft");
        }
        made.doing(format_args!("create {}", path.display()))
    }

    /// The defaults that the namespace with this cookie had before cclab's, oldest first. `None`
    /// if cclab has not set its default.
    pub(super) fn history(&self, cookie: u64) -> Option<Vec<String>> {
        parse_history(
            fs::read_link(self.folder.join(history_name(cookie)))
                .ok()?
                .to_str()?,
        )
    }

    /// This file system has no plain files, so a history is the target of a symbolic link.
    pub(super) fn set_history(&self, cookie: u64, history: Option<&[String]>) -> Result<()> {
        let name = history_name(cookie);
        let Some(history) = history else {
            return self.remove(&name);
        };
        let text = format!("{HISTORY_FORMAT} {}", history.join(" "));
        self.replace(&name, |path| symlink(&text, path))
    }

    /// The cookies of all namespaces that have a history.
    pub(super) fn histories(&self) -> Vec<u64> {
        let entries = fs::read_dir(&self.folder).into_iter().flatten().flatten();
        let cookie = |name: &str| name.strip_prefix("default_")?.parse().ok();
        entries
            .filter_map(|entry| cookie(entry.file_name().to_str()?))
            .collect()
    }
}

fn history_name(cookie: u64) -> String {
    format!("default_{cookie}")
}

fn parse_history(text: &str) -> Option<Vec<String>> {
    let mut words = text.split_whitespace();
    (words.next()? == HISTORY_FORMAT).then(|| words.map(str::to_owned).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_history_of_format_1_is_still_read() {
        assert_eq!(
            parse_history("1 cubic rs_bbr1").unwrap(),
            ["cubic", "rs_bbr1"]
        );
        assert_eq!(parse_history("1 "), Some(Vec::new()));
        assert_eq!(parse_history("2 cubic"), None);
    }
}

//! The user whose tools and cache a build uses: under `sudo`, the one who called it.

use std::{
    env,
    ffi::OsString,
    fs::DirBuilder,
    os::unix::{
        fs::{DirBuilderExt, MetadataExt},
        process::CommandExt,
    },
    path::{Path, PathBuf},
    process::Command,
};

use cc_core::{Doing, Result, fail};
use nix::unistd::{Gid, Uid, User, setfsgid, setfsuid};

/// Names the folder of the cache.
const CACHE_VARIABLE: &str = "CCLAB_CACHE";

#[derive(Clone, Debug)]
pub(super) struct Account {
    /// Set under `sudo`.
    caller: Option<(Uid, Gid)>,
    home: Option<PathBuf>,
}

impl Account {
    pub(super) fn of_caller() -> Self {
        let id = |name| env::var(name).ok()?.parse::<u32>().ok();
        let uid = id("SUDO_UID").map(Uid::from_raw);
        match uid.filter(|uid| !uid.is_root() && Uid::effective().is_root()) {
            Some(uid) => {
                let user = User::from_uid(uid).ok().flatten();
                let gid = id("SUDO_GID").map(Gid::from_raw);
                let gid = gid.or(user.as_ref().map(|user| user.gid));
                Self {
                    caller: Some((uid, gid.unwrap_or(Gid::from_raw(uid.as_raw())))),
                    home: user.map(|user| user.dir),
                }
            }
            None => Self {
                caller: None,
                home: env::home_dir(),
            },
        }
    }

    /// Does `work` with the account's own access to files, so that what it makes is the account's.
    pub(super) fn acting<T>(&self, work: impl FnOnce() -> T) -> T {
        /// Holds the ids to go back to. They belong to the thread, so no other is affected.
        struct Restore(Uid, Gid);
        impl Drop for Restore {
            fn drop(&mut self) {
                setfsuid(self.0);
                setfsgid(self.1);
            }
        }
        let _restore = self
            .caller
            .map(|(uid, gid)| Restore(setfsuid(uid), setfsgid(gid)));
        work()
    }

    /// Makes a file that root has written the account's.
    pub(super) fn take(&self, file: &std::fs::File) -> std::io::Result<()> {
        self.caller.map_or(Ok(()), |(uid, gid)| {
            std::os::unix::fs::fchown(file, Some(uid.as_raw()), Some(gid.as_raw()))
        })
    }

    /// `sudo` hides the folder in which rustup and `cargo install` put their programs.
    fn search_path(&self) -> Vec<PathBuf> {
        let cargo_home = env::var_os("CARGO_HOME").map(PathBuf::from);
        let homes = cargo_home
            .into_iter()
            .chain(self.home.iter().map(|home| home.join(".cargo")));
        let own = homes.map(|home| home.join("bin"));
        let path = env::var_os("PATH").unwrap_or_default();
        match self.caller {
            Some(_) => own.chain(env::split_paths(&path)).collect(),
            None => env::split_paths(&path).chain(own).collect(),
        }
    }

    /// Where the account has `program`.
    pub(super) fn find(&self, program: &str) -> Option<PathBuf> {
        let mut candidates = self
            .search_path()
            .into_iter()
            .map(|folder| folder.join(program));
        self.acting(|| candidates.find(|file| file.is_file()))
    }

    /// A command that runs as the account, and looks for programs in `first` before anywhere else.
    pub(super) fn command(&self, program: &Path, first: Option<&Path>) -> Command {
        let mut command = Command::new(program);
        let folders = first
            .map(Path::to_owned)
            .into_iter()
            .chain(self.search_path());
        command.env(
            "PATH",
            env::join_paths(folders).unwrap_or_else(|_| OsString::from("/usr/bin")),
        );
        if let Some((uid, gid)) = self.caller {
            command.uid(uid.as_raw()).gid(gid.as_raw());
            command.envs(self.home.iter().map(|home| ("HOME", home)));
        }
        command
    }

    /// The folder for what is built, made if need be. Call it while [`Self::acting`].
    pub(super) fn cache(&self) -> Result<PathBuf> {
        let make = |folder: &Path| DirBuilder::new().recursive(true).mode(0o700).create(folder);
        if let Some(folder) = env::var_os(CACHE_VARIABLE).filter(|folder| !folder.is_empty()) {
            let folder = std::path::absolute(folder).doing("find the cache")?;
            make(&folder).doing(format_args!("make {} ({CACHE_VARIABLE})", folder.display()))?;
            return Ok(folder);
        }
        // Under `sudo` this one would be root's.
        let xdg = env::var_os("XDG_CACHE_HOME").filter(|_| self.caller.is_none());
        let xdg = xdg.map(PathBuf::from).filter(|folder| folder.is_absolute());
        let home = self.home.as_ref().filter(|home| home.is_dir());
        let usual = xdg.or(home.map(|home| home.join(".cache")));
        if let Some(folder) = usual.map(|folder| folder.join("cclab"))
            && make(&folder).is_ok()
        {
            return Ok(folder);
        }
        let uid = self.caller.map_or(Uid::effective(), |(uid, _)| uid);
        let folder = env::temp_dir().join(format!("cclab-{uid}"));
        let made = make(&folder).and_then(|()| folder.symlink_metadata());
        let made = made.doing(format_args!("make {}", folder.display()))?;
        // Code is loaded from it, so nobody else may have made it or be able to write there.
        if !made.is_dir() || made.uid() != uid.as_raw() || made.mode() & 0o022 != 0 {
            fail!(
                Unavailable,
                "{} is not yours alone, so it cannot hold builds", folder.display();
                "name another folder in {CACHE_VARIABLE}"
            );
        }
        Ok(folder)
    }
}

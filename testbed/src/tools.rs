//! The programs that real networks are made with.

use std::{
    io::Write,
    path::PathBuf,
    process::{Command, Stdio},
};

use nix::unistd::{AccessFlags, access};

use crate::{
    error::{Doing, Error, Result},
    sys::{Namespace, die_with_parent},
};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Tool {
    program: &'static str,
    package: &'static str,
}

pub(crate) const IPERF3: Tool = Tool::new("iperf3", "iperf3");
pub(crate) const IP: Tool = Tool::new("ip", "iproute2");
pub(crate) const TC: Tool = Tool::new("tc", "iproute2");

/// The packages that a run in namespaces needs and this machine lacks.
pub fn missing_tools() -> Vec<&'static str> {
    let missing = [IPERF3, IP, TC].into_iter().filter(|t| t.find().is_err());
    let mut packages: Vec<_> = missing.map(|tool| tool.package).collect();
    packages.dedup();
    packages
}

impl Tool {
    pub(crate) const fn new(program: &'static str, package: &'static str) -> Self {
        Self { program, package }
    }

    /// Every copy on `PATH`, then in the folders that only root's `PATH` has.
    pub(crate) fn copies(self) -> Vec<PathBuf> {
        let path = std::env::var_os("PATH").unwrap_or_default();
        std::env::split_paths(&path)
            .chain(["/usr/sbin", "/sbin"].map(PathBuf::from))
            .map(|folder| folder.join(self.program))
            .filter(|file| file.is_file() && access(file, AccessFlags::X_OK).is_ok())
            .collect()
    }

    pub(crate) fn find(self) -> Result<PathBuf> {
        self.copies().into_iter().next().ok_or(Error::Missing {
            program: self.program,
            package: self.package,
        })
    }

    /// The program, set to run in `namespace` and to die with the thread that spawns it.
    pub(crate) fn command(self, namespace: &Namespace) -> Result<Command> {
        let mut command = Command::new(self.find()?);
        namespace.host(&mut command);
        die_with_parent(&mut command);
        Ok(command)
    }

    /// Runs `script` with iproute2's `-batch`.
    pub(crate) fn batch(self, namespace: &Namespace, script: &str) -> Result<()> {
        let action = format!("run {}", self.program);
        let mut child = (self.command(namespace)?.args(["-batch", "-"]))
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()
            .doing(&action)?;
        if let Some(mut input) = child.stdin.take() {
            // A program that stops reading says why below.
            let _ = input.write_all(script.as_bytes());
        }
        let output = child.wait_with_output().doing(&action)?;
        if output.status.success() {
            return Ok(());
        }
        Err(Error::Program(format!(
            "`{}` could not set up the network: {}\nIts commands were:\n{script}",
            self.program,
            String::from_utf8_lossy(&output.stderr).trim(),
        )))
    }
}

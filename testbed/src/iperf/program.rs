//! The installed iperf3, and what its version can be trusted with.

use std::process::Stdio;

use cc_core::experiment::Flow;

use crate::{
    error::{Doing, Result},
    tools::IPERF3,
};

#[derive(Clone, Debug)]
pub(crate) struct Program {
    /// As it prints it, such as `3.17.1`.
    pub version: Option<String>,
    /// From 3.10 on a server gives up after two silent minutes, unless it is told otherwise.
    pub(super) times_out: bool,
}

impl Program {
    pub(crate) fn find() -> Result<Self> {
        Ok(Self {
            version: version(&ask("--version")?),
            times_out: ask("--help")?.contains("--rcv-timeout"),
        })
    }

    /// Whether its client sends the flow's data. Where it cannot, a [`super::Writer`] does.
    ///
    /// No version keeps to a size. All send whole blocks; from 3.16 a client that has sent them
    /// spins, and from 3.18 one with a rate never stops.
    pub(crate) fn sends(&self, flow: &Flow) -> bool {
        flow.size_bytes.is_none() && (flow.max_rate_bps.is_none() || self.paces())
    }

    /// 3.16 and 3.17 keep to a rate by spinning, which takes a CPU for each flow.
    fn paces(&self) -> bool {
        let minor = self.version.as_deref().and_then(|version| {
            let mut numbers = version
                .strip_prefix("3.")?
                .split(|c: char| !c.is_ascii_digit());
            numbers.next()?.parse::<u32>().ok()
        });
        minor.is_some_and(|minor| !matches!(minor, 16 | 17))
    }
}

fn ask(option: &str) -> Result<String> {
    let output = std::process::Command::new(IPERF3.find()?)
        .arg(option)
        .stdin(Stdio::null())
        .output()
        .doing("run iperf3")?;
    Ok(String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned())
}

fn version(banner: &str) -> Option<String> {
    let rest = banner
        .lines()
        .find_map(|line| line.strip_prefix("iperf "))?;
    let word = rest.split_whitespace().next()?;
    (word.starts_with(|c: char| c.is_ascii_digit())).then(|| word.to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_known_version_that_sleeps_is_given_a_rate() {
        for (banner, printed, paces) in [
            ("iperf 3.9 (cJSON 1.7.13)\nLinux a 6.1", Some("3.9"), true),
            ("iperf 3.1.7", Some("3.1.7"), true),
            ("iperf 3.16 (cJSON 1.7.15)", Some("3.16"), false),
            ("iperf 3.16+ (cJSON 1.7.15)", Some("3.16+"), false),
            ("iperf 3.17.1 (cJSON 1.7.15)", Some("3.17.1"), false),
            ("a warning\niperf 3.18 (cJSON 1.7.15)", Some("3.18"), true),
            ("iperf version 2.1.8", None, false),
            ("", None, false),
        ] {
            let program = Program {
                version: version(banner),
                times_out: true,
            };
            assert_eq!(program.version.as_deref(), printed);
            assert_eq!(program.paces(), paces, "{banner}");
        }
    }
}

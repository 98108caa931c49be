//! The flags that choose connections.

use std::net::IpAddr;

use cc_core::{Error, algorithm::Algorithm, fail, text};
use cclab::controller::{self, Filter, Instance, Netns};

#[derive(Debug, clap::Args)]
#[group(skip)]
#[command(next_help_heading = "Choosing connections")]
pub struct Args {
    /// Only those that run this algorithm, such as bbr2, rs_cubic or kernel:cubic. May be repeated
    #[arg(long, alias = "algorithm", value_name = "NAME", value_delimiter = ',')]
    cca: Vec<String>,
    /// Only those with this port at either end
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..))]
    port: Option<u16>,
    /// Only those with this address or network at either end, such as 192.0.2.0/24 or ::1
    #[arg(long, value_name = "IP[/BITS]", value_parser = parse_network)]
    address: Option<(IpAddr, u8)>,
    /// Only those in this network namespace: its name, its inode number, or `current`
    #[arg(long, value_name = "NAME")]
    netns: Option<String>,
}

/// What [`Args`] chooses.
pub struct Selection {
    pub filter: Filter,
    algorithms: Vec<Named>,
}

/// The meanings of one `--cca`. `cubic` has two: ours, and the kernel's.
#[derive(Debug, PartialEq)]
struct Named {
    /// A name in the kernel.
    registered: String,
    /// A name in the catalog, however it was loaded.
    ours: Option<&'static str>,
}

impl Args {
    pub fn resolve(&self) -> anyhow::Result<Selection> {
        let mut filter = Filter::default();
        if let Some(port) = self.port {
            filter = filter.port(port);
        }
        if let Some((ip, bits)) = self.address {
            filter = filter.network(ip, bits);
        }
        if let Some(name) = &self.netns {
            filter = filter.netns(find_netns(name, &Netns::all()?)?);
        }
        let available = controller::available()?;
        let algorithms = self.cca.iter().map(|name| Named::parse(name, &available));
        Ok(Selection {
            filter,
            algorithms: algorithms.collect::<Result<_, _>>()?,
        })
    }
}

impl Selection {
    /// Whether the algorithm that the kernel calls `name` is chosen.
    pub fn has_algorithm(&self, name: &str, instance: Option<&Instance>) -> bool {
        let ours = instance.map(|instance| instance.manifest().algorithm.as_str());
        let is_it = |each: &Named| each.registered == name || (ours.is_some() && each.ours == ours);
        self.algorithms.is_empty() || self.algorithms.iter().any(is_it)
    }
}

impl Named {
    fn parse(name: &str, available: &[String]) -> Result<Self, Error> {
        let name = name.trim().to_lowercase();
        let exactly = |registered: &str| Self {
            registered: registered.to_owned(),
            ours: None,
        };
        let bare = name.strip_prefix("kernel:");
        let is_available = available.iter().any(|each| each == bare.unwrap_or(&name));
        match (bare, Algorithm::built_in(&name)) {
            (Some(bare), _) if is_available => Ok(exactly(bare)),
            (Some(bare), _) => {
                let hint = text::suggest(bare, available.iter().map(String::as_str));
                fail!(Invalid, "--cca: the kernel has no algorithm `{bare}`"; "{hint}")
            }
            (None, Ok(ours)) if name == controller::public_name(ours.name()) => Ok(exactly(&name)),
            (None, Ok(ours)) => Ok(Self {
                ours: Some(ours.name()),
                ..exactly(&name)
            }),
            (None, Err(_)) if is_available => Ok(exactly(&name)),
            (None, Err(error)) => Err(error.at("--cca")),
        }
    }
}

fn find_netns(name: &str, all: &[Netns]) -> Result<u32, Error> {
    let named = all.iter().find(|each| each.name() == Some(name));
    let numbered = || all.iter().find(|each| name.parse() == Ok(each.inode()));
    let current = || all.first().filter(|_| name.eq_ignore_ascii_case("current"));
    match named.or_else(numbered).or_else(current) {
        Some(netns) => Ok(netns.inode()),
        None => {
            let hint = text::suggest(name, all.iter().filter_map(Netns::name).chain(["current"]));
            fail!(Invalid, "--netns: no network namespace is called `{name}`"; "{hint}")
        }
    }
}

fn parse_network(text: &str) -> Result<(IpAddr, u8), Error> {
    let (ip, bits) = text
        .split_once('/')
        .map_or((text, None), |(ip, bits)| (ip, Some(bits)));
    let Ok(ip) = ip.trim_matches(['[', ']', ' ']).parse::<IpAddr>() else {
        fail!(
            Invalid,
            "write an address such as 192.0.2.1, 192.0.2.0/24 or 2001:db8::/32";
            "a port goes in --port"
        );
    };
    let most = if ip.is_ipv4() { 32 } else { 128 };
    match bits.map_or(Ok(most), str::parse) {
        Ok(bits) if bits <= most => Ok((ip, bits)),
        _ => fail!(Invalid, "the length of the prefix must be 0 to {most}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_means_ours_the_kernels_or_both() {
        let parse = |name| {
            let named = Named::parse(name, &["reno".to_owned(), "dctcp".to_owned()]);
            named.map(|named| (named.registered, named.ours))
        };
        assert_eq!(parse("Reno"), Ok(("reno".to_owned(), Some("reno"))));
        assert_eq!(parse("kernel:reno"), Ok(("reno".to_owned(), None)));
        assert_eq!(parse("rs_reno"), Ok(("rs_reno".to_owned(), None)));
        assert_eq!(parse("dctcp"), Ok(("dctcp".to_owned(), None)));
        assert!(
            parse("kernel:dctpc")
                .unwrap_err()
                .to_string()
                .contains("`dctcp`?")
        );
        assert!(parse("nonsense").is_err());
    }

    #[test]
    fn networks_are_read_with_or_without_a_prefix() {
        let ip = |text: &str| text.parse().unwrap();
        assert_eq!(parse_network("[::1]"), Ok((ip("::1"), 128)));
        assert_eq!(parse_network("192.0.2.0/24"), Ok((ip("192.0.2.0"), 24)));
        assert!(parse_network("192.0.2.0/33").is_err());
        assert!(parse_network("192.0.2.1:80").is_err());
    }
}

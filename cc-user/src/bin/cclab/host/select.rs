//! The flags that choose connections.

use std::net::IpAddr;

use cc_core::{Error, algorithm::Registry, fail};
use cclab::controller::{Filter, Netns, Selection};

#[derive(Debug, clap::Args)]
#[group(skip)]
#[command(next_help_heading = "Choosing connections")]
pub(super) struct Args {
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

impl Args {
    pub(super) fn resolve(&self) -> anyhow::Result<Selection> {
        let mut filter = Filter::default();
        if let Some(port) = self.port {
            filter = filter.port(port);
        }
        if let Some((ip, bits)) = self.address {
            filter = filter.network(ip, bits);
        }
        if let Some(name) = &self.netns {
            let netns = Netns::find(name).map_err(|error| error.at("--netns"))?;
            filter = filter.netns(netns.inode());
        }
        let mut selection = Selection::new(filter);
        for name in &self.cca {
            let added = selection.add_algorithm(name, Registry::built_in());
            added.map_err(|error| error.at("--cca"))?;
        }
        Ok(selection)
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
    fn networks_are_read_with_or_without_a_prefix() {
        let ip = |text: &str| text.parse().unwrap();
        assert_eq!(parse_network("[::1]"), Ok((ip("::1"), 128)));
        assert_eq!(parse_network("192.0.2.0/24"), Ok((ip("192.0.2.0"), 24)));
        assert!(parse_network("192.0.2.0/33").is_err());
        assert!(parse_network("192.0.2.1:80").is_err());
    }
}

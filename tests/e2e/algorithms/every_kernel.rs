//! Real sockets, on this kernel and on each guest's.

use std::net::TcpStream;

use cc_common::catalog::ALL;
use cclab::controller::{Access, Algorithm, Kernel, Private};

use super::rig::{
    oracle,
    wire::{Wire, choose, transfer},
};

/// A queue so short that every algorithm loses packets in it.
const LOSSY: &str = "tbf rate 20mbit burst 3kb limit 9kb";
/// The verifier gives up at a million, and newer ones may count differently.
const MOST_INSTRUCTIONS: u32 = 500_000;

fn load(names: &[&str]) -> Vec<Private> {
    let kernel = Kernel::open().unwrap();
    let load = |name| kernel.load_private(&Algorithm::named(name).unwrap(), Access::Privileged);
    names.iter().map(|name| load(name).unwrap()).collect()
}

fn load_all() -> Vec<Private> {
    load(&ALL.iter().map(|info| info.name).collect::<Vec<_>>())
}

fn send(from: &TcpStream, to: &TcpStream, blocks: usize) {
    transfer(from, to, |sent| Ok(sent < blocks)).unwrap();
}

/// Both ends choose the algorithm before the handshake, so its hooks run before `init`.
#[test]
fn every_algorithm_loads_and_moves_data_both_ways_over_both_ip_versions() {
    let wire = Wire::through(LOSSY).unwrap();
    let kernel = Kernel::open().unwrap();
    let release = nix::sys::utsname::uname().unwrap().release().to_owned();
    for loaded in load_all() {
        for ipv6 in [false, true] {
            let [client, server] = wire.connect(loaded.name(), ipv6).unwrap();
            send(&client, &server, 3);
            send(&server, &client, 3);
        }
        assert_eq!(kernel.missing_hooks(loaded.instance()), [""; 0]);
        let programs = loaded.instance().program_stats().unwrap();
        let counts = programs
            .iter()
            .map(|program| (program.hook, program.verified_instructions));
        let counts: Vec<_> = counts.collect();
        println!(
            "{} verified {}: {counts:?}",
            release.display(),
            loaded.instance().manifest().algorithm
        );
        assert!(
            counts
                .iter()
                .all(|count| (1..MOST_INSTRUCTIONS).contains(&count.1))
        );
    }
    assert!(wire.client.counter("RetransSegs").unwrap() > 0);
}

#[test]
fn a_connection_survives_switches_between_all_algorithms() {
    let (wire, loaded) = (Wire::through(LOSSY).unwrap(), load_all());
    let names: Vec<&str> = loaded
        .iter()
        .map(Private::name)
        .chain(["cubic", "reno"])
        .collect();
    let [client, server] = wire.connect("reno", false).unwrap();
    // A small buffer keeps the writes, and so the switches, in step with the transfer.
    nix::sys::socket::setsockopt(&client, nix::sys::socket::sockopt::SndBuf, &32_768).unwrap();
    let mut rng = fastrand::Rng::with_seed(1);
    let switch = |sent: usize| {
        let next = if sent < names.len() {
            sent
        } else {
            rng.usize(..names.len())
        };
        choose(&client, names[next])?;
        Ok(sent < 4 * names.len())
    };
    transfer(&client, &server, switch).unwrap();
    assert!(wire.client.counter("RetransSegs").unwrap() > 0);
}

/// `tso` has our program for Linux 7.4's `tso_segs`.
#[test]
fn the_oracle_loads_and_moves_data() {
    let (kernel, wire) = (Kernel::open().unwrap(), Wire::through(LOSSY).unwrap());
    for prefix in ["bbr", "cubic", "reno", "bare", "tso"] {
        let loaded = oracle::load(&kernel, prefix).expect(prefix);
        let [client, server] = wire.connect(loaded.name(), false).unwrap();
        send(&client, &server, 3);
    }
}

/// On 6.1 the limit on a socket's storage is the whole host's, which a test must not touch.
mod newest {
    use super::*;

    #[test]
    fn bbr2_and_bbr3_go_on_when_storage_cannot_be_allocated() {
        let wire = Wire::through(LOSSY).unwrap();
        wire.client.set("core/optmem_max", "0").unwrap();
        for loaded in load(&["bbr2", "bbr3"]) {
            let [client, server] = wire.connect(loaded.name(), false).unwrap();
            send(&client, &server, 20);
            assert!(loaded.instance().storage_failures().unwrap() > 0);
        }
    }
}

//! A connection's identity and state, and filters over connections.

use std::{
    fs::File,
    net::{IpAddr, Ipv6Addr, SocketAddr, TcpStream},
    os::{fd::AsFd, unix::fs::MetadataExt},
    time::Duration,
};

use cc_common::{
    GAIN_UNIT, Phase,
    record::{self, Address, FlowKey},
};
use cc_core::trace::{Observation, StateRow};
use nix::time::ClockId;

use super::{
    error::{Doing, Result},
    sys::{self, Plain},
};

/// The clock of [`Sample::time_ns`]: `CLOCK_MONOTONIC`.
pub fn now_ns() -> u64 {
    // Reading this clock cannot fail.
    let now = ClockId::CLOCK_MONOTONIC.now();
    now.map_or(0, |now| Duration::from(now).as_nanos() as u64)
}

/// One end of a TCP connection. IPv4 addresses are never in their IPv6-mapped form.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FlowId {
    /// The inode number of the network namespace, as in `/proc/PID/ns/net`.
    pub netns: u32,
    pub local: SocketAddr,
    pub remote: SocketAddr,
}

impl FlowId {
    /// The identity of a connected TCP socket.
    pub fn of(socket: impl AsFd) -> Result<Self> {
        let identify = || {
            let netns = File::from(sys::socket_netns(&socket)?).metadata()?.ino() as u32;
            let stream = TcpStream::from(socket.as_fd().try_clone_to_owned()?);
            let (local, remote) = (stream.local_addr()?, stream.peer_addr()?);
            let id = Self {
                netns,
                local,
                remote,
            };
            std::io::Result::Ok(Self::from_key(&id.key()))
        };
        identify().doing("identify a socket")
    }

    fn from_key(key: &FlowKey) -> Self {
        let ip = |address: Address| {
            Ipv6Addr::from(bytemuck::cast::<_, [u8; 16]>(address)).to_canonical()
        };
        Self {
            netns: key.netns,
            local: SocketAddr::new(ip(key.local), key.local_port),
            remote: SocketAddr::new(ip(key.remote), key.remote_port),
        }
    }

    pub(super) fn key(&self) -> FlowKey {
        FlowKey {
            local: address(self.local.ip()),
            remote: address(self.remote.ip()),
            netns: self.netns,
            local_port: self.local.port(),
            remote_port: self.remote.port(),
        }
    }
}

fn address(ip: IpAddr) -> Address {
    bytemuck::cast(match ip {
        IpAddr::V4(ip) => ip.to_ipv6_mapped().octets(),
        IpAddr::V6(ip) => ip.octets(),
    })
}

/// Chooses connections. The default chooses all, and each method narrows the choice.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Filter(pub(super) record::Filter);

impl Filter {
    /// Those in one namespace; see [`FlowId::netns`].
    #[must_use]
    pub fn netns(mut self, inode: u32) -> Self {
        self.0.netns = inode;
        self
    }

    /// Those with this port at either end.
    #[must_use]
    pub fn port(mut self, port: u16) -> Self {
        self.0.port = port.into();
        self
    }

    /// Those with an address at either end whose first `prefix_bits` are those of `ip`.
    #[must_use]
    pub fn network(mut self, ip: IpAddr, prefix_bits: u8) -> Self {
        let all_bits: u32 = if ip.is_ipv4() { 32 } else { 128 };
        let mask = u128::MAX.checked_shl(all_bits.saturating_sub(prefix_bits.into()));
        self.0.mask = bytemuck::cast(mask.unwrap_or(0).to_be_bytes());
        self.0.network = address(ip);
        self
    }

    pub fn matches(&self, flow: &FlowId) -> bool {
        self.0.matches(&flow.key())
    }
}

/// A connection's state at one instant. What its algorithm does not have is `None`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sample(pub(super) record::Sample, pub(super) Observation);

impl Sample {
    /// See [`now_ns`].
    pub fn time_ns(&self) -> u64 {
        self.0.time_ns
    }

    pub fn flow(&self) -> FlowId {
        FlowId::from_key(&self.0.flow)
    }

    /// The socket's `SO_COOKIE`, once anybody has asked for that.
    pub fn cookie(&self) -> Option<u64> {
        (self.0.cookie != 0).then_some(self.0.cookie)
    }

    /// The [`Instance::id`](super::Instance::id) of its algorithm, if cclab loaded that.
    pub fn instance(&self) -> Option<u32> {
        (self.0.instance != 0).then_some(self.0.instance)
    }

    pub fn phase(&self) -> Option<Phase> {
        Phase::from_raw(self.0.phase.try_into().ok()?)
    }

    /// The name of its algorithm's own phase, or else that of [`Self::phase`].
    pub fn phase_name(&self) -> Option<&'static str> {
        self.1.phase().or_else(|| self.phase().map(Phase::name))
    }

    /// Its algorithm's own variables and phase.
    pub fn observation(&self) -> &Observation {
        &self.1
    }

    /// Payload that the peer has acknowledged since the connection began.
    pub fn bytes_acked(&self) -> u64 {
        self.0.bytes_acked
    }

    /// Packets sent again since the connection began.
    pub fn retransmitted(&self) -> u32 {
        self.0.retransmitted
    }

    /// Payload bytes in a full packet.
    pub fn mss(&self) -> u32 {
        self.0.mss
    }

    /// The rest, with the time counted from `origin_ns`. Rates count payload, and the RTT is TCP's
    /// smoothed one.
    pub fn state(&self, origin_ns: u64) -> StateRow {
        let raw = &self.0;
        let known = |value: u32, unit: f64| (value != 0).then(|| f64::from(value) / unit);
        // All ones is the pacing rate of a socket that has none.
        let rate = |bytes: u64| (bytes != 0 && bytes != u64::MAX).then_some(bytes as f64 * 8.0);
        StateRow {
            time_s: raw.time_ns.wrapping_sub(origin_ns) as i64 as f64 / 1e9,
            phase: self.phase_name().map(Into::into),
            bandwidth_bps: rate(raw.bandwidth),
            min_rtt_s: known(raw.min_rtt_us, 1e6),
            rtt_s: known(raw.srtt_us_x8, 8e6),
            pacing_gain: known(raw.pacing_gain, GAIN_UNIT.into()),
            cwnd_gain: known(raw.cwnd_gain, GAIN_UNIT.into()),
            cwnd_pkt: Some(raw.cwnd.into()),
            pacing_bps: rate(raw.pacing_rate),
            inflight_pkt: Some(raw.in_flight.into()),
            inflight_hi_pkt: known(raw.inflight_hi, 1.0),
            inflight_lo_pkt: known(raw.inflight_lo, 1.0),
            delivered_pkt: Some(raw.delivered.into()),
            lost_pkt: Some(raw.lost.into()),
        }
    }
}

/// Parts what the kernel wrote into a record and the readings that follow it, if any do. Those
/// fill in what `blank` returns for the record.
pub(super) fn decode<T: Plain>(
    bytes: &[u8],
    blank: impl FnOnce(&T) -> Observation,
) -> Option<(T, Observation)> {
    let (record, rest) = bytes.split_at_checked(size_of::<T>())?;
    let (record, mut observation) = (T::from_bytes(record)?, Observation::default());
    if !rest.is_empty() {
        observation = blank(&record);
        observation.readings = Plain::from_bytes(rest)?;
    }
    Some((record, observation))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn flow(local: &str, remote: &str) -> FlowId {
        FlowId {
            netns: 7,
            local: local.parse().unwrap(),
            remote: remote.parse().unwrap(),
        }
    }

    #[test]
    fn mapped_addresses_are_ipv4() {
        let mapped = flow("[::ffff:192.0.2.1]:1", "[::ffff:192.0.2.2]:2");
        assert_eq!(
            FlowId::from_key(&mapped.key()),
            flow("192.0.2.1:1", "192.0.2.2:2")
        );
    }

    #[test]
    fn filters_look_at_both_ends_and_keep_the_families_apart() {
        let v4 = flow("192.0.2.1:80", "198.51.100.130:4000");
        let v6 = flow("[2001:db8::1]:443", "[2001:db8:1::2]:4000");
        let chosen = |filter: Filter| [filter.matches(&v4), filter.matches(&v6)];
        let all = Filter::default();
        let network = |ip: &str, bits| chosen(all.network(ip.parse().unwrap(), bits));
        assert_eq!(chosen(all), [true, true]);
        assert_eq!(chosen(all.port(80)), [true, false]);
        assert_eq!(chosen(all.port(4000).netns(7)), [true, true]);
        assert_eq!(chosen(all.port(4000).netns(8)), [false, false]);
        assert_eq!(network("198.51.100.128", 25), [true, false]);
        assert_eq!(network("198.51.100.0", 25), [false, false]);
        assert_eq!(network("0.0.0.0", 0), [true, false]);
        assert_eq!(network("2001:db8:1::", 48), [false, true]);
    }

    #[test]
    fn a_state_is_in_si_units_and_unknowns_stay_unknown() {
        let state = Sample(
            record::Sample {
                time_ns: 500_000_000,
                bandwidth: 1_250_000,
                pacing_rate: u64::MAX,
                srtt_us_x8: 240_000,
                pacing_gain: 320,
                phase: record::NO_PHASE,
                ..Default::default()
            },
            Observation::default(),
        )
        .state(1_000_000_000);
        assert_eq!((state.time_s, state.bandwidth_bps), (-0.5, Some(1e7)));
        assert_eq!((state.rtt_s, state.pacing_gain), (Some(0.03), Some(1.25)));
        assert_eq!(
            (state.phase, state.pacing_bps, state.min_rtt_s),
            (None, None, None)
        );
    }
}

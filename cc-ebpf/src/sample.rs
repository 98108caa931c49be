//! Samples for those who watch. While nobody does, this costs two loads and a branch per ACK.

use aya_log_ebpf::debug;
use cc_common::{
    CongestionControl, Snapshot, Socket,
    observe::Readings,
    record::{Observed, Sample, WATCHERS},
};

use crate::{get, maps, socket::TcpSocket};

#[inline(always)]
fn is_watched(sk: TcpSocket) -> bool {
    sk.now_ns() < maps::watched_until_ns()
}

/// Fills in all but the time and the instance.
#[inline(always)]
pub fn take(sk: TcpSocket, view: Snapshot) -> Sample {
    Sample {
        time_ns: 0,
        instance: 0,
        flow: sk.key(),
        cookie: get!(sk.0, Cookie, u64),
        phase: view.phase as u32,
        bandwidth: view.bandwidth,
        min_rtt_us: view.min_rtt_us,
        pacing_gain: view.pacing_gain,
        cwnd_gain: view.cwnd_gain,
        inflight_hi: view.inflight_hi,
        inflight_lo: view.inflight_lo,
        pacing_rate: sk.pacing_rate(),
        bytes_acked: get!(sk.0, BytesAcked, u64),
        srtt_us_x8: sk.srtt_us_x8(),
        cwnd: sk.cwnd(),
        in_flight: sk.in_flight(),
        delivered: sk.delivered(),
        lost: sk.lost(),
        retransmitted: get!(sk.0, Retransmitted, u32),
        mss: sk.mss(),
    }
}

#[inline(always)]
pub fn snapshot<A: CongestionControl>(sk: TcpSocket) -> Snapshot {
    // SAFETY: the socket is locked and runs `A`, so its state is zeros or what `A` left there.
    unsafe { &*sk.state::<A>() }.snapshot(&sk)
}

/// Whether `A`'s samples and listings carry [`Readings`].
pub const fn is_observed<A: CongestionControl>() -> bool {
    !A::VARIABLES.is_empty() || !A::PHASES.is_empty()
}

/// `record`, with the variables and the phase of `A`.
#[inline(always)]
pub fn observe<A: CongestionControl, T>(sk: TcpSocket, record: T) -> Observed<T> {
    let readings = Readings::default();
    let mut observed = Observed { record, readings };
    // SAFETY: as in `snapshot`.
    unsafe { &*sk.state::<A>() }.observe(&sk, &mut observed.readings);
    observed
}

#[inline(always)]
pub fn on_ack<A: CongestionControl>(sk: TcpSocket) {
    if is_watched(sk) {
        send::<A>(sk);
    }
}

#[inline(always)]
pub fn on_init(sk: TcpSocket) {
    if is_watched(sk) {
        let (port, cwnd, mss) = (sk.key().local_port, sk.cwnd(), sk.mss());
        debug!(
            &sk,
            "port {} starts with {} packets of {} bytes", port, cwnd, mss
        );
    }
}

/// Out of line, so that the unwatched path saves no registers for it.
#[cold]
#[inline(never)]
fn send<A: CongestionControl>(sk: TcpSocket) {
    let mut sample = take(sk, snapshot::<A>(sk));
    sample.time_ns = sk.now_ns();
    if const { is_observed::<A>() } {
        offer_to_all(sk, &mut observe::<A, _>(sk, sample));
    } else {
        offer_to_all(sk, &mut sample);
    }
}

/// What goes into a ring: a sample, and perhaps more after it.
trait Record {
    fn sample(&mut self) -> &mut Sample;
}

impl Record for Sample {
    #[inline(always)]
    fn sample(&mut self) -> &mut Sample {
        self
    }
}

impl Record for Observed<Sample> {
    #[inline(always)]
    fn sample(&mut self) -> &mut Sample {
        &mut self.record
    }
}

#[inline(always)]
fn offer_to_all(sk: TcpSocket, record: &mut impl Record) {
    for watcher in 0..WATCHERS {
        offer(sk, watcher, record);
    }
}

/// Nothing here may log. The verifier walks this for each watcher on each path through an ACK, and
/// one line of aya-log makes that fifty times the work.
#[inline(never)]
fn offer(sk: TcpSocket, watcher: u32, record: &mut impl Record) {
    let sample = record.sample();
    let Some(watch) = maps::WATCHES.get(watcher) else {
        return;
    };
    if sample.time_ns >= watch.until_ns || !watch.filter.matches(&sample.flow) {
        return;
    }
    if let Some(into_interval_ns) = sample.time_ns.checked_rem(watch.interval_ns) {
        let Some(mut sampled_ns) = maps::SAMPLED_NS.get_or_create(sk.0) else {
            maps::count(watcher);
            return;
        };
        // SAFETY: the storage belongs to this socket, whose lock we hold.
        let sampled_ns = unsafe { &mut sampled_ns.as_mut()[(watcher % WATCHERS) as usize] };
        if *sampled_ns >= sample.time_ns - into_interval_ns {
            return;
        }
        *sampled_ns = sample.time_ns;
    }
    sample.instance = watch.instance;
    if !maps::RINGS.send(watcher, record) {
        maps::count(watcher);
    }
}

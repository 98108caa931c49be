//! Counts what links and flows did into the bins of a timeline.

use cc_core::{
    experiment::Experiment,
    trace::{LinkBin, Recorder, Timeline},
};

use super::{NEVER, Packet, Transit, nanoseconds, seconds};

/// The ends of a timeline's bins, and a last one for all time after the run.
fn ends_ns(timeline: Option<&Timeline>) -> Vec<u64> {
    let ends_s = (timeline.iter()).flat_map(|line| (0..line.bins()).map(|bin| line.end_s(bin)));
    ends_s.map(nanoseconds).chain([NEVER]).collect()
}

/// A link's backlog, the packet being sent included, and its counts.
#[derive(Debug)]
pub(super) struct LinkMeter {
    pub(super) packets: u32,
    pub(super) bytes: u64,
    /// The packet being sent does not wait, so the bins leave it out.
    pub(super) sending_bytes: u32,
    /// The bin that holds the time last given to [`Self::advance`].
    pub(super) bin: LinkBin,
    closed: Vec<LinkBin>,
    ends_ns: Vec<u64>,
    now_ns: u64,
}

impl LinkMeter {
    /// Without a timeline it keeps only the backlog.
    pub(super) fn new(timeline: Option<&Timeline>) -> Self {
        let ends_ns = ends_ns(timeline);
        Self {
            packets: 0,
            bytes: 0,
            sending_bytes: 0,
            bin: LinkBin::default(),
            closed: Vec::with_capacity(ends_ns.len()),
            ends_ns,
            now_ns: 0,
        }
    }

    /// The time of the last arrival or departure.
    pub(super) fn now_ns(&self) -> u64 {
        self.now_ns
    }

    /// Moves on to `now_ns`, until which the backlog has not changed.
    #[inline(always)]
    pub(super) fn advance(&mut self, now_ns: u64) {
        while let end_ns = self.ends_ns[self.closed.len()]
            && end_ns <= now_ns
            && end_ns != NEVER
        {
            self.integrate(end_ns);
            self.closed.push(std::mem::take(&mut self.bin));
        }
        self.integrate(now_ns);
    }

    #[inline]
    fn integrate(&mut self, to_ns: u64) {
        let span_s = seconds(to_ns - self.now_ns);
        let waiting_bytes = self.bytes - u64::from(self.sending_bytes);
        self.bin.queue_pkt_s += f64::from(self.packets.saturating_sub(1)) * span_s;
        self.bin.queue_byte_s += waiting_bytes.cast_signed() as f64 * span_s;
        self.now_ns = to_ns;
    }

    #[inline]
    pub(super) fn add(&mut self, bytes: u32) {
        self.packets += 1;
        self.bytes += u64::from(bytes);
    }

    #[inline]
    pub(super) fn remove(&mut self, bytes: u32) {
        self.packets -= 1;
        self.bytes -= u64::from(bytes);
    }

    pub(super) fn finish(mut self, now_ns: u64) -> Vec<LinkBin> {
        self.advance(now_ns);
        self.closed.push(self.bin);
        self.closed
            .resize(self.ends_ns.len() - 1, LinkBin::default());
        self.closed
    }
}

#[derive(Clone, Debug, Default)]
struct Jitter {
    last_delay_ns: Option<u64>,
    sum_ns: u64,
    count: u64,
}

/// Counts the data that flows send and that reaches their receivers.
#[derive(Debug)]
pub(super) struct FlowMeter {
    ends_ns: Vec<u64>,
    /// Sending has its own bin, since it may run ahead of the deliveries.
    sending_bin: usize,
    delivering_bin: usize,
    warmup_ns: u64,
    jitters: Vec<Jitter>,
}

impl FlowMeter {
    pub(super) fn new(experiment: &Experiment, timeline: &Timeline) -> Self {
        Self {
            ends_ns: ends_ns(Some(timeline)),
            sending_bin: 0,
            delivering_bin: 0,
            warmup_ns: nanoseconds(experiment.warmup_s),
            jitters: vec![Jitter::default(); experiment.flows.len()],
        }
    }

    #[inline]
    pub(super) fn sent(&mut self, recorder: &mut Recorder, now_ns: u64, flow: usize, bytes: u32) {
        while self.ends_ns[self.sending_bin] <= now_ns.min(NEVER - 1) {
            self.sending_bin += 1;
        }
        if let Some(bin) = recorder.flow_bins[flow].get_mut(self.sending_bin) {
            bin.sent_bytes += f64::from(bytes);
        }
    }

    #[inline(always)]
    pub(super) fn delivered<P: Packet>(
        &mut self,
        recorder: &mut Recorder,
        now_ns: u64,
        transit: &Transit<P>,
    ) {
        while self.ends_ns[self.delivering_bin] <= now_ns {
            self.delivering_bin += 1;
        }
        let flow = transit.flow as usize;
        let Some(bin) = recorder.flow_bins[flow].get_mut(self.delivering_bin) else {
            return;
        };
        let delay_ns = now_ns - transit.sent_ns;
        bin.delivered_bytes += f64::from(transit.packet.bytes());
        bin.delay_sum_s += seconds(delay_ns);
        bin.delay_weight += 1.0;
        if now_ns >= self.warmup_ns {
            recorder.flows[flow].delays_s.add(seconds(delay_ns), 1.0);
            let jitter = &mut self.jitters[flow];
            if let Some(last_ns) = jitter.last_delay_ns.replace(delay_ns) {
                jitter.sum_ns += last_ns.abs_diff(delay_ns);
                jitter.count += 1;
            }
        }
    }

    pub(super) fn finish(self, recorder: &mut Recorder) {
        for (flow, jitter) in recorder.flows.iter_mut().zip(self.jitters) {
            flow.jitter_s =
                (jitter.count > 0).then(|| seconds(jitter.sum_ns) / jitter.count as f64);
        }
    }
}

//! Judges whether the machine, rather than the scenario, shaped a result.

use cc_core::{
    experiment::{Experiment, Flow, Queue},
    summary::Summary,
    trace::Histogram,
    units::{show_share, show_time},
};
use cc_model::net::{nanoseconds, seconds};
use serde_json::json;

use crate::capacity;

/// Lateness is harmless below this part of the shortest RTT: estimates of rate err by as much.
const LATE_OF_RTT: f64 = 0.05;
/// Late packets leave in a burst, which must stay a small part of the shallowest buffer.
const LATE_OF_BUFFER: f64 = 0.2;
/// Senders burst a millisecond's worth by themselves, so half of that is always allowed.
const LATE_FLOOR_S: f64 = 0.0005;
/// The part of the packets, or of the measured time, that a fault may touch.
const NEGLIGIBLE: f64 = 0.01;
/// Half of Linux's shortest retransmission timeout. A longer pause changes what follows it.
const LONGEST_PAUSE_S: f64 = 0.1;
/// The part of a flow's time for which its own host may hold it back.
const HELD_BACK: f64 = 0.05;
/// A flow may start this late, or by [`NEGLIGIBLE`] of its life if that is more.
const LATE_START_S: f64 = 0.05;
/// Or by this part of the warm-up that it has left, since the metrics leave that out.
const LATE_OF_WARMUP: f64 = 0.1;

const ADVICE: &str = "stop other work on this machine, or lower the rates";

/// How well the emulator kept time.
#[derive(Debug)]
pub(crate) struct Timing {
    tolerance_ns: u64,
    warmup_ns: u64,
    /// Of the packets due after the warm-up.
    lateness_s: Histogram,
    packets: u64,
    late_pkt: u64,
    /// The time after the warm-up during which a packet was overdue, counting only late ones.
    stalled_ns: u64,
    stalled_until_ns: u64,
    last_ns: u64,
    worst_ns: u64,
    /// Packets that the emulator could not store or hand over.
    pub lost_pkt: u64,
    /// The part of one CPU that it used.
    pub cpu: f64,
    pub real_time: bool,
}

impl Timing {
    pub(crate) fn new(experiment: &Experiment) -> Self {
        let rtts_s = experiment.flows.iter().map(|flow| LATE_OF_RTT * flow.rtt_s);
        let buffers_s = (experiment.links.iter())
            .filter(|link| !matches!(link.queue, Queue::Policer { .. }))
            .map(|link| LATE_OF_BUFFER * capacity::drain_s(experiment, link));
        let tolerance_s = rtts_s.chain(buffers_s).fold(LONGEST_PAUSE_S, f64::min);
        Self {
            tolerance_ns: nanoseconds(tolerance_s.max(LATE_FLOOR_S)),
            warmup_ns: nanoseconds(experiment.warmup_s),
            lateness_s: Histogram::default(),
            packets: 0,
            late_pkt: 0,
            stalled_ns: 0,
            stalled_until_ns: nanoseconds(experiment.warmup_s),
            last_ns: 0,
            worst_ns: 0,
            lost_pkt: 0,
            cpu: 0.0,
            real_time: false,
        }
    }

    /// Notes that a packet due at `due_ns` left at `now_ns`.
    #[inline]
    pub(crate) fn add(&mut self, due_ns: u64, now_ns: u64) {
        let late_ns = now_ns.saturating_sub(due_ns);
        self.worst_ns = self.worst_ns.max(late_ns);
        self.last_ns = now_ns;
        if due_ns < self.warmup_ns {
            return;
        }
        self.packets += 1;
        self.lateness_s.add(seconds(late_ns), 1.0);
        if late_ns > self.tolerance_ns {
            self.late_pkt += 1;
            self.stalled_ns += now_ns - due_ns.max(self.stalled_until_ns);
            self.stalled_until_ns = now_ns;
        }
    }

    fn late_share(&self) -> f64 {
        self.late_pkt as f64 / self.packets.max(1) as f64
    }

    /// Why the emulator's lateness matters, if it does.
    pub(crate) fn complaint(&self) -> Option<String> {
        let measured_ns = self.last_ns.saturating_sub(self.warmup_ns).max(1);
        let stalled = self.stalled_ns as f64 / measured_ns as f64;
        let fault = if self.late_share() > NEGLIGIBLE {
            format!(
                "sent {} of the packets more than {} late",
                show_share(self.late_share()),
                show_time(seconds(self.tolerance_ns)),
            )
        } else if seconds(self.worst_ns) > LONGEST_PAUSE_S {
            format!("paused for {}", show_time(seconds(self.worst_ns)))
        } else if stalled > 2.0 * NEGLIGIBLE {
            format!("was stalled for {} of the time", show_share(stalled))
        } else {
            return None;
        };
        let hint = if self.real_time {
            ""
        } else {
            " (it was refused real-time priority)"
        };
        Some(format!("the emulator {fault}{hint}; {ADVICE}"))
    }

    fn figures(&self) -> serde_json::Value {
        json!({
            "late_p50_s": self.lateness_s.quantile_s(0.5),
            "late_p99_s": self.lateness_s.quantile_s(0.99),
            "late_max_s": seconds(self.worst_ns),
            "late_tolerance_s": seconds(self.tolerance_ns),
            "late_share": self.late_share(),
            "cpu": self.cpu,
        })
    }
}

/// What held one flow back at its own ends. Shares are of the time that it was watched.
#[derive(Clone, Debug, Default)]
pub(crate) struct HostLimits {
    pub late_start_s: f64,
    pub receive_window: f64,
    pub send_buffer: f64,
    /// The application had nothing ready to send, or sent less than its rate.
    pub starved: f64,
    /// The longest that it did so at a stretch.
    pub stall_s: f64,
}

/// Everything that a run noticed about itself.
#[derive(Debug)]
pub(crate) struct Evidence {
    /// `None` where the kernel shapes the links.
    pub timing: Option<Timing>,
    /// The longest that the thread which samples the flows was kept waiting.
    pub sampling_pause_s: f64,
    /// Packets lost anywhere but the scenario's links.
    pub stray_pkt: u64,
    /// Packets that reached the scenario's links, and that those dropped.
    pub arrived_pkt: f64,
    pub dropped_pkt: f64,
    pub flows: Vec<HostLimits>,
}

impl Evidence {
    /// Adds the verdict, and the figures behind it, to `summary`.
    pub(crate) fn judge(&self, experiment: &Experiment, summary: &mut Summary) {
        let mut stray_pkt = self.stray_pkt;
        if let Some(timing) = &self.timing {
            stray_pkt += timing.lost_pkt;
            summary.details.insert("emulator".into(), timing.figures());
            timing
                .complaint()
                .into_iter()
                .for_each(|c| summary.invalidate(c));
        } else if self.sampling_pause_s > LONGEST_PAUSE_S {
            let pause = show_time(self.sampling_pause_s);
            summary.invalidate(format!("the machine paused for {pause}; {ADVICE}"));
        }
        summary.details.insert("stray_pkt".into(), stray_pkt.into());
        // One loss matters to a flow that would have seen none.
        if stray_pkt as f64 > NEGLIGIBLE * self.dropped_pkt {
            summary.invalidate(format!(
                "{stray_pkt} packets were lost outside the scenario's links, which dropped {} of \
                 {}; {ADVICE}",
                self.dropped_pkt, self.arrived_pkt,
            ));
        }

        let latest_s = self.flows.iter().map(|flow| flow.late_start_s);
        let latest_s = latest_s.fold(0.0, f64::max);
        summary
            .details
            .insert("late_start_s".into(), latest_s.into());
        let faults = experiment
            .flows
            .iter()
            .zip(&self.flows)
            .filter_map(|(flow, seen)| {
                let fault = seen.fault(experiment, flow)?;
                Some(format!("flow `{}` {fault}", flow.name))
            });
        match &faults.collect::<Vec<_>>()[..] {
            [] => {}
            [only] => summary.invalidate(format!("{only}; {ADVICE}")),
            [first, rest @ ..] => summary.invalidate(format!(
                "{first}, and {} more were also held back; {ADVICE}",
                rest.len()
            )),
        }
    }
}

impl HostLimits {
    /// Of a flow that has yet to start.
    pub(crate) fn unstarted(flow: &Flow) -> Self {
        Self {
            late_start_s: flow.stop_s - flow.start_s,
            ..Self::default()
        }
    }

    fn fault(&self, experiment: &Experiment, flow: &Flow) -> Option<String> {
        let allowed_s = LATE_START_S
            .max(NEGLIGIBLE * (flow.stop_s - flow.start_s))
            .max(LATE_OF_WARMUP * (experiment.warmup_s - flow.start_s));
        if self.late_start_s > allowed_s {
            return Some(format!("started {} late", show_time(self.late_start_s)));
        }
        if self.stall_s > LONGEST_PAUSE_S {
            return Some(format!(
                "had a sender that stalled for {}",
                show_time(self.stall_s)
            ));
        }
        let causes = [
            (self.receive_window, "its receiver's window"),
            (self.send_buffer, "its send buffer"),
            (self.starved, "a sender short of CPU"),
        ];
        let (share, cause) = causes.into_iter().find(|cause| cause.0 > HELD_BACK)?;
        let share = show_share(share);
        Some(format!("was held back by {cause} for {share} of its time"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MS: u64 = 1_000_000;

    /// Its tolerance is 2 ms.
    fn experiment() -> Experiment {
        let text = "warmup='2s'\n[[link]]\nrate='12Mbit'\ndelay='20ms'\n[[flow]]\ncca='reno'";
        Experiment::parse(text).unwrap()
    }

    /// A run with a packet due every millisecond, each as late as `late_ns` says.
    fn evidence(late_ns: impl Fn(u64) -> u64) -> Evidence {
        let (mut timing, mut now_ns) = (Timing::new(&experiment()), 0);
        for ms in 0..10_000 {
            now_ns = now_ns.max(ms * MS + late_ns(ms));
            timing.add(ms * MS, now_ns);
        }
        Evidence {
            timing: Some(timing),
            sampling_pause_s: 0.0,
            stray_pkt: 0,
            arrived_pkt: 10_000.0,
            dropped_pkt: 500.0,
            flows: vec![HostLimits::default()],
        }
    }

    fn verdict(evidence: &Evidence) -> String {
        let mut summary = Summary::new("netns");
        evidence.judge(&experiment(), &mut summary);
        assert_eq!(summary.valid, summary.warnings.is_empty());
        summary.warnings.concat()
    }

    #[test]
    fn small_rare_or_early_lateness_is_harmless() {
        assert_eq!(verdict(&evidence(|_| MS)), "");
        assert_eq!(verdict(&evidence(|ms| u64::from(ms == 5000) * 50 * MS)), "");
        assert_eq!(verdict(&evidence(|ms| u64::from(ms < 1900) * 9 * MS)), "");
    }

    #[test]
    fn frequent_lateness_and_one_long_pause_are_not() {
        let frequent = evidence(|ms| u64::from(ms % 200 == 0) * 6 * MS);
        assert!(verdict(&frequent).contains("2% of the packets more than 2 ms late"));
        let pause = evidence(|ms| u64::from(ms == 500) * 150 * MS);
        assert!(verdict(&pause).contains("paused for 150 ms"));
    }

    #[test]
    fn stray_losses_are_weighed_against_the_links_own() {
        let mut evidence = evidence(|_| 0);
        evidence.stray_pkt = 3;
        assert_eq!(verdict(&evidence), "");
        evidence.dropped_pkt = 0.0;
        assert!(verdict(&evidence).contains("3 packets were lost outside"));
    }

    #[test]
    fn a_flow_that_its_host_held_back_is_named() {
        let mut evidence = evidence(|_| 0);
        evidence.flows[0].receive_window = 0.3;
        assert!(verdict(&evidence).contains("`reno-1` was held back by its receiver's window"));
        evidence.flows[0].stall_s = 0.2;
        assert!(verdict(&evidence).contains("stalled for 200 ms"));
        evidence.flows[0].late_start_s = 0.3;
        assert!(verdict(&evidence).contains("started 300 ms late"));
    }
}

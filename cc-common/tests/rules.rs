//! Single rules of the algorithms, on a scripted connection.

use cc_common::{
    CaState, Event, Phase, Snapshot,
    algorithms::Any,
    catalog::ALL,
    testing::{PlainSample, PlainSocket},
};

const RTT_US: u32 = 50_000;
/// What the path delivers in an RTT unless a test says otherwise.
const BDP: u32 = 200;
const ACKS_PER_ROUND: u32 = 10;

/// A connection on which a steady flight is acknowledged in ten parts per round.
struct Flow {
    algorithm: Any,
    sk: PlainSocket,
    rtt_us: u32,
    flight: u32,
}

impl Flow {
    fn with(name: &str, settings: &[(&str, u32)], mut sk: PlainSocket) -> Self {
        let info = ALL.iter().find(|info| info.name == name).expect(name);
        let defaults = PlainSocket::of(info);
        (sk.params, sk.param_count) = (defaults.params, defaults.param_count);
        for (key, value) in settings {
            let at = info.params.iter().position(|p| p.name == *key);
            sk.params[at.expect(key)] = *value;
        }
        let mut algorithm = Any::new(name).expect(name);
        algorithm.init(&mut sk);
        Self {
            algorithm,
            sk,
            rtt_us: RTT_US,
            flight: BDP,
        }
    }

    fn new(name: &str) -> Self {
        Self::with(name, &[], PlainSocket::default())
    }

    fn view(&self) -> Snapshot {
        self.algorithm.snapshot(&self.sk)
    }

    fn wait(&mut self, us: u64) {
        self.sk.now_us += us;
        self.sk.jiffies = (self.sk.now_us / 1000) as u32;
    }

    fn ack(&mut self, losses: u32) {
        self.wait((self.rtt_us / ACKS_PER_ROUND).into());
        let (sk, acked) = (&mut self.sk, self.flight / ACKS_PER_ROUND);
        sk.delivered = sk.delivered.wrapping_add(acked);
        sk.delivered_us = sk.now_us;
        sk.lost = sk.lost.wrapping_add(losses);
        sk.in_flight = self.flight.min(sk.cwnd);
        sk.min_rtt_us = sk.min_rtt_us.min(self.rtt_us);
        sk.srtt_us_x8 = 8 * self.rtt_us;
        let rs = PlainSample {
            delivered: self.flight as i32,
            interval_us: self.rtt_us.into(),
            prior_delivered: sk.delivered.wrapping_sub(self.flight),
            rtt_us: self.rtt_us.into(),
            losses,
            acked_sacked: acked,
            prior_in_flight: sk.in_flight,
            ..PlainSample::default()
        };
        self.algorithm.pkts_acked(sk, acked, self.rtt_us as i32);
        self.algorithm.cong_avoid(sk, acked);
        self.algorithm.cong_control(sk, &rs);
    }

    fn rounds(&mut self, rounds: u32) {
        (0..rounds * ACKS_PER_ROUND).for_each(|_| self.ack(0));
    }

    #[track_caller]
    fn until(&mut self, phase: Phase) {
        let reached = (0..10_000).any(|_| {
            self.ack(0);
            self.view().phase == phase
        });
        assert!(reached, "{phase:?} never came: {:?}", self.view());
    }

    fn enter(&mut self, state: CaState) {
        if state >= CaState::Cwr {
            self.sk.prior_cwnd = self.sk.cwnd;
            self.sk.ssthresh = self.algorithm.ssthresh(&mut self.sk);
        }
        self.algorithm.set_state(&mut self.sk, state);
        self.sk.ca_state = state;
    }
}

const BOUNDED: [&str; 2] = ["bbr2", "bbr3"];

#[test]
fn a_probe_that_loses_over_two_percent_sets_inflight_hi() {
    for name in BOUNDED {
        let mut flow = Flow::new(name);
        flow.until(Phase::Up);
        flow.ack(2);
        assert_eq!((flow.view().phase, flow.view().inflight_hi), (Phase::Up, 0));
        // Neither ACK loses 2% by itself.
        flow.ack(2);
        assert_eq!(
            (flow.view().phase, flow.view().inflight_hi),
            (Phase::Down, BDP + 4)
        );
        flow.flight = 170;
        flow.until(Phase::Cruise);
        assert_eq!(flow.sk.cwnd, 174, "15% of headroom");
    }
}

#[test]
fn losses_older_than_a_flight_do_not_count() {
    for name in BOUNDED {
        let mut flow = Flow::new(name);
        flow.until(Phase::Refill);
        flow.ack(0);
        flow.ack(3);
        flow.until(Phase::Up);
        (0..3).for_each(|_| flow.ack(0));
        flow.ack(3);
        assert_eq!(flow.view().inflight_hi, 0);
    }
}

#[test]
fn without_storage_any_loss_ends_a_probe() {
    for name in BOUNDED {
        let sk = PlainSocket {
            spill: None,
            ..PlainSocket::default()
        };
        let mut flow = Flow::with(name, &[], sk);
        flow.until(Phase::Up);
        flow.ack(1);
        assert_eq!(flow.view().inflight_hi, BDP);
    }
}

#[test]
fn loss_between_probes_cuts_the_short_term_bounds_until_the_next() {
    for name in BOUNDED {
        let mut flow = Flow::new(name);
        flow.until(Phase::Cruise);
        let (cwnd, bandwidth) = (flow.sk.cwnd, flow.view().bandwidth);
        flow.ack(1);
        flow.rounds(1);
        assert_eq!(flow.view().inflight_lo, cwnd * 180 / 256);
        assert_eq!(
            flow.view().bandwidth,
            bandwidth,
            "never below what was delivered"
        );
        flow.flight = BDP / 2;
        flow.rounds(2);
        flow.ack(1);
        flow.rounds(1);
        assert_eq!(100 * flow.view().bandwidth / bandwidth, 70);
        flow.until(Phase::Refill);
        assert_eq!(
            (flow.view().inflight_lo, flow.view().bandwidth),
            (0, bandwidth)
        );
    }
}

#[test]
fn an_undo_restores_the_bounds_and_the_window() {
    for name in BOUNDED {
        let mut flow = Flow::new(name);
        flow.until(Phase::Up);
        let cwnd = flow.sk.cwnd;
        flow.enter(CaState::Recovery);
        flow.ack(20);
        flow.ack(1);
        flow.rounds(1);
        assert!(flow.view().inflight_hi > 0 && flow.view().inflight_lo > 0 && flow.sk.cwnd < cwnd);
        assert_eq!(flow.algorithm.undo_cwnd(&mut flow.sk), cwnd);
        assert_eq!((flow.view().inflight_hi, flow.view().inflight_lo), (0, 0));
    }
}

#[test]
fn startup_ends_after_enough_separate_losses() {
    for (name, events, ends) in [
        ("bbr2", 7, false),
        ("bbr2", 8, true),
        ("bbr3", 5, false),
        ("bbr3", 6, true),
    ] {
        let mut flow = Flow::with(name, &[("plateau_rounds", 50)], PlainSocket::default());
        flow.rounds(2);
        flow.enter(CaState::Recovery);
        (0..=ACKS_PER_ROUND).for_each(|ack| flow.ack(u32::from(ack < events)));
        assert_eq!(
            flow.view().phase != Phase::Startup,
            ends,
            "{name}, {events} events"
        );
    }
}

#[test]
fn only_bbr3_counts_a_loss_that_a_tail_probe_repaired() {
    for (name, acks_in_cwr, counts) in [("bbr2", 0, false), ("bbr3", 0, true), ("bbr3", 1, false)] {
        let mut flow = Flow::new(name);
        flow.until(Phase::Cruise);
        flow.enter(CaState::Cwr);
        (0..acks_in_cwr).for_each(|_| flow.ack(0));
        flow.enter(CaState::Open);
        flow.rounds(1);
        assert_eq!(flow.view().inflight_lo > 0, counts, "{name}");
    }
}

#[test]
fn a_timeout_cuts_from_the_window_before_it() {
    for name in BOUNDED {
        let mut flow = Flow::new(name);
        flow.until(Phase::Cruise);
        let cwnd = flow.sk.cwnd;
        flow.sk.lost += BDP;
        flow.algorithm.ssthresh(&mut flow.sk);
        flow.algorithm.cwnd_event(&mut flow.sk, Event::Timeout);
        flow.sk.cwnd = 1;
        flow.algorithm.set_state(&mut flow.sk, CaState::Loss);
        flow.rounds(1);
        assert_eq!(flow.view().inflight_lo, cwnd * 180 / 256);
    }
}

#[test]
fn probes_come_after_two_seconds_or_renos_rounds() {
    // The RTT, the BDP, and the rounds from one probe's end to the next one's refill.
    for (rtt_us, flight, expected) in [(100_000, BDP, 20), (10_000, BDP, 63), (20_000, 30, 30)] {
        let mut flow = Flow::new("bbr3");
        (flow.rtt_us, flow.flight) = (rtt_us, flight);
        flow.until(Phase::Cruise);
        let start_us = flow.sk.now_us;
        flow.until(Phase::Refill);
        let rounds = (flow.sk.now_us - start_us) / u64::from(rtt_us);
        assert!(
            rounds.abs_diff(expected) <= 1,
            "{rounds} rounds of {rtt_us} us"
        );
    }
}

#[test]
fn a_restart_after_hours_paces_at_the_estimate_and_skips_probe_rtt() {
    for name in ["bbr1", "bbr2", "bbr3"] {
        let mut flow = Flow::new(name);
        flow.until(Phase::Up);
        flow.wait(5 * 3_600_000_000);
        (flow.sk.is_app_limited, flow.sk.in_flight) = (true, 0);
        flow.algorithm.cwnd_event(&mut flow.sk, Event::TxStart);
        assert!(
            flow.sk
                .pacing_rate
                .abs_diff(flow.view().bandwidth * 99 / 100)
                <= 1
        );
        flow.rounds(1);
        assert_ne!(flow.view().phase, Phase::ProbeRtt);
    }
}

#[test]
fn the_estimate_is_right_from_the_slowest_path_to_the_fastest() {
    // 11.6 kbit/s over 10 s, 116 Mbit/s over 1 ms, and 400 Gbit/s over 10 us and over 10 s.
    for (flight, rtt_us) in [
        (10, 10_000_000),
        (10, 1_000),
        (350, 10),
        (345_000_000, 10_000_000),
    ] {
        for name in ["bbr1", "bbr2", "bbr3"] {
            let mut flow = Flow::with(name, &[("probe_rtt_duration", 0)], PlainSocket::default());
            (flow.rtt_us, flow.flight) = (rtt_us, flight);
            flow.until(Phase::Up);
            flow.rounds(1);
            let rate = f64::from(flight) * 1448.0 / f64::from(rtt_us) * 1e6;
            let (view, sk) = (flow.view(), &flow.sk);
            let paced = rate * 0.99 * f64::from(view.pacing_gain) / 256.0;
            assert!(
                (sk.pacing_rate as f64 / paced - 1.0).abs() < 0.05,
                "{name}: {sk:?}"
            );
            assert!(sk.cwnd >= flight / 10 * 19, "{name}: {sk:?}");
        }
    }
}

#[test]
fn wrapping_counters_change_no_decision() {
    for info in cc_common::catalog::ALL {
        let history = |start: u32| {
            let sk = PlainSocket {
                delivered: start,
                lost: start,
                now_us: u64::from(start) / 1000 * 1000,
                jiffies: start / 1000,
                ..PlainSocket::default()
            };
            let mut flow = Flow::with(info.name, &[], sk);
            let step = |ack: u32| {
                flow.ack(if ack % 37 == 36 { 9 } else { 0 });
                (flow.sk.cwnd, flow.sk.pacing_rate)
            };
            (0..3000).map(step).collect::<Vec<_>>()
        };
        assert!(history(1000) == history(u32::MAX - 500), "{}", info.name);
    }
}

#[test]
fn bbr_hsr_adds_the_deviation_of_the_rtt_unless_switched_off() {
    let cwnd = |settings: &[(&str, u32)]| {
        let mut flow = Flow::with("bbr_hsr", settings, PlainSocket::default());
        // 50 and 90 ms by turns, at one rate: a deviation of 20 ms.
        for round in 0..60 {
            let fifths = [5, 9][round % 2];
            (flow.rtt_us, flow.flight) = (RTT_US / 5 * fifths, BDP / 5 * fifths);
            flow.rounds(1);
        }
        f64::from(flow.sk.cwnd)
    };
    let plain = cwnd(&[("rtt_variance", 0)]);
    for (gain, expected) in [(256, 1.4), (512, 1.8)] {
        let ratio = cwnd(&[("rtt_variance_gain", gain)]) / plain;
        assert!((ratio - expected).abs() < 0.1, "{ratio}");
    }
}

#[test]
fn htcp_backs_off_by_its_share_of_the_queue() {
    for (full_rtt_us, kept_of_128) in [(55_000, 102), (70_000, 91), (140_000, 64)] {
        let mut flow = Flow::with("htcp", &[("bandwidth_switch", 0)], PlainSocket::default());
        flow.enter(CaState::Recovery);
        flow.enter(CaState::Open);
        for rtt_us in (RTT_US..=full_rtt_us).step_by(5_000) {
            flow.rtt_us = rtt_us;
            flow.ack(0);
        }
        flow.sk.cwnd = 128;
        assert_eq!(flow.algorithm.ssthresh(&mut flow.sk), kept_of_128);
    }
}

#[test]
fn bneck_follows_its_rate_through_loss_and_falls_back_without_one() {
    let mut flow = Flow::new("bneck");
    flow.ack(0);
    assert_eq!(flow.view().phase, Phase::Startup);

    flow.sk.assigned_rate = Some(1_448_000);
    flow.enter(CaState::Recovery);
    flow.ack(50);
    assert_eq!(
        (flow.view().phase, flow.sk.pacing_rate),
        (Phase::Assigned, 1_448_000)
    );
    // A queue must not open the window: 1000 packets a second for two RTTs and 5 ms, and ten.
    flow.rtt_us *= 4;
    flow.rounds(2);
    assert_eq!(flow.sk.cwnd, 115);

    flow.enter(CaState::Loss);
    flow.sk.cwnd = 1;
    flow.ack(0);
    assert_eq!(flow.sk.cwnd, 1 + BDP / ACKS_PER_ROUND);

    flow.enter(CaState::Open);
    (flow.sk.assigned_rate, flow.rtt_us) = (None, RTT_US);
    flow.until(Phase::Up);
    assert_eq!(flow.view().bandwidth / 100_000, 57, "the path's 5.8 MB/s");
}

#[test]
fn a_time_share_spaces_probe_rtts_in_proportion_to_their_length() {
    // ProbeRTT takes an RTT and then 200 ms or an RTT; at 5%, 19 times that passes before the next.
    for (rtt_us, expected_ms) in [(50_000, 4_750), (200_000, 7_600), (800_000, 30_400)] {
        for name in ["bbr1", "bbr2", "bbr3"] {
            let settings = [("probe_rtt_time_share", 50)];
            let mut flow = Flow::with(name, &settings, PlainSocket::default());
            flow.rtt_us = rtt_us;
            flow.until(Phase::ProbeRtt);
            while flow.view().phase == Phase::ProbeRtt {
                flow.ack(0);
            }
            let start_us = flow.sk.now_us;
            flow.until(Phase::ProbeRtt);
            let late_us = (flow.sk.now_us - start_us).abs_diff(1000 * expected_ms);
            assert!(late_us < u64::from(rtt_us) / 5, "{name}: {late_us} us");
        }
    }
}

#[test]
fn a_whole_burst_follows_the_rate_and_the_rtt() {
    let burst = |pacing_rate, min_rtt_us, min_segs| {
        let sk = PlainSocket {
            pacing_rate,
            min_rtt_us,
            ..PlainSocket::default()
        };
        cc_common::tso_autosize(&sk, 1448, min_segs)
    };
    // The floor counts only where a millisecond holds less.
    assert_eq!(burst(100_000, 40_000, 1), 1);
    assert_eq!(burst(100_000, 40_000, 2), 2);
    assert_eq!(burst(12_500_000, 40_000, 1), 8);
    // An RTT of twice 512 us adds a quarter of 64 KiB.
    assert_eq!(burst(12_500_000, 1024, 1), 19);
    assert_eq!(burst(12_500_000, u32::MAX, 1), 8);
    assert_eq!(burst(u64::MAX, 100, 1), 45);
}

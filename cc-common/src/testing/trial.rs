//! A connection whose events are random, on a path that now and then changes.

use std::fmt::Debug;

use super::{
    failure::Place,
    plain::{PlainSample, PlainSocket},
    rng::Rng,
    subject::{Running, Subject, Verdict, threshold_fault, window_fault},
};
use crate::{CaState, CongestionControl, Event};

const STEPS: u32 = 2_000;
const HOUR_US: f64 = 3.6e9;

pub(super) struct Trial<'a, A> {
    rng: Rng,
    subject: Subject<'a, A>,
    packets_per_us: f64,
    rtt_us: f64,
    /// Whether samples and counters take any value at all, rather than those that the path gives.
    wild: bool,
}

impl<'a, A: CongestionControl + Debug> Trial<'a, A> {
    pub(super) fn new(seed: u64, running: &'a Running) -> Self {
        let mut rng = Rng(seed);
        // Every counter and clock starts shortly before its wrap.
        let mut sk = PlainSocket {
            hz: rng.pick(&[24, 100, 250, 300, 1000, 10_000]),
            mss: rng.pick(&[48, 536, 1448, 8948, 65_483]),
            now_us: u64::from(u32::MAX - rng.up_to(1_000_000)),
            jiffies: u32::MAX - rng.up_to(1000),
            delivered: u32::MAX - rng.up_to(1000),
            lost: u32::MAX - rng.up_to(100),
            snd_una: u32::MAX - rng.up_to(1000),
            ..PlainSocket::of(A::INFO)
        };
        sk.snd_nxt = sk.snd_una;
        if rng.one_in(2) {
            sk.cwnd_clamp = rng.any_size().max(10);
        }
        if rng.one_in(2) {
            sk.max_pacing_rate = rng.any_size().max(1).into();
        }
        if rng.one_in(2) {
            for (value, param) in sk.params.iter_mut().zip(A::INFO.params) {
                let between = param.min + rng.up_to(param.max - param.min);
                *value = rng.pick(&[param.min, param.max, between, param.default]);
            }
        }
        let mut trial = Self {
            rng,
            subject: Subject {
                algorithm: A::default(),
                sk,
                place: Place {
                    seed,
                    ..Place::default()
                },
                running,
            },
            packets_per_us: 0.0,
            rtt_us: 0.0,
            wild: seed.is_multiple_of(3),
        };
        trial.change_path();
        trial
    }

    /// Runs the steps, of which a few may come before `init`. `invariant` follows each later one.
    pub(super) fn run(mut self, invariant: &impl Fn(&A, &PlainSocket)) -> Verdict {
        self.begin("the handshake");
        self.subject.inspect()?;
        for _ in 0..self.rng.up_to(3) {
            self.step()?;
        }
        self.begin("the start of the connection");
        self.subject.call("init", &(), |it, sk| it.init(sk))?;
        for _ in 0..STEPS {
            self.step()?;
            self.subject
                .call("invariant", &(), |it, sk| invariant(it, sk))?;
        }
        Ok(())
    }

    fn begin(&mut self, event: &'static str) {
        self.subject.place.step += 1;
        self.subject.place.event = event;
    }

    fn step(&mut self) -> Verdict {
        self.subject.sk.random = self.rng.u32();
        match self.rng.up_to(999) {
            0..3 => self.change_path(),
            3..8 => self.restart()?,
            8..40 => self.change_state()?,
            40..50 => self.undo()?,
            50..55 if self.wild => {
                let sk = &mut self.subject.sk;
                sk.cwnd = self.rng.any_size().clamp(1, sk.cwnd_clamp);
            }
            _ => self.ack()?,
        }
        self.subject.inspect()
    }

    fn change_path(&mut self) {
        let (sk, rng) = (&mut self.subject.sk, &mut self.rng);
        let rate_bps = rng.spread(10e3, 400e9);
        self.packets_per_us = rate_bps / 8e6 / f64::from(sk.mss);
        self.rtt_us = rng.spread(10.0, 10e6);
        sk.assigned_rate = rng.one_in(2).then_some(rate_bps as u64 / 8);
        sk.spill = (sk.spill.or(PlainSocket::default().spill)).filter(|_| !rng.one_in(8));
    }

    fn wait(&mut self, us: f64) {
        let sk = &mut self.subject.sk;
        let ticks = |us: u64| (u128::from(us) * u128::from(sk.hz) / 1_000_000) as u32;
        let later_us = sk.now_us + us as u64;
        let passed = ticks(later_us).wrapping_sub(ticks(sk.now_us));
        sk.jiffies = sk.jiffies.wrapping_add(passed);
        sk.now_us = later_us;
    }

    fn sample(&mut self) -> PlainSample {
        let rng = &mut self.rng;
        if self.wild && rng.one_in(2) {
            let signed = |rng: &mut Rng| i64::from(rng.any_size() as i32) << rng.up_to(7);
            return PlainSample {
                delivered: rng.any_size() as i32,
                interval_us: signed(rng),
                prior_delivered: rng.u32(),
                rtt_us: signed(rng),
                losses: rng.any_size(),
                acked_sacked: rng.any_size(),
                prior_in_flight: rng.any_size(),
                is_app_limited: rng.one_in(2),
                is_ack_delayed: rng.one_in(2),
                acks_tlp_retransmit: rng.one_in(2),
            };
        }
        let rtt_us = self.rtt_us * (1.0 + rng.share());
        let flight = (self.packets_per_us * rtt_us).clamp(1.0, 1e9) as u32;
        PlainSample {
            delivered: flight as i32,
            interval_us: (f64::from(flight) / self.packets_per_us).max(1.0) as i64,
            prior_delivered: self
                .subject
                .sk
                .delivered
                .wrapping_sub(rng.up_to(flight - 1)),
            rtt_us: rtt_us as i64,
            losses: if rng.one_in(8) { rng.up_to(flight) } else { 0 },
            acked_sacked: rng.up_to(flight),
            prior_in_flight: rng.up_to(flight),
            is_app_limited: rng.one_in(8),
            ..PlainSample::default()
        }
    }

    fn ack(&mut self) -> Verdict {
        self.begin("an ACK");
        let (rs, pause_us) = (self.sample(), self.rtt_us * self.rng.share());
        self.wait(pause_us);
        let (sk, rng) = (&mut self.subject.sk, &mut self.rng);
        let (acked, rtt_us) = (rs.acked_sacked, rs.rtt_us as i32);
        sk.delivered_us = sk.now_us;
        sk.delivered = sk.delivered.wrapping_add(acked);
        sk.snd_una = sk.snd_una.wrapping_add(acked);
        sk.snd_nxt = sk.snd_una.wrapping_add(rs.prior_in_flight);
        sk.lost = sk.lost.wrapping_add(rs.losses);
        sk.in_flight = rs.prior_in_flight.saturating_sub(acked);
        sk.max_packets_out = rs.prior_in_flight;
        sk.is_cwnd_limited = !rng.one_in(4);
        if self.wild {
            sk.pacing_backlog_ns = rng.u64() >> rng.up_to(63);
        }
        if let Ok(rtt_us) = u32::try_from(rs.rtt_us) {
            sk.srtt_us_x8 = rtt_us.saturating_mul(8);
            sk.min_rtt_us = sk.min_rtt_us.min(rtt_us);
        }
        let (subject, hooks) = (&mut self.subject, A::HOOKS);
        subject.call_if(
            hooks.pkts_acked,
            "pkts_acked",
            &(acked, rtt_us),
            |it, sk| {
                it.pkts_acked(sk, acked, rtt_us);
            },
        )?;
        subject.call_if(hooks.cong_control, "cong_control", &rs, |it, sk| {
            it.cong_control(sk, &rs)
        })?;
        subject.call_if(!hooks.cong_control, "cong_avoid", &acked, |it, sk| {
            it.cong_avoid(sk, acked)
        })
    }

    fn restart(&mut self) -> Verdict {
        self.begin("a restart after idling");
        self.subject.sk.last_send_jiffies = self.subject.sk.jiffies;
        let idle_us = self.rng.spread(1e3, 30.0 * HOUR_US);
        self.wait(idle_us);
        self.subject.sk.in_flight = 0;
        self.subject.sk.is_app_limited = self.rng.one_in(2);
        self.cwnd_event(Event::TxStart)
    }

    fn change_state(&mut self) -> Verdict {
        let new = CaState::from_raw(self.rng.up_to(4) as u8);
        self.begin(match new {
            CaState::Open => "the end of recovery",
            CaState::Disorder => "a duplicate ACK",
            CaState::Cwr => "a congestion signal",
            CaState::Recovery => "a loss",
            CaState::Loss => "a timeout",
        });
        if new >= CaState::Cwr {
            let subject = &mut self.subject;
            subject.sk.prior_cwnd = subject.sk.cwnd;
            let judge = |&ssthresh: &u32, _: &_| threshold_fault(ssthresh);
            subject.sk.ssthresh =
                subject.call_and_judge("ssthresh", &(), |it, sk| it.ssthresh(sk), judge)?;
        }
        if new == CaState::Loss {
            let sk = &mut self.subject.sk;
            sk.lost = sk.lost.wrapping_add(sk.in_flight);
            self.cwnd_event(Event::Timeout)?;
            self.subject.sk.cwnd = 1;
        }
        self.subject
            .call_if(A::HOOKS.set_state, "set_state", &new, |it, sk| {
                it.set_state(sk, new)
            })?;
        self.subject.sk.ca_state = new;
        Ok(())
    }

    fn undo(&mut self) -> Verdict {
        self.begin("an undo");
        let subject = &mut self.subject;
        let judge = |&cwnd: &u32, sk: &_| window_fault(cwnd, sk);
        subject.sk.cwnd =
            subject.call_and_judge("undo_cwnd", &(), |it, sk| it.undo_cwnd(sk), judge)?;
        Ok(())
    }

    fn cwnd_event(&mut self, event: Event) -> Verdict {
        self.subject
            .call_if(A::HOOKS.cwnd_event, "cwnd_event", &event, |it, sk| {
                it.cwnd_event(sk, event)
            })
    }
}

//! A socket and its ACKs, for an algorithm's own tests.

use crate::{
    CaState, CongestionControl,
    catalog::{MAX_PARAMS, Param},
    kit::clock::US_PER_S,
    observe::Readings,
    tcb::{AckSample, HZ, Tcb},
};

/// The payload of a 1500-byte packet with timestamps.
const MSS: u32 = 1448;

/// A socket with the default parameters of `A`, whose sender always has data.
pub fn socket<A: CongestionControl>() -> Tcb {
    socket_with(A::INFO.params)
}

fn socket_with(params: &[Param]) -> Tcb {
    let mut values = [0; MAX_PARAMS];
    for (value, param) in values.iter_mut().zip(params) {
        *value = param.default;
    }
    let mut sk = Tcb::new(values, MSS, 1);
    sk.is_cwnd_limited = true;
    sk
}

/// An algorithm on a socket that keeps its window full, and whose RTTs the test dictates.
///
/// It has no link, and ignores the pacing rate: how an algorithm fares on a network is a question
/// for the simulator.
///
/// ```
/// use cc_common::{algorithms::reno::Reno, testing::Connection};
///
/// let mut connection = Connection::<Reno>::new();
/// connection.round(20_000);
/// assert_eq!(connection.sk.cwnd, 20);
/// connection.lose();
/// connection.round(20_000);
/// assert_eq!(connection.sk.cwnd, 11);
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Connection<A> {
    /// The algorithm's state.
    pub algorithm: A,
    /// Its socket. Sequence numbers count packets.
    pub sk: Tcb,
}

impl<A: CongestionControl> Default for Connection<A> {
    fn default() -> Self {
        Self::new()
    }
}

impl<A: CongestionControl> Connection<A> {
    /// A connection just after `init`, with the default parameters.
    pub fn new() -> Self {
        Self::with_params(A::INFO.params)
    }

    /// The same with the defaults of another list, such as
    /// `PARAMS.with_default("beta", 0.9).as_slice()`.
    pub fn with_params(params: &[Param]) -> Self {
        let (mut algorithm, mut sk) = (A::default(), socket_with(params));
        (sk.snd_una, sk.snd_nxt, sk.delivered) = (1, 1, 1);
        algorithm.init(&mut sk);
        Self { algorithm, sk }
    }

    /// Fills the window, and acknowledges one packet that took `rtt_us`. The clock moves on by the
    /// packet's share of that time.
    pub fn ack(&mut self, rtt_us: u32) {
        let sk = &mut self.sk;
        let flight = sk.in_flight.max(sk.cwnd).max(1);
        sk.snd_nxt = sk.snd_una.wrapping_add(flight);
        sk.snd_una = sk.snd_una.wrapping_add(1);
        (sk.max_packets_out, sk.in_flight) = (flight, flight - 1);
        sk.last_send_jiffies = sk.jiffies;
        sk.now_us += u64::from(rtt_us.div_ceil(flight));
        sk.jiffies = (sk.now_us * u64::from(HZ) / US_PER_S) as u32;
        (sk.delivered, sk.delivered_us) = (sk.delivered.wrapping_add(1), sk.now_us);
        sk.min_rtt_us = sk.min_rtt_us.min(rtt_us);
        sk.srtt_us_x8 = match sk.srtt_us_x8 {
            0 => rtt_us.saturating_mul(8),
            old => (old - old / 8).saturating_add(rtt_us),
        };

        if A::HOOKS.pkts_acked {
            self.algorithm.pkts_acked(sk, 1, rtt_us as i32);
        }
        if !A::HOOKS.cong_control {
            return self.algorithm.cong_avoid(sk, 1);
        }
        let mut rs = AckSample::default();
        (rs.rate.rtt_us, rs.rate.interval_us) = (rtt_us.into(), rtt_us.into());
        (rs.rate.acked_sacked, rs.rate.prior_in_flight) = (1, flight);
        rs.rate.delivered = flight as i32;
        rs.rate.prior_delivered = sk.delivered.wrapping_sub(flight);
        self.algorithm.cong_control(sk, &rs);
    }

    /// Acknowledges a window of packets, one by one.
    pub fn round(&mut self, rtt_us: u32) {
        for _ in 0..self.sk.cwnd {
            self.ack(rtt_us);
        }
    }

    /// Loses a packet, and goes into fast recovery and out again at once.
    pub fn lose(&mut self) {
        let sk = &mut self.sk;
        (sk.lost, sk.prior_cwnd) = (sk.lost.wrapping_add(1), sk.cwnd);
        sk.ssthresh = self.algorithm.ssthresh(sk);
        self.set_state(CaState::Recovery);
        if !A::HOOKS.cong_control {
            (self.sk.cwnd, self.sk.cwnd_count) = (self.sk.ssthresh, 0);
        }
        self.set_state(CaState::Open);
    }

    /// The variable called `name`, as results hold it: unscaled, with times in seconds and rates in
    /// bits per second. `None` if it is unknown at present.
    ///
    /// # Panics
    ///
    /// If the algorithm declares no such variable.
    #[track_caller]
    pub fn variable(&self, name: &str) -> Option<f64> {
        let Some(at) = A::VARIABLES.iter().position(|it| it.name == name) else {
            panic!("{} has no variable `{name}`", A::INFO.name);
        };
        Some(A::VARIABLES[at].to_si(self.readings().get(at)?))
    }

    /// The name of the present phase: the algorithm's own, or else its snapshot's.
    pub fn phase(&self) -> &'static str {
        match self.readings().phase().and_then(|at| A::PHASES.get(at)) {
            Some(own) => own,
            None => self.algorithm.snapshot(&self.sk).phase.name(),
        }
    }

    fn readings(&self) -> Readings {
        let mut readings = Readings::default();
        self.algorithm.observe(&self.sk, &mut readings);
        readings
    }

    fn set_state(&mut self, new: CaState) {
        if A::HOOKS.set_state {
            self.algorithm.set_state(&mut self.sk, new);
        }
        self.sk.ca_state = new;
    }
}

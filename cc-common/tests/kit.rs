//! The kit and the variants of BBR, as another crate sees them.

use cc_common::{
    GAIN_UNIT,
    algorithms::{bbr1::Bbr1, bbr3::Bbr3, reno::Reno},
    kit::*,
    testing::{self, Connection, Properties},
    variant::{bbr1, bbr3},
};
use fastrand::Rng;

const RTT_US: u32 = 20_000;

fn any_u32(rng: &mut Rng) -> u32 {
    match rng.u8(..4) {
        0 => rng.u32(..3),
        1 => u32::MAX - rng.u32(..3),
        _ => rng.u32(..) >> rng.u32(..32),
    }
}

#[test]
fn any_arguments_leave_a_valid_window_and_rate() {
    let (mut rng, mut sk) = (Rng::with_seed(1), testing::socket::<Reno>());
    let mut fine = FineWindow::default();
    for _ in 0..100_000 {
        let [a, b, c, cwnd] = [(); 4].map(|()| any_u32(&mut rng));
        (sk.cwnd, sk.ssthresh, sk.mss) = (cwnd, c, any_u32(&mut rng));
        let gain = Fixed::mul_div(a, b, c);
        assert!((2..=cwnd.max(2)).contains(&window::reduced(&sk, a, b)));
        let rate = match rng.bool() {
            true => pacing::of_window(&sk, a, gain),
            false => pacing::of_bandwidth(&sk, Bandwidth::ceil(a, b.into()), gain),
        };
        pacing::set(&mut sk, rate);
        assert!(sk.is_paced && (1..u64::MAX).contains(&sk.pacing_rate));
        match rng.u8(..3) {
            0 => fine.raise(&mut sk, gain, a),
            1 => fine.lower(&mut sk, gain, a),
            _ => window::set(&mut sk, a),
        }
        assert!((window::MIN..=window::MAX).contains(&sk.cwnd));
        window::leave_slow_start(&mut sk);
        assert!(!window::in_slow_start(&sk));
    }
}

/// A filter keeps three samples, so it may miss the best. But what it gives is from the window,
/// and no worse than the latest.
#[test]
fn filters_give_a_sample_of_their_window_across_the_clocks_wrap() {
    const WINDOW: u32 = 40;
    let (mut rng, mut sk) = (Rng::with_seed(1), testing::socket::<Reno>());
    sk.now_us = u64::from(u32::MAX - 5_000);
    let (mut min_time, mut max_time) = (MinByTime::default(), MaxByTime::<u32>::default());
    let (mut min_rounds, mut max_rounds) = (MinByRounds::default(), MaxByRounds::<u32>::default());
    assert_eq!(
        [
            min_time.get(),
            max_time.get(),
            min_rounds.get(),
            max_rounds.get()
        ],
        [None; 4]
    );
    let mut samples = Vec::new();
    for _ in 0..10_000 {
        let value = rng.u32(1..1_000_000);
        samples.push(value);
        sk.now_us += 1;
        min_rounds.next_round();
        max_rounds.next_round();
        min_time.update(&sk, value, WINDOW);
        max_time.update(&sk, value, WINDOW);
        min_rounds.update(value, WINDOW);
        max_rounds.update(value, WINDOW);

        let last = |ticks: u32| &samples[samples.len().saturating_sub(ticks as usize + 1)..];
        let (min, max) = (min_time.get().unwrap(), max_time.get().unwrap());
        assert_eq!((min_rounds.get(), max_rounds.get()), (Some(min), Some(max)));
        assert!(last(WINDOW).contains(&min) && last(WINDOW).contains(&max));
        assert!((min..=max).contains(&value));
    }
}

#[test]
fn both_kinds_of_round_last_a_window() {
    #[derive(Clone, Copy, Default)]
    struct Counts(RoundCounter, Round, u32);

    impl CongestionControl for Counts {
        const INFO: &'static Info = Reno::INFO;
        const HOOKS: Hooks = Hooks {
            cong_control: true,
            ..Hooks::NONE
        };

        fn ssthresh(&mut self, sk: &mut impl Socket) -> u32 {
            sk.cwnd()
        }

        fn cong_control(&mut self, sk: &mut impl Socket, rs: &impl RateSample) {
            self.0.update(sk);
            self.2 += u32::from(self.1.update(sk, rs));
        }
    }

    let mut connection = Connection::<Counts>::new();
    (0..30).for_each(|_| connection.round(RTT_US));
    assert_eq!(
        (connection.algorithm.0.count(), connection.algorithm.2),
        (30, 30)
    );
}

const fn info(params: &'static [Param]) -> Info {
    Info {
        name: "variant",
        about: "",
        conduct: Conduct::Harmful,
        params,
    }
}

/// BBRv1 that cruises at a gain that BBR must hold to 4, and counts its rounds.
#[derive(Clone, Copy, Debug, Default)]
struct Fast1(u32);

impl bbr1::Variant for Fast1 {
    const INFO: &'static Info = &info(bbr1::PARAMS.as_slice());
    const VARIABLES: &'static [Variable] = &[Variable::count("rounds", "")];

    fn pacing_gain(&self, _sk: &impl Socket, _idx: u8) -> Option<Fixed> {
        Some(Fixed::MAX)
    }

    fn next_round(&mut self, _sk: &impl Socket, _rs: &impl RateSample) {
        self.0 = self.0.wrapping_add(1);
    }

    fn observe(&self, _sk: &impl Socket, _model: &bbr1::Model, readings: &mut Readings) {
        readings.set(0, self.0);
    }
}

/// BBRv3 with other gains in Startup, and that keeps all after a loss.
#[derive(Clone, Copy, Debug, Default)]
struct Bold3;

impl bbr3::Variant for Bold3 {
    const INFO: &'static Info = &info(bbr3::PARAMS.as_slice());

    fn pacing_gain(_sk: &impl Socket, phase: Phase, _model: &bbr3::Model) -> Option<Fixed> {
        (phase == Phase::Startup).then_some(Fixed::new(3))
    }

    fn cwnd_gain(_sk: &impl Socket, phase: Phase, _model: &bbr3::Model) -> Option<Fixed> {
        (phase == Phase::Startup).then_some(Fixed::MAX)
    }

    fn beta(_sk: &impl Socket, _model: &bbr3::Model) -> Option<Fixed> {
        Some(Fixed::MAX)
    }
}

/// Runs on a path that holds 100 packets, until the flow is cruising.
fn cruising<A: CongestionControl>() -> Connection<A> {
    let mut connection = Connection::<A>::new();
    for _ in 0..10_000 {
        if connection.phase() == "cruise" {
            return connection;
        }
        // A paced flow would not fill its window.
        let sk = &mut connection.sk;
        sk.cwnd = sk.cwnd.min(100);
        connection.ack(RTT_US);
    }
    panic!("still in {}", connection.phase());
}

#[test]
fn a_variant_of_bbr1_changes_a_gain_and_shows_its_own_variable() {
    let (base, variant) = (cruising::<Bbr1>(), cruising::<bbr1::Bbr<Fast1>>());
    assert_eq!(base.algorithm.snapshot(&base.sk).pacing_gain, GAIN_UNIT);
    assert_eq!(
        variant.algorithm.snapshot(&variant.sk).pacing_gain,
        4 * GAIN_UNIT
    );
    assert!(variant.variable("rounds") > Some(3.0));
    assert_eq!(Properties::default().check::<bbr1::Bbr<Fast1>>(), Ok(()));
}

#[test]
fn a_variant_of_bbr3_changes_its_gains_and_its_response_to_loss() {
    fn inflight_lo_after_loss<A: CongestionControl>() -> u32 {
        let mut connection = cruising::<A>();
        // No cut goes below what the round delivered, so the second loss comes in a small flight.
        for flight in [100, 20] {
            for ack in 0..300 {
                if ack == 150 {
                    connection.lose();
                }
                connection.sk.cwnd = flight;
                connection.ack(RTT_US);
            }
        }
        connection.algorithm.snapshot(&connection.sk).inflight_lo
    }

    let fresh = Connection::<bbr3::Bbr<Bold3>>::new();
    let view = fresh.algorithm.snapshot(&fresh.sk);
    assert_eq!(
        (view.pacing_gain, view.cwnd_gain),
        (3 * GAIN_UNIT, 8 * GAIN_UNIT)
    );
    let base = inflight_lo_after_loss::<Bbr3>();
    let variant = inflight_lo_after_loss::<bbr3::Bbr<Bold3>>();
    assert!(0 < base && base < variant, "{base} and {variant}");
    assert_eq!(Properties::default().check::<bbr3::Bbr<Bold3>>(), Ok(()));
}

#[test]
fn the_types_take_the_room_that_their_docs_give() {
    assert_eq!([size_of::<Bandwidth>(), size_of::<FineWindow>()], [4; 2]);
    assert_eq!([size_of::<Lowest>(), size_of::<Round>()], [4; 2]);
    assert_eq!([size_of::<Fixed>(), size_of::<RoundCounter>()], [8; 2]);
    assert_eq!(
        [size_of::<MinByRounds>(), size_of::<MaxByRounds>()],
        [16; 2]
    );
    assert_eq!([size_of::<MinByTime>(), size_of::<MaxByTime>()], [24; 2]);
    assert_eq!(size_of::<bbr1::Bbr<[u32; 2]>>(), cc_common::STATE_BYTES);
    assert_eq!(size_of::<Bbr3>(), cc_common::STATE_BYTES);
}

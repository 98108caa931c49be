//! The property tests catch each kind of broken algorithm, and say where it broke.

use std::{fmt::Debug, thread, time::Duration};

use cc_common::{
    kit::*,
    testing::{Failure, Properties},
};

const INFO: Info = Info {
    name: "broken",
    about: "",
    conduct: Conduct::Fair,
    params: &[Param::count("step", 1, 0..=9)],
};
const PACED: Hooks = Hooks {
    cong_control: true,
    ..Hooks::NONE
};

/// Declares an algorithm with one `u32` of state, these hooks and these items.
macro_rules! algorithm {
    ($name:ident, $hooks:expr, $($item:item)*) => {
        #[derive(Clone, Copy, Debug, Default)]
        struct $name(u32);

        impl CongestionControl for $name {
            const INFO: &'static Info = &INFO;
            const HOOKS: Hooks = $hooks;

            fn ssthresh(&mut self, sk: &mut impl Socket) -> u32 {
                window::reduced(sk, 1, 2).max(self.0)
            }

            $($item)*
        }
    };
}

/// Asserts that `A` fails in `hook` with `words`, and again with the seed that the failure names.
#[track_caller]
fn caught<A: CongestionControl + Debug + 'static>(hook: &str, words: &str) -> Failure {
    let failure = Properties::default().check::<A>().expect_err("a failure");
    let (text, seed) = (failure.to_string(), failure.seed().expect("a seed"));
    assert_eq!(failure.hook(), Some(hook), "{text}");
    assert!(
        text.contains(words) && text.contains(&format!("of seed {seed}")),
        "{text}"
    );
    let again = Properties::default().seeds(seed..seed + 1).check::<A>();
    assert_eq!(again.as_ref(), Err(&failure));
    failure
}

#[test]
fn a_sound_algorithm_passes() {
    algorithm! { Sound, Hooks::NONE,
        fn cong_avoid(&mut self, sk: &mut impl Socket, acked: u32) { window::reno(sk, acked) }
    }
    assert_eq!(Properties::default().check::<Sound>(), Ok(()));
}

#[test]
fn a_division_by_a_parameter_that_may_be_zero() {
    algorithm! { Divides, Hooks::NONE,
        fn cong_avoid(&mut self, sk: &mut impl Socket, acked: u32) { self.0 = acked / sk.param(0) }
    }
    let text = caught::<Divides>("cong_avoid", "divide by zero").to_string();
    assert!(
        text.contains("on an ACK") && text.contains("step = 0"),
        "{text}"
    );
}

#[test]
#[cfg(debug_assertions)]
fn an_overflow_at_a_counters_wrap() {
    algorithm! { Overflows, Hooks::NONE,
        fn cong_avoid(&mut self, sk: &mut impl Socket, _: u32) { self.0 = sk.jiffies() + 100 }
    }
    caught::<Overflows>("cong_avoid", "overflow");
}

#[test]
fn a_hook_that_relies_on_init() {
    algorithm! { Early, Hooks::NONE,
        fn init(&mut self, _: &mut impl Socket) { self.0 = 2 }
        fn cong_avoid(&mut self, sk: &mut impl Socket, acked: u32) {
            window::reno(sk, acked / self.0)
        }
    }
    caught::<Early>("cong_avoid", "state: Early(0)");
}

#[test]
fn a_wild_window_threshold_or_rate() {
    algorithm! { Empty, Hooks::NONE,
        fn cong_avoid(&mut self, sk: &mut impl Socket, _: u32) { sk.set_cwnd(sk.cwnd() - 1) }
    }
    algorithm! { Undoes, Hooks::NONE,
        fn undo_cwnd(&mut self, sk: &mut impl Socket) -> u32 { sk.cwnd().saturating_mul(2) }
    }
    algorithm! { Low, Hooks::NONE,
        fn cong_avoid(&mut self, sk: &mut impl Socket, _: u32) { sk.set_ssthresh(sk.cwnd() / 2) }
    }
    algorithm! { Stalls, PACED,
        fn cong_control(&mut self, sk: &mut impl Socket, _: &impl RateSample) {
            sk.set_pacing_rate(0)
        }
    }
    caught::<Empty>("cong_avoid", "a window of 0");
    caught::<Undoes>("undo_cwnd", "cwnd_clamp");
    caught::<Low>("cong_avoid", "threshold of 0");
    caught::<Stalls>("cong_control", "pacing rate of 0");
}

#[test]
fn what_is_used_but_not_declared() {
    algorithm! { Unhooked, Hooks::NONE,
        fn pkts_acked(&mut self, _: &mut impl Socket, acked: u32, _: i32) { self.0 = acked }
    }
    algorithm! { Both, PACED,
        fn cong_avoid(&mut self, sk: &mut impl Socket, acked: u32) { window::reno(sk, acked) }
    }
    algorithm! { Variables, Hooks::NONE,
        fn observe(&self, _: &impl Socket, readings: &mut Readings) { readings.set(0, self.0) }
    }
    algorithm! { Phases, Hooks::NONE,
        const PHASES: &'static [&'static str] = &["only"];
        fn observe(&self, _: &impl Socket, readings: &mut Readings) { readings.set_phase(1) }
    }
    algorithm! { Parameter, Hooks::NONE,
        fn init(&mut self, sk: &mut impl Socket) { self.0 = sk.param(1) }
    }
    caught::<Unhooked>("pkts_acked", "set `pkts_acked: true` in `HOOKS`");
    caught::<Both>("cong_avoid", "runs in its place");
    caught::<Variables>("observe", "`VARIABLES` has 0");
    caught::<Phases>("observe", "`PHASES` has 1");
    caught::<Parameter>("init", "no index 1");
}

#[test]
fn a_hook_that_does_not_return() {
    // It hangs in the first hook of all, so a slow machine cannot change which is blamed.
    algorithm! { Hangs, Hooks::NONE,
        fn min_tso_segs(&self, _: &impl Socket) -> u32 { loop { thread::park() } }
    }
    let hasty = Properties::default().patience(Duration::from_millis(100));
    let text = hasty.seeds(7..9).check::<Hangs>().unwrap_err().to_string();
    assert!(text.starts_with("`min_tso_segs` did not return"), "{text}");
    assert!(
        text.contains("on the handshake, event 1 of seed 7"),
        "{text}"
    );
}

#[test]
fn faulty_declarations() {
    macro_rules! fault {
        ($state:ty = $default:expr, $info:expr) => {{
            #[derive(Clone, Copy, Debug)]
            struct Faulty(#[expect(dead_code, reason = "only printed")] $state);

            impl Default for Faulty {
                fn default() -> Self {
                    Self($default)
                }
            }

            impl CongestionControl for Faulty {
                const INFO: &'static Info = &$info;
                const HOOKS: Hooks = Hooks::NONE;

                fn ssthresh(&mut self, _: &mut impl Socket) -> u32 {
                    2
                }
            }

            Properties::default()
                .check::<Faulty>()
                .unwrap_err()
                .to_string()
        }};
    }
    const TWICE: &[Param] = &[Param::switch("a", true); 2];
    const RESERVED: &[Param] = &[Param::switch("crate", true)];
    for (text, words) in [
        (fault!(u32 = u32::MAX, INFO), "`Default` gives `4294967295`"),
        (fault!([u32; 27] = [0; _], INFO), "Faulty` takes 108 bytes"),
        (fault!(u128 = 0, INFO), "aligned to 16 bytes"),
        (
            fault!(
                u8 = 0,
                Info {
                    name: "Mine",
                    ..INFO
                }
            ),
            "is called \"Mine\"",
        ),
        (
            fault!(
                u8 = 0,
                Info {
                    name: "thirteen_long",
                    ..INFO
                }
            ),
            "1 to 12",
        ),
        (
            fault!(
                u8 = 0,
                Info {
                    params: TWICE,
                    ..INFO
                }
            ),
            "\"a\" twice",
        ),
        (
            fault!(
                u8 = 0,
                Info {
                    params: RESERVED,
                    ..INFO
                }
            ),
            "key of a scenario",
        ),
    ] {
        assert!(text.contains(words), "{text}");
    }
}

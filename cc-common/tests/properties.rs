//! The built-in algorithms pass the property tests, and a few stricter ones.

use std::{
    fmt::Debug,
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering::Relaxed},
    },
};

use cc_common::{
    CongestionControl, Phase, Socket,
    algorithms::{self, Any},
    catalog::ALL,
    each_algorithm,
    testing::Properties,
};

/// Returns a bit for each phase that the trials met.
fn check<A: CongestionControl + Debug + 'static>() -> u32 {
    let met = Arc::new(AtomicU32::new(0));
    let phases = Arc::clone(&met);
    let verdict = Properties::default().check_with(move |algorithm: &A, sk| {
        if A::HOOKS.cong_control {
            let most = sk.max_pacing_rate().min(u64::MAX - 1);
            assert!(sk.is_paced() && (1..=most).contains(&sk.pacing_rate()));
        }
        assert!(algorithm.min_tso_segs(sk) <= 2);
        phases.fetch_or(1 << algorithm.snapshot(sk).phase as u8, Relaxed);
    });
    verdict.unwrap_or_else(|failure| panic!("{}: {failure}", A::INFO.name));
    met.load(Relaxed)
}

#[test]
fn any_sequence_of_events_leaves_a_valid_window_and_rate() {
    macro_rules! check_all {
        ($($name:ident::$type:ident,)*) => { $(check::<algorithms::$name::$type>())|* };
    }
    let met = each_algorithm!(check_all);
    for phase in Phase::ALL {
        assert!(met >> *phase as u8 & 1 == 1, "no trial reached {phase:?}");
    }
}

#[test]
fn each_is_listed_under_its_name_and_describes_its_parameters() {
    for info in ALL {
        assert!(Any::new(info.name).is_some());
        assert!(info.params.iter().all(|param| !param.about.is_empty()));
    }
}

use cc_common::{
    CongestionControl, Hooks, Socket,
    algorithms::reno::Reno,
    catalog::{ALL, Info, Param},
};

use super::{Algorithm, Registry};
use crate::Kind;

/// Other code under Reno's entry in the catalog.
#[derive(Clone, Copy, Default)]
struct Impostor;

impl CongestionControl for Impostor {
    const INFO: &'static Info = Reno::INFO;
    const HOOKS: Hooks = Hooks::NONE;

    fn ssthresh(&mut self, _: &mut impl Socket) -> u32 {
        2
    }
}

const MINE: Info = Info {
    name: "mine",
    ..*Reno::INFO
};

fn from_factory(info: &'static Info, origin: &str) -> crate::Result<Algorithm> {
    let reno = Algorithm::of::<Reno>();
    Algorithm::from_factory(info, Hooks::NONE, origin, move || {
        reno.instantiate().unwrap()
    })
}

#[test]
fn a_built_in_prints_as_stored_sweeps_hashed_it() {
    for info in ALL {
        let algorithm = Algorithm::new(info);
        let values = algorithm.values();
        assert!(algorithm.is_built_in());
        assert_eq!(
            format!("{algorithm:?}"),
            format!("Algorithm {{ info: {info:?}, values: {values:?} }}")
        );
    }
}

#[test]
fn code_is_part_of_an_algorithms_identity() {
    let (reno, impostor) = (Algorithm::new(Reno::INFO), Algorithm::of::<Impostor>());
    assert!(Algorithm::of::<Reno>().is_built_in() && !impostor.is_built_in());
    assert_eq!(Algorithm::of::<Reno>(), reno);
    assert_eq!(Algorithm::of::<Impostor>(), impostor);
    assert_ne!(impostor, reno);
    assert_ne!(format!("{impostor:?}"), format!("{reno:?}"));
    assert_ne!(
        from_factory(&MINE, "a").unwrap(),
        from_factory(&MINE, "b").unwrap()
    );
}

#[test]
fn a_registered_algorithm_is_found_by_its_name() {
    let (mut registry, mine) = (Registry::default(), from_factory(&MINE, "a").unwrap());
    registry.register(mine.clone()).unwrap();
    assert_eq!(registry.algorithm("RS_Mine").unwrap(), mine);
    assert!(Algorithm::built_in("mine").is_err());
}

#[test]
fn what_could_not_run_is_refused() {
    const WILD: Info = Info {
        params: &[Param {
            default: 0,
            ..Reno::INFO.params[0]
        }],
        ..MINE
    };
    const CROWDED: Info = Info {
        params: &[Reno::INFO.params[0]; 33],
        ..MINE
    };
    for (algorithm, reason) in [
        (Algorithm::of::<Impostor>(), "is taken"),
        (Algorithm::new(&MINE), "has no code"),
        (from_factory(&WILD, "a").unwrap(), "out of its range"),
    ] {
        let error = Registry::default().register(algorithm).unwrap_err();
        assert!(error.to_string().contains(reason), "{error}");
    }
    assert_eq!(
        from_factory(&CROWDED, "a").unwrap_err().kind(),
        Kind::TooLarge
    );
}

#[test]
fn faulty_observables_are_refused() {
    let declare = |phases| {
        from_factory(&MINE, "a")
            .unwrap()
            .with_observables(&[], phases)
    };
    assert_eq!(declare(&["up", "down"]).unwrap().phases(), ["up", "down"]);
    let error = declare(&["up", "up"]).unwrap_err().to_string();
    assert!(error.starts_with("`mine`: each phase"), "{error}");
}

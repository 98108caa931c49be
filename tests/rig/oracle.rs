//! Records the kernel's own algorithms on real flows.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result, ensure};
use aya::maps::{Array, Map, RingBuf};
use cc_model::scenario::Scenario;
use cclab::controller::{Kernel, Private};
use testbed::{Builder, Plan};

use super::{
    call::{Call, Column, KFUNC_NAMES},
    replay::replay,
};

/// Our algorithms, each with its twin in the oracle.
pub const TWINS: [(&str, &str); 3] = [("bbr1", "bbr"), ("cubic", "cubic"), ("reno", "reno")];

/// A path and a sender that bring out one side of an algorithm.
pub struct Case {
    pub name: &'static str,
    /// Keys of the link and of the flow. `RATE` stands for the link's rate, and `PART` for a third.
    link: &'static str,
    flow: &'static str,
    duration_s: f64,
}

const fn case(name: &'static str, link: &'static str, flow: &'static str, duration_s: f64) -> Case {
    Case {
        name,
        link,
        flow,
        duration_s,
    }
}

pub const CASES: [Case; 9] = [
    case("shallow_buffer", "rate = RATE\nbuffer = '0.3bdp'", "", 4.0),
    case("deep_buffer", "rate = RATE\nbuffer = '8bdp'", "", 5.0),
    case("random_loss", "rate = RATE\nloss = '2%'", "", 5.0),
    case(
        "policer",
        "rate = PART\nqueue = 'policer'\nbuffer = '10bdp'",
        "",
        8.0,
    ),
    case(
        "timeout",
        "rate = [['0s', RATE], ['1.5s', '0Mbit'], ['2.5s', RATE]]",
        "",
        5.0,
    ),
    case(
        "aggregation",
        "rate = RATE\nack_aggregation = '15ms'\njitter = '3ms'",
        "",
        4.0,
    ),
    // These two begin on a slow link, or the sender would never get past its start.
    case(
        "app_limited",
        "rate = [['0s', '500kbit'], ['2s', RATE]]\nbuffer = '10pkt'",
        "max_rate = PART",
        6.0,
    ),
    case(
        "idle_restart",
        "rate = [['0s', '100kbit'], ['5s', RATE]]\nbuffer = '3pkt'",
        "max_rate = '200kbit'",
        13.0,
    ),
    case("probe_rtt", "rate = PART\nbuffer = '3bdp'", "", 13.0),
];

/// One of the oracle's algorithms, by its prefix.
pub fn load(kernel: &Kernel, prefix: &str) -> Result<Private> {
    Ok(kernel.load_object(include_bytes!("../bpf/oracle.o"), prefix, KFUNC_NAMES)?)
}

/// Records all the cases under each of the kernel's algorithms, and panics unless ours then give
/// the same outputs on every call.
pub fn assert_fresh_recordings_replay(twins: &[(&str, &str)], rate_mbit: u32) {
    for (ours, twin) in twins {
        let mut seen = replay_fresh(ours, twin, &CASES, rate_mbit);
        assert!(seen.contains("loss"), "{ours}: {seen:?}");
        // Reno has no hooks for these.
        let events = [("idle", "idle_restart"), ("timeout", "timeout")];
        for (event, name) in events.into_iter().filter(|_| *ours != "reno") {
            // Beside eight others on a slow machine, a case may miss the event that it is for.
            let alone = CASES.iter().find(|case| case.name == name).expect(name);
            for _ in 0..3 {
                if !seen.contains(event) {
                    seen.extend(replay_fresh(
                        ours,
                        twin,
                        std::slice::from_ref(alone),
                        rate_mbit,
                    ));
                }
            }
            assert!(seen.contains(event), "{ours}: {seen:?}");
        }
    }
}

/// Asserts that no ACK of any case differs, and returns what the recordings covered.
fn replay_fresh(ours: &str, twin: &str, cases: &[Case], rate_mbit: u32) -> BTreeSet<String> {
    let mut seen = BTreeSet::new();
    for (case, calls) in cases
        .iter()
        .zip(record(twin, cases, rate_mbit).expect(twin))
    {
        let (verdict, case) = (replay(ours, &calls), case.name);
        println!("{ours}, {case}: {} ACKs", verdict.acks);
        assert!(verdict.acks >= 30, "{ours}, {case}: {verdict:?}");
        assert_eq!(verdict.differences.first(), None, "{ours}, {case}");
        seen.extend(verdict.seen.iter().map(|event| event.to_string()));
    }
    seen
}

/// Runs `cases` side by side, each on a link of its own, under the kernel's `twin`.
///
/// How well the emulator keeps time does not matter, as a replay takes the times that were seen.
pub fn record(twin: &str, cases: &[Case], rate_mbit: u32) -> Result<Vec<Vec<Call>>> {
    let duration_s = cases.iter().map(|case| case.duration_s).fold(0.0, f64::max);
    let mut text = format!("duration = '{duration_s}s'\n");
    for Case {
        name,
        link,
        flow,
        duration_s,
    } in cases
    {
        text += &format!(
            "[[link]]\nname = '{name}'\ndelay = '20ms'\n{link}\n\
             [[flow]]\ncca = 'reno'\npath = ['{name}']\nstop = '{duration_s}s'\n{flow}\n"
        );
    }
    let text = text
        .replace("RATE", &format!("'{rate_mbit}Mbit'"))
        .replace("PART", &format!("'{}kbit'", rate_mbit * 1000 / 3));
    let scenario = Scenario::parse(&text)?;

    let kernel = Kernel::open()?;
    let loaded: Vec<_> = cases
        .iter()
        .map(|_| load(&kernel, twin))
        .collect::<Result<_>>()?;
    let mut plan = Plan::new(&scenario, Builder::Netns)?;
    plan.keep_awake(false);
    for (flow, oracle) in loaded.iter().enumerate() {
        plan.give(flow, oracle.name());
    }
    plan.run(&mut [])?;
    loaded.iter().map(busiest_flow).collect()
}

/// The calls for the socket that had the most, which is the one that sent the data.
fn busiest_flow(oracle: &Private) -> Result<Vec<Call>> {
    let map = |name| oracle.instance().aya_map(name);
    let overflow = Array::<_, u32>::try_from(Map::Array(map("OVERFLOW")?))?;
    ensure!(overflow.get(&0, 0)? == 0, "the oracle ran out of room");
    let mut ring = RingBuf::try_from(Map::RingBuf(map("CALLS")?))?;
    let mut flows = BTreeMap::<_, Vec<_>>::new();
    while let Some(bytes) = ring.next() {
        let call = Call(bytemuck::cast_slice(&bytes).try_into()?);
        flows.entry(call[Column::Port]).or_default().push(call);
    }
    flows
        .into_values()
        .max_by_key(Vec::len)
        .context("the oracle was never called")
}

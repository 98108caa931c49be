//! `cclab maxmin`, and B-Neck on real sockets.

use serde_json::Value;

use crate::support::{Lab, number};

const PARKING_LOT: &str = include_str!("../../testbed/scenarios/parking-lot-bneck.toml");

/// Three levels: the modest flow, then link `a`, then link `b`.
const LADDER: &str = "duration = '4s'
[[link]]\nname = 'a'\nrate = '10Mbit'\ndelay = '2ms'
[[link]]\nname = 'b'\nrate = '20Mbit'\ndelay = '3ms'
[[flow]]\ncca = 'bneck'\npath = ['a']\nmax_rate = '2Mbit'
[[flow]]\ncca = 'bneck'\npath = ['a']
[[flow]]\ncca = 'bneck'\nrtt = '20ms'
[[flow]]\ncca = 'bneck'\npath = ['b']\n";

fn column(summary: &Value, field: &str) -> Vec<Value> {
    let flows = summary["flows"].as_array().unwrap();
    flows.iter().map(|flow| flow[field].clone()).collect()
}

#[test]
fn prints_rates_bottlenecks_and_levels() {
    let lab = Lab::with_scenario(LADDER);
    let summary = lab.json("maxmin s.toml -o out");
    assert_eq!(column(&summary, "throughput_bps"), [2e6, 4e6, 4e6, 16e6]);
    assert_eq!(column(&summary, "bottleneck"), ["max_rate", "a", "a", "b"]);
    assert_eq!(column(&summary, "level"), [1, 2, 2, 3]);
    assert!((number(&summary["links"][1]["utilization"]) - 1.0).abs() < 1e-9);
    assert!(summary["links"][1]["queue_delay_s"].is_null());
    assert!(lab.path("out/report.html").exists());
    assert!(lab.text("maxmin s.toml").contains("Bottleneck levels: 3"));
}

#[test]
fn the_protocol_finds_the_same_rates_within_its_bound() {
    for (scenario, changes) in [(LADDER, 1), (PARKING_LOT, 5)] {
        let lab = Lab::with_scenario(scenario);
        let summary = lab.json("maxmin s.toml --distributed");
        let central = column(&lab.json("maxmin s.toml"), "throughput_bps");
        for (found, central) in column(&summary, "throughput_bps").iter().zip(central) {
            assert!((number(found) - number(&central)).abs() < 1e-3);
        }
        let episodes = summary["details"]["changes"].as_array().unwrap();
        assert_eq!(episodes.len(), changes);
        for episode in episodes {
            assert_eq!(episode["agrees"], true);
            assert!(number(&episode["quiescence_s"]) <= number(&episode["bound_s"]));
            assert!(number(&episode["control_packets"]) > 0.0);
        }
    }
}

#[test]
fn changes_that_come_too_fast_are_flagged() {
    let lab = Lab::with_scenario(&format!("{LADDER}start = '5ms'"));
    let warnings = lab.json("maxmin s.toml --distributed")["warnings"].to_string();
    assert!(warnings.contains("1 of the 2 changes"), "{warnings}");
}

#[test]
fn generated_networks_are_seeded() {
    let lab = Lab::new();
    let run = |seed| {
        lab.json(&format!(
            "maxmin --network small --sessions 500 --distributed --seed {seed}"
        ))
    };
    let first = run(1);
    assert_eq!(
        (&first["routers"], &first["distributed"]["agrees"]),
        (&110.into(), &true.into())
    );
    assert!(first == run(1) && first["mean_bps"] != run(2)["mean_bps"]);
}

#[test]
fn refuses_what_makes_no_sense() {
    let lab = Lab::with_scenario(LADDER);
    assert!(lab.refusal("maxmin").contains("SCENARIO"));
    assert!(
        lab.refusal("maxmin s.toml --sessions 5")
            .contains("--sessions")
    );
    assert!(
        lab.refusal("maxmin --network big --sessions 0")
            .contains("--sessions")
    );
    assert!(lab.refusal("maxmin missing.toml").contains("missing.toml"));
}

mod kernel {
    use std::{
        io::{self, Read, Write},
        net::{TcpListener, TcpStream},
        time::{Duration, Instant},
    };

    use cclab::controller::{Access, Algorithm, FlowId, Kernel, Rates};
    use nix::sys::socket::{setsockopt, sockopt::TcpCongestion};

    use super::*;
    use crate::support::valid_run;

    const PATIENCE: Duration = Duration::from_secs(60);

    #[test]
    fn agents_pace_real_flows_and_then_fall_silent() {
        let lab = Lab::with_scenario(&format!("warmup = '1s'\n{LADDER}stop = '3s'"));
        let summary = valid_run(lab.command("--json run s.toml -o out"));
        let changes = summary["details"]["changes"].as_array().unwrap();
        assert!(number(&changes[0]["control_packets"]) > 0.0, "{summary}");
        assert!(
            !summary["warnings"].to_string().contains("B-Neck"),
            "{summary}"
        );
        assert!(number(&changes[0]["last_packet_s"]) < 2.0, "{summary}");
        for flow in summary["flows"].as_array().unwrap() {
            let share = number(&flow["throughput_bps"]) / number(&flow["maxmin_bps"]);
            assert!((0.7..1.1).contains(&share), "{summary}");
        }
    }

    #[test]
    fn a_flow_obeys_its_rate_and_moves_on_without_one() {
        let bneck = Algorithm::named("bneck").unwrap();
        let loaded = Kernel::open()
            .unwrap()
            .load_private(&bneck, Access::Privileged)
            .unwrap();
        let rates = Rates::of(loaded.instance()).unwrap();
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let sender = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
        setsockopt(&sender, TcpCongestion, &loaded.name().into()).unwrap();
        let receiver = listener.accept().unwrap().0;
        sender.set_write_timeout(Some(PATIENCE)).unwrap();
        receiver.set_read_timeout(Some(PATIENCE)).unwrap();
        let transfer = |bytes: u64| {
            let start = Instant::now();
            std::thread::scope(|scope| {
                scope.spawn(|| (&sender).write_all(&vec![0; bytes as usize]).unwrap());
                let received = io::copy(&mut (&receiver).take(bytes), &mut io::sink());
                assert_eq!(received.unwrap(), bytes);
            });
            start.elapsed()
        };
        let flow = FlowId::of(&sender).unwrap();

        transfer(1_000_000);
        rates.assign(&flow, 2_000_000, 10 * PATIENCE).unwrap();
        // The first window may leave before an ACK has brought the rate in.
        transfer(2_000_000);
        assert!(transfer(2_000_000) > Duration::from_millis(700));
        // At this rate the transfer would take 200 s, but nobody renews it.
        rates
            .assign(&flow, 200_000, Duration::from_millis(200))
            .unwrap();
        assert!(transfer(40_000_000) < PATIENCE);
    }
}

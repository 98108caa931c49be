//! The guest's clock follows its instructions, so a slow host changes nothing and bounds are
//! tight. Each expected value follows from the scenario alone.

use cc_model::scenario::Scenario;
use serde_json::Value;
use testbed::{Builder, Plan};

use crate::support::{Lab, assert_near, number};

/// The summary of a run, which must be valid at the first attempt.
fn measure(text: &str) -> Value {
    let scenario = Scenario::parse(text).unwrap();
    let mut plan = Plan::new(&scenario, Builder::Netns).unwrap();
    plan.keep_awake(false);
    let summary = plan.run(&mut []).unwrap().summary;
    assert!(summary.valid, "{:?}", summary.warnings);
    let summary = serde_json::to_value(summary).unwrap();
    println!("{summary}");
    summary
}

#[test]
#[ignore = "runs in a guest"]
fn a_bulk_flow_gets_the_rate_of_its_link() {
    let summary = measure(
        "duration='8s'\nwarmup='3s'\n[[link]]\nrate='2Mbit'\ndelay='20ms'\nbuffer='20pkt'
        [[flow]]\ncca='kernel:reno'",
    );
    assert_near(&summary["links"][0]["utilization"], 1.0, 0.005);
    assert_near(&summary["flows"][0]["throughput_bps"], 2e6, 0.005);
    assert_near(
        &summary["flows"][0]["goodput_bps"],
        2e6 * 1448.0 / 1500.0,
        0.005,
    );
}

#[test]
#[ignore = "runs in a guest"]
fn limited_flows_get_their_rates_and_sizes() {
    let summary = measure(
        "duration='6s'\n[[link]]\nrate='20Mbit'\ndelay='10ms'
        [[flow]]\ncca='udp'\nmax_rate='600kbit'
        [[flow]]\ncca='kernel:cubic'\nmax_rate='600kbit'
        [[flow]]\ncca='udp'\nmax_rate='600kbit'\nsize='148kB'
        [[flow]]\ncca='kernel:cubic'\nmax_rate='600kbit'\nsize='146kB'",
    );
    let flows = summary["flows"].as_array().unwrap();
    for flow in flows {
        // 10 ms on the way, 0.6 ms on the wire, and at most three packets ahead in the queue.
        assert!(
            (0.0105..0.0125).contains(&number(&flow["delay_s"])),
            "{flow}"
        );
    }
    for flow in &flows[..2] {
        assert_near(&flow["throughput_bps"], 600e3, 0.01);
    }
    for (flow, size_bytes) in flows[2..].iter().zip([148e3, 146e3]) {
        assert_near(&flow["goodput_bps"], 8.0 * size_bytes / 6.0, 1e-9);
        // The last of 101 packets leaves after 100 gaps of 20 ms.
        assert_near(&flow["completion_s"], 2.0 + 0.0106, 0.002);
    }
}

/// Three levels: the modest flow, then link `a`, then link `b`.
#[test]
#[ignore = "runs in a guest"]
fn b_neck_gives_each_flow_its_max_min_rate() {
    let lab = Lab::with_scenario(
        "duration='8s'\nwarmup='2s'
        [[link]]\nname='a'\nrate='1Mbit'\ndelay='2ms'\nbuffer='20pkt'
        [[link]]\nname='b'\nrate='2Mbit'\ndelay='3ms'\nbuffer='20pkt'
        [[flow]]\ncca='bneck'\npath=['a']\nmax_rate='200kbit'
        [[flow]]\ncca='bneck'\npath=['a']
        [[flow]]\ncca='bneck'\nrtt='20ms'
        [[flow]]\ncca='bneck'\npath=['b']",
    );
    let summary = &lab.json("run s.toml --attempts 1 --let-cpus-sleep")["measured"];
    assert_eq!(summary["valid"], true, "{summary}");
    for (flow, rate_bps) in [0.2e6, 0.4e6, 0.4e6, 1.6e6].into_iter().enumerate() {
        assert_near(&summary["flows"][flow]["throughput_bps"], rate_bps, 0.03);
    }
}

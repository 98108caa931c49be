//! Networks on the guests' kernels, which also have netem. Emulation is slow, so only bounds that
//! no slowness can cross are checked, except where the clock follows the guest's instructions.

use crate::support::{Lab, number};

#[test]
#[ignore = "runs in a guest"]
fn the_main_job_runs() {
    let lab = Lab::with_scenario(
        "duration='3s'\n[[link]]\nrate='1Mbit'\ndelay='20ms'\n[[flow]]\ncca='bbr1'",
    );
    let run = lab.json("run s.toml --attempts 1 --let-cpus-sleep");
    assert!(number(&run["measured"]["flows"][0]["goodput_bps"]) > 0.0);
}

mod newest {
    mod icount;

    use cc_model::scenario::Scenario;
    use testbed::{Builder, Plan, Shaping};

    use crate::{support::Lab, testbed::python};

    #[test]
    #[ignore = "runs in a guest"]
    fn netem_shapes_a_parking_lot() {
        let text = "duration='6s'\nipv6=true
            [[link]]\nname='a'\nrate='2Mbit'\ndelay='10ms'\nbuffer='20pkt'\nqueue='red'\necn=true
            loss='5%'\njitter='1ms'\nreturn_rate='1Mbit'
            [[link]]\nname='b'\nrate='4Mbit'\ndelay='20ms'\nqueue='fq_codel'
            [[flow]]\ncca='kernel:bbr'\nrtt='100ms'";
        let scenario = Scenario::parse(text).unwrap();
        let mut plan = Plan::shaped(&scenario, Builder::Mininet, Shaping::Auto).unwrap();
        plan.keep_awake(false);
        let summary = plan.run(&mut []).unwrap().summary;
        assert_eq!(summary.details["shaper"], "netem");
        let (flow, links) = (&summary.flows[0], &summary.links);
        assert!(flow.rtt_s.unwrap() > 0.099, "{flow:?}");
        assert!(flow.goodput_bps.unwrap() > 0.0, "{flow:?}");
        // netem's losses have no seed, but one in 400 packets is certain enough.
        let sent_pkt = flow.sent_bps.unwrap() * 6.0 / 12_000.0;
        assert!(
            sent_pkt < 400.0 || links[0].loss.unwrap() > 0.0,
            "{links:?}"
        );
        assert!(links.iter().all(|link| link.utilization.unwrap() > 0.0));
        // A reading that comes late counts what passed meanwhile.
        assert!(links[1].utilization.unwrap() < 0.75, "{links:?}");
    }

    #[test]
    #[ignore = "runs in a guest"]
    fn a_bottleneck_fits_into_another_topology() {
        let program = "
from cclab_mininet import Bottleneck, Net, Shape
net = Net()
a, b = net.addHost('a'), net.addHost('b')
link = Bottleneck(net, a, b, Shape(rate_bps=1e6, delay_s=0.05, queue='codel'))
net.start()
print(a.cmd('ping -c 1 -W 60', b.IP()).split('time=')[1].split()[0], link.statistics()['packets'])
";
        let printed = python(&Lab::new(), program);
        let (rtt_ms, packets) = printed.trim().split_once(' ').unwrap();
        assert!(rtt_ms.parse::<f64>().unwrap() >= 100.0, "{printed}");
        assert!(packets.parse::<u32>().unwrap() > 0, "{printed}");
    }
}

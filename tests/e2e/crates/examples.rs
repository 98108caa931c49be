//! The crates in `examples`, through the command.

use crate::support::{Lab, number};

const EXAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples");

/// A lab whose `s.toml` has one flow of the example `name`, on a path of 33 packets with a buffer
/// of 133. A packet takes 0.6 ms.
fn alone(name: &str) -> Lab {
    Lab::with_scenario(&format!(
        "duration = '6s'
        warmup = '2s'
        link = {{ rate = '20Mbit', delay = '10ms', buffer = '4bdp' }}
        flow = {{ cca = '{name}' }}
        cca.{name} = {{ crate = '{EXAMPLES}/{name}' }}"
    ))
}

#[test]
fn copa_alone_fills_the_link_and_keeps_the_queue_short() {
    let run = alone("copa").json("run s.toml --on sim");
    for side in ["measured", "predicted"] {
        let link = &run[side]["links"][0];
        assert!(number(&link["utilization"]) > 0.98, "{side}: {link}");
        assert!(number(&link["queue_delay_s"]) < 0.003, "{side}: {link}");
    }
}

#[test]
fn their_scenarios_show_their_variables_and_phases() {
    for (name, variable, phase) in [
        ("copa", "target_pkt", "competitive"),
        ("vegas", "queued_pkt", "decrease"),
    ] {
        let lab = Lab::new();
        let mut run = lab.command("run --on sim -o out");
        let run = run.arg(format!("{EXAMPLES}/{name}/scenario.toml")).output();
        let run = run.unwrap();
        assert!(
            run.status.success(),
            "{}",
            String::from_utf8_lossy(&run.stderr)
        );
        assert!(lab.read("out/variables.csv").contains(variable), "{name}");
        assert!(lab.read("out/states.csv").contains(phase), "{name}");
    }
}

mod kernel {
    use crate::support::{number, valid_run};

    #[test]
    fn each_fills_a_real_link_and_leaves_most_of_its_buffer_empty() {
        for name in ["copa", "vegas"] {
            let lab = super::alone(name);
            let link = valid_run(lab.command("--json run s.toml"))["links"][0].take();
            println!("{name}: {link}");
            assert!(number(&link["utilization"]) > 0.9, "{name}: {link}");
            assert!(number(&link["queue_occupancy"]) < 0.1, "{name}: {link}");
        }
    }
}

mod guest {
    mod newest {
        /// The guest's clock follows its instructions, so that a slow host changes nothing.
        mod icount {
            use crate::support::{Lab, number};

            /// A compiler would take minutes in a guest, so xtask builds this beforehand.
            const VEGAS: &str = concat!(env!("CARGO_TARGET_TMPDIR"), "/vegas.cclab");
            /// What the path holds with no queue: 80 ms at 3 ms a packet, and the one being sent.
            const BDP_PKT: f64 = 80.0 / 3.0 + 1.0;

            /// The link's utilization under one flow of `cca`, and that flow's last window.
            fn measure(cca: &str) -> (f64, f64) {
                let lab = Lab::with_scenario(&format!(
                    "duration = '10s'
                    warmup = '5s'
                    link = {{ rate = '4Mbit', delay = '40ms', buffer = '2bdp' }}
                    flow = {{ cca = '{cca}' }}
                    cca.ours = {{ crate = '{VEGAS}' }}"
                ));
                let run = lab.json("run s.toml --attempts 1 --let-cpus-sleep -o out");
                let (valid, link) = (&run["measured"]["valid"], &run["measured"]["links"][0]);
                assert!(valid == true && link["loss"] == 0.0, "{cca}: {run}");
                let states = lab.read("out/states.csv");
                let mut header = states.lines().next().unwrap().split(',');
                let column = header.position(|name| name == "cwnd_pkt").unwrap();
                let cwnd = states.lines().last().unwrap().split(',').nth(column);
                (number(&link["utilization"]), cwnd.unwrap().parse().unwrap())
            }

            #[test]
            #[ignore = "runs in a guest"]
            fn vegas_behaves_as_the_kernels_module() {
                let (ours, linux) = (measure("ours"), measure("kernel:vegas"));
                println!("vegas: utilization and window: ours {ours:.3?}, Linux's {linux:.3?}");
                assert!(ours.0 > 0.99 && (ours.0 - linux.0).abs() < 0.01);
                // Each may settle anywhere between alpha and beta, which are two packets apart.
                // The link's own queue is less, by the packet that waits for a delayed ACK.
                assert!((2.0..=4.0).contains(&(ours.1 - BDP_PKT)));
                assert!((ours.1 - linux.1).abs() <= 2.0);
            }
        }
    }
}

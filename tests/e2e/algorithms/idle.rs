//! The restart from idle, seen from outside: a kept-alive connection that answers after a pause.

/// With the guest's clock following its instructions, the pause costs no time and noise is gone.
mod guest {
    mod icount {
        use std::{
            io::{Read, Write},
            net::TcpStream,
            thread,
            time::{Duration, Instant},
        };

        use cc_common::catalog::ALL;
        use cclab::controller::{Access, Algorithm, Kernel, Private};

        use crate::algorithms::rig::wire::Wire;

        /// A buffer so deep that an overshoot is not cut short by a loss.
        const PATH: &str = "netem delay 20ms rate 10mbit limit 2000";
        /// Longer than any BBR keeps its lowest RTT.
        const PAUSE: Duration = Duration::from_secs(12);

        /// The transfer after the pause.
        #[derive(Debug)]
        struct Restart {
            time_s: f64,
            peak_cwnd: f64,
        }

        /// One write, since a small one before it would use up the restart.
        fn respond(wire: &Wire, [from, to]: &[TcpStream; 2], bytes: usize) -> Restart {
            let (mut from, mut to) = (from, to);
            let start = Instant::now();
            thread::scope(|scope| {
                scope.spawn(move || from.write_all(&vec![0; bytes]).unwrap());
                let receiver = scope.spawn(move || {
                    to.read_exact(&mut vec![0; bytes]).unwrap();
                    start.elapsed().as_secs_f64()
                });
                let mut peak_cwnd = 0.0_f64;
                while !receiver.is_finished() {
                    thread::sleep(Duration::from_millis(50));
                    peak_cwnd = peak_cwnd.max(wire.client.window().unwrap()[0]);
                }
                Restart {
                    time_s: receiver.join().unwrap(),
                    peak_cwnd,
                }
            })
        }

        /// Also returns the window before the pause.
        fn restart(algorithm: &str, bytes: usize) -> (f64, Restart) {
            let wire = Wire::through(PATH).unwrap();
            let ends = wire.connect(algorithm, false).unwrap();
            let before = respond(&wire, &ends, 1_000_000).peak_cwnd;
            thread::sleep(PAUSE);
            (before, respond(&wire, &ends, bytes))
        }

        fn load(name: &str) -> Private {
            let (kernel, algorithm) = (Kernel::open().unwrap(), Algorithm::named(name).unwrap());
            kernel.load_private(&algorithm, Access::Privileged).unwrap()
        }

        /// Our restart and Linux's, from the same window. Where HyStart ends the first slow start
        /// hangs on gaps of 2 ms between ACKs, so two runs may part before the pause.
        fn twins(name: &str, bytes: usize) -> (Restart, Restart) {
            let loaded = load(name);
            let mut pairs = (0..4).map(|_| (restart(loaded.name(), bytes), restart(name, bytes)));
            let alike = pairs.find(|(ours, linux)| (ours.0 / linux.0 - 1.0).abs() < 0.1);
            let (ours, linux) = alike.expect("the same window before the pause");
            (ours.1, linux.1)
        }

        #[test]
        #[ignore = "runs in a guest"]
        fn every_algorithm_restarts_from_idle_as_linuxs_do() {
            // A needless ProbeRTT would add 200 ms to the 250 that this takes.
            const SHORT: usize = 250_000;
            // A window that counted the pause as growth needs some rounds to show it.
            const LONG: usize = 1_000_000;
            let bbr = restart("bbr", SHORT).1;
            for name in ALL.iter().map(|info| info.name) {
                if ["cubic", "reno", "htcp"].contains(&name) {
                    let (ours, linux) = twins(name, LONG);
                    println!("{name}: {ours:.3?}, Linux's {linux:.3?}");
                    let ratios = [ours.peak_cwnd / linux.peak_cwnd, ours.time_s / linux.time_s];
                    let is_alike = ratios.iter().all(|ratio| (0.85..1.15).contains(ratio));
                    assert!(is_alike, "{name}: {ours:?} against {linux:?}");
                } else {
                    let ours = restart(load(name).name(), SHORT).1;
                    println!("{name}: {ours:.3?}, Linux's BBR {bbr:.3?}");
                    let is_alike = ours.time_s < 1.15 * bbr.time_s;
                    assert!(is_alike, "{name}: {ours:?} against {bbr:?}");
                }
            }
        }
    }
}

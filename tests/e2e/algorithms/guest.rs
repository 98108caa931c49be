//! Against the modules of Debian's kernels.

/// When Debian's newest kernel fails this, read what Linux has changed before adding to the table.
#[test]
#[ignore = "runs in a guest"]
fn cclab_knows_every_member_of_the_operations() {
    let kernel = cclab::controller::Kernel::open().unwrap();
    assert_eq!(kernel.warnings(), [""; 0]);
}

mod newest {
    use crate::algorithms::rig::oracle::{TWINS, assert_fresh_recordings_replay};

    #[test]
    #[ignore = "runs in a guest"]
    fn fresh_recordings_of_linux_replay_identically() {
        assert_fresh_recordings_replay(&TWINS, 3);
    }
}

/// The guest's clock follows its instructions, so that a slow host changes nothing.
mod icount {
    use std::time::{Duration, Instant};

    use cclab::controller::{Access, Algorithm, Kernel};

    use crate::algorithms::rig::wire::{Wire, transfer};

    /// 5 Mbit/s and 100 ms hold 42 packets, and the queue 20 more. Netem's limit counts the 21 that
    /// are on their way too.
    const PATH: &str = "netem delay 50ms rate 5mbit limit 41";
    const DURATION: Duration = Duration::from_secs(30);

    /// What a lone flow did.
    #[derive(Debug)]
    struct Sawtooth {
        goodput_bps: f64,
        /// Medians over its cycles: the share of the window that a loss left, and their length.
        kept: f64,
        period_s: f64,
    }

    fn median(values: impl Iterator<Item = f64>) -> f64 {
        let mut values: Vec<_> = values.collect();
        values.sort_by(f64::total_cmp);
        values[values.len() / 2]
    }

    fn sawtooth(algorithm: &str) -> Sawtooth {
        let wire = Wire::through(PATH).unwrap();
        let [client, server] = wire.connect(algorithm, false).unwrap();
        let start = Instant::now();
        let mut windows = Vec::new();
        let goodput_bps = std::thread::scope(|scope| {
            let sender =
                scope.spawn(|| transfer(&client, &server, |_| Ok(start.elapsed() < DURATION)));
            while start.elapsed() < DURATION {
                windows.push((start.elapsed().as_secs_f64(), wire.client.window().unwrap()));
                std::thread::sleep(Duration::from_millis(100));
            }
            8.0 * sender.join().unwrap().unwrap() as f64 / start.elapsed().as_secs_f64()
        });
        // A loss shows as a window below the one before, and the threshold is then what it left.
        let mut losses: Vec<(f64, f64)> = Vec::new();
        for pair in windows.windows(2) {
            let ((_, [peak, _]), (time_s, [cwnd, ssthresh])) = (pair[0], pair[1]);
            if cwnd < peak && losses.last().is_none_or(|last| time_s - last.0 > 0.5) {
                losses.push((time_s, ssthresh / peak));
            }
        }
        Sawtooth {
            goodput_bps,
            kept: median(losses[1..].iter().map(|loss| loss.1)),
            period_s: median(losses[1..].windows(2).map(|pair| pair[1].0 - pair[0].0)),
        }
    }

    #[test]
    #[ignore = "runs in a guest"]
    fn htcp_behaves_as_the_kernels_module() {
        let htcp = Algorithm::named("htcp").unwrap();
        let loaded = Kernel::open()
            .unwrap()
            .load_private(&htcp, Access::Privileged)
            .unwrap();
        let (ours, linux) = (sawtooth(loaded.name()), sawtooth("htcp"));
        println!("htcp: ours {ours:.3?}, Linux's {linux:.3?}");
        assert!(
            linux.kept > 0.6,
            "the path does not bring out the adaptive backoff"
        );
        assert!((ours.goodput_bps / linux.goodput_bps - 1.0).abs() < 0.03);
        assert!((ours.kept - linux.kept).abs() < 0.05);
        assert!((ours.period_s / linux.period_s - 1.0).abs() < 0.15);
    }
}

//! Against this kernel's own algorithms, on the testbed.

use super::rig::oracle::{TWINS, assert_fresh_recordings_replay};
use crate::support::{Lab, number};

#[test]
fn fresh_recordings_of_linux_replay_identically() {
    std::thread::scope(|scope| {
        for twins in TWINS {
            scope.spawn(move || assert_fresh_recordings_replay(&[twins], 6));
        }
    });
}

/// The bounds hold on a busy machine too; `algorithms-share` and `algorithms-loss` measure.
#[test]
fn ours_compete_with_the_kernels_and_later_bbrs_lose_less() {
    let mut text = "duration = '8s'\nwarmup = '2s'\n".to_owned();
    let mut add_link = |name: &str, buffer: &str, flows: &[(&str, u32)]| {
        text += &format!(
            "[[link]]\nname = '{name}'\nrate = '20Mbit'\ndelay = '40ms'\nbuffer = '{buffer}'\n"
        );
        for (cca, count) in flows {
            text += &format!("[[flow]]\ncca = '{cca}'\ncount = {count}\npath = ['{name}']\n");
        }
    };
    for (ours, twin) in TWINS {
        add_link(
            &format!("{ours}-race"),
            "0.5bdp",
            &[(ours, 4), (&format!("kernel:{twin}"), 4)],
        );
    }
    for cca in ["bbr1", "bbr2", "bbr3"] {
        add_link(cca, "0.3bdp", &[(cca, 10)]);
    }
    let summary = &Lab::with_scenario(&text).json("run s.toml -o out")["measured"];

    let rates: Vec<f64> = (0..24)
        .map(|at| number(&summary["flows"][at]["throughput_bps"]))
        .collect();
    for (race, (ours, _)) in rates.chunks(8).zip(TWINS) {
        let share = race[..4].iter().sum::<f64>() / race.iter().sum::<f64>();
        assert!((0.2..0.8).contains(&share), "{ours}: {share}");
    }
    let [bbr1, bbr2, bbr3] = [3, 4, 5].map(|link| number(&summary["links"][link]["loss"]));
    assert!(bbr2.max(bbr3) < bbr1 / 2.0, "{bbr1} {bbr2} {bbr3}");
}

//! Seeded properties of every parser.

use fastrand::Rng;
use serde_json::json;

use super::{super::source::tests::gzip, *};

/// The bytes of each second of one flow, in each format.
fn written(bytes: &[u64]) -> [String; 4] {
    let seconds = || bytes.iter().zip(0..);
    let iperf3 = seconds().map(|(bytes, t)| {
        json!({"streams": [{"socket": 5, "start": t, "end": t + 1, "bytes": bytes, "sender": false}]})
    });
    let iperf2 = seconds().map(|(bytes, t)| {
        format!(
            "2024022923{:02}{:02},192.0.2.1,40000,192.0.2.2,5001,3,{t}.0-{}.0,{bytes},{}\n",
            t / 60,
            t % 60,
            t + 1,
            8 * bytes
        )
    });
    let ss = (0..=bytes.len()).map(|t| {
        let acked = 1 + bytes[..t].iter().sum::<u64>();
        format!("ESTAB 0 0 192.0.2.1:40000 192.0.2.2:5001\n\t reno rtt:1/1 bytes_acked:{acked} lastrcv:{}\n", 1000 * t + 4)
    });
    let flent = seconds()
        .map(|(bytes, t)| json!({"t": 1_700_000_001 + t, "dur": 1, "val": *bytes as f64 * 8e-6}));
    [
        json!({"intervals": iperf3.collect::<Vec<_>>()}).to_string(),
        iperf2.collect(),
        ss.collect(),
        json!({"metadata": {}, "x_values": [], "raw_values": {"TCP download": flent.collect::<Vec<_>>()}}).to_string(),
    ]
}

#[test]
fn any_series_reads_back_from_every_format() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..50 {
        let mut bytes = vec![rng.u64(5_000..1 << 34)];
        bytes.extend((0..rng.usize(..100)).map(|_| rng.u64(..1 << 34) * rng.u64(..2)));
        let mean_bps = 8.0 * bytes.iter().sum::<u64>() as f64 / bytes.len() as f64;
        for text in written(&bytes) {
            let outcome = import(&[&text]);
            assert_goodputs(&outcome, &[mean_bps]);
            let rows = outcome.trace.flows[0].rows.iter();
            let read: Vec<u64> = rows
                .map(|row| (row.goodput_bps.unwrap() / 8.0).round() as u64)
                .collect();
            assert_eq!(read, bytes);
        }
    }
}

#[test]
fn the_way_a_file_was_saved_makes_no_difference() {
    for text in FIXTURES {
        let utf16 = format!("\u{feff}{text}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect();
        let mut saved: Vec<Vec<u8>> = vec![
            utf16,
            gzip(text.as_bytes()),
            text.replace('\n', "\r\n").into(),
            text.replace('\n', "\n\n").into(),
            [b"Messung f\xfcr den Bericht\n", text.as_bytes()].concat(),
        ];
        if [IPERF2_CLIENT, IPERF2_SERVER].contains(text) {
            saved.push(text.replace(',', "\t").into());
            saved.push(
                text.replace(',', ";")
                    .replace(".0-", ",0-")
                    .replace("1310720", "1.310.720")
                    .into(),
            );
            saved.push(
                text.lines()
                    .map(|line| format!("\"{}\"\n", line.replace(',', "\",\"")))
                    .collect::<String>()
                    .into(),
            );
        }
        for contents in saved {
            assert_eq!(
                read_bytes("f0", contents, &Options::default()).unwrap(),
                import(&[text])
            );
        }
    }
}

#[test]
fn damage_gives_an_error_or_a_sound_result() {
    let scraps = [
        "-1",
        "1e308",
        "0",
        "null",
        "{",
        "]",
        "\"",
        "\n",
        ",",
        ":",
        "é",
        "99999999999999999999",
    ];
    let mut rng = Rng::with_seed(2);
    for text in FIXTURES.iter().cycle().take(2000) {
        let mut contents = text.as_bytes().to_vec();
        for _ in 0..rng.usize(1..4) {
            let from = rng.usize(..=contents.len());
            let longest = [0, 3, 300, 30_000][rng.usize(..4)];
            let to = (from + rng.usize(..=longest)).min(contents.len());
            contents.splice(from..to, scraps[rng.usize(..scraps.len())].bytes());
        }
        let Ok(outcome) = bytes("f", contents, &Options::default()) else {
            continue;
        };
        let sound = |value: &f64| value.is_finite() && *value >= 0.0;
        for (flow, trace) in outcome.summary.flows.iter().zip(&outcome.trace.flows) {
            assert!(
                [flow.goodput_bps, flow.sent_bps, flow.rtt_s]
                    .iter()
                    .flatten()
                    .all(sound)
            );
            assert!(
                trace
                    .rows
                    .iter()
                    .all(|row| row.span_s > 0.0 && row.goodput_bps.iter().all(sound))
            );
            assert!(
                trace
                    .rows
                    .is_sorted_by(|a, b| a.time_s + a.span_s <= b.time_s + 1e-6)
            );
        }
    }
}

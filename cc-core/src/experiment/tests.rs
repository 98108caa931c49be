use super::*;

const DUMBBELL: &str = r#"
duration = "20s"
warmup = "4s"

[[link]]
rate = "100Mbit"
delay = "10ms"
buffer = "1bdp"
queue = "droptail"

[[flow]]
cca = "kernel:bbr"
count = 3
rtt = "30ms..40ms"

[[flow]]
cca = "kernel:cubic"
start = "5s"
"#;

const EVERYTHING: &str = r#"
title = "a <b> \"c\""
duration = "2min"
interval = "250ms"
seed = "18446744073709551615"
repeat = 3
packet_size = "1514B"
ipv6 = true

[[link]]
name = "a"
rate = [["0s", "10Mbit"], ["5s", "0Mbit"], ["6s", "3.3Mbit"]]
delay = [["0s", "1ms"], ["7.5s", "2ms"]]
buffer = "250kB"
queue = { kind = "red", probability = "7%" }
ecn = true
loss = "0.7%"
loss_burst = "3pkt"
jitter = "1ms"
ack_aggregation = "4ms"
return_rate = "64kbit"
return_buffer = "1s"

[[link]]
name = "b"
rate = "1G"
queue = "pi"
initial_queue = "1ms"

[[link]]
name = "c"
rate = "1G"
queue = { kind = "policer", burst = "10001B" }

[[link]]
name = "d"
rate = "1G"
queue = { kind = "fq-codel", target = "1ms" }

[[flow]]
name = "bulk"
cca = "kernel:reno"
count = 7
rtt = "10..20ms"
start = "0s..1s"
size = "1MB"
initial = { window = "10pkt", since_loss = "1s", bandwidth = "1Mbit" }

[[flow]]
cca = "udp"
path = ["b", "a"]
max_rate = "1Mbit"
stop = "1min"
"#;

#[test]
fn counts_ranges_and_defaults_are_resolved() {
    let experiment = Experiment::parse(DUMBBELL).unwrap();
    let rtts_s: Vec<f64> = experiment.flows.iter().map(|flow| flow.rtt_s).collect();
    assert_eq!(rtts_s, [0.03, 0.035, 0.04, 0.02]);
    // 100 Mbit/s for the mean RTT of 31.25 ms.
    assert_eq!(experiment.links[0].buffer, Buffer::Packets(260));
    assert_eq!(
        (experiment.flows[3].start_s, experiment.flows[3].stop_s),
        (5.0, 20.0)
    );
    assert!((experiment.access_delay_s(&experiment.flows[0]) - 0.005).abs() < 1e-12);
}

#[test]
fn a_buffer_takes_four_units() {
    let cases = [
        ("166pkt", Buffer::Packets(166)),
        ("20ms", Buffer::Packets(166)),
        ("250kB", Buffer::Bytes(250_000)),
        ("0.5 BDP", Buffer::Packets(130)),
    ];
    for (text, buffer) in cases {
        let experiment = Experiment::parse(&DUMBBELL.replace("1bdp", text)).unwrap();
        assert_eq!(experiment.links[0].buffer, buffer, "{text}");
    }
}

#[test]
fn other_cases_and_spellings_read_the_same() {
    let clean = Experiment::parse(DUMBBELL).unwrap();
    let respelled = DUMBBELL
        .replace("[[link]]", "[links]")
        .replace("warmup", "warm-up")
        .replace("droptail", "Drop-Tail")
        .replace("100Mbit", "100 Mbps");
    assert_eq!(Experiment::parse(&respelled).unwrap(), clean);
    assert_eq!(Experiment::parse(&DUMBBELL.to_uppercase()).unwrap(), clean);
}

#[test]
fn a_written_scenario_reads_back_equal() {
    for text in [DUMBBELL, EVERYTHING] {
        let experiment = Experiment::parse(text).unwrap();
        assert_eq!(
            Experiment::parse(&experiment.to_toml()).unwrap(),
            experiment
        );
    }
}

#[test]
fn a_mistake_names_the_line_the_key_and_the_fix() {
    let cases = [
        (
            "delay =",
            "dealy =",
            ["line 7", "dealy", "did you mean `delay`"],
        ),
        ("\"100Mbit\"", "100", ["line 6", "rate", "\"100Mbit\""]),
        ("\"100Mbit\"", "100Mbit", ["line 6", "rate", "in quotes"]),
        ("\"1bdp\"", "100", ["line 8", "buffer", "\"100pkt\""]),
        ("droptail", "codle", ["line 9", "queue", "`codel`"]),
        (
            "count = 3",
            "count = 1000000000",
            ["line 13", "count", "100000"],
        ),
        ("30ms..40ms", "5ms", ["line 14", "rtt", "20 ms"]),
        ("\"20s\"", "\"1000h\"", ["line 2", "duration", "86400 s"]),
        ("\"4s\"", "\"20s\"", ["line 3", "warmup", "shorter"]),
        (
            "start = \"5s\"",
            "seed = 2",
            ["line 18", "seed", "top of the file"],
        ),
        (
            "start = \"5s\"",
            "path = [\"x\"]",
            ["line 18", "path", "bottleneck"],
        ),
        ("kernel:cubic", "udp", ["line 16", "max_rate", "missing"]),
        (
            "warmup = \"4s\"",
            "format = 2\nnew = 1",
            ["line 3", "format", "upgrade"],
        ),
    ];
    for (from, to, wanted) in cases {
        let message = Experiment::parse(&DUMBBELL.replace(from, to))
            .unwrap_err()
            .to_string();
        assert!(
            wanted.iter().all(|part| message.contains(part)),
            "{to}: {message}"
        );
    }
}

#[test]
fn damaged_text_is_refused_or_survives_a_round_trip() {
    const BYTES: &[u8] = b"0123456789.e-\"[]{},= \nkMs%";
    let mut rng = fastrand::Rng::with_seed(1);
    let mut accepted = 0;
    for _ in 0..3000 {
        let mut bytes = EVERYTHING.as_bytes().to_vec();
        let at = rng.usize(..bytes.len());
        let byte = BYTES[rng.usize(..BYTES.len())];
        bytes.splice(at..at + rng.usize(0..=1), rng.bool().then_some(byte));
        if let Ok(experiment) = Experiment::parse(&String::from_utf8(bytes).unwrap()) {
            assert_eq!(
                Experiment::parse(&experiment.to_toml()).as_ref(),
                Ok(&experiment)
            );
            accepted += 1;
        }
    }
    assert!((300..2700).contains(&accepted), "{accepted}");
}

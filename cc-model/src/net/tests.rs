//! The network under known loads.

use cc_core::{
    experiment::{DeliveryTrace, Rate},
    trace::LinkBin,
};

use super::*;

const MS: u64 = 1_000_000;

#[derive(Clone, Copy, Debug, PartialEq)]
struct Probe {
    id: u64,
    bytes: u32,
    capable: bool,
    marked: bool,
}

impl Packet for Probe {
    fn bytes(&self) -> u32 {
        self.bytes
    }

    fn mark(&mut self) -> bool {
        self.marked = self.capable;
        self.capable
    }
}

/// Two flows over a link that takes 1 ms for a full packet, unless `link` sets the rate.
fn experiment(link: &str) -> Experiment {
    let rate = if link.starts_with("rate") {
        ""
    } else {
        "rate = '12Mbit'"
    };
    let flows = "[[flow]]\ncca = 'reno'\ncount = 2\nrtt = '1s'";
    let text = format!("duration = '100s'\n[[link]]\n{rate}\n{link}\n{flows}");
    // No access links. A checked experiment has an RTT above zero, which these links may lack.
    let mut scenario = cc_core::released::Scenario::parse(&text).unwrap();
    scenario.flows.iter_mut().for_each(|flow| flow.rtt_s = 0.0);
    scenario.unchecked()
}

struct Bench {
    network: Network<Probe>,
    direction: Direction,
    template: Probe,
    delivered: Vec<Delivery<Probe>>,
    dropped: Vec<Probe>,
}

impl Bench {
    fn of(experiment: &Experiment) -> Self {
        Self {
            network: Network::for_experiment(experiment),
            direction: Direction::Data,
            template: Probe {
                id: 0,
                bytes: 1500,
                capable: true,
                marked: false,
            },
            delivered: Vec::new(),
            dropped: Vec::new(),
        }
    }

    fn new(link: &str) -> Self {
        Self::of(&experiment(link))
    }

    fn run(&mut self, to_ns: u64) {
        while let Some(delivery) = self.network.pop(to_ns, |probe| self.dropped.push(probe)) {
            self.delivered.push(delivery);
        }
    }

    fn send(&mut self, at_ns: u64, flow: usize) {
        self.run(at_ns);
        self.network
            .send(at_ns, flow, self.direction, self.template);
        self.template.id += 1;
    }

    /// Sends `count` packets of the first flow, `gap_ns` apart, and lets them all arrive.
    fn load(mut self, count: u64, gap_ns: u64) -> Self {
        (0..count).for_each(|at| self.send(at * gap_ns, 0));
        self.run(NEVER);
        self
    }

    fn times_ms(&self) -> Vec<f64> {
        let times_us = self.delivered.iter().map(|one| (one.at_ns + 500) / 1000);
        times_us.map(|us| us as f64 / 1e3).collect()
    }

    /// The mean of some figure over the first link's bins from `from_s` to `to_s`, per second.
    fn per_second(self, from_s: f64, to_s: f64, figure: fn(&LinkBin) -> f64) -> f64 {
        let recorder = self.network.finish(100_000 * MS);
        let bins = recorder.link_bins[0].iter().enumerate();
        let within = |at| (from_s..to_s).contains(&(recorder.timeline.start_s(at) + 1e-6));
        let figures = bins
            .filter(|&(at, _)| within(at))
            .map(|(_, bin)| figure(bin));
        figures.sum::<f64>() / (to_s - from_s)
    }
}

#[track_caller]
fn assert_near(actual: f64, expected: f64, tolerance: f64) {
    let error = (actual - expected).abs();
    assert!(error <= tolerance, "{actual} is not near {expected}");
}

#[test]
fn a_buffer_counts_the_packet_being_sent() {
    let bench = Bench::new("delay = '10ms'\nbuffer = '3pkt'").load(5, 0);
    assert_eq!(bench.times_ms(), [11.0, 12.0, 13.0]);
    assert_eq!(bench.dropped.len(), 2);
    let recorder = bench.network.finish(100_000 * MS);
    let (link, flow) = (recorder.link_bins[0][0], recorder.flow_bins[0][0]);
    assert_eq!((link.arrived_pkt, link.dropped_pkt), (5.0, 2.0));
    assert_near(link.queue_pkt_s, 0.003, 1e-12);
    assert_near(link.wait_sum_s, 0.003, 1e-12);
    assert_eq!((flow.sent_bytes, flow.delivered_bytes), (7500.0, 4500.0));
    assert_near(flow.delay_sum_s, 0.036, 1e-12);
    assert_near(recorder.flows[0].jitter_s.unwrap(), 0.001, 1e-12);
}

#[test]
fn a_buffer_in_bytes_takes_more_small_packets() {
    let mut bench = Bench::new("buffer = '3000B'");
    bench.template.bytes = 100;
    assert_eq!(bench.load(50, 0).delivered.len(), 30);
}

#[test]
fn rounding_does_not_add_up_at_high_rates() {
    let bench = Bench::new("rate = '700Gbit'\nbuffer = '70000pkt'").load(70_000, 0);
    assert_near(bench.delivered[69_999].at_ns as f64, 1.2e6, 1.0);
}

#[test]
fn a_packet_spans_changes_of_rate_and_outages() {
    let rate = "rate = [['0s', '12Mbit'], ['1.5ms', '0Mbit'], ['5ms', '6Mbit'], ['9ms', '0Mbit']]";
    let bench = Bench::new(&format!("{rate}\nbuffer = '9pkt'")).load(4, 0);
    assert_eq!(bench.times_ms(), [1.0, 6.0, 8.0]);
}

#[test]
fn a_trace_delivers_only_at_its_opportunities() {
    let trace = DeliveryTrace::from_mahimahi("2\n2\n5\n").unwrap();
    let mut scenario =
        cc_core::released::Scenario::try_from(&experiment("buffer = '9pkt'")).unwrap();
    scenario.links[0].rate = Rate::Trace(trace.into());
    let experiment = scenario.unchecked();
    let full = Bench::of(&experiment).load(4, 0);
    assert_eq!(full.times_ms(), [2.0, 2.0, 5.0, 7.0]);
    let sparse = Bench::of(&experiment).load(3, 8 * MS);
    assert_eq!(sparse.times_ms(), [2.0, 10.0, 17.0]);
    let mut halves = Bench::of(&experiment);
    halves.template.bytes = 750;
    assert_eq!(halves.load(5, 0).times_ms(), [2.0, 2.0, 2.0, 2.0, 5.0]);
}

#[test]
fn a_falling_delay_does_not_reorder() {
    let bench = Bench::new("delay = [['0s', '20ms'], ['8ms', '2ms']]").load(6, 5 * MS);
    assert_eq!(bench.times_ms(), [21.0, 26.0, 26.0, 26.0, 26.0, 28.0]);
}

#[test]
fn jitter_is_uniform() {
    let bench = Bench::new("jitter = '6ms'\nbuffer = '9pkt'").load(9000, 10 * MS);
    let recorder = bench.network.finish(100_000 * MS);
    // Two uniform draws differ by a third of their range on average.
    assert_near(recorder.flows[0].jitter_s.unwrap(), 0.002, 1e-4);
    let median_s = recorder.flows[0].delays_s.quantile_s(0.5).unwrap();
    assert_near(median_s, 0.004, 2e-4);
}

#[test]
fn loss_has_its_share_and_its_burst_length() {
    for (burst, expected) in [("", 1.0 / 0.9), ("loss_burst = '4pkt'", 4.0)] {
        let link = format!("loss = '10%'\nbuffer = '9pkt'\n{burst}");
        let lost = Bench::new(&link).load(100_000, MS).dropped;
        assert_near(lost.len() as f64, 10_000.0, 700.0);
        let bursts = lost.chunk_by(|a, b| a.id + 1 == b.id).count();
        assert_near(lost.len() as f64 / bursts as f64, expected, 0.05 * expected);
    }
}

#[test]
fn acks_are_aggregated_and_constrained() {
    let acks = |link| {
        let mut bench = Bench::new(link);
        (bench.direction, bench.template.bytes) = (Direction::Ack, 50);
        bench.load(4, 2 * MS).times_ms()
    };
    assert_eq!(acks("delay = '1ms'"), [1.0, 3.0, 5.0, 7.0]);
    assert_eq!(acks("ack_aggregation = '5ms'"), [0.0, 5.0, 5.0, 10.0]);
    let narrow = "return_rate = '80kbit'\nreturn_buffer = '2pkt'";
    assert_eq!(acks(narrow), [5.0, 10.0, 15.0]);
}

#[test]
fn a_path_crosses_its_access_link_and_then_its_links() {
    let link = |name| format!("[[link]]\nname = '{name}'\nrate = '12Mbit'\ndelay = '5ms'\n");
    let flows = "[[flow]]\ncca = 'reno'\nrtt = '30ms'\n[[flow]]\ncca = 'reno'\npath = ['b']";
    let mut bench = Bench::of(&Experiment::parse(&(link("a") + &link("b") + flows)).unwrap());
    for direction in [Direction::Data, Direction::Ack] {
        bench.direction = direction;
        (0..2).for_each(|flow| bench.send(0, flow));
    }
    bench.run(NEVER);
    assert_eq!(bench.times_ms(), [5.0, 6.0, 15.0, 17.0]);
}

/// A quarter more than the link carries, so a fifth must go.
fn overload(link: &str) -> Bench {
    Bench::new(link).load(125_000, MS * 4 / 5)
}

#[test]
fn each_early_discipline_settles_where_its_law_drops_the_excess() {
    let queue = |kind| {
        let bench = overload(&format!("buffer = '500pkt'\nqueue = {kind}"));
        bench.per_second(50.0, 100.0, |bin| bin.queue_pkt_s)
    };
    assert_near(queue("'red-linear'"), 100.0, 5.0);
    // Gaps uniform on 1 to 1/p packets drop about 2p, so p is about a tenth.
    let red = "{ kind = 'red', min = '100pkt', max = '300pkt', probability = '25%' }";
    assert_near(queue(red), 189.0, 5.0);
    let pi = "{ kind = 'pi', reference = '200pkt', alpha = 1.01e-3, beta = 1e-3 }";
    assert_near(queue(pi), 200.0, 5.0);
}

#[test]
fn red_forgets_its_average_while_the_link_is_idle() {
    let red = "queue = { kind = 'red', min = '5pkt', max = '10pkt', weight = 0.01 }";
    let mut bench = Bench::new(&format!("buffer = '200pkt'\n{red}")).load(300, 0);
    let dropped = bench.dropped.len();
    assert!(dropped > 200);
    bench.send(5000 * MS, 0);
    bench.run(NEVER);
    assert_eq!(bench.dropped.len(), dropped);
}

#[test]
fn codel_signals_ever_faster_once_the_queue_has_stood_for_an_interval() {
    let bench = Bench::new("buffer = '999pkt'\nqueue = 'codel'\necn = true").load(400, 0);
    let marked = bench.delivered.iter().filter(|one| one.packet.marked);
    let ids: Vec<_> = marked.map(|one| one.packet.id).collect();
    // 5 ms + 100 ms, then 100 ms over the roots of 1, 2, 3 and 4.
    assert_eq!(ids, [105, 205, 276, 334, 384]);
}

#[test]
fn only_capable_packets_are_marked() {
    for queue in ["red-linear", "red", "pi", "codel", "fq_codel"] {
        let link = format!("buffer = '2000pkt'\nqueue = '{queue}'\necn = true");
        let marking = Bench::new(&link).load(9000, MS * 4 / 5);
        let marked = marking.delivered.iter().filter(|one| one.packet.marked);
        let marked = marked.count() as f64;
        assert!(marked > 0.0 && marking.dropped.is_empty(), "{queue}");
        let counted = 100.0 * marking.per_second(0.0, 100.0, |bin| bin.marked_pkt);
        assert_near(counted, marked, 1e-6);

        let mut dropping = Bench::new(&link);
        dropping.template.capable = false;
        assert!(
            !dropping.load(9000, MS * 4 / 5).dropped.is_empty(),
            "{queue}"
        );
    }
}

#[test]
fn fq_codel_shields_a_sparse_flow_from_a_flood() {
    let mut bench = Bench::new("buffer = '50pkt'\nqueue = 'fq_codel'");
    for at in 0..3000 {
        bench.send(at * MS / 3, usize::from(at % 30 == 0));
    }
    bench.run(NEVER);
    let sparse = bench.delivered.iter().filter(|one| one.flow == 1);
    let delays: Vec<_> = sparse
        .map(|one| one.at_ns - one.packet.id * MS / 3)
        .collect();
    assert_eq!(delays.len(), 100);
    assert!(delays.iter().all(|&delay_ns| delay_ns <= 2 * MS));
}

#[test]
fn a_policer_passes_its_burst_and_then_its_rate_without_delay() {
    let bench = overload("queue = { kind = 'policer', burst = '150kB' }");
    assert_near(bench.delivered.len() as f64, 100_100.0, 2.0);
    assert!((bench.delivered.iter()).all(|one| one.at_ns == one.packet.id * MS * 4 / 5));
}

#[test]
fn every_packet_is_accounted_for_however_late_the_caller_asks() {
    let queues = "droptail red-linear red pi codel fq_codel policer";
    for (queue, seed) in queues.split(' ').zip(1..) {
        let link = format!("buffer = '40kB'\nqueue = '{queue}'\nloss = '1%'\njitter = '2ms'");
        let (mut prompt, mut late) = (Bench::new(&link), Bench::new(&link));
        let (mut rng, mut now_ns) = (fastrand::Rng::with_seed(seed), 0);
        for _ in 0..20_000 {
            now_ns += rng.u64(1..MS);
            let flow = rng.usize(..2);
            prompt.template.bytes = rng.u32(40..=1500);
            (late.network).send(now_ns, flow, Direction::Data, prompt.template);
            prompt.send(now_ns, flow);
        }
        prompt.run(NEVER);
        late.run(NEVER);
        assert_eq!(prompt.times_ms(), late.times_ms(), "{queue}");
        assert_eq!(prompt.delivered.len() + prompt.dropped.len(), 20_000);
        let dropped = prompt.dropped.len() as f64;
        let counted = 100.0 * prompt.per_second(0.0, 100.0, |bin| bin.dropped_pkt);
        assert_near(counted, dropped, 1e-6);
    }
}

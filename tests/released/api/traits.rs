//! A user's own socket, algorithm and packet, driven by the libraries.
#![cfg_attr(rustfmt, rustfmt::skip)]

use cc_common::{
    CaState, CongestionControl, Event, Hooks, INFINITE_SSTHRESH, Phase, RateSample, STATE_BYTES,
    SentWith, Socket, Spill,
    algorithms::{self, Any, reno::Reno},
    catalog::{self, Conduct, Info},
};
use cc_model::{
    algorithm::Algorithm,
    net::{self, Direction, Network, Packet},
    scenario::Scenario,
};

struct Connection {
    algorithm: Algorithm,
    cwnd: u32,
    cwnd_count: u32,
    ssthresh: u32,
    pacing_rate: u64,
    is_paced: bool,
    spill: Spill,
}

impl Connection {
    fn new(algorithm: &str) -> Self {
        Self {
            algorithm: Algorithm::named(algorithm).unwrap(),
            cwnd: 10,
            cwnd_count: 0,
            ssthresh: INFINITE_SSTHRESH,
            pacing_rate: 0,
            is_paced: false,
            spill: [0; _],
        }
    }
}

impl Socket for Connection {
    fn param(&self, index: usize) -> u32 { self.algorithm.values()[index] }
    fn random(&mut self) -> u32 { 4 }
    fn jiffies(&self) -> u32 { 1000 }
    fn hz(&self) -> u32 { 1000 }
    fn now_us(&self) -> u64 { 1_000_000 }
    fn delivered_us(&self) -> u64 { 1_000_000 }
    fn last_send_jiffies(&self) -> u32 { 1000 }
    fn mss(&self) -> u32 { 1448 }
    fn srtt_us_x8(&self) -> u32 { 80_000 }
    fn min_rtt_us(&self) -> u32 { 10_000 }
    fn delivered(&self) -> u32 { 3 }
    fn lost(&self) -> u32 { 0 }
    fn in_flight(&self) -> u32 { self.cwnd }
    fn snd_una(&self) -> u32 { 2896 }
    fn snd_nxt(&self) -> u32 { 14_480 }
    fn ca_state(&self) -> CaState { CaState::Open }
    fn is_app_limited(&self) -> bool { false }
    fn is_cwnd_limited(&self) -> bool { true }
    fn max_packets_out(&self) -> u32 { self.cwnd }
    fn cwnd(&self) -> u32 { self.cwnd }
    fn set_cwnd(&mut self, cwnd: u32) { self.cwnd = cwnd }
    fn cwnd_clamp(&self) -> u32 { u32::MAX }
    fn cwnd_count(&self) -> u32 { self.cwnd_count }
    fn set_cwnd_count(&mut self, count: u32) { self.cwnd_count = count }
    fn prior_cwnd(&self) -> u32 { 40 }
    fn ssthresh(&self) -> u32 { self.ssthresh }
    fn set_ssthresh(&mut self, ssthresh: u32) { self.ssthresh = ssthresh }
    fn pacing_rate(&self) -> u64 { self.pacing_rate }
    fn set_pacing_rate(&mut self, rate: u64) { self.pacing_rate = rate }
    fn max_pacing_rate(&self) -> u64 { u64::MAX }
    fn is_paced(&self) -> bool { self.is_paced }
    fn enable_pacing(&mut self) { self.is_paced = true }
    fn pacing_backlog_ns(&self) -> u64 { 0 }
    fn pacing_shift(&self) -> u32 { 10 }
    fn gso_max_bytes(&self) -> u32 { 65_536 }
    fn spill(&mut self) -> Option<&mut Spill> { Some(&mut self.spill) }
    fn assigned_rate(&self) -> Option<u64> { None }
}

/// The first ACK, of two packets.
struct Ack;

impl RateSample for Ack {
    fn delivered(&self) -> i32 { 2 }
    fn interval_us(&self) -> i64 { 10_000 }
    fn prior_delivered(&self) -> u32 { 1 }
    fn rtt_us(&self) -> i64 { 10_000 }
    fn losses(&self) -> u32 { 0 }
    fn acked_sacked(&self) -> u32 { 2 }
    fn prior_in_flight(&self) -> u32 { 10 }
    fn is_app_limited(&self) -> bool { false }
    fn is_ack_delayed(&self) -> bool { false }
    fn acks_tlp_retransmit(&self) -> bool { false }
    fn sent_with(&self) -> Option<SentWith> { None }
    fn lost_packet(&self, _: u32) -> Option<SentWith> { None }
}

#[test]
fn every_algorithm_opens_its_window_on_a_users_socket() {
    let names = "bbr1 bbr2 bbr3 bbr_drain bbrplus bbr_hsr tsunami reno cubic htcp bneck";
    for name in names.split(' ') {
        assert!(catalog::ALL.iter().any(|info| info.name == name), "{name}");
        let (mut any, mut sk) = (Any::new(name).unwrap(), Connection::new(name));
        any.init(&mut sk);
        any.cwnd_event(&mut sk, Event::TxStart);
        any.pkts_acked(&mut sk, 2, 10_000);
        if any.hooks().cong_control {
            any.cong_control(&mut sk, &Ack);
        } else {
            any.cong_avoid(&mut sk, 2);
        }
        if name != "bneck" {
            assert_eq!(sk.cwnd, 12, "{name}");
            let phase = any.snapshot(&sk).phase;
            assert!(matches!(phase, Phase::Startup | Phase::SlowStart), "{name}");
        }
    }
    assert!(Any::new("no such").is_none());
    assert_eq!(Reno.ssthresh(&mut Connection::new("reno")), 5);
}

#[test]
fn a_users_algorithm_gets_the_default_hooks() {
    #[derive(Clone, Copy, Default)]
    struct Third;
    impl CongestionControl for Third {
        const INFO: &'static Info =
            &Info { name: "third", about: "", conduct: Conduct::Fair, params: &[] };
        const HOOKS: Hooks = Hooks::NONE;
        fn ssthresh(&mut self, sk: &mut impl Socket) -> u32 {
            sk.cwnd() / 3
        }
    }
    let mut sk = Connection::new("reno");
    Third.init(&mut sk);
    Third.cong_avoid(&mut sk, 2);
    assert_eq!((Third.ssthresh(&mut sk), Third.undo_cwnd(&mut sk)), (3, 40));
    assert_eq!(Third.min_tso_segs(&sk), 2);
    assert_eq!(Third.snapshot(&sk).phase, Phase::SlowStart);
    assert_eq!(Algorithm::new(Third::INFO).name(), "third");
}

#[test]
fn each_algorithm_lists_modules_and_types() {
    macro_rules! listed {
        ($($name:ident::$type:ident,)*) => {
            [$({
                use algorithms::$name::$type as It;
                (stringify!($name), It::INFO.name, size_of::<It>())
            }),*]
        };
    }
    let listed = cc_common::each_algorithm!(listed);
    assert!(listed.len() >= 11);
    for (module, name, bytes) in listed {
        assert_eq!(module, name);
        assert!(bytes <= STATE_BYTES);
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Datagram(u32);

impl Packet for Datagram {
    fn bytes(&self) -> u32 {
        self.0
    }
    fn mark(&mut self) -> bool {
        false
    }
}

#[test]
fn a_users_packet_crosses_the_network() {
    let text = "[[link]]\nrate = '12Mbit'\ndelay = '10ms'\n[[flow]]\ncca = 'reno'";
    let mut network = Network::new(&Scenario::parse(text).unwrap());
    network.send(0, 0, Direction::Data, Datagram(1500));
    let delivery = network.pop(net::nanoseconds(1.0), |_| panic!("dropped")).unwrap();
    assert_eq!((delivery.packet, delivery.flow), (Datagram(1500), 0));
    assert_eq!(delivery.at_ns, 11_000_000);
    assert_eq!(network.next_ns(), net::NEVER);
}

pub type MakePacer =
    fn(usize, &testbed::Socket) -> std::io::Result<Option<Box<dyn testbed::bneck::Pacer>>>;

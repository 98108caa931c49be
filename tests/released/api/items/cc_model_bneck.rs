//! `cc_model::bneck`
#![cfg_attr(rustfmt, rustfmt::skip)]

use cc_model::BadInput;
use cc_model::bneck::{
    Call, Control, Episode, Pacing, Reach, Settlement, Size, Topology, TransitStub, calls_of,
    is_used, obeys, pacing_schedules, settle,
};
use cc_model::maxmin::{Bandwidth, Network};
use cc_model::scenario::{Flow, Scenario, Schedule};
use serde::Serialize;
use std::fmt::Debug;

const _: fn(&Scenario) -> bool = is_used;
const _: fn(&Flow) -> bool = obeys;
const _: fn(&Scenario) -> Result<Vec<Schedule>, BadInput> = pacing_schedules;
const _: fn(&Scenario) -> Result<Settlement, BadInput> = settle;
const _: fn(&Scenario) -> Vec<(f64, Call)> = calls_of;

implements!(Control: Clone + Debug + Shareable + Unwinds);
const _: fn(&Scenario) -> Control = Control::new;
const _: fn(&Control) -> Option<f64> = Control::next_s;
fn control_advance(it: &mut Control, now_s: f64, pace: impl FnMut(usize, Pacing)) {
    Control::advance(it, now_s, pace)
}
const _: fn(&mut Control, usize, f64) = Control::finish;
const _: fn(&Control) -> u64 = Control::packets;

exhaustive_struct!(Pacing { ip_bps: f64, payload_bytes_per_s: u64 });
implements!(Pacing: Clone + Copy + Debug + PartialEq + Shareable + Unwinds);
const _: fn(&Scenario, usize, Bandwidth) -> Option<Pacing> = Pacing::of;

exhaustive_struct!(Episode {
    time_s: f64, control_packets: u64, quiescence_s: Option<f64>, bound_s: Option<f64>,
    agrees: Option<bool>,
});
implements!(Episode: Clone + Copy + Debug + PartialEq + Serialize + Shareable + Unwinds);

exhaustive_struct!(Settlement { rates_bps: Vec<Schedule>, episodes: Vec<Episode>, rtt_s: f64 });
implements!(Settlement: Clone + Debug + PartialEq + Shareable + Unwinds);

exhaustive_enum!(Call {
    Join(usize, Bandwidth), Change(usize, Bandwidth), Leave(usize), Capacity(usize, Bandwidth),
    Delay(usize, f64),
});
implements!(Call: Clone + Copy + Debug + PartialEq + Shareable + Unwinds);

implements!(Topology: Clone + Debug + Default + Shareable + Unwinds);
const _: fn(&Scenario) -> Topology = Topology::of;
const _: fn(&Topology) -> &Network = Topology::network;

fieldless_enum!(Reach { Lan, Wan });
implements!(Reach: Clone + Copy + Debug + PartialEq + Eq + Shareable + Unwinds);

fieldless_enum!(Size { Small, Medium, Big });
implements!(Size: Clone + Copy + Debug + PartialEq + Eq + Shareable + Unwinds);
const _: fn(Size) -> usize = Size::routers;

exhaustive_struct!(TransitStub { size: Size, reach: Reach, sessions: usize, seed: u64 });
implements!(TransitStub: Clone + Copy + Debug + PartialEq + Eq + Shareable + Unwinds);
const _: fn(&TransitStub) -> Topology = TransitStub::generate;

mod experiment {
    use cc_model::bneck::experiment::{Churn, Convergence, Protocol, Sample, Spread, converge};
    use cc_model::bneck::{Size, Topology};
    use serde::Serialize;
    use std::fmt::Debug;

    const _: fn(&Topology, u64) -> Convergence = converge;

    exhaustive_struct!(Churn {
        size: Size,
        seed: u64,
        sessions: usize,
        joining_s: f64,
        replaced: usize,
        replacing_s: f64,
        sized: bool,
        duration_s: f64,
    });
    implements!(Churn: Clone + Debug + PartialEq + Shareable + Unwinds);
    const _: fn(&Churn, Protocol) -> Vec<Sample> = Churn::run;
    const _: fn(&Churn) -> f64 = Churn::steady_s;

    fieldless_enum!(Protocol { BNeck, Erica, Rcp });
    implements!(Protocol: Clone + Copy + Debug + PartialEq + Eq + Shareable + Unwinds);
    const _: [Protocol; 3] = Protocol::ALL;
    const _: fn(Protocol) -> &'static str = Protocol::name;

    exhaustive_struct!(Sample {
        time_s: f64, sessions: usize, source_error: Option<Spread>, link_error: Option<Spread>,
        queue_s: f64, control_packets_per_s: f64,
    });
    implements!(Sample: Clone + Copy + Debug + PartialEq + Shareable + Unwinds);

    exhaustive_struct!(Spread { p10: f64, mean: f64, p90: f64 });
    implements!(Spread: Clone + Copy + Debug + Default + PartialEq + Shareable + Unwinds);

    exhaustive_struct!(Convergence {
        levels: u32,
        quiescence_s: f64,
        bound_s: f64,
        rtt_s: f64,
        typical_rtt_s: f64,
        control_packets: u64,
        probe_cycles: u64,
        agrees: bool,
    });
    implements!(Convergence: Clone + Copy + Debug + PartialEq + Serialize + Shareable + Unwinds);
}

mod protocol {
    use cc_model::bneck::protocol::{
        Offer, Packet, Reaction, RouterLink, Source, Verdict, destination,
    };
    use cc_model::maxmin::Bandwidth;
    use std::fmt::Debug;

    const _: fn(Packet) -> Option<Packet> = destination;

    implements!(RouterLink: Clone + Debug + Shareable + Unwinds);
    const _: fn(u32, Bandwidth, usize) -> RouterLink = RouterLink::new;
    fn router_link_receive(
        it: &mut RouterLink,
        seat: u32,
        packet: Packet,
        send: &mut impl FnMut(u32, Packet),
    ) {
        RouterLink::receive(it, seat, packet, send)
    }
    fn router_link_set_capacity(
        it: &mut RouterLink,
        capacity: Bandwidth,
        send: &mut impl FnMut(u32, Packet),
    ) {
        RouterLink::set_capacity(it, capacity, send)
    }

    exhaustive_struct!(Reaction { send: Option<Packet>, rate: Option<Bandwidth> });
    implements!(Reaction: Clone + Copy + Debug + Default + PartialEq + Eq + Shareable + Unwinds);

    implements!(Source: Clone + Copy + Debug + Shareable + Unwinds);
    const _: fn(Bandwidth) -> (Source, Packet) = Source::join;
    const _: fn(&mut Source, Bandwidth) -> Option<Packet> = Source::change;
    const _: fn(&mut Source) -> Option<Packet> = Source::leave;
    const _: fn(&Source) -> Option<Bandwidth> = Source::estimate;
    const _: fn(&mut Source, Packet) -> Reaction = Source::receive;

    exhaustive_struct!(Offer { rate: Bandwidth, by: u32 });
    implements!(Offer: Clone + Copy + Debug + PartialEq + Eq + Shareable + Unwinds);
    const _: u32 = Offer::SOURCE;

    fieldless_enum!(Verdict { Accepted, Update, Bottleneck });
    implements!(Verdict: Clone + Copy + Debug + PartialEq + Eq + Shareable + Unwinds);

    exhaustive_enum!(Packet {
        Join(Offer), Probe(Offer), Response(Verdict, Offer), Update, Bottleneck,
        SetBottleneck { found: bool }, Leave,
    });
    implements!(Packet: Clone + Copy + Debug + PartialEq + Eq + Shareable + Unwinds);
    const _: fn(Packet) -> bool = Packet::is_upstream;
}

//! `cc_model::net`
#![cfg_attr(rustfmt, rustfmt::skip)]

use cc_model::net::{Delivery, Direction, NEVER, Network, Packet, nanoseconds, seconds};
use cc_model::scenario::Scenario;
use cc_model::trace::Recorder;
use std::fmt::Debug;

const _: u64 = NEVER;
const _: fn(f64) -> u64 = nanoseconds;
const _: fn(u64) -> f64 = seconds;

const _: Option<&dyn Packet> = None;

struct FullPacket;
impl Packet for FullPacket {
    fn bytes(&self) -> u32 { unreachable!() }
    fn mark(&mut self) -> bool { unreachable!() }
}

fieldless_enum!(Direction { Data, Ack });
implements!(Direction: Clone + Copy + Debug + PartialEq + Eq + Shareable + Unwinds);

exhaustive_struct!(Delivery<crate::traits::Datagram> {
    packet: crate::traits::Datagram, flow: usize, direction: Direction, at_ns: u64,
});
implements!(Delivery<crate::traits::Datagram>: Debug + Shareable + Unwinds);

implements!(Network<crate::traits::Datagram>: Debug + Shareable + Unwinds);
fn network_new<P: Packet>(scenario: &Scenario) -> Network<P> { Network::new(scenario) }
fn network_send<P: Packet>(
    it: &mut Network<P>,
    now_ns: u64,
    flow: usize,
    direction: Direction,
    packet: P,
) {
    Network::send(it, now_ns, flow, direction, packet)
}
fn network_next_ns<P: Packet>(it: &Network<P>) -> u64 { Network::next_ns(it) }
fn network_pop<P: Packet>(
    it: &mut Network<P>,
    now_ns: u64,
    discard: impl FnMut(P),
) -> Option<Delivery<P>> {
    Network::pop(it, now_ns, discard)
}
fn network_backlog_bytes<P: Packet>(it: &Network<P>, link: usize) -> u64 {
    Network::backlog_bytes(it, link)
}
fn network_recorder<P: Packet>(it: &mut Network<P>) -> &mut Recorder { Network::recorder(it) }
fn network_finish<P: Packet>(it: Network<P>, now_ns: u64) -> Recorder {
    Network::finish(it, now_ns)
}

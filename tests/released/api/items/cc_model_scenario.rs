//! `cc_model::scenario`
#![cfg_attr(rustfmt, rustfmt::skip)]

use cc_model::BadInput;
use cc_model::algorithm::Algorithm;
use cc_model::scenario::{
    Buffer, Cca, Codel, DeliveryTrace, FORMAT, Flow, Initial, Link, Loss, Pi, Queue, Rate, Red,
    Scenario, Schedule,
};
use std::fmt::{Debug, Display};
use std::path::Path;
use std::sync::Arc;

const _: u32 = FORMAT;

exhaustive_enum!(Cca { Ours { name: String, algorithm: Algorithm }, Kernel(String), Udp });
implements!(Cca: Clone + Debug + PartialEq + Display + Shareable + Unwinds);
const _: fn(&Cca) -> Option<Algorithm> = Cca::modelled;

exhaustive_struct!(Flow {
    name: String, cca: Cca, path: Vec<usize>, rtt_s: f64, start_s: f64, stop_s: f64,
    size_bytes: Option<u64>, max_rate_bps: Option<f64>, initial: Initial,
});
implements!(Flow: Clone + Debug + PartialEq + Shareable + Unwinds);

exhaustive_struct!(Initial {
    window_pkt: Option<f64>, w_max_pkt: Option<f64>, since_loss_s: Option<f64>,
    bandwidth_bps: Option<f64>, min_rtt_s: Option<f64>, inflight_pkt: Option<f64>,
    inflight_hi_pkt: Option<f64>, inflight_lo_pkt: Option<f64>, period_elapsed_s: Option<f64>,
    probe_rtt_in_s: Option<f64>,
});
implements!(Initial: Clone + Debug + Default + PartialEq + Shareable + Unwinds);

exhaustive_enum!(Buffer { Packets(u32), Bytes(u64) });
implements!(Buffer: Clone + Copy + Debug + PartialEq + Eq + Shareable + Unwinds);
const _: fn(Buffer, u32) -> f64 = Buffer::packets;

exhaustive_struct!(Codel { target_s: f64, interval_s: f64 });
implements!(Codel: Clone + Copy + Debug + PartialEq + Shareable + Unwinds);

exhaustive_struct!(Link {
    name: String, rate: Rate, delay_s: Schedule, buffer: Buffer, queue: Queue, ecn: bool,
    loss: Loss, jitter_s: f64, ack_aggregation_s: f64, return_rate_bps: Option<f64>,
    return_buffer: Buffer, initial_queue_pkt: Option<f64>,
});
implements!(Link: Clone + Debug + PartialEq + Shareable + Unwinds);

exhaustive_struct!(Loss { share: f64, burst_pkt: Option<f64> });
implements!(Loss: Clone + Copy + Debug + Default + PartialEq + Shareable + Unwinds);

exhaustive_struct!(Pi { reference_pkt: f64, alpha: f64, beta: f64, update_s: f64 });
implements!(Pi: Clone + Copy + Debug + PartialEq + Shareable + Unwinds);

exhaustive_enum!(Queue {
    DropTail, RedLinear, Red(Red), Pi(Pi), Codel(Codel), FqCodel(Codel),
    Policer { burst_bytes: u64 },
});
implements!(Queue: Clone + Copy + Debug + PartialEq + Shareable + Unwinds);
const _: fn(&Queue) -> &'static str = Queue::name;

exhaustive_struct!(Red { min_pkt: f64, max_pkt: f64, probability: f64, weight: f64 });
implements!(Red: Clone + Copy + Debug + PartialEq + Shareable + Unwinds);

implements!(DeliveryTrace: Debug + PartialEq + Eq + Shareable + Unwinds);
const _: u32 = DeliveryTrace::OPPORTUNITY_BYTES;
const _: fn(&str) -> Result<DeliveryTrace, BadInput> = DeliveryTrace::parse;
const _: fn(&DeliveryTrace) -> &[u32] = DeliveryTrace::times_ms;
const _: fn(&DeliveryTrace) -> u32 = DeliveryTrace::period_ms;
const _: fn(&DeliveryTrace, f64) -> u64 = DeliveryTrace::count_before;

exhaustive_enum!(Rate { Schedule(Schedule), Trace(Arc<DeliveryTrace>) });
implements!(Rate: Clone + Debug + PartialEq + Shareable + Unwinds);
const _: fn(f64) -> Rate = Rate::constant;
const _: fn(&Rate) -> Option<f64> = Rate::fixed_bps;
const _: fn(&Rate, f64, f64) -> f64 = Rate::mean_bps;
const _: fn(&Rate) -> f64 = Rate::peak_bps;

implements!(Schedule: Clone + Debug + PartialEq + Shareable + Unwinds);
const _: fn(f64) -> Schedule = Schedule::constant;
const _: fn(Vec<(f64, f64)>) -> Result<Schedule, BadInput> = Schedule::new;
const _: fn(&Schedule) -> &[(f64, f64)] = Schedule::steps;
const _: fn(&Schedule) -> Option<f64> = Schedule::fixed;
const _: fn(&Schedule, f64) -> f64 = Schedule::at;
const _: fn(&Schedule, f64, f64) -> f64 = Schedule::mean;
const _: fn(&Schedule) -> f64 = Schedule::min;
const _: fn(&Schedule) -> f64 = Schedule::max;

exhaustive_struct!(Scenario {
    title: Option<String>, duration_s: f64, warmup_s: f64, interval_s: Option<f64>, seed: u64,
    repeat: u32, packet_bytes: u32, ipv6: bool, links: Vec<Link>, flows: Vec<Flow>,
});
implements!(Scenario: Clone + Debug + PartialEq + Shareable + Unwinds);
const _: fn(&Path) -> Result<Scenario, BadInput> = Scenario::load;
const _: fn(&Path) -> Result<Scenario, BadInput> = Scenario::load_network;
const _: fn(&str) -> Result<Scenario, BadInput> = Scenario::parse;
const _: fn(&str, &Path) -> Result<Scenario, BadInput> = Scenario::parse_at;
const _: fn(&Scenario) -> String = Scenario::to_toml;
fn scenario_trace_files(it: &Scenario) -> impl Iterator<Item = (String, String)> {
    Scenario::trace_files(it)
}
const _: fn(&Scenario, &Flow) -> u32 = Scenario::header_bytes;
const _: fn(&Scenario, &Flow) -> u32 = Scenario::payload_bytes;
const _: fn(&Scenario, &Flow) -> f64 = Scenario::access_delay_s;
fn scenario_flows_on(it: &Scenario, link: usize) -> impl Iterator<Item = (usize, &Flow)> {
    Scenario::flows_on(it, link)
}

mod limits {
    use cc_model::scenario::limits::{
        BUFFER_PKT, DELAY_S, DURATION_S, FILE_BYTES, FLOWS, LINKS, MIN_IPV6_PACKET_BYTES,
        MIN_PACKET_BYTES, MIN_RATE_BPS, MIN_RTT_S, NAME_CHARS, PACKET_BYTES, PATH_LINKS, RATE_BPS,
        REPEAT, TRACE_BYTES,
    };

    const _: u64 = FILE_BYTES;
    const _: u64 = TRACE_BYTES;
    const _: usize = FLOWS;
    const _: usize = LINKS;
    const _: usize = PATH_LINKS;
    const _: f64 = DURATION_S;
    const _: u64 = REPEAT;
    const _: f64 = DELAY_S;
    const _: f64 = MIN_RTT_S;
    const _: f64 = MIN_RATE_BPS;
    const _: f64 = RATE_BPS;
    const _: f64 = BUFFER_PKT;
    const _: f64 = MIN_PACKET_BYTES;
    const _: f64 = MIN_IPV6_PACKET_BYTES;
    const _: f64 = PACKET_BYTES;
    const _: usize = NAME_CHARS;
}

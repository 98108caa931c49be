//! Writes a resolved scenario, which reads back equal.

use toml_edit::{Array, ArrayOfTables, DocumentMut, InlineTable, Item, Table, Value};

use super::{Buffer, Cca, DeliveryTrace, FORMAT, Flow, Initial, Link, Queue, Rate, Schedule, Spec};
use crate::{Result, units};

impl Spec {
    /// The scenario as a file. It expects [`Self::trace_files`] beside it.
    pub fn to_toml(&self) -> String {
        let mut top = table([
            ("format", Some(i64::from(FORMAT).into())),
            ("title", self.title.as_deref().map(Value::from)),
            ("duration", Some(time(self.duration_s))),
            ("warmup", Some(time(self.warmup_s))),
            ("interval", self.interval_s.map(time)),
            (
                "seed",
                Some(i64::try_from(self.seed).map_or(self.seed.to_string().into(), Value::from)),
            ),
            (
                "repeat",
                (self.repeat != 1).then(|| i64::from(self.repeat).into()),
            ),
            (
                "packet_size",
                Some(format!("{}B", self.packet_bytes).into()),
            ),
            ("ipv6", self.ipv6.then(|| true.into())),
        ])
        .into_table();
        top["cca"] = Item::Table(self.variants());
        let links = self
            .links
            .iter()
            .enumerate()
            .map(|(at, each)| link(at, each));
        top["link"] = Item::ArrayOfTables(links.collect());
        let flows: ArrayOfTables = self.flows.iter().map(|flow| self.flow(flow)).collect();
        top["flow"] = Item::ArrayOfTables(flows);
        DocumentMut::from(top).to_string()
    }

    /// The name and the text of each Mahimahi trace that [`Self::to_toml`] refers to.
    pub fn trace_files(&self) -> impl Iterator<Item = (String, String)> {
        let text = |trace: &DeliveryTrace| {
            trace
                .times_ms()
                .iter()
                .map(|ms| format!("{ms}\n"))
                .collect()
        };
        self.links
            .iter()
            .enumerate()
            .filter_map(move |(at, link)| match &link.rate {
                Rate::Trace(trace) => Some((trace_name(at), text(trace))),
                Rate::Schedule(_) => None,
            })
    }

    fn variants(&self) -> Table {
        let mut variants = Table::new();
        variants.set_implicit(true);
        for flow in &self.flows {
            if let Cca::Ours { name, algorithm } = &flow.cca
                && (name != algorithm.name() || algorithm.crate_path().is_some())
                && !variants.contains_key(name)
            {
                let mut variant = match algorithm.crate_path() {
                    Some(path) => Table::from_iter([("crate", &*path.to_string_lossy())]),
                    None => Table::from_iter([("base", algorithm.name())]),
                };
                let unread = algorithm
                    .unread()
                    .into_iter()
                    .flat_map(|(_, settings)| settings);
                variant.extend(unread.map(|(key, value)| (key.as_str(), value.as_str())));
                variant.extend(algorithm.settings());
                variants[name] = Item::Table(variant);
            }
        }
        variants
    }

    fn flow(&self, flow: &Flow) -> Table {
        let path = || {
            flow.path
                .iter()
                .map(|&at| self.links[at].name.as_str())
                .collect()
        };
        let initial = initial(&flow.initial);
        table([
            ("name", Some(flow.name.as_str().into())),
            ("cca", Some(flow.cca.to_string().into())),
            ("path", (self.links.len() > 1).then(path)),
            ("rtt", Some(time(flow.rtt_s))),
            ("start", (flow.start_s > 0.0).then(|| time(flow.start_s))),
            (
                "stop",
                (flow.stop_s < self.duration_s).then(|| time(flow.stop_s)),
            ),
            (
                "size",
                flow.size_bytes.map(|bytes| format!("{bytes}B").into()),
            ),
            ("max_rate", flow.max_rate_bps.map(rate)),
            ("initial", (!initial.is_empty()).then(|| initial.into())),
        ])
        .into_table()
    }
}

fn trace_name(link: usize) -> String {
    format!("link-{}.trace", link + 1)
}

fn table<const N: usize>(entries: [(&str, Option<Value>); N]) -> InlineTable {
    entries
        .into_iter()
        .filter_map(|(key, value)| Some((key, value?)))
        .collect()
}

/// `value` in the unit that reads well, unless that would change its last digits.
fn exact(value: f64, parse: fn(&str) -> Result<f64>, pretty: (f64, &str), base: &str) -> Value {
    let text = format!("{}{}", units::tidy(value * pretty.0), pretty.1);
    if parse(&text).is_ok_and(|read| read == value) {
        text
    } else {
        format!("{value}{base}")
    }
    .into()
}

fn time(seconds: f64) -> Value {
    let pretty = if seconds > 0.0 && seconds < 1.0 {
        (1e3, "ms")
    } else {
        (1.0, "s")
    };
    exact(seconds, units::parse_time_s, pretty, "s")
}

fn rate(bps: f64) -> Value {
    exact(bps, units::parse_rate_bps, (1e-6, "Mbit"), "bit")
}

fn share(fraction: f64) -> Value {
    format!("{}%", units::tidy(fraction * 100.0)).into()
}

fn packets(count: f64) -> Value {
    format!("{count}pkt").into()
}

fn buffer(buffer: Buffer) -> Value {
    match buffer {
        Buffer::Packets(count) => packets(count.into()),
        Buffer::Bytes(bytes) => format!("{bytes}B").into(),
    }
}

fn schedule(schedule: &Schedule, show: fn(f64) -> Value) -> Value {
    let step = |&(time_s, value): &(f64, f64)| Array::from_iter([time(time_s), show(value)]);
    schedule
        .fixed()
        .map_or_else(|| schedule.steps().iter().map(step).collect(), show)
}

fn link(at: usize, link: &Link) -> Table {
    let positive = |seconds: f64| (seconds > 0.0).then(|| time(seconds));
    table([
        ("name", Some(link.name.as_str().into())),
        match &link.rate {
            Rate::Schedule(steps) => ("rate", Some(schedule(steps, rate))),
            Rate::Trace(_) => ("trace", Some(trace_name(at).into())),
        },
        ("delay", Some(schedule(&link.delay_s, time))),
        ("buffer", Some(buffer(link.buffer))),
        ("queue", Some(queue(&link.queue))),
        ("ecn", link.ecn.then(|| true.into())),
        ("loss", Some(share(link.loss.share))),
        ("loss_burst", link.loss.burst_pkt.map(packets)),
        ("jitter", positive(link.jitter_s)),
        ("ack_aggregation", positive(link.ack_aggregation_s)),
        ("return_rate", link.return_rate_bps.map(rate)),
        (
            "return_buffer",
            link.return_rate_bps.map(|_| buffer(link.return_buffer)),
        ),
        ("initial_queue", link.initial_queue_pkt.map(packets)),
    ])
    .into_table()
}

fn queue(queue: &Queue) -> Value {
    let parameters = match *queue {
        Queue::DropTail | Queue::RedLinear => return queue.name().into(),
        Queue::Red(red) => vec![
            ("min", packets(red.min_pkt)),
            ("max", packets(red.max_pkt)),
            ("probability", share(red.probability)),
            ("weight", red.weight.into()),
        ],
        Queue::Pi(pi) => vec![
            ("reference", packets(pi.reference_pkt)),
            ("alpha", pi.alpha.into()),
            ("beta", pi.beta.into()),
            ("update", time(pi.update_s)),
        ],
        Queue::Codel(codel) | Queue::FqCodel(codel) => {
            vec![
                ("target", time(codel.target_s)),
                ("interval", time(codel.interval_s)),
            ]
        }
        Queue::Policer { burst_bytes } => vec![("burst", buffer(Buffer::Bytes(burst_bytes)))],
    };
    [("kind", queue.name().into())]
        .into_iter()
        .chain(parameters)
        .collect()
}

fn initial(initial: &Initial) -> InlineTable {
    table([
        ("window", initial.window_pkt.map(packets)),
        ("w_max", initial.w_max_pkt.map(packets)),
        ("since_loss", initial.since_loss_s.map(time)),
        ("bandwidth", initial.bandwidth_bps.map(rate)),
        ("min_rtt", initial.min_rtt_s.map(time)),
        ("inflight", initial.inflight_pkt.map(packets)),
        ("inflight_hi", initial.inflight_hi_pkt.map(packets)),
        ("inflight_lo", initial.inflight_lo_pkt.map(packets)),
        ("period_elapsed", initial.period_elapsed_s.map(time)),
        ("probe_rtt_in", initial.probe_rtt_in_s.map(time)),
    ])
}

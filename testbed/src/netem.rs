//! Links that the kernel shapes: what it can do, and what its queues counted.

use std::{
    cell::RefCell,
    io::{self, BufRead, BufReader, Write},
    process::{Child, ChildStdin, ChildStdout, Stdio},
};

use cc_core::{
    experiment::{Buffer, Cca, Experiment, Link, Queue},
    trace::{LinkBin, Recorder},
};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::{
    error::{Doing, Error, Result},
    sys::Namespace,
    tools::TC,
};

pub(crate) fn available() -> Result<bool> {
    match TC.batch(&Namespace::new()?, "qdisc add dev lo root netem\n") {
        Err(Error::Program(_)) => Ok(false),
        tried => tried.map(|()| true),
    }
}

/// The first thing in `experiment` that only the emulator can do.
pub(crate) fn obstacle(experiment: &Experiment) -> Option<String> {
    if experiment.flows.iter().any(|flow| flow.cca == Cca::Udp) {
        return Some("UDP flows".into());
    }
    experiment.links.iter().find_map(|link| {
        let what = match link.queue {
            Queue::RedLinear | Queue::Pi(_) | Queue::Policer { .. } => link.queue.name(),
            _ if link.rate.fixed_bps().is_none() => "changing rate",
            _ if link.delay_s.fixed().is_none() => "changing delay",
            _ if link.ack_aggregation_s > 0.0 => "ack_aggregation",
            _ => return None,
        };
        Some(format!("the {what} of link `{}`", link.name))
    })
}

/// The arguments of the script's `Shape` for a link without an [`obstacle`].
pub(crate) fn shape(experiment: &Experiment, link: &Link) -> Value {
    let queue = |rate_bps: Option<f64>, buffer| {
        let mut shape = json!({"rate_bps": rate_bps, "packet_bytes": experiment.packet_bytes});
        match buffer {
            Buffer::Packets(packets) => shape["buffer_pkt"] = packets.into(),
            Buffer::Bytes(bytes) => shape["buffer_bytes"] = bytes.into(),
        }
        shape
    };
    let mut shape = queue(link.rate.fixed_bps(), link.buffer);
    shape["delay_s"] = link.delay_s.at(0.0).into();
    shape["queue"] = link.queue.name().into();
    shape["parameters"] = match link.queue {
        Queue::Red(red) => json!({
            "min_pkt": red.min_pkt,
            "max_pkt": red.max_pkt,
            "probability": red.probability,
            "weight": red.weight,
        }),
        Queue::Codel(codel) | Queue::FqCodel(codel) => {
            json!({"target_s": codel.target_s, "interval_s": codel.interval_s})
        }
        _ => json!({}),
    };
    shape["ecn"] = link.ecn.into();
    shape["loss"] = link.loss.share.into();
    shape["loss_burst_pkt"] = link.loss.burst_pkt.into();
    shape["jitter_s"] = link.jitter_s.into();
    let back = (link.return_rate_bps).map(|rate_bps| queue(Some(rate_bps), link.return_buffer));
    shape["back"] = back.into();
    shape
}

/// A queue discipline's counters, as tc names them.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(default)]
struct Counters {
    bytes: f64,
    packets: f64,
    drops: f64,
    #[serde(alias = "ecn_mark")]
    marked: f64,
    qlen: f64,
    backlog: f64,
}

/// A tc that stays running, to read one device's counters many times a second.
#[derive(Debug)]
pub(crate) struct Gauge {
    child: Child,
    request: String,
    pipes: Option<(ChildStdin, BufReader<ChildStdout>)>,
}

impl Gauge {
    pub(crate) fn start(node: &Namespace, device: &str) -> Result<Self> {
        let mut child = (TC.command(node)?.args(["-s", "-j", "-batch", "-"]))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .doing("start tc")?;
        Ok(Self {
            request: format!("qdisc show dev {device}\n"),
            pipes: (child.stdin.take()).zip(child.stdout.take().map(BufReader::new)),
            child,
        })
    }

    /// The root discipline's counters, which include its child's, with the child's marks.
    fn read(&mut self) -> io::Result<Counters> {
        let mut line = String::new();
        if let Some((input, output)) = &mut self.pipes {
            input.write_all(self.request.as_bytes())?;
            output.read_line(&mut line)?;
        }
        let all: Vec<Counters> = serde_json::from_str(&line)?;
        Ok(Counters {
            marked: all.iter().map(|counters| counters.marked).sum(),
            ..all.first().copied().unwrap_or_default()
        })
    }
}

impl Drop for Gauge {
    fn drop(&mut self) {
        self.pipes = None;
        let _ = self.child.wait();
    }
}

#[derive(Debug)]
struct Watched {
    /// Of the link's own loss if it has any, then of its queue.
    gauges: Vec<Gauge>,
    last: Counters,
}

impl Watched {
    /// The counters before and after this reading.
    fn advance(&mut self) -> Result<[Counters; 2]> {
        let mut now = Counters::default();
        for gauge in &mut self.gauges {
            let earlier_drops = now.drops;
            now = gauge.read().doing("read a queue's counters with tc")?;
            now.drops += earlier_drops;
        }
        Ok([std::mem::replace(&mut self.last, now), now])
    }
}

/// The scenario's links, in its order.
#[derive(Debug, Default)]
pub(crate) struct Netem {
    links: RefCell<Vec<Watched>>,
    /// What tc was told.
    pub commands: Vec<String>,
}

impl Netem {
    pub(crate) fn add(&mut self, gauges: Vec<Gauge>, commands: Vec<String>) {
        let last = Counters::default();
        self.links.get_mut().push(Watched { gauges, last });
        self.commands.extend(commands);
    }

    /// Forgets what the links have carried so far.
    pub(crate) fn begin(&self) -> Result<()> {
        let mut links = self.links.borrow_mut();
        links
            .iter_mut()
            .try_for_each(|link| link.advance().map(drop))
    }

    /// Adds the `span_s` since the last reading to `bin`. Queues are known only at the readings.
    pub(crate) fn read(&self, recorder: &mut Recorder, bin: usize, span_s: f64) -> Result<()> {
        for (link, bins) in (self.links.borrow_mut().iter_mut()).zip(&mut recorder.link_bins) {
            let [before, now] = link.advance()?;
            let sums: &mut LinkBin = &mut bins[bin];
            let (departed, dropped) = (now.packets - before.packets, now.drops - before.drops);
            sums.arrived_pkt += departed + dropped + now.qlen - before.qlen;
            sums.dropped_pkt += dropped;
            sums.marked_pkt += now.marked - before.marked;
            sums.departed_pkt += departed;
            sums.departed_bytes += now.bytes - before.bytes;
            sums.queue_pkt_s += now.qlen * span_s;
            sums.queue_byte_s += now.backlog * span_s;
            // Little's law.
            sums.wait_sum_s += now.qlen * span_s;
        }
        Ok(())
    }
}

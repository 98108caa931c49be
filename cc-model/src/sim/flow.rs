//! One flow: its application and both of its ends.

use cc_core::{
    Remedy, Result,
    experiment::{self, Cca, Experiment},
    fail,
};

use super::{
    Signals,
    application::{Application, Layout},
    frame::{Ack, Data, Ecn},
    host::{Host, Latency},
    tcp::{Receiver, Sender},
};
use crate::{
    net::{NEVER, nanoseconds, seconds},
    tcp::Driver,
};

struct Connection {
    sender: Sender,
    receiver: Receiver,
    /// Until the flow starts.
    handshake: Option<Handshake>,
    next_state_ns: u64,
}

/// The connection is made just before the flow starts, so its only trace is a first RTT sample.
struct Handshake {
    propagation_s: f64,
    /// Each link of the path, with its mean rate.
    links_bps: Vec<(usize, f64)>,
}

impl Handshake {
    fn new(experiment: &Experiment, flow: &experiment::Flow) -> Self {
        let links = flow.path.iter().map(|&at| (at, &experiment.links[at]));
        let delays_s = links.clone().map(|(_, link)| link.delay_s.at(flow.start_s));
        Self {
            propagation_s: 2.0 * (experiment.access_delay_s(flow) + delays_s.sum::<f64>()),
            links_bps: links
                .map(|(at, link)| (at, link.rate.mean_bps(0.0, experiment.duration_s)))
                .filter(|&(_, bps)| bps > 0.0)
                .collect(),
        }
    }

    fn rtt_s(&self, host: &Host) -> f64 {
        let wait_s =
            |&(link, bps): &(usize, f64)| 8.0 * host.network.backlog_bytes(link) as f64 / bps;
        self.propagation_s + self.links_bps.iter().map(wait_s).sum::<f64>()
    }
}

pub(super) struct Flow {
    /// `None` for UDP.
    tcp: Option<Box<Connection>>,
    application: Application,
    layout: Layout,
    latency: Latency,
    next_write_ns: u64,
    start_ns: u64,
    /// The sender falls silent then, whatever it has left to send or repair.
    stop_ns: u64,
    finished: bool,
}

impl Flow {
    pub(super) fn new(
        experiment: &Experiment,
        flow: &experiment::Flow,
        signals: Signals,
        host: &mut Host,
    ) -> Result<Self> {
        let layout = Layout::new(experiment, flow);
        let ecn = flow.path.iter().any(|&link| experiment.links[link].ecn);
        let sender = match flow.cca.modelled() {
            Some(algorithm) => {
                let driver = Driver::new(&algorithm, layout.mss, host.draw_seed());
                let driver = driver.map_err(|error| error.at(format!("flow `{}`", flow.name)))?;
                Some(Sender::new(driver, layout, flow.rtt_s, ecn, signals, host))
            }
            None if flow.cca == Cca::Udp => None,
            None => fail!(
                Unsupported,
                "flow `{}`: the simulator has no twin of `{}`, only of the kernel's bbr, cubic, \
                 reno and htcp",
                flow.name, flow.cca;
                "choose one of ours, or use real sockets";
                Remedy::engine("netns")
            ),
        };
        let application = Application::new(experiment, flow, &layout);
        Ok(Self {
            tcp: sender.map(|sender| {
                Box::new(Connection {
                    sender,
                    receiver: Receiver::new(layout, flow.rtt_s, host),
                    handshake: Some(Handshake::new(experiment, flow)),
                    next_state_ns: 0,
                })
            }),
            next_write_ns: application.next_write_ns(),
            application,
            layout,
            latency: host.latency(flow.rtt_s),
            start_ns: nanoseconds(flow.start_s),
            stop_ns: nanoseconds(flow.stop_s),
            finished: false,
        })
    }

    /// When [`Self::on_timer`] next has work.
    #[inline]
    pub(super) fn next_ns(&self) -> u64 {
        let timers_ns = (self.tcp.as_ref()).map_or(NEVER, |tcp| {
            tcp.sender.next_ns().min(tcp.receiver.next_ns())
        });
        let next_ns = timers_ns.min(self.next_write_ns);
        if next_ns < self.stop_ns {
            next_ns
        } else {
            NEVER
        }
    }

    pub(super) fn on_timer(&mut self, host: &mut Host) {
        if self.next_write_ns <= host.now_ns {
            self.write(host);
        }
        if let Some(tcp) = &mut self.tcp {
            tcp.sender.on_timer(host);
            tcp.receiver.on_timer(host);
        }
    }

    fn write(&mut self, host: &mut Host) {
        let seq = self.application.written();
        self.application.write();
        let due_ns = self.application.next_write_ns();
        self.next_write_ns = (due_ns.saturating_add(self.latency.draw_ns())).max(host.now_ns);
        match &mut self.tcp {
            Some(tcp) => {
                if let Some(handshake) = tcp.handshake.take() {
                    tcp.sender.establish(host, handshake.rtt_s(host));
                }
                tcp.sender.on_write(host, self.application.written());
            }
            None => host.send_data(Data {
                seq,
                tsval_ms: 0,
                bytes: self.layout.bytes(seq),
                ecn: Ecn::Incapable,
                cwr: false,
                psh: false,
            }),
        }
    }

    #[inline]
    pub(super) fn on_data(&mut self, host: &mut Host, data: Data) {
        let (is_new, received) = match &mut self.tcp {
            Some(tcp) => (tcp.receiver.on_data(host, data), tcp.receiver.received()),
            None => (true, data.seq + 1),
        };
        if is_new {
            host.bin().payload_bytes += f64::from(data.bytes - self.layout.header_bytes);
            if received == self.layout.packets {
                host.trace().completion_s = Some(seconds(host.now_ns - self.start_ns));
            }
        }
    }

    #[inline]
    pub(super) fn on_ack(&mut self, host: &mut Host, ack: Ack) {
        let Some(tcp) = self.tcp.as_mut().filter(|_| host.now_ns < self.stop_ns) else {
            return;
        };
        tcp.sender.on_ack(host, ack, tcp.receiver.sacks(ack));
        let bin = host.bin();
        bin.rtt_sum_s += tcp.sender.rtt_s();
        bin.rtt_weight += 1.0;
        bin.cwnd_sum_pkt += f64::from(tcp.sender.cwnd());
        bin.cwnd_weight += 1.0;
        if host.now_ns >= tcp.next_state_ns {
            tcp.next_state_ns = host.record_state(tcp.sender.state());
        }
    }

    /// Sets the rate that is assigned from outside.
    pub(super) fn assign(&mut self, payload_bytes_per_s: u64) {
        if let Some(tcp) = &mut self.tcp {
            tcp.sender.assign(payload_bytes_per_s);
        }
    }

    /// True once, when a flow of a fixed size has sent its last packet.
    pub(super) fn has_just_finished(&mut self) -> bool {
        let sent = (self.tcp.as_ref()).map_or(self.application.written(), |tcp| tcp.sender.sent());
        sent == self.layout.packets && !std::mem::replace(&mut self.finished, true)
    }
}

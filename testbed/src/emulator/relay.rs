//! The emulator's loop: read what was sent, write what is due, wait.

use std::{
    collections::BTreeMap,
    io,
    os::fd::AsFd,
    sync::{Arc, atomic::Ordering},
    time::Duration,
};

use cc_core::{
    experiment::{Cca, Experiment, Flow},
    trace::FlowBin,
};
use cc_model::net::{Direction, NEVER, Network, nanoseconds, seconds};
use nix::{
    errno::Errno,
    poll::{PollFd, PollFlags, ppoll},
};

use super::{
    governor::Governor,
    interface::{Account, Control, Traffic},
    outlet::Outlet,
    pace::Pace,
    packet::Layout,
    pool::{PacketBuffer, Pool},
    stream::Stream,
};
use crate::{
    capacity,
    clock::monotonic_ns,
    ports,
    sys::{Tun, VNET_HEADER_BYTES},
    validity::Timing,
};

/// How long a fast network gathers packets between rounds, as a card moderates its interrupts.
const BATCH_NS: u64 = 100_000;
/// How soon a stop is noticed.
const LONGEST_WAIT_NS: u64 = 10_000_000;
/// How long after the run the links go down, if nobody has stopped them.
const OVERTIME_S: f64 = 0.1;
/// The most frames read from or written to one side before the other work gets its turn.
const TURN: usize = 64;

/// What the emulator knows of a flow beyond its path.
#[derive(Debug, Default)]
struct Tally {
    stream: Stream,
    payload_bytes: u64,
    first_data_s: Option<f64>,
    pace: Option<Pace>,
}

impl Tally {
    fn new(experiment: &Experiment, flow: &Flow) -> Self {
        Self {
            pace: (flow.cca == Cca::Udp).then(|| Pace::new(experiment, flow)),
            ..Self::default()
        }
    }
}

pub(super) struct Relay {
    experiment: Experiment,
    traffic: Traffic,
    control: Arc<Control>,
    network: Network<PacketBuffer>,
    pool: Pool,
    /// The senders' side, then the receivers'.
    outlets: [Outlet; 2],
    /// Zero where every packet is handled at its own time.
    batch_ns: u64,
    /// On the monotonic clock.
    zero_ns: u64,
    /// Packets that pass beside the links, by the monotonic time at which they are due.
    bypass: BTreeMap<u64, (Direction, PacketBuffer)>,
    tallies: Vec<Tally>,
    timing: Timing,
    /// Which sides may have sent something. A read that finds nothing is not free.
    stirred: [bool; 2],
}

impl Relay {
    pub(super) fn new(
        experiment: &Experiment,
        traffic: Traffic,
        devices: [Tun; 2],
        control: Arc<Control>,
    ) -> Self {
        let batch_ns = if capacity::batches(experiment) {
            BATCH_NS
        } else {
            0
        };
        // Twice what the paths hold, for the ACKs; more is paged in when it is needed.
        let expected_bytes = (2.0 * capacity::held_bytes(experiment)).min(100e6);
        Self {
            experiment: experiment.clone(),
            traffic,
            control,
            network: Network::for_experiment(experiment),
            pool: Pool::new(experiment.packet_bytes, expected_bytes),
            outlets: devices.map(|tun| Outlet::new(tun, batch_ns)),
            batch_ns,
            zero_ns: NEVER,
            bypass: BTreeMap::new(),
            tallies: experiment
                .flows
                .iter()
                .map(|flow| Tally::new(experiment, flow))
                .collect(),
            timing: Timing::new(experiment),
            stirred: [true; 2],
        }
    }

    pub(super) fn run(mut self) -> io::Result<Account> {
        let mut governor = Governor::start()?;
        nix::sys::prctl::set_timerslack(1)?;
        let mut buffer = vec![0; VNET_HEADER_BYTES + (1 << 17)];
        let last_ns = match self.traffic {
            Traffic::Flows => nanoseconds(self.experiment.duration_s + OVERTIME_S),
            Traffic::Everything => NEVER,
        };
        let mut end_ns = 0;
        while !self.control.stop.load(Ordering::Relaxed) && end_ns < last_ns {
            self.zero_ns = self.control.zero_ns.get().copied().unwrap_or(NEVER);
            let round_ns = monotonic_ns();
            end_ns = round_ns.saturating_sub(self.zero_ns);
            governor.check(round_ns, end_ns > 0)?;
            self.receive(&mut buffer)?;
            self.deliver();
            // A namespace answers a packet before the write returns.
            self.receive(&mut buffer)?;
            self.wait(round_ns)?;
        }
        let end_ns = monotonic_ns().saturating_sub(self.zero_ns);
        (self.timing.cpu, self.timing.real_time) = (governor.mean_load(), governor.allowed);
        self.timing.lost_pkt += self.outlets.iter().map(|o| o.refused_pkt).sum::<u64>();
        Ok(Account {
            recorder: self.network.finish(end_ns),
            timing: self.timing,
            first_data_s: self.tallies.iter().map(|t| t.first_data_s).collect(),
            paces: self.tallies.into_iter().map(|t| t.pace).collect(),
        })
    }

    /// When there is next something to do, on the monotonic clock.
    fn next_ns(&self) -> u64 {
        let bypass_ns = self.bypass.keys().next().copied().unwrap_or(NEVER);
        bypass_ns.min(self.zero_ns.saturating_add(self.network.next_ns()))
    }

    fn wait(&mut self, round_ns: u64) -> io::Result<()> {
        let (now_ns, next_ns) = (monotonic_ns(), self.next_ns());
        let devices = self.outlets.each_ref().map(|outlet| outlet.tun.as_fd());
        let mut devices = devices.map(|fd| PollFd::new(fd, PollFlags::POLLIN));
        let batch_end_ns = round_ns + self.batch_ns;
        let gathers = next_ns < batch_end_ns;
        let (watched, until_ns) = if gathers {
            (&mut [][..], batch_end_ns)
        } else {
            (&mut devices[..], next_ns.min(now_ns + LONGEST_WAIT_NS))
        };
        // What was due before this round is left over from it.
        if until_ns <= now_ns || next_ns < round_ns {
            self.stirred = [true; 2];
            return Ok(());
        }
        let timeout = Duration::from_nanos(until_ns - now_ns);
        match ppoll(watched, Some(timeout.into()), None) {
            Ok(_) | Err(Errno::EINTR) => {}
            Err(error) => return Err(error.into()),
        }
        self.stirred = devices.map(|device| gathers || device.any() != Some(false));
        Ok(())
    }

    fn receive(&mut self, buffer: &mut [u8]) -> io::Result<()> {
        for (side, direction) in [(1, Direction::Ack), (0, Direction::Data)] {
            let mut frames = 0;
            while self.stirred[side] && frames < TURN {
                frames += 1;
                match self.outlets[side].tun.receive(buffer)? {
                    None => self.stirred[side] = false,
                    Some(frame) => {
                        if let Some(layout) = Layout::of(frame) {
                            self.accept(direction, layout, frame);
                        }
                    }
                }
            }
        }
        Ok(())
    }

    fn flow_of(&self, direction: Direction, layout: Layout, frame: &[u8]) -> Option<usize> {
        if self.traffic == Traffic::Everything {
            return Some(0);
        }
        let (source, destination) = layout.ports(frame)?;
        let flow = ports::flow_of_sender(match direction {
            Direction::Data => source,
            Direction::Ack => destination,
        });
        (flow < self.tallies.len()).then_some(flow)
    }

    /// Takes a frame in, cut into the packets that it stands for.
    fn accept(&mut self, direction: Direction, layout: Layout, frame: &[u8]) {
        let flow = self.flow_of(direction, layout, frame);
        let now_ns = monotonic_ns();
        let Some(bytes) = layout.segment_bytes(frame) else {
            let pooled = self.pool.store(layout, frame.len(), |slot| {
                slot.copy_from_slice(frame);
                frame.len()
            });
            return self.route(now_ns, flow, direction, pooled);
        };
        for offset in (0..frame.len() - layout.payload()).step_by(bytes) {
            let cut = |slot: &mut [u8]| layout.cut(frame, offset, bytes, slot);
            let pooled = self.pool.store(layout, layout.payload() + bytes, cut);
            self.route(now_ns, flow, direction, pooled);
        }
    }

    fn route(
        &mut self,
        now_ns: u64,
        flow: Option<usize>,
        direction: Direction,
        pooled: Option<PacketBuffer>,
    ) {
        let Some(pooled) = pooled else {
            self.timing.lost_pkt += 1;
            return;
        };
        let Some(flow) = flow else {
            return self.pass(now_ns, direction, pooled);
        };
        let time_ns = now_ns.checked_sub(self.zero_ns);
        let start_ns = nanoseconds(self.experiment.flows[flow].start_s);
        match time_ns.filter(|&time_ns| time_ns >= start_ns) {
            Some(time_ns) => {
                if direction == Direction::Data && self.traffic == Traffic::Flows {
                    self.count_sent(seconds(time_ns), flow, &pooled);
                }
                self.network.send(time_ns, flow, direction, pooled);
            }
            None => {
                let delay_s = self.handshake_delay_s(time_ns, flow, direction);
                self.pass(now_ns + nanoseconds(delay_s), direction, pooled);
            }
        }
    }

    /// A handshake meets the delays that its flow's data would, since the RTT that it
    /// measures seeds the algorithm. It is never lost, so that the flow can start on time.
    fn handshake_delay_s(&self, time_ns: Option<u64>, flow: usize, way: Direction) -> f64 {
        let flow = &self.experiment.flows[flow];
        let time_s = time_ns.map_or(0.0, seconds);
        let delays_s = flow.path.iter().map(|&at| {
            let link = &self.experiment.links[at];
            let wait_s = match way {
                Direction::Data => {
                    let rate_bps = link.rate.mean_bps(time_s, time_s + 1.0).max(1.0);
                    let wait_s = 8.0 * self.network.backlog_bytes(at) as f64 / rate_bps;
                    wait_s.min(capacity::drain_s(&self.experiment, link))
                }
                Direction::Ack => 0.0,
            };
            wait_s + link.delay_s.at(time_s)
        });
        self.experiment.access_delay_s(flow) + delays_s.sum::<f64>()
    }

    fn pass(&mut self, mut due_ns: u64, direction: Direction, pooled: PacketBuffer) {
        while self.bypass.contains_key(&due_ns) {
            due_ns += 1;
        }
        self.bypass.insert(due_ns, (direction, pooled));
    }

    /// Writes what is due.
    fn deliver(&mut self) {
        let now_ns = monotonic_ns();
        let mut written = 0;
        while let Some(entry) = self.bypass.first_entry().filter(|e| *e.key() <= now_ns) {
            let (direction, pooled) = entry.remove();
            self.write(direction, pooled, 0);
            written += 1;
        }
        while let Some(time_ns) = now_ns.checked_sub(self.zero_ns)
            && written < TURN
            && let Some(due) = self.network.pop(time_ns, |lost| self.pool.release(lost))
        {
            if due.direction == Direction::Data && self.traffic == Traffic::Flows {
                self.count_arrived(seconds(due.at_ns), due.flow, &due.packet);
            }
            self.timing.add(due.at_ns, monotonic_ns() - self.zero_ns);
            self.write(due.direction, due.packet, due.at_ns);
            written += 1;
        }
        for outlet in &mut self.outlets {
            outlet.flush(&mut self.pool);
        }
    }

    fn write(&mut self, direction: Direction, pooled: PacketBuffer, due_ns: u64) {
        let side = usize::from(direction == Direction::Data);
        self.stirred[side] = true;
        self.outlets[side].push(&mut self.pool, pooled, due_ns);
    }

    /// A packet's sequence number, if it is TCP's, and the size of its payload, if it has any.
    fn payload(&self, pooled: &PacketBuffer) -> Option<(Option<u32>, u64)> {
        let frame = self.pool.frame(pooled);
        let bytes = frame.len() - pooled.layout.payload();
        (bytes > 0).then(|| (pooled.layout.sequence(frame), bytes as u64))
    }

    fn bin(&mut self, flow: usize, time_s: f64) -> Option<&mut FlowBin> {
        let recorder = self.network.recorder();
        Some(&mut recorder.flow_bins[flow][recorder.timeline.bin_at(time_s)?])
    }

    fn count_sent(&mut self, time_s: f64, flow: usize, pooled: &PacketBuffer) {
        let Some((sequence, bytes)) = self.payload(pooled) else {
            return;
        };
        let tally = &mut self.tallies[flow];
        tally.first_data_s.get_or_insert(time_s);
        if let Some(pace) = &mut tally.pace {
            pace.sent(time_s, bytes);
        }
        if sequence.is_some_and(|sequence| tally.stream.sent(sequence, bytes))
            && let Some(bin) = self.bin(flow, time_s)
        {
            bin.retransmitted_pkt += 1.0;
        }
    }

    fn count_arrived(&mut self, time_s: f64, flow: usize, pooled: &PacketBuffer) {
        let Some((sequence, bytes)) = self.payload(pooled) else {
            return;
        };
        let tally = &mut self.tallies[flow];
        let new_bytes = sequence.map_or(bytes, |sequence| tally.stream.arrived(sequence, bytes));
        tally.payload_bytes += new_bytes;
        let complete_bytes = match sequence {
            Some(_) => tally.stream.complete_bytes(),
            None => tally.payload_bytes,
        };
        let elapsed_s = time_s - tally.first_data_s.unwrap_or(0.0);
        let Some(bin) = self.bin(flow, time_s) else {
            return;
        };
        bin.payload_bytes += new_bytes as f64;
        if (self.experiment.flows[flow].size_bytes).is_some_and(|size| complete_bytes >= size) {
            let completion_s = &mut self.network.recorder().flows[flow].completion_s;
            completion_s.get_or_insert(elapsed_s);
        }
    }
}

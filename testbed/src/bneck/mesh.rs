//! Connects a scenario's agents along its paths, and runs them.

use std::{
    cell::RefCell,
    collections::{BTreeMap, HashMap, HashSet},
    io,
    rc::Rc,
};

use cc_core::{
    experiment::{Experiment, Schedule},
    maxmin::Bandwidth,
};
use cc_model::bneck::{Call, Pacing, calls_in, protocol::RouterLink};
use tokio::{net::UnixStream, sync::mpsc, task::JoinSet};

use super::{
    agent::{self, Input, Ports},
    journal::Journal,
    line::{self, Expected, Line},
};
use crate::Clock;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Node {
    Source(usize),
    Link(usize),
    Receiver,
}

struct Mesh {
    experiment: Rc<Experiment>,
    clock: Clock,
    journal: Rc<RefCell<Journal>>,
    inboxes: BTreeMap<Node, mpsc::UnboundedSender<Input>>,
    /// Of the agents that have not started yet.
    ports: BTreeMap<Node, Ports>,
    tasks: JoinSet<io::Result<()>>,
}

/// Runs the agents until `orders`, which are for sources, close or one agent fails. Then all of
/// them stop, since the rest would renew rates that nobody keeps true.
pub(super) async fn run(
    experiment: Experiment,
    clock: Clock,
    journal: Rc<RefCell<Journal>>,
    mut orders: mpsc::UnboundedReceiver<(usize, Input)>,
) -> io::Result<()> {
    let mut calls = calls_in(&experiment).into_iter().peekable();
    let mut mesh = Mesh {
        experiment: Rc::new(experiment),
        clock,
        journal,
        inboxes: BTreeMap::new(),
        ports: BTreeMap::new(),
        tasks: JoinSet::new(),
    };
    mesh.connect_paths()?;
    mesh.start_agents();
    loop {
        let next_s = calls.peek().map(|call| call.0);
        tokio::select! {
            biased;
            () = clock.reach(next_s.unwrap_or(0.0)), if next_s.is_some() => {
                if let Some((time_s, call)) = calls.next() {
                    mesh.call(time_s, call);
                }
            }
            order = orders.recv() => match order {
                None => return Ok(()),
                // Only a flow that ends early has to be told; the others go by the clock.
                Some((flow, Input::Call(call))) => {
                    if clock.now_s() < mesh.experiment.flows[flow].stop_s {
                        mesh.call(clock.now_s(), call);
                    }
                }
                Some((flow, input)) => mesh.tell(Node::Source(flow), input),
            },
            Some(ended) = mesh.tasks.join_next() => ended??,
        }
    }
}

impl Mesh {
    fn connect_paths(&mut self) -> io::Result<()> {
        let mut hops: BTreeMap<(Node, Node), HashSet<u32>> = BTreeMap::new();
        for (at, flow) in self.experiment.flows.iter().enumerate() {
            let mut from = Node::Source(at);
            for to in flow
                .path
                .iter()
                .copied()
                .map(Node::Link)
                .chain([Node::Receiver])
            {
                hops.entry((from, to)).or_default().insert(at as u32);
                from = to;
            }
        }
        (hops.into_iter()).try_for_each(|((from, to), sessions)| self.connect(from, to, &sessions))
    }

    /// Joins two neighbours by a socket pair that has the delay of the data between them.
    fn connect(&mut self, from: Node, to: Node, sessions: &HashSet<u32>) -> io::Result<()> {
        let experiment = &self.experiment;
        let delay_s = match from {
            Node::Source(flow) => {
                Schedule::constant(experiment.access_delay_s(&experiment.flows[flow]))
            }
            Node::Link(link) => experiment.links[link].delay_s.clone(),
            Node::Receiver => Schedule::constant(0.0),
        };
        let (near, far) = UnixStream::pair()?;
        for (node, socket, leads_upstream) in [(from, near, false), (to, far, true)] {
            let ports = self.ports.entry(node).or_insert_with(|| {
                let (sender, inbox) = mpsc::unbounded_channel();
                self.inboxes.insert(node, sender);
                Ports {
                    inbox,
                    lines: HashMap::new(),
                }
            });
            let (reader, writer) = socket.into_split();
            let (clock, journal) = (self.clock, self.journal.clone());
            let written = move || journal.borrow_mut().message(clock.now_s());
            let (line, write) = Line::new(clock, delay_s.clone(), writer, written);
            (ports.lines).extend(
                sessions
                    .iter()
                    .map(|&at| ((at, leads_upstream), line.clone())),
            );
            self.tasks.spawn_local(write);

            let expected = Expected {
                sessions: sessions.clone(),
                upstream: !leads_upstream,
            };
            let inbox = self.inboxes[&node].clone();
            self.tasks
                .spawn_local(line::read(reader, expected, move |frame| {
                    let _ = inbox.send(Input::Frame(frame));
                }));
        }
        Ok(())
    }

    fn start_agents(&mut self) {
        for (node, ports) in std::mem::take(&mut self.ports) {
            let (experiment, clock, journal) =
                (self.experiment.clone(), self.clock, self.journal.clone());
            match node {
                Node::Source(flow) => {
                    let assigned = move |rate: Bandwidth| {
                        journal.borrow_mut().assign(clock.now_s(), flow, rate.bps());
                        Pacing::for_flow(&experiment, flow, rate)
                            .map(|pacing| pacing.payload_bytes_per_s)
                    };
                    self.tasks
                        .spawn_local(agent::source(ports, flow as u32, assigned))
                }
                Node::Link(link) => {
                    let sessions =
                        Vec::from_iter(experiment.flows_on(link).map(|(at, _)| at as u32));
                    let capacity = Bandwidth::capacity_of(&experiment.links[link], 0.0);
                    let task = RouterLink::new(link as u32, capacity, sessions.len());
                    self.tasks.spawn_local(agent::link(ports, task, sessions))
                }
                Node::Receiver => self.tasks.spawn_local(agent::receiver(ports)),
            };
        }
    }

    fn call(&mut self, time_s: f64, call: Call) {
        let node = match call {
            Call::Join(flow, _) | Call::Change(flow, _) | Call::Leave(flow) => Node::Source(flow),
            Call::Capacity(link, _) => Node::Link(link),
            // The lines follow their schedules by themselves.
            Call::Delay(..) => return,
        };
        self.journal.borrow_mut().change(time_s, call);
        self.tell(node, Input::Call(call));
    }

    /// A link that no flow crosses has no agent, and one that has failed is about to end the run.
    fn tell(&self, node: Node, input: Input) {
        if let Some(inbox) = self.inboxes.get(&node) {
            let _ = inbox.send(input);
        }
    }
}

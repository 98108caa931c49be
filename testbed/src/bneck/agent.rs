//! The agents: each feeds one of the protocol's tasks from its inbox, and sends what comes out.

use std::{collections::HashMap, io, time::Duration};

use cc_core::maxmin::Bandwidth;
use cc_model::bneck::{
    Call,
    protocol::{Packet, RouterLink, Source, destination},
};
use tokio::{sync::mpsc, time::timeout};

use super::{frame::Frame, line::Line, pacer::Pacer};

/// How long a flow keeps a rate that its agent has not renewed.
const LEASE: Duration = Duration::from_secs(1);
/// Three renewals in a row may come late without a lapse. They are local, and send no message.
const RENEWAL: Duration = Duration::from_millis(250);

pub(super) enum Input {
    Frame(Frame),
    Call(Call),
    /// The flow's socket now exists.
    Pacer(Box<dyn Pacer>),
}

/// An agent's connections.
pub(super) struct Ports {
    pub(super) inbox: mpsc::UnboundedReceiver<Input>,
    /// By session, and whether the line leads upstream.
    pub(super) lines: HashMap<(u32, bool), Line>,
}

impl Ports {
    fn send(&self, session: u32, packet: Packet) {
        if let Some(line) = self.lines.get(&(session, packet.is_upstream())) {
            line.send(Frame { session, packet });
        }
    }
}

/// At a flow's sender. `assigned` is told of each new rate, and answers with the payload bytes a
/// second to pace at, if the flow obeys.
pub(super) async fn source(
    mut ports: Ports,
    session: u32,
    mut assigned: impl FnMut(Bandwidth) -> Option<u64>,
) -> io::Result<()> {
    let (mut task, mut pacer) = (None::<Source>, None::<Box<dyn Pacer>>);
    let (mut rate, mut bytes_per_s) = (None, None);
    loop {
        let packet = match timeout(RENEWAL, ports.inbox.recv()).await {
            Ok(None) => return Ok(()),
            Ok(Some(Input::Call(Call::Join(_, demand)))) => {
                let (joined, packet) = Source::join(demand);
                task = Some(joined);
                Some(packet)
            }
            Ok(Some(Input::Call(Call::Leave(_)))) => task.as_mut().and_then(Source::leave),
            Ok(Some(Input::Frame(frame))) => {
                (task.as_mut()).and_then(|task| task.receive(frame.packet).send)
            }
            Ok(Some(Input::Pacer(new))) => {
                pacer = Some(new);
                None
            }
            Ok(Some(Input::Call(_))) | Err(_) => None,
        };
        if let Some(packet) = packet {
            ports.send(session, packet);
        }
        let estimate = task.as_ref().and_then(Source::estimate);
        if std::mem::replace(&mut rate, estimate) != estimate {
            bytes_per_s = estimate.and_then(&mut assigned);
        }
        if let (Some(pacer), Some(bytes_per_s)) = (&mut pacer, bytes_per_s) {
            pacer.pace(bytes_per_s, LEASE)?;
        }
    }
}

/// At a link. `sessions` are those that cross it, in rising order.
pub(super) async fn link(
    mut ports: Ports,
    mut task: RouterLink,
    sessions: Vec<u32>,
) -> io::Result<()> {
    while let Some(input) = ports.inbox.recv().await {
        let send = &mut |seat: u32, packet| ports.send(sessions[seat as usize], packet);
        match input {
            Input::Frame(frame) => {
                if let Ok(seat) = sessions.binary_search(&frame.session) {
                    task.receive(seat as u32, frame.packet, send);
                }
            }
            Input::Call(Call::Capacity(_, capacity)) => task.set_capacity(capacity, send),
            Input::Call(_) | Input::Pacer(_) => {}
        }
    }
    Ok(())
}

/// At the receivers, which keep no state and so share one.
pub(super) async fn receiver(mut ports: Ports) -> io::Result<()> {
    while let Some(input) = ports.inbox.recv().await {
        if let Input::Frame(frame) = input
            && let Some(answer) = destination(frame.packet)
        {
            ports.send(frame.session, answer);
        }
    }
    Ok(())
}

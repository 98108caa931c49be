//! B-Neck beside a run on real sockets: an agent for each sender and link, and one for the
//! receivers, which exchange the protocol's messages over stream sockets.

mod agent;
mod frame;
mod journal;
mod line;
mod mesh;
mod pacer;
#[cfg(test)]
mod tests;

use std::{cell::RefCell, io, rc::Rc, thread};

use agent::Input;
use cc_core::{experiment::Experiment, summary::Summary, trace::Trace};
use cc_model::bneck::Call;
use journal::Journal;
pub use pacer::Pacer;
use tokio::{sync::mpsc, task::LocalSet};

use crate::{Clock, Observed, Observer, Socket};

struct Running {
    /// For the source of a flow. Closing it stops the agents.
    orders: mpsc::UnboundedSender<(usize, Input)>,
    thread: thread::JoinHandle<(Journal, io::Result<()>)>,
}

/// The agents of one run. They work on a thread of their own, and stop when this is dropped.
pub struct Agents<F> {
    experiment: Experiment,
    pacer_for: F,
    running: Option<Running>,
}

impl<F> Agents<F>
where
    F: FnMut(usize, &Socket) -> io::Result<Option<Box<dyn Pacer>>> + Send,
{
    /// `pacer_for` is given each flow's number and socket, and answers if the flow takes a rate.
    pub fn for_experiment(experiment: &Experiment, pacer_for: F) -> Self {
        let (experiment, running) = (experiment.clone(), None);
        Self {
            experiment,
            pacer_for,
            running,
        }
    }

    /// Agents that have failed take no orders, and `finish` reports why.
    fn order(&self, flow: usize, input: Input) {
        if let Some(running) = &self.running {
            let _ = running.orders.send((flow, input));
        }
    }
}

impl<F> Observer for Agents<F>
where
    F: FnMut(usize, &Socket) -> io::Result<Option<Box<dyn Pacer>>> + Send,
{
    fn begin(&mut self, clock: Clock) -> Observed {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()?;
        let (orders, inbox) = mpsc::unbounded_channel();
        let experiment = self.experiment.clone();
        let thread = thread::Builder::new()
            .name("bneck".to_owned())
            .spawn(move || {
                let journal = Rc::new(RefCell::new(Journal::default()));
                let agents = mesh::run(experiment, clock, journal.clone(), inbox);
                let ended = LocalSet::new().block_on(&runtime, agents);
                (journal.take(), ended)
            })?;
        self.running = Some(Running { orders, thread });
        Ok(())
    }

    fn flow_starts(&mut self, flow: usize, socket: &Socket) -> Observed {
        if let Some(pacer) = (self.pacer_for)(flow, socket)? {
            self.order(flow, Input::Pacer(pacer));
        }
        Ok(())
    }

    fn flow_stops(&mut self, flow: usize) -> Observed {
        self.order(flow, Input::Call(Call::Leave(flow)));
        Ok(())
    }

    fn conclude(&mut self, trace: &mut Trace, summary: &mut Summary) -> Observed {
        let Some(Running { orders, thread }) = self.running.take() else {
            return Ok(());
        };
        drop(orders);
        let (journal, ended) = thread.join().map_err(|_| "B-Neck's agents panicked")?;
        journal.add_to(trace, summary, self.experiment.duration_s);
        if let Err(error) = ended {
            summary.invalidate(format!(
                "B-Neck's agents stopped, so its flows fell back to congestion control of their \
                 own: {error}"
            ));
        }
        Ok(())
    }
}

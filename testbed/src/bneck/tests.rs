//! The agents on their sockets, with pacers that only take notes.

use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::Duration;

use cc_core::{Outcome, trace::Recorder};

use super::*;

const PATIENCE: Duration = Duration::from_secs(60);

/// Two links in a row. Flow 0 crosses both, 1 the first and 2 the second.
const SCENARIO: &str = "duration = '1h'
[[link]]\nname = 'a'\nrate = '12Mbit'\ndelay = '2ms'
[[link]]\nname = 'b'\nrate = '24Mbit'\ndelay = '3ms'
[[flow]]\ncca = 'bneck'\nrtt = '20ms'
[[flow]]\ncca = 'bneck'\npath = ['a']
[[flow]]\ncca = 'bneck'\npath = ['b']";

struct Notes(Sender<u64>);

impl Pacer for Notes {
    fn pace(&mut self, payload_bytes_per_s: u64, _lease: Duration) -> io::Result<()> {
        self.0.send(payload_bytes_per_s).map_err(io::Error::other)
    }
}

fn start() -> (impl Observer, Vec<Receiver<u64>>) {
    let mut agents =
        Agents::for_experiment(&Experiment::parse(SCENARIO).unwrap(), |_, _: &Socket| {
            Ok(None)
        });
    agents.begin(Clock::starting_in(Duration::ZERO)).unwrap();
    let notes = (0..3).map(|flow| {
        let (sender, receiver) = channel();
        agents.order(flow, Input::Pacer(Box::new(Notes(sender))));
        receiver
    });
    let notes = notes.collect();
    (agents, notes)
}

fn finish(mut agents: impl Observer) -> Outcome {
    let experiment = Experiment::parse(SCENARIO).unwrap();
    let mut outcome = Outcome::of_run(
        "netns",
        &experiment,
        Recorder::for_experiment(&experiment).into_trace(&experiment),
    );
    agents
        .conclude(&mut outcome.trace, &mut outcome.summary)
        .unwrap();
    outcome
}

/// Waits until a flow is paced at the payload of so many packets a second, less the headroom.
fn await_rate(notes: &Receiver<u64>, packets_per_s: f64) {
    let (deadline, wanted) = (
        std::time::Instant::now() + PATIENCE,
        packets_per_s * 1448.0 * 0.985,
    );
    while (notes.recv_timeout(PATIENCE).unwrap() as f64 - wanted).abs() > 1.0 {
        assert!(
            std::time::Instant::now() < deadline,
            "never paced at {wanted}"
        );
    }
}

#[test]
fn flows_get_their_rates_and_follow_a_departure() {
    let (mut agents, notes) = start();
    for (notes, packets_per_s) in notes.iter().zip([500.0, 500.0, 1500.0]) {
        await_rate(notes, packets_per_s);
    }
    agents.flow_stops(1).unwrap();
    await_rate(&notes[0], 1000.0);
    await_rate(&notes[2], 1000.0);
    // The lease is renewed although nothing changes.
    notes[0].try_iter().for_each(drop);
    (0..4).for_each(|_| await_rate(&notes[0], 1000.0));

    let outcome = finish(agents);
    assert!(outcome.summary.valid);
    // A response cannot come back before the round trip is over.
    let first = outcome.trace.variables[0]
        .points
        .iter()
        .find(|point| point.1 > 0.0);
    assert!(first.unwrap().0 >= 0.02);
}

#[test]
fn one_failing_agent_ends_every_lease_and_spoils_the_run() {
    let (agents, mut notes) = start();
    await_rate(&notes[0], 500.0);
    notes.pop();
    let deadline = std::time::Instant::now() + PATIENCE;
    while notes[0].recv_timeout(PATIENCE) != Err(RecvTimeoutError::Disconnected) {
        assert!(std::time::Instant::now() < deadline);
    }
    let summary = finish(agents).summary;
    assert!(!summary.valid && summary.warnings.concat().contains("fell back"));
}

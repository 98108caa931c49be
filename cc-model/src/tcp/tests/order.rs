//! An algorithm that records its hooks pins their order in both engines.

use std::{
    collections::BTreeSet,
    sync::{Arc, Mutex},
};

use cc_common::{
    CaState, Event, Hooks, Snapshot,
    catalog::{Conduct, Info},
    tcb::{AckSample, Tcb},
};
use cc_core::algorithm::{Algorithm, Instance};

use super::{ENGINES, read_with, run};

const INFO: Info = Info {
    name: "recorder",
    about: "",
    conduct: Conduct::Fair,
    params: &[],
};

/// Drops, then an outage with repeated timeouts, then a step in delay with a spurious one.
const UNSTEADY: &str = "duration = '10s'
    flow = { cca = 'recorder' }
    [[link]]
    rate = [['0s', '10Mbit'], ['2s', '0Mbit'], ['3.5s', '10Mbit']]
    delay = [['0s', '10ms'], ['8s', '400ms']]
    buffer = '30pkt'";
/// So much loss that timeouts are real.
const LOSSY: &str = "duration = '20s'
    flow = { cca = 'recorder' }
    link = { rate = '10Mbit', delay = '10ms', loss = '15%' }";
const MARKING: &str = "duration = '4s'
    flow = { cca = 'recorder' }
    link = { rate = '10Mbit', delay = '10ms', buffer = '200pkt', queue = 'codel', ecn = true }";

/// The window that the recorder sets on returning to Open, above the threshold.
const OPEN_EXTRA: u32 = 2;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Hook {
    Init,
    Ssthresh,
    UndoCwnd,
    CongAvoid,
    CongControl,
    PktsAcked,
    SetState(CaState),
    CwndEvent(Event),
}

/// One connection's hooks, each with what it saw.
type Log = Vec<(Hook, Tcb)>;

struct Recorder {
    log: Log,
    finished: Arc<Mutex<Vec<Log>>>,
}

impl Recorder {
    fn note(&mut self, hook: Hook, tcb: &Tcb) {
        self.log.push((hook, tcb.clone()));
    }
}

impl Drop for Recorder {
    fn drop(&mut self) {
        self.finished
            .lock()
            .unwrap()
            .push(std::mem::take(&mut self.log));
    }
}

/// Slow start, then a packet for each window.
fn grow(tcb: &mut Tcb, acked: u32) {
    tcb.cwnd_count += acked;
    if tcb.cwnd < tcb.ssthresh {
        tcb.cwnd += std::mem::take(&mut tcb.cwnd_count);
    } else if tcb.cwnd_count >= tcb.cwnd {
        tcb.cwnd_count = 0;
        tcb.cwnd += 1;
    }
}

impl Instance for Recorder {
    fn init(&mut self, tcb: &mut Tcb) {
        self.note(Hook::Init, tcb);
    }

    fn ssthresh(&mut self, tcb: &mut Tcb) -> u32 {
        self.note(Hook::Ssthresh, tcb);
        (tcb.cwnd / 2).max(2)
    }

    fn undo_cwnd(&mut self, tcb: &mut Tcb) -> u32 {
        self.note(Hook::UndoCwnd, tcb);
        tcb.prior_cwnd
    }

    fn cong_avoid(&mut self, tcb: &mut Tcb, acked: u32) {
        self.note(Hook::CongAvoid, tcb);
        grow(tcb, acked);
    }

    fn cong_control(&mut self, tcb: &mut Tcb, sample: &AckSample<'_>) {
        self.note(Hook::CongControl, tcb);
        match tcb.ca_state {
            CaState::Cwr | CaState::Recovery => tcb.cwnd = tcb.ssthresh,
            _ => grow(tcb, sample.rate.acked_sacked),
        }
    }

    fn pkts_acked(&mut self, tcb: &mut Tcb, _: u32, _: i32) {
        self.note(Hook::PktsAcked, tcb);
    }

    fn set_state(&mut self, tcb: &mut Tcb, new: CaState) {
        self.note(Hook::SetState(new), tcb);
        if new == CaState::Open && matches!(tcb.ca_state, CaState::Cwr | CaState::Recovery) {
            tcb.cwnd = tcb.ssthresh + OPEN_EXTRA;
        }
    }

    fn cwnd_event(&mut self, tcb: &mut Tcb, event: Event) {
        self.note(Hook::CwndEvent(event), tcb);
    }

    fn min_tso_segs(&self, _: &Tcb) -> u32 {
        panic!("the recorder does not have this hook")
    }

    fn snapshot(&self, _: &Tcb) -> Snapshot {
        Snapshot::default()
    }
}

/// The log of every connection that `engine` runs for the three scenarios.
fn record(engine: &str, cong_control: bool) -> Vec<Log> {
    let hooks = Hooks {
        cong_control,
        pkts_acked: true,
        set_state: true,
        cwnd_event: true,
        ..Hooks::NONE
    };
    let logs = Arc::new(Mutex::new(Vec::new()));
    let finished = Arc::clone(&logs);
    let factory = move || {
        let finished = Arc::clone(&finished);
        Box::new(Recorder {
            log: Log::new(),
            finished,
        }) as _
    };
    let algorithm = Algorithm::from_factory(&INFO, hooks, "test", factory).unwrap();
    for text in [UNSTEADY, LOSSY, MARKING] {
        run(engine, &read_with(algorithm.clone(), text)).unwrap();
    }
    std::mem::take(&mut logs.lock().unwrap())
}

/// Each distinct change of state, with the hooks that lead up to it.
fn transitions(logs: &[Log]) -> BTreeSet<String> {
    let mut found = BTreeSet::new();
    for log in logs {
        let mut pending = String::new();
        for (hook, tcb) in log {
            match hook {
                Hook::Ssthresh => pending += "ssthresh, ",
                Hook::UndoCwnd => pending += "undo_cwnd, ",
                Hook::CwndEvent(Event::Timeout) => pending += "timeout, ",
                Hook::SetState(new) => {
                    let before = std::mem::take(&mut pending);
                    found.insert(format!("{before}{:?} > {new:?}", tcb.ca_state));
                }
                other => assert_eq!(pending, "", "{other:?} interrupts a change of state"),
            }
        }
    }
    found
}

#[test]
fn states_change_by_linuxs_sequences_of_hooks() {
    const REQUIRED: [&str; 8] = [
        "Open > Disorder",
        "ssthresh, Disorder > Recovery",
        "Recovery > Open",
        "ssthresh, Open > Cwr",
        "Cwr > Open",
        "ssthresh, timeout, Open > Loss",
        "Loss > Loss",
        "Loss > Open",
    ];
    const POSSIBLE: [&str; 9] = [
        "Disorder > Open",
        "ssthresh, Disorder > Cwr",
        "ssthresh, Open > Recovery",
        "ssthresh, Loss > Recovery",
        "Cwr > Recovery",
        "Cwr > Loss",
        "Recovery > Loss",
        "ssthresh, timeout, Disorder > Loss",
        "ssthresh, timeout, Loss > Loss",
    ];
    for engine in ENGINES {
        let mut logs = record(engine, false);
        logs.extend(record(engine, true));
        let mut found = transitions(&logs);
        for required in REQUIRED {
            assert!(
                found.remove(required),
                "{engine} lacks `{required}`: {found:?}"
            );
        }
        // The fluid model has no spurious timeouts.
        assert_eq!(found.remove("undo_cwnd, Loss > Open"), engine == "sim");
        found.retain(|transition| !POSSIBLE.contains(&transition.as_str()));
        assert!(found.is_empty(), "{engine}: {found:?}");
    }
}

#[test]
fn an_ack_reports_then_changes_state_then_sets_the_window() {
    for (engine, cong_control) in ENGINES.into_iter().flat_map(|e| [(e, false), (e, true)]) {
        for log in record(engine, cong_control) {
            assert_eq!(log[0].0, Hook::Init);
            assert_eq!(log[1].0, Hook::CwndEvent(Event::TxStart));
            let (mut is_in_ack, mut updates) = (false, 0);
            for (hook, tcb) in &log[1..] {
                match hook {
                    Hook::Init => panic!("{engine}: a second init"),
                    Hook::PktsAcked => is_in_ack = true,
                    Hook::CongAvoid | Hook::CongControl => {
                        assert!(std::mem::take(&mut is_in_ack), "{engine}");
                        assert_eq!(*hook == Hook::CongControl, cong_control);
                        let is_reducing = matches!(tcb.ca_state, CaState::Cwr | CaState::Recovery);
                        assert!(cong_control || !is_reducing, "{engine}");
                        updates += 1;
                    }
                    // Only a timer causes these, and sending follows the ACK's last hook.
                    Hook::CwndEvent(_) => assert!(!(cong_control && is_in_ack), "{engine}"),
                    // Only an ACK causes these.
                    Hook::UndoCwnd | Hook::SetState(CaState::Open | CaState::Disorder) => {
                        assert!(is_in_ack, "{engine}: {hook:?}");
                    }
                    Hook::Ssthresh | Hook::SetState(_) => {}
                }
            }
            assert!(updates > 100, "{engine}");
        }
    }
}

#[test]
fn tcp_sets_the_window_where_linux_does() {
    for engine in ENGINES {
        for log in record(engine, false) {
            for [(hook, tcb), (_, next)] in log.array_windows() {
                match (*hook, tcb.ca_state) {
                    (Hook::Ssthresh, _) => assert_eq!(tcb.prior_cwnd, tcb.cwnd),
                    (Hook::CwndEvent(Event::TxStart), _) => assert_eq!(tcb.in_flight, 0),
                    (Hook::CwndEvent(Event::Timeout), _) => assert_eq!(tcb.cwnd, tcb.prior_cwnd),
                    (Hook::SetState(CaState::Loss), _) => {
                        assert_eq!((tcb.cwnd, tcb.cwnd_count), (tcb.in_flight + 1, 0));
                    }
                    // The window is set before the hook, so what the hook sets lasts.
                    (Hook::SetState(CaState::Open), CaState::Cwr) => {
                        assert_eq!(tcb.cwnd, tcb.ssthresh, "{engine}");
                        assert_eq!(next.cwnd, tcb.ssthresh + OPEN_EXTRA, "{engine}");
                    }
                    (Hook::SetState(CaState::Open), CaState::Recovery) => {
                        assert_eq!(next.cwnd, tcb.ssthresh, "{engine}");
                    }
                    _ => {}
                }
            }
        }
    }
}

//! The algorithm under test. Every hook is called through here, and judged when it returns.

use std::{
    any::Any,
    fmt::Debug,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::Mutex,
};

use super::{
    failure::{Failure, Place},
    plain::PlainSocket,
};
use crate::{
    CongestionControl,
    kit::window,
    observe::{MAX_VARIABLES, Readings},
};

pub(super) type Verdict<T = ()> = Result<T, Failure>;

/// Hooks that are not registered are tried in this many events of a trial, as that is slow.
const UNREGISTERED_STEPS: u32 = 50;

/// The hook that is running, for the watchdog.
#[derive(Default)]
pub(super) struct Running(Mutex<Option<Place>>);

impl Running {
    pub(super) fn get(&self) -> Option<Place> {
        self.0.lock().ok().and_then(|place| *place)
    }

    fn set(&self, place: Option<Place>) {
        if let Ok(mut slot) = self.0.lock() {
            *slot = place;
        }
    }
}

pub(super) struct Subject<'a, A> {
    pub(super) algorithm: A,
    pub(super) sk: PlainSocket,
    pub(super) place: Place,
    pub(super) running: &'a Running,
}

impl<A: CongestionControl + Debug> Subject<'_, A> {
    /// Runs a hook, and checks what it left in the socket. `arguments` are for the message.
    pub(super) fn call<T>(
        &mut self,
        hook: &'static str,
        arguments: &dyn Debug,
        run: impl FnOnce(&mut A, &mut PlainSocket) -> T,
    ) -> Verdict<T> {
        self.call_and_judge(hook, arguments, run, |_, _| None)
    }

    /// As [`Self::call`], and `judge` says what is wrong with the result, if anything.
    pub(super) fn call_and_judge<T>(
        &mut self,
        hook: &'static str,
        arguments: &dyn Debug,
        run: impl FnOnce(&mut A, &mut PlainSocket) -> T,
        judge: impl FnOnce(&T, &PlainSocket) -> Option<String>,
    ) -> Verdict<T> {
        self.place.hook = hook;
        let (state, sk) = (self.algorithm, self.sk.clone());
        self.running.set(Some(self.place));
        let result = catch_unwind(AssertUnwindSafe(|| run(&mut self.algorithm, &mut self.sk)));
        self.running.set(None);
        let what = match result {
            Err(payload) => format!("panicked: {}", message(&*payload)),
            Ok(value) => match socket_fault(&sk, &self.sk).or_else(|| judge(&value, &self.sk)) {
                Some(what) => what,
                None => return Ok(value),
            },
        };
        Err(Failure {
            place: Some(self.place),
            what,
            given: given(&state, &sk, arguments),
        })
    }

    /// Runs a hook if it is `registered`. If not, nothing will ever call it, so it must be empty.
    pub(super) fn call_if(
        &mut self,
        registered: bool,
        hook: &'static str,
        arguments: &dyn Debug,
        run: impl FnOnce(&mut A, &mut PlainSocket),
    ) -> Verdict {
        if registered {
            return self.call(hook, arguments, run);
        }
        if self.place.step > UNREGISTERED_STEPS {
            return Ok(());
        }
        let acts = |algorithm: &mut A, sk: &mut PlainSocket| {
            let before = (format!("{algorithm:?}"), sk.clone());
            run(algorithm, sk);
            before.0 != format!("{algorithm:?}") || before.1 != *sk
        };
        let judge = |acts: &bool, _: &_| acts.then(|| unregistered(hook));
        self.call_and_judge(hook, arguments, acts, judge).map(drop)
    }

    /// Calls the hooks that change nothing.
    pub(super) fn inspect(&mut self) -> Verdict {
        let judge = |&segs: &u32, _: &_| match segs {
            0 => Some("returned 0; a burst has at least one packet".into()),
            2 => None,
            _ => (!A::HOOKS.min_tso_segs).then(|| unregistered("min_tso_segs")),
        };
        self.call_and_judge("min_tso_segs", &(), |it, sk| it.min_tso_segs(sk), judge)?;
        self.call("snapshot", &(), |it, sk| it.snapshot(sk))?;
        let observe = |it: &mut A, sk: &mut PlainSocket| {
            let mut readings = Readings::default();
            it.observe(sk, &mut readings);
            readings
        };
        self.call_and_judge("observe", &(), observe, |it, _| readings_fault::<A>(it))
            .map(drop)
    }
}

fn unregistered(hook: &str) -> String {
    let advice = match hook {
        "cong_avoid" => "`HOOKS` has `cong_control`, which runs in its place".into(),
        _ => format!("set `{hook}: true` in `HOOKS`"),
    };
    format!("does something, but is never called: {advice}")
}

pub(super) fn window_fault(cwnd: u32, sk: &PlainSocket) -> Option<String> {
    let clamp = sk.cwnd_clamp;
    (!(1..=clamp).contains(&cwnd)).then(|| {
        format!("gave a window of {cwnd}, outside 1 to {clamp} (`cwnd_clamp`); see `window::set`")
    })
}

pub(super) fn threshold_fault(ssthresh: u32) -> Option<String> {
    let least = window::MIN;
    (ssthresh < least).then(|| format!("gave a slow-start threshold of {ssthresh}, below {least}"))
}

fn socket_fault(before: &PlainSocket, sk: &PlainSocket) -> Option<String> {
    // The kernel takes both 0 and all ones to mean "unpaced".
    let (rate, most) = (sk.pacing_rate, sk.max_pacing_rate.min(u64::MAX - 1));
    if rate != before.pacing_rate && !(1..=most).contains(&rate) {
        return Some(format!(
            "gave a pacing rate of {rate}, outside 1 to {most}; see `pacing::set`"
        ));
    }
    window_fault(sk.cwnd, sk).or_else(|| threshold_fault(sk.ssthresh))
}

fn readings_fault<A: CongestionControl>(readings: &Readings) -> Option<String> {
    let (variables, phases) = (A::VARIABLES.len(), A::PHASES.len());
    if let Some(at) = (variables..MAX_VARIABLES).find(|&at| readings.get(at).is_some()) {
        return Some(format!(
            "set the variable at index {at}, but `VARIABLES` has {variables}"
        ));
    }
    let at = readings.phase().filter(|&at| at >= phases)?;
    Some(format!(
        "set the phase at index {at}, but `PHASES` has {phases}"
    ))
}

fn message(payload: &(dyn Any + Send)) -> &str {
    let owned = payload.downcast_ref::<String>().map(String::as_str);
    owned
        .or(payload.downcast_ref().copied())
        .unwrap_or("no message")
}

fn given<A: CongestionControl + Debug>(
    state: &A,
    sk: &PlainSocket,
    arguments: &dyn Debug,
) -> String {
    let params = A::INFO.params.iter().zip(sk.params);
    let params = params.map(|(param, value)| format!("{} = {value}", param.name));
    let socket = format!(
        "cwnd {}, ssthresh {}, in_flight {}, mss {}, srtt_us_x8 {}, min_rtt_us {}, now_us {}, {:?}",
        sk.cwnd,
        sk.ssthresh,
        sk.in_flight,
        sk.mss,
        sk.srtt_us_x8,
        sk.min_rtt_us,
        sk.now_us,
        sk.ca_state,
    );
    let lines = [
        ("arguments", format!("{arguments:?}")),
        ("state", format!("{state:?}")),
        ("socket", socket),
        ("parameters, scaled", params.collect::<Vec<_>>().join(", ")),
    ];
    let lines = lines
        .iter()
        .filter(|(_, text)| !matches!(text.as_str(), "" | "()"));
    lines
        .map(|(label, text)| format!("{label}: {text}\n"))
        .collect()
}

//! Feeds the recorded inputs of one of the kernel's algorithms to ours, and compares the outputs.

use std::{collections::BTreeSet, iter::repeat};

use cc_common::{CaState, Event, algorithms::Any, catalog::ALL};

use super::{
    call::{Call, Column::*, hook},
    plain::{PlainSample, PlainSocket},
};

#[derive(Debug, Default)]
pub struct Verdict {
    /// The calls of `cong_control` or `cong_avoid`, and those of every hook.
    pub acks: usize,
    pub calls: usize,
    /// A description of each call whose outputs differed.
    pub differences: Vec<String>,
    /// The phases that ours went through, and the events that it met.
    pub seen: BTreeSet<&'static str>,
}

pub fn replay(algorithm: &str, calls: &[Call]) -> Verdict {
    let info = ALL
        .iter()
        .find(|info| info.name == algorithm)
        .expect(algorithm);
    let defaults = PlainSocket::of(info).params[..info.params.len()].to_vec();
    replay_with(algorithm, defaults, calls)
}

/// Calls before `init` are passed on but not compared: Linux overwrites what they do.
///
/// Where the coarse clock ticked during a call, the kernel may have read either value. Both are
/// followed, until the outputs rule one out.
pub fn replay_with(algorithm: &str, params: Vec<u32>, calls: &[Call]) -> Verdict {
    let mut candidates = vec![Any::new(algorithm).expect(algorithm)];
    let mut verdict = Verdict::default();
    let mut started = false;
    for (at, call) in calls.iter().enumerate() {
        started |= call[Hook] == hook::INIT;
        let mut clocks = vec![call[Jiffies], call[JiffiesAfter]];
        clocks.dedup();
        let mut steps = Vec::new();
        for (ours, &jiffies) in candidates.iter().flat_map(|it| repeat(it).zip(&clocks)) {
            let (mut ours, mut sk) = (*ours, socket(call, &params));
            sk.jiffies = jiffies as u32;
            let returned = run(&mut ours, &mut sk, call);
            let difference = difference(call, &sk, returned).filter(|_| started);
            steps.push((ours, sk, difference));
        }
        if steps.iter().any(|step| step.2.is_none()) {
            steps.retain(|step| step.2.is_none());
        } else {
            steps.truncate(1);
        }
        if started {
            let (ours, sk, difference) = &steps[0];
            verdict.calls += 1;
            let is_ack = matches!(call[Hook], hook::CONG_AVOID | hook::CONG_CONTROL);
            verdict.acks += usize::from(is_ack);
            verdict.seen.insert(ours.snapshot(sk).phase.name());
            verdict.seen.extend(event(call));
            let placed = difference.iter().map(|text| format!("call {at}, {text}"));
            verdict.differences.extend(placed);
        }
        candidates = steps.into_iter().map(|step| step.0).collect();
        if candidates.len() > 1 {
            let mut distinct = BTreeSet::new();
            candidates.retain(|state| distinct.insert(format!("{state:?}")));
        }
    }
    verdict
}

fn difference(call: &Call, sk: &PlainSocket, returned: u32) -> Option<String> {
    let outputs = [
        (Returned, returned.into()),
        (NewCwnd, sk.cwnd.into()),
        (NewCwndCount, sk.cwnd_count.into()),
        (NewSsthresh, sk.ssthresh.into()),
        (NewPacingRate, sk.pacing_rate as i64),
    ];
    let (column, value) = outputs.into_iter().find(|it| call[it.0] != it.1)?;
    let (hook, linux) = (call[Hook], call[column]);
    Some(format!(
        "hook {hook}: {column:?} is {value}, Linux's {linux}"
    ))
}

fn run(ours: &mut Any, sk: &mut PlainSocket, call: &Call) -> u32 {
    let argument = call[Argument] as u32;
    match call[Hook] {
        hook::SSTHRESH => return ours.ssthresh(sk),
        hook::UNDO_CWND => return ours.undo_cwnd(sk),
        hook::INIT => ours.init(sk),
        hook::CONG_AVOID => ours.cong_avoid(sk, argument),
        hook::CONG_CONTROL => ours.cong_control(sk, &sample(call)),
        hook::PKTS_ACKED => ours.pkts_acked(sk, argument, call[RttUs] as i32),
        hook::SET_STATE => ours.set_state(sk, CaState::from_raw(argument as u8)),
        hook::CWND_EVENT => {
            if let Some(event) = Event::from_raw(argument) {
                ours.cwnd_event(sk, event);
            }
        }
        hook::TX_START => ours.cwnd_event(sk, Event::TxStart),
        unknown => panic!("there is no hook {unknown}"),
    }
    0
}

/// What a call shows that a recording covers.
fn event(call: &Call) -> Option<&'static str> {
    // The start of a connection looks like both of the last two.
    let underway = call[Delivered] > 50;
    match call[Hook] {
        hook::SSTHRESH => Some("loss"),
        hook::UNDO_CWND => Some("undo"),
        hook::SET_STATE if call[Argument] == CaState::Loss as i64 => Some("timeout"),
        hook::CWND_EVENT | hook::TX_START
            if underway && call[Argument] == 0 && call[AppLimited] != 0 =>
        {
            Some("idle")
        }
        hook::CONG_AVOID | hook::CONG_CONTROL if underway && call[AppLimited] != 0 => {
            Some("app_limited")
        }
        _ => None,
    }
}

fn socket(call: &Call, params: &[u32]) -> PlainSocket {
    // BBR's one random choice is among seven steps, counted back from the cycle's first.
    let steps_back = (8 - call[CycleStep]) % 8;
    PlainSocket {
        params: std::array::from_fn(|at| params.get(at).copied().unwrap_or(0)),
        param_count: params.len(),
        random: (((2 * steps_back + 1) << 31) / 7) as u32,
        jiffies: call[Jiffies] as u32,
        hz: call[Hz] as u32,
        now_us: call[NowUs] as u64,
        delivered_us: call[DeliveredUs] as u64,
        last_send_jiffies: call[LastSendJiffies] as u32,
        mss: call[Mss] as u32,
        srtt_us_x8: call[SrttUsX8] as u32,
        min_rtt_us: call[MinRttUs] as u32,
        delivered: call[Delivered] as u32,
        lost: call[Lost] as u32,
        in_flight: call[InFlight] as u32,
        snd_una: call[SndUna] as u32,
        snd_nxt: call[SndNxt] as u32,
        ca_state: CaState::from_raw(call[super::call::Column::CaState] as u8),
        is_app_limited: call[AppLimited] != 0,
        is_cwnd_limited: call[CwndLimited] != 0,
        max_packets_out: call[MaxPacketsOut] as u32,
        cwnd: call[Cwnd] as u32,
        cwnd_clamp: call[CwndClamp] as u32,
        cwnd_count: call[CwndCount] as u32,
        prior_cwnd: call[PriorCwnd] as u32,
        ssthresh: call[Ssthresh] as u32,
        pacing_rate: call[PacingRate] as u64,
        max_pacing_rate: call[MaxPacingRate] as u64,
        is_paced: call[Paced] != 0,
        pacing_backlog_ns: call[PacingBacklogNs] as u64,
        pacing_shift: call[PacingShift] as u32,
        gso_max_bytes: call[GsoMaxBytes] as u32,
        ..PlainSocket::default()
    }
}

fn sample(call: &Call) -> PlainSample {
    PlainSample {
        delivered: call[RateDelivered] as i32,
        interval_us: call[RateIntervalUs],
        prior_delivered: call[RatePriorDelivered] as u32,
        rtt_us: call[RttUs],
        losses: call[RateLosses] as u32,
        acked_sacked: call[Argument] as u32,
        prior_in_flight: call[RatePriorInFlight] as u32,
        is_app_limited: call[RateAppLimited] != 0,
        is_ack_delayed: call[RateAckDelayed] != 0,
        acks_tlp_retransmit: false,
    }
}

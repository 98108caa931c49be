//! What cclab knows of `tcp_congestion_ops`, and where the running kernel departs from it.
//!
//! Linux changes this interface without breaking a load: 7.1 moved an event to a new member, and
//! an algorithm that lacks the member just stops hearing of it. So whatever is not in the tables
//! here is reported.

use aya_obj::generated::bpf_prog_type;
use cc_common::{CaState, Hooks};

use super::{
    btf::Btf,
    error::{Error, Result},
    object::Target,
};

pub(super) const OPS: &str = "tcp_congestion_ops";

/// What it means when a kernel lacks a hook.
#[derive(Clone, Copy)]
enum Absent {
    /// No algorithm works.
    Fatal,
    /// The algorithms that use it run without it.
    Degrades,
    /// The kernel does the same job through this other hook, if it has that.
    Instead(&'static str),
    /// Nothing: the hook is an addition that some kernels have, or no algorithm uses it.
    Harmless,
}
use Absent::{Degrades, Fatal, Harmless, Instead};

/// A member of the operations that a program may fill.
pub(super) struct Hook {
    pub name: &'static str,
    /// The numbers of arguments that it has had.
    arities: &'static [u32],
    absent: Absent,
    /// Whether an algorithm with these hooks registers the adapter's program for it.
    pub is_wanted: fn(Hooks) -> bool,
}

const fn hook(
    name: &'static str,
    arities: &'static [u32],
    absent: Absent,
    is_wanted: fn(Hooks) -> bool,
) -> Hook {
    Hook {
        name,
        arities,
        absent,
        is_wanted,
    }
}

pub(super) const TX_START: &str = "cwnd_event_tx_start";

pub(super) const HOOKS: [Hook; 14] = [
    hook("ssthresh", &[1], Fatal, |_| true),
    hook("undo_cwnd", &[1], Fatal, |_| true),
    hook("init", &[1], Fatal, |_| true),
    hook("release", &[1], Degrades, |_| true),
    hook("cong_avoid", &[3], Fatal, |has| !has.cong_control),
    // Four arguments from Linux 6.10 on.
    hook("cong_control", &[2, 4], Fatal, |has| has.cong_control),
    // Without `cong_control`, this is where samples are taken.
    hook("pkts_acked", &[2], Degrades, |has| {
        has.pkts_acked || !has.cong_control
    }),
    hook("in_ack_event", &[2], Harmless, |_| false),
    hook("set_state", &[2], Degrades, |has| has.set_state),
    hook("cwnd_event", &[2], Degrades, |has| has.cwnd_event),
    // From Linux 7.1 on.
    hook(TX_START, &[1], Harmless, |has| has.cwnd_event),
    hook("min_tso_segs", &[1], Instead("tso_segs"), |has| {
        has.min_tso_segs
    }),
    // From Linux 7.4 on, and in kernels with Google's BBRv3 patches.
    hook("tso_segs", &[2], Harmless, |has| has.min_tso_segs),
    hook("sndbuf_expand", &[1], Degrades, |has| has.sndbuf_expand),
];

/// The members that no program of ours fills. The last comes with Google's BBRv3 patches.
const OTHER_MEMBERS: [&str; 7] = [
    "name",
    "flags",
    "owner",
    "list",
    "key",
    "get_info",
    "skb_marked_lost",
];

/// The kernel's constants that are compiled into the programs.
const CONSTANTS: [(&str, &str, u32); 7] = [
    ("tcp_ca_event", "CA_EVENT_TX_START", 0),
    ("tcp_ca_event", "CA_EVENT_LOSS", 3),
    ("tcp_ca_state", "TCP_CA_Open", CaState::Open as u32),
    ("tcp_ca_state", "TCP_CA_Disorder", CaState::Disorder as u32),
    ("tcp_ca_state", "TCP_CA_CWR", CaState::Cwr as u32),
    ("tcp_ca_state", "TCP_CA_Recovery", CaState::Recovery as u32),
    ("tcp_ca_state", "TCP_CA_Loss", CaState::Loss as u32),
];

impl Hook {
    /// Where its program goes and how many arguments it gets. `None` if the kernel lacks the hook
    /// as we know it, and an algorithm can do without.
    pub(super) fn target(&self, btf: &Btf) -> Result<Option<(Target, u32)>> {
        let attach_to = btf.structure(OPS)?;
        match (self.find(btf), self.absent) {
            (Some((index, arity)), _) if self.arities.contains(&arity) => {
                let target = Target {
                    kind: bpf_prog_type::BPF_PROG_TYPE_STRUCT_OPS,
                    attach_type: index,
                    attach_to,
                };
                Ok(Some((target, arity)))
            }
            (_, Fatal) => Err(Error::TooNew(self.change(btf).unwrap_or_default())),
            _ => Ok(None),
        }
    }

    /// Its place among the members, and its number of arguments.
    fn find(&self, btf: &Btf) -> Option<(u32, u32)> {
        let member = btf.member(&format!("{OPS}.{}", self.name)).ok()?;
        Some((member.index, btf.arity(member.type_id).unwrap_or(0)))
    }

    fn change(&self, btf: &Btf) -> Option<String> {
        let name = self.name;
        match (self.find(btf), self.absent) {
            (Some((_, arity)), _) if self.arities.contains(&arity) => None,
            (Some(_), _) => Some(format!("has changed the arguments of the hook {name}")),
            (None, Harmless) => None,
            (None, Instead(other)) if has(btf, other) => None,
            (None, _) => Some(format!("no longer has the hook {name}")),
        }
    }
}

pub(super) fn has(btf: &Btf, member: &str) -> bool {
    btf.member(&format!("{OPS}.{member}")).is_ok()
}

/// A sentence for each way in which the kernel's interface is not one that cclab has met.
pub(super) fn warnings(btf: &Btf) -> Vec<String> {
    // Without the structure nothing loads, and the load says why.
    let Ok(ops) = btf.structure(OPS) else {
        return Vec::new();
    };
    let is_known =
        |name: &str| OTHER_MEMBERS.contains(&name) || HOOKS.iter().any(|hook| hook.name == name);
    let unknown = btf.member_names(ops).into_iter();
    let unknown = unknown
        .filter(|name| !is_known(name))
        .map(|name| format!("has a member of {OPS} that cclab does not know, {name}"));
    let renumbered = CONSTANTS
        .iter()
        .filter(|(of, name, value)| btf.enumerator(of, name) != Some(*value))
        .map(|(_, name, _)| format!("has changed or dropped {name}"));
    let changed = HOOKS.iter().filter_map(|hook| hook.change(btf));
    let sentence = |change| {
        format!(
            "this kernel {change}, so cclab's algorithms may not behave as they should; use a \
             newer cclab"
        )
    };
    let all = unknown.chain(changed).chain(renumbered);
    all.map(sentence).collect()
}

#[cfg(test)]
mod tests {
    use super::{super::btf::tests::interface, *};

    const LINUX_6_18: [(&str, u32); 18] = [
        ("ssthresh", 1),
        ("cong_avoid", 3),
        ("set_state", 2),
        ("cwnd_event", 2),
        ("in_ack_event", 2),
        ("pkts_acked", 2),
        ("min_tso_segs", 1),
        ("cong_control", 4),
        ("undo_cwnd", 1),
        ("sndbuf_expand", 1),
        ("get_info", 4),
        ("name", 0),
        ("owner", 0),
        ("list", 0),
        ("key", 0),
        ("flags", 0),
        ("init", 1),
        ("release", 1),
    ];
    const STATES: &[(&str, u32)] = &[
        ("TCP_CA_Open", 0),
        ("TCP_CA_Disorder", 1),
        ("TCP_CA_CWR", 2),
        ("TCP_CA_Recovery", 3),
        ("TCP_CA_Loss", 4),
    ];
    const EVENTS: &[(&str, u32)] = &[("CA_EVENT_TX_START", 0), ("CA_EVENT_LOSS", 3)];

    fn kernel(without: &[&str], with: &[(&'static str, u32)]) -> Btf {
        let mut members = LINUX_6_18.to_vec();
        members.retain(|(name, _)| !without.contains(name));
        members.extend(with);
        let enums = [("tcp_ca_event", EVENTS), ("tcp_ca_state", STATES)];
        interface(&members, &enums)
    }

    /// The optional hooks that `algorithm` gets, each with its member's place and its arity.
    fn bound(btf: &Btf, algorithm: &str) -> Vec<(&'static str, u32, u32)> {
        let has = cc_common::algorithms::Any::new(algorithm).unwrap().hooks();
        let varying = |hook: &&Hook| hook.name.contains("tso") || hook.name.contains("cwnd_event");
        let wanted = HOOKS.iter().filter(varying);
        let wanted = wanted.filter(|hook| (hook.is_wanted)(has));
        let target = |hook: &Hook| {
            let (target, arity) = hook.target(btf).unwrap()?;
            Some((hook.name, target.attach_type, arity))
        };
        wanted.filter_map(target).collect()
    }

    #[test]
    fn each_kernel_gets_the_hooks_that_it_has_and_no_warning() {
        let v6_18 = kernel(&[], &[]);
        let v7_1 = kernel(&[], &[(TX_START, 1)]);
        let v7_4 = kernel(&["min_tso_segs"], &[(TX_START, 1), ("tso_segs", 2)]);
        let event = ("cwnd_event", 3, 2);
        assert_eq!(bound(&v6_18, "bbr1"), [event, ("min_tso_segs", 6, 1)]);
        assert_eq!(bound(&v7_1, "cubic"), [event, (TX_START, 18, 1)]);
        assert_eq!(
            bound(&v7_4, "bbr1"),
            [event, (TX_START, 17, 1), ("tso_segs", 18, 2)]
        );
        assert_eq!(bound(&v7_4, "reno"), []);
        for btf in [v6_18, v7_1, v7_4] {
            assert_eq!(warnings(&btf), [""; 0]);
        }
    }

    #[test]
    fn every_departure_is_named() {
        let renumbered = [("CA_EVENT_TX_START", 0), ("CA_EVENT_LOSS", 2)];
        let enums = [("tcp_ca_event", &renumbered[..]), ("tcp_ca_state", STATES)];
        for (btf, expected) in [
            (kernel(&[], &[("on_rto", 1)]), "does not know, on_rto"),
            (kernel(&["set_state"], &[]), "no longer has the hook set_st"),
            (kernel(&["min_tso_segs"], &[]), "has the hook min_tso_segs"),
            (kernel(&[], &[("tso_segs", 1)]), "arguments of the hook tso"),
            (interface(&LINUX_6_18, &enums), "dropped CA_EVENT_LOSS"),
        ] {
            let warnings = warnings(&btf);
            let is_it = matches!(&warnings[..], [only] if only.contains(expected));
            assert!(is_it, "{warnings:?}");
        }
    }

    #[test]
    fn a_hook_with_other_arguments_is_left_out_or_refused() {
        let btf = kernel(&["min_tso_segs"], &[("tso_segs", 1)]);
        assert_eq!(bound(&btf, "bbr1"), [("cwnd_event", 3, 2)]);
        let btf = kernel(&["cong_control"], &[("cong_control", 5)]);
        let refusal = HOOKS.iter().find_map(|hook| hook.target(&btf).err());
        let refusal = refusal.unwrap().to_string();
        assert!(refusal.contains("the hook cong_control"), "{refusal}");
    }
}

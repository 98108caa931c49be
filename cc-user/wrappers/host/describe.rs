//! Writes what an algorithm declares as JSON, with no dependency to compile.

use cc_common::{
    CongestionControl,
    catalog::{Param, Unit},
    observe::Variable,
};

pub(crate) fn json<A: CongestionControl>() -> String {
    let (info, hooks) = (A::INFO, A::HOOKS);
    let hooks = [
        ("cong_control", hooks.cong_control),
        ("pkts_acked", hooks.pkts_acked),
        ("set_state", hooks.set_state),
        ("cwnd_event", hooks.cwnd_event),
        ("min_tso_segs", hooks.min_tso_segs),
        ("sndbuf_expand", hooks.sndbuf_expand),
    ];
    object([
        ("name", string(info.name)),
        ("about", string(info.about)),
        ("conduct", string(&format!("{:?}", info.conduct))),
        (
            "hooks",
            object(hooks.map(|(name, has)| (name, has.to_string()))),
        ),
        ("params", array(info.params.iter().map(param))),
        ("variables", array(A::VARIABLES.iter().map(variable))),
        ("phases", array(A::PHASES.iter().map(|name| string(name)))),
    ])
}

fn param(param: &Param) -> String {
    let unit = match param.unit {
        Unit::Ratio { scale } => object([("Ratio", object([("scale", scale.to_string())]))]),
        plain => string(&format!("{plain:?}")),
    };
    object([
        ("name", string(param.name)),
        ("about", string(param.about)),
        ("unit", unit),
        ("min", param.min.to_string()),
        ("max", param.max.to_string()),
        ("default", param.default.to_string()),
    ])
}

fn variable(variable: &Variable) -> String {
    object([
        ("name", string(variable.name)),
        ("about", string(variable.about)),
        ("unit", string(&format!("{:?}", variable.unit))),
        ("scale", variable.scale.to_string()),
    ])
}

fn object<const N: usize>(members: [(&str, String); N]) -> String {
    format!(
        "{{{}}}",
        members
            .map(|(key, value)| format!("\"{key}\":{value}"))
            .join(",")
    )
}

fn array(items: impl Iterator<Item = String>) -> String {
    format!("[{}]", Vec::from_iter(items).join(","))
}

fn string(text: &str) -> String {
    let escaped = text.chars().map(|c| match c {
        '"' | '\\' | ..' ' => format!("\\u{:04x}", c as u32),
        _ => c.to_string(),
    });
    format!("\"{}\"", String::from_iter(escaped))
}

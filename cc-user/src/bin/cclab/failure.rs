//! Words an error for the command line, and gives it an exit status.

use cc_core::{Error, Remedy};

/// The message, with the flags that carry out its hint.
pub fn describe(error: &anyhow::Error, is_sweep: bool) -> String {
    let remedies = ours(error).map(Error::remedies).unwrap_or_default();
    let flags: Vec<String> = remedies
        .iter()
        .filter_map(|it| flag(it, is_sweep))
        .collect();
    if flags.is_empty() {
        return format!("{error:#}");
    }
    format!("{error:#} (`{}`)", flags.join("` or `"))
}

/// 2 if the cause lies in what was asked for, and otherwise 1.
pub fn status(error: &anyhow::Error) -> u8 {
    1 + u8::from(ours(error).is_some_and(|error| error.kind().is_input()))
}

fn ours(error: &anyhow::Error) -> Option<&Error> {
    error.chain().find_map(|cause| cause.downcast_ref())
}

fn flag(remedy: &Remedy, is_sweep: bool) -> Option<String> {
    Some(match remedy {
        Remedy::Engine(name) if name == "fluid" && !is_sweep => "cclab predict".into(),
        Remedy::Engine(name) if is_sweep => format!("--on {name}"),
        Remedy::Engine(name) => format!("cclab run --on {name}"),
        Remedy::Model(name) => format!("--model {name}"),
        Remedy::Analysis(name) => format!("cclab analyze {name}"),
        Remedy::Option(name, _) if name == "output" => "-o".into(),
        Remedy::Option(name, None) => format!("--{}", name.replace('_', "-")),
        Remedy::Option(name, Some(value)) => format!("--{} {value}", name.replace('_', "-")),
        Remedy::Import => "cclab import".into(),
        _ => return None,
    })
}

/// A library's warning, with each "the option `a_b`" as our flag for it.
pub fn with_flags(warning: &str) -> String {
    let mut parts = warning.split("the option `");
    let head = parts.next().unwrap_or_default().to_owned();
    parts.fold(head, |text, part| match part.split_once('`') {
        Some((name, rest)) => format!("{text}--{}{rest}", name.replace('_', "-")),
        None => format!("{text}the option `{part}"),
    })
}

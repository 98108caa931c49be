//! Words an error for the command line, and gives it an exit status.

use cc_core::{Error, Remedy};
use cclab::controller;

/// The message, with the flags that carry out its hint.
pub(crate) fn describe(error: &anyhow::Error, is_sweep: bool) -> String {
    let of_controller = || {
        let mut causes = error.chain();
        causes.find_map(|cause| cause.downcast_ref::<controller::Error>()?.remedy())
    };
    let remedies = match ours(error) {
        Some(error) => error.remedies().to_vec(),
        None => Vec::from_iter(of_controller()),
    };
    followed_by(format!("{error:#}"), &remedies, is_sweep)
}

/// `text`, followed by the flags that carry out `remedies`.
pub(crate) fn followed_by(text: String, remedies: &[Remedy], is_sweep: bool) -> String {
    let flags = Vec::from_iter(remedies.iter().filter_map(|it| flag(it, is_sweep)));
    if flags.is_empty() {
        return text;
    }
    format!("{text} (`{}`)", flags.join("` or `"))
}

/// `text` with our words for `remedy` in place of the library's, if it has those.
pub(crate) fn reworded(text: &str, remedy: &Remedy) -> Option<String> {
    let ours = match remedy {
        Remedy::Engine(name) if name == "netns" => "`cclab run`".to_owned(),
        Remedy::Engine(name) if name == "sim" => "--on sim".to_owned(),
        _ => format!("`{}`", flag(remedy, false)?),
    };
    let (before, after) = text.split_once(&remedy.to_string())?;
    Some(format!("{before}{ours}{after}"))
}

/// 2 if the cause lies in what was asked for, and otherwise 1.
pub(crate) fn status(error: &anyhow::Error) -> u8 {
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
        Remedy::Build => "cclab build".into(),
        Remedy::InstallTools => "cclab build --install-tools".into(),
        Remedy::Import => "cclab import".into(),
        Remedy::Load => "cclab load".into(),
        Remedy::Status => "cclab status".into(),
        Remedy::RebuildObject => "cargo xtask bpf".into(),
        _ => return None,
    })
}

/// A library's warning, with each "the option `a_b`" as our flag for it.
pub(crate) fn with_flags(warning: &str) -> String {
    let mut parts = warning.split("the option `");
    let head = parts.next().unwrap_or_default().to_owned();
    parts.fold(head, |text, part| match part.split_once('`') {
        Some((name, rest)) => format!("{text}--{}{rest}", name.replace('_', "-")),
        None => format!("{text}the option `{part}"),
    })
}

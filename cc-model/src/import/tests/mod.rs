//! Whole files through the importer. The iperf and ss fixtures were recorded on a loopback device.

mod formats;
mod properties;

use super::*;

macro_rules! fixtures {
    ($($name:ident = $file:literal,)*) => {
        $(const $name: &str = include_str!(concat!("../fixtures/", $file));)*
        const FIXTURES: &[&str] = &[$($name),*];
    };
}

fixtures! {
    BIDIR_CLIENT = "iperf3-bidir-client.json",
    BIDIR_SERVER = "iperf3-bidir-server.json",
    OMIT = "iperf3-omit-parallel.json",
    REVERSE = "iperf3-reverse.json",
    UDP = "iperf3-udp.json",
    SERVER_OUTPUT = "iperf3-server-output.json",
    IPERF2_CLIENT = "iperf2-client.csv",
    IPERF2_SERVER = "iperf2-server.csv",
    SS = "ss-both-ends.log",
    FLENT = "flent.json",
}

fn import_with(texts: &[&str], options: &Options) -> Result<Outcome> {
    let file = |(at, text): (usize, &&str)| Ok((format!("f{at}"), text.as_bytes().to_vec()));
    combine(texts.iter().enumerate().map(file), options)
}

#[track_caller]
fn import(texts: &[&str]) -> Outcome {
    import_with(texts, &Options::default()).unwrap()
}

#[track_caller]
fn assert_goodputs(outcome: &Outcome, wanted_bps: &[f64]) {
    let got: Vec<f64> = outcome
        .summary
        .flows
        .iter()
        .map(|flow| flow.goodput_bps.unwrap())
        .collect();
    let close = got
        .iter()
        .zip(wanted_bps)
        .all(|(got, wanted)| (got - wanted).abs() <= 1e-6 * wanted);
    assert!(
        close && got.len() == wanted_bps.len(),
        "{got:?} is not {wanted_bps:?}"
    );
}

#[track_caller]
fn assert_warns(outcome: &Outcome, about: &str) {
    let warnings = &outcome.summary.warnings;
    assert!(
        warnings.iter().any(|warning| warning.contains(about)),
        "{warnings:?}"
    );
}

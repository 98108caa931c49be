//! Private loads, watched by other processes, which have neither the package nor the code.

use std::time::Duration;

use anyhow::Result;
use cclab::{
    algorithm::Algorithm,
    controller::{Access, Kernel, Surveyor, metrics},
    lab::{Engine, Sockets},
    progress::Silent,
    store,
};
use serde_json::json;

use super::{OBJECT, Sawtooth, assert_observed, assert_run, experiment, packaged, with_peak};
use crate::{
    host::{
        flow, items,
        traffic::{Transfer, eventually, new_network, on_thread},
        trickle,
    },
    support::{Lab, number},
};

#[test]
fn sockets_report_its_variables_and_phases() -> Result<()> {
    assert_run(&Sockets::default().run(&experiment(), &mut Silent)?);
    Ok(())
}

#[test]
fn another_process_lists_and_records_its_flows() -> Result<()> {
    on_thread(|| {
        new_network()?;
        let (lab, kernel) = (Lab::new(), Kernel::open()?);
        let loaded = kernel.load_private(&with_peak("24"), Access::Anyone)?;
        let start = || Transfer::start("127.0.0.1", Some(loaded.name()), Duration::from_millis(5));
        let transfers = [start()?, start()?];
        let listed = eventually("a peak is passed", || {
            let listed = flow(&lab, &transfers[1]);
            Ok((!listed["variables"]["teeth"].is_null()).then_some(listed))
        })?;
        let (cwnd, variables) = (number(&listed["cwnd_pkt"]), &listed["variables"]);
        assert_eq!(variables["past_peak_pkt"], cwnd - 24.0);
        assert_eq!(variables["pace_bps"], 24e6);
        assert_eq!(listed["phase"], if cwnd > 12.0 { "high" } else { "low" });
        let text = lab.text("flows --netns current --cca sawtooth");
        assert_eq!(text.matches("pace 24 Mbit/s").count(), 2, "{text}");

        let page = metrics::render(&Surveyor::new(&kernel)?.survey()?);
        assert!(page.contains("phase=\"high\"") || page.contains("phase=\"low\""));
        let status = lab.json("status");
        let is_it = |each: &&serde_json::Value| each["name"] == loaded.name();
        let ours = items(&status["algorithms"]).iter().find(is_it).unwrap();
        assert_eq!(
            (&ours["source"], &ours["params"]),
            (&json!("f00d"), &json!({"peak": "24"}))
        );

        lab.text(&format!(
            "record --cca {} --every-ack --duration 1s -o r",
            loaded.name()
        ));
        let recorded = store::read(&lab.path("r"))?.trace;
        assert_eq!(recorded.flows.len(), 2);
        (0..2).for_each(|flow| assert_observed(&recorded, flow, 24.0));
        assert!(lab.read("r/variables.svg").contains("past_peak (packets)"));
        Ok(())
    })
}

#[test]
fn under_a_built_ins_name_it_keeps_its_own_code() -> Result<()> {
    on_thread(|| {
        new_network()?;
        let kernel = Kernel::open()?;
        let loaded =
            kernel.load_private(&packaged("bbr1", "f00d", Some(OBJECT)), Access::Anyone)?;
        assert_eq!(loaded.instance().manifest().to_algorithm(), None);
        assert!(kernel.missing_hooks(loaded.instance()).is_empty());
        let transfer = trickle("127.0.0.1", Some(loaded.name()))?;
        assert_eq!(flow(&Lab::new(), &transfer)["variables"]["pace_bps"], 40e6);
        Ok(())
    })
}

#[test]
fn what_has_no_usable_object_is_refused_with_the_cause() -> Result<()> {
    let kernel = Kernel::open()?;
    for (algorithm, cause) in [
        (Algorithm::of::<Sawtooth>(), "has no programs"),
        (packaged("mine", "f00d", None), "it does not compile"),
        (packaged("mine", "f00d", Some(b"text")), "is unusable"),
    ] {
        let error = kernel.load_private(&algorithm, Access::Anyone).unwrap_err();
        assert!(
            cclab::Error::from(error).to_string().contains(cause),
            "{cause}"
        );
    }
    Ok(())
}

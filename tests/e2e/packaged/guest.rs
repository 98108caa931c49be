//! Lasting loads, which change the whole machine.

use anyhow::Result;
use cclab::controller::{Change, Kernel, allowed, available, config::Config};

use super::{OBJECT, packaged, registry, with_peak};
use crate::{
    host::{default, flow, trickle},
    support::Lab,
};

#[test]
#[ignore = "runs in a guest"]
fn a_package_is_loaded_upgraded_made_the_default_and_unloaded() -> Result<()> {
    assert!(
        std::env::var_os("CCLAB_GUEST").is_some(),
        "not on a real machine"
    );
    let (lab, kernel, before) = (Lab::new(), Kernel::open()?, default()?);
    let name = "rs_sawtooth".to_owned();
    let load = |algorithm| anyhow::Ok(kernel.load(&[algorithm], None)?.algorithms[0].1);
    let pace = |transfer| flow(&lab, transfer)["variables"]["pace_bps"].clone();

    assert_eq!(load(with_peak("40"))?, Change::Loaded);
    assert_eq!(load(with_peak("40"))?, Change::Unchanged);
    assert!(!allowed()?.contains(&name), "it is harmful");
    let old = trickle("127.0.0.1", Some(&name))?;
    // Bytes past the end make another object of the same programs.
    let longer = [OBJECT, &[0; 8]].concat();
    assert_eq!(
        load(packaged("sawtooth", "f00d", Some(&longer)))?,
        Change::Replaced
    );
    assert_eq!(load(with_peak("40"))?, Change::Replaced);
    assert_eq!(load(with_peak("30"))?, Change::Replaced);
    let new = trickle("127.0.0.1", Some(&name))?;
    assert_eq!([pace(&old), pace(&new)], [40e6, 30e6]);
    assert_eq!(lab.json("status")["warnings"], serde_json::json!([]));

    // The second cannot be registered, so the first is undone.
    let twice = packaged("twice", "f00d", Some(OBJECT));
    assert!(
        kernel
            .load(&[with_peak("20"), twice.clone(), twice], None)
            .is_err()
    );
    assert!(load(packaged("sawtooth", "beef", None)).is_err());
    let kept = trickle("127.0.0.1", Some(&name))?;
    assert_eq!(pace(&kept), 30e6);

    let mut config = Config::new(&registry());
    assert!(config.set_default("sawtooth", false).is_err());
    config.set_default("sawtooth", true)?;
    config.load(&kernel)?;
    assert_eq!(default()?, name);
    assert_eq!(
        lab.json("unload sawtooth")["algorithms"][0]["change"],
        "unloaded"
    );
    assert_eq!(default()?, before);
    assert!(!available()?.contains(&name));
    assert_eq!(pace(&new), 30e6);
    [old, new, kept]
        .into_iter()
        .try_for_each(|it| it.finish().map(drop))
}

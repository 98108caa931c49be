//! What changes the whole machine, and so runs only in a freshly booted guest.

use anyhow::Result;

use super::{UNIT, default, flow, sh, trickle};
use crate::support::Lab;

#[test]
#[ignore = "runs in a guest"]
fn the_boot_unit_sets_the_machines_default_and_puts_the_old_one_back() -> Result<()> {
    assert!(
        std::env::var_os("CCLAB_GUEST").is_some(),
        "not on a real machine"
    );
    let lab = Lab::new();
    let systemctl = |key: &str| {
        let line = UNIT
            .lines()
            .find_map(|line| line.strip_prefix(key))
            .expect(key);
        sh(
            &lab,
            &line
                .replace("/usr/bin/cclab", "$CCLAB")
                .replace("/etc/cclab/", ""),
        )
    };
    let before = default()?;
    lab.write(
        "config.toml",
        "format = 1\nload = ['cubic']\ndefault = 'bbr2'",
    );
    systemctl("ExecStart=")?;
    let transfer = trickle("127.0.0.1", None)?;
    assert_eq!(flow(&lab, &transfer)["algorithm"], "rs_bbr2");

    lab.write(
        "config.toml",
        "format = 1\nload = ['bbr2']\ndefault = 'cubic'",
    );
    systemctl("ExecReload=")?;
    assert_eq!(default()?, "rs_cubic");
    systemctl("ExecStop=")?;
    assert_eq!(default()?, before);
    assert!(
        !cclab::controller::available()?
            .iter()
            .any(|name| name.starts_with("rs_"))
    );
    transfer.finish().map(drop)
}

mod lockdown {
    use crate::support::Lab;

    #[test]
    #[ignore = "runs in a guest"]
    fn a_locked_down_kernel_loads_algorithms_and_says_why_it_lists_no_sockets() {
        assert!(std::env::var_os("CCLAB_GUEST").is_some());
        let lab = Lab::new();
        assert_eq!(lab.json("load cubic")["algorithms"][0]["change"], "loaded");
        let refusal = String::from_utf8(lab.expect(1, "flows").stderr).unwrap();
        assert!(refusal.contains("is locked down"), "{refusal}");
        let doctor = String::from_utf8(lab.expect(1, "doctor").stdout).unwrap();
        let status = |check: &str| {
            let line = doctor.lines().find(|line| line.starts_with(check));
            line.and_then(|line| line.split_whitespace().nth(1))
        };
        assert_eq!(status("struct_ops"), Some("ok"), "{doctor}");
        assert_eq!(status("lockdown"), Some("MISSING"), "{doctor}");
    }
}

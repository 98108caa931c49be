//! An artifact on a server: lasting loads, which change the whole host.

use super::FORMAT_1;
use crate::support::Lab;

#[test]
#[ignore = "runs in a guest"]
fn an_artifact_loads_by_flag_and_from_the_configuration() {
    let lab = Lab::new();
    lab.write("fixed.cclab", FORMAT_1);
    let change = |command: &str| lab.json(command)["algorithms"][0]["change"].clone();
    let setting =
        |name: &str| std::fs::read_to_string(format!("/proc/sys/net/ipv4/{name}")).unwrap();
    let before = setting("tcp_congestion_control");
    assert_eq!(change("load --crate fixed.cclab"), "loaded");
    assert!(setting("tcp_available_congestion_control").contains("rs_fixed"));
    assert_eq!(change("unload fixed"), "unloaded");

    lab.write(
        "c.toml",
        "default = 'fixed'\n[cca.fixed]\ncrate = 'fixed.cclab'\ntarget = '9ms'",
    );
    assert_eq!(change("load --config c.toml"), "loaded");
    assert_eq!(setting("tcp_congestion_control"), "rs_fixed\n");
    assert!(lab.text("status").contains("9ms"));
    // Stopping the service must work when the file is gone.
    std::fs::remove_file(lab.path("fixed.cclab")).unwrap();
    assert_eq!(change("unload --config c.toml"), "unloaded");
    assert_eq!(setting("tcp_congestion_control"), before);
}

//! `cclab predict`.

use crate::support::{Lab, number};

const SCENARIO: &str = r#"
duration = "4s"
warmup = "1s"

[[link]]
rate = "20Mbit"
delay = "10ms"

[[flow]]
cca = "reno"
count = 2
rtt = "30ms..40ms"
"#;

#[test]
fn each_model_prints_a_summary_and_linux_is_the_default() {
    let lab = Lab::with_scenario(SCENARIO);
    for (flag, model) in [
        ("", "linux"),
        ("--model Paper", "paper"),
        ("--model mwli", "mwli"),
    ] {
        let summary = lab.json(&format!("predict s.toml {flag}"));
        assert_eq!(summary["engine"], "fluid");
        assert_eq!(summary["model"], model);
        assert!(number(&summary["links"][0]["utilization"]) > 0.8, "{model}");
        assert_eq!(summary, lab.json(&format!("predict s.toml {flag}")));
    }
    assert!(lab.text("predict s.toml").contains("reno"));
}

#[test]
fn a_saved_prediction_has_its_step_and_plots_its_variables() {
    let lab = Lab::with_scenario(&SCENARIO.replace("reno", "bbr2"));
    let summary = lab.json("predict s.toml --model paper --step 40us -o out");
    assert!((number(&summary["details"]["step_s"]) - 40e-6).abs() < 1e-12);
    let variables = lab.read("out/variables.csv");
    for name in ["x_btl_bps", "w_hi_pkt", "m_crs", "q_pkt"] {
        assert!(variables.contains(name), "{name}");
    }
    assert!(lab.path("out/variables.png").exists());
    lab.refusal("predict s.toml -o out");
}

#[test]
fn what_cannot_be_predicted_is_refused_with_its_reason() {
    let lab = Lab::with_scenario(SCENARIO);
    lab.write("vegas.toml", SCENARIO.replace("reno", "kernel:vegas"));
    lab.write("late.toml", format!("{SCENARIO}start = \"1s\""));
    for (args, reason) in [
        ("s.toml --model best", "use linux, paper or mwli"),
        ("s.toml --step 10", "unit"),
        ("s.toml --step 0s", "above zero"),
        ("s.toml --step 1s", "too long"),
        ("vegas.toml", "no model of kernel:vegas"),
        ("late.toml --model paper", "`--model linux`"),
    ] {
        let message = lab.refusal(&format!("predict {args}"));
        assert!(message.contains(reason), "{args}: {message}");
    }
}

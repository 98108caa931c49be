// Runs a scenario on real sockets and on the simulator, and compares them. It needs root.

use cclab::{
    experiment::Experiment,
    lab::{Comparison, Engine, Simulator, Sockets},
    progress::Silent,
};

fn main() -> cclab::Result<()> {
    let experiment = Experiment::parse(
        r#"duration = "5s"
           link = { rate = "10Mbit", delay = "10ms" }
           flow = [{ cca = "bbr3" }, { cca = "cubic" }]"#,
    )?;
    let measured = Sockets::default().run(&experiment, &mut Silent)?;
    let simulated = Simulator::default().run(&experiment, &mut Silent)?;
    println!("{}", Comparison::of([measured, simulated]));
    Ok(())
}

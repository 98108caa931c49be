//! The benchmarks behind the figures in the docs: `cargo xtask bench [NAME...]`.
#![allow(unreachable_pub, reason = "a benchmark exports nothing")]

mod accuracy;
mod algorithms;
mod analyze;
mod crates;
mod fluid;
mod host;
mod maxmin;
mod sim;
mod testbed;

/// A benchmark's name, and the function that runs it and prints its figures.
type Bench = (&'static str, fn() -> anyhow::Result<()>);

const GROUPS: [&[Bench]; 9] = [
    crates::ALL,
    testbed::ALL,
    algorithms::ALL,
    host::ALL,
    fluid::ALL,
    sim::ALL,
    analyze::ALL,
    maxmin::ALL,
    accuracy::ALL,
];

fn main() -> anyhow::Result<()> {
    let benches = GROUPS.concat();
    let wanted: Vec<String> = std::env::args().skip(1).collect();
    if wanted.is_empty() {
        benches.iter().for_each(|(name, _)| println!("{name}"));
    }
    for name in wanted {
        let Some((_, run)) = benches.iter().find(|bench| bench.0 == name) else {
            anyhow::bail!("no benchmark is called `{name}`; run without a name for the list");
        };
        println!("== {name}");
        run()?;
    }
    Ok(())
}

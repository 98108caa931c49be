//! Loads an algorithm, sends data to itself with it, and prints the samples as they arrive.
//!
//! `cargo build --example stream && sudo target/debug/examples/stream bbr1`

use std::time::Duration;

use cclab::controller::{Access, Algorithm, Filter, Kernel, Sampler, now_ns};
use nix::sys::socket::{setsockopt, sockopt::TcpCongestion};
use tokio::{io, net::TcpListener, net::TcpStream};

#[tokio::main(flavor = "current_thread")]
async fn main() -> cclab::Result<()> {
    let name = std::env::args().nth(1).unwrap_or("bbr1".to_owned());
    // The algorithm stays in the kernel for as long as `loaded` lives.
    let loaded = Kernel::open()?.load_private(&Algorithm::built_in(&name)?, Access::Privileged)?;
    let mut sampler = Sampler::new(Duration::from_millis(100), Filter::default())?;
    sampler.watch(loaded.instance())?;

    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let mut sender = TcpStream::connect(listener.local_addr()?).await?;
    let (mut receiver, _) = listener.accept().await?;
    setsockopt(&sender, TcpCongestion, &loaded.name().into()).map_err(io::Error::from)?;
    tokio::spawn(async move { io::copy(&mut io::repeat(0), &mut sender).await });
    tokio::spawn(async move { io::copy(&mut receiver, &mut io::sink()).await });

    let start_ns = now_ns();
    while now_ns() - start_ns < 1_000_000_000 {
        for sample in sampler.next().await? {
            let state = sample.state(start_ns);
            println!(
                "{:.3} s  {}  {}  cwnd {} packets  RTT {:.0} us",
                state.time_s,
                sample.flow().local,
                state.phase.unwrap_or_default(),
                state.cwnd_pkt.unwrap_or_default(),
                state.rtt_s.unwrap_or_default() * 1e6,
            );
        }
    }
    println!("{} samples were dropped", sampler.dropped());
    Ok(())
}

//! `cclab serve`: Prometheus metrics over HTTP.

use std::{
    net::{Ipv4Addr, SocketAddr},
    sync::Arc,
    time::{Duration, Instant},
};

use anyhow::Context;
use cc_core::{Error, fail};
use cclab::controller::{Kernel, Surveyor, metrics};
use tokio::{
    io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader},
    net::{TcpListener, TcpStream},
    sync::{mpsc, oneshot},
    task::{AbortHandle, spawn},
};

use crate::output::Output;

/// Scrapes this close together share a survey, so that no client can keep the kernel busy.
const FRESH_FOR: Duration = Duration::from_secs(1);
/// Beyond this many clients the oldest is cut off, so idle ones cannot lock Prometheus out.
const MAX_CLIENTS: usize = 64;
const CLIENT_LIMIT: Duration = Duration::from_secs(10);
const REQUEST_LIMIT_BYTES: u64 = 16 << 10;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Where to listen; a port alone means loopback. Whoever can connect can read the metrics
    #[arg(long, value_name = "ADDRESS:PORT", default_value = "127.0.0.1:9745")]
    #[arg(value_parser = parse_address)]
    listen: SocketAddr,
}

/// The metrics, or why there are none.
type Page = Result<Arc<str>, String>;

pub(super) fn run(args: Args, output: Output) -> anyhow::Result<()> {
    let kernel = Kernel::open()?;
    let mut surveyor = Surveyor::new(&kernel)?;
    let mut latest: Option<(Instant, Page)> = None;
    let mut page = || {
        latest.take_if(|(made, _)| made.elapsed() >= FRESH_FOR);
        let make = || {
            let page = surveyor
                .survey()
                .map(|survey| metrics::render(&survey).into());
            let page = page.inspect_err(|error| log::warn!("{error}"));
            (Instant::now(), page.map_err(|error| error.to_string()))
        };
        latest.get_or_insert_with(make).1.clone()
    };
    super::block_on(async {
        let mut stop = std::pin::pin!(super::stop_request()?);
        let listener = TcpListener::bind(args.listen).await.with_context(|| {
            format!(
                "cannot listen on {}; choose another address with --listen",
                args.listen
            )
        })?;
        let url = format!("http://{}/metrics", listener.local_addr()?);
        output.print(&serde_json::json!({"url": url}), || {
            format!("serving {url}")
        })?;

        let (ask, mut asked) = mpsc::channel::<oneshot::Sender<Page>>(MAX_CLIENTS);
        let mut clients: Vec<AbortHandle> = Vec::new();
        loop {
            tokio::select! {
                () = &mut stop => return Ok(()),
                // A client that has left needs no answer.
                Some(reply) = asked.recv() => drop(reply.send(page())),
                accepted = listener.accept() => {
                    let Ok((stream, _)) = accepted else {
                        // Out of descriptors, most likely: give clients time to finish.
                        tokio::time::sleep(Duration::from_millis(100)).await;
                        continue;
                    };
                    clients.retain(|client| !client.is_finished());
                    if clients.len() == MAX_CLIENTS {
                        clients.remove(0).abort();
                    }
                    let answered = tokio::time::timeout(CLIENT_LIMIT, answer(stream, ask.clone()));
                    clients.push(spawn(answered).abort_handle());
                }
            }
        }
    })
}

/// Answers one request, and closes the connection.
async fn answer(
    mut stream: TcpStream,
    ask: mpsc::Sender<oneshot::Sender<Page>>,
) -> anyhow::Result<()> {
    let mut lines = BufReader::new((&mut stream).take(REQUEST_LIMIT_BYTES)).lines();
    let request = lines.next_line().await?.unwrap_or_default();
    while lines
        .next_line()
        .await?
        .is_some_and(|header| !header.is_empty())
    {}

    let mut words = request.split(' ');
    let (method, target) = (
        words.next().unwrap_or_default(),
        words.next().unwrap_or_default(),
    );
    let (status, body) = match (method, target.split('?').next()) {
        ("GET" | "HEAD", Some("/metrics")) => {
            let (reply, page) = oneshot::channel();
            ask.send(reply).await?;
            match page.await? {
                Ok(metrics) => ("200 OK", metrics),
                Err(error) => ("500 Internal Server Error", format!("{error}\n").into()),
            }
        }
        ("GET" | "HEAD", _) => ("404 Not Found", "The metrics are at /metrics.\n".into()),
        _ => ("405 Method Not Allowed", "Use GET.\n".into()),
    };
    let response = format!(
        "HTTP/1.1 {status}\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n\
         Content-Length: {}\r\nAllow: GET, HEAD\r\nConnection: close\r\n\r\n{}",
        body.len(),
        if method == "HEAD" { "" } else { &body },
    );
    Ok(stream.write_all(response.as_bytes()).await?)
}

fn parse_address(text: &str) -> Result<SocketAddr, Error> {
    let port = text.trim_start_matches("localhost:").parse();
    match port
        .map(|port: u16| (Ipv4Addr::LOCALHOST, port).into())
        .or_else(|_| text.parse())
    {
        Ok(address) => Ok(address),
        Err(_) => fail!(
            Invalid,
            "write a port, or an address with one: 127.0.0.1:9745, [::]:9745"
        ),
    }
}

//! Writes a flow's data in the client's place, on the connection that the client opened.

use std::{
    io,
    sync::mpsc::{self, RecvTimeoutError},
    time::{Duration, Instant},
};

use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};

use super::Load;
use crate::sys::Socket;

/// How soon a thread that waits for room in its socket notices that it is no longer wanted.
const LONGEST_WAIT_MS: u16 = 100;

/// A thread that ends with the flow's last byte, or when this is dropped.
#[derive(Debug)]
pub(super) struct Writer {
    _wanted: mpsc::Sender<()>,
    failure: UnboundedReceiver<io::Error>,
}

impl Writer {
    pub(super) fn start(socket: Socket, load: Load) -> io::Result<Self> {
        let (_wanted, dismissal) = mpsc::channel();
        let (report, failure) = unbounded_channel();
        let thread = std::thread::Builder::new().name("writer".into());
        thread.spawn(move || write(&socket, load, &dismissal).map_err(|e| report.send(e)))?;
        Ok(Self { _wanted, failure })
    }

    /// Waits for a write to fail. `None` means that all of them succeeded.
    pub(super) async fn failure(&mut self) -> Option<io::Error> {
        self.failure.recv().await
    }
}

/// Like iperf3, it catches up after the socket has held it back.
fn write(socket: &Socket, load: Load, dismissal: &mpsc::Receiver<()>) -> io::Result<()> {
    let block = vec![0; load.block_bytes as usize];
    let (start, mut written_bytes) = (Instant::now(), 0);
    while let Some(due_s) = load.due_s(written_bytes) {
        let due = Duration::try_from_secs_f64(due_s).unwrap_or(Duration::MAX);
        let wait = due.saturating_sub(start.elapsed());
        if dismissal.recv_timeout(wait) != Err(RecvTimeoutError::Timeout) {
            break;
        }
        let left_bytes = load.size_bytes.unwrap_or(u64::MAX) - written_bytes;
        // After a short write, the next one ends on a packet's boundary again.
        let bytes = left_bytes.min(load.block_bytes - written_bytes % load.block_bytes);
        written_bytes += socket.send(&block[..bytes as usize], LONGEST_WAIT_MS)? as u64;
    }
    Ok(())
}

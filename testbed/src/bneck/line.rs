//! One direction of a connection between two agents: a stream socket behind a delay line.

use std::{collections::HashSet, io, time::Duration};

use cc_core::experiment::Schedule;
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt},
    sync::mpsc,
    time::{Instant, sleep_until},
};

use super::frame::{Bytes, Frame};
use crate::Clock;

/// The end at which an agent sends.
#[derive(Clone, Debug)]
pub(super) struct Line {
    clock: Clock,
    delay_s: Schedule,
    queue: mpsc::UnboundedSender<(Instant, Frame)>,
}

impl Line {
    /// A line, and the task that writes each of its frames to `socket` once its delay is over.
    pub(super) fn new(
        clock: Clock,
        delay_s: Schedule,
        mut socket: impl AsyncWrite + Unpin,
        mut written: impl FnMut(),
    ) -> (Self, impl Future<Output = io::Result<()>>) {
        let (queue, mut waiting) = mpsc::unbounded_channel::<(Instant, Frame)>();
        let write = async move {
            while let Some((due, frame)) = waiting.recv().await {
                // A timer would round a delay of zero up to its next millisecond.
                if due > Instant::now() {
                    sleep_until(due).await;
                }
                socket.write_all(&frame.encode()).await?;
                written();
            }
            Ok(())
        };
        (
            Self {
                clock,
                delay_s,
                queue,
            },
            write,
        )
    }

    pub(super) fn send(&self, frame: Frame) {
        let delay = Duration::from_secs_f64(self.delay_s.at(self.clock.now_s()));
        // If the writer has gone, it has failed, and its error is about to end all agents.
        let _ = self.queue.send((Instant::now() + delay, frame));
    }
}

/// What may arrive on a connection.
#[derive(Clone, Debug)]
pub(super) struct Expected {
    pub(super) sessions: HashSet<u32>,
    pub(super) upstream: bool,
}

/// Hands on each frame from `socket`, until it closes or brings anything else.
pub(super) async fn read(
    mut socket: impl AsyncRead + Unpin,
    expected: Expected,
    mut deliver: impl FnMut(Frame),
) -> io::Result<()> {
    let refused = |why: String| {
        let message = format!("an agent refused a message: {why}");
        io::Error::new(io::ErrorKind::InvalidData, message)
    };
    let mut bytes = Bytes::default();
    loop {
        socket.read_exact(&mut bytes).await.map_err(|error| {
            io::Error::new(
                error.kind(),
                format!("an agent lost its neighbour: {error}"),
            )
        })?;
        let frame = Frame::decode(bytes).map_err(|why| refused(why.to_string()))?;
        if !expected.sessions.contains(&frame.session) {
            return Err(refused(format!(
                "session {} does not pass here",
                frame.session
            )));
        } else if frame.packet.is_upstream() != expected.upstream {
            return Err(refused("it travels the wrong way".to_owned()));
        }
        deliver(frame);
    }
}

#[cfg(test)]
mod tests {
    use cc_model::bneck::protocol::Packet;

    use super::*;

    #[tokio::test]
    async fn reading_ends_at_the_first_fault() {
        let frame = |session, packet| Frame { session, packet }.encode();
        let good = frame(1, Packet::Leave);
        for (bad, reason) in [
            (&good[..7], "lost its neighbour"),
            (b"GET / HTTP/1.1\r\nHost: x", "not a B-Neck message"),
            (&frame(2, Packet::Leave), "session 2"),
            (&frame(1, Packet::Update), "wrong way"),
        ] {
            let expected = Expected {
                sessions: [1].into(),
                upstream: false,
            };
            let (stream, mut delivered) = ([&good, bad].concat(), 0);
            let error = read(&stream[..], expected, |_| delivered += 1)
                .await
                .unwrap_err();
            assert!(
                error.to_string().contains(reason) && delivered == 1,
                "{error}"
            );
        }
    }
}

//! TCP as Linux 6.18 runs it with its default settings, counted in packets.
//!
//! The network never reorders and the buffers at both ends never fill, so nothing here adapts to
//! reordering or to the receiver's window.

mod input;
mod output;
mod rate;
mod receiver;
mod recovery;
mod rtt;
mod scoreboard;
mod sender;
mod state;
mod timer;

pub(super) use receiver::Receiver;
pub(super) use sender::Sender;

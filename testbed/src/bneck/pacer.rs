//! How an agent reaches a flow.

use std::{io, time::Duration};

/// Sets the rate of one flow's socket.
pub trait Pacer: Send {
    /// Unless this is called again within `lease`, the flow must fall back to congestion control
    /// of its own.
    fn pace(&mut self, payload_bytes_per_s: u64, lease: Duration) -> io::Result<()>;
}

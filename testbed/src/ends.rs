//! Where a flow runs.

use std::net::IpAddr;

use crate::sys::Namespace;

/// The two hosts of a flow.
#[derive(Clone, Debug)]
pub(crate) struct Ends {
    pub sender: Namespace,
    pub receiver: Namespace,
    pub from: IpAddr,
    pub to: IpAddr,
    /// How long iperf3's control connection takes from the receiver to the sender.
    pub control_delay_s: f64,
}

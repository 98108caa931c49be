//! How a paper is reproduced.

use crate::lab::sockets::Sockets;

/// How a paper is reproduced. By default: in full, without root, keeping the finished runs.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Make only a few, shortened runs. They show that the experiments work, and give no verdicts.
    pub quick: bool,
    /// Also run a representative part on these real sockets.
    pub sockets: Option<Sockets>,
    /// Make the finished runs again.
    pub force: bool,
}

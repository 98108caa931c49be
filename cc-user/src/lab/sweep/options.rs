//! How a sweep is carried out.

use std::{num::NonZeroUsize, sync::Arc};

use cc_core::algorithm::Registry;
use cc_model::sweep::Shard;

use crate::lab::{engine::Engine, sockets::Sockets};

/// How a sweep is carried out.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Each runs every scenario. Of several with one name, the first counts.
    pub engines: Vec<Arc<dyn Engine>>,
    /// The algorithms that a sweep's file may name.
    pub registry: Registry,
    /// Make only this part of the runs, for [`merge`](super::merge) to gather.
    pub shard: Option<Shard>,
    /// The most runs at once. Without it, one a core, or as many real networks as stay valid.
    pub jobs: Option<NonZeroUsize>,
    /// Discard the finished runs, and start again.
    pub force: bool,
    /// The most times that a real-time run is taken while it is invalid.
    pub attempts: u32,
}

impl Options {
    /// The whole sweep on `engines`, keeping the runs that are finished.
    pub fn on(engines: Vec<Arc<dyn Engine>>) -> Self {
        Self {
            engines,
            registry: Registry::default(),
            shard: None,
            jobs: None,
            force: false,
            attempts: Sockets::default().attempts,
        }
    }
}

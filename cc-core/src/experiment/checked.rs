//! An experiment that is known to make sense.

use std::{ops::Deref, sync::Arc};

use super::{check, spec::Spec};
use crate::Result;

/// A network and its flows, with every default, count and range resolved. Every engine reads one.
///
/// It can only be made by checking a [`Spec`], whose fields it shows but does not let change. So
/// an engine may index links by a flow's path, or take headers off the packet size, unchecked.
/// Cloning one is cheap.
///
/// ```
/// use cc_core::experiment::Experiment;
///
/// let text = "link = { rate = '10Mbit', delay = '10ms' }\nflow = { cca = 'bbr3' }";
/// let experiment = Experiment::parse(text)?;
/// let lossy = experiment.edit(|spec| spec.links[0].loss.share = 0.01)?;
/// assert_eq!(lossy.flows[0].rtt_s, 0.02);
/// assert!(experiment.edit(|spec| spec.flows[0].path.push(7)).is_err());
/// # Ok::<(), cc_core::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Experiment(Arc<Spec>);

impl Deref for Experiment {
    type Target = Spec;

    #[inline]
    fn deref(&self) -> &Spec {
        &self.0
    }
}

impl Experiment {
    /// Checks `spec`. The error names the link or flow, and the key.
    pub fn new(spec: Spec) -> Result<Self> {
        check::spec(&spec)?;
        Ok(Self::trusting(spec))
    }

    /// For a change that cannot make a sound experiment unsound.
    pub(crate) fn trusting(spec: Spec) -> Self {
        Self(Arc::new(spec))
    }

    /// A copy with `change` made to it, and checked again.
    pub fn edit(&self, change: impl FnOnce(&mut Spec)) -> Result<Self> {
        let mut spec = Spec::clone(self);
        change(&mut spec);
        Self::new(spec)
    }

    /// Run number `index`, from 0, of those that `repeat` asks for. They have consecutive seeds.
    #[must_use]
    pub fn repetition(&self, index: u32) -> Self {
        Self::trusting(Spec {
            seed: self.seed.wrapping_add(index.into()),
            repeat: 1,
            ..Spec::clone(self)
        })
    }

    /// The same experiment with another seed.
    #[must_use]
    pub fn with_seed(&self, seed: u64) -> Self {
        Self::trusting(Spec {
            seed,
            ..Spec::clone(self)
        })
    }
}

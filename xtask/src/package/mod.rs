//! What users install: the release archive and the .deb.

mod archive;
mod deb;
mod dist;

pub(crate) use archive::{archive, check_installs};
pub(crate) use deb::{check_deb, deb};

//! Where an algorithm's programs are: in the embedded object, or in its package's.

use std::sync::Arc;

use cc_common::Hooks;
use cc_core::algorithm::Algorithm;

use super::{
    error::{Error, Result},
    manifest::Manifest,
    object::Object,
};

/// What the names of the programs in a package's object start with.
pub(super) const PACKAGE_PREFIX: &str = "user";

/// An algorithm, and the object to load it from.
pub(super) struct Programs<'a> {
    pub algorithm: &'a Algorithm,
    pub hooks: Hooks,
    embedded: &'a Object,
    /// The package's object, parsed and as it came.
    packaged: Option<(Object, Arc<[u8]>)>,
}

impl<'a> Programs<'a> {
    /// This may build the package, and so take long.
    pub(super) fn of(algorithm: &'a Algorithm, embedded: &'a Object) -> Result<Self> {
        // Sharing a built-in one's name must not get it that one's programs.
        let has_programs = algorithm.is_built_in() || algorithm.package().is_some();
        let Some(hooks) = algorithm.hooks().filter(|_| has_programs) else {
            return Err(Error::NoPrograms(algorithm.name().to_owned()));
        };
        let packaged = match algorithm.package().filter(|_| !algorithm.is_built_in()) {
            Some(package) => {
                let elf = package
                    .object()
                    .map_err(|error| Error::Package(error.into()))?;
                Some((Object::parse(&elf)?, elf))
            }
            None => None,
        };
        Ok(Self {
            algorithm,
            hooks,
            embedded,
            packaged,
        })
    }

    /// The object, and the prefix of the algorithm's programs in it.
    pub(super) fn object(&self) -> (&Object, &str) {
        match &self.packaged {
            Some((object, _)) => (object, PACKAGE_PREFIX),
            None => (self.embedded, self.algorithm.name()),
        }
    }

    /// The object's bytes, if a later process would not have them.
    pub(super) fn to_keep(&self) -> Option<&[u8]> {
        self.packaged.as_ref().map(|(_, elf)| &**elf)
    }

    pub(super) fn manifest(&self, private: bool) -> Manifest {
        let (algorithm, build) = (self.algorithm, &self.object().0.build);
        Manifest::new(algorithm.name(), Some(algorithm), build, private)
    }
}

//! From a crate's folder to an algorithm that every engine runs.

use std::{
    collections::{HashMap, hash_map::Entry},
    path::{Path, PathBuf},
    sync::{Arc, Mutex, OnceLock, PoisonError},
};

use cc_core::{
    Doing, Result,
    algorithm::{Algorithm, CrateLoader, Package, Registry},
    error, fail,
};

use super::{
    account::Account,
    artifact::Artifact,
    description::Description,
    kit,
    library::Library,
    loops, panics,
    source::Source,
    workspace::{self, FOLDER_MARK, Product},
};

/// The built-in algorithms, and any crate that a file names.
pub fn registry() -> Registry {
    Registry::default().with_crates(Arc::new(Builder::default()))
}

/// Builds crates and reads artifacts. It reads each path once, so that a sweep never mixes two
/// versions of a crate; a new builder sees the edits.
#[derive(Debug, Default)]
pub struct Builder(Mutex<HashMap<PathBuf, Algorithm>>);

impl Builder {
    /// Builds the crate in `folder` for the kernel.
    pub fn artifact(folder: &Path) -> Result<Artifact> {
        let (built, _, description) = Crate::open(&resolve(folder)?)?;
        Ok(Artifact::new(
            description,
            built.source.hash.clone(),
            built.object()?,
        ))
    }
}

impl CrateLoader for Builder {
    /// The build for the kernel waits until something asks for the [`Package::object`].
    fn load(&self, path: &Path) -> Result<Algorithm> {
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let place = match known.entry(resolve(path)?) {
            Entry::Occupied(loaded) => return Ok(loaded.get().clone()),
            Entry::Vacant(place) => place,
        };
        let path = place.key();
        let algorithm = if path.is_dir() {
            let (built, library, description) = Crate::open(path)?;
            let hash = built.source.hash.clone();
            description.algorithm(&hash, Arc::new(built), Some(library))?
        } else {
            Artifact::read(path)?.algorithm(path)?
        };
        Ok(place.insert(algorithm).clone())
    }
}

fn resolve(path: &Path) -> Result<PathBuf> {
    let resolved = path.canonicalize();
    resolved.map_err(|cause| error!(Invalid, "cannot read {}: {cause}", path.display()))
}

#[derive(Debug)]
struct Crate {
    source: Source,
    object: OnceLock<Result<Arc<[u8]>>>,
}

impl Crate {
    fn open(folder: &Path) -> Result<(Self, Library, Description)> {
        let source = Source::read(folder)?;
        Account::of_caller().acting(|| kit::refresh(&source));
        let library = Library::open(&workspace::build(&source, Product::Library)?, folder)?;
        let description = serde_json::from_str::<Description>(&library.describe());
        let description = description.doing("read the algorithm's description")?;
        description
            .check()
            .map_err(|error| error.at(folder.display()))?;
        library.check_default()?;
        Ok((
            Self {
                source,
                object: OnceLock::new(),
            },
            library,
            description,
        ))
    }

    fn build_object(&self) -> Result<Arc<[u8]>> {
        let file = workspace::build(&self.source, Product::Object)?;
        let object = std::fs::read(&file).doing(format_args!("read {}", file.display()))?;
        let folder = self.source.folder.display().to_string();
        let places = panics::places(&object).into_iter();
        let places =
            places.map(|(file, line)| format!("{}:{line}", file.replace(FOLDER_MARK, &folder)));
        let places = Vec::from_iter(places).join(", ");
        if !places.is_empty() {
            fail!(
                Invalid,
                "the code can panic at {places}, which the kernel does not allow";
                "divide with `checked_div` or by `x.max(1)`, index with constants, and drop \
                 `unwrap`, `assert` and `clamp` with bounds that vary"
            );
        }
        if let Some(place) = loops::places(&object).first() {
            let error = error!(
                Invalid,
                "the kernel does not allow a loop without a small bound";
                "bound it by a constant of at most 64, as in `0..n.min(16)`"
            );
            return Err(error.at(place).at(folder));
        }
        Ok(object.into())
    }
}

impl Package for Crate {
    fn path(&self) -> &Path {
        &self.source.folder
    }

    fn object(&self) -> Result<Arc<[u8]>> {
        self.object.get_or_init(|| self.build_object()).clone()
    }
}

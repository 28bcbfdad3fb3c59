//! Finds the specs that a user names: the built-in ones, files, and those in the user's folder.

use crate::delivery::{Spec, SpecError, SpecFile};
use std::path::{Path, PathBuf};

/// A spec file that cannot be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{path}: {cause}")]
#[non_exhaustive]
pub struct BrokenSpec {
    /// The file.
    pub path: PathBuf,
    /// What is wrong with it.
    pub cause: SpecError,
}

/// Why a name gives no spec.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum LookupError {
    /// Nothing has this name.
    #[error("{name}: no such spec or file; the built-in specs are {}{}", Spec::names(), not_read(.broken))]
    Unknown {
        /// The name that was asked for.
        name: PathBuf,
        /// The files in the user's folder that cannot be read. One of them may have the name.
        broken: Vec<BrokenSpec>,
    },
    /// The file of that name is broken.
    #[error(transparent)]
    Broken(#[from] BrokenSpec),
    /// Two of the specs that were asked for have this name, so a report could not tell them apart.
    #[error("two different specs are called {0}")]
    SameName(String),
}

fn not_read(broken: &[BrokenSpec]) -> String {
    broken.iter().map(|spec| format!("; this spec cannot be read: {spec}")).collect()
}

/// The specs that a list of names stands for.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Chosen {
    /// The specs, in order. None comes twice.
    pub specs: Vec<Spec>,
    /// The files in the user's folder that `all` had to leave out.
    pub broken: Vec<BrokenSpec>,
}

/// The built-in specs and then the user's, with the user's files that cannot be read.
pub(crate) fn all_files() -> (Vec<SpecFile>, Vec<BrokenSpec>) {
    let (mut files, mut broken) = (SpecFile::built_in().to_vec(), Vec::new());
    for path in SpecFile::paths_of_user() {
        match read(&path) {
            Ok(file) => files.push(file),
            Err(error) => broken.push(error),
        }
    }
    (files, broken)
}

fn read(path: &Path) -> Result<SpecFile, BrokenSpec> {
    SpecFile::read(path).map_err(|cause| BrokenSpec { path: path.into(), cause })
}

pub(crate) fn find_file(name: &Path) -> Result<SpecFile, LookupError> {
    let is_named = |file: &SpecFile| name.to_str().is_some_and(|name| file.spec.name.eq_ignore_ascii_case(name));
    if let Some(file) = SpecFile::built_in().iter().find(|file| is_named(file)) {
        return Ok(file.clone());
    }
    let in_user_folder = SpecFile::folder().join(name).with_added_extension("toml");
    match [name, &in_user_folder].into_iter().find(|path| path.exists() && !path.is_dir()) {
        Some(path) => Ok(read(path)?),
        None => {
            let (files, broken) = all_files();
            files.into_iter().find(is_named).ok_or_else(|| LookupError::Unknown { name: name.into(), broken })
        }
    }
}

/// A built-in spec by its name, or else a spec file by its path, or one in the user's folder by its name.
pub fn find(name: impl AsRef<Path>) -> Result<Spec, LookupError> {
    find_file(name.as_ref()).map(|file| file.spec)
}

/// The built-in specs, and those in the user's folder. One whose name is taken gets `(own)` after it.
pub fn all() -> Chosen {
    let ((files, broken), mut specs) = (all_files(), Vec::<Spec>::new());
    for SpecFile { mut spec, .. } in files {
        while specs.iter().any(|earlier| earlier.name == spec.name) {
            spec.name += " (own)";
        }
        specs.push(spec);
    }
    Chosen { specs, broken }
}

/// The specs of several names, each as for [`find`]. The name `all` stands for [`all`].
pub fn choose(names: &[impl AsRef<Path>]) -> Result<Chosen, LookupError> {
    let mut chosen = Chosen::default();
    for name in names.iter().map(AsRef::as_ref) {
        let specs = if name.as_os_str().eq_ignore_ascii_case("all") {
            let all = all();
            chosen.broken = all.broken;
            all.specs
        } else {
            vec![find(name)?]
        };
        for spec in specs {
            match chosen.specs.iter().find(|earlier| earlier.name == spec.name) {
                Some(earlier) if *earlier != spec => return Err(LookupError::SameName(spec.name.into())),
                Some(_) => {}
                None => chosen.specs.push(spec),
            }
        }
    }
    Ok(chosen)
}

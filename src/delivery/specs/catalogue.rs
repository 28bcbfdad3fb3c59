//! Finds specs: the built-in ones, and those in the user's folder.

use super::built_in::FILES;
use super::file::SpecFile;
use super::limits::Spec;
use std::path::PathBuf;
use std::sync::LazyLock;

/// The built-in specs. A file that does not parse would be left out, so a test checks that all do.
static BUILT_IN: LazyLock<Vec<SpecFile>> = LazyLock::new(|| {
    FILES.iter().filter_map(|(name, text)| SpecFile::parse(text.as_bytes(), name, None).ok()).collect()
});

/// A name that is not that of a built-in spec.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("no spec is called \"{0}\"; the built-in specs are {names}", names = Spec::names())]
pub struct UnknownSpec(String);

/// A built-in spec, by its name in any letter case.
impl std::str::FromStr for Spec {
    type Err = UnknownSpec;

    fn from_str(name: &str) -> Result<Spec, UnknownSpec> {
        Spec::named(name).cloned().ok_or_else(|| UnknownSpec(name.into()))
    }
}

impl Spec {
    /// The specs that come with Evenkeel. Their figures are from secondary sources: confirm them against the contract.
    pub fn built_in() -> impl Iterator<Item = &'static Spec> {
        BUILT_IN.iter().map(|file| &file.spec)
    }

    pub(crate) fn names() -> String {
        Vec::from_iter(Spec::built_in().map(|spec| &*spec.name)).join(", ")
    }

    /// A built-in spec, by its name in any letter case.
    pub fn named(name: &str) -> Option<&'static Spec> {
        Spec::built_in().find(|spec| spec.name.eq_ignore_ascii_case(name))
    }
}

#[cfg_attr(not(any(feature = "files", feature = "plugin")), allow(dead_code))]
impl SpecFile {
    pub fn built_in() -> &'static [SpecFile] {
        &BUILT_IN
    }

    /// The folder in which users keep their own specs.
    pub fn folder() -> PathBuf {
        crate::delivery::user_folder::user_folder("EVENKEEL_SPEC_DIR", "Evenkeel Specs")
    }

    /// The TOML files in that folder, in order of name.
    pub fn paths_of_user() -> Vec<PathBuf> {
        let is_spec = |path: &PathBuf| {
            let is_hidden = path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
            path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("toml")) && !is_hidden && path.is_file()
        };
        let mut paths = Vec::from_iter(
            SpecFile::folder().read_dir().into_iter().flatten().flatten().map(|entry| entry.path()).filter(is_spec),
        );
        paths.sort();
        paths
    }
}

//! Where the user's specs and reports are.

use std::path::PathBuf;

/// The folder that an environment variable names, or else the one of this name in the user's documents.
///
/// This looks at the disk, which on macOS can wait for the user to answer a prompt.
pub(crate) fn user_folder(variable: &str, name: &str) -> PathBuf {
    let named = std::env::var_os(variable).filter(|folder| !folder.is_empty());
    named.map_or_else(|| choose(dirs::document_dir(), std::env::home_dir(), name), PathBuf::from)
}

/// OneDrive and translated desktops move `documents`. A folder that is already in one of the other places stays in use.
fn choose(documents: Option<PathBuf>, home: Option<PathBuf>, name: &str) -> PathBuf {
    let home = home.unwrap_or_else(std::env::temp_dir);
    let places = Vec::from_iter(documents.into_iter().chain([home.join("Documents"), home.clone()]));
    let in_use = places.iter().find(|place| place.join(name).is_dir());
    in_use.or_else(|| places.iter().find(|place| place.is_dir())).unwrap_or(&home).join(name)
}

#[cfg(all(test, feature = "files"))]
mod tests {
    use super::*;

    #[test]
    fn the_systems_documents_are_used_unless_an_older_folder_is_elsewhere() {
        let home = tempfile::tempdir().unwrap();
        let [moved, plain] = ["OneDrive/Dokumente", "Documents"].map(|folder| home.path().join(folder));
        let chosen = || choose(Some(moved.clone()), Some(home.path().into()), "Specs");
        assert_eq!(chosen(), home.path().join("Specs"));
        [&moved, &plain].into_iter().for_each(|folder| std::fs::create_dir_all(folder).unwrap());
        assert_eq!(chosen(), moved.join("Specs"));
        std::fs::create_dir(plain.join("Specs")).unwrap();
        assert_eq!(chosen(), plain.join("Specs"));
    }
}

//! What the packages of every system hold, gathered in one folder.

use super::target::Target;
use anyhow::{Context, Result};
use std::path::{Path, PathBuf};
use std::process::Command;
use xtask::bundle::{Built, Bundle, Format, VERSION};
use xtask::shell::{copy, output, run, workspace, write};

pub const NOTICES: &str = "THIRD-PARTY-NOTICES.txt";
const PROJECT_DOCUMENTS: [&str; 4] = ["README.md", "LICENSE-MIT", "LICENSE-APACHE", "docs"];

/// Each shell, and where under `share` it looks for completions.
const COMPLETIONS: [(&str, &str); 3] = [
    ("bash", "bash-completion/completions/evenkeel"),
    ("fish", "fish/vendor_completions.d/evenkeel.fish"),
    ("zsh", "zsh/site-functions/_evenkeel"),
];

/// A file of `xtask/packaging`.
pub fn packaging(file: &str) -> PathBuf {
    // NSIS on Windows needs its own separator throughout a path.
    file.split('/').fold(workspace().join("xtask").join("packaging"), |path, part| path.join(part))
}

/// The bundles, `bin` with the command line, and the documents, as an archive holds them.
pub struct Contents {
    /// Where packages are put together. `folder` is in it.
    pub staging: PathBuf,
    /// The folder's name, with which each package's name begins.
    pub name: String,
    pub folder: PathBuf,
    pub program: PathBuf,
}

impl Contents {
    pub fn gather(built: &Built, notices: &str, target: &Target, staging: &Path) -> Result<Contents> {
        let name = format!("evenkeel-{VERSION}-{}", target.label());
        let folder = staging.join(&name);
        let program = folder.join("bin").join(target.program_name());
        copy(built.program.as_ref().context("cargo has built no command line")?, &program)?;
        for bundle in Bundle::all() {
            copy(&built.bundles.join(bundle.file_name()), &folder.join(bundle.file_name()))?;
        }
        for document in PROJECT_DOCUMENTS {
            copy(&workspace().join(document), &folder.join(document))?;
        }
        write(&folder.join(NOTICES), notices)?;
        Ok(Contents { staging: staging.into(), name, folder, program })
    }

    /// Where to write the package whose name has this ending.
    pub fn package(&self, ending: &str) -> PathBuf {
        self.staging.join(format!("{}{ending}", self.name))
    }

    /// Adds `share`, with man pages and completions. The command line writes them, so it has to run on this machine.
    pub fn add_manuals(&self) -> Result<()> {
        let share = self.folder.join("share");
        for (shell, file) in COMPLETIONS {
            write(&share.join(file), &output(Command::new(&self.program).args(["completions", shell]))?)?;
        }
        run(Command::new(&self.program).arg("man").arg(share.join("man/man1")))
    }

    pub fn copy_bundles(&self, vst3_folder: &Path, clap_folder: &Path) -> Result<()> {
        Bundle::all().iter().try_for_each(|bundle| {
            let folder = if bundle.format == Format::Vst3 { vst3_folder } else { clap_folder };
            copy(&self.folder.join(bundle.file_name()), &folder.join(bundle.file_name()))
        })
    }

    /// Copies the command line, its manuals and the documents to `bin` and `share` in a folder such as `/usr`.
    pub fn copy_to_prefix(&self, prefix: &Path) -> Result<()> {
        ["bin", "share"].iter().try_for_each(|part| copy(&self.folder.join(part), &prefix.join(part)))?;
        let mut documents = PROJECT_DOCUMENTS.iter().chain([&NOTICES]);
        documents.try_for_each(|name| copy(&self.folder.join(name), &prefix.join("share/doc/evenkeel").join(name)))
    }
}

/// Lets every user read what will be installed, whatever the packer's umask is.
pub fn make_readable(folder: &Path) -> Result<()> {
    run(Command::new("chmod").args(["-R", "u=rwX,go=rX"]).arg(folder))
}

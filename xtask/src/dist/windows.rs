//! The installer and the zip for Windows.
//!
//! They hold no man pages or completions, so the command line need not run on the machine that packs it.

use super::contents::{Contents, packaging};
use super::tools::{MAKENSIS, ZIP};
use anyhow::{Result, ensure};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use xtask::bundle::VERSION;
use xtask::shell::run;

pub fn check_setup() -> Result<()> {
    MAKENSIS.find()?;
    zip_command().map(drop)
}

pub fn pack(contents: &Contents) -> Result<Vec<PathBuf>> {
    check_c_runtime_is_linked_in(&contents.program)?;
    let (installer, zip) = (contents.package("-setup.exe"), contents.package(".zip"));
    // A file's version is numbers alone, so a pre-release loses its suffix there.
    let numbers = VERSION.split(['-', '+']).next().unwrap_or(VERSION);
    run(MAKENSIS
        .command()?
        .args(["-V2", "-WX", "-INPUTCHARSET", "UTF8"])
        .args([format!("-DVERSION={VERSION}"), format!("-DFILE_VERSION={numbers}.0")])
        .arg(format!("-DCONTENTS={}", contents.folder.display()))
        .arg(format!("-DINSTALLER={}", installer.display()))
        .arg(packaging("windows/installer.nsi")))?;
    run(zip_command()?.arg(&zip).arg(&contents.name).current_dir(&contents.staging))?;
    Ok(vec![installer, zip])
}

/// A command that takes the name of a zip, and then a folder to put in it.
fn zip_command() -> Result<Command> {
    // Windows has no zip, but its tar writes one.
    let (mut command, options) = if cfg!(windows) { (Command::new("tar"), "-acf") } else { (ZIP.command()?, "-qrX") };
    command.arg(options);
    Ok(command)
}

/// `RUSTFLAGS` silently replaces the flags of `.cargo/config.toml`, and the result still runs where it was built.
fn check_c_runtime_is_linked_in(program: &Path) -> Result<()> {
    let runtime = b"VCRUNTIME140.dll";
    ensure!(
        !fs::read(program)?.windows(runtime.len()).any(|bytes| bytes == runtime),
        "this build needs VCRUNTIME140.dll. Unset RUSTFLAGS, or add `-C target-feature=+crt-static` to it"
    );
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_program_that_imports_the_visual_cpp_runtime_is_refused() {
        let program = tempfile::NamedTempFile::new().unwrap();
        for (imports, is_accepted) in [("KERNEL32.dll\0", true), ("KERNEL32.dll\0VCRUNTIME140.dll\0", false)] {
            fs::write(&program, imports).unwrap();
            assert_eq!(check_c_runtime_is_linked_in(program.path()).is_ok(), is_accepted);
        }
    }
}

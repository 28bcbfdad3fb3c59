//! Lists the SHA-256 of packages, in the form that `sha256sum --check` reads.

use anyhow::{Context, Result};
use std::env::consts::OS;
use std::path::{Path, PathBuf};
use std::process::Command;
use xtask::shell::{output, write};

const SHA256_HEX_DIGITS: usize = 64;

pub fn write_list(packages: &[PathBuf], list: &Path) -> Result<()> {
    let line = |package: &PathBuf| {
        Ok(format!("{}  {}\n", sha256(package)?, package.file_name().unwrap_or_default().display()))
    };
    write(list, &packages.iter().map(line).collect::<Result<String>>()?)
}

/// Asks the program that comes with this system.
fn sha256(file: &Path) -> Result<String> {
    let printed = match OS {
        "windows" => output(Command::new("certutil").arg("-hashfile").arg(file).arg("SHA256")),
        "macos" => output(Command::new("shasum").args(["-a", "256"]).arg(file)),
        _ => output(Command::new("sha256sum").arg(file)),
    }?;
    let digest = printed.split(|letter: char| !letter.is_ascii_hexdigit()).find(|run| run.len() == SHA256_HEX_DIGITS);
    digest.map(str::to_lowercase).with_context(|| format!("there is no checksum in \"{printed}\""))
}

//! Makes the packages of a release, for one system at a time. docs/internals/releasing.md describes them.

mod checksums;
mod contents;
mod crates;
mod credits;
mod linux;
mod macos;
mod notices;
mod target;
mod tools;
mod windows;

use anyhow::{Context, Result, bail};
use contents::Contents;
use std::fs;
use std::path::{Path, PathBuf};
use target::{System, Target};
use xtask::bundle::{self, Architectures, Built};
use xtask::shell::{copy, remove, target_folder};

#[derive(Default)]
pub struct Options {
    triple: Option<String>,
    /// The folder of a library and a command line to pack, in place of a build.
    built: Option<PathBuf>,
}

impl Options {
    pub fn parse(words: &[&str]) -> Result<Options> {
        let mut options = Options::default();
        let mut words = words.iter().copied();
        while let Some(word) = words.next() {
            match word.split_once('=').or_else(|| Some((word, words.next()?))) {
                Some(("--target", triple)) => options.triple = Some(triple.into()),
                Some(("--built", folder)) => options.built = Some(folder.into()),
                _ => bail!("cannot use \"{word}\": dist takes --target TRIPLE and --built FOLDER"),
            }
        }
        Ok(options)
    }
}

pub fn dist(options: &Options) -> Result<()> {
    let target = Target::new(options.triple.as_deref())?;
    // Whatever can fail without the build comes before it, since the build takes minutes.
    match target.system {
        System::Linux => linux::check_setup(&target)?,
        System::MacOs => macos::check_setup()?,
        System::Windows => windows::check_setup()?,
    }
    let notices = notices::notices(&target)?;

    let staging = target_folder().join("staging").join(target.label());
    remove(&staging)?;
    let built = match &options.built {
        Some(folder) => take_built(folder, &target, &staging)?,
        None => bundle::bundle(&target.build_arguments(), Architectures::Universal)?,
    };
    let contents = Contents::gather(&built, &notices, &target, &staging)?;
    let mut packages = match target.system {
        System::Linux => linux::pack(&contents)?,
        System::MacOs => macos::pack(&contents)?,
        System::Windows => windows::pack(&contents)?,
    };
    let checksum_file = contents.package(".sha256");
    checksums::write_list(&packages, &checksum_file)?;
    packages.push(checksum_file);
    publish(&packages, &target)
}

fn take_built(folder: &Path, target: &Target, staging: &Path) -> Result<Built> {
    let bundles = staging.join("bundled");
    bundle::make_bundles(&folder.join(target.library_name()), target.platform(), &bundles)?;
    Ok(Built { bundles, program: Some(folder.join(target.program_name())) })
}

/// Puts the finished packages in `target/dist`, in place of earlier ones for the same target.
fn publish(packages: &[PathBuf], target: &Target) -> Result<()> {
    let dist = target_folder().join("dist");
    fs::create_dir_all(&dist)?;
    for entry in fs::read_dir(&dist)? {
        let entry = entry?;
        if entry.file_name().to_string_lossy().contains(&target.label()) {
            remove(&entry.path())?;
        }
    }
    for package in packages {
        let published = dist.join(package.file_name().context("a package has no name")?);
        copy(package, &published)?;
        println!("Wrote {}", published.display());
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn options_take_a_value_after_a_space_or_an_equals_sign() {
        let options = Options::parse(&["--target=triple", "--built", "a=b"]).unwrap();
        assert_eq!((options.triple, options.built), (Some("triple".into()), Some("a=b".into())));
        assert!(Options::parse(&["--target"]).is_err() && Options::parse(&["--release", "yes"]).is_err());
    }
}

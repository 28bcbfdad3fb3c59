//! The `.deb` and the archive for Linux.

use super::contents::{Contents, NOTICES, make_readable, packaging};
use super::target::Target;
use super::tools::{DPKG_DEB, DPKG_SHLIBDEPS};
use anyhow::{Context, Result, ensure};
use std::env::consts::{ARCH, OS};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use xtask::bundle::VERSION;
use xtask::shell::{copy, output, read, run, write};

pub fn check_setup(target: &Target) -> Result<()> {
    let arch = target.platform().arch;
    ensure!(
        (OS, ARCH) == ("linux", arch),
        "pack this on Linux for {arch}: the command line writes its own man pages, and dpkg reads the system's libraries"
    );
    [DPKG_DEB, DPKG_SHLIBDEPS].iter().try_for_each(|tool| tool.find().map(drop))
}

pub fn pack(contents: &Contents) -> Result<Vec<PathBuf>> {
    contents.add_manuals()?;
    Ok(vec![debian_package(contents)?, archive(contents)?])
}

fn archive(contents: &Contents) -> Result<PathBuf> {
    let archive = contents.package(".tar.gz");
    copy(&packaging("linux/install.sh"), &contents.folder.join("install.sh"))?;
    make_readable(&contents.folder)?;
    let mut tar = Command::new("tar");
    tar.args(["--owner=0", "--group=0", "--numeric-owner", "-czf"]).arg(&archive).arg(&contents.name);
    run(tar.current_dir(&contents.staging))?;
    Ok(archive)
}

fn debian_package(contents: &Contents) -> Result<PathBuf> {
    let (root, package) = (contents.staging.join("deb"), contents.package(".deb"));
    let usr = root.join("usr");
    contents.copy_bundles(&usr.join("lib/vst3"), &usr.join("lib/clap"))?;
    contents.copy_to_prefix(&usr)?;
    // Debian's zsh looks here, and Debian's man pages are compressed.
    fs::rename(usr.join("share/zsh/site-functions"), usr.join("share/zsh/vendor-completions"))?;
    run(Command::new("gzip").args(["-9", "--no-name", "--recursive"]).arg(usr.join("share/man")))?;
    write(&usr.join("share/doc/evenkeel/copyright"), &copyright(contents)?)?;

    let mut md5sums = Command::new("find");
    md5sums.args(["usr", "-type", "f", "-exec", "md5sum", "{}", "+"]).current_dir(&root);
    write(&root.join("DEBIAN/md5sums"), &output(&mut md5sums)?)?;
    let control = read(&packaging("linux/control"))?
        // For dpkg it is a tilde that puts a pre-release before its release.
        .replace("@VERSION@", &VERSION.replacen('-', "~", 1))
        .replace("@ARCHITECTURE@", output(Command::new("dpkg").arg("--print-architecture"))?.trim())
        .replace("@INSTALLED_SIZE@", &size_in_kibibytes(&usr)?)
        .replace("@DEPENDS@", &linked_packages(contents, &usr)?);
    write(&root.join("DEBIAN/control"), &control)?;
    make_readable(&root)?;
    // Ubuntu's default is zstd, which older Debian cannot unpack.
    output(DPKG_DEB.command()?.args(["--root-owner-group", "-Zxz", "--build"]).args([&root, &package]))?;
    Ok(package)
}

/// Slim systems delete all documents but this one, so it holds the notices in full.
fn copyright(contents: &Contents) -> Result<String> {
    let [mit, notices] = ["LICENSE-MIT", NOTICES].map(|name| read(&contents.folder.join(name)));
    let choice = "Evenkeel is under the Apache License 2.0 (/usr/share/common-licenses/Apache-2.0)\n\
                  or, at your option, this MIT licence.";
    Ok(format!("{choice}\n\n{}\n\n{}", mit?, notices?))
}

fn size_in_kibibytes(folder: &Path) -> Result<String> {
    let printed = output(Command::new("du").args(["-sk", "--apparent-size"]).arg(folder))?;
    printed.split_whitespace().next().map(String::from).context("du has printed no size")
}

/// The packages of the libraries that the binaries are linked to, each with the oldest version that will do.
fn linked_packages(contents: &Contents, usr: &Path) -> Result<String> {
    // dpkg-shlibdeps runs only in what looks like a source package.
    write(&contents.staging.join("debian/control"), "")?;
    let binaries = ["bin/evenkeel", "lib/clap/Evenkeel.clap"].map(|binary| usr.join(binary));
    let printed = output(DPKG_SHLIBDEPS.command()?.arg("-O").args(binaries).current_dir(&contents.staging))?;
    let packages = printed.lines().find_map(|line| line.strip_prefix("shlibs:Depends="));
    packages.map(String::from).context("dpkg-shlibdeps has named no package")
}

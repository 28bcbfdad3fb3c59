//! Builds the plugin, and lays its library out as each system's hosts expect it.

use crate::cargo::{self, Artifacts};
use crate::shell::{copy, remove, run, target_folder};
use anyhow::{Context, Result, ensure};
use std::env::consts::{ARCH, OS};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

pub const VERSION: &str = env!("CARGO_PKG_VERSION");
const PACKAGE: &str = "evenkeel";
/// The two halves of a universal binary.
pub const APPLE_TARGETS: [&str; 2] = ["x86_64-apple-darwin", "aarch64-apple-darwin"];
/// The first macOS for Apple silicon, and so the oldest that both halves can share.
pub const OLDEST_MACOS: &str = "11.0";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Vst3,
    Clap,
}

/// One of the three things that a host can load.
pub struct Bundle {
    pub format: Format,
    name: String,
    identifier: String,
}

/// What to build for on macOS. Elsewhere there is no choice.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Architectures {
    Native,
    /// Intel and Apple silicon in one, since a host may run as either.
    Universal,
}

pub struct Built {
    /// The folder of the bundles.
    pub bundles: PathBuf,
    /// The command line, unless its feature was off.
    pub program: Option<PathBuf>,
}

/// A system and a processor, as Rust names them.
#[derive(Clone, Copy)]
pub struct Platform<'a> {
    pub os: &'a str,
    pub arch: &'a str,
}

impl Platform<'_> {
    pub fn of(triple: &str) -> Platform<'_> {
        let systems = [("darwin", "macos"), ("windows", "windows")];
        let os = systems.into_iter().find(|(word, _)| triple.contains(word)).map_or("linux", |(_, os)| os);
        Platform { os, arch: triple.split('-').next().unwrap_or_default() }
    }
}

fn setting(key: &str) -> &'static str {
    let value = |line: &'static str| line.strip_prefix(key)?.split('"').nth(1);
    include_str!("../../bundler.toml").lines().find_map(value).unwrap_or(PACKAGE)
}

/// What the identifiers of the bundles and of the macOS installer begin with.
pub fn identifier() -> &'static str {
    setting("identifier")
}

impl Bundle {
    /// The surround bundle is the same library under another name, from which it knows which classes to offer.
    pub fn all() -> [Bundle; 3] {
        let kinds =
            [(Format::Vst3, "", "vst3"), (Format::Vst3, "Surround", "surround.vst3"), (Format::Clap, "", "clap")];
        kinds.map(|(format, suffix, kind)| Bundle {
            format,
            name: format!("{}{suffix}", setting("name")),
            identifier: format!("{}.{kind}", identifier()),
        })
    }

    pub fn file_name(&self) -> String {
        format!("{}.{}", self.name, if self.format == Format::Vst3 { "vst3" } else { "clap" })
    }

    /// Where the library goes, from the folder that holds the bundle.
    fn library(&self, Platform { os, arch }: Platform) -> PathBuf {
        let inside = match (os, arch) {
            ("macos", _) => format!("MacOS/{}", self.name),
            _ if self.format == Format::Clap => return self.file_name().into(),
            ("windows", "aarch64") => format!("arm64-win/{}", self.file_name()),
            ("windows", "x86" | "i686") => format!("x86-win/{}", self.file_name()),
            ("windows", _) => format!("{arch}-win/{}", self.file_name()),
            (_, "x86" | "i686") => format!("i386-linux/{}.so", self.name),
            _ => format!("{}-linux/{}.so", arch.trim_end_matches("gc"), self.name),
        };
        [self.file_name(), "Contents".into(), inside].iter().collect()
    }

    fn property_list(&self) -> String {
        let entries = [
            ("CFBundleExecutable", &*self.name),
            ("CFBundleIdentifier", &self.identifier),
            ("CFBundleInfoDictionaryVersion", "6.0"),
            ("CFBundleName", &self.name),
            ("CFBundlePackageType", "BNDL"),
            ("CFBundleShortVersionString", VERSION),
            ("CFBundleSignature", "????"),
            ("CFBundleVersion", VERSION),
            ("LSMinimumSystemVersion", OLDEST_MACOS),
        ];
        let entries = entries.map(|(key, value)| format!("  <key>{key}</key><string>{value}</string>\n")).concat();
        format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<plist version=\"1.0\"><dict>\n{entries}</dict></plist>\n")
    }

    fn lay_out(&self, library: &Path, platform: Platform, folder: &Path) -> Result<()> {
        let (root, place) = (folder.join(self.file_name()), folder.join(self.library(platform)));
        remove(&root)?;
        copy(library, &place)?;
        if platform.os == "macos" {
            fs::write(root.join("Contents/Info.plist"), self.property_list())?;
            fs::write(root.join("Contents/PkgInfo"), "BNDL????")?;
        }
        Ok(())
    }
}

/// Builds for both of Apple's processors, and joins the results.
fn build_universal(arguments: &[String]) -> Result<Artifacts> {
    let added = run(Command::new("rustup").args(["target", "add"]).args(APPLE_TARGETS));
    added.unwrap_or_else(|error| eprintln!("{error:#}: going on with the targets that are installed"));
    let build = |target: &str| cargo::build(PACKAGE, &[arguments, &["--target".into(), target.into()]].concat());
    let (intel, arm, folder) = (build(APPLE_TARGETS[0])?, build(APPLE_TARGETS[1])?, target_folder().join("universal"));
    fs::create_dir_all(&folder)?;
    let join = |(intel, arm): (PathBuf, PathBuf)| {
        let both = folder.join(intel.file_name().unwrap_or_default());
        run(Command::new("lipo").arg("-create").args([intel, arm]).arg("-output").arg(&both)).map(|()| both)
    };
    Ok(Artifacts {
        library: intel.library.zip(arm.library).map(join).transpose()?,
        program: intel.program.zip(arm.program).map(join).transpose()?,
    })
}

/// Builds with these arguments of `cargo build`, and makes the bundles in `target/bundled`.
pub fn bundle(arguments: &[String], architectures: Architectures) -> Result<Built> {
    let mut words = arguments.iter().flat_map(|argument| argument.splitn(2, '='));
    let target = words.find(|&word| word == "--target").and_then(|_| words.next());
    let platform = target.map_or(Platform { os: OS, arch: ARCH }, Platform::of);
    let is_universal = OS == "macos" && target.is_none() && architectures == Architectures::Universal;
    let artifacts = if is_universal { build_universal(arguments) } else { cargo::build(PACKAGE, arguments) }?;
    let (library, folder) = (artifacts.library.context("cargo has built no library")?, target_folder().join("bundled"));
    make_bundles(&library, platform, &folder)?;
    Ok(Built { bundles: folder, program: artifacts.program })
}

/// Makes each bundle in `folder`, from a library that is already built.
pub fn make_bundles(library: &Path, platform: Platform, folder: &Path) -> Result<()> {
    let code = fs::read(library).with_context(|| format!("cannot read {}", library.display()))?;
    let has_plugin = code.windows(10).any(|bytes| bytes == b"clap_entry");
    ensure!(has_plugin, "the library was built without the feature \"plugin\"");
    for bundle in Bundle::all() {
        bundle.lay_out(library, platform, folder)?;
        let root = folder.join(bundle.file_name());
        if [OS, platform.os] == ["macos"; 2] {
            // Apple silicon loads nothing unsigned. This signature is good on the machine that makes it.
            run(Command::new("codesign").args(["--force", "--sign", "-"]).arg(&root))?;
        }
        eprintln!("{:>12} {}", "Bundled", root.display());
    }
    Ok(())
}

pub fn release(architectures: Architectures) -> Result<Built> {
    bundle(&["--release".into()], architectures)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_system_gets_the_layout_of_the_vst3_and_clap_specifications() {
        let systems = [
            ("x86_64-unknown-linux-gnu", "x86_64-linux/EvenkeelSurround.so", ""),
            ("x86_64-pc-windows-msvc", "x86_64-win/EvenkeelSurround.vst3", ""),
            ("aarch64-pc-windows-msvc", "arm64-win/EvenkeelSurround.vst3", ""),
            ("aarch64-apple-darwin", "MacOS/EvenkeelSurround", "/Contents/MacOS/Evenkeel"),
        ];
        let folder = tempfile::tempdir().unwrap();
        let read = |path: &str| fs::read_to_string(folder.path().join(path)).unwrap();
        fs::write(folder.path().join("library"), "code").unwrap();
        for (triple, vst3, clap) in systems {
            for bundle in Bundle::all() {
                bundle.lay_out(&folder.path().join("library"), Platform::of(triple), folder.path()).unwrap();
            }
            assert_eq!(read(&format!("EvenkeelSurround.vst3/Contents/{vst3}")), "code");
            assert_eq!(read(&format!("Evenkeel.clap{clap}")), "code");
        }
        let properties = read("EvenkeelSurround.vst3/Contents/Info.plist");
        assert!(properties.contains("CFBundleIdentifier</key><string>evenkeel.evenkeel.surround.vst3<"));
        assert!(properties.contains("CFBundleExecutable</key><string>EvenkeelSurround<"));
        assert!(properties.contains(&format!("CFBundleShortVersionString</key><string>{VERSION}<")));
        assert!(properties.contains(&format!("LSMinimumSystemVersion</key><string>{OLDEST_MACOS}<")));
    }

    #[test]
    fn the_code_is_built_for_the_macos_that_the_bundles_state() {
        let setting = format!("MACOSX_DEPLOYMENT_TARGET = {{ value = \"{OLDEST_MACOS}\"");
        assert!(include_str!("../../.cargo/config.toml").contains(&setting));
    }
}

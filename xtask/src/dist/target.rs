//! The system and the processor that packages are made for.

use anyhow::{Context, Result, bail};
use std::env;
use std::process::Command;
use xtask::bundle::{APPLE_TARGETS, Platform};
use xtask::shell::output;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum System {
    Linux,
    MacOs,
    Windows,
}

pub struct Target {
    pub system: System,
    triple: String,
    /// Whether the user named the triple. If not, cargo is not told it either, and so reuses an ordinary build.
    is_named: bool,
}

impl Target {
    /// The target with this triple, or else the compiler's own.
    pub fn new(named: Option<&str>) -> Result<Target> {
        let triple = named.map_or_else(host_triple, |triple| Ok(triple.into()))?;
        let system = match triple.as_str() {
            "x86_64-pc-windows-gnu" | "x86_64-pc-windows-msvc" => System::Windows,
            triple if APPLE_TARGETS.contains(&triple) => System::MacOs,
            triple if triple.ends_with("-unknown-linux-gnu") => System::Linux,
            _ => bail!("there are packages for Linux with glibc, macOS and x86-64 Windows, but none for {triple}"),
        };
        Ok(Target { system, triple, is_named: named.is_some() })
    }

    pub fn platform(&self) -> Platform<'_> {
        Platform::of(&self.triple)
    }

    /// Every triple whose code is in the packages.
    pub fn triples(&self) -> Vec<&str> {
        if self.system == System::MacOs { APPLE_TARGETS.into() } else { vec![&self.triple] }
    }

    pub fn is_mingw(&self) -> bool {
        self.triple.ends_with("-windows-gnu")
    }

    /// The part of a package's name that says what it is for, such as `linux-x86_64`.
    pub fn label(&self) -> String {
        let Platform { os, arch } = self.platform();
        format!("{os}-{}", if self.system == System::MacOs { "universal" } else { arch })
    }

    /// The arguments of `cargo build`. With no `--target`, a build on macOS is universal.
    pub fn build_arguments(&self) -> Vec<String> {
        let mut arguments = vec!["--release".into(), "--locked".into()];
        if self.is_named && self.system != System::MacOs {
            arguments.extend(["--target".into(), self.triple.clone()]);
        }
        arguments
    }

    pub fn library_name(&self) -> &'static str {
        match self.system {
            System::Linux => "libevenkeel.so",
            System::MacOs => "libevenkeel.dylib",
            System::Windows => "evenkeel.dll",
        }
    }

    pub fn program_name(&self) -> &'static str {
        if self.system == System::Windows { "evenkeel.exe" } else { "evenkeel" }
    }
}

fn host_triple() -> Result<String> {
    let version = output(Command::new(env::var_os("RUSTC").unwrap_or("rustc".into())).arg("-vV"))?;
    let host = version.lines().find_map(|line| line.strip_prefix("host: "));
    host.map(String::from).context("rustc does not name its host")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn either_of_apples_triples_means_both() {
        let target = Target::new(Some("aarch64-apple-darwin")).unwrap();
        assert_eq!((target.label().as_str(), target.triples().len()), ("macos-universal", 2));
        assert!(!target.build_arguments().contains(&"--target".into()));
    }

    #[test]
    fn a_system_without_packages_is_refused() {
        for triple in ["x86_64-unknown-freebsd", "i686-pc-windows-msvc", "x86_64-unknown-linux-musl"] {
            assert!(Target::new(Some(triple)).is_err(), "{triple}");
        }
    }
}

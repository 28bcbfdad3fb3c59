//! The outside programs that packing needs, and how to get each.

use anyhow::{Context, Result};
use std::env::{self, consts::EXE_SUFFIX};
use std::path::PathBuf;
use std::process::Command;

pub struct Tool {
    name: &'static str,
    how_to_get: &'static str,
}

const FROM_APPLE: &str = "It is only on macOS, where `xcode-select --install` installs it";

pub const CARGO_ABOUT: Tool = Tool {
    name: "cargo-about",
    how_to_get: "Install it with `cargo install --locked --features cli cargo-about@0.9.3`",
};
pub const MAKENSIS: Tool = Tool {
    name: "makensis",
    how_to_get: "Install NSIS 3 with `apt install nsis`, or on Windows with `choco install nsis`",
};
pub const ZIP: Tool = Tool { name: "zip", how_to_get: "Install it with `apt install zip`" };
pub const DPKG_DEB: Tool = Tool { name: "dpkg-deb", how_to_get: "Install your system's package `dpkg`" };
pub const DPKG_SHLIBDEPS: Tool = Tool { name: "dpkg-shlibdeps", how_to_get: "Install it with `apt install dpkg-dev`" };
pub const CODESIGN: Tool = Tool { name: "codesign", how_to_get: FROM_APPLE };
pub const PKGBUILD: Tool = Tool { name: "pkgbuild", how_to_get: FROM_APPLE };
pub const PRODUCTBUILD: Tool = Tool { name: "productbuild", how_to_get: FROM_APPLE };
pub const XCRUN: Tool = Tool { name: "xcrun", how_to_get: FROM_APPLE };

impl Tool {
    pub fn find(&self) -> Result<PathBuf> {
        let mut folders = Vec::from_iter(env::split_paths(&env::var_os("PATH").unwrap_or_default()));
        // Neither `cargo install` nor NSIS's installer puts its folder on the PATH.
        folders.extend(env::var_os("CARGO_HOME").map(|home| PathBuf::from(home).join("bin")));
        folders.extend(env::home_dir().map(|home| home.join(".cargo/bin")));
        folders.extend(env::var_os("ProgramFiles(x86)").map(|programs| PathBuf::from(programs).join("NSIS")));
        let mut candidates = folders.into_iter().map(|folder| folder.join(format!("{}{EXE_SUFFIX}", self.name)));
        candidates.find(|path| path.is_file()).with_context(|| format!("{} is missing. {}", self.name, self.how_to_get))
    }

    pub fn command(&self) -> Result<Command> {
        self.find().map(Command::new)
    }
}

//! Finds ffmpeg, and says how to get it.

use crate::files::error::Error;
use std::env::consts::{EXE_SUFFIX, OS};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{env, fmt, fs};

/// The environment variable that names the program, or its folder. When it is set, no other place is tried.
const VARIABLE: &str = "EVENKEEL_FFMPEG";

fn variable(name: &str) -> Option<OsString> {
    env::var_os(name).filter(|value| !value.is_empty())
}

/// The ffmpeg to run. If there is none, it is a path that will fail to start.
pub fn program() -> PathBuf {
    let name = format!("ffmpeg{EXE_SUFFIX}");
    if let Some(named) = variable(VARIABLE).map(PathBuf::from) {
        return if named.is_dir() { named.join(name) } else { named };
    }
    let beside_us = env::current_exe().ok().and_then(|program| Some(program.parent()?.to_owned()));
    // An empty or a relative entry would run a program that came in a delivery's folder.
    let on_path = variable("PATH").map_or(Vec::new(), |path| env::split_paths(&path).collect());
    let folders = beside_us.into_iter().chain(on_path).chain(usual_folders(OS, variable));
    let mut candidates = folders.filter(|folder| folder.is_absolute()).map(|folder| folder.join(&name));
    candidates.find(|candidate| is_program(candidate)).unwrap_or_default()
}

fn is_program(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|file| {
        cfg_select! {
            unix => file.is_file() && std::os::unix::fs::PermissionsExt::mode(&file.permissions()) & 0o111 != 0,
            _ => file.is_file(),
        }
    })
}

/// Where each system's package managers put ffmpeg. A DAW started from the desktop has few of these on its PATH.
fn usual_folders(os: &str, variable: impl Fn(&str) -> Option<OsString>) -> Vec<PathBuf> {
    let under = |name: &str, rest: &str| variable(name).map(|folder| Path::new(&folder).join(rest));
    let fixed = |folder: &str| Some(PathBuf::from(folder));
    let folders = match os {
        "windows" => vec![
            // The plugin finds one that was put beside the command line.
            under("ProgramFiles", r"Evenkeel\bin"),
            under("ProgramFiles", "Evenkeel"),
            under("LOCALAPPDATA", r"Microsoft\WinGet\Links"),
            under("ProgramFiles", r"WinGet\Links"),
            under("ProgramData", r"chocolatey\bin"),
            under("USERPROFILE", r"scoop\shims"),
            under("ProgramFiles", r"ffmpeg\bin"),
            fixed(r"C:\ffmpeg\bin"),
        ],
        "macos" => vec![fixed("/opt/homebrew/bin"), fixed("/usr/local/bin"), fixed("/opt/local/bin")],
        _ => vec![under("HOME", ".local/bin"), fixed("/usr/local/bin"), fixed("/usr/bin"), fixed("/snap/bin")],
    };
    folders.into_iter().flatten().collect()
}

/// `release` is the text of a Linux system's `/etc/os-release`.
fn install_command(os: &str, release: &str) -> &'static str {
    let families = release.lines().filter_map(|line| line.strip_prefix("ID=").or(line.strip_prefix("ID_LIKE=")));
    let is_like = |family: &str| families.clone().any(|names| names.contains(family));
    match os {
        "windows" => "winget install Gyan.FFmpeg",
        "macos" => "brew install ffmpeg",
        _ if is_like("fedora") => "sudo dnf install ffmpeg-free",
        _ if is_like("arch") => "sudo pacman -S ffmpeg",
        _ if is_like("suse") => "sudo zypper install ffmpeg",
        _ => "sudo apt install ffmpeg",
    }
}

/// Says that ffmpeg did not start, and what to do about it.
#[derive(Clone, Copy, Debug)]
pub struct Missing;

impl Missing {
    /// The error of a task for which ffmpeg could not list a file: that it crashed, or else that it is missing.
    pub fn or_crash(error: Error, need: impl ToString) -> Error {
        if matches!(error, Error::Ffmpeg(_)) { error } else { Missing::error(need) }
    }

    /// The error of a task that has to do without ffmpeg.
    pub fn error(need: impl ToString) -> Error {
        Error::NoFfmpeg(format!("{}, and {Missing}", need.to_string()))
    }
}

impl fmt::Display for Missing {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match (variable(VARIABLE), program()) {
            (Some(_), named) => write!(out, "ffmpeg does not start at {}, which {VARIABLE} names", named.display())?,
            (None, found) if found.is_file() => write!(out, "ffmpeg does not start at {}", found.display())?,
            _ => write!(out, "ffmpeg is not on the PATH or in its usual places")?,
        }
        let release = fs::read_to_string("/etc/os-release").unwrap_or_default();
        write!(out, " (install it with: {})", install_command(OS, &release))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_system_is_told_its_own_package_manager() {
        let manager = |os, release| install_command(os, release).trim_start_matches("sudo ").split(' ').next().unwrap();
        assert_eq!([manager("windows", ""), manager("macos", "")], ["winget", "brew"]);
        assert_eq!(manager("linux", "ID=ubuntu\nID_LIKE=debian\n"), "apt");
        assert_eq!(manager("linux", "ID=nobara\nID_LIKE=\"rhel fedora\"\n"), "dnf");
        assert_eq!(manager("linux", "ID=manjaro\nID_LIKE=arch\n"), "pacman");
    }

    #[test]
    fn homebrew_and_winget_are_among_the_usual_places() {
        let folders = |os| usual_folders(os, |name| Some(name.into()));
        assert!(["/opt/homebrew/bin", "/usr/local/bin"].iter().all(|it| folders("macos").contains(&it.into())));
        assert!(folders("windows").contains(&Path::new("LOCALAPPDATA").join(r"Microsoft\WinGet\Links")));
    }
}

//! The notices that other people's work in the packages calls for.

use super::contents::packaging;
use super::crates::Crates;
use super::credits;
use super::target::{System, Target};
use anyhow::Result;
use xtask::bundle::VERSION;
use xtask::shell::read;

pub fn notices(target: &Target) -> Result<String> {
    let crates = Crates::of(target)?;
    let text = |name: &str| read(&packaging("notices").join(name));
    let mut sections = vec![
        ("Steinberg's VST 3 SDK", text("steinberg.txt")?),
        ("Source code under the Mozilla Public License", text("mpl.txt")? + "\n" + &crates.mpl_sources()),
        ("The trained models", text("models.txt")? + "\n" + &credits::training_recordings()?),
        ("Fonts", text("fonts.txt")?),
        ("Rust's standard library", text("rust.txt")?),
    ];
    if target.is_mingw() {
        sections.push(("The MinGW-w64 runtime", text("mingw.txt")?));
    }
    if target.system == System::Windows {
        sections.push(("The installer", text("nsis.txt")?));
    }
    sections.push(("Rust crates", crates.licence_texts()));

    let rule = "=".repeat(80);
    let mut notices = format!("Third-party notices for Evenkeel {VERSION} ({})\n", target.triples().join(", "));
    for (title, body) in sections {
        notices += &format!("\n\n{rule}\n{title}\n{rule}\n\n{}\n", body.trim_end());
    }
    Ok(notices)
}

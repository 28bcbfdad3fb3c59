//! Packs a release archive for the platform that this runs on.

use crate::bundle::{self, BUNDLES, copy, run, target_folder, workspace};
use anyhow::Result;
use clap_complete::Shell;
use std::env::consts::{ARCH, EXE_SUFFIX, OS};
use std::fs;
use std::process::Command;

pub fn dist() -> Result<()> {
    let bundled = bundle::release()?;
    let mut command = evenkeel::cli::command();
    let name = format!("evenkeel-{}-{OS}-{ARCH}", command.get_version().unwrap_or_default());
    let dist = target_folder().join("dist");
    let folder = dist.join(&name);
    bundle::remove(&folder)?;
    ["bin", "completions", "man"].iter().try_for_each(|part| fs::create_dir_all(folder.join(part)))?;
    BUNDLES.iter().try_for_each(|(name, _)| copy(&bundled.join(name), &folder.join(name)))?;
    let binary = format!("evenkeel{EXE_SUFFIX}");
    copy(&target_folder().join("release").join(&binary), &folder.join("bin").join(&binary))?;
    for document in ["README.md", "LICENSE-MIT", "LICENSE-APACHE", "docs"] {
        copy(&workspace().join(document), &folder.join(document))?;
    }
    fs::write(folder.join("THIRD-PARTY-LICENSES.txt"), third_party_licences()?)?;
    for shell in [Shell::Bash, Shell::Zsh, Shell::Fish, Shell::PowerShell] {
        clap_complete::generate_to(shell, &mut command, "evenkeel", folder.join("completions"))?;
    }
    clap_mangen::generate_to(command, folder.join("man"))?;
    let archive = format!("{name}.tar.gz");
    run(Command::new("tar").args(["-czf", &archive, &name]).current_dir(&dist))?;
    println!("Wrote {}", dist.join(archive).display());
    Ok(())
}

/// Each crate that is built in, with its licence, and then the licence texts that they ship.
fn third_party_licences() -> Result<String> {
    let cargo = |arguments: &str| Command::new("cargo").args(arguments.split(' ')).current_dir(workspace()).output();
    let used = String::from_utf8(cargo("tree --locked -p evenkeel -e normal --prefix none")?.stdout)?;
    let metadata: serde_json::Value = serde_json::from_slice(&cargo("metadata --locked --format-version 1")?.stdout)?;
    let (mut list, mut texts) = (String::new(), Vec::<(String, Vec<String>)>::new());
    for package in metadata["packages"].as_array().into_iter().flatten().filter(|package| !package["source"].is_null())
    {
        let field = |key: &str| package[key].as_str().unwrap_or_default();
        let title = format!("{} v{}", field("name"), field("version"));
        if !used.lines().any(|line| line.starts_with(&title)) {
            continue;
        }
        list += &format!("{title}: {}\n", field("license"));
        let root = std::path::Path::new(field("manifest_path")).with_file_name("");
        let is_licence = |name: String| ["licen", "copying", "notice"].iter().any(|start| name.starts_with(start));
        let own =
            fs::read_dir(&root)?.flatten().filter(|file| is_licence(file.file_name().to_string_lossy().to_lowercase()));
        let fonts = fs::read_dir(root.join("fonts")).into_iter().flatten().flatten();
        for text in own.chain(fonts).filter_map(|file| fs::read_to_string(file.path()).ok()) {
            match texts.iter_mut().find(|known| known.0 == text) {
                Some(known) => known.1.push(title.clone()),
                None => texts.push((text, vec![title.clone()])),
            }
        }
    }
    Ok(texts
        .iter()
        .fold(list, |all, (text, users)| all + &format!("\n\n======== {} ========\n\n{text}", users.join(", "))))
}

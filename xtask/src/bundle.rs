//! Builds the plugin bundles, and installs them.

use anyhow::{Context, Result, ensure};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

/// The bundles' names, with the name of the folder that hosts look in for each.
pub const BUNDLES: [(&str, &str); 3] =
    [("Evenkeel.vst3", "VST3"), ("EvenkeelSurround.vst3", "VST3"), ("Evenkeel.clap", "CLAP")];

pub fn workspace() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap_or(Path::new("."))
}

pub fn target_folder() -> PathBuf {
    workspace().join(env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into()))
}

pub fn run(command: &mut Command) -> Result<()> {
    let name = command.get_program().display().to_string();
    ensure!(command.status().with_context(|| format!("cannot run {name}"))?.success(), "{name} failed");
    Ok(())
}

/// Runs the bundler with its own arguments, and returns the folder of the bundles.
pub fn bundle(subcommand: &str, arguments: &[String]) -> Result<PathBuf> {
    let start = env::current_dir()?;
    nice_plug_xtask::main_with_args("cargo xtask", [subcommand.into()].into_iter().chain(arguments.iter().cloned()))?;
    env::set_current_dir(start)?;
    // The bundler takes the command line for a standalone version of the plugin.
    let folder = target_folder().join("bundled");
    ["Evenkeel", "Evenkeel.exe", "Evenkeel.app"].iter().try_for_each(|name| remove(&folder.join(name)))?;
    add_surround(&folder)?;
    Ok(folder)
}

/// The surround bundle is the VST3 under another name, from which the library knows which classes to offer.
fn add_surround(folder: &Path) -> Result<()> {
    let bundle = folder.join("EvenkeelSurround.vst3");
    remove(&bundle)?;
    copy(&folder.join("Evenkeel.vst3"), &bundle)?;
    for platform in fs::read_dir(bundle.join("Contents"))? {
        let platform = platform?.path();
        for ending in ["so", "vst3", ""] {
            let [old, new] = ["Evenkeel", "EvenkeelSurround"].map(|name| platform.join(name).with_extension(ending));
            if old.is_file() {
                fs::rename(old, new)?;
            }
        }
    }
    let properties = bundle.join("Contents/Info.plist");
    if properties.exists() {
        let text = fs::read_to_string(&properties)?;
        fs::write(
            &properties,
            text.replace(">Evenkeel<", ">EvenkeelSurround<").replace(".evenkeel<", ".evenkeel-surround<"),
        )?;
        nice_plug_xtask::maybe_codesign(&bundle, nice_plug_xtask::CompilationTarget::MacOSUniversal);
    }
    Ok(())
}

pub fn release() -> Result<PathBuf> {
    bundle("bundle", &["evenkeel".into(), "--release".into()])
}

pub fn remove(path: &Path) -> Result<()> {
    let removed = if path.is_dir() {
        fs::remove_dir_all(path)
    } else if path.exists() {
        fs::remove_file(path)
    } else {
        Ok(())
    };
    removed.with_context(|| format!("cannot remove {}", path.display()))
}

/// Copies a file, or a folder with all that is in it.
pub fn copy(from: &Path, to: &Path) -> Result<()> {
    if !from.is_dir() {
        return fs::copy(from, to)
            .map(drop)
            .with_context(|| format!("cannot copy {} to {}", from.display(), to.display()));
    }
    fs::create_dir_all(to)?;
    fs::read_dir(from)?.try_for_each(|entry| {
        let name = entry?.file_name();
        copy(&from.join(&name), &to.join(name))
    })
}

/// The user's own folder for a plugin format.
fn plugin_folder(format: &str) -> Result<PathBuf> {
    let home = || env::home_dir().context("there is no home folder");
    Ok(match env::consts::OS {
        "macos" => home()?.join("Library/Audio/Plug-Ins").join(format),
        "windows" => PathBuf::from(env::var_os("LOCALAPPDATA").context("LOCALAPPDATA is not set")?)
            .join("Programs")
            .join("Common")
            .join(format),
        _ => home()?.join(format!(".{}", format.to_lowercase())),
    })
}

pub fn install() -> Result<()> {
    let bundled = release()?;
    for (name, format) in BUNDLES {
        let folder = plugin_folder(format)?;
        fs::create_dir_all(&folder).with_context(|| format!("cannot create {}", folder.display()))?;
        // A running host keeps the old files open, so they are moved away and not written over.
        let staging = tempfile::tempdir_in(&folder)?;
        let (new, installed) = (staging.path().join("new"), folder.join(name));
        copy(&bundled.join(name), &new)?;
        if installed.exists() {
            fs::rename(&installed, staging.path().join("old"))
                .with_context(|| format!("cannot replace {}", installed.display()))?;
        }
        fs::rename(new, &installed)?;
        println!("Installed {}", installed.display());
    }
    Ok(())
}

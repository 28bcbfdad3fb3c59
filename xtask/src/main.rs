//! `cargo xtask`: bundles, demonstrates, installs and packs Evenkeel.

mod demo;
mod dist;
mod install;

use anyhow::{Result, bail};
use std::path::Path;
use xtask::bundle::{self, Architectures};

const USAGE: &str = "Usage: cargo xtask TASK

  demo [FILE]                Build the bundles, and play a generated programme or FILE through the CLAP in Live mode
  bundle evenkeel [OPTIONS]  Build the bundles into target/bundled. The options are cargo build's, such as --release
  install                    Build the bundles, and copy them to the plugin folders
  dist [OPTIONS]             Build, and write the installers and archives with their checksums to target/dist
      --target TRIPLE        For another system, such as x86_64-pc-windows-gnu
      --built FOLDER         Pack the library and the command line that are in FOLDER, and build nothing

Training, evaluation and screenshots are under `cargo lab`.";

fn main() -> Result<()> {
    let arguments = Vec::from_iter(std::env::args_os().skip(1));
    let words = Vec::from_iter(arguments.iter().map(|argument| argument.to_string_lossy().into_owned()));
    match Vec::from_iter(words.iter().map(String::as_str))[..] {
        ["help"] | [.., "--help" | "-h"] => println!("{USAGE}"),
        ["demo"] | ["demo", _] => demo::demo(arguments.get(1).map(Path::new))?,
        ["bundle" | "bundle-universal", ..] => {
            let is_package = |word: &&String| ["evenkeel", "-p", "--package"].contains(&word.as_str());
            bundle::bundle(
                &Vec::from_iter(words[1..].iter().skip_while(is_package).cloned()),
                Architectures::Universal,
            )?;
        }
        ["install"] => install::install()?,
        ["dist", ref options @ ..] => dist::dist(&dist::Options::parse(options)?)?,
        _ => bail!("no such task\n\n{USAGE}"),
    }
    Ok(())
}

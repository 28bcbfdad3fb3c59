//! `cargo xtask`: builds, demonstrates, trains and evaluates Evenkeel.

mod bundle;
mod corpus;
mod demo;
mod dist;
mod learn;
mod levelling;
mod plot;
#[cfg(target_os = "linux")]
mod screenshot;
mod speech;

use anyhow::Result;
use clap::{Parser, ValueEnum};
use corpus::Split;

#[derive(Clone, Copy, ValueEnum)]
enum Model {
    /// The speech detector
    Speech,
    /// The transition detectors of Live mode
    Levelling,
}

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Build the bundles into target/bundled: `bundle evenkeel --release`
    Bundle {
        #[arg(allow_hyphen_values = true, trailing_var_arg = true)]
        arguments: Vec<String>,
    },
    /// The same, for Intel and Apple silicon in one
    BundleUniversal {
        #[arg(allow_hyphen_values = true, trailing_var_arg = true)]
        arguments: Vec<String>,
    },
    /// Build the bundles, and play a generated programme or FILE through the CLAP in Live mode
    Demo { file: Option<std::path::PathBuf> },
    /// Build the bundles, and copy them to your plugin folders
    Install,
    /// Pack bundles, binary, licences, completions and man pages into target/dist
    Dist,
    /// Download the speech, music and ambience packages, and print their folder (Debian only)
    Corpus,
    /// Train a model on the corpus, and write its weights into src
    Train { model: Model },
    /// Print a model's table for the docs
    Evaluate {
        model: Model,
        /// The material to measure on
        #[arg(long, value_enum, default_value = "evaluation")]
        split: Split,
        /// Another seed makes other mixes
        #[arg(long, default_value_t = 1)]
        seed: u64,
    },
    /// Draw the HELM curves for the docs
    HelmCurves,
    /// Take the editor's screenshots for the docs. This needs a display, and ImageMagick
    #[cfg(target_os = "linux")]
    Screenshots(screenshot::Screenshots),
}

fn main() -> Result<()> {
    match Task::parse() {
        Task::Bundle { arguments } => bundle::bundle("bundle", &arguments).map(drop),
        Task::BundleUniversal { arguments } => bundle::bundle("bundle-universal", &arguments).map(drop),
        Task::Demo { file } => demo::demo(file.as_deref()),
        #[cfg(target_os = "linux")]
        Task::Screenshots(screenshots) => screenshots.take(),
        Task::Install => bundle::install(),
        Task::Dist => dist::dist(),
        Task::Corpus => corpus::unpacked().map(|folder| println!("{}", folder.display())),
        Task::Train { model: Model::Speech } => speech::train(),
        Task::Train { model: Model::Levelling } => levelling::train(),
        Task::Evaluate { model: Model::Speech, split, seed } => speech::evaluate(split, seed),
        Task::Evaluate { model: Model::Levelling, split, seed } => levelling::evaluate(split, seed),
        Task::HelmCurves => plot::helm_curves(),
    }
}

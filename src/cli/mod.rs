//! The command line.

mod albums;
mod batch;
mod check;
mod compare;
mod dialnorm;
mod level;
mod manuals;
mod measure;
mod multiband;
mod normalize;
mod options;
mod output;
mod preview;
mod signal;
mod specs;
mod tag;
mod writing;

use clap::{CommandFactory, Parser};
use output::Status;
use std::process::ExitCode;

#[derive(Parser)]
#[command(name = "evenkeel", version, about = "Measures, checks, corrects and tags the loudness of audio files")]
#[command(after_help = "Examples:
  evenkeel measure mix.wav
  evenkeel check deliveries/ --spec ebu-r128 --report report.html
  evenkeel normalize mix.wav -o mix.m4a --spec apple-podcasts
  evenkeel compare bounce.wav master.mp4
  evenkeel tag music/ --album-by folder

Exit status: 0 done (and compliant, or the same), 1 out of spec, incomplete or different, 2 error.")]
enum Command {
    /// Measure loudness, range and peaks
    #[command(after_help = measure::EXAMPLES)]
    Measure(measure::Measure),
    /// Check files against a delivery spec
    Check(check::Check),
    /// Tell whether a delivered file is the approved mix, and where it is not
    Compare(Box<compare::Compare>),
    /// Bring files to a target with the least processing that does it
    Normalize(normalize::Normalize),
    /// Even out a run of programmes, as the plugin's Live mode does
    Level(level::Level),
    /// Write loudness tags or dialnorm, without changing the audio
    Tag(tag::Tag),
    /// Write a mix as a decoder or a service would play it
    Preview(preview::Preview),
    /// Write line-up tone, pink noise or a channel ident
    Signal(signal::Signal),
    /// List the delivery specs, or print one
    Specs(specs::Specs),
    /// Print the completions for a shell
    Completions(manuals::Completions),
    /// Print the man page
    Man(manuals::Man),
}

/// The definition of the command line, for completions and the man page.
pub fn command() -> clap::Command {
    Command::command()
}

/// Runs the command that the process was started with.
pub fn run() -> ExitCode {
    let result = match Command::parse() {
        Command::Measure(command) => command.run(),
        Command::Check(command) => command.run(),
        Command::Compare(command) => command.run(),
        Command::Normalize(command) => command.run(),
        Command::Level(command) => command.run(),
        Command::Tag(command) => command.run(),
        Command::Preview(command) => command.run(),
        Command::Signal(command) => command.run(),
        Command::Specs(command) => command.run(),
        Command::Completions(completions) => completions.run(command()),
        Command::Man(man) => man.run(command()),
    };
    let status = result.unwrap_or_else(|error| {
        output::complain(&format!("{error:#}"));
        Status::Error
    });
    ExitCode::from(status as u8)
}

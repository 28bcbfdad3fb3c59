//! The command line.

mod batch;
mod check;
mod level;
mod measure;
mod normalize;
mod options;
mod output;
mod specs;
mod tag;

use clap::{CommandFactory, Parser};
use std::process::ExitCode;

#[derive(Parser)]
#[command(name = "evenkeel", version, about = "Measures, checks, corrects and tags the loudness of audio files")]
#[command(after_help = "Exit status: 0 done (and compliant), 1 out of spec, 2 error.")]
enum Command {
    /// Measure loudness, range and peaks
    Measure(measure::Measure),
    /// Check files against a delivery spec
    Check(check::Check),
    /// Bring files to a target with the least processing that does it
    Normalize(normalize::Normalize),
    /// Even out a run of programmes, as the plugin's Live mode does
    Level(level::Level),
    /// Write loudness tags, without changing the audio
    Tag(tag::Tag),
    /// List the built-in delivery specs
    Specs(specs::Specs),
}

/// How a command ended. The worst of its files decides.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    #[default]
    Done = 0,
    OutOfSpec = 1,
    Error = 2,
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
        Command::Normalize(command) => command.run(),
        Command::Level(command) => command.run(),
        Command::Tag(command) => command.run(),
        Command::Specs(command) => command.run(),
    };
    let status = result.unwrap_or_else(|error| {
        output::complain(&format!("{error:#}"));
        Status::Error
    });
    ExitCode::from(status as u8)
}

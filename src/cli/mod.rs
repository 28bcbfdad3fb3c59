//! The command line.

mod check;
mod compare;
mod conversion;
mod hints;
mod level;
mod manuals;
mod measure;
mod multiband;
mod normalize;
mod options;
mod output;
mod preview;
mod progress;
mod signal;
mod specs;
mod tag;

use crate::jobs::Control;
use clap::{CommandFactory, Parser};
use output::Status;
use std::process::ExitCode;
use std::time::{Duration, Instant};

#[derive(Parser)]
#[command(name = "evenkeel", version, about = "Measures, checks, corrects and tags the loudness of audio files")]
#[command(after_help = "Examples:
  evenkeel measure mix.wav
  evenkeel check deliveries/ --spec ebu-r128 --report report.html
  evenkeel normalize mix.wav -o mix.m4a --spec apple-podcasts
  evenkeel compare bounce.wav master.mp4
  evenkeel tag music/ --album-by folder

Exit status: 0 done (and compliant, or the same), 1 out of spec, incomplete or different, 2 error, 130 cancelled.")]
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
    let (parsed, control) = (Command::parse(), &Control::default());
    cancel_on_interrupt(control.clone());
    let result = match parsed {
        Command::Measure(command) => command.run(control),
        Command::Check(command) => command.run(control),
        Command::Compare(command) => command.run(control),
        Command::Normalize(command) => command.run(control),
        Command::Level(command) => command.run(control),
        Command::Tag(command) => command.run(control),
        Command::Preview(command) => command.run(control),
        Command::Signal(command) => command.run(control),
        Command::Specs(command) => command.run(),
        Command::Completions(completions) => completions.run(command()),
        Command::Man(man) => man.run(command()),
    };
    let status = match result {
        _ if control.is_cancelled() => {
            output::complain("cancelled; nothing unfinished was kept");
            Status::Cancelled
        }
        Ok(status) => status,
        Err(error) => {
            output::complain(&error.downcast_ref().map_or_else(|| format!("{error:#}"), hints::describe_error));
            Status::Error
        }
    };
    ExitCode::from(status as u8)
}

/// Has Ctrl-C cancel the job, which then removes its temporary files.
fn cancel_on_interrupt(control: Control) {
    /// A job stops well within this time. If it hangs, as on a lost network drive, another Ctrl-C ends the process.
    const PATIENCE: Duration = Duration::from_secs(3);
    let mut first_interrupt = None;
    // This fails where a signal is ignored, as under `nohup`, or where a program that calls us has its own handler.
    let _ = ctrlc::try_set_handler(move || {
        control.cancel();
        if first_interrupt.get_or_insert_with(Instant::now).elapsed() > PATIENCE {
            std::process::exit(Status::Cancelled as i32);
        }
    });
}

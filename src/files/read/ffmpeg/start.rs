//! When the first sound and the first picture are presented, on the container's own timeline.

use super::locate::Missing;
use super::process;
use super::survey::Survey;
use crate::files::cancel::Cancel;
use crate::files::error::{Error, Result};
use crate::files::formats::ffmpeg_log;
use crate::files::read::clock::Timing;
use std::path::Path;
use std::process::{Command, Stdio};

/// The earliest frame is among this many at the start of a picture, however its codec reorders them.
const REORDERED_FRAMES: &str = "18";

/// A command that decodes the first frame of a stream, and leaves its timestamp as it is.
fn first_frame(path: &Path, stream: usize) -> Command {
    let mut command = process::command("info");
    process::add_input(command.arg("-copyts"), path).args(["-map", &format!("0:{stream}"), "-frames", "1"]);
    command
}

/// The timestamp of the first sound that ffmpeg decodes of a stream, in seconds.
pub(super) fn start_of(path: &Path, stream: usize) -> Result<f64> {
    Ok(Survey::run(&mut first_frame(path, stream), stream, Timing::default(), &Cancel::default())?.start.unwrap_or(0.0))
}

/// A line for each packet of a copy of the picture, of at most so many. Nothing is decoded for it.
fn list_picture_packets(path: &Path, most: Option<&str>) -> Result<String> {
    let mut command = process::command("error");
    process::add_input(command.args(["-copyts", "-fflags", "+genpts"]), path).args(["-map", "0:V:0", "-c", "copy"]);
    command.args(most.into_iter().flat_map(|most| ["-frames", most])).args(["-f", "framecrc", "-"]);
    let output = command.stdout(Stdio::piped()).output().map_err(|_| Missing::error("this format needs ffmpeg"))?;
    process::rule_out_crash(output.status)?;
    Ok(String::from_utf8_lossy(&output.stdout).into())
}

/// The time of the earliest frame that a copy of the picture has, in seconds.
pub(in crate::files::read) fn stored_picture_start(path: &Path) -> Result<Option<f64>> {
    Ok(ffmpeg_log::earliest_packet_time(&list_picture_packets(path, Some(REORDERED_FRAMES))?))
}

/// How many frames a copy of the picture has. It reads the whole file.
pub fn count_picture_frames(path: &Path) -> Result<usize> {
    Ok(list_picture_packets(path, None)?.lines().filter(|line| !line.starts_with('#')).count())
}

/// The time of the picture's first frame in seconds, if the file has a picture.
pub(in crate::files::read) fn picture_start(path: &Path) -> Result<Option<f64>> {
    let listing = process::list(path).map_err(|error| Missing::or_crash(error, "the picture's start needs ffmpeg"))?;
    let listing = listing.map_err(|complaint| Error::Ffmpeg(format!("ffmpeg cannot open it: {complaint}")))?;
    let Some(picture) = listing.streams.iter().find(|stream| stream.is_picture()) else { return Ok(None) };
    let output = first_frame(path, picture.index).args(["-vf", "showinfo", "-f", "null", "-"]).output()?;
    process::rule_out_crash(output.status)?;
    let start = ffmpeg_log::first_picture_time(&String::from_utf8_lossy(&output.stderr));
    start.map(Some).ok_or_else(|| Error::ffmpeg("ffmpeg cannot decode its picture, to tell when that starts"))
}

//! Decodes a track once beforehand. Left alone, ffmpeg would mix a later layout down to the first.

use crate::files::cancel::Cancel;
use crate::files::error::{Error, Result};
use crate::files::formats::ffmpeg_log::Frame;
use crate::files::read::stream::MIN_GAP_SECONDS;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

/// The codecs whose frames can each have a format of their own.
pub(super) const CHANGEABLE: [&str; 15] = [
    "aac",
    "aac_latm",
    "ac3",
    "dts",
    "eac3",
    "flac",
    "mlp",
    "mp1",
    "mp2",
    "mp3",
    "opus",
    "pcm_bluray",
    "pcm_dvd",
    "truehd",
    "vorbis",
];

#[derive(Default)]
pub(super) struct Survey {
    /// Each rate and layout that occurs, in order.
    pub formats: Vec<(u32, String)>,
    /// Whether the timestamps jump ahead.
    pub has_gap: bool,
    /// Whether a packet of a transport stream is shorter than it says.
    pub has_cut_packet: bool,
    /// The first frame's time.
    pub start: Option<f64>,
}

impl Survey {
    /// Decodes a track, and reads the log. `command` has its input and its track, and logs what filters say.
    pub fn run(command: &mut Command, stream: usize, cancel: &Cancel) -> Result<Survey> {
        let mut child = command.args(["-af", "ashowinfo", "-f", "null", "-"]).stderr(Stdio::piped()).spawn()?;
        let (mut survey, mut due, mut follows_mismatch) = (Survey::default(), None, false);
        for line in BufReader::new(child.stderr.take().ok_or_else(|| Error::ffmpeg("ffmpeg gave no log"))?)
            .split(b'\n')
            .map_while(Result::ok)
        {
            if cancel.is_requested() {
                // ffmpeg may have ended by itself.
                let _ = child.kill();
                break;
            }
            let line = String::from_utf8_lossy(&line);
            survey.has_cut_packet |= follows_mismatch && line.contains(&format!("Packet corrupt (stream = {stream},"));
            follows_mismatch = line.contains("PES packet size mismatch");
            let Some(frame) = Frame::parse(&line) else { continue };
            if !survey.formats.iter().any(|(hz, layout)| (*hz, layout.as_str()) == (frame.hz, frame.layout)) {
                survey.formats.push((frame.hz, frame.layout.into()));
            }
            survey.has_gap |= frame.time.zip(due).is_some_and(|(time, due): (f64, f64)| time - due > MIN_GAP_SECONDS);
            survey.start = survey.start.or(frame.time);
            due = frame.time.map(|time| time + f64::from(frame.len) / f64::from(frame.hz));
        }
        child.wait()?;
        cancel.check().map(|()| survey)
    }
}

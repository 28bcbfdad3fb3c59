//! Decodes a track once beforehand. Left alone, ffmpeg would mix a later layout down to the first.

use super::process;
use super::shifts::PlacedShift;
use crate::files::cancel::Cancel;
use crate::files::error::{Error, Result};
use crate::files::formats::ffmpeg_log::Frame;
use crate::files::read::clock::{Clock, Shift, Timing};
use std::collections::VecDeque;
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
    /// The gaps and overlaps in the timestamps, in order.
    pub shifts: Vec<PlacedShift>,
    /// Whether a packet of a transport stream is shorter than it says.
    pub has_cut_packet: bool,
    /// The first frame's time.
    pub start: Option<f64>,
}

impl Survey {
    /// Decodes a track, and reads the log. `command` has its input and its track, and logs what filters say.
    pub fn run(command: &mut Command, stream: usize, timing: Timing, cancel: &Cancel) -> Result<Survey> {
        let mut child = command.args(["-af", "ashowinfo", "-f", "null", "-"]).stderr(Stdio::piped()).spawn()?;
        let (mut survey, mut follows_mismatch) = (Survey::default(), false);
        // Where each frame that waits for the clock starts, and where the last ends.
        let (mut clock, mut starts, mut end) = (Clock::new(timing), VecDeque::new(), 0.0);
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
            survey.start = survey.start.or(frame.time);
            let seconds = f64::from(frame.len) / f64::from(frame.hz);
            clock.push(frame.time, seconds);
            starts.push_back(end);
            end += seconds;
            survey.take_shifts(&mut clock, &mut starts, false);
        }
        survey.take_shifts(&mut clock, &mut starts, true);
        let status = child.wait()?;
        cancel.check()?;
        process::rule_out_crash(status).map(|()| survey)
    }

    fn take_shifts(&mut self, clock: &mut Clock, starts: &mut VecDeque<f64>, has_ended: bool) {
        while let Some((shift, at)) = clock.pop(has_ended).and_then(|shift| Some((shift, starts.pop_front()?))) {
            self.shifts.extend((shift != Shift::None).then_some(PlacedShift { at, shift }));
        }
    }
}

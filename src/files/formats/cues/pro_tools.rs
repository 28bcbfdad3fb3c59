//! The markers in Pro Tools's "Session Info as Text".

use crate::delivery::timecode::FrameRate;
use crate::files::error::{Error, Result};

/// Pro Tools counts feet of 35 mm film, which runs at 24 frames a second.
const FRAMES_PER_FOOT: f64 = 16.0;

struct Session {
    hz: f64,
    frame_rate: FrameRate,
    start: f64,
}

/// The markers in seconds from the session's start, and that start's time of day, if this is such a file.
pub(super) fn markers(text: &str) -> Option<Result<(Vec<f64>, Option<f64>)>> {
    let setting = |name: &str| text.lines().find_map(|line| Some(line.strip_prefix(name)?.trim()));
    let hz = setting("SAMPLE RATE:")?.parse().ok().filter(|hz| (1.0..1e7).contains(hz))?;
    let format = setting("TIMECODE FORMAT:")?;
    let frame_rate = FrameRate::of(format.split(' ').next()?.parse().unwrap_or(0.0), format.contains("Drop"));
    let start = frame_rate.parse(setting("SESSION START TIMECODE:")?).ok();
    let session = Session { hz, frame_rate, start: start.unwrap_or(0.0) };
    let is_title = |line: &str| line.starts_with("M A R K E R S");
    let rows = (1..).zip(text.lines()).skip_while(|row| !is_title(row.1)).filter_map(|(number, line)| {
        // A name or a comment may run on over several lines.
        let [index, location, reference, units @ ("Samples" | "Ticks"), ..] =
            Vec::from_iter(line.split('\t').map(str::trim))[..]
        else {
            return None;
        };
        index.parse::<u32>().ok()?;
        let seconds = session.locate(if units == "Samples" { reference } else { location });
        Some(seconds.ok_or_else(|| {
            Error::Malformed(format!("line {number}: \"{location}\" is no time; export the markers as timecode"))
        }))
    });
    Some(rows.collect::<Result<_>>().map(|seconds| (seconds, start)))
}

impl Session {
    /// The seconds from the session's start to a place in feet and frames, samples, timecode or minutes and seconds.
    fn locate(&self, text: &str) -> Option<f64> {
        let number = |text: &str| FrameRate::Clock.parse(text).ok();
        match (text.split_once('+'), text.matches([':', ';']).count()) {
            (Some((feet, frames)), _) => Some((number(feet)? * FRAMES_PER_FOOT + number(frames)?) / 24.0),
            (_, 0) => Some(text.parse::<u64>().ok()? as f64 / self.hz),
            (_, 3) => {
                let seconds = self.frame_rate.parse(text).ok()? - self.start;
                Some(
                    if seconds < 0.0 { seconds + self.frame_rate.parse("24:00:00:00").ok()? } else { seconds }.max(0.0),
                )
            }
            _ => number(text),
        }
    }
}

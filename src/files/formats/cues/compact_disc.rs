//! CUE sheets and cdrdao's TOC files, in which Ardour exports CD markers.

use crate::files::error::{Error, Result, ensure};

const FRAMES_PER_SECOND: f64 = 75.0;

/// Reads minutes, seconds and frames, as seconds.
fn time(text: &str) -> Option<f64> {
    match text.split(':').map(|field| field.parse::<u32>().ok().map(f64::from)).collect::<Option<Vec<_>>>()?[..] {
        [0.0] => Some(0.0),
        [minutes, seconds, frames] => Some(60.0 * minutes + seconds + frames / FRAMES_PER_SECOND),
        _ => None,
    }
}

/// The start of each track, if this is such a file.
pub(super) fn tracks(text: &str) -> Option<Result<Vec<f64>>> {
    let lines = Vec::from_iter(text.lines().map(|line| Vec::from_iter(line.split_whitespace())));
    let is_toc = lines.iter().any(|words| words[..] == ["TRACK", "AUDIO"]);
    let read = || {
        let (mut starts, mut files) = (Vec::<f64>::new(), 0);
        for (number, words) in (1..).zip(&lines) {
            let time = |text: &str| {
                time(text).ok_or_else(|| {
                    Error::Malformed(format!("line {number}: \"{text}\" is not a time such as 01:30:37"))
                })
            };
            match words[..] {
                ["INDEX", "01" | "1", start] => starts.push(time(start)?),
                ["FILE" | "AUDIOFILE", .., start, _] if is_toc => starts.push(time(start)?),
                ["FILE", ..] => files += 1,
                // The pause before the track.
                ["START", pause] => {
                    *starts.last_mut().ok_or_else(|| Error::malformed("START comes before any FILE"))? += time(pause)?
                }
                _ => {}
            }
        }
        ensure!(files <= 1, Unsupported, "its times count within {files} different files");
        Ok(starts)
    };
    (is_toc || lines.iter().any(|words| matches!(words[..], ["TRACK", _, "AUDIO"]))).then(read)
}

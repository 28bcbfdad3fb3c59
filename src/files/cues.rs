//! Cue files: the time at which each programme starts, one to a line.

use crate::delivery::text;
use crate::delivery::timecode::FrameRate;
use anyhow::{Result, anyhow, bail};

/// The cues in seconds, in order. After the time, a line may hold anything, such as a title.
/// Blank lines, `#` comments and one heading are passed over.
pub fn parse(bytes: &[u8], frame_rate: FrameRate) -> Result<Vec<f64>> {
    let text = text::decode(bytes)?;
    let (mut cues, mut headed) = (Vec::new(), false);
    for (number, line) in (1..).zip(text.lines()) {
        let line = line.trim().trim_start_matches('"');
        if line.starts_with('#')
            || line.chars().all(|c| ",;\"".contains(c) || c.is_whitespace())
            || line.starts_with("sep=")
        {
            continue;
        }
        if cues.is_empty() && !headed && line.starts_with(char::is_alphabetic) {
            headed = true;
            continue;
        }
        let time_ends = |(at, c): &(usize, char)| match c {
            // Only drop-frame timecode holds a semicolon, after its second colon.
            ';' => frame_rate == FrameRate::Clock || line[..*at].matches([':', ';']).count() != 2,
            _ => ",\"#".contains(*c) || c.is_whitespace(),
        };
        let (time, rest) = line.split_at(line.char_indices().find(time_ends).map_or(line.len(), |end| end.0));
        if rest.strip_prefix(',').is_some_and(|after| after.starts_with(|c: char| c.is_ascii_digit()))
            && !time.contains('.')
        {
            bail!("line {number}: \"{line}\" may hold a decimal comma; write the time with a decimal point");
        }
        cues.push(frame_rate.parse(time).map_err(|cause| anyhow!("line {number}: {cause}"))?);
    }
    if cues.is_empty() {
        bail!("it holds no cues");
    }
    cues.sort_by(f64::total_cmp);
    Ok(cues)
}

//! Cue files: where programmes start and where dialogue is, as people type it or a DAW exports it.

mod compact_disc;
mod marks;
mod pro_tools;
mod table;

pub(crate) use marks::parse_dialogue_marks;

use crate::delivery::text;
use crate::delivery::timecode::FrameRate;
use crate::files::error::{Result, ensure};

/// The cues of a file, in order.
pub(crate) struct Cues {
    pub seconds: Vec<f64>,
    /// The time of day that they count from, if the file says.
    pub origin: Option<f64>,
}

impl Cues {
    pub fn parse(bytes: &[u8], frame_rate: FrameRate) -> Result<Cues> {
        let text = text::decode_any(bytes)?;
        let (mut seconds, origin) = match (pro_tools::markers(&text), compact_disc::tracks(&text)) {
            (Some(markers), _) => markers?,
            (_, Some(tracks)) => (tracks?, None),
            _ => (table::times(&text, frame_rate)?, None),
        };
        ensure!(!seconds.is_empty(), Malformed, "it holds no cues");
        seconds.sort_by(f64::total_cmp);
        Ok(Cues { seconds, origin })
    }
}

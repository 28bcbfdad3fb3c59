//! The line-up tone at the head of a file, which a correction can leave as it is.

use crate::files::error::Result;
use crate::files::{Input, ReadOptions};
use crate::meter::grid::nearest_cell;
use crate::meter::{ChannelTone, Extras, Lineup};
use crate::units::{Db, Peak};

/// A sample this far over the tone is not of the tone.
const OVER_TONE: Db = Db(1.0);

/// A file's start, up to the end of its line-up tone.
#[derive(Clone)]
pub(super) struct Leader {
    seconds: f64,
    pub tone: Lineup,
    pub channels: Vec<Option<ChannelTone>>,
}

impl Leader {
    pub fn of(input: &Input, options: &ReadOptions) -> Result<Option<Leader>> {
        let (whole, _) = input.source(options)?.analyse(Extras::default())?;
        Ok(whole.lineup.map(|tone| {
            // A loud programme that follows at once must not start ahead of the limiter.
            let mut nearby = whole.records.iter().skip(nearest_cell(tone.end).max(1) as usize - 1).take(2);
            let is_followed = nearby.any(|cell| cell.sample_peak.0 > Peak::from_level(tone.level + OVER_TONE).0);
            let seconds = if is_followed { tone.pure_until() } else { tone.end };
            Leader { seconds, tone, channels: whole.lineup_channels }
        }))
    }

    /// Where the programme starts.
    pub fn seconds(leader: &Option<Leader>) -> f64 {
        leader.as_ref().map_or(0.0, |leader| leader.seconds)
    }
}

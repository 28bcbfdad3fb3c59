//! Puts the new sound where the old lay among the origin's other streams.

use super::muxers::Muxer;
use crate::files::error::{Result, ensure};
use crate::files::formats::ffmpeg_log::Listing;
use crate::files::read::{Input, ReadOptions};
use crate::files::write::writer::WriteOrder;

/// Matroska's timestamps have this many steps in a second.
const MATROSKA_TICKS_PER_SECOND: f64 = 1000.0;

/// Sound that starts less than this from the picture may start with it.
const SAME_START_SECONDS: f64 = 0.001;

/// Whether ffmpeg repairs the timestamps of a format, and starts it with the first of the streams that are in use.
/// It does neither once the input has been given an offset.
pub(super) fn is_broadcast(demuxer: &str) -> bool {
    matches!(demuxer, "mpegts" | "mpeg" | "ogg")
}

/// MXF starts all its tracks with the picture, and a track that is only copied cannot be given silence in front.
pub(super) fn require_copy_in_time(muxer: &Muxer, order: &WriteOrder, track: usize) -> Result<()> {
    let Some(picture) = order.starts.and_then(|starts| starts.picture).filter(|_| muxer.name == "mxf") else {
        return Ok(());
    };
    let offset = Input::new(order.origin).sound_start(&ReadOptions { track, ..ReadOptions::default() })? - picture;
    ensure!(
        offset.abs() < SAME_START_SECONDS,
        Unsupported,
        "MXF starts the sound with the picture, and track {} starts {:.0} ms from it; .mov can hold that",
        track + 1,
        1000.0 * offset.abs()
    );
    Ok(())
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Timing {
    /// The seconds to add to the origin's timestamps, after ffmpeg has moved its start to zero.
    pub origin_offset: f64,
    /// The timestamp of the new sound's first sample, in seconds.
    pub sound_start: f64,
    /// The silence before the new sound, in a format that starts all its streams together.
    pub lead_frames: u64,
}

impl Timing {
    pub fn new(muxer: &Muxer, order: &WriteOrder, origin: &Listing) -> Result<Timing> {
        let Some(starts) = order.starts.filter(|_| muxer.holds_tracks) else {
            let origin_offset = if is_broadcast(&origin.format) { 0.0 } else { origin.start };
            return Ok(Timing { origin_offset, ..Timing::default() });
        };
        // The time on the origin's timeline that becomes zero. ffmpeg's own idea of the start depends on its version.
        let zero = match () {
            () if is_broadcast(&origin.format) => origin.start,
            () if muxer.is(&origin.format) => 0.0,
            // Whole seconds move a picture exactly, however coarse its timestamps are.
            () => origin.start.min(starts.sound).max(0.0).floor(),
        };
        let timing = Timing { origin_offset: origin.start - zero, sound_start: starts.sound - zero, lead_frames: 0 };
        Ok(match (muxer.name, starts.picture) {
            ("mxf", picture) => {
                let lead = picture.map_or(0.0, |picture| starts.sound - picture);
                ensure!(
                    lead > -SAME_START_SECONDS,
                    Unsupported,
                    "MXF starts the sound with the picture, and this sound starts {:.0} ms before it; .mov can hold that",
                    -1000.0 * lead
                );
                Timing { sound_start: 0.0, lead_frames: order.info.rate.frames(lead.max(0.0)) as u64, ..timing }
            }
            ("matroska" | "webm", Some(picture)) => {
                // The sound follows the picture's rounding, or the two roundings could add up.
                let ticks = (picture - zero) * MATROSKA_TICKS_PER_SECOND;
                Timing {
                    sound_start: timing.sound_start + (ticks.round() - ticks) / MATROSKA_TICKS_PER_SECOND,
                    ..timing
                }
            }
            _ => timing,
        })
    }

    /// The filter that gives the new sound its timestamps. ffmpeg 9 ignores `-itsoffset` for raw samples.
    pub fn filter(&self) -> Option<String> {
        (self.sound_start != 0.0).then(|| format!("asetpts=PTS+round({:.7}/TB)", self.sound_start))
    }
}

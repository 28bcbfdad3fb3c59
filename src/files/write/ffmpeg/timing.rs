//! Puts the new sound where the old lay among the origin's other streams.

use super::muxers::Muxer;
use super::version::Version;
use crate::files::error::{Result, ensure};
use crate::files::formats::ffmpeg_log::Listing;
use crate::files::read::{Input, ReadOptions, Starts};
use crate::files::write::writer::WriteOrder;

/// Matroska's timestamps have this many steps in a second.
const MATROSKA_TICKS_PER_SECOND: f64 = 1000.0;

/// Sound that starts less than this from the picture may start with it.
const SAME_START_SECONDS: f64 = 0.001;

/// A listing's length is rounded, and for a broadcast stream it is an estimate. What outlasts the picture is dropped.
const LENGTH_MARGIN_SECONDS: f64 = 1.0;

/// The delay of libopus: 312 samples at 48 kHz.
const OPUS_DELAY_SECONDS: f64 = 0.0065;

/// ffmpeg rounds Opus's delay and its first timestamp up by half a tick each, unless the sound starts this much earlier.
const TIE_BREAK_SECONDS: f64 = 0.000_05;

/// Apple's encoders have a delay of 2112 samples, which is this long at 8 kHz.
const LONGEST_ENCODER_DELAY_SECONDS: f64 = 0.27;

/// How much of the picture an edit list hides. A movie that was trimmed without encoding has that before its start.
fn hidden_picture_seconds(starts: Starts, origin: &Listing) -> Option<f64> {
    starts
        .picture
        .map(|picture| -picture)
        .filter(|&seconds| seconds > SAME_START_SECONDS && origin.format.starts_with("mov"))
}

/// By how many seconds the muxer would put a track of this codec too early.
pub(super) fn muxer_error(muxer: &Muxer, codec: &str) -> Option<f64> {
    (codec == "opus" && muxer.is("matroska") && !Version::allows_for_codec_delay()).then_some(OPUS_DELAY_SECONDS)
}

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
    /// The length that silence has to bring the new sound to. ffmpeg ends an MXF file with its shortest track.
    pub least_frames: u64,
    /// How much of the picture's start the origin hides, and the output cannot.
    pub shown_seconds: Option<f64>,
}

impl Timing {
    pub fn new(muxer: &Muxer, order: &WriteOrder, origin: &Listing) -> Result<Timing> {
        let Some(starts) = order.starts.filter(|_| muxer.holds_tracks) else {
            let origin_offset = if is_broadcast(&origin.format) { 0.0 } else { origin.start };
            return Ok(Timing { origin_offset, ..Timing::default() });
        };
        // The time on the origin's timeline that becomes zero. ffmpeg's own idea of the start depends on its version.
        let is_alone = starts.picture.is_none() && origin.audio().count() <= 1;
        let shown_seconds = hidden_picture_seconds(starts, origin).filter(|_| !muxer.is("mov"));
        let zero = match shown_seconds {
            _ if is_broadcast(&origin.format) => origin.start,
            // Sound that is alone starts this little late only by its encoder's delay, which the new encoder has anew.
            _ if is_alone && starts.sound < LONGEST_ENCODER_DELAY_SECONDS => starts.sound,
            Some(seconds) => -seconds,
            None if muxer.is(&origin.format) => 0.0,
            // Whole seconds move a picture exactly, however coarse its timestamps are.
            None => origin.start.min(starts.sound).max(0.0).floor(),
        };
        let timing = Timing {
            origin_offset: origin.start - zero,
            sound_start: starts.sound - zero,
            shown_seconds,
            ..Timing::default()
        };
        Ok(match (muxer.name, starts.picture) {
            ("mxf", picture) => {
                let lead = picture.map_or(0.0, |picture| starts.sound - picture);
                ensure!(
                    lead > -SAME_START_SECONDS,
                    Unsupported,
                    "MXF starts the sound with the picture, and this sound starts {:.0} ms before it; .mov can hold that",
                    -1000.0 * lead
                );
                let least = picture.and(origin.seconds).map_or(0.0, |seconds| seconds + LENGTH_MARGIN_SECONDS);
                let [lead_frames, least_frames] =
                    [lead.max(0.0), least].map(|seconds| order.info.rate.frames(seconds) as u64);
                Timing { sound_start: 0.0, lead_frames, least_frames, ..timing }
            }
            ("matroska" | "webm", picture) => {
                // The sound follows the picture's rounding, or the two roundings could add up.
                let rounded = |seconds: f64| (seconds * MATROSKA_TICKS_PER_SECOND).round() / MATROSKA_TICKS_PER_SECOND;
                let picture = picture.unwrap_or(zero);
                Timing { sound_start: rounded(picture - zero) + rounded(starts.sound - picture), ..timing }
            }
            _ => timing,
        })
    }

    /// The filter that gives the new sound its timestamps. ffmpeg 9 ignores `-itsoffset` for raw samples.
    pub fn filter(&self, muxer: &Muxer, codec: &str) -> Option<String> {
        let has_tie = codec == "opus" && muxer.is("matroska") && self.sound_start > 0.0;
        let start = if has_tie { self.sound_start - TIE_BREAK_SECONDS } else { self.sound_start };
        let seconds = start + muxer_error(muxer, codec).unwrap_or(0.0);
        (seconds != 0.0).then(|| format!("asetpts=PTS+round({seconds:.7}/TB)"))
    }
}

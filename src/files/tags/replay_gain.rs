//! ReplayGain values as Wolters defines them (section 3.2), and Opus's R128 gains.

use super::file::TaggedFile;
use super::store::Syntax;
use crate::delivery::warnings::TagWarning;
use crate::units::{Db, Lufs, Peak};
use std::ops::RangeInclusive;

/// A gain tag brings a file to this loudness.
pub const REFERENCE: Lufs = Lufs(-18.0);

/// Wolters's range of gains, for loudness from 0 down to -31 LUFS.
pub const CLAMP: RangeInclusive<Db> = Db(-18.0)..=Db(13.0);

/// An Opus gain tag brings a file to this loudness (RFC 7845 section 5.2.1).
const OPUS_REFERENCE: Lufs = Lufs(-23.0);

/// Opus gains are whole numbers of 1/256 dB.
const OPUS_STEPS_PER_DB: f64 = 256.0;

const ORIGINATOR_KEY: &str = "replaygain_originator_code";

/// The originator code for "determined automatically", for a gain and for its peak.
const AUTOMATIC: &str = "011011";

/// The originator code for a gain and a peak of unknown origin.
const UNSPECIFIED: &str = "000000";

/// The loudness and true peak of a track or an album.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Level {
    /// Integrated loudness.
    pub loudness: Lufs,
    /// The true peak.
    pub peak: Peak,
}

/// What the gain tags of one file are made from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gains {
    /// The file itself.
    pub track: Level,
    /// All the tracks of its album, gated together. Without it, existing album tags stay.
    pub album: Option<Level>,
    /// Whether to keep gains within [`CLAMP`].
    pub clamp: bool,
}

impl Gains {
    /// Whether a field would contradict the new ones, in whichever tag of the file.
    pub(super) fn supersede(&self, key: &str) -> bool {
        match key.strip_prefix("replaygain_").or(key.strip_prefix("r128_")) {
            Some("track_gain" | "track_peak" | "originator_code" | "reference_loudness") => true,
            Some("album_gain" | "album_peak") => self.album.is_some(),
            _ => false,
        }
    }

    /// The keys and values for a file, and warnings about them.
    pub(super) fn fields(&self, file: &TaggedFile) -> (Vec<(String, String)>, Vec<TagWarning>) {
        let (mut fields, mut warnings) = (Vec::new(), Vec::new());
        let is_opus = file.store.syntax() == Syntax::OpusComments;
        for (scope, level) in [("track", Some(self.track)), ("album", self.album)] {
            let Some(Level { loudness, peak }) = level else { continue };
            if is_opus {
                let steps = (loudness.gain_to(OPUS_REFERENCE).0 * OPUS_STEPS_PER_DB).round() as i16;
                fields.push((format!("r128_{scope}_gain"), steps.to_string()));
                continue;
            }
            let mut gain = loudness.gain_to(REFERENCE);
            if self.clamp && !CLAMP.contains(&gain) {
                let wanted = gain;
                gain = Db(wanted.0.clamp(CLAMP.start().0, CLAMP.end().0));
                warnings.push(TagWarning::GainClamped { is_of_album: scope == "album", wanted, written: gain });
            }
            fields.push((format!("replaygain_{scope}_gain"), format!("{:+.2} dB", gain.0)));
            fields.push((format!("replaygain_{scope}_peak"), format!("{:.6}", peak.0)));
        }
        if !is_opus {
            let existing = file.get(ORIGINATOR_KEY).filter(|code| code.len() == 12 && code.is_ascii());
            let album = if self.album.is_some() { AUTOMATIC } else { existing.map_or(UNSPECIFIED, |code| &code[6..]) };
            fields.push((ORIGINATOR_KEY.into(), format!("{AUTOMATIC}{album}")));
        }
        (fields, warnings)
    }
}

/// The loudness that a file's tags stand for.
pub(super) fn loudness(file: &TaggedFile, album: bool) -> Option<Lufs> {
    let number = |key: String| {
        let value = file.get(&key)?.to_ascii_lowercase().replace("db", "").replace(',', ".");
        value.trim().parse::<f64>().ok()
    };
    let of = |scope: &str| {
        let opus = number(format!("r128_{scope}_gain")).map(|steps| OPUS_REFERENCE.0 - steps / OPUS_STEPS_PER_DB);
        let loudness = opus.or_else(|| Some(REFERENCE.0 - number(format!("replaygain_{scope}_gain"))?));
        loudness.filter(|loudness| loudness.abs() < 100.0).map(Lufs)
    };
    let (first, second) = if album { ("album", "track") } else { ("track", "album") };
    of(first).or_else(|| of(second))
}

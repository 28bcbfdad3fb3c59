//! What in the readings deserves a look.

use crate::meter::classic::PERMITTED_MAXIMUM;
use crate::meter::speech::StemWarning;
use crate::meter::surround::SurroundWarning;
use crate::units::{Db, Lu};
use std::path::PathBuf;

/// Something in the readings that deserves a look.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum MeasurementWarning {
    /// The programme is shorter than one gating block.
    #[error("no loudness: shorter than one 400 ms block")]
    TooShort,
    /// All of the programme lies under the absolute gate.
    #[error("no loudness: silent, or all under the -70 LUFS gate")]
    Silent,
    /// This many samples are no numbers.
    #[error("{0} NaN or infinite samples were counted as silence")]
    InvalidSamples(u64),
    /// A sample lies far over full scale.
    #[error("a sample reaches {:+.1} dBFS at {timecode} (frame {frame}), which looks like a fault", .level.0)]
    AbsurdPeak {
        /// Its level in dBFS.
        level: Db,
        /// Its position, as the report labels it.
        timecode: String,
        /// Its frame.
        frame: usize,
    },
    /// The PPM passes the permitted maximum, and reaches this level in dBFS.
    #[error("the PPM reaches {:.1} dBFS, above the {} dBFS mark", .0.0, PERMITTED_MAXIMUM.0)]
    PpmOverMark(Db),
    /// A downmix or the LFE deserves a look.
    #[error(transparent)]
    Surround(SurroundWarning),
    /// A line-up tone was expected.
    #[error("no line-up tone of 1 kHz was found before the programme")]
    NoLineup,
    /// A line-up tone is part of a loudness that was acted on.
    #[error("its line-up tone counts in the loudness")]
    LineupCounted,
    /// The loudness jumps by this much from the programme before.
    #[error("the join with the programme before jumps by {:+.1} LU, outside the comfort zone", .0.0)]
    UncomfortableJoin(Lu),
    /// A loudness field of a BWF file differs from the audio.
    #[error("bext {field} says {stored:.2}, but the audio measures {}",
        .measured.map_or("nothing".into(), |measured| format!("{measured:.2}")))]
    StaleBext {
        /// The field's name in EBU Tech 3285.
        field: &'static str,
        /// Its value.
        stored: f64,
        /// What the audio measures.
        measured: Option<f64>,
    },
    /// The codecs clipped even with the true peak lowered to this level in dBTP.
    #[error("the codecs still clip with the true peak at {:.1} dBTP", .0.0)]
    CodecsStillClip(Db),
    /// The dialogue stem may not be what the user takes it for.
    #[error(transparent)]
    DialogueStem(StemWarning),
    /// The dialogue stem and the mix have different time stamps.
    #[error("the dialogue stem is stamped {stem} and the mix {mix}, but they were taken to start together")]
    StemStampDiffers {
        /// The timecode of the stem's first sample.
        stem: String,
        /// That of the mix's.
        mix: String,
    },
    /// The spec in this file was to be judged by too, and cannot be read.
    #[error("not judged by {0}, which cannot be read as a spec")]
    SpecNotJudged(PathBuf),
    /// The dialogue mark with this number, from 1, has no effect.
    #[error("dialogue mark {0} lies after the end")]
    MarkAfterEnd(usize),
}

impl MeasurementWarning {
    /// Why a programme that lasts this many seconds has no loudness.
    pub(crate) fn no_loudness(seconds: f64) -> MeasurementWarning {
        if seconds < 0.4 { MeasurementWarning::TooShort } else { MeasurementWarning::Silent }
    }
}

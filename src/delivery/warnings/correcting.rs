//! What a correction costs, and where it falls short.

use crate::delivery::Criterion;
use crate::layout::Layout;
use crate::units::{Db, Lu};

/// A cost or a side effect of a correction.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum CorrectionWarning {
    /// The loudness range shrinks by over a third.
    #[error("this costs over a third of the loudness range: {before} becomes {after}")]
    CostsRange {
        /// The range of the input.
        before: Lu,
        /// The range of the result.
        after: Lu,
    },
    /// This much gain only makes up for what the limiter takes.
    #[error("the limiter takes {0} of extra drive; a lower target would spare the mix")]
    HeavyDrive(Db),
    /// The speech detector is unsure of passages that matter.
    #[error("doubtful dialogue could change the verdict, and a check of the output lists it")]
    DoubtfulDialogue,
    /// This many samples of the input are no numbers.
    #[error("{0} NaN or infinite samples count as silence")]
    InvalidSamples(u64),
    /// The mix or a stem was written with a lossy codec.
    #[error("after a lossy codec the stems do not sum to the mix exactly")]
    LossyStems,
    /// The stems cannot be subtracted from the mix.
    #[error("the stems and the mix differ in their channels, so their sum was not checked")]
    StemSumUnchecked,
    /// Something is left when the stems are subtracted from the mix.
    #[error("the sum of the stems differs from the mix by up to {:.0} dBFS{}",
        .after.0,
        .before.map(|before| format!(", and by {:.0} dBFS before the correction", before.0)).unwrap_or_default())]
    StemsDoNotSum {
        /// The highest sample that is left of the inputs, in dBFS.
        before: Option<Db>,
        /// The same for the outputs.
        after: Db,
    },
    /// This many cues have no effect.
    #[error("{0} cues lie after the end; cues count from the first sample")]
    CuesAfterEnd(usize),
    /// This many programmes need more gain than the leveller may apply.
    #[error("the limits on boost and cut keep {0} of the programmes off the target")]
    GainRangeReached(usize),
    /// The limiter takes loudness from a levelled programme, which ends up this far under the target.
    #[error("the limiter keeps a programme about {0} under the target; a lower target or a higher ceiling avoids that")]
    LimitedUnderTarget(Lu),
    /// A downmix was made of channels that were only guessed to be these speakers.
    #[error("the downmix takes the channels for {0}, which is a guess, and is wrong if they are in another order")]
    DownmixOfGuess(Layout),
    /// This many channels of a downmix have no known place.
    #[error("{0} channels have no known place, and were mixed down as the centre is")]
    DownmixedAsCentre(usize),
    /// The result is not what was asked for.
    #[error(transparent)]
    Shortfall(Shortfall),
}

/// A way in which a corrected file is not what was asked for.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Shortfall {
    /// The input is shorter than one gating block.
    #[error("no loudness: shorter than one 400 ms block; no gain was applied")]
    TooShort,
    /// All of the input lies under the absolute gate.
    #[error("no loudness: silent, or all under the -70 LUFS gate; no gain was applied")]
    Silent,
    /// The gain was to go by the dialogue, and there is none.
    #[error("no dialogue was found; no gain was applied")]
    NoDialogue,
    /// The result is too quiet.
    #[error("{:.2} LU under the target: {limit}", .by.0)]
    UnderTarget {
        /// How far it is from the target.
        by: Lu,
        /// What keeps it there.
        limit: LoudnessLimit,
    },
    /// The result is this much too loud.
    #[error("{:.2} LU over the target: the loudness does not follow the gain", .0.0)]
    OverTarget(Lu),
    /// All of the result lies under the absolute gate.
    #[error("the result has no loudness")]
    SilentResult,
    /// The result breaks this requirement.
    #[error("{} is {}, but has to be {}{}", .0.subject(), .0.reading(), .0.requirement(), why_unmet(.0))]
    LimitBroken(Criterion),
    /// The line-up tone breaks this requirement, and was to be left alone.
    #[error("{}: it was left as it was", .0.fault().unwrap_or_default())]
    LineupFault(Criterion),
    /// The spec wants one layout in all files, and this one breaks that requirement.
    #[error("{}", .0.fault().unwrap_or_default())]
    MixedLayouts(Criterion),
    /// A lossy codec takes the true peak over the ceiling, to this level in dBTP.
    #[error("the codec takes the true peak to {:.2} dBTP; a higher bit rate may help", .0.0)]
    CodecPeak(Db),
}

/// What keeps a result under its target.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum LoudnessLimit {
    /// The spec's limits on short-term or momentary loudness.
    #[error("it cannot be louder within the limits on max S and max M")]
    Maxima,
    /// The ceiling, although the limiter is at work.
    #[error("the limiter cannot make it louder under this ceiling")]
    Ceiling,
    /// The ceiling, since the limiter may not be used.
    #[error("without the limiter, the gain stops at the ceiling")]
    LimiterOff,
}

/// The end of the sentence about a requirement that a correction cannot meet.
fn why_unmet(criterion: &Criterion) -> &'static str {
    match criterion.key {
        "loudness_range_lu" => ", and gentle compression narrows it no further without lifting the pauses",
        "max_short_term_lufs" | "max_momentary_lufs" => ": the loud passage needs remixing",
        "ldr_lu" | "noise_floor_dbfs" => ": that needs work on the mix",
        "integrated_lufs" if criterion.min.is_none() => ": the rest of the mix is too loud against the dialogue",
        "room_tone_start_s" | "room_tone_end_s" | "duration_s" => ": that needs editing",
        "codec" | "bit_rate_kbit_s" => "",
        _ if criterion.is_of_format() => ": the format is not converted",
        _ => "",
    }
}

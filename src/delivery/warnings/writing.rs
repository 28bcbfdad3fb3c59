//! How a written file differs from its input, other than in level.

use super::reading::{LeftOut, listed};
use crate::layout::Layout;
use crate::units::SampleRate;

/// A way in which a written file differs from its input, other than in level.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum WriteWarning {
    /// The output lacks these parts of the input.
    #[error("not in the output: {}", listed(.0))]
    NotInOutput(Vec<LeftOut>),
    /// These other tracks of the input are in the output, and no gain was applied to them.
    #[error("copied unchanged: {}", listed(.0))]
    CopiedUnchanged(Vec<LeftOut>),
    /// The format is the same, but the codec is another.
    #[error("the audio was {from}, and is now {to}")]
    CodecChanged {
        /// ffmpeg's name for the input's codec.
        from: String,
        /// The same for the output's.
        to: &'static str,
    },
    /// The channels were moved into this order.
    #[error("the channels were put in the order that a file can name: {0}")]
    ChannelsReordered(Layout),
    /// The output has this layout, and no way to say so.
    #[error("the file cannot name the layout {0}")]
    LayoutNotNamed(Layout),
    /// The sound starts this many seconds into the file, since the file cannot tell a player to skip them.
    #[error("the file cannot mark its encoder's delay, so it starts with {:.0} ms of silence", .0 * 1000.0)]
    EncoderDelayAudible(f64),
    /// This many seconds, which is less than a frame of the picture, are missing at the end of the sound.
    #[error("MXF ends with the picture, so the last {:.0} ms of the sound are left out", .0 * 1000.0)]
    EndCutToPicture(f64),
    /// The input hides this many seconds of picture at its start, which only MP4 and MOV can do.
    #[error("this format cannot hide the {0:.3} s of picture that were trimmed off the start; .mp4 and .mov can")]
    TrimmedPictureShown(f64),
    /// The codec lacks the bit rate that was asked for, at this sample rate and for these channels.
    #[error("the codec cannot have {from} kbit/s here, and was given {to}")]
    BitRateChanged {
        /// What was asked for, in kbit/s.
        from: u32,
        /// The nearest that the codec has.
        to: u32,
    },
    /// AC-3 or E-AC-3 was encoded again, by an encoder that writes less metadata than Dolby's.
    #[error("the new track has its dialnorm, but no range control, and the usual downmix levels")]
    Ac3MetadataLost,
    /// The input had floats.
    #[error("this format holds no floats, so the output has 24 bits")]
    FloatsLost,
    /// The input had 16 bits or fewer, and was corrected together with stems.
    #[error("the output has 24 bits, since dither at fewer would keep the stems from summing to the mix")]
    DeepenedForStems,
    /// The output was resampled.
    #[error("this format cannot have {} Hz, so the output has {} Hz", .from.hz(), .to.hz())]
    RateChanged {
        /// The input's rate.
        from: SampleRate,
        /// The output's rate.
        to: SampleRate,
    },
    /// A preview was written with a lossy codec, and peaks over -1 dBTP.
    #[error("the output's own codec adds to the peaks; WAV or FLAC would not")]
    CodecAddsPeaks,
}

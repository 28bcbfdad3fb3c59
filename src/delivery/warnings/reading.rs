//! What is noticed while a file is read.

/// Something that is odd about a file, but may be harmless.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ReadWarning {
    /// The file names no speakers, so they were taken from its number of channels.
    #[error("the file does not name its speakers, so they are a guess")]
    SpeakersGuessed,
    /// The cinema trim was applied.
    #[error("the surrounds were read 3 dB down from what the input has")]
    SurroundsTrimmed,
    /// These parts of the file are not in the report.
    #[error("not measured: {}", listed(.0))]
    NotMeasured(Vec<LeftOut>),
    /// These mono files are named as those of a set, but were not joined to it. The set then gets no verdict.
    #[error("left out of the set, for a speaker's name that is not known or another ending: {}", listed(.0))]
    LeftOutOfSet(Vec<String>),
    /// No programme of an ADM file plays these channels, which count from 1.
    #[error("not measured, since no programme plays them: channels {}", listed(.0))]
    UnusedChannels(Vec<usize>),
    /// The timestamps jump ahead.
    #[error("its timestamps leave a gap, which counts as silence: audio may be missing there")]
    TimestampGap,
    /// The timestamps of a movie's sound fall behind its samples.
    #[error("its timestamps overlap, and the sound that overlaps was left out to keep it in step with the picture")]
    TimestampOverlap,
    /// The sample rate or the speakers change within the stream.
    #[error("the format changes from {first} to {second}{}; each part counts with its own speakers",
        if *.changes_again { ", and again later" } else { "" })]
    FormatChanges {
        /// The first format, such as `stereo at 48000 Hz`.
        first: String,
        /// The format after the first change.
        second: String,
        /// Whether there are more changes.
        changes_again: bool,
    },
    /// The header was written without a length, as to a pipe.
    #[error("the header gives no length, so a cut could not be noticed")]
    NoLength,
    /// A WAV or AIFF file has grown past 4 GB.
    #[error("it is larger than its 32-bit sizes can say, and was read to its end")]
    SizesOverflow,
    /// A WAV file pads its samples at the wrong end.
    #[error("its 24-bit samples lie at the low end of 32 bits, against the format's rule, and were read so")]
    LowJustifiedSamples,
    /// This many bytes lie before or after the frames of an MP3 or the like.
    #[error("{0} bytes are not audio frames: the file may be cut or damaged")]
    StrayBytes(u64),
    /// The frames of an MP3 differ from those that its encoder wrote.
    #[error("the frames do not match the encoder's checksum: they are damaged, or were edited since")]
    EncoderChecksum,
    /// A Matroska cluster is damaged, though perhaps not in this track.
    #[error("a cluster does not match its CRC, which covers the picture and the other tracks too")]
    ClusterChecksum,
    /// AAC at a low rate may be HE-AAC, and only ffmpeg can tell. The text says why ffmpeg did not start.
    #[error("if this is HE-AAC, only its core was measured, since {0}")]
    MaybeHeAac(String),
    /// No AC-3 frame could be parsed for its dialnorm.
    #[error("its dialnorm could not be read, and is not checked")]
    DialnormUnreadable,
    /// An AC-3 track was joined with others, or its channels were picked or trimmed.
    #[error("its dialnorm is not checked, since that holds for the track alone and unchanged")]
    DialnormNotChecked,
    /// A warning about one of the tracks or files that were joined into a programme.
    #[error("{part}: {warning}")]
    InPart {
        /// The track's or the file's name.
        part: String,
        /// What is odd about it.
        warning: Box<ReadWarning>,
    },
}

impl ReadWarning {
    /// Whether what was read may be less than the programme, which rules out a verdict.
    #[cfg(feature = "files")]
    pub(crate) fn rules_out_verdict(&self) -> bool {
        matches!(self, ReadWarning::LeftOutOfSet(_))
    }
}

/// A part of a file that was not read, or that a new file lacks.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum LeftOut {
    /// An audio track, or a programme of an ADM file.
    #[error("{name}")]
    Track {
        /// Its place among the audio tracks, from zero.
        index: usize,
        /// Such as `track 2 (fra)`.
        name: String,
        /// Whether it is an ADM programme, which no other format can hold as a track.
        is_adm_programme: bool,
    },
    /// These channels, which count from 1.
    #[error("channel{} {}", if .0.len() > 1 { "s" } else { "" }, listed(.0))]
    Channels(Vec<usize>),
    /// The picture of a movie.
    #[error("the picture")]
    Picture,
    /// The order of the channels, or their division into tracks.
    #[error("the channels as they were laid out")]
    ChannelOrder,
    /// The objects of Dolby Atmos, of which only the mix for speakers is decoded.
    #[error("the Atmos objects")]
    AtmosObjects,
    /// A stream that is not sound.
    #[error("the {kind} in stream {index}")]
    Stream {
        /// ffmpeg's number for it.
        index: usize,
        /// Such as `subtitle` or `cover`.
        kind: String,
    },
    /// The chapters or markers.
    #[error("the chapters")]
    Chapters,
    /// The ends of regions, and of chapters that do not last until the next. Their starts are kept.
    #[error("where the chapters or regions end")]
    ChapterEnds,
    /// The timecode, or the time reference of BWF.
    #[error("the timecode")]
    Timecode,
    /// The names of tracks or channels.
    #[error("the track names")]
    TrackNames,
    /// The ISRCs that a cue sheet gives to the tracks within one file.
    #[error("the ISRCs in the cue sheet")]
    TrackIsrcs,
    /// A chunk of WAV or AIFF with this name, which would be false in the new file.
    #[error("the {0} chunk")]
    Chunk(String),
}

/// Why what was read is less than a programme, though nothing is damaged. There can then be no verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Omission {
    /// The file has this many mono tracks, and none were chosen.
    #[error("this is only the first of {0} mono tracks. Choose those of one programme")]
    FirstOfMonoTracks(usize),
    /// An ADM programme has objects in this many channels.
    #[error(
        "this is the bed alone: its objects, in {0} of the channels, need a renderer. For a verdict, check a render to speakers"
    )]
    UnrenderedObjects(usize),
    /// The file has only mono tracks, and none were chosen. The labels of some make a programme.
    #[error(
        "this is only the first of {count} mono tracks. By their labels, tracks {first} to {last} are {layout}. Choose those"
    )]
    FirstOfLabelledTracks {
        /// How many tracks the file has.
        count: usize,
        /// The programme's first track, counted from 1.
        first: usize,
        /// Its last track.
        last: usize,
        /// The name of its layout.
        layout: &'static str,
    },
}

/// The items' texts, with commas between them.
pub(super) fn listed(items: &[impl ToString]) -> String {
    Vec::from_iter(items.iter().map(ToString::to_string)).join(", ")
}

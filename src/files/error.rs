//! Why a file could not be read or written, or a job not be done.

use crate::delivery::text::TextError;
use crate::delivery::timecode::TimeError;
use crate::delivery::warnings::{LeftOut, Omission, Shortfall};
use crate::layout::LayoutError;
use crate::units::UnsupportedRate;
use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a file could not be read or written, or a job not be done.
///
/// Its text is the whole cause, without the name of the input. [`Error::root`] gives the variant to act on.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The system refused to open, read or write a file.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// The file is not audio, or breaks the rules of its format.
    #[error("{0}")]
    Malformed(String),
    /// Part of the audio is damaged or missing.
    #[error("{0}")]
    Damaged(String),
    /// What was read is less than a programme.
    #[error(transparent)]
    Partial(Omission),
    /// The ADM metadata is faulty. With a layout or a choice of channels, the file is read without it.
    #[error("its ADM metadata is faulty: {0}")]
    FaultyAdm(Box<Error>),
    /// Evenkeel or the format cannot do this, or a limit is passed.
    #[error("{0}")]
    Unsupported(String),
    /// The file lacks what was asked for, or does not go with another file or with the spec.
    #[error("{0}")]
    Mismatch(String),
    /// The layout, the choice of channels or the cinema trim does not fit the channels of the track.
    #[error("{0}")]
    ChannelsDoNotFit(String),
    /// A downmix was asked for of channels that have no known speakers, or of guessed ones in place of the input.
    #[error("its speakers are not known, so a downmix could put a channel in the wrong place or drop it")]
    SpeakersUnknown,
    /// The options of a job cannot be followed, whatever the input.
    #[error(transparent)]
    Options(#[from] OptionsError),
    /// A cue or a mark has a time that cannot be read.
    #[error(transparent)]
    Time(#[from] TimeError),
    /// The built-in decoders leave this to ffmpeg.
    #[error(transparent)]
    Undecodable(#[from] Undecodable),
    /// ffmpeg is needed, and did not start. The text says how to install it.
    #[error("{0}")]
    NoFfmpeg(String),
    /// ffmpeg ran, and failed.
    #[error("{0}")]
    Ffmpeg(String),
    /// What was written did not read back as it should, and was not kept.
    #[error("{0}")]
    Verification(String),
    /// This output is there already, and may not be replaced.
    #[error("{0} already exists")]
    Exists(PathBuf),
    /// The output was to replace its input, and lacks these parts of it.
    #[error("replacing it would lose {}; write to another file", joined(.0, ", "))]
    WouldLose(Vec<LeftOut>),
    /// No correction meets the spec, and only a file that does was wanted.
    #[error("{}", joined(.0, "; "))]
    OutOfReach(Vec<Shortfall>),
    /// The job was cancelled.
    #[error("cancelled")]
    Cancelled,
    /// Evenkeel's own code has panicked, with this message.
    #[error("Evenkeel itself failed, which is no fault of the file: {0}")]
    Defect(String),
    /// An output could not be written.
    #[error("cannot write {path}: {cause}")]
    Write {
        /// The output.
        path: PathBuf,
        /// What went wrong.
        cause: Box<Error>,
    },
    /// The cause lies in one part of the input, or in another file that the job reads.
    #[error("{subject}: {cause}")]
    Within {
        /// Such as `track 2` or `line 7`.
        subject: String,
        /// What went wrong.
        cause: Box<Error>,
    },
    /// The job has stopped, and tells the user what that means.
    #[error("{cause}; {consequence}")]
    Stopped {
        /// What went wrong.
        cause: Box<Error>,
        /// Such as `nothing was written`.
        consequence: &'static str,
    },
}

/// Why the options of a job cannot be followed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum OptionsError {
    /// The start of the stretch to measure cannot be read.
    #[error("the start: {0}")]
    Start(TimeError),
    /// Its end cannot be read.
    #[error("the end: {0}")]
    End(TimeError),
    /// The stretch to measure is empty.
    #[error("the end has to come after the start")]
    EndBeforeStart,
    /// A curve or stems were asked for together with several inputs.
    #[error("a curve and stems are for one mix at a time")]
    SeveralMixes,
    /// A format was given for an output that is a file.
    #[error("a format is for a folder; a file's own ending picks its format")]
    FormatForFile,
    /// The format holds more than letters and digits.
    #[error("a format is an ending such as flac")]
    FormatIsNoEnding,
    /// This name for a curve is not that of a CSV file.
    #[error("{0}: the name of a curve has to end in .csv")]
    CurveName(PathBuf),
    /// This name for a report is that of another kind of file, which is there.
    #[error("{0}: a report replaces only .html files")]
    ReportName(PathBuf),
    /// A dialnorm was given for a preview that goes by none.
    #[error("a dialnorm is for a decoder's mode, and for range control")]
    DialnormUnused,
    /// Several files, stems or another format than WAV were to go to standard output.
    #[error("standard output takes one WAV file, so one input and no stems")]
    SeveralToPipe,
    /// Audio was to go to standard output, which is a terminal.
    #[error("standard output is a terminal; send it to a program or a file")]
    AudioToTerminal,
    /// Files that pass were to be skipped by a job that takes the loudness from tags.
    #[error("whether a file passes cannot be told from its tags")]
    SkipWithoutMeasuring,
    /// A check was given nothing to judge by.
    #[error("there is no spec to check against")]
    NoSpec,
}

/// What the built-in decoders cannot read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Undecodable {
    /// No reader knows the file.
    #[error("the built-in decoders cannot read an unknown format")]
    UnknownFormat,
    /// A container, a codec or a feature of one, by its name.
    #[error("the built-in decoders cannot read {0}")]
    Named(String),
}

fn joined(items: &[impl ToString], separator: &str) -> String {
    Vec::from_iter(items.iter().map(ToString::to_string)).join(separator)
}

impl Error {
    /// The cause itself, without the variants that only say where it arose or what came of it.
    pub fn root(&self) -> &Error {
        match self {
            Error::Write { cause, .. } | Error::Within { cause, .. } | Error::Stopped { cause, .. } => cause.root(),
            root => root,
        }
    }

    pub(crate) fn malformed(cause: impl Display) -> Error {
        Error::Malformed(cause.to_string())
    }

    pub(crate) fn unsupported(cause: impl Display) -> Error {
        Error::Unsupported(cause.to_string())
    }

    pub(crate) fn ffmpeg(cause: impl Display) -> Error {
        Error::Ffmpeg(cause.to_string())
    }

    /// Says that this arose while `path` was written.
    pub(crate) fn writing(self, path: &Path) -> Error {
        Error::Write { path: path.into(), cause: self.into() }
    }

    /// Adds what came of this.
    pub(crate) fn so(self, consequence: &'static str) -> Error {
        Error::Stopped { cause: self.into(), consequence }
    }
}

impl Undecodable {
    pub(crate) fn named(what: impl Into<String>) -> Error {
        Undecodable::Named(what.into()).into()
    }

    pub(crate) fn unusual(cause: impl Display) -> Error {
        Undecodable::named(format!("a damaged or unusual file ({cause})"))
    }
}

impl From<UnsupportedRate> for Error {
    fn from(error: UnsupportedRate) -> Error {
        Error::unsupported(error)
    }
}

impl From<LayoutError> for Error {
    fn from(error: LayoutError) -> Error {
        Error::unsupported(error)
    }
}

impl From<TextError> for Error {
    fn from(error: TextError) -> Error {
        Error::malformed(error)
    }
}

/// Adds to an error where it arose, or what came of it.
pub(crate) trait Within<T> {
    /// See [`Error::Within`].
    fn within(self, subject: impl Display) -> Result<T>;

    /// See [`Error::Write`].
    fn writing(self, path: &Path) -> Result<T>;

    /// See [`Error::Stopped`].
    fn so(self, consequence: &'static str) -> Result<T>;
}

impl<T, E: Into<Error>> Within<T> for Result<T, E> {
    fn within(self, subject: impl Display) -> Result<T> {
        self.map_err(|cause| Error::Within { subject: subject.to_string(), cause: Box::new(cause.into()) })
    }

    fn writing(self, path: &Path) -> Result<T> {
        self.map_err(|cause| cause.into().writing(path))
    }

    fn so(self, consequence: &'static str) -> Result<T> {
        self.map_err(|cause| cause.into().so(consequence))
    }
}

/// Unless the condition holds, returns the named variant of [`Error`] with the formatted text.
macro_rules! ensure {
    ($condition:expr, $variant:ident, $($text:tt)+) => {
        match $condition {
            true => {}
            false => return Err($crate::files::Error::$variant(format!($($text)+))),
        }
    };
}
pub(crate) use ensure;

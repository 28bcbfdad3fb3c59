//! Picks the writer for a file name.

use super::aiff::AiffWriter;
use super::ffmpeg::{FfmpegWriter, MUXERS, Muxer};
use super::flac::FlacWriter;
use super::wav::WavWriter;
use super::writer::{WriteOrder, Writer};
use crate::delivery::save::Draft;
use crate::delivery::warnings::LeftOut;
use crate::files::error::{Error, Result};
use crate::files::formats::pcm::Encoding;
use crate::files::read::StreamInfo;
use std::io::BufWriter;
use std::path::Path;

/// WAV or FLAC.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Container {
    /// WAV, or RF64 past 4 GB.
    Wav,
    /// FLAC.
    Flac,
}

impl Container {
    /// The format that the ending of a file name asks for.
    pub(in crate::files) fn by_ending(path: &Path) -> Option<Container> {
        match path.extension().unwrap_or_default().to_ascii_lowercase().as_encoded_bytes() {
            b"wav" | b"bwf" | b"rf64" => Some(Container::Wav),
            b"flac" => Some(Container::Flac),
            _ => None,
        }
    }

    /// The stream's own encoding where this format has it, and otherwise 24 bits.
    pub fn encoding_for(self, info: &StreamInfo) -> Encoding {
        let fits = |encoding: &Encoding| self == Container::Wav || matches!(encoding, Encoding::Integer(_));
        info.encoding.filter(fits).unwrap_or(Encoding::Integer(24))
    }
}

/// Any format that can be written.
#[derive(Clone, Copy)]
pub enum Target {
    Container(Container),
    Aiff,
    Ffmpeg(&'static Muxer),
}

impl Target {
    pub fn for_path(path: &Path) -> Result<Target> {
        let ending = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let by_ffmpeg = MUXERS.iter().find(|muxer| muxer.endings.contains(&ending.as_str())).map(Target::Ffmpeg);
        let aiff = matches!(ending.as_str(), "aif" | "aiff").then_some(Target::Aiff);
        Container::by_ending(path).map(Target::Container).or(aiff).or(by_ffmpeg).ok_or_else(|| {
            let others = MUXERS.map(|muxer| format!(".{}", muxer.endings.join(", ."))).join(", ");
            Error::Unsupported(format!("the name has to end in .aiff, .wav or .flac, or with ffmpeg in {others}"))
                .writing(path)
        })
    }

    /// How the samples are stored, unless they go to a lossy codec.
    pub fn encoding_for(self, info: &StreamInfo) -> Encoding {
        match (self, info.encoding) {
            (Target::Container(container), _) => container.encoding_for(info),
            (Target::Aiff, _) => Container::Flac.encoding_for(info),
            (Target::Ffmpeg(_), Some(Encoding::Integer(..=16))) => Encoding::Integer(16),
            (Target::Ffmpeg(_), _) => Encoding::Integer(24),
        }
    }

    /// Whether it holds a picture and several tracks.
    pub fn holds_tracks(self) -> bool {
        matches!(self, Target::Ffmpeg(muxer) if muxer.holds_tracks)
    }

    /// Whether it can name the speakers of this stream in any order, and not only in WAV's.
    pub fn names_any_order(self, info: &StreamInfo) -> bool {
        let is_pcm = |muxer: &Muxer| muxer.name == "mxf" || muxer.name == "mov" && info.encoding.is_some();
        matches!(self, Target::Ffmpeg(muxer) if is_pcm(muxer))
    }

    /// Whether a part of the input that was not read goes into the output as it is.
    pub fn copies(self, part: &LeftOut) -> bool {
        self.holds_tracks() && matches!(part, LeftOut::Track { is_adm_programme: false, .. })
    }

    pub fn writer(self, draft: &mut Draft, order: &WriteOrder) -> Result<Box<dyn Writer>> {
        let out = BufWriter::with_capacity(1 << 16, draft.file().try_clone()?);
        Ok(match self {
            Target::Container(Container::Wav) => Box::new(WavWriter::new(out, order)?),
            Target::Container(Container::Flac) => Box::new(FlacWriter::new(out, order)?),
            Target::Aiff => Box::new(AiffWriter::new(out, order)?),
            Target::Ffmpeg(muxer) => Box::new(FfmpegWriter::new(draft.path(), muxer, order)?),
        })
    }
}

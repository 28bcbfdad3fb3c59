//! Reads WAV and its relatives.

use super::chain::chain;
use super::pcm::{BLOCK_BYTES, PcmDecoder};
use super::reader::{Reader, Track, or_else};
use super::stream::Stream;
use super::{chunked, demuxer, frames};
use crate::delivery::warnings::{Omission, ReadWarning};
use crate::files::error::{Error, Result, Undecodable, ensure};
use crate::files::formats::part::Part;
use crate::files::formats::pcm::SampleFormat;
use crate::files::formats::wav::adm::{self, Programme};
use crate::files::formats::wav::bext::{self, Bext};
use crate::files::formats::wav::chunks::{Chunks, Framing};
use crate::files::formats::wav::format::Format;

pub(super) struct Wav {
    links: Vec<Part>,
    is_piped: bool,
    /// The programmes of an ADM file. Any other has none.
    programmes: Vec<Programme>,
}

fn format(file: &mut Part, chunks: &Chunks) -> Result<Format> {
    Format::parse(&chunks.require(b"fmt ")?.read(file, 40)?, chunks.framing)
}

impl Wav {
    pub fn new(file: &Part, is_piped: bool, ignores_adm: bool) -> Result<Wav> {
        let links = chunked::links(file)?;
        let first = &mut links[0].clone();
        let (chunks, mut programmes) = (Chunks::read_wav(first)?, Vec::new());
        if chunks.find(b"chna").is_some() && !ignores_adm {
            let channels = format(first, &chunks)?.channels;
            let load = |id| {
                chunks.find(id).map_or(Ok(Vec::new()), |chunk| first.slice(chunk.start..chunk.start + chunk.len).load())
            };
            programmes = adm::programmes(&load(b"chna")?, &load(b"axml")?, channels)
                .map_err(|cause| Error::FaultyAdm(cause.into()))?;
        }
        Ok(Wav { links, is_piped, programmes })
    }

    /// Mixes the file's channels into the bed of an ADM programme.
    fn play(&self, programme: &Programme, stream: Stream) -> Result<Stream> {
        let (objects, bed) = (programme.unrendered.len(), &programme.speakers);
        ensure!(!bed.is_empty(), Unsupported, "it has objects and no bed: render it to speakers first");
        let is_used = |channel: &usize| {
            self.programmes.iter().any(|other| {
                other.unrendered.contains(channel) || other.routes.iter().any(|route| route.from == *channel)
            })
        };
        let unused =
            Vec::from_iter((0..stream.channels).filter(|channel| !is_used(channel)).map(|channel| channel + 1));
        let mut stream = stream.routed(programme.routes.clone(), bed.len());
        stream.speakers = Some(bed.clone());
        stream.omission = (objects > 0).then_some(Omission::UnrenderedObjects(objects));
        if !unused.is_empty() {
            stream.condition.warn(ReadWarning::UnusedChannels(unused));
        }
        Ok(stream)
    }
}

impl Reader for Wav {
    fn tracks(&self) -> Vec<Track> {
        let named =
            self.programmes.iter().map(|programme| Track::named(&[&programme.name], Some(programme.speakers.len())));
        if self.has_programmes() { named.collect() } else { vec![Track::default()] }
    }

    fn has_programmes(&self) -> bool {
        !self.programmes.is_empty()
    }

    fn open(&self, track: usize) -> Result<Stream> {
        let is_piped = self.is_piped;
        let stream = chain(self.links.clone(), move |link| open_link(link.clone(), is_piped))?;
        match self.programmes.get(track) {
            Some(programme) => {
                ensure!(self.links.len() == 1, Unsupported, "it is several ADM files joined end to end");
                self.play(programme, stream)
            }
            None => Ok(stream),
        }
    }
}

fn open_link(mut file: Part, is_piped: bool) -> Result<Stream> {
    let chunks = Chunks::read_wav(&mut file)?;
    let format = format(&mut file, &chunks)?;
    let (audio, mut condition) = chunked::audio(&file, &chunks, chunks.require(b"data")?, is_piped)?;
    let is_big_endian = chunks.framing == Framing::Rifx;
    let mut stream = match format.stored()? {
        Ok(mut stored) => {
            if (stored, format.valid_bits, is_big_endian) == (SampleFormat::Signed32, 24, false)
                && is_low_justified(&audio)?
            {
                stored = SampleFormat::Signed24Low;
                condition.warn(ReadWarning::LowJustifiedSamples);
            }
            let frames = Some(audio.len() / format.frame_bytes as u64);
            let stream =
                Stream::new(format.hz, format.channels, format.mask, PcmDecoder::new(audio, stored, is_big_endian))?;
            Stream { frames, encoding: Some(format.encoding()), ..stream }
        }
        Err(_) if format.is_mpeg() => frames::open(&audio)?,
        Err(_) if condition.damage.is_some() => return Err(Error::Damaged(condition.damage.unwrap_or_default())),
        Err(name) => or_else(demuxer::open_first(&file), |_| Err(Undecodable::named(name)))?,
    };
    if let Some(chunk) = chunks.find(b"bext") {
        let bext = Bext::new(chunk.read(&mut file, bext::FIXED_LEN as u64)?);
        (stream.time_reference, stream.bext_loudness) = (bext.time_reference(), bext.loudness());
    }
    Ok(stream.noting(condition))
}

/// Whether the padding byte is in use, while the top byte never holds more than zeros or a sign.
fn is_low_justified(audio: &Part) -> Result<bool> {
    let mut padding_used = false;
    for offset in (0..audio.len()).step_by(BLOCK_BYTES) {
        for &[low, _, high, top] in audio.at(offset, BLOCK_BYTES as u64)?.as_chunks().0 {
            if top != 0 && (top != 0xff || high < 0x80) {
                return Ok(false);
            }
            padding_used |= low != 0;
        }
    }
    Ok(padding_used)
}

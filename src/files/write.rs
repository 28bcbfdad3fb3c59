//! Writes WAV and FLAC.

use super::flac;
use super::metadata::Metadata;
use super::pcm::{Encoding, Quantiser};
use super::source::{Audio, StreamInfo};
use super::wav::WavWriter;
use anyhow::{Result, bail};
use flac_codec::encode::FlacSampleWriter;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

/// A format that can be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Container {
    /// WAV, or RF64 past 4 GB.
    Wav,
    /// FLAC.
    Flac,
}

impl Container {
    /// The format that a file name asks for.
    pub fn for_path(path: &Path) -> Result<Container> {
        match path.extension().unwrap_or_default().to_ascii_lowercase().as_encoded_bytes() {
            b"wav" | b"bwf" | b"rf64" => Ok(Container::Wav),
            b"flac" => Ok(Container::Flac),
            _ => bail!("cannot write {}: the name has to end in .wav or .flac", path.display()),
        }
    }

    /// The stream's own encoding where this format has it, and otherwise 24 bits.
    pub fn encoding_for(self, info: &StreamInfo) -> Encoding {
        let fits = |encoding: &Encoding| self == Container::Wav || matches!(encoding, Encoding::Integer(_));
        info.encoding.filter(fits).unwrap_or(Encoding::Integer(24))
    }
}

enum Sink<'a, 'f> {
    Wav(WavWriter<&'a mut BufWriter<&'f mut File>>),
    Flac(Box<FlacSampleWriter<&'a mut BufWriter<&'f mut File>>>),
}

/// Takes the blocks of a new file.
pub(super) struct AudioWriter<'a, 'f> {
    sink: Sink<'a, 'f>,
    quantiser: Option<Quantiser>,
    dither: bool,
}

impl AudioWriter<'_, '_> {
    pub fn write(&mut self, audio: &Audio) -> Result<()> {
        let integers = self.quantiser.as_mut().map(|quantiser| {
            quantiser.quantise(audio, self.dither);
            &quantiser.samples[..]
        });
        match (&mut self.sink, integers) {
            (Sink::Wav(wav), Some(samples)) => wav.write_integers(samples)?,
            (Sink::Wav(wav), None) => wav.write_floats(audio)?,
            (Sink::Flac(flac), samples) => flac.write(samples.unwrap_or_default())?,
        }
        Ok(())
    }
}

/// Writes a whole file, whose blocks `produce` hands to the writer.
pub(super) fn write_file<T>(
    file: &mut File,
    container: Container,
    info: &StreamInfo,
    metadata: &Metadata,
    dither: bool,
    produce: impl FnOnce(&mut AudioWriter) -> Result<T>,
) -> Result<T> {
    let encoding = container.encoding_for(info);
    let bits = if let Encoding::Integer(bits) = encoding { Some(bits) } else { None };
    let mut out = BufWriter::with_capacity(1 << 16, file);
    let sink = match (container, bits) {
        (Container::Flac, Some(bits)) => Sink::Flac(Box::new(flac::writer(&mut out, info, bits, metadata)?)),
        _ => Sink::Wav(WavWriter::new(&mut out, info, encoding, &metadata.chunks)?),
    };
    let mut writer = AudioWriter { sink, quantiser: bits.map(Quantiser::new), dither };
    let produced = produce(&mut writer)?;
    match { writer }.sink {
        Sink::Wav(wav) => wav.finish()?,
        Sink::Flac(flac) => flac.finalize()?,
    }
    out.flush()?;
    Ok(produced)
}

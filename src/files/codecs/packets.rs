//! Decodes the packets of one track, and keeps account of what is missing.

use super::opus::Opus;
use crate::files::source::{Audio, Condition, Decoder, trim};
use anyhow::{Result, bail};
use std::io;
use std::ops::Range;
use symphonia::core::codecs::audio::well_known::CODEC_ID_OPUS;
use symphonia::core::codecs::audio::{AudioCodecParameters, AudioDecoder, AudioDecoderOptions};
use symphonia::core::errors::Error;
use symphonia::core::formats::FormatReader;
use symphonia::core::packet::Packet;

pub(super) enum Codec {
    Symphonia(Box<dyn AudioDecoder>),
    Opus(Opus),
}

impl Codec {
    pub fn new(params: &AudioCodecParameters) -> Option<Codec> {
        if params.codec == CODEC_ID_OPUS {
            return Opus::new(params.extra_data.as_ref()?).map(Codec::Opus);
        }
        let options = AudioDecoderOptions::default().gapless(true).verify(true);
        symphonia::default::get_codecs().make_audio_decoder(params, &options).ok().map(Codec::Symphonia)
    }

    fn decode(&mut self, packet: &Packet, rate: u32, audio: &mut Audio) -> Result<()> {
        match self {
            Codec::Opus(opus) => {
                opus.decode(&packet.data, audio)?;
                audio
                    .iter_mut()
                    .for_each(|channel| channel.truncate(channel.len().saturating_sub(packet.trim_end.get() as usize)));
            }
            Codec::Symphonia(decoder) => {
                let decoded = decoder.decode(packet)?;
                if (decoded.spec().rate(), decoded.spec().channels().count()) != (rate, audio.len()) {
                    bail!("the rate or the channels change");
                }
                decoded.copy_to_vecs_planar(audio);
            }
        }
        Ok(())
    }
}

pub(super) struct PacketDecoder {
    pub reader: Box<dyn FormatReader>,
    pub codec: Codec,
    pub track: u32,
    pub rate: u32,
    /// The decoded frames that are neither priming nor padding.
    pub kept: Range<u64>,
    pub decoded: u64,
    pub expected: Option<u64>,
    /// For streams that do not state a length: the bytes that no packet has accounted for yet.
    pub unread_bytes: Option<u64>,
    pub frame_header: u64,
    pub condition: Condition,
    pub ended: bool,
}

impl PacketDecoder {
    fn note_damage(&mut self, what: String) {
        let seconds = self.decoded as f64 / f64::from(self.rate);
        self.condition.damage.get_or_insert(format!("{what}, at {seconds:.3} s"));
    }

    fn end(&mut self) {
        self.ended = true;
        if let Some(expected) = self.expected.filter(|&expected| self.decoded < expected.min(self.kept.end)) {
            let missing = (expected - self.decoded) as f64 / f64::from(self.rate);
            self.condition.damage.get_or_insert(format!(
                "truncated or damaged: {missing:.3} s of the audio that it announces are missing"
            ));
        }
        if let Codec::Symphonia(decoder) = &mut self.codec
            && decoder.finalize().verify_ok == Some(false)
        {
            self.condition.damage.get_or_insert("the audio does not match its checksum".into());
        }
        if let Some(bytes @ 1..) = self.unread_bytes {
            self.condition.warnings.push(format!("{bytes} bytes are not audio frames: the file may be cut or damaged"));
        }
    }
}

impl Decoder for PacketDecoder {
    fn read(&mut self, audio: &mut Audio) -> Result<bool> {
        while !self.ended {
            match self.reader.next_packet() {
                Ok(Some(packet)) if packet.track_id != self.track => {}
                Ok(Some(packet)) => {
                    self.unread_bytes = self
                        .unread_bytes
                        .map(|bytes| bytes.saturating_sub(packet.data.len() as u64 + self.frame_header));
                    if let Err(error) = self.codec.decode(&packet, self.rate, audio) {
                        self.note_damage(format!("partly undecodable: {error}"));
                        continue;
                    }
                    self.decoded = trim(audio, self.decoded, &self.kept);
                    return Ok(true);
                }
                Ok(None) => self.end(),
                Err(error) => {
                    self.note_damage(match error {
                        Error::IoError(error) if error.kind() == io::ErrorKind::UnexpectedEof => "truncated".into(),
                        Error::ResetRequired => "a second stream is chained on, and was not read".into(),
                        other => format!("partly unreadable: {other}"),
                    });
                    self.end();
                }
            }
        }
        Ok(false)
    }

    fn condition(&mut self) -> Condition {
        self.condition.clone()
    }
}

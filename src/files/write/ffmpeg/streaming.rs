//! Has ffmpeg encode a programme as the streaming services do.

use crate::dsp::lanes::cleaned;
use crate::files::error::{Error, Result, ensure};
use crate::files::formats::speakers::mask_of;
use crate::files::read::Source;
use crate::files::read::ffmpeg::process::{self, Process};
use crate::units::Db;
use std::io::Write;
use std::process::Stdio;
use tempfile::NamedTempFile;

/// A codec as a service uses it.
#[derive(Clone, Copy)]
pub struct StreamingCodec {
    pub name: &'static str,
    /// The bit rate for two channels, in kbit/s.
    pub stereo_bit_rate: u32,
    encoder: &'static str,
    format: &'static str,
    most_channels: usize,
}

const AAC: StreamingCodec =
    StreamingCodec { name: "AAC", stereo_bit_rate: 128, encoder: "aac", format: "adts", most_channels: 8 };
const MP3: StreamingCodec =
    StreamingCodec { name: "MP3", encoder: "libmp3lame", format: "mp3", most_channels: 2, ..AAC };
const OPUS: StreamingCodec = StreamingCodec { name: "Opus", encoder: "libopus", format: "opus", ..AAC };
const VORBIS: StreamingCodec = StreamingCodec { name: "Vorbis", encoder: "libvorbis", format: "ogg", ..AAC };

/// The codecs at the services' usual and best qualities. docs/reference/specs.md says which service uses which.
pub const STREAMING_CODECS: [StreamingCodec; 7] =
    [AAC.at(128), AAC.at(256), MP3.at(128), MP3.at(320), OPUS.at(128), VORBIS.at(160), VORBIS.at(320)];

impl StreamingCodec {
    const fn at(self, stereo_bit_rate: u32) -> StreamingCodec {
        StreamingCodec { stereo_bit_rate, ..self }
    }

    /// Encodes `source`, after `gain`, into a temporary file. `bit_rate` is in kbit/s.
    pub fn encode(&self, source: Source, gain: Db, bit_rate: u32) -> Result<NamedTempFile> {
        let (hz, layout, coded) = (source.info.rate.hz(), source.info.layout, NamedTempFile::new()?);
        ensure!(
            layout.channels() <= self.most_channels,
            Unsupported,
            "it holds {} channels at most",
            self.most_channels
        );
        let mut command = process::command("error");
        command.args(["-f", "f32le", "-ar", &hz.to_string(), "-ac", &layout.channels().to_string()]);
        // With any other labels, ffmpeg would mix the channels into those that the codec has.
        if let (mask @ 1.., "aac") = (mask_of(&layout), self.encoder) {
            command.args(["-channel_layout", &format!("{mask:#x}")]);
        }
        let coded_hz = if hz <= 44_100 && self.format != "opus" { "44100" } else { "48000" };
        command.args(["-i", "pipe:0", "-ar", coded_hz, "-c:a", self.encoder, "-b:a", &format!("{bit_rate}k")]);
        // Noise substitution makes peaks that differ from one decoder to the next.
        command.args(["-aac_pns", "0"].iter().filter(|_| self.encoder == "aac"));
        command.args(["-sample_fmt", if self.format == "opus" { "flt" } else { "fltp" }]);
        command.args(["-f", self.format, "-y"]).arg(process::as_url(coded.path())).stdin(Stdio::piped());
        let mut encoder = Process::start(&mut command)?;
        let mut pipe = encoder.child.stdin.take().ok_or_else(|| Error::ffmpeg("ffmpeg takes no input"))?;
        let (factor, mut bytes) = (gain.amplitude() as f32, Vec::new());
        let fed = source.read_blocks(|audio| {
            bytes.clear();
            for frame in 0..audio[0].len() {
                audio.iter().for_each(|channel| bytes.extend((cleaned(channel[frame]) * factor).to_le_bytes()));
            }
            Ok(pipe.write_all(&bytes)?)
        });
        drop(pipe);
        if let (Some(complaint), false) = (encoder.complaint(|_| true), encoder.child.wait()?.success()) {
            return Err(Error::Ffmpeg(format!("ffmpeg says: {complaint}")));
        }
        fed.map(|_| coded)
    }
}

//! Hands what the built-in decoders cannot read to `ffmpeg`, if it is on the PATH.

use super::codecs::UNKNOWN_FORMAT;
use super::source::{Audio, Condition, Decoder, StreamInfo};
use super::wav::chunks::{Framing, read_at};
use super::wav::{Format, PcmDecoder};
use anyhow::{Result, anyhow, bail};
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

/// Formats that point to other files, or to the network, are not among these.
const FORMATS: &str = "mxf,ac3,eac3,dts,dtshd,truehd,mov,matroska,mpegts,mpeg,avi,asf,wv,ape,tta,au,amr,wav,w64,aiff,caf,flac,ogg,aac,loas,mp3,flv";

struct Process {
    child: Child,
    log: File,
}

impl Process {
    /// The first line that ffmpeg complained with, or how it ended if that was badly.
    fn complaint(&mut self) -> Option<String> {
        let status = self.child.wait().ok()?;
        let log = read_at(&mut self.log, 0, 4096).unwrap_or_default();
        let line = String::from_utf8_lossy(&log)
            .lines()
            .next()
            .map(|line| line.rsplit("] ").next().unwrap_or(line).trim().to_owned());
        line.or((!status.success()).then(|| status.to_string()))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // It has usually ended already.
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

struct FfmpegDecoder {
    samples: PcmDecoder<ChildStdout>,
    process: Process,
    condition: Condition,
}

/// `format` names what the built-in decoders could not read.
pub(super) fn open(path: &Path, track: usize, format: &str) -> Result<(StreamInfo, Box<dyn Decoder>)> {
    let log = tempfile::tempfile()?;
    let spawned = Command::new("ffmpeg")
        .args(["-nostdin", "-v", "error", "-protocol_whitelist", "file", "-format_whitelist", FORMATS])
        // Loudness is measured without the dynamic range control of AC-3.
        .args(["-drc_scale", "0", "-i"])
        .arg(OsString::from_iter(["file:".as_ref(), path.as_os_str()]))
        .args(["-map", &format!("0:a:{track}"), "-map_metadata", "-1", "-c:a", "pcm_f32le", "-f", "wav", "-"])
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(log.try_clone()?)
        .spawn();
    let mut process = match spawned {
        Ok(child) => Process { child, log },
        Err(_) if format == UNKNOWN_FORMAT => {
            bail!("not an audio format that Evenkeel reads, and ffmpeg is not on the PATH to try")
        }
        Err(_) => bail!("the built-in decoders cannot read {format}, and ffmpeg is not on the PATH to do it"),
    };
    let mut pipe = process.child.stdout.take().ok_or_else(|| anyhow!("ffmpeg gave no output"))?;
    let Ok(described) = read_header(&mut pipe) else {
        drop(pipe);
        match process.complaint() {
            _ if format == UNKNOWN_FORMAT => bail!("not an audio format that Evenkeel or ffmpeg reads"),
            complaint => {
                bail!("the built-in decoders cannot read {format}, and ffmpeg says: {}", complaint.unwrap_or_default())
            }
        }
    };
    let info = StreamInfo { encoding: None, ..described.info()? };
    let samples = PcmDecoder::new(pipe, &described, described.stored()?.map_err(|name| anyhow!("ffmpeg sent {name}"))?);
    Ok((info, Box::new(FfmpegDecoder { samples, process, condition: Condition::default() })))
}

/// Reads up to the samples of a piped WAV.
fn read_header(pipe: &mut impl Read) -> Result<Format> {
    pipe.read_exact(&mut [0; 12])?;
    let mut format = None;
    loop {
        let (mut header, mut content) = ([0; 8], Vec::new());
        pipe.read_exact(&mut header)?;
        if header.starts_with(b"data") {
            return format.ok_or_else(|| io::Error::from(io::ErrorKind::InvalidData).into());
        }
        pipe.take(Framing::Riff.number(&header[4..]).next_multiple_of(2)).read_to_end(&mut content)?;
        if header.starts_with(b"fmt ") {
            format = Some(Format::parse(&content, Framing::Riff)?);
        }
    }
}

impl Decoder for FfmpegDecoder {
    fn read(&mut self, audio: &mut Audio) -> Result<bool> {
        let more = self.samples.read(audio)?;
        if !more {
            self.condition.damage =
                self.process.complaint().map(|complaint| format!("truncated or damaged; ffmpeg says: {complaint}"));
        }
        Ok(more)
    }

    fn condition(&mut self) -> Condition {
        self.condition.clone()
    }
}

//! Has `ffmpeg` encode the new audio, and copy the rest of the origin around it.

mod muxers;
mod others;
mod stream_map;
mod streaming;
mod tags;

pub use muxers::{MUXERS, Muxer};
pub use streaming::{STREAMING_CODECS, StreamingCodec};

use super::writer::{Packer, WriteOrder, Writer};
use crate::delivery::warnings::{LeftOut, WriteWarning};
use crate::files::error::{Error, Result, ensure};
use crate::files::formats::ffmpeg_log::{ListedStream, tag};
use crate::files::formats::mp4::{boxes, items};
use crate::files::formats::part::Part;
use crate::files::formats::pcm::{Audio, Encoding};
use crate::files::formats::speakers::mask_of;
use crate::files::read::ffmpeg::Missing;
use crate::files::read::ffmpeg::process::{self, Process};
use crate::files::read::ffmpeg::start_of;
use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};
use stream_map::StreamMap;
use tempfile::NamedTempFile;

pub(super) struct FfmpegWriter {
    process: Process,
    packer: Packer,
    is_lossy: bool,
    left_out: Vec<LeftOut>,
    warning: Option<WriteWarning>,
    /// Files that ffmpeg has yet to read.
    _covers: Vec<NamedTempFile>,
    _chapters: Option<NamedTempFile>,
}

/// Whether a movie has tags with keys of their own, which ffmpeg keeps only on request.
fn has_keys(path: &Path) -> Result<bool> {
    let file = Part::open(path)?;
    let movie = boxes::top_level(&file)?.into_iter().find(|top| &top.name == b"moov");
    Ok(movie.map(|top| top.load_content(&file)).transpose()?.is_some_and(|movie| items::has_keys(&movie)))
}

/// Makes a cover the attachment that is stream `at` of the output. Copied as a stream, it would become a video track.
fn attach(command: &mut Command, origin: &Path, cover: &ListedStream, at: usize) -> Result<NamedTempFile> {
    let (file, mut extract) = (NamedTempFile::new()?, process::command("error"));
    process::add_input(&mut extract, origin).args([
        "-map",
        &format!("0:{}", cover.index),
        "-c",
        "copy",
        "-f",
        "rawvideo",
        "-",
    ]);
    ensure!(
        extract.stdout(file.reopen()?).stderr(Stdio::null()).status()?.success(),
        Ffmpeg,
        "ffmpeg cannot copy its cover"
    );
    let kind = if cover.codec() == "mjpeg" { "jpeg" } else { cover.codec() };
    command.arg("-attach").arg(process::as_url(file.path()));
    for (key, usual) in [("filename", format!("cover.{kind}")), ("mimetype", format!("image/{kind}"))] {
        command.args([format!("-metadata:s:{at}"), format!("{key}={}", tag(&cover.tags, key).unwrap_or(&usual))]);
    }
    Ok(file)
}

impl FfmpegWriter {
    pub fn new(path: &Path, muxer: &Muxer, order: &WriteOrder) -> Result<FfmpegWriter> {
        let listing = process::list(order.origin).map_err(|_| {
            Missing::error("this format needs ffmpeg").so("without it, the name has to end in .aiff, .wav or .flac")
        })?;
        // ffmpeg cannot open all that we can, and then has nothing to copy.
        ensure!(listing.is_ok() || !order.info.has_video, Ffmpeg, "ffmpeg cannot open the input, to copy its picture");
        let listing = listing.unwrap_or_default();
        let map = StreamMap::new(muxer, order, &listing)?;
        let (encoding, raw) = match order.encoding {
            _ if map.codec.is_lossy() => (Encoding::Float32, "f32le"),
            Encoding::Integer(16) => (order.encoding, "s16le"),
            _ => (Encoding::Integer(24), "s24le"),
        };
        let mut command = process::command("error");
        command.args([
            "-f",
            raw,
            "-ar",
            &order.info.rate.hz().to_string(),
            "-ac",
            &order.layout.channels().to_string(),
        ]);
        match mask_of(&order.layout) {
            0 => command.args(["-guess_layout_max", "0"]),
            mask => command.args(["-channel_layout", &format!("{mask:#x}")]),
        };
        if let Some(old) = map.replaced.filter(|_| muxer.holds_tracks && listing.streams.len() > 1) {
            command
                .args(["-itsoffset", &format!("{:.6}", (start_of(order.origin, old.index)? - listing.start).max(0.0))]);
        }
        command.args(["-i", "pipe:0"]);
        if !listing.streams.is_empty() {
            // MPEG-PS and AVI leave out timestamps that other formats need.
            process::add_input(command.args(["-fflags", "+genpts"]), order.origin);
        }
        let _chapters = map.tagger.add_input(&mut command)?;
        let mut name = muxer.name;
        match name {
            "mp4" | "mov" => {
                let keeps_keys = muxer.is(&listing.format) && has_keys(order.origin)?;
                command.args(["-movflags", if keeps_keys { "+faststart+use_metadata_tags" } else { "+faststart" }]);
            }
            "adts" => drop(command.args(["-write_id3v2", "1"])),
            "mxf" if !map.has_picture => {
                ensure!(
                    order.layout.channels() == 1,
                    Unsupported,
                    "ffmpeg writes MXF only with a picture, or with one channel"
                );
                name = "mxf_opatom";
            }
            _ => {}
        }
        command.args(&map.arguments);
        let attach = |(at, cover): (usize, &&ListedStream)| attach(&mut command, order.origin, cover, map.streams + at);
        let _covers = map.attached_covers.iter().enumerate().map(attach).collect::<Result<_>>()?;
        command.args(["-copy_unknown", "-f", name, "-y"]).arg(process::as_url(path));
        // ffmpeg starts a broadcast stream with the first of the tracks in use, so the old audio has to stay in use.
        if muxer.holds_tracks && matches!(listing.format.as_str(), "mpegts" | "mpeg" | "ogg") {
            command.args(["-map", "1:a", "-c", "copy", "-f", "null", "-"]);
        }
        let old = map
            .replaced
            .map(|old| old.codec())
            .filter(|old| muxer.is(&listing.format) && !old.starts_with(map.codec.name()));
        Ok(FfmpegWriter {
            process: Process::start(command.stdin(Stdio::piped()))?,
            packer: Packer::new(encoding, order.dither),
            is_lossy: map.codec.is_lossy(),
            warning: old.map(|old| WriteWarning::CodecChanged { from: old.into(), to: map.codec.name() }),
            left_out: map.left_out,
            _covers,
            _chapters,
        })
    }

    /// Ends the input, and waits.
    fn close(&mut self) -> Result<()> {
        self.process.child.stdin.take();
        // ffmpeg may well complain of a damaged picture, and still copy it.
        match (self.process.complaint(|_| true), self.process.child.wait()?.success()) {
            (Some(complaint), false) if complaint.contains("codec") && complaint.contains("container") => {
                Err(Error::Unsupported(format!(
                    "this format cannot hold one of the other streams, which .mkv or .mov may: {complaint}"
                )))
            }
            (complaint, false) => Err(Error::Ffmpeg(format!("ffmpeg says: {}", complaint.unwrap_or_default()))),
            _ => Ok(()),
        }
    }
}

impl Writer for FfmpegWriter {
    fn write(&mut self, audio: &Audio) -> Result<()> {
        let pipe = self.process.child.stdin.as_mut().ok_or_else(|| Error::ffmpeg("ffmpeg has stopped"))?;
        pipe.write_all(self.packer.pack(audio)).or_else(|error| self.close().and(Err(error.into())))
    }

    fn finish(mut self: Box<Self>) -> Result<()> {
        self.close()
    }

    fn is_lossy(&self) -> bool {
        self.is_lossy
    }

    fn left_out(&self) -> &[LeftOut] {
        &self.left_out
    }

    fn warning(&self) -> Option<WriteWarning> {
        self.warning.clone()
    }
}

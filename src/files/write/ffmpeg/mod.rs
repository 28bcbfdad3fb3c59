//! Has `ffmpeg` encode the new audio, and copy the rest of the origin around it.

mod codec;
mod gap;
mod labels;
mod mov_labels;
mod muxers;
mod mxf_labels;
mod others;
mod stream_map;
mod streaming;
mod tags;
mod timing;
mod track_labels;
mod version;

pub use muxers::{MUXERS, Muxer};
pub use streaming::{STREAMING_CODECS, StreamingCodec};

use super::writer::{Packer, Stored, WriteOrder, Writer};
use crate::delivery::warnings::{LeftOut, WriteWarning};
use crate::files::error::{Error, Result, ensure};
use crate::files::formats::ffmpeg_log::{ListedStream, Listing, tag};
use crate::files::formats::mp4::{boxes, items};
use crate::files::formats::mxf;
use crate::files::formats::part::Part;
use crate::files::formats::pcm::Audio;
use crate::files::formats::speakers::mask_of;
use crate::files::read::ffmpeg::process::{self, Process};
use crate::files::read::ffmpeg::{Missing, count_picture_frames, require_same_format};
use codec::Codec;
use labels::Labels;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use stream_map::StreamMap;
use tempfile::NamedTempFile;
use version::Version;

/// An encoder fills up its last frame, and may add another. The longest frames have 2048 samples.
const MOST_PADDING_FRAMES: u64 = 4096;

/// A frame at 23.976 a second, which is the lowest rate of MXF.
const LONGEST_PICTURE_SECONDS: f64 = 1.001 / 24.0;

pub(super) struct FfmpegWriter {
    process: Process,
    packer: Packer,
    path: PathBuf,
    codec: Codec,
    /// Whether a bit rate was given to an encoder whose range of them only it knows.
    may_refuse_bit_rate: bool,
    stored: Stored,
    channels: usize,
    /// How many frames have gone to ffmpeg.
    frames: u64,
    least_frames: u64,
    /// The origin, if a short track that is copied from it could cut the picture short.
    picture_origin: Option<PathBuf>,
    labels: Option<Labels>,
    left_out: Vec<LeftOut>,
    warnings: Vec<WriteWarning>,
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

/// Adds the pipe that brings the new sound, as input 0.
fn add_pipe(command: &mut Command, order: &WriteOrder, raw_format: &str) {
    let [hz, channels] = [order.info.rate.hz() as usize, order.layout.channels()].map(|number| number.to_string());
    command.args(["-f", raw_format, "-ar", &hz, "-ac", &channels]);
    match mask_of(&order.layout) {
        mask if mask.count_ones() as usize == order.layout.channels() => {
            command.args(["-channel_layout", &format!("{mask:#x}")])
        }
        _ => command.args(["-guess_layout_max", "0"]),
    };
    command.args(["-i", "pipe:0"]);
}

/// Adds the options of the output's format. With `is_relabelled`, the movie box is left at the end for us to change.
fn add_format(
    command: &mut Command,
    muxer: &Muxer,
    order: &WriteOrder,
    origin: &Listing,
    map: &StreamMap,
    is_relabelled: bool,
) -> Result<()> {
    let mut name = muxer.name;
    match name {
        "mp4" | "mov" => {
            let keeps_keys = muxer.is(&origin.format) && has_keys(order.origin)?;
            let flags = [(!is_relabelled, "+faststart"), (keeps_keys, "+use_metadata_tags")];
            let flags = String::from_iter(flags.into_iter().filter_map(|(is_set, flag)| is_set.then_some(flag)));
            if !flags.is_empty() {
                command.args(["-movflags", &flags]);
            }
            if Version::has_movie_timescale() {
                command.args(["-movie_timescale", &order.info.rate.hz().to_string()]);
            }
            // Before version 6, ffmpeg calls FLAC in MP4 an experiment.
            command.args(["-strict", "experimental"].iter().filter(|_| map.codec == Codec::Flac));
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
        "mxf" if muxer.is(&origin.format) && mxf::is_d10(&Part::open(order.origin)?)? => name = "mxf_d10",
        _ => {}
    }
    command.args(["-copy_unknown", "-f", name]);
    Ok(())
}

/// Refuses to copy a track that ffmpeg would misread, or would move against the picture.
fn require_copyable(muxer: &Muxer, order: &WriteOrder, origin: &Listing) -> Result<()> {
    for track in (0..origin.audio().count()).filter(|track| muxer.holds_tracks && !order.info.tracks.contains(track)) {
        require_same_format(order.origin, origin, track)?;
        timing::require_copy_in_time(muxer, order, track)?;
    }
    Ok(())
}

/// How the output will differ from the origin, or from what was asked for.
fn warnings(muxer: &Muxer, order: &WriteOrder, origin: &Listing, map: &StreamMap) -> Vec<WriteWarning> {
    // A movie's AC-3 stays that in another format too, so a change is worth a warning there.
    let old = map.replaced.filter(|old| muxer.is(&origin.format) || old.is_ac3() && map.has_picture);
    // An old ffmpeg lists PCM in MP4 with a wrong depth.
    let old = old.map(|old| if old.codec().starts_with("pcm_") { "pcm" } else { old.codec() });
    let codec = old.filter(|&old| old != map.codec.name());
    let codec = codec.map(|old| WriteWarning::CodecChanged { from: old.into(), to: map.codec.name() });
    let bit_rate = order.bit_rate.and_then(|from| {
        let mut given =
            map.track_channels.iter().map(|channels| map.codec.nearest_bit_rate(from, order.info.rate, channels.len()));
        given.find(|&to| to != from).map(|to| WriteWarning::BitRateChanged { from, to })
    });
    let picture = map.timing.shown_seconds.filter(|_| map.has_picture).map(WriteWarning::TrimmedPictureShown);
    [codec, bit_rate, picture, map.codec.is_ac3().then_some(WriteWarning::Ac3MetadataLost)]
        .into_iter()
        .flatten()
        .collect()
}

impl FfmpegWriter {
    pub fn new(path: &Path, muxer: &Muxer, order: &WriteOrder) -> Result<FfmpegWriter> {
        let listing = process::list(order.origin).map_err(|error| {
            match Missing::or_crash(error, "this format needs ffmpeg") {
                missing @ Error::NoFfmpeg(_) => missing.so("without it, the name has to end in .aiff, .wav or .flac"),
                crash => crash,
            }
        })?;
        // ffmpeg cannot open all that we can, and then has nothing to copy.
        ensure!(listing.is_ok() || !order.info.has_video, Ffmpeg, "ffmpeg cannot open the input, to copy its picture");
        let listing = listing.unwrap_or_default();
        require_copyable(muxer, order, &listing)?;
        let mut map = StreamMap::new(muxer, order, &listing)?;
        let has_objects = map.replaced.is_some_and(|old| old.description.contains("Atmos"));
        map.left_out.extend(has_objects.then_some(LeftOut::AtmosObjects));
        let (codec, raw) = (map.codec, map.codec.raw_format(order.encoding));
        let labels = Labels::new(muxer, order, &map, &listing)?;

        let mut command = process::command("error");
        add_pipe(&mut command, order, raw.name);
        if !listing.streams.is_empty() {
            if map.timing.origin_offset != 0.0 {
                command.args(["-itsoffset", &format!("{:.6}", map.timing.origin_offset)]);
            }
            // MPEG-PS and AVI leave out timestamps that other formats need.
            process::add_input(command.args(["-fflags", "+genpts"]), order.origin);
        }
        let _chapters = map.tagger.add_input(&mut command)?;
        command.args(&map.arguments);
        let attach = |(at, cover): (usize, &&ListedStream)| attach(&mut command, order.origin, cover, map.streams + at);
        let _covers = map.attached_covers.iter().enumerate().map(attach).collect::<Result<_>>()?;
        add_format(&mut command, muxer, order, &listing, &map, labels.is_some())?;
        command.arg("-y").arg(process::as_url(path));
        // ffmpeg starts a broadcast stream with the first of the tracks in use, so the old audio has to stay in use.
        if muxer.holds_tracks && timing::is_broadcast(&listing.format) {
            command.args(["-map", "1:a", "-c", "copy", "-f", "null", "-"]);
        }
        let copies_sound = listing.audio().count() > order.info.tracks.len();
        let may_cut_picture = muxer.name == "mxf" && map.has_picture && copies_sound && !muxer.is(&listing.format);
        let mut writer = FfmpegWriter {
            process: Process::start(command.stdin(Stdio::piped()))?,
            packer: Packer::new(raw.encoding, order.dither),
            path: path.into(),
            codec,
            may_refuse_bit_rate: order.bit_rate.is_some() && matches!(codec, Codec::Vorbis | Codec::Eac3),
            stored: Stored {
                encoding: (!codec.is_lossy()).then_some(raw.encoding),
                lead_frames: map.timing.lead_frames,
                most_padding_frames: match muxer.name {
                    "mxf" => map.timing.least_frames + MOST_PADDING_FRAMES,
                    _ if codec.is_lossy() => MOST_PADDING_FRAMES,
                    _ => 0,
                },
                most_cut_frames: if muxer.name == "mxf" {
                    order.info.rate.frames(LONGEST_PICTURE_SECONDS) as u64
                } else {
                    0
                },
                has_dialnorm: codec.is_ac3(),
            },
            channels: order.layout.channels(),
            frames: 0,
            least_frames: map.timing.least_frames,
            picture_origin: may_cut_picture.then(|| order.origin.into()),
            labels,
            warnings: warnings(muxer, order, &listing, &map),
            left_out: map.left_out,
            _covers,
            _chapters,
        };
        writer.write_silence(writer.stored.lead_frames)?;
        Ok(writer)
    }

    fn write_silence(&mut self, frames: u64) -> Result<()> {
        const BLOCK_FRAMES: u64 = 4096;
        let (channels, starts) = (self.channels, (0..frames).step_by(BLOCK_FRAMES as usize));
        let block = |start: u64| vec![vec![0.0; BLOCK_FRAMES.min(frames - start) as usize]; channels];
        starts.map(block).try_for_each(|silence| self.write(&silence))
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
            (complaint, false) => {
                let error = Error::Ffmpeg(format!("ffmpeg says: {}", complaint.unwrap_or_default()));
                Err(if self.may_refuse_bit_rate { error.so("the codec may not have this bit rate") } else { error })
            }
            _ => Ok(()),
        }
    }
}

impl Writer for FfmpegWriter {
    fn write(&mut self, audio: &Audio) -> Result<()> {
        self.frames += audio[0].len() as u64;
        let pipe = self.process.child.stdin.as_mut().ok_or_else(|| Error::ffmpeg("ffmpeg has stopped"))?;
        pipe.write_all(self.packer.pack(audio)).or_else(|error| self.close().and(Err(error.into())))
    }

    fn finish(mut self: Box<Self>) -> Result<()> {
        self.write_silence(self.codec.flush_frames().max(self.least_frames.saturating_sub(self.frames)))?;
        self.close()?;
        if let Some(origin) = &self.picture_origin {
            let is_whole = count_picture_frames(&self.path)? == count_picture_frames(origin)?;
            ensure!(
                is_whole,
                Unsupported,
                "MXF ends with its shortest track, which would cut the picture; .mov can hold that"
            );
        }
        self.labels.iter().try_for_each(|labels| labels.write(&self.path))
    }

    fn stored(&self, _: &WriteOrder) -> Stored {
        self.stored
    }

    fn left_out(&self) -> &[LeftOut] {
        &self.left_out
    }

    fn warnings(&self) -> &[WriteWarning] {
        &self.warnings
    }
}

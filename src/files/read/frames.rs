//! Reads MPEG audio and ADTS. Their frames are counted first, since a header may be missing, or speak for only a part.

use super::chain::{chain, check_room};
use super::codecs::{self, OpenedCodec, Packet};
use super::ffmpeg;
use super::packets::{self, Extent, Packets};
use super::reader::Reader;
use super::stream::{Stream, StreamCondition};
use crate::delivery::warnings::ReadWarning;
use crate::files::error::{Result, Undecodable};
use crate::files::formats::frames::{Coding, DECODER_DELAY, Frames, Header, Item, Xing, crc_holds};
use crate::files::formats::gapless::Gapless;
use crate::files::formats::part::Part;
use crate::files::formats::sniff::Sniffed;
use crate::files::formats::tags::id3;
use crate::meter::BitRates;
use std::ops::Range;
use std::path::{Path, PathBuf};
use symphonia::core::checksum::Crc16AnsiLe;
use symphonia::core::codecs::audio::well_known::*;
use symphonia::core::io::Monitor;

pub(super) struct FrameStream(Scan, PathBuf);

/// Frames of one encoding, with no tag or Xing frame between them.
#[derive(Clone)]
struct Run {
    header: Header,
    xing: Xing,
    bytes: Range<u64>,
    count: u64,
    crc: u16,
    gapless: Option<Gapless>,
}

/// What a first walk over the frames has found.
struct Scan {
    file: Part,
    runs: Vec<Run>,
    /// The bit rates among the frames of layer III.
    mp3: Option<BitRates>,
    condition: StreamCondition,
}

impl FrameStream {
    pub fn new(file: &Sniffed, path: &Path) -> Result<FrameStream> {
        let mut scan = Scan::of(&file.body())?;
        // A tag that cannot be read says nothing of the length.
        let fields = |tag: &Range<u64>| id3::fields(&file.file.slice(tag.clone()).load().ok()?).ok();
        scan.runs[0].gapless = file.envelope.front.iter().find_map(|tag| Gapless::find(&fields(tag)?));
        Ok(FrameStream(scan, path.into()))
    }
}

impl Reader for FrameStream {
    fn open(&self, track: usize) -> Result<Stream> {
        let FrameStream(scan, path) = self;
        let mut condition = StreamCondition::default();
        for run in scan.runs.iter().filter(|run| run.header.coding == Coding::PlainAac).take(1) {
            ffmpeg::rule_out_he_aac(&run.open_codec()?, path, track, &mut condition)?;
        }
        Ok(Stream { mp3: scan.mp3, ..scan.open()?.noting(condition) })
    }
}

/// Frames that are the content of another container.
pub(super) fn open(frames: &Part) -> Result<Stream> {
    Scan::of(frames)?.open()
}

impl Scan {
    fn of(file: &Part) -> Result<Scan> {
        let (mut frames, mut runs) = (Frames::new(file.from(0)), Vec::<Run>::new());
        let (mut condition, mut seconds) = (StreamCondition::default(), 0.0);
        // Since the last frame: whether there was a tag, how many bytes are unaccounted for, and whether all are zero.
        let (mut is_parted, mut strays, mut are_zeros) = (true, 0u64, true);
        // Stray bytes outside the runs draw only a warning.
        let mut outer_strays = 0;
        let mut mp3 = None;
        while let (start, Some(item)) = (frames.position, frames.next()?) {
            let (header, frame) = match item {
                Item::Frame(header, frame) => (header, frame),
                Item::Tag => {
                    (is_parted, strays) = (true, 0);
                    continue;
                }
                Item::Stray(byte) => {
                    (strays, are_zeros) = (strays + 1, (are_zeros || strays == 0) && byte == 0);
                    continue;
                }
            };
            let (xing, end) = (Xing::parse(&header, frame), start + frame.len() as u64);
            if is_parted || xing.is_some() || runs.last().is_none_or(|run| !run.header.is_like(&header)) {
                check_room(runs.len())?;
                let start = if xing.is_some() { end } else { start };
                runs.push(Run {
                    header,
                    xing: xing.unwrap_or_default(),
                    bytes: start..start,
                    count: 0,
                    crc: 0,
                    gapless: None,
                });
                outer_strays += if are_zeros { 0 } else { strays };
            } else if strays > 0 {
                condition.note_damage(format!("damaged: {strays} bytes at {seconds:.3} s are not audio frames"));
            }
            (is_parted, strays) = (false, 0);
            if let Some(run) = runs.last_mut().filter(|_| xing.is_none()) {
                if !crc_holds(&header, frame) {
                    condition.note_damage(format!("damaged: the frame at {seconds:.3} s does not match its CRC"));
                }
                if run.xing.music_crc.is_some() {
                    let mut crc = Crc16AnsiLe::new(run.crc);
                    crc.process_buf_bytes(frame);
                    run.crc = crc.crc();
                }
                if header.coding == Coding::Layer3 {
                    mp3 = header.bit_rate(frame).map(|kbit_s| BitRates::including(mp3, kbit_s as u32));
                }
                (run.bytes.end, run.count) = (end, run.count + 1);
                seconds += header.frames() as f64 / f64::from(header.hz);
            }
        }
        if let strays @ 1.. = outer_strays + if are_zeros { 0 } else { strays } {
            condition.warn(ReadWarning::StrayBytes(strays));
        }
        if runs.is_empty() {
            return Err(Undecodable::UnknownFormat.into());
        }
        Ok(Scan { file: file.clone(), runs, mp3, condition })
    }

    fn open(&self) -> Result<Stream> {
        let file = self.file.clone();
        Ok(chain(self.runs.clone(), move |run| run.open(&file))?.noting(self.condition.clone()))
    }
}

impl Run {
    fn open_codec(&self) -> Result<OpenedCodec> {
        let codec = match self.header.coding {
            Coding::Layer1 => CODEC_ID_MP1,
            Coding::Layer2 => CODEC_ID_MP2,
            Coding::Layer3 => CODEC_ID_MP3,
            Coding::PlainAac => CODEC_ID_AAC,
            Coding::OtherAac => return Err(Undecodable::named("this kind of AAC")),
        };
        codecs::with_format(codec, self.header.hz, self.header.channels)
    }

    /// The programme among `len` decoded frames, as iTunes's tag has it. An encoder's own figures come first.
    fn kept_by_tag(&self, len: u64) -> Option<Range<u64>> {
        /// The least that an encoder of layer III delays its input by.
        const LEAST_ENCODER_DELAY: u64 = 528;
        let has_own_figures = self.xing.padding > 0;
        let gapless = self.gapless.filter(|gapless| !has_own_figures && gapless.fits(len))?;
        // Like LAME, iTunes counts only its encoder's delay. A figure that is large enough for both has both.
        let lacks_delay = self.header.coding == Coding::Layer3 && gapless.priming < LEAST_ENCODER_DELAY + DECODER_DELAY;
        let start = (gapless.priming + if lacks_delay { DECODER_DELAY } else { 0 }).min(len - gapless.frames);
        Some(start..start + gapless.frames)
    }

    fn open(&self, file: &Part) -> Result<Stream> {
        let (xing, len) = (self.xing, self.count * self.header.frames());
        let is_as_encoded = xing.count == Some(self.count);
        let end = if is_as_encoded { len.saturating_sub(xing.padding) } else { len };
        let extent = Extent { kept: self.kept_by_tag(len).unwrap_or(xing.priming..end), announced: Some(len) };
        let mut stream = packets::stream(Frames::new(file.slice(self.bytes.clone())), self.open_codec()?, extent)?;
        // Some encoders count the Xing frame too.
        let announced = xing.count.filter(|&count| count > self.count + 1).map(|count| count * self.header.frames());
        stream.condition.note_missing(announced, len, stream.rate);
        if is_as_encoded && xing.music_crc.is_some_and(|crc| crc != self.crc) {
            stream.condition.warn(ReadWarning::EncoderChecksum);
        }
        Ok(stream)
    }
}

impl Packets for Frames<Part> {
    fn next(&mut self, _: &mut StreamCondition) -> Result<Option<Packet>> {
        while let Some(item) = Frames::next(self)? {
            if let Item::Frame(header, frame) = item {
                let start = if header.coding == Coding::PlainAac { header.adts_len() } else { 0 };
                return Ok(Some(frame[start..].to_vec().into()));
            }
        }
        Ok(None)
    }
}

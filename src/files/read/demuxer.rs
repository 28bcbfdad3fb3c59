//! Takes packets from the containers that symphonia reads.

use super::codecs::{self, OpenedCodec, Packet, guard_decoder};
use super::packets::{self, Extent, Packets};
use super::stream::{Stream, StreamCondition};
use crate::files::error::{Error, Result, Undecodable};
use crate::files::formats::part::Part;
use std::io;
use symphonia::core::errors::Error as SymphoniaError;
use symphonia::core::formats::{FormatReader, Track, probe::Hint};
use symphonia::core::io::{MediaSource, MediaSourceStream};

impl MediaSource for Part {
    fn is_seekable(&self) -> bool {
        true
    }

    fn byte_len(&self) -> Option<u64> {
        Some(self.len())
    }
}

pub(super) struct Demuxer {
    reader: Box<dyn FormatReader>,
    pub track: Track,
}

impl Demuxer {
    /// For the track with this ID, or else the first.
    pub fn open(file: &Part, id: Option<u32>) -> Result<(Demuxer, OpenedCodec)> {
        let source = MediaSourceStream::new(Box::new(file.from(0)), Default::default());
        let probe =
            || symphonia::default::get_probe().probe(&Hint::new(), source, Default::default(), Default::default());
        let reader = guard_decoder(probe).map_err(Undecodable::unusual)?.map_err(Undecodable::unusual)?;
        let track = reader.tracks().iter().find(|track| id.is_none_or(|id| track.id == id)).cloned();
        let params = track.as_ref().and_then(|track| track.codec_params.as_ref()?.audio()).cloned();
        let (track, params) = track.zip(params).ok_or_else(|| Undecodable::named("a track of an unknown codec"))?;
        Ok((Demuxer { reader, track }, codecs::open(&params)?))
    }
}

impl Packets for Demuxer {
    fn next(&mut self, _: &mut StreamCondition) -> Result<Option<Packet>> {
        loop {
            match guard_decoder(|| self.reader.next_packet())? {
                Ok(Some(packet)) if packet.track_id != self.track.id => {}
                Ok(packet) => {
                    return Ok(packet.map(|packet| Packet {
                        frames: packet.block_dur().get(),
                        padding: packet.trim_end.get(),
                        ..packet.data.into_vec().into()
                    }));
                }
                Err(SymphoniaError::IoError(error)) if error.kind() == io::ErrorKind::UnexpectedEof => {
                    return Err(Error::malformed("truncated"));
                }
                Err(error) => return Err(Error::Malformed(format!("partly unreadable: {error}"))),
            }
        }
    }
}

/// The only track of a file with compressed audio, where the container adds nothing that we read ourselves.
pub(super) fn open_first(file: &Part) -> Result<Stream> {
    /// ffmpeg announces the last packet of ALAC as full, whatever it holds.
    const ALAC_PACKET: u64 = 4096;
    let (demuxer, opened) = Demuxer::open(file, None)?;
    let announced = demuxer.track.num_frames.map(|frames| frames.saturating_sub(ALAC_PACKET - 1));
    let priming = demuxer.track.delay.map_or(opened.priming, u64::from);
    packets::stream(demuxer, opened, Extent { announced, ..Extent::after(priming) })
}

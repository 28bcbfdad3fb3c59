//! Writes WAV, which becomes RF64 once it outgrows 4 GB.

use super::annotations::{Annotations, HeldTimecode, Holds};
use super::metadata::{Metadata, RiffChunk};
use super::wav_chunks::WavChunks;
use super::writer::{Packer, WriteOrder, Writer};
use crate::delivery::warnings::LeftOut;
use crate::files::error::Result;
use crate::files::formats::pcm::{Audio, Encoding};
use crate::files::formats::sniff::Kind;
use crate::files::formats::wav::format::Format;
use crate::units::SampleRate;
use std::fs::File;
use std::io::{BufWriter, Seek, SeekFrom, Write};

/// The content of a `ds64` chunk, whose place a `JUNK` chunk holds until it is needed.
const DS64_LEN: usize = 28;

pub(super) struct WavWriter {
    out: BufWriter<File>,
    packer: Packer,
    is_unsigned: bool,
    frame_bytes: u64,
    data_start: u64,
    left_out: Vec<LeftOut>,
}

impl WavWriter {
    pub fn new(mut out: BufWriter<File>, order: &WriteOrder) -> Result<WavWriter> {
        let (channels, width) = (order.layout.channels(), order.encoding.bytes());
        let own = [
            RiffChunk { id: *b"JUNK", content: vec![0; DS64_LEN] },
            RiffChunk {
                id: *b"fmt ",
                content: Format::chunk_content(order.info.rate.hz(), channels, order.mask(), order.encoding),
            },
        ];
        let metadata = Metadata::read(order.origin)?;
        let annotations = Annotations::of(&metadata, order)?;
        let mut carried = WavChunks::carried(order, &metadata, &annotations);
        carried.add_annotations()?;
        let track_isrcs = metadata.kind == Kind::Wav && !order.provenance.is_cut();
        let holds = Holds { chapters: true, regions: true, timecode: HeldTimecode::AsTime, track_isrcs };
        let left_out = [annotations.left_out(holds), carried.left_out].concat();
        out.write_all(b"RIFF\0\0\0\0WAVE")?;
        own.iter().chain(&carried.chunks).try_for_each(|chunk| out.write_all(&chunk.framed()))?;
        out.write_all(b"data\0\0\0\0")?;
        let (packer, data_start) = (Packer::new(order.encoding, order.dither), out.stream_position()?);
        Ok(WavWriter {
            out,
            packer,
            is_unsigned: width == 1,
            frame_bytes: (channels * width) as u64,
            data_start,
            left_out,
        })
    }
}

impl Writer for WavWriter {
    fn write(&mut self, audio: &Audio) -> Result<()> {
        let bytes = self.packer.pack(audio);
        if self.is_unsigned {
            bytes.iter_mut().for_each(|byte| *byte ^= 0x80);
        }
        Ok(self.out.write_all(bytes)?)
    }

    fn finish(mut self: Box<Self>) -> Result<()> {
        let data_len = self.out.stream_position()? - self.data_start;
        self.out.write_all(&[0][..data_len as usize % 2])?;
        let riff_len = self.out.stream_position()? - 8;
        self.out.rewind()?;
        let data_size = match u32::try_from(riff_len) {
            Ok(riff_size) if riff_size < u32::MAX => {
                self.out.write_all(&[*b"RIFF", riff_size.to_le_bytes()].concat())?;
                data_len as u32
            }
            _ => {
                let sizes = [riff_len, data_len, data_len / self.frame_bytes, 0].map(u64::to_le_bytes).concat();
                self.out.write_all(b"RF64\xff\xff\xff\xffWAVE")?;
                self.out.write_all(&RiffChunk { id: *b"ds64", content: sizes[..DS64_LEN].into() }.framed())?;
                u32::MAX
            }
        };
        self.out.seek(SeekFrom::Start(self.data_start - 4))?;
        self.out.write_all(&data_size.to_le_bytes())?;
        Ok(self.out.flush()?)
    }

    fn left_out(&self) -> &[LeftOut] {
        &self.left_out
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;
    use crate::files::formats::bytes::read_at;
    use crate::files::{Encoding, Input};

    #[test]
    fn a_file_past_4_gb_becomes_rf64_and_reads_back_with_its_length() {
        let [origin, mut file] = [(); 2].map(|()| tempfile::NamedTempFile::new().unwrap());
        let (encoding, open) = (Encoding::Integer(24), |path| Input::new(path).open(&Default::default()).unwrap().info);
        let format = RiffChunk { id: *b"fmt ", content: Format::chunk_content(48_000, 2, 0, encoding) }.framed();
        std::fs::write(&origin, [&b"RIFF\0\0\0\0WAVE"[..], &format, b"data\0\0\0\0"].concat()).unwrap();
        let info = open(origin.path().to_owned());
        let order = WriteOrder {
            origin: origin.path(),
            provenance: Default::default(),
            info: &info,
            layout: info.layout,
            encoding,
            dither: false,
            bit_rate: None,
            starts: None,
        };
        let mut writer = Box::new(WavWriter::new(BufWriter::new(file.reopen().unwrap()), &order).unwrap());
        // Seeking leaves a hole, which takes no room on disk.
        writer.out.seek(SeekFrom::Current(6 * 800_000_000)).unwrap();
        writer.write(&vec![vec![0.5]; 2]).unwrap();
        writer.finish().unwrap();
        assert_eq!(read_at(file.as_file_mut(), 0, 16).unwrap(), b"RF64\xff\xff\xff\xffWAVEds64");
        assert_eq!(open(file.path().to_owned()).frames, Some(800_000_001));
    }
}

/// The bytes of a WAV file that has a format and no samples.
pub fn empty_wav(rate: SampleRate, channels: usize, encoding: Encoding) -> Vec<u8> {
    /// `WAVE`, and the headers of the two chunks.
    const FRAMING_LEN: usize = 20;
    let format = Format::chunk_content(rate.hz(), channels, 0, encoding);
    let [riff_len, format_len] = [format.len() + FRAMING_LEN, format.len()].map(|len| (len as u32).to_le_bytes());
    [&b"RIFF"[..], &riff_len, b"WAVEfmt ", &format_len, &format, b"data\0\0\0\0"].concat()
}

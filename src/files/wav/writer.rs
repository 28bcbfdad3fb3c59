//! Writes WAV, which becomes RF64 once it outgrows 4 GB.

use super::format::Format;
use crate::files::metadata::RiffChunk;
use crate::files::pcm::Encoding;
use crate::files::source::{Audio, StreamInfo};
use std::io::{self, Seek, SeekFrom, Write};

/// The content of a `ds64` chunk, whose place a `JUNK` chunk holds until it is needed.
const DS64_LEN: usize = 28;

pub(in crate::files) struct WavWriter<W> {
    out: W,
    encoding: Encoding,
    frame_bytes: u64,
    data_start: u64,
    bytes: Vec<u8>,
}

impl<W: Write + Seek> WavWriter<W> {
    pub fn new(mut out: W, info: &StreamInfo, encoding: Encoding, chunks: &[RiffChunk]) -> io::Result<WavWriter<W>> {
        let own = [
            RiffChunk { id: *b"JUNK", content: vec![0; DS64_LEN] },
            RiffChunk { id: *b"fmt ", content: Format::describe(info, encoding) },
        ];
        out.write_all(b"RIFF\0\0\0\0WAVE")?;
        own.iter().chain(chunks).try_for_each(|chunk| out.write_all(&chunk.framed()))?;
        out.write_all(b"data\0\0\0\0")?;
        let frame_bytes = (info.layout.channels() * encoding.bytes()) as u64;
        Ok(WavWriter { data_start: out.stream_position()?, out, encoding, frame_bytes, bytes: Vec::new() })
    }

    /// Writes interleaved samples of the integer encoding.
    pub fn write_integers(&mut self, samples: &[i32]) -> io::Result<()> {
        fn pack<const N: usize>(bytes: &mut [u8], samples: &[i32], convert: impl Fn(i32) -> i32) {
            for (slot, &sample) in bytes.as_chunks_mut::<N>().0.iter_mut().zip(samples) {
                slot.copy_from_slice(&convert(sample).to_le_bytes()[..N]);
            }
        }
        /// Four samples fill three words, which is much faster than storing them byte by byte.
        fn pack_24(bytes: &mut [u8], samples: &[i32], shift: usize) {
            let ((slots, last_slots), (fours, last)) = (bytes.as_chunks_mut::<12>(), samples.as_chunks::<4>());
            for (slot, four) in slots.iter_mut().zip(fours) {
                let [a, b, c, d] = four.map(|sample| (sample << shift) as u32 & 0xff_ffff);
                let words = [a | b << 24, b >> 8 | c << 16, c >> 16 | d << 8];
                slot.copy_from_slice(words.map(u32::to_le_bytes).as_flattened());
            }
            pack::<3>(last_slots, last, |sample| sample << shift);
        }
        let width = self.encoding.bytes();
        let shift = if let Encoding::Integer(bits) = self.encoding { 8 * width - usize::from(bits) } else { 0 };
        self.bytes.resize(samples.len() * width, 0);
        match width {
            1 => pack::<1>(&mut self.bytes, samples, |sample| sample + 128),
            2 => pack::<2>(&mut self.bytes, samples, |sample| sample << shift),
            3 => pack_24(&mut self.bytes, samples, shift),
            _ => pack::<4>(&mut self.bytes, samples, |sample| sample << shift),
        }
        self.out.write_all(&self.bytes)
    }

    /// Writes samples of the float encoding.
    pub fn write_floats(&mut self, audio: &Audio) -> io::Result<()> {
        self.bytes.clear();
        for sample in (0..audio[0].len()).flat_map(|frame| audio.iter().map(move |channel| channel[frame])) {
            match self.encoding {
                Encoding::Float64 => self.bytes.extend(f64::from(sample).to_le_bytes()),
                _ => self.bytes.extend(sample.to_le_bytes()),
            }
        }
        self.out.write_all(&self.bytes)
    }

    pub fn finish(mut self) -> io::Result<()> {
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
        self.out.flush()
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;
    use crate::files::{Input, ReadOptions};

    #[test]
    fn a_file_past_4_gb_becomes_rf64_and_reads_back_with_its_length() {
        let mut file = tempfile::NamedTempFile::new().unwrap();
        let info = StreamInfo::new(48_000, 0, 2).unwrap();
        let mut writer = WavWriter::new(file.as_file_mut(), &info, Encoding::Integer(24), &[]).unwrap();
        // Seeking leaves a hole, which takes no room on disk.
        writer.out.seek(SeekFrom::Current(6 * 800_000_000)).unwrap();
        writer.write_integers(&[1, -1]).unwrap();
        writer.finish().unwrap();
        assert_eq!(super::super::chunks::read_at(file.as_file_mut(), 0, 16).unwrap(), b"RF64\xff\xff\xff\xffWAVEds64");
        assert_eq!(Input::new(file.path()).open(&ReadOptions::default()).unwrap().info.frames, Some(800_000_001));
    }
}

//! Builds WAV files byte by byte, apart from the writer under test.

use crate::support::Audio;

#[derive(Clone)]
pub struct Wav {
    pub hz: u32,
    pub bits: usize,
    pub float: bool,
    /// Makes the file extensible.
    pub mask: Option<u32>,
    /// Chunks that come before the audio.
    pub chunks: Vec<Vec<u8>>,
}

impl Default for Wav {
    fn default() -> Wav {
        Wav { hz: 48_000, bits: 32, float: true, mask: None, chunks: Vec::new() }
    }
}

pub fn chunk(id: &[u8; 4], content: &[u8]) -> Vec<u8> {
    [id, &(content.len() as u32).to_le_bytes(), content, &vec![0; content.len() % 2]].concat()
}

pub fn riff(chunks: &[Vec<u8>]) -> Vec<u8> {
    chunk(b"RIFF", &[b"WAVE".to_vec(), chunks.concat()].concat())
}

/// A `bext` chunk: version 2 with loudness values in hundredths, and otherwise version 1.
pub fn bext(time_reference: u64, loudness: Option<[i16; 5]>) -> Vec<u8> {
    let mut content = [b"Reel 3".to_vec(), vec![0; 596], b"A=PCM\r\n".to_vec()].concat();
    content[338..346].copy_from_slice(&time_reference.to_le_bytes());
    content[346] = if loudness.is_some() { 2 } else { 1 };
    content[412..422].copy_from_slice(loudness.unwrap_or_default().map(i16::to_le_bytes).as_flattened());
    chunk(b"bext", &content)
}

/// The content of a file's first chunk of this name.
pub fn content<'a>(file: &'a [u8], id: &[u8; 4]) -> &'a [u8] {
    let at = file.windows(4).position(|bytes| bytes == id).unwrap();
    &file[at + 8..][..u32::from_le_bytes(*file[at + 4..].first_chunk().unwrap()) as usize]
}

/// The five loudness fields of a file's `bext` chunk.
pub fn bext_loudness(file: &[u8]) -> Vec<f64> {
    content(file, b"bext")[412..422]
        .as_chunks()
        .0
        .iter()
        .map(|&code| f64::from(i16::from_le_bytes(code)) / 100.0)
        .collect()
}

impl Wav {
    pub fn integer(bits: usize) -> Wav {
        Wav { bits, float: false, ..Wav::default() }
    }

    pub fn format(&self, channels: usize) -> Vec<u8> {
        let (tag, frame) = (if self.float { 3 } else { 1 }, channels * self.bits / 8);
        let mut fields =
            vec![(if self.mask.is_some() { 0xfffe } else { tag }, 2), (channels, 2), (self.hz as usize, 4)];
        fields.extend([(self.hz as usize * frame, 4), (frame, 2), (self.bits, 2)]);
        if let Some(mask) = self.mask {
            fields.extend([
                (22, 2),
                (self.bits, 2),
                (mask as usize, 4),
                (tag, 4),
                (0x0010_0000, 4),
                (0xaa00_0080, 4),
                (0x719b_3800, 4),
            ]);
        }
        fields.into_iter().flat_map(|(value, width)| value.to_le_bytes().into_iter().take(width)).collect()
    }

    pub fn samples(&self, audio: &Audio) -> Vec<u8> {
        let encode = |sample: f32| {
            let bytes = match (self.float, self.bits) {
                (true, 32) => u64::from(sample.to_bits()).to_le_bytes(),
                (true, _) => f64::from(sample).to_le_bytes(),
                (false, bits) => ((f64::from(sample) * 2f64.powi(bits as i32 - 1)).round() as i64
                    + if bits == 8 { 128 } else { 0 })
                .to_le_bytes(),
            };
            bytes.into_iter().take(self.bits / 8)
        };
        (0..audio[0].len()).flat_map(|frame| audio.iter().map(move |channel| channel[frame])).flat_map(encode).collect()
    }

    pub fn bytes(&self, audio: &Audio) -> Vec<u8> {
        riff(&[chunk(b"fmt ", &self.format(audio.len())), self.chunks.concat(), chunk(b"data", &self.samples(audio))])
    }
}

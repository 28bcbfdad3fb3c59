//! Writes small movies by hand, so that their boxes do not depend on any version of ffmpeg.

pub fn boxed(name: &[u8; 4], content: &[u8]) -> Vec<u8> {
    [&(content.len() as u32 + 8).to_be_bytes(), name, content].concat()
}

pub fn words(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_be_bytes()).collect()
}

/// A sample description of version 0, at 48 kHz.
pub fn entry(codec: &[u8; 4], channels: u32, bits: u32, boxes: &[u8]) -> Vec<u8> {
    boxed(codec, &[&words(&[0, 1, 0, 0, channels << 16 | bits, 0, 48_000 << 16]), boxes].concat())
}

/// A track of PCM at 48 kHz, in one chunk.
#[derive(Clone, Default)]
pub struct Track {
    pub entry: Vec<u8>,
    pub frame_bytes: u32,
    pub data: Vec<u8>,
    /// The counts and durations of the frames, unless each lasts one tick.
    pub times: Vec<u32>,
    pub language: u32,
    /// More boxes for the track.
    pub boxes: Vec<u8>,
}

pub fn movie(tracks: &[Track]) -> Vec<u8> {
    let data = Vec::from_iter(tracks.iter().flat_map(|track| track.data.clone()));
    let head = [boxed(b"ftyp", b"qt  \0\0\0\0qt  "), boxed(b"mdat", &data)].concat();
    let (mut content, mut offset) = (boxed(b"mvhd", &words(&[0, 0, 0, 48_000, 0])), head.len() - data.len());
    for (id, track) in (1..).zip(tracks) {
        let frames = track.data.len() as u32 / track.frame_bytes;
        let times = if track.times.is_empty() { vec![frames, 1] } else { track.times.clone() };
        let tables = [
            boxed(b"stsd", &[words(&[0, 1]), track.entry.clone()].concat()),
            boxed(b"stts", &[words(&[0, times.len() as u32 / 2]), words(&times)].concat()),
            boxed(b"stsc", &words(&[0, 1, 1, frames, 1])),
            boxed(b"stsz", &words(&[0, track.frame_bytes, frames])),
            boxed(b"stco", &words(&[0, 1, offset as u32])),
        ];
        let media = [
            boxed(b"mdhd", &words(&[0, 0, 0, 48_000, frames, track.language << 16])),
            boxed(b"hdlr", b"\0\0\0\0mhlrsoun\0\0\0\0\0\0\0\0\0\0\0\0\0"),
            boxed(b"minf", &boxed(b"stbl", &tables.concat())),
        ];
        let boxes = [boxed(b"tkhd", &words(&[3, 0, 0, id])), boxed(b"mdia", &media.concat()), track.boxes.clone()];
        content.extend(boxed(b"trak", &boxes.concat()));
        offset += track.data.len();
    }
    [head, boxed(b"moov", &content)].concat()
}

/// Interleaved 16-bit samples, big-endian.
pub fn samples(audio: &[Vec<f32>]) -> Vec<u8> {
    let frame =
        |at: usize| audio.iter().flat_map(move |channel| ((channel[at] * 32_768.0).round() as i16).to_be_bytes());
    (0..audio[0].len()).flat_map(frame).collect()
}

/// A track of such samples, with more `boxes` in its description.
pub fn track(audio: &[Vec<f32>], boxes: &[u8]) -> Track {
    let channels = audio.len() as u32;
    Track {
        entry: entry(b"twos", channels, 16, boxes),
        frame_bytes: 2 * channels,
        data: samples(audio),
        ..Track::default()
    }
}

/// A file of the shared masters.
pub fn master(name: &str) -> std::path::PathBuf {
    std::path::Path::new(&std::env::var_os("EVENKEEL_TESTDATA").unwrap()).join("masters").join(name)
}

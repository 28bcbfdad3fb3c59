//! Each parser that Evenkeel has of its own, followed by what the product does with the result.
//! The fuzzer and the tests share these.

// No file reaches these without ffmpeg, and they are private.
#[allow(dead_code)]
#[path = "../../../src/files/formats/ac3.rs"]
mod ac3;
#[allow(dead_code)]
#[path = "../../../src/files/formats/ffmpeg_log.rs"]
mod ffmpeg_log;
#[allow(dead_code)]
#[path = "../../../src/files/formats/labels.rs"]
mod labels;

use evenkeel::delivery::Spec;
use evenkeel::delivery::report::{Presentation, Report, to_html};
use evenkeel::delivery::timecode::FrameRate;
use evenkeel::files::tags::{Gains, Level, Tagging};
use evenkeel::files::wav::bext::{Bext, BextLoudness};
use evenkeel::files::{Input, ReadOptions, cues};
use evenkeel::layout::Layout;
use evenkeel::meter::timeline::{Side, Take, Timeline};
use evenkeel::meter::{Fragment, Measurement};
use evenkeel::units::{Db, Lufs, Peak, SampleRate};

/// Says whether the bytes were accepted. It must never panic.
pub type Parser = fn(&[u8]) -> bool;

pub const ALL: [(&str, Parser); 14] = [
    ("ac3", ac3_stream),
    ("wav", media),
    ("adm", media),
    ("aiff", media),
    ("frames", media),
    ("flac", media),
    ("ogg", ogg),
    ("matroska", media),
    ("mp4", media),
    ("ffmpeg", ffmpeg),
    ("bext", bext),
    ("timeline", timeline),
    ("cues", cue_file),
    ("spec", spec),
];

/// Reads and tags a file. Its seeds decide which container that is.
fn media(bytes: &[u8]) -> bool {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let mut options = ReadOptions::default();
    // A few bytes can stand for hours.
    options.to = Some(2.0);
    let Ok((measurement, _)) =
        Input::new(file.path()).open(&options).and_then(|source| source.measure(Default::default()))
    else {
        return false;
    };
    let gains = Gains { track: Level { loudness: Lufs(-23.0), peak: Peak(1.0) }, album: None, clamp: true };
    let tagging = Tagging { bext: BextLoudness::of(&measurement.readings()), gains, mp4_mean: Default::default() };
    let is_short = measurement.rate.seconds(measurement.frames) < 2.0;
    is_short && tagging.prepare(file.path()).map_or(true, |prepared| prepared.write(measurement.frames).is_ok())
}

/// Mends each page's CRC first, or no mutation would get past it.
fn ogg(bytes: &[u8]) -> bool {
    let (mut bytes, mut at) = (bytes.to_vec(), 0);
    while let Some(lacing) = bytes.get(at + 26).and_then(|&count| bytes.get(at + 27..at + 27 + usize::from(count))) {
        let end = (at + 27 + lacing.iter().map(|&len| 1 + usize::from(len)).sum::<usize>()).min(bytes.len());
        bytes[at + 22..at + 26].fill(0);
        let step = |crc: u32, _| crc << 1 ^ if crc >> 31 == 1 { 0x04c1_1db7 } else { 0 };
        let crc = bytes[at..end].iter().fold(0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte) << 24, step));
        bytes[at + 22..at + 26].copy_from_slice(&crc.to_le_bytes());
        at = end;
    }
    media(&bytes)
}

fn ffmpeg(bytes: &[u8]) -> bool {
    let log = String::from_utf8_lossy(bytes);
    log.lines().filter_map(ffmpeg_log::Frame::parse).for_each(|frame| assert!(frame.hz > 0));
    ffmpeg_log::Listing::parse(&log).is_some_and(|listing| {
        listing.any_tag("timecode").is_some()
            && listing.audio().all(|stream| stream.channels().is_some() && stream.figure("Hz").is_some())
    })
}

/// Rewrites every frame. Each has to be found again, with the new value and nothing else changed but a CRC.
fn ac3_stream(bytes: &[u8]) -> bool {
    // The first frame's CRC is mended, or no mutation of its header would get past it. AC-3's has 128 bytes.
    let (mut mended, mut crc) = (bytes.to_vec(), 0u16);
    let len = bytes.get(2..4).map_or(0, |size| 2 * (usize::from(size[0] & 7) << 8 | usize::from(size[1])) + 2);
    let len = if bytes.get(5) < Some(&88) { 128 } else { len };
    if let Some([_, _, covered @ .., high, low]) = mended.get_mut(..len) {
        let step = |crc: u16, _| crc << 1 ^ if crc >> 15 == 1 { 0x8005 } else { 0 };
        covered.iter().for_each(|&byte| crc = (0..8).fold(crc ^ u16::from(byte) << 8, step));
        [*high, *low] = crc.to_be_bytes();
    }
    let (mut framer, mut count) = (ac3::Framer::default(), 0);
    for piece in mended.chunks(97) {
        framer.push(piece);
        while let Some((at, header, frame)) = framer.next_frame() {
            assert!(frame == &mended[at as usize..][..header.len] && header.seconds > 0.0);
            let (value, mut again) = (1 + (header.dialnorm + 11) % 31, ac3::Framer::default());
            header.set_dialnorm(frame, value);
            assert!(frame[12..header.len - 2] == mended[at as usize..][12..header.len - 2]);
            again.push(frame);
            let found = again.next_frame().map(|(at, found, _)| (at, found.len, found.dialnorm));
            assert_eq!(found, Some((0, header.len, value)));
            count += 1;
        }
    }
    count > 0
}

fn bext(bytes: &[u8]) -> bool {
    let mut bext = Bext::new(bytes.into());
    let (time, loudness) = (bext.time_reference(), bext.loudness());
    bext.set_loudness(loudness.unwrap_or_default());
    assert_eq!((bext.time_reference(), bext.loudness()), (time, loudness));
    FrameRate::Fps5994Drop.label(time as f64 / 8000.0);
    loudness.is_some()
}

fn timeline(bytes: &[u8]) -> bool {
    let Ok(mut timeline) = Timeline::from_bytes(bytes) else { return false };
    let fragment = Fragment { cell: timeline.span().start, from: 3.5, to: 11.0, ..Fragment::default() };
    timeline.write(&Take {
        side: Side::Input,
        fragment,
        gain: Db(0.0),
        transition: None,
        expects_speech: false,
        expects_helm: false,
    });
    for side in Side::BOTH {
        let measurement =
            Measurement::from_records(SampleRate::nearest(48_000.0), Layout::STEREO, timeline.records(side));
        let mut presentation = Presentation::default();
        presentation.spec = Spec::named("netflix").cloned();
        to_html(&[Ok(Report::new(String::new(), &measurement, presentation))]);
    }
    assert_eq!(Timeline::from_bytes(&timeline.to_bytes()).map(|again| again.span()), Ok(timeline.span()));
    true
}

fn cue_file(bytes: &[u8]) -> bool {
    let parsed = [FrameRate::Clock, FrameRate::Fps2997Drop].map(|rate| cues::parse(bytes, rate));
    assert!(parsed.iter().flatten().flatten().all(|cue| cue.is_finite() && *cue >= 0.0));
    let marks = [FrameRate::Clock, FrameRate::Fps2997Drop].map(|rate| cues::dialogue_marks(bytes, rate));
    assert!(marks.iter().flatten().flatten().all(|mark| 0.0 <= mark.start && mark.start < mark.end));
    parsed.iter().any(Result::is_ok) || marks.iter().any(Result::is_ok)
}

fn spec(bytes: &[u8]) -> bool {
    Spec::from_toml(bytes, "spec")
        .inspect(|spec| assert!(spec.limits.target.0.is_finite() && spec.limits.ceiling.0.is_finite()))
        .is_ok()
}

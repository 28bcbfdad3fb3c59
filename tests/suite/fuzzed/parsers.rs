//! Each parser that Evenkeel has of its own, followed by what the product does with the result.
//! The fuzzer and the tests share these.

use evenkeel::delivery::Spec;
use evenkeel::delivery::report::{Presentation, Report, to_html};
use evenkeel::delivery::timecode::FrameRate;
use evenkeel::files::tags::{Gains, Level, Tagging};
use evenkeel::files::wav::bext::{Bext, BextLoudness};
use evenkeel::files::wav::chunks::Chunks;
use evenkeel::files::{Input, cues};
use evenkeel::layout::Layout;
use evenkeel::meter::timeline::{Side, Take, Timeline};
use evenkeel::meter::{Fragment, Measurement};
use evenkeel::units::{Db, Lufs, Peak, SampleRate};

/// Says whether the bytes were accepted. It must never panic.
pub type Parser = fn(&[u8]) -> bool;

pub const ALL: [(&str, Parser); 5] =
    [("wav", wav), ("bext", bext), ("timeline", timeline), ("cues", cue_file), ("spec", spec)];

fn wav(bytes: &[u8]) -> bool {
    // Other formats and codecs go to decoders that are not ours.
    let format = Chunks::read(&mut std::io::Cursor::new(bytes)).ok().and_then(|chunks| chunks.find(b"fmt "));
    let tag = format.and_then(|chunk| bytes.get(chunk.start as usize..)?.first_chunk());
    if !matches!(tag, Some([1 | 3 | 6 | 7, 0] | [0, 1 | 3] | [0xfe, 0xff])) {
        return false;
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let Ok((measurement, _)) =
        Input::new(file.path()).open(&Default::default()).and_then(|source| source.measure(Default::default()))
    else {
        return false;
    };
    let gains = Gains { track: Level { loudness: Lufs(-23.0), peak: Peak(1.0) }, album: None, clamp: true };
    let tagging = Tagging { bext: BextLoudness::of(&measurement.readings()), gains, mp4_mean: Default::default() };
    tagging.prepare(file.path()).and_then(|prepared| prepared.write(measurement.frames)).is_ok()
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
    parsed.iter().any(Result::is_ok)
}

fn spec(bytes: &[u8]) -> bool {
    Spec::from_toml(bytes, "spec")
        .inspect(|spec| assert!(spec.limits.target.0.is_finite() && spec.limits.ceiling.0.is_finite()))
        .is_ok()
}

//! What a new file keeps of WAV's metadata is true of the new file.

use super::Folder;
use super::wav::{Wav, bext, bext_loudness, chunk, content};
use crate::support::signal::sine;
use crate::support::{Audio, HZ, assert_near};
use evenkeel::delivery::save::Existing;
use evenkeel::files::{Input, Processor, ReadOptions, render};
use evenkeel::units::Db;

/// Ten o'clock at 48 kHz.
pub const TEN_HOURS: u64 = 36_000 * 48_000;

pub fn channels(count: u32, seconds: f64) -> Audio {
    (0..count).map(|channel| sine(HZ, 300.0 + 100.0 * f64::from(channel), -20.0, seconds)).collect()
}

pub fn words(numbers: &[u32]) -> Vec<u8> {
    numbers.iter().flat_map(|number| number.to_le_bytes()).collect()
}

/// `cue ` and its labels, from each marker's frame, length and name.
pub fn markers(all: &[(u32, u32, &str)]) -> Vec<u8> {
    let (mut cue, mut labels) = (words(&[all.len() as u32]), b"adtl".to_vec());
    for (id, &(frame, len, name)) in (1..).zip(all) {
        cue.extend([words(&[id, frame]), b"data".into(), words(&[0, 0, frame])].concat());
        labels.extend(chunk(b"labl", &[&words(&[id]), name.as_bytes(), b"\0"].concat()));
        if len > 0 {
            labels.extend(chunk(b"ltxt", &[words(&[id, len]), b"rgn ".into(), vec![0; 8]].concat()));
        }
    }
    [chunk(b"cue ", &cue), chunk(b"LIST", &labels)].concat()
}

/// The number at a place in a file's first chunk of a name.
pub fn word(file: &[u8], id: &[u8; 4], at: usize) -> u32 {
    u32::from_le_bytes(*content(file, id)[at..].first_chunk().unwrap())
}

pub fn marker_frames(file: &[u8]) -> Vec<u32> {
    (0..word(file, b"cue ", 0) as usize).map(|marker| word(file, b"cue ", 24 + 24 * marker)).collect()
}

pub fn time_reference(file: &[u8]) -> u64 {
    u64::from_le_bytes(*content(file, b"bext")[338..].first_chunk().unwrap())
}

/// An iXML chunk with a track for each recorder's input and name, and more elements.
pub fn ixml(tracks: &[(usize, &str)], more: &str) -> Vec<u8> {
    let track = |(at, (input, name)): (usize, &(usize, &str))| {
        let indices = format!("<CHANNEL_INDEX>{input}</CHANNEL_INDEX><INTERLEAVE_INDEX>{}</INTERLEAVE_INDEX>", at + 1);
        format!("<TRACK>{indices}<NAME>{name}</NAME></TRACK>")
    };
    let list = String::from_iter(tracks.iter().enumerate().map(track));
    let count = tracks.len();
    let document = format!("<BWFXML><TRACK_LIST><TRACK_COUNT>{count}</TRACK_COUNT>{list}</TRACK_LIST>{more}</BWFXML>");
    chunk(b"iXML", document.as_bytes())
}

/// The text of each element of a name in a file's iXML.
pub fn elements(file: &[u8], name: &str) -> Vec<String> {
    let xml = String::from_utf8_lossy(content(file, b"iXML"));
    assert!(xml.trim_end().ends_with("</BWFXML>"), "{xml}");
    xml.split(&format!("<{name}>")).skip(1).map(|rest| rest.split('<').next().unwrap().into()).collect()
}

pub fn holds(file: &[u8], text: &str) -> bool {
    file.windows(text.len()).any(|bytes| bytes == text.as_bytes())
}

#[test]
fn the_track_list_follows_reordered_and_picked_channels() {
    let folder = Folder::new();
    let film = ixml(&[(1, "L"), (2, "C"), (3, "R"), (4, "Ls"), (5, "Rs"), (6, "LFE")], "<NOTE>R & D</NOTE>");
    folder.write("film.wav", Wav { chunks: vec![film], ..Wav::integer(16) }.bytes(&channels(6, 1.0)));
    folder.run("normalize film.wav --layout 5.1-film -o out.wav").exits(0);
    let out = folder.read("out.wav");
    assert_eq!(elements(&out, "NAME"), ["L", "R", "C", "LFE", "Ls", "Rs"]);
    for index in ["CHANNEL_INDEX", "INTERLEAVE_INDEX"] {
        assert_eq!(elements(&out, index), ["1", "2", "3", "4", "5", "6"]);
    }
    assert_eq!(elements(&out, "NOTE"), ["R & D"]);

    let mut description = bext(0, None);
    description[8..][..31].copy_from_slice(b"sTAKE=2\r\nsTRK3=Boom\r\nsTRK5=Ann\0");
    let chunks = vec![description, ixml(&[(3, "Boom"), (5, "Ann"), (8, "Bob &amp; Co")], "")];
    folder.write("take.wav", Wav { chunks, ..Wav::integer(16) }.bytes(&channels(3, 1.0)));
    folder.run("normalize take.wav --channels 3,1 -o picked.wav").exits(0);
    let out = folder.read("picked.wav");
    assert_eq!(elements(&out, "NAME"), ["Bob &amp; Co", "Boom"]);
    assert_eq!([elements(&out, "CHANNEL_INDEX"), elements(&out, "INTERLEAVE_INDEX")], [["8", "3"], ["1", "2"]]);
    assert_eq!(elements(&out, "TRACK_COUNT"), ["2"]);
    assert!(holds(&out, "sTAKE=2") && !holds(&out, "sTRK"));
}

#[test]
fn a_set_gets_one_track_list_from_all_its_files() {
    let folder = Folder::new();
    for (speaker, name) in [("C", "Voice"), ("L", "Left mix"), ("R", "Right mix")] {
        let chunks = vec![ixml(&[(1, name)], "<FILE_SET><TOTAL_FILES>3</TOTAL_FILES></FILE_SET>")];
        folder.write(format!("set/mix.{speaker}.wav"), Wav { chunks, ..Wav::integer(16) }.bytes(&channels(1, 1.0)));
    }
    folder.run("normalize set --split -o out/").exits(0);
    let out = folder.read("out/mix.wav");
    assert_eq!(elements(&out, "NAME"), ["Left mix", "Right mix", "Voice"]);
    assert_eq!(elements(&out, "TRACK_COUNT"), ["3"]);
    assert!(!holds(&out, "FILE_SET"));
}

#[test]
fn loudness_in_ixml_and_bext_is_that_of_the_new_file_in_wav_and_flac() {
    let folder = Folder::new();
    let values = "<LOUDNESS><LOUDNESS_VALUE>-9</LOUDNESS_VALUE><MAX_TRUE_PEAK_LEVEL>0</MAX_TRUE_PEAK_LEVEL></LOUDNESS>\
        <BEXT><BWF_LOUDNESS_VALUE>-9</BWF_LOUDNESS_VALUE></BEXT>";
    let chunks = vec![bext(0, Some([-900; 5])), ixml(&[], values)];
    let tone = vec![sine(HZ, 997.0, -9.0, 1.0); 2];
    folder.write("in.wav", Wav { chunks, ..Wav::integer(24) }.bytes(&tone));
    // A stereo tone at 997 Hz is as loud as its peak is high.
    for (names, target) in [("in.wav -o a.wav", -20.0), ("in.wav -o b.flac", -25.0), ("b.flac -o c.wav", -30.0)] {
        folder.run(&format!("normalize {names} --target {target}")).exits(0);
        let out = folder.read(names.rsplit(' ').next().unwrap());
        assert_near(bext_loudness(&out)[0], target, 0.011);
        for name in ["LOUDNESS_VALUE", "BWF_LOUDNESS_VALUE", "MAX_TRUE_PEAK_LEVEL"] {
            assert_near(elements(&out, name)[0].parse().unwrap(), target, 0.05);
        }
    }
}

#[test]
fn markers_and_the_isrc_come_back_from_flac_and_aiff_without_ffmpeg() {
    let folder = Folder::new();
    let isrc = chunk(b"axml", b"<ebuCoreMain><dc:identifier>ISRC:GBAAA2400001</dc:identifier></ebuCoreMain>");
    let chunks = vec![bext(TEN_HOURS, None), markers(&[(1, 0, "Één"), (24_007, 0, "Two")]), isrc];
    folder.write("in.wav", Wav { chunks, ..Wav::integer(16) }.bytes(&channels(2, 1.0)));
    assert!(!folder.run("normalize in.wav -o a.flac").exits(0).out.contains("not in the output"));
    let flac = folder.read("a.flac");
    for comment in ["CHAPTER002=00:00:00.500", "CHAPTER001NAME=Één", "ISRC=GBAAA2400001", "TIME_REFERENCE=1728000000"]
    {
        assert!(holds(&flac, comment), "{comment}");
    }
    folder.run("normalize in.wav -o a.aiff").exits(0).says("not in the output: the timecode");
    let second = [&2u16.to_be_bytes()[..], &24_007u32.to_be_bytes(), b"\x03Two"].concat();
    assert!(folder.read("a.aiff").windows(second.len()).any(|bytes| bytes == second));
    for name in ["a.flac", "a.aiff"] {
        folder.run(&format!("normalize {name} -o {name} --force")).exits(0);
        folder.run(&format!("normalize {name} -o back.wav --force")).exits(0);
        let back = folder.read("back.wav");
        assert_eq!(marker_frames(&back), [1, 24_007], "{name}");
        assert!(holds(content(&back, b"LIST"), "Één") && holds(content(&back, b"axml"), "ISRC:GBAAA2400001"));
    }
}

#[test]
fn a_part_of_a_file_has_its_own_times() {
    let folder = Folder::new();
    let point = |frame| format!("<SYNC_POINT><SYNC_POINT_LOW>{frame}</SYNC_POINT_LOW></SYNC_POINT>");
    let points = format!("<SYNC_POINT_COUNT>2</SYNC_POINT_COUNT>{}{}", point(100), point(50_000));
    let all = markers(&[(100, 0, "Before"), (60_000, 0, "Within"), (140_000, 0, "After")]);
    let chunks = vec![bext(TEN_HOURS, None), all, ixml(&[], &points), chunk(b"smpl", &[0; 60])];
    folder.write("in.wav", Wav { chunks, ..Wav::integer(16) }.bytes(&channels(2, 3.0)));
    let mut part = ReadOptions::default();
    (part.from, part.to) = (1.0, Some(2.0));
    let (input, copy) = (Input::new(folder.path("in.wav")), Processor::Gain(Db(0.0)));
    let rendered = render(&input, &part, copy, &folder.path("out.wav"), Default::default()).unwrap();
    assert_eq!(rendered.commit(Existing::Replace).unwrap().1, ["not in the output: the smpl chunk"]);
    let out = folder.read("out.wav");
    assert_eq!((time_reference(&out), marker_frames(&out)), (TEN_HOURS + 48_000, vec![12_000]));
    assert!(holds(&out, "Within") && !holds(&out, "Before"));
    assert_eq!([elements(&out, "SYNC_POINT_COUNT"), elements(&out, "SYNC_POINT_LOW")], [["1"], ["2000"]]);
}

#[test]
fn damaged_metadata_never_stops_a_file_being_written() {
    let folder = Folder::new();
    let points =
        "<SYNC_POINT><SYNC_POINT_LOW>5</SYNC_POINT_LOW><SYNC_POINT_HIGH>4294967295</SYNC_POINT_HIGH></SYNC_POINT>";
    let (cue, list) = (markers(&[(9, 9, "One"), (u32::MAX, u32::MAX, "Two")]), ixml(&[(1, "A"), (2, "B")], points));
    let mut random = fastrand::Rng::with_seed(1);
    for round in 0..12 {
        let mut damaged = |file: &[u8], id| {
            let mut bytes = content(file, id).to_vec();
            for _ in 0..round % 4 {
                let at = random.usize(..bytes.len());
                bytes[at] = random.u8(..);
            }
            bytes.truncate(if round < 6 { usize::MAX } else { random.usize(..bytes.len()) });
            chunk(id, &bytes)
        };
        let chunks = vec![damaged(&cue, b"cue "), damaged(&cue, b"LIST"), damaged(&list, b"iXML")];
        folder.write("in.wav", Wav { chunks, ..Wav::integer(16) }.bytes(&channels(2, 0.5)));
        let ending = ["wav", "flac", "aiff"][round % 3];
        folder.run(&format!("normalize in.wav --channels 2,1 -o out.{ending} --force")).exits(0);
    }
}

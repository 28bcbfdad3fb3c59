//! Metadata that counts samples or describes the format follows a conversion.

use super::Folder;
use super::renewal::{TEN_HOURS, channels, elements, holds, ixml, marker_frames, markers, time_reference, word, words};
use super::wav::{Wav, bext, chunk, content};
use crate::support::signal::sine;

#[test]
fn all_that_counts_samples_in_wav_and_aiff_follows_the_rate() {
    let folder = Folder::new();
    let speed = "<SPEED><FILE_SAMPLE_RATE>48000</FILE_SAMPLE_RATE><AUDIO_BIT_DEPTH>24</AUDIO_BIT_DEPTH>\
        <TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI>0</TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI>\
        <TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO>3456000000</TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO>\
        <TIMESTAMP_SAMPLE_RATE>48000</TIMESTAMP_SAMPLE_RATE></SPEED>\
        <SYNC_POINT><SYNC_POINT_LOW>480</SYNC_POINT_LOW></SYNC_POINT>";
    let sampler = chunk(b"smpl", &words(&[0, 0, 20_833, 60, 0, 0, 0, 1, 0, 1, 0, 4800, 9599, 0, 0]));
    let chunks = vec![bext(2 * TEN_HOURS, None), markers(&[(24_000, 4800, "A")]), ixml(&[], speed), sampler];
    folder.write("in.wav", Wav { chunks, ..Wav::integer(24) }.bytes(&channels(2, 1.0)));
    for name in ["out.wav", "out.flac"] {
        folder.run(&format!("normalize in.wav -o {name} --rate 96000 --bits 16")).exits(0);
        let out = folder.read(name);
        assert_eq!((time_reference(&out), marker_frames(&out)), (4 * TEN_HOURS, vec![48_000]));
        assert_eq!(word(&out, b"ltxt", 4), 9600);
        assert_eq!([8, 44, 48].map(|at| word(&out, b"smpl", at)), [10_416, 9600, 19_199]);
        assert_eq!(&content(&out, b"bext")[602..], b"A=PCM\r\nA=PCM,F=96000,W=16,M=stereo,T=Evenkeel\r\n");
        let expected = [
            ("FILE_SAMPLE_RATE", 96_000),
            ("TIMESTAMP_SAMPLE_RATE", 96_000),
            ("AUDIO_BIT_DEPTH", 16),
            ("TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI", 1),
            ("TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO", 4 * TEN_HOURS - (1 << 32)),
            ("SYNC_POINT_LOW", 960),
        ];
        expected.into_iter().for_each(|(name, value)| assert_eq!(elements(&out, name), [value.to_string()], "{name}"));
    }
    assert!(holds(&folder.read("out.flac"), "TIME_REFERENCE=6912000000"));
    folder.run("normalize in.wav -o a.aiff").exits(0);
    folder.run("normalize a.aiff -o b.aiff --rate 44100").exits(0);
    let aiff = folder.read("b.aiff");
    let at = aiff.windows(4).position(|bytes| bytes == b"MARK").unwrap();
    assert_eq!(aiff[at + 12..at + 16], 22_050u32.to_be_bytes());
}

#[test]
fn a_downmix_names_its_own_channels() {
    let folder = Folder::new();
    let chunks = vec![ixml(&[(1, "A"), (2, "B"), (3, "Voice"), (4, "D"), (5, "E"), (6, "F")], "")];
    folder.write("in.wav", Wav { chunks, mask: Some(0x3f), ..Wav::integer(16) }.bytes(&channels(6, 1.0)));
    folder.run("normalize in.wav -o out.wav --downmix stereo --rate 44100").exits(0);
    assert_eq!(elements(&folder.read("out.wav"), "NAME"), ["L", "R"]);
}

/// A CD's cuesheet of RFC 9639, section 8.7: one second, with a second track at 0.4 s whose index 1 is at 0.6 s.
fn cuesheet() -> Vec<u8> {
    let track = |start: u64, number: u8, isrc: &[u8; 12], points: &[(u64, u8)]| {
        let head = [&start.to_be_bytes()[..], &[number], isrc, &[0; 14], &[points.len() as u8]].concat();
        let points = points.iter().map(|(offset, number)| [&offset.to_be_bytes()[..], &[*number, 0, 0, 0]].concat());
        [head, points.flatten().collect()].concat()
    };
    let head = [&[0; 128][..], &88_200u64.to_be_bytes(), &[0x80], &[0; 258], &[3]].concat();
    let second = track(17_640, 2, b"GBAAA2400002", &[(0, 0), (8820, 1)]);
    [head, track(0, 1, b"GBAAA2400001", &[(0, 1)]), second, track(44_100, 170, &[0; 12], &[])].concat()
}

#[test]
fn a_cuesheet_follows_the_rate_and_becomes_markers() {
    let folder = Folder::new();
    folder.write("in.wav", Wav { hz: 44_100, ..Wav::integer(16) }.bytes(&vec![sine(44_100, 997.0, -20.0, 1.0); 2]));
    folder.run("normalize in.wav -o plain.flac").exits(0);
    let (plain, sheet) = (folder.read("plain.flac"), cuesheet());
    folder.write(
        "cd.flac",
        [&plain[..42], &[5], &(sheet.len() as u32).to_be_bytes()[1..], &sheet, &plain[42..]].concat(),
    );
    folder.run("normalize cd.flac -o cd.flac --force --rate 48000").exits(0);
    let second = [&19_200u64.to_be_bytes()[..], b"\x02GBAAA2400002"].concat();
    assert!(folder.read("cd.flac").windows(second.len()).any(|bytes| bytes == second));
    folder.run("normalize cd.flac -o out.wav").exits(0).says("not in the output: the ISRCs in the cue sheet");
    assert_eq!(marker_frames(&folder.read("out.wav")), [0, 28_800]);
}

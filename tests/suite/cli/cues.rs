//! Cue files, in the shapes that DAWs and spreadsheets give them.

use super::wav::{Wav, bext};
use super::{Folder, number};
use crate::support::signal::tones;
use crate::support::{HZ, assert_near};
use evenkeel::delivery::timecode::FrameRate;
use evenkeel::files::cues::parse;

const PRO_TOOLS: &str = "SESSION NAME:\tShow\nSAMPLE RATE:\t48000.000000\nSESSION START TIMECODE:\t00:59:50:00\n\
    TIMECODE FORMAT:\t25 Frame\n\nM A R K E R S  L I S T I N G\n#  \tLOCATION \tTIME REFERENCE \tUNITS \tNAME \tCOMMENTS\n\
    1  \t00:59:58:10 \t403200 \tSamples \tNews,\nin two lines \t\n2  \t01:01:20:00 \t46|1 \tTicks \tFilm \t\n";

#[test]
fn markers_open_as_they_are_exported() {
    let files: [&[u8]; 15] = [
        b"#,Name,Start,End,Length\r\nM1,\"News, 1\",0:08.400,,\r\nR1,12,1:30.000,2:00.000,0:30.000\r\n",
        b"#,Name,Start,End,Length\nM1,News,00:00:08:10,,\nM2,Film,00:01:30:00,,\n",
        b"8.400000\t8.400000\tNews\n\\\t100.0\t900.0\n90.000000\t95.000000\t2\n",
        b"8,400000\t8,400000\tNews\n90,000000\t95,000000\tFilm\n",
        PRO_TOOLS.as_bytes(),
        b"REM x\nFILE \"a.wav\" WAVE\n  TRACK 01 AUDIO\n INDEX 00 00:06:00\n INDEX 01 00:08:30\n  TRACK 02 AUDIO\n INDEX 01 01:30:00\n",
        b"CD_DA\nTRACK AUDIO\nFILE \"a b.wav\"  00:06:00 01:00:00\nSTART 00:02:30\nTRACK AUDIO\nFILE \"a b.wav\" 01:30:00 00:10:00\n",
        b"00:00:08.400 News\n00:01:30.000 Film\n",
        b"Running order;;\nMonday 3 May;;\n;;\nTitel;L\xe4nge;Startzeit\nGr\xfc\xdfe;81,6;8,4\nFilm;30;90\n",
        b"```\nName,Start\n\"News,\n7 pm\",8.4\nFilm,90\n```\n",
        b"End,Title,In\n90,News,8.4\n120,Film,90\n",
        b"1,News,0:08.4\n2,Film,1:30\n",
        b"News\t8.4\nFilm\t90\n",
        b"Monday, start of the show\nSecond title\n8.4 Caf\xe9\n90 \x83\x5c\n",
        b"\"Start\",\"Title\"\n\"8,4\",\"News\"\n\"90\",\"Film\"\n",
    ];
    for file in files {
        let cues = parse(file, FrameRate::Fps25).unwrap_or_else(|error| panic!("{}: {error}", file.escape_ascii()));
        assert_eq!(
            Vec::from_iter(cues.iter().map(|cue| (cue * 1000.0).round())),
            [8400.0, 90_000.0],
            "{}",
            file.escape_ascii()
        );
    }
    assert!(parse(b"8.4\tNews\n#VALUE!\tFilm\n", FrameRate::Clock).is_err());
    assert!(parse(b"n/a\t8.4\tNews\n90\t95\tFilm\n", FrameRate::Clock).is_err());
    assert!(
        parse(b"#,Name,Start\nM1,News,5.1.00\n", FrameRate::Clock).unwrap_err().to_string().contains("bars and beats")
    );
}

#[test]
fn times_of_day_are_placed_by_the_time_reference() {
    let folder = Folder::new();
    let audio = tones(HZ, &[(3.4, -30.0), (4.0, -15.0)]);
    folder.write("in.wav", Wav { chunks: vec![bext(3595 * 48_000, None)], ..Wav::default() }.bytes(&audio));
    for cues in [PRO_TOOLS, "00:59:58.400", "3.4"] {
        folder.write("cues", cues);
        let file = folder.run("level in.wav -o out.wav --force --json --cues cues").exits(0).file();
        assert_near(number(&file["transitions_s"][0]), 3.4, 0.11);
    }
}

#[test]
fn times_may_have_an_exponent() {
    for file in [
        "2.5e-1\n1.5E+01\n",
        "2,5e-1\n1,5E+01\n",
        "25E-2 News\n1.5e1 Film\n",
        "2,50E-01\tNews\n1,50E+01\tFilm\n",
        "Name;Start\nNews;2,5e-1\nFilm;1,5E+01\n",
        "Start,Name\n2.5e-1,News\n\"1,5E+01\",Film\n",
        "1,News,2.5e-1\n2,Film,1.5E+01\n",
    ] {
        assert_eq!(parse(file.as_bytes(), FrameRate::Clock).unwrap(), [0.25, 15.0], "{file}");
    }
    for file in ["1e999", "1.5E+12", "1e", "1e+", "-1e1", "1:30e1", "1.5E+0.1"] {
        assert!(parse(file.as_bytes(), FrameRate::Clock).is_err(), "{file}");
    }
    let folder = Folder::new();
    folder.add("a.wav", &tones(HZ, &[(2.0, -23.0)]));
    for marks in [
        "5e-1 1.5E+00 dialogue",
        "5,0e-1-1,5e0 dialogue",
        "5.0E-01,1.5E+00,dialogue",
        "Name;Start;Length\ndialogue;5,00E-01;1,00E+00",
    ] {
        folder.write("marks.txt", marks);
        let found = folder.measure("a.wav --dialogue-marks marks.txt")["dialogue_marks"].take();
        assert_eq!(found, serde_json::json!([{ "start_s": 0.5, "end_s": 1.5, "dialogue": true }]), "{marks}");
    }
}

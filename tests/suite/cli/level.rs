//! `evenkeel level`.

use super::conform::gain;
use super::{Folder, number};
use crate::support::signal::{SILENT, at_loudness, between, joined, music, tones};
use crate::support::{Audio, HZ, assert_near, oracle};

#[test]
fn it_removes_the_latency_and_keeps_the_length() {
    let folder = Folder::new();
    for seconds in [0.01, 1.0, 6.0] {
        let mut input = tones(HZ, &[(seconds, -33.0)]);
        input[0][333] = 0.2;
        folder.add("in.wav", &input);
        folder.run("level in.wav -o out.wav --force --lookahead 2.5 --target -26").exits(0);
        let output = folder.audio("out.wav");
        assert_eq!(output[0].len(), input[0].len());
        assert_eq!((0..output[0].len()).max_by(|&a, &b| output[0][a].total_cmp(&output[0][b])), Some(333));
    }
    assert_near(oracle::integrated(HZ, &folder.audio("out.wav")), -26.0, 0.2);
    folder.run("level in.wav -o x.wav --lookahead 4").exits(2).says("from 0 to 3");
}

#[test]
fn it_warns_where_the_limiter_keeps_it_under_the_target() {
    let folder = Folder::new();
    folder.add("in.wav", &tones(HZ, &[(4.0, -20.0)]));
    // A stereo 1 kHz tone is as loud as its peak is high, so this ceiling costs 3 LU.
    for mode in ["--whole", "--lookahead 3"] {
        let run = |options: &str| folder.run(&format!("level in.wav -o out.wav --force {mode} {options}")).exits(0);
        run("--target -14 --ceiling -17").says("the limiter keeps a programme about 3.");
        assert!(!run("--target -14 --max-boost 1").out.contains("limiter keeps"));
    }
}

#[test]
fn cue_files_work_as_people_save_them() {
    let folder = Folder::new();
    folder.add("in.wav", &tones(HZ, &[(8.0, -30.0), (8.0, -15.0)]));
    let utf16: Vec<u8> = "\u{feff}TIME\tTITLE\r\n0:08.0\tNews\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    for cues in [
        &b"8"[..],
        b"\xef\xbb\xbf# running order\r\n\r\n00:00:08.000 News\r\n",
        b"Start,Title\n\"8.0\",News\n",
        b"8;News",
        b"00:00:08:00",
        &utf16,
    ] {
        folder.write("cues.txt", cues);
        let file = folder.run("level in.wav -o out.wav --force --json --fps 25 --cues cues.txt").exits(0).file();
        assert_near(number(&file["transitions_s"][0]), 8.0, 0.11);
        assert_near(oracle::integrated(HZ, &between(HZ, &folder.audio("out.wav"), 8.05, 9.0)), -23.0, 0.3);
    }
    for (cues, cause) in
        [("8\nsoon", "cues.txt: line 2"), ("8,5", "decimal comma"), ("00:00:08:00", "--fps"), ("", "no cues")]
    {
        folder.write("cues.txt", cues);
        folder.run("level in.wav -o x.wav --cues cues.txt").exits(2).says(cause);
    }
}

/// Music with gaps of half a second, at these lengths and loudnesses. Also gives each programme's start and end.
fn run_of_programmes(programmes: &[(f64, f64)]) -> (Audio, Vec<(f64, f64)>) {
    let (mut parts, mut spans, mut start) = (Vec::new(), Vec::new(), 0.0);
    for (seed, &(seconds, level)) in (1..).zip(programmes) {
        parts.extend([at_loudness(HZ, &music(seed, HZ, seconds), level), tones(HZ, &[(0.5, SILENT)])]);
        spans.push((start, start + seconds));
        start += seconds + 0.5;
    }
    (joined(&parts), spans)
}

#[test]
fn whole_gives_each_programme_one_gain_and_its_cues_can_be_edited_and_given_back() {
    let (folder, (input, spans)) =
        (Folder::new(), run_of_programmes(&[(21.03, -33.0), (30.0, -16.0), (14.5, -27.0), (25.0, -20.0)]));
    folder.add("in.wav", &input);
    folder.run("level in.wav -o even.wav --whole").exits(0).says("3 transitions").says("even.cues.csv");
    let output = folder.audio("even.wav");
    for &(start, end) in &spans {
        assert_near(oracle::integrated(HZ, &between(HZ, &output, start, end)), -23.0, 0.1);
        assert_near(gain(&input, &output, start + 0.02, start + 0.1), gain(&input, &output, end - 0.1, end), 0.001);
    }
    folder.run("level in.wav -o again.wav --whole --cues even.cues.csv").exits(0);
    assert!(folder.audio("again.wav") == output && !folder.path("again.cues.csv").exists());

    let table = String::from_utf8(folder.read("even.cues.csv")).unwrap();
    let rows = Vec::from_iter(table.lines());
    folder.write("even.cues.csv", [&rows[..3], &rows[4..], &["10"]].concat().join("\n"));
    let edited = folder.run("level in.wav -o edited.wav --whole --cues even.cues.csv --json").exits(0).file();
    let starts = Vec::from_iter(edited["transitions_s"].as_array().unwrap().iter().map(number));
    assert_eq!(starts.len(), 3);
    starts.iter().zip([10.0, spans[1].0, spans[3].0]).for_each(|(&found, start)| assert_near(found, start, 0.02));
    std::fs::remove_file(folder.path("even.wav")).unwrap();
    folder.run("level in.wav -o even.wav --whole").exits(2).says("even.cues.csv already exists");
    let by_hand = folder.read("even.cues.csv");
    folder.run("level in.wav -o even.wav --whole --force").exits(0).says("kept as even.cues.1.csv");
    assert_eq!(folder.read("even.cues.1.csv"), by_hand);
}

#[test]
fn whole_finds_a_hard_cut_and_copes_with_silence_and_with_next_to_nothing() {
    let folder = Folder::new();
    let input = tones(HZ, &[(5.0, SILENT), (30.0, -15.0), (30.0, -30.0), (6.0, SILENT)]);
    folder.add("in.wav", &input);
    folder.run("level in.wav -o out.wav --whole").exits(0).says("1 transition");
    let output = folder.audio("out.wav");
    [(5.0, 34.9, -8.0), (35.1, 65.0, 7.0)]
        .into_iter()
        .for_each(|(from, to, db)| assert_near(gain(&input, &output, from, to), db, 0.1));
    folder
        .run("level in.wav -o out.wav --whole --force --max-boost 3")
        .exits(0)
        .says("1 of the programmes off the target");
    for input in [tones(HZ, &[(0.05, -20.0)]), tones(HZ, &[(20.0, SILENT)])] {
        folder.add("in.wav", &input);
        folder.run("level in.wav -o out.wav --whole --force").exits(0);
        assert!(folder.audio("out.wav") == input);
    }
}

#[test]
#[ignore = "needs EVENKEEL_CORPUS"]
fn real_music_that_opens_a_feed_quietly_comes_out_within_2_lu() {
    let music = crate::support::data("EVENKEEL_CORPUS").join("usr/share/games/wesnoth/1.16/data/core/music");
    let folder = Folder::new();
    for piece in ["knolls", "heroes_rite", "northerners", "wanderer"] {
        let whole = folder.audio(&music.join(format!("{piece}.ogg")).to_string_lossy());
        for seconds in [30.0, 90.0] {
            folder.write(
                "in.wav",
                super::wav::Wav { hz: 44_100, ..Default::default() }.bytes(&at_loudness(
                    44_100,
                    &between(44_100, &whole, 0.0, seconds),
                    -33.0,
                )),
            );
            folder.run("level in.wav -o out.wav --force").exits(0);
            assert_near(oracle::integrated(44_100, &folder.audio("out.wav")), -23.0, 2.0);
        }
    }
}

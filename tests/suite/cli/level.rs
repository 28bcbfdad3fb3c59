//! `evenkeel level`.

use super::{Folder, number};
use crate::support::signal::{between, tones};
use crate::support::{HZ, assert_near, oracle};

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

//! The kinds of file and input that can be read.

use super::wav::{Wav, chunk, riff};
use super::{Folder, number};
use crate::support::signal::{SILENT, sine, tones};
use crate::support::{Audio, HZ, assert_near};

fn tone() -> Audio {
    tones(HZ, &[(2.0, -10.0)])
}

#[test]
fn every_pcm_format_and_framing_reads_the_same() {
    let folder = Folder::new();
    let float64 = Wav { bits: 64, ..Wav::default() };
    let extensible = Wav { mask: Some(3), chunks: vec![chunk(b"note", b"odd")], ..Wav::integer(24) };
    let mut files: Vec<_> = [8, 16, 24, 32]
        .map(Wav::integer)
        .into_iter()
        .chain([float64, extensible])
        .map(|wav| wav.bytes(&tone()))
        .collect();

    let (format, samples) = (Wav::integer(24).format(2), Wav::integer(24).samples(&tone()));
    files.push(riff(&[chunk(b"fmt ", &format), b"note\x03\0\0\0odd".to_vec(), chunk(b"data", &samples)]));
    let ds64 = chunk(b"ds64", &[0, samples.len() as u64, 0, 0].map(u64::to_le_bytes).concat()[..28]);
    files.extend([b"RF64", b"BW64"].map(|id| {
        [id, &b"\xff\xff\xff\xffWAVE"[..], &ds64, &chunk(b"fmt ", &format), b"data\xff\xff\xff\xff", &samples].concat()
    }));
    let wave64 =
        |id: &[u8], content: &[u8]| [id, &[0; 12], &(24 + content.len() as u64).to_le_bytes(), content].concat();
    files.push(wave64(
        b"riff",
        &[&b"wave"[..], &[0; 12], &wave64(b"fmt ", &format), &wave64(b"data", &samples)].concat(),
    ));

    for bytes in files {
        // The ending says nothing about the content.
        folder.write("file.mp3", bytes);
        let file = folder.measure("file.mp3");
        assert_near(number(&file["integrated_lufs"]), -10.0, 0.1);
        assert_eq!((number(&file["duration_s"]), &file["warnings"]), (2.0, &serde_json::json!([])));
    }
}

#[test]
fn speakers_come_from_the_mask_or_the_count_or_the_flag() {
    let folder = Folder::new();
    let loudness = |channels: usize, sounding: [usize; 2], mask: Option<u32>, flags: &str| {
        let audio: Audio =
            (0..channels).map(|c| sine(HZ, 997.0, if sounding.contains(&c) { -20.0 } else { SILENT }, 1.0)).collect();
        folder.write("a.wav", Wav { mask, ..Wav::default() }.bytes(&audio));
        number(&folder.measure(&format!("a.wav {flags}"))["integrated_lufs"]) + 20.0
    };
    let side = 10.0 * 1.41f64.log10();
    assert_near(loudness(5, [3, 4], None, ""), side, 0.01);
    assert_near(loudness(6, [4, 5], Some(0x3f), ""), side, 0.01);
    assert_near(loudness(6, [3, 4], None, "--layout 5.1-film"), side, 0.01);
    assert_near(loudness(8, [4, 5], Some(0x63f), ""), 0.0, 0.01);
    assert_near(loudness(8, [6, 7], Some(0x63f), ""), side, 0.01);
    folder.run("measure a.wav").says("7.1 (L R C LFE Lrs Rrs Ls Rs) from the file");
    folder.run("measure a.wav --layout 5.1").exits(2).says("a.wav: the layout 5.1 has 6 channels, but the file has 8");
}

#[test]
fn caf_gives_its_speakers_by_tag_or_by_label_or_not_at_all() {
    let folder = Folder::new();
    let chunk = |id: &[u8], content: &[u8]| [id, &(content.len() as u64).to_be_bytes(), content].concat();
    let words = |words: &[u32]| Vec::from_iter(words.iter().flat_map(|word| word.to_be_bytes()));
    let labelled = [&[0, 0, 5][..], &[3, 1, 2, 5, 6].map(|label| [label, 0, 0, 0, 0]).concat()].concat();
    let cases = [
        (&[119 << 16 | 5, 0, 0][..], "L C R Ls Rs"),
        (&labelled, "C L R Ls Rs"),
        (&[147 << 16 | 5, 0, 0], "L R C Ls Rs) assumed"),
    ];
    for (layout, expected) in cases {
        let description = [&48_000f64.to_be_bytes()[..], b"lpcm", &words(&[2, 10, 1, 5, 16])].concat();
        let chunks = [chunk(b"desc", &description), chunk(b"chan", &words(layout)), chunk(b"data", &[0; 4 + 4800])];
        folder.write("a.caf", [&b"caff\0\x01\0\0"[..], &chunks.concat()].concat());
        folder.run("measure a.caf").exits(0).says(expected);
    }
}

#[test]
fn mono_reads_3_lu_under_dual_mono_and_says_which() {
    let folder = Folder::new();
    folder.add("mono.wav", &vec![sine(HZ, 997.0, -20.0, 1.0)]);
    assert_near(number(&folder.measure("mono.wav")["integrated_lufs"]), -23.01, 0.01);
    assert_near(number(&folder.measure("mono.wav --dual-mono")["integrated_lufs"]), -20.0, 0.01);
    folder.run("measure mono.wav").says(" mono assumed");
    folder.run("measure mono.wav --dual-mono").says("dual-mono");
}

#[test]
fn unusual_rates_are_measured() {
    let folder = Folder::new();
    for hz in [11_025, 192_000] {
        folder.write("a.wav", Wav { hz, ..Wav::integer(16) }.bytes(&tones(hz, &[(2.0, -23.0)])));
        assert_near(number(&folder.measure("a.wav")["integrated_lufs"]), -23.0, 0.1);
    }
}

#[test]
fn a_split_set_is_one_programme() {
    let folder = Folder::new();
    for (label, level) in [("L", -28.0), ("R", -28.0), ("C", -24.0), ("LFE", -6.0), ("Ls", -30.0), ("Rs", -30.0)] {
        folder.add(format!("stems/mix.{label}.wav"), &vec![sine(HZ, 1000.0, level, 2.0)]);
    }
    let files = folder.run("measure --json --split stems").exits(0).files();
    assert_eq!((files.len(), &files[0]["layout"]), (1, &"5.1".into()));
    assert_near(number(&files[0]["integrated_lufs"]), -23.0, 0.1);
    folder.add("stems/mix.C.wav", &vec![sine(HZ, 1000.0, -24.0, 1.0)]);
    folder.run("measure --split stems").exits(2).says("mix.C.wav: 48000 frames shorter");
}

#[test]
fn folders_keep_their_order_and_one_bad_file_stops_nothing() {
    let folder = Folder::new();
    folder.add("in/a é.wav", &tones(HZ, &[(30.0, -20.0)]));
    folder.write("in/b.wav", "not audio at all");
    folder.add("in/c/no ending", &tone());
    folder.write("in/notes.txt", "passed over");
    let run =
        folder.run("measure --json in missing.wav").exits(2).says("b.wav: not an audio format").says("missing.wav: ");
    let found: Vec<_> = run
        .files()
        .iter()
        .map(|file| (file["path"].as_str().unwrap().replace('\\', "/"), file["integrated_lufs"].is_f64()))
        .collect();
    assert_eq!(
        found,
        [("in/a é.wav", true), ("in/b.wav", false), ("in/c/no ending", true), ("missing.wav", false)]
            .map(|(a, b)| (a.into(), b))
    );
}

#[cfg(target_os = "linux")]
#[test]
fn a_name_need_not_be_utf_8() {
    use std::os::unix::ffi::OsStrExt;
    let folder = Folder::new();
    folder.add(std::ffi::OsStr::from_bytes(b"in/caf\xe9\x1b[2J.wav"), &tone());
    assert!(!folder.run("measure in").exits(0).says("-10.0 LUFS").out.contains('\x1b'));
}

#[test]
fn standard_input_may_leave_its_length_open() {
    let folder = Folder::new();
    let mut piped = Wav::integer(16).bytes(&tone());
    piped[40..44].fill(0xff);
    folder.write("piped", piped);
    let run = super::Run::from(
        folder
            .command(super::BINARY, "measure --json -")
            .stdin(std::fs::File::open(folder.path("piped")).unwrap())
            .output()
            .unwrap(),
    );
    assert_near(number(&run.exits(0).file()["integrated_lufs"]), -10.0, 0.05);
}

#[test]
fn a_truncated_or_damaged_file_never_passes() {
    let folder = Folder::new();
    folder.add("whole.wav", &tones(HZ, &[(10.0, -23.0)]));
    folder.run("normalize whole.wav -o whole.flac").exits(0);
    let (wav, flac) = (folder.read("whole.wav"), folder.read("whole.flac"));
    let (mut holed, mut unfinished) = (flac.clone(), wav.clone());
    holed[flac.len() / 2..][..50].fill(0x55);
    unfinished[40..44].fill(0);
    for bytes in [&wav[..wav.len() / 2], &flac[..flac.len() / 2], &holed, &unfinished] {
        folder.write("bad.wav", bytes);
        let file = folder.run("check --spec ebu-r128 --json bad.wav").exits(2).says("bad.wav: ").file();
        assert_eq!((&file["verdict"], file["error"].is_string()), (&"incomplete".into(), true));
        folder.run("normalize bad.wav -o out.wav").exits(2).says("nothing was written");
        folder.run("tag bad.wav").exits(2);
        assert!(!folder.path("out.wav").exists() && folder.read("bad.wav") == bytes);
    }
}

#[test]
fn without_ffmpeg_a_foreign_format_is_named() {
    let folder = Folder::new();
    folder.write("a", b"\x0b\x77\0\0\0\x40\0\0");
    folder.write("b", b"\x06\x0e\x2b\x34\x02\x05");
    folder
        .run("measure a b")
        .exits(2)
        .says("cannot read AC-3, and ffmpeg does not start at no-such-ffmpeg")
        .says("install it with: ")
        .says("cannot read MXF");
}

#[test]
#[cfg(unix)]
fn ffmpeg_is_taken_from_the_variable_then_from_beside_us_then_from_the_path_then_from_a_usual_place() {
    use std::os::unix::fs::PermissionsExt;
    let folder = Folder::new();
    folder.write("in.mxf", [6, 0x0e, 0x2b, 0x34, 2, 5, 1, 1, 0x0d, 1, 2, 1, 1, 2].repeat(20));
    let usual = if cfg!(target_os = "linux") { &[".local/bin"][..] } else { &[] };
    let places = [&["named", "beside", "path"], usual].concat();
    for place in &places {
        std::fs::create_dir_all(folder.path(place)).unwrap();
        let program = folder.path(place).join("ffmpeg");
        std::fs::write(&program, format!("#!/bin/sh\necho {place} > \"$HOME/ran\"; exit 1\n")).unwrap();
        std::fs::set_permissions(program, PermissionsExt::from_mode(0o755)).unwrap();
    }
    // A copy that this process wrote could be busy when it is run.
    folder.shell("cp $0 beside/evenkeel").exits(0);
    for place in places {
        let mut command = folder.command(folder.path("beside/evenkeel").to_str().unwrap(), "measure in.mxf");
        command.env("HOME", folder.path("")).env("PATH", folder.path("path"));
        command.env("EVENKEEL_FFMPEG", if place == "named" { folder.path(place) } else { "".into() });
        assert_eq!(command.output().unwrap().status.code(), Some(2));
        assert_eq!(folder.read("ran"), format!("{place}\n").as_bytes());
        std::fs::remove_file(folder.path(place).join("ffmpeg")).unwrap();
    }
}

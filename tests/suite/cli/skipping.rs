//! `normalize --skip-compliant` and `tag --skip-tagged`.

use super::Folder;
use super::wav::{Wav, chunk};
use crate::support::signal::{mixed, sine, stereo, tones};
use crate::support::{HZ, assert_near, oracle};
use serde_json::Value;

/// A stereo 1 kHz tone has the loudness of its peak level. No writer keeps the `JUNK`, so only a copy has these bytes.
fn tone(lufs: f64) -> Vec<u8> {
    Wav { chunks: vec![chunk(b"JUNK", b"left over!")], ..Wav::integer(24) }.bytes(&tones(HZ, &[(1.0, lufs)]))
}

fn each(files: Vec<Value>, key: &str) -> Vec<Value> {
    files.iter().map(|file| file[key].clone()).collect()
}

#[test]
fn a_file_is_copied_only_if_it_passes_and_a_copy_was_asked_for() {
    let folder = Folder::new();
    folder.write("on.wav", tone(-23.0));
    folder.write("near.wav", tone(-24.6));
    for (options, action) in [
        ("on.wav -o out.wav", "copied"),
        ("on.wav -o out.wav --rate 48000 --bits 24 --downmix stereo --layout stereo --curve c.csv", "copied"),
        ("near.wav -o out.wav --spec atsc-a85", "copied"),
        ("near.wav -o out.wav --target -24", "corrected"),
        ("near.wav -o out.wav --spec spotify", "corrected"),
        ("on.wav -o out.flac", "corrected"),
        ("on.wav -o out.wav --rate 44100", "corrected"),
        ("on.wav -o out.wav --bits 16", "corrected"),
        ("on.wav -o out.wav --downmix mono", "corrected"),
        ("on.wav -o out.wav --channels 2,1", "corrected"),
        ("on.wav -o out.wav --layout R,L", "corrected"),
    ] {
        let file = folder.run(&format!("normalize {options} --skip-compliant --force --json")).exits(0).file();
        let [input, output] = ["input", "path"].map(|key| folder.read(file[key].as_str().unwrap()));
        assert_eq!((file["action"].as_str().unwrap(), input == output), (action, action == "copied"), "{options}");
    }
    let mut peaky = tones(HZ, &[(1.0, -23.0)]);
    peaky[0][24_000] = 0.3;
    folder.add("peaky.wav", &peaky);
    folder.run("normalize peaky.wav -o out.wav --skip-compliant --force --ceiling -15").exits(0).says("limiter");

    let modified = || folder.path("on.wav").metadata().unwrap().modified().unwrap();
    let before = modified();
    folder.run("normalize on.wav -o on.wav --skip-compliant --force").exits(0).says("Left untouched");
    assert!(modified() == before && folder.read("on.wav") == tone(-23.0));
    folder.run("normalize on.wav -o out.wav --skip-compliant").exits(2).says("already exists");
}

#[test]
fn an_album_and_a_mix_with_its_stems_are_copied_whole_or_not_at_all() {
    let folder = Folder::new();
    // The mean power of these two is that of -23.0 LUFS.
    folder.write("album/a.wav", tone(-21.24));
    folder.write("album/b.wav", tone(-26.0));
    let actions = |options: &str| {
        each(folder.run(&format!("normalize {options} --skip-compliant --force --json")).exits(0).files(), "action")
    };
    assert_eq!(actions("album -o out --album"), ["copied"; 2]);
    assert!(folder.read("out/b.wav") == tone(-26.0));
    assert_eq!(actions("album -o out --album --target -26"), ["corrected"; 2]);
    assert_eq!(actions("album -o out --target -26"), ["corrected", "copied"]);

    let [dx, mx] = [(1000.0, -23.0), (200.0, -60.0)].map(|(pitch, level)| stereo(sine(HZ, pitch, level, 1.0)));
    folder.add("mix.wav", &mixed(&dx, &mx));
    folder.add("dx.wav", &dx);
    folder.add("mx.wav", &mx);
    assert_eq!(actions("mix.wav -o fixed.wav --stems dx.wav,mx.wav"), ["copied"]);
    assert!(folder.read("fixed.mx.wav") == folder.read("mx.wav"));
    folder.run("normalize dx.wav -o dx.flac").exits(0);
    assert_eq!(actions("mix.wav -o fixed.wav --stems dx.flac,mx.wav"), ["corrected"]);
    assert_near(oracle::integrated(HZ, &folder.audio("fixed.wav")), -23.0, 0.05);
}

#[test]
#[ignore = "needs ffmpeg"]
fn a_lossy_file_that_passes_is_not_encoded_again() {
    let folder = Folder::new();
    folder.write("in.wav", tone(-24.0));
    folder.ffmpeg("-i in.wav -b:a 192k in.mp3");
    folder.ffmpeg("-i in.wav -map 0 -map 0 two.m4a");
    folder.write("misnamed.mp3", tone(-24.0));
    for (options, action) in [
        ("in.mp3 -o out.mp3", "copied"),
        ("in.mp3 -o out.mp3 --bitrate 192", "copied"),
        ("in.mp3 -o out.mp3 --bitrate 128", "corrected"),
        ("in.mp3 -o out/ --format same", "copied"),
        ("misnamed.mp3 -o out.mp3", "corrected"),
        ("two.m4a -o out.m4a --track 2", "copied"),
    ] {
        let run =
            folder.run_with_ffmpeg(&format!("normalize {options} --spec atsc-a85 --skip-compliant --force --json"));
        let file = run.exits(0).file();
        let [input, output] = ["input", "path"].map(|key| folder.read(file[key].as_str().unwrap()));
        assert_eq!((file["action"].as_str().unwrap(), input == output), (action, action == "copied"), "{options}");
        assert_eq!(file["warnings"].to_string().contains("copied unchanged"), options.starts_with("two"));
    }
}

#[test]
fn tagged_files_are_skipped_and_an_album_only_as_a_whole() {
    let folder = Folder::new();
    folder.write("a.wav", tone(-20.0));
    let add = |name: &str, lufs: i32| folder.run(&format!("normalize a.wav -o {name} --target {lufs}")).exits(0);
    let skipped = |options: &str| {
        each(folder.run(&format!("tag {options} --skip-tagged --json")).exits(0).files(), "already_tagged")
    };
    add("b.flac", -20);
    add("c.flac", -26);
    assert_eq!(skipped("a.wav b.flac"), [false, false]);
    let tagged = folder.read("b.flac");
    assert_eq!(skipped("a.wav b.flac c.flac"), [true, true, false]);
    let file = folder.run("tag b.flac --skip-tagged --json").exits(0).file();
    assert!(file["integrated_lufs"].is_null() && file["written"] == false && folder.read("b.flac") == tagged);
    let gain = file["tags"]["replaygain_track_gain"].as_str().unwrap().trim_end_matches(" dB");
    assert_near(gain.parse().unwrap(), -18.0 - oracle::integrated(HZ, &folder.audio("b.flac")), 0.01);
    assert_eq!(file["warnings"], Value::Array(Vec::new()));

    assert_eq!(skipped("b.flac c.flac --album"), [false; 2]);
    assert_eq!(skipped("b.flac c.flac --album"), [true; 2]);
    add("d.flac", -30);
    assert_eq!(skipped("b.flac c.flac d.flac --album"), [false; 3]);
    folder.run("tag d.flac --album").exits(0);
    assert_eq!(skipped("b.flac c.flac d.flac --album"), [false; 3]);
}

#[test]
#[ignore = "needs ffmpeg"]
fn each_format_is_skipped_by_its_own_tags_and_dialnorm_never() {
    let folder = Folder::new();
    folder.write("in.wav", tone(-20.0));
    folder.ffmpeg("-i in.wav a.mp3 a.opus a.m4a -c:a ac3 ac3.mp4");
    let skipped = |options: &str| {
        each(folder.run_with_ffmpeg(&format!("tag {options} --skip-tagged --json")).exits(0).files(), "already_tagged")
    };
    assert_eq!(skipped("a.mp3 a.opus a.m4a ac3.mp4"), [false; 4]);
    assert_eq!(skipped("a.mp3 a.opus a.m4a ac3.mp4"), [true, true, true, false]);
    assert_eq!(skipped("a.m4a --mp4-mean paper"), [false]);
    assert_eq!(skipped("a.m4a --mp4-mean paper"), [true]);
}

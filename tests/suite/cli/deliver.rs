//! The formats that are written, albums, and where the output goes.

use super::wav::Wav;
use super::{Folder, number};
use crate::support::signal::{SILENT, music, sine, tones};
use crate::support::{Audio, HZ, assert_near, oracle};

#[test]
fn an_album_gets_one_gain() {
    let folder = Folder::new();
    folder.add("in/1.wav", &tones(HZ, &[(3.0, -10.0)]));
    folder.add("in/2.wav", &tones(HZ, &[(3.0, -20.0)]));
    folder.run("normalize in -o out --album --target -18").exits(0);
    let loudest = -18.0 - 10.0 * (1.1f64 / 2.0).log10();
    assert_near(oracle::integrated(HZ, &folder.audio("out/1.wav")), loudest, 0.02);
    assert_near(oracle::integrated(HZ, &folder.audio("out/2.wav")), loudest - 10.0, 0.02);
    folder.write("in/3.wav", "broken");
    folder.run("normalize in -o again --album").exits(2).says("3.wav");
    assert!(!folder.path("again/1.wav").exists());
}

#[test]
#[ignore = "needs ffmpeg"]
fn a_library_is_sorted_into_albums_by_folder_or_by_tag() {
    let folder = Folder::new();
    let files = [("a/1.flac", -10.0, "Hits", "A"), ("b/1.m4a", -20.0, "Hits", "B"), ("c/1.ogg", -16.0, "Hits", "A")];
    for (name, level, album, artist) in files {
        folder.add("in.wav", &tones(HZ, &[(3.0, level)]));
        folder.write(format!("music/{name}"), "");
        // Left to guess, ffmpeg 9 takes one of these tones for a transport stream.
        folder.ffmpeg(&format!(
            "-f wav -i in.wav -b:a 256k -metadata album={album} -metadata artist={artist} music/{name}"
        ));
    }
    let together = -8.0 - 10.0 * ((1.0 + 10f64.powf(-0.6)) / 2.0).log10();
    for (by, gains) in [("folder", [-8.0, 2.0, -2.0]), ("tag", [together, 2.0, together])] {
        for (file, gain) in folder.run(&format!("tag music --album-by {by} --json")).exits(0).files().iter().zip(gains)
        {
            assert_near(
                file["tags"]["replaygain_album_gain"].as_str().unwrap().trim_end_matches(" dB").parse().unwrap(),
                gain,
                0.1,
            );
        }
    }
}

#[test]
fn names_that_clash_are_both_written_and_a_new_folder_is_made() {
    let folder = Folder::new();
    for (name, seconds) in [("a/spot.mp3", 1.0), ("a/spot.wav", 2.0), ("b/spot.wav", 3.0)] {
        folder.add(name, &tones(HZ, &[(seconds, -10.0)]));
    }
    folder.run("normalize a b -o out").exits(0).says("Summary");
    let lengths =
        ["out/spot.mp3.wav", "out/spot.wav", "out/spot-2.wav"].map(|name| number(&folder.measure(name)["duration_s"]));
    assert_eq!(lengths, [1.0, 2.0, 3.0]);
    folder.run("normalize a/spot.wav b -o b --force").exits(0);
    assert_eq!(["b/spot.wav", "b/spot-2.wav"].map(|name| number(&folder.measure(name)["duration_s"])), [3.0, 2.0]);
    folder.run("level a/spot.wav -o new/deep/ --format aiff").exits(0);
    assert!(folder.read("new/deep/spot.aiff").starts_with(b"FORM"));
}

#[test]
fn output_is_labelled_with_the_layout_that_was_given() {
    let folder = Folder::new();
    // In film order these are the left surround and the LFE.
    let audio: Audio =
        (0..6).map(|c| sine(HZ, 997.0, [SILENT, SILENT, SILENT, -20.0, SILENT, -12.0][c], 1.0)).collect();
    folder.add("in.wav", &audio);
    for (layout, name) in [("5.1-film", "5.1"), ("6.0", "6.0")] {
        for output in ["a.wav", "a.flac", "a.aiff"] {
            folder.run(&format!("normalize in.wav --layout {layout} -o {output} --force")).exits(0);
            let file = folder.measure(output);
            assert_eq!((&file["layout"], &file["layout_is_guess"]), (&name.into(), &false.into()), "{output}");
            assert_near(number(&file["integrated_lufs"]), -23.0, 0.02);
        }
    }
}

#[test]
#[ignore = "needs ffmpeg"]
fn every_format_is_on_target_and_under_the_ceiling_once_ffmpeg_has_decoded_it() {
    let folder = Folder::new();
    folder.write("in.wav", Wav::integer(24).bytes(&music(1, HZ, 5.0)));
    for ending in ["mp3", "aac", "m4a", "opus", "ogg", "aiff", "mov", "mkv", "webm"] {
        for (command, target) in
            [("normalize", -9.0), ("normalize --bitrate 128", -12.0), ("level --bitrate 128", -12.0)]
        {
            let run = |name: &str| {
                folder.shell(&format!("$0 {command} in.wav -o {name} --force --target {target} --ceiling -2")).exits(0)
            };
            // The leveller does not promise its target, so it is held against its own lossless result.
            let expected = if command.starts_with("level") {
                run("a.wav");
                oracle::integrated(HZ, &folder.audio("a.wav"))
            } else {
                target
            };
            run(&format!("a.{ending}"));
            let decoded = folder.decoded_by_ffmpeg(&format!("a.{ending}"), 2);
            let peak = decoded.iter().map(|channel| oracle::oversampled_peak(channel, 8)).fold(f64::MIN, f64::max);
            let error = oracle::integrated(HZ, &decoded) - expected;
            assert!(error.abs() <= 0.2 && peak <= -1.95, "{command} to {ending}: {error} LU off, {peak} dBTP");
        }
    }
    folder.write("wide.wav", Wav { mask: Some(0x3f), ..Wav::default() }.bytes(&vec![sine(HZ, 997.0, -20.0, 1.0); 6]));
    folder.shell("$0 normalize wide.wav -o wide.mp3").exits(2).says("MP3 cannot hold the layout 5.1");
}

#[test]
#[ignore = "needs ffmpeg"]
fn a_movie_keeps_its_picture_other_tracks_timecode_tags_and_sync() {
    let folder = Folder::new();
    for (name, level) in [("l.wav", -10.0), ("r.wav", -16.0), ("x.wav", -30.0)] {
        folder.add(name, &vec![sine(HZ, 997.0, level, 2.0)]);
    }
    let sources =
        "-f lavfi -i testsrc=s=32x32:d=2:r=25 -i l.wav -i x.wav -i r.wav -map 0 -map 1 -map 2 -map 3 -c:v mpeg2video";
    let tags = "-timecode 10:00:00:00 -metadata title=Pilot -metadata reel_name=R77 -metadata:s:v reel_name=R77 -metadata:s:a:0 language=fra";
    for (name, codec) in [("a.mov", "pcm_s24le"), ("a.mxf", "pcm_s16le"), ("a.mkv", "flac"), ("a.mp4", "aac")] {
        folder.ffmpeg(&format!("{sources} {tags} -c:a {codec} {name}"));
        let probe = || folder.shell(&format!("ffmpeg -i {name} -map 0:v -map 0:a:1 -c copy -f streamhash -")).exits(0);
        let before = probe();
        folder.shell(&format!("$0 normalize {name} -o {name} --force")).exits(2).says("mono tracks");
        folder.shell(&format!("$0 normalize {name} -o {name} --force --track 1,3")).exits(0);
        let after = probe().says("10:00:00:00");
        assert_eq!(after.out, before.out, "{name}");
        assert!(
            ["Pilot", "(fra)", "R77"].iter().all(|tag| after.err.contains(tag) == before.err.contains(tag)),
            "{}",
            after.err
        );
        let file =
            folder.shell(&format!("$0 check {name} --track 1,3 --spec ebu-r128 --surround --json")).exits(0).file();
        assert_near(number(&file["channel_loudness_lufs"][0]) - number(&file["channel_loudness_lufs"][1]), 6.0, 0.1);
    }
}

#[test]
#[ignore = "needs ffmpeg"]
fn sound_stays_in_sync_when_it_starts_late_or_has_a_gap_and_a_cover_stays_a_cover() {
    let folder = Folder::new();
    let mut audio = tones(HZ, &[(3.0, -40.0)]);
    audio[0][96_000..96_020].fill(0.5);
    folder.add("in.wav", &audio);
    let gap = "-af aselect=not(between(t\\,1\\,1.5))";
    let cases = [
        ("a.mov", "pcm_s16le", ""),
        ("a.ts", "ac3", ""),
        ("a.mpg", "mp2", ""),
        ("a.mkv", "flac", gap),
        ("b.mkv", "ac3", gap),
    ];
    for (name, codec, filter) in cases {
        folder.ffmpeg(&format!(
            "-f lavfi -i color=s=32x32:d=4 -itsoffset 0.5 -i in.wav -c:v mpeg2video {filter} -c:a {codec} {name}"
        ));
        folder.shell(&format!("$0 normalize {name} -o out.mkv --force --target -45")).exits(0);
        folder.ffmpeg("-copyts -i out.mkv -af aresample=async=1:first_pts=0 out.wav");
        let picture = folder
            .shell("ffprobe -v error -select_streams v -show_entries stream=start_time -of default=nw=1:nk=1 out.mkv");
        let click = number(&folder.measure("out.wav")["true_peak_at_s"]) - picture.out.trim().parse::<f64>().unwrap();
        assert!((click - 2.5).abs() < 0.03, "{name}: {click}");
    }
    folder.ffmpeg("-f lavfi -i color=s=16x16 -frames 1 cover.png");
    folder.ffmpeg("-i in.wav -attach cover.png -metadata:s:t mimetype=image/png -c:a flac c.mkv");
    folder
        .shell("$0 normalize c.mkv -o c.mkv --force && ffprobe c.mkv")
        .exits(0)
        .says("(attached pic)")
        .says("cover.png");
}

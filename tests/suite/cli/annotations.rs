//! Chapters, timecode, track names and ISRC cross from one format to another, or are named in a warning.

use super::peers::tags;
use super::renewal::{TEN_HOURS, channels, elements, holds, ixml, marker_frames, markers, time_reference};
use super::wav::{Wav, bext, chunk};
use super::{Folder, Run};
use crate::support::{assert_near, data};
use serde_json::{Value, json};

const ISRC: &str = "GBAAA2400001";

/// A title with all that ffmpeg's own text format has to escape.
const ODD_TITLE: &str = "Één=1; #[CHAPTER] \\";

const PICTURE: &str = "-f lavfi -i testsrc=s=32x32:d=2:r=25";

fn probe(folder: &Folder, name: &str) -> Value {
    let arguments = format!("-v error -of json -show_chapters -show_format -show_streams {name}");
    serde_json::from_str(&Run::from(folder.command("ffprobe", &arguments).output().unwrap()).exits(0).out).unwrap()
}

/// The start and the title of each chapter that has a title, as ffprobe reads them.
fn chapters(folder: &Folder, name: &str) -> Vec<(f64, String)> {
    let titled = |chapter: &Value| {
        let title = chapter["tags"]["title"].as_str().filter(|title| !title.is_empty())?;
        Some((chapter["start_time"].as_str()?.parse().ok()?, title.into()))
    };
    probe(folder, name)["chapters"].as_array().unwrap().iter().filter_map(titled).collect()
}

fn normalize(folder: &Folder, arguments: &str) -> Run {
    folder.run_with_ffmpeg(&format!("normalize {arguments} --force"))
}

fn folder_with_tone() -> Folder {
    let folder = Folder::new();
    folder.add("tone.wav", &channels(2, 2.0));
    folder
}

fn add_master(folder: &Folder, name: &str) {
    folder.write(name, std::fs::read(data("EVENKEEL_TESTDATA").join("masters").join(name)).unwrap());
}

#[test]
#[ignore = "needs ffmpeg, mutagen and wavinfo"]
fn chapters_names_and_the_isrc_go_into_each_format_and_come_back() {
    let folder = Folder::new();
    let isrc = chunk(b"axml", format!("<a><dc:identifier>ISRC:{ISRC}</dc:identifier></a>").as_bytes());
    // ffmpeg's own comments put a chapter a second late if it lies in the second half of a second.
    let chunks = vec![markers(&[(12_000, 0, ODD_TITLE), (36_000, 0, "Two")]), ixml(&[(1, "Choir")], ""), isrc];
    folder.write("in.wav", Wav { chunks, ..Wav::integer(16) }.bytes(&channels(1, 1.0)));
    let places = [
        ("flac", "isrc"),
        ("aiff", "tsrc"),
        ("mp3", "tsrc"),
        ("aac", ""),
        ("ogg", "isrc"),
        ("opus", "isrc"),
        ("m4a", "----:com.apple.itunes:isrc"),
        ("mov", ""),
        ("mka", ""),
        ("webm", ""),
    ];
    for (ending, key) in places {
        let name = format!("out.{ending}");
        let write_from = |input: &str| {
            let run = normalize(&folder, &format!("{input} -o {name}")).exits(0);
            assert!(!format!("{}{}", run.out, run.err).contains("not in the output"), "{name}: {}", run.out);
        };
        write_from("in.wav");
        assert_eq!(chapters(&folder, &name), [(0.25, ODD_TITLE.into()), (0.75, "Two".into())], "{name}");
        assert_eq!(probe(&folder, &name).to_string().matches(ISRC).count(), 1, "{name}");
        assert!(key.is_empty() || tags(&folder, &name)[key] == ISRC, "{name}");

        folder.run(&format!("normalize {name} -o back.wav --force")).exits(0);
        let back = tags(&folder, "back.wav");
        let last = &back["markers"].as_array().unwrap().last().unwrap();
        assert_eq!((&last[1], &back["tracks"]), (&json!("Two"), &json!([["1", "Choir"]])), "{name}");
        assert_near(last[0].as_f64().unwrap(), 36_000.0, 48.0);
        assert!(holds(&folder.read("back.wav"), &format!("ISRC:{ISRC}")), "{name}");

        write_from(&name);
        let titles = Vec::from_iter(chapters(&folder, &name).into_iter().map(|(_, title)| title));
        assert!(titles == [ODD_TITLE, "Two"] && probe(&folder, &name).to_string().contains(ISRC), "{name}");
    }
    normalize(&folder, "in.wav -o out.mxf").exits(0).says("not in the output: the chapters, the track names");
    normalize(&folder, "out.mxf -o back.flac").exits(0);
    assert_eq!(tags(&folder, "back.flac")["isrc"], ISRC);
}

#[test]
#[ignore = "needs ffmpeg, mutagen and wavinfo"]
fn a_region_keeps_its_end_or_that_is_named() {
    let folder = Folder::new();
    let chunks = vec![markers(&[(0, 12_000, "Verse"), (24_000, 0, "Rest")])];
    folder.write("in.wav", Wav { chunks, ..Wav::integer(16) }.bytes(&channels(1, 1.0)));
    for name in ["a.mp3", "a.aiff", "a.flac", "a.mka"] {
        normalize(&folder, &format!("in.wav -o {name}")).exits(0);
        normalize(&folder, &format!("{name} -o back.wav")).exits(0);
        assert_eq!(
            tags(&folder, "back.wav")["markers"],
            json!([[0, "Verse", 12_000], [24_000, "Rest", null]]),
            "{name}"
        );
    }
    for name in ["a.ogg", "a.m4a"] {
        normalize(&folder, &format!("in.wav -o {name}")).exits(0).says("where the chapters or regions end");
    }
}

#[test]
#[ignore = "needs ffmpeg"]
fn chapters_stay_with_sound_that_starts_late() {
    let folder = folder_with_tone();
    let chapter = |start, end, title| format!("[CHAPTER]\nTIMEBASE=1/1000\nSTART={start}\nEND={end}\ntitle={title}\n");
    folder.write("chapters", format!(";FFMETADATA1\n{}{}", chapter(0, 1500, "A"), chapter(1500, 2500, "B")));
    for (name, other) in [("a.mov", "b.mkv"), ("a.mkv", "b.mov")] {
        let inputs = format!("{PICTURE} -itsoffset 0.5 -i tone.wav -f ffmetadata -i chapters");
        folder.ffmpeg(&format!("{inputs} -c:v mjpeg -c:a pcm_s16le {name}"));
        folder.run(&format!("normalize {name} -o out.wav --force")).exits(0);
        assert_eq!(marker_frames(&folder.read("out.wav")), [0, 48_000], "{name}");
        normalize(&folder, &format!("{name} -o {other}")).exits(0);
        assert_eq!(chapters(&folder, other), [(0.0, "A".into()), (1.5, "B".into())], "{name}");
    }
}

#[test]
#[ignore = "needs ffmpeg"]
fn timecode_becomes_a_time_reference_and_back_or_is_named() {
    let folder = folder_with_tone();
    for name in ["a.mov", "a.mxf", "a.mkv"] {
        folder.ffmpeg(&format!("{PICTURE} -i tone.wav -timecode 10:00:00:12 -c:v mpeg2video -c:a pcm_s16le {name}"));
        normalize(&folder, &format!("{name} -o a.wav")).exits(0);
        assert_eq!(time_reference(&folder.read("a.wav")), TEN_HOURS + 12 * 1920, "{name}");
        assert_eq!(elements(&folder.read("a.wav"), "TIMECODE_RATE"), ["25/1"]);
    }
    normalize(&folder, "a.mov -o a.flac").exits(0);
    normalize(&folder, "a.flac -o b.wav").exits(0);
    assert_eq!(time_reference(&folder.read("b.wav")), TEN_HOURS + 12 * 1920);
    for name in ["b.mp3", "b.opus", "b.m4a", "b.mka"] {
        normalize(&folder, &format!("a.wav -o {name}")).exits(0).says("not in the output: the timecode");
        assert!(!probe(&folder, name).to_string().to_lowercase().contains("time_reference"), "{name}");
    }
    folder.write("ten.wav", Wav { chunks: vec![bext(TEN_HOURS, None)], ..Wav::integer(16) }.bytes(&channels(1, 1.0)));
    for name in ["ten.mka", "ten.mxf"] {
        normalize(&folder, &format!("ten.wav -o {name}")).exits(0);
        assert!(probe(&folder, name).to_string().contains("10:00:00:00"), "{name}");
    }
    // A sound file with a timecode track, as an editor exports it.
    folder.ffmpeg("-i a.mov -map 0:a -map 0:d -c copy sound.mov");
    normalize(&folder, "sound.mov -o sound.mov").exits(0);
    assert!(probe(&folder, "sound.mov").to_string().contains("10:00:00:12"));
}

#[test]
#[ignore = "needs ffmpeg"]
fn tags_of_the_old_encoding_are_not_carried() {
    let folder = folder_with_tone();
    let stale = ["BPS-eng", "NUMBER_OF_BYTES", "_STATISTICS_WRITING_APP", "iTunNORM", "ENCODER_OPTIONS"];
    let options = String::from_iter(stale.map(|key| format!("-metadata:s:0 {key}=stale -metadata {key}=stale ")));
    for (name, outputs) in
        [("a.mka", ["b.mka", "b.ogg"]), ("a.flac", ["b.flac", "b.mp3"]), ("a.mp3", ["c.mp3", "b.aiff"])]
    {
        folder.ffmpeg(&format!("-i tone.wav {options} -metadata artist=Kept {name}"));
        assert!(holds(&folder.read(name), "stale"));
        for output in outputs {
            normalize(&folder, &format!("{name} -o {output}")).exits(0);
            assert!(holds(&folder.read(output), "Kept") && !holds(&folder.read(output), "stale"), "{output}");
        }
    }
}

#[test]
#[ignore = "needs EVENKEEL_TESTDATA and ffmpeg"]
fn tracks_keep_their_names_whether_they_are_replaced_or_copied() {
    let folder = Folder::new();
    add_master(&folder, "named-tracks.mp4");
    normalize(&folder, "named-tracks.mp4 -o out.mp4").exits(0);
    normalize(&folder, "out.mp4 -o out.mkv --track 2").exits(0);
    let streams = &probe(&folder, "out.mkv")["streams"];
    assert_eq!([&streams[1]["tags"]["title"], &streams[2]["tags"]["title"]], ["Main", "Commentary"]);
    normalize(&folder, "out.mkv -o out.mov").exits(0);
    for name in ["out.mp4", "out.mov"] {
        assert!(holds(&folder.read(name), "nameMain") && holds(&folder.read(name), "nameCommentary"), "{name}");
    }
}

#[test]
#[ignore = "needs EVENKEEL_TESTDATA and ffmpeg"]
fn camera_data_is_kept_whole_or_named_and_then_the_original_stays() {
    let folder = Folder::new();
    for (name, kind) in [("camera-mebx.mov", "mebx"), ("camera-fdsc.mp4", "fdsc")] {
        add_master(&folder, name);
        let original = folder.read(name);
        normalize(&folder, &format!("{name} -o new-{name}")).exits(0).says(&format!("the {kind} data in stream 2"));
        assert_eq!(probe(&folder, &format!("new-{name}"))["streams"].as_array().unwrap().len(), 2);
        normalize(&folder, &format!("{name} -o {name}")).exits(2).says("would lose");
        assert!(folder.read(name) == original);

        let (mut gopro, name) = (original.clone(), name.replace(kind, "gpmd"));
        let places = (0..original.len()).filter(|&at| original[at..].starts_with(kind.as_bytes()));
        places.for_each(|at| gopro[at..at + 4].copy_from_slice(b"gpmd"));
        folder.write(&name, gopro);
        let samples = || {
            folder.ffmpeg(&format!("-i {name} -map 0:2 -c copy -f data samples"));
            (folder.read("samples"), probe(&folder, &name)["streams"][2]["codec_tag_string"].clone())
        };
        let before = samples();
        normalize(&folder, &format!("{name} -o {name}")).exits(0);
        assert!(!before.0.is_empty() && samples() == before && before.1 == "gpmd", "{name}");
    }
}

#[test]
#[ignore = "needs EVENKEEL_TESTDATA and ffmpeg"]
fn an_audiobook_keeps_its_chapters_where_there_is_no_ffmpeg() {
    let folder = Folder::new();
    add_master(&folder, "chapters.m4b");
    for name in ["out.wav", "out.flac", "out.aiff"] {
        folder.run(&format!("normalize chapters.m4b -o {name}")).exits(0);
        assert_eq!(chapters(&folder, name), [(0.0, "Part 1".into()), (1.0, "Part 2".into())], "{name}");
    }
}

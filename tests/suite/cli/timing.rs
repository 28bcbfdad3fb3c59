//! Gaps, overlaps, codec delays and start offsets. A beep shows where the sound lies.

use super::movie::{Track, master, movie, track};
use super::{Folder, number};
use crate::support::signal::sine;
use crate::support::{HZ, assert_near};

const PICTURE: &str = "-f lavfi -i color=s=32x32:r=25:d=1";

/// The time of the first loud sample.
fn beep(samples: &[f32]) -> f64 {
    let peak = samples.iter().fold(0f32, |peak, sample| peak.max(sample.abs()));
    samples.iter().position(|sample| sample.abs() > peak / 2.0).unwrap() as f64 / 48_000.0
}

/// Writes a second of quiet tone with a beep at 0.8 s.
fn add_beep(folder: &Folder) {
    let samples = [sine(HZ, 440.0, -50.0, 0.8), sine(HZ, 3000.0, -6.0, 0.1), sine(HZ, 440.0, -50.0, 0.1)].concat();
    folder.add("beep.wav", &vec![samples; 2]);
}

/// Where ffmpeg plays the beep, in seconds after the picture's first frame.
fn played_beep(folder: &Folder, name: &str) -> f64 {
    let filter = "aresample=async=1:min_hard_comp=0.005:first_pts=0,pan=mono|c0=c0";
    folder.ffmpeg(&format!("-copyts -i {name} -map 0:a:0 -af {filter} -c:a pcm_f32le played.wav"));
    let probe = format!("-v error -select_streams v:0 -show_entries stream=start_time -of default=nw=1:nk=1 {name}");
    let start = String::from_utf8(folder.command("ffprobe", &probe).output().unwrap().stdout).unwrap();
    beep(&folder.audio("played.wav")[0]) - start.lines().next().unwrap().parse::<f64>().unwrap()
}

/// Where we take the beep to be, likewise.
fn read_beep(folder: &Folder, name: &str) -> f64 {
    let run = folder.run_with_ffmpeg(&format!("compare {name} {name} --json"));
    let document: serde_json::Value = serde_json::from_str(&run.out).expect(&run.err);
    number(&document["offset_from_picture_s"]) + beep(&folder.audio(name)[0])
}

#[test]
fn a_long_sample_of_pcm_leaves_a_gap() {
    let folder = Folder::new();
    let gapped = Track { times: vec![999, 1, 1, 241, 47_000, 1], ..track(&[vec![0.5; 48_000]], &[]) };
    folder.write("a.mov", movie(&[gapped]));
    folder.run("measure a.mov").exits(0).says("leave a gap");
    assert_eq!(folder.audio("a.mov"), [[vec![0.5; 1000], vec![0.0; 240], vec![0.5; 47_000]].concat()]);
}

const FORMATS: [(&str, &str); 14] = [
    ("a.mkv", "aac"),
    ("b.mkv", "ac3"),
    ("c.mkv", "libopus"),
    ("d.mkv", "libvorbis"),
    ("e.mkv", "libmp3lame"),
    ("f.mkv", "pcm_s16le"),
    ("a.mp4", "aac"),
    ("b.mp4", "ac3"),
    ("c.mp4", "aac -movflags frag_keyframe+delay_moov"),
    ("d.mp4", "libopus"),
    ("a.ts", "mp2 -pes_payload_size 0"),
    ("b.ts", "s302m -strict -2"),
    ("a.flv", "aac -c:v flv"),
    ("a.nut", "pcm_s16le"),
];

/// Makes each format with these options, and holds our beep to ffmpeg's, and our warnings to `warning`.
fn assert_in_time(options: &str, warning: Option<&str>) {
    let (folder, mut faults) = (Folder::new(), Vec::new());
    add_beep(&folder);
    for (name, codec) in FORMATS {
        folder.ffmpeg(&format!("{PICTURE} -i beep.wav -c:v mpeg4 -c:a {codec} {options} {name}"));
        let (read, played) = (read_beep(&folder, name), played_beep(&folder, name));
        let run = folder.run_with_ffmpeg(&format!("measure {name}"));
        let said = String::from_iter(run.out.lines().filter(|line| line.contains("Warning"))) + &run.err;
        let is_warned_right = warning.map_or(!said.contains("timestamps"), |warning| said.contains(warning));
        if !((read - played).abs() <= 0.001 && is_warned_right && run.status == 0) {
            faults.push(format!("{name}: {read:.4} s, and {played:.4} s for ffmpeg. {said}"));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
#[ignore = "needs ffmpeg"]
fn rounding_is_no_gap_and_codec_delay_no_sound() {
    assert_in_time("", None);
}

#[test]
#[ignore = "needs ffmpeg"]
fn sound_that_starts_late_is_known_to() {
    assert_in_time("-af asetpts=PTS+0.317/TB", None);
}

#[test]
#[ignore = "needs ffmpeg"]
fn small_gaps_add_up() {
    assert_in_time(r"-af asetpts=PTS+0.013*(gt(T\,0.2)+gt(T\,0.4)+gt(T\,0.6))/TB", Some("leave a gap"));
}

#[test]
#[ignore = "needs ffmpeg"]
fn overlaps_are_left_out_of_a_movie() {
    assert_in_time(r"-af asetpts=PTS-0.007*(gt(T\,0.2)+gt(T\,0.4)+gt(T\,0.6))/TB", Some("timestamps overlap"));
}

#[test]
#[ignore = "needs ffmpeg and EVENKEEL_TESTDATA"]
fn the_beeps_of_the_masters_are_in_time() {
    let folder = Folder::new();
    for (name, seconds) in [("dropped-frames.mkv", 11.0), ("late-sound.mkv", 2.0), ("codec-delay.mkv", 2.0)] {
        folder.write(name, std::fs::read(master(name)).unwrap());
        assert_near(read_beep(&folder, name), seconds, 0.001);
    }
    folder.run("measure dropped-frames.mkv").says("leave a gap");
}

//! Dialnorm. ffmpeg encodes, checks the CRCs, and plays as a decoder would.

use super::{Folder, number};
use crate::support::signal::{at_loudness, joined, music};
use crate::support::{HZ, assert_near, oracle};

fn folder() -> Folder {
    let folder = Folder::new();
    folder.add("a.wav", &at_loudness(HZ, &music(1, HZ, 3.0), -22.8));
    folder
}

fn measured(folder: &Folder, arguments: &str) -> serde_json::Value {
    folder.shell(&format!("$0 measure --json {arguments}")).exits(0).file()
}

/// The encoder puts the dialnorm into nothing but its own bits and the CRC, so its frames are the right answer.
#[test]
#[ignore = "needs ffmpeg"]
fn a_rewritten_stream_is_the_encoders_own_for_that_dialnorm() {
    let folder = folder();
    for codec in ["ac3", "eac3"] {
        let layouts = ["mono", "stereo", "3.0", "3.0(back)", "4.0", "quad(side)", "5.1(side)", "2.1"];
        for (layout, hz) in layouts.into_iter().zip([48_000, 44_100, 32_000].into_iter().cycle()) {
            let encode = |dialnorm: f64, name: &str| {
                folder.ffmpeg(&format!(
                    "-i a.wav -af aformat=channel_layouts={layout} -ar {hz} -dialnorm {dialnorm} {name}"
                ))
            };
            let (ours, theirs) = (format!("ours.{codec}"), format!("theirs.{codec}"));
            encode(-5.0, &ours);
            let tagged = folder.shell(&format!("$0 tag --json {ours}")).exits(0).file();
            assert_eq!(tagged["dialnorm_lufs"], -5.0);
            encode(number(&tagged["integrated_lufs"]).round(), &theirs);
            assert!(folder.read(&ours) == folder.read(&theirs), "{codec} in {layout}");
        }
    }
}

#[test]
#[ignore = "needs ffmpeg"]
fn each_track_of_each_container_then_plays_at_minus_31_in_line_mode() {
    let folder = folder();
    let inputs =
        "-f lavfi -i testsrc=d=3:s=64x48 -i a.wav -map 0 -map 1 -map 1 -map 1 -c:v mpeg4 -filter:a:2 volume=5dB";
    for (name, options) in [
        ("a.mp4", ""),
        ("a.mov", ""),
        ("fragments.mp4", "-movflags frag_keyframe+delay_moov"),
        ("dash.mp4", "-movflags frag_keyframe+delay_moov+default_base_moof"),
        ("a.mkv", ""),
        ("a.ts", ""),
        ("a.m2ts", "-c:a:2 ac3"),
    ] {
        folder.ffmpeg(&format!("{inputs} -c:a:0 ac3 -c:a:1 ac3 -c:a:2 eac3 -filter:a:1 volume=0 {options} {name}"));
        let (before, audio) = (folder.read(name), folder.decoded_by_ffmpeg(name, 2));
        let check = format!("$0 check {name} --track 1 --spec ebu-r128-live");
        folder.shell(&check).exits(1).says("dialnorm -31, an encoder's default, is 8.").says("`evenkeel tag`");
        folder.shell(&format!("$0 tag {name} --dry-run")).exits(0).says("-23 (was -31)");
        assert!(folder.read(name) == before);
        folder.shell(&format!("$0 tag {name}")).exits(0).says("dialnorm of track 3");
        assert!(folder.decoded_by_ffmpeg(name, 2) == audio, "{name}");
        assert!(!folder.shell(&check).exits(0).out.contains("CRC"));
        for track in [0, 2] {
            let decoder = "-xerror -err_detect crccheck+explode -target_level -31";
            folder.ffmpeg(&format!("{decoder} -i {name} -map 0:a:{track} -c:a pcm_f32le line.wav"));
            assert_near(oracle::integrated(HZ, &folder.audio("line.wav")), -31.0, 0.5);
        }
        assert_eq!(measured(&folder, &format!("{name} --track 2"))["dialnorm_lufs"], -31.0);
    }
}

#[test]
#[ignore = "needs ffmpeg"]
fn a_container_that_does_not_allow_it_is_refused_and_left_alone() {
    let folder = folder();
    for name in ["a.vob", "a.avi", "coded.wav"] {
        folder.ffmpeg(&format!("-i a.wav -c:a ac3 -dialnorm -27 {name}"));
        let (before, names) = (folder.read(name), folder.names());
        let file = measured(&folder, name);
        assert!(file["dialnorm_lufs"] == -27.0 && file["dialnorm_is_default"] == true);
        folder.shell(&format!("$0 tag {name}")).exits(2).says(name).says("left as it is");
        assert!(folder.read(name) == before && folder.names() == names);
    }
}

#[test]
#[ignore = "needs ffmpeg"]
fn a_dialnorm_that_is_not_checked_is_named() {
    let folder = folder();
    folder.ffmpeg("-i a.wav -map 0 -map 0 -c:a ac3 a.mka");
    let warnings = |options: &str| measured(&folder, &format!("a.mka {options}"))["warnings"].to_string();
    for options in ["--track 1,2", "--track 1 --channels 1"] {
        assert!(warnings(options).contains("dialnorm is not checked"), "{options}");
    }
    assert!(!warnings("--track 1").contains("dialnorm"));
}

#[test]
#[ignore = "needs ffmpeg"]
fn check_holds_every_frame_within_1_lu_and_a_player_goes_by_it() {
    let folder = folder();
    folder.add("a.wav", &at_loudness(HZ, &joined(&[music(1, HZ, 3.0), music(2, HZ, 3.0)]), -22.5));
    for (dialnorm, status) in [(-21, 1), (-22, 0), (-23, 0), (-24, 1)] {
        folder.ffmpeg(&format!("-i a.wav -dialnorm {dialnorm} at{dialnorm}.ac3"));
        let run = folder.shell(&format!("$0 check at{dialnorm}.ac3 --spec ebu-r128-live,spotify")).exits(status);
        assert!(!run.out.contains("default"));
    }
    folder.write("both.ac3", [folder.read("at-23.ac3"), folder.read("at-21.ac3")].concat());
    folder
        .shell("$0 check both.ac3 --spec spotify")
        .exits(1)
        .says("changes between -23 and -21")
        .says("dialnorm -21 is 1.5");
    folder.shell("$0 check both.ac3 --spec spotify --to 6").exits(0);
    let played = folder.shell("$0 normalize at-21.ac3 -o out.wav --from-tags --target -31 --json").exits(0).file();
    assert_eq!(played["gain_db"], -10.0);
}

#[test]
#[ignore = "needs ffmpeg"]
fn a_stream_that_is_packed_as_pcm_is_not_measured_as_sound() {
    let folder = folder();
    folder.ffmpeg("-i a.wav -c:a ac3 -f spdif bursts");
    for name in ["packed.wav", "packed.flac", "packed.mov"] {
        folder.ffmpeg(&format!(
            "-f s16le -ar 48000 -ac 2 -i bursts {} {name}",
            if name.ends_with("mov") { "-c:a pcm_s24le" } else { "" }
        ));
        folder.shell(&format!("$0 tag {name}")).exits(2).says("SMPTE 337");
    }
}

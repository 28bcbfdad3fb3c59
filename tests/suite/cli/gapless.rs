//! `iTunSMPB`, and what lies between an ID3 tag and the first frame.

use super::movie::master;
use super::{Folder, number};
use crate::support::signal::sine;
use crate::support::{HZ, assert_near};

const FRAMES: usize = 48_000;

fn text(priming: usize, padding: usize, frames: usize) -> String {
    format!(" 00000000 {priming:08X} {padding:08X} {frames:016X}")
}

fn id3(text: &str) -> Vec<u8> {
    let content = format!("\0engiTunSMPB\0{text}");
    let frame = [b"COMM\0\0\0", &[content.len() as u8, 0, 0][..], content.as_bytes()].concat();
    [b"ID3\x03\0\0\0\0\0", &[frame.len() as u8][..], &frame].concat()
}

fn folder_with_tone() -> Folder {
    let folder = Folder::new();
    folder.add("a.wav", &vec![sine(HZ, 997.0, -23.0, 1.0); 2]);
    folder
}

/// Whether a file decodes to the tone, to the sample.
#[track_caller]
fn assert_is_tone(folder: &Folder, name: &str) {
    let (tone, read) = (folder.audio("a.wav").remove(0), folder.audio(name).remove(0));
    assert_eq!(read.len(), FRAMES);
    let product = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>();
    // One sample early or late would give 0.991.
    assert!(product(&tone, &read) / (product(&tone, &tone) * product(&read, &read)).sqrt() > 0.997);
}

#[test]
#[ignore = "needs ffmpeg"]
fn an_mp3_is_cut_as_its_tag_says_but_only_once() {
    let folder = folder_with_tone();
    folder.ffmpeg("-i a.wav -id3v2_version 0 -write_xing 0 bare.mp3 -id3v2_version 0 lame.mp3");
    let decoded = folder.audio("bare.mp3")[0].len();
    // LAME delays by 576 frames, and a decoder by 529 more.
    for (name, priming) in [("bare.mp3", 576), ("bare.mp3", 1105), ("lame.mp3", 576)] {
        folder.write("a.mp3", [id3(&text(priming, decoded - priming - FRAMES, FRAMES)), folder.read(name)].concat());
        assert_is_tone(&folder, "a.mp3");
    }
    for untrue in [text(576, 900, 2 * FRAMES), text(576, 900, FRAMES / 2), text(576, 900, 0), "none".into()] {
        folder.write("a.mp3", [id3(&untrue), folder.read("bare.mp3")].concat());
        assert_eq!(folder.audio("a.mp3")[0].len(), decoded);
    }
}

#[test]
#[ignore = "needs ffmpeg"]
fn an_m4a_is_cut_as_its_tag_says_but_only_once() {
    use lofty::config::WriteOptions;
    use lofty::mp4::{Atom, AtomData, AtomIdent, Ilst};
    use lofty::tag::TagExt;
    let folder = folder_with_tone();
    let tag = |text: String| {
        let (mut list, name) =
            (Ilst::new(), AtomIdent::Freeform { mean: "com.apple.iTunes".into(), name: "iTunSMPB".into() });
        list.insert(Atom::new(name, AtomData::UTF8(text)));
        list.save_to_path(folder.path("a.m4a"), WriteOptions::default()).unwrap();
    };
    for has_edits in [0, 1] {
        folder.ffmpeg(&format!("-i a.wav -use_editlist {has_edits} a.m4a"));
        let untagged = folder.audio("a.m4a")[0].len();
        tag(text(1024, 128, FRAMES));
        assert_is_tone(&folder, "a.m4a");
        tag(text(1024, 128, 3 * FRAMES));
        assert_eq!(folder.audio("a.m4a")[0].len(), untagged);
    }
}

#[test]
#[ignore = "needs EVENKEEL_TESTDATA"]
fn the_gapless_master_has_its_length() {
    let folder = Folder::new();
    folder.write("a.m4a", std::fs::read(master("itunes-gapless.m4a")).unwrap());
    assert_eq!(folder.audio("a.m4a")[0].len(), 96_000);
}

#[test]
#[ignore = "needs ffmpeg"]
fn zeros_after_a_tag_hide_no_frames() {
    let folder = folder_with_tone();
    folder.ffmpeg("-i a.wav -id3v2_version 0 -b:a 320k lame.mp3");
    for zeros in [1, 4096, 20_000, 300_000] {
        folder.write("a.mp3", [id3(""), vec![0; zeros], folder.read("lame.mp3")].concat());
        assert_near(number(&folder.measure("a.mp3")["integrated_lufs"]), -23.0, 0.1);
        folder.run("tag a.mp3").exits(0);
        let tagged = folder.read("a.mp3");
        assert!(String::from_utf8_lossy(&tagged).to_lowercase().contains("replaygain_track_gain"));
        assert!(tagged.ends_with(&folder.read("lame.mp3")));
        assert_is_tone(&folder, "a.mp3");
    }
}

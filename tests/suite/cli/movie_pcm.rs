//! PCM in MP4 and MOV, and what their tracks are called.

use super::movie::{Track, boxed, entry, master, movie, track, words};
use super::{Folder, number};
use crate::support::assert_near;

const VALUES: [f32; 4] = [0.5, -0.25, 0.125, -0.75];

fn stored(is_float: bool, bits: u32, is_big_endian: bool) -> Vec<u8> {
    let sample = |&value: &f32| {
        let mut bytes = match (is_float, bits) {
            (true, 32) => value.to_be_bytes().to_vec(),
            (true, _) => f64::from(value).to_be_bytes().to_vec(),
            _ => ((value * 2f32.powi(31)) as i32).to_be_bytes()[..bits as usize / 8].to_vec(),
        };
        if !is_big_endian {
            bytes.reverse();
        }
        bytes
    };
    VALUES.iter().flat_map(sample).collect()
}

fn iso(codec: &[u8; 4], bits: u32, is_big_endian: bool) -> Vec<u8> {
    entry(codec, 2, 16, &boxed(b"pcmC", &[0, 0, 0, 0, (!is_big_endian).into(), bits as u8]))
}

#[test]
fn every_depth_and_byte_order_is_read_without_ffmpeg() {
    let folder = Folder::new();
    let formats =
        [(false, 16, b"twos"), (false, 24, b"in24"), (false, 32, b"in32"), (true, 32, b"fl32"), (true, 64, b"fl64")];
    for ((is_float, bits, codec), is_big_endian) in formats.into_iter().flat_map(|it| [(it, true), (it, false)]) {
        let order = boxed(b"wave", &boxed(b"enda", &[0, (!is_big_endian).into()]));
        let flags = 8 | if is_float { 1 } else { 4 } | u32::from(is_big_endian) << 1;
        let rate = (48_000f64.to_bits() >> 32) as u32;
        let version_2 = [
            0,
            1,
            2 << 16,
            0,
            3 << 16 | 16,
            0xfffe << 16,
            1 << 16,
            72,
            rate,
            0,
            2,
            0x7f00_0000,
            bits,
            flags,
            bits / 4,
            1,
        ];
        for entry in [
            iso(if is_float { b"fpcm" } else { b"ipcm" }, bits, is_big_endian),
            entry(if bits == 16 && !is_big_endian { b"sowt" } else { codec }, 2, 16, &order),
            boxed(b"lpcm", &words(&version_2)),
        ] {
            let data = stored(is_float, bits, is_big_endian);
            folder.write("a.mp4", movie(&[Track { entry, frame_bytes: bits / 4, data, ..Track::default() }]));
            folder.measure("a.mp4");
            assert_eq!(folder.audio("a.mp4"), [[0.5, 0.125], [-0.25, -0.75]], "{bits} bits");
        }
    }
}

#[test]
fn a_depth_that_the_tables_belie_is_refused() {
    let folder = Folder::new();
    for (entry, bits) in
        [(iso(b"ipcm", 16, false), 24), (iso(b"ipcm", 16, false), 32), (entry(b"ipcm", 2, 16, &[]), 24)]
    {
        let data = stored(false, bits, false).repeat(100);
        let file = movie(&[Track { entry, frame_bytes: bits / 4, data, ..Track::default() }]);
        folder.write("a.mp4", &file);
        folder.run("normalize a.mp4 -o a.mp4 --force").exits(2).says("sample format is in doubt");
        assert_eq!(folder.read("a.mp4"), file);
    }
}

#[test]
fn tracks_show_their_names_and_macintosh_languages() {
    let (folder, plain) = (Folder::new(), track(&[vec![0.0; 48], vec![0.0; 48]], &[]));
    let named = Track { language: 2, boxes: boxed(b"udta", &boxed(b"name", b"Commentary")), ..plain.clone() };
    folder.write("a.mov", movie(&[plain.clone(), named, Track { language: 0x7fff, ..plain }]));
    folder.run("measure a.mov").says("track 1 (eng)").says("track 2 (ger, Commentary), track 3\n");
}

#[test]
#[ignore = "needs EVENKEEL_TESTDATA"]
fn the_24_bit_master_is_at_its_level() {
    let folder = Folder::new();
    folder.write("a.mp4", std::fs::read(master("pcm24.mp4")).unwrap());
    assert_near(number(&folder.measure("a.mp4")["integrated_lufs"]), -23.0, 0.15);
}

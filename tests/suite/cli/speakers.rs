//! The speakers that files and their names give. Each channel has a level of its own, so that a wrong weight shows.

use super::movie::{boxed, master, movie, samples, track, words};
use super::wav::Wav;
use super::{Folder, Run, number};
use crate::support::signal::sine;
use crate::support::{Audio, HZ, assert_near};

/// The weights of BS.1770-5.
const SIDE: f64 = 1.41;
const FILM: [f64; 6] = [1.0, 1.0, 1.0, SIDE, SIDE, 0.0];

fn level(channel: usize) -> f64 {
    -20.0 - channel as f64 * 0.7
}

fn tones(channels: usize) -> Audio {
    (0..channels).map(|channel| sine(HZ, 997.0, level(channel), 0.5)).collect()
}

#[track_caller]
fn assert_weights(run: Run, weights: &[f64]) {
    let power: f64 = weights.iter().enumerate().map(|(at, weight)| weight * 10f64.powf(level(at) / 10.0) / 2.0).sum();
    let file = run.exits(0).file();
    assert_near(number(&file["integrated_lufs"]), 10.0 * power.log10(), 0.015);
    assert_eq!(file["layout_is_guess"], false);
}

fn by_tag(tag: u32, channels: u32) -> Vec<u8> {
    words(&[tag << 16 | channels, 0, 0])
}

fn by_labels(labels: &[u32]) -> Vec<u8> {
    let descriptions = Vec::from_iter(labels.iter().flat_map(|&label| [label, 0, 0, 0, 0]));
    [words(&[0, 0, labels.len() as u32]), words(&descriptions)].concat()
}

fn chan(layout: &[u8]) -> Vec<u8> {
    boxed(b"chan", &[&[0; 4], layout].concat())
}

fn caf(audio: &Audio, layout: &[u8]) -> Vec<u8> {
    let chunk = |name: &[u8], content: &[u8]| [name, &(content.len() as u64).to_be_bytes(), content].concat();
    let channels = audio.len() as u32;
    let description = [&48_000f64.to_be_bytes()[..], b"lpcm", &words(&[0, 2 * channels, 1, channels, 16])].concat();
    let data = [vec![0; 4], samples(audio)].concat();
    [b"caff\0\x01\0\0".to_vec(), chunk(b"desc", &description), chunk(b"chan", layout), chunk(b"data", &data)].concat()
}

/// The weights of 22.2, with its second LFE and its sides in these channels.
fn weights_of_22_2(second_lfe: usize, side: usize) -> [f64; 24] {
    let mut weights = [1.0; 24];
    [0, 1, side, side + 1].into_iter().for_each(|at| weights[at] = SIDE);
    (weights[3], weights[second_lfe]) = (0.0, 0.0);
    weights
}

#[test]
fn core_audio_names_speakers_by_tag_bitmap_and_description() {
    let folder = Folder::new();
    let five_1_2 = [1.0, 1.0, 1.0, 0.0, SIDE, SIDE, 1.0, 1.0];
    let cases: [(_, &[f64]); 8] = [
        (by_tag(123, 6), &FILM),
        (by_labels(&[1, 3, 2, 5, 6, 4]), &FILM),
        (by_labels(&[1, 2, 3, 4, 33, 34, 5, 6]), &[1.0, 1.0, 1.0, 0.0, 1.0, 1.0, SIDE, SIDE]),
        (by_labels(&[1, 2, 3, 4, 5, 6, 10, 11]), &[1.0, 1.0, 1.0, 0.0, 1.0, 1.0, SIDE, SIDE]),
        (by_tag(194, 8), &five_1_2),
        (words(&[1 << 16, 0x503f, 0]), &five_1_2),
        (by_tag(204, 24), &weights_of_22_2(9, 10)),
        (words(&[1 << 16, 0x3_ffff, 0]), &weights_of_22_2(18, 9)),
    ];
    for (layout, weights) in cases {
        let audio = tones(weights.len());
        folder.write("a.mov", movie(&[track(&audio, &chan(&layout))]));
        folder.write("a.caf", caf(&audio, &layout));
        ["a.mov", "a.caf"]
            .iter()
            .for_each(|name| assert_weights(folder.run(&format!("measure --json {name}")), weights));
    }
}

#[test]
fn iso_names_speakers_by_position_angle_and_number() {
    let folder = Folder::new();
    let cases: [(&[u8], &[f64]); 4] = [
        (&[0, 0, 2, 1, 4, 5, 3], &FILM),
        (&[0, 0, 2, 1, 126, 0, 110, 0, 126, 0xff, 0x92, 0, 3], &FILM),
        (&[6, 0, 0, 0, 0, 0, 0, 0, 0], &FILM),
        (&[6, 0, 0, 0, 0, 0, 0, 0, 1], &FILM[1..]),
    ];
    for (layout, weights) in cases {
        let chnl = boxed(b"chnl", &[&[0, 0, 0, 0, 1], layout].concat());
        folder.write("a.mp4", movie(&[track(&tones(weights.len()), &chnl)]));
        assert_weights(folder.run("measure --json a.mp4"), weights);
    }
}

#[test]
fn neither_lfe_of_22_2_counts() {
    let folder = Folder::new();
    folder.write("a.wav", Wav { mask: Some(0x3_ffff), ..Wav::integer(24) }.bytes(&tones(24)));
    assert_weights(folder.run("measure --json a.wav").says("22.2"), &weights_of_22_2(18, 9));
    assert_weights(folder.run("measure --json a.wav --layout 22.2-wav"), &weights_of_22_2(18, 9));
    assert_weights(folder.run("measure --json a.wav --layout 22.2"), &weights_of_22_2(9, 10));
}

#[test]
fn mono_tracks_take_their_labels_in_any_order() {
    let (folder, audio) = (Folder::new(), tones(8));
    let labelled =
        |(channel, label): (&Vec<f32>, u32)| track(std::slice::from_ref(channel), &chan(&by_labels(&[label])));
    folder.write("a.mov", movie(&Vec::from_iter(audio.iter().zip([1, 3, 2, 5, 6, 4, 38, 39]).map(labelled))));
    for tracks in ["1-6", "6,4,1,5,3,2"] {
        assert_weights(folder.run(&format!("measure --json a.mov --track {tracks}")), &FILM);
    }
    assert_weights(folder.run("measure --json a.mov --track 6"), &[0.0, 0.0, 0.0, 0.0, 0.0, 1.0]);
    folder.run("check a.mov --spec ebu-r128").exits(1).says("tracks 1 to 6 are 5.1").says("--track 1-6");
}

/// Corrects the offsets in an MXF file whose header has grown, and cuts off the list of them at its end.
fn with_partitions_moved(mut file: Vec<u8>, growth: u64) -> Vec<u8> {
    let key = [6, 0x0e, 0x2b, 0x34, 2, 5, 1, 1, 0x0d, 1, 2, 1, 1];
    for at in Vec::from_iter((0..file.len()).filter(|&at| file[at..].starts_with(&key))) {
        let fields: &[usize] = match file[at + 13] {
            2 => &[24, 32],
            3 | 4 => &[8, 16, 24],
            0x11 => return file[..at].into(),
            _ => &[],
        };
        for field in fields {
            let bytes = file[at + 20 + field..].first_chunk_mut().unwrap();
            let offset = u64::from_be_bytes(*bytes);
            *bytes = (offset + if offset > 0 { growth } else { 0 }).to_be_bytes();
        }
    }
    file
}

/// Gives each sound descriptor of an MXF file from ffmpeg the next of these channels of SMPTE ST 428-12.
fn with_mca_labels(file: &[u8], tracks: &[&[u8]]) -> Vec<u8> {
    let item = |key: &[u8], value: &[u8]| [key, &[0x83], &words(&[value.len() as u32])[1..], value].concat();
    let local = |tag: u16, value: &[u8]| [&tag.to_be_bytes(), &(value.len() as u16).to_be_bytes(), value].concat();
    let key = |version: u8, end: u64| [&[6, 0x0e, 0x2b, 0x34, 1, 1, 1, version][..], &end.to_be_bytes()].concat();
    let (mut rest, mut header, mut tracks) = (file, Vec::new(), (1u8..).zip(tracks));
    loop {
        let size_len = if rest[16] < 0x80 { 0 } else { usize::from(rest[16] & 0x7f) };
        let size = &rest[if size_len == 0 { 16 } else { 17 }..17 + size_len];
        let len = size.iter().fold(0, |len, &byte| len << 8 | usize::from(byte));
        let (own, mut value) = (&rest[..16], rest[17 + size_len..][..len].to_vec());
        if !header.is_empty() && own[4..6] == [2, 5] && own[13] != 5 {
            let growth = header.len() + rest.len() - file.len();
            return with_partitions_moved([&header, rest].concat(), growth as u64);
        }
        rest = &rest[17 + size_len + len..];
        if own[8..14] == [0x0d, 1, 2, 1, 1, 5] {
            for (tag, end) in [
                (0xf001u16, key(0x0e, 0x0103_0701_0100_0000)),
                (0xf002, key(0x0e, 0x0103_040a_0000_0000)),
                (0xf003, key(9, 0x0601_0104_0610_0000)),
            ] {
                value.extend([&tag.to_be_bytes(), &end[..]].concat());
                value[3] += 1;
            }
        } else if own[8..14] == [0x0d, 1, 1, 1, 1, 1] && [0x42, 0x47, 0x48].contains(&own[14]) {
            let (track, channels) = tracks.next().unwrap();
            let mut list = words(&[channels.len() as u32, 16]);
            for (channel, &speaker) in (1u8..).zip(*channels) {
                let instance = [track, channel].repeat(8);
                let name = [6, 0x0e, 0x2b, 0x34, 4, 1, 1, 0x0d, 3, 2, 1, speaker, 0, 0, 0, 0];
                let set = [local(0x3c0a, &instance), local(0xf001, &name), local(0xf002, &words(&[channel.into()]))];
                header.extend(item(&[&own[..14], &[0x6b, 0]].concat(), &set.concat()));
                list.extend(instance);
            }
            value.extend(local(0xf003, &list));
        }
        header.extend(item(own, &value));
    }
}

#[test]
#[ignore = "needs ffmpeg"]
fn mxf_names_speakers_by_its_labels() {
    let folder = Folder::new();
    folder.add("a.wav", &tones(6));
    let picture = "-f lavfi -i color=s=32x32:d=0.52:r=25 -i a.wav -map 0 -c:v mpeg2video";
    folder.ffmpeg(&format!("{picture} -map 1 -c:a pcm_s24le a.mxf"));
    folder.write("a.mxf", with_mca_labels(&folder.read("a.mxf"), &[&[1, 3, 2, 5, 6, 4]]));
    assert_weights(folder.run_with_ffmpeg("measure --json a.mxf"), &FILM);
    let picked = String::from_iter((0..6).map(|at| format!(" -map 1 -filter:a:{at} pan=mono|c0=c{at}")));
    folder.ffmpeg(&format!("{picture} {picked} -c:a pcm_s24le b.mxf"));
    folder.write("b.mxf", with_mca_labels(&folder.read("b.mxf"), &[&[1], &[3], &[2], &[5], &[6], &[4]]));
    assert_weights(folder.run_with_ffmpeg("measure --json b.mxf --track 1-6"), &FILM);
    folder.run_with_ffmpeg("measure b.mxf").says("tracks 1 to 6 are 5.1");
}

#[test]
#[ignore = "needs EVENKEEL_TESTDATA"]
fn the_labelled_masters_are_at_their_levels() {
    for (name, options, loudness) in
        [("labelled-mono.mov", "--track 1-6", -17.7), ("five-1-2.mov", "", -17.1), ("split-sl", "--split", -17.7)]
    {
        let file = Folder::new().measure(&format!("{} {options}", master(name).display()));
        assert_near(number(&file["integrated_lufs"]), loudness, 0.15);
    }
}

fn add_set(folder: &Folder, names: &str) {
    let names = Vec::from_iter(names.split(','));
    names
        .iter()
        .zip(tones(names.len()))
        .for_each(|(name, channel)| folder.add(format!("set/mix_{name}.wav"), &vec![channel]));
}

#[test]
fn a_set_is_joined_by_the_usual_spellings() {
    let seven_1 = [1.0, 1.0, 1.0, SIDE, SIDE, 0.0, 1.0, 1.0];
    let cases: [(_, &[f64]); 7] = [
        ("FL,FC,FR,SL,SR,LFE1", &FILM),
        ("fl,fc,fr,bl,br,lfe", &FILM),
        ("Left,Center,Right,Left Surround,Right_Surround,LFE", &FILM),
        ("L,C,R,Lss,Rss,LFE,Lsr,Rsr", &seven_1),
        ("FL,FC,FR,SL,SR,LFE,BL,BR", &seven_1),
        ("L,C,R,Ls,Rs,LFE,TFL,TFR,LFE2", &[1.0, 1.0, 1.0, SIDE, SIDE, 0.0, 1.0, 1.0, 0.0]),
        ("Lt,Rt", &[1.0, 1.0]),
    ];
    for (names, weights) in cases {
        let folder = Folder::new();
        add_set(&folder, names);
        let run = folder.run("measure --json --split set");
        assert_eq!(run.files().len(), 1, "{names}");
        assert_weights(run, weights);
    }
    let folder = Folder::new();
    add_set(&folder, "L,C,R,Ls,Rs,LFE,Lt,Rt");
    let files = folder.run("measure --json --split set").says("mix.LtRt.wav").files();
    assert_eq!(Vec::from_iter(files.iter().map(|file| &file["channels"])), [6, 2]);
}

#[test]
fn a_file_that_is_left_out_of_a_set_is_named_and_the_set_does_not_pass() {
    let (folder, tone) = (Folder::new(), sine(HZ, 997.0, -23.0, 1.0));
    ["L", "R"].iter().for_each(|name| folder.add(format!("set/mix.{name}.wav"), &vec![tone.clone()]));
    folder.add("set/mix.stereo.wav", &vec![tone.clone(); 2]);
    folder.run("check set --split --spec ebu-r128").exits(0);
    folder.add("set/mix.Mitte.wav", &vec![tone]);
    for command in ["measure", "check --spec ebu-r128", "normalize -o out/"] {
        folder.run(&format!("{command} set --split")).says("left out of the set").says("ending: mix.Mitte.wav");
    }
    assert_eq!(folder.run("check set --split --spec ebu-r128 --json").exits(1).file()["verdict"], "incomplete");
}

//! Tracks, channels and ADM programmes.

use super::wav::{Wav, chunk};
use super::{Folder, number};
use crate::support::signal::{SILENT, sine};
use crate::support::{Audio, HZ, assert_near};

fn channels(levels: &[f64]) -> Audio {
    levels.iter().map(|&level| sine(HZ, 997.0, level, 1.0)).collect()
}

/// A line for each channel, with the digits of its track format and of its pack.
fn chna(lines: &[(u32, u32)]) -> Vec<u8> {
    let line = |(number, (format, pack)): (u16, &(u32, u32))| {
        [&number.to_le_bytes()[..], format!("ATU_{number:08x}AT_{format:08x}_01AP_{pack:08x}\0").as_bytes()].concat()
    };
    let count = (lines.len() as u16).to_le_bytes();
    chunk(b"chna", &Vec::from_iter(count.repeat(2).into_iter().chain((1..).zip(lines).flat_map(line))))
}

fn adm(folder: &Folder, levels: &[f64], chunks: Vec<Vec<u8>>) {
    folder.write("a.wav", Wav { chunks, ..Wav::integer(24) }.bytes(&channels(levels)));
}

/// 5.1 at -23 LUFS: one surround channel, and a loud LFE.
const BED: [f64; 6] = [SILENT, SILENT, SILENT, -6.0, -23.0 + 3.01 - 1.49, SILENT];

fn bed() -> Vec<(u32, u32)> {
    Vec::from_iter((1..=6).map(|channel| (0x1_0000 + channel, 0x1_0003)))
}

#[test]
fn channels_can_be_picked_and_a_guess_is_called_one() {
    let folder = Folder::new();
    folder.add("a.wav", &channels(&[-10.0, -10.0, -23.0, -23.0, SILENT, SILENT, SILENT, SILENT]));
    folder.run("check a.wav --channels 3,4 --spec ebu-r128").exits(0).says("not measured: channels 1, 2, 5, 6, 7, 8");
    assert_eq!(folder.run("measure a.wav --json").says("a guess").file()["layout_is_guess"], true);
    folder.run("measure a.wav --channels 8-9").exits(2).says("only 8 channels");
    folder.run("measure a.wav --channels 1,1").exits(2).says("different numbers");
    folder.run("normalize a.wav --channels 1-2 -o a.wav --force").exits(2).says("would lose channels 3");
    folder.run("normalize a.wav --channels 1-2 -o b.wav").exits(0).says("not in the output: channels 3");
    assert_eq!(folder.measure("b.wav")["channels"], 2);
}

#[test]
fn each_pack_of_speakers_is_a_programme_and_objects_leave_no_verdict() {
    let folder = Folder::new();
    let stereo = vec![(0x1_0001, 0x1_0002), (0x1_0002, 0x1_0002)];
    adm(&folder, &[&BED[..], &[-23.0; 2], &[-14.0; 2]].concat(), vec![chna(&[bed(), stereo.clone(), stereo].concat())]);
    let files = folder.run("check a.wav --spec ebu-r128 --json").exits(1).files();
    assert_eq!(Vec::from_iter(files.iter().map(|file| &file["verdict"])), ["pass", "pass", "fail"]);
    let worst = evenkeel::check(folder.path("a.wav"), &"ebu-r128".parse().unwrap()).unwrap();
    assert_eq!((worst.passes(), worst.tracks), (false, vec![3]));
    assert_near(number(&folder.measure("a.wav --track 3")["integrated_lufs"]), -14.0, 0.02);
    folder.run("normalize a.wav -o a.wav --force").exits(2).says("would lose programme 2, programme 3");

    let objects = Vec::from_iter((1..=122).map(|object| (0x3_1000 + object, 0x3_1000 + object)));
    adm(&folder, &[&BED[..], &[-20.0; 122]].concat(), vec![chna(&[bed(), objects].concat())]);
    let file = folder.run("check a.wav --spec ebu-r128 --json").exits(1).says("objects, in 122 of the channels").file();
    assert_near(number(&file["integrated_lufs"]), -23.0, 0.02);
    assert_eq!(file["verdict"], "incomplete");
    folder.run("normalize a.wav -o b.wav").exits(2).says("objects");
    assert_near(number(&folder.measure("a.wav --channels 127,128")["integrated_lufs"]), -20.0, 0.02);
}

#[test]
fn axml_says_which_beds_play_together() {
    let folder = Folder::new();
    let object = |id: &str, uids: &[u32], more: &str| {
        let uids =
            String::from_iter(uids.iter().map(|uid| format!("<audioTrackUIDRef>ATU_{uid:08X}</audioTrackUIDRef>")));
        format!("<audioObject audioObjectID='{id}'>{uids}{more}</audioObject>")
    };
    let programme = |id: u32, name: &str, voice: &str| {
        format!(
            "<audioProgramme audioProgrammeID='APR_100{id}' audioProgrammeName='{name}'>
               <audioContentIDRef>ACO_100{id}</audioContentIDRef></audioProgramme>
             <audioContent audioContentID='ACO_100{id}'>
               <audioObjectIDRef>AO_1001</audioObjectIDRef><audioObjectIDRef>{voice}</audioObjectIDRef></audioContent>"
        )
    };
    let xml = [
        "<ebuCoreMain xmlns='urn:ebu'><audioFormatExtended>".into(),
        programme(1, "M &amp; E", "AO_1002"),
        programme(2, "Dub", "AO_1003"),
        object("AO_1001", &[1], ""),
        object("AO_1002", &[2], ""),
        object("AO_1003", &[3], "<gain gainUnit='dB'>-6</gain>"),
        "<audioChannelFormat audioChannelFormatID='AC_00011001'><audioBlockFormat><speakerLabel>RC_Lss</speakerLabel>
         </audioBlockFormat></audioChannelFormat></audioFormatExtended></ebuCoreMain>"
            .into(),
    ];
    let lines = [(0x1_0003, 0x1_0001), (0x1_0003, 0x1_0001), (0x1_1001, 0x1_1001), (0x1_0003, 0x1_0001)];
    adm(&folder, &[-26.0, -26.0, -20.0, -3.0], vec![chna(&lines), chunk(b"axml", xml.concat().as_bytes())]);
    let files = folder.run("measure a.wav --json").exits(0).says("programme 1 (M & E)").says("channels 4").files();
    // The same tone twice in the centre adds up to 6 dB. In the centre and at the side, their powers add.
    assert_near(number(&files[0]["integrated_lufs"]), -26.0 + 6.02 - 3.01, 0.02);
    assert_near(number(&files[1]["integrated_lufs"]), -26.0 + 10.0 * 2.41f64.log10() - 3.01, 0.02);
}

#[test]
#[ignore = "needs ffmpeg"]
fn check_judges_every_track_unless_one_is_picked() {
    let (folder, r128) = (Folder::new(), "ebu-r128".parse().unwrap());
    for (name, levels) in [("eng.wav", &[-23.0; 2][..]), ("fra.wav", &[-10.0; 2]), ("bed.wav", &BED)] {
        folder.add(name, &channels(levels));
    }
    let verdicts = |arguments: &str, status| {
        let files = folder.shell(&format!("$0 check {arguments} --spec ebu-r128 --json")).exits(status).files();
        Vec::from_iter(files.iter().map(|file| file["verdict"].clone()))
    };
    for (name, codec) in [("a.mov", "pcm_s24le"), ("a.mkv", "flac"), ("a.ts", "s302m -strict -2")] {
        folder.ffmpeg(&format!("-i eng.wav -i fra.wav -map 0 -map 1 -c:a {codec} {name}"));
        assert_eq!(verdicts(name, 1), ["pass", "fail"]);
        assert_eq!(verdicts(&format!("{name} --track 1"), 0), ["pass"]);
        let worst = evenkeel::check(folder.path(name), &r128).unwrap();
        assert_near(worst.readings.loudness().unwrap().0, -10.0, 0.02);
    }
    let normalize =
        |options: &str| folder.run_with_ffmpeg(&format!("normalize a.mkv --spec ebu-r128 --force {options}"));
    folder.run("check a.mkv --spec ebu-r128").says("normalize --track 2");
    normalize("-o fixed.mkv").exits(0).says("copied unchanged: track 2; --track picks");
    normalize("-o fixed.mkv --track 2").exits(0).says("copied unchanged: track 1");
    assert_eq!(verdicts("fixed.mkv", 0), ["pass", "pass"]);
    // A layout is for the tracks that it fits.
    folder.ffmpeg("-i bed.wav -i eng.wav -map 0 -map 1 -c:a pcm_s24le b.mkv");
    assert_eq!(verdicts("b.mkv --layout 5.1", 0), ["pass", "pass"]);
    folder
        .run("check b.mkv --layout 7.1 --spec ebu-r128")
        .exits(2)
        .says("track 2: the layout 7.1 has 8 channels")
        .says("0 of 2 programmes");
}

#[test]
#[ignore = "needs ffmpeg"]
fn mono_tracks_are_joined_on_request_and_others_are_named() {
    let folder = Folder::new();
    for (name, levels) in [("m.wav", &[-23.0][..]), ("n.wav", &[-10.0]), ("s.wav", &[-23.0; 2]), ("t.wav", &[-10.0; 2])]
    {
        folder.add(name, &channels(levels));
    }
    let ac3 = "ac3 -dialnorm -23";
    for (name, codec) in
        [("a.mxf", "pcm_s24le"), ("a.mov", "pcm_s24le"), ("a.mkv", "flac"), ("a.mp4", "alac"), ("a.ts", ac3)]
    {
        folder.ffmpeg(&format!("-f lavfi -i color=s=32x32:d=1 -i m.wav -i n.wav -map 0 -map 1 -map 1 -map 2 -c:v mpeg2video -c:a {codec} {name}"));
        let check = |options: &str| folder.shell(&format!("$0 check {name} --spec ebu-r128 --json {options}"));
        assert_eq!(check("--dual-mono").exits(1).says("--track 1,2").file()["verdict"], "incomplete", "{name}");
        check("--layout stereo").exits(2).says("--track 1,2");
        check("--track 1,2").exits(0).says("not measured: track 3");
        let files = check("--track all --dual-mono").exits(1).files();
        assert_eq!(Vec::from_iter(files.iter().map(|file| &file["verdict"])), ["pass", "pass", "fail"], "{name}");
    }
    folder.ffmpeg("-i s.wav -i t.wav -map 0 -map 1 -c:a flac -metadata:s:1 language=fra b.mka");
    folder.run("check b.mka --spec ebu-r128").exits(1).says("b.mka, track 2 (fra)").says("1 of 2 programmes pass");
    folder.run("measure b.mka").exits(0).says("b.mka, track 1").says("not measured: track 2 (fra)");
}

#[test]
fn adm_that_is_normalised_stays_adm_without_its_old_loudness() {
    let folder = Folder::new();
    let xml = b"<a><loudnessMetadata><integratedLoudness>-23</integratedLoudness></loudnessMetadata><b/></a>";
    adm(&folder, &BED, vec![chna(&bed()), chunk(b"axml", xml)]);
    folder.run("normalize a.wav -o a.wav --force --target -30").exits(0);
    assert_eq!(super::wav::content(&folder.read("a.wav"), b"axml"), b"<a><b/></a>");
    assert_eq!(folder.measure("a.wav")["layout_is_guess"], false);
}

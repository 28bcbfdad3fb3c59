//! A verdict covers the whole file: joined streams, false lengths, tags around the audio, edit lists and checksums.

use super::wav::{Wav, bext};
use super::{Folder, number};
use crate::support::signal::{joined, music, sine, stereo, tones};
use crate::support::{HZ, assert_near, oracle};
use serde_json::Value;

const ID3V2: &[u8] = b"ID3\x03\0\0\0\0\0\x10TIT2\0\0\0\x03\0\0\0Hi\0\0\0";

fn id3v1() -> Vec<u8> {
    [&b"TAGTitle"[..], &[b' '; 120]].concat()
}

#[track_caller]
fn assert_reads(folder: &Folder, arguments: &str, lufs: f64, seconds: f64) -> Value {
    let file = folder.run_with_ffmpeg(&format!("measure --json {arguments}")).exits(0).file();
    let [loudness, length] = ["integrated_lufs", "duration_s"].map(|key| number(&file[key]));
    assert!(
        (loudness - lufs).abs() < 0.15 && (length - seconds).abs() < 0.15,
        "{arguments}: {loudness} LUFS for {length} s"
    );
    file
}

#[track_caller]
fn assert_damaged(folder: &Folder, name: &str) {
    let run = folder.run_with_ffmpeg(&format!("check --spec spotify --json {name}"));
    assert!(run.status == 2 && run.file()["pass"] != true, "{name} is not called damaged: {}", run.file()["warnings"]);
}

/// Writes a quiet and a loud file, and gives the loudness of one after the other.
fn quiet_and_loud(folder: &Folder) -> f64 {
    let parts = [-30.0, -15.0].map(|level| tones(HZ, &[(3.0, level)]));
    parts.iter().zip(["1.wav", "2.wav"]).for_each(|(audio, name)| folder.write(name, Wav::integer(24).bytes(audio)));
    oracle::integrated(HZ, &joined(&parts))
}

#[test]
fn joined_files_are_read_whole_with_tags_before_between_and_after() {
    let folder = Folder::new();
    let expected = quiet_and_loud(&folder);
    for ending in ["wav", "aiff", "flac"] {
        let [first, last] = [(1, -30), (2, -15)].map(|(name, target)| {
            folder.run(&format!("normalize {name}.wav -o {name}.{ending} --force --target {target}")).exits(0);
            folder.read(&format!("{name}.{ending}"))
        });
        let between = if ending == "flac" { [&id3v1(), ID3V2].concat() } else { Vec::new() };
        folder.write("both", [ID3V2, &first, &between, &last, &id3v1()].concat());
        assert_reads(&folder, "both", expected, 6.0);
    }
}

#[test]
fn a_change_of_layout_and_rate_leaves_each_part_its_own_speakers() {
    let folder = Folder::new();
    let surround =
        |level| (0..6).map(|c| sine(HZ, 1000.0, if c == 3 || c == 4 { level } else { -200.0 }, 3.0)).collect();
    let first = Wav { hz: 32_000, ..Wav::default() }.bytes(&tones(32_000, &[(3.0, -23.0)]));
    // One surround channel with its weight of 1.41, beside an LFE that must not count.
    let last = Wav { mask: Some(0x3f), ..Wav::default() }.bytes(&surround(-23.0 + 3.01 - 1.49));
    folder.write("a.wav", [first, last].concat());
    let file = assert_reads(&folder, "a.wav", -23.0, 6.0);
    assert_eq!((&file["layout"], &file["sample_rate"]), (&"5.1".into(), &48_000.into()));
    assert_near(number(&file["channel_true_peaks_dbtp"][0]), -23.0, 0.1);
}

#[test]
fn sizes_from_a_pipe_are_no_damage_and_a_stale_header_is() {
    let folder = Folder::new();
    let audio = tones(HZ, &[(1.0, -23.0), (1.0, -10.0)]);
    let whole = Wav::integer(16).bytes(&audio);
    let sized = |riff: u32, data: u32| {
        [b"RIFF", &riff.to_le_bytes()[..], &whole[8..40], &data.to_le_bytes(), &whole[44..]].concat()
    };
    for (riff, data) in [(0, 0), (36, 0), (0x7fff_f024, 0x7fff_f000), (0x8000_0024, 0x8000_0000), (u32::MAX, u32::MAX)]
    {
        folder.write("a.wav", sized(riff, data));
        assert_reads(&folder, "a.wav", oracle::integrated(HZ, &audio), 2.0);
    }
    let stale = sized(192_036, 192_000);
    folder.write("a.wav", &stale);
    assert_eq!(folder.run("check a.wav --spec ebu-r128 --json").exits(2).says("stale").file()["duration_s"], 2.0);
    folder.run("normalize a.wav -o a.wav --force").exits(2).says("nothing was written");
    assert!(folder.read("a.wav") == stale);
}

#[test]
fn a_cut_adds_no_peak_and_takes_the_positions_that_are_printed() {
    let folder = Folder::new();
    let steady = stereo(sine(HZ, 100.0, -1.4, 3.0));
    folder.write("a.wav", Wav { chunks: vec![bext(36_000 * 48_000, None)], ..Wav::default() }.bytes(&steady));
    let cut = folder.measure("a.wav --from 1.0025 --to 2.0025 --surround");
    [&cut["true_peak_dbtp"], &cut["loro_downmix"]["true_peak_dbtp"]]
        .into_iter()
        .for_each(|peak| assert_near(number(peak), -1.4, 0.01));
    for span in [
        "--from 10:00:01.000 --to 10:00:02.200",
        "--fps 25 --from 10:00:01:00 --to 10:00:02:05",
        "--from 00:00:01 --to 2.2",
    ] {
        let file = folder.measure(&format!("a.wav {span}"));
        assert_eq!((number(&file["start_s"]), number(&file["duration_s"])), (36_001.0, 1.2), "{span}");
    }
}

#[test]
fn a_folder_knows_audio_by_content_and_counts_the_rest() {
    let folder = Folder::new();
    folder.add("in/good.wav", &tones(HZ, &[(2.0, -23.0)]));
    folder.write("in/notes.txt", "Good");
    folder.write("in/.hidden.wav", "");
    let run = folder.run("check in --spec ebu-r128").exits(0).says("2 files skipped").says("notes.txt");
    assert!(!run.out.contains("Summary"));
    let blu_ray = [&[0, 0, 0, 0, 0x47][..], &[0; 187]].concat().repeat(8);
    for (bytes, name) in [(&b"\0\0\x01\xba\x44"[..], "MPEG-PS"), (&blu_ray, "MPEG-TS"), (b"DSD \x1c\0\0\0", "DSF")] {
        folder.write("in/reel.001", bytes);
        folder.run("check in --spec ebu-r128").exits(2).says(name).says("1 of 2 files pass");
    }
    let document: Value = serde_json::from_str(&folder.run("measure in --json").out).unwrap();
    assert_eq!(document["skipped"].as_array().unwrap().len(), 2);
}

#[test]
#[ignore = "needs ffmpeg"]
fn streams_that_are_joined_piped_or_change_their_format_are_read_whole() {
    let folder = Folder::new();
    let expected = quiet_and_loud(&folder);
    let formats = [
        ("mp3", "-b:a 320k"),
        ("mp2", "-b:a 192k"),
        ("adts", "-b:a 192k -aac_pns 0"),
        ("ogg", "-c:a libvorbis -q:a 8"),
        ("opus", "-b:a 192k"),
        ("oga", "-c:a flac"),
        ("flac", ""),
        ("webm", "-b:a 192k"),
        ("matroska", "-c:a flac"),
        ("ac3", ""),
        ("mpegts", "-c:a ac3"),
        ("aiff", ""),
    ];
    for (format, options) in formats {
        // The second part is at another rate, and in mono, which reads 3 LU lower.
        let change = if options.contains("flac") || !["opus", "webm"].contains(&format) { "-ar 44100" } else { "" };
        folder.ffmpeg(&format!("-i 1.wav {options} -f {format} first"));
        folder.ffmpeg(&format!("-i 2.wav {options} -f {format} last"));
        folder.ffmpeg(&format!("-i 2.wav -af pan=mono|c0=1.4142*c0 {options} {change} -f {format} other"));
        for name in ["last", "other"] {
            folder.write(format, [folder.read("first"), folder.read(name)].concat());
            assert_reads(&folder, format, expected, 6.0);
        }
        folder.shell(&format!("ffmpeg -v error -i 2.wav {options} -f {format} - | cat > piped.{format}")).exits(0);
        assert_reads(&folder, &format!("piped.{format}"), -15.0, 3.0);
    }
    for options in ["-f w64", "-f caf", "-rf64 always -f wav", "-movflags frag_keyframe+empty_moov -c:a alac -f mp4"] {
        folder.shell(&format!("ffmpeg -v error -i 2.wav {options} - | cat > piped")).exits(0);
        assert_reads(&folder, "piped", -15.0, 3.0);
    }
    // A browser leaves the size of each cluster open.
    let mut recording = folder.read("piped.webm");
    for at in 0..recording.len() - 8 {
        if recording[at..].starts_with(b"\x1f\x43\xb6\x75") {
            let len = recording[at + 4].leading_zeros() as usize + 1;
            recording[at + 4..][..len].fill(0xff);
            recording[at + 4] >>= len - 1;
        }
    }
    folder.write("browser", recording);
    assert_reads(&folder, "browser", -15.0, 3.0);
}

/// Gives the last box of a movie, which has one track, another edit list. Times are in milliseconds.
fn with_edits(mut file: Vec<u8>, edits: &[(i32, i32)]) -> Vec<u8> {
    let place = |file: &[u8], name: &[u8]| file.windows(4).rposition(|bytes| bytes == name).unwrap();
    let entries = edits.iter().flat_map(|&(start, len)| [len, if start < 0 { -1 } else { start * 48 }, 1 << 16]);
    let list = Vec::from_iter([0, edits.len() as i32].into_iter().chain(entries).flat_map(i32::to_be_bytes));
    let at = place(&file, b"elst") + 4;
    file.splice(at..at + 20, list);
    for name in [b"moov", b"trak", b"edts", b"elst"] {
        let at = place(&file, name) - 4;
        let size = u32::from_be_bytes(*file[at..].first_chunk().unwrap()) + 12 * (edits.len() as u32 - 1);
        file[at..at + 4].copy_from_slice(&size.to_be_bytes());
    }
    file
}

#[test]
#[ignore = "needs ffmpeg"]
fn edit_lists_are_followed_in_every_codec_and_timecode_places_the_positions() {
    let folder = Folder::new();
    folder.add("in.wav", &tones(HZ, &[(2.0, -6.0), (4.0, -23.0), (2.0, -6.0)]));
    for codec in ["pcm_s24le", "alac", "aac -b:a 256k", "ac3"] {
        folder.ffmpeg(&format!("-i in.wav -c:a {codec} -movie_timescale 1000 a.mov"));
        for (edits, seconds) in
            [(&[(2200, 3500)][..], 3.5), (&[(-1, 500), (4000, 1500), (2500, 1000), (2500, 3000)], 5.5)]
        {
            folder.write("b.mov", with_edits(folder.read("a.mov"), edits));
            assert_near(number(&assert_reads(&folder, "b.mov", -23.0, seconds)["duration_s"]), seconds, 0.001);
        }
    }
    let mut audio = tones(HZ, &[(3.0, -30.0)]);
    audio[0][97_000] = 0.9;
    folder.add("in.wav", &audio);
    let cases = [
        ("25", "10:00:00:00", "10:00:02:00"),
        ("30000/1001", "00:59:59;02", "01:00:01;02"),
        ("24000/1001", "01:00:00:05", "01:00:02:05"),
    ];
    for (ending, (fps, start, peak)) in ["mov", "mxf"].into_iter().flat_map(|ending| cases.map(|case| (ending, case))) {
        folder.ffmpeg(&format!("-f lavfi -i color=s=32x32:d=3:r={fps} -i in.wav -c:v mpeg2video -c:a pcm_s24le -timecode {start} t.{ending}"));
        let file = folder.shell(&format!("$0 measure --json t.{ending} --from '{peak}'")).exits(0).file();
        assert!(file["true_peak_timecode"] == peak && number(&file["true_peak_at_s"]) < 0.04, "{file}");
    }
}

#[test]
#[ignore = "needs ffmpeg and lame"]
fn a_bad_crc_is_damage_and_a_bad_picture_is_not() {
    let folder = Folder::new();
    folder.write("in.wav", Wav::integer(16).bytes(&music(1, HZ, 4.0)));
    let cases = [
        ("a.flac", ""),
        ("a.ogg", ""),
        ("a.opus", ""),
        ("a.oga", ""),
        ("a.mka", "-c:a pcm_s16le"),
        ("a.ac3", ""),
        ("a.eac3", ""),
        ("a.wv", ""),
    ];
    for (name, options) in cases {
        folder.ffmpeg(&format!("-i in.wav {options} {name}"));
        let mut bytes = folder.read(name);
        let at = bytes.len() / 2 + 99;
        bytes[at] ^= 1;
        folder.write(name, bytes);
        assert_damaged(&folder, name);
    }
    folder.shell("lame --quiet -p -b 128 in.wav a.mp3").exits(0);
    folder.ffmpeg("-i in.wav -c:a libtwolame -error_protection 1 -mode joint_stereo -b:a 128k a.mp2");
    for name in ["a.mp3", "a.mp2"] {
        assert_eq!(folder.measure(name)["warnings"], serde_json::json!([]));
        // Frames have 384 bytes, and the CRC covers what follows it.
        let mut bytes = folder.read(name);
        bytes[50 * 384 + 8] ^= 1;
        folder.write(name, bytes);
        assert_damaged(&folder, name);
    }
    for name in ["b.ts", "b.mkv", "b.mp4"] {
        folder.ffmpeg(&format!(
            "-f lavfi -i testsrc=s=64x64:d=4 -i in.wav -c:v mpeg2video -bsf:v noise=40 -c:a ac3 {name}"
        ));
        assert_reads(&folder, name, oracle::integrated(HZ, &folder.audio("in.wav")), 4.0);
    }
}

#[test]
#[ignore = "needs ffmpeg"]
fn what_ffmpeg_reads_may_end_in_a_tag_but_not_in_a_cut() {
    let folder = Folder::new();
    folder.add("in.wav", &tones(HZ, &[(4.0, -23.0)]));
    for name in ["a.ac3", "a.wv", "a.ts", "a.avi"] {
        folder.ffmpeg(&format!("-i in.wav {} {name}", if name == "a.avi" { "-c:a pcm_s16le" } else { "" }));
        let whole = folder.read(name);
        folder.write(name, [&whole[..], &id3v1()].concat());
        assert_reads(&folder, name, -23.0, 4.0);
        folder.write(name, &whole[..whole.len() * 61 / 100 / 4 * 4]);
        assert_damaged(&folder, name);
    }
}

#[test]
#[ignore = "needs ffmpeg"]
fn dsd_is_measured_without_its_ultrasonic_noise() {
    const RATE: u32 = 2_822_400;
    // A first-order modulator: a bit is set whenever the running sum passes a whole number.
    let sums = sine(RATE, 997.0, -20.0, 1.0).into_iter().scan(0.0, |sum, sample| {
        *sum = f64::fract(*sum) + (f64::from(sample) + 1.0) / 2.0;
        Some(u8::from(*sum >= 1.0))
    });
    let bytes = Vec::from_iter(
        Vec::from_iter(sums).chunks(8).map(|bits| bits.iter().rev().fold(0, |byte, bit| byte << 1 | bit)),
    );
    let data = Vec::from_iter(bytes.chunks_exact(4096).flat_map(|block| block.repeat(2)));
    let len = data.len() as u64;
    let [words, longs] = [
        |numbers: &[u64]| Vec::from_iter(numbers.iter().flat_map(|&number| (number as u32).to_le_bytes())),
        |numbers: &[u64]| Vec::from_iter(numbers.iter().flat_map(|number| number.to_le_bytes())),
    ];
    let format = [longs(&[52]), words(&[1, 0, 2, 2, RATE.into(), 1]), longs(&[4 * len]), words(&[4096, 0])].concat();
    let folder = Folder::new();
    folder.write(
        "in/a.dsf",
        [&b"DSD "[..], &longs(&[28, 92 + len, 0]), b"fmt ", &format, b"data", &longs(&[12 + len]), &data].concat(),
    );
    assert_reads(&folder, "in", -20.0, 1.0);
}

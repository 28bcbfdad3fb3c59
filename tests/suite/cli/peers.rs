//! Files that other tools wrote, and other tools reading ours.

use super::wav::{Wav, bext, chunk};
use super::{BINARY, Folder, Run, number};
use crate::support::signal::{amplified, music, noise, sine};
use crate::support::{Audio, HZ, assert_near, data, oracle};
use serde_json::Value;

/// Each channel is within -40 dB of ffmpeg's, sample by sample.
#[track_caller]
fn assert_decodes_like_ffmpeg(folder: &Folder, name: &str) {
    let ours = folder.audio(name);
    for (ours, theirs) in ours.iter().zip(folder.decoded_by_ffmpeg(name, ours.len())) {
        let len = ours.len().min(theirs.len());
        let energy =
            |samples: &mut dyn Iterator<Item = f32>| samples.map(|sample| f64::from(sample).powi(2)).sum::<f64>();
        let error = energy(&mut ours.iter().zip(&theirs).map(|(a, b)| a - b));
        assert!(error <= 1e-4 * energy(&mut theirs[..len].iter().copied()), "{name} differs");
        // ffmpeg keeps the padding at the end of some lossy formats.
        assert!(ours.len().abs_diff(theirs.len()) <= 1152, "{name}: {} frames against {}", ours.len(), theirs.len());
    }
}

#[test]
#[ignore = "needs EVENKEEL_TESTDATA and ffmpeg"]
fn every_file_saved_by_a_real_tool_is_read_correctly() {
    let folder = Folder::new();
    for entry in data("EVENKEEL_TESTDATA").join("formats").read_dir().unwrap().flatten() {
        folder.write(entry.file_name(), std::fs::read(entry.path()).unwrap());
    }
    let files = folder.run("measure --json .").exits(0).files();
    assert!(files.len() >= 20);
    for name in files.iter().map(|file| &file["path"].as_str().unwrap()[2..]) {
        let bytes = folder.read(name);
        let tail = |len: usize| bytes[bytes.len() - 4 * len..].as_chunks::<4>().0.iter().copied();
        // ffmpeg cannot read these two, so their samples are taken from the end of the file.
        let expected: Vec<f32> = match name {
            "hound-extensible-24in32.wav" => {
                tail(4).map(|bytes| (i32::from_le_bytes(bytes) << 8 >> 8) as f32 / 8_388_608.0).collect()
            }
            "scipy-test-44100Hz-2ch-32bit-float-be.wav" => tail(882).map(f32::from_be_bytes).collect(),
            _ => {
                assert_decodes_like_ffmpeg(&folder, name);
                continue;
            }
        };
        let audio = folder.audio(name);
        assert_eq!(Vec::from_iter(audio[0].iter().zip(&audio[1]).flat_map(|(&left, &right)| [left, right])), expected);
    }
    for (name, layout) in
        [("nuendo-lrcs.wav", "lcrs"), ("nuendo-5.1.wav", "5.1"), ("cellar-5.1.flac", "5.1"), ("cellar-7.1.flac", "7.1")]
    {
        assert_eq!(folder.measure(name)["layout"], layout);
    }
}

const BUILT_IN: [(&str, &str); 21] = [
    ("a.w64", "-c:a pcm_s24le"),
    ("rf64.wav", "-rf64 always"),
    ("alaw.wav", "-c:a pcm_alaw"),
    ("mulaw.wav", "-c:a pcm_mulaw"),
    ("a.aiff", "-c:a pcm_s24be"),
    ("a.aifc", "-c:a pcm_f32be -f aiff"),
    ("sowt.aifc", "-c:a pcm_s16le -f aiff"),
    ("a.caf", "-c:a pcm_s24le"),
    ("alac.caf", "-c:a alac"),
    ("a.flac", ""),
    ("a.mp3", ""),
    ("a.m4a", "-movflags faststart"),
    ("a.aac", ""),
    ("alac.m4a", "-c:a alac -movflags faststart"),
    ("a.ogg", ""),
    ("a.opus", ""),
    ("a.mov", "-c:a pcm_s24le -movflags faststart"),
    ("a.mkv", "-c:a flac"),
    ("opus.mkv", "-c:a libopus"),
    ("opus.mp4", "-c:a libopus -movflags faststart"),
    ("mp3.wav", "-c:a libmp3lame"),
];

#[test]
#[ignore = "needs ffmpeg"]
fn each_codec_decodes_as_ffmpeg_does_and_is_noticed_when_cut() {
    let folder = Folder::new();
    folder.add("source.wav", &music(1, HZ, 5.0));
    for (name, options) in BUILT_IN {
        folder.ffmpeg(&format!("-i source.wav {options} {name}"));
        folder.measure(name);
        if name == "alac.caf" {
            // ffmpeg 9 cuts the end off this file when it reads it. ALAC is lossless, so the PCM before it is the oracle.
            assert!(folder.audio(name) == folder.decoded_by_ffmpeg("a.caf", 2));
        } else {
            assert_decodes_like_ffmpeg(&folder, name);
        }
        let whole = folder.read(name);
        folder.write("cut", &whole[..whole.len() * 2 / 3 + 1]);
        let run = folder.run("measure cut");
        assert!(run.status == 2 || run.out.contains("cut or damaged"), "{name} was cut and passed:\n{}", run.out);
    }
    for name in ["a.mp3", "a.m4a", "a.ogg", "a.opus", "opus.mp4"] {
        assert_eq!(folder.measure(name)["duration_s"], 5.0, "{name}");
    }
}

#[test]
#[ignore = "needs ffmpeg"]
fn surround_keeps_its_speakers_in_every_container() {
    let folder = Folder::new();
    for (channels, mask) in [(5, 0x37), (6, 0x3f), (8, 0x63f)] {
        let audio: Audio = (0..channels)
            .map(|c| {
                sine(
                    HZ,
                    if c == 3 && channels > 5 { 60.0 } else { 300.0 + 170.0 * f64::from(c) },
                    -30.0 + 2.0 * f64::from(c),
                    2.0,
                )
            })
            .collect();
        folder.write("source.wav", Wav { mask: Some(mask), ..Wav::default() }.bytes(&audio));
        let expected = number(&folder.measure("source.wav")["integrated_lufs"]);
        for (name, options) in [
            ("a.flac", ""),
            ("a.ogg", "-q 8"),
            ("a.opus", "-b:a 768k"),
            ("a.m4a", "-b:a 768k"),
            ("a.mov", "-c:a pcm_s24le"),
            ("a.mkv", "-c:a pcm_s24le"),
            ("a.caf", ""),
            ("a.aiff", ""),
            ("a.w64", ""),
        ] {
            // ffmpeg gives 7.1 in AIFF the wrong tag, and leaves no sign that it was the writer.
            if (name, channels) == ("a.aiff", 8) {
                continue;
            }
            folder.ffmpeg(&format!("-i source.wav {options} {name}"));
            let file =
                Run::from(folder.command(BINARY, &format!("measure --json {name}")).output().unwrap()).exits(0).file();
            assert!(
                (number(&file["integrated_lufs"]) - expected).abs() < 0.15,
                "{name}: expected {expected}, got {file}"
            );
        }
    }
}

#[test]
#[ignore = "needs ffmpeg"]
fn tracks_can_be_chosen_and_ffmpeg_reads_the_rest() {
    let folder = Folder::new();
    let audio = music(1, HZ, 4.0);
    folder.add("1.wav", &audio);
    folder.add("2.wav", &amplified(&audio, -10.0));
    let files = [
        ("a.mov", "-c:a pcm_s16le"),
        ("a.mp4", "-b:a 256k"),
        ("a.mkv", "-c:a flac"),
        ("a.mxf", "-c:v mpeg2video"),
        ("ac3.mkv", "-c:a ac3"),
        ("ac3.mp4", "-c:a ac3"),
    ];
    for (name, options) in files {
        folder.ffmpeg(&format!("-f lavfi -i color=d=4 -i 1.wav -i 2.wav -map 0 -map 1 -map 2 {options} {name}"));
        let file = folder.shell(&format!("$0 measure --json --track 2 {name}")).exits(0).file();
        assert_near(number(&file["integrated_lufs"]), oracle::integrated(HZ, &audio) - 10.0, 0.15);
        folder.shell(&format!("$0 measure --track 3 {name}")).exits(2).says(name);
    }
    folder.run("measure ac3.mkv").exits(2).says("AC-3");
    let piped = folder.shell("ffmpeg -v error -i 1.wav -f wav - | $0 measure --json -").exits(0).file();
    assert_eq!(piped["duration_s"], 4.0);
}

#[test]
#[ignore = "needs ffmpeg"]
fn ffmpeg_confirms_what_is_written() {
    let folder = Folder::new();
    for (bits, name) in [(8, "a.wav"), (16, "b.flac"), (24, "c.wav"), (24, "d.flac"), (32, "e.wav")] {
        folder.write("in.wav", Wav::integer(bits).bytes(&music(1, HZ, 6.0)));
        folder.run(&format!("normalize in.wav -o {name} --target -7")).exits(0).says("limiter");
        assert!(folder.decoded_by_ffmpeg(name, 2) == folder.audio(name));
        let log = folder.shell(&format!("ffmpeg -nostats -i {name} -af ebur128=peak=true -f null -")).exits(0).err;
        let summary =
            |label: &str| log.rsplit(label).next().unwrap().split_whitespace().next().unwrap().parse::<f64>().unwrap();
        assert_near(summary(" I:"), -7.0, 0.1);
        assert!(summary("Peak:") <= -1.0);
    }
}

/// Every tag of a file as mutagen or wavinfo reads it, with keys in lower case.
pub fn tags(folder: &Folder, name: &str) -> Value {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/read_tags.py");
    serde_json::from_str(&Run::from(folder.command("python3", "").args([script, name]).output().unwrap()).exits(0).out)
        .unwrap()
}

#[test]
#[ignore = "needs ffmpeg, mutagen and wavinfo"]
fn independent_readers_find_the_tags_and_the_others_survive() {
    let folder = Folder::new();
    // So dense and loud that lossy codecs decode to peaks above full scale.
    folder.add("source.wav", &vec![noise(1, 144_000, 3.0).iter().map(|sample| sample.clamp(-0.99, 0.99)).collect(); 2]);
    folder.ffmpeg("-f lavfi -i color=s=16x16 -frames 1 cover.png");
    let cover = "-i cover.png -map 0 -map 1 -c:v copy -disposition:v attached_pic";
    let files = [
        ("a.mp3", cover, "txxx:"),
        ("v3.mp3", "-id3v2_version 3", "txxx:"),
        ("a.aiff", "-write_id3v2 1", "txxx:"),
        ("a.m4a", cover, "----:com.apple.itunes:"),
        ("a.flac", cover, ""),
        ("a.ogg", "", ""),
        ("a.opus", "", ""),
    ];
    for (name, options, prefix) in files {
        folder.ffmpeg(&format!("-i source.wav {options} -metadata title=Tëst -metadata artist=Someone {name}"));
        let (before, audio) = (tags(&folder, name), folder.decoded_by_ffmpeg(name, 2));
        (0..2).for_each(|_| drop(folder.run(&format!("tag --album --no-clamp {name}")).exits(0)));
        let after = tags(&folder, name);
        assert!(before.to_string().contains("Tëst") && folder.decoded_by_ffmpeg(name, 2) == audio);
        before.as_object().unwrap().iter().for_each(|(key, value)| assert_eq!(&after[key], value, "{name}: {key}"));
        let value = |key: &str| {
            after[format!("{prefix}{key}")]
                .as_str()
                .unwrap_or_else(|| panic!("{name}: {after}"))
                .trim_end_matches(" dB")
                .parse::<f64>()
                .unwrap()
        };
        let loudness = oracle::integrated(HZ, &audio);
        if name == "a.opus" {
            assert_near(value("r128_album_gain") / 256.0, -23.0 - loudness, 0.05);
        } else {
            assert_near(value("replaygain_track_gain"), -18.0 - loudness, 0.05);
            assert!(value("replaygain_album_peak") > 1.0);
        }
        folder.run(&format!("normalize {name} -o out.flac --force")).exits(0);
        let carried = tags(&folder, "out.flac").to_string();
        assert!(carried.contains("Tëst") && !carried.contains("_gain"), "{name}: {carried}");
    }
    folder.run("tag a.m4a --mp4-mean paper").exits(0);
    assert!(tags(&folder, "a.m4a")["----:org.hydrogenaudio.replaygain:replaygain_track_gain"].is_string());
    folder.run("normalize a.m4a --from-tags -o played.wav").exits(0).says("by its gain tag");

    folder.ffmpeg("-i source.wav -c:a libmp3lame -f wav wrapped.mp3");
    folder.run("tag wrapped.mp3").exits(2).says("MPEG audio inside a WAV container");

    let audio = music(1, HZ, 4.0);
    folder.write(
        "b.wav",
        Wav { chunks: vec![bext(777, None), chunk(b"iXML", b"<BWFXML/>")], ..Wav::integer(24) }.bytes(&audio),
    );
    folder.run("tag b.wav").exits(0);
    folder.run("normalize b.wav -o c.wav --target -30").exits(0);
    for (name, loudness) in [("b.wav", oracle::integrated(HZ, &audio)), ("c.wav", -30.0)] {
        let bext = tags(&folder, name);
        assert_near(number(&bext["loudness_value"]), loudness, 0.02);
        assert_eq!((&bext["time_reference"], &bext["description"]), (&777.into(), &"Reel 3".into()));
    }
}

#[test]
#[ignore = "needs EVENKEEL_CORPUS and ffmpeg"]
fn opus_reads_as_libopus_decodes_it() {
    let (folder, mut worst) = (Folder::new(), [0f64; 2]);
    let sources = [
        "games/wesnoth/1.16/data/core/music/battle.ogg",
        "games/wesnoth/1.16/data/core/music/knolls.ogg",
        "pocketsphinx/test/data/librivox/sense_and_sensibility_01_austen_64kb-0870.wav",
        "games/fillets-ng/sound/city/cs/vit-hs-klid1.ogg",
    ];
    // These make libopus choose SILK, the hybrid and CELT, with frames of several lengths.
    let codings = [
        (1, "-b:a 8k -application voip"),
        (1, "-b:a 16k -application voip -frame_duration 60"),
        (2, "-b:a 20k -application voip -cutoff 8000"),
        (2, "-b:a 32k -application voip"),
        (2, "-b:a 96k"),
        (2, "-b:a 256k -frame_duration 2.5"),
        (6, "-b:a 256k"),
    ];
    for source in sources {
        std::fs::copy(data("EVENKEEL_CORPUS").join("usr/share").join(source), folder.path("source")).unwrap();
        for (channels, coding) in codings {
            folder.ffmpeg(&format!("-i source -t 20 -ac {channels} -ar 48000 -c:a libopus {coding} a.opus"));
            folder.ffmpeg("-request_sample_fmt flt -c:a libopus -i a.opus -c:a pcm_f32le libopus.wav");
            let (ours, theirs) = (folder.measure("a.opus"), folder.audio("libopus.wav"));
            let loudness = number(&ours["integrated_lufs"]) - oracle::integrated(HZ, &theirs);
            let peak = number(&ours["true_peak_dbtp"]) - crate::support::measure(HZ, &theirs).true_peak;
            assert!(loudness.abs().max(peak.abs()) <= 1e-4, "{source} {coding}: {loudness} LU, {peak} dB");
            worst = [worst[0].max(loudness.abs()), worst[1].max(peak.abs())];
        }
    }
    println!("largest differences from libopus, in LU and in dB of true peak: {worst:.5?}");
}

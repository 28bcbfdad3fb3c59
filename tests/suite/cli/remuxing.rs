//! What a movie's new sound keeps: its time, its labels, its codec and its kind of file.

use super::{Folder, number};
use crate::support::{assert_near, data, oracle};

const PICTURE: &str = "-f lavfi -i testsrc=size=96x64:rate=25:duration=1.2";

fn with_master(name: &str) -> Folder {
    let folder = Folder::new();
    folder.write(name, std::fs::read(data("EVENKEEL_TESTDATA").join("masters").join(name)).unwrap());
    folder
}

/// The layout that ffmpeg lists for each audio track.
fn listed_layouts(folder: &Folder, name: &str) -> Vec<String> {
    let layout = |line: &str| Some(line.split_once("Audio: ")?.1.split_once(" Hz, ")?.1.split(", ").next()?.into());
    folder.listing(name).lines().filter_map(layout).collect()
}

/// The second at which the sound of a master first comes near its peak, counted from the picture's start.
fn beep_of_master(folder: &Folder, name: &str) -> f64 {
    let fill = "aresample=async=1:min_hard_comp=0.005:first_pts=0";
    folder.ffmpeg(&format!("-copyts -i {name} -map 0:a:0 -af {fill} -ac 1 -ar 48000 -f f32le raw"));
    let samples = Vec::from_iter(folder.read("raw").as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes).abs()));
    let peak = samples.iter().copied().fold(0.0, f32::max);
    let picture = folder.first_time(&format!("-i {name} -map 0:V:0 -vf showinfo -frames:v 1 -f null -")).unwrap();
    samples.iter().position(|&sample| sample > 0.6 * peak).unwrap() as f64 / 48_000.0 - picture
}

#[test]
#[ignore = "needs EVENKEEL_TESTDATA and ffmpeg"]
fn gaps_start_offsets_and_codec_delays_leave_the_beep_where_it_was() {
    for (name, seconds) in [("dropped-frames.mkv", 11.0), ("late-sound.mkv", 2.0), ("codec-delay.mkv", 2.0)] {
        let folder = with_master(name);
        for output in ["out.mkv", "out.mp4", "out.mov"] {
            folder.run_with_ffmpeg(&format!("normalize {name} -o {output}")).exits(0);
            assert_near(beep_of_master(&folder, output), seconds, 0.001);
        }
    }
}

#[test]
#[ignore = "needs EVENKEEL_TESTDATA and ffmpeg"]
fn five_channels_of_opus_are_each_in_their_place() {
    let folder = with_master("five-0.flac");
    folder.run_with_ffmpeg("normalize five-0.flac -o out.opus").exits(0);
    let [before, after] = ["five-0.flac", "out.opus"].map(|name| folder.decoded_by_ffmpeg(name, 5));
    let product = |one: &[f32], other: &[f32]| one.iter().zip(other).map(|(one, other)| one * other).sum::<f32>();
    for (old, new) in before.iter().zip(&after) {
        assert!(product(old, new) > 0.95 * (product(old, old) * product(new, new)).sqrt());
    }
}

#[test]
#[ignore = "needs EVENKEEL_TESTDATA and ffmpeg"]
fn labelled_mono_tracks_keep_their_labels_in_mov_and_take_them_to_mxf_and_back() {
    let folder = with_master("labelled-mono.mov");
    let labels = listed_layouts(&folder, "labelled-mono.mov");
    folder.run_with_ffmpeg("normalize labelled-mono.mov --track 1-6 -o out.mov").exits(0);
    assert_eq!(listed_layouts(&folder, "out.mov"), labels);
    // MXF does not take this picture. ffmpeg keeps the labels of tracks that it copies.
    folder.ffmpeg("-i out.mov -map 0:v -map 0:a -c:v mpeg2video -c:a copy mpeg.mov");
    assert_eq!(listed_layouts(&folder, "mpeg.mov"), labels);
    folder.run_with_ffmpeg("normalize mpeg.mov --track 1-6 -o out.mxf").exits(0).says("the last 10 ms");
    folder.run_with_ffmpeg("normalize out.mxf --track 1-6 -o out.mxf --force").exits(0);
    assert_eq!(listed_layouts(&folder, "out.mxf"), labels);
    folder.run_with_ffmpeg("normalize out.mxf --track 1-6 -o back.mov").exits(0);
    for name in ["out.mov", "out.mxf", "back.mov"] {
        let file = folder.run_with_ffmpeg(&format!("measure {name} --track 1-6 --json")).exits(0).file();
        assert_near(number(&file["integrated_lufs"]), -23.0, 0.1);
        // ffmpeg's meter, on the tracks joined as they are labelled.
        let join = "[0:a:0][0:a:2][0:a:1][0:a:5][0:a:3][0:a:4]join=6:5.1:0.0-FL|1.0-FR|2.0-FC|3.0-LFE|4.0-BL|5.0-BR";
        let log = folder.shell(&format!("ffmpeg -i {name} -lavfi '{join},ebur128' -vn -f null -")).exits(0).err;
        assert!(log.rsplit("Summary").next().unwrap().contains("I:         -23.0 LUFS"), "{log}");
    }
}

#[test]
#[ignore = "needs ffmpeg"]
fn wide_layouts_are_named_in_mov_and_mxf() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{PICTURE} -c:v mpeg2video picture.mov"));
    for (mask, layout) in [(0x63f, "7.1-wav"), (0x503f, "5.1.2"), (0x2d63f, "7.1.4-wav"), (0x3f, "5.1")] {
        folder.add_marked("sound.wav", 48_000, mask, 1.2);
        folder.ffmpeg("-i picture.mov -i sound.wav -c copy in.mkv");
        let meant = folder.measure("sound.wav")["layout"].clone();
        for output in ["out.mov", "out.mxf"] {
            let run =
                folder.run_with_ffmpeg(&format!("normalize in.mkv --layout {layout} -o {output} --force")).exits(0);
            assert!(!run.out.contains("cannot name"), "{}", run.out);
            let file = folder.run_with_ffmpeg(&format!("measure {output} --json")).exits(0).file();
            assert_eq!(file["layout"], meant);
            assert_near(number(&file["integrated_lufs"]), -23.0, 0.1);
            assert!(!listed_layouts(&folder, output)[0].ends_with(" channels"), "{}", folder.listing(output));
        }
        assert_eq!(folder.observe("out.mov", 0).by_speaker(), folder.observe("sound.wav", 0).by_speaker());
    }
}

#[test]
#[ignore = "needs EVENKEEL_TESTDATA and ffmpeg"]
fn d10_stays_d10() {
    const D10_AT_30_MBIT: [u8; 8] = [0x0d, 1, 3, 1, 2, 1, 5, 1];
    let folder = with_master("d10.mxf");
    folder.run_with_ffmpeg("normalize d10.mxf -o out.mxf").exits(0);
    folder.run_with_ffmpeg("normalize d10.mxf --layout 7.1 -o labelled.mxf").exits(0);
    for name in ["d10.mxf", "out.mxf", "labelled.mxf"] {
        assert!(folder.read(name)[..256].windows(8).any(|bytes| bytes == D10_AT_30_MBIT), "{name}");
        folder.ffmpeg(&format!("-i {name} -map 0:v -c copy -f md5 {name}.md5"));
        assert_eq!(folder.read(&format!("{name}.md5")), folder.read("d10.mxf.md5"));
    }
}

#[test]
#[ignore = "needs EVENKEEL_TESTDATA and ffmpeg"]
fn pcm_in_mp4_is_replaced_by_the_same_sound_without_loss() {
    let folder = with_master("pcm24.mp4");
    let before = folder.audio("pcm24.mp4");
    folder.run_with_ffmpeg("normalize pcm24.mp4 -o pcm24.mp4 --target -29 --force").exits(0);
    let after = folder.decoded_by_ffmpeg("pcm24.mp4", 2);
    assert_eq!(after[0].len(), 48_000);
    // The file is at -23 LUFS, so the gain is about -6 dB.
    let peak = |samples: &[f32]| samples.iter().copied().fold(0.0, f32::max);
    let gain = peak(&after[0]) / peak(&before[0]);
    assert_near(f64::from(gain), 0.501, 0.01);
    assert!(after.concat().iter().zip(before.concat()).all(|(new, old)| (new - gain * old).abs() < 1e-6));
}

#[test]
#[ignore = "needs ffmpeg"]
fn a_movies_ac3_stays_that_with_its_bit_rate_and_a_true_dialnorm() {
    let folder = Folder::new();
    folder.add_marked("sound.wav", 48_000, 0x3f, 1.28);
    let cases = [("ac3", "mkv", "mkv"), ("eac3", "mp4", "mp4"), ("ac3", "mov", "mov"), ("eac3", "ts", "mkv")];
    for (codec, from, to) in cases {
        folder
            .ffmpeg(&format!("{PICTURE} -i sound.wav -c:v mpeg2video -c:a {codec} -b:a 384k -dialnorm -27 in.{from}"));
        folder.run_with_ffmpeg(&format!("normalize in.{from} -o out.{to} --target -20 --force")).exits(0);
        let listing = folder.listing(&format!("out.{to}"));
        assert!(listing.contains(&format!("Audio: {codec}")) && listing.contains("384 kb/s"), "{listing}");
        // A decoder that plays at -31 turns a dialnorm of -20 down by 11 dB.
        let peak = |options: &str| {
            folder.ffmpeg(&format!("-err_detect crccheck+explode {options} -i out.{to} -vn -f f32le raw"));
            folder.read("raw").as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).fold(0.0, f32::max)
        };
        assert_near(20.0 * f64::from(peak("-target_level -31") / peak("")).log10(), -11.0, 0.1);
        folder.run_with_ffmpeg(&format!("measure out.{to}")).exits(0);
    }
}

#[test]
#[ignore = "needs EVENKEEL_TESTDATA and ffmpeg"]
fn a_downmix_of_mono_tracks_takes_their_place_as_one_track() {
    let folder = with_master("labelled-mono.mov");
    folder.run_with_ffmpeg("normalize labelled-mono.mov --track 1-6 --downmix stereo -o out.mov").exits(0);
    assert_eq!(listed_layouts(&folder, "out.mov"), ["stereo"]);
    assert_near(oracle::integrated(48_000, &folder.decoded_by_ffmpeg("out.mov", 2)), -23.0, 0.1);
}

#[test]
#[ignore = "needs ffmpeg"]
fn pcm_in_a_movie_has_the_depth_that_is_asked_for() {
    let folder = Folder::new();
    folder.add_marked("in.wav", 48_000, 0x3, 1.0);
    for (bits, output, codec) in
        [("32", "a.mov", "pcm_s32le"), ("float", "b.mkv", "pcm_f32le"), ("16", "c.mov", "pcm_s16le")]
    {
        folder.run_with_ffmpeg(&format!("normalize in.wav --bits {bits} -o {output}")).exits(0);
        assert!(folder.listing(output).contains(codec), "{}", folder.listing(output));
    }
}

#[test]
#[ignore = "needs ffmpeg"]
fn the_first_render_call_still_has_ffmpeg_resample_for_a_codec() {
    use evenkeel::files::{Input, Processor, render};
    let folder = Folder::new();
    folder.add_marked("in.wav", 44_100, 0x3, 1.0);
    let (input, gain) = (Input::new(folder.path("in.wav")), Processor::Gain(evenkeel::units::Db(-3.0)));
    let rendered = render(&input, &Default::default(), gain, &folder.path("out.opus"), Default::default()).unwrap();
    assert_eq!(rendered.measurement.rate.hz(), 48_000);
    assert_eq!(rendered.warnings, ["this format cannot have 44100 Hz, so the output has 48000 Hz"]);
}

#[test]
#[ignore = "needs ffmpeg"]
fn a_late_track_that_is_only_copied_is_not_moved_to_the_start_of_an_mxf() {
    let folder = Folder::new();
    folder.add_marked("sound.wav", 48_000, 0x3, 1.0);
    folder.ffmpeg(&format!(
        "{PICTURE} -i sound.wav -itsoffset 0.1 -i sound.wav -map 0 -map 1 -map 2 -c:v mpeg2video -c:a copy in.mkv"
    ));
    folder.run_with_ffmpeg("normalize in.mkv -o out.mxf").exits(2).says("track 2 starts 100 ms from it");
    folder.run_with_ffmpeg("normalize in.mkv -o out.mov").exits(0);
    assert_near(folder.observe("out.mov", 0).beep, 0.5, 0.001);
    assert_near(folder.observe("out.mov", 1).beep, 0.6, 0.001);
}

#[test]
#[ignore = "needs ffmpeg"]
fn short_sound_never_cuts_the_picture_of_an_mxf() {
    let folder = Folder::new();
    folder.add_marked("short.wav", 48_000, 0x3, 0.8);
    folder.add_marked("whole.wav", 48_000, 0x3, 1.2);
    folder.ffmpeg(&format!(
        "{PICTURE} -i short.wav -i whole.wav -map 0 -map 1 -map 2 -c:v mpeg2video -g 1 -c:a copy in.mov"
    ));
    folder.run_with_ffmpeg("normalize in.mov --track 2 -o out.mxf").exits(2).says("would cut the picture");
    folder.run_with_ffmpeg("normalize in.mov --track 1 -o out.mxf").exits(0);
    assert_eq!(folder.count_pictures("out.mxf"), 30);
}

#[test]
#[ignore = "needs ffmpeg"]
fn new_and_copied_tracks_with_a_codec_delay_stay_in_time() {
    let folder = Folder::new();
    folder.add_marked("sound.wav", 48_000, 0x3, 1.2);
    for codec in ["libopus", "aac", "ac3"] {
        folder.ffmpeg(&format!("{PICTURE} -i sound.wav -map 0 -map 1 -map 1 -c:v mpeg2video -c:a {codec} in.mkv"));
        let before = folder.observe("in.mkv", 0).beep;
        for output in ["out.mkv", "out.mp4"] {
            folder.run_with_ffmpeg(&format!("normalize in.mkv -o {output} --force")).exits(0);
            for track in [0, 1] {
                let after = folder.observe(output, track).beep;
                assert!((after - before).abs() <= 0.001, "{codec} in {output}, track {track}: {before} became {after}");
            }
        }
    }
}

#[test]
#[ignore = "needs EVENKEEL_TESTDATA and ffmpeg"]
fn a_gapless_m4a_keeps_its_length_and_its_start() {
    let folder = with_master("itunes-gapless.m4a");
    let onset = |audio: &[f32]| audio.iter().position(|sample| sample.abs() > 0.005).unwrap();
    for output in ["out.m4a", "out.mov", "out.mp3", "itunes-gapless.m4a"] {
        let run = folder.run_with_ffmpeg(&format!("normalize itunes-gapless.m4a -o {output} --force")).exits(0);
        assert!(!run.out.contains("delay"), "{}", run.out);
        assert_eq!(folder.audio(output)[0].len(), 96_000, "{output}");
        assert!(onset(&folder.decoded_by_ffmpeg(output, 2)[0]) < 48, "{output}");
    }
}

#[test]
#[ignore = "needs ffmpeg"]
fn picture_that_was_trimmed_off_stays_hidden_or_draws_a_warning() {
    let folder = Folder::new();
    folder.add_marked("sound.wav", 48_000, 0x3, 1.2);
    folder.ffmpeg(&format!("{PICTURE} -i sound.wav -c:v mpeg2video -g 30 -c:a alac whole.mp4"));
    folder.ffmpeg("-ss 0.2 -i whole.mp4 -c copy trimmed.mp4");
    let run = folder.run_with_ffmpeg("normalize trimmed.mp4 -o out.mov").exits(0);
    assert!(!run.out.contains("trimmed off"), "{}", run.out);
    assert_near(folder.observe("out.mov", 0).beep, 0.3, 0.001);
    folder
        .run_with_ffmpeg("normalize trimmed.mp4 -o out.mkv")
        .exits(0)
        .says("the 0.200 s of picture that were trimmed off");
    assert_near(folder.observe("out.mkv", 0).beep, 0.5, 0.001);
}

#[test]
#[ignore = "needs ffmpeg"]
fn a_bit_rate_that_the_codec_lacks_is_named() {
    let folder = Folder::new();
    folder.add_marked("in.wav", 48_000, 0x3, 1.0);
    for (options, given) in [("--bitrate 200", 192), ("--bitrate 320 --rate 22050", 160)] {
        let run = folder.run_with_ffmpeg(&format!("normalize in.wav -o out.mp3 --force {options}"));
        run.exits(0).says(&format!("kbit/s here, and was given {given}"));
        assert!(folder.listing("out.mp3").contains(&format!("fltp, {given} kb/s")));
    }
}

#[test]
#[ignore = "needs ffmpeg"]
fn a_wav_of_line_up_tone_in_floats_passes_its_title_on() {
    use super::wav::{Wav, chunk};
    let folder = Folder::new();
    let title = chunk(b"LIST", &[&b"INFO"[..], &chunk(b"INAM", b"Reel 1\0")].concat());
    for level in [-10.0, -18.0] {
        let tone = crate::support::signal::tones(48_000, &[(3.0, level)]);
        folder.write("in.wav", Wav { chunks: vec![title.clone()], ..Wav::default() }.bytes(&tone));
        folder.run_with_ffmpeg("normalize in.wav -o out.mka --force").exits(0);
        assert!(folder.listing("out.mka").contains("Reel 1"));
    }
}

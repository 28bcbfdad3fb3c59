//! `--rate`, `--bits` and `--downmix`, and `-o -`.

use super::wav::{Wav, bext, content};
use super::{BINARY, Folder, Run, number};
use crate::support::signal::{amplified, between, joined, mixed, music, noise, sine, stereo, tones};
use crate::support::{Audio, HZ, assert_near, oracle};
use std::f32::consts::FRAC_1_SQRT_2 as HALF_POWER;
use std::process::Stdio;

/// The mask of L, R, C, LFE, Ls and Rs.
const FIVE_ONE: Option<u32> = Some(0x60f);

fn surround(seconds: f64) -> Audio {
    [300.0, 500.0, 700.0, 60.0, 1100.0, 1300.0].map(|pitch| sine(HZ, pitch, -26.0, seconds)).into()
}

fn largest_difference(a: &Audio, b: &Audio) -> f32 {
    assert_eq!((a.len(), a[0].len()), (b.len(), b[0].len()));
    a.iter().flatten().zip(b.iter().flatten()).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max)
}

fn bits(folder: &Folder, name: &str) -> u8 {
    content(&folder.read(name), b"fmt ")[14]
}

#[test]
fn downmixes_have_the_standard_coefficients_and_are_on_target() {
    let (folder, input, h) = (Folder::new(), surround(1.0), HALF_POWER);
    folder.write("in.wav", Wav { mask: FIVE_ONE, ..Wav::default() }.bytes(&input));
    // BS.775 has the first two, and A/52 the third.
    let matrices: [(&str, &[[f32; 6]]); 3] = [
        ("stereo", &[[1.0, 0.0, h, 0.0, h, 0.0], [0.0, 1.0, h, 0.0, 0.0, h]]),
        ("mono", &[[h, h, 1.0, 0.0, 0.5, 0.5]]),
        ("lt-rt", &[[1.0, 0.0, h, 0.0, -h, -h], [0.0, 1.0, h, 0.0, h, h]]),
    ];
    for (name, matrix) in matrices {
        let file = folder.run(&format!("normalize in.wav -o {name}.wav --downmix {name} --json")).exits(0).file();
        let sum =
            |row: &[f32; 6]| (0..48_000).map(|at| row.iter().zip(&input).map(|(g, it)| g * it[at]).sum()).collect();
        let expected = amplified(&matrix.iter().map(sum).collect(), number(&file["gain_db"]));
        let output = folder.audio(&format!("{name}.wav"));
        assert!(largest_difference(&output, &expected) < 1e-6, "{name}");
        assert_near(oracle::integrated(HZ, &output), -23.0, 0.05);
        assert_eq!((&file["before"]["channels"], &file["converted"]["downmix"]["to"]), (&6.into(), &name.into()));
    }
    folder.run("normalize in.wav -o in.wav --force --downmix stereo").exits(0).says("Converted: 5.1 to stereo");
    assert!(folder.audio("in.wav") == folder.audio("stereo.wav"));
}

#[test]
fn guessed_speakers_are_warned_of_and_never_replace_the_input() {
    let folder = Folder::new();
    folder.add("in.wav", &surround(0.5));
    folder.add("nine.wav", &vec![sine(HZ, 1000.0, -30.0, 0.5); 9]);
    let original = folder.read("in.wav");
    folder.run("normalize in.wav -o out.wav --downmix stereo").exits(0).says("which is a guess").says("--layout");
    folder.run("level in.wav -o in.wav --force --downmix stereo").exits(2).says("speakers are not known");
    folder.run("normalize nine.wav -o x.wav --downmix mono").exits(2).says("speakers are not known");
    assert!(folder.read("in.wav") == original);
    folder.run("level in.wav -o in.wav --force --downmix stereo --layout 5.1-film").exits(0);
}

#[test]
fn a_downmix_that_cancels_does_not_replace_the_mix() {
    let (folder, mut input) = (Folder::new(), tones(HZ, &[(0.5, -23.0)]));
    input[1].iter_mut().for_each(|sample| *sample = -*sample);
    folder.add("in.wav", &input);
    for command in ["normalize", "level"] {
        folder.run(&format!("{command} in.wav -o in.wav --force --downmix mono")).exits(2).says("cancels to silence");
    }
    assert!(folder.audio("in.wav") == input);
}

#[test]
fn data_in_pcm_is_refused_before_it_is_converted() {
    let (folder, mut audio) = (Folder::new(), stereo(noise(1, 24_000, 0.1)));
    for at in (0..24_000).step_by(1536) {
        (audio[0][at], audio[1][at]) = (f32::from(0xf872u16 as i16) / 32_768.0, f32::from(0x4e1fi16) / 32_768.0);
    }
    folder.write("in.wav", Wav::integer(16).bytes(&audio));
    for option in ["--rate 44100", "--downmix mono"] {
        folder.run(&format!("level in.wav -o out.wav {option}")).exits(2).says("SMPTE 337");
    }
}

#[test]
fn the_limiter_comes_after_the_conversion() {
    // Taking the top octave off a square wave raises its peaks.
    let square =
        (0..192_000).map(|at| if at / 48 % 2 == 0 { 0.02 } else { -0.02 } * if at % 48_000 < 960 { 30.0 } else { 1.0 });
    let folder = Folder::new();
    let wav = Wav { hz: 96_000, chunks: vec![bext(96_000 * 3600, None)], ..Wav::integer(24) };
    folder.write("in.wav", wav.bytes(&stereo(square.collect())));
    for command in
        ["normalize --target -20", "normalize --from-tags", "level --target -20", "level --whole --target -20"]
    {
        let options = "in.wav -o out.wav --force --ceiling -6 --rate 44.1k --bits 16 --downmix mono --json";
        let file = folder.run(&format!("{command} {options}")).exits(0).file();
        let output = folder.audio("out.wav");
        assert_eq!((output.len(), output[0].len(), bits(&folder, "out.wav")), (1, 88_200, 16));
        assert!(number(&file["limiting_db"]) > 1.0, "{command}");
        assert_near(oracle::oversampled_peak(&output[0], 16), -6.25, 0.3);
        if command.ends_with("normalize --target -20") {
            assert_near(oracle::integrated(44_100, &output), -20.0, 0.1);
        }
    }
}

#[test]
fn a_lower_depth_is_dithered_and_one_that_the_format_lacks_is_refused() {
    let (folder, input) = (Folder::new(), tones(HZ, &[(1.0, -23.0)]));
    folder.add("in.wav", &input);
    let file = folder.run("normalize in.wav -o 16.wav --bits 16 --json").exits(0).file();
    assert_eq!(file["warnings"].as_array().unwrap().len(), 0);
    let (exact, output) = (amplified(&input, number(&file["gain_db"])), folder.audio("16.wav"));
    let errors = exact[0].iter().zip(&output[0]).filter(|(exact, _)| **exact != 0.0);
    let squares = Vec::from_iter(errors.map(|(a, b)| f64::from((a - b) * 32_768.0).powi(2)));
    // Rounding leaves 1/12 of a step squared, and triangular dither adds 2/12.
    assert_near(squares.iter().sum::<f64>() / squares.len() as f64, 0.25, 0.01);
    for (depth, expected) in [("24", 24), ("32", 32), ("float", 32)] {
        folder.run(&format!("level 16.wav -o out.wav --force --bits {depth}")).exits(0);
        assert_eq!(bits(&folder, "out.wav"), expected);
    }
    for (options, cause) in [
        ("x.flac --bits 32", "FLAC cannot hold 32 bits"),
        ("x.aiff --bits float", "AIFF cannot hold 32-bit floats"),
        ("x.mp3 --bits 16", "MP3 is a lossy codec"),
        ("x.mp3 --rate 96000", "MP3 cannot have 96000 Hz"),
        ("x.opus --rate 44100", "only 48000 Hz"),
        ("x.mxf --rate 96k", "only 48000 Hz"),
        ("x.wav --rate 44.1", "such as 44100"),
        ("new/deep/ --format flac --bits float", "FLAC cannot hold"),
    ] {
        folder.run(&format!("normalize in.wav -o {options}")).exits(2).says(cause);
    }
    assert_eq!(folder.names(), ["16.wav", "in.wav", "out.wav"]);
}

#[test]
fn converted_stems_sum_to_their_mix_and_an_album_keeps_its_balance() {
    let (folder, bed) = (Folder::new(), surround(2.0));
    let mut speech = vec![vec![0.0; 96_000]; 6];
    speech[2] = sine(HZ, 900.0, -20.0, 2.0);
    speech[2][50_000] = 0.9;
    folder.write("mix.wav", Wav { mask: FIVE_ONE, ..Wav::default() }.bytes(&mixed(&bed, &speech)));
    folder.add("bed.wav", &bed);
    folder.add("dx.wav", &speech);
    folder.write("marks.txt", "0 0.5 not dialogue");
    let options =
        "--stems bed.wav,dx.wav --dialogue-stem dx.wav --dialogue-marks marks.txt --curve c.csv --report r.html";
    let run =
        folder.run(&format!("normalize mix.wav -o out.wav --target -14 --rate 44100 --downmix lt-rt {options} --json"));
    assert!(number(&run.exits(0).file()["limiting_db"]) > 1.0);
    let [mix, bed, speech] = ["out.wav", "out.bed.wav", "out.dx.wav"].map(|name| folder.audio(name));
    assert!(largest_difference(&mix, &mixed(&bed, &speech)) < 1e-5 && mix[0].len() == 88_200);
    assert_near(oracle::integrated(44_100, &between(44_100, &mix, 0.5, 2.0)), -14.0, 0.1);

    folder.write("album/a.wav", Wav { hz: 96_000, ..Wav::default() }.bytes(&tones(96_000, &[(1.0, -20.0)])));
    folder.add("album/b.wav", &tones(HZ, &[(1.0, -26.0)]));
    folder.run("normalize album -o cd --album --rate 44100 --bits 16").exits(0);
    let [a, b] = ["cd/a.wav", "cd/b.wav"].map(|name| folder.audio(name));
    assert_near(oracle::integrated(44_100, &a) - oracle::integrated(44_100, &b), 6.0, 0.05);
    assert_near(oracle::integrated(44_100, &joined(&[a, b])), -23.0, 0.1);
}

#[test]
fn a_line_up_tone_keeps_its_level_through_a_downmix() {
    let (folder, mut tone) = (Folder::new(), vec![sine(HZ, 1000.0, -18.0, 6.0); 6]);
    tone[3].fill(0.0);
    let input = joined(&[tone, vec![vec![0.0; 24_000]; 6], surround(1.5)]);
    folder.write("in.wav", Wav { mask: FIVE_ONE, ..Wav::default() }.bytes(&input));
    folder.run("normalize in.wav -o out.wav --skip-lineup --spec ebu-r128 --downmix lt-rt --rate 44100").exits(0);
    let (output, expected) = (folder.audio("out.wav"), tones(44_100, &[(6.0, -18.0)]));
    assert!(largest_difference(&between(44_100, &output, 1.0, 5.0), &between(44_100, &expected, 1.0, 5.0)) < 1e-5);
    assert_near(oracle::integrated(44_100, &between(44_100, &output, 6.1, 8.0)), -23.0, 0.2);
}

#[test]
#[ignore = "needs ffmpeg"]
fn a_rate_that_a_codec_cannot_have_is_changed_ahead_of_the_limiter() {
    let folder = Folder::new();
    for (hz, name, expected) in
        [(96_000, "a.mp3", 48_000), (44_100, "a.opus", 48_000), (176_400, "a.m4a", 96_000), (44_100, "a.mxf", 48_000)]
    {
        folder.write("in.wav", Wav { hz, ..Wav::integer(24) }.bytes(&vec![music(1, hz, 1.5).remove(0)]));
        let run = folder.run_with_ffmpeg(&format!("normalize in.wav -o {name} --target -16 --ceiling -8 --json"));
        let file = run.exits(0).says(&format!("cannot have {hz} Hz, so the output has {expected} Hz")).file();
        assert_eq!(
            (&file["converted"]["sample_rate"]["to"], &file["sample_rate"]),
            (&expected.into(), &expected.into())
        );
        assert_eq!(file["before"]["sample_rate"], hz);
        let output = folder.decoded_by_ffmpeg(name, 1);
        assert_near(oracle::integrated(expected, &output), -16.0, 0.2);
        assert!(oracle::oversampled_peak(&output[0], 16) < -7.95, "{name}");
    }
}

#[test]
fn standard_output_gets_the_verified_file_and_nothing_else() {
    let folder = Folder::new();
    folder.add("in.wav", &tones(HZ, &[(2.0, -30.0)]));
    folder.write("cut.wav", &folder.read("in.wav")[..500_000]);
    for command in ["normalize", "level --whole"] {
        folder.run(&format!("{command} in.wav -o out.wav --force --bits 24")).exits(0);
        let names = folder.names();
        let mut piped = folder.command(BINARY, &format!("{command} - -o - --bits 24 --json"));
        piped.env("TMPDIR", folder.path("")).stdin(std::fs::File::open(folder.path("in.wav")).unwrap());
        let output = piped.output().unwrap();
        assert!(output.status.success() && output.stdout == folder.read("out.wav"), "{command}");
        assert_eq!(serde_json::from_slice::<serde_json::Value>(&output.stderr).unwrap()["files"][0]["path"], "-");
        assert_eq!(folder.names(), names);
    }
    for (inputs, cause) in
        [("cut.wav", "truncated"), ("in.wav cut.wav", "one input"), ("in.wav --stems out.wav", "no stems")]
    {
        assert_eq!(folder.run(&format!("normalize {inputs} -o -")).exits(2).says(cause).out, "");
    }
    let mut command = folder.command(BINARY, "normalize in.wav -o -");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    Run::from(child.wait_with_output().unwrap()).exits(2).says("the pipe was closed");
}

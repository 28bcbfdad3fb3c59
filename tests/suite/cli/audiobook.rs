//! Chapters of an audiobook, by `acx`.

use super::wav::Wav;
use super::{Folder, number};
use crate::support::signal::{amplified, amplitude, burst, frames, noise, sine};
use crate::support::{Audio, assert_near};
use serde_json::json;

const HZ: u32 = 44_100;

/// Uniform noise has an RMS of its amplitude over the root of 3.
fn room(seconds: f64, rms: f64) -> Vec<f32> {
    noise(1, frames(HZ, seconds), (amplitude(rms) * 3f64.sqrt()) as f32)
}

/// Two seconds of tone at this peak level, between room tone at the level `floor`.
fn chapter([head, tail]: [f64; 2], level: f64, floor: f64) -> Audio {
    vec![[room(head, floor), sine(HZ, 200.0, level, 2.0), room(tail, floor)].concat()]
}

fn add(folder: &Folder, name: &str, audio: &Audio) {
    folder.write(name, Wav { hz: HZ, ..Wav::integer(24) }.bytes(audio));
}

fn rms(samples: &[f32]) -> f64 {
    10.0 * (samples.iter().map(|&sample| f64::from(sample).powi(2)).sum::<f64>() / samples.len() as f64).log10()
}

#[test]
fn a_wav_chapter_is_judged_on_its_sound_and_its_encoding_is_advice() {
    let folder = Folder::new();
    add(&folder, "a.wav", &chapter([1.0, 5.0], -11.0, -65.0));
    let file = folder.run("check a.wav --spec acx --json").exits(0).file();
    assert_near(number(&file["rms_dbfs"]), -11.0 - 3.0103 + 10.0 * 0.25f64.log10(), 0.002);
    assert_near(number(&file["noise_floor_dbfs"]), -65.0, 0.1);
    assert_near(number(&file["room_tone_start_s"]), 1.0, 0.011);
    assert_near(number(&file["room_tone_end_s"]), 5.0, 0.011);
    assert_eq!(file["advice"], json!(["this master still has to be encoded as MP3, at a constant 192 kbit/s or more"]));
}

#[test]
fn each_fault_of_a_chapter_is_named_alone() {
    let folder = Folder::new();
    for (ends, level, floor, reason) in [
        ([1.0, 1.0], -14.0, -57.0, "noise floor 3.0 dB too high"),
        // A noisy room is still a room.
        ([1.0, 1.0], -14.0, -38.0, "noise floor 22.0 dB too high"),
        ([1.0, 1.0], -19.5, -65.0, "RMS 2.5 dB too low"),
        ([0.3, 2.0], -14.0, -65.0, "room tone at the start is too short: 0.3 s, not 1.0 to 5.0 s"),
        ([2.0, 0.0], -14.0, -65.0, "room tone at the end is too short: 0.0 s, not 1.0 to 5.0 s"),
        ([1.0, 6.0], -11.0, -65.0, "room tone at the end is too long: 6.0 s, not 1.0 to 5.0 s"),
    ] {
        add(&folder, "a.wav", &chapter(ends, level, floor));
        assert_eq!(folder.run("check a.wav --spec acx --json").exits(1).file()["reasons"], json!([reason]));
    }
    add(&folder, "a.wav", &chapter([1.0, 1.0], -2.0, -65.0));
    folder.run("check a.wav --spec acx").exits(1).says("sample peak 1.0 dB too high");
    let good = chapter([1.2, 1.2], -14.0, -65.0);
    folder.add("a.wav", &good);
    folder.run("check a.wav --spec acx").exits(1).says("FAIL: sample rate is 48000 Hz, not 44100 Hz");
    add(&folder, "a.wav", &good);
    folder.write("short.toml", "extends = 'acx'\nmax_duration_s = 3");
    folder.run("check a.wav --spec short.toml").exits(1).says("length is 4.4 s, over the 3 s allowed");
    add(&folder, "a.wav", &chapter([1.0, 1.0], -14.0, f64::NEG_INFINITY));
    folder.run("check a.wav --spec acx").exits(0).says("the start is digital silence").says("the end is digital");
    add(&folder, "a.wav", &vec![vec![0.0; HZ as usize]]);
    folder.run("check a.wav --spec acx").exits(1).says("no RMS to judge");
}

#[test]
fn a_book_may_not_mix_mono_and_stereo() {
    let (folder, mono) = (Folder::new(), chapter([1.0, 1.0], -14.0, -65.0));
    add(&folder, "book/1.wav", &vec![mono[0].clone(); 2]);
    folder.run("check book --spec acx").exits(0);
    ["book/2.wav", "book/3.wav"].iter().for_each(|name| add(&folder, name, &mono));
    let files = folder.run("check book --spec acx --json").exits(1).files();
    let mixed = "the files mix stereo and mono: this one is stereo, and 2 of 3 are mono";
    assert_eq!(
        Vec::from_iter(files.iter().map(|file| file["reasons"].clone())),
        [json!([mixed]), json!([]), json!([])]
    );
    folder.run("check book/2.wav book/3.wav --spec acx").exits(0);
    folder.run("check book --spec youtube").exits(0);
}

#[test]
fn the_gain_lands_rms_peak_and_noise_floor_within_the_limits() {
    let folder = Folder::new();
    let mut popped = chapter([1.0, 1.0], -36.0, -90.0);
    // A plosive holds much of the RMS and little of the loudness, and the limiter takes it.
    let pop = burst(30.0 / f64::from(HZ), amplitude(-12.0), 0.0, 3000, 1000);
    popped[0][2 * HZ as usize..].iter_mut().zip(pop).for_each(|(sample, pop)| *sample += pop);
    let noisy = chapter([1.0, 1.0], -12.5, -58.0);
    for audio in [amplified(&chapter([1.0, 1.0], -14.0, -70.0), 12.0), popped, noisy] {
        add(&folder, "a.wav", &audio);
        folder.run("normalize a.wav -o b.wav --force --spec acx").exits(0);
        let written = folder.audio("b.wav").remove(0);
        assert!((-23.0..-18.0).contains(&rms(&written)) && rms(&written[..HZ as usize / 2]) < -60.0);
        assert!(written.iter().all(|sample| f64::from(sample.abs()) <= amplitude(-3.0)));
    }
    add(&folder, "a.wav", &chapter([0.2, 1.0], -20.0, -75.0));
    folder.run("normalize a.wav -o b.wav --force --spec acx").exits(1).says("room tone at start is 0.2 s");
}

#[test]
#[ignore = "needs ffmpeg"]
fn a_lossy_chapter_has_to_be_mp3_at_a_constant_192_kbit_s_or_more() {
    let folder = Folder::new();
    add(&folder, "a.wav", &chapter([1.5, 1.5], -13.0, -65.0));
    for (options, reason) in [
        ("-b:a 192k b.mp3", ""),
        ("-b:a 320k -write_xing 0 b.mp3", ""),
        ("-b:a 128k b.mp3", "FAIL: bit rate is 128 kbit/s, not 192 or more"),
        ("-b:a 256k -abr 1 b.mp3", "FAIL: bit rate is variable"),
        ("-q:a 0 b.mp3", "FAIL: bit rate is variable"),
        ("-b:a 192k b.mp2", "FAIL: it is not an MP3 file"),
        ("-b:a 192k b.m4a", "it is not an MP3 file"),
    ] {
        folder.ffmpeg(&format!("-i a.wav {options}"));
        let run = folder.run_with_ffmpeg(&format!("check {} --spec acx", options.rsplit(' ').next().unwrap()));
        assert!(!run.exits((!reason.is_empty()).into()).says(reason).out.contains("Advice"), "{options}");
    }
    // The file that is read back is held to the bit rate too.
    folder.run_with_ffmpeg("normalize a.wav -o low.mp3 --spec acx --bitrate 128").exits(1).says("128 kbit/s");
    folder.run_with_ffmpeg("normalize a.wav -o good.mp3 --spec acx --bitrate 192").exits(0);
    assert!((-23.0..-18.0).contains(&rms(&folder.decoded_by_ffmpeg("good.mp3", 1)[0])));
}

#[test]
#[ignore = "needs ffmpeg"]
fn one_step_makes_a_book_that_acx_takes() {
    let folder = Folder::new();
    for (name, hz, level) in [("1.wav", 48_000, -24.0), ("2.wav", 44_100, -6.0), ("3.wav", 96_000, -14.0)] {
        let quiet = noise(1, frames(hz, 1.5), amplitude(level - 60.0) as f32);
        let speech = burst(200.0 / f64::from(hz), amplitude(level), 0.0, frames(hz, 3.0), frames(hz, 0.05));
        folder.write(
            format!("book/{name}"),
            Wav { hz, ..Wav::integer(24) }.bytes(&vec![[&quiet[..], &speech, &quiet].concat()]),
        );
    }
    folder.run_with_ffmpeg("normalize book/ -o acx/ --spec acx --format mp3").exits(0);
    folder.run("check acx --spec acx").exits(0);
    for name in ["acx/1.mp3", "acx/2.mp3", "acx/3.mp3"] {
        let listing = folder.listing(name);
        assert!(listing.contains("Audio: mp3") && listing.contains("44100 Hz, mono, fltp, 192 kb/s"), "{listing}");
        let samples = folder.decoded_by_ffmpeg(name, 1).remove(0);
        assert_eq!(samples.len(), frames(HZ, 6.0));
        assert!((-23.0..=-18.0).contains(&rms(&samples)));
        assert!(samples.iter().all(|sample| f64::from(sample.abs()) <= amplitude(-3.0)));
    }

    let stereo = chapter([1.5, 1.5], -14.0, -75.0).remove(0);
    add(&folder, "book/4.wav", &vec![stereo; 2]);
    let command = "normalize book/ -o acx/ --spec acx --format mp3 --force";
    folder.run_with_ffmpeg(command).exits(1).says("the files mix stereo and mono").says("--downmix mono");
    folder.run_with_ffmpeg(&format!("{command} --downmix mono")).exits(0);
    folder.run("check acx --spec acx").exits(0);
}

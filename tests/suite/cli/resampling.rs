//! The resampler behind `--rate`, against arithmetic.

use super::Folder;
use super::wav::{Wav, content};
use crate::support::Audio;
use std::f64::consts::TAU;

/// Less than a gating block, so `normalize` applies no gain and the output is the resampler's own.
const SECONDS: f64 = 0.16;

/// A Gaussian envelope of this width is under -190 dB at the file's ends, and 100 Hz from its tone.
const WIDTH_SECONDS: f64 = 0.012;

/// A burst of tone in the middle of the file, as it would be sampled at `hz`.
fn burst(frequency: f64, hz: u32, frames: usize) -> impl Iterator<Item = f64> + Clone {
    (0..frames).map(move |frame| {
        let time = frame as f64 / f64::from(hz) - SECONDS / 2.0;
        0.5 * (-0.5 * (time / WIDTH_SECONDS).powi(2)).exp() * (TAU * frequency * time).cos()
    })
}

fn decibels(power_ratio: f64) -> f64 {
    10.0 * power_ratio.log10()
}

fn resampled(folder: &Folder, audio: &Audio, from: u32, to: u32) -> Audio {
    folder.write("in.wav", Wav { hz: from, ..Wav::default() }.bytes(audio));
    folder.run(&format!("normalize in.wav -o out.wav --force --rate {to}")).exits(1).says("no gain was applied");
    assert_eq!(content(&folder.read("out.wav"), b"fmt ")[4..8], to.to_le_bytes());
    folder.audio("out.wav")
}

/// Holds one pair of rates to the promise, and gives its worst ripple and its worst unwanted signal, in dB.
fn measure(from: u32, to: u32) -> [f64; 2] {
    let (top, frames) = (f64::from(from.min(to)) / 2.0, (SECONDS * f64::from(from)) as usize + 1);
    let passed = [200.0, 0.3 * top, 0.7 * top, 20_000.0 / 22_050.0 * top];
    // Going down, these would alias. Going up, they lie at the band's edge and have the nearest images.
    let beyond = if to < from { [top + 100.0, f64::from(from) / 2.0 - 100.0] } else { [top - 100.0, 0.97 * top] };
    let beyond = beyond.into_iter().filter(|_| from.abs_diff(to) >= 400);
    let tones = Vec::from_iter(passed.into_iter().chain(beyond));
    let mut input: Audio = tones.iter().map(|&tone| burst(tone, from, frames).map(|it| it as f32).collect()).collect();
    input.push((0..frames).map(|frame| if frame == frames / 3 { 0.5 } else { 0.0 }).collect());
    let output = resampled(&Folder::new(), &input, from, to);
    let length = (frames as f64 * f64::from(to) / f64::from(from)).round() as usize;
    assert_eq!(output[0].len(), length, "{from} to {to}");

    let (mut ripple, mut unwanted) = (0f64, f64::NEG_INFINITY);
    let full_energy: f64 = burst(passed[1], to, length).map(|it| it * it).sum();
    for (&tone, channel) in tones.iter().zip(&output) {
        let samples = channel.iter().map(|&it| f64::from(it));
        let gain_at =
            |tone| burst(tone, to, length).zip(samples.clone()).map(|(a, b)| a * b).sum::<f64>() / full_energy;
        let rest = if passed.contains(&tone) {
            // What is left beside the tone at its own time holds every alias, image and error of delay.
            let gain = gain_at(tone);
            ripple = ripple.max(decibels(gain * gain).abs());
            burst(tone, to, length).zip(samples).map(|(a, b)| (b - gain * a).powi(2)).sum::<f64>() / full_energy
        } else if to < from {
            samples.map(|it| it * it).sum::<f64>() / full_energy
        } else {
            gain_at(f64::from(from) - tone).powi(2)
        };
        unwanted = unwanted.max(decibels(rest));
    }
    assert!(ripple < 0.01 && unwanted < -120.0, "{from} to {to}: ripple {ripple} dB, unwanted {unwanted} dB");

    let click = &output[tones.len()];
    let peak = (0..length).max_by(|&a, &b| click[a].total_cmp(&click[b])).unwrap();
    let late_frames = peak as f64 - (frames / 3) as f64 * f64::from(to) / f64::from(from);
    assert!(late_frames.abs() <= 0.5 + 1e-9, "{from} to {to}: the click is {late_frames} frames late");
    [ripple, unwanted]
}

fn measure_all(pairs: impl Iterator<Item = (u32, u32)>) {
    let worst = |a: [f64; 2], b: [f64; 2]| [a[0].max(b[0]), a[1].max(b[1])];
    let [ripple, unwanted] = pairs.map(|(from, to)| measure(from, to)).reduce(worst).unwrap();
    println!("ripple {ripple:.7} dB, aliases and images {unwanted:.1} dB");
}

#[test]
fn every_pair_of_studio_rates_is_flat_clean_and_in_time() {
    const RATES: [u32; 6] = [44_100, 48_000, 88_200, 96_000, 176_400, 192_000];
    measure_all(RATES.into_iter().flat_map(|from| RATES.map(|to| (from, to))).filter(|(from, to)| from != to));
}

#[test]
fn odd_rates_are_as_good() {
    let odd = [8_000, 22_050, 32_000, 47_952, 48_048, 44_101].into_iter();
    measure_all(odd.flat_map(|hz| [(hz, 48_000), (48_000, hz)]).chain([(44_101, 44_100), (192_000, 8_000)]));
}

#[test]
fn the_length_is_exact_for_next_to_nothing_and_a_nan_spoils_nothing() {
    let folder = Folder::new();
    for (frames, expected) in [(1, 1), (2, 2), (160, 147), (1_000, 919)] {
        let mut input = vec![vec![0.25; frames]];
        input[0][frames / 2] = f32::NAN;
        let output = resampled(&folder, &input, 48_000, 44_100);
        assert_eq!(output[0].len(), expected);
        assert!(output[0].iter().all(|sample| sample.is_finite()));
    }
}

//! The true-peak limiter.

use super::render;
use crate::support::signal::{between, burst, frames, joined, music, noise, sine, stereo};
use crate::support::{Audio, HZ, assert_near, cases, measure, oracle, rate};
use evenkeel::gain::{Controls, GainStage, LimiterStyle, Mode};
use evenkeel::layout::Layout;
use evenkeel::units::Db;
use fastrand::Rng;
use proptest::prelude::*;

const STYLES: [LimiterStyle; 2] = [LimiterStyle::TwoStage, LimiterStyle::Classic];

fn limited(hz: u32, input: &Audio, gain: f64) -> Audio {
    limited_in(LimiterStyle::TwoStage, hz, input, gain)
}

pub fn limited_in(style: LimiterStyle, hz: u32, input: &Audio, gain: f64) -> Audio {
    render(hz, Mode::Fixed, input, &[], |controls| (controls.gain, controls.limiter) = (Db(gain), style))
}

/// Short stretches of the worst that there is, at levels from far under to absurdly over.
pub fn hostile(random: &mut Rng, len: usize) -> Vec<f32> {
    let mut samples = Vec::new();
    while samples.len() < len {
        let level = 10f32.powf(if random.u8(..8) == 0 { random.f32() * 38.0 } else { random.f32() * 3.0 - 1.5 });
        let kind = random.u8(..7);
        samples.extend((0..random.usize(1..900)).map(|n| match kind {
            0 => level * (random.f32() - 0.5),
            1 => level.copysign(random.f32() - 0.5),
            2 => level * [1.0, -1.0][n % 2],
            3 => level * [1.0, 1.0, -1.0, -1.0][n % 4],
            4 if n == 0 => [f32::NAN, f32::INFINITY, level][random.usize(..3)],
            5 => level,
            _ => 0.0,
        }));
    }
    samples.truncate(len);
    samples
}

proptest! {
    #![proptest_config(cases(400))]

    #[test]
    fn nothing_passes_the_ceiling_by_our_meter(seed: u64, hz in prop::sample::select(vec![8_000, 44_100, 48_000, 192_000]), ceiling in -20.0..0.0) {
        let mut random = Rng::with_seed(seed);
        let (mut stage, mut controls) = (GainStage::new(rate(hz), Layout::STEREO, Mode::Fixed), Controls::default());
        let mut audio = vec![hostile(&mut random, 20_000), hostile(&mut random, 20_000)];
        audio.iter_mut().for_each(|channel| channel.resize(24_000, 0.0));
        for start in (0..24_000).step_by(200) {
            (controls.gain, controls.ceiling) = (Db(60.0 * random.f64() - 30.0), Some(Db(ceiling - f64::from(random.u8(..4) / 3) * 10.0 * random.f64())));
            if start == 0 || random.u8(..40) == 0 {
                controls.limiter = STYLES[random.usize(..2)];
            }
            stage.set_controls(controls);
            stage.process(&mut audio, start..start + 200);
        }
        prop_assert!(audio.iter().flatten().all(|sample| sample.is_finite()));
        let peak = measure(hz, &audio).true_peak;
        prop_assert!(peak <= ceiling, "{peak} over {ceiling}");
    }
}

#[test]
fn content_up_to_20_khz_stays_under_the_ceiling_by_a_16x_oversampler() {
    let mut random = Rng::with_seed(2);
    let mut worst = f64::MIN;
    for (case, hz) in (0..120).zip([48_000, 44_100].into_iter().cycle()) {
        let top = 19_800.0 / f64::from(hz);
        let samples = match case % 6 {
            0 | 1 => oracle::band_limited(&noise(case, 12_000, 1.0), top),
            2 | 3 => oracle::band_limited(
                &Vec::from_iter(noise(case, 12_000, 1.0).iter().map(|sample| sample.powi(31))),
                top,
            ),
            _ => burst(top * random.f64().sqrt(), 1.0, 360.0 * random.f64(), 3000, 500),
        };
        let padded = vec![[vec![0.0; 500], samples, vec![0.0; 500]].concat()];
        let gain = 24.0 * random.f64();
        for style in STYLES {
            worst = worst.max(oracle::oversampled_peak(&limited_in(style, hz, &padded, gain)[0], 16) + 1.0);
        }
    }
    println!("highest peak, from the ceiling: {worst:+.3} dB");
    assert!((-0.1..=0.0025).contains(&worst));
}

#[test]
fn clipped_white_noise_is_limited_by_our_meter() {
    let clipped = vec![noise(5, 10 * HZ as usize, 4.0).iter().map(|sample| sample.clamp(-1.0, 1.0)).collect()];
    let output = limited(HZ, &clipped, 0.0);
    let excess = oracle::oversampled_peak(&output[0], 16) + 1.0;
    println!("clipped white noise, by ideal reconstruction: {excess:+.2} dB");
    assert!(measure(HZ, &output).true_peak <= -1.0 && excess < 2.15);
}

#[test]
fn a_low_tone_limited_by_6_db_is_not_distorted() {
    let [two_stage, classic] = STYLES;
    for (style, tone, most) in [
        (two_stage, 20, -147.5),
        (two_stage, 37, -107.0),
        (two_stage, 50, -147.5),
        (classic, 20, -147.5),
        (classic, 37, -136.0),
        (classic, 50, -147.5),
    ] {
        let output = limited_in(style, HZ, &vec![sine(HZ, tone as f64, -1.0, 3.0)], 6.0);
        let bins = oracle::spectrum(&between(HZ, &output, 1.0, 2.0)[0], HZ as usize);
        let others: f64 = bins.iter().enumerate().filter(|(hz, _)| *hz != tone).map(|(_, bin)| bin.norm_sqr()).sum();
        let distortion = 10.0 * (others / bins[tone].norm_sqr()).log10();
        println!("{style:?} at {tone} Hz, distortion and noise: {distortion:.1} dB");
        assert!(distortion < most && measure(HZ, &output).true_peak > -1.05);
        let crest = between(HZ, &output, 1.0, 2.0)[0].iter().copied().fold(0.0, f32::max);
        assert_near(Db::from_amplitude(crest.into()).0, if style == classic { -1.014 } else { -1.026 }, 0.0005);
    }
}

/// The gain in dB on a steady offset, around a click 6 dB over the ceiling at 1 s.
fn gain_around_a_click(style: LimiterStyle) -> impl Fn(f64) -> f64 {
    let mut input = vec![vec![0.0; frames(HZ, 2.0)], vec![0.01; frames(HZ, 2.0)]];
    input[0][frames(HZ, 1.0)] = Db(5.0).amplitude() as f32;
    let output = limited_in(style, HZ, &input, 0.0);
    move |seconds| Db::from_amplitude(f64::from(output[1][frames(HZ, 1.0 + seconds)]) / 0.01).0
}

#[test]
fn the_classic_style_holds_for_25_ms_and_releases_over_60() {
    let gain = gain_around_a_click(LimiterStyle::Classic);
    [0.0, 0.025].into_iter().for_each(|seconds| assert_near(gain(seconds), -6.014, 0.001));
    assert_near(gain(0.16) / gain(0.1), (-1f64).exp(), 0.001);
}

#[test]
fn the_two_stages_let_go_of_a_passing_peak_at_once() {
    let gain = gain_around_a_click(LimiterStyle::TwoStage);
    assert!(gain(-0.014).abs() < 1e-5 && gain(0.0) < -6.0 && gain(0.025) > -2.0 && gain(0.1) > -0.1);
}

#[test]
fn a_change_of_style_leaves_no_gap_and_no_click() {
    let (mut stage, mut controls) = (GainStage::new(rate(HZ), Layout::MONO, Mode::Fixed), Controls::default());
    let input = sine(HZ, 100.0, -6.0, 1.0);
    let mut audio = [input.clone()];
    for (step, start) in (0..input.len()).step_by(1000).enumerate() {
        controls.limiter = STYLES[step % 7 % 2];
        stage.set_controls(controls);
        stage.process(&mut audio, start..start + 1000);
    }
    assert!(audio[0][stage.latency()..].iter().zip(input).all(|(output, input)| (output - input).abs() < 1e-6));
}

#[test]
fn it_is_linked_and_changes_nothing_away_from_a_peak() {
    let quiet = music(1, HZ, 2.0);
    let peak = vec![burst(0.02, 2.0, 0.0, 2000, 500), burst(0.02, 0.5, 0.0, 2000, 500)];
    let input = joined(&[quiet.clone(), peak, quiet, stereo(sine(HZ, 997.0, -1.1, 1.0))]);
    let output = limited(HZ, &input, 0.0);
    assert_eq!(between(HZ, &output, 0.0, 1.98), between(HZ, &input, 0.0, 1.98));
    assert_eq!(between(HZ, &output, 3.0, 4.9), between(HZ, &input, 3.0, 4.9));
    assert!((frames(HZ, 2.0)..frames(HZ, 2.0) + 2000).all(|n| output[0][n] == 4.0 * output[1][n]));
    assert_eq!(render(HZ, Mode::Fixed, &input, &[], |controls| controls.ceiling = None), input);
}

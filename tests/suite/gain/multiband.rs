//! The multiband compressor, against arithmetic.

use crate::support::signal::{amplified, amplitude, joined, music, sine, stereo};
use crate::support::{Audio, HZ, assert_near, layout_for};
use evenkeel::gain::{Controls, GainStage, Mode, Multiband, Render};
use evenkeel::units::{Db, SampleRate};

/// A frequency in the middle of each band, and that band's resting level in docs/reference/transmission.md.
const MIDDLES: [(f64, f64); 5] = [(60.0, -24.0), (270.0, -23.0), (1000.0, -25.0), (3400.0, -33.0), (14_000.0, -42.0)];

fn stage(audio: &Audio, change: impl FnOnce(&mut Multiband)) -> GainStage {
    let mut stage = GainStage::new(SampleRate::new(HZ).unwrap(), layout_for(audio), Mode::Fixed);
    let (mut controls, mut multiband) = (Controls::default(), Multiband::default());
    change(&mut multiband);
    (controls.multiband, controls.ceiling) = (Some(multiband), None);
    stage.set_controls(controls);
    stage
}

fn compressed(audio: &Audio, change: impl FnOnce(&mut Multiband)) -> Audio {
    let (mut render, mut head, mut tail) =
        (Render::new(stage(audio, change), Vec::new()), audio.clone(), audio.clone());
    render.process(&mut head);
    render.finish(&mut tail);
    joined(&[head, tail])
}

/// A tone in each band, this many dB over its resting level.
fn chord(overs: [f64; 5], seconds: f64) -> Audio {
    let tones = Vec::from_iter(MIDDLES.iter().zip(overs).map(|(&(hz, rest), over)| sine(HZ, hz, rest + over, seconds)));
    stereo((0..tones[0].len()).map(|at| tones.iter().map(|tone| tone[at]).sum()).collect())
}

/// The level of one frequency in the last second.
fn level(samples: &[f32], hz: f64) -> f64 {
    let turn = |at: usize| std::f64::consts::TAU * hz * at as f64 / f64::from(HZ);
    let last = samples[samples.len() - HZ as usize..].iter().map(|&it| f64::from(it)).enumerate();
    let (re, im) = last.fold((0.0, 0.0), |(re, im), (at, it)| (re + it * turn(at).cos(), im + it * turn(at).sin()));
    20.0 * (2.0 * f64::hypot(re, im) / f64::from(HZ)).log10()
}

#[test]
fn with_no_change_of_gain_the_bands_sum_to_the_input() {
    let input = [music(1, HZ, 2.0), music(2, HZ, 2.0), music(3, HZ, 2.0)].concat();
    let output = compressed(&input, |it| it.ratio = 1.0);
    let residue = input.concat().iter().zip(output.concat()).fold(0f32, |most, (a, b)| most.max((a - b).abs()));
    assert_eq!(residue, 0.0);
}

#[test]
fn each_band_follows_its_own_level_by_the_ratio_and_boosts_no_more_than_allowed() {
    for (overs, ratio, boost) in [
        ([0.0; 5], 2.0, 6.0),
        ([10.0; 5], 2.0, 6.0),
        ([12.0; 5], 4.0, 6.0),
        ([-16.0; 5], 2.0, 6.0),
        ([-16.0; 5], 2.0, 2.0),
        ([8.0, 0.0, 0.0, 0.0, -6.0], 2.0, 6.0),
        ([0.0, 0.0, 6.0, 0.0, 0.0], 2.0, 6.0),
    ] {
        let output = compressed(&chord(overs, 4.0), |it| (it.ratio, it.max_boost) = (ratio, Db(boost)));
        // The share of a tone's power under each crossover, by a Butterworth filter of the fourth order.
        let under = |hz: f64, edge: usize| {
            let warp = |hz: f64| (std::f64::consts::PI * hz / f64::from(HZ)).tan();
            1.0 / (1.0 + (warp(hz) / warp([0.0, 150.0, 500.0, 2000.0, 6000.0, 24_000.0][edge])).powi(8))
        };
        let gain = |band: usize| {
            let part = |((hz, rest), over): ((f64, f64), f64)| {
                amplitude(2.0 * (rest + over)) * (1.0 - under(hz, band)) * under(hz, band + 1)
            };
            let over = 10.0 * MIDDLES.into_iter().zip(overs).map(part).sum::<f64>().log10() - MIDDLES[band].1;
            f64::min(-over * (1.0 - 1.0 / ratio), boost)
        };
        for (band, ((hz, rest), over)) in MIDDLES.into_iter().zip(overs).enumerate() {
            // The ripple of a low tone's power counts as level.
            assert_near(level(&output[0], hz) - rest - over, gain(band), 0.4);
        }
    }
}

#[test]
fn the_gain_moves_by_its_attack_and_release_and_freezes_on_quiet() {
    let tone = |over: f64, seconds| stereo(sine(HZ, 1000.0, -25.0 + over, seconds));
    let mut stage = stage(&tone(0.0, 0.1), |it| (it.attack_seconds, it.release_seconds) = (0.2, 0.6));
    let mut gain_after = |mut audio: Audio| {
        let frames = audio[0].len();
        stage.process(&mut audio, 0..frames);
        stage.take_activity().bands[2].0
    };
    assert_near(gain_after(tone(0.0, 3.0)), 0.0, 0.05);
    assert_near(gain_after(tone(6.0, 0.2)), -3.0 * (1.0 - (-1f64).exp()), 0.1);
    assert_near(gain_after(tone(6.0, 3.0)), -3.0, 0.05);
    assert_near(gain_after(tone(0.0, 0.6)), -3.0 * (-1f64).exp(), 0.1);
    // The target is -23, and this is -43.5 LUFS and then -42.5.
    let frozen = gain_after(tone(-18.5, 0.2));
    assert!(frozen < 0.0 && gain_after(joined(&[tone(-18.5, 3.0), amplified(&tone(0.0, 3.0), -200.0)])) == frozen);
    assert_near(gain_after(tone(-17.5, 5.0)), 6.0, 0.05);
}

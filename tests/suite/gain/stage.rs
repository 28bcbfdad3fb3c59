//! Gain, latency, bypass and range control.

use super::render;
use crate::support::signal::{amplified, between, music, tones};
use crate::support::{HZ, assert_near, cases, measure, rate};
use evenkeel::gain::{Compression, Controls, GainStage, LookAhead, Mode};
use evenkeel::layout::Layout;
use evenkeel::units::{Db, Lufs};
use proptest::prelude::*;

#[test]
fn the_latency_at_48_khz_is_that_of_the_manual() {
    let modes = [Mode::Meter, Mode::Fixed, Mode::Live(LookAhead::from_seconds(0.0))];
    assert_eq!(modes.map(|mode| GainStage::new(rate(48_000), Layout::STEREO, mode).latency()), [0, 672, 704]);
}

#[test]
fn the_reported_latency_is_the_true_one() {
    for hz in [8_000, 11_025, 44_100, 192_000] {
        for mode in [
            Mode::Meter,
            Mode::Fixed,
            Mode::Live(LookAhead::from_seconds(0.0)),
            Mode::Live(LookAhead::from_seconds(0.7)),
        ] {
            for bypass in [false, true] {
                let (mut stage, mut controls) = (GainStage::new(rate(hz), Layout::MONO, mode), Controls::default());
                controls.bypass = bypass;
                stage.set_controls(controls);
                let mut audio = [vec![0.0; hz as usize]];
                audio[0][77] = 0.01;
                stage.process(&mut audio, 0..hz as usize);
                let sounding: Vec<_> = (0..hz as usize).filter(|&n| audio[0][n] != 0.0).collect();
                assert_eq!(sounding, [77 + stage.latency()], "{mode:?} at {hz} Hz");
            }
        }
    }
}

#[test]
fn fixed_gain_is_exact_from_the_first_sample() {
    let input = music(1, HZ, 1.0);
    assert_eq!(render(HZ, Mode::Fixed, &input, &[], |_| {}), input);
    assert_eq!(render(HZ, Mode::Fixed, &input, &[], |controls| controls.gain = Db(-7.5)), amplified(&input, -7.5));
}

#[test]
fn changes_of_gain_and_bypass_do_not_click() {
    let (mut stage, mut controls) = (GainStage::new(rate(HZ), Layout::MONO, Mode::Fixed), Controls::default());
    let mut audio = [vec![0.1; 4 * 9600]];
    for (step, (gain, bypass)) in [(0.0, false), (12.0, false), (12.0, true), (-30.0, false)].into_iter().enumerate() {
        (controls.gain, controls.bypass) = (Db(gain), bypass);
        stage.set_controls(controls);
        stage.process(&mut audio, step * 9600..(step + 1) * 9600);
        assert_near(
            audio[0][(step + 1) * 9600 - 1].into(),
            if bypass { 0.1 } else { 0.1 * Db(gain).amplitude() },
            1e-6,
        );
    }
    // An unsmoothed change would step by 0.3.
    assert!(audio[0][stage.latency()..].windows(2).all(|pair| (pair[1] - pair[0]).abs() < 0.004));
}

#[test]
fn the_range_presets_have_their_static_curves() {
    let settled = |level: f64, compression| {
        let output = render(HZ, Mode::Fixed, &tones(HZ, &[(12.0, level)]), &[], |controls| {
            controls.compression = Some(compression)
        });
        measure(HZ, &between(HZ, &output, 10.0, 12.0)).integrated
    };
    for (input, output) in [(-20.0, -20.0), (-12.0, -12.0), (-6.0, -9.0), (0.0, -6.0)] {
        assert_near(settled(input, Compression::BS_2054), output, 0.1);
    }
    for (input, output) in [(-60.0, -51.0), (-38.0, -33.0), (-23.0, -23.0), (-8.0, -13.0)] {
        assert_near(settled(input, Compression::low_level(Lufs(-23.0), 1.5)), output, 0.1);
    }
}

proptest! {
    #![proptest_config(cases(8))]

    #[test]
    fn the_output_does_not_depend_on_block_size(seed: u32, block in 1..3000usize, tenths in 0..=30u8) {
        let mode = Mode::Live(LookAhead::from_seconds(f64::from(tenths) / 10.0));
        let (mut whole, mut controls) = (amplified(&music(seed.into(), 22_050, 10.0), 9.0), Controls::default());
        let (mut pieces, len) = (whole.clone(), whole[0].len());
        (controls.levelling.target, controls.compression) = (Lufs(-8.0), Some(Compression::BS_2054));
        for (audio, block) in [(&mut whole, len), (&mut pieces, block)] {
            let mut stage = GainStage::new(rate(22_050), Layout::STEREO, mode);
            stage.set_controls(controls);
            (0..len).step_by(block).for_each(|start| stage.process(audio, start..len.min(start + block)));
        }
        prop_assert!(whole == pieces);
    }
}

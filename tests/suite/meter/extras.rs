//! Surround checks, classic meters, line-up tone and spectrum.

use crate::support::signal::{SILENT, joined, music, sine, stereo, tones};
use crate::support::{Audio, HZ, analyse, assert_near, layout_for, rate};
use evenkeel::layout::Layout;
use evenkeel::meter::classic::{ClassicMeters, Needles};
use evenkeel::meter::spectrum::{SpectrumAnalyser, band_centre};
use evenkeel::meter::surround::{Downmix, SurroundReadings};
use evenkeel::units::{Db, Peak, Power};

/// 997 Hz sines in phase, at these levels in dBFS.
fn surround(levels: &[f64], downmix: Downmix) -> SurroundReadings {
    let audio: Audio = levels.iter().map(|&level| sine(HZ, 997.0, level, 3.0)).collect();
    analyse(HZ, layout_for(&audio), &audio, |extras| extras.surround = Some(downmix)).surround.unwrap()
}

#[test]
fn the_lfe_arithmetic_matches_the_survey_of_bs_2054() {
    // Table 3, samples 1, 3, 14, 31 and 33: the loudness of 5.0, of the raw LFE, and of 5.1.
    for (main, lfe, all) in [
        (-24.3, -30.0, -18.6),
        (-24.6, -41.7, -23.8),
        (-17.7, -34.1, -16.8),
        (-22.5, -31.5, -19.0),
        (-19.0, -32.8, -17.5),
    ] {
        let readings = surround(&[SILENT, SILENT, main + 3.01, lfe + 3.01, SILENT, SILENT], Downmix::default());
        assert_near(readings.with_lfe.unwrap().0, all, 0.1);
        assert_eq!(readings.warnings().iter().any(|warning| warning.contains("LFE")), all - main > 2.0);
    }
}

#[test]
fn downmixes_follow_their_coefficients() {
    let surrounds_only = [SILENT, SILENT, SILENT, SILENT, -20.0, -20.0];
    for gain in [0.0, -3.0, -6.0] {
        let readings = surround(&surrounds_only, Downmix { centre: Db(-3.0), surround: Db(gain) });
        assert_near(readings.stereo.difference.unwrap().0, gain - 1.49, 0.02);
        assert_near(readings.stereo.true_peak.unwrap().0, -20.0 + gain, 0.05);
        assert_near(readings.mono.true_peak.unwrap().0, -20.0 + gain + 3.01, 0.05);
        assert_eq!(readings.warnings().is_empty(), gain == 0.0);
    }
    let hot = surround(&[-4.0, -4.0, -4.0, SILENT, -4.0, -4.0], Downmix::default());
    assert_near(hot.stereo.true_peak.unwrap().0, -4.0 + 20.0 * (1.0 + 2.0 * 10f64.powf(-0.15)).log10(), 0.05);
    assert!(hot.warnings()[0].contains("overloads"));
    assert_near(hot.contributions[4].percent, 100.0 * 1.41 / 5.82, 0.01);
    assert_near(hot.contributions[0].loudness.unwrap().0, -7.01, 0.02);
}

fn needles(parts: &[(f64, f64)], frequency: f64) -> Needles {
    let mut meters = ClassicMeters::new(rate(HZ), 1);
    parts.iter().for_each(|&(seconds, level)| meters.push(&[sine(HZ, frequency, level, seconds)]));
    meters.needles()[0]
}

fn level(peak: Peak) -> f64 {
    peak.level().unwrap().0
}

#[test]
fn the_vu_meter_reaches_99_percent_in_300_ms() {
    assert_near(level(needles(&[(3.0, -18.0)], 997.0).vu), -18.0, 0.02);
    assert_near(needles(&[(0.3, 0.0)], 997.0).vu.0.into(), 0.99, 0.002);
    assert!(needles(&[(0.29, 0.0)], 997.0).vu.0 < 0.99);
    assert!((1.01..=1.015).contains(&needles(&[(3.0, 0.0)], 997.0).max_vu.0));
}

#[test]
fn the_ppm_reads_bursts_low_and_falls_20_db_in_2_s() {
    assert_near(level(needles(&[(2.0, -9.0)], 997.0).max_ppm), -9.0, 0.05);
    for (seconds, expected) in [(0.1, 0.0), (0.01, -2.0), (0.005, -4.0)] {
        assert_near(level(needles(&[(seconds, 0.0), (0.1, SILENT)], 4987.0).max_ppm), expected, 0.5);
    }
    assert_near(level(needles(&[(1.0, 0.0), (2.0, SILENT)], 997.0).ppm), -20.0, 0.1);
}

#[test]
fn a_line_up_tone_is_recognised_only_ahead_of_a_programme() {
    let lineup = |parts: &[Audio]| analyse(HZ, Layout::STEREO, &joined(parts), |_| {}).lineup;
    let (silence, programme) = (tones(HZ, &[(1.234, SILENT)]), music(1, HZ, 3.0));
    for (frequency, level) in [(1000.0, -18.0), (997.0, -20.0)] {
        let tone = stereo(sine(HZ, frequency, level, 5.0));
        for parts in [
            &[silence.clone(), tone.clone(), silence.clone(), programme.clone()][..],
            &[silence.clone(), tone, programme.clone()],
        ] {
            let found = lineup(parts).unwrap();
            assert_near(found.level.0, level, 0.05);
            assert!((6.234..6.25).contains(&found.end), "{found:?}");
        }
    }
    assert_eq!(lineup(&[tones(HZ, &[(5.0, -18.0)])]), None);
    assert_eq!(lineup(&[stereo(sine(HZ, 440.0, -18.0, 5.0)), programme.clone()]), None);
    assert_eq!(lineup(&[programme.clone(), tones(HZ, &[(5.0, -18.0)]), programme]), None);
}

#[test]
fn the_spectrum_puts_a_tones_loudness_in_its_band() {
    let mut analyser = SpectrumAnalyser::new(rate(HZ), &Layout::STEREO);
    analyser.push(&tones(HZ, &[(5.0, -23.0)]));
    let bands = analyser.spectrum().overall;
    assert_near(band_centre(17), 1000.0, 1e-9);
    assert_near(bands[17].loudness().unwrap().0, -23.0, 0.05);
    assert_near(bands.into_iter().sum::<Power>().loudness().unwrap().0, -23.0, 0.05);
}

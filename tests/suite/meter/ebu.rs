//! The test cases of EBU Tech 3341 and 3342.

use crate::support::signal::{SILENT, burst, frames, sine, stereo, tones};
use crate::support::{Audio, Numbers, analyse, assert_near, data, measure, oracle};
use evenkeel::files::{Input, ReadOptions};
use evenkeel::layout::Layout;
use evenkeel::meter::gating::Gate;
use evenkeel::meter::{Measurement, Programme};

const RATES: [u32; 3] = [44_100, 48_000, 96_000];

/// Every window of `cells` cells from the cell `from` on has this loudness.
fn assert_steady(programme: Programme, cells: usize, from: usize, expected: f64) {
    let levels: Vec<_> =
        programme.windows(cells).skip(from - 1).flatten().map(|power| power.loudness().unwrap().0).collect();
    assert!(levels.len() > 50);
    levels.into_iter().for_each(|level| assert_near(level, expected, 0.1));
}

fn stereo_measurement(hz: u32, steps: &[(f64, f64)]) -> Measurement {
    analyse(hz, Layout::STEREO, &tones(hz, steps), |_| {})
}

#[track_caller]
fn assert_true_peak(measured: f64, expected: f64) {
    assert!((expected - 0.4..=expected + 0.2).contains(&measured), "{measured} dBTP, expected {expected}");
}

#[test]
fn tech_3341_cases_1_to_6() {
    for hz in RATES {
        for level in [-23.0, -33.0] {
            let measurement = stereo_measurement(hz, &[(20.0, level)]);
            assert_steady(measurement.programme(), 4, 4, level);
            assert_steady(measurement.programme(), 30, 30, level);
            assert_near(Numbers::from(measurement.readings()).integrated, level, 0.1);
        }
        let gated: [&[_]; 3] = [
            &[(10.0, -36.0), (60.0, -23.0), (10.0, -36.0)],
            &[(10.0, -72.0), (10.0, -36.0), (60.0, -23.0), (10.0, -36.0), (10.0, -72.0)],
            &[(20.0, -26.0), (20.1, -20.0), (20.0, -26.0)],
        ];
        let surround: Audio = [-28.0, -28.0, -24.0, -30.0, -30.0].map(|level| sine(hz, 1000.0, level, 20.0)).into();
        for audio in gated.map(|steps| tones(hz, steps)).into_iter().chain([surround]) {
            assert_near(measure(hz, &audio).integrated, -23.0, 0.1);
        }
    }
}

#[test]
fn tech_3341_cases_9_and_12() {
    for hz in RATES {
        assert_steady(stereo_measurement(hz, &[(1.34, -20.0), (1.66, -30.0)].repeat(5)).programme(), 30, 30, -23.0);
        assert_steady(stereo_measurement(hz, &[(0.18, -20.0), (0.22, -30.0)].repeat(25)).programme(), 4, 10, -23.0);
    }
}

#[test]
fn tech_3341_cases_10_and_13() {
    for (hz, i) in RATES.into_iter().flat_map(|hz| (0..20).map(move |i| (hz, f64::from(i)))) {
        assert_near(
            measure(hz, &tones(hz, &[(0.15 * i, SILENT), (3.0, -23.0), (1.0, SILENT)])).max_short_term,
            -23.0,
            0.1,
        );
        assert_near(
            measure(hz, &tones(hz, &[(0.02 * i, SILENT), (0.4, -23.0), (1.0, SILENT)])).max_momentary,
            -23.0,
            0.1,
        );
    }
}

#[test]
fn tech_3341_cases_11_and_14() {
    for (hz, (window, step)) in RATES.into_iter().flat_map(|hz| [(hz, (3.0, 0.15)), (hz, (0.4, 0.02))]) {
        let row = |i: f64| [(step * i, SILENT), (window, -38.0 + i), (window - step * i, SILENT)];
        let measurement = stereo_measurement(hz, &Vec::from_iter((0..20).map(f64::from).flat_map(row)));
        for i in 0..20 {
            let so_far = Numbers::from(measurement.programme().region(0..(i + 1) * (20.0 * window) as i64).readings());
            assert_near(
                if window == 3.0 { so_far.max_short_term } else { so_far.max_momentary },
                -38.0 + i as f64,
                0.1,
            );
        }
    }
}

#[test]
fn tech_3341_cases_15_to_19() {
    let cases = [
        (4.0, 0.5, 0.0, -6.0),
        (4.0, 0.5, 45.0, -6.0),
        (6.0, 0.5, 60.0, -6.0),
        (8.0, 0.5, 67.5, -6.0),
        (4.0, 1.41, 45.0, 3.0),
    ];
    for (hz, (period, amplitude, degrees, expected)) in RATES.into_iter().flat_map(|hz| cases.map(|case| (hz, case))) {
        let audio = stereo(burst(1.0 / period, amplitude, degrees, frames(hz, 0.5), frames(hz, 0.01)));
        assert_true_peak(measure(hz, &audio).true_peak, expected);
    }
}

#[test]
fn tech_3341_cases_20_to_23() {
    for hz in RATES {
        // At four times the rate: a sixth of the rate, holding one period of a quarter.
        let mut fine = burst(1.0 / 24.0, 0.5, 0.0, 24 * 800, frames(4 * hz, 0.01));
        fine.splice(24 * 400..24 * 400, (0..16).map(|n| (std::f32::consts::TAU * n as f32 / 16.0).sin()));
        let filtered = oracle::resampled(&fine, 0.125, 1);
        for offset in 0..4 {
            let audio = stereo(filtered.iter().skip(offset).step_by(4).map(|&sample| sample as f32).collect());
            assert_true_peak(measure(hz, &audio).true_peak, 0.0);
        }
    }
}

#[test]
fn tech_3342_cases_1_to_4() {
    let cases: [(&[f64], f64); 4] = [
        (&[-20.0, -30.0], 10.0),
        (&[-20.0, -15.0], 5.0),
        (&[-40.0, -20.0], 20.0),
        (&[-50.0, -35.0, -20.0, -35.0, -50.0], 15.0),
    ];
    for (hz, (levels, expected)) in RATES.into_iter().flat_map(|hz| cases.map(|case| (hz, case))) {
        assert_near(
            measure(hz, &tones(hz, &Vec::from_iter(levels.iter().map(|&level| (20.0, level))))).range,
            expected,
            1.0,
        );
    }
}

#[test]
fn the_2010_edition_cases_3_to_5_and_the_ungated_mean() {
    let loudness = |levels: &[f64], gate| {
        let measurement = stereo_measurement(48_000, &Vec::from_iter(levels.iter().map(|&level| (20.0, level))));
        measurement.programme().integrated(gate).unwrap().0
    };
    for levels in [&[-40.0, -23.0, -40.0][..], &[-75.0, -40.0, -23.0, -40.0, -75.0], &[-26.0, -20.0, -26.0]] {
        assert_near(loudness(levels, Gate::R128Of2010), -23.0, 0.1);
    }
    // -35 lies 9.3 LU under the mean of the two: inside today's gate, and outside that of 2010.
    let mean = 10.0 * ((10f64.powf(-2.3) + 10f64.powf(-3.5)) / 2.0).log10();
    assert_near(loudness(&[-23.0, -35.0], Gate::Current), mean, 0.05);
    assert_near(loudness(&[-23.0, -35.0], Gate::R128Of2010), -23.0, 0.05);
    assert_near(loudness(&[-23.0, SILENT], Gate::Ungated), -26.01, 0.02);
}

#[test]
#[ignore = "needs EVENKEEL_TESTDATA"]
fn the_ebu_test_files() {
    let mut checked = 0;
    for path in data("EVENKEEL_TESTDATA").join("ebu").read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let (measurement, condition) =
            Input::new(&path).open(&ReadOptions::default()).unwrap().measure(Default::default()).unwrap();
        let (name, numbers) = (path.file_name().unwrap().to_str().unwrap(), Numbers::from(measurement.readings()));
        println!("{name}: {numbers:?}");
        assert_eq!(condition.damage, None);
        match name.split('-').skip(1).map_while(|number| number.parse().ok()).collect::<Vec<usize>>()[..] {
            [3341, 2] => assert_near(numbers.integrated, -33.0, 0.1),
            [3341, 1..=6] => assert_near(numbers.integrated, -23.0, 0.1),
            [3341, 10, _] => assert_near(numbers.max_short_term, -23.0, 0.1),
            [3341, 12] => assert_steady(measurement.programme(), 4, 10, -23.0),
            [3341, 13, _] => assert_near(numbers.max_momentary, -23.0, 0.05),
            [3341, 15..=18] => assert_true_peak(numbers.true_peak, -6.0),
            [3341, 19] => assert_true_peak(numbers.true_peak, 3.0),
            [3341, 20..=23] => assert_true_peak(numbers.true_peak, 0.0),
            [3342, case @ 1..=4] => assert_near(numbers.range, [10.0, 5.0, 20.0, 15.0][case - 1], 1.0),
            _ => panic!("no expected value for {name}"),
        }
        checked += 1;
    }
    assert!(checked >= 59);
}

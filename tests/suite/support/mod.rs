//! Signals, references and helpers for the tests.

pub mod heap;
pub mod oracle;
pub mod signal;

use evenkeel::layout::Layout;
use evenkeel::meter::{Analyser, Extras, Measurement, Readings};
use evenkeel::units::SampleRate;
use proptest::test_runner::{Config, RngSeed};
use std::ffi::OsStr;
use std::path::PathBuf;
use std::process::Command;

pub type Audio = Vec<Vec<f32>>;

pub const HZ: u32 = 48_000;

#[track_caller]
pub fn assert_near(measured: f64, expected: f64, tolerance: f64) {
    assert!((measured - expected).abs() <= tolerance, "measured {measured}, expected {expected} ±{tolerance}");
}

pub fn rate(hz: u32) -> SampleRate {
    SampleRate::new(hz).unwrap()
}

pub fn layout_for(audio: &Audio) -> Layout {
    Layout::assumed(audio.len(), Default::default()).unwrap()
}

pub fn analyse(hz: u32, layout: Layout, audio: &Audio, choose: impl FnOnce(&mut Extras)) -> Measurement {
    let mut extras = Extras::default();
    choose(&mut extras);
    let mut analyser = Analyser::with_extras(rate(hz), layout, extras);
    analyser.push(audio);
    analyser.finish()
}

/// The standard readings as plain numbers. What has no value is NaN, which is near nothing.
#[derive(Clone, Copy, Debug)]
pub struct Numbers {
    pub integrated: f64,
    pub range: f64,
    pub max_momentary: f64,
    pub max_short_term: f64,
    pub true_peak: f64,
}

impl From<Readings> for Numbers {
    fn from(readings: Readings) -> Numbers {
        Numbers {
            integrated: readings.loudness().map_or(f64::NAN, |value| value.0),
            range: readings.range_width().map_or(f64::NAN, |value| value.0),
            max_momentary: readings.max_momentary.map_or(f64::NAN, |max| max.value.0),
            max_short_term: readings.max_short_term.map_or(f64::NAN, |max| max.value.0),
            true_peak: readings.true_peak_level().map_or(f64::NAN, |value| value.0),
        }
    }
}

impl Numbers {
    pub fn from_json(file: &serde_json::Value) -> Numbers {
        let number = |key: &str| file[key].as_f64().unwrap_or(f64::NAN);
        Numbers {
            integrated: number("integrated_lufs"),
            range: number("loudness_range_lu"),
            max_momentary: number("max_momentary_lufs"),
            max_short_term: number("max_short_term_lufs"),
            true_peak: number("true_peak_dbtp"),
        }
    }

    #[track_caller]
    pub fn assert_near(self, expected: Numbers, tolerance: f64) {
        let list = |n: Numbers| [n.integrated, n.range, n.max_momentary, n.max_short_term, n.true_peak];
        let agree = list(self).into_iter().zip(list(expected)).all(|(a, b)| (a - b).abs() <= tolerance);
        assert!(agree, "measured {self:?}, expected {expected:?} ±{tolerance}");
    }
}

pub fn measure(hz: u32, audio: &Audio) -> Numbers {
    analyse(hz, layout_for(audio), audio, |_| {}).readings().into()
}

/// A seeded property test of this many cases.
pub fn cases(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1770),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Config::default()
    }
}

/// A folder that the environment names.
pub fn data(variable: &str) -> PathBuf {
    std::env::var_os(variable).unwrap_or_else(|| panic!("{variable} is not set")).into()
}

pub fn fixture(name: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

/// Runs the calling test again in a process of its own, with these variables set. True in that process.
pub fn alone(variables: &[(&str, &OsStr)]) -> bool {
    const MARK: &str = "EVENKEEL_TEST_ALONE";
    if std::env::var_os(MARK).is_some() {
        return true;
    }
    let mut test = Command::new(std::env::current_exe().unwrap());
    test.args([std::thread::current().name().unwrap(), "--exact", "--include-ignored", "--nocapture"]);
    let output = test.env(MARK, "1").envs(variables.iter().copied()).output().unwrap();
    let printed = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.success() && printed.contains("1 passed"), "{}\n{printed}", output.status);
    print!("{printed}");
    false
}

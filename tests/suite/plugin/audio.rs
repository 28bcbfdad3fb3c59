//! Audio, automation and latency.

use super::{load, play, readings, started, timeline};
use crate::cli::Folder;
use crate::support::signal::{SILENT, amplified, at_loudness, between, joined, music, sine, stereo, tones};
use crate::support::{Audio, HZ, assert_near, measure, oracle};
use evenkeel::meter::timeline::Side;

#[test]
fn meter_mode_is_the_default_and_passes_every_bit() {
    let mut plugin = started(&[("Gain", "12")], false);
    let mut input = music(1, HZ, 1.0);
    input[0][..4].copy_from_slice(&[f32::NAN, f32::INFINITY, 1e-42, -0.0]);
    let bits = |audio: &Audio| Vec::from_iter(audio.iter().flatten().map(|sample| sample.to_bits()));
    assert!(bits(&plugin.render(&input).unwrap()) == bits(&input));
    assert_eq!(plugin.latency().unwrap(), 0);
}

#[test]
fn the_reported_latency_is_true_with_and_without_bypass() {
    let input = music(1, HZ, 1.0);
    assert!(started(&[("Mode", "Fixed"), ("Gain", "-6 dB")], false).render(&input).unwrap() == amplified(&input, -6.0));
    for look_ahead in ["0", "1.5", "3"] {
        let mut plugin = started(&[("Mode", "Live"), ("Look-ahead", look_ahead), ("Bypass", "On")], false);
        assert!(plugin.render(&input).unwrap() == input);
        assert_near(plugin.latency().unwrap() as f64 / f64::from(HZ), look_ahead.parse().unwrap(), 0.02);
    }
}

#[test]
fn a_change_of_mode_asks_for_one_restart_and_keeps_the_old_delay_until_then() {
    let (mut plugin, input) = (started(&[], false), music(1, HZ, 0.2));
    for (name, text) in
        [("Gain", "3"), ("Look-ahead", "1"), ("Bypass", "On"), ("Limiter", "Off"), ("Range Control", "BS.2054")]
    {
        plugin.set(name, text).unwrap();
    }
    plugin.render(&input).unwrap();
    assert_eq!(plugin.restarts_requested(), 0);
    plugin.set("Mode", "Live").unwrap();
    assert!(plugin.render(&input).unwrap() == input);
    assert_eq!((plugin.restarts_requested(), plugin.latency().unwrap()), (1, 0));
    plugin.activate(HZ.into(), 2, 512, false).unwrap();
    assert!(plugin.latency().unwrap() > 48_000);
}

#[test]
fn automation_lands_inside_a_block() {
    let mut plugin = load(&[("Mode", "Fixed")]);
    plugin.activate(HZ.into(), 2, 65_536, false).unwrap();
    let event = plugin.event("Gain", "-20", 24_000).unwrap();
    plugin.processor().unwrap().events.push(&event);
    let output = plugin.render(&stereo(vec![0.5; 48_000])).unwrap();
    assert_eq!(output[0][23_900], 0.5);
    assert_near(output[0][34_000].into(), 0.05, 1e-6);
}

#[test]
fn live_mode_is_the_command_lines_to_the_bit() {
    let input = joined(&[
        at_loudness(HZ, &music(1, HZ, 12.0), -33.0),
        tones(HZ, &[(0.4, SILENT)]),
        at_loudness(HZ, &music(2, HZ, 12.0), -15.0),
    ]);
    let folder = Folder::new();
    folder.add("in.wav", &input);
    for (profile, flag) in [("Adaptive", "adaptive"), ("Thesis", "thesis"), ("Comfort Zone", "comfort-zone")] {
        folder.run(&format!("level in.wav -o out.wav --force --profile {flag} --target -12.3 --lookahead 2")).exits(0);
        let mut plugin =
            started(&[("Mode", "Live"), ("Profile", profile), ("Target", "-12.3"), ("Look-ahead", "2")], true);
        assert!(plugin.render(&input).unwrap() == folder.audio("out.wav"), "{profile}");
    }
}

#[test]
fn the_new_programme_trigger_acts_where_it_is_automated_and_shows_on_the_timeline() {
    let mut plugin = started(&[("Mode", "Live"), ("Detect", "Off")], false);
    let mut first = tones(HZ, &[(8.0, -30.0)]);
    plugin.processor().unwrap().position = Some(0);
    plugin.processor().unwrap().play(&mut first).unwrap();
    plugin.set("New Programme", "On").unwrap();
    let output = plugin.render(&tones(HZ, &[(8.0, -15.0)])).unwrap();
    assert_near(oracle::integrated(HZ, &between(HZ, &output, 0.02, 1.0)), -23.0, 0.3);
    let records = timeline(&mut plugin).records(Side::Output);
    let marked: Vec<_> = (0..records.len()).filter(|&cell| records[cell].notes.transition).collect();
    assert!(matches!(marked[..], [79..=80]), "{marked:?}");
}

#[test]
fn input_and_output_are_both_metered_in_every_layout() {
    for (channels, order, weights) in [
        (1, "SMPTE", 1.0),
        (3, "Film", 3.0),
        (4, "SMPTE", 4.82),
        (5, "SMPTE", 5.82),
        (6, "Film", 5.82),
        (8, "SMPTE", 7.82),
        (10, "Film", 9.82),
        (12, "SMPTE", 11.82),
    ] {
        let mut plugin = load(&[("Mode", "Fixed"), ("Gain", "-4"), ("Channel Order", order)]);
        plugin.activate(44_100.0, channels, 300, false).unwrap();
        play(&mut plugin, 0, &vec![sine(44_100, 997.0, -20.0, 1.0); channels]);
        let (timeline, expected) = (timeline(&mut plugin), -23.01 + 10.0 * f64::log10(weights));
        assert_near(readings(&timeline, Side::Input).integrated, expected, 0.02);
        assert_near(readings(&timeline, Side::Output).integrated, expected - 4.0, 0.02);
    }
}

#[test]
fn range_control_works_ahead_of_the_limiter() {
    let output =
        started(&[("Mode", "Fixed"), ("Range Control", "BS.2054")], false).render(&tones(HZ, &[(3.0, -2.0)])).unwrap();
    assert_near(measure(HZ, &between(HZ, &output, 1.0, 3.0)).integrated, -7.0, 0.1);
}

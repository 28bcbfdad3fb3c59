//! Conform in the built CLAP and VST3.

use super::daw::{At, Daw, For, in_both, second};
use super::{change_settings, load};
use crate::cli::Folder;
use crate::cli::conform::gain;
use crate::support::heap;
use crate::support::signal::{between, spot};
use crate::support::{Audio, HZ, assert_near, fixture, oracle};
use evenkeel::plugin::link::Correction;
use serde_json::{Value, json};

fn stored(state: &[u8]) -> Option<Correction> {
    evenkeel::plugin::state::decode_correction(
        serde_json::from_slice::<Value>(state).unwrap()["fields"]["conform"].as_str()?,
    )
}

/// A host sends the value with its next block, and restarts the plugin for the latency.
fn switch(daw: &mut dyn Daw, value: &str) {
    daw.set_offline(false);
    daw.set("Conform", value);
    daw.play(At::Stopped, &vec![vec![0.0; 32]; 2]);
    daw.start(true);
}

/// Bounces from 01:00:00, switches Conform on, and bounces again at once.
fn conformed(daw: &mut dyn Daw, input: &Audio) -> Audio {
    daw.start(true);
    daw.export(second(3600.0), input);
    switch(daw, "On");
    daw.export(second(3600.0), input)
}

fn assert_same(a: &Audio, b: &Audio, tolerance: f32) {
    let difference = a.iter().flatten().zip(b.iter().flatten()).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max);
    assert!(difference <= tolerance && a[0].len() == b[0].len(), "{difference}");
}

#[test]
fn it_makes_what_the_command_line_makes_whatever_the_other_parameters_say() {
    let (folder, input) = (Folder::new(), spot(13.0, 10.0));
    folder.add("spot.wav", &input);
    folder.run("normalize spot.wav -o out.wav --spec ebu-r128-s1").exits(0);
    in_both(&[("Gain", "6"), ("Range Control", "BS.2054")], |daw| {
        change_settings(daw, json!({ "spec": "ebu-r128-s1" }));
        assert_same(&conformed(daw, &input), &folder.audio("out.wav"), 1e-4);
        switch(daw, "Off");
        assert!(daw.latency() == 0 && daw.export(second(3600.0), &input) == input);
    });
}

#[test]
fn the_next_bounce_agrees_with_the_prediction_under_the_limiter() {
    let input = spot(13.0, 6.0);
    in_both(&[("Target", "-14"), ("Ceiling", "-6"), ("Limiter Style", "Classic")], |daw| {
        let output = conformed(daw, &input);
        let correction = stored(&daw.save(For::Project)).unwrap();
        assert!(correction.gain.0 > -14.0 - oracle::integrated(HZ, &input) + 0.5, "the limiter is at work");
        assert_near(oracle::integrated(HZ, &output), -14.0, 0.1);
        assert_near(oracle::integrated(HZ, &output), correction.predicted.loudness.unwrap().0, 0.1);
        assert_near(oracle::loudest(HZ, &output, 3000), correction.predicted.max_short_term.unwrap().0, 0.2);
    });
}

#[test]
fn the_curve_follows_the_position_and_is_saved_with_the_project_but_not_with_a_preset() {
    let input = spot(13.0, 10.0);
    in_both(&[], |daw| {
        change_settings(daw, json!({ "spec": "ebu-r128-s1" }));
        let whole = conformed(daw, &input);
        let (project, preset) = (daw.save(For::Project), daw.save(For::Preset));
        assert!(stored(&preset).is_none());
        let mut reopened = load(&[]);
        Daw::load(&mut reopened, &project, For::Project);
        Daw::load(&mut reopened, &preset, For::Preset);
        reopened.start(false);
        assert_eq!(stored(&Daw::save(&mut reopened, For::Project)), stored(&project));
        for (from, to) in [(15.0, 19.0), (2.0, 3.0), (11.0, 14.0)] {
            let part = reopened.export(second(3600.0 + from), &between(HZ, &input, from, to));
            assert_same(&between(HZ, &part, 0.15, to - from), &between(HZ, &whole, from + 0.15, to), 1e-5);
        }
    });
}

#[test]
fn a_new_curve_reaches_the_audio_thread_without_the_heap_or_a_click() {
    let mut plugin = load(&[]);
    change_settings(&mut plugin, json!({ "spec": "ebu-r128-s1" }));
    conformed(&mut plugin, &spot(13.0, 10.0));
    let states = [Daw::save(&mut plugin, For::Project), std::fs::read(fixture("state-v2-conform.json")).unwrap()];
    plugin.start(false);
    let mut output = Vec::new();
    for (state, seconds) in states.iter().cycle().zip([3601, 3615, 3602, 3614]) {
        Daw::load(&mut plugin, state, For::Project);
        let (processor, mut audio) = (plugin.processor().unwrap(), vec![vec![0.1; 4800]; 2]);
        processor.position = Some(seconds * i64::from(HZ));
        assert_eq!(
            heap::calls_during(|| (0..10).for_each(|n| processor.process(&mut audio, n * 480..(n + 1) * 480).unwrap())),
            0
        );
        output.extend(audio.remove(0));
    }
    let step = output[plugin.latency().unwrap()..].windows(2).map(|pair| (pair[1] - pair[0]).abs()).fold(0.0, f32::max);
    // An unsmoothed change would step by 0.03.
    assert!(output[4000] - output[9000] > 0.03 && step < 0.001, "{} to {}, by {step}", output[4000], output[9000]);
}

/// The fixture is of `spot(13.0, 10.0)` from 01:00:00, conformed to `ebu-r128-s1`.
#[test]
fn a_saved_curve_opens_whole_and_a_damaged_one_leaves_the_rest() {
    let (state, input) = (std::fs::read(fixture("state-v2-conform.json")).unwrap(), spot(13.0, 10.0));
    in_both(&[], |daw| {
        daw.load(&state, For::Project);
        daw.start(true);
        let output = daw.export(second(3600.0), &input);
        assert_near(oracle::integrated(HZ, &output), -23.0, 0.05);
        assert_near(oracle::loudest(HZ, &output, 3000), -18.1, 0.1);

        let mut damaged: Value = serde_json::from_slice(&state).unwrap();
        damaged["fields"]["conform"] = "eJw=".into();
        daw.load(damaged.to_string().as_bytes(), For::Project);
        daw.start(true);
        assert_near(gain(&input, &daw.export(At::Frame(3600 * 48_000), &input), 0.0, 30.0), 0.0, 1e-6);
    });
}

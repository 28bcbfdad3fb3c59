//! The monitor and the multiband compressor, in both formats.

use super::daw::{At, For, in_both, second};
use super::{readings, started, timeline};
use crate::cli::Folder;
use crate::support::heap;
use crate::support::signal::{SILENT, amplified, at_loudness, between, music, tones};
use crate::support::{HZ, assert_near, oracle};
use evenkeel::meter::timeline::Side;

const EVERYTHING: [(&str, &str); 5] =
    [("Monitor", "On"), ("Play As", "Portable"), ("DRC", "Speech"), ("Downmix", "Mono"), ("Level Match", "On")];

#[test]
fn the_monitor_touches_neither_the_measurement_nor_a_render() {
    let mix = at_loudness(HZ, &music(1, HZ, 5.0), -20.0);
    in_both(&EVERYTHING, |daw| {
        daw.start(false);
        let heard = between(HZ, &daw.play(second(0.0), &mix), 1.0, 5.0);
        assert!(heard[0] == heard[1] && daw.latency() == 0);
        assert_near(oracle::integrated(HZ, &heard), oracle::integrated(HZ, &between(HZ, &mix, 1.0, 5.0)), 0.7);
        daw.play(At::Stopped, &tones(HZ, &[(0.1, SILENT)]));
        assert_near(readings(&timeline(daw), Side::Output).integrated, -20.0, 0.05);
        daw.set_offline(true);
        assert!(daw.play(second(0.0), &mix) == mix);
        daw.set_offline(false);
        assert!(daw.play(second(0.0), &mix) != mix);
        daw.set("Real-time Bounce", "On");
        assert!(daw.play(second(0.0), &mix) == mix);
    });
}

#[test]
fn it_comes_and_goes_without_a_click_and_leaves_every_bit_afterwards() {
    let tone = tones(HZ, &[(0.5, -23.0)]);
    in_both(&[("Play As", "RF")], |daw| {
        daw.start(false);
        let mut heard = daw.play(second(0.0), &tone).remove(0);
        for (turn, (name, text, gain)) in
            [("Monitor", "On", 3.0), ("Play As", "Line", -8.0), ("Monitor", "Off", 0.0)].into_iter().enumerate()
        {
            daw.set(name, text);
            let part = daw.play(second(0.5 + turn as f64 / 2.0), &tone);
            // Its delay is a whole number of periods.
            let expected = &amplified(&tone, gain)[0][23_000..];
            assert!(part[0][23_000..].iter().zip(expected).all(|(a, b)| (a - b).abs() <= gain.abs() as f32 * 1e-5));
            heard.extend(&part[0]);
        }
        let steepest = heard.windows(2).map(|pair| (pair[1] - pair[0]).abs()).fold(0.0, f32::max);
        assert!(steepest < 0.1 * std::f32::consts::TAU / 48.0, "{steepest}");
    });
}

#[test]
fn the_multiband_is_the_command_lines_and_an_older_project_opens_without_either() {
    let (folder, mix) = (Folder::new(), music(1, HZ, 6.0));
    folder.add("a.wav", &mix);
    folder.run("level a.wav -o plain.wav").exits(0);
    folder.run("level a.wav -o b.wav --ratio 3 --attack 5 --crossovers 100,400,3000,8000").exits(0);
    let crossovers = [("Crossover 1", "100"), ("Crossover 2", "400"), ("Crossover 3", "3000"), ("Crossover 4", "8000")];
    let settings = [
        ("Mode", "Live"),
        ("Multiband", "On"),
        ("Multiband Ratio", "3:1"),
        ("Multiband Attack", "5 ms"),
        ("Monitor", "On"),
    ];
    in_both(&[&settings[..], &crossovers].concat(), |daw| {
        daw.start(true);
        assert!(
            daw.export(second(0.0), &mix) == folder.audio("b.wav")
                && folder.audio("b.wav") != folder.audio("plain.wav")
        );
        daw.load(&std::fs::read(crate::support::fixture("state-v2.json")).unwrap(), For::Project);
        let state: serde_json::Value = serde_json::from_slice(&daw.save(For::Project)).unwrap();
        assert!(["multiband", "monitor"].iter().all(|id| state["params"][id]["bool"] == false));
    });
}

#[test]
fn neither_uses_the_heap_or_lets_wild_samples_out() {
    let mut plugin =
        started(&[&EVERYTHING[..], &[("Mode", "Fixed"), ("Limiter", "Off"), ("Multiband", "On")]].concat(), false);
    let mut audio = music(1, HZ, 2.0);
    audio[0][20_000..20_004].copy_from_slice(&[f32::NAN, f32::INFINITY, f32::MAX, 1e-42]);
    let processor = plugin.processor().unwrap();
    processor.process(&mut audio, 0..512).unwrap();
    let blocks = (512..95_000).step_by(512);
    let calls = heap::calls_during(|| blocks.for_each(|at| processor.process(&mut audio, at..at + 512).unwrap()));
    assert!(calls == 0 && audio.concat().iter().all(|sample| sample.abs() <= 16.0), "{calls}");
}

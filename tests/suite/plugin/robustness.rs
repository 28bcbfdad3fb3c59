//! Rough handling: no crash, no leak, no allocation on the audio thread, and no over.

use super::{change_settings, load, play, started};
use crate::gain::limiter::hostile;
use crate::support::heap::calls_during;
use crate::support::signal::{amplified, music};
use crate::support::{Audio, HZ, measure, rate};
use clack_host::events::Pckn;
use clack_host::events::event_types::ParamValueEvent;
use evenkeel::gain::{GainStage, LookAhead, Mode};
use evenkeel::layout::Layout;
use fastrand::Rng;

#[test]
fn random_blocks_automation_transport_and_samples_do_no_harm() {
    let mut random = Rng::with_seed(8);
    let mut plugin = load(&[]);
    change_settings(
        &mut plugin,
        serde_json::json!({ "dialogue": true, "helm": true, "surround": true, "classic": true }),
    );
    let mut automated = plugin.parameters().unwrap();
    automated.retain(|parameter| {
        parameter.automatable
            && !["Mode", "Bypass", "Limiter", "Bounce Report", "Real-time Bounce"].contains(&&*parameter.name)
    });
    for round in 0..24 {
        let (hz, channels) =
            (random.choice([8_000, 44_100, 48_000, 192_000]).unwrap(), random.choice([1, 2, 2, 6, 12]).unwrap());
        plugin.deactivate();
        plugin.set("Mode", ["Fixed", "Live", "Meter"][round % 3]).unwrap();
        plugin.set("Look-ahead", &format!("0.{}", random.u8(..10))).unwrap();
        let processor = plugin.activate(hz.into(), channels, 65_536, round % 4 == 0).unwrap();
        let len = 300_000;
        let mut audio: Audio =
            (0..channels).map(|_| [hostile(&mut random, len - 180_000), vec![0.0; 180_000]].concat()).collect();
        let mut at = 0;
        while at < len {
            let largest = 1 << random.u8(..=16);
            let frames = random.usize(0..=largest).min(len - at);
            let mut times: Vec<u32> = (0..random.usize(..4)).map(|_| random.u32(..frames.max(1) as u32)).collect();
            times.sort_unstable();
            for time in times {
                let parameter = &automated[random.usize(..automated.len())];
                processor.events.push(&ParamValueEvent::new(
                    time,
                    parameter.id,
                    Pckn::match_all(),
                    parameter.range[1] * random.f64(),
                ));
            }
            if random.u8(..4) == 0 {
                processor.position = random.bool().then(|| random.i64(-1 << 32..1 << 32));
            }
            assert_eq!(calls_during(|| processor.process(&mut audio, at..at + frames).unwrap()), 0, "round {round}");
            at += frames;
        }
        assert_eq!(calls_during(|| processor.reset()), 0);
        if round % 3 < 2 {
            // The ceiling is automated too, up to 0 dBTP.
            assert!(
                measure(hz, &audio).true_peak <= 0.0 && audio.iter().flatten().all(|sample| sample.is_finite()),
                "round {round}"
            );
        }
    }
}

#[test]
fn state_can_be_saved_and_loaded_during_playback() {
    let mut plugin = started(&[("Mode", "Fixed"), ("Gain", "20")], false);
    let mut audio = music(1, HZ, 60.0);
    play(&mut plugin, 0, &audio);
    let (state, mut processor) = (plugin.save().unwrap(), plugin.audio.take().unwrap());
    std::thread::scope(|scope| {
        let playing = scope.spawn(|| {
            processor.position = Some(0);
            calls_during(|| processor.play(&mut audio).unwrap())
        });
        while !playing.is_finished() {
            plugin.restore(&state).unwrap();
            plugin.save().unwrap();
        }
        assert_eq!(playing.join().unwrap(), 0);
    });
    plugin.audio = Some(processor);
    assert!(measure(HZ, &crate::support::signal::excerpt(&audio, 0..2_000_000)).max_momentary > -6.0);
    assert!(audio.iter().flatten().all(|sample| sample.abs() <= 0.892));
}

#[test]
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn thirty_two_instances_keep_apart_and_leave_nothing_behind() {
    use crate::support::heap::{bytes_in_use, threads};
    if !crate::support::alone(&[]) {
        return;
    }
    let input = music(1, HZ, 1.0);
    let _keeps_the_library_loaded = load(&[]);
    let round = || {
        let mut plugins: Vec<_> = (0..32)
            .map(|cut| started(&[("Mode", "Fixed"), ("Gain", &format!("-{}", f64::from(cut) / 2.0))], false))
            .collect();
        for (cut, plugin) in plugins.iter_mut().enumerate() {
            plugin.processor().unwrap().position = Some(0);
            assert!(plugin.render(&input).unwrap() == amplified(&input, -(cut as f64) / 2.0));
        }
        drop(plugins);
        (bytes_in_use(), threads())
    };
    let [first, .., last] = [(); 4].map(|()| round());
    // One instance takes several megabytes.
    assert!(last.0 < first.0 + 200_000 && last.1 <= first.1 + 1 && first.1 < 10, "{first:?}, then {last:?}");
}

/// The VST3 changes mode so, on the audio thread.
#[test]
fn a_stage_that_switches_mode_allocates_nothing_and_sounds_like_a_fresh_one() {
    let input = amplified(&music(1, HZ, 4.0), 12.0);
    let live = |seconds| Mode::Live(LookAhead::from_seconds(seconds));
    let mut switching = GainStage::new(rate(HZ), Layout::STEREO, Mode::Meter);
    for mode in [live(0.5), Mode::Fixed, live(3.0), live(0.0), Mode::Meter, Mode::Fixed] {
        assert_eq!(calls_during(|| switching.set_mode(mode)), 0);
        let mut fresh = GainStage::new(rate(HZ), Layout::STEREO, mode);
        let [switched, expected] = [&mut switching, &mut fresh].map(|stage| {
            let mut audio = input.clone();
            stage.process(&mut audio, 0..input[0].len() - 7);
            (audio, stage.latency())
        });
        assert!(switched == expected, "{mode:?}");
    }
}

//! A change of latency: when it is announced, and how it sounds.

use super::daw::vst3::Module;
use super::daw::{At, Call, Daw, For, Vst3, in_both, second};
use super::{library, load};
use crate::support::signal::{amplified, between, joined, music, sine, stereo};
use crate::support::{HZ, assert_near};
use clack_extensions::tail::{PluginTail, TailLength};
use std::f32::consts::TAU;
use std::sync::atomic::Ordering::SeqCst;

#[test]
fn it_makes_no_click_whether_the_host_restarts_at_once_or_later() {
    // A cosine, so that every cut at a block's edge is a full step.
    let tone = stereo(sine(HZ, 100.0, -12.0, 4.0).split_off(120));
    let modes = [("Meter", "Fixed"), ("Fixed", "Meter"), ("Meter", "Live"), ("Live", "Fixed")];
    for ((from, to), restart_at) in modes.into_iter().flat_map(|modes| [1.01, 1.02, 2.0].map(|at| (modes, at))) {
        in_both(&[("Mode", from), ("Look-ahead", "0.3"), ("Hold", "On")], |daw| {
            let play = |daw: &mut dyn Daw, from, to| daw.play(second(from), &between(HZ, &tone, from, to));
            daw.start(false);
            let before = play(daw, 0.0, 1.0);
            daw.set("Mode", to);
            let waiting = play(daw, 1.0, restart_at);
            daw.start(false);
            let output = &joined(&[before, waiting, play(daw, restart_at, 3.9)])[0][24_000..];
            // A sine bends by its amplitude times the square of its step in phase. The fades may double that.
            let bend = output.windows(3).map(|it| (it[0] - 2.0 * it[1] + it[2]).abs()).fold(0.0, f32::max);
            assert!(bend < 2.0 * 0.252 * (TAU * 100.0 / HZ as f32).powi(2), "{from} to {to} at {restart_at}: {bend}");
            assert_near(output[output.len() - 480..].iter().copied().fold(0.0, f32::max).into(), 0.2512, 0.001);
            assert_eq!(daw.restarts_asked(), 1);
        });
    }
}

#[test]
fn a_render_after_a_change_of_mode_is_exact_from_its_first_sample() {
    let input = music(1, HZ, 0.5);
    in_both(&[("Gain", "-6")], |daw| {
        daw.start(false);
        daw.play(second(0.0), &input);
        daw.set("Mode", "Fixed");
        daw.play(second(0.5), &between(HZ, &input, 0.0, 0.01));
        daw.start(true);
        assert!(daw.export(second(0.0), &input) == amplified(&input, -6.0));
    });
}

#[test]
fn a_loaded_state_announces_its_latency_once() {
    let mut live = Vst3::load("a host");
    live.set("Mode", "Live");
    let state = live.save(For::Preset);
    in_both(&[], |daw| {
        daw.start(false);
        (0..2).for_each(|_| daw.load(&state, For::Preset));
        daw.play(At::Stopped, &music(1, HZ, 0.1));
        daw.start(false);
        daw.play(At::Stopped, &music(1, HZ, 0.1));
        assert!(daw.restarts_asked() == 1 && daw.latency() > 3 * HZ as usize);
    });
}

#[test]
fn a_vst3_latency_is_announced_even_if_the_host_never_runs_the_timer() {
    for (host, has_run_loop) in [("Ardour", true), ("a host", true), ("a host", false)] {
        let mut daw = Module::load(&library()).create(0, host, has_run_loop);
        daw.start(false);
        daw.automate("Mode", "Live", 0);
        daw.play(At::Stopped, &music(1, HZ, 0.1));
        let is_announced = || daw.host.calls.lock().unwrap().iter().any(|call| matches!(call.0, Call::Restart(_)));
        let is_announced_later = |_| {
            std::thread::sleep(std::time::Duration::from_millis(10));
            is_announced()
        };
        assert!((0..3000).any(is_announced_later), "{host}");
    }
}

#[test]
#[cfg_attr(target_os = "macos", ignore = "the timer runs on the main thread, which no test has")]
fn vst3_automation_is_announced_from_the_run_loop_and_never_from_the_audio_thread() {
    let mut daw = Module::load(&library()).create(0, "a host", true);
    daw.idle();
    daw.start(false);
    daw.automate("Mode", "Live", 100);
    let (mut audio, controller, id) = (daw.audio.clone(), daw.controller.clone(), daw.id("Mode"));
    let play = move || {
        audio.play(second(0.0), &music(1, HZ, 0.2));
        // SAFETY: some hosts make this call on their audio thread too.
        unsafe { vst3::Steinberg::Vst::IEditControllerTrait::setParamNormalized(&controller, id, 1.0) };
    };
    std::thread::spawn(play).join().unwrap();
    assert_eq!(daw.restarts_asked(), 0);
    (0..3).for_each(|_| daw.idle());
    assert_eq!((daw.restarts_asked(), daw.latency()), (1, 3 * HZ as usize + 704));
}

#[test]
fn clap_announces_within_activate_and_only_a_change() {
    let mut daw = load(&[]);
    for (mode, announcements) in [("Meter", 0), ("Live", 1), ("Live", 1), ("Fixed", 2)] {
        daw.deactivate();
        Daw::set(&mut daw, "Mode", mode);
        daw.start(false);
        assert_eq!(daw.instance.access_handler(|main| main.latency_changes.load(SeqCst)), announcements);
        let latency = Daw::latency(&mut daw) as u32;
        let tail = daw.extension::<PluginTail>().unwrap();
        assert_eq!(tail.get(&daw.processor().unwrap().started.plugin_handle()), TailLength::Finite(latency));
        daw.play(At::Stopped, &music(1, HZ, 0.1));
        assert_eq!(daw.restarts_asked(), 0);
    }
}

#[test]
fn neither_format_lets_the_host_stop_calling_in_silence() {
    assert_eq!(Vst3::load("a host").tail(), vst3::Steinberg::Vst::kInfiniteTail);
    let mut daw = load(&[]);
    daw.start(false);
    daw.play(second(0.0), &vec![vec![0.0; 4800]; 2]);
    assert_eq!(daw.processor().unwrap().status, clack_host::process::ProcessStatus::Continue);
}

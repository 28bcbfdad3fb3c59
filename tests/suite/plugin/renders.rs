//! Each bounce has exactly one report, which agrees with the file, whatever the host's habits.

use super::bounce::{take_reports, with_own_report_folder};
use super::daw::{At, BLOCK, Daw, For, Vst3, in_both, second};
use crate::support::signal::{SILENT, at_loudness, between, frames, joined, music, tones};
use crate::support::{Audio, HZ, assert_near, oracle};
use serde_json::Value;

pub const MODES: [&str; 3] = ["Meter", "Fixed", "Live"];

pub fn reporting(mode: &str) -> [(&str, &str); 3] {
    [("Mode", mode), ("Gain", "-3"), ("Bounce Report", "On")]
}

/// Music with one click, which is the true peak.
pub fn mix(seconds: f64, click_at: f64) -> Audio {
    let mut mix = music(1, HZ, seconds);
    mix[0][frames(HZ, click_at)] = 0.8;
    mix
}

pub fn silence(seconds: f64) -> Audio {
    tones(HZ, &[(seconds, SILENT)])
}

/// Saving waits for the worker.
pub fn reports(daw: &mut dyn Daw) -> Vec<Value> {
    daw.save(For::Project);
    take_reports()
}

#[track_caller]
pub fn assert_describes(report: &Value, file: &Audio, click_at: f64) {
    let number = |key: &str| report[key].as_f64().unwrap();
    assert_near(number("integrated_lufs"), oracle::integrated(HZ, file), 0.05);
    assert_near(number("duration_s"), file[0].len() as f64 / f64::from(HZ), 0.001);
    assert_near(number("true_peak_at_s"), click_at, 0.001);
}

#[track_caller]
pub fn only(mut reports: Vec<Value>) -> Value {
    assert_eq!(reports.len(), 1, "{reports:#?}");
    reports.remove(0)
}

#[test]
fn a_render_is_known_at_set_up_or_while_active_and_stopped_blocks_are_no_part_of_it() {
    if !with_own_report_folder() {
        return;
    }
    let loud = tones(HZ, &[(2.0, -3.0)]);
    for (mode, at_set_up) in MODES.into_iter().flat_map(|mode| [(mode, true), (mode, false)]) {
        in_both(&reporting(mode), |daw| {
            daw.start(false);
            daw.play(second(100.0), &loud);
            if at_set_up {
                daw.start(true)
            } else {
                daw.set_offline(true)
            }
            daw.play(At::Stopped, &loud);
            let file = daw.export(second(60.0), &mix(6.0, 4.321));
            // A reactivation at the end, and more blocks before the host is back in real time.
            daw.start(true);
            daw.play(At::Stopped, &tones(HZ, &[(4.0, -3.0)]));
            daw.set_offline(false);
            daw.play(second(0.0), &loud);
            let report = only(reports(daw));
            assert_describes(&report, &file, 4.321);
            assert_eq!((&report["start_s"], &report["warnings"]), (&60.0.into(), &Value::Array(Vec::new())));
        });
    }
}

#[test]
fn a_vst3_render_may_be_announced_at_set_up_alone() {
    if !with_own_report_folder() {
        return;
    }
    let mut daw = Vst3::load("a host");
    daw.set("Bounce Report", "On");
    daw.start(true);
    daw.audio.offline = false;
    let file = daw.export(second(0.0), &mix(2.0, 1.0));
    daw.stop();
    assert_describes(&only(take_reports()), &file, 1.0);
}

#[test]
fn each_range_has_its_own_verdict_even_after_one_that_ends_in_silence() {
    if !with_own_report_folder() {
        return;
    }
    for (mode, second_start, pause) in [("Meter", 60.0, 0.0), ("Live", 0.0, 0.0), ("Fixed", 60.0, 1.0)] {
        in_both(&[("Mode", mode), ("Bypass", "On"), ("Bounce Report", "On")], |daw| {
            daw.start(true);
            let [first, last] = [-21.0, -26.8].map(|lufs| at_loudness(HZ, &mix(5.0, 2.0), lufs));
            let first = joined(&[first, silence(pause)]);
            daw.play(second(20.0), &first);
            daw.export(second(second_start), &last);
            daw.start(false);
            let mut reports = reports(daw);
            reports.sort_by_key(|report| report["start_s"] != 20.0);
            assert_eq!(Vec::from_iter(reports.iter().map(|report| &report["verdict"])), ["fail", "fail"]);
            reports.iter().zip([first, last]).for_each(|(report, file)| assert_describes(report, &file, 2.0));
        });
    }
}

#[test]
fn ranges_that_meet_are_parted_by_a_reactivation() {
    if !with_own_report_folder() {
        return;
    }
    in_both(&reporting("Meter"), |daw| {
        for start in [0.0, 2.0] {
            daw.start(true);
            daw.play(second(start), &mix(2.0, 1.0));
        }
        daw.start(false);
        assert_eq!(Vec::from_iter(reports(daw).iter().map(|report| report["duration_s"].as_f64())), [Some(2.0); 2]);
    });
}

#[test]
fn ranges_that_meet_are_parted_by_a_stop_of_the_transport() {
    if !with_own_report_folder() {
        return;
    }
    for mode in MODES {
        in_both(&reporting(mode), |daw| {
            daw.start(true);
            for start in [0.0, 2.0] {
                daw.play(second(start), &mix(2.0, 1.0));
                daw.play(At::Stopped, &silence(3.5));
            }
            daw.start(false);
            assert_eq!(Vec::from_iter(reports(daw).iter().map(|report| report["duration_s"].as_f64())), [Some(2.0); 2]);
        });
    }
}

#[test]
fn silence_that_the_host_sleeps_through_is_filled_in_and_named() {
    if !with_own_report_folder() {
        return;
    }
    let input = joined(&[music(2, HZ, 4.0), silence(10.0), mix(4.0, 3.0)]);
    for mode in MODES {
        in_both(&reporting(mode), |daw| {
            daw.start(true);
            let before = daw.play(second(0.0), &between(HZ, &input, 0.0, 8.0));
            daw.sleep(frames(HZ, 6.0));
            let after = daw.play(second(14.0), &joined(&[between(HZ, &input, 14.0, 18.0), silence(4.0)]));
            let (stream, latency) = (joined(&[before, silence(6.0), after]), daw.latency());
            daw.start(false);
            let report = only(reports(daw));
            assert_describes(&report, &stream.iter().map(|channel| channel[latency..].to_vec()).collect(), 17.0);
            assert!(report["warnings"][0].as_str().unwrap().contains("left out"));
        });
    }
}

#[test]
fn an_armed_bounce_is_reported_from_play_to_stop() {
    if !with_own_report_folder() {
        return;
    }
    for mode in MODES {
        in_both(&[("Mode", mode), ("Look-ahead", "0.5"), ("Real-time Bounce", "On")], |daw| {
            daw.start(false);
            daw.play(At::Stopped, &tones(HZ, &[(0.5, -3.0), (0.5, SILENT)]));
            // Saving keeps this playback, which is faster than real time, from outrunning the worker.
            daw.save(For::Project);
            let during = daw.play(second(10.0), &mix(2.0, 1.5));
            let (stream, latency) = (joined(&[during, daw.play(At::Stopped, &silence(1.0))]), daw.latency());
            let file = stream.iter().map(|channel| channel[latency..][..frames(HZ, 2.0)].to_vec()).collect();
            assert_describes(&only(reports(daw)), &file, 1.5);
            daw.set("Real-time Bounce", "Off");
            daw.play(second(10.0), &mix(2.0, 1.5));
            daw.play(At::Stopped, &silence(1.0));
            assert!(reports(daw).is_empty());
        });
    }
}

#[test]
fn a_change_of_mode_within_a_render_leaves_one_report_of_what_came_out() {
    if !with_own_report_folder() {
        return;
    }
    for host_restarts in [false, true] {
        in_both(&reporting("Meter"), |daw| {
            daw.start(true);
            let input = mix(6.0, 1.0);
            let mut parts = vec![daw.play(second(0.0), &between(HZ, &input, 0.0, 2.0))];
            daw.set("Mode", "Fixed");
            parts.push(daw.play(second(2.0), &between(HZ, &input, 2.0, 3.0)));
            if host_restarts {
                daw.start(true);
            }
            parts.push(daw.play(second(3.0), &between(HZ, &input, 3.0, 6.0)));
            let has_changed = daw.latency() > 0;
            daw.set_offline(false);
            daw.play(At::Stopped, &silence(0.1));
            let report = only(reports(daw));
            assert_describes(&report, &joined(&parts), 1.0);
            assert_eq!(report["warnings"].to_string().contains("Mode or Look-ahead changed"), has_changed);
        });
    }
}

#[test]
fn a_silent_export_fails_and_sound_after_the_stop_is_named() {
    if !with_own_report_folder() {
        return;
    }
    in_both(&reporting("Meter"), |daw| {
        daw.start(true);
        daw.play(second(0.0), &silence(2.0));
        daw.play(At::Stopped, &music(1, HZ, BLOCK as f64 / f64::from(HZ)));
        daw.play(At::Stopped, &silence(1.0));
        daw.start(false);
        let report = only(reports(daw));
        assert!(
            report["verdict"] == "fail" && report["warnings"].to_string().contains("after the transport had stopped")
        );
    });
}

#[test]
fn one_stopped_block_after_a_render_draws_no_warning() {
    if !with_own_report_folder() {
        return;
    }
    in_both(&reporting("Meter"), |daw| {
        daw.start(true);
        daw.play(second(0.0), &music(1, HZ, 2.0));
        daw.play(At::Stopped, &music(2, HZ, BLOCK as f64 / f64::from(HZ)));
        daw.start(false);
        let report = only(reports(daw));
        assert!(report["duration_s"] == 2.0 && report["warnings"] == serde_json::json!([]), "{report}");
    });
}

/// Plays block by block, and gives position zero with each.
fn play_frozen(daw: &mut dyn Daw, audio: &Audio) -> Audio {
    let block = |start: usize| audio.iter().map(|row| row[start..row.len().min(start + BLOCK)].to_vec()).collect();
    joined(&Vec::from_iter((0..audio[0].len()).step_by(BLOCK).map(|start| daw.play(At::Frame(0), &block(start)))))
}

#[test]
fn a_render_whose_position_never_moves_has_one_report_and_a_timeline() {
    if !with_own_report_folder() {
        return;
    }
    in_both(&reporting("Meter"), |daw| {
        for seconds in [3.0, 5.0] {
            daw.start(true);
            let file = play_frozen(daw, &mix(seconds, 2.5));
            daw.start(false);
            assert_describes(&only(reports(daw)), &file, 2.5);
            assert_eq!(super::timeline(daw).span(), 0..(10.0 * seconds) as i64);
        }
    });
}

#[test]
fn playback_whose_position_never_moves_is_not_placed_on_the_timeline() {
    in_both(&[], |daw| {
        daw.start(false);
        play_frozen(daw, &mix(3.0, 2.5));
        assert!(super::timeline(daw).span().end <= 3);
        daw.play(second(1.0), &mix(1.0, 0.5));
        daw.start(false);
        assert_eq!(super::timeline(daw).span().end, 20);
    });
}

#[test]
fn a_report_says_which_instance_it_is_from() {
    if !with_own_report_folder() {
        return;
    }
    let mut daws = ["M&E: 5.1/LtRt", "Master", "Master", "Master"].map(|track| {
        let daw = Vst3::load("a host");
        daw.name_track(track);
        daw
    });
    super::change_settings(&mut daws[3], serde_json::json!({ "name": "After the limiter" }));
    daws.iter_mut().for_each(|daw| drop(daw.save(For::Project)));
    let names = [" M&E: 5.1/LtRt", " Master (instance 2)", " Master (instance 3)", " After the limiter"];
    for (daw, name) in daws.iter_mut().zip(names) {
        daw.set("Bounce Report", "On");
        daw.start(true);
        daw.play(second(0.0), &mix(1.0, 0.5));
        daw.stop();
        let report = only(take_reports());
        assert!(report["path"].as_str().unwrap().ends_with(name), "{}", report["path"]);
    }
}

#[test]
fn a_side_chain_bus_that_is_not_active_is_not_read() {
    if !with_own_report_folder() {
        return;
    }
    for (is_active, percent) in [(true, 100.0), (false, 0.0)] {
        let (mut daw, programme) = (Vst3::load("a host"), tones(HZ, &[(4.0, -23.0)]));
        [("Bounce Report", "On"), ("Dialogue Side-chain", "On")]
            .into_iter()
            .for_each(|(name, text)| daw.set(name, text));
        daw.connect_side_chain(&programme[0]);
        daw.activate_side_chain(is_active);
        daw.start(true);
        daw.play(second(0.0), &programme);
        daw.stop();
        assert_near(only(take_reports())["dialogue_percent"].as_f64().unwrap(), percent, 0.1);
    }
}

//! A host that calls as Ardour 7.3 was seen to. `tests/ardour` runs the real one.

use super::bounce::with_own_report_folder;
use super::daw::{At, Call, Daw, For, Vst3};
use super::renders::{MODES, assert_describes, mix, only, reporting, reports, silence};
use super::{change_settings, timeline};
use crate::support::signal::{at_loudness, between, frames, joined, music};
use crate::support::{Audio, HZ, assert_near};
use evenkeel::meter::Programme;
use evenkeel::meter::timeline::Side;
use vst3::Steinberg::Vst::FrameRate;
use vst3::Steinberg::Vst::ParameterInfo_::ParameterFlags_::kCanAutomate;

const BLOCK: i64 = 1024;
/// The latency of the audio interface.
const AFTER: i64 = 272;

/// Stands at `start`, rolls from there until all of `programme` has left the plugin, and gives that output.
/// `before` is the latency of the plugins ahead of ours on the bus.
fn roll(daw: &mut Vst3, start: i64, programme: &Audio, before: i64) -> Audio {
    (0..3).for_each(|_| {
        assert_eq!(daw.audio.process(&mut [&mut [0.0; 1024], &mut [0.0; 1024]], start + AFTER, false), 0)
    });
    let (latency, len) = (daw.latency() as i64, programme[0].len() as i64);
    let total = before + latency + AFTER;
    let rounding = (-total).rem_euclid(BLOCK);
    let [lead, tail] = [rounding + before, latency].map(|frames| vec![vec![0.0; frames as usize]; 2]);
    let (mut audio, mut at) = (joined(&[lead, programme.clone(), tail]), 0);
    while at < audio[0].len() as i64 {
        let end = if at < rounding { rounding } else { (at / BLOCK + 1) * BLOCK }.min(audio[0].len() as i64);
        let mut block = Vec::from_iter(audio.iter_mut().map(|channel| &mut channel[at as usize..end as usize]));
        assert_eq!(daw.audio.process(&mut block, start + AFTER - total - rounding + at, true), 0);
        at = end;
    }
    audio.iter().map(|channel| channel[channel.len() - len as usize..].to_vec()).collect()
}

fn ardour(settings: &[(&str, &str)]) -> Vst3 {
    let mut daw = Vst3::load("Ardour");
    settings.iter().for_each(|(name, text)| daw.set(name, text));
    daw.start(false);
    daw
}

#[test]
fn an_export_starts_where_its_range_does_and_not_with_the_pre_roll() {
    if !with_own_report_folder() {
        return;
    }
    let late = joined(&[silence(0.5), mix(3.0, 1.0)]);
    let cases = [(0, &mix(3.5, 1.5), 0), (0, &late, 9000), (480_100, &late, 0), (480_100, &mix(3.5, 1.5), 3000)];
    for (mode, (start, programme, before)) in MODES.into_iter().flat_map(|mode| cases.map(|case| (mode, case))) {
        let mut daw = ardour(&reporting(mode));
        daw.audio.offline = true;
        let file = roll(&mut daw, start, programme, before);
        daw.start(false);
        let report = only(reports(&mut daw));
        assert_describes(&report, &file, 1.5);
        assert_near(report["start_s"].as_f64().unwrap(), start as f64 / f64::from(HZ), 1e-9);
    }
}

#[test]
fn where_a_post_roll_cannot_be_known_an_ending_that_matters_rules_out_a_pass() {
    if !with_own_report_folder() {
        return;
    }
    let on_target = at_loudness(HZ, &mix(6.0, 1.0), -23.0);
    let mut click_at_the_end = on_target.clone();
    click_at_the_end[1][frames(HZ, 5.9)] = 0.85;
    for (programme, verdict) in [(joined(&[on_target, silence(5.0)]), "pass"), (click_at_the_end, "incomplete")] {
        let mut daw = Vst3::load("Mixbus");
        [("Mode", "Live"), ("Look-ahead", "0.5"), ("Bypass", "On"), ("Bounce Report", "On")]
            .into_iter()
            .for_each(|(name, text)| daw.set(name, text));
        daw.start(true);
        roll(&mut daw, 0, &programme, 0);
        daw.start(false);
        let report = only(reports(&mut daw));
        assert_eq!(report["verdict"], verdict);
        assert_eq!(report["reasons"].to_string().contains("past the end of the file"), verdict != "pass");
    }
}

fn timeline_and_peak(daw: &mut Vst3) -> (std::ops::Range<i64>, f64) {
    daw.play(At::Stopped, &silence(4.0));
    let timeline = timeline(daw);
    let programme = Programme { first_cell: timeline.span().start, records: &timeline.records(Side::Output) };
    assert_eq!(programme.gaps(), []);
    (timeline.span(), programme.true_peak().unwrap().seconds)
}

#[test]
fn the_timeline_is_not_early_and_a_start_wipes_nothing_before_it() {
    for mode in MODES {
        let (mut daw, programme) = (ardour(&[("Mode", mode)]), mix(8.0, 4.55));
        roll(&mut daw, 0, &programme, 0);
        assert_eq!(timeline_and_peak(&mut daw), (0..80, 4.5), "{mode}");
        roll(&mut daw, 5 * i64::from(HZ), &between(HZ, &programme, 5.0, 8.0), 24_000);
        assert_eq!(timeline_and_peak(&mut daw), (0..80, 4.5), "{mode}");
    }
}

#[test]
fn the_user_can_say_which_audio_the_position_describes() {
    for (host, rule, shift) in
        [("a host", "ByHost", 0), ("a host", "Output", 30), ("Ardour", "Input", 0), ("Ardour", "ByHost", 30)]
    {
        let mut daw = Vst3::load(host);
        daw.set("Mode", "Live");
        change_settings(&mut daw, serde_json::json!({ "position": rule }));
        daw.start(false);
        daw.play(At::Frame(10 * i64::from(HZ)), &mix(6.0, 1.05));
        assert_eq!(timeline_and_peak(&mut daw).1, f64::from(110 + shift) / 10.0, "{host}, {rule}");
    }
}

#[test]
fn timecode_takes_the_hosts_frame_rate_unless_the_user_has_chosen_one() {
    if !with_own_report_folder() {
        return;
    }
    // 61.705 s is frame 1480 at 24, 1479 at 23.976, 1849 at 29.97 and 3085 at 50.
    for (frames, flags, follows, expected) in [
        (24, 0, true, "00:01:01:16"),
        (24, 1, true, "00:01:01:15"),
        (30, 2, true, "00:01:01;21"),
        (24, 0, false, "00:01:01:35"),
    ] {
        let mut daw = Vst3::load("a host");
        daw.set("Bounce Report", "On");
        change_settings(&mut daw, serde_json::json!({ "follow_frame_rate": follows, "frame_rate": "Fps50" }));
        daw.start(true);
        daw.audio.frame_rate = Some(FrameRate { framesPerSecond: frames, flags });
        daw.play(At::Frame(60 * i64::from(HZ)), &mix(2.0, 1.705));
        daw.start(false);
        assert_eq!(only(reports(&mut daw))["true_peak_timecode"], expected);
    }
}

#[test]
fn timecode_starts_at_the_hosts_offset_unless_the_user_has_typed_a_start() {
    if !with_own_report_folder() {
        return;
    }
    let typed = serde_json::json!({ "start_timecode": { "hours": 0, "minutes": 59, "seconds": 58, "frames": 20 } });
    let cases = [
        (serde_json::json!({}), "09:59:53:12"),
        (serde_json::json!({ "start_hour": 2 }), "02:00:01:12"),
        (typed, "01:00:00:07"),
    ];
    for (settings, expected) in cases {
        let mut daw = Vst3::load("a host");
        daw.set("Bounce Report", "On");
        change_settings(&mut daw, settings);
        daw.start(true);
        daw.audio.frame_rate = Some(FrameRate { framesPerSecond: 25, flags: 0 });
        daw.audio.start_subframes = (10 * 3600 - 8) * 25 * 80;
        daw.play(At::Frame(0), &mix(2.0, 1.5));
        daw.start(false);
        assert_eq!(only(reports(&mut daw))["true_peak_timecode"], expected);
    }
}

/// Ardour holds a lock while it loads a preset, and takes the same lock to hear of a latency.
#[test]
fn a_latency_is_never_announced_from_within_one_of_its_calls() {
    let state = ardour(&[("Mode", "Live")]).save(For::Unsaid);
    let mut daw = ardour(&[]);
    daw.load(&state, For::Unsaid);
    let calls = || daw.host.calls.lock().unwrap().clone();
    assert!((0..3000).any(|_| {
        std::thread::sleep(std::time::Duration::from_millis(10));
        !calls().is_empty()
    }));
    daw.audio.play(At::Stopped, &music(1, HZ, 1.0));
    assert!(matches!(calls()[..], [(Call::Restart(8), thread)] if thread != std::thread::current().id()));
}

#[test]
fn automation_lanes_of_the_first_release_keep_their_places() {
    let titles = |daw: &Vst3, all: bool| {
        let listed = daw.parameters().into_iter().filter(|parameter| all || parameter.1.flags & kCanAutomate != 0);
        Vec::from_iter(listed.map(|parameter| parameter.0))
    };
    let (released, daw) = (super::state::PARAMETERS.map(|parameter| parameter[1]), ardour(&[]));
    let is_new = |name: &&str| ["Mode", "Look-ahead"].contains(name);
    assert_eq!(titles(&Vst3::load("a host"), false)[..19], released);
    // Up to 7.4 Ardour lists only what can be automated, and from 7.5 everything.
    assert_eq!(
        titles(&daw, false)[..19],
        [Vec::from_iter(released.into_iter().filter(|it| !is_new(it))), vec!["Mode", "Look-ahead"]].concat()
    );
    assert!(released.iter().zip(titles(&daw, true)).all(|(then, now)| is_new(then) || *then == now));
}

#[test]
fn generic_controls_have_units_and_names_that_stand_alone() {
    use vst3::Steinberg::Vst::ParameterInfo_::ParameterFlags_::kIsList;
    let (ardour, other) = (ardour(&[("Gain", "-3 dB"), ("Classic Limiter", "Classic")]), Vst3::load("a host"));
    assert_eq!(["Gain", "Target", "Multiband Ratio"].map(|name| ardour.shown(name).split(' ').count()), [2, 2, 1]);
    assert_eq!([ardour.shown("Gain"), other.shown("Gain")], ["-3.00 dB", "0.00"]);
    let style = other.parameters().into_iter().find(|parameter| parameter.0 == "Limiter Style").unwrap();
    assert_ne!(style.1.flags & kIsList, 0);
}

//! Saved state, and what projects rely on staying the same.

use super::{load, play, readings, saved_field, started, timeline};
use crate::support::signal::{music, tones};
use crate::support::{HZ, Numbers, assert_near, fixture};
use evenkeel::meter::timeline::Side;
use evenkeel::meter::{Evidence, Programme};
use evenkeel::plugin::link::Settings;
use xtask::host::edit_state;

/// The ID, the name, the lowest and highest value, and the value in the version 1 fixture.
pub const PARAMETERS: [[&str; 5]; 19] = [
    ["mode", "Mode", "Meter", "Live", "Fixed"],
    ["gain", "Gain", "-30.00 dB", "30.00 dB", "-3.00 dB"],
    ["target", "Target", "-40.0 LUFS", "-5.0 LUFS", "-24.0 LUFS"],
    ["ceiling", "Ceiling", "-20.0 dBTP", "0.0 dBTP", "-2.0 dBTP"],
    ["look_ahead", "Look-ahead", "0.0 s", "3.0 s", "1.5 s"],
    ["limiter", "Limiter", "Off", "On", "Off"],
    ["hold", "Hold", "Off", "On", "On"],
    ["bypass", "Bypass", "Off", "On", "On"],
    ["running", "Running", "Off", "On", "Off"],
    ["reset", "Reset", "Off", "On", "On"],
    ["bounce_report", "Bounce Report", "Off", "On", "On"],
    ["profile", "Profile", "Adaptive", "Comfort Zone", "Thesis"],
    ["detect", "Detect", "Off", "On", "Off"],
    ["new_programme", "New Programme", "Off", "On", "On"],
    ["max_boost", "Max Boost", "0.0 dB", "40.0 dB", "6.0 dB"],
    ["max_cut", "Max Cut", "0.0 dB", "40.0 dB", "9.0 dB"],
    ["range_control", "Range Control", "Off", "BS.2054", "Tech 3343"],
    ["channel_order", "Channel Order", "SMPTE", "WAV", "Film"],
    ["dual_mono", "Dual Mono", "Off", "On", "On"],
];

#[test]
fn plugin_ids_parameter_ids_and_ranges_stay() {
    let mut plugin = load(&[]);
    assert_eq!(plugin.instance.plugin_handle().descriptor().unwrap().id(), Some(c"evenkeel.evenkeel"));
    let parameters = plugin.parameters().unwrap();
    let added = [
        ["force_order", "Force Order", "Off", "On", ""],
        ["realtime_bounce", "Real-time Bounce", "Off", "On", ""],
        ["side_chain", "Dialogue Side-chain", "Off", "On", ""],
        ["limiter_style", "Limiter Style", "Two-stage", "Classic", ""],
        ["conform", "Conform", "Off", "On", ""],
        ["multiband", "Multiband", "Off", "On", ""],
        ["band_ratio", "Multiband Ratio", "1.0:1", "10.0:1", ""],
        ["band_attack", "Multiband Attack", "1 ms", "200 ms", ""],
        ["band_release", "Multiband Release", "20 ms", "3000 ms", ""],
        ["band_boost", "Band Boost", "0.0 dB", "12.0 dB", ""],
        ["band_freeze", "Multiband Freeze", "6.0 LU", "40.0 LU", ""],
        ["crossover_1", "Crossover 1", "50 Hz", "300 Hz", ""],
        ["crossover_2", "Crossover 2", "300 Hz", "1000 Hz", ""],
        ["crossover_3", "Crossover 3", "1000 Hz", "4000 Hz", ""],
        ["crossover_4", "Crossover 4", "4000 Hz", "12000 Hz", ""],
        ["monitor", "Monitor", "Off", "On", ""],
        ["monitor_as", "Play As", "Mix", "Service", ""],
        ["monitor_drc", "DRC", "None", "Speech", ""],
        ["monitor_fold", "Downmix", "None", "Mono", ""],
        ["monitor_trim", "Cinema Trim", "Off", "On", ""],
        ["monitor_match", "Level Match", "Off", "On", ""],
    ];
    for [id, name, lowest, highest, _] in PARAMETERS.into_iter().chain(added) {
        let parameter = parameters.iter().find(|parameter| parameter.name == name).unwrap();
        // Hosts know a parameter by this hash of its ID.
        assert_eq!(
            parameter.id.get(),
            id.bytes().fold(0u32, |hash, byte| hash.wrapping_mul(31).wrapping_add(byte.into())) & 0x7fff_ffff
        );
        assert_eq!(parameter.range.map(|end| plugin.text(name, Some(end)).unwrap()), [lowest, highest]);
        assert!(parameter.automatable);
    }
}

/// Each fixture's timeline is Tech 3342 case 1 from 01:00:00, with 3 dB of cut, and then a gap and 1.03 s more at -30 dBFS.
/// Gives the values of Force Order and Real-time Bounce, and whether the host's frame rate is followed.
fn assert_opens_whole(name: &str) -> ([String; 2], bool) {
    let document = std::fs::read(fixture(name)).unwrap();
    let state = [&(document.len() as u64).to_le_bytes(), &document[..]].concat();
    let mut plugin = started(&[], false);
    plugin.restore(&state).unwrap();
    // Reset was saved switched on, and must not fire.
    play(&mut plugin, 0, &music(1, HZ, 0.5));
    PARAMETERS.iter().for_each(|[_, name, .., saved]| assert_eq!(plugin.text(name, None).unwrap(), *saved));
    assert_eq!(
        [&mut plugin, &mut load(&[])].map(|it| it.text("Limiter Style", None).unwrap()),
        ["Classic", "Two-stage"]
    );
    let timeline = timeline(&mut plugin);
    for (side, gain) in [(Side::Input, 0.0), (Side::Output, -3.0)] {
        let records = timeline.records(side);
        let programme = Programme { first_cell: timeline.span().start, records: &records };
        let expected = Numbers {
            integrated: -22.59 + gain,
            range: 10.0,
            max_momentary: -20.0 + gain,
            max_short_term: -20.0 + gain,
            true_peak: -20.0 + gain,
        };
        Numbers::from(programme.region(36_000..36_400).readings()).assert_near(expected, 0.05);
        assert_eq!((programme.cells(), programme.gaps().pop()), (36_000..36_511, Some(36_400..36_500)));
    }
    let settings = |state: &[u8]| serde_json::from_str::<serde_json::Value>(&saved_field(state, "settings")).unwrap();
    let (released, reopened) = (settings(&state), settings(&plugin.save().unwrap()));
    released.as_object().unwrap().iter().for_each(|(key, value)| assert_eq!(&reopened[key], value, "{key}"));
    assert_ne!(released, serde_json::to_value(Settings::default()).unwrap());
    let added = ["Force Order", "Real-time Bounce"].map(|name| plugin.text(name, None).unwrap());
    (added, reopened["follow_frame_rate"] == true)
}

#[test]
fn version_1_state_opens_whole_and_keeps_its_channel_order_and_frame_rate() {
    assert_eq!(assert_opens_whole("state-v1.json"), (["On".into(), "Off".into()], false));
}

#[test]
fn version_2_state_opens_whole() {
    assert_eq!(assert_opens_whole("state-v2.json"), (["Off".into(), "On".into()], true));
}

/// The fixture is one sentence, as the earlier detector heard it. The figures are those of its flags.
#[test]
fn a_saved_dialogue_lane_stays_as_it_was() {
    let (document, mut plugin) = (std::fs::read(fixture("state-v2-dialogue.json")).unwrap(), started(&[], false));
    plugin.restore(&[&(document.len() as u64).to_le_bytes(), &document[..]].concat()).unwrap();
    let records = timeline(&mut plugin).records(Side::Output);
    let spoken = Vec::from_iter((0..records.len()).filter(|&cell| records[cell].notes.speech == Some(true)));
    assert_eq!((spoken.len(), spoken[0], spoken[spoken.len() - 1]), (64, 23, 87));
    assert!(records.iter().all(|record| record.notes.speech.is_some() && record.notes.evidence == Evidence::Detected));
}

#[test]
fn state_makes_the_round_trip() {
    let mut plugin = started(&[("Mode", "Fixed"), ("Gain", "17.5")], false);
    play(&mut plugin, -77_777, &music(1, HZ, 6.0));
    let (state, mut reopened) = (plugin.save().unwrap(), load(&[]));
    reopened.restore(&state).unwrap();
    assert!(reopened.save().unwrap() == state);
    assert_eq!(reopened.text("Gain", None).unwrap(), "17.50 dB");
}

#[test]
fn an_hour_takes_under_1_mb_with_everything_on() {
    let mut plugin = load(&[("Mode", "Live"), ("Target", "-8"), ("Range Control", "BS.2054")]);
    super::change_settings(&mut plugin, serde_json::json!({ "helm": true, "dialogue": true }));
    plugin.activate(8000.0, 2, 4096, true).unwrap();
    play(&mut plugin, 0, &music(1, 8000, 600.0));
    let bytes_per_hour = 6 * plugin.save().unwrap().len();
    println!("{bytes_per_hour} bytes an hour");
    assert!(timeline(&mut plugin).span() == (0..6000) && bytes_per_hour < 1_000_000);
}

#[test]
fn damaged_state_gives_an_empty_timeline_and_keeps_the_parameters() {
    let mut plugin = started(&[("Gain", "5")], false);
    play(&mut plugin, 0, &tones(HZ, &[(5.0, -23.0)]));
    let state = plugin.save().unwrap();
    let good = saved_field(&state, "timeline");
    let flipped = format!("{}{}{}", &good[..40], if &good[40..41] == "A" { "B" } else { "A" }, &good[41..]);
    for damaged in [&good[..good.len() / 8 * 4], &flipped, "", "\u{1f4a5}"] {
        plugin.restore(&state).unwrap();
        assert_near(readings(&timeline(&mut plugin), Side::Input).integrated, -23.0, 0.05);
        plugin.restore(&edit_state(&state, |state| state["fields"]["timeline"] = damaged.into()).unwrap()).unwrap();
        assert!(timeline(&mut plugin).is_empty() && plugin.text("Gain", None).unwrap() == "5.00 dB");
    }
    assert!(plugin.restore(&state[..state.len() / 2]).is_err());
    plugin
        .restore(&edit_state(&state, |state| state["params"]["gain"] = serde_json::json!({ "f32": 1e30 })).unwrap())
        .unwrap();
    assert!(plugin.render(&music(1, HZ, 0.1)).unwrap()[0].iter().all(|sample| sample.is_finite()));
}

/// A project keeps its spec only while Target and Ceiling are that spec's, so those of a released spec cannot move.
#[test]
fn a_spec_that_a_released_project_names_or_carries_still_fits_its_target_and_ceiling() {
    let carried = |name| Some(std::fs::read_to_string(fixture(name)).unwrap());
    let flattened = "version = 2\nname = 'house'\ntarget_lufs = -23\ntolerance_lu = 0.5\nmax_true_peak_dbtp = -1";
    for (name, text, expected) in [
        ("disney-5.1", None, [-27.0, -2.0]),
        ("hbo", None, [-24.0, -2.0]),
        ("apple-tv", None, [-20.5, -1.0]),
        ("dpp", None, [-23.0, -1.0]),
        ("aes-td1008-speech", None, [-18.0, -1.0]),
        ("acx", None, [-20.5, -3.0]),
        ("house", carried("spec-v1.toml"), [-20.0, -3.0]),
        ("house", Some(flattened.into()), [-23.0, -1.0]),
        ("house", carried("spec-v3.toml"), [-27.0, -2.0]),
    ] {
        let settings: Settings =
            serde_json::from_value(serde_json::json!({ "spec": name, "spec_text": text })).unwrap();
        let limits = settings.chosen_spec().unwrap().limits;
        assert_eq!([limits.target.0, limits.ceiling.0], expected, "{name}");
    }
}

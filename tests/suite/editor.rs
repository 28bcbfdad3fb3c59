//! The editor's controls, driven as a user would, over the real engine.

use crate::cli::Folder;
use crate::support::signal::{SILENT, amplified, between, music, spot, tones};
use crate::support::{Audio, HZ, Numbers, alone, assert_near, data, layout_for, measure, oracle};
use egui::{Key, Modifiers, Role, vec2};
use egui_kittest::kittest::Queryable;
use egui_kittest::{Harness, Node};
use evenkeel::plugin::audio::{Cycle, Engine, Transport};
use evenkeel::plugin::editor::{Editor, install_theme};
use evenkeel::plugin::link::{Edit, Link, ModeParam, Parameter, ProfileParam, Setup};
use evenkeel::plugin::worker::Worker;
use evenkeel::plugin::worker::state::Scope;
use std::sync::Arc;

struct Studio {
    link: Arc<Link>,
    worker: Worker,
    engine: Option<Engine>,
    offline: bool,
    ui: Harness<'static>,
}

impl Studio {
    fn new() -> Studio {
        let link = Arc::new(Link::default());
        link.set_editor_open(true);
        let mut editor = Editor::new(link.clone());
        let builder =
            Harness::builder().with_size(vec2(1136.0, 716.0)).with_step_dt(0.05).with_context_setup(install_theme);
        let ui = builder.build_ui(move |ui| editor.show(ui));
        Studio { worker: Worker::new(link.clone()), link, engine: None, offline: false, ui }
    }

    fn settle(&mut self) {
        for _ in 0..3 {
            self.ui.step();
            self.worker.catch_up();
        }
        self.ui.step();
    }

    /// Plays audio from a position in seconds, or with none, and returns the output.
    fn play(&mut self, seconds: Option<f64>, audio: &Audio) -> Audio {
        self.run(seconds.map_or(Transport::Unknown, |seconds| Transport::Playing((seconds * 48_000.0) as i64)), audio)
    }

    fn run(&mut self, transport: Transport, audio: &Audio) -> Audio {
        let setup = Setup { hz: HZ.into(), layout: layout_for(audio) };
        let (engine, mut audio) =
            (self.engine.get_or_insert_with(|| Engine::new(self.link.clone(), setup)), audio.clone());
        engine.request_mode(self.link.params.stage_mode());
        let (cycle, len) = (Cycle { transport, offline: self.offline, ..Cycle::default() }, audio[0].len());
        for start in (0..len).step_by(48_000) {
            engine.process(&mut audio, start..len.min(start + 48_000), cycle.after(start));
            self.worker.catch_up();
        }
        engine.flush();
        self.settle();
        audio
    }

    /// Looks in the menu of tabs too, and waits long enough that the next click makes no double one.
    fn click(&mut self, label: &str) {
        if self.ui.query_by_label(label).is_none() {
            self.ui.get_by_label_contains("…").click();
            self.settle();
        }
        self.ui.get_by_label(label).click();
        self.settle();
        self.ui.run_steps(4);
    }

    fn double_click(&mut self, role: Role, label: &str) {
        self.ui.run_steps(14);
        let pos = self.control(role, label).rect().center();
        self.ui.hover_at(pos);
        for pressed in [true, false, true, false] {
            self.ui.event(egui::Event::PointerButton {
                pos,
                button: egui::PointerButton::Primary,
                pressed,
                modifiers: Modifiers::NONE,
            });
        }
        self.settle();
    }

    fn control<'a>(&'a self, role: Role, label: &'a str) -> Node<'a> {
        self.ui.get_by_role_and_label(role, label)
    }

    fn choose(&mut self, list: &str, option: &str) {
        self.control(Role::ComboBox, list).click();
        self.settle();
        self.click(option);
    }

    fn type_into(&mut self, label: &str, text: &str) {
        self.control(Role::SpinButton, label).click();
        self.settle();
        self.ui.key_press_modifiers(Modifiers::COMMAND, Key::A);
        self.ui.event(egui::Event::Text(text.into()));
        self.ui.key_press(Key::Enter);
        self.settle();
    }

    /// Drags across the history, between two shares of its width.
    fn select(&mut self, from: f32, to: f32) {
        let plot = self.ui.get_by_label_contains("History from").rect();
        let [from, to] = [from, to].map(|share| plot.lerp_inside([share, 0.5]));
        self.ui.hover_at(from);
        self.ui.drag_at(from);
        self.ui.step();
        self.ui.hover_at(to);
        self.settle();
        self.ui.drop_at(to);
        self.settle();
    }

    fn has(&self, text: &str) -> bool {
        self.ui.query_all_by_label_contains(text).next().is_some()
    }

    #[track_caller]
    fn shows(&self, texts: &[&str]) {
        texts.iter().for_each(|text| assert!(self.has(text), "no \"{text}\" in {:#?}", self.ui.root()));
    }
}

#[test]
fn the_readouts_have_one_decimal_and_their_unit_on_either_scale() {
    let mut studio = Studio::new();
    studio.play(None, &tones(HZ, &[(5.0, -20.0)]));
    studio.shows(&[
        "Integrated -20.0 LUFS",
        "Momentary -20.0 LUFS",
        "Short-term -20.0 LUFS",
        "Max M -20.0 LUFS",
        "Max S -20.0 LUFS",
    ]);
    studio.shows(&["LRA 0.0 LU unsettled", "True peak -20.0 dBTP", "FAIL", "Running meter"]);
    studio.click("LU");
    studio.click("+18");
    studio.shows(&["Integrated 3.0 LU", "Max S 3.0 LU"]);
    assert!(studio.link.settings().wide_scale);
    studio.play(None, &tones(HZ, &[(55.0, -20.0)]));
    assert!(!studio.has("unsettled"));
}

#[test]
fn pause_start_and_reset() {
    let mut studio = Studio::new();
    studio.play(None, &tones(HZ, &[(5.0, -23.0)]));
    studio.click("Pause");
    studio.play(None, &tones(HZ, &[(5.0, -10.0)]));
    studio.shows(&["Integrated -23.0", "Momentary -10.0", "Max M -23.0"]);
    studio.click("Start");
    studio.play(None, &tones(HZ, &[(5.0, -23.0)]));
    studio.shows(&["Integrated -23.0", "Max S -23.0", "PASS"]);
    studio.click("Reset");
    studio.shows(&["Integrated - LUFS", "Max M - LUFS", "True peak - dBTP"]);
    studio.play(Some(0.0), &tones(HZ, &[(2.0, -30.0)]));
    studio.shows(&["Integrated -30.0"]);
    studio.click("Reset");
    studio.click("Undo");
    studio.shows(&["Integrated -30.0"]);
}

#[test]
fn an_over_is_latched_and_invalid_samples_are_shown() {
    let mut studio = Studio::new();
    let mut audio = tones(HZ, &[(0.5, -0.5), (2.0, -23.0)]);
    audio[0][50_000..50_003].fill(f32::NAN);
    studio.play(None, &audio);
    studio.shows(&["3 invalid samples"]);
    studio.ui.get_by_label_contains("dBTP OVER").click();
    studio.settle();
    assert!(!studio.has("OVER"));
}

#[test]
fn the_badge_goes_out_when_a_setting_leaves_ebu_mode() {
    let mut studio = Studio::new();
    studio.play(None, &tones(HZ, &[(3.0, -23.0), (3.0, SILENT)]));
    studio.click("Setup");
    for (list, away, back) in
        [("Gate", "None", "-10 LU"), ("Basis", "HELM", "Integrated"), ("Spec", "atsc-a85-short", "ebu-r128")]
    {
        assert!(!studio.has("Not EBU Mode") && studio.has("EBU Mode"));
        studio.choose(list, away);
        studio.shows(&["Not EBU Mode"]);
        assert!(list != "Gate" || studio.has("Ungated -26.0 LUFS"));
        assert!(list != "Spec" || (studio.link.params.target().0, studio.link.params.ceiling().0) == (-24.0, -2.0));
        studio.choose(list, back);
    }
}

#[test]
fn the_gain_controls_take_clicks_and_typing() {
    let mut studio = Studio::new();
    studio.click("Fixed");
    studio.type_into("Gain", "-6,5 dB");
    studio.type_into("Ceiling", "-3");
    studio.play(None, &tones(HZ, &[(3.0, -20.0)]));
    studio.shows(&["Integrated -26.5", "Applied gain -6.5 dB"]);
    studio.click("Input");
    studio.shows(&["Integrated -20.0"]);
    studio.type_into("Gain", "20");
    studio.play(None, &tones(HZ, &[(3.0, -20.0)]));
    studio.shows(&["Limiting 3.0 dB"]);
    studio.click("Live");
    studio.type_into("Look-ahead", "1200ms");
    studio.choose("Profile", "Thesis");
    ["Hold", "Limiter", "Bypass"].into_iter().for_each(|switch| studio.click(switch));
    let params = &studio.link.params;
    assert_eq!((params.mode.value(), params.profile.value()), (ModeParam::Live, ProfileParam::Thesis));
    assert_eq!([&params.hold, &params.limiter, &params.bypass].map(|switch| switch.value()), [true, false, true]);
    assert_near(params.look_ahead.value().into(), 1.2, 1e-6);
}

#[test]
fn times_and_frequencies_can_be_typed_in_other_units() {
    let mut studio = Studio::new();
    studio.click("Multiband");
    let typed = [("Release", "1,5 s"), ("Attack", "30 ms"), ("Crossover 3", "3k"), ("Crossover 4", "8 kHz")];
    typed.into_iter().for_each(|(name, text)| studio.type_into(name, text));
    let params = &studio.link.params;
    let values = [&params.band_release, &params.band_attack, &params.crossover_3, &params.crossover_4];
    assert_eq!(values.map(|param| param.value()), [1500.0, 30.0, 3000.0, 8000.0]);
}

#[test]
fn a_control_that_is_greyed_out_has_its_tooltip_too() {
    let mut studio = Studio::new();
    studio.settle();
    assert!(!studio.has("The gain of Fixed mode"));
    studio.ui.hover_at(studio.control(Role::SpinButton, "Gain").rect().center());
    studio.ui.run_steps(30);
    studio.shows(&["The gain of Fixed mode"]);
}

#[test]
fn one_pass_and_one_click_put_the_mix_on_target() {
    let (mut studio, mix) = (Studio::new(), crate::support::signal::amplified(&music(1, HZ, 20.0), -8.0));
    studio.play(Some(3600.0), &mix);
    assert!(!studio.has("limiter would work"));
    studio.click("Match");
    studio.shows(&["OUTDATED"]);
    assert_near(oracle::integrated(HZ, &studio.play(Some(3600.0), &mix)), -23.0, 0.05);
    let gain = studio.link.params.gain.value();
    studio.click("Match");
    assert_near(studio.link.params.gain.value().into(), gain.into(), 0.011);
    studio.type_into("Target", "-6");
    studio.shows(&["The limiter would work"]);
}

#[test]
fn a_region_is_read_set_as_the_anchor_and_erased() {
    let mut studio = Studio::new();
    studio.play(Some(0.0), &tones(HZ, &[(20.0, -30.0), (20.0, -15.0)]));
    studio.click("Fit");
    studio.select(0.1, 0.4);
    studio.shows(&["Selection: I -30.0 LUFS, LRA 0.0 LU, peak -30.0 dBTP"]);
    studio.click("Set anchor");
    studio.click("Match");
    assert_near(studio.link.params.gain.value().into(), 7.0, 0.02);
    studio.click("Clear anchor");
    studio.click("Match");
    assert_near(studio.link.params.gain.value().into(), -8.0, 0.05);
    studio.select(0.45, 1.0);
    studio.click("Erase");
    studio.shows(&["Integrated -30.0", "Max M -30.0"]);
}

#[test]
fn a_region_is_marked_and_the_marks_are_saved_with_the_project() {
    let mut studio = Studio::new();
    studio.link.change_settings(|settings| settings.dialogue = true);
    studio.settle();
    studio.play(Some(0.0), &tones(HZ, &[(30.0, -27.0), (30.0, -17.0)]));
    let dialogue = |studio: &Studio| studio.link.view().analysis.dialogue.unwrap();
    assert_eq!(dialogue(&studio).percent, 0.0);
    for (from, to, choice) in [(0.1, 0.9, "Dialogue"), (0.4, 0.95, "Not dialogue")] {
        studio.select(from, to);
        studio.click("Mark");
        studio.click(choice);
    }
    assert_near(dialogue(&studio).loudness.unwrap().0, -27.0, 0.02);
    assert_near(dialogue(&studio).percent, 30.0, 2.0);

    let mut reopened = Studio::new();
    reopened.worker.load(&studio.worker.save(Scope::Project), Scope::Project).unwrap();
    // A preset brings no marks, and takes none away.
    reopened.worker.load(&Studio::new().worker.save(Scope::Preset), Scope::Preset).unwrap();
    reopened.link.change_settings(|settings| settings.dialogue = true);
    reopened.settle();
    assert_eq!((reopened.link.settings().marks.len(), dialogue(&reopened).percent), (2, dialogue(&studio).percent));
    reopened.click("Analyses");
    reopened.shows(&["LDR", "Dialogue passages"]);
    assert!(studio.link.take_dirty() && !reopened.link.take_dirty());
    reopened.ui.get_all_by_label("Remove").next().unwrap().click();
    reopened.settle();
    assert!(reopened.link.take_dirty());
    assert_eq!(dialogue(&reopened).percent, 0.0);
}

#[test]
fn the_side_chain_decides_on_the_timeline_and_after_reopening() {
    let mut studio = Studio::new();
    studio.click("Analyses");
    studio.click("Dialogue Side-chain");
    let (mut mix, stem) = (tones(HZ, &[(1.0, -17.0), (1.5, -27.0)]), tones(HZ, &[(1.0, SILENT), (1.5, -20.0)]));
    let mut engine = Engine::new(studio.link.clone(), Setup { hz: HZ.into(), layout: layout_for(&mix) });
    let cycle = Cycle { transport: Transport::Playing(48_000), ..Cycle::default() };
    engine.process_with_side_chain(&mut mix, &|frames, sum| sum.copy_from_slice(&stem[0][frames]), 0..120_000, cycle);
    engine.flush();
    let mut reopened = Studio::new();
    reopened.worker.load(&studio.worker.save(Scope::Project), Scope::Project).unwrap();
    for studio in [&mut studio, &mut reopened] {
        studio.settle();
        let analysis = studio.link.view().analysis.clone();
        assert_near(analysis.dialogue.unwrap().loudness.unwrap().0, -27.0, 0.02);
        assert_eq!(
            analysis.dialogue_map.as_ref().unwrap().passages.iter().map(|it| [it.start, it.end]).collect::<Vec<_>>(),
            [[20, 35]]
        );
        studio.shows(&["where the dialogue stem sounds"]);
    }
}

#[test]
fn gaps_make_the_verdict_incomplete_and_violations_jump_the_view() {
    let mut studio = Studio::new();
    studio.play(Some(3600.0), &tones(HZ, &[(5.0, -23.0)]));
    let mut later = tones(HZ, &[(5.0, -23.0)]);
    later[0][96_010] = 1.0;
    studio.play(Some(3700.0), &later);
    studio.shows(&["INCOMPLETE", "Unmeasured gaps: 1"]);
    studio.click("Violations");
    studio.shows(&["01:00:05:00     Not measured for 95.0 s"]);
    studio.ui.get_by_label_contains("01:01:42:00     True peak").click();
    studio.settle();
    studio.shows(&["History from 01:01:27:00 to 01:01:57:00"]);
    studio.click("Zoom in");
    studio.shows(&["History from 01:01:34:12"]);
    studio.play(Some(3605.0), &tones(HZ, &[(100.0, -23.0)]));
    studio.shows(&["PASS"]);
    studio.click("Running");
    studio.shows(&["FAIL"]);
}

#[test]
fn the_secondary_panels_show_their_measures() {
    let (mut studio, tone) = (Studio::new(), tones(HZ, &[(5.0, -18.0)]));
    studio.click("Analyses");
    ["Dialogue", "HELM", "Surround checks"].into_iter().for_each(|switch| studio.click(switch));
    studio.play(None, &tone);
    studio.shows(&["HELM loudness", "-18.0 LUFS", "0.0 %", "LoRo downmix", "Dolby Dialogue Intelligence"]);
    studio.click("Channels");
    studio.click("VU and PPM");
    studio.play(None, &tone);
    studio.shows(&["L VU 0.0", "R PPM -18.0", "-18.0 dBTP"]);
    studio.click("Spectrum");
    studio.play(None, &tone);
    studio.shows(&["1k Hz: 100 % of the loudness"]);
    studio.click("Histogram");
    studio.shows(&["Share of the time"]);
    studio.click("Compact");
    assert!(studio.has("Integrated -18.0") && !studio.has("Histogram") && studio.link.settings().compact);
}

#[test]
fn damaged_state_gives_a_notice() {
    let mut studio = Studio::new();
    studio.worker.load(br#"{ "params": {}, "fields": { "timeline": "AAAA" } }"#, Scope::Unknown).unwrap();
    studio.settle();
    studio.shows(&["The saved timeline was damaged"]);
    studio.click("Dismiss");
    assert!(!studio.has("damaged"));
}

#[test]
fn the_bounce_verdict_waits_export_writes_and_a_failure_to_write_is_shown() {
    if !alone(&[("EVENKEEL_REPORT_DIR", Folder::new().path("reports").as_os_str())]) {
        return;
    }
    let (mut studio, folder, mix) = (Studio::new(), data("EVENKEEL_REPORT_DIR"), music(1, HZ, 6.0));
    studio.offline = true;
    std::fs::write(&folder, "a file is in the way").unwrap();
    studio.click("Bounce");
    studio.click("Bounce Report");
    studio.play(Some(0.0), &tones(HZ, &[(4.0, -23.0)]));
    studio.shows(&["Bounce: PASS", "The report could not be written"]);
    std::fs::remove_file(&folder).unwrap();
    studio.click("Bounce Report");
    studio.play(Some(0.0), &mix);
    studio.click("Export");
    let json =
        folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).find(|path| path.extension().unwrap() == "json");
    let report: serde_json::Value = serde_json::from_slice(&std::fs::read(json.unwrap()).unwrap()).unwrap();
    Numbers::from_json(&report["files"][0]).assert_near(measure(HZ, &mix), 0.05);
}

#[test]
fn the_running_meter_waits_for_the_transport_unless_asked_and_silence_is_a_dash() {
    let mut studio = Studio::new();
    studio.click("Running");
    studio.play(Some(0.0), &tones(HZ, &[(4.0, -23.0)]));
    studio.run(Transport::Stopped(None), &tones(HZ, &[(4.0, -10.0)]));
    studio.shows(&["Integrated -23.0", "Max M -23.0", "Short-term -10.0", "Waiting for the transport"]);
    assert_near(studio.link.view().analysis.measured_seconds, 4.0, 0.001);
    studio.run(Transport::Stopped(None), &tones(HZ, &[(4.0, -150.0)]));
    studio.shows(&["Momentary - LUFS", "Short-term - LUFS", "PSR - dB"]);
    studio.click("Setup");
    studio.click("Count with the transport stopped");
    studio.run(Transport::Stopped(None), &tones(HZ, &[(4.0, -10.0)]));
    studio.shows(&["Max M -10.0"]);
}

#[test]
fn one_click_brings_back_the_timeline_and_the_verdict_after_presets() {
    let presets = [-10.0, -40.0].map(|level| {
        let mut other = Studio::new();
        other.play(Some(100.0), &tones(HZ, &[(4.0, level)]));
        other.link.change_settings(|settings| settings.start_hour = 10);
        other.worker.save(Scope::Unknown)
    });
    let mut studio = Studio::new();
    studio.play(Some(0.0), &tones(HZ, &[(4.0, -23.0)]));
    presets.iter().for_each(|preset| studio.worker.load(preset, Scope::Unknown).unwrap());
    studio.settle();
    studio.shows(&["Integrated -40.0", "FAIL", "If it was a preset"]);
    studio.click("Undo");
    studio.shows(&["Integrated -23.0", "PASS", "Timeline from 00:00:00:00 to 00:00:04:00"]);
}

#[test]
fn each_range_of_an_export_keeps_its_verdict_in_the_bounce_tab() {
    let mut studio = Studio::new();
    studio.offline = true;
    studio.click("Bounce");
    studio.play(Some(0.0), &tones(HZ, &[(4.0, -21.0)]));
    studio.play(Some(60.0), &tones(HZ, &[(4.0, -23.0)]));
    studio.shows(&["Bounce: FAIL", "Bounce: PASS", "00:01:00:00 to 00:01:04:00     -23.0 LUFS", "1 of 2 bounces pass"]);
}

#[test]
fn a_drag_of_look_ahead_is_one_gesture_and_one_change_of_latency() {
    let mut studio = Studio::new();
    studio.click("Live");
    studio.link.edits.deliver(|_, _| {});
    let from = studio.control(Role::SpinButton, "Look-ahead").rect().center();
    studio.ui.hover_at(from);
    studio.ui.drag_at(from);
    let mut edits = Vec::new();
    for pixels in [10.0, 20.0] {
        studio.ui.hover_at(from - vec2(pixels, 0.0));
        studio.settle();
        studio.link.edits.deliver(|_, edit| edits.push(edit));
        assert_eq!(studio.link.settled_mode(), None);
    }
    studio.ui.drop_at(from - vec2(20.0, 0.0));
    studio.settle();
    studio.link.edits.deliver(|_, edit| edits.push(edit));
    assert!(matches!(edits[..], [Edit::Begin, Edit::Set(_), Edit::Set(_), Edit::End]), "{edits:?}");
    assert!(studio.link.settled_mode().is_some() && studio.link.params.look_ahead.value() < 3.0);
}

#[test]
fn conform_is_shown_first_takes_one_press_and_can_be_undone() {
    let (mut studio, input) = (Studio::new(), spot(13.0, 10.0));
    studio.choose("Spec", "ebu-r128-s1");
    studio.click("Correction");
    studio.shows(&["Play or bounce the programme"]);
    studio.play(Some(0.0), &input);
    studio.shows(&["FAIL", "Not applied", "-23.0 LUFS", "-18.1 LUFS", "for max S", "Gain curve from"]);
    assert!(studio.play(Some(0.0), &input) == input);
    studio.click("Conform");
    studio.shows(&["Applied, for ebu-r128-s1", "OUTDATED"]);
    let flushed = crate::support::signal::joined(&[input.clone(), tones(HZ, &[(0.1, SILENT)])]);
    studio.play(Some(0.0), &flushed);
    studio.shows(&["PASS", "Integrated -23.0", "Max S -18.1"]);
    assert!(!studio.has("OUTDATED") && !studio.has("has changed"));

    let mut faded = between(HZ, &flushed, 14.0, 16.0);
    faded.iter_mut().for_each(|channel| (0..2400).for_each(|at| channel[at] *= at as f32 / 2400.0));
    studio.play(Some(14.0), &faded);
    assert!(!studio.has("has changed"));
    studio.play(Some(20.0), &amplified(&between(HZ, &flushed, 20.0, 24.0), 0.3));
    studio.shows(&["The mix has changed from 00:00:20:00 to 00:00:24:00"]);
    let first = studio.link.view().conform.stored.clone();
    studio.click("Conform");
    assert!(!studio.has("has changed") && studio.link.view().conform.stored != first);
    studio.click("Undo Conform");
    assert!(studio.link.params.conform.value() && studio.link.view().conform.stored == first);
    studio.choose("Spec", "atsc-a85-short");
    studio.shows(&["The curve is for ebu-r128-s1"]);
    studio.click("Match");
    assert!(!studio.link.params.conform.value());
}

#[test]
fn conform_names_the_gaps_and_its_undo_switches_it_off_again() {
    let mut studio = Studio::new();
    studio.click("Correction");
    [0.0, 10.0].into_iter().for_each(|at| drop(studio.play(Some(at), &tones(HZ, &[(4.0, -20.0)]))));
    studio.shows(&["not predicted: 00:00:04:00 to 00:00:10:00", "Gain -3.0"]);
    studio.click("Conform");
    studio.shows(&["Applied", "not predicted: 00:00:04:00 to 00:00:10:00"]);
    studio.click("Undo Conform");
    assert!(!studio.link.params.conform.value() && studio.link.view().conform.stored.is_none());
}

#[test]
fn escape_cancels_a_typed_number() {
    let mut studio = Studio::new();
    studio.click("Setup");
    for label in ["Target", "Start"] {
        studio.control(Role::SpinButton, label).click();
        studio.settle();
        studio.ui.key_press_modifiers(Modifiers::COMMAND, Key::A);
        studio.ui.event(egui::Event::Text(if label == "Target" { "-16" } else { "10" }.into()));
        studio.settle();
        studio.ui.key_press(Key::Escape);
        studio.settle();
    }
    assert_eq!((studio.link.params.target().0, studio.link.settings().start_hour), (-23.0, 0));
}

#[test]
fn a_spec_is_chosen_by_typing_and_says_what_it_waits_for() {
    let mut studio = Studio::new();
    studio.play(Some(0.0), &tones(HZ, &[(20.0, -24.0)]));
    studio.control(Role::ComboBox, "Spec").click();
    studio.settle();
    studio.ui.event(egui::Event::Text("netflix".into()));
    studio.ui.key_press(Key::Enter);
    studio.settle();
    assert_eq!(studio.link.settings().spec, "netflix");
    studio.play(Some(0.0), &tones(HZ, &[(10.0, -24.0)]));
    studio.run(Transport::Stopped(Some(0)), &tones(HZ, &[(0.5, SILENT)]));
    studio.click("Violations");
    studio.shows(&["INCOMPLETE", "Whole dialogue", "played with the dialogue analysis off"]);
    studio.click("Analyses");
    studio.click("Dialogue Side-chain");
    studio.play(Some(0.0), &tones(HZ, &[(20.0, -24.0)]));
    studio.click("History");
    studio.shows(&["INCOMPLETE", "the dialogue stem is silent"]);
}

#[test]
fn a_double_click_resets_each_kind_of_control() {
    let mut studio = Studio::new();
    studio.click("Live");
    studio.type_into("Target", "-16");
    studio.choose("Profile", "Thesis");
    studio.click("Detect");
    for (role, label) in
        [(Role::SpinButton, "Target"), (Role::ComboBox, "Profile"), (Role::CheckBox, "Detect"), (Role::Button, "Live")]
    {
        studio.double_click(role, label);
    }
    let params = &studio.link.params;
    assert_eq!(
        (params.target().0, params.profile.value(), params.detect.value()),
        (-23.0, ProfileParam::Adaptive, true)
    );
    assert_eq!(params.mode.value(), ModeParam::Meter);
    studio.double_click(Role::Button, "Fixed");
    assert_eq!(studio.link.params.mode.value(), ModeParam::Fixed);
    studio.choose("Spec", "atsc-a85-short");
    studio.double_click(Role::ComboBox, "Spec");
    assert_eq!((studio.link.settings().spec.as_str(), studio.link.params.ceiling().0), ("ebu-r128", -1.0));
}

#[test]
fn the_specs_tab_has_every_verdict_and_a_project_carries_the_users_spec() {
    let folder = Folder::new();
    folder.write("house.toml", "extends = 'dpp'\ntarget_lufs = -20\nmax_short_term_lufs = -21\nsample_rate = 48000");
    folder.write("bad.toml", "target_luffs = 1");
    if !crate::support::alone(&[("EVENKEEL_SPEC_DIR", folder.path("").as_os_str())]) {
        return;
    }
    let mut studio = Studio::new();
    studio.click("Specs");
    studio.play(Some(0.0), &tones(HZ, &[(4.0, -20.0)]));
    studio.shows(&["bad.toml: unknown key", "max short-term 1.0 LU too loud", "2.8 LU too loud", "LDR not measured"]);
    let verdicts = &studio.link.view().analysis.verdicts;
    let gain = |name| verdicts.iter().find(|it| it.0.name == name).unwrap().1.playback_gain.unwrap().0;
    // Its loudness is off whatever the dialogue is. That of Netflix is not known without it.
    let outcome = |name| verdicts.iter().find(|it| it.0.name == name).unwrap().1.outcome.name();
    assert_eq!(["ebu-r128-s4", "netflix"].map(outcome), ["fail", "incomplete"]);
    assert!(
        verdicts.len() == evenkeel::Spec::built_in().count() + 1
            && gain("youtube") == 0.0
            && (gain("spotify") - 6.0).abs() < 0.02
    );
    studio.click("house");
    assert_eq!(studio.link.params.target().0, -20.0);
    studio.click("Correction");
    studio.shows(&["Conform cannot meet house: the limit on max S, -21.0 LUFS, has to be above the target"]);
    assert!(studio.link.view().conform.preview.is_none());
    studio.click("Specs");

    let file = data("EVENKEEL_SPEC_DIR").join("house.toml");
    std::fs::write(&file, "extends = 'dpp'\ntarget_lufs = -16").unwrap();
    let mut later = Studio::new();
    later.worker.load(&studio.worker.save(Scope::Project), Scope::Project).unwrap();
    later.settle();
    later.shows(&["differs from the project's copy", "max short-term 1.0 LU too loud"]);
    later.click("house");
    assert!(later.link.params.target().0 == -16.0 && !later.has("differs from"));

    std::fs::remove_file(file).unwrap();
    let mut elsewhere = Studio::new();
    elsewhere.worker.load(&studio.worker.save(Scope::Project), Scope::Project).unwrap();
    elsewhere.play(Some(0.0), &tones(HZ, &[(4.0, -20.0)]));
    elsewhere.click("ebu-r128-live");
    let saved = elsewhere.worker.save(Scope::Project);
    let mut elsewhere = Studio::new();
    elsewhere.worker.load(&saved, Scope::Project).unwrap();
    elsewhere.play(Some(0.0), &tones(HZ, &[(4.0, -20.0)]));
    elsewhere.click("house");
    elsewhere.click("Violations");
    elsewhere.shows(&["-20.0 ±0.5 LUFS", "at most -21.0 LUFS", "48000 Hz"]);
}

#[test]
fn each_channel_has_its_true_peak_hold_and_over_and_the_pair_its_correlation() {
    let mut studio = Studio::new();
    studio.click("Channels");
    // Tech 3341 case 16: the samples lie 3 dB under the peak.
    let between_samples = |amplitude| crate::support::signal::burst(0.25, amplitude, 45.0, 48_000, 480);
    studio.play(Some(0.0), &vec![between_samples(0.25), between_samples(1.0)]);
    studio.shows(&[
        "L true peak -12.0, held -12.0",
        "R true peak 0.0, held 0.0, over",
        "-3.0 dBFS",
        "Correlation +1.00",
    ]);
    let tone = tones(HZ, &[(3.0, -30.0)]).remove(0);
    studio.play(Some(1.0), &vec![tone[..48_000].to_vec(), tone[24..48_024].to_vec()]);
    studio.shows(&[", held -12.0", "held 0.0, over"]);
    assert!(!studio.has("L true peak -12.0"));
    studio.play(Some(2.0), &vec![tone[..140_000].to_vec(), tone[8..140_008].to_vec()]);
    studio.shows(&["L true peak -30.0, held -30.0", "held -30.0, over", "Correlation +0.50"]);
    // A tone draws a closed figure: it has points in every five degrees of its ellipse.
    let points = studio.link.view().stereo.clone().unwrap().points;
    let angle =
        |&[left, right]: &[f32; 2]| ((left - right) * 3f32.sqrt()).atan2(left + right).to_degrees().floor() as i32;
    assert_eq!(std::collections::BTreeSet::from_iter(points.iter().map(|it| angle(it).div_euclid(5))).len(), 72);
    studio.ui.get_by_label_contains("R true peak").click();
    studio.settle();
    assert!(!studio.has(", over"));
}

#[test]
fn a_reference_stands_beside_the_mix_and_stays_with_the_project() {
    let (folder, mut studio) = (Folder::new(), Studio::new());
    folder.add("last week.wav", &tones(HZ, &[(4.0, -16.0)]));
    folder.write("notes.txt", "no audio");
    studio.play(Some(0.0), &tones(HZ, &[(4.0, -20.5)]));
    studio.click("Reference");
    studio.ui.get_by_label("Reference file").click();
    studio.settle();
    studio.ui.event(egui::Event::Text(folder.path("").to_string_lossy().into()));
    studio.ui.key_press(Key::Enter);
    studio.settle();
    studio.click("last week.wav");
    studio.shows(&["-16.0 LUFS", "-4.5 LU", "-4.5 dB", "48000 Hz"]);
    studio.click("Browse");
    studio.click("notes.txt");
    studio.shows(&["not an audio format", "-4.5 LU"]);
    studio.click("Browse");
    studio.click("last week.wav");
    assert!(!studio.has("not an audio format"));
    drop(folder);
    let mut elsewhere = Studio::new();
    elsewhere.worker.load(&studio.worker.save(Scope::Project), Scope::Project).unwrap();
    elsewhere.settle();
    elsewhere.shows(&["last week.wav", "-4.5 LU"]);
}

#[test]
fn the_monitor_shows_plainly_and_gives_a_services_gain_by_what_was_measured() {
    let mut studio = Studio::new();
    studio.play(Some(0.0), &tones(HZ, &[(12.0, -9.0)]));
    studio.click("Monitor");
    assert!(!studio.has("MONITOR ON"));
    studio.control(Role::CheckBox, "Monitor").click();
    studio.choose("Play As", "Service");
    studio.choose("Whose", "youtube");
    studio.shows(&["MONITOR ON", "Playback gain -5.0 dB", "Dialnorm -9.0 LUFS, as measured"]);
    let heard = studio.play(Some(0.0), &tones(HZ, &[(2.0, -9.0)]));
    assert_near(oracle::integrated(HZ, &between(HZ, &heard, 1.0, 2.0)), -14.0, 0.02);
    studio.click("MONITOR ON");
    assert!(!studio.link.params.monitor.value() && !studio.has("MONITOR ON"));
}

#[test]
fn the_generator_is_not_measured_or_rendered_and_is_off_when_a_project_opens() {
    let (mut studio, silence) = (Studio::new(), tones(HZ, &[(2.0, SILENT)]));
    studio.click("Monitor");
    studio.click("-20 dBFS");
    studio.click("Tone");
    let heard = studio.play(Some(0.0), &silence);
    assert_near(oracle::integrated(HZ, &between(HZ, &heard, 1.0, 2.0)), -20.0, 0.02);
    assert!(studio.has("GENERATOR ON") && studio.link.view().analysis.readings.loudness().is_none());
    studio.offline = true;
    assert!(studio.play(Some(0.0), &silence) == silence);
    studio.offline = false;
    assert!(studio.play(Some(0.0), &silence) != silence);
    studio.worker.load(&studio.worker.save(Scope::Project), Scope::Project).unwrap();
    assert!(between(HZ, &studio.play(Some(0.0), &silence), 1.0, 2.0) == between(HZ, &silence, 1.0, 2.0));
    assert!(!studio.has("GENERATOR ON"));
}

#[test]
fn each_band_shows_its_gain_and_an_overload_of_the_downmix_its_place() {
    let mut studio = Studio::new();
    studio.click("Fixed");
    studio.click("Multiband");
    studio.control(Role::CheckBox, "Multiband").click();
    studio.settle();
    studio.play(Some(0.0), &tones(HZ, &[(4.0, -17.0)]));
    studio.shows(&["Band 3 -4.0 dB", "Band 1 6.0 dB"]);
    studio.click("Meter");
    studio.click("Analyses");
    studio.click("Surround checks");
    studio.play(Some(60.0), &tones(HZ, &[(2.0, -20.0), (1.0, -2.0), (2.0, -20.0)]));
    studio.shows(&["Mono overload", "1.0 dBTP", "from 00:01:02:00", "Max PILL, BS.1770"]);
}

#[test]
fn silence_past_the_end_does_not_keep_a_verdict_outdated() {
    let (mut studio, programme) = (Studio::new(), tones(HZ, &[(4.0, -23.0)]));
    studio.offline = true;
    let with_silence =
        |seconds: usize| programme.iter().map(|it| [it.clone(), vec![0.0; seconds * 48_000]].concat()).collect();
    studio.play(Some(0.0), &with_silence(4));
    studio.click("Fixed");
    studio.shows(&["OUTDATED"]);
    studio.play(Some(0.0), &with_silence(1));
    assert!(!studio.has("OUTDATED"));
}

#[test]
fn a_verdict_looks_outdated_in_both_views_until_the_programme_is_played_again() {
    let (mut studio, programme) = (Studio::new(), tones(HZ, &[(4.0, -23.0)]));
    studio.offline = true;
    studio.play(Some(0.0), &programme);
    studio.shows(&["PASS", "See the Bounce tab"]);
    studio.click("Live");
    studio.shows(&["OUTDATED", "The settings have changed since this was measured"]);
    studio.click("Compact");
    assert!(studio.has("OUTDATED") && !studio.has("PASS"));
    studio.click("Full view");
    studio.click("Input");
    assert!(!studio.has("OUTDATED"));
    studio.click("Output");
    studio.click("Meter");
    assert!(studio.has("PASS") && !studio.has("OUTDATED"));

    studio.click("Fixed");
    studio.play(Some(0.0), &between(HZ, &programme, 0.0, 2.0));
    let mut reopened = Studio::new();
    reopened.worker.load(&studio.worker.save(Scope::Project), Scope::Project).unwrap();
    reopened.settle();
    assert!(studio.has("OUTDATED") && reopened.has("OUTDATED"));
    reopened.play(Some(0.0), &tones(HZ, &[(4.5, -23.0)]));
    assert!(!reopened.has("OUTDATED"));
    reopened.click("Running");
    reopened.type_into("Gain", "-2");
    assert!(reopened.has("OUTDATED"));
    reopened.click("Reset");
    assert!(!reopened.has("OUTDATED"));
}

#[test]
fn automation_and_settings_without_effect_outdate_nothing() {
    let (mut studio, second) = (Studio::new(), tones(HZ, &[(1.0, -23.0)]));
    studio.click("Fixed");
    for start in 0..4 {
        Parameter::set(&studio.link.params.gain, 0.5 - 0.01 * f64::from(start));
        studio.play(Some(start.into()), &second);
    }
    Parameter::set(&studio.link.params.gain, 0.5);
    Parameter::set(&studio.link.params.max_boost, 0.1);
    studio.settle();
    assert!(!studio.has("OUTDATED"));
    studio.type_into("Gain", "3");
    assert!(studio.has("OUTDATED"));
}

#[test]
fn a_start_is_typed_to_the_frame() {
    let mut studio = Studio::new();
    studio.play(Some(0.0), &tones(HZ, &[(2.0, -23.0)]));
    studio.click("Setup");
    for (typed, start) in
        [("9:59:52:12", "09:59:52:12"), ("25:00", "09:59:52:12"), ("1:00:00:45", "09:59:52:12"), ("1", "01:00:00:00")]
    {
        studio.type_into("Start", typed);
        studio.shows(&[&format!("Timeline from {start}")]);
    }
}

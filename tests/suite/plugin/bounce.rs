//! Reports of offline renders.

use super::{play, started};
use crate::cli::Folder;
use crate::support::signal::{SILENT, music, tones};
use crate::support::{HZ, Numbers, alone, data};
use serde_json::Value;

fn reports() -> Vec<Value> {
    let paths = data("EVENKEEL_REPORT_DIR").read_dir().into_iter().flatten().map(|entry| entry.unwrap().path());
    let read = |path: std::path::PathBuf| {
        assert!(std::fs::read_to_string(path.with_extension("html")).unwrap().contains("<svg"));
        serde_json::from_slice::<Value>(&std::fs::read(path).unwrap()).unwrap()["files"][0].take()
    };
    paths.filter(|path| path.extension().unwrap() == "json").map(read).collect()
}

/// The reports so far, which are then removed.
pub fn take_reports() -> Vec<Value> {
    let reports = reports();
    let _ = std::fs::remove_dir_all(data("EVENKEEL_REPORT_DIR"));
    reports
}

pub fn with_own_report_folder() -> bool {
    alone(&[("EVENKEEL_REPORT_DIR", Folder::new().path("reports").as_os_str())])
}

#[test]
fn each_render_gets_a_report_that_agrees_with_the_command_line() {
    if !with_own_report_folder() {
        return;
    }
    let folder = Folder::new();
    for (index, mode) in ["Meter", "Fixed", "Live"].into_iter().enumerate() {
        let mut plugin = started(&[("Mode", mode), ("Gain", "14"), ("Bounce Report", "On")], false);
        play(&mut plugin, 0, &tones(HZ, &[(2.0, -3.0)]));
        plugin.activate(HZ.into(), 2, 777, true).unwrap().position = (index > 0).then_some(172_801_234);
        let seconds = 7.37 + index as f64;
        folder.add("render.wav", &plugin.render(&music(index as u64, HZ, seconds)).unwrap());
        plugin.activate(HZ.into(), 2, 512, false).unwrap();
        let (reports, measured) = (reports(), folder.measure("render.wav"));
        let report = reports.iter().find(|report| report["duration_s"] == measured["duration_s"]).unwrap();
        Numbers::from_json(report).assert_near(Numbers::from_json(&measured), 0.05);
        assert!(reports.len() == index + 1 && report["spec"] == "ebu-r128" && report["verdict"].is_string());
    }
}

#[test]
fn probes_playback_and_the_switch_being_off_write_nothing() {
    if !with_own_report_folder() {
        return;
    }
    for (switch, offline, level) in [("On", true, SILENT), ("On", false, -23.0), ("Off", true, -23.0)] {
        started(&[("Bounce Report", switch)], offline).render(&tones(HZ, &[(2.0, level)])).unwrap();
    }
    assert!(!data("EVENKEEL_REPORT_DIR").exists());
}

#[test]
fn a_render_that_pauses_ends_up_with_one_whole_report() {
    if !with_own_report_folder() {
        return;
    }
    let mut plugin = started(&[("Bounce Report", "On")], true);
    plugin.render(&music(1, HZ, 2.0)).unwrap();
    let appeared = (0..600).any(|_| {
        std::thread::sleep(std::time::Duration::from_millis(100));
        plugin.save().is_ok() && !reports().is_empty()
    });
    plugin.render(&music(2, HZ, 30.0)).unwrap();
    drop(plugin);
    assert!(appeared);
    assert_eq!(Vec::from_iter(reports().iter().map(|report| report["duration_s"].as_f64())), [Some(32.0)]);
}

#[test]
fn a_report_has_the_advice_of_its_spec() {
    if !with_own_report_folder() {
        return;
    }
    let mut plugin = super::load(&[("Bounce Report", "On")]);
    super::change_settings(&mut plugin, serde_json::json!({ "spec": "dpp" }));
    plugin.activate(44_100.0, 2, 512, true).unwrap();
    plugin.render(&tones(44_100, &[(2.0, -23.0)])).unwrap();
    drop(plugin);
    let report = reports().remove(0);
    assert_eq!(report["verdict"], "pass");
    assert_eq!(report["advice"], serde_json::json!(["sample rate is 44100 Hz, where 48000 Hz is advised"]));
}

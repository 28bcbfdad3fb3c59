//! The built CLAP, in a host.

mod audio;
mod bounce;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod heap;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod robustness;
mod state;
mod timeline;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod window;

use crate::support::{Audio, HZ, Numbers};
use evenkeel::meter::Programme;
use evenkeel::meter::timeline::{Side, Timeline};
use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use xtask::host::{Plugin, edit_state};

/// The bundle that `EVENKEEL_CLAP` names, or else the library that was built beside these tests.
fn load(settings: &[(&str, &str)]) -> Plugin {
    let beside = || std::env::current_exe().unwrap().with_file_name(format!("{DLL_PREFIX}evenkeel{DLL_SUFFIX}"));
    let mut plugin = Plugin::load(&std::env::var_os("EVENKEEL_CLAP").map_or_else(beside, Into::into)).unwrap();
    settings.iter().for_each(|(name, text)| plugin.set(name, text).unwrap());
    plugin
}

/// A plugin that is playing stereo at 48 kHz in blocks of 512.
fn started(settings: &[(&str, &str)], offline: bool) -> Plugin {
    let mut plugin = load(settings);
    plugin.activate(HZ.into(), 2, 512, offline).unwrap();
    plugin
}

/// Plays audio from a position, and then stands still until the latency has run out.
fn play(plugin: &mut Plugin, position: i64, audio: &Audio) {
    let latency = plugin.latency().unwrap();
    let processor = plugin.processor().unwrap();
    processor.position = Some(position);
    processor.play(&mut audio.clone()).unwrap();
    processor.position = None;
    processor.play(&mut vec![vec![0.0; latency + 1]; audio.len()]).unwrap();
}

/// One of the fields that the plugin saves beside its parameters.
fn saved_field(state: &[u8], key: &str) -> String {
    serde_json::from_slice::<serde_json::Value>(&state[8..]).unwrap()["fields"][key].as_str().unwrap().into()
}

fn change_settings(plugin: &mut Plugin, settings: serde_json::Value) {
    let state = edit_state(&plugin.save().unwrap(), |state| state["fields"]["settings"] = settings.to_string().into());
    plugin.restore(&state.unwrap()).unwrap();
}

fn timeline(plugin: &mut Plugin) -> Timeline {
    evenkeel::plugin::state::decode_timeline(&saved_field(&plugin.save().unwrap(), "timeline")).unwrap()
}

fn readings(timeline: &Timeline, side: Side) -> Numbers {
    Programme::new(&timeline.records(side)).readings().into()
}

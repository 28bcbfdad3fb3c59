//! The built CLAP and VST3, in hosts.

mod ardour;
mod audio;
mod bounce;
mod conform;
pub mod daw;
mod latency;
mod monitor;
mod presets;
mod renders;
mod robustness;
mod side_chain;
mod state;
mod surround;
mod timeline;
#[cfg(target_os = "linux")]
mod vst3_window;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod window;

use crate::support::{Audio, HZ, Numbers};
use daw::For;
use evenkeel::meter::Programme;
use evenkeel::meter::timeline::{Side, Timeline};
use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::path::PathBuf;
use xtask::host::Plugin;

/// The bundle that `EVENKEEL_CLAP` names, or else the library that was built beside these tests. It is the VST3's too.
pub fn library() -> PathBuf {
    let beside = || std::env::current_exe().unwrap().with_file_name(format!("{DLL_PREFIX}evenkeel{DLL_SUFFIX}"));
    std::env::var_os("EVENKEEL_CLAP").map_or_else(beside, Into::into)
}

fn load(settings: &[(&str, &str)]) -> Plugin {
    let mut plugin = Plugin::load(&library()).unwrap();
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

fn change_settings(daw: &mut dyn daw::Daw, settings: serde_json::Value) {
    let mut state: serde_json::Value = serde_json::from_slice(&daw.save(For::Project)).unwrap();
    state["fields"]["settings"] = settings.to_string().into();
    daw.load(state.to_string().as_bytes(), For::Project);
}

fn timeline(daw: &mut dyn daw::Daw) -> Timeline {
    let state: serde_json::Value = serde_json::from_slice(&daw.save(For::Project)).unwrap();
    evenkeel::plugin::state::decode_timeline(state["fields"]["timeline"].as_str().unwrap()).unwrap()
}

fn readings(timeline: &Timeline, side: Side) -> Numbers {
    Programme::new(&timeline.records(side)).readings().into()
}

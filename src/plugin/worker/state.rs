//! What is saved with a project. docs/internals/formats.md describes it.

use super::Worker;
use crate::meter::timeline::{DamagedTimeline, Side, Timeline};
use crate::plugin::link::{Correction, Parameters, Settings};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use miniz_oxide::{deflate, inflate};
use nice_plug::plugin::{ParamValue, PluginState};
use serde::{Deserialize, Serialize};
use serde_json::Deserializer;
use std::collections::BTreeMap;
use std::ops::Range;

/// The version of the saved fields. A timeline from a later version is not read.
const VERSION: u32 = 2;

/// This is zlib's default balance of size and speed.
const COMPRESSION_LEVEL: u8 = 6;

/// A damaged state must not exhaust memory. This limit is five times the size of the longest timeline.
const MAX_INFLATED_BYTES: usize = 128 << 20;

/// Compresses bytes into text. zlib's checksum lets `decode` notice damage.
fn encode(bytes: &[u8]) -> String {
    STANDARD.encode(deflate::compress_to_vec_zlib(bytes, COMPRESSION_LEVEL))
}

fn decode(text: &str) -> Option<Vec<u8>> {
    inflate::decompress_to_vec_zlib_with_limit(&STANDARD.decode(text).ok()?, MAX_INFLATED_BYTES).ok()
}

pub fn encode_timeline(timeline: &Timeline) -> String {
    encode(&timeline.to_bytes())
}

pub fn decode_timeline(text: &str) -> Result<Timeline, DamagedTimeline> {
    Timeline::from_bytes(&decode(text).ok_or(DamagedTimeline)?)
}

pub fn decode_correction(text: &str) -> Option<Correction> {
    serde_json::from_slice(&decode(text)?).ok()
}

/// What a state is saved for, or loaded from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    Project,
    /// A preset is for any programme, so it neither carries a timeline nor replaces one.
    Preset,
    /// The host does not say.
    Unknown,
}

/// What is saved so that a reopened project can tell which parts of its timeline are outdated.
#[derive(Default, Serialize, Deserialize)]
struct Outdated {
    cells: Vec<Range<i64>>,
    /// The IDs of the parameters that the host automates, whose changes outdate nothing.
    automated: Vec<String>,
}

/// The text fields of a state. Whatever could not be read has its default.
struct Fields {
    version: Option<u32>,
    settings: Settings,
    timeline: Timeline,
    correction: Option<Correction>,
    outdated: Outdated,
    problem: Option<&'static str>,
}

impl Fields {
    fn read(fields: &BTreeMap<String, String>) -> Fields {
        let version: Option<u32> = fields.get("version").and_then(|version| version.parse().ok());
        let is_later = version.is_some_and(|version| version > VERSION);
        let settings = fields.get("settings").map_or(Ok(Settings::default()), |text| serde_json::from_str(text));
        let settings = settings.map(|settings: Settings| match version {
            // Version 1 did not know the host's frame rate. One that the user had chosen stays.
            Some(1) => {
                Settings { follow_frame_rate: settings.frame_rate == Settings::default().frame_rate, ..settings }
            }
            _ => settings,
        });
        let timeline =
            fields.get("timeline").filter(|_| !is_later).map_or(Ok(Timeline::default()), |text| decode_timeline(text));
        let correction = fields.get("conform").map(|text| decode_correction(text));
        let problem = match (&timeline, &settings) {
            _ if is_later => {
                Some("This project was saved by a later version of Evenkeel, whose timeline cannot be read.")
            }
            _ if correction == Some(None) => Some("The saved curve of Conform was damaged. Press Conform again."),
            (Err(_), _) => Some("The saved timeline was damaged, so the timeline is empty. Play the programme again."),
            (_, Err(_)) => Some("The saved view settings were damaged, and are back at their defaults."),
            _ => None,
        };
        Fields {
            version,
            settings: settings.unwrap_or_default(),
            timeline: timeline.unwrap_or_default(),
            correction: correction.flatten(),
            outdated: fields.get("outdated").and_then(|text| serde_json::from_str(text).ok()).unwrap_or_default(),
            problem,
        }
    }
}

impl Worker {
    /// The parameters, the settings and the timeline, as JSON.
    pub fn save(&self, scope: Scope) -> Vec<u8> {
        let settings = serde_json::to_string(&self.link.settings()).unwrap_or_default();
        let mut fields = BTreeMap::from([("version".into(), VERSION.to_string()), ("settings".into(), settings)]);
        if scope != Scope::Preset {
            let (timeline, correction, cells) = self.with_session(|session, context| {
                if session.conforming.is_pressed(context.params.conform.value()) {
                    session.conform(context, true);
                }
                (
                    encode_timeline(&session.timeline),
                    session.conforming.stored.clone(),
                    session.outdated_cells(Side::Output, context),
                )
            });
            let outdated = Outdated { cells, automated: self.link.automation.automated_ids() };
            if !outdated.cells.is_empty() || !outdated.automated.is_empty() {
                fields.insert("outdated".into(), serde_json::to_string(&outdated).unwrap_or_default());
            }
            // A host that saves and quits must not leave a bounce without its report.
            self.disk.write_reports();
            let correction = correction.and_then(|correction| serde_json::to_vec(&*correction).ok());
            fields.extend(
                [("timeline".into(), timeline)]
                    .into_iter()
                    .chain(correction.map(|json| ("conform".into(), encode(&json)))),
            );
        }
        let params = Parameters::IDS.into_iter().zip(self.link.params.all());
        let params = params.map(|(id, parameter)| (id.into(), parameter.save())).collect();
        serde_json::to_vec(&PluginState { version: env!("CARGO_PKG_VERSION").into(), params, fields })
            .unwrap_or_default()
    }

    /// Restores a state that `save` made. If `json` cannot be parsed at all, nothing changes.
    pub fn load(&self, json: &[u8], scope: Scope) -> serde_json::Result<()> {
        // Some hosts pad the state, so what follows it is left unread.
        let PluginState { mut params, fields, .. } = PluginState::deserialize(&mut Deserializer::from_slice(json))?;
        let Fields { version, settings, timeline, correction, outdated, problem } = Fields::read(&fields);
        if version == Some(1) && scope != Scope::Preset {
            // Version 1 knew only the number of channels, and so always went by Channel Order.
            params.entry("force_order".into()).or_insert(ParamValue::Bool(true));
            params.entry("realtime_bounce".into()).or_insert(ParamValue::Bool(false));
        }
        if scope != Scope::Preset {
            params.entry("side_chain".into()).or_insert(ParamValue::Bool(false));
            params.entry("conform".into()).or_insert(ParamValue::Bool(false));
        }
        // A state from before these three parameters existed gets the values that keep its sound.
        if version.is_some() || params.contains_key("limiter") {
            params.entry("limiter_style".into()).or_insert(ParamValue::String("classic".into()));
            params.entry("multiband".into()).or_insert(ParamValue::Bool(false));
            params.entry("monitor".into()).or_insert(ParamValue::Bool(false));
        }
        self.with_session(|session, context| {
            let automated_before = self.link.automation.automated_ids();
            for (index, (id, parameter)) in Parameters::IDS.into_iter().zip(self.link.params.all()).enumerate() {
                params.get(id).into_iter().for_each(|saved| parameter.load(saved));
                self.link.automation.note_choice(index, parameter.get() as f32);
            }
            self.link.requests.state_was_loaded();
            self.link.monitoring.set_signal(None);
            // A state with no timeline may be a preset, so it must not clear the current timeline.
            let has_no_programme =
                scope == Scope::Unknown && timeline.is_empty() && problem.is_none() && correction.is_none();
            let keeps_programme = scope == Scope::Preset || has_no_programme && !session.timeline.is_empty();
            self.link.automation.set_automated_ids(if keeps_programme {
                &automated_before
            } else {
                &outdated.automated
            });
            if !keeps_programme {
                session.conforming.load(correction);
            }
            session.conforming.follow(context.params.conform.value(), true);
            session.post_curve(context);
            if keeps_programme {
                return self.link.load_settings(settings.with_programme_of(context.settings));
            }
            self.link.load_settings(settings);
            if scope == Scope::Project {
                session.replace_timeline(timeline);
            } else {
                session.displace_timeline(timeline, context);
            }
            session.set_loaded_provenance(&outdated.cells, context);
            problem.into_iter().for_each(|problem| session.warn(problem.into()));
        });
        Ok(())
    }
}

//! What is saved with a project. docs/formats.md describes it.

use super::Worker;
use crate::meter::timeline::{DamagedTimeline, Timeline};
use crate::plugin::link::{Parameters, Settings};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use miniz_oxide::{deflate, inflate};
use nice_plug::plugin::{ParamValue, PluginState};
use serde::Deserialize;
use serde_json::Deserializer;

const VERSION: u32 = 2;
const COMPRESSION_LEVEL: u8 = 6;

/// Five times what the longest timeline takes.
const MOST_INFLATED_BYTES: usize = 128 << 20;

/// zlib's checksum is what notices damage.
pub fn encode_timeline(timeline: &Timeline) -> String {
    STANDARD.encode(deflate::compress_to_vec_zlib(&timeline.to_bytes(), COMPRESSION_LEVEL))
}

pub fn decode_timeline(text: &str) -> Result<Timeline, DamagedTimeline> {
    let compressed = STANDARD.decode(text).map_err(|_| DamagedTimeline)?;
    Timeline::from_bytes(
        &inflate::decompress_to_vec_zlib_with_limit(&compressed, MOST_INFLATED_BYTES).map_err(|_| DamagedTimeline)?,
    )
}

impl Worker {
    /// The parameters, the settings and the timeline, as JSON.
    pub fn save(&self) -> Vec<u8> {
        let timeline = self.with_session(|session, _| encode_timeline(&session.timeline));
        let settings = serde_json::to_string(&self.link.settings()).unwrap_or_default();
        let fields = [("version", VERSION.to_string()), ("settings", settings), ("timeline", timeline)];
        let params = Parameters::IDS.into_iter().zip(self.link.params.all());
        let state = PluginState {
            version: env!("CARGO_PKG_VERSION").into(),
            params: params.map(|(id, parameter)| (id.into(), parameter.save())).collect(),
            fields: fields.map(|(key, value)| (key.into(), value)).into(),
        };
        serde_json::to_vec(&state).unwrap_or_default()
    }

    /// Takes what `save` gave. Where that is not JSON at all, nothing changes.
    pub fn load(&self, json: &[u8]) -> serde_json::Result<()> {
        // Some hosts pad the state, so what follows it is left unread.
        let PluginState { mut params, fields, .. } = PluginState::deserialize(&mut Deserializer::from_slice(json))?;
        let version: Option<u32> = fields.get("version").and_then(|version| version.parse().ok());
        if version == Some(1) {
            // Version 1 knew only the number of channels, and so always went by Channel Order.
            params.entry("force_order".into()).or_insert(ParamValue::Bool(true));
        }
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
        let problem = match (&timeline, &settings) {
            _ if is_later => {
                Some("This project was saved by a later version of Evenkeel, whose timeline cannot be read.")
            }
            (Err(_), _) => Some("The saved timeline was damaged, so the timeline is empty. Play the programme again."),
            (_, Err(_)) => Some("The saved view settings were damaged, and are back at their defaults."),
            _ => None,
        };
        self.with_session(|session, _| {
            for (id, parameter) in Parameters::IDS.into_iter().zip(self.link.params.all()) {
                params.get(id).into_iter().for_each(|saved| parameter.load(saved));
            }
            self.link.requests.state_was_loaded();
            self.link.change_settings(|present| *present = settings.unwrap_or_default());
            self.link.post_requests();
            session.replace_timeline(timeline.unwrap_or_default());
            problem.into_iter().for_each(|problem| session.warn(problem.into()));
        });
        Ok(())
    }
}

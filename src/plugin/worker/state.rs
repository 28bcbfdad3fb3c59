//! What is saved with a project beside the parameters. docs/formats.md describes it.

use super::Worker;
use crate::meter::timeline::{DamagedTimeline, Timeline};
use crate::plugin::link::Settings;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use miniz_oxide::{deflate, inflate};
use std::collections::BTreeMap;

const VERSION: u32 = 1;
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
    pub fn save_fields(&self) -> BTreeMap<String, String> {
        let timeline = self.with_session(|session, _| encode_timeline(&session.timeline));
        let settings = serde_json::to_string(&self.link.settings()).unwrap_or_default();
        [("version", VERSION.to_string()), ("settings", settings), ("timeline", timeline)]
            .map(|(key, value)| (key.into(), value))
            .into()
    }

    pub fn load_fields(&self, fields: &BTreeMap<String, String>) {
        self.link.requests.state_was_loaded();
        let is_later = fields
            .get("version")
            .and_then(|version| version.parse().ok())
            .is_some_and(|version: u32| version > VERSION);
        let settings = fields.get("settings").map_or(Ok(Settings::default()), |text| serde_json::from_str(text));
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
        self.link.set_settings(settings.unwrap_or_default());
        self.with_session(|session, _| {
            session.replace_timeline(timeline.unwrap_or_default());
            problem.into_iter().for_each(|problem| session.warn(problem.into()));
        });
    }
}

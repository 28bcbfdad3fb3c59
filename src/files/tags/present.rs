//! The loudness tags that a file has already.

use super::file::TaggedFile;
use super::replay_gain;
use super::store::{Mp4Mean, Syntax};
use crate::files::formats::sniff::Kind;
use crate::files::formats::tags::{Fields, is_gain};
use crate::files::formats::wav::bext::BextLoudness;
use crate::units::Lufs;
use std::path::Path;

/// Between the namespace of an MP4 item and its key lie the size, the type and the flags of the `name` box.
const NAME_HEADER_LEN: usize = 12;

/// A full set of the tags that tagging would write.
pub(crate) struct PresentTags {
    pub fields: Fields,
    /// The loudness that the album's gain stands for, if that was asked for and the format has one.
    pub album_loudness: Option<Lufs>,
}

impl PresentTags {
    /// `None` if any is missing. `bext` is what the file's own chunk holds.
    pub fn read(path: &Path, bext: Option<BextLoudness>, with_album: bool, mean: Mp4Mean) -> Option<PresentTags> {
        let (file, mut fields) = (TaggedFile::read(path).ok()?, Fields::new());
        if file.sniffed.kind == Kind::Wav {
            // The range and the maxima are unset in a short file. The loudness and the true peak never are.
            let bext = bext.filter(|BextLoudness([loudness, _, peak, ..])| loudness.is_some() && peak.is_some())?;
            fields.extend(
                bext.named().filter_map(|(name, value)| Some((format!("bext {name}"), format!("{:.2}", value?)))),
            );
            if !file.fields.iter().any(|(key, _)| is_gain(key)) {
                return Some(PresentTags { fields, album_loudness: None });
            }
        }
        let syntax = file.store.syntax();
        for scope in ["track"].into_iter().chain(with_album.then_some("album")) {
            let keys = match syntax {
                Syntax::OpusComments => vec![format!("r128_{scope}_gain")],
                _ => vec![format!("replaygain_{scope}_gain"), format!("replaygain_{scope}_peak")],
            };
            for key in keys {
                let is_in_place = syntax != Syntax::Items || has_item(file.store.tag(), mean, &key);
                let value = file.get(&key).filter(|value| is_in_place && is_number(value))?;
                fields.push((key, value.into()));
            }
        }
        Some(PresentTags { fields, album_loudness: replay_gain::loudness(&file, true).filter(|_| with_album) })
    }
}

fn is_number(value: &str) -> bool {
    value.to_ascii_lowercase().replace("db", "").trim().parse().is_ok_and(f64::is_finite)
}

/// Whether a list of MP4 items has this key under this namespace.
fn has_item(list: &[u8], mean: Mp4Mean, key: &str) -> bool {
    let mean = mean.namespace().as_bytes();
    let key_at = mean.len() + NAME_HEADER_LEN;
    list.windows(key_at + key.len()).any(|it| it.starts_with(mean) && it[key_at..].eq_ignore_ascii_case(key.as_bytes()))
}

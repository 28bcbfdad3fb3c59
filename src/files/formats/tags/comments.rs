//! Vorbis comments, as Vorbis, Opus and FLAC have them.

use super::field::{Change, Fields};
use crate::files::error::{Error, Result};
use crate::files::formats::bytes::little;

/// No vendor, and no comments.
pub const EMPTY: &[u8] = &[0; 8];

struct Comments<'a> {
    vendor: &'a [u8],
    all: Vec<&'a [u8]>,
    /// Vorbis's framing bit, or what else follows.
    rest: &'a [u8],
}

fn take<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let len = little(bytes.split_off(..4)?);
    bytes.split_off(..len as usize)
}

fn parse(mut rest: &[u8]) -> Result<Comments<'_>> {
    let mut parse = || {
        let vendor = take(&mut rest)?;
        let all = (0..little(rest.split_off(..4)?)).map(|_| take(&mut rest)).collect::<Option<_>>()?;
        Some(Comments { vendor, all, rest })
    };
    parse().ok_or_else(|| Error::malformed("its comments are cut short"))
}

fn field(comment: &[u8]) -> (String, String) {
    let text = String::from_utf8_lossy(comment);
    let (key, value) = text.split_once('=').unwrap_or((&text, ""));
    (key.to_lowercase().replace("album artist", "albumartist"), value.into())
}

pub fn fields(tag: &[u8]) -> Result<Fields> {
    Ok(parse(tag)?.all.into_iter().map(field).collect())
}

pub fn changed(tag: &[u8], change: Change) -> Result<Vec<u8>> {
    let Comments { vendor, mut all, rest } = parse(tag)?;
    let added = Vec::from_iter(change.adds.iter().map(|(key, value)| format!("{}={value}", key.to_uppercase())));
    all.retain(|comment| !(change.removes)(&field(comment).0));
    all.extend(added.iter().map(String::as_bytes));
    let counted = |bytes: &[u8]| [&(bytes.len() as u32).to_le_bytes(), bytes].concat();
    let list = Vec::from_iter(all.iter().flat_map(|comment| counted(comment)));
    Ok([&counted(vendor), &(all.len() as u32).to_le_bytes()[..], &list, rest].concat())
}

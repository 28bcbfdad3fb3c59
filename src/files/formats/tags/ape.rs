//! APE tags, in which mp3gain and others leave gains.

use crate::files::formats::bytes::{little_at, text};
use crate::files::formats::envelope::APE_FRAME_LEN;

/// The tag without some items. One that cannot be read stays as it is.
pub fn without(tag: &[u8], removes: &dyn Fn(&str) -> bool) -> Vec<u8> {
    try_without(tag, removes).unwrap_or_else(|| tag.into())
}

fn try_without(tag: &[u8], removes: &dyn Fn(&str) -> bool) -> Option<Vec<u8>> {
    let frame_len = APE_FRAME_LEN as usize;
    let footer = tag.get(tag.len().checked_sub(frame_len)?..)?;
    let (header, rest) = tag.split_at(tag.len().checked_sub(little_at(footer, 12, 4)? as usize)?);
    let (mut rest, mut items) = (rest.get(..rest.len().checked_sub(frame_len)?)?, Vec::new());
    for _ in 0..little_at(footer, 16, 4)? {
        let key_len = rest.get(8..)?.iter().position(|&byte| byte == 0)?;
        let item = rest.split_off(..9 + key_len + little_at(rest, 0, 4)? as usize)?;
        items.extend((!removes(&text(&item[8..]).to_lowercase())).then_some(item));
    }
    let content = [&items.concat(), rest].concat();
    let counts = [content.len() + frame_len, items.len()].map(|count| (count as u32).to_le_bytes());
    let framed = |frame: &[u8]| Some([frame.get(..12)?, counts.as_flattened(), frame.get(20..)?].concat());
    Some([framed(header).unwrap_or_default(), content, framed(footer)?].concat())
}

//! Finds and changes elements of XML, and leaves every other byte as it is.
//! Recorders write XML that a strict parser refuses, so this looks only for the tags that it is asked for.

use crate::files::formats::chapter::title;
use memchr::memmem;
use std::ops::Range;

struct Place {
    whole: Range<usize>,
    content: Range<usize>,
}

fn places(xml: &[u8], name: &str) -> Vec<Place> {
    let (open, close, mut found) = (format!("<{name}"), format!("</{name}>"), Vec::new());
    let mut at = 0;
    while let Some(start) = memmem::find(&xml[at..], open.as_bytes()).map(|start| at + start) {
        at = start + open.len();
        if !xml.get(at).is_some_and(|&next| next == b'>' || next.is_ascii_whitespace()) {
            continue;
        }
        let Some(tag_len) = memchr::memchr(b'>', &xml[at..]) else { break };
        at += tag_len + 1;
        if xml[at - 2] != b'/' {
            let Some(len) = memmem::find(&xml[at..], close.as_bytes()) else { break };
            found.push(Place { whole: start..at + len + close.len(), content: at..at + len });
            at += len + close.len();
        }
    }
    found
}

/// The content of each element of a name.
pub fn all<'a>(xml: &'a [u8], name: &str) -> Vec<&'a [u8]> {
    places(xml, name).into_iter().map(|place| &xml[place.content]).collect()
}

/// The text of the first element of a name.
pub fn text(xml: &[u8], name: &str) -> Option<String> {
    let stored = title(all(xml, name).first()?.trim_ascii());
    Some(quick_xml::escape::unescape(&stored).map_or_else(|_| stored.clone(), String::from))
}

pub fn number(xml: &[u8], name: &str) -> Option<u64> {
    text(xml, name)?.parse().ok()
}

/// Gives each element of a name the content that `new` makes of its own, or removes it for `None`.
pub fn replace(xml: &mut Vec<u8>, name: &str, mut new: impl FnMut(&[u8]) -> Option<Vec<u8>>) {
    let (mut changed, mut copied) = (Vec::new(), 0);
    for Place { whole, content } in places(xml, name) {
        let (replaced, bytes) = new(&xml[content.clone()]).map_or((whole, Vec::new()), |bytes| (content, bytes));
        changed.extend([&xml[copied..replaced.start], &bytes].concat());
        copied = replaced.end;
    }
    xml.splice(..copied, changed);
}

/// Sets the text of each element of a name that is there.
pub fn set(xml: &mut Vec<u8>, name: &str, text: impl ToString) {
    let escaped = quick_xml::escape::escape(text.to_string());
    replace(xml, name, |_| Some(escaped.as_bytes().into()));
}

/// A new element around content that is XML already.
pub fn element(name: &str, content: impl AsRef<[u8]>) -> Vec<u8> {
    [format!("<{name}>").as_bytes(), content.as_ref(), format!("</{name}>").as_bytes()].concat()
}

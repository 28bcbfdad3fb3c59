//! The `axml` chunk: the elements of ADM (ITU-R BS.2076) without the blocks that move an object, and the ISRC.

use super::elements;
use crate::files::error::{Error, Result};
use crate::units::SampleRate;
use memchr::memmem;
use quick_xml::events::{BytesStart, Event};
use std::collections::HashMap;

/// The kinds of element that are kept. The first is the programme.
const KINDS: [&str; 6] =
    ["audioProgramme", "audioContent", "audioObject", "audioTrackFormat", "audioStreamFormat", "audioChannelFormat"];

/// The attributes that say what a value means. The first that an element has is added to the value's name.
const QUALIFIERS: [&str; 4] = ["bound", "coordinate", "gainUnit", "typeDefinition"];

#[derive(Default)]
pub struct Element {
    pub name: String,
    /// The text of each element within it, by that element's name and any qualifier, as in `position azimuth`.
    values: Vec<(String, String)>,
}

impl Element {
    pub fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        self.values.iter().filter(move |(own, _)| own == name).map(|(_, value)| value.as_str())
    }

    pub fn get<'a>(&'a self, name: &'a str) -> Option<&'a str> {
        self.all(name).next()
    }

    pub fn number(&self, name: &str) -> Option<f64> {
        self.get(name)?.parse().ok().filter(|number: &f64| number.is_finite())
    }

    /// The gain that the element applies to its audio, as an amplitude.
    pub fn gain(&self) -> f64 {
        let decibels = self.number("gain dB").map(|gain| 10f64.powf(gain / 20.0));
        let gain = self.number("gain").or(self.number("gain linear")).or(decibels).unwrap_or(1.0);
        if self.get("mute") == Some("1") { 0.0 } else { gain }
    }
}

#[derive(Default)]
pub struct Document {
    /// The elements by their ID in upper case, since the hexadecimal digits in an ID come in either case.
    elements: HashMap<String, Element>,
    pub programmes: Vec<String>,
}

fn attribute(tag: &BytesStart, name: &str) -> Option<String> {
    let found = tag.try_get_attribute(name).ok()??;
    Some(quick_xml::escape::unescape(&String::from_utf8_lossy(&found.value)).ok()?.into())
}

impl Document {
    pub fn parse(xml: &[u8]) -> Result<Document> {
        let mut reader = quick_xml::Reader::from_reader(xml.split(|&byte| byte == 0).next().unwrap_or_default());
        reader.config_mut().expand_empty_elements = true;
        let (mut document, mut open) = (Document::default(), None::<(String, Element)>);
        let (mut name, mut blocks) = (String::new(), 0);
        loop {
            match reader.read_event().map_err(Error::malformed)? {
                Event::Start(tag) => {
                    name = String::from_utf8_lossy(tag.local_name().as_ref()).into();
                    blocks += usize::from(name == "audioBlockFormat");
                    if KINDS.contains(&name.as_str()) {
                        let [id, title] =
                            ["ID", "Name"].map(|end| attribute(&tag, &format!("{name}{end}")).unwrap_or_default());
                        document.programmes.extend((name == KINDS[0]).then(|| id.clone()));
                        (open, blocks) = (Some((id, Element { name: title, values: Vec::new() })), 0);
                    } else if blocks <= 1 {
                        name.extend(
                            QUALIFIERS.iter().find_map(|key| attribute(&tag, key)).map(|value| format!(" {value}")),
                        );
                    }
                }
                Event::Text(text) if blocks <= 1 => {
                    let text = String::from_utf8_lossy(text.trim_ascii());
                    open.iter_mut()
                        .filter(|_| !text.is_empty())
                        .for_each(|open| open.1.values.push((name.clone(), text.to_string())));
                }
                Event::End(tag) if KINDS.iter().any(|kind| kind.as_bytes() == tag.local_name().as_ref()) => {
                    document.elements.extend(open.take().map(|(id, element)| (id.to_ascii_uppercase(), element)));
                }
                Event::Eof => return Ok(document),
                _ => {}
            }
        }
    }

    pub fn get(&self, id: &str) -> Option<&Element> {
        self.elements.get(&id.to_ascii_uppercase())
    }
}

/// The document without its loudness values.
pub fn without_loudness(xml: &[u8]) -> Vec<u8> {
    // The reader does not count a byte-order mark in its positions.
    let xml = xml.strip_prefix(b"\xef\xbb\xbf").unwrap_or(xml);
    let (mut reader, mut kept, mut copied) = (quick_xml::Reader::from_reader(xml), Vec::new(), 0);
    loop {
        let start = reader.buffer_position() as usize;
        match reader.read_event() {
            Ok(Event::Start(tag))
                if tag.local_name().as_ref() == b"loudnessMetadata" && reader.read_to_end(tag.name()).is_ok() =>
            {
                kept.extend(xml.get(copied..start).unwrap_or_default());
                copied = reader.buffer_position() as usize;
            }
            Ok(Event::Eof) | Err(_) => return [&kept, xml.get(copied..).unwrap_or_default()].concat(),
            Ok(_) => {}
        }
    }
}

/// Whether the document describes channels by their places.
pub fn has_adm(xml: &[u8]) -> bool {
    memmem::find(xml, b"audioFormatExtended").is_some()
}

/// The document with the rate and the depth that its tracks state made these.
pub fn with_format(xml: &[u8], rate: SampleRate, bits: usize) -> Vec<u8> {
    let set = |xml: &[u8], attribute: &str, value: usize| {
        let (mut new, mut copied) = (Vec::new(), 0);
        for start in memmem::find_iter(xml, attribute).map(|at| at + attribute.len() + 1) {
            let digits = xml.iter().skip(start).take_while(|byte| byte.is_ascii_digit()).count();
            if digits > 0 {
                new.extend([&xml[copied..start], value.to_string().as_bytes()].concat());
                copied = start + digits;
            }
        }
        [&new, &xml[copied..]].concat()
    };
    set(&set(xml, "sampleRate=", rate.hz() as usize), "bitDepth=", bits)
}

/// The ISRC, as EBU Tech 3352 has it.
pub fn isrc(xml: &[u8]) -> Option<String> {
    let code = |identifier: &[u8]| Some(str::from_utf8(identifier).ok()?.trim().strip_prefix("ISRC:")?.trim().into());
    elements::all(xml, "dc:identifier").into_iter().find_map(code)
}

/// Replaces the ISRC that a document has.
pub fn set_isrc(xml: &mut Vec<u8>, isrc: &str) {
    let new = format!("ISRC:{}", quick_xml::escape::escape(isrc));
    let renew = |old: &[u8]| Some(if old.trim_ascii().starts_with(b"ISRC:") { new.as_bytes() } else { old }.into());
    elements::replace(xml, "dc:identifier", renew);
}

/// A document that holds only an ISRC.
pub fn of_isrc(isrc: &str) -> Vec<u8> {
    let lines = [
        r#"<?xml version="1.0" encoding="UTF-8"?>"#,
        r#"<ebucore:ebuCoreMain xmlns:dc="http://purl.org/dc/elements/1.1/""#,
        r#" xmlns:ebucore="urn:ebu:metadata-schema:ebuCore_2012"><ebucore:coreMetadata>"#,
        r#"<ebucore:identifier typeLabel="GUID" typeDefinition="Globally Unique Identifier" formatLabel="ISRC""#,
        r#" formatDefinition="International Standard Recording Code">"#,
        &format!("<dc:identifier>ISRC:{}</dc:identifier>", quick_xml::escape::escape(isrc)),
        "</ebucore:identifier></ebucore:coreMetadata></ebucore:ebuCoreMain>",
    ];
    lines.join("\n").into_bytes()
}

//! Gives the sound tracks in an MXF header their MCA labels (SMPTE ST 377-4): another file's, or new ones.

use super::{CHANNEL_ID, CHANNEL_LABEL, DICTIONARY_ID, Header, PRIMER, SUB_DESCRIPTORS, Set, header_bytes, take_item};
use crate::files::formats::bytes::big;
use crate::files::formats::part::Part;
use crate::layout::Layout;
use crate::layout::Speaker::{self, *};
use std::io;
use std::ops::Range;

type Key = [u8; 16];

// The first eight bytes of keys, which end with the version of the registry that brought them in.
const SET_KEY: u64 = 0x060e_2b34_0253_0101;
const MCA_PROPERTY_KEY: u64 = 0x060e_2b34_0101_010e;
const MCA_LABEL_KEY: u64 = 0x060e_2b34_0401_010d;

// The last eight bytes of keys.
const SOUNDFIELD_LABEL: u64 = 0x0d01_0101_0101_6c00;
const SOUNDFIELD_GROUP_LABEL: u64 = 0x0d01_0101_0101_6d00;
const TAG_SYMBOL: u64 = 0x0103_0701_0200_0000;
const LINK_ID: u64 = 0x0103_0701_0500_0000;
const SOUNDFIELD_LINK_ID: u64 = 0x0103_0701_0600_0000;
const FILLER: u64 = 0x0301_0210_0100_0000;

const INSTANCE_KEY: Key = key(0x060e_2b34_0101_0101, 0x0101_1502_0000_0000);
const SUB_DESCRIPTORS_KEY: Key = key(0x060e_2b34_0101_0109, SUB_DESCRIPTORS);
const FILLER_KEY: Key = key(0x060e_2b34_0101_0102, FILLER);

/// The key and the four bytes of length that come before a value which we write.
const ITEM_HEAD_LEN: usize = 20;

const fn key(start: u64, end: u64) -> Key {
    ((start as u128) << 64 | end as u128).to_be_bytes()
}

/// A label of a channel, of a soundfield, or of a group of those. It belongs to no file, so its properties have keys.
#[derive(Clone, Debug)]
pub struct McaLabel {
    kind: u64,
    properties: Vec<(Key, Vec<u8>)>,
}

/// The table from the local tags of a header to keys.
struct Primer(Vec<(u16, Key)>);

impl Primer {
    fn parse(value: &[u8]) -> Primer {
        let entries = value.get(8..).unwrap_or_default().as_chunks::<18>().0.iter();
        Primer(entries.map(|&[high, low, key @ ..]| (u16::from_be_bytes([high, low]), key)).collect())
    }

    /// The tag of a key. One that has none gets the highest that is free.
    fn tag(&mut self, key: Key) -> u16 {
        let known = self.0.iter().find(|(_, own)| *own == key).map(|&(tag, _)| tag);
        known.unwrap_or_else(|| {
            let free = (0..=u16::MAX).rev().find(|tag| self.0.iter().all(|(own, _)| own != tag)).unwrap_or(0);
            self.0.push((free, key));
            free
        })
    }

    fn property(&mut self, key: Key, value: &[u8]) -> Vec<u8> {
        [&self.tag(key).to_be_bytes(), &(value.len() as u16).to_be_bytes(), value].concat()
    }

    fn value(&self) -> Vec<u8> {
        batch(&Vec::from_iter(self.0.iter().map(|(tag, key)| [&tag.to_be_bytes()[..], key].concat())))
    }
}

/// A list, after its count and the size of an entry.
fn batch(entries: &[Vec<u8>]) -> Vec<u8> {
    let head = [entries.len(), entries.first().map_or(0, Vec::len)].map(|number| (number as u32).to_be_bytes());
    [head.concat(), entries.concat()].concat()
}

fn item(key: &[u8], value: &[u8]) -> Vec<u8> {
    [key, &(0x8300_0000 | value.len() as u32).to_be_bytes(), value].concat()
}

/// Each key with its value.
fn items(mut bytes: &[u8]) -> impl Iterator<Item = (&[u8], &[u8])> {
    std::iter::from_fn(move || Some((bytes.get(..16)?, take_item(&mut bytes)?.1)))
}

fn primer_of(bytes: &[u8]) -> Primer {
    Primer::parse(items(bytes).find(|(key, _)| big(&key[8..]) == PRIMER).unwrap_or_default().1)
}

fn random_uuid() -> Vec<u8> {
    const VERSION_AND_VARIANT: u128 = 0xf000_c000 << 48;
    const RANDOM_VERSION: u128 = 0x4000_8000 << 48;
    (fastrand::u128(..) & !VERSION_AND_VARIANT | RANDOM_VERSION).to_be_bytes().into()
}

/// The labels of each sound track of a file, with their languages and titles.
pub fn read(file: &Part) -> io::Result<Vec<Vec<McaLabel>>> {
    let bytes = header_bytes(file)?;
    let (header, primer) = (Header::parse(&bytes), primer_of(&bytes));
    let label = |set: &Set| {
        let (mut rest, mut properties) = (set.bytes, Vec::new());
        while let Some(head) = rest.split_off(..4)
            && let Some(value) = rest.split_off(..big(&head[2..]) as usize)
        {
            let key = primer.0.iter().find(|&&(tag, _)| u64::from(tag) == big(&head[..2])).map(|&(_, key)| key);
            properties.extend(key.filter(|key| key[8..] != INSTANCE_KEY[8..]).map(|key| (key, value.to_vec())));
        }
        McaLabel { kind: set.kind, properties }
    };
    let is_label = |set: &&Set| [CHANNEL_LABEL, SOUNDFIELD_LABEL, SOUNDFIELD_GROUP_LABEL].contains(&set.kind);
    let of_track = |descriptor| header.referred(descriptor, SUB_DESCRIPTORS).filter(is_label).map(label).collect();
    Ok(header.sound_descriptors().into_iter().map(of_track).collect())
}

/// The end of a speaker's dictionary ID, and its symbol. With rears, the surrounds are the side surrounds.
fn channel_entry(speaker: Speaker, has_rears: bool) -> Option<(u64, &'static str)> {
    let (number, symbol) = match speaker {
        L => (0x01_0000, "chL"),
        R => (0x02_0000, "chR"),
        C => (0x03_0000, "chC"),
        Lfe => (0x04_0000, "chLFE"),
        Ls if has_rears => (0x07_0000, "chLss"),
        Rs if has_rears => (0x08_0000, "chRss"),
        Ls => (0x05_0000, "chLs"),
        Rs => (0x06_0000, "chRs"),
        Lrs => (0x09_0000, "chLrs"),
        Rrs => (0x0a_0000, "chRrs"),
        Lc => (0x0b_0000, "chLc"),
        Rc => (0x0c_0000, "chRc"),
        Cs => (0x0d_0000, "chCs"),
        Ltf => (0x30_0101, "chLh"),
        Rtf => (0x30_0102, "chRh"),
        Ltr => (0x30_0108, "chLrsh"),
        Rtr => (0x30_0109, "chRrsh"),
        Ltm => (0x30_010a, "chLts"),
        Rtm => (0x30_010b, "chRts"),
        _ => return None,
    };
    Some((0x0302_0100_0000_0000 | number << 16, symbol))
}

/// The same for a soundfield.
fn soundfield_entry(layout: &Layout) -> Option<(u64, &'static str)> {
    match layout.name() {
        "5.1" => Some((0x0302_0201_0000_0000, "sg51")),
        "7.1" => Some((0x0302_0202_0000_0000, "sg71")),
        "6.1" => Some((0x0302_0204_0000_0000, "sg61")),
        "stereo" => Some((0x0302_0220_0100_0000, "sgST")),
        _ => None,
    }
}

impl McaLabel {
    fn new(kind: u64, (entry, symbol): (u64, &str), link: Vec<u8>) -> McaLabel {
        let label = McaLabel { kind, properties: Vec::new() }.with(DICTIONARY_ID, key(MCA_LABEL_KEY, entry).into());
        label.with(TAG_SYMBOL, symbol.encode_utf16().flat_map(u16::to_be_bytes).collect()).with(LINK_ID, link)
    }

    fn with(mut self, property: u64, value: Vec<u8>) -> McaLabel {
        self.properties.push((key(MCA_PROPERTY_KEY, property), value));
        self
    }
}

/// The labels of one programme, whose channels may lie in several tracks.
pub struct Soundfield {
    layout: Layout,
    link: Vec<u8>,
}

impl Soundfield {
    pub fn new(layout: Layout) -> Soundfield {
        Soundfield { layout, link: random_uuid() }
    }

    /// The labels of the track that has these channels. There are none if any speaker of the programme has no label.
    pub fn labels(&self, channels: Range<usize>) -> Vec<McaLabel> {
        let speakers = self.layout.speakers();
        let entries = speakers.iter().map(|&speaker| channel_entry(speaker, speakers.contains(&Lrs)));
        let Some(entries) = entries.collect::<Option<Vec<_>>>() else { return Vec::new() };
        let soundfield =
            soundfield_entry(&self.layout).map(|entry| McaLabel::new(SOUNDFIELD_LABEL, entry, self.link.clone()));
        let channel = |(&entry, number): (_, u32)| {
            let label =
                McaLabel::new(CHANNEL_LABEL, entry, random_uuid()).with(CHANNEL_ID, number.to_be_bytes().into());
            if soundfield.is_some() { label.with(SOUNDFIELD_LINK_ID, self.link.clone()) } else { label }
        };
        entries[channels].iter().zip(1..).map(channel).chain(soundfield.clone()).collect()
    }
}

/// Header metadata that has no labels, from its primer on, with those of `tracks` added.
/// A filler makes it longer by a multiple of `grid`.
pub fn with_labels(metadata: &[u8], tracks: &[Vec<McaLabel>], grid: usize) -> Vec<u8> {
    let (header, mut primer, mut sets) = (Header::parse(metadata), primer_of(metadata), Vec::new());
    let (descriptors, mut primer_key) = (header.sound_descriptors(), &[][..]);
    for (own_key, value) in items(metadata) {
        let track = descriptors.iter().position(|descriptor| std::ptr::eq(descriptor.bytes, value));
        match (big(&own_key[8..]), track.and_then(|track| tracks.get(track)).filter(|labels| !labels.is_empty())) {
            (PRIMER, _) => primer_key = own_key,
            (FILLER, _) => {}
            (_, None) => sets.extend(item(own_key, value)),
            (_, Some(labels)) => {
                let instances = Vec::from_iter(labels.iter().map(|_| random_uuid()));
                sets.extend(item(
                    own_key,
                    &[value, &primer.property(SUB_DESCRIPTORS_KEY, &batch(&instances))].concat(),
                ));
                for (label, instance) in labels.iter().zip(instances) {
                    let properties = [(INSTANCE_KEY, instance)].into_iter().chain(label.properties.clone());
                    let value = Vec::from_iter(properties.flat_map(|(key, value)| primer.property(key, &value)));
                    sets.extend(item(&key(SET_KEY, label.kind), &value));
                }
            }
        }
    }
    let unfilled = [item(primer_key, &primer.value()), sets].concat();
    let growth = (unfilled.len() + ITEM_HEAD_LEN).saturating_sub(metadata.len()).next_multiple_of(grid.max(1));
    let filler = item(&FILLER_KEY, &vec![0; metadata.len() + growth - unfilled.len() - ITEM_HEAD_LEN]);
    [unfilled, filler].concat()
}

/// Where the header metadata starts, in the first bytes of a file.
pub fn metadata_start(bytes: &[u8]) -> Option<u64> {
    let mut rest = bytes;
    loop {
        let at = bytes.len() - rest.len();
        if big(rest.get(8..16)?) == PRIMER {
            return Some(at as u64);
        }
        take_item(&mut rest)?;
    }
}

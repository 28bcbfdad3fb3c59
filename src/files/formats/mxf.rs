//! The channel labels in the header of an MXF file (SMPTE ST 377-1, and ST 377-4 for multichannel audio).

pub mod relabel;

use super::bytes::{big, big_at, field};
use super::labels::{self, Label};
use super::part::Part;
use std::collections::HashMap;
use std::io;

/// A header's metadata is looked for in no more bytes than this. It takes a few kilobytes for each track.
const MAX_HEADER_BYTES: u64 = 16 << 20;

/// No track has more channels than this, which bounds what a damaged count can allocate.
const MAX_CHANNELS: u64 = 1024;

// The last eight bytes of keys. The bytes before them hold a version, which differs from one writer to the next.
const PRIMER: u64 = 0x0d01_0201_0105_0100;
const MATERIAL_PACKAGE: u64 = 0x0d01_0101_0101_3600;
const CHANNEL_LABEL: u64 = 0x0d01_0101_0101_6b00;

// Properties whose local tag is fixed.
const INSTANCE: u64 = 0x3c0a;
const TRACKS: u64 = 0x4403;
const SEQUENCE: u64 = 0x4803;
const COMPONENTS: u64 = 0x1001;
const SOURCE_TRACK: u64 = 0x1102;
const LINKED_TRACK: u64 = 0x3006;
const CHANNEL_COUNT: u64 = 0x3d07;

// Properties whose local tag the primer gives, by the last eight bytes of their keys.
const SUB_DESCRIPTORS: u64 = 0x0601_0104_0610_0000;
const DICTIONARY_ID: u64 = 0x0103_0701_0100_0000;
const CHANNEL_ID: u64 = 0x0103_040a_0000_0000;

/// The channels of ST 428-12, from 1 on.
const CINEMA_CHANNELS: &str = "FL+FR+FC+LFE+SL+SR+SSL+SSR+BL+BR+FLC+FRC+BC";

/// The channels of ST 2067-8, from 1 on: two of mono, Lt and Rt, their surrounds, and a single surround.
const IMF_CHANNELS: &str = "FC+FC+DL+DR+SL+SR+BC";

/// The immersive channels of ST 2098-5, from 1 on: heights at the front, the surround, the sides and the rear, the top
/// surrounds, and one overhead.
const HEIGHT_CHANNELS: &str = "TFL+TFR+TFC+TTL+TTR+TSL+TSR+TBL+TBR+TSL+TSR+TC";

/// One object of the header.
struct Set<'a> {
    kind: u64,
    properties: HashMap<u64, &'a [u8]>,
    /// The properties as they are stored.
    bytes: &'a [u8],
}

impl Set<'_> {
    fn number(&self, property: u64) -> Option<u64> {
        self.properties.get(&property).copied().map(big)
    }
}

struct Header<'a> {
    sets: Vec<Set<'a>>,
    by_instance: HashMap<&'a [u8], usize>,
}

/// Takes the end of a key, and its value, off `bytes`.
fn take_item<'a>(bytes: &mut &'a [u8]) -> Option<(u64, &'a [u8])> {
    let key = big(&bytes.split_off(..16)?[8..]);
    let len = match *bytes.split_off_first()? {
        short @ ..0x80 => short.into(),
        long => big(bytes.split_off(..usize::from(long & 0x7f))?),
    };
    Some((key, bytes.split_off(..len.try_into().ok()?)?))
}

impl<'a> Header<'a> {
    fn parse(mut bytes: &'a [u8]) -> Header<'a> {
        let (mut header, mut primer) = (Header { sets: Vec::new(), by_instance: HashMap::new() }, HashMap::new());
        while let Some((kind, mut value)) = take_item(&mut bytes) {
            if kind == PRIMER && !primer.is_empty() {
                // A later partition repeats the metadata.
                break;
            } else if kind == PRIMER {
                let entries = value.get(8..).unwrap_or_default().as_chunks::<18>().0.iter();
                primer.extend(entries.map(|entry| (big(&entry[..2]), big(&entry[10..]))));
            } else if kind >> 16 == MATERIAL_PACKAGE >> 16 {
                let (mut properties, bytes) = (HashMap::new(), value);
                while let Some(head) = value.split_off(..4)
                    && let Some(content) = value.split_off(..big(&head[2..]) as usize)
                {
                    let tag = big(&head[..2]);
                    properties.insert(primer.get(&tag).copied().filter(|_| tag >= 0x8000).unwrap_or(tag), content);
                }
                header.by_instance.extend(properties.get(&INSTANCE).map(|&instance| (instance, header.sets.len())));
                header.sets.push(Set { kind, properties, bytes });
            }
        }
        header
    }

    /// The objects that a property refers to. A list of them starts with its count and their size.
    fn referred(&self, set: &Set<'a>, property: u64) -> impl Iterator<Item = &Set<'a>> {
        let value = set.properties.get(&property).copied().unwrap_or_default();
        value[value.len() % 16..]
            .chunks_exact(16)
            .filter_map(|instance| Some(&self.sets[*self.by_instance.get(instance)?]))
    }

    /// The descriptor of each sound track, in the order in which the tracks are played.
    fn sound_descriptors(&self) -> Vec<&Set<'a>> {
        let all = Vec::from_iter(self.sets.iter().filter(|set| set.number(CHANNEL_COUNT).is_some()));
        let Some(package) = self.sets.iter().find(|set| set.kind == MATERIAL_PACKAGE).filter(|_| all.len() > 1) else {
            return all;
        };
        let linked: HashMap<_, _> = all.iter().filter_map(|&set| Some((set.number(LINKED_TRACK)?, set))).collect();
        let descriptor = |track| {
            let sequence = self.referred(track, SEQUENCE).next()?;
            let source = self.referred(sequence, COMPONENTS).find_map(|clip| clip.number(SOURCE_TRACK))?;
            linked.get(&source).copied()
        };
        self.referred(package, TRACKS).filter_map(descriptor).collect()
    }

    fn labels(&self, descriptor: &Set<'a>) -> Option<Vec<Label>> {
        let channels = descriptor.number(CHANNEL_COUNT).filter(|&count| count <= MAX_CHANNELS)? as usize;
        let mut labels = vec![Label::UNKNOWN; channels];
        for set in self.referred(descriptor, SUB_DESCRIPTORS).filter(|set| set.kind == CHANNEL_LABEL) {
            let channel = set.number(CHANNEL_ID).unwrap_or(1).checked_sub(1)?;
            *labels.get_mut(channel as usize)? = label(set.properties.get(&DICTIONARY_ID)?).unwrap_or(Label::UNKNOWN);
        }
        labels::fitting(labels, channels)
    }
}

fn label(dictionary_id: &[u8]) -> Option<Label> {
    let (names, number) = match *field(dictionary_id, 8, 6)? {
        [3, 2, 1, 0x20, number, 0] => (IMF_CHANNELS, number),
        [3, 2, 1, 0x30, 1, number] => (HEIGHT_CHANNELS, number),
        [3, 2, 1, number, 0, 0] => (CINEMA_CHANNELS, number),
        _ => return None,
    };
    names.split('+').nth(usize::from(number).checked_sub(1)?).map(Label::named)
}

/// The start of a file, with all of its header metadata.
fn header_bytes(file: &Part) -> io::Result<Vec<u8>> {
    /// The filler before the metadata reaches at most to the next step of the file's grid.
    const FILLER_BYTES: u64 = 1 << 16;
    let start = file.at(0, 4096)?;
    let metadata_len = take_item(&mut &start[..]).and_then(|(_, partition)| big_at(partition, 32, 8)).unwrap_or(0);
    file.at(0, metadata_len.min(MAX_HEADER_BYTES) + FILLER_BYTES)
}

/// The labels of each sound track, where it has them.
pub fn track_labels(file: &Part) -> io::Result<Vec<Option<Vec<Label>>>> {
    let bytes = header_bytes(file)?;
    let header = Header::parse(&bytes);
    Ok(header.sound_descriptors().into_iter().map(|descriptor| header.labels(descriptor)).collect())
}

/// Whether a file is D-10 (IMX, SMPTE ST 386), by the essence containers that its first partition lists.
pub fn is_d10(file: &Part) -> io::Result<bool> {
    const D10_MAPPING: [u8; 6] = [0x0d, 1, 3, 1, 2, 1];
    const CONTAINERS_AT: usize = 88;
    let start = file.at(0, 4096)?;
    let containers = take_item(&mut &start[..]).and_then(|(_, partition)| partition.get(CONTAINERS_AT..));
    Ok(containers.unwrap_or_default().chunks_exact(16).any(|container| container[8..14] == D10_MAPPING))
}

//! The programmes of an ADM file, from its `chna` and `axml` chunks (ITU-R BS.2088 and BS.2076).

use super::adm_speakers::{label, speaker};
use super::axml::Document;
use crate::files::error::{Result, Within, ensure};
use crate::files::formats::bytes::{little, text};
use crate::files::formats::speakers::Route;
use crate::layout::Speaker;
use std::collections::HashSet;

const MAX_PROGRAMMES: usize = 256;

/// One line of `chna`.
struct Entry {
    channel: usize,
    uid: String,
    format: String,
    pack: String,
}

/// What a listener hears together. Where it has several beds, channels for one speaker are summed.
#[derive(Clone, Default)]
pub struct Programme {
    pub name: String,
    pub speakers: Vec<Speaker>,
    pub routes: Vec<Route>,
    /// The file's channels that only a renderer can place: objects, ambisonics and matrices.
    pub unrendered: Vec<usize>,
    labels: Vec<String>,
}

impl Programme {
    fn add(&mut self, entry: &Entry, gain: f64, document: &Document) {
        let (id, definition) = entry.channel_format(document);
        let placed = id.get(3..11).and_then(|digits| label(digits, definition));
        let Some((speaker, label)) = placed.and_then(|label| Some((speaker(&label)?, label))) else {
            return self.unrendered.push(entry.channel);
        };
        let to = self.labels.iter().position(|known| *known == label).unwrap_or_else(|| {
            self.labels.push(label);
            self.speakers.push(speaker);
            self.speakers.len() - 1
        });
        if !self.routes.iter().any(|route| (route.from, route.to) == (entry.channel, to)) {
            let gain = gain * definition.map_or(1.0, |channel| channel.gain());
            self.routes.push(Route { from: entry.channel, to, gain: gain as f32 });
        }
    }

    fn finish(mut self) -> Programme {
        // Layouts call a lone pair of heights the front pair.
        if !self.speakers.contains(&Speaker::Ltf) {
            for (middle, front) in [(Speaker::Ltm, Speaker::Ltf), (Speaker::Rtm, Speaker::Rtf)] {
                self.speakers.iter_mut().filter(|speaker| **speaker == middle).for_each(|speaker| *speaker = front);
            }
        }
        self.unrendered.sort_unstable();
        self.unrendered.dedup();
        self
    }
}

impl Entry {
    /// The ID of the entry's channel format, and its definition if the document has one.
    /// Where the document does not lead to the ID, it has by convention the digits of the track format.
    fn channel_format<'a>(&self, document: &'a Document) -> (String, Option<&'a super::axml::Element>) {
        let stream = document.get(&self.format).and_then(|track| document.get(track.get("audioStreamFormatIDRef")?));
        let by_convention = || format!("AC_{}", self.format.get(3..11).unwrap_or_default());
        let id =
            stream.and_then(|stream| stream.get("audioChannelFormatIDRef")).map_or_else(by_convention, String::from);
        let definition = document.get(&id);
        (id, definition)
    }
}

/// The programmes of a file that has this many channels. None if `chna` lists nothing.
pub fn programmes(chna: &[u8], axml: &[u8], channels: usize) -> Result<Vec<Programme>> {
    let lines = chna.get(4..).unwrap_or_default().as_chunks::<40>().0;
    let entry = |line: &[u8; 40]| {
        let [uid, format, pack] = [&line[2..14], &line[14..28], &line[28..39]].map(|id| text(id).to_ascii_uppercase());
        Some(Entry { channel: (little(&line[..2]) as usize).checked_sub(1)?, uid, format, pack })
    };
    let entries = Vec::from_iter(lines.iter().take(u16::MAX.into()).filter_map(entry));
    ensure!(
        entries.iter().all(|entry| entry.channel < channels),
        Malformed,
        "its chna chunk names a channel that it does not have"
    );
    if entries.is_empty() {
        return Ok(Vec::new());
    }
    let document = Document::parse(axml).within("its axml chunk cannot be read")?;
    ensure!(
        document.programmes.len() <= MAX_PROGRAMMES,
        Unsupported,
        "it has more than the limit of {MAX_PROGRAMMES} programmes"
    );
    let listed = document.programmes.iter().map(|id| by_references(id, &entries, &document));
    let mut programmes =
        Vec::from_iter(listed.filter(|programme| !programme.routes.is_empty() || !programme.unrendered.is_empty()));
    if programmes.is_empty() {
        programmes = by_packs(&entries, &document);
    }
    Ok(programmes.into_iter().map(Programme::finish).collect())
}

/// Follows a programme's references down to its tracks. Of objects that are alternatives, the default is taken.
fn by_references(id: &str, entries: &[Entry], document: &Document) -> Programme {
    let name = document.get(id).map(|element| element.name.clone()).unwrap_or_default();
    let mut programme = Programme { name, ..Programme::default() };
    // Each element that the programme leads to, with the product of the gains on the way there.
    let reach = |avoided: &HashSet<String>| {
        let (mut found, mut seen, mut waiting) = (Vec::new(), avoided.clone(), vec![(id, 1.0)]);
        while let Some((id, gain)) = waiting.pop() {
            let Some(element) = document.get(id).filter(|_| seen.insert(id.to_ascii_uppercase())) else { continue };
            let (gain, first) = (gain * element.gain(), waiting.len());
            waiting
                .extend(element.all("audioContentIDRef").chain(element.all("audioObjectIDRef")).map(|id| (id, gain)));
            waiting[first..].reverse();
            found.push((element, gain));
        }
        found
    };
    let everything = reach(&HashSet::new());
    let alternatives = everything.iter().flat_map(|(element, _)| element.all("audioComplementaryObjectIDRef"));
    for (object, gain) in reach(&alternatives.map(str::to_ascii_uppercase).collect()) {
        for uid in object.all("audioTrackUIDRef") {
            let entry = entries.iter().find(|entry| entry.uid.eq_ignore_ascii_case(uid));
            entry.into_iter().for_each(|entry| programme.add(entry, gain, document));
        }
    }
    programme
}

/// With no programmes described, each pack of speakers is one, and any objects may belong to each.
fn by_packs(entries: &[Entry], document: &Document) -> Vec<Programme> {
    let mut packs: Vec<Vec<&Entry>> = Vec::new();
    for entry in entries {
        let takes_it = |pack: &&mut Vec<&Entry>| {
            pack.iter().all(|member| member.pack == entry.pack && member.format != entry.format)
        };
        match packs.iter_mut().take(MAX_PROGRAMMES).find(takes_it) {
            Some(pack) => pack.push(entry),
            None => packs.push(vec![entry]),
        }
    }
    let programme = |pack: &Vec<&Entry>| {
        let mut programme = Programme::default();
        pack.iter().for_each(|entry| programme.add(entry, 1.0, document));
        programme
    };
    let (mut beds, objects): (Vec<_>, Vec<_>) =
        packs.iter().map(programme).partition(|programme| !programme.routes.is_empty());
    beds.resize(beds.len().clamp(1, MAX_PROGRAMMES), Programme::default());
    beds.iter_mut().for_each(|bed| bed.unrendered.extend(objects.iter().flat_map(|object| &object.unrendered)));
    beds
}

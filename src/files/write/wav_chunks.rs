//! The WAV chunks of a new file: the origin's own, made true of the new audio, and those that annotations need.

use super::annotations::{Annotations, cue_markers, missing_fields, stale_keys};
use super::metadata::{Metadata, RiffChunk, StoredFormat};
use super::titles;
use super::writer::WriteOrder;
use crate::delivery::timecode::FrameRate;
use crate::delivery::warnings::LeftOut;
use crate::files::error::Result;
use crate::files::formats::sniff::Kind;
use crate::files::formats::tags::{Change, chapters, id3};
use crate::files::formats::wav::axml;
use crate::files::formats::wav::bext::{self, Bext, BextLoudness};
use crate::files::formats::wav::ixml::{Ixml, Track};
use crate::files::formats::wav::markers::{self, LABEL_LIST};

/// The chunks of ADM that describe each channel by its place, apart from its document.
const BY_CHANNEL: [&[u8; 4]; 2] = [b"chna", b"dbmd"];

/// Chunks with loops, playlists and timers, which hold only for the whole of the audio.
const OF_THE_WHOLE: [&[u8; 4]; 4] = [b"smpl", b"plst", b"cart", b"acid"];

/// The chunks of DAWs that count samples in a form that is not published: regions, slices and tempo maps.
const OPAQUE_COUNTS: [&[u8; 4]; 4] = [b"regn", b"minf", b"strc", b"ResU"];

pub(super) struct WavChunks<'a> {
    order: &'a WriteOrder<'a>,
    metadata: &'a Metadata,
    annotations: &'a Annotations,
    format: StoredFormat,
    pub chunks: Vec<RiffChunk>,
    pub left_out: Vec<LeftOut>,
}

impl<'a> WavChunks<'a> {
    /// The origin's chunks. Loudness values come out unset, to be filled in once the new audio has been measured.
    pub fn carried(order: &'a WriteOrder, metadata: &'a Metadata, annotations: &'a Annotations) -> WavChunks<'a> {
        let format = StoredFormat::new(order.info.rate, order.encoding, order.layout.channels());
        let left_out = metadata.big_endian_chunks.iter().map(|chunk| LeftOut::Chunk(chunk.name())).collect();
        let mut carried = WavChunks { order, metadata, annotations, format, chunks: Vec::new(), left_out };
        metadata.chunks.iter().cloned().for_each(|chunk| carried.carry(chunk));
        carried
    }

    fn keeps_channels(&self) -> bool {
        self.order.keeps_channels() && !self.order.provenance.is_set
    }

    fn carry(&mut self, mut chunk: RiffChunk) {
        let (change, is_cut) = (self.metadata.change_to(self.format.rate), self.order.provenance.is_cut());
        let (id, keeps_adm) = (&chunk.id, self.keeps_channels() && !is_cut);
        let is_axml = id.eq_ignore_ascii_case(b"axml");
        let is_adm = BY_CHANNEL.contains(&id) || is_axml && axml::has_adm(&chunk.content);
        // Markers and the ISRC are written anew.
        if is_adm && !keeps_adm || is_cut && is_marker(&chunk) {
            return;
        }
        let is_false = is_cut && OF_THE_WHOLE.contains(&id)
            || (is_cut || !change.is_none()) && OPAQUE_COUNTS.contains(&id)
            || !change.is_none() && markers::rescale(id, &mut chunk.content, change).is_none();
        if is_false {
            return self.left_out.push(LeftOut::Chunk(chunk.name()));
        }
        let old = &chunk.content;
        chunk.content = match id {
            b"bext" => self.renewed_bext(old),
            b"iXML" => self.renewed_ixml(old),
            _ if is_axml && self.is_converted() => {
                axml::with_format(&axml::without_loudness(old), self.format.rate, self.format.bits)
            }
            _ if is_axml => axml::without_loudness(old),
            _ if chunk.is_id3() => {
                id3::changed(old, Change::removing(&stale_keys(self.order))).unwrap_or(chunk.content)
            }
            _ => chunk.content,
        };
        self.chunks.push(chunk);
    }

    /// Whether the rate, the depth or the number of channels is another.
    fn is_converted(&self) -> bool {
        self.metadata.format != Some(self.format)
    }

    fn description(&self, old: &[u8]) -> Vec<u8> {
        if self.keeps_channels() { old.into() } else { bext::without_track_names(old) }
    }

    fn history(&self, old: &[u8]) -> Vec<u8> {
        let StoredFormat { rate, bits, channels } = self.format;
        if self.is_converted() { bext::with_conversion(old, rate, bits, channels) } else { old.into() }
    }

    fn renewed_bext(&self, old: &[u8]) -> Vec<u8> {
        let (mut bext, change) = (Bext::new(old.into()), self.metadata.change_to(self.format.rate));
        if bext.loudness().is_some() {
            bext.set_loudness(BextLoudness::default());
        }
        let skipped = self.order.provenance.frames(change.from).start;
        bext.set_time_reference(change.frames(bext.time_reference().saturating_add(skipped)));
        bext.change_description(|old| self.description(old));
        bext.change_history(|old| self.history(old));
        bext.into_bytes()
    }

    fn renewed_ixml(&self, old: &[u8]) -> Vec<u8> {
        let (mut ixml, change) = (Ixml(old.into()), self.metadata.change_to(self.format.rate));
        if !self.keeps_channels() && (ixml.has_tracks() || self.names_channels()) {
            ixml.set_tracks(&self.tracks());
        }
        if self.order.provenance.is_set {
            ixml.leave_file_set();
        }
        if !change.is_none() || self.order.provenance.is_cut() {
            ixml.retime(change, &self.order.provenance.frames(change.from));
        }
        if self.is_converted() {
            ixml.set_depth(self.format.bits);
        }
        ixml.follow_bext(|old| self.description(old), |old| self.history(old));
        ixml.clear_loudness();
        ixml.0
    }

    fn names_channels(&self) -> bool {
        self.annotations.channels.iter().any(Option::is_some)
    }

    /// A channel that has no entry of its own is named after its speaker, unless that is a guess.
    fn tracks(&self) -> Vec<Track> {
        let is_guess = self.order.info.layout_is_guess;
        let pairs = self.annotations.channels.iter().zip(self.order.layout.speakers());
        pairs
            .map(|(own, speaker)| {
                own.clone().unwrap_or_else(|| Track::named(if is_guess { "" } else { speaker.label() }))
            })
            .collect()
    }

    pub fn has(&self, id: &[u8; 4]) -> bool {
        self.chunks.iter().any(|chunk| chunk.id.eq_ignore_ascii_case(id))
    }

    fn add(&mut self, id: &[u8; 4], content: Vec<u8>) {
        self.chunks.push(RiffChunk { id: *id, content });
    }

    /// Writes the chapters as markers, unless the origin's own markers are there and say the same.
    pub fn add_markers(&mut self) {
        let (chapters, own) = (self.annotations.chapters(), cue_markers(self.metadata));
        let are_own = own.len() == chapters.len()
            && own.iter().zip(&chapters).all(|(own, new)| (own.start, &own.title) == (new.start, &new.title));
        if chapters.is_empty() || are_own && self.has(b"cue ") {
            return;
        }
        self.chunks.retain(|chunk| !is_marker(chunk));
        match markers::write(&chapters, self.format.rate) {
            Some([cue, labels]) => {
                self.add(b"cue ", cue);
                self.add(b"LIST", labels);
            }
            None => self.left_out.push(LeftOut::Chapters),
        }
    }

    /// Adds all that a WAV file has no other place for.
    pub fn add_annotations(&mut self) -> Result<()> {
        let (annotations, is_from_wav) = (self.annotations, self.metadata.kind == Kind::Wav);
        if !is_from_wav || self.order.provenance.is_cut() || self.metadata.chunk(b"cue ").is_some() {
            self.add_markers();
        }
        let has_own_place = is_from_wav && self.has(b"iXML");
        if annotations.start.start > 0.0 && !self.has(b"bext") && !has_own_place {
            let mut bext = Bext::new(Vec::new());
            bext.set_time_reference(self.format.rate.frames(annotations.start.start) as u64);
            bext.set_loudness(BextLoudness::default());
            self.chunks.insert(0, RiffChunk { id: *b"bext", content: bext.into_bytes() });
        }
        let frame_rate = Some(annotations.start.frame_rate).filter(|&rate| rate != FrameRate::Clock);
        if !self.has(b"iXML") && (frame_rate.is_some() || self.names_channels()) {
            let mut ixml = Ixml::empty();
            frame_rate.into_iter().for_each(|rate| ixml.add_frame_rate(rate));
            // Some readers take a track list for granted.
            ixml.set_tracks(&self.tracks());
            self.add(b"iXML", ixml.0);
        }
        self.add_isrc();
        if is_from_wav { Ok(()) } else { self.add_titles() }
    }

    fn add_isrc(&mut self) {
        let (Some(isrc), own) = (&self.annotations.isrc, self.metadata.chunk(b"axml").and_then(axml::isrc)) else {
            return;
        };
        let is_axml = |chunk: &&mut RiffChunk| chunk.id.eq_ignore_ascii_case(b"axml");
        match self.chunks.iter_mut().find(is_axml) {
            Some(chunk) if own.as_ref().is_some_and(|own| own != isrc) => axml::set_isrc(&mut chunk.content, isrc),
            None if own.is_some() || self.metadata.kind != Kind::Wav => self.add(b"axml", axml::of_isrc(isrc)),
            _ => {}
        }
    }

    /// The ID3 tag has the ISRC too, for the programs that do not read `axml`.
    fn add_titles(&mut self) -> Result<()> {
        let tag = titles::as_id3(self.order.origin)?;
        let (is_stale, adds) = (stale_keys(self.order), &missing_fields(self.annotations, &id3::fields(&tag)?, false));
        let tag = id3::changed(&tag, Change { removes: &|key| is_stale(key) || chapters::is_chapter(key), adds })?;
        if !tag.is_empty() {
            self.chunks.retain(|chunk| !chunk.is_id3());
            self.add(b"id3 ", tag);
        }
        Ok(())
    }
}

fn is_marker(chunk: &RiffChunk) -> bool {
    &chunk.id == b"cue " || chunk.is_list(LABEL_LIST)
}

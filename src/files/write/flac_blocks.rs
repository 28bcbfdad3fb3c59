//! The metadata blocks of a new FLAC file.

use super::annotations::{Annotations, HeldTimecode, Holds, missing_comments, stale_keys};
use super::metadata::{Metadata, RIFF_APPLICATION};
use super::titles;
use super::wav_chunks::WavChunks;
use super::writer::WriteOrder;
use crate::delivery::warnings::LeftOut;
use crate::files::error::{Error, Result, Within, ensure};
use crate::files::formats::chapter::RateChange;
use crate::files::formats::flac::{self, LARGEST_BLOCK, LAST_BLOCK};
use crate::files::formats::flac_cuesheet::{self, CUESHEET};
use crate::files::formats::sniff::Kind;
use crate::files::formats::tags::{Fields, TIME_REFERENCE, value};
use flac_codec::encode::Options;
use flac_codec::metadata::{Application, Block, Cuesheet, VorbisComment, read_block, read_blocks};

pub(super) struct FlacBlocks {
    /// The encoder's options, with all blocks but the comments.
    pub options: Options,
    pub comments: VorbisComment,
    pub left_out: Vec<LeftOut>,
}

impl FlacBlocks {
    pub fn new(order: &WriteOrder) -> Result<FlacBlocks> {
        let metadata = Metadata::read(order.origin)?;
        let annotations = Annotations::of(&metadata, order)?;
        let (is_from_flac, is_cut) = (metadata.kind == Kind::Flac, order.provenance.is_cut());
        let (titles, pictures) = if is_from_flac { Default::default() } else { titles::for_flac(order.origin) };
        let mut options = pictures.into_iter().fold(Options::default(), Options::picture);
        let mut comments = Vec::from_iter(titles.iter().map(|(key, value)| format!("{key}={value}")));
        let change = metadata.change_to(order.info.rate);
        for block in is_from_flac.then(|| read_blocks(metadata.body.buffered())).into_iter().flatten() {
            match block.map_err(Error::malformed).within("its metadata cannot be read")? {
                Block::VorbisComment(old) => comments = old.fields,
                Block::Picture(picture) => options = options.picture(picture),
                Block::Cuesheet(_) if is_cut => {}
                Block::Cuesheet(cues) if change.is_none() => options = options.cuesheet(cues),
                Block::Cuesheet(_) => options = options.cuesheet(rescaled_cuesheet(&metadata, change)?),
                Block::Application(block) if block.id != RIFF_APPLICATION => options = options.application(block),
                _ => {}
            }
        }

        let mut riff = WavChunks::carried(order, &metadata, &annotations);
        // Comments give a chapter no end.
        if annotations.has_regions() {
            riff.add_markers();
        }
        for chunk in &riff.chunks {
            ensure!(
                chunk.content.len() + 16 <= LARGEST_BLOCK,
                Unsupported,
                "its {} chunk is too large for FLAC; write a WAV file instead",
                chunk.name()
            );
            options = options.application(Application { id: RIFF_APPLICATION, data: chunk.framed() });
        }

        let is_stale = stale_keys(order);
        comments.retain(|comment| {
            let (key, _) = field(comment);
            !is_stale(&key) && key != TIME_REFERENCE
        });
        let mut added = Fields::new();
        if !is_from_flac || is_cut {
            added = missing_comments(&annotations, &comments.iter().map(|it| field(it)).collect(), !riff.has(b"iXML"));
        }
        if annotations.start.start > 0.0 && !is_from_flac || value(&metadata.fields, TIME_REFERENCE).is_some() {
            added.push((TIME_REFERENCE.to_uppercase(), order.info.rate.frames(annotations.start.start).to_string()));
        }
        comments.extend(added.iter().map(|(key, value)| format!("{key}={value}")));

        let track_isrcs = is_from_flac && !is_cut;
        let holds = Holds { chapters: true, regions: true, timecode: HeldTimecode::AsTime, track_isrcs };
        let left_out = [annotations.left_out(holds), riff.left_out].concat();
        Ok(FlacBlocks { options, comments: VorbisComment { fields: comments, ..Default::default() }, left_out })
    }
}

fn field(comment: &str) -> (String, String) {
    let (key, value) = comment.split_once('=').unwrap_or((comment, ""));
    (key.to_lowercase(), value.into())
}

/// The encoder takes a cuesheet only as it has parsed one, so the new block is put behind the origin's first.
fn rescaled_cuesheet(metadata: &Metadata, change: RateChange) -> Result<Cuesheet> {
    /// `fLaC`, and the block that describes the stream.
    const HEAD_LEN: u64 = 42;
    let mut block = metadata.cuesheet.clone();
    flac_cuesheet::rescale(&mut block, change);
    let stream = [metadata.body.at(0, HEAD_LEN)?, flac::block(CUESHEET | LAST_BLOCK, &block)?].concat();
    read_block(&stream[..])
        .ok()
        .flatten()
        .ok_or_else(|| Error::unsupported("its cuesheet does not hold at the new rate"))
}

//! Reads AIFF and AIFC.

use super::chain::chain;
use super::chunked;
use super::pcm::PcmDecoder;
use super::reader::Reader;
use super::stream::Stream;
use crate::files::error::{Error, Result, Undecodable};
use crate::files::formats::aiff::Common;
use crate::files::formats::bytes::big;
use crate::files::formats::core_audio;
use crate::files::formats::labels::Label;
use crate::files::formats::part::Part;
use crate::files::formats::wav::chunks::Chunks;

pub(super) struct Aiff {
    links: Vec<Part>,
    is_piped: bool,
}

impl Aiff {
    pub fn new(file: &Part, is_piped: bool) -> Result<Aiff> {
        Ok(Aiff { links: chunked::links(file)?, is_piped })
    }
}

impl Reader for Aiff {
    /// Files that are joined each have their own.
    fn labels(&self, _: usize, channels: usize) -> Option<Vec<Label>> {
        let [file] = &self.links[..] else { return None };
        let mut file = file.clone();
        stated_labels(&Chunks::read_aiff(&mut file).ok()?, &mut file, channels).ok()?
    }

    fn open(&self, _: usize) -> Result<Stream> {
        let is_piped = self.is_piped;
        chain(self.links.clone(), move |link| open_link(link.clone(), is_piped))
    }
}

fn stated_labels(chunks: &Chunks, file: &mut Part, channels: usize) -> Result<Option<Vec<Label>>> {
    let Some(chunk) = chunks.find(b"CHAN") else { return Ok(None) };
    Ok(core_audio::labels(&chunk.read(file, 4096)?, &file.at(0, 1024)?, channels))
}

fn open_link(mut file: Part, is_piped: bool) -> Result<Stream> {
    let chunks = Chunks::read_aiff(&mut file)?;
    let common = Common::parse(&chunks.require(b"COMM")?.read(&mut file, 22)?)
        .ok_or_else(|| Error::malformed("the COMM chunk is cut short"))?;
    let (sound, condition) = chunked::audio(&file, &chunks, chunks.require(b"SSND")?, is_piped)?;
    let Some((stored, is_big_endian)) = common.stored else {
        return Err(condition.damage.map_or_else(|| Undecodable::named("compressed AIFC"), Error::Damaged));
    };
    let audio = sound.from(8 + big(&sound.at(0, 4)?));
    let frames = audio.len().checked_div((common.channels * stored.width()) as u64);
    let stream = Stream::new(common.hz, common.channels, 0, PcmDecoder::new(audio, stored, is_big_endian))?;
    let labels = stated_labels(&chunks, &mut file, common.channels)?;
    Ok(Stream { frames, encoding: Some(common.encoding), condition, ..stream }.labelled(labels))
}

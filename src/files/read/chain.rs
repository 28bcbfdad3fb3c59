//! Plays streams one after another, in a layout and at a rate that hold them all.

use super::resample::resampled;
use super::stream::{Decoder, Stream, StreamCondition};
use crate::delivery::warnings::ReadWarning;
use crate::files::error::{Error, Result, ensure};
use crate::files::formats::pcm::Audio;
use crate::files::formats::speakers::Route;
use crate::layout::{ChannelOrder, Layout};
use crate::units::SampleRate;

/// The most streams that can be joined in one file.
pub(super) const MAX_LINKS: usize = 10_000;

/// Fails if a file that has this many parts so far cannot have another.
pub(super) fn check_room(links: usize) -> Result<()> {
    ensure!(links < MAX_LINKS, Unsupported, "it has more than the limit of {MAX_LINKS} parts");
    Ok(())
}

struct Chain<L, F> {
    links: std::vec::IntoIter<L>,
    open: F,
    current: Option<Stream>,
    rate: SampleRate,
    layout: Option<Layout>,
}

/// Warns of a stream that goes through more than one of `formats`, each a rate in Hz and the name of a layout.
pub(super) fn note_changes(formats: &[(u32, String)], condition: &mut StreamCondition) {
    let mut names = Vec::from_iter(formats.iter().map(|(hz, layout)| format!("{layout} at {hz} Hz")));
    names.dedup();
    if let [first, second, ..] = &names[..] {
        let (first, second, changes_again) = (first.clone(), second.clone(), names.len() > 2);
        condition.warn(ReadWarning::FormatChanges { first, second, changes_again });
    }
}

/// One stream that plays each of `links` in turn. A link is one of the parts that were joined end to end.
pub(super) fn chain<L: 'static>(links: Vec<L>, open: impl Fn(&L) -> Result<Stream> + 'static) -> Result<Stream> {
    let mut first = open(links.first().ok_or_else(|| Error::malformed("it holds no audio"))?)?;
    if links.len() == 1 {
        return Ok(first);
    }
    let (mut rate, mut layout, mut seconds) = (first.rate, first.layout()?, Some(0.0));
    let (mut formats, mut layouts_differ) = (Vec::new(), false);
    for link in &links {
        let stream = open(link)?;
        let own = stream.layout()?;
        if own != layout {
            let mut speakers = layout.speakers().to_vec();
            speakers.extend(own.speakers().iter().filter(|speaker| !layout.speakers().contains(speaker)));
            (layout, layouts_differ) = (Layout::new(&speakers)?.in_order(ChannelOrder::Wav), true);
        }
        rate = if stream.rate.hz() > rate.hz() { stream.rate } else { rate };
        seconds = seconds.zip(stream.frames).map(|(sum, frames)| sum + stream.rate.seconds(frames));
        first.encoding = first.encoding.filter(|_| stream.encoding == first.encoding);
        formats.push((stream.rate.hz(), own.name().into()));
    }
    let mut condition = StreamCondition::default();
    note_changes(&formats, &mut condition);
    let chain = Chain { links: links.into_iter(), open, current: None, rate, layout: layouts_differ.then_some(layout) };
    Ok(Stream {
        channels: layout.channels(),
        speakers: if layouts_differ { Some(layout.speakers().into()) } else { first.speakers },
        labels: first.labels.filter(|_| !layouts_differ),
        frames: seconds.map(|seconds| rate.frames(seconds) as u64),
        time_reference: rate.frames(first.rate.seconds(first.time_reference)) as u64,
        bext_loudness: None,
        rate,
        condition,
        decoder: Box::new(chain),
        ..first
    })
}

impl<L, F: Fn(&L) -> Result<Stream>> Decoder for Chain<L, F> {
    fn read(&mut self, audio: &mut Audio, condition: &mut StreamCondition) -> Result<bool> {
        loop {
            if let Some(current) = &mut self.current {
                let more = current.read(audio)?;
                condition.absorb(&mut current.condition);
                if more {
                    return Ok(true);
                }
            }
            let Some(link) = self.links.next() else { return Ok(false) };
            let mut next = resampled((self.open)(&link)?, self.rate)?;
            if let Some(layout) = self.layout {
                let route = |(from, speaker)| {
                    Some(Route { from, to: layout.speakers().iter().position(|known| known == speaker)?, gain: 1.0 })
                };
                let own = next.layout()?;
                next = next.routed(own.speakers().iter().enumerate().filter_map(route).collect(), layout.channels());
            }
            self.current = Some(next);
        }
    }
}

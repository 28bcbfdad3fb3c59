//! Plays a track's media as its edit list says.

use super::stream::{Decoder, SILENT_BLOCK, Stream, StreamCondition, fill_with_silence, trim};
use crate::files::error::{Result, ensure};
use crate::files::formats::mp4::movie::Edit;
use crate::files::formats::pcm::Audio;
use std::collections::VecDeque;
use std::ops::Range;

/// Each edit that goes back in the media has it decoded again from its start.
const MOST_REWINDS: usize = 200;

enum Stretch {
    Media(Range<u64>),
    Silence(u64),
}

struct Editor<F> {
    media: Box<dyn Decoder>,
    reopen: F,
    stretches: VecDeque<Stretch>,
    /// The media's last block, and where it starts. It may serve the next stretch too.
    block: Audio,
    block_start: u64,
}

/// Silence before the first sound and after the last is left out.
pub(super) fn follow(edits: &[Edit], open: impl Fn() -> Result<Stream> + 'static) -> Result<Stream> {
    let mut stream = open()?;
    let is_sound = |edit: &Edit| edit.start.is_some();
    let Some((first, last)) = edits.iter().position(is_sound).zip(edits.iter().rposition(is_sound)) else {
        return Ok(stream);
    };
    let edits = &edits[first..=last];
    let rewinds = edits.iter().filter_map(|edit| Some((edit.start?, edit.seconds))).collect::<Vec<_>>();
    let rewinds = rewinds.windows(2).filter(|pair| pair[1].0 < pair[0].0 + pair[0].1 - 0.01).count();
    ensure!(
        rewinds <= MOST_REWINDS,
        Unsupported,
        "its edit list goes back more than the limit of {MOST_REWINDS} times"
    );
    if edits.iter().any(|edit| is_sound(edit) && !edit.has_normal_speed) {
        stream.condition.note_damage("an edit changes the speed, which was not followed");
    }
    let frames = |seconds: f64| stream.rate.frames(seconds) as u64;
    let stretch = |edit: &Edit| match edit.start {
        Some(start) => Stretch::Media(frames(start)..frames(start + edit.seconds)),
        None => Stretch::Silence(frames(edit.seconds)),
    };
    let (stretches, block) = (edits.iter().map(stretch).collect(), stream.empty_block());
    let seconds: f64 = edits.iter().map(|edit| edit.seconds).sum();
    let frames = if seconds.is_finite() { Some(frames(seconds)) } else { stream.frames };
    Ok(Stream { frames, ..stream.through(|media| Editor { media, reopen: open, stretches, block, block_start: 0 }) })
}

impl<F: Fn() -> Result<Stream>> Decoder for Editor<F> {
    fn read(&mut self, audio: &mut Audio, condition: &mut StreamCondition) -> Result<bool> {
        loop {
            let block_end = self.block_start + self.block[0].len() as u64;
            match self.stretches.front_mut() {
                None => return Ok(false),
                Some(Stretch::Silence(left @ 1..)) => {
                    fill_with_silence(audio, SILENT_BLOCK.min(*left) as usize);
                    *left -= audio[0].len() as u64;
                    return Ok(true);
                }
                Some(Stretch::Media(wanted)) if wanted.start < wanted.end => {
                    if wanted.start < self.block_start {
                        (self.media, self.block_start) = ((self.reopen)()?.decoder, 0);
                        fill_with_silence(&mut self.block, 0);
                    } else if wanted.start < block_end {
                        audio.clone_from(&self.block);
                        wanted.start = trim(audio, self.block_start, wanted);
                        return Ok(true);
                    } else {
                        self.block_start = block_end;
                        if !self.media.read(&mut self.block, condition)? {
                            fill_with_silence(&mut self.block, 0);
                            self.stretches.pop_front();
                        }
                    }
                }
                Some(_) => drop(self.stretches.pop_front()),
            }
        }
    }
}

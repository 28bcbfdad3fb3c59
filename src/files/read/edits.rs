//! Plays a track's media as its edit list says.

use super::stream::{Decoder, SILENT_BLOCK_FRAMES, Stream, StreamCondition, fill_with_silence, trim};
use crate::files::error::{Result, ensure};
use crate::files::formats::mp4::movie::Edit;
use crate::files::formats::pcm::Audio;
use std::collections::VecDeque;
use std::ops::Range;

/// Each edit that goes back in the media has it decoded again from its start.
const MAX_REWINDS: usize = 200;

/// What one edit plays, in frames.
enum EditSpan {
    Media(Range<u64>),
    Silence(u64),
}

struct EditPlayer<F> {
    media: Box<dyn Decoder>,
    reopen: F,
    stretches: VecDeque<EditSpan>,
    /// The media's last block, which may serve the next stretch too.
    block: Audio,
    /// The frame of the media at which that block starts.
    block_start: u64,
}

/// Plays the media that `open` gives by these edits. Silence before the first sound and after the last is left out.
pub(super) fn follow(edits: &[Edit], open: impl Fn() -> Result<Stream> + 'static) -> Result<Stream> {
    let mut stream = open()?;
    let is_sound = |edit: &Edit| edit.start.is_some();
    let Some((first, last)) = edits.iter().position(is_sound).zip(edits.iter().rposition(is_sound)) else {
        return Ok(stream);
    };
    let edits = &edits[first..=last];
    let played = Vec::from_iter(edits.iter().filter_map(|edit| edit.start.map(|start| start..start + edit.seconds)));
    let rewinds = played.windows(2).filter(|pair| pair[1].start < pair[0].end - 0.01).count();
    ensure!(rewinds <= MAX_REWINDS, Unsupported, "its edit list goes back more than the limit of {MAX_REWINDS} times");
    if edits.iter().any(|edit| is_sound(edit) && !edit.has_normal_speed) {
        stream.condition.note_damage("an edit changes the speed, which was not followed");
    }
    let frames = |seconds: f64| stream.rate.frames(seconds) as u64;
    let stretch = |edit: &Edit| match edit.start {
        Some(start) => EditSpan::Media(frames(start)..frames(start + edit.seconds)),
        None => EditSpan::Silence(frames(edit.seconds)),
    };
    let (stretches, block) = (edits.iter().map(stretch).collect(), stream.empty_block());
    let seconds: f64 = edits.iter().map(|edit| edit.seconds).sum();
    let frames = if seconds.is_finite() { Some(frames(seconds)) } else { stream.frames };
    Ok(Stream {
        frames,
        ..stream.through(|media| EditPlayer { media, reopen: open, stretches, block, block_start: 0 })
    })
}

impl<F: Fn() -> Result<Stream>> Decoder for EditPlayer<F> {
    fn read(&mut self, audio: &mut Audio, condition: &mut StreamCondition) -> Result<bool> {
        loop {
            let block_end = self.block_start + self.block[0].len() as u64;
            match self.stretches.front_mut() {
                None => return Ok(false),
                Some(EditSpan::Silence(left @ 1..)) => {
                    fill_with_silence(audio, SILENT_BLOCK_FRAMES.min(*left) as usize);
                    *left -= audio[0].len() as u64;
                    return Ok(true);
                }
                Some(EditSpan::Media(wanted)) if wanted.start < wanted.end => {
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

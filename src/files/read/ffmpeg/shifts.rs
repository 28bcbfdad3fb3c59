//! Fills the gaps, and leaves out the overlaps, that a survey has found.

use crate::files::error::Result;
use crate::files::formats::pcm::Audio;
use crate::files::read::clock::Shift;
use crate::files::read::stream::{Decoder, SILENT_BLOCK_FRAMES, StreamCondition, fill_with_silence, trim};
use crate::units::SampleRate;
use std::collections::VecDeque;

#[derive(Clone, Copy)]
pub(super) struct PlacedShift {
    /// How many seconds have been decoded before it.
    pub at: f64,
    pub shift: Shift,
}

pub(super) struct Shifted<D> {
    inner: D,
    rate: SampleRate,
    shifts: VecDeque<PlacedShift>,
    /// What is left of a block that a shift has cut in two.
    rest: Option<Audio>,
    /// The frames that have been taken from the decoder, without that rest.
    position: u64,
    /// The frames of silence that are still to come.
    silence: u64,
    /// The frames before this one are left out.
    resume: u64,
    /// How many frames there have to be, and how many there were.
    announced: Option<u64>,
    given: u64,
}

impl<D> Shifted<D> {
    pub fn new(inner: D, rate: SampleRate, shifts: Vec<PlacedShift>, announced: Option<u64>) -> Shifted<D> {
        Shifted {
            inner,
            rate,
            shifts: shifts.into(),
            rest: None,
            position: 0,
            silence: 0,
            resume: 0,
            announced,
            given: 0,
        }
    }
}

impl<D: Decoder> Decoder for Shifted<D> {
    fn read(&mut self, audio: &mut Audio, condition: &mut StreamCondition) -> Result<bool> {
        let frames = |seconds: f64| self.rate.frames(seconds) as u64;
        while let Some(placed) = self.shifts.pop_front_if(|placed| frames(placed.at) <= self.position) {
            match placed.shift {
                Shift::None => {}
                Shift::Gap(seconds) => self.silence = self.silence.saturating_add(frames(seconds)),
                Shift::Overlap(seconds) => self.resume = self.resume.max(self.position).saturating_add(frames(seconds)),
            }
        }
        if self.silence > 0 {
            fill_with_silence(audio, self.silence.min(SILENT_BLOCK_FRAMES) as usize);
            self.silence -= audio[0].len() as u64;
        } else {
            match self.rest.take() {
                Some(rest) => *audio = rest,
                None if self.inner.read(audio, condition)? => {}
                None => {
                    condition.note_missing(self.announced, self.given, self.rate);
                    return Ok(false);
                }
            }
            let room = self.shifts.front().map(|next| frames(next.at) - self.position);
            if let Some(room) = room.filter(|&room| room < audio[0].len() as u64) {
                self.rest = Some(audio.iter_mut().map(|channel| channel.split_off(room as usize)).collect());
            }
            self.position = trim(audio, self.position, &(self.resume..u64::MAX));
        }
        self.given += audio[0].len() as u64;
        Ok(true)
    }
}

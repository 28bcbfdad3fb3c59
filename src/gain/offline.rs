//! Runs the gain stage over a whole programme, with its latency removed and the length kept.

use super::stage::GainStage;
use crate::meter::grid::cell_of;
use crate::units::Db;

/// A [`GainStage`] whose output lines up with its input.
pub struct Render {
    stage: GainStage,
    /// Frames of input so far.
    position: u64,
    /// Where new programmes start, last first.
    cues: Vec<u64>,
    /// The limiter's deepest gain reduction in each cell, in dB, up to the last cell that has any.
    limiting: Vec<f32>,
    transitions: Vec<i64>,
}

impl Render {
    /// Wraps a fresh stage. `cues` are the frames at which new programmes start.
    pub fn new(stage: GainStage, mut cues: Vec<u64>) -> Render {
        cues.sort_unstable_by(|a, b| b.cmp(a));
        Render { stage, position: 0, cues, limiting: Vec::new(), transitions: Vec::new() }
    }

    /// Replaces a block of input, one vector per channel, by as much output as is ready.
    pub fn process(&mut self, audio: &mut [Vec<f32>]) {
        let (latency, frames) = (self.stage.latency() as u64, audio[0].len());
        let leading = latency.saturating_sub(self.position).min(frames as u64) as usize;
        let mut next = 0;
        while next < frames {
            while self.cues.pop_if(|cue| *cue <= self.position).is_some() {
                self.stage.new_programme();
            }
            let until_cue = self.cues.last().map_or(u64::MAX, |cue| cue - self.position);
            // Short runs place each transition in its cell.
            let len = until_cue.min((frames - next).min(GainStage::RECALL) as u64) as usize;
            self.stage.process(audio, next..next + len);
            (next, self.position) = (next + len, self.position + len as u64);
            let activity = self.stage.take_activity();
            let playing = cell_of(self.stage.rate(), self.position.saturating_sub(latency) as i64);
            if activity.limiting.0 > 0.0 {
                self.limiting.resize(playing as usize + 1, 0.0);
                self.limiting[playing as usize] = self.limiting[playing as usize].max(activity.limiting.0 as f32);
            }
            self.transitions.extend(activity.transition.map(|age| playing - i64::from(age)));
        }
        audio.iter_mut().for_each(|channel| drop(channel.drain(..leading)));
    }

    /// Fills `audio` with the rest of the output.
    pub fn finish(&mut self, audio: &mut [Vec<f32>]) {
        audio.iter_mut().for_each(|channel| *channel = vec![0.0; self.stage.latency()]);
        self.process(audio);
    }

    /// The limiter's deepest gain reduction so far.
    pub fn deepest_limiting(&self) -> Db {
        Db(self.limiting.iter().copied().fold(0.0, f32::max).into())
    }

    /// The limiter's deepest gain reduction in each cell, in dB, up to the last cell that has any.
    #[cfg(feature = "files")]
    pub(crate) fn limiting_by_cell(&self) -> &[f32] {
        &self.limiting
    }

    /// The cells in which the leveller has started a new programme.
    pub fn transitions(&self) -> &[i64] {
        &self.transitions
    }
}

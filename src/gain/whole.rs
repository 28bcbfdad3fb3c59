//! Runs the gain stage over a whole programme, with its latency removed and the length kept.

use super::stage::{Activity, GainStage};
use crate::units::Db;

/// A [`GainStage`] whose output lines up with its input.
pub struct Render {
    stage: GainStage,
    /// Frames of latency still to drop from the output.
    leading: usize,
    position: u64,
    /// Where new programmes start, last first.
    cues: Vec<u64>,
    deepest_limiting: Db,
}

impl Render {
    /// Wraps a fresh stage. `cues` are the frames at which new programmes start.
    pub fn new(stage: GainStage, mut cues: Vec<u64>) -> Render {
        cues.sort_unstable_by(|a, b| b.cmp(a));
        Render { leading: stage.latency(), stage, position: 0, cues, deepest_limiting: Db(0.0) }
    }

    /// Replaces a block of input, one vector per channel, by as much output as is ready.
    pub fn process(&mut self, audio: &mut [Vec<f32>]) -> Activity {
        let (mut next, frames) = (0, audio[0].len());
        while let Some(cue) = self.cues.pop_if(|cue| *cue < self.position + frames as u64) {
            let at = (cue - self.position) as usize;
            self.stage.process(audio, next..at);
            self.stage.new_programme();
            next = at;
        }
        self.stage.process(audio, next..frames);
        self.position += frames as u64;
        let dropped = self.leading.min(frames);
        self.leading -= dropped;
        audio.iter_mut().for_each(|channel| drop(channel.drain(..dropped)));
        let activity = self.stage.take_activity();
        self.deepest_limiting = Db(self.deepest_limiting.0.max(activity.limiting.0));
        activity
    }

    /// Fills `audio` with the rest of the output.
    pub fn finish(&mut self, audio: &mut [Vec<f32>]) {
        audio.iter_mut().for_each(|channel| *channel = vec![0.0; self.stage.latency()]);
        self.process(audio);
    }

    /// The limiter's deepest gain reduction so far.
    pub fn deepest_limiting(&self) -> Db {
        self.deepest_limiting
    }
}

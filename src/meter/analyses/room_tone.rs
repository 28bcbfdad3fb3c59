//! How long a recording is quiet before its first sound, and after its last.

use crate::units::{Db, SampleRate};
use std::ops::Range;

/// Levels are taken over 10 ms, which places an edge well within the 0.1 s that is shown.
const BLOCKS_PER_SECOND: u32 = 100;

/// A quieter block is digital silence. The dither of 16 bits lies 4 dB over it, and any room far more.
const SILENCE: Db = Db(-100.0);

/// Levels are sorted into steps of this many dB.
const STEP_DB: f64 = 0.25;

/// The steps reach from silence to 20 dB over full scale.
const STEPS: usize = 480;

/// Sound starts this far under the RMS of the whole: under the soft ends of words, and over most breaths.
const SOUND_UNDER_RMS: Db = Db(20.0);

/// In a noisy room it starts this far over the noise floor instead, but at least as far under the RMS.
const SOUND_OVER_FLOOR: Db = Db(10.0);

/// The quiet at one end of a recording.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct QuietEnd {
    pub seconds: f64,
    /// Whether most of it is digital silence, and so no sound of a room.
    pub is_silence: bool,
}

/// The quiet before the first sound and after the last.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct RoomTone {
    pub head: QuietEnd,
    pub tail: QuietEnd,
}

/// What counts as sound is known only at the end. So it keeps the first and the last place of every level.
#[derive(Clone)]
pub(super) struct RoomToneMeter {
    rate: SampleRate,
    /// The frames of the block that is being filled.
    block: Range<u64>,
    energy: f64,
    /// For each step of level, the frames from its first block to its last.
    spans: Vec<Option<Range<u64>>>,
}

fn step(level: Db) -> usize {
    (((level - SILENCE).0 / STEP_DB) as usize).min(STEPS - 1)
}

impl RoomToneMeter {
    pub fn new(rate: SampleRate) -> RoomToneMeter {
        RoomToneMeter { rate, block: 0..0, energy: 0.0, spans: vec![None; STEPS] }
    }

    /// How many frames the present block still takes.
    pub fn room(&self) -> usize {
        (u64::from(self.rate.hz() / BLOCKS_PER_SECOND) - (self.block.end - self.block.start)) as usize
    }

    /// Takes the energy of the next frames, which are at most [`room`](Self::room).
    pub fn add(&mut self, frames: usize, energy: f64) {
        (self.block.end, self.energy) = (self.block.end + frames as u64, self.energy + energy);
        if self.room() == 0 {
            self.close_block();
        }
    }

    fn close_block(&mut self) {
        let Range { start, end } = self.block;
        let level = Db::from_amplitude((self.energy / (end - start).max(1) as f64).sqrt());
        if level > SILENCE {
            self.spans[step(level)].get_or_insert(start..end).end = end;
        }
        (self.block, self.energy) = (end..end, 0.0);
    }

    /// The seconds before the first block that reaches `level`, and after the last.
    fn ends_under(&self, level: Db) -> Option<[f64; 2]> {
        let spans = self.spans[step(level)..].iter().flatten();
        let (start, end) = (spans.clone().map(|span| span.start).min()?, spans.map(|span| span.end).max()?);
        Some([start, self.block.end - end].map(|frames| self.rate.seconds(frames)))
    }

    /// `None` if there is no sound. The threshold follows the recording's own levels, so a gain changes nothing.
    pub fn finish(mut self, rms: Db, noise_floor: Option<Db>) -> Option<RoomTone> {
        self.close_block();
        let over_floor = noise_floor.map_or(SILENCE, |floor| floor + SOUND_OVER_FLOOR);
        let threshold = Db(over_floor.0.max((rms - SOUND_UNDER_RMS).0).min((rms - SOUND_OVER_FLOOR).0));
        let (quiet, silent) = (self.ends_under(threshold)?, self.ends_under(SILENCE)?);
        let [head, tail] =
            [0, 1].map(|end| QuietEnd { seconds: quiet[end], is_silence: silent[end] > quiet[end] / 2.0 });
        Some(RoomTone { head, tail })
    }
}

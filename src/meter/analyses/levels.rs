//! Unweighted levels, as audiobook specs have them: the RMS of the whole, the noise floor, and the room tone.

use super::room_tone::{RoomTone, RoomToneMeter};
use crate::dsp::lanes::cleaned;
use crate::meter::signal::grid::cell_start;
use crate::units::{Db, SampleRate};

/// The noise floor is the RMS of the quietest half second.
const FLOOR_CELLS: usize = 5;

/// Unweighted levels in dBFS, over all channels. A full-scale square wave has 0, and so a full-scale sine has -3.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Levels {
    /// The RMS of every sample, pauses included. Silence has none.
    pub rms: Option<Db>,
    /// The RMS of the quietest half second. Digital silence has none.
    pub noise_floor: Option<Db>,
    /// The quiet at either end. Silence has none.
    pub(crate) room_tone: Option<RoomTone>,
}

#[derive(Clone)]
pub(crate) struct LevelMeter {
    rate: SampleRate,
    frames: i64,
    cell: i64,
    /// The energy so far, averaged over the channels.
    total: f64,
    /// The energy of each of the latest cells, as a ring.
    recent: [f64; FLOOR_CELLS],
    /// The lowest mean square of any half second so far.
    quietest: Option<f64>,
    room_tone: RoomToneMeter,
}

impl LevelMeter {
    pub fn new(rate: SampleRate) -> LevelMeter {
        let room_tone = RoomToneMeter::new(rate);
        LevelMeter { rate, frames: 0, cell: 0, total: 0.0, recent: [0.0; _], quietest: None, room_tone }
    }

    pub fn push<C: AsRef<[f32]>>(&mut self, audio: &[C]) {
        let (mut next, frames) = (0, audio[0].as_ref().len());
        while next < frames {
            let (end, slot) = (cell_start(self.rate, self.cell + 1), self.cell as usize % FLOOR_CELLS);
            let len = (frames - next).min((end - self.frames) as usize).min(self.room_tone.room());
            let samples = audio.iter().flat_map(|channel| &channel.as_ref()[next..next + len]);
            let energy = samples.map(|&sample| f64::from(cleaned(sample)).powi(2)).sum::<f64>() / audio.len() as f64;
            (self.total, self.recent[slot]) = (self.total + energy, self.recent[slot] + energy);
            self.room_tone.add(len, energy);
            (next, self.frames) = (next + len, self.frames + len as i64);
            if self.frames == end {
                self.cell += 1;
                if let first @ 0.. = self.cell - FLOOR_CELLS as i64 {
                    let mean = self.recent.iter().sum::<f64>() / (end - cell_start(self.rate, first)) as f64;
                    self.quietest = Some(self.quietest.map_or(mean, |quietest| quietest.min(mean)));
                }
                self.recent[self.cell as usize % FLOOR_CELLS] = 0.0;
            }
        }
    }

    pub fn levels(self) -> Levels {
        let level = |mean: f64| (mean > 0.0).then(|| Db::from_amplitude(mean.sqrt()));
        let whole = self.total / self.frames.max(1) as f64;
        let (rms, noise_floor) = (level(whole), level(self.quietest.unwrap_or(whole)));
        Levels { rms, noise_floor, room_tone: rms.and_then(|rms| self.room_tone.finish(rms, noise_floor)) }
    }
}

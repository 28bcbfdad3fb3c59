//! Joins observer and planner to the sample clock.

use super::observer::Observer;
use super::planner::{CellGains, Planner};
use crate::gain::controls::{Levelling, LookAhead};
use crate::gain::quantum::{QUANTUM, Quantum};
use crate::layout::Layout;
use crate::meter::grid::{SLICES_PER_CELL, SLICES_PER_SECOND, cell_start};
use crate::units::{Db, SampleRate};

pub(in crate::gain) struct Leveller {
    rate: SampleRate,
    look_ahead: LookAhead,
    observer: Observer,
    planner: Planner,
    /// The gains of the last two cells, indexed by the cell's parity: the newer may come a few frames early.
    plans: [CellGains; 2],
    /// The frames of input so far.
    frames: i64,
    /// For a transition that has not been taken yet: how many cells before the playing one it lay.
    transition: Option<u16>,
}

impl Leveller {
    pub fn new(rate: SampleRate, layout: Layout, look_ahead: LookAhead) -> Leveller {
        let (observer, planner) = (Observer::new(rate, layout), Planner::new(look_ahead));
        Leveller { rate, look_ahead, observer, planner, plans: [CellGains::default(); 2], frames: 0, transition: None }
    }

    /// The delay in frames: the look-ahead, and a quantum in which the observer finishes each cell.
    pub fn latency(&self) -> usize {
        Leveller::latency_with(self.rate, self.look_ahead)
    }

    pub fn latency_with(rate: SampleRate, look_ahead: LookAhead) -> usize {
        cell_start(rate, look_ahead.cells()) as usize + QUANTUM
    }

    /// Changes the look-ahead. The caller has to `reset` before more audio comes.
    pub fn set_look_ahead(&mut self, look_ahead: LookAhead) {
        self.look_ahead = look_ahead;
        self.planner.set_look_ahead(look_ahead);
    }

    pub fn set_layout(&mut self, layout: &Layout) {
        self.observer.set_layout(layout);
    }

    /// A new programme starts `frames` after the last quantum.
    pub fn cue(&mut self, frames: usize) {
        self.observer.cue(frames);
    }

    pub fn reset(&mut self) {
        self.observer.reset();
        self.plans = [self.planner.reset(); 2];
        (self.frames, self.transition) = (0, None);
    }

    pub fn take_transition(&mut self) -> Option<u16> {
        self.transition.take()
    }

    /// Takes in a quantum, and returns the gain at the end of the one that came `latency` frames before.
    pub fn advance(&mut self, audio: &[Quantum], settings: &Levelling) -> Db {
        self.observer.push(audio, 0..QUANTUM, |observation| {
            let plan = self.planner.advance(observation, settings);
            self.transition = plan.transition.map(|cell| (plan.cell - cell).max(0) as u16).or(self.transition);
            self.plans[plan.cell.rem_euclid(2) as usize] = plan;
            // Before the first frame plays, the gain is simply where it will start.
            if plan.cell <= 0 {
                self.plans[(plan.cell + 1).rem_euclid(2) as usize].gains = [plan.gains[0]; _];
            }
        });
        self.frames += QUANTUM as i64;
        let hz = i64::from(self.rate.hz());
        // The playing position is in slices times `hz`, which keeps it a whole number.
        let position = (self.frames - self.latency() as i64) * SLICES_PER_SECOND;
        let (slice, fraction) = (position.div_euclid(hz), position.rem_euclid(hz) as f64 / hz as f64);
        let plan = &self.plans[slice.div_euclid(SLICES_PER_CELL as i64).rem_euclid(2) as usize];
        let index = slice.rem_euclid(SLICES_PER_CELL as i64) as usize;
        Db(plan.gains[index] + (plan.gains[index + 1] - plan.gains[index]) * fraction)
    }
}

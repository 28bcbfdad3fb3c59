//! Tells where on the host's timeline the audio that leaves the gain stage came from.

use super::cycle::{Cycle, JITTER_FRAMES, Transport};
use crate::plugin::link::feed::{Place, Prelude};
use std::collections::VecDeque;

/// The queue of jumps is allocated once, at this size. Only scrubbing makes more jumps within the latency.
const MAX_JUMPS: usize = 256;

/// A jump on its way through the delay.
struct Jump {
    /// The value of `frames_out` at which the jump leaves the delay.
    due: u64,
    place: Place,
    prelude: Prelude,
}

/// Frames that leave the delay together, with no jump among them.
pub(super) struct Run {
    pub place: Place,
    pub len: usize,
    /// Present if the run follows a jump.
    pub jump: Option<Prelude>,
}

/// A delay line for places, which stores only the jumps.
pub(super) struct Playhead {
    latency: usize,
    /// How many frames have entered the delay.
    frames_in: u64,
    /// How many frames have left the delay.
    frames_out: u64,
    /// The value of `frames_out` at which the audio of the transport's last start comes out.
    start_due: u64,
    /// The place that the next frame to enter has, unless the transport jumps.
    expected: Place,
    /// The place of the next frame to leave.
    leaving: Place,
    jumps: VecDeque<Jump>,
}

impl Playhead {
    pub fn new(latency: usize) -> Playhead {
        let jumps = VecDeque::with_capacity(MAX_JUMPS);
        Playhead {
            latency,
            frames_in: 0,
            frames_out: 0,
            start_due: 0,
            expected: Place::Priming,
            leaving: Place::Priming,
            jumps,
        }
    }

    pub fn restart(&mut self, latency: usize) {
        self.latency = latency;
        (self.expected, self.leaving) = (Place::Priming, Place::Priming);
        self.jumps.clear();
    }

    /// Notes frames on their way in. Most hosts give the input's position. With `is_of_output`, it is the output's.
    pub fn enter(&mut self, cycle: &Cycle, is_of_output: bool, frames: usize) {
        // The jump that fills the queue never has a position, so a full queue never misplaces audio.
        let place = match cycle.transport {
            _ if self.jumps.len() + 1 >= MAX_JUMPS => Place::Unplaced,
            Transport::Playing(position) => Place::At(position),
            Transport::Stopped(_) => Place::Stopped,
            Transport::Unknown => Place::Unplaced,
        };
        let continues = match (self.expected, place) {
            (Place::At(expected), Place::At(given)) => (expected - given).abs() <= JITTER_FRAMES,
            (expected, given) => expected == given,
        };
        if !continues {
            if is_of_output {
                self.queue_output_jump(place, cycle);
            } else {
                self.jumps.push_back(Jump { due: self.frames_in + self.latency as u64, place, prelude: cycle.prelude });
            }
            self.expected = place;
        }
        self.advance(frames);
    }

    /// Queues a jump for a host that gives the output's position. Such a position holds at once, except after a start
    /// or a locate, when the delay still has older audio to give out. A loop has no such wait.
    fn queue_output_jump(&mut self, place: Place, cycle: &Cycle) {
        self.jumps.clear();
        if self.expected.position().is_none() || !(cycle.is_looping || cycle.prelude == Prelude::Sleep) {
            self.start_due = self.frames_in + self.latency as u64;
        }
        let wait = place.position().map_or(0, |_| self.start_due.saturating_sub(self.frames_in));
        if wait > 0 {
            self.jumps.push_back(Jump { due: self.frames_in, place: Place::Stopped, prelude: Prelude::None });
        }
        self.jumps.push_back(Jump {
            due: self.frames_in + wait,
            place: place.after(wait as usize),
            prelude: cycle.prelude,
        });
    }

    /// Notes frames that follow on from the last, whatever the host says.
    pub fn advance(&mut self, frames: usize) {
        self.expected = self.expected.after(frames);
        self.frames_in += frames as u64;
    }

    /// The input's position at the first of the last `frames` that entered.
    pub fn entry_position(&self, frames: usize, is_of_output: bool) -> Option<i64> {
        Some(self.expected.position()? - frames as i64 + if is_of_output { self.latency as i64 } else { 0 })
    }

    /// The next run of at most `frames` on the way out.
    pub fn leave(&mut self, frames: usize) -> Run {
        let mut jump = None;
        while let Some(pending) = self.jumps.pop_front_if(|pending| pending.due <= self.frames_out) {
            (self.leaving, jump) = (pending.place, Some(pending.prelude));
        }
        let len = self.jumps.front().map_or(frames, |pending| frames.min((pending.due - self.frames_out) as usize));
        let place = self.leaving;
        self.leaving = place.after(len);
        self.frames_out += len as u64;
        Run { place, len, jump }
    }
}

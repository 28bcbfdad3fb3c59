//! Tells where on the host's timeline the audio that leaves the gain stage came from.

use std::collections::VecDeque;

/// The most jumps that can be in flight within the latency. Only scrubbing makes more.
const MOST_MARKS: usize = 256;

/// Positions that come as seconds or beats may be rounded this many frames off.
const JITTER: i64 = 2;

/// Where some audio belongs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Place {
    /// It is the silence that the delay started with.
    Priming,
    /// The transport was stopped, or the host gives no position.
    Unplaced,
    At(i64),
}

impl Place {
    pub fn after(self, frames: usize) -> Place {
        if let Place::At(position) = self { Place::At(position + frames as i64) } else { self }
    }

    pub fn position(self) -> Option<i64> {
        if let Place::At(position) = self { Some(position) } else { None }
    }
}

/// A delay line for places, which stores only the jumps.
pub(super) struct Playhead {
    latency: u64,
    /// Frames since the start, on the way in and on the way out.
    entered: u64,
    left: u64,
    expected: Place,
    leaving: Place,
    /// When each jump comes out, and to where.
    marks: VecDeque<(u64, Place)>,
}

impl Playhead {
    pub fn new(latency: usize) -> Playhead {
        let marks = VecDeque::with_capacity(MOST_MARKS);
        Playhead {
            latency: latency as u64,
            entered: 0,
            left: 0,
            expected: Place::Priming,
            leaving: Place::Priming,
            marks,
        }
    }

    pub fn restart(&mut self, latency: usize) {
        self.latency = latency as u64;
        (self.expected, self.leaving) = (Place::Priming, Place::Priming);
        self.marks.clear();
    }

    /// Notes a block on its way in.
    pub fn enter(&mut self, position: Option<i64>, frames: usize) {
        // The last free mark always says "unplaced", so a full queue never misplaces audio.
        let has_room = self.marks.len() + 1 < MOST_MARKS;
        let continues =
            self.expected.position().zip(position).is_some_and(|(expected, given)| (expected - given).abs() <= JITTER);
        let place = position.filter(|_| has_room).map_or(Place::Unplaced, Place::At);
        if !continues && place != self.expected {
            self.marks.push_back((self.entered + self.latency, place));
            self.expected = place;
        }
        self.expected = self.expected.after(frames);
        self.entered += frames as u64;
    }

    /// The next run of at most `frames` on the way out: its place, whether it follows a jump, and its length.
    pub fn leave(&mut self, frames: usize) -> (Place, bool, usize) {
        let mut jumped = false;
        while let Some((_, place)) = self.marks.pop_front_if(|mark| mark.0 <= self.left) {
            (self.leaving, jumped) = (place, true);
        }
        let len = self.marks.front().map_or(frames, |mark| frames.min((mark.0 - self.left) as usize));
        let place = self.leaving;
        self.leaving = place.after(len);
        self.left += len as u64;
        (place, jumped, len)
    }
}

//! Holds decoded audio to its timestamps.
//!
//! Each block is compared with all that came before it, so gaps add up however small each is. A difference counts only
//! once it has lasted, since rounding and a recorder's jitter come back by themselves.

use crate::delivery::warnings::ReadWarning;
use std::collections::VecDeque;

/// Matroska and FLV round their times to this, and the rounding stays when a track is copied to another container.
const USUAL_TICK_SECONDS: f64 = 0.001;

/// The error that comes on top of a tick when times are rounded to samples.
const SAMPLE_ROUNDING_SECONDS: f64 = 0.000_05;

/// A difference has to last this long.
const LOOK_AHEAD_SECONDS: f64 = 0.5;

/// No more blocks than this are held back, however short they are.
const MAX_WAITING_BLOCKS: usize = 1024;

/// This near to the end, too little follows to confirm a difference.
const UNCONFIRMED_SECONDS: f64 = 0.1;

/// A difference that nothing confirms has to be larger than this.
const MAX_JITTER_SECONDS: f64 = 0.01;

/// A time that goes back by more than this starts another recording, as where files were joined.
const RESTART_SECONDS: f64 = 0.1;

struct Block {
    /// Its time, less the length of all the blocks before it.
    offset: Option<f64>,
    seconds: f64,
}

/// The last block that had a time.
#[derive(Clone, Copy)]
struct Stamp {
    time: f64,
    offset: f64,
}

/// What has to happen before a block for it to be in time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Shift {
    None,
    /// This many seconds of silence come first.
    Gap(f64),
    /// This many seconds are left out, from the block's start.
    Overlap(f64),
}

impl Shift {
    pub fn warning(self) -> Option<ReadWarning> {
        match self {
            Shift::None => None,
            Shift::Gap(_) => Some(ReadWarning::TimestampGap),
            Shift::Overlap(_) => Some(ReadWarning::TimestampOverlap),
        }
    }
}

/// How a container times a track.
#[derive(Clone, Copy, Default)]
pub(super) struct Timing {
    /// The unit of the timestamps in seconds, or zero if it is not known.
    pub tick: f64,
    /// Only for the sake of a picture is sound left out where it overlaps.
    pub has_picture: bool,
}

pub(super) struct Clock {
    tolerance: f64,
    has_picture: bool,
    waiting: VecDeque<Block>,
    /// The length of all the blocks so far, less what restarts have gone back by.
    elapsed: f64,
    /// The offset of a block that is in time.
    settled: Option<f64>,
    last: Option<Stamp>,
    /// The length of the last block that was let through.
    last_seconds: f64,
}

impl Clock {
    pub fn new(timing: Timing) -> Clock {
        Clock {
            tolerance: timing.tick.max(USUAL_TICK_SECONDS) + SAMPLE_ROUNDING_SECONDS,
            has_picture: timing.has_picture,
            waiting: VecDeque::new(),
            elapsed: 0.0,
            settled: None,
            last: None,
            last_seconds: 0.0,
        }
    }

    /// Adds a block that is due at `time`, if the container says when.
    pub fn push(&mut self, time: Option<f64>, seconds: f64) {
        // The time of a packet that only primes its decoder is no sample's.
        let time = time.filter(|time| seconds > 0.0 && time.is_finite());
        if let Some((time, last)) = time.zip(self.last).filter(|(time, last)| *time < last.time - RESTART_SECONDS) {
            self.elapsed = time - last.offset;
        }
        let offset = time.map(|time| time - self.elapsed);
        self.last = time.zip(offset).map(|(time, offset)| Stamp { time, offset }).or(self.last);
        self.settled = self.settled.or(offset);
        self.elapsed += seconds;
        self.waiting.push_back(Block { offset, seconds });
    }

    /// Lets the oldest block through. `None` if there is none, or if more have to be seen first.
    pub fn pop(&mut self, has_ended: bool) -> Option<Shift> {
        let drift = self.waiting.front()?.offset.zip(self.settled).map_or(0.0, |(offset, settled)| offset - settled);
        let mut by = 0.0;
        if drift > self.tolerance || drift < -self.tolerance && self.has_picture {
            let seen: f64 = self.waiting.iter().skip(1).map(|block| block.seconds).sum();
            if !has_ended && seen < LOOK_AHEAD_SECONDS && self.waiting.len() < MAX_WAITING_BLOCKS {
                return None;
            }
            by = self.lasting(drift, has_ended).copysign(drift);
        }
        self.settled = self.settled.map(|settled| settled + by);
        self.last_seconds = self.waiting.pop_front()?.seconds;
        Some(match by {
            0.0 => Shift::None,
            0.0.. => Shift::Gap(by),
            _ => Shift::Overlap(-by),
        })
    }

    /// The size of as much of the oldest block's `drift` as the later blocks share.
    fn lasting(&self, drift: f64, has_ended: bool) -> f64 {
        let (settled, size) = (self.settled.unwrap_or(0.0), drift.abs());
        let sizes = self.waiting.iter().filter_map(|block| Some((block.offset? - settled) * drift.signum()));
        let least = sizes.fold(size, f64::min);
        let left: f64 = self.waiting.iter().map(|block| block.seconds).sum();
        let is_unconfirmed = has_ended && left < UNCONFIRMED_SECONDS && size < MAX_JITTER_SECONDS;
        if least <= self.tolerance || is_unconfirmed {
            return 0.0;
        }
        let size = if size - least <= self.tolerance { size } else { least };
        // Mostly whole packets are lost, and their length is exact where the timestamps are rounded.
        let packets = (size / self.last_seconds).round() * self.last_seconds;
        if packets > 0.0 && (packets - size).abs() < self.tolerance { packets } else { size }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PACKET_SECONDS: f64 = 1024.0 / 48_000.0;

    /// The shifts for 500 packets, each `late` by some seconds, and stamped in whole milliseconds.
    fn shifts(has_picture: bool, late: impl Fn(usize) -> f64) -> Vec<Shift> {
        let (mut clock, mut shifts) = (Clock::new(Timing { tick: 0.001, has_picture }), Vec::new());
        for packet in 0..500 {
            clock.push(Some(((packet as f64 * PACKET_SECONDS + late(packet)) * 1e3).round() / 1e3), PACKET_SECONDS);
            shifts.extend(std::iter::from_fn(|| clock.pop(packet == 499)).filter(|&shift| shift != Shift::None));
        }
        shifts
    }

    fn sum(shifts: &[Shift]) -> f64 {
        let signed = |shift: &Shift| match *shift {
            Shift::Gap(seconds) => seconds,
            Shift::Overlap(seconds) => -seconds,
            Shift::None => 0.0,
        };
        shifts.iter().map(signed).sum()
    }

    #[test]
    fn rounding_jitter_and_a_restart_move_nothing() {
        assert_eq!(shifts(true, |_| 0.000_49), []);
        assert_eq!(shifts(true, |packet| [0.0, 0.007, -0.004, 0.002, -0.008][packet % 5]), []);
        assert_eq!(shifts(true, |packet| if packet < 300 { 0.0 } else { -6.4 }), []);
    }

    #[test]
    fn gaps_under_a_tick_add_up() {
        let late = |packet: usize| (packet.min(400) / 4) as f64 * 0.000_3;
        assert!((sum(&shifts(true, late)) - 0.03).abs() <= 0.001);
    }

    #[test]
    fn a_lost_packet_is_filled_to_the_sample() {
        assert_eq!(shifts(true, |packet| (packet / 200) as f64 * PACKET_SECONDS), [Shift::Gap(PACKET_SECONDS); 2]);
    }

    #[test]
    fn an_overlap_is_left_out_only_for_a_picture() {
        let late = |packet| if packet < 100 { 0.0 } else { -0.012 };
        assert!((sum(&shifts(true, late)) + 0.012).abs() <= 0.001);
        assert_eq!(shifts(false, late), []);
    }
}

//! When a track's samples are due (ISO 14496-12, sections 8.6.1 and 8.8).

use super::boxes::{all, find, words};
use super::movie::table;
use crate::files::formats::bytes::{big, big_at};
use std::collections::VecDeque;

/// Samples in a row that are equally long. Times are in the ticks of the media.
#[derive(Clone, Copy, Debug)]
struct Stretch {
    start: u64,
    count: u64,
    duration: u64,
}

impl Stretch {
    fn end(&self) -> u64 {
        self.start.saturating_add(self.count.saturating_mul(self.duration))
    }
}

/// The times of the samples that have not been passed yet.
#[derive(Clone, Debug, Default)]
pub struct Times(VecDeque<Stretch>);

impl Times {
    /// The samples in a track's own table.
    pub(super) fn of_track(track: &[u8]) -> Times {
        let (mut times, entries) = (Times::default(), table(track, b"stts").and_then(|times| times.get(8..)));
        for entry in entries.unwrap_or_default().as_chunks::<8>().0 {
            times.push(None, big(&entry[..4]), big(&entry[4..]));
        }
        times
    }

    /// Adds a track's samples in a fragment. `defaults` is the content of the movie's `mvex`.
    pub(super) fn add_fragment(&mut self, fragment: &[u8], track_id: u64, defaults: &[u8]) -> Option<()> {
        // The flags of `tfhd`.
        const HAS_BASE_OFFSET: u64 = 1;
        const HAS_DESCRIPTION_INDEX: u64 = 2;
        const HAS_DEFAULT_DURATION: u64 = 8;
        // The flags of `trun`.
        const FIELDS_OF_THE_RUN: u64 = 5;
        const HAS_DURATIONS: u64 = 0x100;
        const FIELDS_OF_EACH_SAMPLE: u64 = 0xf00;

        for track in all(fragment, b"traf") {
            let header = find(track, &[b"tfhd"])?;
            if big_at(header, 4, 4)? != track_id {
                continue;
            }
            let flags = big_at(header, 0, 4)?;
            let usual = match flags & HAS_DEFAULT_DURATION {
                0 => big_at(all(defaults, b"trex").find(|trex| big_at(trex, 4, 4) == Some(track_id))?, 12, 4)?,
                _ => big_at(header, 8 + 2 * words(flags & HAS_BASE_OFFSET) + words(flags & HAS_DESCRIPTION_INDEX), 4)?,
            };
            let stated = find(track, &[b"tfdt"]);
            let mut start = stated.and_then(|time| big_at(time, 4, if *time.first()? == 1 { 8 } else { 4 }));
            for run in all(track, b"trun") {
                let (flags, count) = (big_at(run, 0, 4)?, big_at(run, 4, 4)?);
                if flags & HAS_DURATIONS == 0 {
                    self.push(start.take_if(|_| count > 0), count, usual);
                    continue;
                }
                let samples = run.get(8 + words(flags & FIELDS_OF_THE_RUN)..)?;
                for sample in samples.chunks_exact(words(flags & FIELDS_OF_EACH_SAMPLE)).take(count as usize) {
                    self.push(start.take(), 1, big(&sample[..4]));
                }
            }
        }
        Some(())
    }

    /// Without a `start`, the samples follow those before.
    fn push(&mut self, start: Option<u64>, count: u64, duration: u64) {
        let start = start.unwrap_or(self.end());
        match self.0.back_mut() {
            Some(last) if last.end() == start && last.duration == duration => last.count += count,
            _ if count == 0 => {}
            _ => self.0.push_back(Stretch { start, count, duration }),
        }
    }

    /// When the next sample is due.
    pub fn now(&self) -> Option<u64> {
        self.0.front().map(|stretch| stretch.start)
    }

    /// When the last sample ends.
    pub fn end(&self) -> u64 {
        self.0.back().map_or(0, Stretch::end)
    }

    /// How many samples from the next on are evenly spaced.
    pub fn even_count(&self) -> u64 {
        self.0.front().map_or(u64::MAX, |stretch| stretch.count)
    }

    /// Whether all samples are equally long, but for the last.
    pub fn is_even(&self) -> bool {
        self.0.iter().skip(1).map(|stretch| stretch.count).sum::<u64>() <= 1
    }

    pub fn pass(&mut self, mut samples: u64) {
        while samples > 0
            && let Some(stretch) = self.0.front_mut()
        {
            let count = samples.min(stretch.count);
            (stretch.start, stretch.count) = (Stretch { count, ..*stretch }.end(), stretch.count - count);
            samples -= count;
            self.0.pop_front_if(|stretch| stretch.count == 0);
        }
    }
}

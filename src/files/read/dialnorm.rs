//! Reads the dialnorm of every frame of a track, as it comes out of its container.

use crate::delivery::Dialnorm;
use crate::files::error::Result;
use crate::files::formats::ac3::{Framer, Role};
use crate::units::Lufs;
use std::collections::BTreeMap;
use std::io::Read;
use std::ops::Range;

/// The value of each run of frames, and its seconds.
#[derive(Clone, Debug, Default)]
pub(crate) struct Dialnorms(Vec<(Lufs, Range<f64>)>);

impl Dialnorms {
    pub(super) fn read(mut pipe: impl Read) -> Result<Dialnorms> {
        let (mut framer, mut bytes, mut found, mut now) =
            (Framer::default(), vec![0; 1 << 16], Dialnorms::default(), 0.0);
        while let len @ 1.. = pipe.read(&mut bytes)? {
            framer.push(&bytes[..len]);
            while let Some((_, header, _)) = framer.next_frame() {
                if header.role == Role::Main {
                    let (value, start) = (Lufs(-f64::from(header.dialnorm)), now);
                    now += header.seconds;
                    match found.0.last_mut() {
                        Some(run) if run.0 == value => run.1.end = now,
                        _ => found.0.push((value, start..now)),
                    }
                }
            }
        }
        Ok(found)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Those of a part, in seconds. A frame or two at either end may belong to its neighbours.
    pub fn within(&self, part: Range<f64>) -> Option<Dialnorm> {
        let slack = if self.0.len() > 1 { 0.07 } else { 0.0 };
        let [from, to] = [if part.start > 0.0 { part.start + slack } else { 0.0 }, part.end - slack];
        let runs = self.0.iter().filter(|(_, seconds)| seconds.end > from && seconds.start < to);
        let mut lengths = BTreeMap::<i8, f64>::new();
        runs.for_each(|(value, seconds)| *lengths.entry(value.0 as i8).or_default() += seconds.end - seconds.start);
        let level = |(&value, _): (&i8, _)| Lufs(value.into());
        Some(Dialnorm {
            usual: lengths.iter().max_by(|a, b| a.1.total_cmp(b.1)).map(level)?,
            lowest: lengths.first_key_value().map(level)?,
            highest: lengths.last_key_value().map(level)?,
        })
    }

    /// Each value, with the second from which it holds.
    pub fn changes(&self) -> Vec<(f64, Lufs)> {
        self.0.iter().map(|(value, seconds)| (seconds.start, *value)).collect()
    }
}

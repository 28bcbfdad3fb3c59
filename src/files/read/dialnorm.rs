//! Reads the dialnorm of every frame of a track, as it comes out of its container.

use crate::delivery::Dialnorm;
use crate::files::error::Result;
use crate::files::formats::ac3::{Framer, Role};
use crate::units::Lufs;
use std::collections::BTreeMap;
use std::io::Read;
use std::ops::Range;

/// Two frames of AC-3, and a little more.
const EDGE_SLACK_SECONDS: f64 = 0.07;

/// The dialnorm of a track over time.
#[derive(Clone, Debug, Default)]
pub(crate) struct Dialnorms(Vec<Run>);

/// Consecutive frames with the same dialnorm.
#[derive(Clone, Debug)]
struct Run {
    value: Lufs,
    seconds: Range<f64>,
}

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
                        Some(run) if run.value == value => run.seconds.end = now,
                        _ => found.0.push(Run { value, seconds: start..now }),
                    }
                }
            }
        }
        Ok(found)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The dialnorm within `part`, which is in seconds. A frame or two at either end may belong to its neighbours.
    pub fn within(&self, part: Range<f64>) -> Option<Dialnorm> {
        let slack = if self.0.len() > 1 { EDGE_SLACK_SECONDS } else { 0.0 };
        let [from, to] = [if part.start > 0.0 { part.start + slack } else { 0.0 }, part.end - slack];
        let runs = self.0.iter().filter(|run| run.seconds.end > from && run.seconds.start < to);
        let mut lengths = BTreeMap::<i8, f64>::new();
        runs.for_each(|Run { value, seconds }| {
            *lengths.entry(value.0 as i8).or_default() += seconds.end - seconds.start
        });
        let level = |(&value, _): (&i8, _)| Lufs(value.into());
        Some(Dialnorm {
            usual: lengths.iter().max_by(|a, b| a.1.total_cmp(b.1)).map(level)?,
            lowest: lengths.first_key_value().map(level)?,
            highest: lengths.last_key_value().map(level)?,
        })
    }

    /// Each value, with the second from which it holds.
    pub fn changes(&self) -> Vec<(f64, Lufs)> {
        self.0.iter().map(|run| (run.seconds.start, run.value)).collect()
    }
}

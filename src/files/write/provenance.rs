//! Where in its input the audio of a new file comes from.

use crate::files::read::{Input, Source};
use crate::units::SampleRate;
use std::ops::Range;
use std::path::PathBuf;

/// A channel of one of the input's files.
#[derive(Clone, Debug)]
pub(super) struct OriginalChannel {
    pub file: PathBuf,
    /// Its place among the channels that were read of that file, from zero.
    pub index: usize,
}

/// The default stands for the whole of one file.
#[derive(Clone, Debug, Default)]
pub struct Provenance {
    /// How many seconds of the input's start are not written.
    pub(super) from: f64,
    /// The second of the input at which writing stops, if that is before its end.
    pub(super) to: Option<f64>,
    /// What each written channel was. Channels that are mixed of several have none.
    pub(super) channels: Vec<OriginalChannel>,
    /// Whether the input is a set of mono files.
    pub(super) is_set: bool,
}

impl Provenance {
    /// `channel_sources` gives, for each written channel, the channel of `source` that goes there.
    pub fn new(input: &Input, source: &Source, channel_sources: &[usize]) -> Provenance {
        let (info, wanted, set) = (&source.info, &source.wanted, input.files_of_set());
        let is_mixed = info.is_folded || info.is_rerouted && info.picked_channels.len() != channel_sources.len();
        let original = |&channel: &usize| {
            let index = info.picked_channels.get(channel).copied().unwrap_or(channel);
            match set.get(index) {
                Some(file) => OriginalChannel { file: file.into(), index: 0 },
                None => OriginalChannel { file: input.file().into(), index },
            }
        };
        Provenance {
            from: info.rate.seconds(wanted.start),
            to: (wanted.end < info.frames.unwrap_or(u64::MAX)).then(|| info.rate.seconds(wanted.end)),
            channels: channel_sources.iter().filter(|_| !is_mixed).map(original).collect(),
            is_set: !set.is_empty(),
        }
    }

    pub(super) fn is_cut(&self) -> bool {
        self.from > 0.0 || self.to.is_some()
    }

    /// The frames of the input that are written, counted at `rate`.
    pub(super) fn frames(&self, rate: SampleRate) -> Range<u64> {
        rate.frames(self.from) as u64..self.to.map_or(u64::MAX, |to| rate.frames(to) as u64)
    }
}

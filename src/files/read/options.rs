//! Which part of an input to read, and as what.

use crate::layout::{Layout, MAX_CHANNELS};

/// Which part of an input to read, and as what.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The audio track, counted from zero. In an ADM file, the programme.
    pub track: usize,
    /// Tracks to read instead of [`track`](Self::track). Their channels are put side by side, as one programme.
    pub tracks: Selection,
    /// The channels to pick, instead of all.
    pub channels: Selection,
    /// A layout to use instead of the file's.
    pub layout: Option<Layout>,
    /// Whether a mono file counts as dual mono.
    pub dual_mono: bool,
    /// Whether to take 3 dB off the surrounds, as a mix that was made in a cinema needs elsewhere.
    pub cinema_trim: bool,
    /// Where to start, in seconds from the first sample.
    pub from: f64,
    /// Where to stop, in seconds from the first sample.
    pub to: Option<f64>,
}

impl ReadOptions {
    /// The tracks that were asked for, unless the first is read for want of a choice.
    pub(crate) fn chosen_tracks(&self) -> Option<Vec<usize>> {
        match self.tracks.to_vec() {
            none if none.is_empty() => (self.track > 0).then(|| vec![self.track]),
            tracks => Some(tracks),
        }
    }
}

/// Tracks or channels in a chosen order, counted from zero. The default is no choice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Selection([Option<u16>; MAX_CHANNELS]);

impl Default for Selection {
    fn default() -> Selection {
        Selection([None; _])
    }
}

impl Selection {
    /// `None` if an index comes twice, or there are more than a programme can have channels.
    pub fn new(indices: &[u16]) -> Option<Selection> {
        let is_distinct = || indices.iter().enumerate().all(|(at, index)| !indices[..at].contains(index));
        (indices.len() <= MAX_CHANNELS && is_distinct())
            .then(|| Selection(std::array::from_fn(|at| indices.get(at).copied())))
    }

    /// The indices, in order.
    pub fn to_vec(self) -> Vec<usize> {
        self.0.into_iter().flatten().map(usize::from).collect()
    }
}

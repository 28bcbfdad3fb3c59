//! What the two-stage limiter would do, from the peak of each 5 ms alone.

use super::envelope::Envelope;
use super::{Limiter, TWO_STAGE_MARGINS};
use crate::gain::quantum::QUANTUM;
use crate::meter::grid::SLICES_PER_SECOND;
use crate::units::{Db, SampleRate};

/// Where a slice's own peak needs less gain than the slow stage gives, the slice gets this share of the way down to it.
/// The value is fitted to real music and speech.
const OWN_PEAK_SHARE: f64 = 0.9;

/// Where the slow stage is the lower, this share of the relative difference comes off too, for the lesser peaks that
/// are not known. The value is fitted in the same way.
const LESSER_PEAKS_SHARE: f64 = 0.12;

/// The slow stage's own envelope, in steps of a slice.
pub(crate) struct LimiterModel {
    envelope: Envelope,
    limit: f64,
    /// The needs of the slices that are still in the look-ahead, oldest first.
    ahead: Vec<f64>,
}

impl LimiterModel {
    pub fn new(rate: SampleRate, ceiling: Db) -> LimiterModel {
        let step = 1.0 / SLICES_PER_SECOND as f64;
        let slices = (rate.seconds(((Limiter::attacks(rate)[0] + 1) * QUANTUM) as u64) / step).round() as usize;
        let limit = (ceiling - TWO_STAGE_MARGINS[0]).amplitude();
        LimiterModel { envelope: Envelope::slow(step, slices, slices), limit, ahead: vec![1.0; slices] }
    }

    /// By how many slices the gains trail the peaks.
    pub fn delay(&self) -> usize {
        self.ahead.len() - 1
    }

    /// Takes the peak of a slice, and returns the mean gain, as an amplitude, of the slice `delay` earlier.
    #[inline]
    pub fn gain(&mut self, peak: f64) -> f64 {
        let need = if peak > self.limit { self.limit / peak } else { 1.0 };
        let last = self.delay();
        (0..last).for_each(|index| self.ahead[index] = self.ahead[index + 1]);
        self.ahead[last] = need;
        let (slow, own) = (self.envelope.follow(need), self.ahead[0]);
        if slow >= own {
            slow - OWN_PEAK_SHARE * (slow - own)
        } else {
            slow * (1.0 - LESSER_PEAKS_SHARE * (own - slow) / own)
        }
    }
}

//! Tells dialogue from everything else, singing and crowds included. `cargo lab train speech` makes its weights.

use super::rows::{FeatureExtractor, ROWS_PER_CELL};
use crate::dsp::network::Network;
use crate::layout::{Layout, Speaker};
use crate::meter::signal::grid::cell_start;
use crate::meter::signal::record::Finding;
use crate::units::SampleRate;
use std::ops::Range;

/// What reports say beside every dialogue reading that the detector has decided.
pub const DETECTOR_NOTE: &str = "Dialogue is found by Evenkeel's own speech detector, not by Dolby Dialogue \
    Intelligence, so a broadcaster's reading may differ.";

/// Rows that the network sees on either side of a cell. Singing shows over seconds.
pub const CONTEXT_ROWS: usize = 331;

/// The detector is unsure of a cell whose log odds of speech lie in this range: from about 5 % to 95 %.
const DOUBTFUL_LOG_ODDS: Range<f32> = -3.0..3.0;

/// The gain of the fronts where there is a centre: 30 dB down. Level does not matter to the detector, so it hears them
/// if the centre is silent, and hardly otherwise.
const FRONT_GAIN_BESIDE_CENTRE: f32 = 0.03;

/// Decides for each cell whether it holds speech, [`CONTEXT_ROWS`] after the cell.
#[derive(Clone)]
pub(crate) struct SpeechDetector {
    extractor: FeatureExtractor,
    network: Network,
    gains: Vec<f32>,
    silence: Vec<f32>,
    undecided: usize,
}

impl SpeechDetector {
    pub fn new(rate: SampleRate, layout: &Layout) -> SpeechDetector {
        let mut extractor = FeatureExtractor::new(rate);
        let mut network = Network::from_bytes(include_bytes!("weights.bin"));
        let silence = vec![0.0; cell_start(rate, 1) as usize];
        let [silent_row, ..] = extractor.rows(&silence);
        for _ in 0..CONTEXT_ROWS {
            network.push(&silent_row);
        }
        let has_centre = layout.speakers().contains(&Speaker::C);
        let gain = |speaker: &Speaker| match speaker {
            Speaker::C => 1.0,
            Speaker::L | Speaker::R | Speaker::Lc | Speaker::Rc | Speaker::Other if has_centre => {
                FRONT_GAIN_BESIDE_CENTRE
            }
            Speaker::L | Speaker::R | Speaker::Lc | Speaker::Rc | Speaker::Other => 1.0,
            _ => 0.0,
        };
        SpeechDetector {
            extractor,
            network,
            gains: layout.speakers().iter().map(gain).collect(),
            silence,
            undecided: 0,
        }
    }

    /// Takes a cell, and may decide the oldest undecided one.
    pub fn push(&mut self, cell: &[Vec<f32>]) -> Option<Finding> {
        let mut mono = vec![0.0; cell[0].len()];
        for (samples, gain) in cell.iter().zip(&self.gains).filter(|(_, gain)| **gain > 0.0) {
            mono.iter_mut().zip(samples).for_each(|(sum, sample)| *sum += gain * sample);
        }
        self.undecided += 1;
        self.listen(&mono)
    }

    fn listen(&mut self, mono: &[f32]) -> Option<Finding> {
        let rows = self.extractor.rows(mono);
        let log_odds = rows.iter().fold(None, |found, row| self.network.push(row).map(|odds| odds[0]).or(found))?;
        self.undecided = self.undecided.checked_sub(1)?;
        Some(Finding::Speech { is_there: log_odds > 0.0, is_doubtful: DOUBTFUL_LOG_ODDS.contains(&log_odds) })
    }

    /// Decides the remaining cells, as if silence followed.
    pub fn finish(mut self) -> Vec<Finding> {
        let (silence, undecided) = (std::mem::take(&mut self.silence), self.undecided);
        (0..=CONTEXT_ROWS / ROWS_PER_CELL).filter_map(|_| self.listen(&silence)).take(undecided).collect()
    }
}

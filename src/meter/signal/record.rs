//! The record that 100 ms of audio is reduced to. Every reading is a function of these.

use crate::units::{Db, Lu, Lufs, Peak, Power};
use std::num::NonZeroU16;

/// How much of a cell has been measured.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Coverage {
    /// None of the cell.
    #[default]
    Gap,
    /// Some of the cell, which then counts for peaks and maxima, but belongs to no gating block.
    Part,
    /// All of the cell.
    Whole,
}

/// The measurement of one cell.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Record {
    /// How much of the cell has been measured.
    pub coverage: Coverage,
    /// The K-weighted power over the cell.
    pub power: Power,
    /// The loudest 400 ms window that ends in the cell.
    pub max_momentary: Power,
    /// The loudest 3 s window that ends in the cell.
    pub max_short_term: Power,
    /// The highest sample.
    pub sample_peak: Peak,
    /// The highest point of the waveform. See [`Meter::with_exact_peaks_above`](crate::meter::Meter::with_exact_peaks_above).
    pub true_peak: Peak,
    /// Where the true peak is, as a share of the cell.
    pub peak_at: f32,
    /// What else is known about the cell.
    pub notes: Notes,
}

/// What the gain stage and the optional analyses add to a record.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Notes {
    /// The gain that was applied, ahead of the limiter.
    pub gain: Db,
    /// Whether the leveller started a new programme here.
    pub transition: bool,
    /// Whether the cell holds speech, if the detector ran.
    pub speech: Option<bool>,
    /// The HELM-weighted power, if that model ran.
    pub helm: Option<Power>,
    /// What `speech` rests on.
    pub evidence: Evidence,
    /// The level of the dialogue stem, if one was heard.
    pub(crate) stem: Option<StemLevel>,
}

/// Why a cell counts as dialogue, or does not.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Evidence {
    /// The detector is sure.
    #[default]
    Detected,
    /// The detector only leans that way.
    Doubtful,
    /// The dialogue stem says so.
    Stem,
    /// The user says so.
    Marked,
}

/// A cell's loudness in steps of 0.25 LU. It fits the nine bits that a saved timeline has for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct StemLevel(pub NonZeroU16);

impl StemLevel {
    const STEP_LU: f64 = 0.25;
    /// The level of the first step, which silence has too.
    const LOWEST: Lufs = Lufs(-100.0);

    pub fn of(power: Power) -> StemLevel {
        let steps = (power.loudness_above(StemLevel::LOWEST) - StemLevel::LOWEST).0 / StemLevel::STEP_LU;
        StemLevel(NonZeroU16::MIN.saturating_add((steps.round() as u16).min(510)))
    }

    pub fn loudness(self) -> Lufs {
        StemLevel::LOWEST + Lu(f64::from(self.0.get() - 1) * StemLevel::STEP_LU)
    }
}

/// All that an analysis can find in one cell. [`Annotation`] is the part of it that callers can match on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Finding {
    Speech { is_there: bool, is_doubtful: bool },
    Stem(StemLevel),
    Helm(Power),
}

impl Finding {
    pub fn apply(self, notes: &mut Notes) {
        match self {
            Finding::Speech { is_there, is_doubtful } => {
                let evidence = if is_doubtful { Evidence::Doubtful } else { Evidence::Detected };
                (notes.speech, notes.evidence, notes.stem) = (Some(is_there), evidence, None);
            }
            // What the level means is known only from the whole stem.
            Finding::Stem(level) => (notes.speech, notes.evidence, notes.stem) = (None, Evidence::Stem, Some(level)),
            Finding::Helm(power) => notes.helm = Some(power),
        }
    }

    pub fn annotation(self) -> Option<Annotation> {
        match self {
            Finding::Speech { is_there, .. } => Some(Annotation::Speech(is_there)),
            Finding::Stem(_) => None,
            Finding::Helm(power) => Some(Annotation::Helm(power)),
        }
    }
}

impl Notes {
    /// These notes, with what another cell's say of dialogue.
    pub(crate) fn with_dialogue_of(self, other: &Notes) -> Notes {
        Notes { speech: other.speech, evidence: other.evidence, stem: other.stem, ..self }
    }
}

/// What an analysis found in one cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Annotation {
    /// Whether the cell holds speech.
    Speech(bool),
    /// The cell's HELM-weighted power.
    Helm(Power),
}

impl Annotation {
    /// Adds this to a record's notes.
    pub fn apply(self, notes: &mut Notes) {
        match self {
            Annotation::Speech(is_there) => Finding::Speech { is_there, is_doubtful: false }.apply(notes),
            Annotation::Helm(power) => notes.helm = Some(power),
        }
    }
}

impl Record {
    /// A wholly measured cell of which only the power is known.
    pub fn whole(power: Power) -> Record {
        Record { coverage: Coverage::Whole, power, ..Record::default() }
    }

    /// The HELM power of this output cell, from that of its input. The gain stage changes level
    /// and not tone, so it follows the K-weighted power.
    pub fn helm_from(&self, input: &Record) -> Option<Power> {
        let helm = input.notes.helm?;
        Some(if input.power.0 > 0.0 {
            Power(helm.0 * self.power.0 / input.power.0)
        } else {
            helm.shifted(Lu(self.notes.gain.0))
        })
    }

    /// Whether all of the cell has been measured.
    pub fn is_whole(&self) -> bool {
        self.coverage == Coverage::Whole
    }
}

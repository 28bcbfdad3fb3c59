//! Decides from the level of a dialogue stem when there is dialogue.

use crate::meter::readings::gating::{ABSOLUTE_GATE, RELATIVE_GATE, integrate};
use crate::meter::signal::record::{Evidence, Record};
use crate::units::{Lu, Lufs, Power};

/// The threshold of dialogue in a clean stem, from the stem's own loudness.
const LOWEST_THRESHOLD: Lu = Lu(-25.0);

/// However noisy a stem is, its threshold rises no higher than this, from its own loudness.
const HIGHEST_THRESHOLD: Lu = Lu(-10.0);

/// A stem's noise is the level that this share of its cells lie under.
const NOISE_SHARE: f64 = 0.05;

/// Within those bounds, the threshold of dialogue lies this far above the stem's noise.
const ABOVE_NOISE: Lu = Lu(6.0);

/// A pause of up to this many cells is part of the words around it, as it is to the detector.
const LONGEST_PAUSE_CELLS: usize = 2;

/// In a stem that is quieter than this, the absolute gate starts to cut into the words.
const FAINT: Lufs = Lufs(-52.0);

/// Nobody talks with a smaller share of pauses than this.
const MIN_PAUSE_SHARE: f64 = 0.02;

/// A stem of under a minute may well have no pause, and draws no warning for that.
const MIN_CELLS_TO_JUDGE_PAUSES: usize = 600;

/// Where the stem's share of the mix is this far under its usual share, the stem may only hold bleed.
const BLEED: Lu = Lu(-18.0);

/// Bleed draws a warning if it raises the dialogue loudness by more than this.
const NOTABLE_SHIFT: Lu = Lu(0.5);

/// The gated loudness of the stem itself.
fn own_loudness(records: &[Record]) -> Option<Lufs> {
    let powers = records.iter().filter_map(|record| Some(record.notes.stem?.loudness().power()));
    Some(integrate(&Vec::from_iter(powers), RELATIVE_GATE)?.loudness)
}

/// Whether there is a stem, and nothing on it, as when a side-chain is not connected.
pub(crate) fn is_silent(records: &[Record]) -> bool {
    records.iter().any(|record| record.notes.evidence == Evidence::Stem) && own_loudness(records).is_none()
}

/// How much higher the dialogue reads for the cells in which the stem may only be bleed.
fn shift_by_bleed(counted: &[&Record]) -> Option<Lu> {
    let share = |record: &Record| Some(record.notes.stem?.loudness() - record.power.loudness()?);
    let mut shares = Vec::from_iter(counted.iter().filter_map(|record| Some(share(record)?.0)));
    let upper_quartile = shares.len().checked_sub(1)? * 3 / 4;
    let least = Some(Lu(*shares.select_nth_unstable_by(upper_quartile, f64::total_cmp).1 + BLEED.0));
    let loudness = |least| {
        Power::mean(counted.iter().filter(|record| share(record) >= least).map(|record| record.power))?.loudness()
    };
    Some(loudness(None)? - loudness(least)?)
}

/// A sign that a dialogue stem is not what the user takes it for.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum StemWarning {
    /// The stem has no loudness.
    #[error("the dialogue stem is silent")]
    Silent,
    /// The stem has only this loudness.
    #[error("the dialogue stem is so faint, at {0}, that words may be missed")]
    Faint(Lufs),
    /// The stem sounds nearly all the time.
    #[error("the dialogue stem never pauses: it may hold noise or music, which counts as dialogue")]
    NeverPauses,
    /// Passages that may only be bleed raise the dialogue loudness by this much.
    #[error("the dialogue reads {0} higher for passages in which its stem is far under the mix, and may only be bleed")]
    Bleed(Lu),
}

pub(super) fn warning(records: &[Record]) -> Option<StemWarning> {
    let from_stem = records.iter().filter(|record| record.notes.evidence == Evidence::Stem);
    let cells = from_stem.clone().count();
    let counted = Vec::from_iter(from_stem.filter(|record| record.notes.speech == Some(true)));
    Some(match own_loudness(records) {
        _ if cells == 0 => return None,
        None => StemWarning::Silent,
        Some(own) if own < FAINT => StemWarning::Faint(own),
        _ if cells >= MIN_CELLS_TO_JUDGE_PAUSES
            && ((cells - counted.len()) as f64) < MIN_PAUSE_SHARE * cells as f64 =>
        {
            StemWarning::NeverPauses
        }
        _ => StemWarning::Bleed(shift_by_bleed(&counted).filter(|&shift| shift > NOTABLE_SHIFT)?),
    })
}

/// Gives each record that has the level of a stem its decision.
pub(super) fn decide(records: &mut [Record]) {
    let mut levels = Vec::from_iter(records.iter().filter_map(|record| record.notes.stem));
    let Some(last) = levels.len().checked_sub(1) else { return };
    let noise = levels.select_nth_unstable((last as f64 * NOISE_SHARE) as usize).1.loudness();
    let threshold = own_loudness(records).map_or(f64::INFINITY, |own| {
        (noise + ABOVE_NOISE).0.clamp((own + LOWEST_THRESHOLD).0, (own + HIGHEST_THRESHOLD).0).max(ABSOLUTE_GATE.0)
    });
    let mut last_spoken = None;
    for index in 0..records.len() {
        let Some(level) = records[index].notes.stem else { continue };
        records[index].notes.speech = Some(false);
        if level.loudness().0 > threshold {
            let first =
                last_spoken.replace(index).filter(|last| index - last <= LONGEST_PAUSE_CELLS + 1).unwrap_or(index);
            records[first..=index].iter_mut().for_each(|record| record.notes.speech = Some(true));
        }
    }
}

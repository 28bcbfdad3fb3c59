//! Decides from the level of a dialogue stem when there is dialogue.

use crate::meter::readings::gating::{ABSOLUTE_GATE, RELATIVE_GATE, integrate};
use crate::meter::signal::record::{Evidence, Record};
use crate::units::{Lu, Lufs, Power};

/// How far under the stem's own loudness a cell still holds dialogue: in a clean stem, and at least in a noisy one.
const DEEPEST: Lu = Lu(-25.0);
const SHALLOWEST: Lu = Lu(-10.0);

/// A stem's noise is the level that all but this share of its cells exceed, and dialogue is this far above it.
const NOISE_SHARE: f64 = 0.05;
const ABOVE_NOISE: Lu = Lu(6.0);

/// A pause of up to this many cells is part of the words around it, as it is to the detector.
const LONGEST_PAUSE: usize = 2;

/// Under this, the absolute gate starts to cut into the stem's words.
const FAINT: Lufs = Lufs(-52.0);
/// Nobody talks for all but this share of so many cells.
const FEWEST_PAUSES: f64 = 0.02;
const ENDLESS_CELLS: usize = 600;
/// Where the stem has this much less of the mix than it mostly has, it may only be bleed.
const BLEED: Lu = Lu(-18.0);
const NOTABLE_SHIFT: Lu = Lu(0.5);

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
    let loudness = |least| Power::mean(counted.iter().filter(|it| share(it) >= least).map(|it| it.power))?.loudness();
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
    let heard = records.iter().filter(|record| record.notes.evidence == Evidence::Stem);
    let (cells, counted) = (heard.clone().count(), Vec::from_iter(heard.filter(|it| it.notes.speech == Some(true))));
    Some(match own_loudness(records) {
        _ if cells == 0 => return None,
        None => StemWarning::Silent,
        Some(own) if own < FAINT => StemWarning::Faint(own),
        _ if cells >= ENDLESS_CELLS && ((cells - counted.len()) as f64) < FEWEST_PAUSES * cells as f64 => {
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
        (noise + ABOVE_NOISE).0.clamp((own + DEEPEST).0, (own + SHALLOWEST).0).max(ABSOLUTE_GATE.0)
    });
    let mut last_spoken = None;
    for index in 0..records.len() {
        let Some(level) = records[index].notes.stem else { continue };
        records[index].notes.speech = Some(false);
        if level.loudness().0 > threshold {
            let first = last_spoken.replace(index).filter(|last| index - last <= LONGEST_PAUSE + 1).unwrap_or(index);
            records[first..=index].iter_mut().for_each(|record| record.notes.speech = Some(true));
        }
    }
}

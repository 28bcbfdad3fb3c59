//! Leaves out doubtful speech that is much louder than the programme's sure dialogue.
//!
//! A mixer keeps dialogue at one level, so such a passage is more likely a song, and to count it would cost the most.

use crate::meter::signal::record::{Evidence, Record};
use crate::units::{Lu, Power};

/// Doubtful speech is left out where the sound is this much louder than the sure dialogue.
const OUTLIER_MARGIN: Lu = Lu(4.0);

/// A cell's level is taken over this many cells on either side, so that one raised voice is no outlier.
const REACH_CELLS: usize = 30;

/// With fewer sure cells than this, the level of the dialogue is not known.
const MIN_SURE_CELLS: usize = 100;

pub(super) fn leave_out(records: &mut [Record]) {
    let is_speech = |record: &Record, evidence| record.notes.speech == Some(true) && record.notes.evidence == evidence;
    let sure = || records.iter().filter(|record| is_speech(record, Evidence::Detected)).map(|record| record.power);
    let Some(level) = Power::mean(sure()).filter(|_| sure().count() >= MIN_SURE_CELLS) else { return };
    let limit = Some(level.shifted(OUTLIER_MARGIN));
    for index in 0..records.len() {
        let around = &records[index.saturating_sub(REACH_CELLS)..records.len().min(index + REACH_CELLS + 1)];
        if is_speech(&records[index], Evidence::Doubtful)
            && Power::mean(around.iter().map(|record| record.power)) > limit
        {
            records[index].notes.speech = Some(false);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::units::Lufs;

    #[test]
    fn only_what_is_both_doubtful_and_loud_is_left_out() {
        let part = |cells: usize, level: f64, evidence: Evidence| {
            let mut record = Record::whole(Lufs(level).power());
            (record.notes.speech, record.notes.evidence) = (Some(true), evidence);
            vec![record; cells]
        };
        let counted = |sure_cells: usize, level: f64, evidence: Evidence| {
            let mut records = [part(sure_cells, -27.0, Evidence::Detected), part(80, level, evidence)].concat();
            leave_out(&mut records);
            records[sure_cells + 40].notes.speech == Some(true)
        };
        assert!(!counted(1000, -22.0, Evidence::Doubtful));
        assert!(counted(1000, -24.0, Evidence::Doubtful) && counted(1000, -17.0, Evidence::Detected));
        assert!(counted(MIN_SURE_CELLS - 1, -17.0, Evidence::Doubtful));
    }
}

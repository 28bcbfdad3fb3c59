//! The plain gain and the safe ceiling, which follow from a measurement by arithmetic.

use crate::meter::{Basis, Programme, Record};
use crate::units::{Db, Lu, Lufs};

/// A ceiling that leaves room for `dither`, an amplitude, and for rounding.
pub fn safe_ceiling(ceiling: Db, dither: f64) -> Db {
    Db::from_amplitude((ceiling.amplitude() - dither).max(ceiling.amplitude() / 2.0)) - Db(0.001)
}

/// The gain to the target. Gain moves blocks across the absolute gate, so it is checked and refined.
pub fn gain_to_target(programme: Programme, basis: Basis, target: Lufs) -> Option<Db> {
    let first = basis.loudness(programme)?.gain_to(target);
    Some((0..2).fold(first, |gain, _| {
        let louder = |record: &Record| {
            let mut record = *record;
            record.power = record.power.shifted(Lu(gain.0));
            record.notes.helm = record.notes.helm.map(|helm| helm.shifted(Lu(gain.0)));
            record
        };
        let records: Vec<Record> = programme.records.iter().map(louder).collect();
        basis.loudness(Programme::new(&records)).map_or(gain, |loudness| gain + loudness.gain_to(target))
    }))
}

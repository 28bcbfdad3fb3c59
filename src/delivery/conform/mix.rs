//! A measured mix, and what it would measure after a gain curve and the limiter.

use crate::gain::LimiterModel;
use crate::meter::grid::SLICES_PER_CELL;
use crate::meter::{CellDetail, Programme, Record, Windows};
use crate::units::{Db, Lu, Peak, Power, SampleRate};

/// Where only a cell's highest peak is known, each other slice is taken to peak at this share of its amplitude.
const GUESSED_PEAK_SHARE: f32 = 0.7;

/// A predicted peak stays at this share of the ceiling's amplitude, so that rounding cannot put it over.
const LIMITED_PEAK_SHARE: f64 = 0.999;

/// A measured programme, with the slices of each cell.
pub(crate) struct Mix {
    pub rate: SampleRate,
    pub first_cell: i64,
    pub records: Vec<Record>,
    details: Vec<CellDetail>,
    /// One entry for each cell, or none at all if no slices were guessed.
    excess: Vec<WindowExcess>,
}

/// The ratios of a cell's measured max M and max S, as powers, to those that guessed slices give.
#[derive(Clone, Copy)]
struct WindowExcess {
    momentary: f32,
    short_term: f32,
}

impl WindowExcess {
    const NONE: WindowExcess = WindowExcess { momentary: 1.0, short_term: 1.0 };
}

/// The slices of a cell after the gain curve and before the limiter, as amplitudes.
struct AmplifiedSlices {
    factors: [f64; SLICES_PER_CELL],
    peaks: [f64; SLICES_PER_CELL],
}

/// What a mix would measure after a correction.
pub(super) struct Prediction {
    pub records: Vec<Record>,
    /// By how many dB each cell's peak would pass the ceiling without the limiter.
    pub limiting: Vec<f32>,
}

/// Slices for a cell that has lost its own: an even power, and the cell's peak in its place.
fn guess(record: &Record) -> CellDetail {
    let mut peaks = [GUESSED_PEAK_SHARE * record.true_peak.0; _];
    peaks[((record.peak_at * SLICES_PER_CELL as f32) as usize).min(SLICES_PER_CELL - 1)] = record.true_peak.0;
    CellDetail { powers: [(record.power.0 / SLICES_PER_CELL as f64) as f32; _], peaks }
}

impl Mix {
    /// `details` has an entry for each record. Where that is empty, the slices are guessed from the record.
    pub fn new(rate: SampleRate, first_cell: i64, records: Vec<Record>, mut details: Vec<CellDetail>) -> Mix {
        let mut is_guessed = false;
        for (detail, record) in details.iter_mut().zip(&records) {
            if *detail == CellDetail::default() && record.true_peak.0 > 0.0 {
                (*detail, is_guessed) = (guess(record), true);
            }
        }
        let mut windows = Windows::new();
        let excess = details.iter().zip(&records).filter(|_| is_guessed).map(|(detail, record)| {
            windows.push(detail.powers);
            let ratio =
                |stored: Power, guessed: Power| if guessed.0 > 0.0 { (stored.0 / guessed.0) as f32 } else { 1.0 };
            WindowExcess {
                momentary: ratio(record.max_momentary, windows.max_momentary()),
                short_term: ratio(record.max_short_term, windows.max_short_term()),
            }
        });
        Mix { rate, first_cell, excess: excess.collect(), records, details }
    }

    /// Whether some cells have lost their slices, as those of a saved timeline have.
    #[cfg(feature = "plugin")]
    pub fn is_coarse(&self) -> bool {
        !self.excess.is_empty()
    }

    pub fn programme(&self) -> Programme<'_> {
        self.placed(&self.records)
    }

    /// `records` as a programme that starts where this mix does.
    pub(super) fn placed<'a>(&self, records: &'a [Record]) -> Programme<'a> {
        Programme { first_cell: self.first_cell, records }
    }

    /// The records after a gain in dB for each cell. Only the powers change, as a loudness needs no more.
    pub(super) fn amplified(&self, gain: impl Fn(usize) -> f64) -> Vec<Record> {
        let louder = |(cell, record): (usize, &Record)| {
            let (mut record, gain) = (*record, Lu(gain(cell)));
            record.power = record.power.shifted(gain);
            record.notes.helm = record.notes.helm.map(|helm| helm.shifted(gain));
            record
        };
        self.records.iter().enumerate().map(louder).collect()
    }

    /// The gain as an amplitude, in the middle of each slice of a cell.
    fn factors(gains: &[f64], cell: usize) -> [f64; SLICES_PER_CELL] {
        let (first, step) = (Db(gains[cell]), Db((gains[cell + 1] - gains[cell]) / SLICES_PER_CELL as f64));
        if step.0 == 0.0 {
            return [first.amplitude(); _];
        }
        let (ratio, mut factor) = (step.amplitude(), Db(first.0 - step.0 / 2.0).amplitude());
        std::array::from_fn(|_| {
            factor *= ratio;
            factor
        })
    }

    /// Predicts the records after a gain curve and, if there is a `ceiling`, the limiter.
    ///
    /// `gains` has the gain in dB at the start of each cell, and at the end of the last.
    pub(super) fn predict(&self, gains: &[f64], ceiling: Option<Db>) -> Prediction {
        let mut model = LimiterModel::new(self.rate, ceiling.unwrap_or(Db(f64::INFINITY)));
        let highest = ceiling.map_or(f64::INFINITY, Db::amplitude);
        let amplify = |cell: usize| {
            let Some(detail) = self.details.get(cell) else {
                return AmplifiedSlices { factors: [0.0; _], peaks: [0.0; _] };
            };
            let factors = Mix::factors(gains, cell);
            let peaks = std::array::from_fn(|slice| f64::from(detail.peaks[slice]) * factors[slice]);
            AmplifiedSlices { factors, peaks }
        };
        // The limiter looks ahead, so it is fed the peaks `delay` slices before their gain is used.
        let (delay, mut next, mut windows) = (model.delay(), amplify(0), Windows::new());
        for &peak in &next.peaks[..delay] {
            model.gain(peak);
        }
        let predict = |(cell, (record, detail)): (usize, (&Record, &CellDetail))| {
            let AmplifiedSlices { mut factors, peaks } = std::mem::replace(&mut next, amplify(cell + 1));
            if ceiling.is_some() {
                let ahead = peaks[delay..].iter().chain(&next.peaks);
                factors.iter_mut().zip(ahead).for_each(|(factor, &peak)| *factor *= model.gain(peak));
            }
            let powers = std::array::from_fn(|slice| (f64::from(detail.powers[slice]) * factors[slice].powi(2)) as f32);
            windows.push(powers);
            let excess = self.excess.get(cell).unwrap_or(&WindowExcess::NONE);
            let peak = peaks.into_iter().fold(0.0, f64::max);
            let mut output = *record;
            output.power = windows.latest(1);
            output.max_momentary = Power(windows.max_momentary().0 * f64::from(excess.momentary));
            output.max_short_term = Power(windows.max_short_term().0 * f64::from(excess.short_term));
            output.true_peak = Peak(peak.min(highest * LIMITED_PEAK_SHARE) as f32);
            output.sample_peak =
                Peak(record.sample_peak.0 * output.true_peak.0 / record.true_peak.0.max(f32::MIN_POSITIVE));
            output.notes.gain = Db(gains[cell + 1]);
            output.notes.helm = output.helm_from(record);
            (output, if peak > highest { Db::from_amplitude(peak / highest).0 as f32 } else { 0.0 })
        };
        let (records, limiting) = self.records.iter().zip(&self.details).enumerate().map(predict).unzip();
        Prediction { records, limiting }
    }
}

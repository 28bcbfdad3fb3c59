//! What a spec may ask about a file besides its loudness, and the criteria on its format.

use super::criterion::{Criterion, KBIT_S};
use super::specs::{Bounds, Formats, Limits};
use crate::layout::Layout;
use crate::meter::levels::Levels;
use crate::meter::{BitRates, Measurement};
use crate::units::SampleRate;

const CODEC: [&str; 3] = ["codec", "Codec", ""];

/// What a spec may ask about, and the records do not tell. Each is `None` where it is not known.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Facts {
    pub rate: Option<SampleRate>,
    pub layout: Option<Layout>,
    /// The bit depth, which is `Some(None)` for a lossy codec.
    pub bits: Option<Option<u32>>,
    /// The bit rates, if this is an MP3 file.
    pub mp3: Option<BitRates>,
    pub seconds: Option<f64>,
    pub levels: Option<Levels>,
    /// Whether cells that are not whole are where the user paused the meter, and so are no gaps.
    pub has_pauses: bool,
}

impl Facts {
    pub fn of(measurement: &Measurement) -> Facts {
        let &Measurement { rate, layout, frames, bits, mp3, levels, has_pauses, .. } = measurement;
        let seconds = Some(rate.seconds(frames));
        Facts { rate: Some(rate), layout: Some(layout), bits, mp3, seconds, levels, has_pauses }
    }

    /// The criteria on the sample rate, the bit depth and the layout.
    pub(super) fn format_criteria(&self, formats: &Formats) -> impl Iterator<Item = Criterion> + use<> {
        fn one_of<T: ToString>(names: [&'static str; 3], found: Option<String>, allowed: Vec<T>) -> Option<Criterion> {
            (!allowed.is_empty()).then(|| Criterion::one_of(names, found, allowed.iter().map(T::to_string).collect()))
        }
        let rate = self.rate.map(|rate| rate.hz().to_string());
        let bits = self.bits.map(|bits| bits.map_or("lossy".into(), |bits| bits.to_string()));
        let layout = self.layout.map(|layout| layout.with_dual_mono(false).name().into());
        let criteria = [
            one_of(["sample_rate", "Sample rate", "Hz"], rate, formats.sample_rates.to_vec()),
            one_of(["bit_depth", "Bit depth", "bits"], bits, formats.bit_depths.to_vec()),
            one_of(["layout", "Layout", ""], layout, formats.layouts.to_vec()),
        ];
        criteria.into_iter().flatten()
    }

    fn is_lossy(&self) -> bool {
        self.bits == Some(None)
    }

    /// The criterion on the codec of a lossy file or, if that is MP3, on its bit rate.
    pub(super) fn codec_criterion(&self, limits: &Limits) -> Option<Criterion> {
        let least = limits.min_mp3_bit_rate.filter(|_| self.is_lossy())?;
        let names = |unit| ["bit_rate_kbit_s", "MP3 bit rate", unit];
        let (criterion, fault) = match self.mp3 {
            None => (
                Criterion::one_of(CODEC, Some("not MP3".into()), vec!["MP3".into()]),
                format!("it is not an MP3 file, which it has to be, at a constant {least} kbit/s or more"),
            ),
            Some(BitRates { lowest, highest }) if lowest < highest => (
                Criterion::one_of(names(""), Some("variable".into()), vec!["constant".into()]),
                format!("bit rate is variable, {lowest} to {highest} kbit/s, not a constant {least} or more"),
            ),
            Some(BitRates { lowest, .. }) => (
                Criterion::new(
                    names(KBIT_S),
                    Some(lowest.into()),
                    Bounds { min: Some(least.into()), max: None },
                    false,
                ),
                format!("bit rate is {lowest} kbit/s, not {least} or more"),
            ),
        };
        Some(Criterion { own_fault: Some(fault), ..criterion })
    }

    /// A lossless file or a bounce is a master. Its encoding is still to come, and so is advice and no fault.
    pub(super) fn encoding_advice(&self, limits: &Limits) -> Option<Criterion> {
        let least = limits.min_mp3_bit_rate.filter(|_| !self.is_lossy())?;
        Some(Criterion {
            own_fault: Some(format!(
                "this master still has to be encoded as MP3, at a constant {least} kbit/s or more"
            )),
            ..Criterion::one_of(CODEC, Some("not encoded".into()), vec!["MP3".into()])
        })
    }
}

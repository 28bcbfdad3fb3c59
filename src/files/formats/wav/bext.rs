//! The `bext` chunk of BWF (EBU Tech 3285), and its five loudness fields.

use super::chunks::Framing;
use crate::delivery::warnings::MeasurementWarning;
use crate::meter::Readings;
use crate::units::SampleRate;

/// The part before the coding history.
pub(crate) const FIXED_LEN: usize = 602;

// The offsets of fields within the content, in bytes.
const DESCRIPTION_LEN: usize = 256;
const TIME_REFERENCE_AT: usize = 338;
const VERSION_AT: usize = 346;
const LOUDNESS_AT: usize = 412;

/// The code of a loudness field that holds no value.
const UNSET: i16 = 0x7fff;

/// The fields' names, and how far an honest meter may differ on each (Tech 3341 and 3342).
const FIELDS: [(&str, f64); 5] = [
    ("LoudnessValue", 0.1),
    ("LoudnessRange", 1.0),
    ("MaxTruePeakLevel", 0.4),
    ("MaxMomentaryLoudness", 0.5),
    ("MaxShortTermLoudness", 0.2),
];

/// Integrated loudness, range, true peak, max M and max S, in that order.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct BextLoudness(pub [Option<f64>; 5]);

impl BextLoudness {
    /// The values for a measured programme.
    pub fn of(readings: &Readings) -> BextLoudness {
        BextLoudness([
            readings.loudness().map(|loudness| loudness.0),
            readings.range_width().map(|range| range.0),
            readings.true_peak_level().map(|peak| peak.0),
            readings.max_momentary.map(|max| max.value.0),
            readings.max_short_term.map(|max| max.value.0),
        ])
    }

    /// Each field's name with its value.
    pub fn named(&self) -> impl Iterator<Item = (&'static str, Option<f64>)> {
        FIELDS.iter().map(|field| field.0).zip(self.0)
    }

    /// A sentence for each stored value that the audio does not bear out.
    pub fn disagreements(&self, readings: &Readings) -> Vec<String> {
        self.stale_fields(readings).iter().map(ToString::to_string).collect()
    }

    pub(crate) fn stale_fields(&self, readings: &Readings) -> Vec<MeasurementWarning> {
        let measured = BextLoudness::of(readings).0;
        let disagreement = |field: usize| {
            let ((name, tolerance), measured) = (FIELDS[field], measured[field]);
            let stored =
                self.0[field].filter(|stored| measured.is_none_or(|measured| (stored - measured).abs() > tolerance))?;
            Some(MeasurementWarning::StaleBext { field: name, stored, measured })
        };
        (0..FIELDS.len()).filter_map(disagreement).collect()
    }
}

/// The content of a `bext` chunk, at least as long as its fixed part.
pub struct Bext(Vec<u8>);

impl Bext {
    /// Takes a chunk's content. What is missing counts as zeros.
    pub fn new(mut content: Vec<u8>) -> Bext {
        content.resize(content.len().max(FIXED_LEN), 0);
        Bext(content)
    }

    /// The time of day of the first sample, in frames.
    pub fn time_reference(&self) -> u64 {
        Framing::Riff.number(&self.0[TIME_REFERENCE_AT..][..8])
    }

    pub(crate) fn set_time_reference(&mut self, frames: u64) {
        self.0[TIME_REFERENCE_AT..][..8].copy_from_slice(&frames.to_le_bytes());
    }

    /// Replaces the description by what `new` makes of it.
    pub(crate) fn change_description(&mut self, new: impl Fn(&[u8]) -> Vec<u8>) {
        let mut description = new(&self.0[..DESCRIPTION_LEN]);
        description.resize(DESCRIPTION_LEN, 0);
        self.0[..DESCRIPTION_LEN].copy_from_slice(&description);
    }

    /// Replaces the coding history by what `new` makes of it.
    pub(crate) fn change_history(&mut self, new: impl Fn(&[u8]) -> Vec<u8>) {
        let history = new(&self.0.split_off(FIXED_LEN));
        self.0.extend(history);
    }

    /// Whether all five loudness fields are there, and marked as holding no value.
    pub(crate) fn awaits_loudness(&self) -> bool {
        self.version() >= 2 && self.0[LOUDNESS_AT..][..10] == *[UNSET.to_le_bytes(); 5].as_flattened()
    }

    fn version(&self) -> u64 {
        Framing::Riff.number(&self.0[VERSION_AT..][..2])
    }

    /// The loudness fields of version 2. Writers that do not measure leave them unset, or all zero.
    pub fn loudness(&self) -> Option<BextLoudness> {
        let codes: [i16; 5] =
            std::array::from_fn(|field| Framing::Riff.number(&self.0[LOUDNESS_AT + 2 * field..][..2]) as i16);
        let values = codes.map(|code| (-9999..=9999).contains(&code).then(|| f64::from(code) / 100.0));
        (self.version() >= 2 && codes != [0; 5] && values != [None; 5]).then_some(BextLoudness(values))
    }

    /// Sets the five fields, and raises the version to 2.
    pub fn set_loudness(&mut self, loudness: BextLoudness) {
        let version = self.version().max(2) as u16;
        self.0[VERSION_AT..][..2].copy_from_slice(&version.to_le_bytes());
        let codes =
            loudness.0.map(|value| value.map_or(UNSET, |value| (value * 100.0).round().clamp(-9999.0, 9999.0) as i16));
        self.0[LOUDNESS_AT..][..10].copy_from_slice(codes.map(i16::to_le_bytes).as_flattened());
    }

    /// The chunk's content.
    pub fn into_bytes(self) -> Vec<u8> {
        self.0
    }
}

/// A description without the lines in which recorders name each channel by its place, such as `sTRK1=Boom`.
pub(crate) fn without_track_names(description: &[u8]) -> Vec<u8> {
    let names_track = |line: &[u8]| matches!(line, [_, b'T', b'R', b'K', b'0'..=b'9', ..]);
    description.split_inclusive(|&byte| byte == b'\n').filter(|line| !names_track(line)).flatten().copied().collect()
}

/// A coding history with a line for a conversion to this format, in the form of EBU R 98.
pub(crate) fn with_conversion(history: &[u8], rate: SampleRate, bits: usize, channels: usize) -> Vec<u8> {
    let mode = match channels {
        1 => "mono",
        2 => "stereo",
        _ => "multichannel",
    };
    let old = history.split(|&byte| byte == 0).next().unwrap_or_default().trim_ascii_end();
    let line = format!("A=PCM,F={},W={bits},M={mode},T=Evenkeel\r\n", rate.hz());
    [old, if old.is_empty() { b"" } else { b"\r\n" }, line.as_bytes()].concat()
}

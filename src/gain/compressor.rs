//! A linked compressor for range control.

use super::quantum::{NEGLIGIBLE_DB, QUANTUM, Quantum, approach_per_quantum};
use crate::layout::Layout;
use crate::units::{Db, Lufs, SampleRate};

/// Tech 3343 figure 10 sets the threshold at -50 dBFS for a programme at -23 LUFS.
const THRESHOLD_UNDER_PROGRAMME_DB: f64 = 27.0;

/// What the compressor listens to, which also sets its timing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detector {
    /// Power summed over the channels, averaged over 100 ms; attack 50 ms, release 1.2 s.
    Power,
    /// The highest sample of any channel, falling over 300 ms; attack 2 ms, release 100 ms.
    Peak,
}

/// The settings of the compressor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Compression {
    /// The level at which the compressor starts to act, in dBFS.
    pub threshold: Db,
    /// Above the threshold, this many dB in give one dB out.
    pub ratio: f64,
    /// Gain added afterwards.
    pub make_up: Db,
    /// What the compressor listens to.
    pub detector: Detector,
}

impl Compression {
    /// BS.2054 section 9: 2:1 above -12 dBFS.
    pub const BS_2054: Compression =
        Compression { threshold: Db(-12.0), ratio: 2.0, make_up: Db(0.0), detector: Detector::Peak };

    /// The ratio of Tech 3343 figure 10.
    pub const TECH_3343_RATIO: f64 = 1.5;

    /// Tech 3343 section 4.4: a low threshold, and make-up that leaves sound at `programme` level as it is.
    pub fn low_level(programme: Lufs, ratio: f64) -> Compression {
        Compression {
            threshold: Db(programme.0 - THRESHOLD_UNDER_PROGRAMME_DB),
            ratio,
            make_up: Db(THRESHOLD_UNDER_PROGRAMME_DB * (1.0 - 1.0 / ratio)),
            detector: Detector::Power,
        }
    }
}

/// The share of the remaining distance that each of the compressor's lags covers in one quantum.
#[derive(Clone, Copy)]
struct Speeds {
    detection: f64,
    attack: f64,
    release: f64,
}

pub(super) struct Compressor {
    power_speeds: Speeds,
    peak_speeds: Speeds,
    /// The detector's output, as a mean square or a squared peak.
    power: f64,
    /// `None` until the first quantum, which starts at the make-up gain without a fade.
    gain: Option<Db>,
}

impl Compressor {
    pub fn new(rate: SampleRate) -> Compressor {
        let lag = |seconds| approach_per_quantum(rate, seconds);
        Compressor {
            power_speeds: Speeds { detection: lag(0.1), attack: lag(0.05), release: lag(1.2) },
            peak_speeds: Speeds { detection: lag(0.3), attack: lag(0.002), release: lag(0.1) },
            power: 0.0,
            gain: None,
        }
    }

    pub fn reset(&mut self) {
        (self.power, self.gain) = (0.0, None);
    }

    /// The gain for a quantum that will be made louder by `gain_before` first.
    pub fn gain(&mut self, audio: &[Quantum], layout: &Layout, gain_before: Db, settings: Option<Compression>) -> Db {
        let Some(settings) = settings else {
            // When the compressor is turned off, its gain fades back to 0 dB.
            let faded = self.gain.map_or(0.0, |gain| gain.0 * (1.0 - self.power_speeds.attack));
            self.power = 0.0;
            return *self.gain.insert(Db(if faded.abs() < NEGLIGIBLE_DB { 0.0 } else { faded }));
        };
        let Speeds { detection, attack, release } = match settings.detector {
            Detector::Power => self.power_speeds,
            Detector::Peak => self.peak_speeds,
        };
        self.power = match settings.detector {
            Detector::Power => {
                let energy = |(samples, weight): (&Quantum, f32)| weight * samples.iter().map(|s| s * s).sum::<f32>();
                let now = f64::from(audio.iter().zip(layout.weights()).map(energy).sum::<f32>()) / QUANTUM as f64;
                self.power + (now - self.power) * detection
            }
            Detector::Peak => {
                let peak = audio.as_flattened().iter().fold(0f32, |peak, sample| peak.max(sample.abs()));
                f64::from(peak).powi(2).max(self.power * (1.0 - detection))
            }
        }
        .max(1e-30);
        let excess = (10.0 * self.power.log10() + gain_before.0 - settings.threshold.0).max(0.0);
        let wanted = settings.make_up.0 - excess * (1.0 - 1.0 / settings.ratio);
        let gain = self.gain.get_or_insert(settings.make_up);
        gain.0 += (wanted - gain.0) * if wanted < gain.0 { attack } else { release };
        *gain
    }
}

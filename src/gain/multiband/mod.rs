//! The multiband compressor that BS.2054 section 11 puts between the leveller and the limiter.
//!
//! Steep filters measure each band. The audio is not cut up by them: a shelf at each crossover gives the bands their
//! gains. So there is no latency, and with no change of gain the output is the input.

mod bands;
mod settings;
mod shelves;

pub use settings::Multiband;

use super::quantum::{Quantum, approach_per_quantum};
use crate::layout::Layout;
use crate::units::{Db, Lu, Lufs, Power, SampleRate};
use bands::BandMeter;
use settings::BANDS;
use shelves::Shelves;

/// The level at which a band gets no gain, in dB from the target. Speech and music on target then keep their loudness.
const RESTING_LEVELS_DB: [f64; BANDS] = [-1.0, 0.0, -2.0, -10.0, -19.0];

/// The time over which a band's power is averaged.
const DETECTION_SECONDS: f64 = 0.01;

/// The time constant with which a crossover moves, and the gains return to 0 dB when the compressor is turned off.
const GLIDE_SECONDS: f64 = 0.02;

pub(super) struct MultibandCompressor {
    rate: SampleRate,
    meter: BandMeter,
    shelves: Shelves,
    /// `None` once the compressor is off and its gains have come back to 0 dB.
    crossovers: Option<[f64; BANDS - 1]>,
    detection: f64,
    glide: f64,
    /// The averaged power of each band, and last the K-weighted power of the whole.
    powers: [f64; BANDS + 1],
    pub gains: [Db; BANDS],
}

impl MultibandCompressor {
    pub fn new(rate: SampleRate, channels: usize) -> MultibandCompressor {
        MultibandCompressor {
            rate,
            meter: BandMeter::new(rate, channels),
            shelves: Shelves::new(rate, channels),
            crossovers: None,
            detection: approach_per_quantum(rate, DETECTION_SECONDS),
            glide: approach_per_quantum(rate, GLIDE_SECONDS),
            powers: [0.0; _],
            gains: [Db(0.0); _],
        }
    }

    pub fn reset(&mut self) {
        self.meter.reset();
        self.shelves.reset();
        (self.crossovers, self.powers, self.gains) = Default::default();
    }

    pub fn process(&mut self, audio: &mut [Quantum], layout: &Layout, settings: Option<&Multiband>, target: Lufs) {
        match settings {
            Some(settings) => {
                self.tune(settings.crossovers);
                let powers = self.powers.iter_mut().zip(self.meter.powers(audio, layout));
                powers.for_each(|(power, now)| *power = (*power + (now - *power) * self.detection).max(1e-30));
                self.steer(settings, target);
            }
            None if self.crossovers.is_none() => return,
            None if self.gains.iter().all(|gain| gain.0.abs() < 1e-5) => return self.reset(),
            None => self.gains.iter_mut().for_each(|gain| gain.0 *= 1.0 - self.glide),
        }
        self.shelves.apply(audio, self.gains);
    }

    /// Moves the crossovers towards `wanted`, each within its range.
    fn tune(&mut self, wanted: [f64; BANDS - 1]) {
        let crossovers = std::array::from_fn(|index| {
            let range = &Multiband::CROSSOVER_RANGES[index];
            let wanted = wanted[index].max(*range.start()).min(*range.end());
            let now = self.crossovers.map_or(wanted, |now| now[index]);
            if (wanted - now).abs() < 0.01 { wanted } else { now + (wanted - now) * self.glide }
        });
        if self.crossovers.replace(crossovers) != Some(crossovers) {
            self.meter.tune(self.rate, crossovers);
            self.shelves.tune(self.rate, crossovers);
        }
    }

    /// Moves each band's gain towards what its level calls for, unless the input is too quiet.
    fn steer(&mut self, settings: &Multiband, target: Lufs) {
        if Power(self.powers[BANDS]) < target.power().shifted(Lu(-settings.freeze_under.0)) {
            return;
        }
        let [attack, release] = [settings.attack_seconds, settings.release_seconds]
            .map(|seconds| approach_per_quantum(self.rate, seconds.max(1e-4)));
        for ((gain, power), resting) in self.gains.iter_mut().zip(self.powers).zip(RESTING_LEVELS_DB) {
            let shortfall = target.0 + resting - 10.0 * power.log10();
            let wanted =
                (shortfall * (1.0 - 1.0 / settings.ratio.max(1.0))).min(settings.max_boost.0).clamp(-60.0, 60.0);
            gain.0 += (wanted - gain.0) * if wanted < gain.0 { attack } else { release };
        }
    }
}

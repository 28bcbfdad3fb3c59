//! HELM's weighting curves, rebuilt from Travaglini's text. docs/reference/helm.md lists each assumption.

use crate::layout::Speaker;
use crate::units::Db;

/// ISO 226:2003 table 1: frequency, exponent, transfer function and threshold of hearing.
#[rustfmt::skip]
const ISO_226: [[f64; 4]; 29] = [
    [20.0, 0.532, -31.6, 78.5], [25.0, 0.506, -27.2, 68.7], [31.5, 0.480, -23.0, 59.5],
    [40.0, 0.455, -19.1, 51.1], [50.0, 0.432, -15.9, 44.0], [63.0, 0.409, -13.0, 37.5],
    [80.0, 0.387, -10.3, 31.5], [100.0, 0.367, -8.1, 26.5], [125.0, 0.349, -6.2, 22.1],
    [160.0, 0.330, -4.5, 17.9], [200.0, 0.315, -3.1, 14.4], [250.0, 0.301, -2.0, 11.4],
    [315.0, 0.288, -1.1, 8.6], [400.0, 0.276, -0.4, 6.2], [500.0, 0.267, 0.0, 4.4],
    [630.0, 0.259, 0.3, 3.0], [800.0, 0.253, 0.5, 2.2], [1000.0, 0.250, 0.0, 2.4],
    [1250.0, 0.246, -2.7, 3.5], [1600.0, 0.244, -4.1, 1.7], [2000.0, 0.243, -1.0, -1.3],
    [2500.0, 0.243, 1.7, -4.2], [3150.0, 0.243, 2.5, -6.0], [4000.0, 0.242, 1.2, -5.4],
    [5000.0, 0.242, -2.1, -1.5], [6300.0, 0.245, -7.1, 6.0], [8000.0, 0.254, -11.2, 12.6],
    [10000.0, 0.271, -10.7, 13.9], [12500.0, 0.301, -3.1, 12.3],
];

/// The centre's curve is the inverse of the equal-loudness contour at this level.
const PHONS: f64 = 65.0;

/// The corner of the first-order high-pass in every curve but the centre's.
const HIGH_PASS_HZ: f64 = 150.0;

/// The corner of the second-order low-pass in the front and surround curves.
const LOW_PASS_HZ: f64 = 13_000.0;

/// The corner of the LFE's second-order low-pass.
const LFE_LOW_PASS_HZ: f64 = 250.0;

/// The LFE is reproduced this much louder than it is recorded.
const LFE_GAIN_DB: f64 = 10.0;

/// With the offset of -1.979, a 1 kHz sine then reads as under BS.1770: -0.691 plus K's 0.698 dB.
const GAIN_AT_1_KHZ_DB: f64 = 1.979 - 0.691 + 0.698;

/// The height of the front curve's emphasis. It is assumed, like the width: Travaglini gives only the frequency.
const EMPHASIS_DB: f64 = 5.0;

/// The frequency of that emphasis, from Travaglini.
const EMPHASIS_HZ: f64 = 8000.0;

/// The height of the surrounds' shelf. Travaglini gives no figure, so it is that of BS.1770's surround weight.
const SURROUND_SHELF_DB: f64 = 1.5;

/// The frequency at which the surrounds' shelf has half of its height, which is assumed too.
const SURROUND_SHELF_HZ: f64 = 2000.0;

/// The channels that share a curve.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Group {
    /// The centre, and mono.
    Centre,
    /// Left, right, and positions that Travaglini does not cover.
    Front,
    /// Sides and rears.
    Surround,
    /// Low-frequency effects.
    Lfe,
}

impl Group {
    /// The group of a speaker.
    pub fn of(speaker: Speaker) -> Group {
        match speaker {
            Speaker::C => Group::Centre,
            Speaker::Lfe => Group::Lfe,
            Speaker::Ls | Speaker::Rs | Speaker::Lrs | Speaker::Rrs | Speaker::Cs => Group::Surround,
            _ => Group::Front,
        }
    }

    /// The weighting at a frequency, the LFE's 10 dB included.
    pub fn gain(self, hz: f64) -> Db {
        let shape = |hz: f64| match self {
            Group::Centre => -contour(hz),
            Group::Front => front(hz),
            Group::Surround => front(hz) + SURROUND_SHELF_DB / (1.0 + (SURROUND_SHELF_HZ / hz).powi(2)),
            Group::Lfe => high_pass(hz) + low_pass(hz, LFE_LOW_PASS_HZ),
        };
        Db(shape(hz) + if self == Group::Lfe { LFE_GAIN_DB } else { GAIN_AT_1_KHZ_DB - shape(1000.0) })
    }
}

fn high_pass(hz: f64) -> f64 {
    -10.0 * (1.0 + (HIGH_PASS_HZ / hz).powi(2)).log10()
}

fn low_pass(hz: f64, corner: f64) -> f64 {
    -10.0 * (1.0 + (hz / corner).powi(4)).log10()
}

fn front(hz: f64) -> f64 {
    let detuning = hz / EMPHASIS_HZ - EMPHASIS_HZ / hz;
    high_pass(hz) + low_pass(hz, LOW_PASS_HZ) + EMPHASIS_DB / (1.0 + detuning * detuning)
}

/// ISO 226:2003 equation 1, interpolated over log frequency. Above the table it follows the low-pass.
fn contour(hz: f64) -> f64 {
    let level = |[_, exponent, transfer, threshold]: [f64; 4]| {
        let audible = (0.4 * 10f64.powf((threshold + transfer) / 10.0 - 9.0)).powf(exponent);
        10.0 / exponent * (4.47e-3 * (10f64.powf(0.025 * PHONS) - 1.15) + audible).log10() - transfer + 94.0
    };
    let above = ISO_226.partition_point(|row| row[0] < hz).max(1);
    let low = ISO_226[above - 1];
    match ISO_226.get(above) {
        Some(&high) => level(low) + (level(high) - level(low)) * (hz / low[0]).ln() / (high[0] / low[0]).ln(),
        None => level(low) + low_pass(low[0], LOW_PASS_HZ) - low_pass(hz, LOW_PASS_HZ),
    }
}

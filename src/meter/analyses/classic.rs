//! The VU meter and the quasi-peak programme meter (BS.2054 section 5).

use crate::dsp::filter::{Section, SectionState, settle};
use crate::dsp::lanes::cleaned;
use crate::units::{Db, Peak, SampleRate};
use std::f64::consts::{FRAC_2_PI, FRAC_PI_2, LN_10, TAU};

/// BS.2054 section 7: quasi-peaks should stay at or under this level.
pub const PERMITTED_MAXIMUM: Db = Db(-9.0);

/// The natural frequency of a second-order movement that, with [`VU_DAMPING`], reaches 99 % in 300 ms.
const VU_RADIANS_PER_SECOND: f64 = 13.512;

/// The damping ratio at which the VU needle overshoots by 1.25 %.
const VU_DAMPING: f64 = 0.812_72;

/// With this charging time a 5 ms tone burst reads 4 dB low, and one of 10 ms reads 2 dB low.
const PPM_CHARGE_SECONDS: f64 = 0.0025;

/// The PPM falls by 20 dB in 2 s. This is that fall as a rate of exponential decay.
const PPM_FALL_PER_SECOND: f64 = LN_10 / 2.0;

/// The needles of one channel. A steady sine reads its peak amplitude on both.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Needles {
    /// The VU meter now.
    pub vu: Peak,
    /// The PPM now.
    pub ppm: Peak,
    /// The highest VU reading.
    pub max_vu: Peak,
    /// The highest PPM reading.
    pub max_ppm: Peak,
}

/// The state of one channel's meters.
#[derive(Clone, Default)]
struct Channel {
    movement: SectionState,
    /// The charge of the PPM's capacitor.
    held: f64,
    needles: Needles,
}

/// A VU meter and a PPM for each channel.
#[derive(Clone)]
pub struct ClassicMeters {
    movement: Section,
    charge: f64,
    fall: f64,
    ppm_calibration: f64,
    channels: Vec<Channel>,
}

impl ClassicMeters {
    /// Meters at rest.
    pub fn new(rate: SampleRate, channels: usize) -> ClassicMeters {
        ClassicMeters {
            movement: Section::new(rate, VU_RADIANS_PER_SECOND / TAU, 0.5 / VU_DAMPING, [0.0, 0.0, FRAC_PI_2]),
            charge: rate.seconds(1) / PPM_CHARGE_SECONDS,
            fall: (-PPM_FALL_PER_SECOND * rate.seconds(1)).exp(),
            ppm_calibration: 1.0 / resting_charge(),
            channels: vec![Default::default(); channels],
        }
    }

    /// Takes more audio, one slice per channel.
    pub fn push<C: AsRef<[f32]>>(&mut self, audio: &[C]) {
        for (Channel { movement, held, needles }, samples) in self.channels.iter_mut().zip(audio) {
            for &sample in samples.as_ref() {
                let rectified = f64::from(cleaned(sample).abs());
                *held = *held * self.fall + self.charge * (rectified - *held).max(0.0);
                needles.vu = Peak(self.movement.step(movement, rectified).max(0.0) as f32);
                needles.ppm = Peak((*held * self.ppm_calibration) as f32);
                needles.max_vu = needles.max_vu.max(needles.vu);
                needles.max_ppm = needles.max_ppm.max(needles.ppm);
            }
            settle(movement);
            settle(std::slice::from_mut(held));
        }
    }

    /// The needles of each channel.
    pub fn needles(&self) -> Vec<Needles> {
        self.channels.iter().map(|channel| channel.needles).collect()
    }
}

/// Where a full-scale sine charges the PPM as fast as it falls, by Newton's method.
fn resting_charge() -> f64 {
    let leak = PPM_FALL_PER_SECOND * PPM_CHARGE_SECONDS;
    (0..20).fold(0.9, |held: f64, _| {
        let surplus = FRAC_2_PI * ((1.0 - held * held).sqrt() - held * held.acos()) - leak * held;
        held + surplus / (FRAC_2_PI * held.acos() + leak)
    })
}

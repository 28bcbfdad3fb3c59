//! K-weighting (BS.1770-5 tables 1 and 2), computed eight samples at a time.
//!
//! The filter is linear, so eight outputs and the next state are a fixed matrix times eight
//! inputs and the present state. That takes the recursion out of the inner loop.

use crate::dsp::filter::Section;
use crate::dsp::lanes::{LANES, SMALLEST_SAMPLE, first_lanes};
use crate::units::{Db, SampleRate};
use fearless_simd::{Simd, f32x4, f32x8, prelude::*};

/// The number of state variables: two for each of the two sections.
const ORDER: usize = 4;

/// The analogue prototypes whose bilinear transforms at 48 kHz are the standard's tables.
pub(crate) fn k_sections(rate: SampleRate) -> [Section; 2] {
    let shelf_gain = Db(3.999_843_853_973_347).amplitude();
    let shelf_mix = [shelf_gain, shelf_gain.powf(0.499_666_774_154_541_6), 1.0];
    [
        Section::new(rate, 1_681.974_450_955_533, 0.707_175_236_955_419_6, shelf_mix),
        Section::new(rate, 38.135_470_876_024_44, 0.500_327_037_323_877_3, [1.0, 0.0, 0.0]).with_unit_numerator(),
    ]
}

/// The power gain of the K-weighting at a frequency below half the rate.
pub fn k_power_gain(rate: SampleRate, hz: f64) -> f64 {
    k_sections(rate).iter().map(|section| section.power_gain(rate, hz)).product()
}

/// One channel's memory.
pub(crate) type WeightingState = [f32; ORDER];

/// The matrices for one sample rate.
#[derive(Clone)]
#[repr(align(32))]
pub(crate) struct KWeighting {
    output_from_input: [[f32; LANES]; LANES],
    output_from_state: [[f32; LANES]; ORDER],
    /// What an input adds to the next state, indexed by the number of samples that follow it in the vector.
    state_from_input: [[f32; ORDER]; LANES],
    /// How the state changes by itself, indexed by the number of samples taken, less one.
    /// Holding only the change keeps slow poles precise in `f32`.
    change_from_state: [[[f32; ORDER]; ORDER]; LANES],
}

impl KWeighting {
    pub fn new(rate: SampleRate) -> KWeighting {
        let [shelf, high_pass] = k_sections(rate);
        let respond = |start: [f64; ORDER], impulse: f64| {
            let mut state = [[start[0], start[1]], [start[2], start[3]]];
            let steps: [(f32, [f32; ORDER]); LANES] = std::array::from_fn(|n| {
                let shelved = shelf.step(&mut state[0], if n == 0 { impulse } else { 0.0 });
                let output = high_pass.step(&mut state[1], shelved);
                (output as f32, std::array::from_fn(|i| (state[i / 2][i % 2] - start[i]) as f32))
            });
            steps
        };
        let to_impulse = respond([0.0; ORDER], 1.0);
        let to_state: [_; ORDER] = std::array::from_fn(|i| respond(std::array::from_fn(|j| f64::from(i == j)), 0.0));
        KWeighting {
            output_from_input: std::array::from_fn(|at| {
                std::array::from_fn(|n| n.checked_sub(at).map_or(0.0, |age| to_impulse[age].0))
            }),
            output_from_state: to_state.map(|steps| steps.map(|step| step.0)),
            state_from_input: to_impulse.map(|step| step.1),
            change_from_state: std::array::from_fn(|n| to_state.map(|steps| steps[n].1)),
        }
    }

    /// The state after a long run of one value: starting there adds no step to the signal.
    pub fn resting_at(sample: f32) -> WeightingState {
        [0.0, sample, 0.0, sample]
    }

    /// The sum of the squares of the weighted samples of each channel. Two at once fill each other's waits.
    #[inline(always)]
    pub fn energies<S: Simd, const N: usize>(
        &self,
        simd: S,
        states: [&mut WeightingState; N],
        samples: [&[f32]; N],
    ) -> [f32; N] {
        let (mut now, mut squares) = ([f32x4::splat(simd, 0.0); N], [f32x8::splat(simd, 0.0); N]);
        let whole = samples[0].len() / LANES;
        let vectors = samples.map(|samples| &samples.as_chunks::<LANES>().0[..whole]);
        for (now, state) in now.iter_mut().zip(&states) {
            *now = f32x4::load_array(simd, **state);
        }
        for at in 0..whole {
            for ((now, squares), vectors) in now.iter_mut().zip(&mut squares).zip(vectors) {
                let outputs = self.advance(simd, now, &vectors[at]);
                *squares = outputs.mul_add(outputs, *squares);
            }
        }
        let mut energies = [0.0; N];
        for (channel, state) in states.into_iter().enumerate() {
            let (mut now, mut squares, rest) =
                (now[channel], squares[channel], samples[channel].as_chunks::<LANES>().1);
            if !rest.is_empty() {
                let outputs = self.advance(simd, &mut now, rest);
                squares = first_lanes(simd, rest.len()).select(outputs.mul_add(outputs, squares), squares);
            }
            *state = now.abs().simd_lt(SMALLEST_SAMPLE).select(f32x4::splat(simd, 0.0), now).to_array();
            energies[channel] = squares.reduce_sum();
        }
        energies
    }

    /// Filters one to eight samples.
    #[inline(always)]
    fn advance<S: Simd>(&self, simd: S, state: &mut f32x4<S>, inputs: &[f32]) -> f32x8<S> {
        let last = inputs.len() - 1;
        let mut outputs = f32x8::splat(simd, 0.0);
        let mut driven = f32x4::splat(simd, 0.0);
        for (at, &input) in inputs.iter().enumerate() {
            let input = f32x8::splat(simd, input);
            outputs = input.mul_add(f32x8::load_array_ref(simd, &self.output_from_input[at]), outputs);
            driven = input.split().0.mul_add(f32x4::load_array_ref(simd, &self.state_from_input[last - at]), driven);
        }
        let values = state.to_array();
        let mut changes = [driven, *state];
        // Two sums halve the wait between one vector and the next.
        for (i, &value) in values.iter().enumerate() {
            let value = f32x8::splat(simd, value);
            outputs = value.mul_add(f32x8::load_array_ref(simd, &self.output_from_state[i]), outputs);
            let column = f32x4::load_array_ref(simd, &self.change_from_state[last][i]);
            changes[i % 2] = value.split().0.mul_add(column, changes[i % 2]);
        }
        *state = changes[0] + changes[1];
        outputs
    }
}

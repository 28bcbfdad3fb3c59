//! What the station has been sending, and what that says about the programme now on air.

use super::segment::PartialLoudness;
use super::tuning::Tuning;

/// Offsets from the target are weighed on a grid with this many steps to either side, which reach 50 LU.
const STEPS: usize = 250;

/// The spacing of that grid of offsets.
const STEP_LU: f64 = 0.2;

/// The degrees of freedom of the Student's t distributions. Their heavy tails allow for one odd opening scene.
pub const FREEDOM: f64 = 5.0;

/// The density left at every offset, so that no programme is ruled out.
const DENSITY_FLOOR: f64 = 1e-5;

/// A model's normal density is taken for zero from this squared deviate on, where it is far under the floor.
const NEGLIGIBLE_SQUARED_DEVIATE: f64 = 40.0;

/// One model of the station: its programmes scatter about a mean.
#[derive(Clone, Copy)]
struct FeedModel {
    probability: f64,
    /// The standard deviation of the programmes about the mean, in LU.
    scatter: f64,
    /// The station's mean offset from the target, in LU.
    mean: f64,
    /// How unsure that mean is, in LU squared.
    mean_variance: f64,
    /// How much variance the mean gains from one programme to the next.
    wander: f64,
}

/// The kinds of station, as they are believed to be before any programme has ended.
const FEED_MODELS: [FeedModel; 4] = [
    // Compliant.
    FeedModel { probability: 0.4, scatter: 0.3, mean: 0.0, mean_variance: 0.0, wander: 0.0 },
    // Steady, but off target.
    FeedModel { probability: 0.02, scatter: 0.5, mean: 0.0, mean_variance: 100.0, wander: 0.02 },
    // Uneven.
    FeedModel { probability: 0.35, scatter: 2.8, mean: 0.0, mean_variance: 1.0, wander: 0.02 },
    // Wild.
    FeedModel { probability: 0.23, scatter: 5.5, mean: 0.0, mean_variance: 4.0, wander: 0.05 },
];

/// The density of Student's t with [`FREEDOM`] 5, apart from its constant, at a squared deviate.
fn student(squared: f64) -> f64 {
    (1.0 + squared / FREEDOM).powi(-3)
}

/// The offset from the target, in LU, at a step of the grid.
fn offset(step: usize) -> f64 {
    (step as f64 - STEPS as f64) * STEP_LU
}

impl FeedModel {
    fn variance(&self) -> f64 {
        self.scatter * self.scatter + self.mean_variance
    }
}

/// The mean and the standard deviation of a programme's offset from the target, in LU.
#[derive(Clone, Copy)]
pub(super) struct Estimate {
    pub offset: f64,
    pub uncertainty: f64,
}

/// The probability of each model, updated by Bayes' rule after each programme.
#[derive(Clone, Copy)]
pub(super) struct Station {
    models: [FeedModel; 4],
    /// How likely the next programme is to lie at each offset. Absent until one has ended.
    expected: Option<[f32; 2 * STEPS + 1]>,
}

impl Station {
    pub const UNKNOWN: Station = Station { models: FEED_MODELS, expected: None };

    /// Whether a programme has ended yet.
    pub fn is_known(&self) -> bool {
        self.expected.is_some()
    }

    /// Estimates the final offset of the programme on air. The first has only its own loudness so far to go by.
    pub fn expect(&self, partial: PartialLoudness, tuning: &Tuning) -> Estimate {
        let Some(expected) = self.expected.as_ref().filter(|_| partial.offset.abs() < offset(2 * STEPS)) else {
            let (under, over) = (partial.scale_under, partial.scale_over);
            return Estimate { offset: partial.offset + tuning.lean * (over - under), uncertainty: under.min(over) };
        };
        // Bayes' rule on the grid: the station gives the prior, and the part heard gives the likelihood.
        let precisions = [partial.scale_under, partial.scale_over].map(|scale| scale.max(STEP_LU / 2.0).powi(-2));
        let (mut total, mut sum, mut squares) = (0.0, 0.0, 0.0);
        for (step, &prior) in expected.iter().enumerate() {
            let error = offset(step) - partial.offset;
            let weight = f64::from(prior) * student(error * error * precisions[usize::from(error > 0.0)]);
            (total, sum, squares) = (total + weight, sum + weight * error, squares + weight * error * error);
        }
        Estimate {
            offset: partial.offset + sum / total,
            uncertainty: (squares / total - (sum / total).powi(2)).max(0.0).sqrt(),
        }
    }

    /// Learns from a programme that has ended.
    pub fn learn(&mut self, partial: PartialLoudness, tuning: &Tuning) {
        let noise = partial.scale_under.max(partial.scale_over).powi(2);
        let weight = |model: &FeedModel| {
            let variance = model.variance() + noise;
            model.probability * student((partial.offset - model.mean).powi(2) / variance) / variance.sqrt()
        };
        let total: f64 = self.models.iter().map(weight).sum();
        for (model, prior) in self.models.iter_mut().zip(FEED_MODELS) {
            model.probability =
                (1.0 - tuning.station_change) * weight(model) / total + tuning.station_change * prior.probability;
            // The model's mean follows the programmes as in a Kalman filter.
            let kalman_gain = model.mean_variance / (model.variance() + noise);
            model.mean += kalman_gain * (partial.offset - model.mean);
            model.mean_variance = model.mean_variance * (1.0 - kalman_gain) + model.wander;
        }
        self.expected = Some(std::array::from_fn(|step| {
            let density = |model: &FeedModel| {
                let squared = (offset(step) - model.mean).powi(2) / model.variance();
                if squared < NEGLIGIBLE_SQUARED_DEVIATE {
                    model.probability * (-squared / 2.0).exp() / model.variance().sqrt()
                } else {
                    0.0
                }
            };
            (self.models.iter().map(density).sum::<f64>() + DENSITY_FLOOR) as f32
        }));
    }
}

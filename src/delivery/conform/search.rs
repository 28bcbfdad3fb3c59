//! Searches for the least compression, ride and drive that meet a goal. Each is judged with the later ones applied.

use super::Plan;
use super::gain::{gain_to_target, safe_ceiling};
use super::goal::Goal;
use super::maximum::Maximum;
use super::mix::{Mix, Prediction};
use super::passages::{self, Reason};
use super::range::RangeCompressor;
use super::ride::{WindowLimit, buried_body};
use crate::delivery::specs::Limits;
use crate::gain::{CurvePoint, GainCurve};
use crate::meter::Basis;
use crate::meter::grid::{MOMENTARY_CELLS, SHORT_TERM_CELLS, cell_seconds};
use crate::units::{Db, Lu, Lufs};

/// How near its aim a prediction has to come.
pub(crate) const PREDICTION_TOLERANCE: Lu = Lu(0.01);

/// How near the target a measured result has to come. It then shows as the target, to one decimal.
pub(crate) const RESULT_TOLERANCE: Lu = Lu(0.045);

/// The search stops once the range lies under its limit by an amount within these bounds.
const RANGE_SLACK_LU: std::ops::RangeInclusive<f64> = 0.05..=0.3;

/// Beyond 4:1 it is no longer the gentle compression of Tech 3343 section 4.4.
const STRONGEST_SQUEEZE: f64 = 0.75;

/// A little lift in pauses makes the curve calmer. But it can bring them over the range's gate, and then they get none.
const PAUSE_LIFTS: [Db; 2] = [Db(1.0), Db(0.0)];

/// The gain goes no further than this above the plain gain to win back what the limiter takes.
const MAX_DRIVE_DB: f64 = 24.0;

/// The search for the squeeze gives up after this many rounds. Those for the gain and the rides get twice as many.
const MAX_ROUNDS: usize = 12;

/// A dB of gain is taken to buy at least this many LU, which keeps a step finite under heavy limiting.
const MIN_LU_PER_DB: f64 = 0.05;

/// The search for the gain ends at a smaller step than this, which is the resolution of a stored curve.
const SMALLEST_STEP_DB: f64 = 1e-4;

/// One correction that the search has tried, and its predicted result. Curves have a gain in dB for each knot.
struct Trial {
    /// The gain of the whole mix, in dB.
    gain: f64,
    /// The curve that compresses the range.
    range: Vec<f64>,
    /// The curve for each limit on a window.
    rides: Vec<(Reason, Vec<f64>)>,
    /// The sum of the gain and all the curves.
    total: Vec<f64>,
    prediction: Prediction,
    loudness: Option<Lufs>,
}

/// A squeeze that was tried, and the loudness range that it gave.
#[derive(Clone, Copy)]
struct SqueezeResult {
    squeeze: f64,
    range_lu: f64,
}

/// Plans the correction of one mix.
pub(crate) struct Conformer<'a> {
    mix: &'a Mix,
    goal: Goal,
    /// The goal's limits, moved by what the format adds and by what the predictions have missed.
    pub aims: Limits,
    /// Whether an earlier plan was rendered, and missed.
    is_retry: bool,
}

impl Conformer<'_> {
    /// `dither` is the most that the output's format adds to a peak, as an amplitude.
    pub fn new(mix: &Mix, goal: Goal, dither: f64) -> Conformer<'_> {
        let aims = Limits { ceiling: safe_ceiling(goal.limits.ceiling, dither), ..goal.limits };
        Conformer { mix, goal, aims, is_retry: false }
    }

    /// The same search with other aims, after a rendering has missed the goal.
    #[cfg(feature = "files")]
    pub fn retry(&self, aims: Limits) -> Self {
        Conformer { aims, is_retry: true, ..*self }
    }

    /// The least correction that meets the aims, or comes nearest to them. `None` if the mix has no loudness.
    pub fn plan(&self) -> Option<Plan> {
        let (programme, limits) = (self.mix.programme(), &self.goal.limits);
        let (plain, readings) = (gain_to_target(programme, self.goal.basis, self.aims.target)?.0, programme.readings());
        let is_within_limits = !Maximum::ALL.iter().any(|maximum| maximum.is_broken(&readings, limits));
        if plain.abs() < PREDICTION_TOLERANCE.0 && !self.is_retry && is_within_limits {
            let loudness = self.goal.basis.loudness(programme);
            return Some(Plan { predicted: readings, loudness, ..Plan::plain(Db(0.0), None) });
        }
        // A sting can be so loud that all else falls under the gate. Plain gain would then pass, and bury the rest.
        let may_ride = limits.max_short_term.or(limits.max_momentary).is_some() && self.goal.basis == Basis::Programme;
        let body = may_ride.then(|| buried_body(programme, &readings)).flatten();
        let first_gain = body.map_or(plain, |body| body.gain_to(self.aims.target).0);
        let (mut trial, squeeze) = self.meet_range(first_gain);
        let (first_cell, predicted) = (self.mix.first_cell, self.mix.placed(&trial.prediction.records).readings());
        // The records of a long programme are most of the memory in use.
        trial.prediction.records = Vec::new();
        let by_cell = |knots: &[f64], reason| {
            let larger = |pair: &[f64]| if pair[0].abs() > pair[1].abs() { pair[0] } else { pair[1] };
            passages::find(first_cell, knots.windows(2).map(larger), reason)
        };
        let mut passages = by_cell(&trial.range, Reason::Range);
        passages.extend(trial.rides.iter().flat_map(|(reason, knots)| by_cell(knots, *reason)));
        passages.extend(passages::find(
            first_cell,
            trial.prediction.limiting.iter().map(|&db| -f64::from(db)),
            Reason::Peaks,
        ));
        passages.sort_by_key(|passage| passage.cells.start);
        let is_limited = trial.prediction.limiting.iter().any(|&db| db > 0.0);
        let unlimited = || self.goal.basis.loudness(self.mix.placed(&self.mix.predict(&trial.total, None).records));
        let drive =
            is_limited.then(unlimited).flatten().zip(trial.loudness).map_or(0.0, |(without, with)| (without - with).0);
        let points = (first_cell..)
            .zip(&trial.total)
            .map(|(cell, &gain)| CurvePoint { seconds: cell_seconds(cell), gain: rounded(gain) });
        Some(Plan {
            gain: rounded(trial.gain),
            curve: GainCurve::new(points),
            ratio: (squeeze > 0.0).then(|| 1.0 / (1.0 - squeeze)),
            limit: is_limited.then_some(self.aims.ceiling),
            drive: Db(drive),
            passages,
            predicted,
            loudness: trial.loudness,
        })
    }

    /// The trial with the least compression that meets the limit on the range, and its squeeze.
    fn meet_range(&self, plain: f64) -> (Trial, f64) {
        let uncompressed = self.meet_target(plain, plain, &vec![0.0; self.mix.records.len() + 1]);
        let range_of =
            |trial: &Trial| self.mix.placed(&trial.prediction.records).readings().range_width().unwrap_or_default().0;
        let Some(Lu(limit)) = self.aims.max_range else { return (uncompressed, 0.0) };
        let widest = range_of(&uncompressed);
        let aim = limit - (RANGE_SLACK_LU.start() + RANGE_SLACK_LU.end()) / 2.0;
        let compressor = (widest > limit).then(|| RangeCompressor::new(self.mix, self.goal.basis)).flatten();
        let Some(compressor) = compressor else { return (uncompressed, 0.0) };
        let unsqueezed = SqueezeResult { squeeze: 0.0, range_lu: widest };
        let (mut best_trial, mut best) = (uncompressed, unsqueezed);
        for pause_lift in PAUSE_LIFTS {
            // The latest results on either side of the aim.
            let (mut wide, mut narrow) = (unsqueezed, None::<SqueezeResult>);
            let mut squeeze = (1.0 - aim / widest).min(STRONGEST_SQUEEZE);
            for _ in 0..MAX_ROUNDS {
                let trial = self.meet_target(plain, best_trial.gain, &compressor.gains(squeeze, pause_lift));
                let range_lu = range_of(&trial);
                let result = SqueezeResult { squeeze, range_lu };
                let is_met = limit - range_lu >= *RANGE_SLACK_LU.start();
                if is_met || narrow.is_none() && range_lu < best.range_lu {
                    (best_trial, best) = (trial, result);
                }
                if RANGE_SLACK_LU.contains(&(limit - range_lu)) || !is_met && squeeze == STRONGEST_SQUEEZE {
                    break;
                }
                if is_met {
                    narrow = Some(result);
                } else {
                    wide = result;
                }
                squeeze = match narrow {
                    // Interpolate, but stay off the ends so that the bracket always shrinks.
                    Some(narrow) => {
                        let share = ((wide.range_lu - aim) / (wide.range_lu - narrow.range_lu)).clamp(0.2, 0.8);
                        wide.squeeze + (narrow.squeeze - wide.squeeze) * share
                    }
                    // Extrapolate from what the squeeze has done so far.
                    None => {
                        let lu_per_squeeze = ((widest - range_lu) / squeeze).max(0.3 * range_lu);
                        (squeeze + (range_lu - aim) / lu_per_squeeze).min(STRONGEST_SQUEEZE)
                    }
                };
            }
            if best.range_lu <= limit {
                break;
            }
        }
        (best_trial, best.squeeze)
    }

    /// Finds the gain that reaches the target with the curve `range`. `gain` is the first guess, in dB.
    fn meet_target(&self, plain: f64, mut gain: f64, range: &[f64]) -> Trial {
        let mut last: Option<(f64, Lufs)> = None;
        for round in 1.. {
            let trial = self.ride(gain, range);
            let Some(loudness) = trial.loudness.filter(|_| round < 2 * MAX_ROUNDS) else { return trial };
            let error = (self.aims.target - loudness).0;
            // Under the limiter or a ride, a dB buys less than an LU. The last two trials say how much.
            let slope = last.map_or(1.0, |(last_gain, last_loudness)| {
                ((loudness - last_loudness).0 / (gain - last_gain)).clamp(MIN_LU_PER_DB, 1.0)
            });
            let peak = self.mix.placed(&trial.prediction.records).true_peak().filter(|_| !self.goal.may_limit);
            let headroom = peak.map_or(f64::INFINITY, |peak| (self.aims.ceiling - peak.value).0);
            let step = if error.abs() < PREDICTION_TOLERANCE.0 { 0.0 } else { error / slope };
            let step = step.min(headroom).min(plain + MAX_DRIVE_DB - gain);
            if step.abs() < SMALLEST_STEP_DB {
                return trial;
            }
            (last, gain) = (Some((gain, loudness)), gain + step);
        }
        self.ride(gain, range)
    }

    /// Turns down what breaks a limit at this gain, until nothing does.
    fn ride(&self, gain: f64, range: &[f64]) -> Trial {
        let limit = |cells, loudest, limit: Option<Lufs>| Some(WindowLimit { cells, loudest, limit: limit? });
        // Max S goes first, since its steadier ride often meets max M too.
        let limits = [
            (Reason::MaxShortTerm, limit(SHORT_TERM_CELLS, |record| record.max_short_term, self.aims.max_short_term)),
            (Reason::MaxMomentary, limit(MOMENTARY_CELLS, |record| record.max_momentary, self.aims.max_momentary)),
        ];
        let ceiling = self.goal.may_limit.then_some(self.aims.ceiling);
        let (mut total, mut rides) = (Vec::from_iter(range.iter().map(|range| gain + range)), Vec::new());
        let mut prediction = self.mix.predict(&total, ceiling);
        for (reason, limit) in limits.into_iter().filter_map(|(reason, limit)| Some((reason, limit?))) {
            let mut ride = vec![0.0; total.len()];
            for _ in 0..2 * MAX_ROUNDS {
                if !limit.is_broken_by(&prediction.records) {
                    break;
                }
                let cuts = limit.cuts(&prediction.records, self.aims.target);
                for ((total, ride), cut) in total.iter_mut().zip(&mut ride).zip(cuts) {
                    (*total, *ride) = (*total - cut, *ride - cut);
                }
                prediction = self.mix.predict(&total, ceiling);
            }
            rides.push((reason, ride));
        }
        let loudness = self.goal.basis.loudness(self.mix.placed(&prediction.records));
        Trial { gain, range: range.into(), rides, total, prediction, loudness }
    }
}

/// Rounds a gain down to a multiple of 0.0001 dB, which keeps a stored curve short.
fn rounded(gain: f64) -> Db {
    Db((gain * 1e4).floor() / 1e4)
}

impl Plan {
    /// Says in words which parts of the goal the plan's own prediction does not meet.
    #[cfg(feature = "plugin")]
    pub(crate) fn misses(&self, goal: &Goal) -> Vec<String> {
        let error = self
            .loudness
            .map(|loudness| loudness - goal.limits.target)
            .filter(|error| error.0.abs() > RESULT_TOLERANCE.0);
        let cause = if goal.may_limit { "" } else { ", since the limiter is off" };
        let broken = Maximum::ALL.into_iter().filter(|maximum| maximum.is_broken(&self.predicted, &goal.limits));
        let error = error.map(|error| format!("the loudness stays {error:+} from the target{cause}"));
        let broken = broken.map(|maximum| format!("{} stays over its limit", maximum.name()));
        let whole = self.predicted.loudness().zip(goal.limits.max_programme);
        let whole = whole.filter(|(whole, max)| goal.limits.judged(whole.0) > max.0);
        let whole = whole.map(|(whole, max)| format!("the programme stays at {whole}, over its limit of {max}"));
        error.into_iter().chain(broken).chain(whole).collect()
    }
}

//! A gain that follows the position in a programme.

use super::quantum::NEGLIGIBLE_DB;
use crate::units::{Db, SampleRate};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::ops::Range;
use std::sync::Arc;

/// One corner of a [`GainCurve`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CurvePoint {
    /// Seconds from position zero.
    pub seconds: f64,
    /// The gain there.
    pub gain: Db,
}

/// Straight lines in dB between points. It holds its first gain before them, and its last after.
///
/// It is stored as pairs of seconds and dB.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct GainCurve {
    points: Vec<CurvePoint>,
}

impl Serialize for GainCurve {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.points.iter().map(|point| [point.seconds, point.gain.0]))
    }
}

impl<'de> Deserialize<'de> for GainCurve {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<GainCurve, D::Error> {
        let pairs = Vec::<[f64; 2]>::deserialize(deserializer)?;
        let is_sane = |&[seconds, gain]: &[f64; 2]| seconds.abs() < 1e12 && gain.abs() < 400.0;
        if !pairs.is_sorted_by(|a, b| a[0] < b[0]) || !pairs.iter().all(is_sane) {
            return Err(serde::de::Error::custom("the points of a gain curve are out of order or out of range"));
        }
        Ok(GainCurve::new(pairs.into_iter().map(|[seconds, gain]| CurvePoint { seconds, gain: Db(gain) })))
    }
}

impl GainCurve {
    /// A curve through `points`, which are in order of time. Points inside a flat stretch are dropped.
    pub(crate) fn new(points: impl IntoIterator<Item = CurvePoint>) -> GainCurve {
        let mut kept: Vec<CurvePoint> = Vec::new();
        for point in points {
            if matches!(kept[..], [.., a, b] if a.gain == b.gain && b.gain == point.gain) {
                kept.pop();
            }
            kept.push(point);
        }
        GainCurve { points: kept }
    }

    pub(crate) fn constant(gain: Db) -> GainCurve {
        GainCurve::new([CurvePoint { seconds: 0.0, gain }])
    }

    /// The curve's corners, in order of time.
    pub fn points(&self) -> &[CurvePoint] {
        &self.points
    }

    /// The gain at a time in seconds.
    pub fn at(&self, seconds: f64) -> Db {
        let (before, after) = self.points.split_at(self.points.partition_point(|point| point.seconds <= seconds));
        match (before.last(), after.first()) {
            (Some(a), Some(b)) => Db(a.gain.0 + (b.gain - a.gain).0 * (seconds - a.seconds) / (b.seconds - a.seconds)),
            (a, b) => a.or(b).map_or(Db(0.0), |end| end.gain),
        }
    }

    /// The lowest and the highest gain within a stretch of time.
    pub fn extremes(&self, seconds: Range<f64>) -> [Db; 2] {
        let [from, to] =
            [seconds.start, seconds.end].map(|end| self.points.partition_point(|point| point.seconds < end));
        let gains = self.points[from..to.max(from)].iter().map(|point| point.gain).chain([self.at(seconds.end)]);
        gains.fold([self.at(seconds.start); 2], |[low, high], gain| [Db(low.0.min(gain.0)), Db(high.0.max(gain.0))])
    }

    /// The gain, if it is the same everywhere.
    pub fn as_constant(&self) -> Option<Db> {
        Some(self.at(0.0)).filter(|&gain| self.points.iter().all(|point| point.gain == gain))
    }

    /// The part of the curve within `seconds`, moved to start at zero.
    #[cfg(feature = "files")]
    pub(crate) fn excerpt(&self, seconds: Range<f64>) -> GainCurve {
        let end = |seconds| [CurvePoint { seconds, gain: self.at(seconds) }];
        let inside =
            self.points.iter().copied().filter(|point| point.seconds > seconds.start && point.seconds < seconds.end);
        let points = end(seconds.start).into_iter().chain(inside).chain(end(seconds.end));
        GainCurve::new(points.map(|point| CurvePoint { seconds: point.seconds - seconds.start, ..point }))
    }
}

/// Reads a curve as the audio passes, and smooths the step where the curve or the position changes.
#[derive(Default)]
pub(super) struct CurveReader {
    curve: Option<Arc<GainCurve>>,
    /// The position of the next frame of input, in frames.
    position: i64,
    /// Whether the transport is stopped, so that the position does not move with the audio.
    is_standing: bool,
    /// Whether the curve or the position has changed since the last gain was read.
    has_jumped: bool,
    last: Option<SmoothedGain>,
}

/// A gain on its way to the curve after a jump.
#[derive(Clone, Copy)]
struct SmoothedGain {
    gain: Db,
    /// How far `gain` still is from the curve.
    distance: Db,
}

impl CurveReader {
    pub fn set_curve(&mut self, curve: Option<Arc<GainCurve>>) {
        self.has_jumped |= curve.as_ref().map(Arc::as_ptr) != self.curve.as_ref().map(Arc::as_ptr);
        self.curve = curve;
    }

    #[cfg(feature = "plugin")]
    pub fn locate(&mut self, position: Option<i64>, is_moving: bool) {
        let position = position.unwrap_or(self.position);
        self.has_jumped |= position != self.position;
        (self.position, self.is_standing) = (position, !is_moving);
    }

    pub fn reset(&mut self) {
        (self.position, self.is_standing, self.last) = (0, false, None);
    }

    pub fn pass(&mut self, frames: usize) {
        self.position += if self.is_standing { 0 } else { frames as i64 };
    }

    /// The gain at the position. Each call closes the share `smoothing` of the distance that a jump has left.
    #[inline]
    pub fn gain(&mut self, rate: SampleRate, smoothing: f64) -> Db {
        let wanted = self.curve.as_ref().map_or(Db(0.0), |curve| curve.at(self.position as f64 / f64::from(rate.hz())));
        let has_jumped = std::mem::take(&mut self.has_jumped);
        let distance = self.last.map_or(Db(0.0), |last| if has_jumped { last.gain - wanted } else { last.distance });
        let distance = Db(if distance.0.abs() < NEGLIGIBLE_DB { 0.0 } else { distance.0 * (1.0 - smoothing) });
        self.last.insert(SmoothedGain { gain: wanted + distance, distance }).gain
    }
}

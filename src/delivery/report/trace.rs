//! A programme's levels over time, thinned out for plotting.

use crate::meter::Programme;
use crate::meter::grid::{MOMENTARY_CELLS, SHORT_TERM_CELLS};
use crate::units::{Peak, Power};

/// A trace has at most this many points, about one for each unit of the plot's width.
const MAX_POINTS: usize = 900;

/// The highest of each level in each of up to 900 equal steps of time.
#[derive(Clone, Debug)]
pub(super) struct Traces {
    pub momentary: Vec<Option<f64>>,
    pub short_term: Vec<Option<f64>>,
    pub peak: Vec<Option<f64>>,
}

fn highest(values: impl Iterator<Item = f64>, cells: usize, level: fn(f64) -> Option<f64>) -> Vec<Option<f64>> {
    let mut points = vec![0f64; cells.min(MAX_POINTS)];
    for (cell, value) in values.enumerate() {
        let point = &mut points[cell * cells.min(MAX_POINTS) / cells];
        *point = point.max(value);
    }
    points.into_iter().map(level).collect()
}

impl Traces {
    pub fn of(programme: Programme) -> Traces {
        let cells = programme.records.len();
        let curve = |window| {
            let powers = programme.windows(window).map(|power| power.unwrap_or_default().0);
            highest(powers, cells, |power| Some(Power(power).loudness()?.0))
        };
        let peaks = programme.records.iter().map(|record| record.true_peak.0.into());
        Traces {
            momentary: curve(MOMENTARY_CELLS),
            short_term: curve(SHORT_TERM_CELLS),
            peak: highest(peaks, cells, |peak| Some(Peak(peak as f32).level()?.0)),
        }
    }
}

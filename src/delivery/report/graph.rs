//! The loudness graph of the HTML report.

use super::Report;
use crate::meter::Programme;
use crate::meter::grid::{MOMENTARY_CELLS, SHORT_TERM_CELLS};
use crate::units::{Lufs, Power};

const MOST_POINTS: usize = 900;

/// The plot's size, and its margins to the left and below, in SVG units.
const WIDTH: f64 = 900.0;
const HEIGHT: f64 = 240.0;
const LEFT: f64 = 44.0;
const BELOW: f64 = 26.0;

const SPAN_LU: f64 = 40.0;

/// The highest momentary and short-term loudness in each of up to 900 equal steps of time.
#[derive(Clone, Debug)]
pub(super) struct Graph {
    momentary: Vec<Option<Lufs>>,
    short_term: Vec<Option<Lufs>>,
}

impl Graph {
    pub fn of(programme: Programme) -> Graph {
        let cells = programme.records.len();
        let curve = |window| {
            let mut points = vec![0f64; cells.min(MOST_POINTS)];
            for (cell, power) in programme.windows(window).enumerate() {
                let point = &mut points[cell * cells.min(MOST_POINTS) / cells];
                *point = point.max(power.unwrap_or_default().0);
            }
            points.into_iter().map(|power| Power(power).loudness()).collect()
        };
        Graph { momentary: curve(MOMENTARY_CELLS), short_term: curve(SHORT_TERM_CELLS) }
    }
}

impl Report {
    pub(super) fn svg(&self) -> String {
        let target = self.verdict.as_ref().map(|verdict| verdict.target);
        let levels = self.graph.momentary.iter().copied().chain([target]).flatten();
        let top = (levels.fold(-30f64, |top, level| top.max(level.0)).min(20.0) / 5.0).floor() * 5.0 + 5.0;
        let y = |loudness: f64| ((top - loudness) / SPAN_LU).clamp(0.0, 1.0) * HEIGHT;
        let x = |seconds: f64| (seconds / self.seconds.max(0.1)).min(1.0) * WIDTH;
        let mut svg = format!(
            "<svg viewBox=\"-{LEFT} -16 {} {}\" role=\"img\" aria-label=\"Loudness over time\">",
            WIDTH + LEFT + 4.0,
            HEIGHT + BELOW + 16.0
        );
        for level in (0..=8).map(|step| top - 5.0 * f64::from(step)) {
            let y = y(level);
            svg += &format!(
                "<path class=\"grid\" d=\"M0 {y}H{WIDTH}\"/><text x=\"-6\" y=\"{}\" text-anchor=\"end\">{level}</text>",
                y + 4.0
            );
        }
        for (step, anchor) in ["start", "middle", "middle", "middle", "end"].into_iter().enumerate() {
            let seconds = self.seconds * step as f64 / 4.0;
            let (x, y, label) = (x(seconds), HEIGHT + 20.0, self.timecode(seconds));
            svg += &format!("<text x=\"{x:.1}\" y=\"{y}\" text-anchor=\"{anchor}\">{label}</text>");
        }
        for (class, points) in [("momentary", &self.graph.momentary), ("short", &self.graph.short_term)] {
            let mut pen = 'M';
            svg += &format!("<path class=\"{class}\" d=\"");
            for (index, point) in points.iter().enumerate() {
                let x = (index + 1) as f64 / points.len() as f64 * WIDTH;
                svg.extend(point.map(|loudness| format!("{pen}{x:.1} {:.1}", y(loudness.0))));
                pen = if point.is_some() { 'L' } else { 'M' };
            }
            svg += "\"/>";
        }
        for (class, level) in [("target", target), ("integrated", self.readings.loudness())] {
            svg.extend(level.map(|level| format!("<path class=\"{class}\" d=\"M0 {:.1}H{WIDTH}\"/>", y(level.0))));
        }
        let mut marked = f64::MIN;
        for violation in self.verdict.iter().flat_map(|verdict| &verdict.violations) {
            if x(violation.seconds) - marked >= 2.0 {
                marked = x(violation.seconds);
                svg += &format!("<path class=\"over\" d=\"M{marked:.1} -2l-5 -10h10z\"/>");
            }
        }
        svg + "</svg>"
    }
}

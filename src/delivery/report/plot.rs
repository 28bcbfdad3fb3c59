//! Draws levels over time as SVG.

use crate::delivery::timecode::Timebase;
use std::ops::Range;

/// The width of the plotted area. Like every length here, it is in SVG units.
const WIDTH: f64 = 820.0;

/// The left margin holds the levels.
const LEFT: f64 = 44.0;

/// The right margin holds the names of the lines.
const RIGHT: f64 = 104.0;

/// The top margin holds the triangles that mark places.
const ABOVE: f64 = 16.0;

/// The bottom margin holds the times.
const BELOW: f64 = 26.0;

/// The names of two lines are kept this far apart, so that they do not overlap.
const LABEL_HEIGHT: f64 = 13.0;

/// The usual distance between the lines of the grid.
const GRID_DB: f64 = 5.0;

/// The time axis has at most this many intervals, which leaves room for timecodes.
const MAX_TICKS: f64 = 7.0;

/// The round intervals that the ticks in time may have.
const TICK_STEPS_SECONDS: [u64; 19] =
    [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200, 86_400, 172_800];

pub(super) struct Plot {
    svg: String,
    height: f64,
    levels: Range<f64>,
    /// The dB between lines.
    grid: f64,
    seconds: f64,
    /// The names of the lines, each with its height.
    labels: Vec<(f64, String)>,
}

impl Plot {
    /// A plot that shows the top `span` dB of a curve, and more if one of the `lines` needs that.
    pub fn new(height: f64, span: f64, curve: &[Option<f64>], lines: &[f64], seconds: f64) -> Plot {
        let highest = curve.iter().flatten().chain(lines).fold(-30f64, |top, &level| top.max(level)).min(20.0);
        let top = (highest / GRID_DB).floor() * GRID_DB + GRID_DB;
        let bottom =
            lines.iter().fold(top - span, |bottom, line| bottom.min((line / GRID_DB).ceil() * GRID_DB - GRID_DB));
        Plot {
            svg: String::new(),
            height,
            levels: bottom.max(-100.0)..top,
            grid: GRID_DB,
            seconds: seconds.max(0.1),
            labels: Vec::new(),
        }
    }

    /// A plot that shows `reach` dB to either side of zero, or a little more.
    #[cfg(feature = "files")]
    pub fn around_zero(height: f64, reach: f64, seconds: f64) -> Plot {
        let grid = [0.5, 1.0, 2.0, 5.0].into_iter().find(|grid| reach < 2.0 * grid).unwrap_or(10.0);
        Plot { levels: -2.0 * grid..2.0 * grid, grid, ..Plot::new(height, 0.0, &[], &[], seconds) }
    }

    fn x(&self, seconds: f64) -> f64 {
        (seconds / self.seconds).clamp(0.0, 1.0) * WIDTH
    }

    fn y(&self, level: f64) -> f64 {
        ((self.levels.end - level) / (self.levels.end - self.levels.start)).clamp(0.0, 1.0) * self.height
    }

    /// Draws the grid and its labels. The ticks in time fall on round values of the timecode.
    pub fn axes(&mut self, timebase: Timebase) {
        let Range { start: bottom, end: top } = self.levels;
        for level in (0..).map(|step| top - self.grid * f64::from(step)).take_while(|&level| level >= bottom) {
            let y = self.y(level);
            self.svg += &format!("<path class=\"grid\" d=\"M0 {y:.1}H{WIDTH}\"/>");
            self.svg += &format!("<text x=\"-6\" y=\"{:.1}\" text-anchor=\"end\">{level}</text>", y + 4.0);
        }
        let step = TICK_STEPS_SECONDS
            .into_iter()
            .find(|&step| self.seconds / step as f64 <= MAX_TICKS)
            .unwrap_or(TICK_STEPS_SECONDS[TICK_STEPS_SECONDS.len() - 1]);
        // At the slow rates, timecode's seconds lag by a thousandth.
        let first = (timebase.start.max(0.0) / 1.001) as u64 / step;
        let ticks = (first..)
            .take(1000)
            .map(|index| timebase.frame_rate.start_of_second(index.saturating_mul(step)) - timebase.start);
        let end = self.seconds + 1e-3;
        for seconds in ticks.skip_while(|&seconds| seconds < -1e-3).take_while(|&seconds| seconds <= end) {
            let (x, height, label) = (self.x(seconds), self.height, timebase.label(seconds));
            self.svg += &format!("<path class=\"grid\" d=\"M{x:.1} 0V{}\"/>", height + 4.0);
            let label = label.strip_suffix(".000").unwrap_or(&label);
            self.svg += &format!("<text x=\"{x:.1}\" y=\"{}\" text-anchor=\"middle\">{label}</text>", height + 20.0);
        }
    }

    pub fn band(&mut self, class: &str, levels: Range<f64>) {
        let (top, bottom) = (self.y(levels.end), self.y(levels.start));
        self.svg +=
            &format!("<rect class=\"{class}\" y=\"{top:.1}\" width=\"{WIDTH}\" height=\"{:.1}\"/>", bottom - top);
    }

    pub fn curve(&mut self, class: &str, points: &[Option<f64>]) {
        let (mut path, mut pen) = (String::new(), 'M');
        for (index, point) in points.iter().enumerate() {
            let x = (index + 1) as f64 / points.len() as f64 * WIDTH;
            path.extend(point.map(|level| format!("{pen}{x:.1} {:.1}", self.y(level))));
            pen = if point.is_some() { 'L' } else { 'M' };
        }
        self.svg += &format!("<path class=\"{class}\" d=\"{path}\"/>");
    }

    /// Draws a horizontal line with its name. `label` is not escaped, so it must hold none of a user's text.
    pub fn line(&mut self, class: &str, level: f64, label: String) {
        self.svg += &format!("<path class=\"{class}\" d=\"M0 {:.1}H{WIDTH}\"/>", self.y(level));
        self.labels.push((self.y(level), label));
    }

    /// Draws a bar along the bottom for each of `stretches`, which are in order. Bars that would touch become one.
    pub fn lane(&mut self, class: &str, stretches: impl Iterator<Item = Range<f64>>) {
        let mut bars: Vec<Range<f64>> = Vec::new();
        for Range { start, end } in stretches {
            match bars.last_mut() {
                Some(bar) if self.x(start) - bar.end < 0.5 => bar.end = self.x(end),
                _ => bars.push(self.x(start)..self.x(end)),
            }
        }
        for bar in bars {
            let (x, y, width) = (bar.start, self.height - 11.0, (bar.end - bar.start).max(1.0));
            self.svg += &format!("<rect class=\"{class}\" x=\"{x:.1}\" y=\"{y}\" width=\"{width:.1}\" height=\"9\"/>");
        }
    }

    /// Triangles above these times, which are in order.
    pub fn marks(&mut self, times: impl Iterator<Item = f64>) {
        let mut marked = f64::MIN;
        for seconds in times {
            if self.x(seconds) - marked >= 2.0 {
                marked = self.x(seconds);
                self.svg += &format!("<path class=\"over\" d=\"M{marked:.1} -2l-5 -10h10z\"/>");
            }
        }
    }

    pub fn finish(mut self, title: &str) -> String {
        self.labels.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut free = f64::MIN;
        for (y, label) in &self.labels {
            self.svg += &format!("<text x=\"{}\" y=\"{:.1}\">{label}</text>", WIDTH + 6.0, y.max(free) + 4.0);
            free = y.max(free) + LABEL_HEIGHT;
        }
        let (width, height) = (LEFT + WIDTH + RIGHT, ABOVE + self.height + BELOW);
        format!(
            "<svg viewBox=\"-{LEFT} -{ABOVE} {width} {height}\" role=\"img\" aria-label=\"{title}\">{}</svg>",
            self.svg
        )
    }
}

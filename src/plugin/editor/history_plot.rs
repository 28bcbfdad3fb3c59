//! Draws the history: loudness above, and lanes for gain and speech below.

use super::context::{PanelContext, ScaleEnds};
use super::theme::{self, ACCENT, BAD, CAUTION, GOOD, LINE, QUIET, SPEECH, TEXT};
use super::widgets;
use crate::delivery::timecode::Timebase;
use crate::meter::grid::{CELLS_PER_SECOND, cell_seconds};
use crate::plugin::link::{Column, Source};
use crate::units::{Lu, Lufs, Power};
use egui::{Align2, Color32, Mesh, Painter, Pos2, Rangef, Rect, Shape, Stroke, Ui, pos2, remap_clamp, vec2};
use std::ops::Range;

/// The narrowest column, in points.
const MIN_COLUMN_WIDTH: f32 = 1.5;

/// The height of the legend above the loudness, in points.
const LEGEND_HEIGHT: f32 = 20.0;

/// The height of the gain lane at the bottom, in points.
const GAIN_LANE_HEIGHT: f32 = 44.0;

/// The height of the speech lane above the gain, in points.
const SPEECH_LANE_HEIGHT: f32 = 14.0;

/// The top of the scale rises in steps, so that it does not move with every peak.
const SCALE_STEP_LU: f64 = 3.0;

/// The scale grows no further than this. A louder moment is a fault, and must not squeeze the rest.
const MAX_LU_OVER_TARGET: f64 = 45.0;

/// The least distance between two lines of the grid, in points.
const MIN_GRID_SPACING: f32 = 20.0;

/// Round numbers of seconds between time labels.
const TIME_STEPS_SECONDS: [f64; 14] =
    [1.0, 2.0, 5.0, 10.0, 15.0, 30.0, 60.0, 120.0, 300.0, 600.0, 1800.0, 3600.0, 7200.0, 21_600.0];

/// The least distance between two time labels, in points, which leaves room for a timecode.
const MIN_LABEL_SPACING: f64 = 105.0;

/// The gain lane's range is a whole number of these steps to either side of 0 dB.
const GAIN_STEP_DB: f32 = 6.0;

pub struct Plot {
    pub rect: Rect,
    /// The time at the left edge, in seconds.
    pub start: f64,
    /// The time from the left edge to the right, in seconds.
    pub span: f64,
}

/// Each column, with the horizontal range of the plot that it covers.
type Columns = [(Rangef, Column)];

impl Plot {
    fn x(&self, seconds: f64) -> f32 {
        self.rect.left() + ((seconds - self.start) / self.span).clamp(-1.0, 2.0) as f32 * self.rect.width()
    }

    fn across(&self, cells: &Range<i64>) -> Rangef {
        Rangef::new(self.x(cell_seconds(cells.start)), self.x(cell_seconds(cells.end)))
    }

    /// The columns in view. Each starts on a multiple of its length, so they do not shimmer as the view scrolls.
    fn columns(&self, context: &PanelContext) -> Vec<(Rangef, Column)> {
        let [first, last] =
            [self.start, self.start + self.span].map(|seconds| (seconds * CELLS_PER_SECOND as f64).floor() as i64);
        let cells_per_column = self.span * CELLS_PER_SECOND as f64 * f64::from(MIN_COLUMN_WIDTH / self.rect.width());
        let step = cells_per_column.ceil().max(1.0) as i64;
        let cells =
            (first.div_euclid(step) - 1..=last.div_euclid(step) + 1).map(|index| index * step..(index + 1) * step);
        cells.filter_map(|cells| Some((self.across(&cells), context.view.analysis.curves.column(cells)?))).collect()
    }

    pub fn draw(&self, ui: &Ui, context: &PanelContext, selection: Option<&Range<i64>>, playhead: Option<f64>) {
        let (analysis, painter, columns) = (&context.view.analysis, ui.painter_at(self.rect), self.columns(context));
        let gain_lane = self.rect.with_min_y(self.rect.bottom() - GAIN_LANE_HEIGHT);
        let speech_height = if analysis.dialogue.is_some() { SPEECH_LANE_HEIGHT } else { 0.0 };
        let speech_lane = gain_lane.with_min_y(gain_lane.top() - speech_height).with_max_y(gain_lane.top());
        self.time_axis(ui.painter(), context);
        self.loudness(ui.painter(), context, self.rect.with_max_y(speech_lane.top()), &columns);
        gain(ui.painter(), gain_lane, &columns);
        if analysis.dialogue.is_some() {
            self.dialogue(ui.painter(), context, speech_lane, &columns);
        }
        self.marks(&painter, &columns, analysis.source == Source::Timeline);
        let anchor = context.settings.anchor.as_ref().filter(|_| analysis.source == Source::Timeline);
        for (cells, name, colour) in [(anchor, "Anchor", GOOD), (selection, "", TEXT)] {
            let Some(area) = cells.map(|cells| Rect::from_x_y_ranges(self.across(cells), self.rect.y_range())) else {
                continue;
            };
            painter.rect(
                area,
                0.0,
                colour.gamma_multiply(0.08),
                Stroke::new(1.0, colour.gamma_multiply(0.6)),
                egui::StrokeKind::Inside,
            );
            widgets::small(&painter, area.left_top() + vec2(5.0, 22.0), Align2::LEFT_TOP, name, colour);
        }
        if let Some(playhead) = playhead {
            painter.vline(self.x(playhead), self.rect.y_range(), Stroke::new(1.0, TEXT));
        }
    }

    /// Bars for what is counted, a frame around each mark, and a question mark over each doubtful passage.
    fn dialogue(&self, unclipped: &Painter, context: &PanelContext, lane: Rect, columns: &Columns) {
        let (analysis, painter) = (&context.view.analysis, unclipped.with_clip_rect(self.rect));
        let bottom = lane.bottom() - 2.0;
        painter.add(bars(columns, SPEECH, |column| Rangef::new(bottom - column.speech * 9.0, bottom)));
        widgets::small(unclipped, lane.left_center() - vec2(5.0, 0.0), Align2::RIGHT_CENTER, "talk", SPEECH);
        let marks = context.settings.marks.iter().filter(|_| analysis.source == Source::Timeline).map(|mark| {
            (
                Rangef::new(self.x(mark.start), self.x(mark.end)),
                if mark.is_dialogue { "dialogue" } else { "not dialogue" },
                TEXT,
            )
        });
        let doubts = analysis
            .verdict
            .iter()
            .flat_map(|verdict| &verdict.doubts)
            .map(|doubt| (self.across(&doubt.cells), "?", CAUTION));
        for (across, name, colour) in marks.chain(doubts).filter(|(across, ..)| across.intersects(self.rect.x_range()))
        {
            let area = Rect::from_x_y_ranges(across, lane.y_range());
            painter.rect_stroke(area, 0.0, Stroke::new(1.0, colour), egui::StrokeKind::Outside);
            if area.width() > 7.0 * (name.len() - 1) as f32 {
                widgets::small(&painter, area.intersect(self.rect).center_top(), Align2::CENTER_BOTTOM, name, colour);
            }
        }
    }

    fn time_axis(&self, painter: &Painter, context: &PanelContext) {
        let least = self.span * MIN_LABEL_SPACING / f64::from(self.rect.width());
        // Ticks fall on round timecodes, whose seconds are 0.1 % long at some rates.
        let step = TIME_STEPS_SECONDS.into_iter().find(|&step| step >= least).unwrap_or(least);
        let Timebase { start: zero, frame_rate } = context.timebase();
        let in_timecode = |seconds: f64| (zero + seconds) * 600.0 / frame_rate.start_of_second(600);
        let [first, last] = [self.start, self.start + self.span].map(|seconds| (in_timecode(seconds) / step) as i64);
        for tick in first - 1..=last + 1 {
            let whole = (tick as f64 * step).abs() as u64;
            let seconds = frame_rate.start_of_second(whole).copysign(tick as f64) - zero;
            let x = self.x(seconds);
            if self.rect.x_range().contains(x) {
                painter.vline(x, self.rect.y_range(), Stroke::new(1.0, theme::CARD));
            }
            if self.rect.x_range().contains(x) && x < self.rect.right() - 34.0 {
                widgets::small(
                    painter,
                    pos2(x, self.rect.bottom() + 3.0),
                    Align2::CENTER_TOP,
                    context.timecode(seconds),
                    QUIET,
                );
            }
        }
    }

    fn loudness(&self, unclipped: &Painter, context: &PanelContext, area: Rect, columns: &Columns) {
        let (legend, area) = area.split_top_bottom_at_y(area.top() + LEGEND_HEIGHT);
        let (painter, limits) = (unclipped.with_clip_rect(area), context.spec.limits);
        let ScaleEnds { low, high: usual_high } = context.scale();
        // The scale grows by whole steps to hold the loudest moment in view.
        let loudest = columns.iter().fold(0f32, |loudest, (_, column)| loudest.max(column.momentary));
        let loudest = Power(loudest.into()).loudness().map_or(low, |loudness| (loudness - limits.target).0);
        let high = usual_high.max((loudest.min(MAX_LU_OVER_TARGET) / SCALE_STEP_LU).ceil() * SCALE_STEP_LU);
        let height =
            |offset: f64| remap_clamp(offset as f32, low as f32..=high as f32 + 1.0, area.bottom()..=area.top());
        let y =
            |power: f32| height(Power(power.into()).loudness().map_or(low, |loudness| (loudness - limits.target).0));
        let is_roomy = |step: &usize| height(0.0) - height(*step as f64) >= MIN_GRID_SPACING;
        let step = [3, 6, 9].into_iter().find(is_roomy).unwrap_or(18);
        for offset in (low as i32..=high as i32).step_by(step).skip(1).map(f64::from) {
            context.grid_line(unclipped, area, height(offset), Lu(offset));
        }
        painter
            .add(bars(columns, ACCENT.gamma_multiply(0.17), |column| Rangef::new(y(column.momentary), area.bottom())));
        let allowed = limits.allowed(Lufs(0.0));
        let (under, over) =
            allowed.map_or((0.0, 0.0), |it| (it.min.or(it.max).unwrap_or(0.0).min(0.0), it.max.unwrap_or(0.0)));
        painter.rect_filled(
            Rect::from_x_y_ranges(area.x_range(), Rangef::new(height(over), height(under)).expand(0.5)),
            0.0,
            GOOD.gamma_multiply(if over - under > 4.5 { 0.12 } else { 0.45 }),
        );
        painter.add(bars(columns, ACCENT.gamma_multiply(0.45), |column| {
            Rangef::new(y(column.short_term[1]), y(column.short_term[0]))
        }));
        curve(&painter, columns, Stroke::new(1.6, ACCENT), |column| y(column.short_term[1]));
        curve(&painter, columns, Stroke::new(2.6, TEXT), |column| y(column.integrated));

        let (painter, mut at) = (unclipped.with_clip_rect(legend), legend.left_center() + vec2(6.0, 0.0));
        at.x = widgets::small(&painter, at, Align2::LEFT_CENTER, context.unit(), QUIET).right() + 14.0;
        for (name, colour, thickness) in [
            ("M", ACCENT.gamma_multiply(0.3), 9.0),
            ("S", ACCENT, 1.6),
            ("I", TEXT, 2.6),
            ("Target", GOOD.gamma_multiply(0.6), 5.0),
        ] {
            painter.hline(at.x..=at.x + 14.0, at.y, Stroke::new(thickness, colour));
            at.x = widgets::small(&painter, at + vec2(18.0, 0.0), Align2::LEFT_CENTER, name, QUIET).right() + 12.0;
        }
    }

    /// Draws gaps as hatching, overs as triangles, and transitions as dashed lines.
    fn marks(&self, painter: &Painter, columns: &Columns, shows_gaps: bool) {
        for run in columns.chunk_by(|a, b| a.1.has_gap == b.1.has_gap).filter(|run| shows_gaps && run[0].1.has_gap) {
            let area = Rect::from_x_y_ranges(run[0].0.min..=run[run.len() - 1].0.max, self.rect.y_range())
                .intersect(self.rect);
            let hatch = painter.with_clip_rect(area);
            hatch.rect_filled(area, 0.0, CAUTION.gamma_multiply(if area.width() > 8.0 { 0.06 } else { 0.5 }));
            let strokes = if area.width() > 8.0 { (area.width() + area.height()) as i32 } else { 0 };
            for x in (0..strokes).step_by(12).map(|offset| area.left() + offset as f32) {
                hatch.line_segment(
                    [pos2(x, area.top()), pos2(x - area.height(), area.bottom())],
                    Stroke::new(1.0, CAUTION.gamma_multiply(0.25)),
                );
            }
            if area.width() > 84.0 {
                widgets::small(&hatch, area.center(), Align2::CENTER_CENTER, "not measured", CAUTION);
            }
        }
        let (mut last_over, mut last_transition) = (f32::MIN, f32::MIN);
        for (x, column) in columns.iter().map(|(across, column)| (across.center(), column)) {
            if column.has_over && x - last_over > 5.0 {
                let tip = pos2(x, self.rect.top() + 30.0);
                painter.add(Shape::convex_polygon(
                    vec![tip, tip + vec2(-5.0, -9.0), tip + vec2(5.0, -9.0)],
                    BAD,
                    Stroke::NONE,
                ));
                last_over = x;
            }
            if column.has_transition && x - last_transition > 5.0 {
                painter.extend(Shape::dashed_line(
                    &[pos2(x, self.rect.top() + 22.0), pos2(x, self.rect.bottom())],
                    Stroke::new(1.0, QUIET),
                    6.0,
                    8.0,
                ));
                last_transition = x;
            }
        }
    }
}

fn gain(unclipped: &Painter, lane: Rect, columns: &Columns) {
    let painter = unclipped.with_clip_rect(lane);
    let largest = columns.iter().fold(GAIN_STEP_DB, |largest, (_, column)| largest.max(column.gain.abs()));
    let range_db = (largest / GAIN_STEP_DB).ceil() * GAIN_STEP_DB;
    painter.hline(lane.x_range(), lane.top() + 0.5, Stroke::new(1.0, LINE));
    painter.hline(lane.x_range(), lane.center().y, Stroke::new(1.0, theme::CARD));
    curve(&painter, columns, Stroke::new(1.6, CAUTION), |column| {
        remap_clamp(column.gain, -range_db..=range_db, lane.bottom() - 3.0..=lane.top() + 3.0)
    });
    widgets::small(unclipped, lane.left_center() - vec2(5.0, 0.0), Align2::RIGHT_BOTTOM, "gain", CAUTION);
    widgets::small(unclipped, lane.left_center() - vec2(3.0, 0.0), Align2::RIGHT_TOP, format!("±{range_db}dB"), QUIET);
}

fn bars(columns: &Columns, colour: Color32, extent: impl Fn(&Column) -> Rangef) -> Mesh {
    let mut mesh = Mesh::default();
    for (across, column) in columns.iter().filter(|(_, column)| column.has_sound) {
        mesh.add_colored_rect(Rect::from_x_y_ranges(*across, extent(column)), colour);
    }
    mesh
}

/// A line that breaks where nothing was measured.
fn curve(painter: &Painter, columns: &Columns, stroke: Stroke, y: impl Fn(&Column) -> f32) {
    for run in columns.split(|(_, column)| !column.has_sound).filter(|run| run.len() > 1) {
        let points: Vec<Pos2> = run.iter().map(|(across, column)| pos2(across.center(), y(column))).collect();
        painter.add(Shape::line(points, stroke));
    }
}

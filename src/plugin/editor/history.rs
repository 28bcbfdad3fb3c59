//! Moving about the history, and selecting in it.

use super::context::PanelContext;
use super::history_plot::Plot;
use super::widgets;
use crate::meter::grid::{cell_seconds, nearest_cell};
use crate::plugin::link::{Command, Source};
use crate::units::one_decimal;
use egui::{Align, Layout, PointerButton, Response, Sense, Ui};
use std::ops::Range;

/// The closest zoom shows 50 cells, each already many points wide.
const MIN_SPAN_SECONDS: f64 = 5.0;

/// The widest zoom holds the running meter's 25 hours, with a margin.
const MAX_SPAN_SECONDS: f64 = 27.0 * 3600.0;

/// A jump to a violation zooms in at least this far, so that the place can be seen.
const GO_TO_SPAN_SECONDS: f64 = 30.0;

/// One point of scrolling zooms by e to this power.
const ZOOM_PER_SCROLL_POINT: f32 = 0.005;

pub struct HistoryPanel {
    /// The time at the left edge, in seconds.
    start: f64,
    /// The time from the left edge to the right, in seconds.
    span: f64,
    /// Whether the view scrolls to keep the playhead in sight.
    follow: bool,
    selection: Option<Range<i64>>,
    /// The measurement that the view was last placed in.
    source: Option<Source>,
}

impl Default for HistoryPanel {
    fn default() -> HistoryPanel {
        HistoryPanel { start: 0.0, span: 60.0, follow: true, selection: None, source: None }
    }
}

impl HistoryPanel {
    /// Centres the view on a moment, and selects a `passage` so that it can be marked.
    pub fn go_to(&mut self, context: &PanelContext, seconds: f64, passage: Option<Range<i64>>) {
        self.source = Some(context.view.analysis.source);
        self.select(context, passage);
        self.span = self.span.min(GO_TO_SPAN_SECONDS);
        (self.start, self.follow) = (seconds - self.span / 2.0, false);
    }

    fn fit(&mut self, cells: &Range<i64>) {
        self.span = (cell_seconds(cells.end - cells.start) * 1.04).clamp(MIN_SPAN_SECONDS, MAX_SPAN_SECONDS);
        self.start = cell_seconds(cells.start) - self.span * 0.02;
    }

    /// Zooms so that the moment at `share` of the width stays where it is.
    fn zoom(&mut self, factor: f64, share: f64) {
        let span = (self.span / factor).clamp(MIN_SPAN_SECONDS, MAX_SPAN_SECONDS);
        self.start += (self.span - span) * share;
        self.span = span;
    }

    fn select(&mut self, context: &PanelContext, selection: Option<Range<i64>>) {
        if selection != self.selection {
            self.selection.clone_from(&selection);
            context.link.command(Command::Select(selection));
        }
    }

    pub fn show(&mut self, ui: &mut Ui, context: &mut PanelContext) {
        let analysis = &context.view.analysis;
        let cells = &analysis.curves.cells;
        if self.source.replace(analysis.source) != Some(analysis.source) {
            self.select(context, None);
            if cell_seconds(cells.end - cells.start) > self.span {
                self.fit(cells)
            } else {
                self.start = cell_seconds(cells.start)
            }
        }
        let playhead = if analysis.source == Source::Timeline {
            context.view.live.playhead
        } else {
            Some(cell_seconds(cells.end))
        };
        if let Some(playhead) = playhead.filter(|_| self.follow) {
            self.start = if playhead < self.start {
                playhead - 0.1 * self.span
            } else {
                self.start.max(playhead - 0.98 * self.span)
            };
        }
        ui.horizontal(|ui| self.toolbar(ui, context));
        let rect = widgets::plot_area(ui);
        let description =
            format!("History from {} to {}", context.timecode(self.start), context.timecode(self.start + self.span));
        let response = widgets::describe(ui, "plot", rect, Sense::click_and_drag(), description);
        self.react(ui, context, &response);
        Plot { rect, start: self.start, span: self.span }.draw(ui, context, self.selection.as_ref(), playhead);
    }

    /// Zooms, pans and selects by what the pointer does on the plot.
    fn react(&mut self, ui: &Ui, context: &PanelContext, response: &Response) {
        let rect = response.rect;
        let share = |x: f32| f64::from(((x - rect.left()) / rect.width()).clamp(0.0, 1.0));
        if let Some(pointer) = response.hover_pos() {
            let (scroll, pinch) = ui.input(|input| (input.smooth_scroll_delta, input.zoom_delta()));
            self.zoom(f64::from(pinch * (scroll.y * ZOOM_PER_SCROLL_POINT).exp()), share(pointer.x));
            let dragged = if response.dragged_by(PointerButton::Primary) { 0.0 } else { response.drag_delta().x };
            if scroll.x + dragged != 0.0 {
                self.start -= f64::from((scroll.x + dragged) / rect.width()) * self.span;
                self.follow = false;
            }
        }
        let ends = ui.input(|input| input.pointer.press_origin()).zip(response.interact_pointer_pos());
        if let Some((from, to)) = ends.filter(|_| response.dragged_by(PointerButton::Primary)) {
            let [from, to] =
                [from.x.min(to.x), from.x.max(to.x)].map(|x| nearest_cell(self.start + share(x) * self.span));
            self.follow = false;
            self.select(context, (from < to).then_some(from..to));
        } else if response.clicked() {
            self.select(context, None);
        }
    }

    fn toolbar(&mut self, ui: &mut Ui, context: &mut PanelContext) {
        let analysis = &context.view.analysis;
        let on_timeline = analysis.source == Source::Timeline;
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            if let Some(selection) = self.selection.clone().filter(|_| on_timeline) {
                if ui.button("Erase").on_hover_text("Forget the measurement of the selection").clicked() {
                    context.link.command(Command::Erase(selection.clone()));
                    self.select(context, None);
                }
                if ui
                    .button("Set anchor")
                    .on_hover_text("Let Match go by the selection alone (Tech 3343 section 5.1)")
                    .clicked()
                {
                    context.settings.anchor = Some(selection.clone());
                    self.select(context, None);
                }
                let menu = ui.menu_button("Mark", |ui| {
                    for (name, is_dialogue) in
                        [("Dialogue", Some(true)), ("Not dialogue", Some(false)), ("No mark", None)]
                    {
                        if ui.button(name).on_hover_text("For the selection").clicked() {
                            context.settings.mark(selection.clone(), is_dialogue);
                            context.settings.dialogue |= is_dialogue.is_some();
                            self.select(context, None);
                        }
                    }
                });
                menu.response
                    .on_hover_text("Say whether the selection is dialogue, whatever the detector or the stem says");
            } else {
                widgets::switch(ui, "Follow", "Keep the playhead in view", &mut self.follow, true);
                if ui.button("Fit").on_hover_text("Show the whole measurement").clicked() {
                    self.fit(&analysis.curves.cells);
                }
                for (sign, name, factor) in [("+", "Zoom in", 2.0), ("\u{2212}", "Zoom out", 0.5)] {
                    if ui
                        .button(sign)
                        .accessible_name(name)
                        .on_hover_text(format!("{name}. The wheel zooms too, and a right-drag pans."))
                        .clicked()
                    {
                        self.zoom(factor, 0.5);
                    }
                }
                if context.settings.anchor.is_some()
                    && ui.button("Clear anchor").on_hover_text("Let Match go by the whole timeline").clicked()
                {
                    context.settings.anchor = None;
                }
            }
            ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                match self.selection.as_ref().and(analysis.selection) {
                    Some(readings) => ui.label(format!(
                        "Selection: I {} {}, LRA {} LU, peak {} dBTP",
                        one_decimal(readings.loudness().map(|loudness| context.scaled(loudness))),
                        context.unit(),
                        one_decimal(readings.range_width().map(|range| range.0)),
                        one_decimal(readings.true_peak_level().map(|peak| peak.0)),
                    )),
                    None => widgets::quiet(ui, "Drag to measure a region"),
                }
            });
        });
    }
}

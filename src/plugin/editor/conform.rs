//! Conform's curve and its predicted readings, before it is applied and after.

use super::context::PanelContext;
use super::theme::{self, ACCENT, CAUTION, LINE, QUIET, SMALL, TEXT};
use super::widgets;
use super::widgets::Tip;
use crate::meter::grid::cell_seconds;
use crate::plugin::link::{Command, Correction, Tab};
use crate::units::one_decimal;
use egui::{Align, Align2, Button, Grid, Layout, Rangef, Rect, RichText, Sense, Shape, Stroke, Ui, pos2, remap, vec2};
use std::ops::Range;

/// The width of the table of readings, in points.
const TABLE_WIDTH: f32 = 270.0;

/// The height of the table and the remarks above the plot, in points.
const TEXT_HEIGHT: f32 = 128.0;

/// A sentence names only the first few ranges, so that it fits the status line.
const MAX_NAMED_RANGES: usize = 3;

/// The remarks list this number of passages, and only count the rest.
const MAX_LISTED_PASSAGES: usize = 40;

/// The least distance between two lines of the plot's grid, in points.
const MIN_GRID_SPACING: f64 = 22.0;

pub fn button(ui: &mut Ui, context: &mut PanelContext, width: f32) {
    let button = Button::new("Conform").fill(ui.visuals().selection.bg_fill);
    let tip = "Meet every limit of the spec with the least change. The Correction tab shows what that would be.";
    let place = |ui: &mut Ui| ui.add_sized(vec2(width, 32.0), button).tip(tip).clicked();
    if ui.add_enabled_ui(context.view.conform.preview.is_some(), place).inner {
        context.link.command(Command::Conform { was_on: context.params.conform.value() });
        context.set(&context.params.conform, true);
        context.settings.tab = Tab::Correction;
    }
}

/// A correction in a few words, such as `+2.10 dB, and 1 passage changed`.
pub fn summary(correction: &Correction) -> String {
    match correction.passages.len() {
        0 => format!("{:+.2}", correction.gain),
        1 => format!("{:+.2}, and 1 passage changed", correction.gain),
        count => format!("{:+.2}, and {count} passages changed", correction.gain),
    }
}

fn describe_ranges(context: &PanelContext, ranges: &[Range<i64>]) -> String {
    let label = |cell: i64| context.settings.timebase().label(cell_seconds(cell));
    let named = Vec::from_iter(
        ranges.iter().take(MAX_NAMED_RANGES).map(|it| format!("{} to {}", label(it.start), label(it.end))),
    );
    named.join(", ") + if ranges.len() > MAX_NAMED_RANGES { " and more" } else { "" }
}

/// Why the curve that is applied may not give what it predicts, the most pressing first.
pub fn cautions(context: &PanelContext) -> Vec<String> {
    let (conform, analysis) = (&context.view.conform, &context.view.analysis);
    if !context.params.conform.value() || conform.is_working {
        return Vec::new();
    }
    if let Some(refusal) = &conform.refusal {
        return vec![refusal.clone()];
    }
    let Some(stored) = &conform.stored else {
        return vec!["Conform is on, but has no curve. Play the programme, and press Conform.".into()];
    };
    let changes = &analysis.changes_since_conform;
    let cautions = [
        (!changes.is_empty())
            .then(|| format!("The mix has changed from {}. Press Conform again.", describe_ranges(context, changes))),
        conform.is_for_other_goal.then(|| format!("The curve is for {}. Press Conform again.", stored.goal)),
        gaps(context),
    ];
    cautions.into_iter().flatten().collect()
}

fn gaps(context: &PanelContext) -> Option<String> {
    let gaps = &context.view.analysis.gaps;
    (!gaps.is_empty()).then(|| format!("Not measured, and so not predicted: {}.", describe_ranges(context, gaps)))
}

pub fn show(ui: &mut Ui, context: &PanelContext) {
    let (conform, is_on) = (&context.view.conform, context.params.conform.value());
    let applied = conform.stored.as_ref().filter(|_| is_on);
    let shown = applied.or(conform.preview.as_ref()).or(conform.stored.as_ref());
    ui.horizontal(|ui| {
        ui.label(match shown {
            _ if conform.is_working => "Working it out".into(),
            Some(shown) if applied.is_some() => format!("Applied, for {}", shown.goal),
            _ if let Some(refusal) = &conform.refusal => refusal.clone(),
            Some(shown) => format!("Not applied. Conform would do this, for {}", shown.goal),
            None => "Play or bounce the programme, and this shows what Conform would do to it.".into(),
        });
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            if let Some(was_on) = conform.undo
                && ui.button("Undo Conform").on_hover_text("Go back to before the last press of Conform").clicked()
            {
                context.link.command(Command::UndoConform);
                context.set(&context.params.conform, was_on);
            }
        });
    });
    let Some(shown) = shown else { return };
    let mut rest = ui.available_rect_before_wrap();
    let mut text = widgets::take_top(&mut rest, TEXT_HEIGHT);
    widgets::within(ui, "figures", widgets::take_left(&mut text, TABLE_WIDTH), |ui| figures(ui, shown));
    let cautions = if applied.is_some() { cautions(context) } else { Vec::from_iter(gaps(context)) };
    widgets::within(ui, "remarks", text, |ui| widgets::scrolling(ui, |ui| remarks(ui, context, shown, &cautions)));
    let next = conform.preview.as_deref().filter(|_| applied.is_some() && !cautions.is_empty());
    widgets::within(ui, "curve", rest, |ui| plot(ui, context, shown, next));
}

fn figures(ui: &mut Ui, correction: &Correction) {
    let name = correction.basis.name().trim_end_matches(" loudness");
    let rows = [(name, "LUFS"), ("LRA", "LU"), ("Max M", "LUFS"), ("Max S", "LUFS"), ("True peak", "dBTP")];
    Grid::new("figures").spacing(vec2(16.0, 2.0)).min_row_height(19.0).show(ui, |ui| {
        ["", "Input", "Predicted"].into_iter().for_each(|head| drop(widgets::quiet(ui, head)));
        ui.end_row();
        for (((name, unit), before), predicted) in
            rows.into_iter().zip(correction.before.values()).zip(correction.predicted.values())
        {
            widgets::quiet(ui, name);
            ui.label(one_decimal(before));
            ui.label(format!("{} {unit}", one_decimal(predicted)));
            ui.end_row();
        }
    });
}

fn remarks(ui: &mut Ui, context: &PanelContext, correction: &Correction, cautions: &[String]) {
    ui.spacing_mut().item_spacing.y = 3.0;
    for text in cautions.iter().cloned().chain(correction.warnings.iter().map(|warning| format!("Warning: {warning}.")))
    {
        ui.colored_label(CAUTION, text);
    }
    let rest = if correction.passages.is_empty() { " and nothing else" } else { " and" };
    ui.label(format!("Gain {:+.2}{rest}", correction.gain));
    for passage in correction.passages.iter().take(MAX_LISTED_PASSAGES) {
        let place = describe_ranges(context, std::slice::from_ref(&passage.cells));
        ui.label(RichText::new(format!("{place}: {}", passage.describe())).size(SMALL).color(QUIET));
    }
    if let more @ 1.. = correction.passages.len().saturating_sub(MAX_LISTED_PASSAGES) {
        widgets::quiet(ui, format!("and {more} more"));
    }
}

/// Plots the gain of `correction`. `next` is what another press would give, and is drawn dashed.
fn plot(ui: &mut Ui, context: &PanelContext, correction: &Correction, next: Option<&Correction>) {
    let (area, analysis, cells) = (widgets::plot_area(ui), &context.view.analysis, correction.cells());
    let seconds = cell_seconds(cells.start)..cell_seconds(cells.end.max(cells.start + 1));
    let extremes = [Some(correction), next].into_iter().flatten().flat_map(|it| it.curve.extremes(seconds.clone()));
    let (low, high) = extremes.fold((f64::MAX, f64::MIN), |(low, high), gain| (low.min(gain.0), high.max(gain.0)));
    let step = [1.0, 2.0, 3.0, 6.0, 12.0]
        .into_iter()
        .find(|step| (high - low + 3.0) / step * MIN_GRID_SPACING < f64::from(area.height()))
        .unwrap_or(24.0);
    let y = |gain: f64| remap(gain as f32, low as f32 - 1.5..=high as f32 + 1.5, area.bottom()..=area.top());
    let x = |at: f64| {
        area.left() + ((at - seconds.start) / (seconds.end - seconds.start)).clamp(0.0, 1.0) as f32 * area.width()
    };
    let (painter, inside) = (ui.painter(), ui.painter_at(area));
    for gain in
        (((low - 1.0) / step).ceil() as i32..=((high + 1.0) / step).floor() as i32).map(|line| f64::from(line) * step)
    {
        painter.hline(area.x_range(), y(gain), Stroke::new(1.0, if gain == 0.0 { LINE } else { theme::CARD }));
        widgets::small(painter, pos2(area.left() - 5.0, y(gain)), Align2::RIGHT_CENTER, format!("{gain:+}"), QUIET);
    }
    let shade = |ranges: &mut dyn Iterator<Item = &Range<i64>>, colour: egui::Color32| {
        let mut drawn = f32::MIN;
        for across in ranges.map(|it| Rangef::new(x(cell_seconds(it.start)), x(cell_seconds(it.end)))) {
            if across.max > drawn + 1.0 {
                inside.rect_filled(
                    Rect::from_x_y_ranges(across.min.max(drawn)..=across.max, area.y_range()),
                    0.0,
                    colour,
                );
                drawn = across.max;
            }
        }
    };
    shade(&mut correction.passages.iter().map(|passage| &passage.cells), ACCENT.gamma_multiply(0.1));
    shade(&mut analysis.gaps.iter(), CAUTION.gamma_multiply(0.14));
    shade(&mut analysis.changes_since_conform.iter().filter(|_| next.is_some()), CAUTION.gamma_multiply(0.14));
    let line = |correction: &Correction| {
        let (columns, width) = (area.width() as usize, (seconds.end - seconds.start) / f64::from(area.width()));
        Vec::from_iter((0..columns).map(|column| seconds.start + column as f64 * width).map(|start| {
            let [low, high] = correction.curve.extremes(start..start + width);
            // A column shows the extreme that is further from the overall gain, so no short change is lost.
            let extreme = if high - correction.gain > correction.gain - low { high } else { low };
            pos2(x(start), y(extreme.0))
        }))
    };
    next.into_iter().for_each(|next| inside.extend(Shape::dashed_line(&line(next), Stroke::new(1.2, TEXT), 5.0, 4.0)));
    inside.add(Shape::line(line(correction), Stroke::new(2.0, ACCENT)));
    let key =
        if next.is_some() { "Gain in dB. Dashed: after another press" } else { "Gain in dB, ahead of the limiter" };
    widgets::small(&inside, area.left_bottom() + vec2(6.0, -4.0), Align2::LEFT_BOTTOM, key, QUIET);
    for (at, anchor) in [
        (seconds.start, Align2::LEFT_TOP),
        ((seconds.start + seconds.end) / 2.0, Align2::CENTER_TOP),
        (seconds.end, Align2::RIGHT_TOP),
    ] {
        widgets::small(painter, pos2(x(at), area.bottom() + 3.0), anchor, context.settings.timebase().label(at), QUIET);
    }
    if let Some(head) = context.view.live.playhead.filter(|head| seconds.contains(head)) {
        inside.vline(x(head), area.y_range(), Stroke::new(1.0, TEXT));
    }
    widgets::describe(ui, "curve", area, Sense::hover(), format!("Gain curve from {low:+.1} to {high:+.1} dB"));
}

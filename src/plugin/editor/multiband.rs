//! The multiband compressor: its controls, and the gain of each band.

use super::context::PanelContext;
use super::theme::{self, ACCENT, CAUTION, QUIET, TEXT};
use super::widgets;
use crate::gain::Mode;
use crate::units::one_decimal;
use egui::{Align2, Rect, Sense, Stroke, Ui, pos2, remap_clamp};

/// The bars reach this far to either side of 0 dB, which is the most that Band Boost allows.
const BAR_RANGE_DB: f32 = 12.0;

pub fn show(ui: &mut Ui, context: &mut PanelContext) {
    let (params, mut rest) = (context.params, ui.available_rect_before_wrap());
    let controls = widgets::take_left(&mut rest, 214.0);
    widgets::within(ui, "controls", controls, |ui| {
        ui.spacing_mut().item_spacing.y = 3.0;
        widgets::scrolling(ui, |ui| {
            context.switch(ui, &params.multiband, "Compress in five bands, between the gain and the limiter");
            context.number(ui, &params.band_ratio, "On either side of a band's level in a programme on target");
            context.number(ui, &params.band_attack, "How fast a band's gain falls");
            context.number(ui, &params.band_release, "How fast it rises");
            context.number(ui, &params.band_boost, "The most that a band is turned up");
            context.number(ui, &params.band_freeze, "The gains stand still while the input is this far under Target");
            params.crossovers().into_iter().for_each(|it| context.number(ui, it, "Where two bands meet"));
        });
    });
    widgets::within(ui, "bands", rest, |ui| {
        match (params.multiband.value(), params.conform.value(), params.stage_mode()) {
            (true, true, _) => ui.colored_label(CAUTION, "It does nothing while Conform's curve is followed."),
            (true, _, Mode::Meter) => ui.colored_label(CAUTION, "It works in Fixed and Live mode."),
            _ => widgets::quiet(ui, "Gain of each band, in dB"),
        };
        bars(ui, context);
    });
}

fn bars(ui: &mut Ui, context: &PanelContext) {
    let (plot, painter) = (widgets::plot_area(ui), ui.painter());
    let y = |db: f32| remap_clamp(db, -BAR_RANGE_DB..=BAR_RANGE_DB, plot.bottom() - 8.0..=plot.top() + 24.0);
    for db in [-12.0, -6.0, 0.0, 6.0, 12.0] {
        painter.hline(plot.x_range(), y(db), Stroke::new(1.0, if db == 0.0 { QUIET } else { theme::CARD }));
        widgets::small(painter, pos2(plot.left() - 5.0, y(db)), Align2::RIGHT_CENTER, db, QUIET);
    }
    let (gains, crossovers) = (context.view.live.bands, context.params.crossovers());
    let width = plot.width() / gains.len() as f32;
    for (band, gain) in gains.into_iter().enumerate() {
        let (left, name, text) =
            (plot.left() + band as f32 * width, format!("Band {}", band + 1), one_decimal(Some(gain.0)));
        let shown = ui.ctx().animate_value_with_time(ui.make_persistent_id((&name, "glide")), gain.0 as f32, 0.1);
        let bar = Rect::from_two_pos(pos2(left + 8.0, y(0.0)), pos2(left + width - 8.0, y(shown)));
        painter.rect_filled(bar, 2.0, if shown < 0.0 { CAUTION } else { ACCENT });
        widgets::small(painter, pos2(bar.center().x, plot.top() + 4.0), Align2::CENTER_TOP, &text, TEXT);
        if let Some(upper) = crossovers.get(band) {
            widgets::small(painter, pos2(left + width, plot.bottom() + 2.0), Align2::CENTER_TOP, upper, QUIET);
        }
        let column = Rect::from_x_y_ranges(left..=left + width, plot.y_range());
        widgets::describe(ui, &name, column, Sense::hover(), format!("{name} {text} dB"));
    }
}

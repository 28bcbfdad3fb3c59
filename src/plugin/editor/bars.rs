//! The M, S and I bars on the EBU +9 and +18 scales (Tech 3341 section 2.7).

use super::context::{PanelContext, ScaleEnds};
use super::theme::{self, ACCENT, CAUTION, GOOD, LINE, QUIET, TEXT};
use super::widgets;
use crate::units::Lu;
use egui::{Align2, Rect, Stroke, Ui, pos2, remap_clamp};

/// The space between two bars, in points.
const BAR_GAP: f32 = 5.0;

pub fn show(ui: &mut Ui, context: &mut PanelContext) {
    let width = ui.available_width();
    let scales = [(false, "+9", "The EBU +9 scale: -18 to +9 LU"), (true, "+18", "The EBU +18 scale: -36 to +18 LU")];
    widgets::choice(ui, &mut context.settings.wide_scale, &scales, width);
    let units = [(false, "LUFS", "Absolute loudness"), (true, "LU", "Loudness relative to the target")];
    widgets::choice(ui, &mut context.settings.relative, &units, width);

    let all = ui.available_rect_before_wrap();
    let area = Rect::from_min_max(pos2(all.left() + 34.0, all.top() + 12.0), pos2(all.right(), all.bottom() - 22.0));
    let ScaleEnds { low, high } = context.scale();
    let (target, painter) = (context.spec.limits.target, ui.painter());
    let y = |offset: f64| remap_clamp(offset as f32, low as f32..=high as f32, area.bottom()..=area.top());
    let analysis = &context.view.analysis;
    let bars = [
        ("M", context.view.live.momentary, analysis.readings.max_momentary),
        ("S", context.view.live.short_term, analysis.readings.max_short_term),
        ("I", analysis.readings.loudness(), None),
    ];
    let pitch = (area.width() + BAR_GAP) / bars.len() as f32;
    for (index, (name, loudness, max)) in bars.into_iter().enumerate() {
        let left = area.left() + index as f32 * pitch;
        let track = Rect::from_x_y_ranges(left..=left + pitch - BAR_GAP, area.y_range());
        // Not smoothed: Tech 3341 section 2.2 allows no ballistics beyond the windows.
        let top = y(loudness.map_or(low, |loudness| (loudness - target).0.clamp(low, high)));
        painter.rect_filled(track, 2.0, theme::BACKGROUND);
        painter.rect_filled(track.with_min_y(top), 2.0, if name == "I" { GOOD } else { ACCENT });
        if top < y(0.0) {
            painter.rect_filled(track.with_min_y(top).with_max_y(y(0.0)), 0.0, CAUTION);
        }
        if let Some(max) = max {
            painter.hline(track.x_range(), y((max.value - target).0), Stroke::new(2.0, TEXT));
        }
        widgets::heavy(painter, pos2(track.center().x, all.bottom()), Align2::CENTER_BOTTOM, name, 15.0, TEXT);
    }
    let step = (high / 3.0) as usize;
    for offset in (low as i32..=high as i32).step_by(step).map(f64::from) {
        let (colour, stroke) = if offset == 0.0 {
            (TEXT, Stroke::new(2.0, GOOD))
        } else {
            (QUIET, Stroke::new(1.0, LINE.gamma_multiply(0.7)))
        };
        painter.hline(area.left() - 4.0..=area.right(), y(offset), stroke);
        widgets::small(
            painter,
            pos2(area.left() - 7.0, y(offset)),
            Align2::RIGHT_CENTER,
            context.tick_label(target + Lu(offset)),
            colour,
        );
    }
    widgets::small(painter, all.left_bottom(), Align2::LEFT_BOTTOM, context.unit(), QUIET);
}

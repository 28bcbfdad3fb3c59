//! The VU meter and the PPM of one channel.

use super::theme::{self, ACCENT, CAUTION, QUIET, TEXT};
use super::widgets;
use crate::meter::classic::{Needles, PERMITTED_MAXIMUM};
use crate::units::{Db, Peak, one_decimal};
use egui::{Align2, Sense, Stroke, Ui, pos2, remap_clamp, vec2};

/// The scale of one meter, in dB.
struct Scale<'a> {
    /// The labelled values, of which the first and the last are the ends.
    marks: &'a [f64],
    /// The bar changes colour above this value.
    limit: f64,
    /// Converts a value to a unit that is linear on the screen.
    to_linear: fn(f64) -> f64,
}

pub fn show(ui: &mut Ui, channel: &str, needles: &Needles, alignment: Db, width: f32) {
    let level = |peak: Peak, zero: Db| peak.level().map(|level| (level - zero).0);
    // A VU meter's movement is linear in voltage.
    let vu = Scale { marks: &[-20.0, -7.0, -3.0, 0.0, 3.0], limit: 0.0, to_linear: |vu| Db(vu).amplitude() };
    bar(ui, &format!("{channel} VU"), [needles.vu, needles.max_vu].map(|peak| level(peak, alignment)), &vu, width);
    let ppm = Scale {
        marks: &[-42.0, -30.0, alignment.0, PERMITTED_MAXIMUM.0, 0.0],
        limit: PERMITTED_MAXIMUM.0,
        to_linear: |db| db,
    };
    bar(ui, &format!("{channel} PPM"), [needles.ppm, needles.max_ppm].map(|peak| level(peak, Db(0.0))), &ppm, width);
}

fn bar(ui: &mut Ui, name: &str, [now, max]: [Option<f64>; 2], scale: &Scale, width: f32) {
    let rect = ui.allocate_space(vec2(width, 28.0)).1;
    let (painter, track) = (ui.painter(), rect.with_max_y(rect.top() + 12.0).shrink2(vec2(8.0, 0.0)));
    let [low, high] = [scale.marks[0], scale.marks[scale.marks.len() - 1]];
    let x = |value: f64| {
        remap_clamp(
            (scale.to_linear)(value),
            (scale.to_linear)(low)..=(scale.to_linear)(high),
            track.left().into()..=track.right().into(),
        ) as f32
    };
    let end = x(now.unwrap_or(low));
    painter.rect_filled(track, 2.0, theme::BACKGROUND);
    painter.rect_filled(track.with_max_x(end), 2.0, ACCENT);
    if end > x(scale.limit) {
        painter.rect_filled(track.with_min_x(x(scale.limit)).with_max_x(end), 0.0, CAUTION);
    }
    painter.vline(x(max.unwrap_or(low)), track.y_range(), Stroke::new(2.0, TEXT));
    for &mark in scale.marks {
        let colour = if mark == scale.limit { CAUTION } else { QUIET };
        painter.vline(x(mark), track.bottom()..=track.bottom() + 3.0, Stroke::new(1.0, colour));
        widgets::small(painter, pos2(x(mark), track.bottom() + 3.0), Align2::CENTER_TOP, mark, colour);
    }
    let description = format!("{name} {}, highest {}", one_decimal(now), one_decimal(max));
    widgets::describe(ui, name, rect, Sense::hover(), description.clone()).on_hover_text(description);
}

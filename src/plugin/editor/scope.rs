//! The vectorscope and the correlation meter, of left and right.

use super::context::PanelContext;
use super::theme::{self, ACCENT, BAD, GOOD, LINE, QUIET, TEXT};
use super::widgets;
use egui::{Align2, Mesh, Rect, Sense, Stroke, Ui, lerp, pos2, vec2};

/// The height of the correlation meter with its labels.
pub const METER_HEIGHT: f32 = 40.0;

/// The scope scales the loudest point to its edge, but stops zooming in here, so that noise does not fill it.
const MIN_SCALE_AMPLITUDE: f32 = 0.01;

pub fn show(ui: &mut Ui, context: &PanelContext) {
    let (area, image) = (ui.max_rect(), context.view.stereo.clone().unwrap_or_default());
    let square = Rect::from_min_size(area.min, vec2(area.width(), area.width()));
    let (painter, centre, radius) = (ui.painter(), square.center(), 0.5 * square.width() - 4.0);
    painter.rect_filled(square, 3.0, theme::BACKGROUND);
    for (name, direction) in
        [("L", vec2(-0.7, -0.7)), ("M", vec2(0.0, -1.0)), ("R", vec2(0.7, -0.7)), ("S", vec2(1.0, 0.0))]
    {
        painter
            .line_segment([centre - direction * radius, centre + direction * (radius - 14.0)], Stroke::new(1.0, LINE));
        widgets::small(painter, centre + direction * (radius - 6.0), Align2::CENTER_CENTER, name, QUIET);
    }
    let points = image.points.iter().map(|[left, right]| vec2(right - left, -left - right));
    let loudest = points.clone().map(|point| point.length()).fold(MIN_SCALE_AMPLITUDE, f32::max);
    let size = ui.ctx().animate_value_with_time(ui.make_persistent_id("size"), loudest.ln(), 0.3).exp().max(loudest);
    let mut mesh = Mesh::default();
    points.for_each(|point| {
        mesh.add_colored_rect(
            Rect::from_center_size(centre + point * (0.9 * radius / size), vec2(1.5, 1.5)),
            ACCENT.gamma_multiply(0.6),
        )
    });
    painter.add(mesh);
    let tip = "Left against right, scaled to fit. Mono is upright, and opposite phase lies flat.";
    widgets::describe(ui, "scope", square, Sense::hover(), "Vectorscope".into()).on_hover_text(tip);

    let track = Rect::from_min_size(pos2(square.left(), square.bottom() + 8.0), vec2(square.width(), 10.0));
    painter.rect_filled(track, 2.0, theme::BACKGROUND);
    if let Some(correlation) = image.correlation {
        let end = pos2(lerp(track.x_range(), (correlation as f32 + 1.0) / 2.0), track.bottom());
        painter.rect_filled(
            Rect::from_two_pos(track.center_top(), end),
            2.0,
            if correlation < 0.0 { BAD } else { GOOD },
        );
    }
    painter.vline(track.center().x, track.y_range().expand(2.0), Stroke::new(1.0, QUIET));
    let text = format!(
        "Correlation {}",
        image.correlation.map_or("-".into(), |it| format!("{:+.2}", (it * 100.0).round() / 100.0 + 0.0))
    );
    let below = vec2(0.0, 4.0);
    widgets::small(painter, track.left_bottom() + below, Align2::LEFT_TOP, "-1", QUIET);
    widgets::small(painter, track.center_bottom() + below, Align2::CENTER_TOP, &text, TEXT);
    widgets::small(painter, track.right_bottom() + below, Align2::RIGHT_TOP, "+1", QUIET);
    let tip = "Of left and right, over about 0.3 s. Under zero, a mono downmix loses level.";
    widgets::describe(ui, "correlation", track.expand2(vec2(0.0, 12.0)), Sense::hover(), text).on_hover_text(tip);
}

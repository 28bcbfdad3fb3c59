//! How short-term loudness is spread, with the gates and the percentiles of LRA.

use super::context::PanelContext;
use super::theme::{ACCENT, CAUTION, GOOD, LINE, QUIET, TEXT};
use super::widgets;
use crate::meter::gating::ABSOLUTE_GATE;
use crate::plugin::link::HISTOGRAM_BINS_PER_LU;
use crate::units::{Lu, Lufs};
use egui::{Align2, Rect, Shape, Stroke, Ui, pos2, remap_clamp, vec2};

pub fn show(ui: &mut Ui, context: &PanelContext) {
    widgets::quiet(ui, format!("Share of the time at each short-term loudness, in {}", context.unit()));
    let (area, painter, analysis) = (widgets::plot_area(ui), ui.painter(), &context.view.analysis);
    let (readings, target) = (&analysis.readings, context.spec.limits.target);
    let x =
        |loudness: Lufs| remap_clamp(loudness.0 as f32, ABSOLUTE_GATE.0 as f32 - 1.0..=1.0, area.left()..=area.right());
    let total: u32 = analysis.histogram.iter().sum();
    let tallest = analysis.histogram.iter().copied().fold(1, u32::max);
    let top = area.top() + 72.0;
    for (bin, &count) in analysis.histogram.iter().enumerate().filter(|(_, count)| **count > 0) {
        let [from, to] = [bin, bin + 1].map(|edge| ABSOLUTE_GATE + Lu(edge as f64 / HISTOGRAM_BINS_PER_LU));
        let in_range = readings.range.is_some_and(|range| to > range.low && from <= range.high);
        let y = remap_clamp(count as f32, 0.0..=tallest as f32, area.bottom() - 1.0..=top);
        painter.rect_filled(
            Rect::from_x_y_ranges(x(from)..=x(to) - 1.0, y..=area.bottom()),
            0.0,
            if in_range { ACCENT } else { LINE.gamma_multiply(1.8) },
        );
    }
    widgets::small(
        painter,
        pos2(area.left() - 4.0, top),
        Align2::RIGHT_CENTER,
        format!("{:.0} %", 100.0 * tallest as f32 / total.max(1) as f32),
        QUIET,
    );
    for loudness in (-60..=40)
        .step_by(10)
        .map(|offset| target + Lu(offset.into()))
        .filter(|l| (ABSOLUTE_GATE.0..=0.0).contains(&l.0))
    {
        widgets::small(
            painter,
            pos2(x(loudness), area.bottom() + 3.0),
            Align2::CENTER_TOP,
            context.tick_label(loudness),
            QUIET,
        );
    }
    // Neighbouring marks have their labels on different rows, or on different sides.
    let marks = [
        ("absolute gate", Some(ABSOLUTE_GATE), QUIET, 0.0, Align2::LEFT_TOP),
        ("LRA gate", readings.range.map(|range| range.threshold), QUIET, 1.0, Align2::RIGHT_TOP),
        ("I gate", readings.integrated.map(|gated| gated.threshold), QUIET, 2.0, Align2::RIGHT_TOP),
        ("10 %", readings.range.map(|range| range.low), CAUTION, 3.0, Align2::RIGHT_TOP),
        ("95 %", readings.range.map(|range| range.high), CAUTION, 3.0, Align2::LEFT_TOP),
        ("I", readings.loudness(), TEXT, 1.0, Align2::LEFT_TOP),
        ("target", Some(target), GOOD, 0.0, Align2::LEFT_TOP),
    ];
    for (name, loudness, colour, row, anchor) in marks {
        let Some(loudness) = loudness else { continue };
        let head = pos2(x(loudness), area.top() + 4.0 + 16.0 * row);
        painter.extend(Shape::dashed_line(&[head, pos2(head.x, area.bottom())], Stroke::new(1.0, colour), 4.0, 3.0));
        let is_cramped = anchor == Align2::LEFT_TOP && head.x > area.right() - 80.0;
        let (head, anchor) = if is_cramped { (head + vec2(0.0, 64.0), Align2::RIGHT_TOP) } else { (head, anchor) };
        let beside = vec2(if anchor == Align2::LEFT_TOP { 4.0 } else { -4.0 }, 0.0);
        widgets::small(painter, head + beside, anchor, format!("{name}  {:.1}", context.scaled(loudness)), colour);
    }
}

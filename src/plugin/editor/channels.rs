//! A true-peak bar for each channel, the classic meters, and the stereo image.

use super::context::PanelContext;
use super::theme::{self, ACCENT, BAD, CAUTION, GAP, QUIET, TEXT};
use super::{classic, scope, widgets};
use crate::plugin::link::{Command, PeakBar, Settings};
use crate::units::{Db, Peak, one_decimal};
use egui::{Align2, Grid, Rect, Sense, Stroke, Ui, pos2, remap_clamp, vec2};

/// The marks of the bars, in dBTP, from end to end.
const MARKS_DBTP: [f64; 6] = [-48.0, -36.0, -24.0, -12.0, 0.0, 3.0];

/// The width that a row needs for its name and its readings, in points.
const TEXT_WIDTH: f32 = 190.0;

/// The width of the over indicator at the right end of a bar, with its gap, in points.
const OVER_WIDTH: f32 = 16.0;

pub fn show(ui: &mut Ui, context: &mut PanelContext) {
    ui.horizontal(|ui| {
        let usual = Settings::default();
        widgets::switch(
            ui,
            "VU and PPM",
            "Classic meters, after BS.2054 sections 5 to 7",
            &mut context.settings.classic,
            usual.classic,
        );
        let alignments = [
            (Db(-18.0), "-18 dBFS", "0 VU at the EBU alignment level"),
            (Db(-20.0), "-20 dBFS", "0 VU at the SMPTE alignment level"),
        ];
        ui.add_enabled_ui(context.settings.classic, |ui| {
            widgets::choice(ui, &mut context.settings.alignment, &alignments, 0.0)
        });
    });
    let Some(layout) = context.view.layout else { return };
    let mut rest = ui.available_rect_before_wrap();
    if layout.channels() > 1 {
        let side = (rest.height() - scope::METER_HEIGHT).min(0.36 * rest.width());
        widgets::within(ui, "stereo", rest.with_min_x(rest.right() - side), |ui| scope::show(ui, context));
        rest.max.x -= side + 2.0 * GAP;
    }
    let (width, names) =
        ((rest.width() - TEXT_WIDTH).max(80.0), layout.speakers().iter().map(|speaker| speaker.label()));
    let level = |peak: Peak| one_decimal(peak.level().map(|level| level.0));
    let content = |ui: &mut Ui| {
        Grid::new("peaks").spacing(vec2(10.0, 2.0)).min_row_height(18.0).min_col_width(24.0).show(ui, |ui| {
            ui.label("");
            scale(ui, width);
            ["True", "Sample"]
                .into_iter()
                .for_each(|head| drop(widgets::quiet(ui, head).on_hover_text("The highest peak since the last reset")));
            ui.end_row();
            for (name, peaks) in names.clone().zip(&context.view.peak_bars) {
                ui.label(name);
                bar(ui, context, name, peaks, width);
                ui.label(format!("{} dBTP", level(peaks.highest)));
                ui.label(format!("{} dBFS", level(peaks.highest_sample)));
                ui.end_row();
            }
        });
        ui.add_space(GAP);
        ratios(ui, context);
        let Some(needles) = &context.view.needles else { return };
        Grid::new("classic").spacing(vec2(10.0, 2.0)).min_col_width(24.0).show(ui, |ui| {
            ["", "VU", "PPM, dBFS"].into_iter().for_each(|head| drop(widgets::quiet(ui, head)));
            ui.end_row();
            for (name, needles) in names.clone().zip(needles) {
                ui.label(name);
                classic::show(ui, name, needles, context.settings.alignment, (rest.width() - 60.0) / 2.0);
                ui.end_row();
            }
        });
    };
    widgets::within(ui, "bars", rest, |ui| widgets::scrolling(ui, content));
}

fn ratios(ui: &mut Ui, context: &PanelContext) {
    let readings = &context.view.analysis.readings;
    ui.horizontal(|ui| {
        for (name, ratio, tip) in [
            ("PSR now", context.view.peak_to_short_term, "True peak less loudness, over the last 3 s"),
            ("PSR overall", readings.peak_to_max_short_term(), "The highest true peak less max S"),
            ("PLR overall", readings.peak_to_loudness(), "The highest true peak less integrated loudness"),
        ] {
            widgets::quiet(ui, name).on_hover_text(tip);
            ui.label(format!("{} dB  ", one_decimal(ratio.map(|it| it.0)))).on_hover_text(tip);
        }
    });
}

/// The horizontal position of a level in dBTP on a bar.
fn x(track: Rect, level: f64) -> f32 {
    remap_clamp(
        level as f32,
        MARKS_DBTP[0] as f32..=MARKS_DBTP[MARKS_DBTP.len() - 1] as f32,
        track.left()..=track.right(),
    )
}

fn scale(ui: &mut Ui, width: f32) {
    let rect = ui.allocate_space(vec2(width, 14.0)).1;
    for &mark in &MARKS_DBTP[..MARKS_DBTP.len() - 1] {
        widgets::small(
            ui.painter(),
            pos2(x(rect.with_max_x(rect.right() - OVER_WIDTH), mark), rect.bottom()),
            Align2::CENTER_BOTTOM,
            mark,
            QUIET,
        );
    }
}

fn bar(ui: &mut Ui, context: &PanelContext, name: &str, peaks: &PeakBar, width: f32) {
    let rect = ui.allocate_space(vec2(width, 14.0)).1;
    let (painter, track, ceiling) =
        (ui.painter(), rect.with_max_x(rect.right() - OVER_WIDTH), context.params.ceiling().0);
    let [now, held] = [peaks.now, peaks.held].map(|peak| peak.level().map(|level| level.0));
    painter.rect_filled(track, 2.0, theme::BACKGROUND);
    let filled = track.with_max_x(x(track, now.unwrap_or(MARKS_DBTP[0])));
    painter.rect_filled(filled, 2.0, ACCENT);
    if now > Some(ceiling) {
        painter.rect_filled(filled.with_min_x(x(track, ceiling)), 0.0, BAD);
    }
    painter.vline(x(track, ceiling), track.y_range(), Stroke::new(1.0, CAUTION));
    if let Some(held) = held.filter(|&held| held > MARKS_DBTP[0]) {
        painter.vline(x(track, held), track.y_range(), Stroke::new(2.0, TEXT));
    }
    painter.rect_filled(rect.with_min_x(track.right() + 4.0), 2.0, if peaks.is_over { BAD } else { theme::BACKGROUND });
    let description = format!(
        "{name} true peak {}, held {}{}",
        one_decimal(now),
        one_decimal(held),
        if peaks.is_over { ", over" } else { "" }
    );
    let tip = "True peak, with the highest of 2 s in white and the ceiling in yellow.\nThe mark on the right stays red after an over. Click to clear it.";
    if widgets::describe(ui, name, rect, Sense::click(), description).on_hover_text(tip).clicked() {
        context.link.command(Command::ClearOver);
    }
}

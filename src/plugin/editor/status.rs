//! The bottom line: notices, and what is being measured.

use super::context::PanelContext;
use super::theme::{BAD, CAUTION, QUIET, TEXT};
use super::widgets;
use super::{conform, outdated};
use crate::delivery::Verdict;
use crate::plugin::link::{Command, Source};
use crate::units::one_decimal;
use egui::{Align, Color32, Label, Layout, RichText, Ui};

pub fn show(ui: &mut Ui, context: &PanelContext) {
    let (view, analysis) = (context.view, &context.view.analysis);
    ui.spacing_mut().interact_size.y = 20.0;
    ui.spacing_mut().button_padding.y = 1.0;
    ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
        let [plr, psr] = [analysis.readings.peak_to_loudness(), view.peak_to_short_term]
            .map(|ratio| one_decimal(ratio.map(|ratio| ratio.0)));
        widgets::quiet(ui, format!("PLR {plr} dB     PSR {psr} dB")).on_hover_text(
            "PLR: true peak less integrated loudness.\nPSR: true peak less loudness, over the last 3 s.",
        );
        if view.invalid_samples > 0 {
            let text = RichText::new(format!("{} invalid samples", view.invalid_samples)).color(BAD);
            ui.label(text).on_hover_text("The input held NaN or infinite samples. They count as silence.");
        }
        if view.can_undo
            && ui
                .button("Undo")
                .on_hover_text("Bring back the timeline as it was before it was reset, erased or replaced")
                .clicked()
        {
            context.link.command(Command::Undo);
        }
        if view.notice.is_some() && ui.button("Dismiss").on_hover_text("Take this notice away").clicked() {
            context.link.command(Command::DismissNotice);
        }
        let (text, colour) = message(context);
        ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
            ui.add_space(4.0);
            ui.add(Label::new(RichText::new(text).color(colour)).truncate());
        });
    });
}

/// The most pressing thing to say, and its colour. The cases are in order of priority.
fn message(context: &PanelContext) -> (String, Color32) {
    let (view, analysis) = (context.view, &context.view.analysis);
    let layout = view.layout.map(|layout| layout.to_string()).unwrap_or_default();
    let (layout, layout_colour) = match view.overridden_layout {
        Some(_) => (format!("{layout} by Channel Order, not as the host says"), CAUTION),
        None => (layout, QUIET),
    };
    match &view.notice {
        // A notice must not hide that the readings are outdated, and may itself be about the outdated bounce.
        Some(notice) if analysis.is_outdated => (format!("{} {}", outdated::ADVICE, notice.text), CAUTION),
        None if analysis.is_outdated => (outdated::ADVICE.into(), CAUTION),
        Some(notice) => (notice.text.clone(), if notice.is_problem { CAUTION } else { TEXT }),
        None if context.params.realtime_bounce.value() => {
            ("Real-time Bounce is armed: each run of the transport gets a report.".into(), CAUTION)
        }
        None if analysis.source == Source::Running && view.live.waits_for_transport => {
            (format!("{layout}   Waiting for the transport. To count without it, see Setup."), layout_colour)
        }
        None if let Some(warning) = analysis.dialogue_map.as_ref().and_then(|map| map.stem_warning.as_ref()) => {
            (format!("Warning: {warning}."), CAUTION)
        }
        None if view.live.playhead.is_none() && analysis.verdict.as_ref().is_some_and(Verdict::lacks_dialogue) => {
            ("Some of this was played with the dialogue analysis off. Play it again, or bounce.".into(), CAUTION)
        }
        None if analysis.verdict.as_ref().is_some_and(|verdict| !verdict.doubts.is_empty()) => {
            ("Doubtful dialogue could change the verdict. See Violations.".into(), CAUTION)
        }
        None if let Some(caution) = conform::cautions(context).into_iter().next() => (caution, CAUTION),
        None if context.settings.host.position_is_frozen => {
            (format!("{layout}   Running meter, since the host's position does not move"), layout_colour)
        }
        None if analysis.source != context.settings.source => {
            (format!("{layout}   Running meter, until the host plays with a position"), layout_colour)
        }
        None if analysis.source == Source::Running => (format!("{layout}   Running meter"), layout_colour),
        None => {
            let [from, to] = [analysis.curves.cells.start, analysis.curves.cells.end]
                .map(|cell| context.timecode(crate::meter::grid::cell_seconds(cell)));
            let gaps = if analysis.gaps.is_empty() {
                String::new()
            } else {
                format!("   Unmeasured gaps: {}", analysis.gaps.len())
            };
            (format!("{layout}   Timeline from {from} to {to}{gaps}"), layout_colour)
        }
    }
}

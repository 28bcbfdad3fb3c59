//! The criteria of the spec, and the places that break them.

use super::context::PanelContext;
use super::theme::{BAD, CAUTION, GOOD, QUIET};
use super::{outdated, widgets};
use crate::delivery::Verdict;
use crate::meter::grid::cell_seconds;
use egui::{Button, Grid, RichText, ScrollArea, Ui, vec2};
use std::ops::Range;

pub fn criteria(ui: &mut Ui, verdict: &Verdict, is_outdated: bool) {
    Grid::new("criteria").spacing(vec2(16.0, 2.0)).min_row_height(19.0).show(ui, |ui| {
        for criterion in &verdict.criteria {
            let failing = if criterion.is_known() { BAD } else { CAUTION };
            let colour = if criterion.passes() { GOOD } else { failing };
            ui.label(RichText::new(criterion.mark()).color(if is_outdated { QUIET } else { colour }));
            ui.label(criterion.name);
            ui.label(criterion.reading());
            widgets::quiet(ui, criterion.requirement());
            widgets::quiet(ui, format!("margin {}", criterion.margin_text()));
            ui.end_row();
        }
        for advice in verdict.advice.iter().filter(|advice| advice.fails()) {
            ui.label(RichText::new("advice").color(if is_outdated { QUIET } else { CAUTION }));
            ui.label(advice.name);
            ui.label(advice.reading());
            widgets::quiet(ui, advice.requirement());
            ui.end_row();
        }
    });
}

/// A place in the list that the user wants to see in the history.
pub struct ClickedPlace {
    pub seconds: f64,
    /// The cells to select, if the place is a passage of doubtful dialogue.
    pub passage: Option<Range<i64>>,
}

/// Lists the gaps, then the doubtful passages, then the violations.
pub fn show(ui: &mut Ui, context: &PanelContext) -> Option<ClickedPlace> {
    let analysis = &context.view.analysis;
    let Some(verdict) = &analysis.verdict else {
        widgets::quiet(ui, "Nothing has been measured yet.");
        return None;
    };
    outdated::note(ui, context);
    criteria(ui, verdict, analysis.is_outdated);
    ui.separator();
    let count = analysis.gaps.len() + verdict.doubts.len() + verdict.violations.len();
    if count == 0 {
        widgets::quiet(ui, "No gaps, and no place over a limit.");
    }
    let place = |index: usize| match analysis.gaps.get(index) {
        Some(gap) => (cell_seconds(gap.start), format!("Not measured for {:.1} s", cell_seconds(gap.end - gap.start))),
        None if let Some(doubt) = verdict.doubts.get(index - analysis.gaps.len()) => {
            (cell_seconds(doubt.cells.start), format!("Doubtful, and could change the verdict: {}", doubt.describe()))
        }
        None => {
            let violation = &verdict.violations[index - analysis.gaps.len() - verdict.doubts.len()];
            (violation.seconds, format!("{} {}", violation.criterion.name, violation.criterion.reading()))
        }
    };
    let mut clicked = None;
    ScrollArea::vertical().auto_shrink(false).show_rows(ui, ui.spacing().interact_size.y, count, |ui, rows| {
        for index in rows {
            let (seconds, what) = place(index);
            let button = Button::new(format!("{}     {what}", context.timecode(seconds))).frame_when_inactive(false);
            if ui.add(button).on_hover_text("Show this place in the history").clicked() {
                let doubt = index.checked_sub(analysis.gaps.len()).and_then(|index| verdict.doubts.get(index));
                clicked = Some(ClickedPlace { seconds, passage: doubt.map(|doubt| doubt.cells.clone()) });
            }
        }
    });
    clicked
}

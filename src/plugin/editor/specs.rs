//! Choosing a spec, and the verdict by every one.

use super::context::PanelContext;
use super::theme::{self, CAUTION, QUIET, TEXT};
use super::{outdated, widgets};
use crate::delivery::{Criterion, Outcome, Spec, SpecFile};
use crate::plugin::link::Settings;
use egui::{Atom, Button, ComboBox, Key, Label, PopupCloseBehavior, RichText, ScrollArea, TextEdit, Ui, vec2};
use std::collections::BTreeMap;

const ROW_HEIGHT: f32 = 19.0;

/// Makes `spec` the chosen one, and sets Target and Ceiling from it. `text` is its source if it is the user's own.
fn choose(context: &mut PanelContext, spec: &Spec, text: Option<&str>) {
    // The project may have the only copy of the previous spec, so that is kept unless it has a file.
    let settings = &mut context.settings;
    let has_file = context.view.folders.specs.iter().flatten().any(|(spec, _)| spec.name == settings.spec);
    settings
        .earlier_specs
        .extend(settings.spec_text.take().filter(|_| !has_file).map(|it| (settings.spec.clone(), it)));
    settings.earlier_specs.remove(&*spec.name);
    (context.settings.spec, context.settings.spec_text) = (spec.name.to_string(), text.map(String::from));
    context.set(&context.params.target, spec.limits.target.0 as f32);
    context.set(&context.params.ceiling, spec.limits.ceiling.0 as f32);
}

/// The specs to choose from: the user's, from their files or else from the project, and then the built-in ones. Only
/// the user's have a text.
fn offered(context: &PanelContext) -> Vec<(Spec, Option<String>)> {
    let files = context.view.folders.specs.iter().flatten().map(|(spec, text)| (spec.clone(), text.as_str()));
    let users = context.settings.carried_specs().chain(files);
    let users = BTreeMap::from_iter(users.map(|(spec, text)| (spec.name.clone(), (spec, Some(text.into())))));
    users.into_values().chain(Spec::built_in().map(|spec| (spec.clone(), None))).collect()
}

/// A warning if the file of the chosen spec differs from the project's copy.
fn difference(context: &PanelContext) -> Option<String> {
    let own = context.settings.chosen_spec().filter(|_| context.settings.spec_text.is_some())?;
    let (in_file, _) = context.view.folders.specs.iter().flatten().find(|(spec, _)| spec.name == own.name)?;
    (in_file.limits != own.limits).then(|| {
        format!("The file of {} differs from the project's copy. Choose it again to take the file's.", own.name)
    })
}

fn tip(spec: &Spec) -> String {
    let source = SpecFile::built_in().iter().find(|file| file.spec == *spec).map_or("Your own", |file| &file.source);
    let ceiling = if spec.limits.has_ceiling { format!(", {} dBTP", spec.limits.ceiling.0) } else { String::new() };
    format!("{}\nLUFS: {}{ceiling}\n{source}", spec.description, spec.limits.loudness_text(spec.limits.target))
        .trim()
        .into()
}

pub fn list(ui: &mut Ui, context: &mut PanelContext) {
    let (mut chosen, id) = (None, ui.scope_id().with("typed"));
    let list = ComboBox::from_id_salt("spec").width(132.0).truncate().selected_text(&*context.spec.name);
    let list = list.close_behavior(PopupCloseBehavior::CloseOnClickOutside).show_ui(ui, |ui| {
        let mut typed: String = ui.data(|data| data.get_temp(id)).unwrap_or_default();
        let field = ui
            .add(TextEdit::singleline(&mut typed).hint_text("Find"))
            .on_hover_text("Type part of a name, and Enter takes the first");
        if !field.lost_focus() && ui.memory(|memory| memory.focused()) != Some(field.id) {
            field.request_focus();
        }
        let (wanted, mut is_entered) =
            (typed.trim().to_lowercase(), field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter)));
        for (spec, text) in offered(context).into_iter().filter(|(spec, _)| spec.name.to_lowercase().contains(&wanted))
        {
            let entry = ui
                .selectable_label(spec.name == context.spec.name, &*spec.name)
                .on_hover_ui(|ui| drop(ui.label(tip(&spec))));
            if entry.clicked() || std::mem::take(&mut is_entered) {
                (chosen, typed) = (Some((spec, text)), String::new());
                ui.close();
            }
        }
        ui.data_mut(|data| data.insert_temp(id, typed));
    });
    let tip = "The delivery spec. It sets Target and Ceiling. Confirm its figures against your contract.";
    if widgets::is_reset(&list.response.accessible_name("Spec").on_hover_text(tip)) {
        chosen = Settings::default().chosen_spec().map(|spec| (spec, None));
    }
    chosen.into_iter().for_each(|(spec, text)| choose(context, &spec, text.as_deref()));
}

pub fn show(ui: &mut Ui, context: &mut PanelContext) {
    let (view, needed) = (context.view, context.settings.extras(context.params).dialogue);
    ui.horizontal(|ui| {
        widgets::needed_switch(
            ui,
            "Dialogue",
            "The specs that go by dialogue need this on while the programme plays",
            &mut context.settings.dialogue,
            needed,
        );
        let folder = format!("Your own specs go into {}", view.folders.of_specs.display());
        ui.add(Label::new(RichText::new(folder).color(QUIET)).truncate());
    });
    view.folders
        .specs
        .iter()
        .filter_map(|file| file.clone().err())
        .take(2)
        .chain(difference(context))
        .for_each(|error| drop(ui.add(Label::new(RichText::new(error).color(CAUTION)).truncate())));
    let verdicts = &view.analysis.verdicts;
    if verdicts.is_empty() {
        widgets::quiet(ui, "Nothing has been measured yet.");
        return;
    }
    outdated::note(ui, context);
    let cell = |ui: &mut Ui, width: f32, text: RichText| {
        ui.allocate_ui(vec2(width, ROW_HEIGHT), |ui| (ui.set_min_width(width), ui.add(Label::new(text).truncate())));
    };
    ui.spacing_mut().interact_size.y = ROW_HEIGHT;
    ui.spacing_mut().item_spacing.y = 1.0;
    ui.spacing_mut().button_padding = vec2(0.0, 0.0);
    let widths @ [name_width, verdict_width, playback_width] = [150.0, 92.0, 64.0];
    ui.horizontal(|ui| {
        widths
            .into_iter()
            .zip(["Spec", "Verdict", "Playback"])
            .for_each(|(width, head)| cell(ui, width, RichText::new(head).color(QUIET)));
        widgets::quiet(ui, "Reason");
    });
    ScrollArea::vertical().auto_shrink(false).show_rows(ui, ROW_HEIGHT, verdicts.len(), |ui, rows| {
        for (spec, verdict) in &verdicts[rows] {
            ui.horizontal(|ui| {
                let name = Button::new((&*spec.name, Atom::grow()))
                    .frame_when_inactive(*spec == context.spec)
                    .truncate()
                    .min_size(vec2(name_width, 0.0));
                let name = ui.allocate_ui(vec2(name_width, ROW_HEIGHT), |ui| ui.add(name)).inner;
                if name.on_hover_ui(|ui| drop(ui.label(format!("{}\nClick to mix to it.", tip(spec))))).clicked() {
                    let is_own = Spec::built_in().all(|it| it != spec);
                    let found = offered(context)
                        .into_iter()
                        .find(|(other, text)| other.name == spec.name && text.is_some() == is_own);
                    found.into_iter().for_each(|(spec, text)| choose(context, &spec, text.as_deref()));
                }
                cell(
                    ui,
                    verdict_width,
                    RichText::new(verdict.outcome.name().to_uppercase())
                        .color(context.verdict_colour(theme::outcome_colour(verdict.outcome))),
                );
                cell(
                    ui,
                    playback_width,
                    RichText::new(verdict.playback_gain.map(|gain| format!("{gain:+}")).unwrap_or_default())
                        .color(TEXT),
                );
                let gaps = (!view.analysis.gaps.is_empty()).then(|| "the timeline has gaps".into());
                let reasons = Vec::from_iter(verdict.criteria.iter().filter_map(Criterion::fault).chain(gaps));
                let is_unexplained = reasons.is_empty() && verdict.outcome == Outcome::Incomplete;
                let reasons = if is_unexplained { vec!["dialogue not measured throughout".into()] } else { reasons };
                let advice = verdict.unmet_advice().into_iter().map(|advice| format!("advice: {advice}"));
                let reasons = Vec::from_iter(reasons.into_iter().chain(advice));
                ui.add(Label::new(RichText::new(reasons.join("; ")).color(QUIET)).truncate());
            });
        }
    });
}

//! Dialogue loudness, HELM and the surround checks. Each costs nothing while it is off.

use super::context::PanelContext;
use super::theme::CAUTION;
use super::widgets;
use crate::delivery::report::{dialogue_map_rows, dialogue_rows, helm_rows, overload_rows, pill_row, surround_rows};
use crate::meter::speech::DETECTOR_NOTE;
use crate::meter::surround::Downmix;
use crate::units::{Db, one_decimal};
use egui::{RichText, Ui};

/// The downmix gains of Tech 3343 section 7.3. The last stands for minus infinity, which JSON cannot hold.
const DOWNMIX_GAINS_DB: [f64; 8] = [3.0, 1.5, 0.0, -1.5, -3.0, -4.5, -6.0, -1000.0];

/// A downmix gain under this level is shown as off.
const OFF_BELOW_DB: f64 = -99.0;

const SIDE_CHAIN_TIP: &str = "Count dialogue where the stem on the side-chain input sounds, instead of detecting it. The loudness is still that of the mix.";

pub fn show(ui: &mut Ui, context: &mut PanelContext) {
    let (analysis, needed) = (&context.view.analysis, context.settings.extras(context.params));
    widgets::scrolling(ui, |ui| {
        widgets::needed_switch(ui, "Dialogue", DETECTOR_NOTE, &mut context.settings.dialogue, needed.dialogue);
        context.switch(ui, &context.params.side_chain, SIDE_CHAIN_TIP);
        if let Some((dialogue, map)) = analysis.dialogue.zip(analysis.dialogue_map.as_ref()).filter(|_| needed.dialogue)
        {
            let rows =
                dialogue_rows(&dialogue).into_iter().chain(dialogue_map_rows(map, |seconds| context.timecode(seconds)));
            widgets::table(ui, "dialogue", rows);
            ui.label(RichText::new(map.note()).small().color(super::theme::QUIET));
            if !dialogue.is_complete {
                ui.colored_label(CAUTION, "Part of the programme was played while the detector was off.");
            }
            map.stem_warning.iter().for_each(|warning| drop(ui.colored_label(CAUTION, format!("Warning: {warning}."))));
        }
        marks(ui, context);
        ui.separator();
        widgets::table(ui, "pill", analysis.pill.map(|pill| pill_row(pill, |seconds| context.timecode(seconds))));
        widgets::needed_switch(
            ui,
            "HELM",
            "A reconstruction of the loudness model of AES paper 8612. It changes no verdict.",
            &mut context.settings.helm,
            needed.helm,
        );
        if let Some(helm) = analysis.helm.filter(|_| needed.helm) {
            widgets::table(ui, "helm", helm_rows(&helm, |seconds| context.timecode(seconds)));
            widgets::quiet(ui, format!("PILL at the end: {} LU", one_decimal(helm.latest_pill.map(|pill| pill.0))));
        }
        ui.separator();
        let tip = "Downmixes, the LFE and each channel's share, since this was switched on or the meter was reset";
        widgets::switch(ui, "Surround checks", tip, &mut context.settings.surround, false);
        if context.settings.surround {
            ui.columns(2, |columns| {
                downmix_gain(&mut columns[0], context, DownmixChannels::Centre);
                downmix_gain(&mut columns[1], context, DownmixChannels::Surrounds);
            });
        }
        if let Some(surround) = &context.view.surround {
            surround
                .warnings()
                .iter()
                .for_each(|warning| drop(ui.colored_label(CAUTION, format!("Warning: {warning}."))));
            widgets::table(
                ui,
                "overloads",
                overload_rows(&context.view.overloads, |seconds| context.timecode(seconds)),
            );
            widgets::table(ui, "surround", surround_rows(surround));
        }
    });
}

/// The channels that a downmix gain applies to.
#[derive(Clone, Copy)]
pub enum DownmixChannels {
    Centre,
    Surrounds,
}

/// A list for choosing the gain of `channels` in the downmix.
pub fn downmix_gain(ui: &mut Ui, context: &mut PanelContext, channels: DownmixChannels) {
    let (settings, usual) = (&mut context.settings, Downmix::default());
    let (name, gain, usual) = match channels {
        DownmixChannels::Centre => ("Centre", &mut settings.downmix_centre, usual.centre),
        DownmixChannels::Surrounds => ("Surrounds", &mut settings.downmix_surround, usual.surround),
    };
    let options =
        DOWNMIX_GAINS_DB.map(|db| (Db(db), if db < OFF_BELOW_DB { "off".into() } else { format!("{db:+} dB") }));
    widgets::list(ui, name, "The gain in the downmix", gain, usual, options);
}

/// Lists the dialogue marks, each with a button that removes it.
fn marks(ui: &mut Ui, context: &mut PanelContext) {
    let timebase = context.settings.timebase();
    context.settings.marks.retain(|mark| {
        let line = |ui: &mut Ui| {
            let remove = ui.button("Remove").on_hover_text("Take this mark away");
            ui.label(mark.describe(|seconds| timebase.label(seconds)));
            !remove.clicked()
        };
        ui.horizontal(line).inner
    });
}

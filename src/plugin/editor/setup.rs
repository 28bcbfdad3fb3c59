//! The choices that are made once for a project.

use super::desk::Desk;
use super::widgets;
use crate::delivery::timecode::FrameRate;
use crate::meter::Basis;
use crate::meter::gating::Gate;
use egui::Ui;

pub fn show(ui: &mut Ui, desk: &mut Desk) {
    ui.spacing_mut().item_spacing.x = 28.0;
    ui.columns(2, |columns| {
        let [left, right] = columns else { return };
        widgets::heading(left, "Reading");
        let bases = [(Basis::Programme, "Integrated"), (Basis::Dialogue, "Dialogue"), (Basis::Helm, "HELM")];
        let tip = "The loudness that is shown large, and that Match goes by. It changes no verdict.";
        widgets::list(left, "Basis", tip, &mut desk.settings.basis, bases.map(|(basis, name)| (basis, name.into())));
        let gates = [(Gate::Current, "-10 LU"), (Gate::R128Of2010, "-8 LU (2010)"), (Gate::Ungated, "None")];
        let tip = "An older gate, for checking archives. It changes no verdict.";
        widgets::list(left, "Gate", tip, &mut desk.settings.gate, gates.map(|(gate, name)| (gate, name.into())));
        left.add_space(8.0);
        widgets::heading(left, "Timecode");
        let rates = FrameRate::ALL.map(|rate| (rate, rate.name().into()));
        widgets::list(
            left,
            "Frame rate",
            "How positions are labelled. df is drop-frame.",
            &mut desk.settings.frame_rate,
            rates,
        );
        let hours = (0..24).map(|hour| (hour, format!("{hour:02}:00:00")));
        widgets::list(
            left,
            "Start",
            "For hosts that count from zero whatever the project's start is",
            &mut desk.settings.start_hour,
            hours,
        );

        widgets::heading(right, "Speakers");
        desk.options(
            right,
            &desk.params.channel_order,
            "Film and WAV override the speakers that the host names. Check them against the list below.",
        );
        desk.switch(right, &desk.params.force_order, "Let SMPTE override the host's speakers too");
        right.add_enabled_ui(desk.view.layout.is_some_and(|layout| layout.channels() == 1), |ui| {
            desk.switch(
                ui,
                &desk.params.dual_mono,
                "Count a mono bus as played by two speakers, which reads 3 LU higher",
            );
        });
        widgets::quiet(right, desk.view.layout.map(|layout| layout.to_string()).unwrap_or_default());
        right.add_space(8.0);
        widgets::quiet(right, concat!("Evenkeel ", env!("CARGO_PKG_VERSION")));
    });
}

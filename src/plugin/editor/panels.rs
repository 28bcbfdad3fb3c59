//! Lays the panels out.

use super::context::PanelContext;
use super::theme::{self, GAP, PADDING};
use super::widgets::{self, take_left, take_top};
use super::{analyses, bars, bounce, channels, conform, gain_panel, header, histogram, history};
use super::{monitor, multiband, readouts, reference, setup, sizes, specs, spectrum, status, violations};
use crate::plugin::link::{Link, Settings, Tab};
use egui::{Rect, Ui, pos2, vec2};
use std::sync::Arc;

const HEADER_HEIGHT: f32 = 30.0;
const STATUS_HEIGHT: f32 = 22.0;
const BARS_WIDTH: f32 = 156.0;
const GAIN_WIDTH: f32 = 228.0;

/// Each tab with its name and its tooltip, in the order in which they are shown.
const TABS: [(Tab, &str, &str); 13] = [
    (Tab::History, "History", "Loudness and gain over time"),
    (Tab::Violations, "Violations", "Each criterion of the spec, and each place that breaks one"),
    (Tab::Correction, "Correction", "What Conform would do, or does: its curve, and the readings that it predicts"),
    (Tab::Specs, "Specs", "The verdict and the playback gain by every spec"),
    (Tab::Channels, "Channels", "True peak by channel, VU and PPM, correlation and the vectorscope"),
    (Tab::Analyses, "Analyses", "Dialogue loudness, HELM, and the surround checks"),
    (Tab::Bounce, "Bounce", "The verdict on the last bounce"),
    (Tab::Setup, "Setup", "Speakers, timecode and gating"),
    (Tab::Monitor, "Monitor", "Hear the mix as the home would; line-up tone, pink noise and the ident"),
    (Tab::Histogram, "Histogram", "How short-term loudness is spread, with the gates and the LRA percentiles"),
    (Tab::Spectrum, "Spectrum", "Which frequencies make the loudness"),
    (Tab::Multiband, "Multiband", "The multiband compressor, and the gain of each band"),
    (Tab::Reference, "Reference", "Another file's readings beside the mix's"),
];

/// The editor, apart from any window.
pub struct Editor {
    link: Arc<Link>,
    history: history::HistoryPanel,
    reference: reference::ReferencePanel,
}

impl Editor {
    pub fn new(link: Arc<Link>) -> Editor {
        Editor { link, history: Default::default(), reference: Default::default() }
    }

    pub fn show(&mut self, ui: &mut Ui) {
        let (link, window) = (self.link.clone(), ui.max_rect());
        let (view, before) = (link.view(), link.settings());
        let spec = before.spec(&link.params);
        let mut context =
            PanelContext { view: &view, link: &link, params: &link.params, settings: before.clone(), spec };
        ui.painter().rect_filled(window.expand(PADDING), 0.0, theme::BACKGROUND);
        let mut rest = window.shrink(GAP);
        let compact = before.compact || !sizes::fits_full_view(window.size());
        widgets::within(ui, "header", take_top(&mut rest, HEADER_HEIGHT), |ui| {
            header::show(ui, &mut context, compact, window)
        });
        if compact {
            readouts::show(ui, &context, rest);
        } else {
            self.show_full(ui, &mut context, rest);
        }
        if context.settings != before {
            // The tab and the window's size are saved too, but are no reason for the host to ask about saving.
            let with_same_view =
                Settings { tab: before.tab, compact: before.compact, sizes: before.sizes, ..context.settings.clone() };
            if with_same_view != before {
                link.mark_dirty();
            }
            // The worker may have loaded a reference meanwhile.
            let is_reference_unchanged = context.settings.reference == before.reference;
            link.change_settings(|settings| {
                let reference =
                    if is_reference_unchanged { settings.reference.take() } else { context.settings.reference.take() };
                *settings = Settings { reference, ..context.settings };
            });
        }
    }

    fn show_full(&mut self, ui: &mut Ui, context: &mut PanelContext, mut rest: Rect) {
        let status =
            Rect::from_min_max(pos2(rest.left(), rest.bottom() - STATUS_HEIGHT), rest.max - vec2(PADDING, 0.0));
        rest.max.y = status.top() - GAP / 2.0;
        widgets::within(ui, "status", status, |ui| status::show(ui, context));
        widgets::card(ui, "bars", take_left(&mut rest, BARS_WIDTH), |ui| bars::show(ui, context));
        let width = rest.width() - GAIN_WIDTH - GAP;
        let mut middle = take_left(&mut rest, width);
        widgets::card(ui, "gain", rest, |ui| gain_panel::show(ui, context));
        let height = (middle.height() * 0.36).min(middle.width() * 0.36);
        readouts::show(ui, context, take_top(&mut middle, height));
        widgets::card(ui, "tabs", middle, |ui| {
            widgets::tabs(ui, &mut context.settings.tab, &TABS);
            ui.push_id(context.settings.tab as u8, |ui| match context.settings.tab {
                Tab::History => self.history.show(ui, context),
                Tab::Histogram => histogram::show(ui, context),
                Tab::Spectrum => spectrum::show(ui, context),
                Tab::Violations => {
                    if let Some(violations::ClickedPlace { seconds, passage }) = violations::show(ui, context) {
                        self.history.go_to(context, seconds, passage);
                        context.settings.tab = Tab::History;
                    }
                }
                Tab::Correction => conform::show(ui, context),
                Tab::Specs => specs::show(ui, context),
                Tab::Reference => self.reference.show(ui, context),
                Tab::Channels => channels::show(ui, context),
                Tab::Analyses => analyses::show(ui, context),
                Tab::Bounce => bounce::show(ui, context),
                Tab::Multiband => multiband::show(ui, context),
                Tab::Monitor => monitor::show(ui, context),
                Tab::Setup => setup::show(ui, context),
            });
        });
    }
}

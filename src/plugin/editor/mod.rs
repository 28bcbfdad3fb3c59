//! The editor. It draws a [`View`], and changes nothing but parameters and settings, or sends commands.

mod analyses;
mod bars;
mod bounce;
mod channels;
mod classic;
mod gain_panel;
mod header;
mod histogram;
mod history;
mod history_plot;
mod readouts;
mod setup;
mod spectrum;
mod status;
mod theme;
mod violations;
mod widgets;
mod window;

pub use theme::install_theme;
pub use window::HostedEditor;

use crate::delivery::Spec;
use crate::plugin::link::{Link, Parameters, Settings, Tab, View};
use crate::units::Lufs;
use egui::{Rect, Ui, Vec2, pos2, vec2};
use nice_plug::prelude::ParamSetter;
use std::sync::Arc;
use theme::{GAP, PADDING};

/// The smallest window for the full view. A smaller one shows the compact view.
const SMALLEST_FULL: Vec2 = vec2(1000.0, 620.0);
const SMALLEST_COMPACT: Vec2 = vec2(560.0, 200.0);

const HEADER_HEIGHT: f32 = 30.0;
const STATUS_HEIGHT: f32 = 22.0;
const BARS_WIDTH: f32 = 156.0;
const GAIN_WIDTH: f32 = 228.0;

const TABS: [(Tab, &str, &str); 8] = [
    (Tab::History, "History", "Loudness and gain over time"),
    (Tab::Histogram, "Histogram", "How short-term loudness is spread, with the gates and the LRA percentiles"),
    (Tab::Spectrum, "Spectrum", "Which frequencies make the loudness"),
    (Tab::Violations, "Violations", "Each criterion of the spec, and each place that breaks one"),
    (Tab::Channels, "Channels", "Peaks by channel, VU meters and PPMs"),
    (Tab::Analyses, "Analyses", "Dialogue loudness, HELM, and the surround checks"),
    (Tab::Bounce, "Bounce", "The verdict on the last offline render"),
    (Tab::Setup, "Setup", "Channel order, timecode and gating"),
];

/// What every panel draws from and acts on.
struct Desk<'a> {
    view: &'a View,
    link: &'a Link,
    params: &'a Parameters,
    setter: &'a ParamSetter<'a>,
    settings: Settings,
    spec: Spec,
}

impl Desk<'_> {
    /// A loudness on the chosen scale.
    fn scaled(&self, loudness: Lufs) -> f64 {
        if self.settings.relative { (loudness - self.spec.limits.target).0 } else { loudness.0 }
    }

    fn tick_label(&self, loudness: Lufs) -> String {
        let value = (self.scaled(loudness) * 10.0).round() / 10.0 + 0.0;
        if value > 0.0 { format!("+{value}") } else { value.to_string() }
    }

    fn unit(&self) -> &'static str {
        if self.settings.relative { "LU" } else { "LUFS" }
    }

    /// The ends of the EBU +9 or +18 scale (Tech 3341 section 2.7), in LU from the target.
    fn scale(&self) -> (f64, f64) {
        if self.settings.wide_scale { (-36.0, 18.0) } else { (-18.0, 9.0) }
    }

    /// The label of a position in seconds within the measurement that is shown.
    fn timecode(&self, seconds: f64) -> String {
        match self.view.analysis.source {
            crate::plugin::link::Source::Timeline => self.settings.timebase().label(seconds),
            crate::plugin::link::Source::Running => self.settings.frame_rate.label(seconds),
        }
    }
}

/// The editor, apart from any window.
pub struct Editor {
    link: Arc<Link>,
    history: history::HistoryPanel,
}

impl Editor {
    pub fn new(link: Arc<Link>) -> Editor {
        Editor { link, history: history::HistoryPanel::default() }
    }

    pub fn show(&mut self, ui: &mut Ui, setter: &ParamSetter) {
        let (link, window) = (self.link.clone(), ui.max_rect());
        let (view, before) = (link.view(), link.settings());
        let spec = before.spec(&link.params);
        let mut desk = Desk { view: &view, link: &link, params: &link.params, setter, settings: before.clone(), spec };
        ui.painter().rect_filled(window.expand(PADDING), 0.0, theme::BACKGROUND);
        let mut rest = window.shrink(GAP);
        let compact =
            before.compact || window.width() < SMALLEST_FULL.x - 1.0 || window.height() < SMALLEST_FULL.y - 1.0;
        widgets::within(ui, "header", take_top(&mut rest, HEADER_HEIGHT), |ui| header::show(ui, &mut desk, compact));
        if compact {
            readouts::show(ui, &desk, rest);
        } else {
            self.show_full(ui, &mut desk, rest);
        }
        if desk.settings != before {
            link.set_settings(desk.settings);
        }
    }

    fn show_full(&mut self, ui: &mut Ui, desk: &mut Desk, mut rest: Rect) {
        let status =
            Rect::from_min_max(pos2(rest.left(), rest.bottom() - STATUS_HEIGHT), rest.max - vec2(PADDING, 0.0));
        rest.max.y = status.top() - GAP / 2.0;
        widgets::within(ui, "status", status, |ui| status::show(ui, desk));
        widgets::card(ui, "bars", take_left(&mut rest, BARS_WIDTH), |ui| bars::show(ui, desk));
        let width = rest.width() - GAIN_WIDTH - GAP;
        let mut middle = take_left(&mut rest, width);
        widgets::card(ui, "gain", rest, |ui| gain_panel::show(ui, desk));
        let height = (middle.height() * 0.36).min(middle.width() * 0.36);
        readouts::show(ui, desk, take_top(&mut middle, height));
        widgets::card(ui, "tabs", middle, |ui| {
            widgets::tabs(ui, &mut desk.settings.tab, &TABS);
            ui.push_id(desk.settings.tab as u8, |ui| match desk.settings.tab {
                Tab::History => self.history.show(ui, desk),
                Tab::Histogram => histogram::show(ui, desk),
                Tab::Spectrum => spectrum::show(ui, desk),
                Tab::Violations => {
                    if let Some(seconds) = violations::show(ui, desk) {
                        self.history.centre_on(seconds);
                        desk.settings.tab = Tab::History;
                    }
                }
                Tab::Channels => channels::show(ui, desk),
                Tab::Analyses => analyses::show(ui, desk),
                Tab::Bounce => bounce::show(ui, desk),
                Tab::Setup => setup::show(ui, desk),
            });
        });
    }
}

fn take_top(rest: &mut Rect, height: f32) -> Rect {
    let taken = rest.with_max_y(rest.top() + height);
    rest.min.y = taken.bottom() + GAP;
    taken
}

fn take_left(rest: &mut Rect, width: f32) -> Rect {
    let taken = rest.with_max_x(rest.left() + width);
    rest.min.x = taken.right() + GAP;
    taken
}

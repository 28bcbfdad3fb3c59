//! Colours, spacing and type. No state is shown by colour alone.

use crate::delivery::Outcome;
use egui::{Color32, Context, FontId, Stroke, TextStyle, Theme, Visuals, vec2};

pub const BACKGROUND: Color32 = Color32::from_rgb(13, 16, 21);
pub const CARD: Color32 = Color32::from_rgb(23, 28, 36);
pub const CONTROL: Color32 = Color32::from_rgb(38, 46, 58);
pub const LINE: Color32 = Color32::from_rgb(44, 53, 66);
pub const TEXT: Color32 = Color32::from_rgb(238, 242, 247);
pub const QUIET: Color32 = Color32::from_rgb(156, 168, 184);
pub const ACCENT: Color32 = Color32::from_rgb(84, 190, 240);
pub const GOOD: Color32 = Color32::from_rgb(88, 214, 152);
pub const CAUTION: Color32 = Color32::from_rgb(247, 190, 80);
pub const BAD: Color32 = Color32::from_rgb(255, 112, 102);
pub const SPEECH: Color32 = Color32::from_rgb(186, 156, 250);

/// The space between two cards, in points.
pub const GAP: f32 = 8.0;
/// The space between a card's edge and its content, in points.
pub const PADDING: f32 = 12.0;
/// The radius of a card's corners, in points.
pub const ROUNDING: f32 = 6.0;

/// The font size of labels on plots and of notes, in points.
pub const SMALL: f32 = 12.0;
/// The font size of ordinary text and of buttons, in points.
pub const BODY: f32 = 13.5;

pub fn outcome_colour(outcome: Outcome) -> Color32 {
    match outcome {
        Outcome::Pass => GOOD,
        Outcome::Fail => BAD,
        Outcome::Incomplete => CAUTION,
    }
}

pub fn install_theme(context: &Context) {
    context.set_theme(Theme::Dark);
    context.all_styles_mut(|style| {
        let sizes =
            [(TextStyle::Body, BODY), (TextStyle::Button, BODY), (TextStyle::Small, SMALL), (TextStyle::Heading, 18.0)];
        style.text_styles.extend(sizes.map(|(kind, size)| (kind, FontId::proportional(size))));
        style.spacing.item_spacing = vec2(6.0, 6.0);
        style.spacing.button_padding = vec2(9.0, 4.0);
        style.spacing.interact_size = vec2(36.0, 24.0);
        style.spacing.combo_height = 520.0;
        style.interaction.selectable_labels = false;
        let visuals = &mut style.visuals;
        *visuals = Visuals::dark();
        (visuals.panel_fill, visuals.window_fill, visuals.extreme_bg_color) = (BACKGROUND, CARD, BACKGROUND);
        visuals.faint_bg_color = Color32::from_rgb(28, 34, 44);
        visuals.window_stroke = Stroke::new(1.0, LINE);
        visuals.selection.bg_fill = Color32::from_rgb(26, 92, 128);
        visuals.selection.stroke = Stroke::new(1.0, TEXT);
        let widgets = &mut visuals.widgets;
        widgets.noninteractive.bg_stroke.color = LINE;
        let lit = Color32::from_rgb(54, 65, 81);
        for (widget, fill) in [
            (&mut widgets.noninteractive, CARD),
            (&mut widgets.inactive, CONTROL),
            (&mut widgets.hovered, lit),
            (&mut widgets.active, lit),
            (&mut widgets.open, lit),
        ] {
            (widget.bg_fill, widget.weak_bg_fill, widget.fg_stroke.color) = (fill, fill, TEXT);
            widget.corner_radius = 4.into();
        }
    });
}

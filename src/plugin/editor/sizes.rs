//! The window's size in points, which is remembered for the full and for the compact view.

use crate::plugin::link::{Link, Settings};
use egui::{CursorIcon, Rect, Sense, Ui, Vec2, ViewportCommand, vec2};

/// The smallest window for the full view. A smaller one shows the compact view.
const SMALLEST_FULL: Vec2 = vec2(1000.0, 620.0);

/// The smallest window of all.
pub const SMALLEST_COMPACT: Vec2 = vec2(560.0, 200.0);

/// The largest window, which bounds a size from a host or from a damaged state.
pub const LARGEST: Vec2 = Vec2::splat(8192.0);

/// Whether a window has room for the full view, allowing for its rounding to whole pixels.
pub fn fits_full_view(size: Vec2) -> bool {
    size.x >= SMALLEST_FULL.x - 1.0 && size.y >= SMALLEST_FULL.y - 1.0
}

/// The size that the chosen view was last given.
pub fn remembered(settings: &Settings) -> Vec2 {
    let of = |settings: &Settings, compact| Vec2::from(settings.sizes[usize::from(compact)]);
    let size = of(settings, settings.compact).max(SMALLEST_COMPACT).min(LARGEST);
    // A host that would not shrink its window has left the compact view at the full one's size.
    if settings.compact && fits_full_view(size) { of(&Settings::default(), true) } else { size }
}

pub fn remember(link: &Link, size: Vec2) {
    link.change_settings(|settings| settings.sizes[usize::from(settings.compact)] = size.round().into());
}

/// Switches between the full and the compact view, and asks for the size that goes with it.
pub fn switch_view(ui: &Ui, settings: &mut Settings, compact: bool) {
    settings.compact = compact;
    let smallest = if compact { SMALLEST_COMPACT } else { SMALLEST_FULL };
    ui.send_viewport_cmd(ViewportCommand::InnerSize(remembered(settings).max(smallest)));
}

/// A grip in the bottom right corner, for hosts whose frame cannot be dragged.
pub fn corner(ui: &Ui) {
    const GRIP: f32 = 12.0;
    let window = ui.ctx().viewport_rect();
    let grip = Rect::from_min_max(window.max - Vec2::splat(GRIP), window.max);
    let response = ui.interact(grip, egui::Id::unique("corner"), Sense::drag()).on_hover_cursor(CursorIcon::ResizeNwSe);
    if let Some(pointer) = response.interact_pointer_pos().filter(|_| response.dragged()) {
        let size = pointer.to_vec2() + Vec2::splat(GRIP / 2.0);
        ui.send_viewport_cmd(ViewportCommand::InnerSize(size.max(SMALLEST_COMPACT)));
    }
    let (tip, stroke) = (window.max - Vec2::splat(2.0), ui.style().interact(&response).fg_stroke);
    for length in [2.0, 6.0, 10.0] {
        ui.painter().line_segment([tip - vec2(length, 0.0), tip - vec2(0.0, length)], stroke);
    }
}

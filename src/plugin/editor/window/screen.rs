//! Runs the panels: events in, shapes out. It knows no window, and outlives a panic in them.

use crate::plugin::editor::sizes;
use crate::plugin::editor::theme::{CAUTION, install_theme};
use crate::plugin::link::{Link, Tab};
use egui::epaint::ClippedShape;
use egui::{ClippedPrimitive, Context, CursorIcon, Event, FullOutput, OutputCommand, RawInput, Rect, TexturesDelta};
use egui::{Ui, Vec2, ViewportCommand, ViewportId};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Instant;

const FAILURE: &str = "The editor has failed. Audio and measurement go on. Close this window, and open it again.";

type Panels = Box<dyn FnMut(&mut Ui)>;

/// The area to fill.
#[derive(Clone, Copy)]
pub struct Area {
    pub pixels: [u32; 2],
    pub pixels_per_point: f32,
    pub max_texture_side: usize,
}

impl Area {
    pub fn points(self) -> Vec2 {
        Vec2::from(self.pixels.map(|pixels| pixels as f32)) / self.pixels_per_point
    }
}

/// What the panels ask of the window.
#[derive(Default)]
pub struct WindowRequests {
    /// A new size for the window, in points.
    pub size: Option<Vec2>,
    pub cursor: CursorIcon,
    pub copied_text: Option<String>,
}

pub struct Screen {
    link: Arc<Link>,
    panels: Panels,
    context: Context,
    start: Instant,
    pub events: Vec<Event>,
    shapes: Vec<ClippedShape>,
    /// The changes that the canvas has yet to take.
    pub textures: TexturesDelta,
}

fn new_context() -> Context {
    let context = Context::default();
    install_theme(&context);
    context.options_mut(|options| options.zoom_with_keyboard = false);
    context
}

impl Screen {
    pub fn new(link: Arc<Link>, panels: Panels) -> Screen {
        let (events, shapes, textures) = Default::default();
        Screen { link, panels, context: new_context(), start: Instant::now(), events, shapes, textures }
    }

    pub fn is_typing(&self) -> bool {
        self.context.text_edit_focused()
    }

    /// Takes the events, and lays the panels out once.
    pub fn update(&mut self, area: Area) -> WindowRequests {
        let output = catch_unwind(AssertUnwindSafe(|| self.run(area))).unwrap_or_else(|_| {
            self.give_up();
            self.run(area)
        });
        self.shapes = output.shapes;
        self.textures.append(output.textures_delta);
        let mut requests = WindowRequests { cursor: output.platform_output.cursor_icon, ..WindowRequests::default() };
        for command in output.viewport_output.values().flat_map(|viewport| &viewport.commands) {
            if let ViewportCommand::InnerSize(size) = command {
                requests.size = Some(*size);
            }
        }
        for command in output.platform_output.commands {
            if let OutputCommand::CopyText(text) = command {
                requests.copied_text = Some(text);
            }
        }
        requests
    }

    /// What the last update has drawn.
    pub fn take_primitives(&mut self) -> Vec<ClippedPrimitive> {
        self.context.tessellate(std::mem::take(&mut self.shapes), self.context.pixels_per_point())
    }

    fn run(&mut self, area: Area) -> FullOutput {
        let mut input = RawInput {
            screen_rect: Some(Rect::from_min_size(Default::default(), area.points())),
            max_texture_side: Some(area.max_texture_side),
            time: Some(self.start.elapsed().as_secs_f64()),
            events: std::mem::take(&mut self.events),
            ..RawInput::default()
        };
        input.viewports.entry(ViewportId::ROOT).or_default().native_pixels_per_point = Some(area.pixels_per_point);
        self.context.run_ui(input, |ui| {
            (self.panels)(ui);
            sizes::corner(ui);
        })
    }

    /// Replaces panels that have panicked with a message, and ends any gesture and the generator, which only they could
    /// end.
    fn give_up(&mut self) {
        self.link.edits.let_go();
        self.link.monitoring.set_signal(None);
        // The next opening must not come back to the tab that has failed.
        self.link.change_settings(|settings| settings.tab = Tab::default());
        self.context = new_context();
        self.textures.clear();
        self.panels = Box::new(|ui| drop(ui.centered_and_justified(|ui| ui.colored_label(CAUTION, FAILURE))));
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        // egui insists on being told that these are not wanted.
        self.textures.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plugin::link::Edit;

    #[test]
    fn a_panic_in_the_panels_leaves_a_message_and_no_gesture_held() {
        let link = Arc::new(Link::default());
        link.change_settings(|settings| settings.tab = Tab::Spectrum);
        link.edits.post(0, Edit::Begin);
        let mut screen = Screen::new(link.clone(), Box::new(|_| panic!("a fault in a panel")));
        screen.update(Area { pixels: [800, 400], pixels_per_point: 1.0, max_texture_side: 2048 });
        let says_so = |it: &ClippedShape| matches!(&it.shape, egui::Shape::Text(text) if text.galley.text() == FAILURE);
        assert!(screen.shapes.iter().any(says_so));
        assert!(!link.edits.is_held(0) && link.settings().tab == Tab::History);
    }
}

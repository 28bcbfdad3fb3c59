//! Puts the editor in a host's window.

use super::{Editor, SMALLEST_COMPACT, SMALLEST_FULL, install_theme};
use crate::plugin::link::{Link, Settings};
use egui::{Ui, Vec2, ViewportCommand};
use nice_plug::context::gui::GuiContext;
use nice_plug::editor::dpi::{LogicalSize, NativeSize};
use nice_plug::editor::{self, HostMethods, ParentWindowHandle, ResizeHint, SpawnedEditor};
use nice_plug_egui::baseview::{HandlerError, WindowSize};
use nice_plug_egui::resizable_window::ResizableWindow;
use nice_plug_egui::{
    EguiEditor, EguiEditorHandle, EguiEditorState, EguiNiceSettings, Frame, KeyCapture, NiceEguiApp, RepaintNotifier,
};
use std::cell::{Ref, RefCell};
use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

const FRAME_TIME: Duration = Duration::from_millis(33);
const LARGEST: Vec2 = Vec2::splat(8192.0);
const RESIZE_HINT: ResizeHint =
    ResizeHint::resizable().with_min_logical_size(LogicalSize::new(SMALLEST_COMPACT.x, SMALLEST_COMPACT.y));

/// The size that the chosen view was last given.
pub(super) fn remembered_size(settings: &Settings) -> Vec2 {
    Vec2::from(settings.sizes[usize::from(settings.compact)]).max(SMALLEST_COMPACT).min(LARGEST)
}

/// Switches between the full and the compact view, and asks the host for the size that goes with it.
pub(super) fn switch_view(ui: &Ui, settings: &mut Settings, compact: bool) {
    settings.compact = compact;
    let smallest = if compact { SMALLEST_COMPACT } else { SMALLEST_FULL };
    ui.send_viewport_cmd(ViewportCommand::InnerSize(remembered_size(settings).max(smallest)));
}

struct App {
    editor: Editor,
}

/// Lives in the window's egui context, and so is dropped with the window. The adapter has no call for that.
struct OpenWindow {
    link: Arc<Link>,
    host: GuiContext,
}

impl Drop for OpenWindow {
    fn drop(&mut self) {
        self.link.set_editor_open(false);
    }
}

impl NiceEguiApp for App {
    fn build(&mut self, context: egui::Context, host: GuiContext, _: &mut Frame) -> Result<(), HandlerError> {
        install_theme(&context);

        self.editor.link.set_editor_open(true);
        let window = Arc::new(OpenWindow { link: self.editor.link.clone(), host });
        context.data_mut(|data| data.insert_temp(egui::Id::NULL, window));
        Ok(())
    }

    fn ui(&mut self, ui: &mut Ui, frame: &mut Frame) {
        let Some(window) = ui.data(|data| data.get_temp::<Arc<OpenWindow>>(egui::Id::NULL)) else { return };
        ResizableWindow::new("window")
            .min_size(SMALLEST_COMPACT)
            .show(ui, |ui| self.editor.show(ui, &window.host.param_setter()));
        // The space bar belongs to the host's transport, except while a value is being typed.
        frame.set_key_capture(if ui.ctx().egui_wants_keyboard_input() {
            KeyCapture::CaptureAll
        } else {
            KeyCapture::IgnoreAll
        });
        ui.ctx().request_repaint_after(FRAME_TIME);
    }

    fn resized(&mut self, size: WindowSize) {
        let mut settings = self.editor.link.settings();
        settings.sizes[usize::from(settings.compact)] = [size.logical.width as f32, size.logical.height as f32];
        self.editor.link.set_settings(settings);
    }
}

pub struct HostedEditor {
    link: Arc<Link>,
    inner: RefCell<(Arc<EguiEditorState>, EguiEditor<App>)>,
}

fn create(link: &Arc<Link>) -> Option<(Arc<EguiEditorState>, EguiEditor<App>)> {
    let size = remembered_size(&link.settings());
    let state = EguiEditorState::from_size(LogicalSize::new(size.x, size.y), 1.0);
    let settings = EguiNiceSettings::new().with_tile("Evenkeel").with_resize_hint(RESIZE_HINT);
    let app = App { editor: Editor::new(link.clone()) };
    Some((state.clone(), nice_plug_egui::create_egui_editor(state, RepaintNotifier::new(), settings, app)?))
}

impl HostedEditor {
    pub fn new(link: Arc<Link>) -> Option<HostedEditor> {
        Some(HostedEditor { inner: RefCell::new(create(&link)?), link })
    }

    /// The adapter fixes its size when it is made, which is before a project is loaded. So a
    /// closed one is made anew when the remembered size has changed.
    fn current(&self) -> Ref<'_, EguiEditor<App>> {
        let state = self.inner.borrow().0.clone();
        let size = state.logical_size();
        let is_outdated = !state.is_open()
            && (Vec2::new(size.width, size.height) - remembered_size(&self.link.settings())).length() > 1.0;
        if let Some(fresh) = is_outdated.then(|| create(&self.link)).flatten() {
            self.inner.replace(fresh);
        }
        Ref::map(self.inner.borrow(), |inner| &inner.1)
    }
}

impl editor::Editor for HostedEditor {
    type Handle = EguiEditorHandle;

    fn spawn(
        &self,
        parent: Option<ParentWindowHandle>,
        wait_for_parent: bool,
        scale: Option<f64>,
        host: GuiContext,
        methods: Option<HostMethods>,
    ) -> Result<SpawnedEditor<EguiEditorHandle>, Box<dyn Error>> {
        self.current().spawn(parent, wait_for_parent, scale, host, methods)
    }

    fn size(&self) -> NativeSize<u32> {
        self.current().size()
    }

    fn resize_hint(&self) -> ResizeHint {
        RESIZE_HINT
    }
}

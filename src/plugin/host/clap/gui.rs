//! The editor, embedded in the host's window.

use super::plugin::MainThread;
use crate::plugin::editor::{Size, Window};
use clack_extensions::gui::{self, *};
use clack_extensions::params::HostParams;
use clack_plugin::prelude::*;
use std::rc::Rc;
use std::sync::Arc;

const REFUSED: PluginError = PluginError::Message("the editor cannot do that");

fn embedded() -> Option<GuiConfiguration<'static>> {
    Some(GuiConfiguration { api_type: GuiApiType::default_for_current_platform()?, is_floating: false })
}

fn to_clap(Size { width, height }: Size) -> GuiSize {
    GuiSize { width, height }
}

impl MainThread<'_> {
    fn with_window(&self, work: impl FnOnce(&Window) -> bool) -> Result<(), PluginError> {
        self.window().is_some_and(|window| work(&window)).then_some(()).ok_or(REFUSED)
    }
}

impl PluginGuiImpl for MainThread<'_> {
    fn is_api_supported(&self, configuration: GuiConfiguration) -> bool {
        embedded().is_some_and(|ours| ours.api_type == configuration.api_type) && !configuration.is_floating
    }

    fn get_preferred_api(&self) -> Option<GuiConfiguration<'_>> {
        embedded()
    }

    fn create(&self, configuration: GuiConfiguration) -> Result<(), PluginError> {
        // SAFETY: only the window and its thread hold this, and they end before the instance does.
        let host: HostSharedHandle<'static> = unsafe { self.shared.host.with_arbitrary_lifetime() };
        let params = host.get_extension::<HostParams>();
        // Both of these may be called from any thread but the audio thread.
        let wake = move || {
            params.into_iter().for_each(|params| params.request_flush(&host));
            host.request_callback();
        };
        let window = Window::new(self.shared.instance.link.clone(), Arc::new(wake));
        let window =
            Some(window).filter(|it| it.has_display() && self.is_api_supported(configuration)).ok_or(REFUSED)?;
        self.window.replace(Some(Rc::new(window)));
        Ok(())
    }

    fn destroy(&self) {
        self.window.take();
    }

    fn set_scale(&self, scale: f64) -> Result<(), PluginError> {
        self.with_window(|window| window.set_scale(scale))
    }

    fn get_size(&self) -> Option<GuiSize> {
        Some(to_clap(self.window()?.size()))
    }

    fn can_resize(&self) -> bool {
        true
    }

    fn get_resize_hints(&self) -> Option<GuiResizeHints> {
        let strategy = AspectRatioStrategy::Disregard;
        Some(GuiResizeHints { can_resize_horizontally: true, can_resize_vertically: true, strategy })
    }

    fn adjust_size(&self, GuiSize { width, height }: GuiSize) -> Option<GuiSize> {
        Some(to_clap(self.window()?.nearest_size(Size { width, height })))
    }

    fn set_size(&self, GuiSize { width, height }: GuiSize) -> Result<(), PluginError> {
        self.with_window(|window| window.set_size(Size { width, height }))
    }

    fn set_parent(&self, parent: gui::Window) -> Result<(), PluginError> {
        let handle = parent.as_x11_handle().map_or_else(|| parent.as_generic_ptr(), |id| id as *mut _);
        self.with_window(|window| window.open(handle))
    }

    fn set_transient(&self, _: gui::Window) -> Result<(), PluginError> {
        Err(REFUSED)
    }

    fn show(&self) -> Result<(), PluginError> {
        self.with_window(|window| window.set_visible(true))
    }

    fn hide(&self) -> Result<(), PluginError> {
        self.with_window(|window| window.set_visible(false))
    }
}

//! An X11 window that holds the plugin's editor.

use crate::host::Plugin;
use anyhow::{Context, Result};
use clack_extensions::gui::{GuiApiType, GuiConfiguration, GuiSize, PluginGui, Window};
use std::time::{Duration, Instant};
use x11rb::connection::Connection;
use x11rb::protocol::xproto::{ConfigureWindowAux, ConnectionExt, ImageFormat, WindowClass};
use x11rb::rust_connection::RustConnection;

pub struct HostWindow {
    connection: RustConnection,
    id: u32,
    gui: PluginGui,
    pub size: GuiSize,
}

/// Asks the plugin for an editor, which fails where there is no display.
pub fn create_editor(plugin: &mut Plugin) -> Result<PluginGui> {
    let gui = plugin.extension::<PluginGui>()?;
    gui.create(&plugin.instance.plugin_handle(), GuiConfiguration { api_type: GuiApiType::X11, is_floating: false })?;
    Ok(gui)
}

impl HostWindow {
    /// Opens the editor in the top left corner of the screen.
    pub fn open(plugin: &mut Plugin) -> Result<HostWindow> {
        let (connection, screen) = x11rb::connect(None)?;
        let (gui, handle) = (create_editor(plugin)?, plugin.instance.plugin_handle());
        let (id, root) = (connection.generate_id()?, connection.setup().roots[screen].root);
        let size = gui.get_size(&handle).context("the editor has no size")?;
        connection.create_window(
            0,
            id,
            root,
            0,
            0,
            size.width as u16,
            size.height as u16,
            0,
            WindowClass::INPUT_OUTPUT,
            0,
            &Default::default(),
        )?;
        connection.map_window(id)?.check()?;
        // SAFETY: the window outlives the editor, which `close` destroys first.
        let shown =
            unsafe { gui.set_parent(&handle, Window::from_x11_handle(id.into())) }.and_then(|()| gui.show(&handle));
        shown.inspect_err(|_| gui.destroy(&handle))?;
        Ok(HostWindow { connection, id, gui, size })
    }

    /// Serves the plugin for a while, and follows the sizes that it asks for.
    pub fn run(&mut self, plugin: &mut Plugin, time: Duration) -> Result<()> {
        let start = Instant::now();
        while start.elapsed() < time {
            plugin.idle();
            if let Some(size) = plugin.instance.access_shared_handler(|requests| requests.size.lock().ok()?.take()) {
                self.follow(size)?;
            }
            std::thread::sleep(Duration::from_millis(5));
        }
        Ok(())
    }

    fn follow(&mut self, size: GuiSize) -> Result<()> {
        self.size = size;
        Ok(self
            .connection
            .configure_window(self.id, &ConfigureWindowAux::new().width(size.width).height(size.height))?
            .check()?)
    }

    /// Resizes as a user who drags the host's frame does.
    pub fn resize(&mut self, plugin: &mut Plugin, width: u32, height: u32) -> Result<()> {
        self.follow(GuiSize { width, height })?;
        Ok(self.gui.set_size(&plugin.instance.plugin_handle(), self.size)?)
    }

    /// The pixels on the screen, row by row, as red, green and blue.
    pub fn pixels(&self) -> Result<Vec<[u8; 3]>> {
        let image = self
            .connection
            .get_image(ImageFormat::Z_PIXMAP, self.id, 0, 0, self.size.width as u16, self.size.height as u16, !0)?
            .reply()?;
        Ok(image.data.as_chunks().0.iter().map(|&[blue, green, red, _]| [red, green, blue]).collect())
    }

    pub fn close(self, plugin: &mut Plugin) {
        self.gui.destroy(&plugin.instance.plugin_handle());
    }
}

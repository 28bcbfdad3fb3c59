//! Paints with OpenGL. A driver may refuse at any frame, as when a screen is locked or a remote session connects.

use baseview::HandlerError;
use baseview::gl::GlContext;
use egui::{ClippedPrimitive, TexturesDelta};
use egui_glow::{Painter, glow};
use std::sync::Arc;

/// An OpenGL context and its painter.
///
/// The canvas never deletes its textures and buffers, which go with the context. By then the context may be impossible
/// to make current, and the calls would delete objects of the host's context instead.
pub struct Canvas {
    context: GlContext,
    painter: Painter,
}

/// Keeps a context current, until it is dropped.
struct Current<'a>(&'a GlContext);

impl Current<'_> {
    fn new(context: &GlContext) -> Result<Current<'_>, baseview::Error> {
        // SAFETY: a context cannot leave the thread of its window.
        unsafe { context.make_current() }.map(|()| Current(context))
    }
}

impl Drop for Current<'_> {
    fn drop(&mut self) {
        // SAFETY: as in `new`. If this fails, whoever draws next makes their own context current.
        let _ = unsafe { self.0.make_not_current() };
    }
}

impl Canvas {
    pub fn new(context: GlContext) -> Result<Canvas, HandlerError> {
        let painter = {
            let _current = Current::new(&context)?;
            // SAFETY: the context is current, and the functions are its own.
            let gl = unsafe { glow::Context::from_loader_function_cstr(|name| context.get_proc_address(name)) };
            Painter::new(Arc::new(gl), "", None, true)?
        };
        Ok(Canvas { context, painter })
    }

    pub fn max_texture_side(&self) -> usize {
        self.painter.max_texture_side()
    }

    /// Textures that could not be sent stay in `textures`, for the next frame.
    pub fn paint(
        &mut self,
        pixels: [u32; 2],
        pixels_per_point: f32,
        primitives: &[ClippedPrimitive],
        textures: &mut TexturesDelta,
    ) -> Result<(), baseview::Error> {
        let _current = Current::new(&self.context)?;
        self.painter.clear(pixels, [0.0, 0.0, 0.0, 1.0]);
        self.painter.paint_and_update_textures(pixels, pixels_per_point, primitives, textures);
        self.context.swap_buffers()
    }
}

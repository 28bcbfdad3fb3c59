//! The editor, embedded in the host's window. Everything here runs on the UI thread.

use super::keys::host_key;
use super::notifier::Notifier;
use super::timer::Timer;
use super::values::{self, catch_panic, to_result, write_answer};
use crate::plugin::editor::{Size, Window};
use crate::plugin::host::daw::Daw;
use crate::plugin::link::Link;
use std::cell::{Cell, RefCell};
use std::ffi::{CStr, c_void};
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};
use vst3::Steinberg::Linux::IRunLoop;
use vst3::Steinberg::*;
use vst3::{Class, ComPtr, ComRef, ComWrapper};

const PLATFORM: &CStr = cfg_select! {
    windows => c"HWND",
    target_os = "macos" => c"NSView",
    _ => c"X11EmbedWindowID",
};

/// This long after the window opens, the host has laid its own window out at the opening size.
const HOST_LAYOUT_DELAY: Duration = Duration::from_millis(500);

/// The window, and the host's frame around it.
struct Frame {
    window: Window,
    notifier: Arc<Notifier>,
    daw: Daw,
    host: RefCell<Option<ComPtr<IPlugFrame>>>,
    /// The view that owns this frame, as the host knows it.
    view: Cell<*mut IPlugView>,
    /// When to call [`lower_minimum`](Self::lower_minimum), in a host that needs it.
    minimum_due: Cell<Option<Instant>>,
    is_setting_minimum: Cell<bool>,
}

fn rect(size: Size) -> ViewRect {
    ViewRect { left: 0, top: 0, right: size.width as int32, bottom: size.height as int32 }
}

fn size(rect: &ViewRect) -> Size {
    let length = |from: int32, to: int32| to.saturating_sub(from).max(0) as u32;
    Size { width: length(rect.left, rect.right), height: length(rect.top, rect.bottom) }
}

impl Frame {
    fn serve(&self) {
        self.notifier.serve_from_timer();
        if self.window.has_drawn() && self.minimum_due.get().is_some_and(|due| Instant::now() > due) {
            self.lower_minimum();
        }
        self.window.serve(|size| self.ask_for(size));
    }

    /// Lets the user shrink Ardour's window. Ardour takes the opening size as the minimum, and changes that only for a
    /// view that cannot be resized, so the view briefly claims to be one.
    fn lower_minimum(&self) {
        self.minimum_due.set(None);
        self.is_setting_minimum.set(true);
        self.ask_for(self.window.nearest_size(Size::default()));
        self.is_setting_minimum.set(false);
    }

    fn ask_for(&self, size: Size) -> bool {
        let Some(host) = self.host.borrow().clone() else { return false };
        // SAFETY: the view clears `host` when it is dropped, so it is alive.
        unsafe { host.resizeView(self.view.get(), &mut rect(size)) == kResultOk }
    }
}

pub struct View {
    frame: Rc<Frame>,
    /// The plugin's run loop, for a host whose frame offers none.
    run_loop: Option<ComPtr<IRunLoop>>,
    timer: RefCell<Option<Timer>>,
}

impl Class for View {
    type Interfaces = (IPlugView, IPlugViewContentScaleSupport);
}

impl View {
    /// There is a view even where there is no display, since some hosts make one just to load a state.
    pub fn create(
        link: Arc<Link>,
        notifier: Arc<Notifier>,
        daw: Daw,
        run_loop: Option<ComPtr<IRunLoop>>,
    ) -> Option<ComPtr<IPlugView>> {
        let frame = Rc::new(Frame {
            // The timer needs no waking.
            window: Window::new(link, Arc::new(|| {})),
            notifier,
            daw,
            host: RefCell::default(),
            view: Cell::new(std::ptr::null_mut()),
            minimum_due: Cell::new(None),
            is_setting_minimum: Cell::new(false),
        });
        let view: ComPtr<IPlugView> =
            ComWrapper::new(View { frame: frame.clone(), run_loop, timer: RefCell::default() }).to_com_ptr()?;
        frame.view.set(view.as_ptr());
        Some(view)
    }

    /// Runs the timer while the window is open.
    fn update_timer(&self) {
        let frame = self.frame.clone();
        let run_loop = frame.host.borrow().as_ref().and_then(|host| host.cast()).or_else(|| self.run_loop.clone());
        let timer = if frame.window.is_open() { Timer::start(run_loop, move || frame.serve()) } else { None };
        self.timer.replace(timer);
    }
}

impl Drop for View {
    fn drop(&mut self) {
        catch_panic(|| {
            self.frame.window.close();
            self.frame.host.take();
            self.update_timer();
            kResultOk
        });
    }
}

impl IPlugViewTrait for View {
    unsafe fn isPlatformTypeSupported(&self, platform: FIDString) -> tresult {
        // SAFETY: the name is null or a C string.
        to_result(unsafe { values::is(platform, PLATFORM) })
    }

    unsafe fn attached(&self, parent: *mut c_void, platform: FIDString) -> tresult {
        // SAFETY: as above.
        let is_supported = unsafe { values::is(platform, PLATFORM) };
        catch_panic(|| {
            let is_open = is_supported && self.frame.window.open(parent) && self.frame.window.set_visible(true);
            self.update_timer();
            self.frame
                .minimum_due
                .set((is_open && self.frame.daw == Daw::Ardour).then(|| Instant::now() + HOST_LAYOUT_DELAY));
            to_result(is_open)
        })
    }

    unsafe fn removed(&self) -> tresult {
        catch_panic(|| {
            self.frame.minimum_due.set(None);
            self.frame.window.close();
            self.update_timer();
            self.frame.notifier.serve();
            kResultOk
        })
    }

    unsafe fn onWheel(&self, _: f32) -> tresult {
        kResultFalse
    }

    unsafe fn onKeyDown(&self, unit: char16, code: int16, modifiers: int16) -> tresult {
        catch_panic(|| to_result(self.frame.window.offer_key(host_key(unit, code, modifiers, true))))
    }

    unsafe fn onKeyUp(&self, unit: char16, code: int16, modifiers: int16) -> tresult {
        catch_panic(|| to_result(self.frame.window.offer_key(host_key(unit, code, modifiers, false))))
    }

    unsafe fn getSize(&self, place: *mut ViewRect) -> tresult {
        // SAFETY: the host provides the place.
        write_answer(unsafe { place.as_mut() }, Some(rect(self.frame.window.size())))
    }

    unsafe fn onSize(&self, given: *mut ViewRect) -> tresult {
        // SAFETY: the rectangle is null or the host's, for the time of this call.
        let Some(given) = (unsafe { given.as_ref() }) else { return kInvalidArgument };
        catch_panic(|| to_result(self.frame.is_setting_minimum.get() || self.frame.window.set_size(size(given))))
    }

    unsafe fn onFocus(&self, _: TBool) -> tresult {
        kResultOk
    }

    unsafe fn setFrame(&self, frame: *mut IPlugFrame) -> tresult {
        // SAFETY: the frame is null or one of the host's objects.
        self.frame.host.replace(unsafe { ComRef::from_raw(frame) }.map(|frame| frame.to_com_ptr()));
        self.update_timer();
        kResultOk
    }

    unsafe fn canResize(&self) -> tresult {
        to_result(!self.frame.is_setting_minimum.get())
    }

    unsafe fn checkSizeConstraint(&self, wanted: *mut ViewRect) -> tresult {
        // SAFETY: as in `onSize`.
        let Some(wanted) = (unsafe { wanted.as_mut() }) else { return kInvalidArgument };
        let nearest = rect(self.frame.window.nearest_size(size(wanted)));
        (wanted.right, wanted.bottom) =
            (wanted.left.saturating_add(nearest.right), wanted.top.saturating_add(nearest.bottom));
        kResultOk
    }
}

impl IPlugViewContentScaleSupportTrait for View {
    unsafe fn setContentScaleFactor(&self, scale: f32) -> tresult {
        catch_panic(|| to_result(self.frame.window.set_scale(scale.into())))
    }
}

//! A timer in the message loop of the thread that starts it.

use std::ptr::{null, null_mut};
use std::rc::Rc;
use std::time::Duration;
use vst3::ComPtr;
use vst3::Steinberg::Linux::IRunLoop;
use windows_sys::Win32::Foundation::HWND;
use windows_sys::Win32::UI::WindowsAndMessaging::*;

/// The timer belongs to an invisible window, since Windows delivers nothing for a window that has been destroyed.
pub struct Registration {
    window: HWND,
    /// The job's address is the timer's ID.
    job: Box<Rc<dyn Fn()>>,
}

unsafe extern "system" fn on_timer(_: HWND, _: u32, id: usize, _: u32) {
    // SAFETY: the ID is the address of a job, which lives as long as its timer.
    let job = unsafe { &*(id as *const Rc<dyn Fn()>) }.clone();
    job();
}

impl Registration {
    pub fn new(_: Option<ComPtr<IRunLoop>>, period: Duration, job: Rc<dyn Fn()>) -> Option<Registration> {
        let class = windows_sys::w!("STATIC");
        // SAFETY: the class is the system's, and every other pointer may be null.
        let window =
            unsafe { CreateWindowExW(0, class, null(), 0, 0, 0, 0, 0, HWND_MESSAGE, null_mut(), null_mut(), null()) };
        let timer = (!window.is_null()).then(|| Registration { window, job: Box::new(job) })?;
        // SAFETY: `drop` ends the timer before the job goes.
        let result = unsafe { SetTimer(window, timer.id(), period.as_millis() as u32, Some(on_timer)) };
        (result != 0).then_some(timer)
    }

    fn id(&self) -> usize {
        std::ptr::from_ref(&*self.job) as usize
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        // SAFETY: Windows checks the handle. Only the window's own thread can destroy it, so any other asks that.
        unsafe {
            KillTimer(self.window, self.id());
            if DestroyWindow(self.window) == 0 {
                PostMessageW(self.window, WM_CLOSE, 0, 0);
            }
        }
    }
}

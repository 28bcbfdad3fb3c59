//! A timer on the main run loop, which also fires while a menu or a dialog is open.

use std::ffi::c_void;
use std::ptr::null;
use std::rc::Rc;
use std::time::Duration;
use vst3::ComPtr;
use vst3::Steinberg::Linux::IRunLoop;

/// Any of Core Foundation's objects.
type Object = *const c_void;

/// `CFRunLoopTimerContext`.
#[repr(C)]
struct TimerContext {
    version: isize,
    info: *const c_void,
    retain: *const c_void,
    release: *const c_void,
    copy_description: *const c_void,
}

#[link(name = "CoreFoundation", kind = "framework")]
unsafe extern "C" {
    static kCFRunLoopCommonModes: Object;
    fn CFAbsoluteTimeGetCurrent() -> f64;
    fn CFRunLoopGetMain() -> Object;
    fn CFRunLoopTimerCreate(
        allocator: Object,
        first_time: f64,
        interval: f64,
        flags: usize,
        order: isize,
        callback: unsafe extern "C" fn(Object, *const c_void),
        context: *mut TimerContext,
    ) -> Object;
    fn CFRunLoopAddTimer(run_loop: Object, timer: Object, mode: Object);
    fn CFRunLoopTimerInvalidate(timer: Object);
    fn CFRelease(object: Object);
}

pub struct Registration {
    timer: Object,
    /// The timer holds its address.
    _job: Box<Rc<dyn Fn()>>,
}

unsafe extern "C" fn on_timer(_: Object, job: *const c_void) {
    // SAFETY: this is the `info` that `Registration::new` gave, and the job lives as long as its timer.
    let job = unsafe { &*job.cast::<Rc<dyn Fn()>>() }.clone();
    job();
}

impl Registration {
    pub fn new(_: Option<ComPtr<IRunLoop>>, period: Duration, job: Rc<dyn Fn()>) -> Option<Registration> {
        let (job, seconds) = (Box::new(job), period.as_secs_f64());
        let mut context = TimerContext {
            version: 0,
            info: (&raw const *job).cast(),
            retain: null(),
            release: null(),
            copy_description: null(),
        };
        // SAFETY: the context is copied, and `drop` ends the timer before the job goes.
        unsafe {
            let timer = CFRunLoopTimerCreate(
                null(),
                CFAbsoluteTimeGetCurrent() + seconds,
                seconds,
                0,
                0,
                on_timer,
                &mut context,
            );
            (!timer.is_null()).then(|| {
                CFRunLoopAddTimer(CFRunLoopGetMain(), timer, kCFRunLoopCommonModes);
                Registration { timer, _job: job }
            })
        }
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        // SAFETY: `new` made this timer, and holds the one reference that is ours.
        unsafe {
            CFRunLoopTimerInvalidate(self.timer);
            CFRelease(self.timer);
        }
    }
}

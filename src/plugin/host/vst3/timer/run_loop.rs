//! A timer on the run loop that a Linux host offers.

use std::rc::Rc;
use std::time::Duration;
use vst3::Steinberg::Linux::{IRunLoop, IRunLoopTrait, ITimerHandler, ITimerHandlerTrait};
use vst3::Steinberg::kResultOk;
use vst3::{Class, ComPtr, ComWrapper};

struct Handler(Rc<dyn Fn()>);

impl Class for Handler {
    type Interfaces = (ITimerHandler,);
}

impl ITimerHandlerTrait for Handler {
    unsafe fn onTimer(&self) {
        // The job may drop this handler.
        self.0.clone()();
    }
}

pub struct Registration {
    run_loop: ComPtr<IRunLoop>,
    handler: ComPtr<ITimerHandler>,
}

impl Registration {
    pub fn new(run_loop: Option<ComPtr<IRunLoop>>, period: Duration, job: Rc<dyn Fn()>) -> Option<Registration> {
        let (run_loop, handler) = (run_loop?, ComWrapper::new(Handler(job)).to_com_ptr()?);
        // SAFETY: the handler lives until `drop` has taken it off the loop.
        let result = unsafe { run_loop.registerTimer(handler.as_ptr(), period.as_millis() as u64) };
        (result == kResultOk).then(|| Registration { run_loop, handler })
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        // SAFETY: `new` registered this handler with this loop.
        unsafe { self.run_loop.unregisterTimer(self.handler.as_ptr()) };
    }
}

//! A timer on the host's run loop, which on Linux is the only way onto its UI thread.

use vst3::Steinberg::Linux::{IRunLoop, IRunLoopTrait, ITimerHandler, ITimerHandlerTrait};
use vst3::Steinberg::kResultOk;
use vst3::{Class, ComPtr, ComWrapper};

const MILLISECONDS: u64 = 16;

struct Handler(Box<dyn Fn()>);

impl Class for Handler {
    type Interfaces = (ITimerHandler,);
}

impl ITimerHandlerTrait for Handler {
    unsafe fn onTimer(&self) {
        self.0();
    }
}

/// Runs until it is dropped.
pub struct Timer {
    run_loop: ComPtr<IRunLoop>,
    handler: ComPtr<ITimerHandler>,
}

impl Timer {
    pub fn start(run_loop: ComPtr<IRunLoop>, job: impl Fn() + 'static) -> Option<Timer> {
        let handler = ComWrapper::new(Handler(Box::new(job))).to_com_ptr()?;
        // SAFETY: the handler lives until `drop` has taken it off the loop.
        let result = unsafe { run_loop.registerTimer(handler.as_ptr(), MILLISECONDS) };
        (result == kResultOk).then(|| Timer { run_loop, handler })
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        // SAFETY: `start` registered this handler with this loop.
        unsafe { self.run_loop.unregisterTimer(self.handler.as_ptr()) };
    }
}

//! One instance of the plugin, whatever the format.

use crate::plugin::audio::Engine;
use crate::plugin::link::{Link, Parameter, Parameters, Setup};
use crate::plugin::worker::{Threads, Worker};
use std::sync::Arc;

pub const NAME: &str = "Evenkeel";
pub const VERSION: &str = env!("CARGO_PKG_VERSION");

/// The number by which hosts know each parameter, which is a hash of its ID. Projects store these numbers.
pub const PARAMETER_NUMBERS: [u32; Parameters::COUNT] = {
    let mut numbers = [0; _];
    let mut index = 0;
    while index < numbers.len() {
        let (mut rest, mut hash) = (Parameters::IDS[index].as_bytes(), 0u32);
        while let [byte, later @ ..] = rest {
            (rest, hash) = (later, hash.wrapping_mul(31).wrapping_add(*byte as u32));
        }
        // VST3 keeps the top bit for hosts.
        numbers[index] = hash & 0x7fff_ffff;
        index += 1;
    }
    numbers
};

pub fn parameter_index(number: u32) -> Option<usize> {
    PARAMETER_NUMBERS.iter().position(|&known| known == number)
}

/// The link and the worker of one instance. Drop the engine first, so that the worker's last round reports an
/// unfinished bounce.
pub struct Instance {
    pub link: Arc<Link>,
    pub worker: Arc<Worker>,
    _threads: Threads,
}

impl Instance {
    pub fn new() -> Instance {
        let link = Arc::new(Link::default());
        let worker = Arc::new(Worker::new(link.clone()));
        Instance { _threads: worker.start(), link, worker }
    }

    pub fn parameter(&self, number: u32) -> Option<&dyn Parameter> {
        parameter_index(number).map(|index| self.link.params.all()[index])
    }

    /// An engine in the mode that the parameters call for. The `last` engine is used again if its set-up is the same,
    /// because some hosts reactivate on their audio thread, which must not allocate.
    pub fn activate(&self, last: Option<Engine>, setup: Setup) -> Engine {
        let fitting = last.filter(|engine| engine.setup() == setup);
        let mut engine = fitting.unwrap_or_else(|| Engine::new(self.link.clone(), setup));
        engine.request_mode(self.link.params.stage_mode());
        engine
    }

    /// Interrupts the engine. On the main thread, this returns only once an offline render's report is written.
    pub fn deactivate(&self, engine: &mut Engine, is_main_thread: impl FnOnce() -> bool) {
        engine.interrupt();
        if engine.is_offline() && is_main_thread() {
            self.worker.finish_reports();
        }
    }
}

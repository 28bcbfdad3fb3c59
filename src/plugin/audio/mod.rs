//! The audio thread. Once built, nothing here allocates, locks or does I/O.

mod engine;
mod playhead;
mod probe;

pub use engine::Engine;

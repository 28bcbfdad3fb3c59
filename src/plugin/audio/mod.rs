//! The audio thread. Once built, nothing here allocates, locks or does I/O.

mod cycle;
mod engine;
mod fade;
mod meters;
mod playhead;
mod position_check;
mod side_chain;
mod side_meter;
mod speakers;

pub use cycle::{Cycle, Transport};
pub use engine::Engine;
pub use side_chain::SideChainInput;

//! The VST3 and CLAP plugin. A file's folder tells its thread.
//!
//! [`audio`] runs the gain stage and the meters, [`worker`] keeps all that grows, and [`editor`]
//! draws. They know only [`link`], through which they talk. `host` builds the three.

pub mod link;

pub mod audio;
pub mod editor;
pub mod worker;

mod host;

pub use worker::state;

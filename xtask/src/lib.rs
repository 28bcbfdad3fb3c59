//! A small CLAP host, for the demo, the tests and the benchmarks.

pub mod host;
#[cfg(target_os = "linux")]
pub mod window;

//! VST3 and CLAP: builds the engine, the worker and the editor, and holds the hosting `unsafe`.

mod clap;
mod daw;
mod instance;
mod speakers;
mod vst3;

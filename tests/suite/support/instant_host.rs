//! Stands in for the host where the editor runs without one.

use nice_plug::prelude::{GuiContextInner, ParamPtr, PluginApi, PluginState};

/// A host that applies each change at once.
pub struct InstantHost;

impl GuiContextInner for InstantHost {
    fn plugin_api(&self) -> PluginApi {
        PluginApi::Clap
    }
    unsafe fn raw_begin_set_parameter(&self, _: ParamPtr) {}
    unsafe fn raw_set_parameter_normalized(&self, param: ParamPtr, normalized: f32) {
        // SAFETY: the pointer comes from a live reference, in `ParamSetter`.
        unsafe { param._internal_set_normalized_value(normalized) };
    }
    unsafe fn raw_end_set_parameter(&self, _: ParamPtr) {}
    fn get_state(&self) -> PluginState {
        unreachable!("the editor does not save state")
    }
    fn set_state(&self, _: PluginState) {}
    fn request_restart(&self) {}
}

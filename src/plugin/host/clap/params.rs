//! Parameters. In CLAP a number runs from 0 to 1, and a choice is its index.

use super::plugin::MainThread;
use crate::plugin::host::instance::{Instance, PARAMETER_NUMBERS};
use crate::plugin::link::{Edit, Parameter, Parameters};
use clack_extensions::params::*;
use clack_plugin::events::event_types::{ParamGestureBeginEvent, ParamGestureEndEvent, ParamValueEvent};
use clack_plugin::events::spaces::CoreEventSpace;
use clack_plugin::prelude::*;
use std::ffi::CStr;
use std::fmt::{self, Write};

/// The top of the range that CLAP sees: 1 for a continuous parameter, and the last index for a choice.
fn max_clap_value(parameter: &dyn Parameter) -> f64 {
    parameter.steps().max(1) as f64
}

/// Takes a change of a parameter from the host, and passes over any other event.
pub fn apply(instance: &Instance, event: &UnknownEvent) {
    let find = |id: Option<ClapId>| instance.parameter(id?.get());
    match event.as_core_event() {
        Some(CoreEventSpace::ParamValue(change)) => {
            find(change.param_id()).into_iter().for_each(|it| it.set(change.value() / max_clap_value(it)));
        }
        Some(CoreEventSpace::ParamMod(change)) => {
            find(change.param_id()).into_iter().for_each(|it| it.modulate(change.amount() / max_clap_value(it)));
        }
        _ => {}
    }
}

/// Tells the host of the edits in the editor.
pub fn send_edits(instance: &Instance, output: &mut OutputEvents) {
    instance.link.edits.deliver(|index, edit| {
        let (id, scale) = (ClapId::new(PARAMETER_NUMBERS[index]), max_clap_value(instance.link.params.all()[index]));
        // An edit has taken effect even if the host has no room to hear of it.
        let _ = match edit {
            Edit::Begin => output.try_push(ParamGestureBeginEvent::new(0, id)),
            Edit::Set(value) => output.try_push(ParamValueEvent::new(0, id, Pckn::match_all(), value * scale)),
            Edit::End => output.try_push(ParamGestureEndEvent::new(0, id)),
        };
    });
}

pub fn flush(instance: &Instance, input: &InputEvents, output: &mut OutputEvents) {
    input.iter().for_each(|event| apply(instance, event));
    send_edits(instance, output);
}

impl PluginMainThreadParams for MainThread<'_> {
    fn count(&self) -> u32 {
        Parameters::COUNT as u32
    }

    fn get_info(&self, index: u32, writer: &mut ParamInfoWriter) {
        let Some(&parameter) = self.shared.instance.link.params.all().get(index as usize) else { return };
        let mut flags = ParamInfoFlags::IS_AUTOMATABLE;
        flags.set(ParamInfoFlags::IS_MODULATABLE, !Parameters::sets_latency(index as usize));
        flags.set(ParamInfoFlags::IS_STEPPED, parameter.steps() > 0);
        flags.set(ParamInfoFlags::IS_ENUM, parameter.is_list());
        flags.set(ParamInfoFlags::IS_BYPASS, parameter.is_bypass());
        writer.set(&ParamInfo {
            id: ClapId::new(PARAMETER_NUMBERS[index as usize]),
            flags,
            cookie: Default::default(),
            name: self.shared.instance.link.params.title_for_host(index as usize).as_bytes(),
            module: b"",
            min_value: 0.0,
            max_value: max_clap_value(parameter),
            default_value: parameter.initial() * max_clap_value(parameter),
        });
    }

    fn get_value(&self, id: ClapId) -> Option<f64> {
        self.shared.instance.parameter(id.get()).map(|parameter| parameter.get() * max_clap_value(parameter))
    }

    fn value_to_text(&self, id: ClapId, value: f64, writer: &mut ParamDisplayWriter) -> fmt::Result {
        let parameter = self.shared.instance.parameter(id.get()).ok_or(fmt::Error)?;
        writer.write_str(&parameter.text(value / max_clap_value(parameter), true))
    }

    fn text_to_value(&self, id: ClapId, text: &CStr) -> Option<f64> {
        let parameter = self.shared.instance.parameter(id.get())?;
        Some(parameter.parse(text.to_str().ok()?)? * max_clap_value(parameter))
    }

    fn flush(&self, input: &InputEvents, output: &mut OutputEvents) {
        flush(&self.shared.instance, input, output);
    }
}

//! Parameters, as the host's UI thread sees them.

use super::plugin::Plugin;
use super::values::{self, from_wide, wide, write_answer};
use super::view::View;
use crate::plugin::host::daw::Daw;
use crate::plugin::host::instance::{PARAMETER_NUMBERS, parameter_index};
use crate::plugin::link::Parameters;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::SeqCst;
use vst3::ComRef;
use vst3::Steinberg::Vst::ParameterInfo_::ParameterFlags_::{kCanAutomate, kIsBypass, kIsHidden, kIsList};
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;

/// The number of parameters in the first release, in which Mode and Look-ahead could not be automated.
const FIRST_RELEASE_PARAMETERS: usize = 19;

impl Plugin {
    /// The index of each parameter in the host's list. `None` is a hidden placeholder.
    ///
    /// Ardour stores automation by place in the list, and before 7.5 leaves out what cannot be automated. With
    /// placeholders where Mode and Look-ahead were, every lane of an old project keeps its parameter in any version.
    fn listed(&self) -> Vec<Option<usize>> {
        let moves = |index| self.daw() == Daw::Ardour && Parameters::sets_latency(index);
        let first = (0..FIRST_RELEASE_PARAMETERS).map(|index| (!moves(index)).then_some(index));
        let moved = (0..FIRST_RELEASE_PARAMETERS).filter(|&index| moves(index));
        first.chain(moved.chain(FIRST_RELEASE_PARAMETERS..Parameters::COUNT).map(Some)).collect()
    }

    fn describe(&self, place: usize) -> Option<ParameterInfo> {
        let placeholder = ParameterInfo {
            id: place as ParamID + 1,
            title: wide("Unused"),
            shortTitle: wide("Unused"),
            units: wide(""),
            stepCount: 0,
            defaultNormalizedValue: 0.0,
            unitId: kRootUnitId,
            flags: kIsHidden,
        };
        let Some(index) = *self.listed().get(place)? else { return Some(placeholder) };
        let parameter = self.instance.link.params.all()[index];
        let title = match (self.daw(), Parameters::IDS[index]) {
            // Ardour draws any two choices as a switch, and shows neither's name.
            (Daw::Ardour, "limiter_style") => "Classic Limiter".into(),
            _ => self.instance.link.params.title_for_host(index),
        };
        let kind = if parameter.is_bypass() {
            kIsBypass
        } else if parameter.is_list() {
            kIsList
        } else {
            0
        };
        Some(ParameterInfo {
            id: PARAMETER_NUMBERS[index],
            title: wide(&title),
            shortTitle: wide(parameter.title()),
            units: wide(parameter.suffix()),
            stepCount: parameter.steps() as int32,
            defaultNormalizedValue: parameter.initial(),
            flags: kCanAutomate | kind,
            ..placeholder
        })
    }
}

impl IEditControllerTrait for Plugin {
    /// The component's `setState` has already loaded the state, which both halves share.
    unsafe fn setComponentState(&self, _: *mut IBStream) -> tresult {
        kResultOk
    }

    unsafe fn setState(&self, _: *mut IBStream) -> tresult {
        kResultOk
    }

    unsafe fn getState(&self, _: *mut IBStream) -> tresult {
        kResultOk
    }

    unsafe fn getParameterCount(&self) -> int32 {
        self.listed().len() as int32
    }

    unsafe fn getParameterInfo(&self, index: int32, place: *mut ParameterInfo) -> tresult {
        // SAFETY: the host provides the place.
        write_answer(unsafe { place.as_mut() }, usize::try_from(index).ok().and_then(|index| self.describe(index)))
    }

    unsafe fn getParamStringByValue(&self, id: ParamID, value: ParamValue, place: *mut String128) -> tresult {
        // Other hosts add the unit themselves.
        let with_unit = self.daw() == Daw::Ardour;
        // SAFETY: the host provides the place.
        write_answer(unsafe { place.as_mut() }, self.instance.parameter(id).map(|it| wide(&it.text(value, with_unit))))
    }

    unsafe fn getParamValueByString(&self, id: ParamID, text: *mut TChar, place: *mut ParamValue) -> tresult {
        let Some(parameter) = self.instance.parameter(id).filter(|_| !text.is_null()) else { return kInvalidArgument };
        // SAFETY: the text ends with a zero, where reading stops, and the host provides the place.
        let (text, place) = unsafe { (from_wide((0..).map(|index| *text.add(index))), place.as_mut()) };
        parameter.parse(&text).map_or(kResultFalse, |value| write_answer(place, Some(value)))
    }

    unsafe fn normalizedParamToPlain(&self, id: ParamID, value: ParamValue) -> ParamValue {
        self.instance.parameter(id).map_or(value, |parameter| parameter.to_plain(value))
    }

    unsafe fn plainParamToNormalized(&self, id: ParamID, plain: ParamValue) -> ParamValue {
        self.instance.parameter(id).map_or(plain, |parameter| parameter.normalize(plain))
    }

    unsafe fn getParamNormalized(&self, id: ParamID) -> ParamValue {
        let Some(index) = parameter_index(id) else { return 0.0 };
        let pending = self.pending_values[index].load(SeqCst);
        if pending.is_nan() { self.instance.link.params.all()[index].get() } else { pending.into() }
    }

    unsafe fn setParamNormalized(&self, id: ParamID, value: ParamValue) -> tresult {
        let Some(index) = parameter_index(id) else { return kInvalidArgument };
        // While audio runs, values come with the blocks, and this call may trail them. But it is the
        // one chance to announce a latency in a host that has no run loop.
        let is_left_to_processor = self.is_processing.load(SeqCst) && !Parameters::sets_latency(index);
        self.pending_values[index].store(if is_left_to_processor { value as f32 } else { f32::NAN }, SeqCst);
        if !is_left_to_processor {
            self.instance.link.params.all()[index].set(value);
        }
        if Parameters::sets_latency(index) {
            self.announce_latency();
        }
        kResultOk
    }

    unsafe fn setComponentHandler(&self, handler: *mut IComponentHandler) -> tresult {
        // SAFETY: the handler is null or one of the host's objects.
        self.notifier.set_handler(unsafe { ComRef::from_raw(handler) }.map(|handler| handler.to_com_ptr()));
        kResultOk
    }

    unsafe fn createView(&self, name: FIDString) -> *mut IPlugView {
        // SAFETY: the name is null or a C string.
        let is_editor = unsafe { values::is(name, c"editor") };
        let create = || View::create(self.instance.link.clone(), self.notifier.clone(), self.daw(), self.run_loop());
        let view = is_editor.then(|| catch_unwind(AssertUnwindSafe(create)).ok().flatten());
        view.flatten().map_or(std::ptr::null_mut(), |view| view.into_raw())
    }
}

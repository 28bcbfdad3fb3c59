//! The VST3 entry points.
//!
//! These stand in for `nice_export_vst3!` for one reason. In nice-plug 0.4.2, `setupProcessing`
//! hands the plugin the process mode of the call before, so a bounce would pass for playback, and
//! the playback after it for a bounce. Each instance gets a `setupProcessing` that runs it twice.

use super::Evenkeel;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::{IAudioProcessor, IAudioProcessorVtbl, ProcessSetup};
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{Class, ComWrapper};
use nice_plug::wrapper::vst3::{PluginInfo, Wrapper};
use std::ffi::c_void;
use std::sync::OnceLock;

/// The wrapper's own table of functions, and the mended copy.
static TABLES: OnceLock<[IAudioProcessorVtbl; 2]> = OnceLock::new();

unsafe extern "system" fn set_up_twice(this: *mut IAudioProcessor, setup: *mut ProcessSetup) -> tresult {
    let Some([original, _]) = TABLES.get() else { return kInternalError };
    // SAFETY: these are the host's arguments, passed on to the function that it meant to call.
    unsafe {
        (original.setupProcessing)(this, setup);
        (original.setupProcessing)(this, setup)
    }
}

struct Factory(PluginInfo);

impl Class for Factory {
    type Interfaces = (IPluginFactory, IPluginFactory2, IPluginFactory3);
}

/// Answers a question about the only class.
///
/// # Safety
/// `place` is null or valid for writing.
unsafe fn answer<T>(index: int32, place: *mut T, value: T) -> tresult {
    if index != 0 || place.is_null() {
        return kInvalidArgument;
    }
    // SAFETY: by this function's contract.
    unsafe { place.write(value) };
    kResultOk
}

impl IPluginFactoryTrait for Factory {
    unsafe fn getFactoryInfo(&self, info: *mut PFactoryInfo) -> tresult {
        // SAFETY: the host provides the place.
        unsafe { answer(0, info, self.0.create_factory_info()) }
    }

    unsafe fn countClasses(&self) -> int32 {
        1
    }

    unsafe fn getClassInfo(&self, index: int32, info: *mut PClassInfo) -> tresult {
        // SAFETY: the host provides the place.
        unsafe { answer(index, info, self.0.create_class_info()) }
    }

    unsafe fn createInstance(&self, class: FIDString, interface: FIDString, object: *mut *mut c_void) -> tresult {
        // SAFETY: a class ID from the host is null or has 16 bytes.
        if unsafe { class.cast::<[u8; 16]>().as_ref() } != Some(self.0.cid) || interface.is_null() || object.is_null() {
            return kInvalidArgument;
        }
        let instance = ComWrapper::new(Wrapper::<Evenkeel>::new());
        let Some(processor) = instance.as_com_ref::<IAudioProcessor>().map(|processor| processor.as_ptr()) else {
            return kInternalError;
        };
        // SAFETY: nobody else has the instance yet, so its table pointer can be replaced. Every
        // instance has the same table, and the copy differs in one function of the same type.
        unsafe {
            let original = *(*processor).vtbl;
            let [_, mended] =
                TABLES.get_or_init(|| [original, IAudioProcessorVtbl { setupProcessing: set_up_twice, ..original }]);
            (*processor).vtbl = mended;
            (mended.base.queryInterface)(processor.cast(), interface.cast(), object)
        }
    }
}

impl IPluginFactory2Trait for Factory {
    unsafe fn getClassInfo2(&self, index: int32, info: *mut PClassInfo2) -> tresult {
        // SAFETY: the host provides the place.
        unsafe { answer(index, info, self.0.create_class_info_2()) }
    }
}

impl IPluginFactory3Trait for Factory {
    unsafe fn getClassInfoUnicode(&self, index: int32, info: *mut PClassInfoW) -> tresult {
        // SAFETY: the host provides the place.
        unsafe { answer(index, info, self.0.create_class_info_unicode()) }
    }

    unsafe fn setHostContext(&self, _: *mut FUnknown) -> tresult {
        kResultOk
    }
}

// SAFETY: hosts look this symbol up by name, and nothing else in the library has that name.
#[unsafe(no_mangle)]
extern "system" fn GetPluginFactory() -> *mut c_void {
    let factory = ComWrapper::new(Factory(PluginInfo::for_plugin::<Evenkeel>())).to_com_ptr::<IPluginFactory>();
    factory.map_or(std::ptr::null_mut(), |factory| factory.into_raw().cast())
}

/// Each platform has its own names for loading and unloading a module. There is nothing to do in either.
macro_rules! module_hooks {
    ($platform:meta, $enter:ident($($handle:ty)?), $exit:ident) => {
        #[cfg($platform)]
        #[unsafe(no_mangle)]
        extern "system" fn $enter($(_: $handle)?) -> bool {
            true
        }

        #[cfg($platform)]
        #[unsafe(no_mangle)]
        extern "system" fn $exit() -> bool {
            true
        }
    };
}

module_hooks!(all(unix, not(target_os = "macos")), ModuleEntry(*mut c_void), ModuleExit);
module_hooks!(target_os = "macos", bundleEntry(*mut c_void), bundleExit);
module_hooks!(windows, InitDll(), ExitDll);

//! The VST3 plugin: one object that is both component and controller.
//!
//! Every `unsafe fn` here is a method of the SDK, and relies on the host to pass what the SDK says.

mod ardour_version;
mod block;
mod classes;
mod component;
mod controller;
mod factory;
mod keys;
mod notifier;
mod plugin;
mod post_roll;
mod pre_roll;
mod processor;
mod stream;
mod timer;
mod values;
mod view;

use std::ffi::c_void;
use vst3::ComWrapper;
use vst3::Steinberg::IPluginFactory;

// SAFETY: hosts look this symbol up by name, and nothing else in the library has that name.
#[unsafe(no_mangle)]
extern "system" fn GetPluginFactory() -> *mut c_void {
    let factory = ComWrapper::new(factory::Factory::new()).to_com_ptr::<IPluginFactory>();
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

//! Describes the bundle's classes, and makes instances.

use super::classes::PluginClass;
use super::plugin::Plugin;
use super::values::{catch_panic, narrow, wide, write_answer};
use crate::plugin::host::instance::{NAME, VERSION};
use crate::plugin::link::lock;
use std::ffi::c_void;
use std::sync::Mutex;
use vst3::Steinberg::Linux::IRunLoop;
use vst3::Steinberg::*;
use vst3::{Class, ComPtr, ComRef, ComWrapper};

const CATEGORY: &str = "Audio Module Class";
const SUBCATEGORIES: &str = "Fx|Analyzer|Mastering";
const SDK_VERSION: &str = "VST 3.8.0";
const CARDINALITY: i32 = PClassInfo_::ClassCardinality_::kManyInstances as _;
const FLAGS: u32 = Vst::ComponentFlags_::kSimpleModeSupported as _;

pub struct Factory {
    classes: &'static [PluginClass],
    run_loop: Mutex<Option<ComPtr<IRunLoop>>>,
}

impl Factory {
    pub fn new() -> Factory {
        Factory { classes: PluginClass::all(), run_loop: Mutex::default() }
    }

    fn class(&self, index: int32) -> Option<&PluginClass> {
        self.classes.get(usize::try_from(index).ok()?)
    }
}

impl Class for Factory {
    type Interfaces = (IPluginFactory3,);
}

impl IPluginFactoryTrait for Factory {
    unsafe fn getFactoryInfo(&self, place: *mut PFactoryInfo) -> tresult {
        let flags = PFactoryInfo_::FactoryFlags_::kUnicode as _;
        let info = PFactoryInfo { vendor: narrow(NAME), url: narrow(""), email: narrow(""), flags };
        // SAFETY: the host provides the place.
        write_answer(unsafe { place.as_mut() }, Some(info))
    }

    unsafe fn countClasses(&self) -> int32 {
        self.classes.len() as int32
    }

    unsafe fn getClassInfo(&self, index: int32, place: *mut PClassInfo) -> tresult {
        let info = self.class(index).map(|class| PClassInfo {
            cid: class.id(),
            cardinality: CARDINALITY,
            category: narrow(CATEGORY),
            name: narrow(class.name),
        });
        // SAFETY: the host provides the place.
        write_answer(unsafe { place.as_mut() }, info)
    }

    unsafe fn createInstance(&self, class: FIDString, interface: FIDString, object: *mut *mut c_void) -> tresult {
        // SAFETY: a class ID from the host is null or has 16 bytes.
        let id = unsafe { class.cast::<TUID>().as_ref() };
        let class = self.classes.iter().find(|class| Some(&class.id()) == id);
        let Some(class) = class.filter(|_| !interface.is_null() && !object.is_null()) else { return kInvalidArgument };
        catch_panic(|| {
            let plugin = ComWrapper::new(Plugin::new(class, lock(&self.run_loop).clone()));
            let Some(unknown) = plugin.as_com_ref::<FUnknown>().map(|it| it.as_ptr()) else { return kInternalError };
            // SAFETY: the object is alive, and the other two are the host's arguments for this very question.
            unsafe { ((*(*unknown).vtbl).queryInterface)(unknown, interface.cast(), object) }
        })
    }
}

impl IPluginFactory2Trait for Factory {
    unsafe fn getClassInfo2(&self, index: int32, place: *mut PClassInfo2) -> tresult {
        let info = self.class(index).map(|class| PClassInfo2 {
            cid: class.id(),
            cardinality: CARDINALITY,
            category: narrow(CATEGORY),
            name: narrow(class.name),
            classFlags: FLAGS,
            subCategories: narrow(SUBCATEGORIES),
            vendor: narrow(NAME),
            version: narrow(VERSION),
            sdkVersion: narrow(SDK_VERSION),
        });
        // SAFETY: the host provides the place.
        write_answer(unsafe { place.as_mut() }, info)
    }
}

impl IPluginFactory3Trait for Factory {
    unsafe fn getClassInfoUnicode(&self, index: int32, place: *mut PClassInfoW) -> tresult {
        let info = self.class(index).map(|class| PClassInfoW {
            cid: class.id(),
            cardinality: CARDINALITY,
            category: narrow(CATEGORY),
            name: wide(class.name),
            classFlags: FLAGS,
            subCategories: narrow(SUBCATEGORIES),
            vendor: wide(NAME),
            version: wide(VERSION),
            sdkVersion: wide(SDK_VERSION),
        });
        // SAFETY: the host provides the place.
        write_answer(unsafe { place.as_mut() }, info)
    }

    unsafe fn setHostContext(&self, context: *mut FUnknown) -> tresult {
        // SAFETY: the context is null or one of the host's objects.
        *lock(&self.run_loop) = unsafe { ComRef::from_raw(context) }.and_then(|context| context.cast());
        kResultOk
    }
}

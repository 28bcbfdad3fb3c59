//! The objects that a VST3 host hands to a plugin.

// Every call here follows the SDK, between our host and our plugin.
#![allow(clippy::undocumented_unsafe_blocks)]

use std::ffi::{CStr, c_void};
use std::io::{Cursor, Read, Write};
use std::sync::Mutex;
use std::thread::{self, ThreadId};
use vst3::Steinberg::Linux::*;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{Class, ComPtr, ComRef, ComWrapper};

/// Methods that the plugin has no business calling.
macro_rules! unused {
    ($($name:ident($($kind:ty),*) -> $result:ty;)*) => {
        $(unsafe fn $name(&self, $(_: $kind),*) -> $result { unreachable!(stringify!($name)) })*
    };
}

unsafe fn put_text(text: &str, place: *mut TChar) -> tresult {
    text.encode_utf16().chain([0]).enumerate().for_each(|(index, unit)| unsafe { place.add(index).write(unit) });
    kResultOk
}

pub struct Application(pub &'static str);

impl Class for Application {
    type Interfaces = (IHostApplication,);
}

impl IHostApplicationTrait for Application {
    unsafe fn getName(&self, name: *mut String128) -> tresult {
        unsafe { put_text(self.0, name.cast()) }
    }

    unused! { createInstance(*mut TUID, *mut TUID, *mut *mut c_void) -> tresult; }
}

/// A call from the plugin to the host.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Call {
    Begin(ParamID),
    Edit(ParamID, f64),
    End(ParamID),
    Restart(i32),
    Dirty,
    Resize { width: i32, height: i32, can_resize: bool },
}

/// The handler, the frame and the run loop. It never echoes an edit.
#[derive(Default)]
pub struct Host {
    pub calls: Mutex<Vec<(Call, ThreadId)>>,
    pub timers: Mutex<Vec<ComPtr<ITimerHandler>>>,
}

impl Host {
    fn note(&self, call: Call) -> tresult {
        self.calls.lock().unwrap().push((call, thread::current().id()));
        kResultOk
    }
}

impl Class for Host {
    type Interfaces = (IComponentHandler, IComponentHandler2, IPlugFrame, IRunLoop);
}

impl IComponentHandlerTrait for Host {
    unsafe fn beginEdit(&self, id: ParamID) -> tresult {
        self.note(Call::Begin(id))
    }

    unsafe fn performEdit(&self, id: ParamID, value: ParamValue) -> tresult {
        self.note(Call::Edit(id, value))
    }

    unsafe fn endEdit(&self, id: ParamID) -> tresult {
        self.note(Call::End(id))
    }

    unsafe fn restartComponent(&self, flags: int32) -> tresult {
        self.note(Call::Restart(flags))
    }
}

impl IComponentHandler2Trait for Host {
    unsafe fn setDirty(&self, _: TBool) -> tresult {
        self.note(Call::Dirty)
    }

    unused! {
        requestOpenEditor(FIDString) -> tresult;
        startGroupEdit() -> tresult;
        finishGroupEdit() -> tresult;
    }
}

impl IPlugFrameTrait for Host {
    unsafe fn resizeView(&self, view: *mut IPlugView, size: *mut ViewRect) -> tresult {
        unsafe {
            let view = ComRef::from_raw(view).unwrap();
            self.note(Call::Resize {
                width: (*size).right,
                height: (*size).bottom,
                can_resize: view.canResize() == kResultOk,
            });
            view.onSize(size)
        }
    }
}

impl IRunLoopTrait for Host {
    unsafe fn registerTimer(&self, handler: *mut ITimerHandler, _: TimerInterval) -> tresult {
        self.timers.lock().unwrap().push(unsafe { ComRef::from_raw(handler) }.unwrap().to_com_ptr());
        kResultOk
    }

    unsafe fn unregisterTimer(&self, handler: *mut ITimerHandler) -> tresult {
        self.timers.lock().unwrap().retain(|timer| timer.as_ptr() != handler);
        kResultOk
    }

    unused! {
        registerEventHandler(*mut IEventHandler, FileDescriptor) -> tresult;
        unregisterEventHandler(*mut IEventHandler) -> tresult;
    }
}

/// A stream, with the `StateType` that goes with it.
pub struct Stream(pub Mutex<Cursor<Vec<u8>>>, pub ComWrapper<Attributes>);

impl Class for Stream {
    type Interfaces = (IBStream, IStreamAttributes);
}

impl IBStreamTrait for Stream {
    unsafe fn read(&self, buffer: *mut c_void, len: int32, count: *mut int32) -> tresult {
        // Short reads are a stream's right.
        let buffer = unsafe { std::slice::from_raw_parts_mut(buffer.cast(), len.min(1000) as usize) };
        unsafe { *count = self.0.lock().unwrap().read(buffer).unwrap() as i32 };
        kResultOk
    }

    unsafe fn write(&self, buffer: *mut c_void, len: int32, count: *mut int32) -> tresult {
        let bytes = unsafe { std::slice::from_raw_parts(buffer.cast(), len.min(1000) as usize) };
        unsafe { *count = self.0.lock().unwrap().write(bytes).unwrap() as i32 };
        kResultOk
    }

    unused! {
        seek(int64, int32, *mut int64) -> tresult;
        tell(*mut int64) -> tresult;
    }
}

impl IStreamAttributesTrait for Stream {
    unsafe fn getAttributes(&self) -> *mut IAttributeList {
        self.1.as_com_ref().unwrap().as_ptr()
    }

    unused! { getFileName(*mut String128) -> tresult; }
}

/// A list with at most one text, under this key.
pub struct Attributes(pub &'static CStr, pub Option<&'static str>);

impl Class for Attributes {
    type Interfaces = (IAttributeList,);
}

impl IAttributeListTrait for Attributes {
    unsafe fn getString(&self, id: IAttributeList_::AttrID, place: *mut TChar, _: uint32) -> tresult {
        unsafe { self.1.filter(|_| CStr::from_ptr(id) == self.0).map_or(kResultFalse, |text| put_text(text, place)) }
    }

    unused! {
        setInt(IAttributeList_::AttrID, int64) -> tresult;
        getInt(IAttributeList_::AttrID, *mut int64) -> tresult;
        setFloat(IAttributeList_::AttrID, f64) -> tresult;
        getFloat(IAttributeList_::AttrID, *mut f64) -> tresult;
        setString(IAttributeList_::AttrID, *const TChar) -> tresult;
        setBinary(IAttributeList_::AttrID, *const c_void, uint32) -> tresult;
        getBinary(IAttributeList_::AttrID, *mut *const c_void, *mut uint32) -> tresult;
    }
}

/// One point of one parameter: its ID, its frame and its value.
pub struct Point(pub ParamID, pub i32, pub f64);

impl Class for Point {
    type Interfaces = (IParamValueQueue,);
}

impl IParamValueQueueTrait for Point {
    unsafe fn getParameterId(&self) -> ParamID {
        self.0
    }

    unsafe fn getPointCount(&self) -> int32 {
        1
    }

    unsafe fn getPoint(&self, _: int32, frame: *mut int32, value: *mut ParamValue) -> tresult {
        unsafe { (*frame, *value) = (self.1, self.2) };
        kResultOk
    }

    unused! { addPoint(int32, ParamValue, *mut int32) -> tresult; }
}

pub struct Changes(pub Vec<ComWrapper<Point>>);

impl Class for Changes {
    type Interfaces = (IParameterChanges,);
}

impl IParameterChangesTrait for Changes {
    unsafe fn getParameterCount(&self) -> int32 {
        self.0.len() as int32
    }

    unsafe fn getParameterData(&self, index: int32) -> *mut IParamValueQueue {
        self.0[index as usize].as_com_ref().unwrap().as_ptr()
    }

    unused! { addParameterData(*const ParamID, *mut int32) -> *mut IParamValueQueue; }
}

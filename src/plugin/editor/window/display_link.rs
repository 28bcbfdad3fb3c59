//! Lets baseview open its view on macOS 11 to 13.
//!
//! baseview 0.4.2 asks its view for a display link, by a method that came with macOS 14. Where the system lacks that
//! method, the view's own class gets one, whose link does nothing. The editor's timer then draws the frames.

use objc2::rc::Retained;
use objc2::runtime::{AnyClass, AnyObject, Bool, ClassBuilder, Imp, NSObject, Sel};
use objc2::{ClassType, msg_send, sel};
use std::ffi::CString;
use std::sync::OnceLock;

type MakeLink = extern "C-unwind" fn(*mut AnyObject, Sel, *mut AnyObject, Sel) -> *mut AnyObject;

fn selector() -> Sel {
    sel!(displayLinkWithTarget:selector:)
}

pub fn is_in_system() -> bool {
    AnyClass::get(c"NSView").is_some_and(|class| class.responds_to(selector()))
}

/// Tells whether the class has the method now. baseview makes a class for each view, so no other view is changed.
pub fn add_stand_in(view_class: &AnyClass) -> bool {
    if idle_link_class().is_none() {
        return false;
    }
    // SAFETY: the encoding is that of `MakeLink`: it gives an object, and takes the receiver, the selector, a target
    // and another selector.
    unsafe {
        let method = std::mem::transmute::<MakeLink, Imp>(make_idle_link);
        objc2::ffi::class_addMethod(std::ptr::from_ref(view_class).cast_mut(), selector(), method, c"@@:@:".as_ptr());
    }
    view_class.responds_to(selector())
}

extern "C-unwind" fn make_idle_link(_: *mut AnyObject, _: Sel, _: *mut AnyObject, _: Sel) -> *mut AnyObject {
    // SAFETY: the class is an `NSObject`, which has `new`.
    let link = idle_link_class().map(|class| -> Retained<AnyObject> { unsafe { msg_send![class, new] } });
    link.map_or(std::ptr::null_mut(), Retained::autorelease_return)
}

/// A class with the three methods that baseview calls on a `CADisplayLink`.
fn idle_link_class() -> Option<&'static AnyClass> {
    extern "C-unwind" fn add_to_run_loop(_: *mut AnyObject, _: Sel, _: *mut AnyObject, _: *mut AnyObject) {}
    extern "C-unwind" fn set_paused(_: *mut AnyObject, _: Sel, _: Bool) {}
    extern "C-unwind" fn invalidate(_: *mut AnyObject, _: Sel) {}

    static CLASS: OnceLock<Option<&'static AnyClass>> = OnceLock::new();
    *CLASS.get_or_init(|| {
        // A host may load several copies of this library, and each needs a class with its own code.
        let mut names = (0..1000).filter_map(|number| CString::new(format!("EvenkeelIdleLink{number}")).ok());
        let mut class = names.find_map(|name| ClassBuilder::new(&name, NSObject::class()))?;
        // SAFETY: each function has the signature of the method that it stands in for.
        unsafe {
            class.add_method(sel!(addToRunLoop:forMode:), add_to_run_loop as extern "C-unwind" fn(_, _, _, _));
            class.add_method(sel!(setPaused:), set_paused as extern "C-unwind" fn(_, _, _));
            class.add_method(sel!(invalidate), invalidate as extern "C-unwind" fn(_, _));
        }
        Some(class.register())
    })
}

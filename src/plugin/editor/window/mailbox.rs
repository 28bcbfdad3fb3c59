//! What the window and the host's main thread leave for each other.

use crate::plugin::link::lock;
use atomic_float::AtomicF32;
use egui::{Event, Vec2};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

/// Has the host's main thread look at the window and the edits later. It is called between frames, on any thread.
pub type Wake = Arc<dyn Fn() + Send + Sync>;

pub struct Mailbox {
    wake: Wake,
    /// The scale that the host has named, or zero until it names one.
    host_scale: AtomicF32,
    /// The size that the editor wants, in points.
    wanted_size: Mutex<Option<Vec2>>,
    pub has_drawn: AtomicBool,
    pub is_typing: AtomicBool,
    /// Keys that came from the host, and not through the window.
    pub host_keys: Mutex<Vec<Event>>,
}

impl Mailbox {
    pub fn new(wake: Wake) -> Mailbox {
        Mailbox {
            wake,
            host_scale: AtomicF32::default(),
            wanted_size: Mutex::default(),
            has_drawn: false.into(),
            is_typing: false.into(),
            host_keys: Mutex::default(),
        }
    }

    pub fn wake(&self) {
        (self.wake)();
    }

    pub fn host_scale(&self) -> Option<f32> {
        Some(self.host_scale.load(SeqCst)).filter(|&scale| scale > 0.0)
    }

    pub fn set_host_scale(&self, scale: f32) {
        self.host_scale.store(scale, SeqCst);
    }

    pub fn ask_for_size(&self, points: Vec2) {
        *lock(&self.wanted_size) = Some(points);
    }

    pub fn wants_size(&self) -> bool {
        lock(&self.wanted_size).is_some()
    }

    pub fn take_wanted_size(&self) -> Option<Vec2> {
        lock(&self.wanted_size).take()
    }
}

//! What the editor asks of the worker, and what both ask of the audio thread.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::SeqCst};

/// What the editor asks of the worker.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Command {
    Reset,
    Undo,
    Erase(Range<i64>),
    Select(Option<Range<i64>>),
    ClearOver,
    DismissNotice,
    Export,
}

/// What the audio thread is asked to do. A counter asks by changing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Requests {
    pub resets: u32,
    pub new_programmes: u32,
    pub loads: u32,
    /// Whether to send the audio itself, and which annotations will come of it.
    pub audio: bool,
    pub speech: bool,
    pub helm: bool,
}

/// Where [`Requests`] are posted and read without a lock.
#[derive(Default)]
pub struct RequestBoard {
    resets: AtomicU32,
    new_programmes: AtomicU32,
    loads: AtomicU32,
    audio: AtomicBool,
    speech: AtomicBool,
    helm: AtomicBool,
}

impl RequestBoard {
    pub fn read(&self) -> Requests {
        Requests {
            resets: self.resets.load(SeqCst),
            new_programmes: self.new_programmes.load(SeqCst),
            loads: self.loads.load(SeqCst),
            audio: self.audio.load(SeqCst),
            speech: self.speech.load(SeqCst),
            helm: self.helm.load(SeqCst),
        }
    }

    pub fn reset(&self) {
        self.resets.fetch_add(1, SeqCst);
    }

    pub fn new_programme(&self) {
        self.new_programmes.fetch_add(1, SeqCst);
    }

    pub fn state_was_loaded(&self) {
        self.loads.fetch_add(1, SeqCst);
    }

    pub fn want_audio(&self, extras: &crate::meter::Extras, spectrum: bool) {
        self.speech.store(extras.dialogue, SeqCst);
        self.helm.store(extras.helm, SeqCst);
        let is_wanted = extras.dialogue || extras.helm || extras.classic || extras.surround.is_some() || spectrum;
        self.audio.store(is_wanted, SeqCst);
    }
}

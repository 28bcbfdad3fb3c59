//! What the editor asks of the worker, and what both ask of the audio thread.

use super::settings::{Settings, Tab};
use crate::meter::Extras;
use std::ops::Range;
use std::path::PathBuf;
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
    /// Store a correction for the timeline as it is. The editor switches the parameter on.
    Conform {
        was_on: bool,
    },
    UndoConform,
    /// Measure a file, and keep its readings beside the mix's.
    LoadReference(PathBuf),
}

impl Command {
    pub(super) fn changes_project(&self) -> bool {
        !matches!(self, Command::Select(_) | Command::ClearOver | Command::DismissNotice | Command::Export)
    }
}

/// What the audio thread is asked to do. It acts on a counter when it sees that the counter has changed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Requests {
    /// Counts the resets from the editor.
    pub resets: u32,
    /// Counts the editor's requests to start a new programme.
    pub new_programmes: u32,
    /// Counts the states that have been loaded.
    pub loads: u32,
    /// Whether the worker needs the audio itself, for an analysis.
    pub audio: bool,
    /// Whether the worker will annotate the records with speech.
    pub speech: bool,
    /// Whether the worker will annotate the records with HELM.
    pub helm: bool,
    /// Whether the running meter counts time with the transport stopped.
    pub count_stopped: bool,
    /// Whether the host's position describes the plugin's output, and not its input.
    pub position_is_of_output: bool,
}

/// The [`Requests`], in atomics that the audio thread reads without a lock.
#[derive(Default)]
pub struct SharedRequests {
    resets: AtomicU32,
    new_programmes: AtomicU32,
    loads: AtomicU32,
    audio: AtomicBool,
    speech: AtomicBool,
    helm: AtomicBool,
    count_stopped: AtomicBool,
    position_is_of_output: AtomicBool,
    /// Whether the worker has seen Conform switched on, and has posted its curve.
    pub conform_is_settled: AtomicBool,
}

impl SharedRequests {
    pub fn read(&self) -> Requests {
        Requests {
            resets: self.resets.load(SeqCst),
            new_programmes: self.new_programmes.load(SeqCst),
            loads: self.loads.load(SeqCst),
            audio: self.audio.load(SeqCst),
            speech: self.speech.load(SeqCst),
            helm: self.helm.load(SeqCst),
            count_stopped: self.count_stopped.load(SeqCst),
            position_is_of_output: self.position_is_of_output.load(SeqCst),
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

    pub fn post(&self, settings: &Settings, extras: &Extras, editor_is_open: bool) {
        let tab_needs_audio = editor_is_open && matches!(settings.tab, Tab::Spectrum | Tab::Channels);
        self.count_stopped.store(settings.count_stopped, SeqCst);
        self.position_is_of_output.store(settings.position_is_of_output(), SeqCst);
        self.speech.store(extras.dialogue, SeqCst);
        self.helm.store(extras.helm, SeqCst);
        let needs_audio =
            extras.dialogue || extras.helm || extras.classic || extras.surround.is_some() || tab_needs_audio;
        self.audio.store(needs_audio, SeqCst);
    }
}

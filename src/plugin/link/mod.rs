//! All that crosses threads: parameters, queues, commands and the view.
//!
//! While it processes, the audio thread touches only the atomics here, and its ends of the queues.

mod choices;
mod correction;
mod curve_feed;
mod curves;
mod edits;
pub(super) mod feed;
mod lock;
mod monitoring;
mod parameter;
mod params;
mod requests;
mod settings;
mod sound;
mod timecode;
mod view;

pub use choices::{ListenerParam, ModeParam, OrderParam, ProfileParam, RangeParam};
pub use correction::{ConformView, Correction, Figures};
pub(super) use curve_feed::CurveReceiver;
pub use curves::{Column, Curves, over_limit};
pub use edits::Edit;
pub use feed::Setup;
pub(super) use feed::is_silent;
pub(super) use lock::lock;
pub(super) use monitoring::MonitorLevels;
pub use parameter::Parameter;
pub use params::Parameters;
pub use requests::Command;
pub(super) use requests::{Requests, SharedRequests};
pub use settings::{HostFacts, PositionRule, Reference, Settings, Source, Tab};
pub(super) use sound::SoundSettings;
pub use timecode::Timecode;
pub use view::{Analysis, HISTOGRAM_BINS_PER_LU, Live, Match, Notice, PeakBar, UserFolders, View};

use crate::delivery::timecode::FrameRate;
use crate::gain::Mode;
use edits::Edits;
use feed::Receiver;
use nice_plug::prelude::{Param, ParamPtr};
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

/// VST3 gives a timecode offset in subframes, of which a video frame has 80.
const SUBFRAMES_PER_FRAME: f64 = 80.0;

/// What the audio thread, the worker, the editor and the host have in common.
#[derive(Default)]
pub struct Link {
    pub params: Parameters,
    pub edits: Edits,
    pub(super) automation: sound::Automation,
    pub(super) requests: SharedRequests,
    pub(super) curve: curve_feed::CurveSender,
    pub(super) monitoring: monitoring::SharedMonitoring,
    editor_is_open: AtomicBool,
    /// Whether the user has changed what is saved, other than a parameter, and the host has not been told.
    is_dirty: AtomicBool,
    /// An index into `FrameRate::ALL`. The first entry, `Clock`, means that the host gives no frame rate.
    host_frame_rate: AtomicUsize,
    /// The timecode at the host's position zero, in subframes.
    host_start: AtomicI32,
    host_gives_output_position: AtomicBool,
    position_is_frozen: AtomicBool,
    track_name: Mutex<String>,
    settings: Mutex<Settings>,
    commands: Mutex<Vec<Command>>,
    /// The queues of new engines, which the worker has yet to take up.
    feeds: Mutex<Vec<Receiver>>,
    view: Mutex<Arc<View>>,
}

impl Link {
    /// The mode that the parameters call for. `None` while Look-ahead is being dragged, so that a drag is one change.
    pub fn settled_mode(&self) -> Option<Mode> {
        let is_dragged = self.params.index_of(self.params.look_ahead.as_ptr()).is_some_and(|it| self.edits.is_held(it));
        (!is_dragged).then(|| self.params.stage_mode())
    }

    /// Makes an edit take effect, whether or not the host will echo it, and leaves it for the host.
    pub(super) fn edit(&self, pointer: ParamPtr, edit: Edit) {
        let Some(index) = self.params.index_of(pointer) else { return };
        if let Edit::Set(value) = edit {
            let parameter = self.params.all()[index];
            parameter.set(value);
            self.automation.note_choice(index, parameter.get() as f32);
            self.automation.set_automated(index, false);
        }
        self.edits.post(index, edit);
    }

    /// The current value of each parameter that affects the readings. The audio thread may call this.
    pub(super) fn sound_settings(&self) -> SoundSettings {
        self.automation.sound_settings(&self.params)
    }

    /// A copy of the saved settings, with what is known of the host filled in.
    pub fn settings(&self) -> Settings {
        let frame_rate =
            FrameRate::ALL.get(self.host_frame_rate.load(SeqCst)).filter(|&&rate| rate != FrameRate::Clock);
        let start_frames = f64::from(self.host_start.load(SeqCst)) / SUBFRAMES_PER_FRAME;
        let host = HostFacts {
            track_name: lock(&self.track_name).clone(),
            frame_rate: frame_rate.copied(),
            start_seconds: frame_rate.map_or(0.0, |rate| start_frames / rate.frames_per_second()),
            position_is_of_output: self.host_gives_output_position.load(SeqCst),
            position_is_frozen: self.position_is_frozen.load(SeqCst),
        };
        Settings { host, ..lock(&self.settings).clone() }
    }

    /// Takes saved settings. An open window keeps its size, and stays full or compact.
    pub(super) fn load_settings(&self, saved: Settings) {
        let is_open = self.editor_is_open();
        self.change_settings(|present| {
            *present =
                if is_open { Settings { compact: present.compact, sizes: present.sizes, ..saved } } else { saved };
        });
        self.post_requests();
    }

    /// Notes the host's frame rate, and the timecode at its position zero. The audio thread may call this.
    pub fn set_host_timecode(&self, rate: FrameRate, start_subframes: i32) {
        self.host_start.store(start_subframes, SeqCst);
        self.host_frame_rate.store(FrameRate::ALL.iter().position(|&known| known == rate).unwrap_or(0), SeqCst);
    }

    /// Notes whether the host plays with a position that does not move. The audio thread may call this.
    pub(super) fn set_position_frozen(&self, is_frozen: bool) {
        self.position_is_frozen.store(is_frozen, SeqCst);
    }

    pub fn set_track_name(&self, name: String) {
        *lock(&self.track_name) = name;
    }

    /// Says that the host lines its position and the side-chain up with the plugin's output, and not its input.
    pub fn expect_output_position(&self) {
        self.host_gives_output_position.store(true, SeqCst);
        self.post_requests();
    }

    /// Whether the host lines the side-chain up with the plugin's output. The audio thread may call this.
    pub(super) fn side_chain_is_of_output(&self) -> bool {
        self.host_gives_output_position.load(SeqCst)
    }

    /// Tells the audio thread what the settings ask of it.
    pub(super) fn post_requests(&self) {
        let settings = self.settings();
        self.requests.post(&settings, &settings.extras(&self.params), self.editor_is_open());
    }

    pub fn change_settings(&self, change: impl FnOnce(&mut Settings)) {
        change(&mut lock(&self.settings));
    }

    pub(super) fn mark_dirty(&self) {
        self.is_dirty.store(true, SeqCst);
    }

    pub(super) fn is_dirty(&self) -> bool {
        self.is_dirty.load(SeqCst)
    }

    /// Whether to tell the host that its project has changed.
    pub fn take_dirty(&self) -> bool {
        self.is_dirty.swap(false, SeqCst)
    }

    pub fn command(&self, command: Command) {
        if command.changes_project() {
            self.mark_dirty();
        }
        lock(&self.commands).push(command);
    }

    pub(super) fn take_commands(&self) -> Vec<Command> {
        std::mem::take(&mut *lock(&self.commands))
    }

    /// Leaves a new engine's queues for the worker to take up.
    pub(super) fn connect(&self, feed: Receiver) {
        lock(&self.feeds).push(feed);
    }

    pub(super) fn take_feeds(&self) -> Vec<Receiver> {
        std::mem::take(&mut *lock(&self.feeds))
    }

    /// Notes whether the editor is open. The worker makes a view only while it is.
    pub fn set_editor_open(&self, open: bool) {
        // Only the editor can stop the generator, so the generator must not outlast it.
        if !open {
            self.monitoring.set_signal(None);
        }
        self.editor_is_open.store(open, SeqCst);
    }

    pub(super) fn editor_is_open(&self) -> bool {
        self.editor_is_open.load(SeqCst)
    }

    pub fn view(&self) -> Arc<View> {
        lock(&self.view).clone()
    }

    pub(super) fn publish(&self, view: View) {
        *lock(&self.view) = Arc::new(view);
    }
}

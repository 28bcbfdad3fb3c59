//! Runs the gain stage, and follows the host through renders, restarts and changes of latency.

use super::cycle::{Continuity, Cycle, Transport};
use super::fade::Fade;
use super::meters::Meters;
use super::playhead::Playhead;
use super::position_check::PositionCheck;
use super::side_chain::{SideChain, SideChainInput};
use super::speakers::Speakers;
use crate::gain::{GainStage, Mode};
use crate::layout::Layout;
use crate::plugin::link::feed::{self, AudioEvent, MAX_CHANNELS, Overrun, Prelude, Purpose};
use crate::plugin::link::{CurveReceiver, Link, Parameters, Setup, is_silent};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

/// A restart within this time of a change of latency is taken as the host's answer to that change.
const RESTART_WINDOW_SECONDS: f64 = 5.0;

/// How long an offline render waits for Conform's curve before it gives the worker up for dead.
const CONFORM_TIMEOUT: Duration = Duration::from_secs(60);

/// Why the host has stopped, as far as can be told.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Interruption {
    ForLatency,
    Other,
}

/// The parameters that act once, when they are switched on.
#[derive(Clone, Copy)]
struct Triggers {
    reset: bool,
    new_programme: bool,
}

impl Triggers {
    fn of(params: &Parameters) -> Triggers {
        Triggers { reset: params.reset.value(), new_programme: params.new_programme.value() }
    }
}

pub struct Engine {
    link: Arc<Link>,
    setup: Setup,
    /// The speakers that the meters and the gain stage weight by.
    layout: Layout,
    stage: GainStage,
    curve: CurveReceiver,
    /// How long an offline render may wait for Conform's curve. After one timeout it is zero, so as not to stall each
    /// block.
    conform_timeout: Duration,
    requested_mode: Mode,
    fade: Fade,
    /// The frames that are left of [`RESTART_WINDOW_SECONDS`], in which a restart keeps the audio in flight.
    restart_window_frames: usize,
    interruption: Option<Interruption>,
    continuity: Continuity,
    position_check: PositionCheck,
    playhead: Playhead,
    /// Whether the latency has changed within this bounce. The file has all of the output, so the bounce counts on.
    is_retimed: bool,
    /// The input, delayed to line up with the output.
    dry: Vec<Vec<f32>>,
    side_chain: SideChain,
    meters: Meters,
    speakers: Speakers,
    /// The triggers as they were in the last block.
    triggers: Triggers,
    /// The value of each parameter in the last block.
    last_values: [f64; Parameters::COUNT],
}

impl Engine {
    /// An engine for the present mode, which reports to `link` from now on.
    pub fn new(link: Arc<Link>, setup: Setup) -> Engine {
        let (params, rate) = (&link.params, setup.rate());
        let (mode, layout) = (params.stage_mode(), params.layout(setup.layout));
        let stage = GainStage::new(rate, layout, mode);
        let (sender, receiver) = feed::queues(setup);
        link.connect(receiver);
        let mut meters = Meters::new(rate, layout, sender, link.requests.read(), link.sound_settings());
        meters.set_mirrored(mode == Mode::Meter);
        Engine {
            setup,
            layout,
            curve: link.curve.subscribe(),
            conform_timeout: CONFORM_TIMEOUT,
            requested_mode: mode,
            fade: Fade::new(rate),
            restart_window_frames: 0,
            interruption: None,
            continuity: Continuity::default(),
            position_check: PositionCheck::new(rate),
            playhead: Playhead::new(stage.latency()),
            is_retimed: false,
            stage,
            dry: vec![vec![0.0; GainStage::RECALL]; layout.channels()],
            side_chain: SideChain::new(rate),
            meters,
            speakers: Speakers::new(rate, layout),
            triggers: Triggers::of(params),
            last_values: params.all().map(|parameter| parameter.get()),
            link,
        }
    }

    pub fn setup(&self) -> Setup {
        self.setup
    }

    /// Whether the last block was part of an offline render.
    pub fn is_offline(&self) -> bool {
        self.meters.purpose() == Purpose::OfflineBounce
    }

    pub fn requested_mode(&self) -> Mode {
        self.requested_mode
    }

    /// Takes up a mode, and so its latency, from the next block. The formats differ on when that is allowed.
    pub fn request_mode(&mut self, mode: Mode) {
        self.requested_mode = mode;
    }

    /// Sends what the meters still hold, and has any bounce reported. Call this when the host stops processing.
    pub fn flush(&mut self) {
        self.meters.cut();
        self.meters.send_event(AudioEvent::Stop);
    }

    /// Flushes, and has the next block drop the audio in flight, unless the host only restarts for a new latency.
    pub fn interrupt(&mut self) {
        if self.interruption.is_none() {
            let is_due = self.restart_window_frames > 0 || self.link.params.stage_mode() != self.stage.mode();
            self.interruption = Some(if is_due { Interruption::ForLatency } else { Interruption::Other });
            self.position_check.restart();
            self.flush();
        }
    }

    /// Says how far the host will render past the end of the present bounce.
    pub fn expect_overrun(&mut self, overrun: Overrun) {
        self.meters.send_event(AudioEvent::Overrun(overrun));
    }

    /// Corrects a position that does not move. Call this once for each of the host's blocks, before it is processed.
    pub fn check_position(&mut self, cycle: Cycle, frames: usize) -> Cycle {
        if frames == 0 {
            return cycle;
        }
        if cycle.offline != self.is_offline() {
            self.position_check.restart();
        }
        let is_bounce = cycle.offline || self.link.params.realtime_bounce.value();
        let transport = self.position_check.check(cycle.transport, frames, is_bounce);
        self.link.set_position_frozen(self.position_check.is_frozen());
        Cycle { transport, ..cycle }
    }

    /// Processes `frames` of a block in place. Audio that lacks a channel of the layout stays as it is.
    pub fn process<C: AsRef<[f32]> + AsMut<[f32]>>(&mut self, audio: &mut [C], frames: Range<usize>, cycle: Cycle) {
        self.process_with_side_chain(audio, &|_, _| {}, frames, cycle);
    }

    /// Like [`process`](Self::process), with a side-chain whose frames are numbered as those of `audio` are.
    pub fn process_with_side_chain<C: AsRef<[f32]> + AsMut<[f32]>>(
        &mut self,
        audio: &mut [C],
        side_chain: SideChainInput,
        frames: Range<usize>,
        mut cycle: Cycle,
    ) {
        let is_whole = |audio: &&mut [C]| audio.iter().all(|channel| channel.as_ref().len() >= frames.end);
        let Some(audio) = audio.get_mut(..self.layout.channels()).filter(is_whole) else { return };
        if frames.is_empty() {
            return;
        }
        if self.continuity.has_slept(&cycle) {
            cycle.prelude = Prelude::Sleep;
        }
        self.follow_automation(&cycle);
        self.follow_host(&cycle);
        self.follow_parameters();
        self.follow_curve(cycle.offline);
        self.continuity.note(cycle.after(frames.len()), is_silent(audio, frames.clone()));
        self.restart_window_frames = self.restart_window_frames.saturating_sub(frames.len());
        let mut next = frames.start;
        while next < frames.end {
            if self.is_changing_mode() && self.fade.frames_to_silence() == 0 {
                self.switch_mode();
                self.fade.stay_silent(self.stage.latency());
            }
            let room = if self.is_changing_mode() { self.fade.frames_to_silence() } else { usize::MAX };
            let len = (frames.end - next).min(room);
            self.run(audio, side_chain, next..next + len, &cycle);
            (next, cycle) = (next + len, cycle.after(len));
        }
        match self.meters.purpose() {
            Purpose::Playback => self.speakers.play(audio, frames, &self.link, &self.layout),
            Purpose::OfflineBounce | Purpose::ArmedBounce => self.speakers.stop(),
        }
    }

    fn is_changing_mode(&self) -> bool {
        self.requested_mode != self.stage.mode()
    }

    /// Notes the parameters that have changed in the middle of playback without the user holding them.
    fn follow_automation(&mut self, cycle: &Cycle) {
        let values = self.link.params.all().map(|parameter| parameter.get());
        let before = std::mem::replace(&mut self.last_values, values);
        let is_mid_playback = matches!(cycle.transport, Transport::Playing(_))
            && self.interruption.is_none()
            && self.continuity.continues(cycle, false);
        for index in (0..values.len()).filter(|&index| is_mid_playback && values[index] != before[index]) {
            if !self.link.edits.is_held(index) {
                self.link.automation.note_change_in_play(index, values[index] as f32);
            }
        }
    }

    /// Follows the start and the end of a bounce, and decides whether the audio in flight survives a restart.
    fn follow_host(&mut self, cycle: &Cycle) {
        let purpose = match (cycle.offline, self.link.params.realtime_bounce.value()) {
            (true, _) => Purpose::OfflineBounce,
            (false, true) => Purpose::ArmedBounce,
            (false, false) => Purpose::Playback,
        };
        let interruption = self.interruption.take();
        let was_interrupted = interruption.is_some();
        // Within a bounce that has been retimed, a host's positions jump as it catches up with the latency.
        let is_in_bounce = purpose != Purpose::Playback
            && purpose == self.meters.purpose()
            && matches!(cycle.transport, Transport::Playing(_));
        let continues =
            self.continuity.continues(cycle, was_interrupted) || self.is_retimed && is_in_bounce && !was_interrupted;
        let is_restart = continues && interruption == Some(Interruption::ForLatency);
        let was_offline = self.is_offline();
        if purpose == Purpose::ArmedBounce && self.meters.purpose() != purpose {
            // The audio in flight was played before the user armed.
            self.playhead.restart(self.stage.latency());
        }
        self.meters.set_purpose(purpose);

        let starts_afresh =
            was_offline != cycle.offline || (was_interrupted && !is_restart) || (self.is_changing_mode() && !continues);
        if starts_afresh {
            // No audio leads up to this block, so it starts clean, with no fade.
            self.is_retimed = false;
            self.switch_mode();
            self.fade.cancel();
        } else if is_in_bounce && (is_restart || self.is_changing_mode() && !self.is_retimed) {
            self.is_retimed = true;
            self.meters.send_event(AudioEvent::Retime);
        } else if self.is_retimed && !is_in_bounce {
            self.is_retimed = false;
            self.playhead.restart(self.stage.latency());
        }
        if was_interrupted {
            self.restart_window_frames = 0;
        } else if self.is_changing_mode() && !self.fade.has_begun() {
            self.restart_window_frames = self.setup.rate().frames(RESTART_WINDOW_SECONDS);
        }
    }

    /// Starts afresh in the requested mode, and drops the audio in flight.
    fn switch_mode(&mut self) {
        self.meters.cut();
        self.meters.set_mirrored(self.requested_mode == Mode::Meter);
        self.stage.set_mode(self.requested_mode);
        self.side_chain.clear();
        if !self.is_retimed {
            self.playhead.restart(self.stage.latency());
        }
    }

    fn follow_parameters(&mut self) {
        let (params, requests) = (&self.link.params, self.link.requests.read());
        self.stage.set_controls(params.controls());
        self.meters.set_sound_settings(self.link.sound_settings());
        let layout = params.layout(self.setup.layout);
        if layout != self.layout {
            self.layout = layout;
            self.stage.set_layout(&layout);
            self.meters.set_layout(&layout);
        }
        let triggers = Triggers::of(params);
        let before = self.meters.swap_requests(requests);
        // A trigger that was saved switched on must not fire when the project is loaded.
        let was_loaded = requests.loads != before.loads;
        let reset = triggers.reset && !self.triggers.reset && !was_loaded;
        let new_programme = triggers.new_programme && !self.triggers.new_programme && !was_loaded;
        self.triggers = triggers;
        if new_programme || requests.new_programmes != before.new_programmes {
            self.stage.new_programme();
        }
        if reset {
            self.meters.reset();
        }
        self.meters.set_running(params.running.value());
    }

    /// Gives the stage Conform's curve. An offline render waits for the curve, because it may start the moment that
    /// Conform is switched on.
    fn follow_curve(&mut self, is_offline: bool) {
        let (is_on, is_settled) =
            (self.link.params.conform.value(), || self.link.requests.conform_is_settled.load(SeqCst));
        if is_on && is_offline && !is_settled() {
            let start = Instant::now();
            while !is_settled() && start.elapsed() < self.conform_timeout {
                std::thread::sleep(Duration::from_millis(1));
            }
            self.conform_timeout = if is_settled() { CONFORM_TIMEOUT } else { Duration::ZERO };
        }
        self.stage.set_curve(self.curve.latest().filter(|_| is_on));
    }

    /// Processes and measures frames within which the mode does not change.
    fn run<C: AsRef<[f32]> + AsMut<[f32]>>(
        &mut self,
        audio: &mut [C],
        side_chain: SideChainInput,
        frames: Range<usize>,
        cycle: &Cycle,
    ) {
        let is_of_output = self.meters.requests().position_is_of_output;
        if self.is_retimed {
            self.playhead.advance(frames.len());
        } else {
            self.playhead.enter(cycle, is_of_output, frames.len());
        }
        match (cycle.transport, self.playhead.entry_position(frames.len(), is_of_output)) {
            (Transport::Stopped(position), _) => self.stage.locate(position, false),
            (_, position) => self.stage.locate(position, position.is_some()),
        }
        let (mut next, is_fading_out) = (frames.start, self.is_changing_mode());
        let side_chain_delay = if self.link.side_chain_is_of_output() { 0 } else { self.stage.latency() };
        while next < frames.end {
            let run = self.playhead.leave((frames.end - next).min(GainStage::RECALL));
            let frames = next..next + run.len;
            // The side-chain is read first, because a host may put it in a buffer that the output shares.
            let side_chain = self.side_chain.delay(side_chain, frames.clone(), side_chain_delay);
            let side_chain = self.link.params.side_chain.value().then_some(side_chain);
            self.stage.process(audio, frames.clone());
            self.fade.apply(audio, frames.clone(), is_fading_out);
            let mut output: [&[f32]; MAX_CHANNELS] = [&[]; _];
            for (index, (output, dry)) in output.iter_mut().zip(&mut self.dry).enumerate() {
                *output = &audio[index].as_ref()[frames.clone()];
                self.stage.delayed_input(index, &mut dry[..run.len]);
            }
            self.meters.measure(&self.dry, &output[..audio.len()], side_chain, &run, self.stage.take_activity());
            next = frames.end;
        }
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        self.interrupt();
    }
}

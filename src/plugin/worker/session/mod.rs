//! Everything that has been measured. It lives off the audio thread, whether or not the editor is open.

mod conform;
mod export;
mod monitor;
mod outdated;
mod publish;

use super::analysers::{Analysers, AudioSetup, CellFinding, Grid};
use super::analysis::AnalysisInputs;
use super::bounce::Bounce;
use super::bounces::Bounces;
use super::conform::ConformState;
use super::disk::Disk;
use super::output_readings::OutputReadings;
use super::provenance::{Provenance, SettingsSnapshot};
use super::reference::ReferenceLoader;
use super::report_files::report_name;
use super::running::Running;
use super::undo::Undo;
use crate::delivery::warnings::BounceWarning;
use crate::meter::grid::cell_seconds;
use crate::meter::speech::{self, DialogueMark};
use crate::meter::surround::SurroundReadings;
use crate::meter::timeline::{MAX_HOURS, PassRecorder, Side, Sides, Timeline};
use crate::meter::{Extras, Programme, Record};
use crate::plugin::link::feed::{AudioEvent, Chunk, Message, Place, Purpose, Receiver, Tick};
use crate::plugin::link::{Analysis, Command, Link, Notice, Parameters, Requests, Settings, Setup, Source, Tab};
use crate::units::SampleRate;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

/// The starts of this number of segments are kept, because findings arrive later than the records they are about.
const KEPT_SEGMENTS: u32 = 16;

/// The rate to assume for a loaded timeline until the host has set the plugin up.
fn fallback_rate() -> SampleRate {
    SampleRate::nearest(48_000.0)
}

/// The last tick of one side, and when the worker read it.
#[derive(Clone, Copy)]
struct LatestTick {
    tick: Tick,
    received: Instant,
}

/// A copy of one side of a measurement.
struct Records {
    first_cell: i64,
    records: Vec<Record>,
}

impl Records {
    fn programme(&self) -> Programme<'_> {
        Programme { first_cell: self.first_cell, records: &self.records }
    }
}

/// What the session is told with each call.
pub(super) struct Context<'a> {
    pub link: &'a Link,
    pub disk: &'a Disk,
    pub instance_name: &'a str,
    pub params: &'a Parameters,
    pub settings: &'a Settings,
    pub requests: Requests,
    pub editor_is_open: bool,
}

#[derive(Default)]
pub(super) struct Session {
    feed: Option<Receiver>,
    pub timeline: Timeline,
    provenance: Provenance,
    /// The settings that the audio thread is measuring with.
    snapshot: Option<Arc<SettingsSnapshot>>,
    /// The settings that the last bounce ended with.
    bounce_snapshot: Option<Arc<SettingsSnapshot>>,
    pub conforming: ConformState,
    /// The dialogue marks that Conform last used.
    marks: Vec<DialogueMark>,
    reference: ReferenceLoader,
    output_readings: OutputReadings,
    next_output_readings_at: Option<Instant>,
    undo: Undo,
    recorder: PassRecorder,
    running: Running,
    /// The cell of the running meter at which each recent segment starts, by the number of the segment.
    segment_starts: BTreeMap<u32, i64>,
    /// How many of the editor's resets the engine has carried out. While it is behind, its measurements are dropped.
    confirmed_resets: u32,
    latest: Sides<Option<LatestTick>>,
    analysers: Option<Analysers>,
    bounces: Bounces,
    selection: Option<Range<i64>>,
    notice: Option<Notice>,
    /// The last analysis, which is shown until the next one is made.
    analysis: Arc<Analysis>,
    /// The surround readings at the time of the last analysis.
    surround: Option<SurroundReadings>,
    /// What the last analysis was made from. `None` forces a new one.
    analysis_inputs: Option<AnalysisInputs>,
    /// Whether the records have changed since the last analysis.
    records_changed: bool,
    next_analysis_at: Option<Instant>,
}

impl Session {
    pub fn connect(&mut self, feed: Receiver) {
        self.bounces.stop();
        let setup = self.feed.insert(feed).setup;
        self.segment_starts.clear();
        if f64::from(setup.rate().hz()) != setup.hz.round() {
            self.warn(format!("The readings are not valid at {} Hz.", setup.hz));
        }
    }

    pub fn warn(&mut self, text: String) {
        self.notice = Some(Notice::problem(text));
    }

    /// Takes the timeline of a project that has been loaded.
    pub fn replace_timeline(&mut self, timeline: Timeline) {
        (self.timeline, self.undo, self.notice, self.records_changed) = (timeline, Undo::default(), None, true);
        self.conforming.mix_has_changed();
    }

    /// Takes the timeline of what may be a project or a preset, and keeps the present one for Undo.
    pub fn displace_timeline(&mut self, timeline: Timeline, context: &Context) {
        let present = std::mem::replace(&mut self.timeline, timeline);
        self.conforming.mix_has_changed();
        if !present.is_empty() && present.to_bytes() != self.timeline.to_bytes() {
            self.undo.keep_displaced(present, self.provenance.clone(), context.settings.clone());
            self.warn(
                "The loaded state has its own timeline. If it was a preset, Undo brings back the programme's.".into(),
            );
        }
        self.records_changed = true;
    }

    fn undo(&mut self, context: &Context) {
        let Some(step) = self.undo.take() else { return };
        (self.timeline, self.provenance) = (step.timeline, step.provenance);
        self.conforming.mix_has_changed();
        if let Some(earlier) = step.settings {
            context.link.change_settings(|settings| *settings = settings.clone().with_programme_of(&earlier));
            self.notice = None;
        }
    }

    /// What the analysers and a bounce are to measure. `None` until an engine has connected.
    fn audio_setup(&self, context: &Context) -> Option<AudioSetup> {
        let host_setup = self.feed.as_ref()?.setup;
        let layout = context.params.layout(host_setup.layout);
        Some(AudioSetup {
            rate: host_setup.rate(),
            layout,
            side: context.settings.side,
            extras: context.settings.extras(context.params),
        })
    }

    /// Takes in what the audio thread has sent so far.
    pub fn receive(&mut self, context: &Context) {
        let Some((setup, mut receiver)) = self.audio_setup(context).zip(self.feed.take()) else { return };
        // Conform's curve is part of the snapshot, and can change without a message from the audio thread.
        if let Some(settings) = self.snapshot.as_ref().map(|snapshot| snapshot.settings) {
            self.follow_settings(settings, context);
        }
        // The events are counted first, so that every message that was sent before them is read before them.
        let events = receiver.waiting_events();
        let overflowed = self.timeline.has_overflowed();
        for _ in 0..receiver.messages.slots() {
            receiver.messages.pop().into_iter().for_each(|message| self.read(message, context));
        }
        if self.timeline.has_overflowed() && !overflowed {
            self.warn(format!("The timeline is limited to {MAX_HOURS} hours. Audio beyond that is not stored."));
        }
        let has_lost_audio = receiver.take_overflow();
        if has_lost_audio {
            self.warn("The host ran too far ahead, and some audio was not measured or analysed.".into());
        }
        // The ceiling may be automated, and the analyses do not depend on it.
        let analysis_setup = AudioSetup { extras: Extras { overs_above: None, ..setup.extras }, ..setup };
        let mut analysers = self
            .analysers
            .take()
            .filter(|analysers| analysers.setup == analysis_setup)
            .unwrap_or_else(|| Analysers::new(analysis_setup));
        analysers.show_spectrum(context.editor_is_open && context.settings.tab == Tab::Spectrum);
        analysers.show_stereo(context.editor_is_open && context.settings.tab == Tab::Channels);
        self.bounces.writes_files = context.params.bounce_report.value();
        for _ in 0..events {
            if has_lost_audio {
                self.bounces.mark_lost_audio();
            }
            let Some(event) = receiver.next_event() else { break };
            match event {
                AudioEvent::Audio(chunk) => {
                    analysers.push(
                        &receiver.audio,
                        &receiver.side_chain,
                        chunk.place.position(),
                        chunk.segment,
                        chunk.counts,
                    );
                    if chunk.purpose != Purpose::Playback && chunk.place != Place::Stopped {
                        self.bounce_snapshot.clone_from(&self.snapshot);
                    }
                    let begin = |start| begin_bounce(setup, receiver.setup, &chunk, start, context);
                    self.bounces.push(&chunk, &receiver.audio[Side::Output], &receiver.side_chain, begin);
                }
                AudioEvent::Stop => self.bounces.stop(),
                AudioEvent::Retime => self.bounces.retime(),
                AudioEvent::Overrun(overrun) => self.bounces.expect_overrun(overrun),
                AudioEvent::End => self.bounces.end(),
            }
            if matches!(event, AudioEvent::Stop | AudioEvent::End) {
                analysers.end();
            }
        }
        if has_lost_audio {
            self.bounces.mark_lost_audio();
        }
        self.bounces.report_if_idle();
        context.disk.request(self.bounces.requests.drain(..));
        self.notice = self.bounces.notice.take().or(self.notice.take());
        self.store_annotations(&mut analysers);
        (self.analysers, self.feed) = (Some(analysers), Some(receiver));
    }

    fn read(&mut self, message: Message, context: &Context) {
        let is_current = self.confirmed_resets == context.requests.resets;
        match message {
            Message::Tick(tick) if is_current => {
                self.running.add(&tick, context.params.ceiling());
                // Silence comes out the same at any setting.
                if let Some(snapshot) =
                    self.snapshot.as_ref().filter(|_| tick.counts && tick.record.sample_peak.0 > 0.0)
                {
                    self.running.note_snapshot(snapshot);
                }
                self.latest[tick.side] = Some(LatestTick { tick, received: Instant::now() });
            }
            Message::Take(take) if is_current => {
                self.recorder.record(take, &mut self.timeline);
                self.snapshot.iter().for_each(|snapshot| self.provenance.note(take.fragment.cell, snapshot));
                self.undo.is_displaced = false;
                self.conforming.mix_has_changed();
            }
            Message::Settings(settings) => self.follow_settings(settings, context),
            Message::Cut => self.recorder.cut(),
            Message::Reset { loads } if loads == context.requests.loads => self.reset(),
            Message::Started { segment, resets } => {
                self.confirmed_resets = resets;
                self.segment_starts.retain(|&earlier, _| segment.wrapping_sub(earlier) < KEPT_SEGMENTS);
                self.segment_starts.insert(segment, self.running.end());
            }
            _ => {}
        }
        self.records_changed = true;
    }

    /// Stores the findings in their records. One for a cell that the running meter has yet to reach is kept for later.
    fn store_annotations(&mut self, analysers: &mut Analysers) {
        self.records_changed |= !analysers.findings.is_empty();
        analysers.findings.retain(|&CellFinding { grid, cell, finding }| match grid {
            Grid::Timeline => {
                self.conforming.mix_has_changed();
                self.timeline.input_notes(cell).into_iter().for_each(|notes| finding.apply(notes));
                false
            }
            Grid::Running(segment) => {
                self.segment_starts.get(&segment).is_some_and(|start| !self.running.annotate(start + cell, finding))
            }
        });
    }

    fn reset(&mut self) {
        if !self.timeline.is_empty() {
            self.undo.keep_edited(std::mem::take(&mut self.timeline), self.provenance.clone());
        }
        (self.timeline, self.provenance, self.running, self.analysers, self.notice, self.selection) =
            Default::default();
        self.segment_starts.clear();
        self.recorder.cut();
        self.conforming.mix_has_changed();
    }

    pub fn run_command(&mut self, command: Command, context: &Context) {
        match command {
            Command::Reset => self.reset(),
            Command::Undo => self.undo(context),
            Command::Erase(cells) => {
                self.undo.keep_edited(self.timeline.clone(), self.provenance.clone());
                self.provenance.erase(cells.clone());
                self.timeline.clear(cells);
                self.conforming.mix_has_changed();
            }
            Command::Select(cells) => self.selection = cells,
            Command::ClearOver => {
                self.running.sides.0.iter_mut().for_each(|side| (side.over, side.channel_overs) = Default::default())
            }
            Command::DismissNotice => self.notice = None,
            Command::Export => self.export(context),
            Command::Conform { was_on } => self.conforming.press(was_on),
            Command::UndoConform => self.conforming.undo(),
            Command::LoadReference(path) => self.reference.load(path),
        }
        self.analysis_inputs = None;
    }

    /// Takes the disk thread's notice, and a reference that has been measured. With `wait`, it waits for the reference.
    pub fn collect_from_disk(&mut self, context: &Context, wait: bool) {
        const NOT_LOADED: &str = "The reference was not loaded.";
        self.notice = context.disk.take_notice().or(self.notice.take());
        match self.reference.collect(wait) {
            Some(Ok(reference)) => {
                self.notice.take_if(|notice| notice.text.starts_with(NOT_LOADED));
                context.link.change_settings(|settings| settings.reference = Some(reference));
            }
            Some(Err(cause)) => self.warn(format!("{NOT_LOADED} {cause}")),
            None => {}
        }
    }

    /// The measurement to show. The running meter stands in while the timeline is empty or cannot be placed.
    fn source(&self, settings: &Settings) -> Source {
        if self.timeline.is_empty() || settings.host.position_is_frozen { Source::Running } else { settings.source }
    }

    /// A copy of one side of a measurement, with speech settled and the dialogue marks applied.
    fn records(&self, source: Source, side: Side, settings: &Settings) -> Records {
        let (first_cell, mut records) = match source {
            Source::Timeline => (self.timeline.span().start, self.timeline.records(side)),
            Source::Running => (self.running.sides[side].first_cell, self.running.sides[side].records.clone()),
        };
        speech::settle(&mut records);
        if source == Source::Timeline {
            settings.marks.iter().for_each(|mark| mark.apply(&mut records, cell_seconds(first_cell)));
        }
        Records { first_cell, records }
    }
}

fn begin_bounce(setup: AudioSetup, host_setup: Setup, chunk: &Chunk, start: Option<i64>, context: &Context) -> Bounce {
    let seconds = start.unwrap_or(0) as f64 / f64::from(setup.rate.hz());
    let name = report_name("Bounce", context.instance_name);
    let mut bounce = Bounce::new(name, setup, context.settings.presentation(context.params, seconds), chunk, start);
    bounce.marks = context.settings.marks.clone();
    if let Some(host) = context.params.overridden(host_setup.layout) {
        bounce.warn(BounceWarning::SpeakersOverridden(host));
    }
    bounce
}

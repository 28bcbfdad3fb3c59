//! Everything that has been measured. It lives off the audio thread, whether or not the editor is open.

mod conform;
mod export;
mod monitor;
mod outdated;
mod publish;

use super::analysis::Question;
use super::bounce::Bounce;
use super::bounces::Bounces;
use super::conform::Conforming;
use super::disk::Disk;
use super::heard::Heard;
use super::listener::{Grid, Listener, Task};
use super::provenance::{Provenance, Stamp};
use super::reference::ReferenceLoader;
use super::report_files::report_name;
use super::running::Running;
use super::undo::Undo;
use crate::delivery::warnings::BounceWarning;
use crate::meter::grid::cell_seconds;
use crate::meter::speech::{self, DialogueMark};
use crate::meter::surround::SurroundReadings;
use crate::meter::timeline::{MAX_HOURS, PassRecorder, Side, Sides, Timeline};
use crate::meter::{Extras, Record};
use crate::plugin::link::feed::{Block, Message, Piece, Place, Purpose, Receiver, Tick};
use crate::plugin::link::{Analysis, Command, Link, Notice, Parameters, Requests, Settings, Setup, Source, Tab};
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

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
    stamp: Option<Arc<Stamp>>,
    /// Those that the last bounce ended with.
    bounce_stamp: Option<Arc<Stamp>>,
    pub conforming: Conforming,
    /// The marks that Conform last went by.
    marks: Vec<DialogueMark>,
    reference: ReferenceLoader,
    heard: Heard,
    next_hearing: Option<Instant>,
    undo: Undo,
    recorder: PassRecorder,
    running: Running,
    /// The cell of the running meter at which each recent stretch starts.
    stretches: BTreeMap<u32, i64>,
    /// The resets from the editor that the engine has carried out. Until it has, its messages are old.
    confirmed_resets: u32,
    latest: Sides<Option<(Tick, Instant)>>,
    listener: Option<Listener>,
    bounces: Bounces,
    selection: Option<Range<i64>>,
    notice: Option<Notice>,
    /// The last analysis, what it answered, whether records have changed since, and when the next may run.
    analysis: (Arc<Analysis>, Option<SurroundReadings>),
    question: Option<Question>,
    changed: bool,
    rested: Option<Instant>,
}

impl Session {
    pub fn connect(&mut self, feed: Receiver) {
        self.bounces.stop();
        let setup = self.feed.insert(feed).setup;
        self.stretches.clear();
        if f64::from(setup.rate().hz()) != setup.hz.round() {
            self.warn(format!("The readings are not valid at {} Hz.", setup.hz));
        }
    }

    pub fn warn(&mut self, text: String) {
        self.notice = Some(Notice::problem(text));
    }

    /// Takes the timeline of a project that has been loaded.
    pub fn replace_timeline(&mut self, timeline: Timeline) {
        (self.timeline, self.undo, self.notice, self.changed) = (timeline, Undo::default(), None, true);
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
        self.changed = true;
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

    fn task(&self, context: &Context) -> Option<Task> {
        let setup = self.feed.as_ref()?.setup;
        let layout = context.params.layout(setup.layout);
        Some(Task {
            rate: setup.rate(),
            layout,
            side: context.settings.side,
            extras: context.settings.extras(context.params),
        })
    }

    /// Takes in what the audio thread has sent so far.
    pub fn receive(&mut self, context: &Context) {
        let Some((task, mut receiver)) = self.task(context).zip(self.feed.take()) else { return };
        // Conform's curve may have changed since.
        if let Some(settings) = self.stamp.as_ref().map(|stamp| stamp.settings) {
            self.follow_settings(settings, context);
        }
        // Counted first, so that the messages that were sent before these blocks are read before them.
        let blocks = receiver.waiting_blocks();
        let overflowed = self.timeline.has_overflowed();
        for _ in 0..receiver.messages.slots() {
            receiver.messages.pop().into_iter().for_each(|message| self.read(message, context));
        }
        if self.timeline.has_overflowed() && !overflowed {
            self.warn(format!("The timeline is limited to {MAX_HOURS} hours. Audio beyond that is not stored."));
        }
        let has_overrun = receiver.take_overrun();
        if has_overrun {
            self.warn("The host ran too far ahead, and some audio was not measured or analysed.".into());
        }
        // The ceiling may be automated, and the analyses do not depend on it.
        let unaffected = Task { extras: Extras { overs_above: None, ..task.extras }, ..task };
        let mut listener = self
            .listener
            .take()
            .filter(|listener| listener.task == unaffected)
            .unwrap_or_else(|| Listener::new(unaffected));
        listener.show_spectrum(context.editor_is_open && context.settings.tab == Tab::Spectrum);
        listener.show_stereo(context.editor_is_open && context.settings.tab == Tab::Channels);
        self.bounces.writes_files = context.params.bounce_report.value();
        for _ in 0..blocks {
            if has_overrun {
                self.bounces.mark_lost_audio();
            }
            let Some(block) = receiver.next_block() else { break };
            match block {
                Block::Audio(piece) => {
                    listener.hear(
                        &receiver.audio,
                        &receiver.side_chain,
                        piece.place.position(),
                        piece.stretch,
                        piece.counts,
                    );
                    if piece.purpose != Purpose::Playback && piece.place != Place::Stopped {
                        self.bounce_stamp.clone_from(&self.stamp);
                    }
                    let begin = |start| begin_bounce(task, receiver.setup, &piece, start, context);
                    self.bounces.hear(&piece, &receiver.audio[Side::Output], &receiver.side_chain, begin);
                }
                Block::Stop => self.bounces.stop(),
                Block::Retime => self.bounces.retime(),
                Block::Overrun(overrun) => self.bounces.expect_overrun(overrun),
                Block::End => self.bounces.end(),
            }
            if matches!(block, Block::Stop | Block::End) {
                listener.end();
            }
        }
        if has_overrun {
            self.bounces.mark_lost_audio();
        }
        self.bounces.report_if_idle();
        context.disk.order(self.bounces.orders.drain(..));
        self.notice = self.bounces.notice.take().or(self.notice.take());
        self.store_annotations(&mut listener);
        (self.listener, self.feed) = (Some(listener), Some(receiver));
    }

    fn read(&mut self, message: Message, context: &Context) {
        let is_current = self.confirmed_resets == context.requests.resets;
        match message {
            Message::Tick(tick) if is_current => {
                self.running.add(&tick, context.params.ceiling());
                // Silence comes out the same at any setting.
                if let Some(stamp) = self.stamp.as_ref().filter(|_| tick.counts && tick.record.sample_peak.0 > 0.0) {
                    self.running.note_stamp(stamp);
                }
                self.latest[tick.side] = Some((tick, Instant::now()));
            }
            Message::Take(take) if is_current => {
                self.recorder.record(take, &mut self.timeline);
                self.stamp.iter().for_each(|stamp| self.provenance.note(take.fragment.cell, stamp));
                self.undo.holds_a_stranger = false;
                self.conforming.mix_has_changed();
            }
            Message::Settings(settings) => self.follow_settings(settings, context),
            Message::Cut => self.recorder.cut(),
            Message::Reset { loads } if loads == context.requests.loads => self.reset(),
            Message::Started { stretch, resets } => {
                self.confirmed_resets = resets;
                self.stretches.retain(|&earlier, _| stretch.wrapping_sub(earlier) < 16);
                self.stretches.insert(stretch, self.running.end());
            }
            _ => {}
        }
        self.changed = true;
    }

    fn store_annotations(&mut self, listener: &mut Listener) {
        self.changed |= !listener.found.is_empty();
        listener.found.retain(|&(grid, cell, annotation)| match grid {
            Grid::Timeline => {
                self.conforming.mix_has_changed();
                self.timeline.input_notes(cell).into_iter().for_each(|notes| annotation.apply(notes));
                false
            }
            Grid::Running(stretch) => {
                self.stretches.get(&stretch).is_some_and(|start| !self.running.annotate(start + cell, annotation))
            }
        });
    }

    fn reset(&mut self) {
        if !self.timeline.is_empty() {
            self.undo.keep_edited(std::mem::take(&mut self.timeline), self.provenance.clone());
        }
        (self.timeline, self.provenance, self.running, self.listener, self.notice, self.selection) = Default::default();
        self.stretches.clear();
        self.recorder.cut();
        self.conforming.mix_has_changed();
    }

    pub fn obey(&mut self, command: Command, context: &Context) {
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
        self.question = None;
    }

    /// Takes up what came of writing reports, and a reference that has been measured. With `hurry`, it waits for that.
    pub fn collect_from_disk(&mut self, context: &Context, hurry: bool) {
        const NOT_LOADED: &str = "The reference was not loaded.";
        self.notice = context.disk.take_notice().or(self.notice.take());
        match self.reference.collect(hurry) {
            Some(Ok(reference)) => {
                self.notice.take_if(|notice| notice.text.starts_with(NOT_LOADED));
                context.link.change_settings(|settings| settings.reference = Some(reference));
            }
            Some(Err(cause)) => self.warn(format!("{NOT_LOADED} {cause}")),
            None => {}
        }
    }

    fn source(&self, settings: &Settings) -> Source {
        if self.timeline.is_empty() || settings.host.position_is_frozen { Source::Running } else { settings.source }
    }

    fn records(&self, source: Source, side: Side, settings: &Settings) -> (i64, Vec<Record>) {
        let (first_cell, mut records) = match source {
            Source::Timeline => (self.timeline.span().start, self.timeline.records(side)),
            Source::Running => (self.running.sides[side].first_cell, self.running.sides[side].records.clone()),
        };
        speech::settle(&mut records);
        if source == Source::Timeline {
            settings.marks.iter().for_each(|mark| mark.apply(&mut records, cell_seconds(first_cell)));
        }
        (first_cell, records)
    }
}

fn begin_bounce(task: Task, setup: Setup, piece: &Piece, start: Option<i64>, context: &Context) -> Bounce {
    let seconds = start.unwrap_or(0) as f64 / f64::from(task.rate.hz());
    let name = report_name("Bounce", context.instance_name);
    let mut bounce = Bounce::new(name, task, context.settings.presentation(context.params, seconds), piece, start);
    bounce.marks = context.settings.marks.clone();
    if let Some(host) = context.params.overridden(setup.layout) {
        bounce.warn(BounceWarning::SpeakersOverridden(host));
    }
    bounce
}

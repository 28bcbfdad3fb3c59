//! Runs the gain stage, and the meters on either side of it.

use super::cycle::{Cycle, Transport};
use super::playhead::{Place, Playhead};
use super::probe::{Outbox, Probe};
use crate::gain::{GainStage, Mode};
use crate::layout::Layout;
use crate::meter::Edge;
use crate::meter::timeline::{Side, Sides};
use crate::plugin::link::feed::{self, Block, MOST_CHANNELS, Message, Stretch};
use crate::plugin::link::{Link, Setup};
use std::ops::Range;
use std::sync::Arc;

pub struct Engine {
    link: Arc<Link>,
    setup: Setup,
    /// The speakers that are weighted by.
    layout: Layout,
    offline: bool,
    requested_mode: Mode,
    stage: GainStage,
    playhead: Playhead,
    /// The input, delayed to line up with the output.
    dry: Vec<Vec<f32>>,
    probes: Sides<Probe>,
    outbox: Outbox,
    in_pass: bool,
    stretch: Stretch,
    /// Reset and New Programme as they were last seen: each acts when it is switched on.
    triggers: [bool; 2],
}

impl Engine {
    /// An engine for the present mode, which reports to `link` from now on.
    pub fn new(link: Arc<Link>, setup: Setup) -> Engine {
        let (params, rate) = (&link.params, setup.rate());
        let (mode, layout) = (params.stage_mode(), params.layout(setup.layout));
        let stage = GainStage::new(rate, layout, mode);
        let (sender, receiver) = feed::queues(setup);
        link.connect(receiver);
        let (requests, counts) = (link.requests.read(), params.running.value());
        let mut engine = Engine {
            setup,
            layout,
            offline: false,
            requested_mode: mode,
            playhead: Playhead::new(stage.latency()),
            stage,
            dry: vec![vec![0.0; GainStage::RECALL]; layout.channels()],
            probes: Sides(Side::BOTH.map(|side| Probe::new(side, rate, layout))),
            outbox: Outbox { sender, requests, mirrored: mode == Mode::Meter, counts, place: Place::Priming },
            in_pass: false,
            stretch: Stretch::default(),
            triggers: [params.reset.value(), params.new_programme.value()],
            link,
        };
        engine.start_running();
        engine
    }

    pub fn setup(&self) -> Setup {
        self.setup
    }

    /// Whether the last block was part of an offline render.
    pub fn is_offline(&self) -> bool {
        self.offline
    }

    pub fn requested_mode(&self) -> Mode {
        self.requested_mode
    }

    /// Takes up a mode, and so its latency, from the next block. The formats differ on when that is allowed.
    pub fn request_mode(&mut self, mode: Mode) {
        self.requested_mode = mode;
    }

    /// Drops the audio in flight.
    fn switch_mode(&mut self) {
        self.flush();
        self.stage.set_mode(self.requested_mode);
        self.playhead.restart(self.stage.latency());
        self.outbox.mirrored = self.stage.mode() == Mode::Meter;
    }

    /// Around a render there is silence. Around playback there is more of the programme.
    fn edge(&self) -> Edge {
        if self.offline { Edge::Silent } else { Edge::Cut }
    }

    /// Sends what the meters still hold, and ends a bounce.
    pub fn flush(&mut self) {
        self.end_pass();
        self.finish_running();
        self.start_running();
        self.outbox.sender.send_end();
    }

    /// Drops the audio in flight. What has been measured stays.
    pub fn interrupt(&mut self) {
        self.flush();
        self.stage.reset();
        self.playhead.restart(self.stage.latency());
    }

    /// Processes `frames` of a block in place. Audio that lacks a channel of the layout stays as it is.
    pub fn process<C: AsRef<[f32]> + AsMut<[f32]>>(&mut self, audio: &mut [C], frames: Range<usize>, cycle: Cycle) {
        let is_whole = |audio: &&mut [C]| audio.iter().all(|channel| channel.as_ref().len() >= frames.end);
        let Some(audio) = audio.get_mut(..self.layout.channels()).filter(is_whole) else { return };
        if cycle.offline != self.offline {
            self.flush();
            self.offline = cycle.offline;
            self.outbox.sender.set_offline(cycle.offline);
            self.start_running();
        }
        if self.requested_mode != self.stage.mode() {
            self.switch_mode();
        }
        self.follow_parameters();
        let position = if let Transport::Playing(position) = cycle.transport { Some(position) } else { None };
        self.playhead.enter(position, frames.len());
        let mut next = frames.start;
        while next < frames.end {
            let (place, jumped, len) = self.playhead.leave((frames.end - next).min(GainStage::RECALL));
            self.stage.process(audio, next..next + len);
            let mut output: [&[f32]; MOST_CHANNELS] = [&[]; _];
            for (index, (output, dry)) in output.iter_mut().zip(&mut self.dry).enumerate() {
                *output = &audio[index].as_ref()[next..next + len];
                self.stage.delayed_input(index, &mut dry[..len]);
            }
            self.measure(&output[..audio.len()], place, jumped);
            next += len;
        }
    }

    fn follow_parameters(&mut self) {
        let (params, requests) = (&self.link.params, self.link.requests.read());
        self.stage.set_controls(params.controls());
        let layout = params.layout(self.setup.layout);
        if layout != self.layout {
            self.layout = layout;
            self.stage.set_layout(&layout);
            self.probes.0.iter_mut().for_each(|probe| probe.set_layout(&layout));
        }
        let (triggers, counts) = ([params.reset.value(), params.new_programme.value()], params.running.value());
        let before = std::mem::replace(&mut self.outbox.requests, requests);
        // A trigger that was saved switched on must not fire when the project is loaded.
        let [reset, new_programme] =
            [0, 1].map(|index| triggers[index] && !self.triggers[index] && requests.loads == before.loads);
        self.triggers = triggers;
        if new_programme || requests.new_programmes != before.new_programmes {
            self.stage.new_programme();
        }
        if reset || requests.resets != before.resets || counts != self.outbox.counts {
            self.end_pass();
            self.finish_running();
            if reset {
                self.outbox.sender.send(Message::Reset { loads: requests.loads });
            }
            self.outbox.counts = counts;
            self.start_running();
        }
    }

    fn measure(&mut self, output: &[&[f32]], place: Place, jumped: bool) {
        let (frames, activity, edge) = (0..output[0].len(), self.stage.take_activity(), self.edge());
        if jumped {
            self.end_pass();
        }
        // What a host renders before its transport starts is not part of the bounce.
        if jumped && self.outbox.place == Place::Unplaced {
            self.outbox.sender.send_end();
        }
        self.outbox.place = place;
        if place == Place::Priming {
            return;
        }
        if let Some(position) = place.position().filter(|_| self.outbox.counts && !self.in_pass) {
            self.probes.0.iter_mut().for_each(|probe| probe.start_pass(position, edge));
            self.in_pass = true;
        }
        self.probes[Side::Input].hear(&self.dry, frames.clone(), activity, self.in_pass, &mut self.outbox);
        if !self.outbox.mirrored {
            self.probes[Side::Output].hear(output, frames.clone(), activity, self.in_pass, &mut self.outbox);
        }
        if self.offline || self.outbox.requests.audio {
            let block = Block::Audio {
                frames: frames.len(),
                position: place.position(),
                counts: self.outbox.counts,
                stretch: self.stretch,
                offline: self.offline,
            };
            self.outbox.sender.send_audio(
                block,
                self.dry.iter().map(Vec::as_slice).chain(output.iter().copied()),
                frames.clone(),
            );
        }
        self.stretch.frames += frames.len() as i64;
    }

    fn end_pass(&mut self) {
        if std::mem::take(&mut self.in_pass) {
            let edge = self.edge();
            self.probes.0.iter_mut().for_each(|probe| probe.end_pass(edge, &mut self.outbox));
            self.outbox.sender.send(Message::Cut);
        }
    }

    fn start_running(&mut self) {
        let edge = self.edge();
        self.probes.0.iter_mut().for_each(|probe| probe.start_running(edge));
        self.stretch = Stretch { number: self.stretch.number.wrapping_add(1), frames: 0 };
        self.outbox.sender.send(Message::Started { stretch: self.stretch.number, resets: self.outbox.requests.resets });
    }

    fn finish_running(&mut self) {
        let edge = self.edge();
        self.probes.0.iter_mut().for_each(|probe| probe.finish_running(edge, &mut self.outbox));
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        self.flush();
    }
}

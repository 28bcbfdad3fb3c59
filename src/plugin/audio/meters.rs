//! Measures both sides of the gain stage, and sends the worker what it needs.

use super::playhead::Run;
use super::probe::{Outbox, Probe};
use crate::gain::Activity;
use crate::layout::Layout;
use crate::meter::Edge;
use crate::meter::timeline::{Side, Sides};
use crate::plugin::link::feed::{Block, Message, Piece, Place, Prelude, Purpose, Sender, Stretch};
use crate::plugin::link::{Requests, SoundSettings};
use crate::units::SampleRate;

pub(super) struct Meters {
    probes: Sides<Probe>,
    outbox: Outbox,
    purpose: Purpose,
    /// The Running parameter.
    is_running: bool,
    in_pass: bool,
    stretch: Stretch,
}

impl Meters {
    pub fn new(
        rate: SampleRate,
        layout: Layout,
        sender: Sender,
        requests: Requests,
        settings: SoundSettings,
    ) -> Meters {
        let mut meters = Meters {
            probes: Sides(Side::BOTH.map(|side| Probe::new(side, rate, layout))),
            outbox: Outbox {
                sender,
                requests,
                mirrored: false,
                counts: true,
                place: Place::Priming,
                settings,
                sent_settings: None,
            },
            purpose: Purpose::Playback,
            is_running: true,
            in_pass: false,
            stretch: Stretch::default(),
        };
        meters.start_running();
        meters
    }

    pub fn purpose(&self) -> Purpose {
        self.purpose
    }

    pub fn set_purpose(&mut self, purpose: Purpose) {
        if purpose != self.purpose {
            self.break_off();
            self.outbox.sender.send_mark(Block::End);
            self.outbox.sender.set_offline(purpose == Purpose::OfflineBounce);
            self.purpose = purpose;
            self.start_running();
        }
    }

    pub fn set_layout(&mut self, layout: &Layout) {
        self.probes.0.iter_mut().for_each(|probe| probe.set_layout(layout));
    }

    pub fn set_sound_settings(&mut self, settings: SoundSettings) {
        self.outbox.settings = settings;
    }

    /// Says whether the output is the input. Call [`cut`](Self::cut) first.
    pub fn set_mirrored(&mut self, mirrored: bool) {
        self.outbox.mirrored = mirrored;
    }

    pub fn requests(&self) -> Requests {
        self.outbox.requests
    }

    /// Takes up the latest requests, and gives those from before.
    pub fn swap_requests(&mut self, requests: Requests) -> Requests {
        let before = std::mem::replace(&mut self.outbox.requests, requests);
        if requests.resets != before.resets {
            self.cut();
        }
        before
    }

    pub fn set_running(&mut self, is_running: bool) {
        if std::mem::replace(&mut self.is_running, is_running) != is_running {
            self.end_pass();
        }
    }

    /// Has the worker forget all that has been measured.
    pub fn reset(&mut self) {
        self.break_off();
        self.outbox.sender.send(Message::Reset { loads: self.outbox.requests.loads });
        self.start_running();
    }

    /// Sends what the meters still hold, and starts them afresh.
    pub fn cut(&mut self) {
        self.break_off();
        self.start_running();
    }

    pub fn mark(&mut self, mark: Block) {
        self.outbox.sender.send_mark(mark);
    }

    /// Measures a run that has left the stage, and the input that lines up with it.
    pub fn measure(
        &mut self,
        input: &[Vec<f32>],
        output: &[&[f32]],
        side_chain: Option<&[f32]>,
        run: &Run,
        activity: Activity,
    ) {
        let (frames, place, edge) = (0..run.len, run.place, self.edge());
        if run.jump.is_some() {
            self.end_pass();
        }
        if place == Place::Priming {
            return;
        }
        let counts = self.is_running && (place != Place::Stopped || self.outbox.requests.count_stopped);
        if counts != self.outbox.counts {
            self.finish_running();
            self.outbox.counts = counts;
            self.start_running();
        }
        self.outbox.place = place;
        if let Some(position) = place.position().filter(|_| counts && !self.in_pass) {
            self.probes.0.iter_mut().for_each(|probe| probe.start_pass(position, edge));
            self.in_pass = true;
        }
        self.probes[Side::Input].hear(input, frames.clone(), activity, self.in_pass, &mut self.outbox);
        if !self.outbox.mirrored {
            self.probes[Side::Output].hear(output, frames.clone(), activity, self.in_pass, &mut self.outbox);
        }
        if self.purpose != Purpose::Playback || self.outbox.requests.audio || side_chain.is_some() {
            let (prelude, stretch, purpose) = (run.jump.unwrap_or(Prelude::None), self.stretch, self.purpose);
            let piece = Piece {
                frames: run.len,
                place,
                prelude,
                counts,
                stretch,
                purpose,
                has_side_chain: side_chain.is_some(),
            };
            self.outbox
                .sender
                .send_audio(piece, input.iter().map(Vec::as_slice).chain(output.iter().copied()).chain(side_chain));
        }
        self.stretch.frames += run.len as i64;
    }

    /// Around a render there is silence. Around playback there is more of the programme.
    fn edge(&self) -> Edge {
        if self.purpose == Purpose::OfflineBounce { Edge::Silent } else { Edge::Cut }
    }

    fn break_off(&mut self) {
        self.end_pass();
        self.finish_running();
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

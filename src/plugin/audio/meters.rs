//! Measures both sides of the gain stage, and sends the worker what it needs.

use super::playhead::Run;
use super::side_meter::{Outbox, SideMeter};
use crate::gain::Activity;
use crate::layout::Layout;
use crate::meter::Edge;
use crate::meter::timeline::{Side, Sides};
use crate::plugin::link::feed::{AudioEvent, Chunk, Message, Place, Prelude, Purpose, SegmentPosition, Sender};
use crate::plugin::link::{Requests, SoundSettings};
use crate::units::SampleRate;

pub(super) struct Meters {
    side_meters: Sides<SideMeter>,
    outbox: Outbox,
    purpose: Purpose,
    /// The Running parameter.
    is_running: bool,
    /// Whether a pass, which is an unbroken run of the transport, is being recorded on the timeline.
    in_pass: bool,
    segment: SegmentPosition,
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
            side_meters: Sides(Side::BOTH.map(|side| SideMeter::new(side, rate, layout))),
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
            segment: SegmentPosition::default(),
        };
        meters.start_running();
        meters
    }

    pub fn purpose(&self) -> Purpose {
        self.purpose
    }

    pub fn set_purpose(&mut self, purpose: Purpose) {
        if purpose != self.purpose {
            self.finish_both();
            self.outbox.sender.send_event(AudioEvent::End);
            self.outbox.sender.set_offline(purpose == Purpose::OfflineBounce);
            self.purpose = purpose;
            self.start_running();
        }
    }

    pub fn set_layout(&mut self, layout: &Layout) {
        self.side_meters.0.iter_mut().for_each(|side_meter| side_meter.set_layout(layout));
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

    /// Takes up the latest requests, and returns the previous ones.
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
        self.finish_both();
        self.outbox.sender.send(Message::Reset { loads: self.outbox.requests.loads });
        self.start_running();
    }

    /// Sends what the meters still hold, and starts them afresh.
    pub fn cut(&mut self) {
        self.finish_both();
        self.start_running();
    }

    pub fn send_event(&mut self, event: AudioEvent) {
        self.outbox.sender.send_event(event);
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
            self.side_meters.0.iter_mut().for_each(|side_meter| side_meter.start_pass(position, edge));
            self.in_pass = true;
        }
        self.side_meters[Side::Input].push(input, frames.clone(), activity, self.in_pass, &mut self.outbox);
        if !self.outbox.mirrored {
            self.side_meters[Side::Output].push(output, frames.clone(), activity, self.in_pass, &mut self.outbox);
        }
        if self.purpose != Purpose::Playback || self.outbox.requests.audio || side_chain.is_some() {
            let (prelude, segment, purpose) = (run.jump.unwrap_or(Prelude::None), self.segment, self.purpose);
            let chunk = Chunk {
                frames: run.len,
                place,
                prelude,
                counts,
                segment,
                purpose,
                has_side_chain: side_chain.is_some(),
            };
            self.outbox
                .sender
                .send_audio(chunk, input.iter().map(Vec::as_slice).chain(output.iter().copied()).chain(side_chain));
        }
        self.segment.frames += run.len as i64;
    }

    /// What to assume beyond the ends of a pass: silence around a render, and more of the programme around playback.
    fn edge(&self) -> Edge {
        if self.purpose == Purpose::OfflineBounce { Edge::Silent } else { Edge::Cut }
    }

    /// Ends the timeline's pass and the running meter's segment.
    fn finish_both(&mut self) {
        self.end_pass();
        self.finish_running();
    }

    fn end_pass(&mut self) {
        if std::mem::take(&mut self.in_pass) {
            let edge = self.edge();
            self.side_meters.0.iter_mut().for_each(|side_meter| side_meter.end_pass(edge, &mut self.outbox));
            self.outbox.sender.send(Message::Cut);
        }
    }

    fn start_running(&mut self) {
        let edge = self.edge();
        self.side_meters.0.iter_mut().for_each(|side_meter| side_meter.start_running(edge));
        self.segment = SegmentPosition { number: self.segment.number.wrapping_add(1), frames: 0 };
        self.outbox.sender.send(Message::Started { segment: self.segment.number, resets: self.outbox.requests.resets });
    }

    fn finish_running(&mut self) {
        let edge = self.edge();
        self.side_meters.0.iter_mut().for_each(|side_meter| side_meter.finish_running(edge, &mut self.outbox));
    }
}

//! The meters of one side of the gain stage, on the audio thread.

use crate::gain::Activity;
use crate::layout::Layout;
use crate::meter::timeline::{Side, Take};
use crate::meter::{Edge, Fragment, Meter, Record, Slicer};
use crate::plugin::link::feed::{ChannelPeaks, MAX_CHANNELS, Message, Place, Sender, Tick};
use crate::plugin::link::{Requests, SoundSettings};
use crate::units::{Db, Peak, SampleRate};
use std::ops::Range;

/// One side's running meter, which makes ticks, and its slicer, which makes takes for the timeline.
pub(super) struct SideMeter {
    side: Side,
    running: Meter,
    /// The running meter's count of invalid samples at the last tick.
    invalid_samples: u64,
    slicer: Slicer,
    /// What the gain stage has done since the last tick.
    tick_activity: Activity,
    /// What the gain stage has done since the last take.
    take_activity: Activity,
}

/// The queue to the worker, and the state that both sides put in their messages.
pub(super) struct Outbox {
    pub sender: Sender,
    pub requests: Requests,
    /// Whether the input's messages are sent for the output too. In `Meter` mode the two are the same audio.
    pub mirrored: bool,
    /// Whether the current audio belongs in the measurement.
    pub counts: bool,
    pub place: Place,
    pub settings: SoundSettings,
    /// The settings that the worker knows of.
    pub sent_settings: Option<SoundSettings>,
}

impl SideMeter {
    pub fn new(side: Side, rate: SampleRate, layout: Layout) -> SideMeter {
        SideMeter {
            side,
            running: Meter::new(rate, layout).with_exact_peaks_above(Peak(0.0)),
            invalid_samples: 0,
            slicer: Slicer::new(rate, layout),
            tick_activity: Activity::default(),
            take_activity: Activity::default(),
        }
    }

    pub fn set_layout(&mut self, layout: &Layout) {
        self.running.set_layout(layout);
        self.slicer.set_layout(layout);
    }

    pub fn start_pass(&mut self, position: i64, edge: Edge) {
        self.slicer.restart(position, edge);
    }

    pub fn end_pass(&mut self, edge: Edge, outbox: &mut Outbox) {
        self.slicer.finish(edge, |fragment| outbox.send_take(self.side, fragment, &mut self.take_activity));
    }

    pub fn start_running(&mut self, edge: Edge) {
        self.running.restart(edge);
        self.invalid_samples = 0;
    }

    pub fn finish_running(&mut self, edge: Edge, outbox: &mut Outbox) {
        // The frames that the meter holds back may finish one cell and start another, which makes two records.
        let mut last = [None; 2];
        self.running.finish(edge, |record| last[usize::from(last[0].is_some())] = Some(record));
        last.into_iter().flatten().for_each(|record| self.tick(record, outbox));
    }

    /// Measures `frames`, which have to be shorter than a cell, so that they finish one record at most.
    pub fn push<C: AsRef<[f32]>>(
        &mut self,
        audio: &[C],
        frames: Range<usize>,
        now: Activity,
        in_pass: bool,
        outbox: &mut Outbox,
    ) {
        for gathered in [&mut self.tick_activity, &mut self.take_activity] {
            let limiting = Db(gathered.limiting.0.max(now.limiting.0));
            *gathered = Activity { limiting, transition: now.transition.or(gathered.transition), ..now };
        }
        let mut finished = None;
        self.running.push(audio, frames.clone(), |record| finished = Some(record));
        if let Some(record) = finished {
            self.tick(record, outbox);
        }
        if in_pass {
            self.slicer.push(audio, frames, |fragment| outbox.send_take(self.side, fragment, &mut self.take_activity));
        } else {
            self.take_activity.transition = None;
        }
    }

    fn tick(&mut self, record: Record, outbox: &mut Outbox) {
        let mut channel_peaks = [ChannelPeaks::default(); MAX_CHANNELS];
        for (peaks, totals) in channel_peaks.iter_mut().zip(self.running.channel_totals()) {
            *peaks = ChannelPeaks { sample_peak: totals.sample_peak, true_peak: totals.true_peak };
        }
        let mut recent_peaks = [Peak(0.0); MAX_CHANNELS];
        recent_peaks.iter_mut().zip(self.running.recent_peaks()).for_each(|(slot, peak)| *slot = peak);
        let invalid_samples = self.running.invalid_samples();
        let tick = Tick {
            side: self.side,
            record,
            counts: outbox.counts,
            momentary: self.running.momentary(),
            short_term: self.running.short_term(),
            channel_peaks,
            recent_peaks,
            new_invalid_samples: invalid_samples - std::mem::replace(&mut self.invalid_samples, invalid_samples),
            activity: std::mem::take(&mut self.tick_activity),
            position: outbox.place.position(),
        };
        outbox.send_tick(tick);
    }
}

impl Outbox {
    fn send_take(&mut self, side: Side, fragment: &Fragment, activity: &mut Activity) {
        let (gain, transition) = (activity.gain, activity.transition.take());
        let Requests { speech: expects_speech, helm: expects_helm, .. } = self.requests;
        let take = Take { side, fragment: *fragment, gain, transition, expects_speech, expects_helm };
        self.send(Message::Take(take), Message::Take(Take { side: Side::Output, ..take }));
    }

    fn send_tick(&mut self, tick: Tick) {
        self.send(Message::Tick(tick), Message::Tick(Tick { side: Side::Output, ..tick }));
    }

    /// Sends `message`, after the settings if those have changed. `mirror_image` is the same for the output's side.
    fn send(&mut self, message: Message, mirror_image: Message) {
        if self.sent_settings.replace(self.settings) != Some(self.settings) {
            self.sender.send(Message::Settings(self.settings));
        }
        self.sender.send(message);
        if self.mirrored {
            self.sender.send(mirror_image);
        }
    }
}

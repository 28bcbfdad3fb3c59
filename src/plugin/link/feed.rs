//! The wait-free queues from the audio thread to the session, built as a pair of ends.

use super::sound::SoundSettings;
use crate::gain::{Activity, GainStage, Mode};
use crate::layout::Layout;
use crate::meter::Record;
use crate::meter::timeline::{Side, Sides, Take};
use crate::units::{Peak, Power, SampleRate};
use rtrb::{Consumer, Producer, RingBuffer};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// The number of channels in the widest layout, 9.1.6.
pub const MAX_CHANNELS: usize = 16;

/// The message queue holds five minutes of measurements, for hosts that run ahead of real time without saying so.
const MESSAGE_CAPACITY: usize = 12_000;
/// Each block of audio that is sent is an event. At 48 kHz there is room for all the queued audio in blocks of 12
/// frames.
const EVENT_CAPACITY: usize = 16_384;
/// The sample queue holds enough audio for the worker to pause, as it does to analyse a long timeline.
const AUDIO_CAPACITY_SECONDS: f64 = 4.0;

/// How long an offline render waits for room before it gives the worker up for dead.
const OFFLINE_TIMEOUT: Duration = Duration::from_secs(10);

/// A sample under -120 dBFS counts as silence, because some hosts add a tiny offset against denormals.
const SILENCE_AMPLITUDE: f32 = 1e-6;

/// What the host has set the plugin up for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Setup {
    pub hz: f64,
    /// The speakers as the host names them.
    pub layout: Layout,
}

impl Setup {
    pub fn rate(&self) -> SampleRate {
        SampleRate::nearest(self.hz)
    }

    pub fn latency(&self, mode: Mode) -> u32 {
        GainStage::latency_in(self.rate(), mode) as u32
    }
}

/// A position on the running meter. A segment is an unbroken run of audio, from one restart of the meter to the next.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct SegmentPosition {
    /// The number of the segment, which goes up by one at each restart.
    pub number: u32,
    /// The frames since the start of the segment.
    pub frames: i64,
}

/// The highest peaks of one channel.
#[derive(Clone, Copy, Default)]
pub struct ChannelPeaks {
    pub sample_peak: Peak,
    pub true_peak: Peak,
}

/// The readings of one side's running meter at the end of a 100 ms cell.
#[derive(Clone, Copy)]
pub struct Tick {
    pub side: Side,
    pub record: Record,
    /// Whether the record belongs in the measurement: not while paused, nor by default with the transport stopped.
    pub counts: bool,
    pub momentary: Power,
    pub short_term: Power,
    pub channel_peaks: [ChannelPeaks; MAX_CHANNELS],
    /// The true peak of each channel in this record.
    pub recent_peaks: [Peak; MAX_CHANNELS],
    pub new_invalid_samples: u64,
    pub activity: Activity,
    /// The host's position of the audio that was being measured, in frames.
    pub position: Option<i64>,
}

/// A measurement, or news of how the measurements that follow were made.
#[derive(Clone, Copy)]
pub enum Message {
    Tick(Tick),
    Take(Take),
    /// The ticks and the takes that follow were measured with these settings.
    Settings(SoundSettings),
    /// The pass on the timeline has ended.
    Cut,
    /// The Reset parameter was switched on. `loads` counts the states loaded by then, so that a late reset cannot clear
    /// the timeline of a newer state.
    Reset {
        loads: u32,
    },
    /// The running meter has started a segment. `resets` counts the resets from the editor that came before it.
    Started {
        segment: u32,
        resets: u32,
    },
}

/// Where some audio belongs on the host's timeline.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// The audio is the silence that the gain stage's delay started with.
    Priming,
    /// The transport was stopped.
    Stopped,
    /// The host gives no position.
    Unplaced,
    /// The audio starts at this position, in frames.
    At(i64),
}

impl Place {
    pub fn after(self, frames: usize) -> Place {
        if let Place::At(position) = self { Place::At(position + frames as i64) } else { self }
    }

    pub fn position(self) -> Option<i64> {
        if let Place::At(position) = self { Some(position) } else { None }
    }
}

/// What belongs just before some audio, but did not come as audio.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Prelude {
    #[default]
    None,
    /// Silence since the last block, through which the host did not call the plugin.
    Sleep,
    /// The transport has started.
    Start {
        /// The frames of silence between the start and this audio.
        silence: usize,
        /// False if a later plugin's latency may hide the true start.
        is_certain: bool,
        /// Whether a plugin with latency follows ours.
        has_later_plugin: bool,
        overrun: Overrun,
    },
}

/// How many frames a host renders past the end of the file, as closely as that can be told.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Overrun {
    /// The lower bound.
    pub least: usize,
    /// The best estimate.
    pub likely: usize,
    /// The upper bound.
    pub most: usize,
    /// The host's block length, which limits the precision of the other figures.
    pub block_len: usize,
}

/// Why the host is running the plugin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Playback,
    OfflineBounce,
    /// Playback that the user has called a bounce.
    ArmedBounce,
}

/// Describes the next samples of the audio queue: the input's channels, the output's, and perhaps the side-chain.
#[derive(Clone, Copy)]
pub struct Chunk {
    pub frames: usize,
    pub place: Place,
    pub prelude: Prelude,
    /// Whether the audio belongs in the measurement, as for a [`Tick`].
    pub counts: bool,
    pub segment: SegmentPosition,
    pub purpose: Purpose,
    pub has_side_chain: bool,
}

/// A chunk of audio, or something that happened between two chunks.
#[derive(Clone, Copy)]
pub enum AudioEvent {
    Audio(Chunk),
    /// The host has stopped processing.
    Stop,
    /// The latency has changed within a bounce.
    Retime,
    /// A closer estimate of how far the host will render past the end of the current bounce.
    Overrun(Overrun),
    /// The [`Purpose`] has changed, which ends any bounce.
    End,
}

/// Whether `frames` of every channel are under [`SILENCE_AMPLITUDE`].
pub fn is_silent<C: AsRef<[f32]>>(audio: &[C], frames: Range<usize>) -> bool {
    audio.iter().all(|channel| first_sound(&channel.as_ref()[frames.clone()]).is_none())
}

/// The index of the first sample that is not silence.
pub fn first_sound(samples: &[f32]) -> Option<usize> {
    samples.iter().position(|sample| sample.abs() > SILENCE_AMPLITUDE)
}

/// The audio thread's end of the queues.
pub struct Sender {
    messages: Producer<Message>,
    events: Producer<AudioEvent>,
    samples: Producer<f32>,
    may_wait: bool,
    overflowed: Arc<AtomicBool>,
}

/// The worker's end of the queues.
pub struct Receiver {
    pub setup: Setup,
    pub messages: Consumer<Message>,
    events: Consumer<AudioEvent>,
    samples: Consumer<f32>,
    overflowed: Arc<AtomicBool>,
    /// The samples of the latest chunk, by side and channel.
    pub audio: Sides<Vec<Vec<f32>>>,
    /// The sum of the side-chain's channels in the latest chunk. It is empty if the chunk has no side-chain.
    pub side_chain: Vec<f32>,
}

pub fn queues(setup: Setup) -> (Sender, Receiver) {
    let (rate, channels) = (setup.rate(), setup.layout.channels());
    let (messages, message_end) = RingBuffer::new(MESSAGE_CAPACITY);
    let (events, event_end) = RingBuffer::new(EVENT_CAPACITY);
    // A frame has the input, the output and one channel of side-chain.
    let samples_per_frame = 2 * channels + 1;
    let (samples, sample_end) = RingBuffer::new(samples_per_frame * rate.frames(AUDIO_CAPACITY_SECONDS));
    let overflowed = Arc::new(AtomicBool::new(false));
    let audio = Sides(Side::BOTH.map(|_| vec![Vec::new(); channels]));
    let receiver = Receiver {
        setup,
        messages: message_end,
        events: event_end,
        samples: sample_end,
        overflowed: overflowed.clone(),
        audio,
        side_chain: Vec::new(),
    };
    (Sender { messages, events, samples, may_wait: false, overflowed }, receiver)
}

impl Sender {
    /// Only in an offline render does the sender wait for room. In real time it drops what does not fit.
    pub fn set_offline(&mut self, offline: bool) {
        self.may_wait = offline;
    }

    /// Whether `test` finds room in a queue, after waiting for it in an offline render. A lack of room is flagged.
    fn has_room(&mut self, test: impl Fn(&Sender) -> bool) -> bool {
        if self.may_wait && !test(self) {
            let start = Instant::now();
            while self.may_wait && !test(self) {
                std::thread::sleep(Duration::from_millis(1));
                self.may_wait = start.elapsed() < OFFLINE_TIMEOUT;
            }
        }
        let has_room = test(self);
        if !has_room {
            self.overflowed.store(true, Ordering::Relaxed);
        }
        has_room
    }

    pub fn send(&mut self, message: Message) {
        if self.has_room(|sender| !sender.messages.is_full()) {
            // There is room, and only this end fills the queue.
            let _ = self.messages.push(message);
        }
    }

    /// Sends an event that has no samples, which is any but `Audio`.
    pub fn send_event(&mut self, event: AudioEvent) {
        if self.has_room(|sender| !sender.events.is_full()) {
            let _ = self.events.push(event);
        }
    }

    pub fn send_audio<'a>(&mut self, chunk: Chunk, channels: impl Iterator<Item = &'a [f32]> + Clone) {
        let count = channels.clone().count() * chunk.frames;
        if self.has_room(|sender| !sender.events.is_full() && sender.samples.slots() >= count) {
            for channel in channels {
                let _ = self.samples.push_entire_slice(&channel[..chunk.frames]);
            }
            let _ = self.events.push(AudioEvent::Audio(chunk));
        }
    }
}

impl Receiver {
    /// How many events are in the queue.
    pub fn waiting_events(&self) -> usize {
        self.events.slots()
    }

    /// Takes the next event. The samples of a chunk are left in `audio` and `side_chain`.
    pub fn next_event(&mut self) -> Option<AudioEvent> {
        let event = self.events.pop().ok()?;
        if let AudioEvent::Audio(Chunk { frames, has_side_chain, .. }) = event {
            self.side_chain.clear();
            for channel in self.audio.0.iter_mut().flatten().chain(has_side_chain.then_some(&mut self.side_chain)) {
                channel.resize(frames, 0.0);
                self.samples.pop_entire_slice(channel).ok()?;
            }
        }
        Some(event)
    }

    /// Whether anything has been dropped since the last call.
    pub fn take_overflow(&self) -> bool {
        self.overflowed.swap(false, Ordering::Relaxed)
    }
}

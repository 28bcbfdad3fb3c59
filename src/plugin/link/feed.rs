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

/// The widest layout, 9.1.6.
pub const MOST_CHANNELS: usize = 16;

/// Five minutes of measurements, for hosts that run ahead of real time without saying so.
const MESSAGES: usize = 12_000;
const BLOCKS: usize = 16_384;
const AUDIO_SECONDS: f64 = 4.0;

/// How long an offline render waits for room before it gives the worker up for dead.
const PATIENCE: Duration = Duration::from_secs(10);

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

/// A place on the running meter: which of its unbroken stretches, and how many frames into it.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Stretch {
    pub number: u32,
    pub frames: i64,
}

/// 100 ms on the running meter of one side.
#[derive(Clone, Copy)]
pub struct Tick {
    pub side: Side,
    pub record: Record,
    /// False while paused, or while the transport is stopped.
    pub counts: bool,
    pub momentary: Power,
    pub short_term: Power,
    pub channel_peaks: [[Peak; 2]; MOST_CHANNELS],
    /// The true peak of each channel in this record.
    pub recent_peaks: [Peak; MOST_CHANNELS],
    pub new_invalid_samples: u64,
    pub activity: Activity,
    pub position: Option<i64>,
}

#[derive(Clone, Copy)]
pub enum Message {
    Tick(Tick),
    Take(Take),
    /// The ticks and the takes that follow were measured with these.
    Settings(SoundSettings),
    /// The pass on the timeline has ended.
    Cut,
    /// The Reset parameter was switched on, when this many projects had been loaded.
    Reset {
        loads: u32,
    },
    /// The running meter has started a stretch, after this many resets from the editor.
    Started {
        stretch: u32,
        resets: u32,
    },
}

/// Where some audio belongs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// It is the silence that the delay started with.
    Priming,
    /// The transport was stopped.
    Stopped,
    /// The host gives no position.
    Unplaced,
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
    /// The transport started with `silence` frames of it.
    Start {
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
    pub least: usize,
    pub likely: usize,
    pub most: usize,
    /// The host's block length, and so the grain of these figures.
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
pub struct Piece {
    pub frames: usize,
    pub place: Place,
    pub prelude: Prelude,
    pub counts: bool,
    pub stretch: Stretch,
    pub purpose: Purpose,
    pub has_side_chain: bool,
}

#[derive(Clone, Copy)]
pub enum Block {
    Audio(Piece),
    /// The host has stopped processing.
    Stop,
    /// The latency changes within a bounce.
    Retime,
    /// More is known of where the present bounce will end.
    Overrun(Overrun),
    /// The purpose changes.
    End,
}

/// Whether every sample is under -120 dBFS, as is the offset that some hosts add against denormals.
pub fn is_silent<C: AsRef<[f32]>>(audio: &[C], frames: Range<usize>) -> bool {
    audio.iter().all(|channel| first_sound(&channel.as_ref()[frames.clone()]).is_none())
}

pub fn first_sound(samples: &[f32]) -> Option<usize> {
    samples.iter().position(|sample| sample.abs() > 1e-6)
}

pub struct Sender {
    messages: Producer<Message>,
    blocks: Producer<Block>,
    samples: Producer<f32>,
    may_wait: bool,
    overran: Arc<AtomicBool>,
}

pub struct Receiver {
    pub setup: Setup,
    pub messages: Consumer<Message>,
    blocks: Consumer<Block>,
    samples: Consumer<f32>,
    overran: Arc<AtomicBool>,
    pub audio: Sides<Vec<Vec<f32>>>,
    /// The sum of its channels. Empty where the piece has none.
    pub side_chain: Vec<f32>,
}

pub fn queues(setup: Setup) -> (Sender, Receiver) {
    let (rate, channels) = (setup.rate(), setup.layout.channels());
    let (messages, message_end) = RingBuffer::new(MESSAGES);
    let (blocks, block_end) = RingBuffer::new(BLOCKS);
    let (samples, sample_end) = RingBuffer::new((2 * channels + 1) * rate.frames(AUDIO_SECONDS));
    let overran = Arc::new(AtomicBool::new(false));
    let audio = Sides(Side::BOTH.map(|_| vec![Vec::new(); channels]));
    let receiver = Receiver {
        setup,
        messages: message_end,
        blocks: block_end,
        samples: sample_end,
        overran: overran.clone(),
        audio,
        side_chain: Vec::new(),
    };
    (Sender { messages, blocks, samples, may_wait: false, overran }, receiver)
}

impl Sender {
    /// Only in an offline render does the sender wait for room. In real time it drops what does not fit.
    pub fn set_offline(&mut self, offline: bool) {
        self.may_wait = offline;
    }

    fn has_room(&mut self, test: impl Fn(&Sender) -> bool) -> bool {
        if self.may_wait && !test(self) {
            let start = Instant::now();
            while self.may_wait && !test(self) {
                std::thread::sleep(Duration::from_millis(1));
                self.may_wait = start.elapsed() < PATIENCE;
            }
        }
        let has_room = test(self);
        if !has_room {
            self.overran.store(true, Ordering::Relaxed);
        }
        has_room
    }

    pub fn send(&mut self, message: Message) {
        if self.has_room(|sender| !sender.messages.is_full()) {
            // There is room, and only this end fills the queue.
            let _ = self.messages.push(message);
        }
    }

    /// Sends any block but audio.
    pub fn send_mark(&mut self, mark: Block) {
        if self.has_room(|sender| !sender.blocks.is_full()) {
            let _ = self.blocks.push(mark);
        }
    }

    pub fn send_audio<'a>(&mut self, piece: Piece, channels: impl Iterator<Item = &'a [f32]> + Clone) {
        let count = channels.clone().count() * piece.frames;
        if self.has_room(|sender| !sender.blocks.is_full() && sender.samples.slots() >= count) {
            for channel in channels {
                let _ = self.samples.push_entire_slice(&channel[..piece.frames]);
            }
            let _ = self.blocks.push(Block::Audio(piece));
        }
    }
}

impl Receiver {
    /// How many blocks are waiting.
    pub fn waiting_blocks(&self) -> usize {
        self.blocks.slots()
    }

    /// The next block, with its samples in `audio`.
    pub fn next_block(&mut self) -> Option<Block> {
        let block = self.blocks.pop().ok()?;
        if let Block::Audio(Piece { frames, has_side_chain, .. }) = block {
            self.side_chain.clear();
            for channel in self.audio.0.iter_mut().flatten().chain(has_side_chain.then_some(&mut self.side_chain)) {
                channel.resize(frames, 0.0);
                self.samples.pop_entire_slice(channel).ok()?;
            }
        }
        Some(block)
    }

    /// Whether anything has been dropped since the last call.
    pub fn take_overrun(&self) -> bool {
        self.overran.swap(false, Ordering::Relaxed)
    }
}

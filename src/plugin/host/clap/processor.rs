//! Activation and audio.

use super::params;
use super::plugin::{MainThread, Shared};
use crate::gain::Mode;
use crate::plugin::audio::{Cycle, Engine, Transport};
use crate::plugin::host::speakers;
use crate::plugin::link::Setup;
use crate::plugin::link::feed::{MAX_CHANNELS, Prelude};
use clack_extensions::latency::HostLatency;
use clack_extensions::params::PluginAudioProcessorParams;
use clack_extensions::tail::{HostTail, PluginTailImpl, TailLength};
use clack_plugin::events::event_types::{TransportEvent, TransportFlags};
use clack_plugin::prelude::*;
use std::ops::Range;
use std::sync::atomic::Ordering::SeqCst;

pub struct Processor<'a> {
    host: HostAudioProcessorHandle<'a>,
    shared: &'a Shared<'a>,
    engine: Engine,
    mode: Mode,
    latency: u32,
    /// Present while the host has yet to be told of a new tail length. CLAP wants that call on the audio thread.
    tail_listener: Option<HostTail>,
    /// [`Shared::render_changes`] as of the last block.
    render_changes: u32,
}

fn transport(event: &TransportEvent, hz: f64) -> Transport {
    let has = |flags| event.flags.contains(flags);
    let seconds = if has(TransportFlags::HAS_SECONDS_TIMELINE) {
        Some(event.song_pos_seconds.to_float())
    } else {
        let has_beats = has(TransportFlags::HAS_BEATS_TIMELINE | TransportFlags::HAS_TEMPO) && event.tempo > 0.0;
        has_beats.then(|| event.song_pos_beats.to_float() * 60.0 / event.tempo)
    };
    Transport::new(has(TransportFlags::IS_PLAYING), seconds.map(|seconds| (seconds * hz).round() as i64))
}

impl<'a> PluginAudioProcessor<'a, Shared<'a>, MainThread<'a>> for Processor<'a> {
    fn activate(
        host: HostAudioProcessorHandle<'a>,
        main: &MainThread<'a>,
        shared: &'a Shared<'a>,
        config: PluginAudioConfiguration,
    ) -> Result<Self, PluginError> {
        let layout = speakers::from_clap(&main.channel_map.borrow()).ok_or(PluginError::Message("no such layout"))?;
        let setup = Setup { hz: config.sample_rate, layout };
        let engine = shared.instance.activate(main.idle_engine.take(), setup);
        let (mode, latency) = (engine.requested_mode(), setup.latency(engine.requested_mode()));
        main.active_mode.set(Some(mode));
        shared.restart_was_requested.store(false, SeqCst);
        let has_changed = main.latency.replace(latency) != latency;
        if let Some(listener) = main.host.get_extension::<HostLatency>().filter(|_| has_changed) {
            listener.changed(&main.host);
        }
        let tail_listener = main.host.get_extension().filter(|_| has_changed);
        let render_changes = shared.render_changes.load(SeqCst);
        Ok(Processor { host, shared, engine, mode, latency, tail_listener, render_changes })
    }

    fn process(&mut self, process: Process, mut audio: Audio, events: Events) -> Result<ProcessStatus, PluginError> {
        let (instance, hz, frames) = (&self.shared.instance, self.engine.setup().hz, audio.frames_count() as usize);
        if let Some(listener) = self.tail_listener.take() {
            listener.changed(&mut self.host);
        }
        params::send_edits(instance, events.output);
        let render_changes = self.shared.render_changes.load(SeqCst);
        if std::mem::replace(&mut self.render_changes, render_changes) != render_changes {
            self.engine.flush();
        }
        let cycle = Cycle {
            transport: process.transport.map_or(Transport::Unknown, |event| transport(event, hz)),
            offline: render_changes % 2 == 1,
            is_looping: process.transport.is_some_and(|event| event.flags.contains(TransportFlags::IS_LOOP_ACTIVE)),
            prelude: Prelude::None,
            clock: process.steady_time.map(|frames| frames as i64),
        };
        let mut cycle = self.engine.check_position(cycle, frames);

        let mut ports = audio.port_pairs().map(|mut port| port.channels().ok()?.into_f32());
        let pairs = ports.next().flatten();
        let mut inputs = ports.next().flatten().into_iter().flatten().filter_map(|pair| match pair {
            ChannelPair::InputOnly(samples) => Some(samples),
            _ => None,
        });
        let side_chain: [&[f32]; 2] = std::array::from_fn(|_| inputs.next().unwrap_or_default());
        let side_chain = |frames: Range<usize>, sum: &mut [f32]| {
            for samples in side_chain.iter().filter_map(|channel| channel.get(frames.clone())) {
                sum.iter_mut().zip(samples).for_each(|(sum, sample)| *sum += sample);
            }
        };
        let mut outputs = pairs.into_iter().flatten().filter_map(|pair| match pair {
            ChannelPair::InPlace(samples) => Some(samples),
            ChannelPair::InputOutput(input, output) => {
                output.copy_from_slice(input);
                Some(output)
            }
            ChannelPair::OutputOnly(output) => {
                output.fill(0.0);
                Some(output)
            }
            ChannelPair::InputOnly(_) => None,
        });
        let mut channels: [&mut [f32]; MAX_CHANNELS] = std::array::from_fn(|_| outputs.next().unwrap_or_default());

        let mut done = 0;
        let mut run_to = |end: usize, cycle: &mut Cycle| {
            if end > done {
                self.engine.process_with_side_chain(&mut channels, &side_chain, done..end, *cycle);
                (*cycle, done) = (cycle.after(end - done), end);
            }
        };
        for event in events.input {
            run_to(frames.min(event.header().time() as usize), &mut cycle);
            match event.as_event::<TransportEvent>() {
                Some(event) => cycle.transport = transport(event, hz),
                None => params::apply(instance, event),
            }
        }
        run_to(frames, &mut cycle);
        self.shared.follow_mode(self.mode);
        // Silence is part of a programme, so the host is never told that it may let the plugin sleep.
        Ok(ProcessStatus::Continue)
    }

    fn deactivate(mut self, main: &MainThread<'a>) {
        self.shared.instance.deactivate(&mut self.engine, || true);
        main.active_mode.set(None);
        main.idle_engine.set(Some(self.engine));
    }

    fn reset(&mut self) {
        self.engine.interrupt();
    }

    fn stop_processing(&mut self) {
        self.engine.flush();
    }
}

impl PluginAudioProcessorParams for Processor<'_> {
    fn flush(&mut self, input: &InputEvents, output: &mut OutputEvents) {
        params::flush(&self.shared.instance, input, output);
        self.shared.follow_mode(self.mode);
    }
}

impl PluginTailImpl for Processor<'_> {
    fn get(&self) -> TailLength {
        TailLength::Finite(self.latency)
    }
}

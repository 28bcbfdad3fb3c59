//! Arrangements, latency and audio.

use super::block::Block;
use super::component::{AUDIO, bus_count};
use super::plugin::{AudioState, Plugin};
use super::pre_roll::Observation;
use super::values::{catch_panic, to_result, write_answer};
use crate::delivery::timecode::FrameRate;
use crate::gain::GainStage;
use crate::plugin::audio::{Cycle, Transport};
use crate::plugin::link::feed::Prelude;
use crate::plugin::link::lock;
use std::ops::Range;
use std::sync::atomic::Ordering::SeqCst;
use vst3::Steinberg::Vst::IProcessContextRequirements_::Flags_ as Needs;
use vst3::Steinberg::Vst::ProcessContext_::StatesAndFlags_ as States;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;

const OFFLINE: int32 = ProcessModes_::kOffline as _;
const SAMPLE_32: int32 = SymbolicSampleSizes_::kSample32 as _;
const PLAYING: uint32 = States::kPlaying as _;
const LOOPING: uint32 = States::kCycleActive as _;
const HAS_FRAME_RATE: uint32 = States::kSmpteValid as _;
const PULL_DOWN: uint32 = FrameRate_::FrameRateFlags_::kPullDownRate as _;
const DROP_FRAME: uint32 = FrameRate_::FrameRateFlags_::kDropRate as _;
const HAS_CLOCK: uint32 = States::kContTimeValid as _;

/// The host's video frame rate. Drop-frame implies pull-down here, because Ardour leaves that flag out and 30 fps
/// drop-frame is not in use.
fn frame_rate(context: &ProcessContext) -> Option<FrameRate> {
    let [is_pulled_down, is_drop_frame] = [PULL_DOWN, DROP_FRAME].map(|flag| context.frameRate.flags & flag != 0);
    let rate = match (context.frameRate.framesPerSecond, is_pulled_down, is_drop_frame) {
        (24, true, _) => FrameRate::Fps23976,
        (24, ..) => FrameRate::Fps24,
        (25, false, _) => FrameRate::Fps25,
        (30, _, true) => FrameRate::Fps2997Drop,
        (30, true, _) => FrameRate::Fps2997,
        (30, ..) => FrameRate::Fps30,
        (50, false, _) => FrameRate::Fps50,
        (60, _, true) => FrameRate::Fps5994Drop,
        (60, true, _) => FrameRate::Fps5994,
        (60, ..) => FrameRate::Fps60,
        _ => return None,
    };
    (context.state & HAS_FRAME_RATE != 0).then_some(rate)
}

impl Plugin {
    fn cycle(&self, mode: int32, context: Option<&ProcessContext>) -> Cycle {
        if mode == OFFLINE {
            self.is_set_up_offline.store(false, SeqCst);
        }
        Cycle {
            transport: context
                .map_or(Transport::Unknown, |it| Transport::new(it.state & PLAYING != 0, Some(it.projectTimeSamples))),
            offline: mode == OFFLINE || self.is_set_up_offline.load(SeqCst),
            is_looping: context.is_some_and(|it| it.state & LOOPING != 0),
            prelude: Prelude::None,
            clock: context.filter(|it| it.state & HAS_CLOCK != 0).map(|it| it.continousTimeSamples),
        }
    }

    /// Applies the automation points up to `frame`, and returns the frame of the next point, or `usize::MAX`.
    fn automate(&self, block: &mut Block, frame: usize) -> usize {
        let mut next = usize::MAX;
        for (index, lane) in block.automation.iter_mut().enumerate() {
            let Some(lane) = lane else { continue };
            while let Some((at, value)) = lane.next() {
                if at > frame {
                    next = next.min(at);
                    break;
                }
                self.instance.link.params.all()[index].set(value);
                self.pending_values[index].store(f32::NAN, SeqCst);
                lane.points_taken += 1;
            }
        }
        next
    }

    /// Processes a block in parts, which end at each automation point and at the end of Ardour's pre-roll.
    fn run(&self, AudioState { engine, buffers, pre_roll }: &mut AudioState, block: &mut Block, cycle: Cycle) {
        let latency = engine.setup().latency(engine.requested_mode()) as usize;
        let Observation { early_frames: early, prelude, overrun } = match pre_roll {
            Some(pre_roll) if block.frames > 0 => {
                pre_roll.observe(&cycle, block.frames, latency, || block.first_sound())
            }
            _ => Observation::default(),
        };
        let mut start = 0;
        while start < block.frames {
            let (last, cycle) = if start < early {
                (early, Cycle { transport: Transport::Stopped(None), ..cycle.after(start) })
            } else {
                (block.frames, Cycle { prelude, ..cycle.after(early) }.after(start - early))
            };
            let end = self.automate(block, start).min(last).min(start + GainStage::RECALL);
            let len = end - start;
            // Many hosts answer a new latency by reading it, and never reactivate. So the mode changes in place.
            self.instance.link.settled_mode().into_iter().for_each(|mode| engine.request_mode(mode));
            buffers
                .iter_mut()
                .enumerate()
                .for_each(|(channel, buffer)| block.read(channel, start..end, &mut buffer[..len]));
            let side_chain = |frames: Range<usize>, sum: &mut [f32]| block.add_side_chain(start + frames.start, sum);
            engine.process_with_side_chain(buffers, &side_chain, 0..len, cycle);
            // Channels beyond the arrangement pass through. They go first, since they may share a buffer with the others.
            for channel in buffers.len()..block.outputs.len() {
                let samples = &mut [0.0; GainStage::RECALL][..len];
                block.read(channel, start..end, samples);
                block.write(channel, start, samples);
            }
            buffers.iter().enumerate().for_each(|(channel, buffer)| block.write(channel, start, &buffer[..len]));
            start = end;
        }
        overrun.into_iter().for_each(|overrun| engine.expect_overrun(overrun));
    }
}

impl IAudioProcessorTrait for Plugin {
    unsafe fn setBusArrangements(
        &self,
        inputs: *mut SpeakerArrangement,
        input_count: int32,
        outputs: *mut SpeakerArrangement,
        output_count: int32,
    ) -> tresult {
        if !matches!((input_count, output_count), (1 | 2, 1)) {
            return kResultFalse;
        }
        // SAFETY: each list has a first entry.
        let Some((&input, &output)) = (unsafe { inputs.as_ref().zip(outputs.as_ref()) }) else {
            return kInvalidArgument;
        };
        let Some(layout) = self.layout(input) else { return kResultFalse };
        // Where the two differ, the output follows the input, and the host reads that back.
        let mut bus = lock(&self.bus);
        (bus.arrangement, bus.setup.layout) = (input, layout);
        if input_count == 2 {
            // SAFETY: the list has that second entry. Its channels are only summed, so any will do.
            bus.side_chain = unsafe { *inputs.add(1) };
        }
        to_result(input == output)
    }

    unsafe fn getBusArrangement(
        &self,
        direction: BusDirection,
        index: int32,
        place: *mut SpeakerArrangement,
    ) -> tresult {
        let (bus, exists) = (*lock(&self.bus), (0..bus_count(AUDIO, direction)).contains(&index));
        // SAFETY: the host provides the place.
        write_answer(
            unsafe { place.as_mut() },
            exists.then_some(if index == 0 { bus.arrangement } else { bus.side_chain }),
        )
    }

    unsafe fn canProcessSampleSize(&self, size: int32) -> tresult {
        to_result(size == SAMPLE_32)
    }

    unsafe fn getLatencySamples(&self) -> uint32 {
        lock(&self.bus).setup.latency(self.instance.link.params.stage_mode())
    }

    unsafe fn setupProcessing(&self, setup: *mut ProcessSetup) -> tresult {
        // SAFETY: the set-up is null or the host's, for the time of this call.
        let Some(setup) = unsafe { setup.as_ref() }.filter(|it| it.symbolicSampleSize == SAMPLE_32) else {
            return kResultFalse;
        };
        lock(&self.bus).setup.hz = setup.sampleRate;
        self.is_set_up_offline.store(setup.processMode == OFFLINE, SeqCst);
        kResultOk
    }

    unsafe fn setProcessing(&self, state: TBool) -> tresult {
        self.is_processing.store(state != 0, SeqCst);
        catch_panic(|| {
            if let (0, Ok(mut audio)) = (state, self.audio.try_lock()) {
                audio.iter_mut().for_each(|audio| audio.engine.interrupt());
            }
            kResultOk
        })
    }

    unsafe fn process(&self, data: *mut ProcessData) -> tresult {
        // SAFETY: the data is null or the host's, for the time of this call.
        let Some(data) = unsafe { data.as_ref() }.filter(|it| it.numSamples == 0 || it.symbolicSampleSize == SAMPLE_32)
        else {
            return kInvalidArgument;
        };
        // SAFETY: the sample size has just been checked.
        let mut block = unsafe { Block::new(data, self.side_chain_is_active.load(SeqCst)) };
        catch_panic(|| {
            let mut audio = self.audio.try_lock();
            if let Ok(Some(audio)) = audio.as_deref_mut() {
                let cycle = audio.engine.check_position(self.cycle(data.processMode, block.context), block.frames);
                self.notifier.is_rendering.store(cycle.offline, SeqCst);
                if let Some((context, rate)) = block.context.zip(block.context.and_then(frame_rate)) {
                    self.instance.link.set_host_timecode(rate, context.smpteOffsetSubframes);
                }
                self.run(audio, &mut block, cycle);
            }
            self.automate(&mut block, usize::MAX);
            // SAFETY: `outputs` is empty unless there is an output bus.
            if let Some(bus) = (!block.outputs.is_empty()).then(|| unsafe { &mut *data.outputs }) {
                bus.silenceFlags = 0;
            }
            to_result(audio.is_ok())
        })
    }

    /// Silence is part of a programme, and this is the SDK's way to be called all through it.
    unsafe fn getTailSamples(&self) -> uint32 {
        kInfiniteTail
    }
}

impl IProcessContextRequirementsTrait for Plugin {
    unsafe fn getProcessContextRequirements(&self) -> uint32 {
        (Needs::kNeedTransportState | Needs::kNeedContinousTimeSamples | Needs::kNeedFrameRate) as _
    }
}

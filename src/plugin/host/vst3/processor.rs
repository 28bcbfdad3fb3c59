//! Arrangements, latency and audio.

use super::block::Block;
use super::component::{AUDIO, bus_count};
use super::plugin::{Audio, Plugin};
use super::pre_roll::Finding;
use super::values::{answer, guarded, yes_or_no};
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
const FLOAT: int32 = SymbolicSampleSizes_::kSample32 as _;
const PLAYING: uint32 = States::kPlaying as _;
const LOOPING: uint32 = States::kCycleActive as _;
const HAS_FRAME_RATE: uint32 = States::kSmpteValid as _;
const PULL_DOWN: uint32 = FrameRate_::FrameRateFlags_::kPullDownRate as _;
const DROP_FRAME: uint32 = FrameRate_::FrameRateFlags_::kDropRate as _;
const HAS_CLOCK: uint32 = States::kContTimeValid as _;

/// Ardour leaves out the pull-down flag, and 30 drop-frame is not in use, so dropping implies it.
fn frame_rate(context: &ProcessContext) -> Option<FrameRate> {
    let [is_slow, drops] = [PULL_DOWN, DROP_FRAME].map(|flag| context.frameRate.flags & flag != 0);
    let rate = match (context.frameRate.framesPerSecond, is_slow, drops) {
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

    /// Takes the points up to `frame`, and gives the frame of the next.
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
                self.expected[index].store(f32::NAN, SeqCst);
                lane.taken += 1;
            }
        }
        next
    }

    fn run(&self, Audio { engine, copy, pre_roll }: &mut Audio, block: &mut Block, cycle: Cycle) {
        let latency = engine.setup().latency(engine.requested_mode()) as usize;
        let Finding { early_frames: early, prelude, overrun } = match pre_roll {
            Some(pre_roll) if block.frames > 0 => pre_roll.find(&cycle, block.frames, latency, || block.first_sound()),
            _ => Finding::default(),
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
            copy.iter_mut().enumerate().for_each(|(channel, copy)| block.read(channel, start..end, &mut copy[..len]));
            let side_chain = |frames: Range<usize>, sum: &mut [f32]| block.add_side_chain(start + frames.start, sum);
            engine.process_with_side_chain(copy, &side_chain, 0..len, cycle);
            // Channels beyond the arrangement pass through. They go first, since they may share a buffer with the others.
            for channel in copy.len()..block.outputs.len() {
                let samples = &mut [0.0; GainStage::RECALL][..len];
                block.read(channel, start..end, samples);
                block.write(channel, start, samples);
            }
            copy.iter().enumerate().for_each(|(channel, copy)| block.write(channel, start, &copy[..len]));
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
        yes_or_no(input == output)
    }

    unsafe fn getBusArrangement(
        &self,
        direction: BusDirection,
        index: int32,
        place: *mut SpeakerArrangement,
    ) -> tresult {
        let (bus, exists) = (*lock(&self.bus), (0..bus_count(AUDIO, direction)).contains(&index));
        // SAFETY: the host provides the place.
        answer(unsafe { place.as_mut() }, exists.then_some(if index == 0 { bus.arrangement } else { bus.side_chain }))
    }

    unsafe fn canProcessSampleSize(&self, size: int32) -> tresult {
        yes_or_no(size == FLOAT)
    }

    unsafe fn getLatencySamples(&self) -> uint32 {
        lock(&self.bus).setup.latency(self.instance.link.params.stage_mode())
    }

    unsafe fn setupProcessing(&self, setup: *mut ProcessSetup) -> tresult {
        // SAFETY: the set-up is null or the host's, for the time of this call.
        let Some(setup) = unsafe { setup.as_ref() }.filter(|it| it.symbolicSampleSize == FLOAT) else {
            return kResultFalse;
        };
        lock(&self.bus).setup.hz = setup.sampleRate;
        self.is_set_up_offline.store(setup.processMode == OFFLINE, SeqCst);
        kResultOk
    }

    unsafe fn setProcessing(&self, state: TBool) -> tresult {
        self.is_processing.store(state != 0, SeqCst);
        guarded(|| {
            if let (0, Ok(mut audio)) = (state, self.audio.try_lock()) {
                audio.iter_mut().for_each(|audio| audio.engine.interrupt());
            }
            kResultOk
        })
    }

    unsafe fn process(&self, data: *mut ProcessData) -> tresult {
        // SAFETY: the data is null or the host's, for the time of this call.
        let Some(data) = unsafe { data.as_ref() }.filter(|it| it.numSamples == 0 || it.symbolicSampleSize == FLOAT)
        else {
            return kInvalidArgument;
        };
        // SAFETY: the sample size has just been checked.
        let mut block = unsafe { Block::new(data, self.side_chain_is_active.load(SeqCst)) };
        guarded(|| {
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
            yes_or_no(audio.is_ok())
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

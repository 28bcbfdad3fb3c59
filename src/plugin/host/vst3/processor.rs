//! Arrangements, latency and audio.

use super::plugin::{Audio, Plugin};
use super::values::{answer, guarded, yes_or_no};
use crate::gain::GainStage;
use crate::plugin::audio::{Cycle, Transport};
use crate::plugin::host::instance::parameter_index;
use crate::plugin::link::{Parameters, lock};
use std::ops::Range;
use std::sync::atomic::Ordering::SeqCst;
use vst3::ComRef;
use vst3::Steinberg::Vst::IProcessContextRequirements_::Flags_ as Needs;
use vst3::Steinberg::Vst::ProcessContext_::StatesAndFlags_ as States;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;

const OFFLINE: int32 = ProcessModes_::kOffline as _;
const FLOAT: int32 = SymbolicSampleSizes_::kSample32 as _;
const PLAYING: uint32 = States::kPlaying as _;
const HAS_CLOCK: uint32 = States::kContTimeValid as _;

/// The points of one parameter within a block.
struct Automation<'a> {
    queue: ComRef<'a, IParamValueQueue>,
    taken: int32,
}

impl Automation<'_> {
    /// The frame and the value of the next point.
    fn next(&self) -> Option<(usize, f64)> {
        let (mut frame, mut value) = (0, 0.0);
        // SAFETY: the queue is the host's, for the time of the block.
        let is_there = unsafe {
            self.taken < self.queue.getPointCount()
                && self.queue.getPoint(self.taken, &mut frame, &mut value) == kResultOk
        };
        is_there.then_some((frame.max(0) as usize, value))
    }
}

/// One of the host's blocks.
struct Block<'a> {
    frames: usize,
    /// The channels' buffers, of which any may be null.
    inputs: &'a [*mut f32],
    outputs: &'a [*mut f32],
    automation: [Option<Automation<'a>>; Parameters::COUNT],
    context: Option<&'a ProcessContext>,
}

impl Block<'_> {
    /// # Safety
    /// `data` is as the SDK describes it, with 32-bit samples.
    unsafe fn new(data: &ProcessData) -> Block<'_> {
        // SAFETY: by this function's contract. A call that only flushes parameters has no buses.
        unsafe {
            let channels =
                |buses: *mut AudioBusBuffers, count: int32| match (count > 0).then(|| buses.as_ref()).flatten() {
                    Some(bus) if bus.numChannels > 0 && !bus.__field0.channelBuffers32.is_null() => {
                        std::slice::from_raw_parts(bus.__field0.channelBuffers32, bus.numChannels as usize)
                    }
                    _ => &[],
                };
            let (inputs, outputs) = (channels(data.inputs, data.numInputs), channels(data.outputs, data.numOutputs));
            let mut automation = [const { None }; _];
            if let Some(changes) = ComRef::from_raw(data.inputParameterChanges) {
                for queue in
                    (0..changes.getParameterCount()).filter_map(|at| ComRef::from_raw(changes.getParameterData(at)))
                {
                    if let Some(index) = parameter_index(queue.getParameterId()) {
                        automation[index] = Some(Automation { queue, taken: 0 });
                    }
                }
            }
            let frames = if inputs.is_empty() && outputs.is_empty() { 0 } else { data.numSamples.max(0) as usize };
            Block { frames, inputs, outputs, automation, context: data.processContext.as_ref() }
        }
    }

    /// A channel that the host has left out is silent.
    fn read(&self, channel: usize, frames: Range<usize>, into: &mut [f32]) {
        match self.inputs.get(channel).filter(|input| !input.is_null() && frames.end <= self.frames) {
            // SAFETY: each buffer has `self.frames` samples.
            Some(input) => {
                into.copy_from_slice(unsafe { std::slice::from_raw_parts(input.add(frames.start), frames.len()) })
            }
            None => into.fill(0.0),
        }
    }

    fn write(&self, channel: usize, start: usize, samples: &[f32]) {
        if let Some(output) =
            self.outputs.get(channel).filter(|it| !it.is_null() && start + samples.len() <= self.frames)
        {
            // SAFETY: as in `read`.
            unsafe { output.add(start).copy_from_nonoverlapping(samples.as_ptr(), samples.len()) };
        }
    }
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

    fn run(&self, Audio { engine, copy }: &mut Audio, block: &mut Block, cycle: Cycle) {
        let mut start = 0;
        while start < block.frames {
            let end = self.automate(block, start).min(block.frames).min(start + GainStage::RECALL);
            let len = end - start;
            // Many hosts answer a new latency by reading it, and never reactivate. So the mode changes in place.
            self.instance.link.settled_mode().into_iter().for_each(|mode| engine.request_mode(mode));
            copy.iter_mut().enumerate().for_each(|(channel, copy)| block.read(channel, start..end, &mut copy[..len]));
            engine.process(copy, 0..len, cycle.after(start));
            // Channels beyond the arrangement pass through. They go first, since they may share a buffer with the others.
            for channel in copy.len()..block.outputs.len() {
                let samples = &mut [0.0; GainStage::RECALL][..len];
                block.read(channel, start..end, samples);
                block.write(channel, start, samples);
            }
            copy.iter().enumerate().for_each(|(channel, copy)| block.write(channel, start, &copy[..len]));
            start = end;
        }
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
        if (input_count, output_count) != (1, 1) {
            return kResultFalse;
        }
        // SAFETY: each list has the one entry.
        let Some((&input, &output)) = (unsafe { inputs.as_ref().zip(outputs.as_ref()) }) else {
            return kInvalidArgument;
        };
        let Some(layout) = self.layout(input) else { return kResultFalse };
        // Where the two differ, the output follows the input, and the host reads that back.
        let mut bus = lock(&self.bus);
        (bus.arrangement, bus.setup.layout) = (input, layout);
        yes_or_no(input == output)
    }

    unsafe fn getBusArrangement(&self, _: BusDirection, index: int32, place: *mut SpeakerArrangement) -> tresult {
        // SAFETY: the host provides the place.
        answer(unsafe { place.as_mut() }, (index == 0).then(|| lock(&self.bus).arrangement))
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
        let mut block = unsafe { Block::new(data) };
        guarded(|| {
            let mut audio = self.audio.try_lock();
            if let Ok(Some(audio)) = audio.as_deref_mut() {
                let cycle = self.cycle(data.processMode, block.context);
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

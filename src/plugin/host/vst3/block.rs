//! The host's buffers and automation, for the time of one call.

use crate::gain::GainStage;
use crate::plugin::host::instance::parameter_index;
use crate::plugin::link::{Parameters, feed};
use std::ops::Range;
use vst3::ComRef;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;

/// The automation points of one parameter within a block.
pub struct AutomationLane<'a> {
    queue: ComRef<'a, IParamValueQueue>,
    pub points_taken: int32,
}

impl AutomationLane<'_> {
    /// The frame and the value of the next point.
    pub fn next(&self) -> Option<(usize, f64)> {
        let (mut frame, mut value) = (0, 0.0);
        // SAFETY: the queue is the host's, for the time of the block.
        let is_there = unsafe {
            self.points_taken < self.queue.getPointCount()
                && self.queue.getPoint(self.points_taken, &mut frame, &mut value) == kResultOk
        };
        is_there.then_some((frame.max(0) as usize, value))
    }
}

/// One of the host's blocks.
pub struct Block<'a> {
    pub frames: usize,
    /// The channels' buffers, of which any may be null.
    inputs: &'a [*mut f32],
    side_chain: &'a [*mut f32],
    pub outputs: &'a [*mut f32],
    pub automation: [Option<AutomationLane<'a>>; Parameters::COUNT],
    pub context: Option<&'a ProcessContext>,
}

impl Block<'_> {
    /// # Safety
    /// `data` is as the SDK describes it, with 32-bit samples.
    pub unsafe fn new(data: &ProcessData, side_chain_is_active: bool) -> Block<'_> {
        // SAFETY: by this function's contract. A call that only flushes parameters has no buses.
        unsafe {
            let channels =
                |buses: *mut AudioBusBuffers, count: int32| match if count > 0 { buses.as_ref() } else { None } {
                    Some(bus) if bus.numChannels > 0 && !bus.__field0.channelBuffers32.is_null() => {
                        std::slice::from_raw_parts(bus.__field0.channelBuffers32, bus.numChannels as usize)
                    }
                    _ => &[],
                };
            let (inputs, outputs) = (channels(data.inputs, data.numInputs), channels(data.outputs, data.numOutputs));
            let has_side_chain = side_chain_is_active && !data.inputs.is_null();
            let side_chain = channels(data.inputs.wrapping_add(1), if has_side_chain { data.numInputs - 1 } else { 0 });
            let mut automation = [const { None }; _];
            if let Some(changes) = ComRef::from_raw(data.inputParameterChanges) {
                for queue in
                    (0..changes.getParameterCount()).filter_map(|at| ComRef::from_raw(changes.getParameterData(at)))
                {
                    if let Some(index) = parameter_index(queue.getParameterId()) {
                        automation[index] = Some(AutomationLane { queue, points_taken: 0 });
                    }
                }
            }
            let frames = if inputs.is_empty() && outputs.is_empty() { 0 } else { data.numSamples.max(0) as usize };
            Block { frames, inputs, side_chain, outputs, automation, context: data.processContext.as_ref() }
        }
    }

    /// Copies frames of one input channel. A channel that the host has left out reads as silence.
    pub fn read(&self, channel: usize, frames: Range<usize>, into: &mut [f32]) {
        match self.inputs.get(channel).filter(|input| !input.is_null() && frames.end <= self.frames) {
            Some(input) => {
                // SAFETY: each buffer has `self.frames` samples.
                into.copy_from_slice(unsafe { std::slice::from_raw_parts(input.add(frames.start), frames.len()) })
            }
            None => into.fill(0.0),
        }
    }

    /// Adds every channel of the side-chain to `sum`, from frame `start` on.
    pub fn add_side_chain(&self, start: usize, sum: &mut [f32]) {
        let len = sum.len();
        for channel in self.side_chain.iter().filter(|channel| !channel.is_null() && start + len <= self.frames) {
            // SAFETY: as in `read`.
            let samples = unsafe { std::slice::from_raw_parts(channel.add(start), len) };
            sum.iter_mut().zip(samples).for_each(|(sum, sample)| *sum += sample);
        }
    }

    /// The first frame at which any input channel is not silent.
    pub fn first_sound(&self) -> Option<usize> {
        (0..self.frames).step_by(GainStage::RECALL).find_map(|start| {
            let frames = start..self.frames.min(start + GainStage::RECALL);
            let samples = &mut [0.0; GainStage::RECALL][..frames.len()];
            let in_channel = |channel| {
                self.read(channel, frames.clone(), samples);
                feed::first_sound(samples)
            };
            (0..self.inputs.len()).filter_map(in_channel).min().map(|frame| start + frame)
        })
    }

    pub fn write(&self, channel: usize, start: usize, samples: &[f32]) {
        if let Some(output) =
            self.outputs.get(channel).filter(|it| !it.is_null() && start + samples.len() <= self.frames)
        {
            // SAFETY: as in `read`.
            unsafe { output.add(start).copy_from_nonoverlapping(samples.as_ptr(), samples.len()) };
        }
    }
}

//! What is done to the audio between reading and writing.

use crate::delivery::conform::Plan;
use crate::dsp::lanes::cleaned;
use crate::files::Audio;
use crate::gain::{Controls, GainStage, Mode, Render};
use crate::layout::Layout;
use crate::units::{Db, SampleRate};
use std::sync::Arc;

/// What is done to the audio on the way.
pub enum Processor {
    /// One constant gain. At 0 dB the samples are copied as they are.
    Gain(Db),
    /// The whole gain stage.
    Stage(Box<Render>),
}

impl Processor {
    pub(super) fn for_plan(plan: &Plan, rate: SampleRate, layout: Layout) -> Processor {
        if let (Some(gain), None) = (plan.curve.as_constant(), plan.limit) {
            return Processor::Gain(gain);
        }
        let mut stage = GainStage::new(rate, layout, Mode::Fixed);
        stage.set_controls(Controls { ceiling: plan.limit, ..Controls::default() });
        stage.set_curve(Some(Arc::new(plan.curve.clone())));
        Processor::Stage(Box::new(Render::new(stage, Vec::new())))
    }
}

pub(super) fn amplify(audio: &mut Audio, gain: Db) {
    let factor = gain.amplitude() as f32;
    for channel in audio.iter_mut().filter(|_| gain != Db(0.0)) {
        channel.iter_mut().for_each(|sample| *sample = cleaned(*sample) * factor);
    }
}

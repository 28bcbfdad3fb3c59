//! Gives stems the very gain that their mix gets, the limiter's included.

use super::processor::Processor;
use crate::delivery::conform::Plan;
use crate::dsp::lanes::cleaned;
use crate::files::error::{Result, ensure};
use crate::files::read::Pull;
use crate::files::{Audio, Input, ReadOptions, Source, StreamInfo};
use crate::gain::Render;
use crate::layout::Layout;
use crate::units::Db;
use std::collections::VecDeque;

/// A channel of this constant goes through the gain stage beside the mix. It is too small to move the limiter.
const CARRIER: f32 = 1.0 / (1u32 << 30) as f32;

const BLOCK: usize = 4096;

/// A stem's length may differ from its mix's by a lossy codec's padding, or by a frame of picture.
pub(super) const LENGTH_TOLERANCE_SECONDS: f64 = 0.05;

/// Refuses a stem that was not exported as its mix was. The lengths are in frames.
pub(super) fn check_fit(stem: &StreamInfo, mix: &StreamInfo, lengths: Option<(u64, u64)>) -> Result<()> {
    let [own, wanted] = [stem, mix].map(|info| info.rate.hz());
    ensure!(own == wanted, Mismatch, "it has {own} Hz, but the mix has {wanted} Hz; export both at one rate");
    let (stem, mix) = lengths.map_or((0.0, 0.0), |lengths| (mix.rate.seconds(lengths.0), mix.rate.seconds(lengths.1)));
    let advice = "export both over the same range";
    ensure!(
        (stem - mix).abs() <= LENGTH_TOLERANCE_SECONDS,
        Mismatch,
        "it lasts {stem:.3} s, but the mix lasts {mix:.3} s; {advice}"
    );
    Ok(())
}

/// What is done to a file's audio.
pub(super) enum Step {
    Own(Processor),
    Follow(Box<Follower>),
}

impl From<Processor> for Step {
    fn from(processor: Processor) -> Step {
        Step::Own(processor)
    }
}

/// Runs a mix through its plan, and applies the factor of each frame to other audio.
pub(super) struct Follower {
    mix: Pull,
    /// `None` after the end of the mix.
    render: Option<Box<Render>>,
    factors: VecDeque<f32>,
    last: f32,
}

impl Follower {
    /// What to do to a stem of `mix`.
    pub fn step(mix: Source, plan: &Plan) -> Result<Step> {
        let layout = Layout::assumed(mix.info.layout.channels() + 1, Default::default())?;
        Ok(match Processor::for_plan(plan, mix.info.rate, layout) {
            Processor::Stage(render) => Step::Follow(Box::new(Follower {
                mix: Pull::new(mix),
                render: Some(render),
                factors: VecDeque::new(),
                last: 1.0,
            })),
            plain => Step::Own(plain),
        })
    }

    pub(super) fn apply(&mut self, audio: &mut Audio) -> Result<()> {
        let frames = audio[0].len();
        while let Some(render) = self.render.as_mut().filter(|_| self.factors.len() < frames) {
            let mut block = self.mix.take(BLOCK)?;
            block.push(vec![CARRIER; block[0].len()]);
            if block[0].is_empty() {
                render.finish(&mut block);
                self.render = None;
            } else {
                render.process(&mut block);
            }
            self.factors.extend(block.pop().into_iter().flatten().map(|carrier| carrier / CARRIER));
        }
        for frame in 0..frames {
            self.last = self.factors.pop_front().unwrap_or(self.last);
            audio.iter_mut().for_each(|channel| channel[frame] = cleaned(channel[frame]) * self.last);
        }
        Ok(())
    }
}

/// The highest sample of a mix less its stems, or `None` if they differ in their channels.
pub(super) fn residue(mix: Source, stems: impl Iterator<Item = Input>) -> Result<Option<Db>> {
    let stems = stems.map(|stem| stem.source(&ReadOptions::default())).collect::<Result<Vec<_>>>()?;
    if stems.iter().any(|stem| stem.info.layout.channels() != mix.info.layout.channels()) {
        return Ok(None);
    }
    let (mut mix, mut stems, mut peak) =
        (Pull::new(mix), Vec::from_iter(stems.into_iter().map(Pull::new)), f32::MIN_POSITIVE);
    loop {
        let mut rest = mix.take(BLOCK)?;
        if rest[0].is_empty() {
            return Ok(Some(Db::from_amplitude(peak.into())));
        }
        for stem in &mut stems {
            for (rest, stem) in rest.iter_mut().zip(stem.take(BLOCK)?) {
                rest.iter_mut().zip(stem).for_each(|(rest, sample)| *rest -= sample);
            }
        }
        peak = rest.iter().flatten().fold(peak, |peak, sample| peak.max(sample.abs()));
    }
}

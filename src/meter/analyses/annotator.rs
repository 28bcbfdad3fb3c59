//! Runs the optional analyses that add a note to each record: speech and HELM.

use super::helm::HelmWeighting;
use super::speech::detector::SpeechDetector;
use crate::dsp::lanes::cleaned;
use crate::layout::Layout;
use crate::meter::signal::grid::{cell_of, cell_start};
use crate::meter::signal::record::{Annotation, Finding};
use crate::units::SampleRate;

/// Annotates the cells of one unbroken stretch of audio. Not for the audio thread.
#[derive(Clone)]
pub struct Annotator {
    rate: SampleRate,
    speech: Option<SpeechDetector>,
    helm: Option<HelmWeighting>,
    /// The cell being gathered.
    cell: i64,
    /// That cell's samples so far. What lies outside the stretch is silence.
    samples: Vec<Vec<f32>>,
    next_speech_cell: i64,
    start: i64,
}

impl Annotator {
    /// An annotator for audio that starts at frame `position`.
    pub fn new(rate: SampleRate, layout: &Layout, position: i64, speech: bool, helm: bool) -> Annotator {
        let cell = cell_of(rate, position);
        Annotator {
            rate,
            speech: speech.then(|| SpeechDetector::new(rate, layout)),
            helm: helm.then(|| HelmWeighting::new(rate, layout)),
            cell,
            samples: vec![vec![0.0; (position - cell_start(rate, cell)) as usize]; layout.channels()],
            next_speech_cell: cell,
            start: position,
        }
    }

    /// Takes more audio, and hands over annotations with their cells. Only whole cells get any.
    pub fn push<C: AsRef<[f32]>>(&mut self, audio: &[C], sink: impl FnMut(i64, Annotation)) {
        self.find(audio, annotating(sink));
    }

    pub(crate) fn find<C: AsRef<[f32]>>(&mut self, audio: &[C], mut sink: impl FnMut(i64, Finding)) {
        let (rate, start) = (self.rate, self.start);
        let mut sink = |cell: i64, annotation| (cell_start(rate, cell) >= start).then(|| sink(cell, annotation));
        let (mut next, frames) = (0, audio[0].as_ref().len());
        while next < frames {
            let len = (cell_start(rate, self.cell + 1) - cell_start(rate, self.cell)) as usize;
            let end = frames.min(next + len - self.samples[0].len());
            for (gathered, samples) in self.samples.iter_mut().zip(audio) {
                gathered.extend(samples.as_ref()[next..end].iter().map(|&sample| cleaned(sample)));
            }
            next = end;
            if self.samples[0].len() == len {
                if let Some(helm) = &mut self.helm {
                    sink(self.cell, Finding::Helm(helm.power(&self.samples)));
                }
                if let Some(speech) = self.speech.as_mut().and_then(|detector| detector.push(&self.samples)) {
                    sink(self.next_speech_cell, speech);
                    self.next_speech_cell += 1;
                }
                self.samples.iter_mut().for_each(Vec::clear);
                self.cell += 1;
            }
        }
    }

    /// Hands over the annotations that were waiting for more audio.
    pub fn finish(self, sink: impl FnMut(i64, Annotation)) {
        self.find_rest(annotating(sink));
    }

    pub(crate) fn find_rest(self, mut sink: impl FnMut(i64, Finding)) {
        let decisions = (self.next_speech_cell..).zip(self.speech.map(SpeechDetector::finish).unwrap_or_default());
        for (cell, speech) in decisions.filter(|(cell, _)| cell_start(self.rate, *cell) >= self.start) {
            sink(cell, speech);
        }
    }
}

fn annotating(mut sink: impl FnMut(i64, Annotation)) -> impl FnMut(i64, Finding) {
    move |cell, finding| finding.annotation().into_iter().for_each(|annotation| sink(cell, annotation))
}

//! Measures one bounce on its own, from its first sample to its last.

use super::analysers::AudioSetup;
use super::tail::{Tail, ends_differ};
use crate::delivery::Outcome;
use crate::delivery::report::{Presentation, Report};
use crate::delivery::warnings::BounceWarning;
use crate::layout::Layout;
use crate::meter::speech::DialogueMark;
use crate::meter::{Analyser, Extras};
use crate::plugin::link::feed::{Chunk, Overrun, Prelude, Purpose};
use std::mem::discriminant;
use std::time::{Duration, Instant};

/// Some hosts do not say when a render is over, so a bounce is reported as it stands after this time without audio.
const IDLE_TIMEOUT: Duration = Duration::from_secs(1);

/// A shorter render with no loudness is a host trying the plugin out, and gets no report.
const MIN_EXPORT_SECONDS: f64 = 0.1;

/// Gaps are filled from this buffer, one length of it at a time.
const SILENCE: &[f32] = &[0.0; 4096];

pub(super) struct Bounce {
    analyser: Analyser,
    /// Measures the side-chain, if the side-chain was on when the bounce started.
    stem: Option<Analyser>,
    pub marks: Vec<DialogueMark>,
    setup: AudioSetup,
    presentation: Presentation,
    name: String,
    pub purpose: Purpose,
    /// The host's position of the first frame. `None` if the host renders without a running transport.
    start: Option<i64>,
    frames: i64,
    pub tail: Tail,
    /// When the last audio came, if any audio or warning is not in a report yet.
    unreported_since: Option<Instant>,
    warnings: Vec<BounceWarning>,
    /// Whether the queues overflowed during this bounce.
    pub lost_audio: bool,
}

impl Bounce {
    pub fn new(
        name: String,
        setup: AudioSetup,
        presentation: Presentation,
        chunk: &Chunk,
        start: Option<i64>,
    ) -> Bounce {
        let extras = Extras { dialogue: setup.extras.dialogue && !chunk.has_side_chain, ..setup.extras };
        Bounce {
            analyser: Analyser::with_extras(setup.rate, setup.layout, extras),
            stem: chunk.has_side_chain.then(|| Analyser::new(setup.rate, Layout::MONO)),
            marks: Vec::new(),
            setup,
            presentation,
            name,
            purpose: chunk.purpose,
            start,
            frames: 0,
            tail: Tail::new(setup.layout.channels()),
            unreported_since: None,
            warnings: Vec::new(),
            lost_audio: false,
        }
    }

    /// The host's position just after the last frame.
    pub fn end(&self) -> Option<i64> {
        self.start.map(|start| start + self.frames)
    }

    pub fn end_timecode(&self) -> String {
        self.presentation.timebase.label(self.setup.rate.seconds(self.frames as u64))
    }

    /// Takes what is known of the start, and of how far the host will render past the end of the file.
    pub fn follow_prelude(&mut self, prelude: Prelude) {
        let Prelude::Start { is_certain, has_later_plugin, overrun, .. } = prelude else { return };
        self.tail.expect(overrun);
        if !is_certain {
            self.warn(BounceWarning::UncertainStart);
        } else if has_later_plugin {
            self.warn(BounceWarning::LaterPlugin);
        }
    }

    pub fn push<C: AsRef<[f32]>>(&mut self, output: &[C], side_chain: &[f32]) {
        match &mut self.stem {
            Some(stem) if !side_chain.is_empty() => stem.push(&[side_chain]),
            Some(stem) => {
                stem.push(&[&vec![0.0; output[0].as_ref().len()]]);
                self.warn(BounceWarning::SideChainSwitchedOff);
            }
            None => {}
        }
        self.analyser.push(&self.tail.push(output));
        self.frames += output[0].as_ref().len() as i64;
        self.unreported_since = Some(Instant::now());
    }

    /// Moves the end to `position` without measuring anything, to pass over audio that was lost.
    pub fn skip_to(&mut self, position: i64) {
        self.frames = position - self.start.unwrap_or(position);
    }

    pub fn fill_with_silence_to(&mut self, position: i64) {
        while let Some(left) = self.end().map(|end| position - end).filter(|&left| left > 0) {
            let silence = &SILENCE[..SILENCE.len().min(left as usize)];
            self.push(&vec![silence; self.setup.layout.channels()], silence);
        }
    }

    /// Adds a warning to the report, unless one of its kind is there.
    pub fn warn(&mut self, warning: BounceWarning) {
        if !self.warnings.iter().any(|earlier| discriminant(earlier) == discriminant(&warning)) {
            self.warnings.push(warning);
            self.unreported_since.get_or_insert_with(Instant::now);
        }
    }

    pub fn is_idle(&self) -> bool {
        self.unreported_since.is_some_and(|since| since.elapsed() > IDLE_TIMEOUT)
    }

    /// The report of all the audio so far, if there is anything new to say.
    pub fn report(&mut self) -> Option<Report> {
        self.unreported_since.take()?;
        let Overrun { least, likely, most, .. } = self.tail.overrun();
        let mut report = self.report_without(likely);
        report.warn_of(self.warnings.clone());
        // The file may end anywhere between the bounds. If that matters, the report has to say so.
        let other_ends = [least, most].into_iter().filter(|&left_out| left_out != likely);
        let others = Vec::from_iter(other_ends.map(|left_out| self.report_without(left_out)));
        if others.iter().any(|other| ends_differ(&report, other)) {
            let fails_anyway = others.iter().chain([&report]).all(|it| it.outcome() == Some(Outcome::Fail));
            let [earliest, latest] = [most, least].map(|left_out| {
                report.timecode(self.setup.rate.seconds((self.frames as u64).saturating_sub(left_out as u64)))
            });
            report.mark_uncertain(BounceWarning::UncertainEnd { earliest, latest }, fails_anyway);
        }
        if self.lost_audio {
            report.mark_damaged("part of the render could not be measured in time".into());
        }
        // A silent export is worth a report. Silence with no transport is only a host testing the plugin.
        let is_export =
            self.purpose == Purpose::OfflineBounce && self.start.is_some() && report.seconds >= MIN_EXPORT_SECONDS;
        (is_export || report.readings.integrated.is_some()).then_some(report)
    }

    /// The report of a file that ends `left_out` frames before the render does.
    fn report_without(&self, left_out: usize) -> Report {
        let mut analyser = self.analyser.clone();
        analyser.push(&self.tail.without(left_out));
        let mut measurement = analyser.finish();
        self.stem.iter().for_each(|stem| measurement.follow_dialogue_stem(&stem.clone().finish()));
        if let Some(start) = self.start.filter(|_| measurement.extras.dialogue) {
            let origin = start as f64 / f64::from(self.setup.rate.hz());
            self.marks.iter().for_each(|mark| mark.apply(&mut measurement.records, origin));
        }
        Report::new(self.name.clone(), &measurement, self.presentation.clone())
    }
}

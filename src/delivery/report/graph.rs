//! The plots of the HTML report: loudness and true peak over time, with every limit of the spec.

use super::Report;
use super::plot::Plot;
use crate::meter::grid::cell_seconds;
use crate::units::Lufs;
use std::ops::Range;

impl Report {
    fn mark_violations(&self, plot: &mut Plot, of_peaks: bool) {
        let violations = self.verdict.iter().flat_map(|verdict| &verdict.violations);
        plot.marks(violations.filter(|violation| violation.is_over() == of_peaks).map(|violation| violation.seconds));
    }

    pub(super) fn loudness_svg(&self) -> String {
        let limits = self
            .presentation
            .spec
            .as_ref()
            .zip(self.verdict.as_ref())
            .map(|(spec, verdict)| spec.limits.on(verdict.basis));
        let target = self.verdict.as_ref().map(|verdict| verdict.target);
        let maxima = [
            ("Max S", limits.and_then(|limits| limits.max_short_term)),
            ("Max I", limits.and_then(|limits| limits.max_programme)),
            ("Max M", limits.and_then(|limits| limits.max_momentary)),
        ];
        // The widest range that is allowed, from the programme's own lower end.
        let range = limits
            .and_then(|limits| limits.max_range)
            .zip(self.readings.range)
            .map(|(limit, range)| (range.low, limit));
        let range_ends = [range.map(|(low, limit)| low + limit), range.map(|(low, _)| low)];
        let lines = maxima.iter().map(|&(_, limit)| limit).chain([target]).chain(range_ends);
        let dialogue = self.dialogue.and_then(|dialogue| dialogue.loudness);
        let lines = Vec::from_iter(lines.chain([self.readings.loudness(), dialogue]).flatten().map(|level| level.0));
        let mut plot = Plot::new(240.0, 40.0, &self.traces.momentary, &lines, self.seconds);
        if let Some(allowed) = target.zip(limits).and_then(|(target, limits)| limits.allowed(target)) {
            plot.band("tolerance", allowed.min.unwrap_or(f64::MIN)..allowed.max.unwrap_or(f64::MAX));
        }
        plot.axes(self.presentation.timebase);
        plot.curve("momentary", &self.traces.momentary);
        plot.curve("short", &self.traces.short_term);
        if let Some((target, limits)) =
            target.zip(limits).filter(|(_, limits)| limits.has_target || limits.tolerance.is_some())
        {
            plot.line(
                "target",
                target.0,
                format!("Target {}", limits.loudness_text(target).trim_end_matches(" playback")),
            );
        }
        for (name, Lufs(limit)) in maxima.into_iter().filter_map(|(name, limit)| Some((name, limit?))) {
            plot.line("limit", limit, format!("{name} {limit}"));
        }
        if let Some((low, limit)) = range {
            plot.line("range", low.0, "LRA from here".into());
            plot.line("limit range", (low + limit).0, format!("Max LRA {}", limit.0));
        }
        if let Some(Lufs(integrated)) = self.readings.loudness() {
            plot.line("integrated", integrated, format!("Integrated {integrated:.1}"));
        }
        if let Some(Lufs(dialogue)) = dialogue {
            plot.line("spoken", dialogue, format!("Dialogue {dialogue:.1}"));
        }
        let seconds = |cells: &Range<i64>| cell_seconds(cells.start)..cell_seconds(cells.end);
        plot.lane("dialogue", self.dialogue_map.iter().flat_map(|map| &map.passages).map(seconds));
        for (class, is_dialogue) in [("marked", true), ("barred", false)] {
            let marks = self.dialogue_map.iter().flat_map(|map| &map.marks);
            plot.lane(class, marks.filter(|mark| mark.is_dialogue == is_dialogue).map(|mark| mark.start..mark.end));
        }
        plot.lane("doubt", self.verdict.iter().flat_map(|verdict| &verdict.doubts).map(|doubt| seconds(&doubt.cells)));
        self.mark_violations(&mut plot, false);
        plot.finish("Loudness over time")
    }

    pub(super) fn peak_svg(&self) -> String {
        let ceiling = self.presentation.spec.as_ref().map(|spec| spec.limits.ceiling_at(self.readings.loudness()).0);
        let mut plot = Plot::new(120.0, 30.0, &self.traces.peak, &Vec::from_iter(ceiling), self.seconds);
        plot.axes(self.presentation.timebase);
        plot.curve("peak", &self.traces.peak);
        ceiling.into_iter().for_each(|ceiling| plot.line("limit", ceiling, format!("Ceiling {ceiling}")));
        self.mark_violations(&mut plot, true);
        plot.finish("Peaks over time")
    }
}

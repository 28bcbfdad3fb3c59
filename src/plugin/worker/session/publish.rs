//! Makes the editor's view of the session.

use super::{Context, LatestTick, Records, Session};
use crate::delivery::Facts;
use crate::meter::timeline::{Side, Sides};
use crate::plugin::link::{Live, Tab, UserFolders, View};
use crate::plugin::worker::analysis::{AnalysisInputs, CorrectionByAddress};
use crate::plugin::worker::conform::ConformRequest;
use crate::units::{Lufs, Power};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// After this time without a tick, the host is taken to have stopped processing, and the bars fall.
const TICK_TIMEOUT: Duration = Duration::from_millis(1500);

/// Analyses start this multiple of their own duration apart, so that a long timeline costs no more than a short one.
const ANALYSIS_INTERVAL_FACTOR: u32 = 10;

/// Below this level, which is under 16-bit dither, there is only the ringing of filters and offsets against denormals.
const AUDIBLE_FLOOR: Lufs = Lufs(-100.0);

fn audible(power: Power) -> Option<Lufs> {
    power.loudness().filter(|&loudness| loudness > AUDIBLE_FLOOR)
}

impl Session {
    /// Analyses the measurement again if the inputs have changed, or if the records have and an analysis is due.
    fn refresh_analysis(&mut self, context: &Context, folders: &UserFolders, fresh: bool) {
        let (settings, start) = (context.settings, Instant::now());
        let inputs = AnalysisInputs::new(context.params, settings, self.source(settings), self.selection.clone());
        let setup = self.audio_setup(context);
        let facts = Facts { rate: setup.map(|it| it.rate), layout: setup.map(|it| it.layout), ..inputs.facts };
        let user_specs =
            folders.specs.iter().flatten().filter(|_| settings.tab == Tab::Specs).map(|(spec, _)| spec.clone());
        let correction = self.conforming.stored.clone().map(CorrectionByAddress);
        let current = Some(self.current_settings(settings.side, context));
        let inputs = AnalysisInputs { current, correction, facts, user_specs: user_specs.collect(), ..inputs };
        let is_due = self.records_changed && (fresh || self.next_analysis_at.is_none_or(|due| start >= due));
        if is_due || self.analysis_inputs.as_ref() != Some(&inputs) {
            let records = Side::BOTH.map(|side| self.records(inputs.source, side, settings));
            let programmes = records.each_ref().map(Records::programme);
            let surround = self.analysers.as_ref().and_then(|analysers| Some(analysers.surround.as_ref()?.readings()));
            let is_outdated = self.is_outdated(inputs.source, settings.side, context);
            self.analysis = Arc::new(inputs.analyse(Sides(programmes), is_outdated));
            self.surround = surround;
            self.analysis_inputs = Some(inputs);
            self.records_changed = false;
            self.next_analysis_at = Some(start + start.elapsed() * ANALYSIS_INTERVAL_FACTOR);
        }
    }

    /// What the editor shows. Unless the view has to be `fresh`, a long measurement is analysed less often.
    pub fn view(&mut self, context: &Context, fresh: bool) -> View {
        let (settings, folders) = (context.settings, context.disk.folders());
        self.refresh_analysis(context, &folders, fresh);
        let setup = self.audio_setup(context);
        let running = &self.running.sides[settings.side];
        let analysers = self.analysers.as_ref();
        let latest = self.latest[settings.side].filter(|latest| latest.received.elapsed() < TICK_TIMEOUT).zip(setup);
        View {
            live: latest.map_or(Live::default(), |(LatestTick { tick, .. }, setup)| Live {
                momentary: audible(tick.momentary),
                short_term: audible(tick.short_term),
                waits_for_transport: !tick.counts && context.params.running.value(),
                gain: tick.activity.gain,
                limiting: tick.activity.limiting,
                bands: tick.activity.bands,
                playhead: tick.position.map(|position| position as f64 / f64::from(setup.rate.hz())),
            }),
            peak_to_short_term: latest
                .and_then(|(latest, _)| audible(latest.tick.short_term))
                .and(running.peak_to_short_term()),
            over: running.over,
            invalid_samples: self.running.sides[Side::Input].invalid_samples,
            layout: setup.map(|setup| setup.layout),
            overridden_layout: self.feed.as_ref().and_then(|feed| context.params.overridden(feed.setup.layout)),
            peak_bars: (0..setup.map_or(0, |setup| setup.layout.channels()))
                .map(|channel| running.peak_bar(channel, latest.is_some()))
                .collect(),
            stereo: latest.and(analysers).and_then(|analysers| Some(analysers.stereo.as_ref()?.image())),
            folders,
            instance_name: context.instance_name.into(),
            loading: self.reference.loading(),
            analysis: self.analysis.clone(),
            spectrum: analysers.and_then(|analysers| Some(analysers.spectrum.as_ref()?.spectrum())),
            needles: analysers.and_then(|analysers| Some(analysers.classic.as_ref()?.needles())),
            surround: self.surround.clone(),
            overloads: analysers.map(|analysers| analysers.overloads()).unwrap_or_default(),
            bounces: self.bounces.reports.clone(),
            bounces_are_outdated: !self.bounces.reports.is_empty()
                && self
                    .bounce_snapshot
                    .as_ref()
                    .is_some_and(|snapshot| self.current_settings(Side::Output, context).outdates(snapshot)),
            conform: self.conforming.view(&ConformRequest::new(context.params, settings)),
            can_undo: !self.undo.is_empty(),
            notice: self.notice.clone(),
        }
    }
}

//! Makes the editor's view of the session.

use super::{Context, Session};
use crate::delivery::Facts;
use crate::meter::Programme;
use crate::meter::timeline::{Side, Sides};
use crate::plugin::link::{Live, Tab, View};
use crate::plugin::worker::analysis::{Question, Stored};
use crate::plugin::worker::conform::Order;
use crate::units::{Lufs, Power};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// With no audio for this long, the host has stopped processing, and the bars fall.
const STALE: Duration = Duration::from_millis(1500);

/// After an analysis, the next waits this many times as long as it took.
const ANALYSIS_REST: u32 = 10;

/// Under the dither of 16 bits there is only the ringing of filters, and what hosts add against denormals.
const SILENCE: Lufs = Lufs(-100.0);

fn audible(power: Power) -> Option<Lufs> {
    power.loudness().filter(|&loudness| loudness > SILENCE)
}

impl Session {
    /// What the editor shows. Unless it has to be `fresh`, a long measurement is analysed less often.
    pub fn view(&mut self, context: &Context, fresh: bool) -> View {
        let (settings, start) = (context.settings, Instant::now());
        let question = Question::new(context.params, settings, self.source(settings), self.selection.clone());
        let setup = self.task(context);
        let facts = Facts { rate: setup.map(|it| it.rate), layout: setup.map(|it| it.layout), ..question.facts };
        let folders = context.disk.folders();
        let user_specs =
            folders.specs.iter().flatten().filter(|_| settings.tab == Tab::Specs).map(|file| file.0.clone());
        let correction = self.conforming.stored.clone().map(Stored);
        let present = Some(self.present(settings.side, context));
        let question = Question { present, correction, facts, user_specs: user_specs.collect(), ..question };
        let is_due = self.changed && (fresh || self.rested.is_none_or(|rested| start >= rested));
        if is_due || self.question.as_ref() != Some(&question) {
            let records = Side::BOTH.map(|side| self.records(question.source, side, settings));
            let programmes =
                records.each_ref().map(|(first_cell, records)| Programme { first_cell: *first_cell, records });
            let surround = self.listener.as_ref().and_then(|listener| Some(listener.surround.as_ref()?.readings()));
            let is_outdated = self.is_outdated(question.source, settings.side, context);
            self.analysis = (Arc::new(question.answer(Sides(programmes), is_outdated)), surround);
            (self.question, self.changed, self.rested) =
                (Some(question), false, Some(start + start.elapsed() * ANALYSIS_REST));
        }
        let (task, running, listener) =
            (self.task(context), &self.running.sides[settings.side], self.listener.as_ref());
        let latest = self.latest[settings.side].filter(|latest| latest.1.elapsed() < STALE).zip(task);
        View {
            live: latest.map_or(Live::default(), |((tick, _), task)| Live {
                momentary: audible(tick.momentary),
                short_term: audible(tick.short_term),
                waits_for_transport: !tick.counts && context.params.running.value(),
                gain: tick.activity.gain,
                limiting: tick.activity.limiting,
                bands: tick.activity.bands,
                playhead: tick.position.map(|position| position as f64 / f64::from(task.rate.hz())),
            }),
            peak_to_short_term: latest
                .and_then(|(latest, _)| audible(latest.0.short_term))
                .and(running.peak_to_short_term()),
            over: running.over,
            invalid_samples: self.running.sides[Side::Input].invalid_samples,
            layout: task.map(|task| task.layout),
            overridden_layout: self.feed.as_ref().and_then(|feed| context.params.overridden(feed.setup.layout)),
            peak_bars: (0..task.map_or(0, |task| task.layout.channels()))
                .map(|it| running.peak_bar(it, latest.is_some()))
                .collect(),
            stereo: latest.and(listener).and_then(|listener| Some(listener.stereo.as_ref()?.image())),
            folders,
            instance_name: context.instance_name.into(),
            loading: self.reference.loading(),
            analysis: self.analysis.0.clone(),
            spectrum: listener.and_then(|listener| Some(listener.spectrum.as_ref()?.spectrum())),
            needles: listener.and_then(|listener| Some(listener.classic.as_ref()?.needles())),
            surround: self.analysis.1.clone(),
            overloads: listener.map(|listener| listener.overloads()).unwrap_or_default(),
            bounces: self.bounces.reports.clone(),
            bounces_are_outdated: !self.bounces.reports.is_empty()
                && self.bounce_stamp.as_ref().is_some_and(|stamp| self.present(Side::Output, context).outdates(stamp)),
            conform: self.conforming.view(&Order::new(context.params, settings)),
            can_undo: !self.undo.is_empty(),
            notice: self.notice.clone(),
        }
    }
}

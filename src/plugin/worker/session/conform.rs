//! Gives Conform the timeline, and the audio thread its curve.

use super::{Context, Records, Session, fallback_rate};
use crate::delivery::conform::Mix;
use crate::meter::timeline::Side;
use crate::plugin::link::Source;
use crate::plugin::worker::conform::ConformRequest;
use std::sync::atomic::Ordering::SeqCst;

impl Session {
    /// Collects and starts the tasks of Conform. With `wait`, it returns only when the result is there.
    pub fn conform(&mut self, context: &Context, wait: bool) {
        let request = ConformRequest::new(context.params, context.settings);
        self.conforming.follow(context.params.conform.value(), false);
        if self.marks != context.settings.marks {
            self.marks.clone_from(&context.settings.marks);
            self.conforming.mix_has_changed();
        }
        let mut has_failed = self.conforming.collect(&request, wait);
        if self.conforming.needs_mix(&request, context.editor_is_open && !context.settings.compact, wait) {
            let Records { first_cell, records } = self.records(Source::Timeline, Side::Input, context.settings);
            let rate = self.audio_setup(context).map_or(fallback_rate(), |setup| setup.rate);
            let mix = Mix::new(rate, first_cell, records, self.timeline.details(Side::Input));
            if let Err(error) = self.conforming.start(request.clone(), mix) {
                self.warn(format!("Conform could not start its thread: {error}"));
            }
            has_failed |= self.conforming.collect(&request, wait);
        }
        if has_failed {
            let silence = "Conform has found no loudness on the timeline. Play or bounce the programme first.";
            self.warn(request.refusal().unwrap_or(silence.into()));
        }
        self.post_curve(context);
    }

    pub fn post_curve(&self, context: &Context) {
        context.link.curve.post(self.conforming.stored.as_ref().map(|stored| &stored.curve));
        context.link.requests.conform_is_settled.store(self.conforming.is_settled(), SeqCst);
    }
}

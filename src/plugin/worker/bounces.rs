//! Finds where each bounce starts and ends in what a host sends, and sees that it has exactly one report.

use super::bounce::Bounce;
use super::disk::ReportOrder;
use crate::delivery::Outcome;
use crate::delivery::report::Report;
use crate::delivery::warnings::BounceWarning;
use crate::plugin::link::feed::{Overrun, Piece, Place, Prelude, Purpose};
use crate::plugin::link::{Notice, is_silent};
use std::sync::Arc;

/// How many verdicts wait in the editor.
const MOST_REPORTS: usize = 50;

/// A host may send one block after its transport stops, to tell plugins so, and keep it out of the file.
/// DawDreamer does. Such a block has at most this many frames.
const LONGEST_CLOSING_BLOCK: usize = 8192;

/// A bounce that may yet go on.
struct Open {
    bounce: Bounce,
    /// Whether the host has stopped processing since the last audio.
    is_stopped: bool,
    /// How many frames have come since then with the transport stopped.
    frames_after_stop: usize,
    has_sound_after_stop: bool,
    ends_in_silence: bool,
    /// Whether it has a report, which is then the last in the list.
    is_reported: bool,
    /// Whether that report has files.
    is_written: bool,
}

#[derive(Default)]
pub(super) struct Bounces {
    open: Option<Open>,
    /// Whether the transport has run since the host went offline. Then audio without it belongs to no bounce.
    has_rolled: bool,
    /// Whether the next report is of another export than those in the list.
    list_is_old: bool,
    /// The reports of the last export, which may have had several ranges.
    pub reports: Vec<Arc<Report>>,
    /// The Bounce Report parameter.
    pub writes_files: bool,
    pub orders: Vec<ReportOrder>,
    pub notice: Option<Notice>,
}

impl Bounces {
    /// Takes the next piece of the output. `begin` makes a bounce that starts at a position.
    pub fn hear(
        &mut self,
        piece: &Piece,
        output: &[Vec<f32>],
        side_chain: &[f32],
        begin: impl FnOnce(Option<i64>) -> Bounce,
    ) {
        let is_silent = is_silent(output, 0..piece.frames);
        match (piece.purpose, piece.place) {
            (Purpose::Playback, _) => return,
            (Purpose::ArmedBounce, Place::Stopped) => return self.finish(),
            (_, Place::At(position)) => self.roll_to(position, piece.prelude, begin),
            (_, place) => {
                let is_stopped = self.open.as_ref().is_none_or(|open| open.is_stopped);
                if self.has_rolled && (place == Place::Stopped || !is_stopped) {
                    return self.run_out(piece.frames, is_silent);
                }
                if is_stopped {
                    self.finish();
                    self.has_rolled = false;
                    self.start(begin(None));
                }
            }
        }
        if let Some(open) = &mut self.open {
            open.bounce.hear(output, side_chain);
            (open.is_stopped, open.ends_in_silence) = (false, is_silent);
            (open.frames_after_stop, open.has_sound_after_stop) = (0, false);
        }
    }

    /// Leaves a bounce open that ends at `position`.
    fn roll_to(&mut self, position: i64, prelude: Prelude, begin: impl FnOnce(Option<i64>) -> Bounce) {
        self.has_rolled = true;
        let mut doubt = None;
        if let Some(open) = &mut self.open {
            match open.bounce.end() {
                Some(end) if end <= position && prelude == Prelude::Sleep => {
                    open.bounce.warn(BounceWarning::PassageLeftOut(open.bounce.end_timecode()));
                    return open.bounce.fill_with_silence_to(position);
                }
                _ if open.is_stopped || open.frames_after_stop > 0 => {}
                Some(end) if end == position => return,
                // What was lost is no jump, and the report says that it is missing.
                Some(end) if end < position && open.bounce.lost_audio => return open.bounce.skip_to(position),
                Some(end) if end < position && open.ends_in_silence => {
                    // The reports on both sides of the jump carry the warning.
                    let warning = BounceWarning::JumpInSilence(open.bounce.end_timecode());
                    open.bounce.warn(warning.clone());
                    doubt = Some(warning);
                }
                Some(_) => {}
                // What a host renders before its transport starts is not in the file.
                None => {
                    self.withdraw();
                    self.open = None;
                }
            }
        }
        self.finish();
        let lead = if let Prelude::Start { silence, .. } = prelude { silence } else { 0 };
        let mut bounce = begin(Some(position - lead as i64));
        bounce.follow_prelude(prelude);
        bounce.fill_with_silence_to(position);
        doubt.into_iter().for_each(|warning| bounce.warn(warning));
        self.start(bounce);
    }

    fn start(&mut self, bounce: Bounce) {
        self.open = Some(Open {
            bounce,
            is_stopped: false,
            frames_after_stop: 0,
            has_sound_after_stop: false,
            ends_in_silence: false,
            is_reported: false,
            is_written: false,
        });
    }

    /// The host goes on after its transport has stopped.
    fn run_out(&mut self, frames: usize, is_silent: bool) {
        let Some(open) = &mut self.open else { return };
        open.frames_after_stop += frames;
        open.has_sound_after_stop |= !open.is_stopped && !is_silent;
        if open.has_sound_after_stop && open.frames_after_stop > LONGEST_CLOSING_BLOCK {
            open.bounce.warn(BounceWarning::SoundAfterStop);
        }
    }

    /// The host has stopped processing. That ends a bounce, unless the host turns out to have slept or restarted.
    pub fn stop(&mut self) {
        self.report();
        self.open.iter_mut().for_each(|open| open.is_stopped = true);
    }

    /// The latency has changed within a bounce, which goes on.
    pub fn retime(&mut self) {
        if let Some(open) = &mut self.open {
            open.bounce.warn(BounceWarning::LatencyChanged(open.bounce.end_timecode()));
            open.is_stopped = false;
        }
    }

    /// The host is back in real time, or has left it, or the user has armed or disarmed a bounce.
    pub fn end(&mut self) {
        self.finish();
        (self.has_rolled, self.list_is_old) = (false, true);
    }

    pub fn expect_overrun(&mut self, overrun: Overrun) {
        self.open.iter_mut().for_each(|open| open.bounce.tail.expect(overrun));
    }

    pub fn mark_lost_audio(&mut self) {
        self.open.iter_mut().for_each(|open| open.bounce.lost_audio = true);
    }

    pub fn report_if_idle(&mut self) {
        if self.open.as_ref().is_some_and(|open| open.bounce.is_idle()) {
            self.report();
        }
    }

    fn finish(&mut self) {
        self.report();
        self.open = None;
    }

    /// Takes back a report that described only the beginning of the open bounce.
    fn withdraw(&mut self) {
        let Some(open) = &mut self.open else { return };
        if std::mem::take(&mut open.is_reported) {
            self.reports.pop();
        }
        if std::mem::take(&mut open.is_written) {
            self.orders.push(ReportOrder::WithdrawBounce);
        }
    }

    fn report(&mut self) {
        let Some(report) = self.open.as_mut().and_then(|open| open.bounce.report()) else { return };
        self.withdraw();
        let Some(open) = &mut self.open else { return };
        let report = Arc::new(report);
        (open.is_reported, open.is_written) = (true, self.writes_files || open.bounce.purpose == Purpose::ArmedBounce);
        self.orders.extend(open.is_written.then(|| ReportOrder::WriteBounce(report.clone())));
        if std::mem::take(&mut self.list_is_old) {
            self.reports.clear();
        }
        self.reports.push(report);
        self.reports.drain(..self.reports.len().saturating_sub(MOST_REPORTS));
        self.notice = Some(summary(&self.reports));
    }
}

fn summary(reports: &[Arc<Report>]) -> Notice {
    let outcome = |report: &Report| report.verdict.as_ref().map_or(Outcome::Incomplete, |verdict| verdict.outcome);
    let passes = reports.iter().filter(|report| outcome(report) == Outcome::Pass).count();
    let text = match reports {
        [only] => format!("{}: {}.", only.name, outcome(only).name()),
        several => format!("{passes} of {} bounces pass.", several.len()),
    };
    Notice { text: format!("{text} See the Bounce tab."), is_problem: passes < reports.len() }
}

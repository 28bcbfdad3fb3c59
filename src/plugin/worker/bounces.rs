//! Finds where each bounce starts and ends in what a host sends, and sees that it has exactly one report.

use super::bounce::Bounce;
use super::disk::ReportRequest;
use crate::delivery::Outcome;
use crate::delivery::report::Report;
use crate::delivery::warnings::BounceWarning;
use crate::plugin::link::feed::{Chunk, Overrun, Place, Prelude, Purpose};
use crate::plugin::link::{Notice, is_silent};
use std::sync::Arc;

/// The editor lists at most this number of bounces. Older reports are dropped from the list.
const MAX_REPORTS: usize = 50;

/// A host such as DawDreamer sends one block after its transport stops, to tell plugins so, and keeps that block out of
/// the file. Sound that goes on for longer than any such block may be in the file.
const MAX_CLOSING_BLOCK_FRAMES: usize = 8192;

/// A bounce that may yet go on.
struct OpenBounce {
    bounce: Bounce,
    /// Whether the host has stopped processing since the last audio.
    is_stopped: bool,
    /// How many frames have come with the transport stopped since the last audio of the bounce.
    frames_after_stop: usize,
    /// Whether there was sound in those frames, which may be a tail that belongs in the file.
    has_sound_after_stop: bool,
    ends_in_silence: bool,
    /// Whether the bounce has a report, which is then the last in the list.
    is_reported: bool,
    /// Whether the bounce's report has been sent to the disk thread.
    is_written: bool,
}

#[derive(Default)]
pub(super) struct Bounces {
    open: Option<OpenBounce>,
    /// Whether the transport has run in this render. Once it has, audio with the transport stopped is in no bounce.
    has_rolled: bool,
    /// Whether `reports` is of an earlier export, and so has to be cleared before the next report.
    list_is_old: bool,
    /// The reports of the last export, which may have had several ranges.
    pub reports: Vec<Arc<Report>>,
    /// The Bounce Report parameter.
    pub writes_files: bool,
    /// Work for the disk thread, which the session passes on.
    pub requests: Vec<ReportRequest>,
    pub notice: Option<Notice>,
}

impl Bounces {
    /// Takes the next chunk of the output. `begin` makes a bounce that starts at a position.
    pub fn push(
        &mut self,
        chunk: &Chunk,
        output: &[Vec<f32>],
        side_chain: &[f32],
        begin: impl FnOnce(Option<i64>) -> Bounce,
    ) {
        let is_silent = is_silent(output, 0..chunk.frames);
        match (chunk.purpose, chunk.place) {
            (Purpose::Playback, _) => return,
            (Purpose::ArmedBounce, Place::Stopped) => return self.finish(),
            (_, Place::At(position)) => self.roll_to(position, chunk.prelude, begin),
            (_, place) => {
                let is_stopped = self.open.as_ref().is_none_or(|open| open.is_stopped);
                if self.has_rolled && (place == Place::Stopped || !is_stopped) {
                    return self.note_audio_after_stop(chunk.frames, is_silent);
                }
                if is_stopped {
                    self.finish();
                    self.has_rolled = false;
                    self.start(begin(None));
                }
            }
        }
        if let Some(open) = &mut self.open {
            open.bounce.push(output, side_chain);
            (open.is_stopped, open.ends_in_silence) = (false, is_silent);
            (open.frames_after_stop, open.has_sound_after_stop) = (0, false);
        }
    }

    /// Sees that the open bounce ends at `position`: the current bounce if the audio continues it, or else a new one.
    fn roll_to(&mut self, position: i64, prelude: Prelude, begin: impl FnOnce(Option<i64>) -> Bounce) {
        self.has_rolled = true;
        let mut jump_warning = None;
        if let Some(open) = &mut self.open {
            match open.bounce.end() {
                Some(end) if end <= position && prelude == Prelude::Sleep => {
                    open.bounce.warn(BounceWarning::PassageLeftOut(open.bounce.end_timecode()));
                    return open.bounce.fill_with_silence_to(position);
                }
                _ if open.is_stopped || open.frames_after_stop > 0 => {}
                Some(end) if end == position => return,
                // A gap from lost audio is not a jump of the transport. The report says that audio is missing.
                Some(end) if end < position && open.bounce.lost_audio => return open.bounce.skip_to(position),
                Some(end) if end < position && open.ends_in_silence => {
                    // The reports on both sides of the jump carry the warning.
                    let warning = BounceWarning::JumpInSilence(open.bounce.end_timecode());
                    open.bounce.warn(warning.clone());
                    jump_warning = Some(warning);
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
        let leading_silence = if let Prelude::Start { silence, .. } = prelude { silence } else { 0 };
        let mut bounce = begin(Some(position - leading_silence as i64));
        bounce.follow_prelude(prelude);
        bounce.fill_with_silence_to(position);
        jump_warning.into_iter().for_each(|warning| bounce.warn(warning));
        self.start(bounce);
    }

    fn start(&mut self, bounce: Bounce) {
        self.open = Some(OpenBounce {
            bounce,
            is_stopped: false,
            frames_after_stop: 0,
            has_sound_after_stop: false,
            ends_in_silence: false,
            is_reported: false,
            is_written: false,
        });
    }

    /// Counts frames that the host sends after its transport has stopped, and warns if they may be in the file.
    fn note_audio_after_stop(&mut self, frames: usize, is_silent: bool) {
        let Some(open) = &mut self.open else { return };
        open.frames_after_stop += frames;
        open.has_sound_after_stop |= !open.is_stopped && !is_silent;
        if open.has_sound_after_stop && open.frames_after_stop > MAX_CLOSING_BLOCK_FRAMES {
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
            self.requests.push(ReportRequest::WithdrawBounce);
        }
    }

    /// Reports the open bounce as it stands, in place of any earlier report of it.
    fn report(&mut self) {
        let Some(report) = self.open.as_mut().and_then(|open| open.bounce.report()) else { return };
        self.withdraw();
        let Some(open) = &mut self.open else { return };
        let report = Arc::new(report);
        (open.is_reported, open.is_written) = (true, self.writes_files || open.bounce.purpose == Purpose::ArmedBounce);
        self.requests.extend(open.is_written.then(|| ReportRequest::WriteBounce(report.clone())));
        if std::mem::take(&mut self.list_is_old) {
            self.reports.clear();
        }
        self.reports.push(report);
        self.reports.drain(..self.reports.len().saturating_sub(MAX_REPORTS));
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

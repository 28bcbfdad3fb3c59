//! Keeps the monitor told of what has been measured.

use super::{Context, Session};
use crate::meter::timeline::Side;
use crate::plugin::worker::output_readings::OutputReadings;
use std::time::{Duration, Instant};

/// Integrated loudness moves slowly, so the monitor needs a new reading no more often than this.
const MIN_READING_INTERVAL: Duration = Duration::from_secs(1);

/// The interval is at least this multiple of the time that a reading took, so that a long timeline costs no more.
const READING_INTERVAL_FACTOR: u32 = 20;

impl Session {
    /// Posts the monitor's levels. The output is read again only at intervals, unless the levels have to be `fresh`.
    pub fn update_monitor(&mut self, context: &Context, fresh: bool) {
        let (settings, params, start) = (context.settings, context.params, Instant::now());
        if !params.monitor.value() {
            self.next_output_readings_at = None;
        } else if fresh || self.next_output_readings_at.is_none_or(|due| start >= due) {
            let output = self.records(self.source(settings), Side::Output, settings);
            self.output_readings = OutputReadings::of(output.programme(), &settings.spec(params).limits);
            self.next_output_readings_at =
                Some(start + MIN_READING_INTERVAL.max(start.elapsed() * READING_INTERVAL_FACTOR));
        }
        context.link.monitoring.post(self.output_readings.monitor_levels(params, settings));
    }
}

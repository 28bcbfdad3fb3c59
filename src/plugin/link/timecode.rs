//! A timecode as it is typed, which keeps its digits when the frame rate changes.

use crate::delivery::timecode::FrameRate;
use serde::{Deserialize, Serialize};
use std::fmt;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Timecode {
    pub hours: u8,
    pub minutes: u8,
    pub seconds: u8,
    pub frames: u8,
}

impl Timecode {
    /// Reads `10`, `9:59`, `09:59:52` or `09:59:52:12`. The first field is always the hour.
    pub fn parse(text: &str) -> Option<Timecode> {
        let mut fields = text.split([':', ';', '.']).map(|field| field.trim().parse::<u8>().ok());
        let mut next = |limit| fields.next().unwrap_or(Some(0)).filter(|&field| field < limit);
        let timecode = Timecode { hours: next(24)?, minutes: next(60)?, seconds: next(60)?, frames: next(60)? };
        fields.next().is_none().then_some(timecode)
    }

    /// Whether a second has this frame at `rate`.
    pub fn exists_at(self, rate: FrameRate) -> bool {
        self.frames == 0 || rate.parse(&self.to_string()).is_ok()
    }

    /// The timecode in seconds since midnight. A frame number that does not exist at `rate` gives the start of its
    /// second.
    pub fn seconds_at(self, rate: FrameRate) -> f64 {
        let whole = (u64::from(self.hours) * 60 + u64::from(self.minutes)) * 60 + u64::from(self.seconds);
        rate.parse(&self.to_string()).unwrap_or_else(|_| rate.start_of_second(whole))
    }
}

impl fmt::Display for Timecode {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{:02}:{:02}:{:02}:{:02}", self.hours, self.minutes, self.seconds, self.frames)
    }
}

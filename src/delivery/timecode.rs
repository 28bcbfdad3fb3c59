//! Positions as clock time or as SMPTE timecode.

use serde::{Deserialize, Serialize};
use std::str::FromStr;

/// How positions are counted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum FrameRate {
    /// No frames: hours, minutes, seconds and milliseconds.
    #[default]
    Clock,
    /// 24000/1001 frames a second.
    Fps23976,
    /// 24 frames a second.
    Fps24,
    /// 25 frames a second.
    Fps25,
    /// 30000/1001 frames a second, counted without dropping.
    Fps2997,
    /// 30000/1001 frames a second, drop-frame.
    Fps2997Drop,
    /// 30 frames a second.
    Fps30,
    /// 50 frames a second.
    Fps50,
    /// 60000/1001 frames a second, counted without dropping.
    Fps5994,
    /// 60000/1001 frames a second, drop-frame.
    Fps5994Drop,
    /// 60 frames a second.
    Fps60,
}

use FrameRate::*;

/// How a frame rate numbers its frames.
struct Counting {
    name: &'static str,
    /// Frames in a second of timecode.
    nominal: u64,
    /// Whether the frames run 0.1 % slower than `nominal`.
    slow: bool,
    /// The frame numbers that are skipped at the start of each minute but every tenth.
    dropped: u64,
}

/// Why a text cannot be read as a time. Each variant holds the text.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TimeError {
    /// The text is a timecode, and no frame rate is known.
    #[error("\"{0}\" counts frames: give the frame rate")]
    NeedsFrameRate(String),
    /// The text is no time at all.
    #[error("\"{0}\" is not a time such as 90.5, 1:30.5 or 00:01:30.500")]
    NotATime(String),
}

impl FrameRate {
    /// Every rate.
    pub const ALL: [FrameRate; 11] =
        [Clock, Fps23976, Fps24, Fps25, Fps2997, Fps2997Drop, Fps30, Fps50, Fps5994, Fps5994Drop, Fps60];

    fn counting(self) -> Counting {
        match self {
            Clock => Counting { name: "clock", nominal: 1000, slow: false, dropped: 0 },
            Fps23976 => Counting { name: "23.976", nominal: 24, slow: true, dropped: 0 },
            Fps24 => Counting { name: "24", nominal: 24, slow: false, dropped: 0 },
            Fps25 => Counting { name: "25", nominal: 25, slow: false, dropped: 0 },
            Fps2997 => Counting { name: "29.97", nominal: 30, slow: true, dropped: 0 },
            Fps2997Drop => Counting { name: "29.97df", nominal: 30, slow: true, dropped: 2 },
            Fps30 => Counting { name: "30", nominal: 30, slow: false, dropped: 0 },
            Fps50 => Counting { name: "50", nominal: 50, slow: false, dropped: 0 },
            Fps5994 => Counting { name: "59.94", nominal: 60, slow: true, dropped: 0 },
            Fps5994Drop => Counting { name: "59.94df", nominal: 60, slow: true, dropped: 4 },
            Fps60 => Counting { name: "60", nominal: 60, slow: false, dropped: 0 },
        }
    }

    /// The name, such as `29.97df`.
    pub fn name(self) -> &'static str {
        self.counting().name
    }

    /// The rate that counts these frames, or the clock if none does.
    #[cfg(feature = "files")]
    pub(crate) fn of(frames_per_second: f64, drops_frames: bool) -> FrameRate {
        let fits = |rate: &FrameRate| {
            let nominal = rate.counting().nominal as f64;
            match rate.counting().dropped {
                0 => !drops_frames && (rate.frames_per_second() - frames_per_second).abs() < 0.01,
                _ => drops_frames && frames_per_second.round() == nominal,
            }
        };
        FrameRate::ALL.into_iter().find(fits).unwrap_or(Clock)
    }

    pub(crate) fn frames_per_second(self) -> f64 {
        let Counting { nominal, slow, .. } = self.counting();
        nominal as f64 / if slow { 1.001 } else { 1.0 }
    }

    /// The position of the first frame whose label has this many whole seconds.
    pub(crate) fn start_of_second(self, second: u64) -> f64 {
        let (Counting { nominal, dropped, .. }, minutes) = (self.counting(), second / 60);
        let lacks_first_numbers = second.is_multiple_of(60) && !minutes.is_multiple_of(10);
        let skipped = dropped * (minutes - minutes / 10 - u64::from(lacks_first_numbers));
        (second as f64 * nominal as f64 - skipped as f64) / self.frames_per_second()
    }

    /// The label of the frame that holds a position in seconds.
    pub fn label(self, seconds: f64) -> String {
        let Counting { nominal, dropped, .. } = self.counting();
        // The allowance, far under one sample, keeps a frame's first instant inside that frame.
        let frames = (seconds.abs() * self.frames_per_second() + 1e-4).min(1e15) as u64;
        // Drop-frame skips numbers in nine minutes of every ten.
        let (per_minute, per_ten_minutes) = (60 * nominal - dropped, 600 * nominal - 9 * dropped);
        let drops = 9 * (frames / per_ten_minutes) + (frames % per_ten_minutes).saturating_sub(dropped) / per_minute;
        let number = frames + dropped * drops;
        let (whole, frame) = (number / nominal, number % nominal);
        let sign = if seconds < 0.0 && frames > 0 { "-" } else { "" };
        let time = format!("{sign}{:02}:{:02}:{:02}", whole / 3600, whole / 60 % 60, whole % 60);
        match self {
            Clock => format!("{time}.{frame:03}"),
            _ => format!("{time}{}{frame:02}", if dropped > 0 { ';' } else { ':' }),
        }
    }

    /// Reads `90.5`, `1:30.5`, `0:01:30.5` or, at a frame rate, `00:01:30:12`, as seconds.
    pub fn parse(self, text: &str) -> Result<f64, String> {
        self.read_time(text).map_err(|error| error.to_string())
    }

    /// [`parse`](Self::parse), with a typed error.
    pub(crate) fn read_time(self, text: &str) -> Result<f64, TimeError> {
        let plain = |field: &str| field.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
        let number = |field: &str| field.parse().ok().filter(|&number: &f64| plain(field) && number < 1e9);
        let fields: Option<Vec<f64>> = text.trim().split([':', ';']).map(number).collect();
        let Counting { nominal, dropped, .. } = self.counting();
        match fields.as_deref() {
            Some([_, _, _, _]) if self == Clock => Err(TimeError::NeedsFrameRate(text.into())),
            Some(&[hours, minutes, seconds, frame]) if minutes.max(seconds) < 60.0 && frame < nominal as f64 => {
                let minutes = hours * 60.0 + minutes;
                let skipped = dropped as f64 * (minutes - (minutes / 10.0).floor());
                Ok(((minutes * 60.0 + seconds) * nominal as f64 + frame - skipped) / self.frames_per_second())
            }
            Some(fields @ [_, rest @ ..]) if fields.len() < 4 && rest.iter().all(|&field| field < 60.0) => {
                Ok(fields.iter().fold(0.0, |sum, field| sum * 60.0 + field))
            }
            _ => Err(TimeError::NotATime(text.into())),
        }
    }
}

impl FromStr for FrameRate {
    type Err = String;

    fn from_str(text: &str) -> Result<FrameRate, String> {
        let found = FrameRate::ALL.into_iter().find(|rate| rate.name().eq_ignore_ascii_case(text));
        found.ok_or_else(|| format!("the frame rates are {}", FrameRate::ALL.map(FrameRate::name).join(", ")))
    }
}

/// Labels positions within a programme.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Timebase {
    /// The time of day of the programme's position zero, in seconds.
    pub start: f64,
    /// How to count.
    pub frame_rate: FrameRate,
}

impl Timebase {
    /// The label of a position in seconds.
    pub fn label(self, seconds: f64) -> String {
        self.frame_rate.label(self.start + seconds)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn drop_frame_skips_two_numbers_except_every_tenth_minute() {
        let label = |frame: u32| Fps2997Drop.label(f64::from(frame) * 1.001 / 30.0);
        assert_eq!(
            [1799, 1800, 17_981, 17_982, 107_892].map(label),
            ["00:00:59;29", "00:01:00;02", "00:09:59;29", "00:10:00;00", "01:00:00;00"]
        );
    }

    #[test]
    fn other_rates_follow_from_arithmetic() {
        assert_eq!(Fps25.label(36_000.5), "10:00:00:12");
        assert_eq!(Fps23976.label(3603.6), "01:00:00:00");
        assert_eq!(Clock.label(-61.25), "-00:01:01.250");
    }

    #[test]
    fn every_label_reads_back_within_a_frame() {
        for rate in FrameRate::ALL {
            for seconds in (0..2000).map(|n| f64::from(n) * 17.31) {
                let early = seconds - rate.parse(&rate.label(seconds)).unwrap();
                assert!((-1e-5..1.0 / rate.frames_per_second()).contains(&early), "{rate:?} at {seconds}");
            }
        }
        assert!(["1:75", "-3", "nan", "1e3", "", "0:0:1:5"].iter().all(|text| Clock.parse(text).is_err()));
    }
}

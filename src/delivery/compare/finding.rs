//! One way in which a delivered file is not the approved one.

use std::ops::Range;

/// Two findings that are less than this far apart are about the same event.
const SAME_EVENT_SECONDS: f64 = 0.2;

/// The kind of a [`Finding`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Kind {
    /// The files are not the same programme at all.
    AnotherProgramme,
    /// The level differs.
    Level,
    /// The delivered file runs faster or slower.
    Speed,
    /// Channels have changed places.
    Swapped,
    /// A channel has its polarity inverted.
    Inverted,
    /// A channel is out of time with the others.
    Delayed,
    /// The delivered file lacks a channel.
    Missing,
    /// A channel, or a stretch of time, is not in the approved file.
    Added,
    /// The delivered file lacks a stretch of time.
    Cut,
    /// The delivered file falls silent where the approved one does not.
    Dropout,
    /// A passage sounds different.
    Differs,
}

/// One way in which a delivered file is not the approved one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Finding {
    /// What kind of difference it is.
    pub kind: Kind,
    /// The difference in words.
    pub text: String,
    /// The approved file's speakers that it concerns. Empty for all.
    pub channels: Vec<&'static str>,
    /// Where it is in the approved file and in the delivered one, in seconds, unless it is everywhere.
    pub place: Option<[Range<f64>; 2]>,
}

impl Finding {
    /// A finding that holds from start to end.
    pub(super) fn of_channels(kind: Kind, channels: &[&'static str], text: String) -> Finding {
        Finding { kind, text, channels: channels.into(), place: None }
    }

    /// Whether the two findings overlap in the approved file, or nearly so.
    pub(super) fn meets(&self, other: &Finding) -> bool {
        let both = self.place.as_ref().zip(other.place.as_ref());
        both.is_some_and(|([a, _], [b, _])| {
            a.start < b.end + SAME_EVENT_SECONDS && b.start < a.end + SAME_EVENT_SECONDS
        })
    }

    /// The second of the approved file at which the finding starts.
    pub(super) fn start(&self) -> f64 {
        self.place.as_ref().map_or(0.0, |place| place[0].start)
    }

    /// A finding at one place, in all channels.
    pub(super) fn at(kind: Kind, place: [Range<f64>; 2], text: String) -> Finding {
        Finding { kind, text, channels: Vec::new(), place: Some(place) }
    }
}

/// A length of time in words, such as `200 ms` or `3.50 s`.
pub(crate) fn duration(seconds: f64) -> String {
    match seconds {
        ..0.000_995 => format!("{:.2} ms", 1e3 * seconds),
        ..0.009_95 => format!("{:.1} ms", 1e3 * seconds),
        ..0.9995 => format!("{:.0} ms", 1e3 * seconds),
        _ => format!("{seconds:.2} s"),
    }
}

//! The table that programs written for version 0.1.0 name. A static cannot be read from the files.

use super::limits::{
    ANY_DIALOGUE_PERCENT, Advice, Boost, Bounds, Choices, DialogueRule, Formats, Limits, MIN_DIALOGUE_PERCENT, Spec,
};
use crate::units::{Db, Lu, Lufs};
use std::borrow::Cow;

const fn required(target: f64, tolerance: f64, ceiling: f64) -> Limits {
    Limits::new(Lufs(target), Some(Lu(tolerance)), Db(ceiling))
}

const fn playback(level: f64) -> Limits {
    Limits::new(Lufs(level), None, Db(-1.0))
}

const fn on_dialogue(target: f64, longer_than_seconds: f64, min_percent: f64) -> Limits {
    let rule = DialogueRule { longer_than_seconds, min_percent, fallback_target: Lufs(-24.0) };
    Limits { dialogue: Some(rule), ..required(target, 2.0, -2.0) }
}

const NETFLIX_ADVICE: Advice = Advice {
    range: Bounds { min: Some(4.0), max: Some(18.0) },
    max_dialogue_range: Some(Lu(10.0)),
    formats: Formats { sample_rates: Choices::only(48_000), bit_depths: Choices::only(24), ..Formats::ANY },
    ..Advice::NONE
};

const fn spec(name: &'static str, description: &'static str, limits: Limits) -> Spec {
    Spec { name: Cow::Borrowed(name), description: Cow::Borrowed(description), limits }
}

/// The specs of version 0.1.0. A test holds them to the files.
#[deprecated(note = "`Spec::built_in` has all of them")]
pub static BUILT_IN: &[Spec] = &[
    spec("ebu-r128", "EBU R 128", required(-23.0, 0.2, -1.0)),
    spec("ebu-r128-live", "EBU R 128, live programmes", required(-23.0, 1.0, -1.0)),
    spec(
        "ebu-r128-s1",
        "EBU R 128 s1, short form",
        Limits { max_short_term: Some(Lufs(-18.0)), ..required(-23.0, 0.2, -1.0) },
    ),
    spec("atsc-a85", "ATSC A/85, long form when over 2 minutes", on_dialogue(-24.0, 120.0, ANY_DIALOGUE_PERCENT)),
    spec("atsc-a85-short", "ATSC A/85, short form", required(-24.0, 2.0, -2.0)),
    spec("atsc-a85-long", "ATSC A/85, long form", on_dialogue(-24.0, 0.0, ANY_DIALOGUE_PERCENT)),
    spec("arib-tr-b32", "ARIB TR-B32", required(-24.0, 1.0, -1.0)),
    spec("op-59", "Free TV Australia OP-59", required(-24.0, 1.0, -2.0)),
    spec("netflix", "Netflix", Limits { advice: NETFLIX_ADVICE, ..on_dialogue(-27.0, 0.0, MIN_DIALOGUE_PERCENT) }),
    spec("apple-podcasts", "Apple Podcasts", required(-16.0, 1.0, -1.0)),
    spec(
        "spotify",
        "Spotify playback level",
        Limits { boost: Boost::ToCeiling, loud_ceiling: Some((Lufs(-14.0), Db(-2.0))), ..playback(-14.0) },
    ),
    spec("youtube", "YouTube playback level, unofficial", Limits { boost: Boost::None, ..playback(-14.0) }),
    spec("apple-music", "Apple Music playback level, unofficial", playback(-16.0)),
    spec("portable", "Portable player, default level", playback(-11.0)),
    spec("portable-speaker", "Portable player, built-in speaker", playback(-8.0)),
    spec("portable-hifi", "Portable player, good headphones", playback(-14.0)),
    spec("line-out", "Portable player, line output", playback(-31.0)),
];

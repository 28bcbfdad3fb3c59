//! Sets the gain by a file's tags, as a portable player would (Wolters et al., section 3.3).

use super::corrector::{Corrector, Route};
use super::outcome::{Correction, LoudnessSource, broken_limits};
use crate::delivery::Limits;
use crate::delivery::conform::{Plan, safe_ceiling};
use crate::files::error::Result;
use crate::files::write::Target;
use crate::files::{Input, StreamInfo, tags};
use crate::jobs::fit::fit_under_ceiling;
use crate::jobs::processor::Processor;
use crate::jobs::render::{Coding, render};
use crate::meter::Extras;
use crate::units::Lufs;

/// The loudness that a portable player aims for (section 3.3.2).
pub(super) const PORTABLE_TARGET: Lufs = Lufs(-11.0);

/// The loudness that such a player assumes of music with no tag (section 3.3.4).
const UNTAGGED_MUSIC: Lufs = Lufs(-11.0);

/// The same for video and multichannel sound.
const UNTAGGED_VIDEO: Lufs = Lufs(-23.0);

fn stated_loudness(input: &Input, info: &StreamInfo, prefers_album_gain: bool) -> (Lufs, LoudnessSource) {
    let in_bext = info.bext_loudness.and_then(|values| values.0[0]);
    match (tags::tagged_loudness(input, prefers_album_gain), info.dialnorm, in_bext) {
        (Some(loudness), ..) => (loudness, LoudnessSource::GainTag),
        (_, Some(dialnorm), _) if dialnorm.lowest == dialnorm.highest => (dialnorm.usual, LoudnessSource::Dialnorm),
        (_, Some(dialnorm), _) => (dialnorm.usual, LoudnessSource::CommonestDialnorm),
        (.., Some(loudness)) => (Lufs(loudness), LoudnessSource::Bext),
        _ if info.has_video || info.layout.channels() > 2 => (UNTAGGED_VIDEO, LoudnessSource::AssumedForVideo),
        _ => (UNTAGGED_MUSIC, LoudnessSource::AssumedForMusic),
    }
}

pub(super) fn correct(
    corrector: &Corrector,
    Route { input, destination }: Route,
    prefers_album_gain: bool,
) -> Result<Correction> {
    let (Limits { target, ceiling, .. }, info) = (corrector.spec.limits, input.source(&corrector.read)?.info);
    let (loudness, loudness_source) = stated_loudness(input, &info, prefers_album_gain);
    let converter = corrector.converter(input, &info, destination)?;
    let info = if converter.changes_sound() { converter.apply(input.source(&corrector.read)?)?.info } else { info };
    let coding = Coding { converter, ..corrector.coding };
    let dither_peak = coding.encoding(Target::for_path(destination)?, &info).dither_peak();
    let gain = loudness.gain_to(target);
    let rendering = fit_under_ceiling(ceiling, coding, |ceiling, coding| {
        let plan = Plan::plain(gain, Some(safe_ceiling(ceiling, dither_peak)));
        let processor = Processor::for_plan(&plan, info.rate, info.layout);
        render(input, &corrector.read, processor, destination, Extras::default(), coding)
    })?;
    Ok(Correction {
        shortfalls: broken_limits(&rendering.measurement, &Limits::new(target, None, ceiling)),
        rendering,
        converter,
        plan: Plan::plain(gain, Some(ceiling)),
        before: None,
        leader: None,
        loudness_source,
        input_loudness: Some(loudness),
    })
}

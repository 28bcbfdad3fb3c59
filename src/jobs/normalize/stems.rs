//! Renders the stems of a corrected mix, and checks that they still sum to it.

use super::corrector::{Corrector, Route};
use super::outcome::Correction;
use crate::delivery::warnings::CorrectionWarning;
use crate::files::error::{Result, Within, ensure};
use crate::files::write::Target;
use crate::files::{Input, ReadOptions};
use crate::jobs::conversion::Conversion;
use crate::jobs::follower::{Follower, check_fit, residue};
use crate::jobs::leader::Leader;
use crate::jobs::render::{Coding, Rendering, render};
use crate::meter::Extras;
use crate::units::Db;
use rayon::prelude::*;

/// Stems sum to their mix if no sample of the difference is higher than this, in dBFS.
pub(super) const NEGLIGIBLE_RESIDUE: Db = Db(-100.0);

/// An integer sample this near full scale has been clipped.
const FULL_SCALE: Db = Db(-0.001);

#[derive(Default)]
pub(super) struct RenderedStems {
    pub renderings: Vec<Rendering>,
    /// The highest sample of the mix less its stems, if that is known.
    pub residue: Option<Db>,
}

/// Renders stems with the gain that `mix` got. The mix gets a warning if they do not sum to it.
pub(super) fn render_stems(
    corrector: &Corrector,
    mix: &Input,
    correction: &mut Correction,
    stems: &[Route],
) -> Result<RenderedStems> {
    if stems.is_empty() {
        return Ok(RenderedStems::default());
    }
    let named = |&stem: &Route| {
        render_stem(corrector, mix, correction, stem)
            .within(format_args!("nothing was written: the stem {}", stem.input.name()))
    };
    let renderings = stems.par_iter().map(named).collect::<Result<Vec<_>>>()?;
    if renderings.iter().chain([&correction.rendering]).any(Rendering::is_lossy) {
        correction.rendering.warn_of([CorrectionWarning::LossyStems]);
        return Ok(RenderedStems { renderings, residue: None });
    }
    let draft = |rendering: &Rendering| mix.companion(rendering.file.draft_path());
    let after = residue(draft(&correction.rendering).source(&ReadOptions::default())?, renderings.iter().map(draft))?;
    correction.rendering.warn_of(match after {
        None => Some(CorrectionWarning::StemSumUnchecked),
        Some(after) if after > NEGLIGIBLE_RESIDUE => {
            let inputs = stems.iter().map(|stem| mix.companion(&stem.input.path));
            Some(CorrectionWarning::StemsDoNotSum { before: residue(mix.source(&corrector.read)?, inputs)?, after })
        }
        Some(_) => None,
    });
    Ok(RenderedStems { renderings, residue: after })
}

fn render_stem(corrector: &Corrector, mix: &Input, correction: &Correction, stem: Route) -> Result<Rendering> {
    let leader_seconds = Leader::seconds(&correction.leader);
    let programme = mix.source(&ReadOptions { from: corrector.read.from + leader_seconds, ..corrector.read })?;
    let stored = stem.input.source(&ReadOptions::default())?.info;
    check_fit(&stored, &programme.info, None)?;
    // A stem that names no speakers has to be mixed down as its mix is.
    let is_like_mix = stored.layout_is_guess && stored.layout.channels() == programme.info.layout.channels();
    let layout = correction.converter.changes.downmix.filter(|_| is_like_mix).map(|(layout, _)| layout);
    let read = ReadOptions { layout, ..ReadOptions::default() };

    let programme = correction.converter.apply(programme)?;
    let (mix_info, source) = (programme.info.clone(), stem.input.source(&read)?);
    let conversion = Conversion { rate: Some(mix_info.rate), ..corrector.conversion };
    let mut converter = conversion.fit(stem.input, &source.info, stem.destination)?;
    converter.tone = correction.converter.tone;
    let (stem_info, coding) = (converter.apply(source)?.info, Coding { leader_seconds, converter, ..corrector.coding });
    let step = Follower::step(programme, &correction.plan)?;
    let mut rendering = render(stem.input, &read, step, stem.destination, Extras::default(), coding)?;
    rendering.warn_of(converter.warnings());

    // A lossy codec pads what it writes, so there the lengths of the inputs are compared.
    let mix_frames = match &correction.before {
        Some(before) => mix_info.rate.frames(before.seconds) as u64,
        None => correction.rendering.measurement.frames,
    };
    let announced = stem_info.frames.map(|all| all.saturating_sub(stem_info.rate.frames(coding.leader_seconds) as u64));
    let stem_frames = if rendering.is_lossy() { announced } else { Some(rendering.measurement.frames) };
    check_fit(&stem_info, &mix_info, stem_frames.zip(Some(mix_frames)))?;

    let has_integers = coding.encoding(Target::for_path(stem.destination)?, &stem_info).dither_peak() > 0.0;
    let is_clipped = has_integers && rendering.measurement.readings().sample_peak > Some(FULL_SCALE);
    ensure!(!is_clipped, Mismatch, "it would clip at this gain; export it with floats, and write WAV");
    Ok(rendering)
}

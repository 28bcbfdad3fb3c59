//! Brings files to a target with the least processing that does it.

mod compliant;
mod corrector;
mod from_tags;
mod outcome;
mod stems;

pub use outcome::{Action, LoudnessSource};

use super::batch::{Batch, Control, Failed};
use super::conversion::{Conversion, Converted};
use super::destination::Output;
use super::dialogue::DialogueGuide;
use super::leader::Leader;
use super::render::{Coding, NOTHING_WRITTEN};
use super::reporting::lineup_warning;
use crate::delivery::report::{Change, Presentation, Report};
use crate::delivery::timecode::FrameRate;
use crate::delivery::warnings::{CorrectionWarning, Shortfall};
use crate::delivery::{Limits, SAME_LAYOUT, Spec};
use crate::files::error::{Error, OptionsError, Result, Within, ensure};
use crate::files::{Found, Input, ReadOptions};
use crate::meter::{Basis, Measurement};
use crate::units::{Db, Lu, Lufs};
use compliant::Compliant;
use corrector::{Corrector, Route};
use outcome::Correction;
use std::path::{Path, PathBuf};

/// The target and the ceiling where nothing else gives them: those of EBU R 128.
const USUAL_TARGET: Lufs = Lufs(-23.0);
const USUAL_CEILING: Db = Db(-1.0);

/// Writes copies that meet a spec or a target, with the least processing that does it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Normalize {
    /// Which tracks and channels to read, and as which speakers.
    pub read: ReadOptions,
    /// Whether sets such as `mix.L.wav` and `mix.R.wav` are one programme.
    pub split: bool,
    /// Where to write.
    pub output: Output,
    /// Another rate, depth or downmix for the output.
    pub conversion: Conversion,
    /// The target and the limits. Each of the next five options takes the place of the spec's own value.
    pub spec: Option<Spec>,
    /// The loudness to reach. With no spec it is -23 LUFS, or -11 with [`from_tags`](Self::from_tags).
    pub target: Option<Lufs>,
    /// The highest true peak. With no spec it is -1 dBTP.
    pub ceiling: Option<Db>,
    /// The widest loudness range, which gentle compression brings about.
    pub max_range: Option<Lu>,
    /// Passages whose short-term loudness is over this are turned down.
    pub max_short_term: Option<Lufs>,
    /// Passages whose momentary loudness is over this are turned down.
    pub max_momentary: Option<Lufs>,
    /// The loudness to aim with, in place of the one that the spec judges.
    pub basis: Option<Basis>,
    /// A stem and marks that say where the dialogue is. With no spec and no basis, the dialogue is then aimed with.
    pub dialogue: DialogueGuide,
    /// The frame rate of marks that are given as timecode.
    pub frame_rate: FrameRate,
    /// Whether the gain stops at the ceiling, so that the limiter is never used.
    pub no_limit: bool,
    /// Whether a leading 1 kHz line-up tone stays as it is, and out of the loudness.
    pub skip_lineup: bool,
    /// Whether the loudness comes from the gain tags or the dialnorm, as in a portable player, and is not measured.
    pub from_tags: bool,
    /// Whether all the files get one gain, which puts them on target together.
    /// With [`from_tags`](Self::from_tags), whether the album's tag is preferred.
    pub album: bool,
    /// Stems that get the mix's gain too, so that they still sum to it.
    pub stems: Vec<PathBuf>,
    /// A CSV file for the gain curve.
    pub curve: Option<PathBuf>,
    /// Whether a file that passes already is copied byte for byte, if the output is to have its format and all of its
    /// sound. An album, or a mix with its stems, is copied only as a whole.
    pub skip_compliant: bool,
    /// Whether a result with a shortfall is dropped with [`Error::OutOfReach`], and not written.
    pub only_if_passing: bool,
}

/// A file that has been corrected.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Corrected {
    /// The output as it read back, with the warnings. It has a verdict with [`Normalize::only_if_passing`].
    pub report: Report,
    /// The input and the output, each with its verdict, and what was done between them.
    pub change: Change,
    /// Whether the audio was written anew.
    pub action: Action,
    /// What was converted ahead of the gain.
    pub converted: Converted,
    /// The loudness that the gain was worked out from. It is that of the downmix, if one was made and measured.
    pub input_loudness: Option<Lufs>,
    /// Where that came from.
    pub loudness_source: LoudnessSource,
    /// Where the output is not what was asked for.
    pub shortfalls: Vec<Shortfall>,
    /// The output of each stem.
    pub stems: Vec<Report>,
    /// The highest sample of the mix less its stems, in dBFS, if that is known.
    pub stem_residue: Option<Db>,
}

/// Gives a shortfall to each output whose layout is not that of most, if the spec wants one layout in all.
fn judge_together(outputs: &mut [&mut Corrected]) {
    Report::judge_together(outputs.iter_mut().map(|output| &mut output.change.after));
    for Corrected { report, change, shortfalls, .. } in outputs {
        let mut criteria = change.after.verdict.iter().flat_map(|verdict| &verdict.criteria);
        let mixed = criteria.find(|criterion| criterion.key == SAME_LAYOUT && !criterion.passes()).cloned();
        let Some(shortfall) = mixed.map(Shortfall::MixedLayouts) else { continue };
        for report in [report, &mut change.after] {
            report.warn_of([CorrectionWarning::Shortfall(shortfall.clone())]);
        }
        shortfalls.push(shortfall);
    }
}

impl Normalize {
    /// Brings each file to -23 LUFS under -1 dBTP.
    pub fn new(output: Output) -> Normalize {
        Normalize {
            read: ReadOptions::default(),
            split: false,
            output,
            conversion: Conversion::default(),
            spec: None,
            target: None,
            ceiling: None,
            max_range: None,
            max_short_term: None,
            max_momentary: None,
            basis: None,
            dialogue: DialogueGuide::default(),
            frame_rate: FrameRate::Clock,
            no_limit: false,
            skip_lineup: false,
            from_tags: false,
            album: false,
            stems: Vec::new(),
            curve: None,
            skip_compliant: false,
            only_if_passing: false,
        }
    }

    /// Writes a corrected copy of each file of these files and folders. Each is measured before it gets its name.
    pub fn run(&self, paths: &[impl AsRef<Path>], control: &Control) -> Result<Batch<Corrected>, Error> {
        self.run_on(control.search(paths, self.split), control)
    }

    pub(super) fn run_on(&self, found: Found, control: &Control) -> Result<Batch<Corrected>> {
        let corrector = self.corrector()?;
        if found.inputs.len() > 1 && (self.curve.is_some() || !self.stems.is_empty()) {
            return Err(OptionsError::SeveralMixes.into());
        }
        if self.output.is_pipe() && !self.stems.is_empty() {
            return Err(OptionsError::SeveralToPipe.into());
        }
        if self.skip_compliant && self.from_tags {
            return Err(OptionsError::SkipWithoutMeasuring.into());
        }
        if let Some(path) = &self.curve {
            if !path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("csv")) {
                return Err(OptionsError::CurveName(path.clone()).into());
            }
            self.output.require_writable(path)?;
        }
        let destinations = self.output.destinations(&found)?;
        let route = |index: usize| {
            self.output
                .claim(&destinations[index])
                .map(|destination| Route { input: &found.inputs[index], destination })
        };
        let mut results = if self.album && !self.from_tags && self.stems.is_empty() && !found.inputs.is_empty() {
            let album =
                || self.correct_album(&corrector, &(0..found.inputs.len()).map(route).collect::<Result<Vec<_>>>()?);
            control.together(&found.inputs, || album().within("the album was not written"))?
        } else {
            control.each(&found.inputs, |index, _| self.correct_file(&corrector, route(index)?))
        };
        judge_together(&mut Vec::from_iter(results.iter_mut().flatten()));
        Ok(Batch { results, skipped: found.skipped })
    }

    /// The spec, with what the other options change.
    fn effective_spec(&self) -> Spec {
        let mut spec = self.spec.clone().unwrap_or_else(|| {
            let target = if self.from_tags { from_tags::PORTABLE_TARGET } else { USUAL_TARGET };
            Spec { limits: Limits::new(target, None, USUAL_CEILING), ..Spec::new(target, Lu(0.0), USUAL_CEILING) }
        });
        let limits = &mut spec.limits;
        if let Some(target) = self.target {
            (limits.target, limits.has_target) = (target, true);
            limits.dialogue.iter_mut().for_each(|rule| rule.fallback_target = target);
        }
        if let Some(ceiling) = self.ceiling {
            (limits.ceiling, limits.has_ceiling, limits.loud_ceiling) = (ceiling, true, None);
        }
        limits.max_range = self.max_range.or(limits.max_range);
        limits.max_short_term = self.max_short_term.or(limits.max_short_term);
        limits.max_momentary = self.max_momentary.or(limits.max_momentary);
        spec
    }

    fn corrector(&self) -> Result<Corrector> {
        let spec = self.effective_spec();
        ensure!(
            spec.limits.target.0.is_finite() && spec.limits.ceiling.0.is_finite(),
            Mismatch,
            "the target and the ceiling have to be numbers"
        );
        spec.limits.contradiction().map_or(Ok(()), |cause| Err(Error::Mismatch(cause)))?;
        let guide = self.dialogue.with_file_read(self.frame_rate)?;
        // Without a spec to say what is judged, a stem or marks can only be meant to aim with.
        let is_guided = (guide.stem.is_some() || !guide.marks.is_empty()) && self.spec.is_none();
        let bit_rate = self.output.bit_rate.or(spec.limits.min_mp3_bit_rate);
        Ok(Corrector {
            read: self.read,
            spec,
            basis: self.basis.or(is_guided.then_some(Basis::Dialogue)),
            guide,
            may_limit: !self.no_limit,
            keeps_lineup: self.skip_lineup,
            conversion: self.conversion,
            coding: Coding { is_deep: !self.stems.is_empty(), bit_rate, ..self.output.coding() },
        })
    }

    /// No file of an album gets its name until all have been rendered.
    fn correct_album(&self, corrector: &Corrector, routes: &[Route]) -> Result<Vec<Result<Corrected, Failed>>> {
        let named =
            |(route, result): (&Route, Result<_>)| result.map_err(|error| Failed { name: route.input.name(), error });
        Ok(routes.iter().zip(self.measure_and_write(corrector, routes, &[])?).map(named).collect())
    }

    fn correct_file(&self, corrector: &Corrector, route: Route) -> Result<Corrected> {
        let stem_destinations = self.output.stem_destinations(route.input, route.destination, &self.stems)?;
        let stem_inputs = Vec::from_iter(self.stems.iter().map(|path| route.input.companion(path)));
        let stems = stem_inputs.iter().zip(&stem_destinations).map(|(input, destination)| Route { input, destination });
        let stems = Vec::from_iter(stems);
        match self.from_tags {
            true => self.commit(corrector, route.input, from_tags::correct(corrector, route, self.album)?, &stems),
            false => self.measure_and_write(corrector, &[route], &stems)?.remove(0),
        }
    }

    /// Corrects or copies an album, or one mix with its stems.
    fn measure_and_write(
        &self,
        corrector: &Corrector,
        routes: &[Route],
        stems: &[Route],
    ) -> Result<Vec<Result<Corrected>>> {
        let originals = corrector.measure_all(routes)?;
        if self.skip_compliant
            && let Some(copies) = compliant::copy_all(corrector, &self.output, routes, &originals, stems)?
        {
            return Ok(routes.iter().zip(copies).map(|(&route, copy)| self.commit_copy(route, copy, stems)).collect());
        }
        let commit = |(route, correction): (&Route, _)| self.commit(corrector, route.input, correction, stems);
        Ok(routes.iter().zip(corrector.correct(routes, originals)?).map(commit).collect())
    }

    /// Gives the copies of a mix and of its stems their names.
    fn commit_copy(&self, route: Route, compliant: Compliant, stems: &[Route]) -> Result<Corrected> {
        let action = compliant.action();
        let Compliant { copy, report, change, loudness, loudness_source, stems: stem_copies, stem_residue } = compliant;
        self.output.commit_copy(route.input, copy, route.destination)?;
        let commit_stem = |(stem, (copy, report)): (&Route, (_, Report))| {
            self.output.commit_copy(stem.input, copy, stem.destination).map(|()| report)
        };
        let stems = stems.iter().zip(stem_copies).map(commit_stem).collect::<Result<_>>()?;
        self.curve.iter().try_for_each(|path| self.output.write_text(path, &change.curve_csv()))?;
        Ok(Corrected {
            report: if self.only_if_passing { change.after.clone() } else { report },
            change,
            action,
            converted: Converted::default(),
            input_loudness: Some(loudness),
            loudness_source,
            shortfalls: Vec::new(),
            stems,
            stem_residue,
        })
    }

    /// Renders the stems, and then gives the mix and each of them its name.
    fn commit(
        &self,
        corrector: &Corrector,
        input: &Input,
        mut correction: Correction,
        stems: &[Route],
    ) -> Result<Corrected> {
        let output = &correction.rendering.measurement;
        correction.converter.require_uncancelled(input, &self.read, output).so(NOTHING_WRITTEN)?;
        let rendered_stems = stems::render_stems(corrector, input, &mut correction, stems)?;
        correction.rendering.warn_of(correction.converter.warnings());
        let change = self.describe_change(input, &mut correction);
        let Correction { rendering, converter, mut shortfalls, input_loudness, loudness_source, .. } = correction;
        let mut presentation = Presentation::default();
        if self.only_if_passing {
            presentation.spec = Some(corrector.spec.clone());
            // A spec's tolerance may be narrower than what a correction promises.
            if shortfalls.is_empty() {
                let criteria =
                    rendering.report(presentation.clone()).verdict.into_iter().flat_map(|verdict| verdict.criteria);
                shortfalls.extend(criteria.filter(|criterion| !criterion.passes()).map(Shortfall::LimitBroken));
            }
            if !shortfalls.is_empty() {
                return Err(Error::OutOfReach(shortfalls));
            }
        }
        let report = self.output.commit(input, rendering, presentation)?;
        let commit_stem =
            |(stem, rendering): (&Route, _)| self.output.commit(stem.input, rendering, Presentation::default());
        let stems = stems.iter().zip(rendered_stems.renderings).map(commit_stem).collect::<Result<_>>()?;
        self.curve.iter().try_for_each(|path| self.output.write_text(path, &change.curve_csv()))?;
        Ok(Corrected {
            report,
            change,
            action: Action::Corrected,
            converted: converter.changes,
            input_loudness,
            loudness_source,
            shortfalls,
            stems,
            stem_residue: rendered_stems.residue,
        })
    }

    /// Before and after. It adds to the correction what there is to say of a line-up tone.
    fn describe_change(&self, input: &Input, correction: &mut Correction) -> Change {
        let Correction { rendering, converter, plan, before, leader, shortfalls, .. } = correction;
        let has_tone = leader.is_some() || before.as_ref().is_some_and(|before| before.lineup.is_some());
        rendering.warn_of(lineup_warning(has_tone, self.skip_lineup));
        let mut before = before.take().unwrap_or_else(|| {
            let Measurement { rate, layout, frames, .. } = rendering.measurement;
            let seconds = rate.seconds(frames);
            let rate = converter.changes.rate.map_or(rate, |(own, _)| own);
            let layout = converter.changes.downmix.map_or(layout, |(own, _)| own);
            let unmeasured = Measurement {
                frames: rate.frames(seconds) as u64,
                ..Measurement::from_records(rate, layout, Vec::new())
            };
            Report::new(input.name(), &unmeasured, Presentation::default())
        });
        leader.iter().for_each(|leader| before.follow_lineup(leader.tone, &leader.channels));
        let mut after = rendering.report(before.presentation.clone());
        after.name = self.output.name(rendering.file.destination());
        if rendering.leader.is_some() && self.spec.is_some() {
            shortfalls
                .extend(after.lineup_criterion().filter(|tone| tone.fault().is_some()).map(Shortfall::LineupFault));
        }
        after.warn_of(shortfalls.iter().cloned().map(CorrectionWarning::Shortfall));
        let limiting = std::mem::take(&mut rendering.processing.limiting_by_cell);
        Change { before, after, plan: std::mem::take(plan), leader: Leader::seconds(leader), limiting }
    }
}

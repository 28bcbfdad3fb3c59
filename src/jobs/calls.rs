//! The three commonest jobs for one file, as one call each.

use super::batch::{Batch, Control};
use super::destination::Output;
use super::dialogue::DialogueGuide;
use super::file_error::FileError;
use super::measure::{Measure, Tracks};
use super::normalize::Normalize;
use crate::delivery::conform::Plan;
use crate::delivery::report::Report;
use crate::delivery::{Outcome, Spec};
use crate::files::error::Result;
use crate::files::write::Target;
use crate::files::{Found, Input, ReadOptions};
use crate::meter::Extras;
use crate::units::Db;
use std::path::Path;

/// Measures a sound file or a movie. Of several tracks it takes the first, and warns of the others.
///
/// ```no_run
/// let report = evenkeel::measure_file("mix.wav")?;
/// println!("{:?}, peak {:?}", report.readings.loudness(), report.readings.true_peak_level());
/// # Ok::<(), evenkeel::FileError>(())
/// ```
pub fn measure_file(path: impl AsRef<Path>) -> Result<Report, FileError> {
    FileOptions::default().measure_file(path)
}

/// Measures a file and judges it. To fail the spec is no error: see [`Report::passes`] and [`Report::reasons`].
///
/// Each track is judged, and each programme of an ADM file. The report is that of the first one that does not pass, or
/// else of the first. [`jobs::Check`](super::Check) gives them all.
///
/// ```no_run
/// let report = evenkeel::check("mix.wav", &"ebu-r128".parse()?)?;
/// assert!(report.passes(), "{:?}", report.reasons());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn check(path: impl AsRef<Path>, spec: &Spec) -> Result<Report, FileError> {
    FileOptions::default().check(path, spec)
}

/// Writes a copy that meets a spec, with the least processing that does it. The output's ending picks its format.
///
/// The output is measured before it gets its name, so after an error there is none.
///
/// ```no_run
/// let done = evenkeel::normalize("mix.wav", "delivery.flac", &"ebu-r128".parse()?)?;
/// println!("{:+.2}", done.correction.gain);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn normalize(input: impl AsRef<Path>, output: impl AsRef<Path>, spec: &Spec) -> Result<Normalized, FileError> {
    FileOptions::default().normalize(input, output, spec)
}

/// What [`normalize`] has done.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Normalized {
    /// The output as it was read back, with its verdict and any warnings.
    pub report: Report,
    /// The gain, and the curve and the limiter if they were needed.
    pub correction: Plan,
    /// The limiter's deepest gain reduction.
    pub limiting: Db,
}

/// [`measure_file`], [`check`] and [`normalize`] with other than the usual choices.
///
/// ```no_run
/// let mut options = evenkeel::FileOptions::default();
/// (options.read.track, options.extras.dialogue) = (1, true);
/// println!("{:?}", options.measure_file("film.mov")?.dialogue);
/// # Ok::<(), evenkeel::FileError>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct FileOptions {
    /// Which tracks, channels and stretch to read, and as which speakers.
    pub read: ReadOptions,
    /// What `measure_file` and `check` measure beyond the standard readings and what the spec needs.
    pub extras: Extras,
    /// A stem and marks that say where the dialogue is.
    pub dialogue: DialogueGuide,
    /// Whether `normalize` may replace a file, its input included.
    pub replace: bool,
    /// The bit rate of a lossy output, in kbit/s.
    pub bit_rate: Option<u32>,
}

/// One file. A folder is not searched, and `-` is a name like any other.
fn only(path: &Path) -> Found {
    let input = Input::new(if path == Path::new("-") { Path::new("./-") } else { path });
    Found { inputs: vec![input], ..Found::default() }
}

/// The outcomes of a job on the file at `path`, or its first error.
fn outcomes<T>(path: &Path, batch: Result<Batch<T>>) -> Result<Vec<T>, FileError> {
    let outcomes =
        batch.and_then(|batch| batch.results.into_iter().map(|it| it.map_err(|failed| failed.error)).collect());
    outcomes.map_err(|error| FileError::of(path, error))
}

impl FileOptions {
    /// See [`measure_file`].
    pub fn measure_file(&self, path: impl AsRef<Path>) -> Result<Report, FileError> {
        Ok(self.reports(path.as_ref(), Tracks::First, Vec::new())?.remove(0))
    }

    /// See [`check`].
    pub fn check(&self, path: impl AsRef<Path>, spec: &Spec) -> Result<Report, FileError> {
        let mut reports = self.reports(path.as_ref(), Tracks::Separate, vec![spec.clone()])?;
        let first_with = |outcome| reports.iter().position(|report| report.outcome() == Some(outcome));
        let worst = first_with(Outcome::Fail).or(first_with(Outcome::Incomplete)).unwrap_or(0);
        Ok(reports.swap_remove(worst))
    }

    /// At least one report. Damage is an error here.
    fn reports(&self, path: &Path, tracks: Tracks, specs: Vec<Spec>) -> Result<Vec<Report>, FileError> {
        let job = Measure {
            read: self.read,
            extras: self.extras,
            dialogue: self.dialogue.clone(),
            tracks,
            ..Measure::default()
        };
        let whole = |report: Report| match report.damage.clone() {
            Some(cause) => Err(FileError::Incomplete { path: path.into(), cause, rest: Some(report.into()) }),
            None => Ok(report),
        };
        outcomes(path, job.run_with_specs(only(path), specs, &Control::default()))?.into_iter().map(whole).collect()
    }

    /// See [`normalize`].
    pub fn normalize(
        &self,
        input: impl AsRef<Path>,
        output: impl AsRef<Path>,
        spec: &Spec,
    ) -> Result<Normalized, FileError> {
        let (input, output) = (input.as_ref(), output.as_ref());
        // The job would take a folder as the place for the output.
        Target::for_path(output).map_err(|error| FileError::of(input, error))?;
        if output.is_dir() {
            return Err(FileError::Exists { path: output.into() });
        }
        if let Some(reason) = spec.limits.contradiction() {
            return Err(FileError::OutOfReach { path: input.into(), reasons: vec![reason] });
        }
        let job = Normalize {
            read: self.read,
            spec: Some(spec.clone()),
            dialogue: self.dialogue.clone(),
            only_if_passing: true,
            ..Normalize::new(Output { replace: self.replace, bit_rate: self.bit_rate, ..Output::new(output) })
        };
        let corrected = outcomes(input, job.run_on(only(input), &Control::default()))?.remove(0);
        let limiting = corrected.change.deepest_limiting();
        Ok(Normalized { report: corrected.report, correction: corrected.change.plan, limiting })
    }
}

//! Writes a mix as a decoder or a service would play it.

mod player;

use super::batch::{Batch, Control};
use super::conversion::Conversion;
use super::destination::Output;
use super::dialogue::DialogueGuide;
use super::processor::Processor;
use super::render::{NOTHING_WRITTEN, render_source};
use super::reporting::{self, OtherTracks, lineup_warning};
use crate::delivery::Spec;
use crate::delivery::report::{Presentation, Report, no_loudness};
use crate::delivery::warnings::WriteWarning;
use crate::files::error::{Error, OptionsError, Result, Within, ensure};
use crate::files::{Input, ReadOptions};
use crate::gain::monitor::{DecoderMode, Drc, Fold, Matching, Playback};
use crate::meter::Extras;
use crate::meter::surround::Downmix;
use crate::units::{Db, Lufs};
use player::Player;
use std::path::Path;

const LOWEST_DIALNORM: Lufs = Lufs(-31.0);
const HIGHEST_DIALNORM: Lufs = Lufs(-1.0);

/// The monitor's limiter keeps a raised mix under this level, so a higher peak is the output codec's.
const PLAYBACK_CEILING: Db = Db(-1.0);

/// Who plays the mix, which decides its gain.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Listener {
    /// No gain is applied.
    Mixer,
    /// An AC-3 decoder, which goes by the dialnorm.
    Decoder(DecoderMode),
    /// A service, which goes by its spec.
    Service(Box<Spec>),
}

/// Writes a mix as a decoder or a service would play it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Preview {
    /// Which tracks and channels to read, and as which speakers.
    pub read: ReadOptions,
    /// Whether sets such as `mix.L.wav` and `mix.R.wav` are one programme.
    pub split: bool,
    /// Where to write. A preview never replaces its input.
    pub output: Output,
    /// Who plays the mix.
    pub listener: Listener,
    /// The range control of AC-3.
    pub drc: Option<Drc>,
    /// The dialnorm, in place of that of an AC-3 input or the measured loudness.
    pub dialnorm: Option<Lufs>,
    /// The speakers to mix down to.
    pub fold: Option<Fold>,
    /// The gains of that downmix.
    pub downmix: Downmix,
    /// Whether to leave a leading line-up tone out of the loudness that the gain goes by.
    pub skip_lineup: bool,
    /// Whether to bring the result back to the input's loudness, for a fair comparison.
    pub match_loudness: bool,
}

/// Where the dialnorm of a preview came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DialnormSource {
    /// The job's options.
    Given,
    /// The AC-3 stream, which has one value.
    Stream,
    /// The AC-3 stream, which has several. It is the commonest, and the preview follows the changes.
    ChangingStream,
    /// The measured loudness.
    Loudness,
    /// The lowest dialnorm there is, since the loudness is lower still.
    Lowest,
}

/// A preview that has been written.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Previewed {
    /// The output, as it read back.
    pub report: Report,
    /// The input. Its `overloads` are those of the downmix that is played, before the playback gain.
    pub input: Report,
    /// The loudness that the gain went by.
    pub loudness: Lufs,
    /// The gain that the listener applies.
    pub playback_gain: Db,
    /// The further gain that matches the result to the input, if that was asked for.
    pub matching_gain: Option<Db>,
    /// The dialnorm that a decoder and the range control go by.
    pub dialnorm: Lufs,
    /// Where that came from.
    pub dialnorm_source: DialnormSource,
}

impl Preview {
    /// Plays the mix with all its speakers, and with no range control.
    pub fn new(listener: Listener, output: Output) -> Preview {
        Preview {
            read: ReadOptions::default(),
            split: false,
            output,
            listener,
            drc: None,
            dialnorm: None,
            fold: None,
            downmix: Downmix::default(),
            skip_lineup: false,
            match_loudness: false,
        }
    }

    /// Whether the playback goes by a dialnorm at all.
    pub fn uses_dialnorm(&self) -> bool {
        self.drc.is_some() || matches!(self.listener, Listener::Decoder(_))
    }

    /// Writes a preview of each programme of these files and folders.
    pub fn run(&self, paths: &[impl AsRef<Path>], control: &Control) -> Result<Batch<Previewed>, Error> {
        if self.dialnorm.is_some() && !self.uses_dialnorm() {
            return Err(OptionsError::DialnormUnused.into());
        }
        let found = control.search(paths, self.split);
        let destinations = self.output.destinations(&found)?;
        let results =
            control.each(&found.inputs, |index, input| self.preview(input, self.output.claim(&destinations[index])?));
        Ok(Batch { results, skipped: found.skipped })
    }

    fn preview(&self, input: &Input, destination: &Path) -> Result<Previewed> {
        ensure!(!input.is_read_from(destination), Mismatch, "a preview never takes the place of its input");
        let whole = self.measure(input, self.read.from)?;
        let tone = whole.lineup.filter(|_| self.skip_lineup);
        let after_tone = tone.map(|tone| self.measure(input, self.read.from + tone.end)).transpose()?;
        let programme = after_tone.as_ref().unwrap_or(&whole);
        let loudness =
            programme.readings.loudness().ok_or_else(|| Error::Mismatch(no_loudness(programme.seconds).into()))?;
        let (dialnorm, dialnorm_source) = self.choose_dialnorm(&whole, loudness);
        let playback_gain = self.playback_gain(programme, dialnorm)?;

        let Preview { drc, fold, downmix, read, .. } = *self;
        let playback =
            Playback { gain: playback_gain, dialnorm, drc, fold, downmix, cinema_trim: false, matching: Matching::Off };
        let is_decoder = matches!(self.listener, Listener::Decoder(_));
        let converter = Conversion::default().fit(input, &input.source(&read)?.info, destination)?;
        let mut player =
            Player { input, read, converter, playback, follows_dialnorm: self.dialnorm.is_none(), is_decoder };
        let total_gain = self.match_loudness.then(|| player.match_to(whole.readings.loudness().unwrap_or(loudness)));
        let matching_gain = total_gain.transpose()?.map(|total| total - playback_gain);

        let copy = Processor::Gain(Db(0.0)).into();
        let mut rendering =
            render_source(input, player.source()?, copy, destination, Extras::default(), self.output.coding())?;
        rendering.warn_of(converter.warnings());
        rendering.warn_of(lineup_warning(whole.lineup.is_some(), self.skip_lineup));
        if rendering.is_lossy() && rendering.measurement.readings().true_peak_level() > Some(PLAYBACK_CEILING) {
            rendering.warn_of([WriteWarning::CodecAddsPeaks]);
        }
        let report = self.output.commit(input, rendering, Presentation::default())?;
        Ok(Previewed { report, input: whole, loudness, playback_gain, matching_gain, dialnorm, dialnorm_source })
    }

    /// The input's report from a second on, with the overloads of the downmix that is played.
    fn measure(&self, input: &Input, from: f64) -> Result<Report> {
        let source = input.source(&ReadOptions { from, ..self.read })?;
        source.info.require_programme().so(NOTHING_WRITTEN)?;
        let spec = if let Listener::Service(spec) = &self.listener { Some((**spec).clone()) } else { None };
        let extras = Extras { surround: self.fold.map(|_| self.downmix), ..Extras::default() };
        let extras = spec.iter().fold(extras, |extras, spec| spec.limits.require(extras));
        let presentation = Presentation { spec, timebase: source.info.timebase(from), ..Presentation::default() };
        let mut report =
            reporting::report(input, source, extras, &DialogueGuide::default(), presentation, OtherTracks::Named)?;
        if let Some(damage) = report.damage {
            return Err(Error::Damaged(damage).so(NOTHING_WRITTEN));
        }
        report.overloads.retain(|overload| overload.is_mono == (self.fold == Some(Fold::Mono)));
        Ok(report)
    }

    fn choose_dialnorm(&self, input: &Report, loudness: Lufs) -> (Lufs, DialnormSource) {
        match (self.dialnorm, input.dialnorm) {
            (Some(given), _) => (given, DialnormSource::Given),
            (_, Some(found)) if found.lowest != found.highest => (found.usual, DialnormSource::ChangingStream),
            (_, Some(found)) => (found.usual, DialnormSource::Stream),
            _ if loudness < LOWEST_DIALNORM => (LOWEST_DIALNORM, DialnormSource::Lowest),
            _ => (Lufs(loudness.0.min(HIGHEST_DIALNORM.0)), DialnormSource::Loudness),
        }
    }

    fn playback_gain(&self, programme: &Report, dialnorm: Lufs) -> Result<Db> {
        match (&self.listener, &programme.verdict) {
            (Listener::Mixer, _) => Ok(Db(0.0)),
            (Listener::Decoder(mode), _) => Ok(dialnorm.gain_to(mode.level())),
            (Listener::Service(spec), Some(verdict)) if spec.limits.has_target => {
                Ok(verdict.playback_gain.or(verdict.gain_to_target).unwrap_or_default())
            }
            (Listener::Service(spec), _) => {
                Err(Error::Mismatch(format!("{} has no level that it is played at", spec.name)))
            }
        }
    }
}

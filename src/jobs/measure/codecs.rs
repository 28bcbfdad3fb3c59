//! Measures the true peak of a programme after the streaming services' codecs, and finds a ceiling that holds.

use crate::delivery::report::{CodecPeak, Report};
use crate::delivery::warnings::MeasurementWarning;
use crate::files::error::Result;
use crate::files::read::ffmpeg::{Missing, process};
use crate::files::write::{STREAMING_CODECS, StreamingCodec};
use crate::files::{Input, ReadOptions};
use crate::meter::Extras;
use crate::units::Db;
use rayon::prelude::*;

/// The most ceilings that are tried out.
const MOST_TRIALS: usize = 5;

/// The least change to a file can move a codec's peak by some tenths of a dB, so a ceiling has to leave this much.
const HEADROOM: Db = Db(0.5);

/// Adds the codecs' peaks to the report of what `read` takes from `input`.
pub(super) fn try_codecs(report: &mut Report, input: &Input, read: &ReadOptions) -> Result<()> {
    process::command("error").arg("-version").status().map_err(|_| Missing::error("trying the codecs needs ffmpeg"))?;
    let channels = report.layout.weights().filter(|&weight| weight > 0.0).count().max(1) as u32;
    let peaks_after_gain = |gain: Db| -> Result<Vec<CodecPeak>> {
        let peak = |codec: &StreamingCodec| {
            let bit_rate = codec.stereo_bit_rate * channels / 2;
            let coded = codec.encode(input.source(read)?, gain, bit_rate);
            let true_peak = coded.and_then(|file| true_peak_of(&input.companion(file.path())));
            input.cancel.check()?;
            Ok(CodecPeak { codec: codec.name, bit_rate, true_peak: true_peak.map_err(|error| error.to_string()) })
        };
        STREAMING_CODECS.par_iter().map(peak).collect()
    };
    report.codecs = peaks_after_gain(Db(0.0))?;
    let Some((peak, mut excess_db)) = report.readings.true_peak_level().zip(highest_excess_db(&report.codecs)) else {
        return Ok(());
    };
    // What a codec adds differs with the level, so a ceiling counts only once it has held.
    let mut ceiling = peak;
    for _ in 0..MOST_TRIALS {
        // Adding zero turns -0.0 into 0.0.
        ceiling = Db(((ceiling.0 - excess_db).min(0.0) * 10.0).floor() / 10.0 + 0.0);
        excess_db = highest_excess_db(&peaks_after_gain(ceiling - peak)?).unwrap_or(0.0);
        if excess_db <= 0.0 {
            report.codec_ceiling = Some(ceiling);
            return Ok(());
        }
    }
    report.warn_of([MeasurementWarning::CodecsStillClip(ceiling)]);
    Ok(())
}

fn true_peak_of(coded: &Input) -> Result<Option<Db>> {
    let (measurement, condition) = coded.source(&ReadOptions::default())?.analyse(Extras::default())?;
    condition.require_whole()?;
    Ok(measurement.readings().true_peak_level())
}

/// How far the highest peak reaches into the headroom under full scale.
fn highest_excess_db(codecs: &[CodecPeak]) -> Option<f64> {
    codecs.iter().filter_map(|codec| Some((codec.true_peak.clone().ok()?? + HEADROOM).0)).reduce(f64::max)
}

//! Has ffmpeg encode a programme as the services do, and measures what comes back.

use super::formats::speakers::mask_of;
use super::read::ffmpeg::Missing;
use super::read::ffmpeg::process::{self, Process};
use super::read::{Input, ReadOptions, Source};
use crate::delivery::report::{CodecPeak, Report};
use crate::dsp::lanes::cleaned;
use crate::meter::Extras;
use crate::units::Db;
use anyhow::{Context, Result, bail, ensure};
use rayon::prelude::*;
use std::io::Write;
use std::process::Stdio;

/// A codec as a service uses it. The bit rate is for stereo, in kbit/s.
struct Setting {
    name: &'static str,
    encoder: &'static str,
    format: &'static str,
    bit_rate: u32,
    most_channels: usize,
}

const fn setting(
    name: &'static str,
    encoder: &'static str,
    format: &'static str,
    bit_rate: u32,
    most_channels: usize,
) -> Setting {
    Setting { name, encoder, format, bit_rate, most_channels }
}

/// Each at a service's usual and at its best quality. docs/specs.md says whose.
const SETTINGS: [Setting; 7] = [
    setting("AAC", "aac", "adts", 128, 8),
    setting("AAC", "aac", "adts", 256, 8),
    setting("MP3", "libmp3lame", "mp3", 128, 2),
    setting("MP3", "libmp3lame", "mp3", 320, 2),
    setting("Opus", "libopus", "opus", 128, 8),
    setting("Vorbis", "libvorbis", "ogg", 160, 8),
    setting("Vorbis", "libvorbis", "ogg", 320, 8),
];

/// The most times that a ceiling is tried out.
const MOST_TRIALS: usize = 5;

/// The least change to a file can move a codec's peak by some tenths, so a ceiling has to leave this many dB.
const ROOM: f64 = 0.5;

fn true_peak_after(setting: &Setting, bit_rate: u32, source: Source, gain: Db) -> Result<Option<Db>> {
    let (hz, layout, coded) = (source.info.rate.hz(), source.info.layout, tempfile::NamedTempFile::new()?);
    ensure!(layout.channels() <= setting.most_channels, "it holds {} channels at most", setting.most_channels);
    let mut command = process::command("error");
    command.args(["-f", "f32le", "-ar", &hz.to_string(), "-ac", &layout.channels().to_string()]);
    // Any other labels, and ffmpeg would mix the channels into those that the codec has.
    if let (mask @ 1.., "aac") = (mask_of(&layout), setting.encoder) {
        command.args(["-channel_layout", &format!("{mask:#x}")]);
    }
    let coded_hz = if hz <= 44_100 && setting.format != "opus" { "44100" } else { "48000" };
    command.args(["-i", "pipe:0", "-ar", coded_hz, "-c:a", setting.encoder, "-b:a", &format!("{bit_rate}k")]);
    // Noise substitution makes peaks that differ from one decoder to the next.
    command.args(["-aac_pns", "0"].iter().filter(|_| setting.encoder == "aac"));
    command.args(["-sample_fmt", if setting.format == "opus" { "flt" } else { "fltp" }]);
    let mut encoder = Process::start(
        command.args(["-f", setting.format, "-y"]).arg(process::as_url(coded.path())).stdin(Stdio::piped()),
    )?;
    let (mut pipe, mut bytes) = (encoder.child.stdin.take().context("ffmpeg takes no input")?, Vec::new());
    let factor = gain.amplitude() as f32;
    let fed = source.for_each(|audio| {
        bytes.clear();
        (0..audio[0].len()).for_each(|frame| {
            audio.iter().for_each(|channel| bytes.extend((cleaned(channel[frame]) * factor).to_le_bytes()))
        });
        Ok(pipe.write_all(&bytes)?)
    });
    drop(pipe);
    if let (Some(complaint), false) = (encoder.complaint(|_| true), encoder.child.wait()?.success()) {
        bail!("ffmpeg says: {complaint}");
    }
    fed?;
    let (measurement, condition) = Input::new(coded.path()).open(&ReadOptions::default())?.measure(Extras::default())?;
    condition.damage.map_or(Ok(measurement.readings().true_peak_level()), |damage| bail!(damage))
}

/// Adds the codecs' peaks to the report of a programme. `open` starts a pass over that.
pub(crate) fn try_codecs(report: &mut Report, open: impl Fn() -> Result<Source> + Sync) -> Result<()> {
    process::command("error")
        .arg("-version")
        .status()
        .map_err(|_| anyhow::anyhow!("--codecs needs ffmpeg, and {Missing}"))?;
    let channels = report.layout.weights().filter(|&weight| weight > 0.0).count().max(1) as u32;
    let all_at = |gain: Db| -> Result<Vec<CodecPeak>> {
        let attempt = |setting: &Setting| {
            let bit_rate = setting.bit_rate * channels / 2;
            let true_peak = true_peak_after(setting, bit_rate, open()?, gain).map_err(|error| format!("{error:#}"));
            Ok(CodecPeak { codec: setting.name, bit_rate, true_peak })
        };
        SETTINGS.par_iter().map(attempt).collect()
    };
    let highest = |codecs: &[CodecPeak]| {
        codecs.iter().filter_map(|it| Some(it.true_peak.clone().ok()??.0 + ROOM)).reduce(f64::max)
    };
    report.codecs = all_at(Db(0.0))?;
    let Some((peak, mut over)) = report.readings.true_peak_level().zip(highest(&report.codecs)) else { return Ok(()) };
    // What a codec adds differs with the level, so a ceiling counts only once it has held.
    let mut ceiling = peak;
    for _ in 0..MOST_TRIALS {
        ceiling = Db(((ceiling.0 - over).min(0.0) * 10.0).floor() / 10.0 + 0.0);
        over = highest(&all_at(ceiling - peak)?).unwrap_or(0.0);
        if over <= 0.0 {
            report.codec_ceiling = Some(ceiling);
            return Ok(());
        }
    }
    report.warnings.push(format!("the codecs still clip with the true peak at {:.1} dBTP", ceiling.0));
    Ok(())
}

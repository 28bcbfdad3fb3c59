//! The options that convert an output, and the words for what they did.

use super::options::number_in;
use super::output::FileResult;
use crate::files::Encoding;
use crate::jobs::{Conversion, Converted, DownmixTo, depth_name};
use crate::units::SampleRate;
use serde_json::json;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Depth {
    #[value(name = "16")]
    Sixteen,
    #[value(name = "24")]
    TwentyFour,
    #[value(name = "32")]
    ThirtyTwo,
    Float,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum DownmixName {
    /// Lo/Ro, as in BS.775
    #[value(alias = "lo-ro")]
    Stereo,
    /// Stereo for a matrix decoder, with the surrounds out of phase
    LtRt,
    /// Lo plus Ro at -3 dB
    Mono,
}

// What to convert.
#[derive(clap::Args)]
#[command(next_help_heading = "Conversion")]
pub(super) struct ConversionArgs {
    /// The sample rate, such as 44100 or 44.1k [default: the input's]
    #[arg(long, value_name = "HZ", value_parser = rate)]
    rate: Option<SampleRate>,
    /// The bit depth. Integers are dithered [default: the input's]
    #[arg(long, value_enum)]
    bits: Option<Depth>,
    /// Mix down, without the LFE. The target and the limits then apply to the downmix
    #[arg(long, value_enum)]
    downmix: Option<DownmixName>,
}

fn rate(text: &str) -> Result<SampleRate, String> {
    let (lowest, highest) = (SampleRate::MIN_HZ, SampleRate::MAX_HZ);
    let (number, unit_hz) = text.strip_suffix(['k', 'K']).map_or((text, 1.0), |number| (number, 1000.0));
    let hz = number_in(number, f64::from(lowest) / unit_hz..=f64::from(highest) / unit_hz).map(|it| it * unit_hz);
    let whole = hz.ok().filter(|hz| (hz - hz.round()).abs() < 1e-6);
    whole
        .map(SampleRate::nearest)
        .ok_or(format!("expected whole Hz from {lowest} to {highest}, such as 44100 or 44.1k"))
}

impl ConversionArgs {
    pub fn conversion(&self) -> Conversion {
        Conversion {
            rate: self.rate,
            encoding: self.bits.map(|depth| match depth {
                Depth::Sixteen => Encoding::Integer(16),
                Depth::TwentyFour => Encoding::Integer(24),
                Depth::ThirtyTwo => Encoding::Integer(32),
                Depth::Float => Encoding::Float32,
            }),
            downmix: self.downmix.map(|name| match name {
                DownmixName::Stereo => DownmixTo::Stereo,
                DownmixName::LtRt => DownmixTo::LtRt,
                DownmixName::Mono => DownmixTo::Mono,
            }),
        }
    }
}

fn downmix_name(downmix: DownmixTo) -> &'static str {
    match downmix {
        DownmixTo::Stereo => "stereo",
        DownmixTo::LtRt => "lt-rt",
        DownmixTo::Mono => "mono",
    }
}

/// A line that says what was converted, if anything was.
pub(super) fn line(Converted { rate, encoding, downmix }: &Converted) -> Option<String> {
    let changes = [
        downmix.map(|(mix, downmix)| format!("{} to {}", mix.name(), downmix_name(downmix))),
        rate.map(|(from, to)| format!("{} to {} Hz", from.hz(), to.hz())),
        encoding.map(|(from, to)| format!("{} to {}", from.map_or("a lossy codec".into(), depth_name), depth_name(to))),
    ];
    let changes = Vec::from_iter(changes.into_iter().flatten());
    (!changes.is_empty()).then(|| format!("Converted: {}", changes.join(", ")))
}

pub(super) fn add_json(file: &mut FileResult, Converted { rate, encoding, downmix }: &Converted) {
    let bits = |encoding| if let Encoding::Integer(bits) = encoding { bits.to_string() } else { "float".into() };
    file.json["converted"] = json!({
        "sample_rate": rate.map(|(from, to)| json!({ "from": from.hz(), "to": to.hz() })),
        "bits": encoding.map(|(from, to)| json!({ "from": from.map(bits), "to": bits(to) })),
        "downmix": downmix.map(|(mix, downmix)| json!({ "from": mix.name(), "to": downmix_name(downmix) })),
    });
}

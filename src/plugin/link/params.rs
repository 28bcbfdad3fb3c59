//! The parameters. Their IDs, ranges and the order of their choices are stored in users' projects.

use super::choices::*;
use super::parameter::Parameter;
use crate::gain::{Compression, Controls, Levelling, LimiterStyle, LookAhead, Mode, Multiband, Profile};
use crate::layout::{ChannelOrder, Layout};
use crate::units::{Db, Lu, Lufs};
use nice_plug::prelude::*;
use std::sync::Arc;

pub struct Parameters {
    pub mode: EnumParam<ModeParam>,
    pub gain: FloatParam,
    pub target: FloatParam,
    pub ceiling: FloatParam,
    pub look_ahead: FloatParam,
    pub limiter: BoolParam,
    pub hold: BoolParam,
    pub bypass: BoolParam,
    pub running: BoolParam,
    pub reset: BoolParam,
    pub bounce_report: BoolParam,
    pub profile: EnumParam<ProfileParam>,
    pub detect: BoolParam,
    pub new_programme: BoolParam,
    pub max_boost: FloatParam,
    pub max_cut: FloatParam,
    pub range_control: EnumParam<RangeParam>,
    pub channel_order: EnumParam<OrderParam>,
    pub dual_mono: BoolParam,
    pub force_order: BoolParam,
    pub realtime_bounce: BoolParam,
    pub side_chain: BoolParam,
    pub limiter_style: EnumParam<StyleParam>,
    pub conform: BoolParam,
    pub multiband: BoolParam,
    pub band_ratio: FloatParam,
    pub band_attack: FloatParam,
    pub band_release: FloatParam,
    pub band_boost: FloatParam,
    pub band_freeze: FloatParam,
    pub crossover_1: FloatParam,
    pub crossover_2: FloatParam,
    pub crossover_3: FloatParam,
    pub crossover_4: FloatParam,
    pub monitor: BoolParam,
    pub monitor_as: EnumParam<ListenerParam>,
    pub monitor_drc: EnumParam<DrcParam>,
    pub monitor_fold: EnumParam<FoldParam>,
    pub monitor_trim: BoolParam,
    pub monitor_match: BoolParam,
}

/// Lists the parameters for hosts. A field's name is its ID, and new ones go at the end.
macro_rules! list {
    ($($field:ident)*) => {
        impl Parameters {
            pub const COUNT: usize = [$(stringify!($field)),*].len();
            pub const IDS: [&str; Parameters::COUNT] = [$(stringify!($field)),*];

            pub fn all(&self) -> [&dyn Parameter; Parameters::COUNT] {
                [$(&self.$field),*]
            }
        }
    };
}

list!(
    mode gain target ceiling look_ahead limiter hold bypass running reset bounce_report profile
    detect new_programme max_boost max_cut range_control channel_order dual_mono force_order realtime_bounce side_chain
    limiter_style conform multiband band_ratio band_attack band_release band_boost band_freeze
    crossover_1 crossover_2 crossover_3 crossover_4
    monitor monitor_as monitor_drc monitor_fold monitor_trim monitor_match
);

/// At these channel counts, Channel Order names the speakers itself. At any other it reorders the host's speakers.
const STANDARD_CHANNEL_COUNTS: [usize; 9] = [1, 2, 3, 4, 5, 6, 8, 10, 12];

/// Reads what the user has typed as a value in `unit`. Seconds, milliseconds and kilohertz are converted.
fn parse(text: &str, unit: &str) -> Option<f32> {
    let text = text.trim().trim_end_matches(":1");
    let digits = text.trim_end_matches(|c: char| c.is_alphabetic() || c == ' ');
    let factor = match (&*text[digits.len()..].trim().to_lowercase(), unit.trim()) {
        ("s" | "sec" | "second" | "seconds", "ms") | ("k" | "khz", "Hz") => 1000.0,
        ("ms" | "msec", "s") => 0.001,
        _ => 1.0,
    };
    let number: f32 = digits.replace(',', ".").replace('\u{2212}', "-").parse().ok()?;
    Some(factor * number).filter(|value| value.is_finite())
}

fn number(name: &str, default: f32, [min, max]: [f32; 2], decimals: usize, unit: &'static str) -> FloatParam {
    FloatParam::new(name, default, FloatRange::Linear { min, max })
        .with_step_size(0.1f32.powi(decimals as i32))
        .with_unit(unit)
        .with_value_to_string(formatters::v2s_f32_rounded(decimals))
        .with_string_to_value(Arc::new(move |text| parse(text, unit)))
}

impl Default for Parameters {
    fn default() -> Parameters {
        let (levelling, bands) = (Levelling::default(), Multiband::default());
        let crossover = |index: usize| {
            let (name, range) = (format!("Crossover {}", index + 1), &Multiband::CROSSOVER_RANGES[index]);
            number(&name, bands.crossovers[index] as f32, [*range.start() as f32, *range.end() as f32], 0, " Hz")
        };
        Parameters {
            mode: EnumParam::new("Mode", ModeParam::Meter),
            gain: number("Gain", 0.0, [-30.0, 30.0], 2, " dB"),
            target: number("Target", levelling.target.0 as f32, [-40.0, -5.0], 1, " LUFS"),
            ceiling: number("Ceiling", -1.0, [-20.0, 0.0], 1, " dBTP"),
            look_ahead: number("Look-ahead", 3.0, [0.0, 3.0], 1, " s"),
            limiter: BoolParam::new("Limiter", true),
            hold: BoolParam::new("Hold", false),
            bypass: BoolParam::new("Bypass", false).make_bypass(),
            running: BoolParam::new("Running", true),
            reset: BoolParam::new("Reset", false),
            bounce_report: BoolParam::new("Bounce Report", false),
            profile: EnumParam::new("Profile", ProfileParam::Adaptive),
            detect: BoolParam::new("Detect", true),
            new_programme: BoolParam::new("New Programme", false),
            max_boost: number("Max Boost", levelling.max_boost.0 as f32, [0.0, 40.0], 1, " dB"),
            max_cut: number("Max Cut", levelling.max_cut.0 as f32, [0.0, 40.0], 1, " dB"),
            range_control: EnumParam::new("Range Control", RangeParam::Off),
            channel_order: EnumParam::new("Channel Order", OrderParam::Smpte),
            dual_mono: BoolParam::new("Dual Mono", false),
            force_order: BoolParam::new("Force Order", false),
            realtime_bounce: BoolParam::new("Real-time Bounce", false),
            side_chain: BoolParam::new("Dialogue Side-chain", false),
            limiter_style: EnumParam::new("Limiter Style", StyleParam::TwoStage),
            conform: BoolParam::new("Conform", false),
            multiband: BoolParam::new("Multiband", false),
            band_ratio: number("Ratio", bands.ratio as f32, [1.0, 10.0], 1, ":1"),
            band_attack: number("Attack", (1000.0 * bands.attack_seconds) as f32, [1.0, 200.0], 0, " ms"),
            band_release: number("Release", (1000.0 * bands.release_seconds) as f32, [20.0, 3000.0], 0, " ms"),
            band_boost: number("Band Boost", bands.max_boost.0 as f32, [0.0, 12.0], 1, " dB"),
            band_freeze: number("Freeze", bands.freeze_under.0 as f32, [6.0, 40.0], 1, " LU"),
            crossover_1: crossover(0),
            crossover_2: crossover(1),
            crossover_3: crossover(2),
            crossover_4: crossover(3),
            monitor: BoolParam::new("Monitor", false),
            monitor_as: EnumParam::new("Play As", ListenerParam::Line),
            monitor_drc: EnumParam::new("DRC", DrcParam::None),
            monitor_fold: EnumParam::new("Downmix", FoldParam::None),
            monitor_trim: BoolParam::new("Cinema Trim", false),
            monitor_match: BoolParam::new("Level Match", false),
        }
    }
}

/// A parameter's value, rounded to hundredths to remove the error of `f32`. It is in range even after a damaged
/// project.
fn displayed_value(param: &FloatParam) -> f64 {
    let value = param.preview_plain(param.modulated_normalized_value());
    let value = if value.is_nan() { param.default_plain_value() } else { value };
    (f64::from(value) * 100.0).round() / 100.0
}

impl Parameters {
    /// Whether a change of the parameter at `index` can change the plugin's latency.
    pub fn sets_latency(index: usize) -> bool {
        matches!(Parameters::IDS[index], "mode" | "look_ahead" | "conform")
    }

    /// The name in a host's own list, where no panel around it says what it belongs to.
    pub fn title_for_host(&self, index: usize) -> String {
        let title = self.all()[index].title();
        match Parameters::IDS[index] {
            "band_ratio" | "band_attack" | "band_release" | "band_freeze" => format!("Multiband {title}"),
            _ => title.into(),
        }
    }

    pub fn index_of(&self, pointer: ParamPtr) -> Option<usize> {
        self.all().iter().position(|parameter| parameter.is(pointer))
    }

    /// Whether `param` is set to `value`, as nearly as its range and its steps allow.
    pub fn has(&self, param: &FloatParam, value: f64) -> bool {
        let nearest = param.preview_plain(param.preview_normalized(value as f32));
        (f64::from(nearest) - displayed_value(param)).abs() < 0.01
    }

    pub fn target(&self) -> Lufs {
        Lufs(displayed_value(&self.target))
    }

    pub fn ceiling(&self) -> Db {
        Db(displayed_value(&self.ceiling))
    }

    pub fn crossovers(&self) -> [&FloatParam; 4] {
        [&self.crossover_1, &self.crossover_2, &self.crossover_3, &self.crossover_4]
    }

    pub fn stage_mode(&self) -> Mode {
        match self.mode.value() {
            _ if self.conform.value() => Mode::Fixed,
            ModeParam::Meter => Mode::Meter,
            ModeParam::Fixed => Mode::Fixed,
            ModeParam::Live => Mode::Live(LookAhead::from_seconds(displayed_value(&self.look_ahead))),
        }
    }

    /// The speakers to weight by: the host's, unless Channel Order overrides them.
    pub fn layout(&self, host: Layout) -> Layout {
        let order = match self.channel_order.value() {
            OrderParam::Smpte => ChannelOrder::Smpte,
            OrderParam::Film => ChannelOrder::Film,
            OrderParam::Wav => ChannelOrder::Wav,
        };
        let layout = match Layout::assumed(host.channels(), order) {
            _ if order == ChannelOrder::Smpte && !self.force_order.value() => host,
            Ok(usual) if STANDARD_CHANNEL_COUNTS.contains(&host.channels()) => usual,
            _ => host.in_order(order),
        };
        layout.with_dual_mono(self.dual_mono.value())
    }

    /// The host's speakers, if Channel Order gives them other weights.
    pub fn overridden(&self, host: Layout) -> Option<Layout> {
        Some(host).filter(|host| !host.weights().eq(self.layout(*host).with_dual_mono(false).weights()))
    }

    /// The gain stage's controls. With Conform on, only the limiter's ceiling and Bypass apply: the curve is the whole
    /// gain, and the prediction assumes the two-stage limiter alone.
    pub fn controls(&self) -> Controls {
        let (set, plain) = (self.controls_as_set(), Controls::default());
        if self.conform.value() { Controls { ceiling: set.ceiling, bypass: set.bypass, ..plain } } else { set }
    }

    fn controls_as_set(&self) -> Controls {
        Controls {
            gain: Db(displayed_value(&self.gain)),
            levelling: Levelling {
                target: self.target(),
                profile: match self.profile.value() {
                    ProfileParam::Adaptive => Profile::Adaptive,
                    ProfileParam::Thesis => Profile::Thesis,
                    ProfileParam::ComfortZone => Profile::ComfortZone,
                },
                detect: self.detect.value(),
                hold: self.hold.value(),
                max_boost: Db(displayed_value(&self.max_boost)),
                max_cut: Db(displayed_value(&self.max_cut)),
            },
            compression: match self.range_control.value() {
                RangeParam::Off => None,
                RangeParam::Tech3343 => Some(Compression::low_level(self.target(), Compression::TECH_3343_RATIO)),
                RangeParam::Bs2054 => Some(Compression::BS_2054),
            },
            multiband: self.multiband.value().then(|| Multiband {
                crossovers: self.crossovers().map(displayed_value),
                ratio: displayed_value(&self.band_ratio),
                attack_seconds: displayed_value(&self.band_attack) / 1000.0,
                release_seconds: displayed_value(&self.band_release) / 1000.0,
                max_boost: Db(displayed_value(&self.band_boost)),
                freeze_under: Lu(displayed_value(&self.band_freeze)),
            }),
            ceiling: self.limiter.value().then(|| self.ceiling()),
            limiter: match self.limiter_style.value() {
                StyleParam::TwoStage => LimiterStyle::TwoStage,
                StyleParam::Classic => LimiterStyle::Classic,
            },
            bypass: self.bypass.value(),
        }
    }
}

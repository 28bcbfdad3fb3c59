//! The parameters. Their IDs, ranges and the order of their choices are stored in users' projects.

use crate::gain::{Compression, Controls, Levelling, LookAhead, Mode, Profile};
use crate::layout::{ChannelOrder, Layout};
use crate::units::{Db, Lufs};
use nice_plug::prelude::*;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Enum)]
pub enum ModeParam {
    #[id = "meter"]
    Meter,
    #[id = "fixed"]
    Fixed,
    #[id = "live"]
    Live,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Enum)]
pub enum ProfileParam {
    #[id = "adaptive"]
    Adaptive,
    #[id = "thesis"]
    Thesis,
    #[id = "comfort-zone"]
    #[name = "Comfort Zone"]
    ComfortZone,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Enum)]
pub enum RangeParam {
    #[id = "off"]
    Off,
    #[id = "tech-3343"]
    #[name = "Tech 3343"]
    Tech3343,
    #[id = "bs-2054"]
    #[name = "BS.2054"]
    Bs2054,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Enum)]
pub enum OrderParam {
    #[id = "smpte"]
    #[name = "SMPTE"]
    Smpte,
    #[id = "film"]
    Film,
    #[id = "wav"]
    #[name = "WAV"]
    Wav,
}

#[derive(Params)]
pub struct Parameters {
    #[id = "mode"]
    pub mode: EnumParam<ModeParam>,
    #[id = "gain"]
    pub gain: FloatParam,
    #[id = "target"]
    pub target: FloatParam,
    #[id = "ceiling"]
    pub ceiling: FloatParam,
    #[id = "look_ahead"]
    pub look_ahead: FloatParam,
    #[id = "limiter"]
    pub limiter: BoolParam,
    #[id = "hold"]
    pub hold: BoolParam,
    #[id = "bypass"]
    pub bypass: BoolParam,
    #[id = "running"]
    pub running: BoolParam,
    #[id = "reset"]
    pub reset: BoolParam,
    #[id = "bounce_report"]
    pub bounce_report: BoolParam,
    #[id = "profile"]
    pub profile: EnumParam<ProfileParam>,
    #[id = "detect"]
    pub detect: BoolParam,
    #[id = "new_programme"]
    pub new_programme: BoolParam,
    #[id = "max_boost"]
    pub max_boost: FloatParam,
    #[id = "max_cut"]
    pub max_cut: FloatParam,
    #[id = "range_control"]
    pub range_control: EnumParam<RangeParam>,
    #[id = "channel_order"]
    pub channel_order: EnumParam<OrderParam>,
    #[id = "dual_mono"]
    pub dual_mono: BoolParam,
}

fn number(name: &str, default: f32, [min, max]: [f32; 2], decimals: usize, unit: &'static str) -> FloatParam {
    let parse = |text: &str| {
        let digits = text.trim().trim_end_matches(|c: char| c.is_alphabetic() || c == ' ');
        digits.replace(',', ".").replace('\u{2212}', "-").parse().ok().filter(|number: &f32| number.is_finite())
    };
    FloatParam::new(name, default, FloatRange::Linear { min, max })
        .with_step_size(0.1f32.powi(decimals as i32))
        .with_unit(unit)
        .with_value_to_string(formatters::v2s_f32_rounded(decimals))
        .with_string_to_value(Arc::new(parse))
}

impl Default for Parameters {
    fn default() -> Parameters {
        let levelling = Levelling::default();
        Parameters {
            mode: EnumParam::new("Mode", ModeParam::Meter).non_automatable(),
            gain: number("Gain", 0.0, [-30.0, 30.0], 2, " dB"),
            target: number("Target", levelling.target.0 as f32, [-40.0, -5.0], 1, " LUFS"),
            ceiling: number("Ceiling", -1.0, [-20.0, 0.0], 1, " dBTP"),
            look_ahead: number("Look-ahead", 3.0, [0.0, 3.0], 1, " s").non_automatable(),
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
        }
    }
}

/// The value as it is displayed, without the error of `f32`, and in range even after a damaged project.
fn exact(param: &FloatParam) -> f64 {
    let value = param.preview_plain(param.modulated_normalized_value());
    (f64::from(if value.is_nan() { param.default_plain_value() } else { value }) * 100.0).round() / 100.0
}

impl Parameters {
    pub fn target(&self) -> Lufs {
        Lufs(exact(&self.target))
    }

    pub fn ceiling(&self) -> Db {
        Db(exact(&self.ceiling))
    }

    pub fn stage_mode(&self) -> Mode {
        match self.mode.value() {
            ModeParam::Meter => Mode::Meter,
            ModeParam::Fixed => Mode::Fixed,
            ModeParam::Live => Mode::Live(LookAhead::from_seconds(exact(&self.look_ahead))),
        }
    }

    pub fn layout(&self, channels: usize) -> Option<Layout> {
        let order = match self.channel_order.value() {
            OrderParam::Smpte => ChannelOrder::Smpte,
            OrderParam::Film => ChannelOrder::Film,
            OrderParam::Wav => ChannelOrder::Wav,
        };
        Some(Layout::assumed(channels, order).ok()?.with_dual_mono(self.dual_mono.value()))
    }

    pub fn controls(&self) -> Controls {
        Controls {
            gain: Db(exact(&self.gain)),
            levelling: Levelling {
                target: self.target(),
                profile: match self.profile.value() {
                    ProfileParam::Adaptive => Profile::Adaptive,
                    ProfileParam::Thesis => Profile::Thesis,
                    ProfileParam::ComfortZone => Profile::ComfortZone,
                },
                detect: self.detect.value(),
                hold: self.hold.value(),
                max_boost: Db(exact(&self.max_boost)),
                max_cut: Db(exact(&self.max_cut)),
            },
            compression: match self.range_control.value() {
                RangeParam::Off => None,
                RangeParam::Tech3343 => Some(Compression::low_level(self.target(), Compression::TECH_3343_RATIO)),
                RangeParam::Bs2054 => Some(Compression::BS_2054),
            },
            ceiling: self.limiter.value().then(|| self.ceiling()),
            bypass: self.bypass.value(),
        }
    }
}

//! What every panel draws from and acts on.

use crate::delivery::Spec;
use crate::delivery::timecode::Timebase;
use crate::plugin::link::{Link, Parameters, Settings, Source, View};
use crate::units::Lufs;

/// The ends of a loudness scale, in LU from the target.
#[derive(Clone, Copy)]
pub struct ScaleEnds {
    pub low: f64,
    pub high: f64,
}

pub struct PanelContext<'a> {
    pub view: &'a View,
    pub link: &'a Link,
    pub params: &'a Parameters,
    pub settings: Settings,
    pub spec: Spec,
}

impl PanelContext<'_> {
    /// A loudness on the chosen scale.
    pub fn scaled(&self, loudness: Lufs) -> f64 {
        if self.settings.relative { (loudness - self.spec.limits.target).0 } else { loudness.0 }
    }

    pub fn tick_label(&self, loudness: Lufs) -> String {
        // Adding zero turns -0 into 0.
        let value = (self.scaled(loudness) * 10.0).round() / 10.0 + 0.0;
        if value > 0.0 { format!("+{value}") } else { value.to_string() }
    }

    pub fn unit(&self) -> &'static str {
        if self.settings.relative { "LU" } else { "LUFS" }
    }

    /// The ends of the EBU +9 or +18 scale (Tech 3341 section 2.7), in LU from the target.
    pub fn scale(&self) -> ScaleEnds {
        if self.settings.wide_scale {
            ScaleEnds { low: -36.0, high: 18.0 }
        } else {
            ScaleEnds { low: -18.0, high: 9.0 }
        }
    }

    /// The timebase of the measurement that is shown. The running meter counts from zero.
    pub fn timebase(&self) -> Timebase {
        match self.view.analysis.source {
            Source::Timeline => self.settings.timebase(),
            Source::Running => Timebase { start: 0.0, ..self.settings.timebase() },
        }
    }

    /// The label of a position in seconds within the measurement that is shown.
    pub fn timecode(&self, seconds: f64) -> String {
        self.timebase().label(seconds)
    }
}

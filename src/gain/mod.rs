//! Samples in, samples out: delay, leveller or fixed gain, compressors and limiter.

mod compressor;
mod controls;
mod curve;
mod downmix;
#[cfg(any(feature = "files", feature = "plugin"))]
#[cfg_attr(not(all(feature = "files", feature = "plugin")), allow(dead_code))]
pub(crate) mod generator;
mod limiter;
pub(crate) mod live;
#[cfg(any(feature = "files", feature = "plugin"))]
#[cfg_attr(not(all(feature = "files", feature = "plugin")), allow(dead_code))]
pub(crate) mod monitor;
mod multiband;
mod offline;
mod quantum;
mod stage;

pub use compressor::{Compression, Detector};
pub use controls::{Controls, Levelling, LimiterStyle, LookAhead, Mode, Profile};
pub use curve::{CurvePoint, GainCurve};
pub use downmix::DownmixTo;
pub(crate) use limiter::LimiterModel;
pub use live::comfort::COMFORT_ZONE;
pub use multiband::Multiband;
pub use offline::Render;
pub use stage::{Activity, GainStage};

// The paths of version 0.1.0. These are aliases, since the use of a re-export draws no warning.
#[doc(hidden)]
#[deprecated(note = "use `GainStage` in `Mode::Live`, and `gain::COMFORT_ZONE`")]
pub mod leveller {
    use super::live::{history, observer, planner, segment, station};

    pub const BANDS: usize = observer::BANDS;
    pub const COMFORT_ZONE: std::ops::RangeInclusive<crate::units::Lu> = super::COMFORT_ZONE;
    pub const FREEDOM: f64 = station::FREEDOM;
    pub const SEGMENT_FEATURES: usize = segment::SEGMENT_FEATURES;
    pub type History = history::History;
    pub type Observation = observer::Observation;
    pub type Observer = observer::Observer;
    pub type Plan = planner::CellGains;
    pub type Planner = planner::Planner;
    pub type Segment = segment::Segment;
}

#[doc(hidden)]
#[deprecated(note = "use `GainStage` in `Mode::Live`")]
pub mod transitions {
    pub mod joins {
        use crate::gain::live::join_detector;
        pub use join_detector::describe_dip;

        pub const FEATURES: usize = join_detector::FEATURES;
        pub const HORIZONS: [i64; 4] = join_detector::HORIZONS;
    }

    pub mod published {
        use crate::gain::live::transition_table;

        pub const TABLE_LEN: usize = transition_table::TABLE_LEN;
        pub type ProbabilityTable = transition_table::ProbabilityTable;
        pub type Steps = transition_table::Steps;
        pub type TransitionSignals = transition_table::TransitionSignals;
    }
}

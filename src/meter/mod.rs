//! Samples in, readings out.
//!
//! [`LoudnessMeter`] is all that most programs need. Under it, [`Meter`] reduces audio to one [`Record`]
//! per 100 ms.
//! [`Programme`] computes readings from records. [`Analyser`] joins the two for a whole file.

mod analyser;
mod analyses;
mod loudness_meter;
mod readings;
mod signal;
pub mod timeline;

pub(crate) use analyser::BitRates;
pub use analyser::{Analyser, Extras, Measurement};
pub use analyses::annotator::Annotator;
pub use analyses::basis::Basis;
pub use analyses::lineup::{ChannelTone, Lineup};
pub(crate) use analyses::room_tone::{QuietEnd, RoomTone};
#[cfg(feature = "plugin")]
pub(crate) use analyses::stereo;
pub use analyses::{classic, helm, levels, spectrum, speech, surround};
pub use loudness_meter::{LoudnessMeter, MeterError};
pub use readings::gating;
pub use readings::histogram::RunningIntegral;
pub use readings::pill::Pill;
pub use readings::programme::{Excess, Programme, Readings, Timed};
pub(crate) use signal::detail::CellDetail;
pub use signal::fragment::{Fragment, Slice};
pub use signal::grid;
pub use signal::record::{Annotation, Coverage, Evidence, Notes, Record};
#[cfg(feature = "plugin")]
pub(crate) use signal::record::{Finding, StemLevel};
pub use signal::sample::Sample;
pub use signal::slicer::{ChannelTotals, Edge, Slicer};
pub use signal::stream::Meter;
pub(crate) use signal::true_peak;
pub use signal::weighting::k_power_gain;
pub(crate) use signal::weighting::k_sections;
pub(crate) use signal::windows::Windows;

//! The plain data that the editor draws.

use super::analysis::Analysis;
use crate::delivery::report::Report;
use crate::layout::Layout;
use crate::meter::classic::Needles;
use crate::meter::spectrum::Spectrum;
use crate::meter::surround::SurroundReadings;
use crate::units::{Db, Lufs, Peak};
use std::path::PathBuf;
use std::sync::Arc;

/// Something that the user should know.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Notice {
    pub text: String,
    pub is_problem: bool,
}

/// What is sounding now.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Live {
    pub momentary: Option<Lufs>,
    pub short_term: Option<Lufs>,
    pub gain: Db,
    pub limiting: Db,
    /// The host's position of what is heard, in seconds, while it plays.
    pub playhead: Option<f64>,
}

#[derive(Clone, Debug, Default)]
pub struct View {
    pub live: Live,
    pub peak_to_short_term: Option<Db>,
    pub over: bool,
    pub invalid_samples: u64,
    /// Absent until the host has set the plugin up.
    pub layout: Option<Layout>,
    /// The sample peak and the true peak of each channel, since the last reset.
    pub channel_peaks: Vec<[Peak; 2]>,
    pub analysis: Arc<Analysis>,
    pub spectrum: Option<Spectrum>,
    pub needles: Option<Vec<Needles>>,
    pub surround: Option<SurroundReadings>,
    /// The last offline render.
    pub bounce: Option<Arc<Report>>,
    pub report_folder: PathBuf,
    pub can_undo: bool,
    pub notice: Option<Notice>,
}

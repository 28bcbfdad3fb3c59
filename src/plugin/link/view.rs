//! The plain data that the editor draws.

use super::correction::ConformView;
use super::curves::Curves;
use super::settings::Source;
use crate::delivery::report::Report;
use crate::delivery::{Spec, Verdict};
use crate::layout::Layout;
use crate::meter::classic::Needles;
use crate::meter::helm::HelmReadings;
use crate::meter::spectrum::Spectrum;
use crate::meter::speech::{DialogueMap, DialogueReadings};
use crate::meter::stereo::StereoImage;
use crate::meter::surround::{Overload, SurroundReadings};
use crate::meter::{Basis, Pill, Readings};
use crate::units::{Db, Lufs, Peak};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

/// Something that the user should know.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Notice {
    pub text: String,
    pub is_problem: bool,
}

impl Notice {
    pub fn problem(text: String) -> Notice {
        Notice { text, is_problem: true }
    }
}

/// The readings of the audio that is playing now.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Live {
    pub momentary: Option<Lufs>,
    pub short_term: Option<Lufs>,
    pub gain: Db,
    pub limiting: Db,
    pub bands: [Db; 5],
    /// The host's position of the audio that is heard, in seconds, while the transport runs.
    pub playhead: Option<f64>,
    /// Whether the meter would count if the transport ran.
    pub waits_for_transport: bool,
}

/// The true peak of one channel.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PeakBar {
    pub now: Peak,
    pub held: Peak,
    /// The highest true peak since the last reset.
    pub highest: Peak,
    pub highest_sample: Peak,
    /// Whether the channel has passed the ceiling since the indicator was cleared.
    pub is_over: bool,
}

pub const HISTOGRAM_BINS_PER_LU: f64 = 2.0;

/// What the Match button would do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Match {
    pub gain: Db,
    pub basis: Basis,
    /// By how much the input's highest peak would then pass the ceiling.
    pub excess: Option<Db>,
}

/// What has been worked out from a whole measurement.
#[derive(Clone, Debug, Default)]
pub struct Analysis {
    /// Which measurement this is. The running meter stands in for an empty timeline.
    pub source: Source,
    pub readings: Readings,
    /// The loudness that is shown large.
    pub headline: Option<Lufs>,
    pub measured_seconds: f64,
    /// The verdict by the current spec. It is absent until something has been measured.
    pub verdict: Option<Verdict>,
    /// The verdict by every spec. The list is filled only while the Specs tab is shown.
    pub verdicts: Vec<(Spec, Verdict)>,
    pub gaps: Vec<Range<i64>>,
    pub curves: Curves,
    /// How many short-term values fall in each half LU, from the absolute gate up.
    pub histogram: Vec<u32>,
    pub selection: Option<Readings>,
    pub matching: Option<Match>,
    pub dialogue: Option<DialogueReadings>,
    pub dialogue_map: Option<DialogueMap>,
    pub helm: Option<HelmReadings>,
    /// Present only while the Analyses tab is shown.
    pub pill: Option<Pill>,
    /// Whether some of the measurement was made with other settings than the current ones.
    pub is_outdated: bool,
    /// Where the input is no longer what the stored correction was worked out from.
    pub changes_since_conform: Vec<Range<i64>>,
}

/// What is known of the user's folders.
#[derive(Clone, Debug, Default)]
pub struct UserFolders {
    pub of_reports: PathBuf,
    pub of_specs: PathBuf,
    /// Each spec file, or what is wrong with it.
    pub specs: Vec<Result<(Spec, String), String>>,
}

/// Everything that the editor shows, as the worker last published it.
#[derive(Clone, Debug, Default)]
pub struct View {
    pub live: Live,
    pub peak_to_short_term: Option<Db>,
    /// Whether any channel has passed the ceiling since the indicator was cleared.
    pub over: bool,
    pub invalid_samples: u64,
    /// The speakers that the meter weights by. They are absent until the host has set the plugin up.
    pub layout: Option<Layout>,
    /// The speakers that the host names, if Channel Order gives them other weights.
    pub overridden_layout: Option<Layout>,
    pub peak_bars: Vec<PeakBar>,
    pub stereo: Option<StereoImage>,
    pub folders: Arc<UserFolders>,
    /// The name that this instance's reports carry.
    pub instance_name: String,
    /// The reference file that is being measured.
    pub loading: Option<PathBuf>,
    pub analysis: Arc<Analysis>,
    pub spectrum: Option<Spectrum>,
    pub needles: Option<Vec<Needles>>,
    pub surround: Option<SurroundReadings>,
    pub overloads: Vec<Overload>,
    /// The bounces of the last export.
    pub bounces: Vec<Arc<Report>>,
    /// Whether the settings have changed since the last bounce.
    pub bounces_are_outdated: bool,
    pub conform: ConformView,
    pub can_undo: bool,
    pub notice: Option<Notice>,
}

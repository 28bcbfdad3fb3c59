//! The choices that are saved with a project but are not parameters. None of them changes a render.

use super::correction::Figures;
use super::params::Parameters;
use super::timecode::Timecode;
use crate::delivery::report::Presentation;
use crate::delivery::timecode::{FrameRate, Timebase};
use crate::delivery::{Limits, Spec};
use crate::meter::gating::Gate;
use crate::meter::grid::cell_seconds;
use crate::meter::speech::DialogueMark;
use crate::meter::surround::Downmix;
use crate::meter::timeline::Side;
use crate::meter::{Basis, Extras};
use crate::units::{Db, Lu};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::ops::Range;

/// The tolerance that goes with a Target that belongs to no spec.
const CUSTOM_TOLERANCE: Lu = Lu(0.5);

/// Which measurement is shown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Source {
    /// The timeline, which stores audio by the host's position.
    #[default]
    Timeline,
    /// The running meter, which has everything since the last reset.
    Running,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Tab {
    #[default]
    History,
    Histogram,
    Spectrum,
    Violations,
    Correction,
    Specs,
    Reference,
    Channels,
    Analyses,
    Bounce,
    Setup,
    Multiband,
    Monitor,
}

/// Which audio the host's position describes. The two differ by the plugin's latency.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum PositionRule {
    /// Decide by which host this is.
    #[default]
    ByHost,
    Input,
    Output,
}

/// The readings of a file that the mix is compared with.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reference {
    pub path: String,
    /// The file's format and length, and any warnings about it.
    pub notes: Vec<String>,
    pub figures: Figures,
}

/// What is known of the host. None of it is saved.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct HostFacts {
    /// The name of the track or the bus that the plugin is on. It is empty if the host does not say.
    pub track_name: String,
    pub frame_rate: Option<FrameRate>,
    /// The timecode at the host's position zero, in seconds.
    pub start_seconds: f64,
    pub position_is_of_output: bool,
    /// Whether the host plays with a position that does not move.
    pub position_is_frozen: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    /// The name of this instance in reports. While it is empty, reports take the track's name.
    pub name: String,
    pub side: Side,
    pub source: Source,
    /// The name of the chosen spec, which applies only while Target and Ceiling have the spec's values.
    pub spec: String,
    /// The text of the chosen spec, if it is the user's own, so that the project does not need the file.
    pub spec_text: Option<String>,
    /// The texts, by name, of the user's specs that were chosen earlier and have no file here.
    pub earlier_specs: BTreeMap<String, String>,
    pub reference: Option<Reference>,
    /// Whether the scale is EBU +18 instead of EBU +9.
    pub wide_scale: bool,
    /// Whether loudness is shown in LU from the target instead of in LUFS.
    pub relative: bool,
    /// Whether the host's frame rate, if it gives one, overrides `frame_rate`.
    pub follow_frame_rate: bool,
    pub frame_rate: FrameRate,
    pub position: PositionRule,
    /// Whether the running meter counts time with the transport stopped.
    pub count_stopped: bool,
    /// The hour of timecode at the host's position zero. Projects from before `start_timecode` have only this.
    pub start_hour: u8,
    /// The timecode at the host's position zero, if the user has typed one. It overrides the host's.
    pub start_timecode: Option<Timecode>,
    /// The loudness that is shown large, and that Match uses.
    pub basis: Basis,
    pub gate: Gate,
    pub dialogue: bool,
    pub helm: bool,
    pub surround: bool,
    pub downmix_centre: Db,
    pub downmix_surround: Db,
    /// The name of the built-in spec whose playback gain the monitor applies when it plays as a service.
    pub service: String,
    pub classic: bool,
    pub alignment: Db,
    /// The cells of the timeline that Match measures, if not all of them.
    pub anchor: Option<Range<i64>>,
    /// The passages that the user has marked as dialogue or as not dialogue, in order. No two overlap.
    pub marks: Vec<DialogueMark>,
    pub tab: Tab,
    pub compact: bool,
    /// The window's size in points, in the full and in the compact view.
    pub sizes: [[f32; 2]; 2],
    #[serde(skip)]
    pub host: HostFacts,
}

impl Default for Settings {
    fn default() -> Settings {
        Settings {
            name: String::new(),
            side: Side::Output,
            source: Source::Timeline,
            spec: "ebu-r128".into(),
            spec_text: None,
            earlier_specs: BTreeMap::new(),
            reference: None,
            wide_scale: false,
            relative: false,
            follow_frame_rate: true,
            frame_rate: FrameRate::Fps25,
            position: PositionRule::ByHost,
            count_stopped: false,
            start_hour: 0,
            start_timecode: None,
            basis: Basis::Programme,
            gate: Gate::Current,
            dialogue: false,
            helm: false,
            surround: false,
            downmix_centre: Downmix::default().centre,
            downmix_surround: Downmix::default().surround,
            service: "spotify".into(),
            classic: false,
            alignment: Presentation::default().alignment,
            anchor: None,
            marks: Vec::new(),
            tab: Tab::History,
            compact: false,
            sizes: [[1120.0, 700.0], [640.0, 250.0]],
            host: HostFacts::default(),
        }
    }
}

impl Settings {
    pub fn chosen_spec(&self) -> Option<Spec> {
        match &self.spec_text {
            Some(text) => Spec::from_toml(text.as_bytes(), &self.spec).ok(),
            None => Spec::named(&self.spec).cloned(),
        }
    }

    /// The user's specs that are saved in the project, each with its text. The chosen one is last.
    pub fn carried_specs(&self) -> impl Iterator<Item = (Spec, &str)> {
        let texts = self.earlier_specs.iter().chain(self.spec_text.as_ref().map(|text| (&self.spec, text)));
        texts.filter_map(|(name, text)| Some((Spec::from_toml(text.as_bytes(), name).ok()?, text.as_str())))
    }

    /// The chosen spec, or a custom one made of Target and Ceiling if either differs from that spec's value.
    pub fn spec(&self, params: &Parameters) -> Spec {
        let (target, ceiling) = (params.target(), params.ceiling());
        let is_set = |spec: &Spec| {
            params.has(&params.target, spec.limits.target.0) && params.has(&params.ceiling, spec.limits.ceiling.0)
        };
        self.chosen_spec().filter(is_set).unwrap_or_else(|| Spec {
            name: "custom".into(),
            description: "The plugin's Target and Ceiling".into(),
            limits: Limits::new(target, Some(CUSTOM_TOLERANCE), ceiling),
        })
    }

    /// The analyses that are switched on, or that the basis or the spec needs.
    pub fn extras(&self, params: &Parameters) -> Extras {
        self.spec(params).limits.require(Extras {
            dialogue: self.dialogue || self.basis == Basis::Dialogue || params.side_chain.value(),
            helm: self.helm || self.basis == Basis::Helm,
            surround: self.surround.then_some(self.downmix()),
            classic: self.classic,
            ..Extras::default()
        })
    }

    pub fn downmix(&self) -> Downmix {
        Downmix { centre: self.downmix_centre, surround: self.downmix_surround }
    }

    /// These settings, but with what belongs to the programme and its project taken from `other`.
    pub fn with_programme_of(self, other: &Settings) -> Settings {
        let Settings { follow_frame_rate, frame_rate, position, start_hour, start_timecode, .. } = *other;
        let (name, anchor, marks) = (other.name.clone(), other.anchor.clone(), other.marks.clone());
        Settings { name, follow_frame_rate, frame_rate, position, start_hour, start_timecode, anchor, marks, ..self }
    }

    /// Marks cells of the timeline as dialogue or as not dialogue. `None` leaves them to the detector or the stem
    /// again.
    pub fn mark(&mut self, cells: Range<i64>, is_dialogue: Option<bool>) {
        let (start, end) = (cell_seconds(cells.start), cell_seconds(cells.end));
        let new = is_dialogue.map(|is_dialogue| DialogueMark { start, end, is_dialogue });
        self.marks = self.marks.iter().flat_map(|mark| mark.outside(start, end)).chain(new).collect();
        self.marks.sort_by(|a, b| a.start.total_cmp(&b.start));
    }

    pub fn position_is_of_output(&self) -> bool {
        match self.position {
            PositionRule::ByHost => self.host.position_is_of_output,
            chosen => chosen == PositionRule::Output,
        }
    }

    /// The timebase that turns the host's positions into timecode.
    pub fn timebase(&self) -> Timebase {
        let frame_rate = self.host.frame_rate.filter(|_| self.follow_frame_rate).unwrap_or(self.frame_rate);
        Timebase {
            start: self.typed_start().map_or(self.host.start_seconds, |it| it.seconds_at(frame_rate)),
            frame_rate,
        }
    }

    /// The timecode that the user has given to the host's position zero, if any.
    pub fn typed_start(&self) -> Option<Timecode> {
        self.start_timecode
            .or((self.start_hour > 0).then(|| Timecode { hours: self.start_hour, ..Timecode::default() }))
    }

    pub fn type_start(&mut self, start: Option<Timecode>) {
        (self.start_timecode, self.start_hour) = (start, start.map_or(0, |start| start.hours));
    }

    /// How to present a report of audio that starts `seconds` after the host's position zero.
    pub fn presentation(&self, params: &Parameters, seconds: f64) -> Presentation {
        let timebase = Timebase { start: self.timebase().start + seconds, ..self.timebase() };
        Presentation {
            spec: Some(self.spec(params)),
            specs: Vec::new(),
            timebase,
            gate: self.gate,
            alignment: self.alignment,
            ..Presentation::default()
        }
    }
}

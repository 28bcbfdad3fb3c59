//! Turns a profile's requests into a gain curve, under the rules that all profiles share.

use super::adaptive::Adaptive;
use super::comfort;
use super::history::History;
use super::observer::Observation;
use super::profile::{Cue, Situation};
use super::thesis::Thesis;
use super::tuning::Tuning;
use crate::gain::controls::{Levelling, LookAhead, Profile};
use crate::meter::grid::{MOMENTARY_CELLS, SLICES_PER_CELL};

/// The gain over one cell of output.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CellGains {
    /// The cell. It is negative while the look-ahead fills.
    pub cell: i64,
    /// The gain in dB at the start of each slice, and at the end of the last.
    pub gains: [f64; SLICES_PER_CELL + 1],
    /// The cell in which a new programme was just found to start.
    pub transition: Option<i64>,
}

/// The name of [`CellGains`] in version 0.1.0.
pub type Plan = CellGains;

impl Default for CellGains {
    fn default() -> CellGains {
        CellGains { cell: 0, gains: [0.0; _], transition: None }
    }
}

/// Plans the gain from observations. Only `new` allocates, and each step takes bounded time.
pub struct Planner {
    look_ahead: LookAhead,
    history: History,
    adaptive: Adaptive,
    thesis: Thesis,
    /// The profile that planned the last cell.
    profile: Option<Profile>,
    /// The gain in dB at the end of the last cell.
    gain: f64,
    /// Whether the user holds the gain, which then outlasts a reset.
    held: bool,
    /// Whether an audible cell has played yet.
    has_sounded: bool,
}

impl Planner {
    /// A planner that has heard nothing.
    pub fn new(look_ahead: LookAhead) -> Planner {
        Planner::with_tuning(look_ahead, Tuning::FOUND)
    }

    #[doc(hidden)]
    pub fn with_tuning(look_ahead: LookAhead, tuning: Tuning) -> Planner {
        Planner {
            look_ahead,
            history: History::default(),
            adaptive: Adaptive::new(tuning),
            thesis: Thesis::new(),
            profile: None,
            gain: 0.0,
            held: false,
            has_sounded: false,
        }
    }

    pub(super) fn set_look_ahead(&mut self, look_ahead: LookAhead) {
        self.look_ahead = look_ahead;
    }

    /// Starts afresh, and returns the gains to use until the first cell is planned.
    pub(super) fn reset(&mut self) -> CellGains {
        self.history.clear();
        (self.profile, self.has_sounded) = (None, false);
        self.gain = if self.held { self.gain } else { 0.0 };
        CellGains { gains: [self.gain; _], ..CellGains::default() }
    }

    /// Takes in a cell, and plans the output cell that lies the look-ahead before the next.
    pub fn advance(&mut self, observation: &Observation, settings: &Levelling) -> CellGains {
        self.history.push(observation);
        let history = &self.history;
        let playing = history.end() - self.look_ahead.cells();
        // Without look-ahead, the last cell heard stands in for the one about to play.
        let known = playing.min(history.end() - 1);
        if self.profile.replace(settings.profile) != Some(settings.profile) {
            self.adaptive.start(known.max(0));
            self.thesis.start(known.max(0));
        }
        let cue = history.get(known).observation.cue.map(|slice| Cue { cell: known, slice });
        let situation = Situation { history, settings, playing, gain: self.gain, cue };
        let request = match settings.profile {
            Profile::Adaptive => self.adaptive.request(&situation),
            Profile::Thesis => self.thesis.request(&situation),
            Profile::ComfortZone => comfort::request(&situation),
        };

        let (lowest, highest) = (-settings.max_cut.0.abs(), settings.max_boost.0.abs());
        let ideal = request.ideal.map(|ideal| ideal.max(lowest).min(highest));
        let in_silence = history.range(known + 1 - MOMENTARY_CELLS as i64..known + 1).all(|past| !past.is_audible());
        let mut gains = [self.gain; SLICES_PER_CELL + 1];
        self.held = settings.hold;
        match (ideal, request.jump_in) {
            _ if settings.hold => {}
            // Nothing has been heard yet, so nobody hears the gain go to where it should start.
            (Some(ideal), _) if !self.has_sounded && known == playing => {
                gains[usize::from(playing > 0)..].fill(ideal);
            }
            (Some(ideal), Some(slice)) => gains[slice.max(1)..].fill(ideal),
            _ => {
                let step = if in_silence { request.step.min(0.0) } else { request.step };
                let end = (self.gain + step).max(lowest).min(highest);
                gains =
                    std::array::from_fn(|slice| self.gain + (end - self.gain) * slice as f64 / SLICES_PER_CELL as f64);
            }
        }
        self.has_sounded |= history.get(known).is_audible();
        self.gain = gains[SLICES_PER_CELL];
        CellGains { cell: playing, gains, transition: request.transition }
    }
}

//! Works out a correction from the timeline, and tells later where the mix has changed since.

use crate::delivery::Spec;
use crate::delivery::conform::{Conformer, Goal, Mix};
use crate::meter::grid::CELLS_PER_SECOND;
use crate::meter::speech::DialogueReadings;
use crate::meter::{Basis, Programme, Record};
use crate::plugin::link::{Correction, Figures, Parameters, Settings};
use crate::units::{Db, Lufs, Power};
use std::ops::Range;
use std::sync::Arc;

/// Levels are raised to the absolute gate, so that a change in what is quieter does not count.
const LEVEL_FLOOR: Lufs = Lufs(-70.0);

/// A correction stores each cell's loudness in hundredths of an LU, which fit in an `i16`.
const LEVEL_STEPS_PER_LU: f64 = 100.0;

/// A second of the mix has changed if its loudness differs by more than this, which is just under a displayed step.
const MIN_CHANGE_LU: f64 = 0.08;

/// A second has also changed if one cell differs by more than this, since a short edit hardly moves the whole second.
const MIN_CELL_CHANGE_LU: f64 = 1.0;

/// A host fades where its transport starts or stops, but not in a render. That moves one cell by less than this.
const MAX_HOST_FADE_LU: f64 = 6.0;

/// With more drive into the limiter than this, the prediction needs detail that a saved timeline does not have.
const NOTICEABLE_DRIVE: Db = Db(0.05);

/// What a correction is asked to meet.
#[derive(Clone, PartialEq)]
pub(in crate::plugin::worker) struct ConformRequest {
    spec: Spec,
    basis: Option<Basis>,
    may_limit: bool,
}

/// A cell's loudness as a correction stores it. `None` if the cell was not measured in full.
fn stored_level(record: &Record) -> Option<i16> {
    record.is_whole().then(|| (record.power.loudness_above(LEVEL_FLOOR).0 * LEVEL_STEPS_PER_LU).round() as i16)
}

impl ConformRequest {
    pub fn new(params: &Parameters, settings: &Settings) -> ConformRequest {
        let basis = Some(settings.basis).filter(|&basis| basis != Basis::Programme);
        ConformRequest { spec: settings.spec(params), basis, may_limit: params.limiter.value() }
    }

    pub fn describe(&self) -> String {
        let Spec { name, limits, .. } = &self.spec;
        let basis = self.basis.map(|basis| format!(", by {}", basis.name())).unwrap_or_default();
        let limiter = if self.may_limit { "" } else { ", without the limiter" };
        format!("{name}: {}, {:.1} dBTP{basis}{limiter}", limits.target, limits.ceiling.0)
    }

    /// Why no mix could meet the spec, if its limits contradict each other.
    pub fn refusal(&self) -> Option<String> {
        self.spec.limits.contradiction().map(|cause| format!("Conform cannot meet {}: {cause}.", self.spec.name))
    }

    /// Computes the correction. `None` if the mix has no loudness, or there is a [`refusal`](Self::refusal).
    pub fn work_out(&self, mix: &Mix) -> Option<Correction> {
        if self.refusal().is_some() {
            return None;
        }
        let (programme, limits) = (mix.programme(), self.spec.limits);
        let (goal, readings) = (Goal::new(programme, None, limits, self.basis, self.may_limit), programme.readings());
        let plan = Conformer::new(mix, goal, 0.0).plan()?;
        let mut warnings = plan.misses(&goal);
        warnings.extend(plan.warnings(&readings, &plan.predicted).iter().map(ToString::to_string));
        if limits.needs_dialogue() && DialogueReadings::of(programme).is_none_or(|dialogue| !dialogue.is_complete) {
            warnings.push("some of the timeline was played with the dialogue analysis off; play it again".into());
        }
        if limits.require(Default::default()).levels || limits.max_ldr.is_some() {
            warnings
                .push("RMS, noise floor, room tone and LDR are not corrected; the bounce's verdict covers them".into());
        }
        if mix.is_coarse() && plan.drive > NOTICEABLE_DRIVE {
            warnings.push("a saved timeline lacks the detail to predict the limiter closely; play it again".into());
        }
        Some(Correction {
            gain: plan.gain,
            basis: goal.basis,
            before: Figures::new(goal.basis.loudness(programme), &readings),
            predicted: Figures::new(plan.loudness, &plan.predicted),
            curve: Arc::new(plan.curve),
            passages: plan.passages,
            warnings,
            goal: self.describe(),
            first_cell: mix.first_cell,
            levels: mix.records.iter().map(stored_level).collect(),
        })
    }
}

/// The loudness of one cell when a correction was worked out, and now.
#[derive(Clone, Copy)]
struct CellLevels {
    then: Lufs,
    now: Lufs,
}

impl CellLevels {
    fn change_lu(&self) -> f64 {
        (self.now - self.then).0.abs()
    }
}

/// Whether the cells of one second differ by more than a host's fade explains.
fn has_changed(cells: impl Iterator<Item = CellLevels> + Clone) -> bool {
    let only_one_differs = cells.clone().filter(|cell| cell.change_lu() > MIN_CHANGE_LU).count() == 1;
    let is_fade = |cell: &CellLevels| only_one_differs && (MIN_CHANGE_LU..MAX_HOST_FADE_LU).contains(&cell.change_lu());
    let mut cells = cells.filter(|cell| !is_fade(cell));
    let then: Power = cells.clone().map(|cell| cell.then.power()).sum();
    let now: Power = cells.clone().map(|cell| cell.now.power()).sum();
    let change_lu = (now.loudness_above(LEVEL_FLOOR) - then.loudness_above(LEVEL_FLOOR)).0.abs();
    change_lu > MIN_CHANGE_LU || cells.any(|cell| cell.change_lu() > MIN_CELL_CHANGE_LU)
}

/// The cells of the input that have changed since `correction` was worked out, in whole seconds.
/// Changes that are at most a second apart are joined.
pub(in crate::plugin::worker) fn changes_since(correction: &Correction, input: Programme) -> Vec<Range<i64>> {
    let earlier_level = |cell: i64| {
        let index = usize::try_from(cell.checked_sub(correction.first_cell)?).ok()?;
        *correction.levels.get(index)?
    };
    let loudness = |level: i16| Lufs(f64::from(level) / LEVEL_STEPS_PER_LU);
    let mut changes: Vec<Range<i64>> = Vec::new();
    for (start, second) in input.cells().step_by(CELLS_PER_SECOND).zip(input.records.chunks(CELLS_PER_SECOND)) {
        let cells = (start..).zip(second).filter_map(|(cell, record)| {
            let then = earlier_level(cell).map_or(LEVEL_FLOOR, loudness);
            Some(CellLevels { then, now: loudness(stored_level(record)?) })
        });
        if has_changed(cells) {
            let end = start + second.len() as i64;
            match changes.last_mut() {
                Some(last) if start - last.end <= CELLS_PER_SECOND as i64 => last.end = end,
                _ => changes.push(start..end),
            }
        }
    }
    changes
}

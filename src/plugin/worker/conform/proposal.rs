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

/// Changes under this level do not count.
const FLOOR: Lufs = Lufs(-70.0);

/// The mix has changed where a second differs by more than the first of these, in LU, or a cell by the second.
const LEAST_CHANGE: f64 = 0.08;
const LEAST_CELL_CHANGE: f64 = 1.0;

/// From this much drive on, the prediction depends on the slices.
const NOTICEABLE_DRIVE: Db = Db(0.05);

/// What a correction is asked to meet.
#[derive(Clone, PartialEq)]
pub(in crate::plugin::worker) struct Order {
    spec: Spec,
    basis: Option<Basis>,
    may_limit: bool,
}

fn level(record: &Record) -> Option<i16> {
    record.is_whole().then(|| (record.power.loudness_above(FLOOR).0 * 100.0).round() as i16)
}

impl Order {
    pub fn new(params: &Parameters, settings: &Settings) -> Order {
        let basis = Some(settings.basis).filter(|&basis| basis != Basis::Programme);
        Order { spec: settings.spec(params), basis, may_limit: params.limiter.value() }
    }

    pub fn describe(&self) -> String {
        let Spec { name, limits, .. } = &self.spec;
        let basis = self.basis.map(|basis| format!(", by {}", basis.name())).unwrap_or_default();
        let limiter = if self.may_limit { "" } else { ", without the limiter" };
        format!("{name}: {}, {:.1} dBTP{basis}{limiter}", limits.target, limits.ceiling.0)
    }

    /// Why it cannot be met by any mix, if that is so.
    pub fn refusal(&self) -> Option<String> {
        self.spec.limits.contradiction().map(|cause| format!("Conform cannot meet {}: {cause}.", self.spec.name))
    }

    /// `None` if the mix has no loudness, or there is a [`refusal`](Self::refusal).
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
            warnings.push("RMS, noise floor and LDR are not corrected; the bounce's verdict covers them".into());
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
            levels: mix.records.iter().map(level).collect(),
        })
    }
}

/// A host fades where its transport starts or stops, and not in a render. That moves one cell by less than this, in dB.
const HOST_FADE: f64 = 6.0;

/// The stretches of the input, to the second, that are not as they were when a correction was worked out.
pub(in crate::plugin::worker) fn changes_since(correction: &Correction, input: Programme) -> Vec<Range<i64>> {
    let earlier =
        |cell: i64| *correction.levels.get(usize::try_from(cell.checked_sub(correction.first_cell)?).ok()?)?;
    let loudness = |level: i16| Lufs(f64::from(level) / 100.0);
    let mut changes: Vec<Range<i64>> = Vec::new();
    for (start, second) in input.cells().step_by(CELLS_PER_SECOND).zip(input.records.chunks(CELLS_PER_SECOND)) {
        let pairs = (start..)
            .zip(second)
            .filter_map(|(cell, record)| Some((earlier(cell).map_or(FLOOR, loudness), loudness(level(record)?))));
        let distance = |pair: &(Lufs, Lufs)| (pair.1 - pair.0).0.abs();
        let is_lone = pairs.clone().filter(|pair| distance(pair) > LEAST_CHANGE).count() == 1;
        let pairs = pairs.filter(|pair| !is_lone || !(LEAST_CHANGE..HOST_FADE).contains(&distance(pair)));
        let (then, now): (Power, Power) =
            (pairs.clone().map(|it| it.0.power()).sum(), pairs.clone().map(|it| it.1.power()).sum());
        let is_louder = |by: f64| (now.loudness_above(FLOOR) - then.loudness_above(FLOOR)).0.abs() > by;
        if is_louder(LEAST_CHANGE) || pairs.clone().any(|(then, now)| (now - then).0.abs() > LEAST_CELL_CHANGE) {
            let end = start + second.len() as i64;
            match changes.last_mut() {
                Some(last) if start - last.end <= CELLS_PER_SECOND as i64 => last.end = end,
                _ => changes.push(start..end),
            }
        }
    }
    changes
}

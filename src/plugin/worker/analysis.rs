//! Everything that is worked out from a whole measurement for the editor.

use super::conform::changes_since;
use super::provenance::CurrentSettings;
use crate::delivery::conform::Goal;
use crate::delivery::conform::gain_to_target;
use crate::delivery::{Facts, Spec, Verdict};
use crate::meter::gating::{ABSOLUTE_GATE, Gate};
use crate::meter::grid::SHORT_TERM_CELLS;
use crate::meter::helm::HelmReadings;
use crate::meter::speech::{DialogueMap, DialogueReadings};
use crate::meter::timeline::{Side, Sides};
use crate::meter::{Basis, Pill, Programme};
use crate::plugin::link::{
    Analysis, Correction, Curves, HISTOGRAM_BINS_PER_LU, Match, Parameters, Settings, Source, Tab,
};
use crate::units::Power;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

/// A correction that is compared by its address, which is quick however long its curve is.
#[derive(Clone)]
pub(super) struct CorrectionByAddress(pub Arc<Correction>);

impl PartialEq for CorrectionByAddress {
    fn eq(&self, other: &CorrectionByAddress) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

/// What an analysis depends on, besides the records. The analysis is made again when any of it changes.
#[derive(Clone, PartialEq)]
pub(super) struct AnalysisInputs {
    pub settings: Settings,
    pub spec: Spec,
    pub source: Source,
    pub selection: Option<Range<i64>>,
    pub current: Option<CurrentSettings>,
    pub correction: Option<CorrectionByAddress>,
    pub facts: Facts,
    pub user_specs: Vec<Spec>,
}

impl AnalysisInputs {
    pub fn new(
        params: &Parameters,
        settings: &Settings,
        source: Source,
        selection: Option<Range<i64>>,
    ) -> AnalysisInputs {
        AnalysisInputs {
            settings: settings.clone(),
            spec: settings.spec(params),
            source,
            selection,
            current: None,
            correction: None,
            facts: Facts { has_pauses: source == Source::Running, ..Facts::default() },
            user_specs: Vec::new(),
        }
    }

    /// The user's specs in order of name, and then the built-in ones.
    fn all_specs(&self) -> Vec<Spec> {
        // Of specs with one name, the last wins: the project's copy of the chosen spec, or else the file.
        let carried = self.settings.carried_specs().map(|(spec, _)| spec);
        let (chosen, earlier): (Vec<_>, Vec<_>) = carried.partition(|spec| spec.name == self.settings.spec);
        let users = earlier.into_iter().chain(self.user_specs.iter().cloned()).chain(chosen);
        let users = BTreeMap::from_iter(users.map(|spec| (spec.name.clone(), spec)));
        users.into_values().chain(Spec::built_in().cloned()).collect()
    }

    pub fn analyse(&self, programmes: Sides<Programme>, is_outdated: bool) -> Analysis {
        let AnalysisInputs { settings, spec, source, .. } = self;
        let shown = programmes[settings.side];
        let readings = shown.readings();
        let histogram = short_term_histogram(shown);
        let is_timeline = *source == Source::Timeline;
        let judge = |spec: &Spec| Verdict::with_facts(shown, &readings, &spec.limits, &self.facts);
        let is_listing = settings.tab == Tab::Specs && readings.sample_peak.is_some();
        let listed = if is_listing { self.all_specs() } else { Vec::new() };
        let dialogue = DialogueReadings::of(shown);
        Analysis {
            source: *source,
            readings,
            headline: match (settings.basis, settings.gate) {
                (Basis::Programme, Gate::Current) => readings.loudness(),
                (Basis::Programme, older) => shown.integrated(older),
                (basis, _) => basis.loudness(shown),
            },
            measured_seconds: shown.measured_seconds(),
            verdict: readings.sample_peak.map(|_| judge(spec)),
            verdicts: listed.into_iter().map(|spec| (spec.clone(), judge(&spec))).collect(),
            gaps: if is_timeline { shown.gaps() } else { Vec::new() },
            curves: Curves::of(shown, spec.limits.ceiling),
            histogram,
            selection: self.selection.clone().map(|cells| shown.region(cells).readings()),
            matching: matching(programmes[Side::Input], self),
            dialogue,
            dialogue_map: dialogue.map(|dialogue| DialogueMap::of(shown, &dialogue)),
            helm: HelmReadings::of(shown),
            pill: (settings.tab == Tab::Analyses).then(|| Pill::of(shown)),
            changes_since_conform: match &self.correction {
                Some(CorrectionByAddress(correction)) if is_timeline => {
                    changes_since(correction, programmes[Side::Input])
                }
                _ => Vec::new(),
            },
            is_outdated,
        }
    }
}

/// Counts the short-term values in each bin, from the absolute gate up to 0 LUFS. The last bin takes any above that.
fn short_term_histogram(programme: Programme) -> Vec<u32> {
    let mut histogram = vec![0; (-ABSOLUTE_GATE.0 * HISTOGRAM_BINS_PER_LU) as usize];
    let values = programme.windows(SHORT_TERM_CELLS).flatten().filter_map(Power::loudness);
    for loudness in values.filter(|&loudness| loudness >= ABSOLUTE_GATE) {
        let bin = (((loudness - ABSOLUTE_GATE).0 * HISTOGRAM_BINS_PER_LU) as usize).min(histogram.len() - 1);
        histogram[bin] += 1;
    }
    histogram
}

/// The gain that the Match button would set. `None` if the input has no loudness.
fn matching(input: Programme, AnalysisInputs { settings, spec, source, .. }: &AnalysisInputs) -> Option<Match> {
    let anchor = settings.anchor.clone().filter(|_| *source == Source::Timeline);
    let (basis, target) = if anchor.is_some() {
        (settings.basis, spec.limits.target)
    } else {
        // Match aims where Conform would.
        let chosen = Some(settings.basis).filter(|&basis| basis != Basis::Programme);
        let goal = Goal::new(input, None, spec.limits, chosen, true);
        (goal.basis, goal.limits.target)
    };
    let gain = gain_to_target(anchor.map_or(input, |cells| input.region(cells)), basis, target)?;
    let excess = input.true_peak().map(|peak| peak.value + gain - spec.limits.ceiling).filter(|excess| excess.0 > 0.0);
    Some(Match { gain, basis, excess })
}

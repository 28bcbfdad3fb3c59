//! One requirement of a spec, and how a programme did.

use super::specs::Bounds;
use crate::meter::Basis;
use crate::units::{as_shown, one_decimal};

/// A margin under this counts as none. It forgives the rounding of 32-bit samples, and nothing that a meter could show.
const ROUNDING: f64 = 1e-5;

/// The unit of a bit rate, which is a whole number.
pub(super) const KBIT_S: &str = "kbit/s";

/// What it means that a criterion has no reading.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Absence {
    /// There is nothing that could break the limit, as silence has no peak.
    Passes,
    /// There has to be something, as a delivery has to have a loudness.
    Fails,
    /// The reading was not measured.
    Unknown,
}

/// A requirement that is one of a few values.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Choice {
    pub found: Option<String>,
    pub allowed: Vec<String>,
}

/// One requirement of a spec, and how the programme did.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Criterion {
    /// The JSON key of the reading that is judged.
    pub key: &'static str,
    /// The name of the reading, for people.
    pub name: &'static str,
    /// The unit of the reading and its bounds.
    pub unit: &'static str,
    /// The reading, unrounded. A requirement on the format has none.
    pub measured: Option<f64>,
    /// The lowest value allowed, if there is one.
    pub min: Option<f64>,
    /// The highest value allowed. It is infinite if there is none.
    pub max: f64,
    pub(super) is_strict: bool,
    pub(super) absence: Absence,
    pub(super) choice: Option<Choice>,
    /// The words for a failure of something that comes with the programme, such as its dialnorm.
    pub(super) own_fault: Option<String>,
}

impl Criterion {
    pub(super) fn new(
        [key, name, unit]: [&'static str; 3],
        measured: Option<f64>,
        bounds: Bounds,
        is_strict: bool,
    ) -> Criterion {
        let (min, max) = (bounds.min, bounds.max.unwrap_or(f64::INFINITY));
        Criterion {
            key,
            name,
            unit,
            measured,
            min,
            max,
            is_strict,
            absence: Absence::Passes,
            choice: None,
            own_fault: None,
        }
    }

    /// A requirement that `found` is one of `allowed`. With nothing found, it was not measured.
    pub(super) fn one_of(names: [&'static str; 3], found: Option<String>, allowed: Vec<String>) -> Criterion {
        let choice = Some(Choice { found, allowed });
        Criterion { absence: Absence::Unknown, choice, ..Criterion::new(names, None, Bounds::OPEN, false) }
    }

    /// Whether the criterion was judged, and is not met.
    pub(crate) fn fails(&self) -> bool {
        self.is_known() && !self.passes()
    }

    /// The distance of `reading` to the nearer bound: negative when outside.
    fn distance(&self, reading: f64) -> f64 {
        (self.max - reading).min(self.min.map_or(f64::INFINITY, |min| reading - min))
    }

    /// The distance of the unrounded reading to the nearer bound: negative when outside.
    pub fn margin(&self) -> Option<f64> {
        self.measured.map(|measured| self.distance(measured))
    }

    /// The margin of the reading as it is judged, which is rounded unless the limits are strict.
    fn judged_margin(&self) -> Option<f64> {
        let measured = self.measured?;
        let margin = self.distance(if self.is_strict { measured } else { as_shown(measured) });
        Some(if margin.abs() < ROUNDING { 0.0 } else { margin })
    }

    /// Whether the criterion can be judged. What was not measured does not pass, and does not fail either.
    pub fn is_known(&self) -> bool {
        self.absence != Absence::Unknown
            || self.measured.is_some()
            || self.choice.as_ref().is_some_and(|choice| choice.found.is_some())
    }

    /// Whether the criterion is met, by the reading as it is shown unless the limits are strict.
    /// Silence meets a maximum, but no target.
    pub fn passes(&self) -> bool {
        match &self.choice {
            Some(Choice { found, allowed }) => found.as_ref().is_some_and(|found| allowed.contains(found)),
            None => self.judged_margin().map_or(self.absence == Absence::Passes, |margin| margin >= 0.0),
        }
    }

    /// Whether the criterion is one that no change of the programme's level can mend.
    pub(crate) fn is_of_format(&self) -> bool {
        self.choice.is_some() || self.own_fault.is_some()
    }

    /// `pass`, `FAIL`, or `?` if the reading was not measured.
    pub fn mark(&self) -> &'static str {
        match (self.is_known(), self.passes()) {
            (false, _) => "?",
            (_, true) => "pass",
            _ => "FAIL",
        }
    }

    fn number(&self, value: Option<f64>) -> String {
        value.filter(|_| self.unit == KBIT_S).map_or_else(|| one_decimal(value), |whole| whole.to_string())
    }

    fn with_unit(&self, text: &str) -> String {
        format!("{text} {}", self.unit).trim_end().into()
    }

    /// The bounds as text, such as `-23.0 ±0.2 LUFS`.
    pub fn requirement(&self) -> String {
        let number = |bound: f64| {
            if (bound - as_shown(bound)).abs() < ROUNDING { self.number(Some(bound)) } else { format!("{bound:.2}") }
        };
        self.with_unit(&match (&self.choice, self.min) {
            (Some(choice), _) => choice.allowed.join(" or "),
            (_, None) => format!("at most {}", number(self.max)),
            (_, Some(min)) if self.max.is_infinite() => format!("at least {}", number(min)),
            (_, Some(min)) if self.max - min > 4.0 + ROUNDING || self.unit == "s" => {
                format!("{} to {}", number(min), number(self.max))
            }
            (_, Some(min)) => format!("{} ±{}", number((self.max + min) / 2.0), number((self.max - min) / 2.0)),
        })
    }

    /// The reading with its unit. More decimals appear where one would hide a failure.
    pub fn reading(&self) -> String {
        match (&self.choice, self.measured, self.margin()) {
            _ if !self.is_known() => "not measured".into(),
            (Some(Choice { found: Some(found), .. }), ..) if found.starts_with(char::is_alphabetic) => found.clone(),
            (Some(choice), ..) => self.with_unit(choice.found.as_deref().unwrap_or("-")),
            (_, Some(measured), Some(margin)) if self.is_strict && !self.passes() && margin > -0.05 => {
                self.with_unit(&format!("{measured:.3}"))
            }
            (_, measured, _) => self.with_unit(&self.number(measured)),
        }
    }

    /// The criterion's name as it is written within a sentence. An abbreviation keeps its capitals.
    pub(crate) fn subject(&self) -> String {
        if self.name.chars().nth(1).is_some_and(char::is_uppercase) {
            self.name.into()
        } else {
            self.name.to_lowercase()
        }
    }

    /// What is wrong, such as `0.4 LU too loud`. The figure is the distance to the nearer bound.
    pub fn fault(&self) -> Option<String> {
        let name = self.subject();
        let excess = match self.judged_margin() {
            _ if self.passes() => return None,
            _ if self.own_fault.is_some() => return self.own_fault.clone(),
            _ if !self.is_known() => return Some(format!("{name} not measured")),
            _ if self.choice.is_some() => {
                return Some(format!("{name} is {}, not {}", self.reading(), self.requirement()));
            }
            None => return Some(format!("no {name} to judge")),
            Some(margin) => -margin,
        };
        let by = if excess < 0.05 { format!("{:.3}", excess.max(0.001)) } else { format!("{excess:.1}") };
        let is_over = self
            .measured
            .is_some_and(|measured| measured - self.max > self.min.map_or(f64::NEG_INFINITY, |min| min - measured));
        let (loud, high) = if is_over { ("loud", "high") } else { ("quiet", "low") };
        Some(match (self.key, self.unit) {
            ("integrated_lufs", _) if self.name == Basis::Programme.name() => format!("{by} LU too {loud}"),
            ("loudness_range_lu", _) => format!("range {by} LU too wide"),
            (_, "LUFS") => format!("{name} {by} LU too {loud}"),
            _ => format!("{name} {by} {} too {high}", self.step_unit()),
        })
    }

    /// What is wrong, where the criterion is only advice.
    pub(crate) fn recommendation(&self) -> Option<String> {
        let usual = || format!("{} is {}, where {} is advised", self.subject(), self.reading(), self.requirement());
        self.fails().then(|| self.own_fault.clone().unwrap_or_else(usual))
    }

    /// The unit of a difference between two readings.
    fn step_unit(&self) -> &'static str {
        match self.unit {
            "dBFS" | "dBTP" => "dB",
            "LUFS" => "LU",
            unit => unit,
        }
    }

    /// The margin of the reading as it is judged, with its unit.
    pub fn margin_text(&self) -> String {
        let decimals = if self.unit == KBIT_S { 0 } else { 1 + usize::from(self.is_strict) };
        let text = |margin: f64| format!("{margin:+.decimals$} {}", self.step_unit());
        self.judged_margin().map_or(if self.choice.is_some() { "-" } else { "no reading" }.into(), text)
    }
}

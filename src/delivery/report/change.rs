//! What a correction has done to a programme: before and after, the passages, and the curve.

use super::markup::{self, Html, element, figure, heading, table, text, title};
use super::plot::Plot;
use super::{Failure, Report, html};
use crate::delivery::conform::{Passage, Plan};
use crate::meter::grid::{cell_seconds, nearest_cell};
use crate::units::Db;
use serde_json::{Value, json};

/// More passages than this would bury the rest of the text. The JSON and the curve's file have them all.
const MAX_PASSAGES_IN_TEXT: usize = 8;

/// The HTML page has room for more passages than the text.
const MAX_PASSAGES_IN_HTML: usize = 60;

/// The curve is plotted in this many steps, about one for each unit of the plot's width.
const PLOT_POINTS: usize = 900;

/// One programme, before and after its plan. Both reports count time alike.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Change {
    /// The input.
    pub before: Report,
    /// The output, as it read back.
    pub after: Report,
    /// The gain, and the curve and the limiter if they were needed.
    pub plan: Plan,
    /// The seconds of line-up ahead of the programme, which have no gain.
    pub leader: f64,
    /// The limiter's deepest gain reduction in each cell, in dB. The list may end before the programme does.
    pub limiting: Vec<f32>,
}

impl Change {
    /// The limiter's deepest gain reduction.
    pub fn deepest_limiting(&self) -> Db {
        Db(self.limiting.iter().copied().fold(0.0, f32::max).into())
    }

    fn processing(&self) -> String {
        let (plan, limiting) = (&self.plan, self.deepest_limiting());
        let mut line = format!("Gain {:+.2}", plan.gain);
        line.extend(plan.ratio.map(|ratio| format!(", range compression {ratio:.2}:1")));
        line.extend((limiting.0 > 0.0).then(|| format!(", limiter up to {limiting}")));
        line.extend((plan.drive.0 >= 0.05).then(|| format!(" for {} of extra drive", plan.drive)));
        line
    }

    fn span(&self, passage: &Passage) -> [String; 2] {
        [passage.cells.start, passage.cells.end]
            .map(|cell| self.after.timecode(cell_seconds(cell).min(self.after.seconds)))
    }

    /// Each reading's name, its two values, its unit and the remark on the later value.
    fn rows(&self) -> Vec<[String; 5]> {
        let before = self.before.rows();
        let row = |after: super::Row| {
            let before = before.iter().find(|row| row.label == after.label).map_or("-".into(), |row| row.value.clone());
            [after.label, before, after.value, after.unit.into(), after.remark]
        };
        self.after.rows().into_iter().map(row).collect()
    }

    /// The processing and the readings, as lines of text.
    pub fn lines(&self) -> Vec<String> {
        let passages = self.plan.passages.iter().take(MAX_PASSAGES_IN_TEXT).map(|passage| {
            let [from, to] = self.span(passage);
            format!("  {from} to {to}: {}", passage.describe())
        });
        let more = self.plan.passages.len().saturating_sub(MAX_PASSAGES_IN_TEXT);
        let head = ["", "Before", "After", "", ""].map(String::from);
        let rows = [head].into_iter().chain(self.rows()).map(|[label, before, after, unit, remark]| {
            format!("{label:<20}{before:>7}{after:>7} {unit:<5} {remark}").trim_end().into()
        });
        let more = (more > 0).then(|| format!("  and {more} more"));
        [self.processing()]
            .into_iter()
            .chain(passages)
            .chain(more)
            .chain(rows)
            .chain(self.after.advice_lines())
            .collect()
    }

    /// The keys that a correction adds to the JSON of its output's report.
    pub fn to_json(&self) -> Value {
        let passage = |passage: &Passage| {
            let mut object = self.after.passage_json(&passage.cells);
            (object["reason"], object["change_db"]) = (json!(passage.reason), json!(passage.change));
            object
        };
        let mut before = self.before.to_json();
        before.as_object_mut().into_iter().for_each(|keys| {
            keys.retain(|key, _| {
                super::json::BASIC_KEYS.contains(&key.as_str()) || key == "dialogue_lufs" || key == "helm_lufs"
            })
        });
        json!({
            "gain_db": self.plan.gain,
            "compression_ratio": self.plan.ratio,
            "limiting_db": self.deepest_limiting(),
            "extra_drive_db": self.plan.drive,
            "passages": Value::from_iter(self.plan.passages.iter().map(passage)),
            "before": before,
            "programme_start_s": self.leader,
            "advice": self.after.unmet_advice(),
        })
    }

    /// A row for each 100 ms, with a marker where a passage starts or ends.
    pub fn curve_csv(&self) -> String {
        let mut markers = std::collections::BTreeMap::<i64, Vec<String>>::new();
        // The end of the last cell, rounded up.
        let last = nearest_cell(self.before.seconds + 0.0499);
        for (number, passage) in (1..).zip(&self.plan.passages) {
            markers.entry(passage.cells.start).or_default().push(format!("Start {number}: {}", passage.describe()));
            markers.entry(passage.cells.end.min(last)).or_default().push(format!("End {number}"));
        }
        let mut writer = csv::WriterBuilder::new().terminator(csv::Terminator::CRLF).from_writer(Vec::new());
        let head = ["time_s", "gain_db", "limiting_db", "timecode", "marker"].map(String::from);
        let decimals = if self.leader > 0.0 { 3 } else { 1 };
        let row = |seconds: f64, gain: f64, limiting: f32, marker: String| {
            let (time, timecode) = (format!("{:.decimals$}", self.leader + seconds), self.after.timecode(seconds));
            [time, format!("{gain:.5}"), format!("{limiting:.2}"), timecode, marker]
        };
        let leader = [(-self.leader, "Line-up tone"), (-0.001, "")].into_iter().filter(|_| self.leader > 0.0);
        let leader = leader.map(|(seconds, marker)| row(seconds, 0.0, 0.0, marker.into()));
        let rows = (0..=last).map(|cell| {
            let (seconds, limiting) = (cell_seconds(cell), self.limiting.get(cell as usize).copied().unwrap_or(0.0));
            row(seconds, self.plan.curve.at(seconds).0, limiting, markers.remove(&cell).unwrap_or_default().join("; "))
        });
        // Writing to memory cannot fail while the rows are of equal length.
        [head].into_iter().chain(leader).chain(rows).for_each(|row| drop(writer.write_record(row)));
        String::from_utf8(writer.into_inner().unwrap_or_default()).unwrap_or_default()
    }

    fn curve_svg(&self) -> String {
        let step = self.after.seconds / PLOT_POINTS as f64;
        let steps = (0..PLOT_POINTS).map(|index| index as f64 * step..(index + 1) as f64 * step);
        let curve = Vec::from_iter(steps.clone().map(|seconds| {
            let [low, high] = self.plan.curve.extremes(seconds).map(|gain| (gain - self.plan.gain).0);
            Some(if high > -low { high } else { low })
        }));
        let limited = Vec::from_iter(steps.zip(&curve).map(|(seconds, gain)| {
            let cells = (seconds.start * 10.0) as usize..=(seconds.end * 10.0) as usize;
            let deepest = cells.filter_map(|cell| self.limiting.get(cell)).copied().fold(0.0, f32::max);
            Some(gain.as_ref()? - f64::from(deepest))
        }));
        let lowest = limited.iter().flatten().copied().fold(0.0, f64::min);
        let mut plot = Plot::new(120.0, 10.0, &curve, &[0.0, lowest], self.after.seconds);
        plot.axes(self.after.presentation.timebase);
        plot.curve("momentary", &limited);
        plot.curve("short", &curve);
        plot.line("integrated", 0.0, format!("Gain {:+}", self.plan.gain));
        plot.finish("The change over time")
    }

    fn section(&self) -> Html {
        let (before, after) = (&self.before, &self.after);
        let mut parts = vec![heading(&after.title(), html::result(after))];
        parts.push(element("p", [text(format!("Made from {}. {}.", before.title(), self.processing()))]));
        parts.extend(after.warnings.iter().map(|warning| markup::warning(warning)));
        parts.extend(after.advice_lines().iter().map(|advice| element("p", [text(advice)])));
        let readings = self.rows().into_iter().map(|[label, before, after, unit, _]| {
            [text(label), text(format!("{before} {unit}")), text(format!("{after} {unit}"))]
        });
        let verdicts = [text("Verdict"), html::result(before), html::result(after)];
        let key = "dB from the gain of the rest. Heavy line: the curve. Light line: with the limiter at its deepest.";
        parts.extend([table(["", "Before", "After"], [verdicts].into_iter().chain(readings))]);
        parts.extend([title("The change"), figure(self.curve_svg(), key)]);
        let passages = self.plan.passages.iter().take(MAX_PASSAGES_IN_HTML).map(|passage| {
            let [from, to] = self.span(passage);
            [text(from), text(to), text(passage.describe())]
        });
        parts.extend((!self.plan.passages.is_empty()).then(|| table(["From", "To", "Change"], passages)));
        let more = self.plan.passages.len().saturating_sub(MAX_PASSAGES_IN_HTML);
        parts.extend((more > 0).then(|| element("p", [text(format!("And {more} more."))])));
        for (name, report) in [("Loudness before", before), ("Loudness after", after)] {
            parts.extend([title(name), figure(report.loudness_svg(), html::LOUDNESS_KEY)]);
        }
        element("section", parts)
    }
}

/// A self-contained HTML page for these corrections.
pub fn changes_html<'a>(changes: impl Iterator<Item = Result<&'a Change, &'a Failure>>) -> String {
    markup::page("Correction report", changes.map(|change| change.map_or_else(html::failure, Change::section)))
}

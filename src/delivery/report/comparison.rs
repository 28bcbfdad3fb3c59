//! A comparison of two files as text, JSON and HTML.

use super::Report;
use super::markup::{self, Html, element, figure, heading, table, text, title};
use super::plot::Plot;
use crate::delivery::compare::{Comparison, Finding, duration};
use serde_json::{Value, json};

/// More findings than this would bury the rest. The JSON has them all.
const MAX_FINDINGS_LISTED: usize = 50;

/// The curves are plotted in at most this many steps, about one for each unit of the plot's width.
const PLOT_POINTS: usize = 900;

/// A comparison, with the reports of both files.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ComparisonReport {
    /// The approved file, and the delivered one.
    pub files: [Report; 2],
    /// How they differ.
    pub comparison: Comparison,
}

impl ComparisonReport {
    fn verdict(&self) -> &'static str {
        if self.comparison.is_same() { "same" } else { "different" }
    }

    /// The offset in frames of the delivered file.
    fn offset_frames(&self) -> Option<f64> {
        // Adding zero turns a negative zero into a plain one.
        Some((self.comparison.offset? * f64::from(self.files[1].rate.hz())).round() + 0.0)
    }

    fn facts(&self) -> Vec<[String; 2]> {
        let comparison = &self.comparison;
        let Some((offset, frames)) = comparison.offset.zip(self.offset_frames()) else { return Vec::new() };
        let offset = match frames {
            0.0 => "none".into(),
            _ => format!(
                "{offset:+.4} s ({frames:+} samples): the delivered file starts {}",
                if offset > 0.0 { "late" } else { "early" }
            ),
        };
        let facts = [
            ("Offset", Some(offset)),
            (
                "Picture",
                comparison.after_picture.filter(|late| late.abs() > 0.001).map(|late| {
                    format!(
                        "the sound starts {late:+.4} s from it, so the mix starts {:+.4} s from it",
                        late + comparison.offset.unwrap_or(0.0)
                    )
                }),
            ),
            ("Level", comparison.level.map(|level| format!("{level:+.2}"))),
            ("Loudness", comparison.loudness.map(|loudness| format!("{loudness:+.2}"))),
            ("Drift", Some(comparison.describe_speed().unwrap_or("none".into()))),
        ];
        facts.into_iter().filter_map(|(name, value)| Some([name.into(), value?])).collect()
    }

    /// Where a finding starts in each file.
    fn timecodes(&self, finding: &Finding) -> Option<[String; 2]> {
        let place = finding.place.as_ref()?;
        Some([0, 1].map(|side| self.files[side].timecode(place[side].start.max(0.0))))
    }

    fn warnings(&self) -> Vec<String> {
        let of_files =
            self.files.iter().flat_map(|file| file.warnings.iter().map(|warning| format!("{}: {warning}", file.name)));
        self.comparison.warnings.iter().map(ToString::to_string).chain(of_files).collect()
    }

    /// The comparison as lines for a terminal.
    pub fn to_text(&self) -> String {
        let findings = &self.comparison.findings;
        let mut lines = Vec::from_iter(
            ["Approved", "Delivered"]
                .iter()
                .zip(&self.files)
                .map(|(role, file)| format!("{role:<10}{}: {}", file.title(), file.summary())),
        );
        lines.extend(self.facts().iter().map(|[name, value]| format!("{name:<10}{value}")));
        lines.extend(self.warnings().iter().map(|warning| format!("Warning: {warning}")));
        lines.push(if findings.is_empty() { "SAME: it is the approved mix" } else { "DIFFERENT:" }.into());
        lines.extend(findings.iter().take(MAX_FINDINGS_LISTED).map(|finding| match self.timecodes(finding) {
            Some([own, copy]) => format!("  {} at {own} (delivered {copy})", finding.text),
            None => format!("  {}", finding.text),
        }));
        lines
            .extend(findings.len().checked_sub(MAX_FINDINGS_LISTED + 1).map(|more| format!("  and {} more", more + 1)));
        lines.join("\n") + "\n"
    }

    /// The JSON document of the comparison.
    pub fn to_json(&self) -> Value {
        let comparison = &self.comparison;
        let finding = |finding: &Finding| {
            let (place, timecodes) = (finding.place.as_ref(), self.timecodes(finding));
            json!({
                "kind": finding.kind,
                "text": finding.text,
                "channels": finding.channels,
                "start_s": place.map(|place| place[0].start),
                "end_s": place.map(|place| place[0].end),
                "timecode": timecodes.as_ref().map(|both| &both[0]),
                "delivered_start_s": place.map(|place| place[1].start),
                "delivered_end_s": place.map(|place| place[1].end),
                "delivered_timecode": timecodes.as_ref().map(|both| &both[1]),
            })
        };
        json!({
            "schema": 1,
            "verdict": self.verdict(),
            "same": comparison.is_same(),
            "offset_s": comparison.offset,
            "offset_samples": self.offset_frames().map(|frames| frames as i64),
            "offset_from_picture_s": comparison.offset.zip(comparison.after_picture).map(|(offset, late)| offset + late),
            "level_difference_db": comparison.level,
            "loudness_difference_lu": comparison.loudness,
            "speed": comparison.speed,
            "drift_ppm": comparison.speed.map(|speed| (speed - 1.0) * 1e6),
            "drift_s": comparison.speed.map(|_| comparison.drift),
            "findings": Value::from_iter(comparison.findings.iter().map(finding)),
            "warnings": self.warnings(),
            "approved": self.files[0].to_json(),
            "delivered": self.files[1].to_json(),
        })
    }

    /// The value that `key` ranks highest in each step of time.
    fn thinned(&self, value: impl Fn([Option<f64>; 2]) -> Option<f64>, key: fn(f64) -> f64) -> Vec<Option<f64>> {
        let curves = &self.comparison.curves;
        let points = curves.len().min(PLOT_POINTS);
        let step = |point: usize| curves[point * curves.len() / points..(point + 1) * curves.len() / points].iter();
        let values = |point| step(point).filter_map(|both| value(both.map(|loudness| Some(loudness?.0.max(-70.0)))));
        (0..points).map(|point| values(point).max_by(|&a, &b| key(a).total_cmp(&key(b)))).collect()
    }

    fn plots(&self) -> [Html; 4] {
        let (approved, findings) = (&self.files[0], &self.comparison.findings);
        let [own, copy] = [0, 1].map(|side| self.thinned(|both| both[side], |level| level));
        let mut both = Plot::new(240.0, 40.0, &[&own[..], &copy[..]].concat(), &[], approved.seconds);
        both.axes(approved.presentation.timebase);
        both.curve("approved", &own);
        both.curve("short", &copy);
        both.marks(findings.iter().flat_map(|finding| &finding.place).map(|place| place[0].start));
        let difference = self.thinned(|[own, copy]| Some((copy? - own?).clamp(-19.0, 19.0)), f64::abs);
        let reach = difference.iter().flatten().fold(0.5, |reach: f64, lu| reach.max(lu.abs()));
        let mut difference_plot = Plot::around_zero(120.0, reach, approved.seconds);
        difference_plot.axes(approved.presentation.timebase);
        difference_plot.curve("short", &difference);
        [
            title("Short-term loudness"),
            figure(
                both.finish("Both files' loudness"),
                "LUFS, on the approved file's time. Broad line: approved. Thin line: delivered. Triangles: findings.",
            ),
            title("Difference"),
            figure(
                difference_plot.finish("The difference in loudness"),
                "LU, delivered less approved. The line breaks where the delivered file has nothing, and for 3 s after.",
            ),
        ]
    }

    /// A self-contained page, with both loudness curves and their difference.
    pub fn to_html(&self) -> String {
        let (findings, [approved, delivered]) = (&self.comparison.findings, &self.files);
        let mut parts = vec![heading(&delivered.title(), markup::mark(self.verdict()))];
        parts.push(element("p class=\"quiet\"", [text(format!("Against {}", approved.title()))]));
        parts.extend(self.warnings().iter().map(|warning| markup::warning(warning)));
        let listed = findings.iter().take(MAX_FINDINGS_LISTED).map(|finding| {
            let [own, copy] = self.timecodes(finding).unwrap_or_default();
            [text(&finding.text), text(own), text(copy)]
        });
        parts.extend((!findings.is_empty()).then(|| table(["Finding", "Approved", "Delivered"], listed)));
        parts.extend(
            findings
                .len()
                .checked_sub(MAX_FINDINGS_LISTED + 1)
                .map(|more| element("p", [text(format!("And {} more.", more + 1))])),
        );
        parts.extend(self.facts().into_iter().map(|[name, value]| element("p", [text(format!("{name}: {value}"))])));
        parts.extend(self.plots());
        let format = [text("Format"), text(approved.summary()), text(delivered.summary())];
        let length = [text("Length"), text(duration(approved.seconds)), text(duration(delivered.seconds))];
        let readings = approved.rows().into_iter().zip(delivered.rows()).filter(|(a, b)| a.label == b.label);
        let readings = readings.map(|(a, b)| {
            [text(a.label), text(format!("{} {}", a.value, a.unit)), text(format!("{} {}", b.value, b.unit))]
        });
        parts.extend([
            title("Readings"),
            table(["", "Approved", "Delivered"], [format, length].into_iter().chain(readings)),
        ]);
        markup::page("Comparison report", [element("section", parts)])
    }
}

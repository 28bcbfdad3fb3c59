//! Line plots for the docs, as SVG.

use anyhow::Result;
use evenkeel::meter::helm::Group;
use std::path::Path;

const WIDTH: f64 = 860.0;
const HEIGHT: f64 = 280.0;

/// Each curve differs in its dashes as well as its colour.
const PENS: [&str; 4] = [
    r##"stroke="#1b2430" stroke-dasharray="6 4""##,
    r##"stroke="#c9822b" stroke-dasharray="1 2""##,
    r##"stroke="#4d9a5b""##,
    r##"stroke="#14508c" stroke-width="2.5""##,
];

pub struct Curve {
    pub name: String,
    pub points: Vec<(f64, f64)>,
}

/// The first and last ticks are the ends of the axes.
pub struct Plot {
    pub title: &'static str,
    pub x_ticks: Vec<(f64, String)>,
    pub y_ticks: Vec<i32>,
    pub curves: Vec<Curve>,
}

impl Plot {
    pub fn save(&self, path: &Path) -> Result<()> {
        let share = |value: f64, low: f64, high: f64| ((value - low) / (high - low)).clamp(0.0, 1.0);
        let x = |value| WIDTH * share(value, self.x_ticks[0].0, self.x_ticks[self.x_ticks.len() - 1].0);
        let y =
            |value| HEIGHT * (1.0 - share(value, self.y_ticks[0].into(), self.y_ticks[self.y_ticks.len() - 1].into()));
        let text = |x: f64, y: f64, anchor: &str, text: &str| {
            format!(r#"<text x="{x:.0}" y="{y:.0}" text-anchor="{anchor}">{text}</text>"#)
        };
        let grid = |path: String| format!(r##"<path d="{path}" stroke="#dde2e8"/>"##);
        let mut parts = vec![
            r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="-45 -35 935 375" font-family="sans-serif" font-size="13">"#.into(),
            r#"<rect x="-45" y="-35" width="935" height="375" fill="white"/>"#.into(),
            text(0.0, -14.0, "start", self.title),
        ];
        for (value, label) in &self.x_ticks {
            parts.extend([
                grid(format!("M{:.0} 0V{HEIGHT}", x(*value))),
                text(x(*value), HEIGHT + 18.0, "middle", label),
            ]);
        }
        for &value in &self.y_ticks {
            parts.extend([
                grid(format!("M0 {:.0}H{WIDTH}", y(value.into()))),
                text(-8.0, y(value.into()) + 4.0, "end", &value.to_string()),
            ]);
        }
        for ((curve, pen), left) in self.curves.iter().zip(PENS).zip([0.0, 200.0, 400.0, 600.0]) {
            let points: Vec<_> =
                curve.points.iter().map(|point| format!("{:.1} {:.1}", x(point.0), y(point.1))).collect();
            parts.push(format!(r#"<path d="M{}M{left} {}h36" fill="none" {pen}/>"#, points.join("L"), HEIGHT + 42.0));
            parts.push(text(left + 44.0, HEIGHT + 46.0, "start", &curve.name));
        }
        Ok(std::fs::write(path, parts.join("\n") + "\n</svg>\n")?)
    }
}

/// Draws the HELM curves for docs/reference/helm.md.
pub fn helm_curves() -> Result<()> {
    let curve = |(name, group): (&str, Group)| {
        let frequencies = (0..=180).map(|step| 20.0 * 10f64.powf(f64::from(step) / 60.0));
        Curve { name: name.into(), points: frequencies.map(|hz| (hz.ln(), group.gain(hz).0)).collect() }
    };
    let groups = [
        ("centre", Group::Centre),
        ("surrounds", Group::Surround),
        ("LFE, with its +10 dB", Group::Lfe),
        ("left and right", Group::Front),
    ];
    let plot = Plot {
        title: "HELM weighting as reconstructed, in dB against frequency in Hz",
        x_ticks: [20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000, 20_000]
            .map(|hz| (f64::from(hz).ln(), hz.to_string()))
            .into(),
        y_ticks: (-50..=10).step_by(10).collect(),
        curves: groups.map(curve).into(),
    };
    plot.save(&xtask::shell::workspace().join("docs/images/helm-curves.svg"))
}

//! Runs the levellers over simulated broadcasts, and prints the table of docs/reference/live.md.

use super::broadcast::{Broadcast, SETS, TARGET_LUFS};
use super::heard::{Heard, Season};
use super::programmes::Studio;
use super::score::{self, Score};
use super::tune::first_errors;
use crate::corpus::sound::{self, Sound};
use crate::corpus::{Corpus, Split};
use crate::plot::{Curve, Plot};
use anyhow::Result;
use evenkeel::gain::{Controls, GainStage, LookAhead, Mode, Profile, Render};
use evenkeel::layout::Layout;
use evenkeel::meter::gating::Gate;
use evenkeel::meter::grid::nearest_cell;
use evenkeel::meter::{Programme, Record};
use evenkeel::training::boundaries::boundaries;
use evenkeel::training::recording;
use evenkeel::training::tuning::Tuning;
use fastrand::Rng;
use rayon::prelude::*;
use std::process::Command;
use xtask::shell::{run, workspace};

const BROADCASTS_PER_SET: u64 = 4;
const PLOTTED_CELLS: usize = 15_000;

#[derive(Clone, Copy, PartialEq)]
enum Method {
    Input,
    Loudnorm,
    Detecting(Profile, u8),
    Cued(Profile),
    Whole,
}

impl Method {
    fn all() -> Vec<Method> {
        let ours =
            |profile| (0..=3).map(move |seconds| Method::Detecting(profile, seconds)).chain([Method::Cued(profile)]);
        [Method::Input, Method::Loudnorm]
            .into_iter()
            .chain(ours(Profile::Thesis))
            .chain(ours(Profile::Adaptive))
            .chain([Method::Whole])
            .collect()
    }

    fn name(self) -> String {
        let name = |profile| if profile == Profile::Thesis { "Thesis" } else { "Adaptive" };
        match self {
            Method::Input => "input".into(),
            Method::Whole => "level --whole".into(),
            Method::Loudnorm => "ffmpeg loudnorm".into(),
            Method::Detecting(profile, seconds) => format!("{}, {seconds} s", name(profile)),
            Method::Cued(profile) => format!("{}, 3 s, with cues", name(profile)),
        }
    }

    /// The output, and the cells at which a new programme was started.
    fn apply(self, broadcast: &Broadcast) -> Result<(Sound, Vec<i64>)> {
        Ok(match self {
            Method::Input => (broadcast.sound.clone(), Vec::new()),
            Method::Whole => level_whole(broadcast),
            Method::Loudnorm => (loudnorm(&broadcast.sound)?, Vec::new()),
            Method::Detecting(profile, seconds) => level(&broadcast.sound, profile, seconds, Vec::new()),
            Method::Cued(profile) => {
                level(&broadcast.sound, profile, 3, broadcast.programmes[1..].iter().map(|p| p.start as u64).collect())
            }
        })
    }
}

fn level(input: &[f32], profile: Profile, seconds: u8, cues: Vec<u64>) -> (Sound, Vec<i64>) {
    let mut controls = Controls::default();
    (controls.levelling.profile, controls.levelling.detect) = (profile, cues.is_empty());
    let mut stage = GainStage::new(sound::rate(), Layout::MONO, Mode::Live(LookAhead::from_seconds(seconds.into())));
    stage.set_controls(controls);
    run_through(stage, input, cues)
}

fn level_whole(broadcast: &Broadcast) -> (Sound, Vec<i64>) {
    let recording = Heard { observations: broadcast.observe(), programmes: Vec::new() }.recording();
    let (starts, mut stage) = (boundaries(&recording), GainStage::new(sound::rate(), Layout::MONO, Mode::Fixed));
    stage.set_curve(Some(recording::curve(&recording.items(&starts, &Controls::default().levelling)).into()));
    (run_through(stage, &broadcast.sound, Vec::new()).0, starts.into_iter().map(nearest_cell).collect())
}

fn run_through(stage: GainStage, input: &[f32], cues: Vec<u64>) -> (Sound, Vec<i64>) {
    let (mut render, mut output, mut tail) = (Render::new(stage, cues), [input.to_vec()], [Vec::new()]);
    render.process(&mut output);
    render.finish(&mut tail);
    ([&output[0][..], &tail[0]].concat(), render.transitions().into())
}

/// One pass, with the filter's default range.
fn loudnorm(input: &[f32]) -> Result<Sound> {
    let folder = tempfile::tempdir()?;
    std::fs::write(folder.path().join("in"), input.iter().flat_map(|sample| sample.to_le_bytes()).collect::<Vec<_>>())?;
    let hz = sound::HZ;
    let arguments =
        format!("-v error -f f32le -ar {hz} -ac 1 -i in -af loudnorm=I={TARGET_LUFS}:TP=-1 -ar {hz} -f f32le out");
    run(Command::new("ffmpeg").args(arguments.split(' ')).current_dir(&folder))?;
    Ok(std::fs::read(folder.path().join("out"))?.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect())
}

pub fn evaluate(split: Split, seed: u64, with_rivals: bool) -> Result<()> {
    let (corpus, mut methods) = (Corpus::load(split)?, Method::all());
    methods.retain(|method| {
        with_rivals
            || matches!(
                method,
                Method::Detecting(Profile::Adaptive, _) | Method::Cued(Profile::Adaptive) | Method::Whole
            )
    });
    let score_all = |index: u64| -> Result<Vec<Score>> {
        let mut studio =
            Studio { corpus: &corpus, random: Rng::with_seed(seed << 32 | index), length: 1.0, transposition: 0.0 };
        let broadcast = Broadcast::new(&mut studio, SETS[(index / BROADCASTS_PER_SET) as usize]);
        let (input, cells) = (sound::records(&broadcast.sound), broadcast.cells());
        let mut scores = Vec::new();
        for &method in &methods {
            let (output, detections) = method.apply(&broadcast)?;
            let output = sound::records(&output);
            scores.push(Score::of(&input, &output, &cells, &detections));
        }
        if index == 0 {
            plot(&broadcast, &input, &cells)?;
        }
        Ok(scores)
    };
    let scores =
        (0..BROADCASTS_PER_SET * SETS.len() as u64).into_par_iter().map(score_all).collect::<Result<Vec<_>>>()?;
    println!("| Method | {} | Precision | Recall |\n|---|---|---|---|---|---|", SETS.map(|set| set.name).join(" | "));
    for (column, method) in methods.iter().enumerate() {
        let scores: Vec<Score> = scores.iter().map(|row| row[column]).collect();
        print!("| {} |", method.name());
        for set in scores.chunks(BROADCASTS_PER_SET as usize).map(Score::pooled) {
            print!(" {set} |");
        }
        let Score { hits, detections, joins, .. } = Score::pooled(&scores);
        match method {
            Method::Detecting(..) | Method::Whole => {
                println!(" {:.2} | {:.2} |", hits as f64 / detections as f64, hits as f64 / joins as f64)
            }
            _ => println!(" | |"),
        }
    }
    let hear = |heard: &Heard| first_errors(heard, Tuning::FOUND);
    let mut errors =
        Vec::from_par_iter(Season { split, seed, count: 6, length: 1.0 }.hear()?.par_iter().flat_map(hear));
    errors.sort_by(f64::total_cmp);
    let near = errors.iter().filter(|error| error.abs() <= 2.0).count();
    let (count, lowest, highest) = (errors.len(), errors[0], errors[errors.len() - 1]);
    println!(
        "\nAs a quiet first programme, {near} of {count} come within 2 LU; all lie from {lowest:+.1} to {highest:+.1}"
    );
    Ok(())
}

fn plot(broadcast: &Broadcast, input: &[Record], programmes: &[std::ops::Range<usize>]) -> Result<()> {
    let minutes = |cell: usize| cell as f64 / 600.0;
    let ideal = programmes.iter().filter(|cells| cells.start < PLOTTED_CELLS).flat_map(|cells| {
        let gain = Programme::new(&input[cells.clone()])
            .integrated(Gate::Current)
            .map_or(0.0, |loudness| TARGET_LUFS - loudness.0);
        [(minutes(cells.start), gain), (minutes(cells.end.min(PLOTTED_CELLS)), gain)]
    });
    let shown = [Method::Loudnorm, Method::Detecting(Profile::Thesis, 3), Method::Detecting(Profile::Adaptive, 3)];
    let mut curves = vec![Curve { name: "ideal".into(), points: ideal.collect() }];
    for method in shown {
        let output = sound::records(&method.apply(broadcast)?.0);
        let gains = score::gains(input, &output).into_iter().enumerate().take(PLOTTED_CELLS).step_by(10);
        let points = gains.filter_map(|(cell, gain)| Some((minutes(cell), gain?))).collect();
        curves.push(Curve { name: method.name(), points });
    }
    let plot = Plot {
        title: "Gain in dB over the first 25 minutes of a simulated uneven broadcast",
        x_ticks: (0..=5).map(|step| (f64::from(step * 5), format!("{} min", step * 5))).collect(),
        y_ticks: (-15..=15).step_by(5).collect(),
        curves,
    };
    plot.save(&workspace().join("docs/images/live-gain.svg"))
}

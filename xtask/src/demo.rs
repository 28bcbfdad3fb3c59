//! Plays a programme through the built CLAP bundle in `Live` mode.

use crate::bundle;
use anyhow::{Context, Result};
use evenkeel::delivery::report::Report;
use evenkeel::files::{Audio, Input, ReadOptions};
use evenkeel::layout::Layout;
use evenkeel::meter::Analyser;
use evenkeel::units::{Db, SampleRate};
use std::f64::consts::TAU;
use std::path::Path;
use xtask::host::Plugin;

/// The level of each piece of the built-in programme, in dB.
const PIECES: [f64; 4] = [-28.0, -12.0, -23.0, -15.0];
const PIECE_SECONDS: f64 = 30.0;

/// Plucked tunes over a drone, each at its own level, with half a second of silence between them.
fn built_in(rate: SampleRate) -> Audio {
    let mut audio = vec![Vec::new(); 2];
    for (piece, level) in PIECES.into_iter().enumerate() {
        let (root, beat) = (110.0 * 1.26f64.powi(piece as i32), 0.2 + 0.07 * piece as f64);
        for time in (0..rate.frames(PIECE_SECONDS)).map(|frame| rate.seconds(frame as u64)) {
            let (note, age) = ((time / beat) as usize, time % beat);
            let hz = root * [2.0, 3.0, 2.5, 4.0, 3.0, 3.75, 2.25][note * (piece + 1) % 7];
            let pluck: f64 =
                (1..=4).map(f64::from).map(|k| (TAU * k * hz * age).sin() * (-6.0 * k * age).exp() / k).sum();
            let fade = (time / 0.05).min((PIECE_SECONDS - time) / 0.2).min(1.0) * Db(level).amplitude();
            for (channel, pan) in audio.iter_mut().zip([0.6, 1.0].into_iter().cycle().skip(note % 2)) {
                channel.push(
                    (fade * (pan * pluck * ((beat - age) / 0.01).min(1.0) + 0.2 * (TAU * root * time).sin())) as f32,
                );
            }
        }
        audio.iter_mut().for_each(|channel| channel.resize(channel.len() + rate.frames(0.5), 0.0));
    }
    audio
}

pub fn read(file: &Path) -> Result<(SampleRate, Layout, Audio)> {
    let read = Input::new(file).open(&ReadOptions::default()).and_then(|source| source.read_all());
    let (info, audio) = read.with_context(|| file.display().to_string())?;
    Ok((info.rate, info.layout, audio))
}

pub fn demo(file: Option<&Path>) -> Result<()> {
    let studio_rate = SampleRate::new(48_000)?;
    let (rate, layout, input) = file.map_or_else(|| Ok((studio_rate, Layout::STEREO, built_in(studio_rate))), read)?;
    let mut plugin = Plugin::load(&bundle::release()?.join("Evenkeel.clap"))?;
    plugin.set("Mode", "Live")?;
    plugin.set("Channel Order", "WAV")?;
    plugin.activate(rate.hz().into(), layout.channels(), 512, true)?;
    let output = plugin.render(&input)?;

    let report = |audio: &Audio, frames: std::ops::Range<usize>| {
        let mut analyser = Analyser::new(rate, layout);
        analyser.push(&Vec::from_iter(audio.iter().map(|channel| &channel[frames.clone()])));
        Report::new(String::new(), &analyser.finish(), Default::default())
    };
    let whole = 0..input[0].len();
    let name = file.map_or("Four generated pieces at different levels".into(), |file| file.display().to_string());
    println!("\n{name}, through Evenkeel.clap in Live mode");
    println!(
        "Target {}, ceiling {}, latency {} samples\n",
        plugin.text("Target", None)?,
        plugin.text("Ceiling", None)?,
        plugin.latency()?
    );
    println!("{:<22}{:>8}{:>8}", "", "before", "after");
    let print =
        |label: &str, before: &str, after: &str, unit: &str| println!("{label:<22}{before:>8}{after:>8} {unit}");
    for (before, after) in report(&input, whole.clone()).rows().iter().zip(report(&output, whole.clone()).rows()) {
        print(&before.label, &before.value, &after.value, before.unit);
    }
    let piece_len = whole.len() / PIECES.len();
    for piece in (0..PIECES.len()).filter(|_| file.is_none()) {
        let [before, after] = [&input, &output]
            .map(|audio| report(audio, piece * piece_len..(piece + 1) * piece_len).rows().swap_remove(0));
        print(&format!("Piece {}", piece + 1), &before.value, &after.value, before.unit);
    }
    Ok(())
}

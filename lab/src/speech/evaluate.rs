//! Scores the detector and its rival on real recordings, and prints the tables of docs/reference/dialogue.md.

use super::rival;
use super::studio::levelled;
use super::talk::labels;
use crate::corpus::github::{self, Source};
use crate::corpus::sound::{self, Sound};
use crate::corpus::{Corpus, Split};
use anyhow::Result;
use evenkeel::layout::Layout;
use evenkeel::meter::gating::Gate;
use evenkeel::meter::speech::DialogueReadings;
use evenkeel::meter::{Analyser, Extras, Programme, Record};
use evenkeel::units::{Lufs, Power};
use fastrand::Rng;
use rayon::prelude::*;
use std::ops::Range;

const DIALOGUE_LUFS: f64 = -27.0;
const SONG_LUFS: f64 = -17.0;

/// Each kind of `sources.tsv`, and what the tables call it. No choice was made on the scores of those with a †.
const OTHER_KINDS: [(&str, &str); 8] = [
    ("song", "Songs"),
    ("rap", "Rap"),
    ("choir", "Choirs"),
    ("crowd", "Crowds"),
    ("singing", "Unaccompanied singing"),
    ("karaoke", "Amateur karaoke, clips of seconds"),
    ("pop", "Pop, rock, country, disco and reggae, clips of 30 s †"),
    ("further crowd", "Further crowds †"),
];
const SPEECH_KINDS: [(&str, &str); 9] = [
    ("broadcast", "Broadcast and other produced speech"),
    ("interview", "Interviews"),
    ("meeting", "Meetings"),
    ("phone", "Telephone calls"),
    ("children", "Children"),
    ("whisper", "Whispers"),
    ("under a bed", "Speech 5 dB under music"),
    ("talk show", "Talk shows †"),
    ("acted", "Acted emotion †"),
];

/// A recording at [`DIALOGUE_LUFS`], and the loudness of its speech.
struct Case {
    kind: &'static str,
    name: String,
    sound: Sound,
    truth: Option<Lufs>,
}

fn at_level(sound: Sound, lufs: f64) -> Sound {
    let mut sound = levelled(sound);
    sound::amplify(&mut sound, lufs);
    sound
}

fn loudness_over(sound: &[f32], spoken: &[Range<usize>]) -> Option<Lufs> {
    let cells = sound::records(sound).into_iter().zip(labels(spoken, sound.len()));
    Power::mean(cells.filter(|(_, speech)| *speech).map(|(record, _)| record.power))?.loudness()
}

/// The turns that AMI's transcribers have marked, as pyannote ships them.
fn turns(source: &Source, path: &str) -> Result<Vec<Range<usize>>> {
    let mut turns = Vec::new();
    for set in ["train", "development", "test"] {
        for line in String::from_utf8(source.read(&format!("tests/data/debug.{set}.rttm"))?)?.lines() {
            if let [_, name, _, start, seconds, ..] = Vec::from_iter(line.split(' '))[..]
                && path.replace('ñ', "n").ends_with(&format!("/{name}.wav"))
            {
                turns.push(
                    sound::frames(start.parse()?)..sound::frames(start.parse::<f64>()? + seconds.parse::<f64>()?),
                );
            }
        }
    }
    Ok(turns)
}

/// What the paths of one person's short sentences share, so that they are joined. Other recordings stand alone.
fn speaker<'a>(kind: &str, path: &'a str) -> &'a str {
    let parts = match kind {
        "children" => path.rsplit_once('/'),
        "talk show" => path.split_once('_'),
        "acted" => path.rsplit_once('_'),
        _ => None,
    };
    parts.map_or(path, |(shared, _)| shared)
}

fn cases() -> Result<Vec<Case>> {
    let mut cases = Vec::new();
    for source in github::sources(Split::Evaluation)? {
        let (kind, recordings) = (source.kind, source.recordings()?);
        for parts in recordings.chunk_by(|a, b| speaker(kind, &a.path) == speaker(kind, &b.path)) {
            let sound = at_level(parts.iter().flat_map(|part| &part.sound).copied().collect(), DIALOGUE_LUFS);
            let truth = match kind {
                "meeting" => loudness_over(&sound, &turns(&source, &parts[0].path)?),
                _ => Programme::new(&sound::records(&sound)).integrated(Gate::Current),
            };
            cases.push(Case { kind, name: parts[0].path.clone(), sound, truth });
        }
    }
    let (music, mut random) = (Corpus::load(Split::Evaluation)?.music, Rng::with_seed(1));
    let bedded = |(speech, bed): (&Case, &Sound)| {
        let mut sound = speech.sound.clone();
        sound::mix_into(&mut sound, &sound::excerpt(&mut random, bed, speech.sound.len(), 1.0), DIALOGUE_LUFS + 5.0);
        let truth = loudness_over(&sound, &sound::above_noise(&speech.sound));
        Case { kind: "under a bed", name: speech.name.clone(), sound, truth }
    };
    let bedded =
        Vec::from_iter(cases.iter().filter(|case| case.kind == "broadcast").step_by(3).zip(&music).map(bedded));
    cases.extend(bedded);
    Ok(cases)
}

fn ours(sound: &[f32]) -> Vec<Record> {
    let mut extras = Extras::default();
    extras.dialogue = true;
    let mut analyser = Analyser::with_extras(sound::rate(), Layout::MONO, extras);
    analyser.push(&[sound]);
    analyser.finish().records
}

/// What we find, and then what the rival does.
fn readings(sound: &[f32], with_rival: bool) -> Result<Vec<Option<DialogueReadings>>> {
    let mut records = ours(sound);
    let mut found = vec![DialogueReadings::of(Programme::new(&records))];
    if with_rival {
        records.iter_mut().zip(rival::detect(sound)?).for_each(|(record, speech)| record.notes.speech = Some(speech));
        found.push(DialogueReadings::of(Programme::new(&records)));
    }
    Ok(found)
}

fn distance(found: Option<DialogueReadings>, truth: Option<Lufs>) -> f64 {
    found.and_then(|found| Some((found.loudness? - truth?).0.abs())).unwrap_or(f64::INFINITY)
}

/// For each detector: how many of the figures are under the limit, and their median.
fn print_row(title: &str, limit: f64, cases: &[(&str, Vec<f64>)]) {
    print!("| {title} |");
    for detector in 0..cases.first().map_or(0, |case| case.1.len()) {
        let mut figures = Vec::from_iter(cases.iter().map(|case| case.1[detector]));
        figures.sort_by(f64::total_cmp);
        let under = figures.iter().filter(|&&figure| figure < limit).count();
        print!(" {under} of {} | {:.2} |", figures.len(), figures[figures.len() / 2]);
    }
    println!();
    cases
        .iter()
        .filter(|case| case.1[0] >= limit)
        .for_each(|(name, figures)| eprintln!("    {:.2} in {name}", figures[0]));
}

pub fn evaluate(with_rival: bool) -> Result<()> {
    let cases = cases()?;
    let of_kind = |kind: &'static str| Vec::from_iter(cases.iter().filter(|case| case.kind == kind));
    let score = |kind, figure: fn(Option<DialogueReadings>, &Case) -> f64| -> Result<Vec<_>> {
        let figures = |case: &Case| {
            anyhow::Ok(readings(&case.sound, with_rival)?.into_iter().map(|found| figure(found, case)).collect())
        };
        of_kind(kind).into_par_iter().map(|case| Ok((case.name.as_str(), figures(case)?))).collect()
    };
    let heading = |what: &str, median: &str| {
        let rival = if with_rival { format!(" FireRedVAD | {median} |") } else { String::new() };
        println!("\n| {what} | Evenkeel | {median} |{rival}\n|{}", "---|".repeat(if with_rival { 5 } else { 3 }));
    };
    heading("Under 15 % counted as dialogue", "Median, %");
    for (kind, title) in OTHER_KINDS {
        print_row(title, 15.0, &score(kind, |found, _| found.map_or(0.0, |found| found.percent))?);
    }
    heading("Dialogue loudness within 1 LU", "Median, LU");
    for (kind, title) in SPEECH_KINDS {
        print_row(title, 1.0, &score(kind, |found, case| distance(found, case.truth))?);
    }
    heading("Moved by under 0.5 LU", "Median, LU");
    let speech = of_kind("broadcast");
    for (kind, title) in [("song", "A loud song after speech"), ("rap", "Loud rap after speech")] {
        let shift = |(index, song): (usize, &Case)| {
            let clips = speech.iter().cycle().skip(4 * index).take(4);
            let talk = Vec::from_iter(clips.flat_map(|case| &case.sound).copied());
            let both = [talk.clone(), at_level(song.sound.clone(), SONG_LUFS)].concat();
            let pairs = readings(&both, with_rival)?.into_iter().zip(readings(&talk, with_rival)?);
            anyhow::Ok(pairs.map(|(after, before)| distance(after, before.and_then(|it| it.loudness))).collect())
        };
        let songs = of_kind(kind).into_par_iter().enumerate();
        print_row(title, 0.5, &songs.map(|case| Ok((case.1.name.as_str(), shift(case)?))).collect::<Result<Vec<_>>>()?);
    }
    Ok(())
}

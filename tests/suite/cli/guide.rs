//! The guide shows what the binary prints.

use super::Folder;
use crate::support::signal::{amplitude, burst, frames};
use crate::support::{Audio, HZ};

const GUIDE: &str = include_str!("../../../docs/guide/guide.md");

/// Stereo swells of 500 Hz in a row, and one click. The right channel is 1 dB under the left.
///
/// A swell is a duration in seconds and a peak level in dBFS, and the click is a time in seconds and such a level.
/// The loudest swell has one summit and the click is the one highest peak, so rounding cannot move a printed position.
fn programme(swells: &[(f64, f64)], (click_seconds, click_dbfs): (f64, f64)) -> Audio {
    let swell = |&(seconds, dbfs): &(f64, f64)| {
        burst(500.0 / f64::from(HZ), amplitude(dbfs), 0.0, frames(HZ, seconds), frames(HZ, seconds) / 2)
    };
    let mut left = Vec::from_iter(swells.iter().flat_map(swell));
    // The click lasts 1 ms, and its summit comes a quarter of a millisecond after its time.
    let click = burst(0.0, amplitude(click_dbfs), 90.0, 49, 24);
    left[frames(HZ, click_seconds) - 12..].iter_mut().zip(click).for_each(|(sum, sample)| *sum += sample);
    let right = left.iter().map(|sample| sample * amplitude(-1.0) as f32).collect();
    vec![left, right]
}

/// The files that the guide starts from. They have floats, so that no dither is added to their corrections.
fn inputs() -> Folder {
    let folder = Folder::new();
    let mix = [(4.0, -17.0), (6.0, -15.0), (4.5, -12.0), (5.5, -19.0), (6.0, -16.0), (4.0, -18.0)];
    folder.add("mix.wav", &programme(&mix, (20.0, -0.4)));
    let spot = [(4.0, -21.0), (5.0, -20.0), (4.0, -21.0), (4.5, -10.0), (4.5, -20.0), (4.0, -21.0), (4.0, -22.0)];
    folder.add("spot.wav", &programme(&spot, (22.0, -6.0)));
    let episode = [(7.0, -21.0), (8.0, -20.0), (6.5, -18.0), (6.5, -22.0), (6.0, -20.0), (6.0, -21.0)];
    folder.add("episode.wav", &programme(&episode, (28.0, -6.0)));
    let song = [(6.0, -8.0), (6.0, -6.0), (4.5, -4.0), (5.5, -6.0), (8.0, -7.0)];
    folder.add("song.wav", &programme(&song, (22.0, -0.3)));
    folder
}

/// One `console` block of the guide: a command, and the lines under it.
struct Example {
    arguments: &'static str,
    output: Vec<&'static str>,
}

fn examples() -> Vec<Example> {
    let (mut lines, mut examples) = (GUIDE.lines(), Vec::new());
    while lines.any(|line| line == "```console") {
        let command = lines.next().unwrap();
        let arguments = command.strip_prefix("$ evenkeel ").unwrap_or_else(|| panic!("not a command: {command}"));
        examples.push(Example { arguments, output: lines.by_ref().take_while(|&line| line != "```").collect() });
    }
    examples
}

#[test]
fn each_command_prints_what_the_guide_shows() {
    let (folder, examples) = (inputs(), examples());
    assert!(!examples.is_empty() && examples.len() == GUIDE.matches("$ evenkeel").count());
    for Example { arguments, output } in examples {
        let run = folder.run(arguments);
        let printed = run.out + &run.err;
        assert_eq!(Vec::from_iter(printed.lines()), output, "evenkeel {arguments} printed:\n{printed}");
    }
    assert!(folder.path("report.html").exists());
}

//! `cargo bench` prints the figures of docs/internals/performance.md. Name parts to run only those:
//! `cargo bench -- meter plugin editor files`.
//!
//! `EVENKEEL_PROGRAMME` names a 48 kHz stereo file to use as the programme. Without it, one is generated.

mod editor;
mod files;
mod meter;
mod plugin;

use evenkeel::files::{Audio, Input};
use std::time::Instant;

const HZ: usize = 48_000;

/// Stereo at 48 kHz, three minutes at most.
fn programme() -> Audio {
    let Some(path) = std::env::var_os("EVENKEEL_PROGRAMME") else {
        println!("The programme is generated: swelling noise with a falling spectrum.");
        let channel = |seed| {
            let (mut random, mut state) = (fastrand::Rng::with_seed(seed), 0.0);
            Vec::from_iter((0..180 * HZ).map(|n| {
                state += 0.05 * (random.f32() - 0.5 - state);
                state * (1.1 + (n as f32 / 30_000.0).sin())
            }))
        };
        return vec![channel(1), channel(2)];
    };
    let (info, mut audio) = Input::new(path)
        .open(&Default::default())
        .and_then(|source| source.read_all())
        .expect("the programme cannot be read");
    assert_eq!((info.rate.hz() as usize, audio.len()), (HZ, 2), "the programme has to be 48 kHz stereo");
    audio.iter_mut().for_each(|channel| channel.truncate(180 * HZ));
    audio
}

fn seconds(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64()
}

/// The best times of two rivals, who take turns so that both meet the same conditions.
fn race(rounds: usize, mut ours: impl FnMut(), mut theirs: impl FnMut()) -> (f64, f64) {
    (0..rounds).fold((f64::MAX, f64::MAX), |best, _| (best.0.min(seconds(&mut ours)), best.1.min(seconds(&mut theirs))))
}

fn main() {
    let named: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let programme = programme();
    let parts =
        [("meter", meter::run as fn(&Audio)), ("files", files::run), ("editor", editor::run), ("plugin", plugin::run)];
    for (_, run) in parts.into_iter().filter(|(name, _)| named.is_empty() || named.iter().any(|named| named == name)) {
        println!();
        run(&programme);
    }
}
